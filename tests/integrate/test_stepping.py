import numpy as np
import pytest
from brianrs import *
from brianrs.integrate.stepping import check_method


def one_step(model, method, **namespace):
    cell = NeuronGroup(1, model, method=method, dt=1 * ms)
    cell.v = 1
    Network(cell).run(1 * ms, namespace=namespace)
    return cell.v[0]


@pytest.mark.parametrize(
    ("right_side", "expected"),
    [
        ("-v/(2*ms)", np.exp(-0.5)),
        ("(table(t) - v)/(2*ms)", np.exp(-0.5)),
        ("-v**2/(2*ms)", 0.5),
        ("(t/ms - v)/(2*ms)", 0.5),
        ("-v/(2*ms) + 0*xi/sqrt(ms)", 0.5),
    ],
)
def test_the_default_is_exact_where_it_can_be_and_else_euler(right_side, expected):
    table = TimedArray([0.0, 1.0], dt=2 * ms)
    assert one_step(f"dv/dt = {right_side} : 1", None, table=table) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("method", "right_side", "reason"),
    [
        ("exact", "-v**2/ms", "linear"),
        ("exact", "(t/ms - v)/ms", "depend on 't'"),
        ("exact", "rand()/ms", "random"),
        ("rk4", "xi/sqrt(ms)", "noise"),
        ("euler", "v*xi/sqrt(ms)", "multiplicative"),
        ("milstein", "(xi_1 + xi_2)/sqrt(ms)", "diagonal"),
        ("exponential_euler", "v*(1 - v)/ms", r"A\*v \+ B"),
        (["exact", "exponential_euler"], "sqrt(v)/ms", "None of the methods"),
    ],
)
def test_a_method_that_does_not_fit_says_why(method, right_side, reason):
    with pytest.raises(UnsupportedEquationsException, match=reason) as refusal:
        one_step(f"dv/dt = {right_side} : 1", method)
    assert f"dv/dt = {right_side} : 1" in str(refusal.value)


def test_noise_must_enter_linearly():
    with pytest.raises(ValueError, match=r"f \+ g\*xi"):
        one_step("dv/dt = xi**2 : 1", None)


def test_a_missing_time_constant_is_pointed_out():
    with pytest.raises(DimensionMismatchError, match="needs volt/second. Is a time constant missing"):
        one_step("v : 1\ndu/dt = -u : volt", None)


def test_unknown_methods_and_options_are_refused():
    with pytest.raises(ValueError, match="There are: exact"):
        check_method("rk5")
    with pytest.raises(KeyError, match="tolerance"):
        check_method("euler", {"tolerance": 1})
    assert check_method("exact", {"simplify": False}) == [exact]


def test_a_described_method_is_followed():
    trapezoid = ExplicitStateUpdater("k = f(x, t)\nx_new = x + dt*(k + f(x + dt*k, t + dt))/2")
    assert one_step("dv/dt = (t/ms - v**2)/(2*ms) : 1", trapezoid) == pytest.approx(1 + (-0.5 + 0.375) / 2)


@pytest.mark.parametrize("description", ["k = x", "x_new = y", "x_new = f(x)", "x_new == x"])
def test_a_wrong_description_is_refused(description):
    with pytest.raises(SyntaxError):
        ExplicitStateUpdater(description)


@pytest.mark.parametrize("method", [exact, exponential_euler, euler, rk2, rk4])
def test_the_statements_of_a_method_do_what_the_method_does(method):
    model = "dv/dt = (2 + I - v)/(2*ms) : 1\nI = 3*g/mV : 1\ndg/dt = -g/ms : volt"

    def by_text(equations, variables, options):
        return "g = 1*mV\n" + method(equations, variables, options)

    cell = NeuronGroup(1, model, method=method, dt=1 * ms)
    cell.v, cell.g = 1, 1 * mV
    Network(cell).run(1 * ms)
    assert one_step(model, by_text) == pytest.approx(cell.v[0], rel=1e-14)


