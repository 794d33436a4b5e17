"""Rules give the pairs of the obvious loop, whether the engine scans them, lists them or finds them by sorting."""

import itertools
import os
import random
import signal
import threading
from collections import Counter

import numpy as np
import pytest
from brianrs import NeuronGroup, Synapses, _core, check_units, seed
from brianrs.synapses import connecting, lowering
from scipy import stats


def cells(size):
    group = NeuronGroup(size, "x : 1\nindex : integer")
    group.x, group.index = np.random.random(size), np.random.randint(size, size=size)
    return group


def pairs(source, target, *condition, **options):
    synapses = Synapses(source, target)
    synapses.connect(*condition, **options)
    return np.array([synapses.i[:], synapses.j[:]])


def test_a_condition_on_subgroups_gives_its_pairs_in_order():
    group = cells(700)
    x = group.x[:]
    expected = np.nonzero((abs(x[3:, None] - x[:-5]) < 0.1) & ~np.eye(697, 695, dtype=bool))
    assert np.array_equal(pairs(group[3:], group[:-5], "abs(x_pre - x_post) < 0.1 and i != j"), expected)


def test_random_generators_give_the_pairs_of_the_same_text_in_python(configure):
    configure(force_sharing=True)
    choose, group = random.Random(3).choice, cells(90)
    x, index = group.x[:].tolist(), group.index[:].tolist()
    for _ in range(60):
        (row, partner), (own, other) = choose([("ij", ("pre", "post")), ("ji", ("post", "pre"))])
        bounds = choose(["90", f"{row}", f"{row} - 50, {row} + 50", f"89, {row}, -1", f"3, index_{own}, 2", "5, 80"])
        value = choose(["k", "k", f"(k + {row}) % 90", "k // 2"])
        condition = choose(["True", f"{row} % 3 == 0", "i != j", f"abs(x_pre - x_post) < 0.3 or index_{other} < k"])
        copies = choose(["1", "2", "k % 3", f"int(x_{other} > 0.5)"])
        expected = []
        texts = (f"range({bounds})", value, condition, copies)
        values, partner_of, holds, copies_of = (compile(text, "rule", "eval") for text in texts)
        for r in range(90):
            names = {row: r, f"x_{own}": x[r], f"index_{own}": index[r]}
            for k in eval(values, names):
                names["k"] = k
                if 0 <= (p := eval(partner_of, names)) < 90:
                    names |= {partner: p, f"x_{other}": x[p], f"index_{other}": index[p]}
                    expected += [[names["i"], names["j"]]] * (eval(holds, names) * eval(copies_of, names))
        rule = {partner: f"{value} for k in range({bounds}) if {condition}", "n": copies}
        assert pairs(group, group, skip_if_invalid=True, **rule).T.tolist() == expected, rule


DRAWING_RULES = [
    ({"p": 0.1}, 0.1),
    ({"condition": "i != j", "p": "x_pre*x_post"}, 0.25),
    ({"condition": "rand() < 0.5", "p": "0.4*int(x_post >= 0)"}, 0.2),
    ({"condition": "rand() < 0.5", "p": 0.3}, 0.15),
    ({"condition": "rand() < 0.5", "p": "0.2*x_pre"}, 0.05),
    ({"condition": "poisson(2) == 0 and randn() > 0"}, np.exp(-2) / 2),
    ({"j": "999 - k for k in range(1000) if poisson(2) == 0 and randn() > 0"}, np.exp(-2) / 2),
    ({"j": "k for k in sample(int(1000*rand()), p=rand())"}, 0.25),
    ({"i": "k for k in sample(N_pre, size=100) if rand() < 0.5", "n": "int(3*rand())"}, 0.05),
    ({"j": "int(1000*rand()) for k in range(20)"}, 0.02),
]


@pytest.mark.parametrize(("rule", "share"), DRAWING_RULES)
def test_a_row_draws_the_same_on_any_threads_and_without_the_other_rows(configure, monkeypatch, rule, share):
    group, connect = cells(1000), _core.connect

    def drawn(threads, rows):
        seed(5)
        monkeypatch.setattr(connecting, "default_threads", lambda: threads)
        monkeypatch.setattr(_core, "connect", lambda rule, _, *others: connect(rule, rows, *others))
        return pairs(group, group, **rule)

    whole = drawn(1, (0, 1000))
    assert whole.shape[1] / 1e6 == pytest.approx(share, rel=0.1)
    rows, partners = whole[::-1] if "i" in rule else whole
    assert not np.array_equal(*(partners[rows == row] for row in (0, 1)))
    configure(force_sharing=True)
    assert np.array_equal(np.hstack([drawn(3, (0, 377)), drawn(2, (377, 378)), drawn(2, (378, 1000))]), whole)
    configure(general=True)
    assert np.array_equal(drawn(2, (0, 50)), whole[:, rows < 50])


