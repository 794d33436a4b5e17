"""The engine keeps synapses in the order of delivery. Users see their own order, and get the general path's bits."""

import copy
import io
import random
import signal

import numpy as np
import pytest
from brianrs import Network, NetworkOperation, NeuronGroup, PoissonInput, SpikeMonitor, Synapses, ms
from brianrs.network import reports
from brianrs.network.isolation import isolated

JOINT = "joint delivery"
STATEMENTS = ["g_post += w", "g_post += w", "v_post += w", "g_post -= 0.5*w; v_post += 0.001", "g_post += 0.002"]


def firing_cells(size):
    cells = NeuronGroup(
        size,
        "dv/dt = (drive + g - v)/ms : 1 (unless refractory)\ndg/dt = -g/ms : 1\ndrive : 1",
        threshold="v > 1",
        reset="v = 0",
        refractory=0.3 * ms,
        method="euler",
    )
    cells.v = "rand()"
    cells.drive[:40] = 2
    return cells


class Listed:
    """Synapses from lists, beside what their user takes them to hold."""

    def __init__(self, source, target, count, code, numbers, each_delay=True):
        self.synapses, self.numbers = Synapses(source, target, "w : 1", on_pre=code), numbers
        self.known = {name: np.zeros(0) for name in ("i", "j", "w", "delay_")}
        self.add(count, each_delay)

    def add(self, count, each_delay=True):
        synapses, numbers = self.synapses, self.numbers
        i, j = numbers.integers(synapses.N_pre, size=count), numbers.integers(synapses.N_post, size=count)
        if numbers.random() < 0.3:
            i.sort()
        new = {
            "i": i,
            "j": j,
            "w": 0.01 * numbers.normal(size=count),
            "delay_": each_delay * 1e-3 * numbers.random(count),
        }
        self.known = {name: np.concatenate([self.known[name], new[name]]) for name in new}
        synapses.connect(i=i, j=j)
        synapses.w, synapses.delay_ = self.known["w"], self.known["delay_"]

    def check(self, name):
        assert np.array_equal(getattr(self.synapses, name)[:], self.known[name])


def history(number, threads):
    """What a network of several pathways goes through, while a script disturbs it."""
    rng, numbers = random.Random(number), np.random.default_rng(number)
    cells = firing_cells(rng.choice([60, 700, 70_000]))
    targets = [cells, cells, cells[3:], cells[20:-7]]
    each_delay = rng.random() < 0.7
    lists = [
        Listed(cells[start : start + 20], rng.choice(targets), rng.choice([50, 900, 9000]), code, numbers, each_delay)
        for start, code in zip([0, 20, 10], rng.choices(STATEMENTS, k=3), strict=True)
    ]
    lists.append(Listed(cells[:30], cells, 2000, rng.choice(["g_post += w*(1 - v_post)", "g_pre += w"]), numbers))
    spikes, views, seen = SpikeMonitor(cells), [], []

    def meddle():
        one = rng.choice(lists)
        match rng.randrange(12):
            case 0:
                one.synapses.w[7] = one.known["w"][7] = rng.random() / 100
            case 1:
                one.synapses.w = one.known["w"][:] = 0.004
            case 2:
                views.append(one.synapses._arrays["w"].view())
            case 3:
                views.clear()
            case 4 | 5:
                one.check(rng.choice(list(one.known)))
        seen.append(cells.g[:100].tobytes())

    net = Network(cells, spikes, [one.synapses for one in lists], PoissonInput(cells[:50], "g", 10, 0.1 / ms, 0.01))
    if rng.random() < 0.4:
        net.add(NetworkOperation(meddle, dt=0.4 * ms, when=rng.choice(["start", "after_synapses"])))
    paths = net.explain().paths()
    for _ in range(5):
        net.run(rng.choice([0.5, 2]) * ms, threads=threads)
        seen += [cells.v[:].tobytes(), cells.g[:].tobytes(), spikes.i[:].tobytes()]
        one = rng.choice(lists)
        match rng.randrange(8):
            case 0:
                one.add(30)
            case 1:
                one.synapses.delay_ = one.known["delay_"] = one.known["delay_"][::-1].copy()
            case 2:
                net.store()
                stored = [copy.deepcopy(each.known) for each in lists]
                seen.append({key: np.array(values).tobytes() for key, values in one.synapses._state().items()})
                net.run(0.3 * ms, threads=threads)
                net.restore()
                for each, known in zip(lists, stored, strict=True):
                    each.known = known
            case 3:
                assert np.array_equal(copy.deepcopy(one.synapses).w[:], one.known["w"])
            case 4:
                one.synapses.pre.active = not one.synapses.pre.active
            case 5:
                meddle()
    for one in lists:
        for name in one.known:
            one.check(name)
    return paths, seen


