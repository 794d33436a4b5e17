"""Which results are live and which are copies: every way to read, on every kind of object, against every change.

    python aliasing.py brianrs.brian2     print what differs from aliasing.json
    python aliasing.py brian2 --record    rewrite aliasing.json, with a Python that has Brian

A row has a letter for each of `CHANGES`, and a last one for writing into the result. `L`: the result showed the
change, or the writing reached the object. `.`: it did not. `-`: the change does not apply to the object, or the
result cannot be written to. A row `!` means that this way of reading raises.
"""

import copy
import importlib
import json
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

ANSWERS = Path(__file__).with_suffix(".json")

SUBJECTS = """
    cells.v cells.v_ cells.x cells.n cells.flag cells.fixed cells.common cells.twice cells.lastspike
    cells.not_refractory cells.i cells.t cells.dt cells.state('v') cells[:].v cells[:2].v cells[1:].v cells[1:].x
    linked.v indexed.v poisson.rates generator.spike_time generator.neuron_index
    links.w links.w_ links.delay links.pre.delay links.lastupdate links.v_post links.x_pre links.i links.j
    links.N_incoming uniform.delay
    spikes.t spikes.t_ spikes.i spikes.count spikes.x spikes.it[0] spikes.it[1] spikes.spike_trains()[0]
    spikes.all_values()['x'][0] spikes.values('x')[0] spikes.get_states()['t']
    states.t states.t_ states.v states.v_ states.x states[0].v states[0].t states.v[0] states.v.T
    rate.t rate.rate rate.rate_ cells.get_states()['v'] cells.get_states(units=False)['x'] links.get_states(['w'])['w']
    cells.variables['v'].get_value() links.variables['w'].get_value() cells.variables['v'].get_value_with_unit()
    clock.t clock.t_ clock.timestep clock.dt clock.dt_ net.t table.values buffer
""".split()

READS = """
    x x[:] x[:][:2] x[0:] x[:2] x[1:] x[::2] x[::-1] x[::1] x[:len(x)] x[0] x[-1] x[[0,1]] x[np.arange(len(x))]
    x[np.ones(len(x),bool)] x['True'] x['i>=0'] x[()] x[...] x.get_item(slice(None)) x.get_item(slice(2))
    +x -x x*1 x/1 abs(x) x==x list(x) tuple(x) copy.copy(x[:]) x[:].copy() x[:].reshape(-1) x[:].flatten() x[:].T
    np.asarray(x) np.asanyarray(x) np.array(x) np.ascontiguousarray(x) np.asarray(x,float) np.asarray(x[:])
    np.array(x[:]) np.ravel(x) np.squeeze(x) np.reshape(x,(1,-1)) np.transpose(x) np.atleast_1d(x) np.atleast_2d(x)
    np.expand_dims(x,0) np.flip(x) np.real(x) np.split(x,1)[0] np.array_split(x,2)[0] np.broadcast_to(x,np.shape(x))
    np.copy(x) np.sort(x) np.concatenate([x]) np.reshape(x[:],(1,-1)) np.ma.asarray(x)
    b.asarray(x) b.array(x) b.ravel(x) b.reshape(x,(1,-1)) b.squeeze(x) b.transpose(x) b.Quantity(x) b.Quantity(x[:])
    pd.Series(x) pd.Series(x[:]) pd.Series(x,copy=False) pd.DataFrame({'a':x}) pd.DataFrame({'a':x},copy=False)
""".split()


def build(b):
    """A network in which everything changes at every step. It has run, and has two snapshots."""
    ms, mV = b.ms, b.mV
    clock = b.Clock(0.1 * ms)
    model = """dv/dt = mV/ms : volt
               dx/dt = 1/ms : 1
               n : integer
               flag : boolean
               fixed : 1 (constant)
               common : 1 (shared)
               twice = 2*x : 1"""
    options = {"threshold": "True", "reset": "n += 1; flag = not flag", "refractory": 0.2 * ms, "method": "euler"}
    cells = b.NeuronGroup(3, model, clock=clock, **options)
    cells.run_regularly("common += 1")
    cells.v, cells.x, cells.fixed = [1, 2, 3] * mV, [1, 2, 3], [1, 2, 3]
    linked, indexed = (b.NeuronGroup(3, "v : volt (linked)", clock=clock) for _ in range(2))
    linked.v, indexed.v = b.linked_var(cells, "v"), b.linked_var(cells, "v", index=np.array([2, 1, 0]))
    poisson = b.PoissonGroup(3, [1, 2, 3] * b.Hz, clock=clock)
    generator = b.SpikeGeneratorGroup(9, [1, 2, 3], [5, 6, 7] * ms, clock=clock)
    links = b.Synapses(cells, cells, "w : volt\ndy/dt = -y/ms : 1 (event-driven)", on_pre="w += mV", clock=clock)
    uniform = b.Synapses(cells, cells, on_pre="x += 0", delay=0.1 * ms, clock=clock)
    for each in (links, uniform):
        each.connect(j="i")
    links.w, links.delay = [1, 2, 3] * mV, 0.1 * ms
    spikes, rate = b.SpikeMonitor(cells, "x"), b.PopulationRateMonitor(cells)
    states = b.StateMonitor(cells, ["v", "x"], record=True)
    buffer = np.arange(3.0)
    table = b.TimedArray(buffer, dt=ms)
    net = b.Network(cells, linked, indexed, poisson, generator, links, uniform, spikes, states, rate)
    net.store("start")
    net.run(0.3 * ms, namespace={})
    net.store("early")
    net.run(0.3 * ms, namespace={})
    return SimpleNamespace(**locals())


def run(m):
    m.net.run(0.1 * m.ms, namespace={})


