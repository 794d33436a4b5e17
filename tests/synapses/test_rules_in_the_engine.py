"""Rules that the engine scans, or that are found by sorting, give the pairs that NumPy finds."""

import numpy as np
import pytest
from brianrs import NeuronGroup, Synapses, check_units, seed
from brianrs.synapses import candidates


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


@pytest.mark.parametrize(
    ("condition", "p", "share"),
    [("i != j", "x_pre*x_post", 0.25), ("rand() < 0.5", "0.4*int(x_post >= 0)", 0.2), ("rand() < 0.5", 0.3, 0.15)],
)
def test_each_draw_is_independent_and_threads_change_no_pair(configure, monkeypatch, condition, p, share):
    group, found = cells(1000), []
    for threads in (1, 3):
        configure(force_sharing=True)
        monkeypatch.setattr("brianrs.synapses.row_scan.default_threads", lambda threads=threads: threads)
        seed(5)
        found.append(pairs(group, group, condition, p=p))
    assert np.array_equal(*found) and found[0].shape[1] / 1e6 == pytest.approx(share, rel=0.1)
    assert not np.array_equal(*(found[0][1, found[0][0] == row] for row in (0, 1)))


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
def test_an_equality_is_found_without_a_look_at_each_pair(monkeypatch, condition):
    group = cells(1100)
    with monkeypatch.context() as patch:
        patch.setattr(candidates, "FEWEST_PAIRS", np.inf)
        expected = pairs(group, group[7:], condition)
    monkeypatch.setattr(candidates, "RowScan", None)
    assert expected.size and np.array_equal(pairs(group, group[7:], condition), expected)
    assert 0.3 < pairs(group, group[7:], condition, p=0.5).size / expected.size < 0.7


def test_an_equality_connects_a_million_neurons():
    group = cells(1_000_000)
    sources, targets = pairs(group, group, "i == index_post")
    assert np.array_equal(np.sort(targets), np.arange(len(group))) and np.array_equal(sources, group.index[:][targets])
