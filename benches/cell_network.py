"""1,000 connected cells of 100 compartments in brianrs, Arbor and NEURON, in turns, on one thread each.

    python cell_network.py --peers PYTHON    all three; PYTHON has done `pip install arbor neuron`
    python cell_network.py --only arbor      one, in this process, as a line of JSON

A cell is a soma, an axon and a binary tree of 31 dendrites, with the squid's channels everywhere. It gets a steady
current into the soma, and 50 synapses from other cells onto a dendrite. All simulators get the same numbers, and take
backward Euler steps of 25 us. Only the run is timed, after a first millisecond. The exit status is not 0 if the spike
counts differ by more than 2 %.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

DT, DELAY, TAU, WARM_UP = 0.025, 2.0, 2.0, 1.0  # ms
STEP, RESISTIVITY = 20.0, 100.0  # the length of every compartment in um; ohm cm
INPUTS, WEIGHT = 50, 0.001  # for each cell; uS
THRESHOLD, REST = -10.0, -65.0  # mV
TOLERANCE = 0.02


class Branch(NamedTuple):
    parent: int
    compartments: int
    diameter: float  # um


# The soma, the axon, and the dendrites level by level.
BRANCHES = [Branch(-1, 1, 20.0), Branch(0, 6, 1.0)]
BRANCHES += [Branch(k // 2 + 1 if k > 1 else 0, 3, 3 * 0.7 ** (k.bit_length() - 1)) for k in range(1, 32)]
COMPARTMENTS = sum(branch.compartments for branch in BRANCHES)
SYNAPSE = 3  # in the middle of this branch


class Circuit(NamedTuple):
    currents: np.ndarray  # nA, for each cell
    sources: np.ndarray  # a row for each cell


class Simulation(NamedTuple):
    run_until: Callable[[float], object]
    spike_count: Callable[[], int]
    version: str


def in_brianrs(circuit: Circuit, threads: int) -> Simulation:
    import brianrs as b
    from cable_workloads import SQUID

    sections: list[Any] = []
    for number, (parent, count, diameter) in enumerate(BRANCHES):
        sections.append(b.Cylinder(diameter * b.um, count, count * STEP * b.um))
        if parent >= 0:
            sections[parent][f"branch{number}"] = sections[-1]
    b.defaultclock.dt = DT * b.ms
    cells = b.SpatialNeuronGroup(
        len(circuit.currents),
        sections[0],
        SQUID + f"Isyn = -g * v : amp (point current)\ndg/dt = -g / ({TAU}*ms) : siemens",
        threshold=f"v > {THRESHOLD}*mV",
        refractory=f"v > {THRESHOLD}*mV",
        threshold_location=0,
        Cm=1 * b.uF / b.cm**2,
        Ri=RESISTIVITY * b.ohm * b.cm,
        method="exponential_euler",
    )
    cells.v, cells.m, cells.h, cells.n = REST * b.mV, 0.052932, 0.596121, 0.317677
    somas = cells.main
    somas.I = circuit.currents * b.nA
    synapses = b.Synapses(somas, cells[sections[SYNAPSE][1]], on_pre=f"g += {WEIGHT}*usiemens", delay=DELAY * b.ms)
    synapses.connect(i=circuit.sources.ravel(), j=np.arange(len(somas)).repeat(INPUTS))
    spikes = b.SpikeMonitor(somas)
    network = b.Network(cells, synapses, spikes)

    def run_until(end: float) -> None:
        network.run(end * b.ms - network.t, threads=threads, namespace={})

    return Simulation(run_until, lambda: int(spikes.num_spikes), b.__version__)


def in_arbor(circuit: Circuit, threads: int) -> Simulation:
    import arbor
    from arbor import units

    tree, ends = arbor.segment_tree(), {-1: 0.0}
    for number, (parent, count, diameter) in enumerate(BRANCHES):
        ends[number] = ends[parent] + count * STEP
        points = (arbor.mpoint(x, 0, 0, diameter / 2) for x in (ends[parent], ends[number]))
        tree.append(arbor.mnpos if parent < 0 else parent, *points, tag=1)
    soma, dendrite = (f"(on-components 0.5 (segment {number}))" for number in (0, SYNAPSE))

    class Recipe(arbor.recipe):
        def num_cells(self) -> int:
            return len(circuit.currents)

        def cell_kind(self, cell: int) -> Any:
            return arbor.cell_kind.cable

        def cell_description(self, cell: int) -> Any:
            decor = arbor.decor().paint("(all)", arbor.density("hh"))
            decor.place(soma, arbor.i_clamp(float(circuit.currents[cell]) * units.nA))
            decor.place(soma, arbor.threshold_detector(THRESHOLD * units.mV), "soma")
            decor.place(dendrite, arbor.synapse("expsyn", tau=TAU), "synapse")
            return arbor.cable_cell(tree, decor, discretization=arbor.cv_policy(f"(max-extent {STEP * 1.001})"))

        def connections_on(self, cell: int) -> list[Any]:
            sources = circuit.sources[cell].tolist()
            return [arbor.connection((source, "soma"), "synapse", WEIGHT, DELAY * units.ms) for source in sources]

        def global_properties(self, kind: Any) -> Any:
            properties = arbor.neuron_cable_properties()
            properties.set_property(Vm=REST * units.mV, rL=RESISTIVITY * units.Ohm * units.cm)
            return properties

    recipe, context = Recipe(), arbor.context(threads=threads)
    simulation = arbor.simulation(recipe, context, arbor.partition_load_balance(recipe, context))
    simulation.record(arbor.spike_recording.all)
    version = f"{arbor.__version__}, {'' if arbor.config()['vectorize'] else 'not '}vectorised"
    return Simulation(
        lambda end: simulation.run(end * units.ms, DT * units.ms), lambda: len(simulation.spikes()), version
    )


def in_neuron(circuit: Circuit, threads: int) -> Simulation:
    import neuron
    from neuron import h

    context, kept, synapses = h.ParallelContext(), [], []
    for cell, current in enumerate(circuit.currents):
        sections: list[Any] = []
        for parent, count, diameter in BRANCHES:
            sections.append(section := h.Section())
            section.nseg, section.L, section.diam, section.Ra = count, count * STEP, diameter, RESISTIVITY
            section.insert("hh")
            if parent >= 0:
                section.connect(sections[parent](1))
        clamp, synapse = h.IClamp(sections[0](0.5)), h.ExpSyn(sections[SYNAPSE](0.5))
        clamp.dur, clamp.amp, synapse.tau = 1e9, current, TAU
        detector = h.NetCon(sections[0](0.5)._ref_v, None, sec=sections[0])
        detector.threshold = THRESHOLD
        context.set_gid2node(cell, 0)
        context.cell(cell, detector)
        kept += [sections, clamp]
        synapses.append(synapse)
    for synapse, sources in zip(synapses, circuit.sources.tolist(), strict=True):
        for source in sources:
            kept.append(connection := context.gid_connect(source, synapse))
            connection.weight[0], connection.delay = WEIGHT, DELAY
    times, cells = h.Vector(), h.Vector()
    context.spike_record(-1, times, cells)
    context.nthread(threads)
    context.set_maxstep(10)
    h.dt = DT
    h.finitialize(REST)
    kept += [synapses, cells]
    return Simulation(lambda end, alive=kept: context.psolve(end), lambda: len(times), neuron.__version__)


SIMULATORS = {"brianrs": in_brianrs, "arbor": in_arbor, "neuron": in_neuron}


def measure(simulator: str, cells: int, duration: float, threads: int) -> dict[str, Any]:
    random = np.random.RandomState(1)  # whose numbers are the same in every version of NumPy
    circuit = Circuit(random.uniform(0, 0.8, cells), random.randint(cells, size=(cells, INPUTS)))
    began = time.perf_counter()
    simulation = SIMULATORS[simulator](circuit, threads)
    simulation.run_until(WARM_UP)
    built, spent = time.perf_counter(), time.process_time()
    simulation.run_until(WARM_UP + duration)
    seconds, spent = time.perf_counter() - built, time.process_time() - spent
    return {
        "version": simulation.version,
        "build_s": built - began,
        "run_s": seconds,
        "cpu_s": spent,
        "ns": 1e9 * seconds / (cells * COMPARTMENTS * duration / DT),
        "spikes": simulation.spike_count(),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--peers", default=sys.executable, metavar="PYTHON", help="the Python with Arbor and NEURON")
    parser.add_argument("--only", choices=SIMULATORS)
    parser.add_argument("--cells", type=int, default=1000)
    parser.add_argument("--ms", type=float, default=100)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("-n", "--rounds", type=int, default=3)
    args = parser.parse_args()
    if args.only:
        print(json.dumps(measure(args.only, args.cells, args.ms, args.threads)))
        return 0
    runs: dict[str, list[dict[str, Any]]] = {name: [] for name in SIMULATORS}
    for name in list(SIMULATORS) * args.rounds:
        options = [f"--only={name}", f"--cells={args.cells}", f"--ms={args.ms}", f"--threads={args.threads}"]
        command = [sys.executable if name == "brianrs" else args.peers, __file__, *options]
        if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
            sys.exit(f"{name} fails: {done.stderr.strip().splitlines()[-1:]}")
        runs[name].append(json.loads(done.stdout.splitlines()[-1]))
    best = {name: min(own, key=lambda run: run["run_s"]) for name, own in runs.items()}
    ours = best["brianrs"]
    print(f"{'':8}{'build, s':>10}{'run, s':>10}{'ns a compartment and step':>28}{'over brianrs':>14}{'spikes':>8}")
    for name, run in best.items():
        times = f"{run['build_s']:10.2f}{run['run_s']:10.2f}{run['ns']:28.1f}{run['run_s'] / ours['run_s']:14.1f}"
        print(f"{name:8}{times}{run['spikes']:8}  {run['version']}")
    return int(any(abs(run["spikes"] - ours["spikes"]) > TOLERANCE * ours["spikes"] for run in best.values()))


if __name__ == "__main__":
    sys.exit(main())