@pytest.mark.parametrize(
    ("others", "is_exact"),
    [
        ("dx/dt = 1/ms : 1", False),
        ("dx/dt = (y - x)/tau : 1\ndy/dt = (x - y)/ms : 1", False),
        ("dx/dt = y/tau : 1\ndy/dt = -x/tau : 1", False),
        ("dx/dt = (y - x)/tau : 1\ndy/dt = -y/tau : 1", True),
        ("dx/dt = -zero*x/tau : 1", True),
    ],
)
def test_the_default_takes_euler_steps_where_brians_solver_gives_up(others, is_exact):
    model = f"dv/dt = -v/(2*ms) : 1\n{others}"
    assert one_step(model, None, tau=3 * ms, zero=0) == pytest.approx(np.exp(-0.5) if is_exact else 0.5)
    assert one_step(model, "exact", tau=3 * ms, zero=0) == pytest.approx(np.exp(-0.5))


def test_a_long_ring_of_coupled_equations_is_solved_or_refused():
    def ring(size):
        names = ["v", *(f"v{k}" for k in range(1, size))]
        return "\n".join(f"d{x}/dt = ({names[k - 1]} - {x})/ms : 1" for k, x in enumerate(names))

    assert one_step(ring(40), "exact") == pytest.approx(np.exp(-1))
    with pytest.raises(UnsupportedEquationsException, match="at most 200"):
        one_step(ring(201), "exact")


@check_units(x=1, result=1)
def plain(x):
    return x


@implementation("numpy", discard_units=True)
@check_units(x=1, result=1)
def declared(x):
    return x


@pytest.mark.parametrize(
    ("right_side", "is_exact"),
    [
        ("-v + 0*v**2", True),
        ("-v + zero*v**2", False),
        ("-v + 0*sin(t/ms)", True),
        ("-v + zero*sin(t/ms)", False),
        ("-v + (one - one)*int(v > 2)", True),
        ("-v + 0*bend", True),
        ("-v + bend - v**2", True),
        ("-v*(1 + v)/(1 + v)", True),
        ("(v + 1)**2 - v**2 - 3*v - 1", True),
        ("-v + 0*rand()", True),
        ("-v**one", False),
        ("-v*int(one > 0)", False),
        ("-v*int(one > 0 and zero < 1)", True),
        ("-v*plain(one)", False),
        ("-v + 0*plain(one)", True),
        ("-v*declared(one)", True),
    ],
)
def test_the_default_is_the_method_that_brian_chose(right_side, is_exact):
    names = {"zero": 0, "one": 1, "plain": plain, "declared": declared}
    got = one_step(f"dv/dt = ({right_side})/(2*ms) : 1\nbend = v**2 : 1", None, **names)
    assert got == pytest.approx(np.exp(-0.5) if is_exact else 0.5, rel=1e-14)


@pytest.mark.parametrize("method", ["exact", "exponential_euler", "independent"])
def test_a_term_that_is_switched_off_does_not_stand_in_a_methods_way(method):
    assert one_step("dv/dt = (0*v**3*mV - v*mV)/(2*ms*mV) : 1", method) == pytest.approx(np.exp(-0.5), rel=1e-14)


def test_a_model_that_is_too_large_to_multiply_out_is_integrated_as_written():
    product = "*".join(f"(v + {k}*one)**8" for k in range(1, 9))
    assert one_step(f"dv/dt = -v/(2*ms) + zero*({product})/ms : 1", None, zero=0, one=1) == 0.5


def test_a_table_scales_additive_noise_if_its_grid_fits_the_steps():
    model = "dv/dt = table(t)*xi/sqrt(ms) : 1"
    for method in ("euler", None):  # Heun's method would look ahead to the second value
        assert one_step(model, method, table=TimedArray([0, 3], dt=1 * ms)) == 1
    with pytest.raises(UnsupportedEquationsException, match="multiplicative"):
        one_step(model, "euler", table=TimedArray([0, 3], dt=0.3 * ms))


@pytest.mark.parametrize(
    ("description", "expected"),
    [("x_new = x + pi*dt*f(x, t)", 1 + 2.5 * np.pi), ("k = dt*f(x, t)\nx_new = x + int(k) + plain(k % 2)", 3.5)],
)
def test_a_described_method_may_use_constants_and_functions(description, expected):
    assert one_step("dv/dt = 2.5/ms : 1", ExplicitStateUpdater(description), plain=plain) == pytest.approx(expected)


def test_independent_holds_the_other_variables_through_a_step():
    assert one_step("dv/dt = (w - v)/ms : 1\ndw/dt = 1/ms : 1", "independent") == pytest.approx(np.exp(-1))