def run_long(m):
    m.net.run(10.1 * m.ms, namespace={})


def assign(m):
    m.cells.v, m.cells.x, m.cells.n, m.cells.fixed, m.cells.common = 9 * m.mV, 9, 9, 9, 99
    m.cells.flag = ~np.array(m.cells.flag[:])
    m.links.w, m.links.delay, m.uniform.delay, m.poisson.rates = 9 * m.mV, m.ms, m.ms, 9 * m.b.Hz
    m.buffer[:] = 9


def assign_parts(m):
    for view, value in [(m.cells.v, 9 * m.mV), (m.cells.x, 9), (m.links.w, 9 * m.mV), (m.links.delay, m.ms)]:
        view[0], view[1:] = value, value


def assign_text(m):
    m.cells.v, m.cells.x, m.links.w, m.links.delay = "v + volt", "x + 1", "w + volt", "delay + ms"


def add_in_place(m):
    m.cells.v += m.mV
    m.cells.x *= 2
    m.links.w *= 2


def set_states(m):
    m.cells.set_states({"v": 9 * m.mV, "x": 9})
    m.links.set_states({"w": 9 * m.mV})


def restore(m):
    m.net.restore("early")


def next_trial(m):
    m.net.restore("start")
    assign_parts(m)
    m.net.run(0.9 * m.ms, namespace={})


def connect(m):
    m.links.connect(i=[2, 1], j=[0, 0])
    m.links.w, m.links.delay = 9 * m.mV, m.ms


def set_spikes(m):
    m.generator.set_spikes([4, 5, 6], [8, 9, 10] * m.ms)


def change_dt(m):
    m.clock.dt = 0.05 * m.ms


CHANGES = [run, run_long, assign, assign_parts, assign_text, add_in_place, set_states, restore, next_trial]
CHANGES += [connect, set_spikes, change_dt]
COLUMNS = [change.__name__ for change in CHANGES] + ["write"]
CODE = {text: compile(text, text, "eval") for text in SUBJECTS + READS}


def numbers(value):
    """What a result shows now, in a form that nothing can change."""
    if isinstance(value, list | tuple):
        return [numbers(item) for item in value]
    return np.array(value[:] if hasattr(value, "get_item") else value).tolist()


def read_all(m, subject):
    results = {}
    for read in READS:
        try:
            result = eval(CODE[read], {"np": np, "pd": pd, "copy": copy, "b": m.b, "x": eval(CODE[subject], vars(m))})
            results[read] = result, numbers(result)
        except Exception:
            continue
    return results


def reaches_the_object(m, subject, result):
    """Write into a result, look at the object, and put the values back."""
    if not isinstance(result, np.ndarray) or not result.flags.writeable or result.dtype == object:
        return "-"
    plain, before = result.view(np.ndarray), numbers(eval(CODE[subject], vars(m)))
    saved = plain.copy()
    plain[...] = ~saved if plain.dtype == bool else saved + 1
    after = numbers(eval(CODE[subject], vars(m)))
    plain[...] = saved
    return "." if after == before else "L"


def table(face):
    """The rows, by subject and by way of reading."""
    b = importlib.import_module(face)
    rows = {subject: dict.fromkeys(READS, "") for subject in SUBJECTS}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for change in CHANGES:
            m = build(b)
            kept = {subject: read_all(m, subject) for subject in SUBJECTS}
            before = {subject: numbers(eval(CODE[subject], vars(m))) for subject in SUBJECTS}
            change(m)
            for subject, results in kept.items():
                applies = numbers(eval(CODE[subject], vars(m))) != before[subject]
                for read, (result, shown) in results.items():
                    rows[subject][read] += "L" if numbers(result) != shown else "." if applies else "-"
        m = build(b)
        for subject in SUBJECTS:
            for read, (result, _) in read_all(m, subject).items():
                rows[subject][read] += reaches_the_object(m, subject, result)
    return {subject: {read: row or "!" for read, row in reads.items()} for subject, reads in rows.items()}


def by_row(reads):
    """The ways of reading that behave alike, on one line."""
    return {row: " ".join(read for read in reads if reads[read] == row) for row in dict.fromkeys(reads.values())}


def recorded():
    answers = json.loads(ANSWERS.read_text())
    return {
        subject: {read: row for row, reads in rows.items() for read in reads.split()}
        for subject, rows in answers.items()
    }


def differences(face):
    """Where Brian gives a result and this face gives none, or one of the two is live and the other is not."""
    expected, found = recorded(), []
    for subject, reads in table(face).items():
        for read, row in reads.items():
            if (right := expected[subject][read]) != "!" and row == "!":
                found.append((subject, read, "read", "raises"))
            elif right != "!":
                pairs = zip(COLUMNS, row, right, strict=True)
                found += [
                    (subject, read, column, "live" if ours == "L" else "read-only" if ours == "-" else "copy")
                    for column, ours, theirs in pairs
                    if (ours == "L") != (theirs == "L") or (column == "write" and (ours, theirs) == ("-", "."))
                ]
    return found


def main(face, *words):
    if words == ("--record",):
        importlib.import_module(face).prefs.codegen.target = "numpy"
        ANSWERS.write_text(json.dumps({name: by_row(reads) for name, reads in table(face).items()}, indent=0) + "\n")
        return
    merged = {}
    for subject, read, column, how in differences(face):
        merged.setdefault(subject, {}).setdefault(read, []).append(f"{column}:{how}")
    for subject, reads in merged.items():
        for row, alike in by_row({read: ",".join(columns) for read, columns in reads.items()}).items():
            print(f"{subject}  {row}\n    {alike}")


if __name__ == "__main__":
    main(*sys.argv[1:])
