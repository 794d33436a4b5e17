import math
import pickle

import numpy as np
import pytest
from brianrs import *

X = np.array([0.125, 0.5, 0.875])
NAMES = "exp expm1 log log10 log1p sin cos tan sinh cosh tanh arcsin arccos arctan sqrt floor ceil".split()


def computed(code, unit="1", **namespace):
    cells = NeuronGroup(3, f"x : 1\ny : {unit}", namespace=namespace)
    cells.x = X
    cells.y = code
    return cells.y_[:]


@pytest.mark.parametrize("name", NAMES)
def test_built_in_functions_agree_with_the_math_module(name):
    expected = [getattr(math, name.replace("arc", "a"))(x) for x in X]
    np.testing.assert_allclose(computed(f"{name}(x)"), expected, rtol=1e-15)


def test_exprel_is_one_at_zero():
    np.testing.assert_allclose(computed("exprel(x - 0.5)"), [math.expm1(-0.375) / -0.375, 1, math.expm1(0.375) / 0.375])


def test_timestep_absorbs_rounding():
    assert computed("timestep(0.3*ms + i*0.1*ms, 0.1*ms)").tolist() == [3, 4, 5]


def test_each_call_of_a_python_function_is_made_once_a_step_with_whole_arrays():
    calls = []

    @check_units(v=volt, t=second, result=volt)
    def rectify(v, t):
        calls.append((v.shape, v.dim, np.ndim(t)))
        return clip(v, 0 * mV, inf * mV)

    cells = NeuronGroup(3, "v : volt\ndw/dt = (rectify(v, t) + rectify(v, t)) / ms : volt", method="euler")
    cells.v = [-1, 0, 2] * mV
    Network(cells).run(0.5 * ms)
    assert calls == [((3,), volt.dim, 0)] * 10
    np.testing.assert_allclose(cells.w / mV, [0, 0, 2])


def test_declared_types_reach_the_function_and_are_checked():
    @check_units(k=1, result=1)
    @declare_types(k="integer", result="integer")
    def look_up(k):
        return np.array([5, 7, 9])[k]

    assert computed("look_up(2 - i)", look_up=look_up).tolist() == [9, 7, 5]
    with pytest.raises(TypeError, match="integer"):
        computed("look_up(x)", look_up=look_up)


def test_a_function_with_a_state_is_called_for_each_use():
    counter = iter(range(10))
    count = Function(
        lambda indices: indices + 10 * next(counter), arg_units=[], return_unit=1, stateless=False, auto_vectorise=True
    )
    cells = NeuronGroup(2, "a : 1\nb : 1", namespace={"count": count})
    cells.run_regularly("a = count(); b = count()")
    Network(cells).run(defaultclock.dt)
    assert (cells.a[:].tolist(), cells.b[:].tolist()) == ([0, 1], [10, 11])


def test_discarding_units_gives_the_same_numbers():
    offset = 1 * mV

    @implementation("numpy", discard_units=True)
    @check_units(v=volt, result=volt)
    def shifted(v):
        return v + offset + 2 * mV

    np.testing.assert_allclose(computed("shifted(x*mV)", "volt", shifted=shifted), (X + 3) / 1000)
    assert shifted(0 * mV) == 3 * mV


def test_a_function_given_only_as_cpp_is_translated():
    @implementation("cpp", "double only(double x) { return x; }")
    @check_units(x=1, result=1)
    def only(x):
        raise NotImplementedError

    @implementation("cpp", "double empty(double x) { return x; }")
    @check_units(x=1, result=1)
    def empty(x):
        pass

    for function in (only, empty):
        np.testing.assert_array_equal(computed("f(x)", f=function), X)


@pytest.mark.parametrize(
    ("body", "error"),
    [(lambda x: x[:2], ValueError), (lambda x: None, TypeError), (lambda x: x * mV, DimensionMismatchError)],
)
def test_a_wrong_result_is_refused(body, error):
    with pytest.raises(error, match="<lambda>"):
        computed("f(x)", f=Function(body, arg_units=[1], return_unit=1))


def test_a_method_of_an_object_can_be_a_function():
    class Gain:
        factor = 3

        @check_units(x=1, result=1)
        def apply(self, x):
            return self.factor * x

    assert computed("f(x)", f=Gain().apply).tolist() == (3 * X).tolist()


@implementation("cpp", "double doubled(double x) { return 2 * x; }")
@check_units(x=1, result=1)
def doubled(x):
    return 2 * x


def test_a_function_with_code_for_cpp_runs_its_python_body_and_survives_pickle():
    assert computed("f(x)", f=pickle.loads(pickle.dumps(doubled))).tolist() == (2 * X).tolist()


def test_a_built_in_function_can_be_given_python_code(monkeypatch):
    monkeypatch.setitem(DEFAULT_FUNCTIONS["rand"].implementations, "numpy", lambda indices: indices / 4)
    monkeypatch.setitem(DEFAULT_FUNCTIONS["exp"].implementations, "numpy", lambda x: 1 + x)
    assert computed("exp(rand())").tolist() == [1, 1.25, 1.5]


def test_a_function_without_units_sees_what_the_script_changes_between_runs(monkeypatch):
    enclosed = 1 * mV

    @implementation("numpy", discard_units=True)
    @check_units(v=volt, result=volt)
    def drive(v, *, fixed=100 * mV):
        assert is_dimensionless([v[0], enclosed, fixed, DRIVE])  # noqa: F821
        return enclosed + fixed + DRIVE  # noqa: F821

    cells = NeuronGroup(1, "dv/dt = drive(v)/ms : volt", method="euler")
    net = Network(cells)
    monkeypatch.setitem(globals(), "DRIVE", 10 * mV)
    net.run(1 * ms)
    enclosed = 2 * mV
    monkeypatch.setitem(globals(), "DRIVE", 20 * mV)
    net.run(1 * ms)
    assert cells.v[0] / mV == pytest.approx(111 + 122)
