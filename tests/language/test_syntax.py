import pytest
from brianrs import *
from brianrs.language.syntax import (
    MAX_BRACKETS,
    MAX_DEPTH,
    MAX_EXPRESSION_LENGTH,
    MAX_SUBEXPRESSION_DEPTH,
    parse_statements,
)


@pytest.mark.parametrize(
    "code",
    [
        "__import__(os)",
        "__import__('os').system('true')",
        "x.real",
        "np.exp(x)",
        "(lambda: 1)()",
        "x[0]",
        "[x for x in y]",
        "(y := 1)",
        "1 if x else 2",
        "0 < x < 1",
        "x is y",
        "x << 1",
        "x & y",
        "f(*x)",
        "f(x=1)",
        "1j",
        "None",
        "...",
        "x, y",
        "",
        "x\0",
    ],
)
def test_python_outside_the_language_is_refused(code):
    with pytest.raises(SyntaxError):
        Expression(code)


@pytest.mark.parametrize(
    "code",
    [
        "(" * (MAX_BRACKETS + 1) + "x" + ")" * (MAX_BRACKETS + 1),
        "x" + "+x" * (MAX_DEPTH + 1),
        "x" + "+x" * 40_000,
        "-" * 50_000 + "x",
        "x" + "**x" * 20_000,
        "x" * (MAX_EXPRESSION_LENGTH + 1),
        "9" * 400,
        "9" * 5000,
    ],
    ids=range(8),
)
def test_text_past_a_limit_is_refused_briefly(code):
    with pytest.raises(SyntaxError) as refusal:
        Expression(code)
    assert len(str(refusal.value)) < 1000


def test_text_at_the_limits_runs():
    chain = "\n".join(f"s{k + 1} = s{k} + 1 : 1" for k in range(MAX_SUBEXPRESSION_DEPTH))
    nested = "(" * MAX_BRACKETS + "x" + ")" * MAX_BRACKETS
    cells = NeuronGroup(1, f"x : 1\ns0 : 1\n{chain}\nlong = x{'+x' * MAX_DEPTH} : 1\ndeep = {nested} : 1")
    cells.x = 2
    assert cells.long[0] == 2 * (MAX_DEPTH + 1)
    assert cells.deep[0] == 2
    assert getattr(cells, f"s{MAX_SUBEXPRESSION_DEPTH}")[0] == MAX_SUBEXPRESSION_DEPTH


def test_subexpressions_that_double_at_each_level_do_not_explode():
    chain = "\n".join(f"s{k + 1} = s{k} + s{k} : 1" for k in range(60))
    cells = NeuronGroup(1, f"ds0/dt = s60 * 2**-60 / second : 1\n{chain}", method="rk4")
    cells.s0 = 1
    Network(cells).run(1 * ms)
    assert cells.s0[0] == pytest.approx(exp(0.001), rel=1e-12)


def test_statements_end_at_semicolons_and_at_line_ends_outside_parentheses():
    statements = parse_statements("a = 1; b += (2 +  # two\n 3)\r\n\n  c //= 4;")
    assert [(line.target, line.operator) for line in statements] == [("a", "="), ("b", "+="), ("c", "//=")]


@pytest.mark.parametrize("code", ["v == 1", "v", "import os", "v.x = 1", "a, b = 1, 2", "if v: w = 1"])
def test_a_statement_must_assign_to_a_name(code):
    with pytest.raises(ValueError, match="assigns to a name"):
        parse_statements(code)


def test_a_chain_of_subexpressions_past_the_limit_is_refused_at_once():
    chain = "\n".join(f"s{k + 1} = s{k} + 1 : 1" for k in range(MAX_SUBEXPRESSION_DEPTH + 1))
    with pytest.raises(SyntaxError, match="nested more than 100 deep"):
        Equations(f"s0 : 1\n{chain}")


@pytest.mark.parametrize("model", ["x = (lambda: 1)() : 1", "x = exp(-d / lambda) : 1"])
def test_a_lambda_in_an_equation_is_named_in_the_refusal(model):
    with pytest.raises(SyntaxError, match="cannot define functions.*'lambda_'"):
        Equations(model)


def test_a_middle_dot_that_may_be_a_decimal_point_is_refused():
    with pytest.raises(SyntaxError, match="'2·5' may be a product or a decimal point"):
        Expression("2·5*ms")


@pytest.mark.parametrize("code", ["2·x", "x2·5", "2·10**3", "1.5·20", "20·1.5", "x**2·5", "2 · 5"])
def test_a_middle_dot_is_otherwise_a_product(code):
    assert Expression(code).code == code.replace("·", "*")