@pytest.mark.parametrize("partners", [20, 2000])
@pytest.mark.parametrize("p", [0.0004, 1 / 256, 0.006, 0.5, 0.999])
def test_a_probability_of_the_pair_is_met_to_less_than_its_first_byte(p, partners):
    count = pairs(cells(1_000_000 // partners), cells(partners), p=f"{p}*int(x_post >= 0)").shape[1]
    assert stats.binomtest(count, 1_000_000, p).pvalue > 1e-4


@pytest.mark.parametrize("size", [0, 2, 4, 6])
def test_all_samples_of_a_size_are_equally_likely(size):
    _, targets = pairs(cells(6000), cells(6), j=f"k for k in sample(6, size={size})")
    seen = Counter(map(tuple, targets.reshape(6000, size).tolist()))
    assert set(seen) == set(itertools.combinations(range(6), size))
    assert len(seen) == 1 or stats.chisquare(list(seen.values())).pvalue > 1e-4


@pytest.mark.parametrize("amount", ["size=100", "size=100000", "size=250001", "p=0.4", "p=0.0003"])
def test_a_long_row_is_sampled_evenly_and_without_repeats(amount):
    sources, targets = pairs(cells(4), cells(300_001), j=f"k for k in sample(N_post, {amount})")
    assert np.all(np.diff(sources.astype(np.int64) * 300_001 + targets) > 0)
    assert stats.chisquare(np.bincount(targets.astype(np.int64) * 20 // 300_001)).pvalue > 1e-4
    kind, number = amount.split("=")
    if kind == "size":
        assert np.bincount(sources).tolist() == [int(number)] * 4
    else:
        assert stats.binomtest(len(targets), 4 * 300_001, float(number)).pvalue > 1e-4


@pytest.mark.parametrize(
    "rule", [{"condition": "x_pre + x_post < 1e-3"}, {"j": "k % 7 for k in range(2000000000) if k < 3"}]
)
def test_ctrl_c_ends_a_rule_that_would_take_hours_and_adds_nothing(rule):
    synapses = Synapses(cells(4_000_000))
    synapses.connect(i=1, j=2)
    timer = threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        synapses.connect(**rule)
    synapses.connect(j="i if i == 5")
    assert (synapses.i[:].tolist(), synapses.j[:].tolist()) == ([1, 5], [2, 5])


def test_p_may_overflow_where_the_condition_fails():
    group = cells(100)
    assert pairs(group, group, "j < 3", p="(j*2**50 + 1) % 2").shape == (2, 300)
    assert pairs(group, group, "j < 3", p="(j*(i + 1)*2**44 + 1) % 2").shape == (2, 300)


def test_p_may_be_nan_only_where_the_condition_fails():
    group = cells(50)
    assert pairs(group, group, "i != j", p="(i - j)/(1.0*i - j)").shape == (2, 50 * 49)
    with pytest.raises(ValueError, match="NaN"):
        pairs(group, group, "i <= j", p="(i - j)/(1.0*i - j)")


def test_a_python_function_in_p_sees_only_pairs_that_meet_the_condition():
    @check_units(distance=1, result=1)
    def certain(distance):
        assert np.all(distance != 0)
        return np.ones_like(distance)

    group = cells(50)
    assert pairs(group, group, "i != j", p="certain(i - j)", namespace={"certain": certain}).shape == (2, 50 * 49)


@pytest.mark.parametrize("condition", ["i == index_post", "x_pre < 0.7 and index_post // 2 == index_pre and i != j"])
def test_sorting_finds_the_pairs_of_an_equality(monkeypatch, condition):
    group = cells(1100)
    with monkeypatch.context() as patch:
        patch.setattr(lowering, "FEWEST_PAIRS", np.inf)
        expected = pairs(group, group[7:], condition)
    assert expected.size and np.array_equal(pairs(group, group[7:], condition), expected)
    assert 0.3 < pairs(group, group[7:], condition, p=0.5).size / expected.size < 0.7


def test_an_equality_connects_a_million_neurons():
    group = cells(1_000_000)
    sources, targets = pairs(group, group, "i == index_post")
    assert np.array_equal(np.sort(targets), np.arange(len(group))) and np.array_equal(sources, group.index[:][targets])
