import pickle

import numpy as np
import pytest
from brianrs import *
from brianrs.language.equations import split_constant_over_dt

CLEAN = "dv/dt = (I - g*v) / (10*uF) : volt (unless refractory)\nI = 2*nA : amp\ng : siemens (constant, shared)"


def test_the_three_kinds_of_line_are_told_apart():
    equations = Equations(CLEAN + "\nk : integer\nb : boolean")
    assert equations.diff_eq_names == {"v"}
    assert equations.subexpr_names == {"I"}
    assert equations.parameter_names == {"g", "k", "b"}
    assert equations.identifiers == {"uF", "nA"}
    assert equations["g"].flags == ["constant", "shared"]
    assert [equations[name].var_type for name in "vkb"] == ["float", "integer", "boolean"]
    assert equations["v"].dim is volt.dim


@pytest.mark.parametrize(
    "pasted",
    [
        CLEAN.replace(" ", "\t"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "\ufeff" + CLEAN,
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace(" - ", " \u2212 "),
        CLEAN.replace("*", "\xd7"),
        CLEAN.replace("uF", "\xb5F"),
        CLEAN.replace("uF", "\u03bcF"),
        CLEAN.replace("\n", "  # 膜電位: тест (ε = 1) ' \" \\\n\n"),
        CLEAN.replace("(I - ", "(I -  # a leak: g\n    "),
        CLEAN.replace(" : volt ", "\n : volt\n "),
    ],
)
def test_pasted_text_reads_as_clean_text(pasted):
    assert Equations(pasted) == Equations(CLEAN)


@pytest.mark.parametrize(
    ("text", "named", "advice"),
    [("x = y^2 : 1", "circumflex", r"\*\*"), ("x = τ : 1", "tau", "ASCII"), ("x = µ : 1", "micro", "'u'")],
)
def test_a_character_without_meaning_is_named(text, named, advice):
    with pytest.raises(SyntaxError, match=f"{named}.*{advice}"):
        Equations(text)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Hz", Hz),
        ("1/second", Hz),
        ("siemens / meter**2", siemens / meter**2),
        ("1/(second*volt)", Hz / volt),
        ("volt*second**-0.5", volt / second**0.5),
        ("mM", mmolar),
    ],
)
def test_compound_units_are_read_with_or_without_flags(text, unit):
    assert Equations(f"x : {text}")["x"].dim is unit.dim
    assert Equations(f"x : {text} (constant)")["x"].dim is unit.dim


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("dv/dt = -v/tau\nw : 1", EquationError, "unit is missing"),
        ("x = 1\ndv/dt = -v/tau : 1", EquationError, "unit is missing"),
        ("v : mV", EquationError, "Write 'volt'"),
        ("v : 2*volt", EquationError, "not a unit"),
        ("v : volt second", EquationError, "not a unit"),
        ("v : 1\nv : 1", EquationError, "twice"),
        ("dv/dt = xi : 1\ndw/dt = xi : 1", EquationError, "xi_1"),
        ("x = xi : 1", EquationError, "differential equation"),
        ("dv/dt = 1 : integer", TypeError, "integer"),
        ("a = b : 1\nb = a : 1", ValueError, "uses"),
        ("x = 10ms : second", SyntaxError, r"10\*ms"),
        ("x = (1 : 1", SyntaxError, "never closed"),
        *((f"{name} : 1", SyntaxError, name) for name in ("t", "i", "xi_a", "exp", "pi", "mV", "for", "_x")),
    ],
)
def test_a_malformed_model_says_what_is_wrong(text, error, message):
    with pytest.raises(error, match=message):
        Equations(text)


def test_names_are_replaced_whole_and_all_at_once():
    equations = Equations("dg/dt = -g/tau + gain*1e3*e3 : 1", g="gain", gain="g", e3="k")
    assert str(equations) == "dgain/dt = -gain/tau + g*1e3*k : 1"


def test_a_substituted_value_keeps_all_its_digits():
    cells = NeuronGroup(1, Equations("x = tau : second\ny = a**2 : 1", tau=ms / 3, a=-2))
    assert cells.x_[0] == 0.001 / 3
    assert cells.y[0] == 4


def test_only_a_name_replaces_a_variable():
    with pytest.raises(ValueError, match="only a name"):
        Equations("v : 1", v=3)
    with pytest.raises(SyntaxError, match="one number"):
        Equations("v = a : 1", a=np.arange(3))


def test_adding_leaves_both_sides_alone():
    first = Equations("a : 1")
    total = "c : 1" + first + Equations("b = a : 1")
    assert (total.names, first.names) == ({"a", "b", "c"}, {"a"})


def test_equations_survive_pickle_and_their_own_repr():
    equations = Equations(CLEAN + "\nq : volt**2/second**0.5")
    assert pickle.loads(pickle.dumps(equations)) == equations
    assert eval(repr(equations)) == equations


@pytest.mark.parametrize(
    ("noise", "kind"),
    [
        ("0", None),
        ("p*xi", "additive"),
        ("v*xi", "multiplicative"),
        ("t*xi", "multiplicative"),
        ("u*xi_1", "multiplicative"),
    ],
)
def test_the_type_of_noise_follows_from_its_factor(noise, kind):
    assert Equations(f"dv/dt = -v + {noise} : 1\nu = 2*v : 1\np : 1").stochastic_type == kind


def test_lines_constant_over_dt_are_computed_in_order_of_need():
    model = (
        "b = 2*c : 1 (constant over dt)\nc = a : 1\na = s : 1 (constant over dt)\ns = 1 : 1 (shared, constant over dt)"
    )
    equations, statements = split_constant_over_dt(Equations(model))
    assert equations.parameter_names == {"a", "b", "s"}
    assert statements.splitlines() == ["s = 1", "a = s", "b = 2*c"]


def test_statements_take_substitutions():
    statements = Statements("g += w", g="g_exc", w=2)
    assert str(statements) == "g_exc += (2)"
    assert statements.identifiers == {"g_exc"}
