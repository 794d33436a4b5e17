import subprocess
import sys
import tracemalloc
from collections import Counter

import numpy as np
import pytest
from brianrs import *
from brianrs.synapses import limits

CHUNK = limits.CHUNK


def make(sources=6, targets=5, model="w : 1", **options):
    source = NeuronGroup(sources, "x : 1", threshold="False")
    target = NeuronGroup(targets, "y : 1")
    source.x, target.y = "0.5*i", "10 - i"
    return Synapses(source, target, model, **options)


def pairs(synapses):
    return list(zip(synapses.i[:].tolist(), synapses.j[:].tolist(), strict=True))


ALL_PAIRS = [(i, j) for i in range(6) for j in range(5)]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, ALL_PAIRS),
        ({"condition": False}, []),
        ({"condition": "i > 3"}, [(i, j) for i, j in ALL_PAIRS if i > 3]),
        ({"condition": "x_pre + 7 < y"}, [(i, j) for i, j in ALL_PAIRS if 0.5 * i + 7 < 10 - j]),
        ({"condition": "i != j", "p": "int(j > 2)"}, [(i, j) for i, j in ALL_PAIRS if i != j and j > 2]),
        ({"p": "2*i - 8"}, [(5, j) for j in range(5)]),
        ({"condition": "i < j", "n": "j - i"}, [(i, j) for i, j in ALL_PAIRS for _ in range(j - i)]),
        ({"i": [3, 0, 3], "j": 1, "n": 2}, [(3, 1), (3, 1), (0, 1), (0, 1), (3, 1), (3, 1)]),
        ({"i": [], "j": []}, []),
        ({"j": "i/2"}, [(i, i // 2) for i in range(6)]),
        ({"j": "i - 1 if i > 0  # a chain"}, [(i, i - 1) for i in range(1, 6)]),
        ({"i": "5 - j"}, [(5 - j, j) for j in range(5)]),
        ({"j": "k for k in range(4, i, -2)"}, [(i, k) for i in range(6) for k in range(4, i, -2)]),
        ({"i": "2*k for k in range(3) if i != j"}, [(i, j) for j in range(5) for i in (0, 2, 4) if i != j]),
        ({"j": "k for k in range(2)", "n": "k + 1"}, [(i, j) for i in range(6) for j in (0, 1, 1)]),
        ({"j": "i + k for k in range(2) if j < N_post"}, [(i, j) for i, j in ALL_PAIRS if 0 <= j - i < 2]),
        (
            {"j": "k for k in range(i - 1, i + 2) if y_post < 10", "skip_if_invalid": True},
            [(i, j) for i, j in ALL_PAIRS if abs(i - j) <= 1 and j > 0],
        ),
        ({"j": "k for k in sample(i, size=9)", "skip_if_invalid": True}, [(i, j) for i, j in ALL_PAIRS if j < i]),
    ],
)
def test_synapses_come_in_the_order_of_the_obvious_loop(arguments, expected):
    synapses = make()
    synapses.connect(**arguments)
    assert pairs(synapses) == expected


def test_outside_names_come_from_the_caller_or_a_namespace():
    synapses, shift = make(), 1
    synapses.connect("j == i + shift and i == 0")
    synapses.connect("j == i + shift and i == 0", namespace={"shift": 3})
    assert pairs(synapses) == [(0, 1), (0, 3)]


def test_subgroups_count_from_their_own_start():
    cells = NeuronGroup(10, "x : 1")
    cells.x = "i"
    synapses = Synapses(cells[2:5], cells[6:], "distance = x_post - x_pre : 1")
    synapses.connect("distance == 6")
    synapses.connect(i=cells[3:5], j=0)
    assert pairs(synapses) == [(0, 2), (1, 3), (1, 0), (2, 0)]


@pytest.mark.parametrize("kind", [list, np.uint8, np.dtype(">i8"), "strided"])
def test_indices_can_be_any_array_of_integers(kind):
    indices = (
        [4, 0, 2] if kind is list else np.repeat([4, 0, 2], 2)[::2] if kind == "strided" else np.array([4, 0, 2], kind)
    )
    synapses = make()
    synapses.connect(i=indices, j=indices)
    assert pairs(synapses) == [(4, 4), (0, 0), (2, 2)]


def test_work_in_chunks_loses_and_repeats_nothing():
    many_rows, long_rows = make(CHUNK + 7, 3), make(2, CHUNK + 7)
    for synapses in (many_rows, long_rows):
        synapses.connect("(i + j) % 7 != 0")
        i, j = np.indices((synapses.N_pre, synapses.N_post)).reshape(2, -1)
        assert np.array_equal(synapses.i[:], i[(i + j) % 7 != 0])
        assert np.array_equal(synapses.j[:], j[(i + j) % 7 != 0])


@pytest.mark.parametrize(
    "arguments",
    [
        {"p": 0.2},
        {"p": "0.2 + 0*j"},
        {"p": "0.4*rand()"},
        {"condition": "rand() < 0.5", "p": 0.4},
        {"j": "k for k in sample(N_post, p=0.2)"},
        {"i": np.repeat(np.arange(800), 700), "j": np.tile(np.arange(700), 800), "p": 0.2},
    ],
)
def test_each_pair_is_drawn_on_its_own(arguments):
    synapses = make(800, 700)
    synapses.connect(**arguments)
    assert np.all(np.diff(synapses.i[:] * 700 + synapses.j[:]) > 0)
    for degrees, trials in ((synapses.N_outgoing_pre, 700), (synapses.N_incoming_post, 800)):
        assert degrees.mean() == pytest.approx(0.2 * trials, rel=0.015)
        assert degrees.var() == pytest.approx(0.2 * 0.8 * trials, rel=0.25)


def test_long_rows_meet_the_same_conditions():
    cells = NeuronGroup(9000, "x : 1")
    cells.x = "i % 11"
    synapses = Synapses(cells[5:12], cells[1000:], "gap = x_post - x_pre : 1")
    # Where the condition fails, p is NaN, and must not matter.
    synapses.connect("gap > 0 and j != i + 1", p="sqrt(gap) * int(j % 2 == 0)", n="1 + int(j == 4)")
    expected = [
        (i, j)
        for i in range(7)
        for j in range(0, 8000, 2)
        if (j + 1000) % 11 > (i + 5) % 11 and j != i + 1
        for _ in range(1 + (j == 4))
    ]
    assert pairs(synapses) == expected


@pytest.mark.parametrize("p", [0.5, "0.5 + 0*j"])
def test_long_rows_are_drawn_independently(p):
    synapses = make(100, 8000)
    synapses.connect("j % 2 == 0", p=p)
    assert not synapses.N_incoming_post[1::2].any()
    assert synapses.N_incoming_post[::2].mean() == pytest.approx(50, rel=0.01)
    assert synapses.N_incoming_post[::2].var() == pytest.approx(25, rel=0.1)


def test_a_seed_repeats_the_connections_and_a_second_call_draws_anew():
    drawn = []
    for _ in range(2):
        seed(5)
        first, second = make(30, 30), make(30, 30)
        first.connect(p=0.3)
        second.connect(p=0.3)
        drawn.append((pairs(first), pairs(second)))
    assert drawn[0] == drawn[1]
    assert drawn[0][0] != drawn[0][1]


def test_sparse_connections_do_not_visit_all_pairs():
    cells = NeuronGroup(1_000_000, "")
    synapses = Synapses(cells)
    synapses.connect("i != j", p=1e-7)
    assert len(synapses) == pytest.approx(100_000, rel=0.02)


def test_connecting_makes_no_temporary_of_full_size():
    synapses = make(4000, 4000)
    tracemalloc.start()
    synapses.connect("i != j", p=0.5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * len(synapses)


def test_the_multisynaptic_index_counts_on_across_calls():
    generator = np.random.default_rng(1)
    synapses, seen = make(40, 9, multisynaptic_index="k"), Counter()
    for count in (5, CHUNK + 50, 200):
        synapses.connect(i=generator.integers(40, size=count), j=generator.integers(9, size=count))
    expected = []
    for pair in pairs(synapses):
        expected.append(seen[pair])
        seen[pair] += 1
    assert synapses.k[:].tolist() == expected


def test_new_synapses_start_from_zero_and_degrees_follow():
    synapses = make(on_pre="y += w")
    synapses.connect(i=0, j=[1, 2])
    synapses.w, synapses.delay = 3, 2 * ms
    assert synapses.N_incoming[:].tolist() == [1, 1]
    synapses.connect(i=1, j=2)
    assert synapses.w[:].tolist() == [3, 3, 0]
    assert synapses.delay_[:].tolist() == [0.002, 0.002, 0]
    assert synapses.N_incoming[:].tolist() == [1, 2, 2]
    assert synapses.N_outgoing_pre.tolist() == [2, 1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"j": "i"}, IndexError, "i = 5 gives j = 5"),
        ({"j": "i + 2**40"}, IndexError, "outside allowed range"),
        ({"j": "i/0"}, ValueError, "NaN"),
        ({"j": "k for k in sample(3, size=i)"}, IndexError, "a sample of 4"),
        ({"j": "k for k in range(0, 3, i)"}, ValueError, "step"),
        ({"j": "k for k in range(j)"}, ValueError, "once for each i"),
        ({"j": "k for k in range(2.0)"}, TypeError, "integer"),
        ({"j": "k for k in range(10000000000000)"}, ValueError, "limit"),
        ({"j": "k for k in [1, 2]"}, SyntaxError, "range or sample"),
        ({"j": "k for k in sample(3)"}, SyntaxError, "p=... or size"),
        ({"j": "__import__('os') for k in range(2)"}, SyntaxError, ""),
        ({"j": "y_post"}, ValueError, "cannot use j"),
        ({"j": "i", "p": 0.5}, ValueError, "sample"),
        ({"condition": "w > 0"}, ValueError, "do not exist yet"),
        ({"condition": "k for k in range(2)"}, ValueError, "generator"),
        ({"condition": "i > unknown"}, KeyError, "unknown"),
        ({"p": float("nan")}, ValueError, "NaN"),
        ({"p": "sqrt(j - 3)"}, ValueError, "NaN"),
        ({"p": 0.1 * mV}, DimensionMismatchError, "dimensionless"),
        ({"n": "3 - i"}, ValueError, "-2 synapses"),
        ({"n": 10**9}, MemoryError, "480.00 GB"),
        ({"n": 10**400}, ValueError, "between 0 and"),
        ({"i": [0, 6], "j": 0}, IndexError, "i = 6"),
        ({"i": [0.5], "j": 0}, TypeError, "integers"),
        ({"i": [0, 1], "j": [0, 1, 2]}, ValueError, "2 indices"),
    ],
)
def test_a_failed_connect_names_the_cause_and_changes_nothing(arguments, error, words):
    synapses = make(name="links")
    synapses.connect(i=1, j=2)
    synapses.w = 7
    with pytest.raises(error, match=f"(?s)(?=.*links)(?=.*{words})"):
        synapses.connect(**arguments)
    assert (pairs(synapses), synapses.w[:].tolist()) == ([(1, 2)], [7])


def test_a_failure_in_a_late_chunk_takes_back_the_earlier_ones():
    synapses = make(3 * CHUNK, 3 * CHUNK - 1)
    with pytest.raises(IndexError):
        synapses.connect(j="i")
    assert len(synapses) == len(synapses.w[:]) == 0


def test_more_synapses_than_the_limit_are_refused_at_once(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: float("inf"))
    with pytest.raises(ValueError, match="10,000,000,000 synapses, but the limit"):
        make(100_000, 100_000).connect()


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_python_lives_on_when_memory_is_refused():
    script = """
import resource
from brianrs import NeuronGroup, Synapses
synapses = Synapses(NeuronGroup(10_000, ""), model="w : 1")
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 300_000_000,) * 2)
try:
    synapses.connect()
except MemoryError as error:
    print(error)
synapses.connect(j="i")
print(len(synapses))
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "1.60 GB" in output
    assert output.endswith("10000\n")