@pytest.mark.parametrize("number", range(24))
def test_listed_synapses_keep_their_order_and_give_the_bits_of_the_general_path(configure, number):
    configure(general=True)
    with isolated(seed=number, dt=1e-4):
        _, expected = history(number, 1)
    for threads, force_sharing in [(1, False), (1, True), (3, True)]:
        configure(general=False, force_sharing=force_sharing)
        with isolated(seed=number, dt=1e-4):
            paths, found = history(number, threads)
        assert "direct addition" in paths and (JOINT in paths) == force_sharing
        assert [place for place, pair in enumerate(zip(expected, found, strict=True)) if pair[0] != pair[1]] == []


def test_a_pathway_that_reads_what_another_adds_to_is_not_joined_with_it(configure):
    configure(force_sharing=True)
    cells = NeuronGroup(2, "x : 1", threshold="True")
    first = Synapses(cells, cells, "w : 1", on_pre="x_post += w", name="last")
    first.connect()
    second = Synapses(cells, first, on_pre="w_post += 1", name="early")
    second.connect(i=0, j=np.arange(4))
    net = Network(cells, first, second)
    net.run(0.3 * ms, threads=2)
    assert JOINT not in net.explain().paths()
    assert cells.x[:].tolist() == [2 * (1 + 2 + 3)] * 2


def large(size):
    cells = firing_cells(size)
    lists = [
        Listed(cells[start : start + 300], cells, 1_100_000, "g_post += w", np.random.default_rng(start))
        for start in (0, 20)
    ]
    return Network(cells, [one.synapses for one in lists]), cells, lists


@pytest.mark.parametrize("size", [3000, 70_000])
def test_ctrl_c_ends_a_long_preparation_and_loses_nothing(configure, monkeypatch, size):
    def conductances(interrupt):
        with isolated(seed=1, dt=1e-4):
            net, cells, lists = large(size)
            if interrupt:
                with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
                    patch.setattr(reports.Wait, "update", lambda *_: signal.raise_signal(signal.SIGINT))
                    net.run(2 * ms, threads=2)
                assert net.t == 0 * ms
            net.run(2 * ms, threads=2)
            assert (JOINT in net.explain().paths()) == interrupt
            for name in lists[0].known:
                lists[0].check(name)
            return cells.g[:].tobytes()

    found = conductances(interrupt=True)
    configure(general=True)
    assert found == conductances(interrupt=False)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "patience", "report", "titles"),
    [
        (io.StringIO, 0, None, set()),
        (io.StringIO, 1e9, "bar", {"Preparing"}),
        (Terminal, 1e9, None, set()),
        (Terminal, 0, None, {"Connecting", "Preparing"}),
    ],
)
def test_long_work_shows_a_bar_if_the_run_has_one_or_on_a_terminal(monkeypatch, stream, patience, report, titles):
    monkeypatch.setattr(reports, "PATIENCE", patience)
    monkeypatch.setattr("sys.stderr", shown := stream())
    cells = firing_cells(100)
    synapses = Listed(cells, cells, 600_000, "g_post += w", np.random.default_rng(1)).synapses
    Network(cells, synapses).run(0.1 * ms, report=report)
    assert {title for title in ("Connecting", "Preparing") if title in shown.getvalue()} == titles
