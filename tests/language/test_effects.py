"""A user's function may count, draw or stop. The numbers of calls are Brian's."""

import numpy as np
import pytest
from brianrs import *


def logging_function():
    calls = []

    @check_units(x=1, result=1)
    def f(x):
        calls.append(float(np.ravel(x)[0]))
        return 0 * x + len(calls)

    return f, calls


@pytest.mark.parametrize(
    "code, arguments",
    [
        ("unused = f(a)", [0]),
        ("unused = f(7)", [7]),
        ("a = f(a); a = 0", [0]),
        ("a = f(1); b = f(1)", [1, 1]),
        ("a = f(s); b = f(s)", [0, 0]),
        ("a = f(b) - f(b)", [0, 0]),
        ("a = f(b)**0", [0]),
        ("a = int(False and f(b) > 0)", [0]),
        ("s = f(3); s = f(4); unused = f(5)", [3, 4, 5]),
        ("a = f(exp(b) * 2 + 1); c = f(4); b = f(b)", [3, 4, 0]),
    ],
)
def test_each_call_in_statements_is_made_in_its_order(code, arguments):
    f, calls = logging_function()
    cells = NeuronGroup(40, "a : 1\nb : 1\nc : 1\ns : 1 (shared)")
    cells.run_regularly(code)
    Network(cells).run(defaultclock.dt)
    assert calls == arguments


def test_resets_and_pathways_call_for_the_effect_alone():
    f, calls = logging_function()
    cells = NeuronGroup(300, "v : 1", threshold="i == 1", reset="unused = f(i); v = 0")
    links = Synapses(cells, cells, "w : 1", on_pre="v_post += w; unused = f(j)", on_post="w += 1; unused = f(-1)")
    links.connect(i=[1, 2], j=[2, 1])
    Network(cells, links).run(2 * defaultclock.dt)
    assert calls == [2, -1, 1] * 2


@pytest.mark.parametrize("method, stages", [("euler", 1), ("rk2", 2), ("rk4", 4)])
def test_each_stage_of_a_method_calls(method, stages):
    f, calls = logging_function()
    Network(NeuronGroup(2, "da/dt = (f(1) - a)/ms : 1\ndb/dt = (f(1) - b)/ms : 1", method=method)).run(defaultclock.dt)
    assert len(calls) == 2 * stages


def test_a_function_stops_the_run():
    @check_units(v=1, result=1)
    def halt(v):
        if np.any(v > 0.25):
            stop()
        return 0

    cells = NeuronGroup(2, "dv/dt = 1/ms : 1", method="euler")
    cells.run_regularly("dummy = halt(v)")
    Network(cells).run(1 * second)
    assert cells.v[0] == pytest.approx(0.4)
