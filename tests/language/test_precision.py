"""Decisions on float32 are NumPy's, and integers are Python's or raise."""

import numpy as np
import pytest
from brianrs import *

CONDITIONS = """v >= top; v == 7/10; 2*v == 1.4; v - top >= 0; -v <= -0.7; abs(v) >= 0.7; floor(v*10) == 7; u > 0.1
    ; u*7 == v; clip(v, 0, 1) == 0.7; v**2 == 0.49; v % 0.1 < 0.05; v // 0.1 == 7; sign(v - top) == 0; v >= wide
    ; ceil(u*10) == 1; (u > 0)*v >= 0.7""".split(";")


@pytest.mark.parametrize("condition", [condition.strip() for condition in CONDITIONS])
def test_a_condition_on_float32_holds_where_it_does_in_numpy(condition):
    top, rng = 0.7, np.random.default_rng(1)
    given = {name: np.append(first, rng.integers(1, 10, 50) / 10) for name, first in [("v", 0.7), ("u", 0.1)]}
    cells = NeuronGroup(51, "v : 1\nu : 1\nwide : 1\nheld : boolean", dtype={"v": np.float32, "u": np.float32})
    cells.set_states({**given, "wide": 0.7})
    cells.run_regularly(f"held = {condition}")
    Network(cells).run(defaultclock.dt)
    names = {name: values.astype(np.float32) for name, values in given.items()}
    expected = eval(
        condition,
        {name: getattr(np, name) for name in ("floor", "ceil", "clip", "sign")}
        | names
        | {"top": top, "wide": np.full(51, 0.7)},
    )
    assert cells.held[:].tolist() == expected.tolist()
    assert cells.indices[condition].tolist() == np.flatnonzero(expected).tolist()


@pytest.mark.parametrize(
    "code", ["v = clip(v + 1, 0, 0.7); k = int(v == 0.7)", "v = 0.7; gap = v - 0.7; k = int(gap == 0)"]
)
def test_a_float32_that_was_just_written_compares_as_it_will_be_stored(code):
    cells = NeuronGroup(1, "v : 1\nk : integer", dtype={"v": np.float32})
    cells.run_regularly(code)
    Network(cells).run(defaultclock.dt)
    assert cells.k[0] == 1


def integers():
    cells = NeuronGroup(9, "k : integer\nx : 1", dtype={"k": np.int64}, namespace={"big": 2**53 + 1})
    cells.k = 2**31 - 1
    return cells


@pytest.mark.parametrize(
    "code",
    [
        "k = (k*1103515245 + 12345) % 2147483648",
        "k = k*k",
        "k = k**2 % 10",
        "k = 2**53 + 1",
        "k = big",
        "k = big % 10",
        "k = 3**40 % 7",
        "k = k*k // k",
        "x = (k // 22)**2 + 1",
        "x = (k*k + 1) - k*k",
        "x = k*k == k*k + 0*i",
        "square = k*k; x = abs(square) % 2",
    ],
)
def test_an_integer_that_would_lose_digits_raises(code):
    cells = integers()
    cells.run_regularly(code)
    with pytest.raises(OverflowError, match=r"2\*\*53"):
        Network(cells).run(defaultclock.dt)
    assert cells.k[0] == 2**31 - 1


@pytest.mark.parametrize(
    "text",
    [
        "(k // 23)**2 + 1",
        "(k*48271 + 11) % 2147483647",
        "k*k * 1.0",
        "k*k > 5",
        "k % 2**64",
        "k*4194304 - 1",
        "10**20 / k",
    ],
)
def test_other_integers_are_pythons(text):
    cells = integers()
    cells.x = text
    assert cells.x[0] == eval(text, {"k": 2**31 - 1})


def test_a_function_cannot_return_such_an_integer():
    @declare_types(result="integer")
    @check_units(result=1)
    def huge():
        return 2**53 + 1

    with pytest.raises(OverflowError, match="huge"):
        integers().x = "huge() % 2"
