"""Which reads of Brian 1's objects are live and which are copies, with answers from Brian 1.4.4.

Each case tries every way to read one kind of object against every later change. A row is the read, and a letter for
each change: `L` if what was read has changed with it, `.` if not. The last letter is `W` if writing to what was read
changes the object, and `.` if not. Rows of the `given_` cases tell the same of an array that the script handed over.
"""

from __future__ import division

import numpy as np
from brian import *

MODEL = "dv/dt = (k - v*v)/(1*ms) : 1\nk : 1\ng : 1\nu = v\ndouble = 2*v : 1"
WRAPPERS = ["%s", "%s[:]", "%s[1:3]", "%s[[0, 1]]", "np.asarray(%s)", "np.array(%s)", "np.reshape(%s, -1)", "%s*1"]


def _numbers(value):
    if isinstance(value, dict):
        return [_numbers(value[key]) for key in sorted(value)]
    if isinstance(value, (list, tuple)):
        return [_numbers(item) for item in value]
    if hasattr(value, "todense"):
        return np.asarray(value.todense()).tolist()
    return np.asarray(value if isinstance(value, (np.ndarray, int, float)) else value[:]).tolist()


def _scribble(value, number):
    if isinstance(value, list) and not isinstance(value[0], np.ndarray):
        del value[-1]
    elif isinstance(value, (dict, list)):
        value[1][...] = number * 1.1e-4
    elif isinstance(value, np.ndarray) and not (hasattr(value, "todense") and value.ndim == 2):
        value[...] = number * 1.1e-4 if value.dtype.kind == "f" else number + 5
    elif hasattr(value, "todense"):
        value[1, 1] = number * 1.1e-4
    else:
        value[:] = number * 1.1e-4


def _world(setup):
    reinit_default_clock()
    names = dict(globals())
    names["P"] = P = NeuronGroup(4, MODEL, threshold=1, reset=0)
    P.k, P.v, P.g = [3, 4, 5, 6], [0.1, 0.2, 0.3, 0.4], [1, 2, 3, 4]
    eval(compile(setup, "setup", "exec"), names)
    return names


def _table(setup, reads, changes, state=None):
    """`state` is what a write has to change to count; by default the read itself, made anew."""
    rows = [read + " " for read in reads]
    for change in changes:
        names = _world(setup)
        values = [eval(read, names) for read in reads]
        before = [_numbers(value) for value in values]
        eval(compile(change, "change", "exec"), names)
        rows = [row + ("L" if _numbers(value) != old else ".") for row, value, old in zip(rows, values, before)]
    names = _world(setup)
    for number, read in enumerate(reads):
        before = _numbers(eval(state or read, names))
        _scribble(eval(read, names), number + 1)
        rows[number] += " W" if _numbers(eval(state or read, names)) != before else " ."
    return rows


def _wrapped(*reads):
    return [wrapper % read for read in reads for wrapper in WRAPPERS]


def _given(*setups):
    """`x` is handed over and then changed. `L` if `seen` then differs from what it is without that change."""
    rows = []
    for setup, seen in setups:
        results = []
        for before, between in [("pass", "pass"), ("x *= 2", "pass"), ("pass", "x *= 2")]:
            names = _world("\n".join([setup, before, "net.run(1*ms)", between, "net.run(1*ms)"]))
            results.append(_numbers(eval(seen, names)))
        rows.append(setup + " " + "".join("L" if result != results[0] else "." for result in results[1:]))
    return rows


RUN = ["net.run(1*ms)", "net.reinit()", "net.reinit(); P.k = 9; net.run(1*ms)"]


def variables_of_a_group():
    reads = _wrapped("P.v") + ["P.v_", "P.u", "P.double", "P.state('v')", "P.state_(0)", "P[1:3].v", "P[1].v"]
    reads += ["P._S", "P._S[0]", "P._S[0, 1:]", "P._S[:, 1]", "P._S[:2]", "P._S[:]", "np.array(P._S)"]
    reads += ["P.v.copy()", "P._S.copy()"]
    changes = RUN[:2] + ["P.v = 0.7", "P.v[1] = 0.7", "P.v += 1", "P[1:2].v = 0.7", "P._S[:] = 0.7"]
    return _table("net = Network(P)", reads, changes, "P.v")


def spikes_of_a_group():
    setup = "P.v = 2; net = Network(P); net.run(0.1*ms)"
    return _table(setup, ["P.get_spikes(0)*1"], RUN)


def rates_of_a_poisson_group():
    setup = "Q = PoissonGroup(3, np.array([1., 2, 3])); net = Network(Q)"
    return _table(setup, ["Q.rate", "Q.state(0)"], ["Q.rate = 5", "net.run(1*ms)"], "Q.rate")


