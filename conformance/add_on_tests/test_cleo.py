import brian2 as b
import cleo
import numpy as np
import pytest
from brian2 import mm, mm2, ms, mV, mwatt, um
from cleo.coords import assign_coords_grid_rect_prism

MODEL = "dv/dt = (-68*mV - v + 150*Mohm*(Iopto + bias))/(12*ms) : volt\nIopto : amp\nbias : amp"


@pytest.fixture
def cells():
    group = b.NeuronGroup(8, MODEL, threshold="v > -52*mV", reset="v = -68*mV", method="euler", name="cells")
    group.v = -68 * mV
    assign_coords_grid_rect_prism(group, (0, 0), (0, 0), (0.05, 0.4), shape=(1, 1, 8))
    return group


def lit(simulator, cells, opsin):
    simulator.inject(opsin, cells, Iopto_var_name="Iopto")
    simulator.inject(light := cleo.light.Light(light_model=cleo.light.fiber473nm(), name="fibre"), cells)
    return light


@pytest.mark.parametrize("opsin", ["chr2_4s", "chr2_b4s", "gtacr2_4s"])
def test_light_drives_an_opsin(opsin, cells, as_in_brian):
    traces = b.StateMonitor(cells, ["v", "Iopto"], record=True)
    simulator = cleo.CLSimulator(b.Network(cells, traces))
    light = lit(simulator, cells, getattr(cleo.opto, opsin)())
    light.update(8 * mwatt / mm2)
    simulator.run(15 * ms)
    light.update(0 * mwatt / mm2)
    simulator.run(10 * ms)
    assert np.any(traces.Iopto != 0)
    as_in_brian(1e-6, v=traces.v, current=traces.Iopto)


class Thermostat(cleo.ioproc.LatencyIOProcessor):
    """Switches the light off for a sample after any spike, 2 ms late."""

    def process(self, state_dict, t_samp):
        return {"fibre": (0 if state_dict["counts"].any() else 10) * mwatt / mm2}, t_samp + 2 * ms


def test_a_closed_loop_and_its_reset(cells, as_in_brian):
    spikes = b.SpikeMonitor(cells)
    simulator = cleo.CLSimulator(b.Network(cells, spikes))
    light = lit(simulator, cells, cleo.opto.chr2_4s())
    simulator.inject(cleo.recorders.GroundTruthSpikeRecorder(name="counts"), cells)
    simulator.set_io_processor(Thermostat(sample_period=1 * ms))
    simulator.run(40 * ms)
    first, values = np.array(spikes.t), np.array(light.values)
    simulator.reset()
    simulator.run(40 * ms)
    assert len(first) > 3 and np.array_equal(spikes.t_, first)
    as_in_brian(times=first, neurons=spikes.i[:], light=values)


def test_a_probe_records_a_field_potential(cells, as_in_brian):
    inputs = b.SpikeGeneratorGroup(2, [0, 1, 0, 0, 1], [2, 5, 9, 14, 15] * ms)
    exciting, inhibiting = (b.Synapses(inputs, cells, "w : 1") for _ in range(2))
    for source, synapses in enumerate((exciting, inhibiting)):
        synapses.connect(i=source, j=np.arange(8))
        synapses.w = "1 + 0.1*j"
    simulator = cleo.CLSimulator(b.Network(cells, inputs, exciting, inhibiting))
    simulator.set_io_processor(cleo.ioproc.RecordOnlyProcessor(1 * ms))
    field = cleo.ephys.RWSLFPSignalFromSpikes()
    probe = cleo.ephys.Probe([[0.02, 0, 0.1], [0.02, 0, 0.3]] * mm, [field])
    simulator.inject(probe, cells, ampa_syns=[exciting], gaba_syns=[inhibiting])
    simulator.run(30 * ms)
    assert np.any(field.lfp != 0)
    as_in_brian(field=field.lfp, times=field.t)


def test_a_subgroup_is_lit_as_a_whole_group_is():
    def voltages(size, part):
        cells = b.NeuronGroup(size, MODEL, method="euler")
        cells.v, deep = -68 * mV, part(cells)
        assign_coords_grid_rect_prism(deep, (0, 0), (0, 0), (0.1, 0.3), shape=(1, 1, 4))
        simulator = cleo.CLSimulator(b.Network(cells))
        lit(simulator, deep, cleo.opto.chr2_4s()).update(5 * mwatt / mm2)
        simulator.run(5 * ms)
        return cells.v / mV

    whole = voltages(4, lambda cells: cells)
    assert np.all(whole > -67) and np.allclose(voltages(6, lambda cells: cells[2:]), [-68, -68, *whole])


def test_a_calcium_indicator_follows_the_spikes(cells, as_in_brian):
    cells.bias = np.linspace(120, 260, 8) * b.pA
    simulator = cleo.CLSimulator(b.Network(cells))
    sensor = cleo.imaging.gcamp6f()
    scope = cleo.imaging.Scope(sensor=sensor, img_width=300 * um, focus_depth=200 * um, soma_radius=60 * um)
    simulator.inject(scope, cells)
    scope.inject_sensor_for_targets()
    simulator.run(60 * ms)
    signal = sensor.get_state()["cells"]
    assert np.any(signal > 0)
    as_in_brian(1e-6, signal=signal)
