from brian import *
from brian.library.electrophysiology import *

rigs = [
    (electrode(40*Mohm, 5*pF, i_cmd=.2*nA), 'v_el'),
    (electrode([40*Mohm, 15*Mohm], [5*pF, 9*pF], i_cmd=.2*nA), 'v_el'),
    (current_clamp(i_cmd=.2*nA, Ce=9*pF, bridge=30*Mohm, capa_comp=2*pF), 'v_rec'),
    (current_clamp(i_cmd=.2*nA, bridge=30*Mohm, v_uncomp='raw'), 'raw'),
    (voltage_clamp(v_cmd=20*mV, Rs=8*Mohm), 'i_rec'),
]
for rig, recorded in rigs:
    cell = NeuronGroup(1, Equations('dvm/dt = (i_inj - 10*nS*vm) / (100*pF) : volt') + rig)
    cell.vm = 3*mV
    trace = StateMonitor(cell, recorded, record=0)
    Network(cell, trace).run(2*ms)
    print '%.3g %.3g' % (cell.vm[0], trace[0][-1])