def variables_of_synapses():
    setup = "S = Synapses(P, model='w : 1', pre='w += 1', max_delay=1*ms); S[:, :] = True; S.w = 0.5; S.delay = 0.45*ms"
    setup += "\nnet = Network(P, S)"
    reads = ["S.w", "S.w[:]", "S.w[1:3]", "S.w[[0, 1]]", "S.w[0, :]", "S.w[:, :]", "S.w.data", "S.w.to_matrix()*1"]
    changes = ["net.run(1*ms)", "S.w = 0.7", "S.w[1] = 0.7", "S.w[:, :] = 'i + j'"]
    delays = ["S.delay", "S.delay[:]", "S.delay[0, :]", "S.delay.data"]
    return [
        _table(each, some, later, state)
        for each in (setup, setup + "; net.run(0.1*ms)")
        for some, later, state in [(reads, changes, "S.w[:]"), (delays, ["S.delay[:] = 0.75*ms"], "S.delay[:]")]
    ]


def _matrices(keywords, built, running, name="W"):
    setup = "C = Connection(P, P, 'g', weight=0.5, %s); net = Network(P, C)" % keywords
    changes = ["C.W[1, 1] = 7e-4", "C.W[1, :] = 7e-4*np.ones(4)", "C.W[:, 1] = 7e-4*np.ones(4)"]
    learn = "net = Network(P, C, ExponentialSTDP(C, 5*ms, 5*ms, 0.1, 0.1, wmax=1.)); net.run(2*ms)"

    def named(texts):
        return [text.replace("C.W", "C." + name) for text in texts]

    state = "C.%s.todense()" % name
    return [
        _table(setup, named(built), named(changes[:1] + ["C.compress(); " + changes[0]]), state),
        _table(setup + "; C.compress()", named(running), named(changes + [learn, "net.reinit()"]), state),
    ]


ROWS = ["C.W", "C.W[1, :]", "C.W[:, 1]", "C.W.get_row(1)", "C.W.get_col(1)", "np.asarray(C.W[1, :])", "C.W.todense()"]
ROWS += ["C.W[1, :].todense()", "C.W.get_rows([0, 1])", "C.W[1, :]*1"]


def sparse_weights():
    return _matrices("", ["C.W", "C.W.todense()"], ROWS + ["C[1, :]", "C.W.alldata", "C.W.rowdata[1]", "C.W.rows[1]"])


def dense_weights():
    built = ["C.W", "C.W[1, :]", "C.W.todense()", "np.asarray(C.W)"]
    return _matrices("structure='dense'", built, ROWS + ["C[1, :]", "np.asarray(C.W)"])


def dynamic_weights():
    return _matrices("structure='dynamic'", ["C.W", "C.W.todense()"], ROWS + ["C[1, :]", "C.W.alldata"])


def delays_of_a_connection():
    return _matrices("delay=lambda i, j: 0.5*ms, max_delay=5*ms", ["C.W"], ROWS + ["C.W.alldata"], "delay")


def _monitor(make, reads, state=None):
    return _table("M = %s; net = Network(P, M); net.run(1*ms)" % make, reads, RUN, state)


def a_spike_monitor():
    return _monitor("SpikeMonitor(P)", ["M.spikes", "M.spikes[:]", "M.spiketimes", "M[1]", "M.it[0]", "M.it[1]"])


def a_spike_counter():
    return _monitor("SpikeCounter(P)", _wrapped("M.count"), "M.count")


def a_state_spike_monitor():
    return _monitor("StateSpikeMonitor(P, 'v')", ["M.spikes", "M.times()", "M.values('v')", "M.values('v', 1)"])


def a_state_monitor():
    reads = ["M.values", "M.values_", "M.getvalues()", "M.values[1]", "M[1]", "M[1][2:]", "M[:, 1]", "M.times"]
    return _monitor("StateMonitor(P, 'v', record=True)", reads) + _monitor(
        "StateMonitor(P, 'v', record=[2, 1])", reads[:6]
    )


def moments_of_a_state_monitor():
    return _monitor("StateMonitor(P, 'v')", ["M.mean", "M.var", "M.std"])


def a_multi_state_monitor():
    return _monitor("MultiStateMonitor(P, record=True)", ["M['v'].values", "M['v', 1]", "M.times"])


def a_recent_state_monitor():
    reads = ["M.values", "M.times", "M[1]", "M.unsorted_values", "M.unsorted_times"]
    return _monitor("RecentStateMonitor(P, 'v', 0.5*ms)", reads)


def a_rate_monitor():
    return _monitor("PopulationRateMonitor(P)", ["M.rate", "M.times", "M.smooth_rate(0.2*ms)"])


