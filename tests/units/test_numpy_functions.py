import numpy as np
import pytest
from brianrs import units
from brianrs.units import DimensionMismatchError, check_units, get_dimensions, ms, mV, nA, nS, second, volt

X = np.array([1.0, 2.0, 4.0, 7.0])
T = np.array([0.0, 1.0, 3.0, 4.0])

CALLS = """
    np.concatenate([x, x]); np.hstack([x, x[0]]); np.stack([x, x], 1); np.append(x, x[0]); np.insert(x, 1, x[0])
    np.where(t > t[1], x, -x); np.select([t > t[1]], [x]); np.pad(x, 1); np.copy(x); np.tile(x, 2); np.roll(x, 1)
    np.median(x); np.percentile(x, 30); np.nanmean(x); np.nanvar(x); np.std(x); np.var(x); np.cumsum(x); np.ptp(x)
    np.average(x, weights=t); np.diff(x, prepend=x[0]); np.gradient(x, t); np.trapezoid(x, t); np.prod(x)
    np.interp(t[1] / 2, t, x); np.histogram(x, 3)[1]; np.histogram(x, x, density=True)[0]; np.sort(x); np.unique(x)
    np.dot(x, t); np.outer(x, t); x @ t; x.dot(t); np.convolve(x, t); np.cov(x); np.corrcoef(x, t); np.fft.rfft(x)
    np.linalg.norm(x); np.linalg.inv(x.reshape(2, 2)); np.linalg.det(x.reshape(2, 2)); np.diag(x); np.take(x, 1)
    np.linspace(x[0], x[1], 3, retstep=True)[1]; np.full_like(x, x[1]); np.broadcast_to(x, (2, 4)); np.hypot(x, x)
    np.maximum.accumulate(x); np.subtract.outer(x, x); np.add.reduceat(x, [0, 2]); np.argsort(x); np.digitize(x, x)
    np.searchsorted(x, x[2]); np.meshgrid(x, t)[1]; np.trace(x.reshape(2, 2)); np.bincount([0, 0, 1, 1], x)
    units.concatenate([x, [x[0]]]); units.ravel([x, x]); units.dot([x[0], x[1]], t[:2]); units.where(t > 0, x, 0)
    units.arange(x[0], x[3], x[0] * 1.1); units.linspace(x[0], x[3], 4); units.ptp([x[0], x[3]])
"""


@pytest.mark.parametrize("call", [call.strip() for line in CALLS.strip().splitlines() for call in line.split(";")])
def test_a_result_has_the_dimension_with_which_it_scales(call):
    def result(x, t):
        return eval(call, {"np": np, "units": units, "__name__": "script"}, {"x": x, "t": t})

    def exponent(scaled):
        return round(np.log2(np.abs(scaled).sum() / np.abs(plain).sum()))

    plain = result(X, T)
    expected = volt.dim ** exponent(result(2 * X, T)) * second.dim ** exponent(result(X, 2 * T))
    got = result(X * volt, T * second)
    assert get_dimensions(got) is expected
    np.testing.assert_allclose(np.asarray(got), plain)


@pytest.mark.parametrize(
    "call",
    [
        lambda x, t: np.concatenate([x, t]),
        lambda x, t: np.append(x, 1),
        lambda x, t: np.where(X > 1, x, t),
        lambda x, t: np.interp(x, t, x),
        lambda x, t: np.histogram(x, bins=t),
        lambda x, t: np.allclose(x, t),
        lambda x, t: np.searchsorted(x, t),
        lambda x, t: np.searchsorted(t / ms, t[1]),
        lambda x, t: np.cumprod(x),
        lambda x, t: np.nancumprod(x),
        lambda x, t: np.copyto(X.copy(), x),
        lambda x, t: np.polyfit(t, x, 1),
        lambda x, t: np.max(x, initial=1),
        lambda x, t: np.exp(x),
        lambda x, t: units.exp([x[0]]),
        lambda x, t: units.arange(t[3]),
    ],
)
def test_functions_refuse_unlike_dimensions(call):
    with pytest.raises(DimensionMismatchError):
        call(X * mV, T * ms)


def test_a_function_without_a_rule_refuses_to_lose_the_unit():
    with pytest.raises(TypeError, match="vander would lose the unit"):
        np.vander(X * mV)


def test_small_quantities_are_not_close_merely_for_being_small():
    assert not np.allclose(1 * nS, 2 * nS)
    assert np.allclose(1 * nS, 2 * nS, atol=1.5 * nS)


def test_code_written_for_brian_gets_numpys_own_behaviour():
    script = {"__name__": "script", "np": np, "times": [T * ms, T * ms]}
    exec("from brianrs.brian2 import run, second\njoined = np.hstack(times) * second", script)
    assert script["joined"].dim is second.dim


def test_matplotlib_draws_quantities_of_two_dimensions():
    from matplotlib.figure import Figure

    points = Figure().subplots().scatter(T * second, X * volt)
    assert points.get_offsets().tolist() == np.column_stack([T, X]).tolist()
    assert Figure().subplots().hist(X * volt, 2)[1].tolist() == [1, 4, 7]


def test_trains_of_unequal_length_in_an_array_of_objects_are_joined():
    trains = np.empty(2, object)
    trains[0], trains[1] = X[:1], X[1:]
    assert units.concatenate(trains).tolist() == X.tolist()
    trains[0], trains[1] = X[:1] * second, X[1:] * second
    assert (units.concatenate(trains) / second).tolist() == X.tolist()


def test_exprel_is_right_at_its_limits():
    assert units.exprel([0, 1e-20, np.inf, -np.inf]).tolist() == [1, 1, np.inf, 0]
    assert units.exprel(1) == pytest.approx(np.e - 1)


def test_check_units_names_the_argument_or_result_that_is_wrong():
    @check_units(g=nS, v=mV, rest="v", result=nA)
    def current(g, v, rest=0 * mV, flawed=False):
        return g if flawed else g * (v - rest)

    assert current(2 * nS, v=1 * volt) == 2 * nA
    with pytest.raises(DimensionMismatchError, match="'v' of current"):
        current(2 * nS, 1)
    with pytest.raises(DimensionMismatchError, match="'rest' of current"):
        current(2 * nS, 1 * mV, rest=1 * ms)
    with pytest.raises(DimensionMismatchError, match="result of current"):
        current(2 * nS, 1 * mV, flawed=True)


def test_check_units_derives_the_result_from_the_arguments():
    square = check_units(x=None, result=lambda dim: dim**2)(lambda x: x * x)
    assert square(2 * volt) == 4 * volt**2
    with pytest.raises(DimensionMismatchError):
        check_units(x=None, result=lambda dim: dim**2)(lambda x: x)(2 * volt)