def an_isi_monitor():
    return _monitor("ISIHistogramMonitor(P, [0*ms, 0.25*ms, 1*ms])", ["M.count", "M.bins"])


def traces_of_plasticity():
    setup = "C = Connection(P, P, 'g', weight=0.5); A = ExponentialSTDP(C, 5*ms, 5*ms, 0.1, 0.1, wmax=1.)"
    setup += "; B = STP(C, 5*ms, 5*ms, 0.5); net = Network(P, C, A, B); net.run(1*ms)"
    return _table(setup, ["A.A_pre", "A.post_group.A_post", "B.vars.x"], RUN[:1])


def a_timed_array():
    setup = "T = TimedArray(np.arange(12.).reshape(3, 4), dt=1*ms)"
    return _table(setup, _wrapped("T") + ["T(1*ms)", "T[1]", "T[:, 1]"], ["T[1] = 0.5", "T *= 2"], "T")


def given_to_groups():
    vector, table = "x = np.arange(1., 5); ", "x = np.arange(1., 81).reshape(20, 4); "
    group = "Q = NeuronGroup(4, %s); net = Network(Q)"
    firing = "Q = NeuronGroup(4, 'dv/dt = 5/ms : 1', %s); M = SpikeMonitor(Q); net = Network(Q, M)"
    return _given(
        (vector + "P.g = x; net = Network(P)", "P.g"),
        (vector + group % "'dv/dt = x*(1 - v*v)/ms : 1', unit_checking=False", "Q.v"),
        (vector + firing % "threshold='v > x', reset=0", "M.spikes"),
        (vector + firing % "threshold=Threshold(x), reset=0", "M.spikes"),
        (
            "x = np.arange(1, 5)*2e-4; " + firing % "threshold=0.7, reset=0, refractory=x, max_refractory=2*ms",
            "M.spikes",
        ),
        (table + "P.g = TimedArray(x); net = Network(P)", "P.g"),
        (table + "P.g = TimedArray(x, dt=0.2*ms); net = Network(P)", "P.g"),
        (table + "P.g = TimedArray(x, times=np.arange(20)*2e-4); net = Network(P)", "P.g"),
        (table + "P.set_var_by_array('g', x); net = Network(P)", "P.g"),
        (table + "T = TimedArray(x); " + group % "'dv/dt = T(t)/ms : 1', unit_checking=False", "Q.v"),
        (table + "T = TimedArray(x[:, 1]); " + group % "'dv/dt = T(t)/ms : 1', unit_checking=False", "Q.v"),
        ("x = np.arange(20); T = TimedArray(x); " + group % "'dv/dt = T(t)/ms : 1', unit_checking=False", "Q.v"),
        ("x = [1., 2.]; T = TimedArray(x); " + group % "'dv/dt = T(t)/ms : 1', unit_checking=False", "len(T)"),
    )


def given_to_inputs():
    watch = "; M = SpikeMonitor(Q); net = Network(Q, M)"
    return _given(
        ("x = np.ones(2)*1e4; Q = PoissonGroup(2, x)" + watch, "Q.rate"),
        ("x = np.ones(2)*1e4; Q = PoissonGroup(2, lambda t: x)" + watch, "Q.rate"),
        ("x = np.array([[0, 0.75e-3], [0, 1.55e-3]]); Q = SpikeGeneratorGroup(2, x)" + watch, "M.spikes"),
        ("x = np.array([0.75e-3, 1.55e-3]); Q = SpikeGeneratorGroup(2, (np.arange(2), x))" + watch, "M.spikes"),
        ("x = np.array([0.75e-3, 1.55e-3]); Q = MultipleSpikeGeneratorGroup([x])" + watch, "M.spikes"),
        ("x = np.arange(1., 5); net = Network(P, PoissonInput(P, 1, 1e4*Hz, x, 'g'))", "P.g"),
    )


def given_to_connections():
    square, end = "x = np.arange(1., 17).reshape(4, 4)*1e-5; ", "; net = Network(P, C)"
    setups = [
        square + "C = Connection(P, P, 'g', structure='%s'); C.connect(P, P, x)" % structure + end
        for structure in ("sparse", "dense", "dynamic")
    ]
    setups += [square + "C = Connection(P, P, 'g', structure='dense', weight=x)" + end]
    setups += ["x = np.arange(16.); C = Synapses(P, model='w : 1', pre='g += w'); C[:, :] = True; C.w = x" + end]
    setups += ["x = np.ones(1); C = Synapses(P, model='w : 1', pre='g += x[0]'); C[:, :] = True" + end]
    return _given(*[(setup, "P.g") for setup in setups])
