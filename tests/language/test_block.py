import logging
import pickle

import numpy as np
import pytest
from brianrs import DimensionMismatchError, ms, mV, volt
from brianrs._core import Array, Stream
from brianrs.language.block import Block
from brianrs.language.scope import Context, Scope
from brianrs.language.variables import BOOLEAN, Fixed, Index, Length, Lookup, Offset, Stored, Subexpression

X = np.array([-2.5, -1.0, 0.5, 3.0])


def array_of(values):
    array = Array(np.asarray(values).dtype)
    array.assign(values)
    return array


@pytest.fixture
def scope():
    variables = {
        "x": Stored(array_of(X)),
        "y": Stored(array_of(np.zeros(4))),
        "v": Stored(array_of(X / 1000), dim=volt.dim),
        "k": Stored(array_of(np.arange(4, dtype=np.int32))),
        "b": Stored(array_of(X > 0)),
        "s": Stored(array_of([7.0]), shared=True),
        "i": Index(),
    }
    scope = Scope("Group 'cells'", variables)
    variables["twice"] = Subexpression("2*x + i", scope)
    variables["guarded"] = Stored(array_of(np.zeros(4)), condition=variables["b"])
    return scope


def evaluate(scope, code, size=4, **namespace):
    block = Block(scope, Context(namespace), Stream(1))
    return block.evaluate(size, block.value(code))


def execute(scope, code, **options):
    block = Block(scope, Context(), Stream(1))
    block.execute(code, **options)
    block.run(4)


def values(scope, name):
    return scope.variables[name].array.view().tolist()


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("x // 2", X // 2),
        ("x % 2", X % 2),
        ("-x**2", -(X**2)),
        ("x**-1 + x**3", 1 / X + X**3),
        ("k / 2", np.arange(4) / 2),
        ("int(x)", np.trunc(X)),
        ("b + b", 2 * (X > 0)),
        ("not b or x > 1 and k == 3", [1, 1, 0, 1]),
        ("clip(v, -1*mV, inf*mV) / mV", np.maximum(X, -1)),
        ("sqrt(v**2) / mV", abs(X)),
        ("1/0 + x", [np.inf] * 4),
    ],
)
def test_operators_mean_what_they_do_in_python(scope, code, expected):
    np.testing.assert_allclose(evaluate(scope, code), expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("code", "error", "advice"),
    [
        ("y = v + 1", DimensionMismatchError, "'v' is in volt and '1' is dimensionless"),
        ("v = 0", DimensionMismatchError, "Even 0"),
        ("v *= mV", DimensionMismatchError, "is in volt"),
        ("y = exp(v)", DimensionMismatchError, "Argument 1 of 'exp'"),
        ("y = v**x", SyntaxError, "constant"),
        ("b = x and b", TypeError, "joins conditions"),
        ("y = twise", KeyError, "Did you mean 'twice'"),
        ("y = x(2)", SyntaxError, "not a function"),
        ("y = exp", ValueError, "is a function"),
        ("y = exp(1, 2)", SyntaxError, "takes 1"),
        ("y = rand() - rand()", NotImplementedError, "more than once"),
        ("twice = 1", SyntaxError, "subexpression"),
        ("i = 1", SyntaxError, "read-only"),
        ("s = x", SyntaxError, "shared"),
    ],
)
def test_an_error_names_the_object_quotes_the_line_and_advises(scope, code, error, advice):
    with pytest.raises(error) as refusal:
        execute(scope, code)
    assert str(refusal.value).startswith(f"in Group 'cells'\n    {code}\n")
    assert advice in str(refusal.value)


def test_a_condition_must_be_boolean(scope):
    with pytest.raises(TypeError, match="condition"):
        Block(scope, Context()).value("x", BOOLEAN)


def test_a_statement_sees_those_before_it_also_through_subexpressions(scope):
    execute(scope, "before = twice; x += 1; y = twice - before")
    assert values(scope, "y") == [2] * 4


def test_a_value_takes_the_type_of_its_variable_at_once(scope):
    execute(scope, "k = x; b = k; y = k + 10*b")
    assert values(scope, "y") == [8, 9, 0, 13]


def test_a_guarded_variable_changes_only_where_its_condition_holds(scope):
    execute(scope, "guarded += 1; y = guarded")
    assert values(scope, "guarded") == values(scope, "y") == [0, 0, 1, 1]
    execute(scope, "guarded = 5", conditional=False)
    assert values(scope, "guarded") == [5] * 4


def test_shared_statements_run_once_and_hand_on_their_temporaries(scope):
    execute(scope, "old = s; s += 1; y = 10*old + s")
    assert values(scope, "s") == [8]
    assert values(scope, "y") == [78] * 4


def test_shared_statements_come_first(scope):
    with pytest.raises(SyntaxError, match="before"):
        execute(scope, "r = rand(); s = 1")


def test_paths_compose_also_inside_subexpressions(scope):
    targets = Lookup(array_of(np.array([2, 0], dtype=np.int32)))
    seen = {name: variable.through(Offset(1)).through(targets) for name, variable in scope.variables.items()}
    seen["first"] = scope.variables["x"].through(Fixed(0)).through(targets)
    synapses = Scope("Synapses 's'", seen)
    assert evaluate(synapses, "twice", 2).tolist() == [2 * X[3] + 3, 2 * X[1] + 1]
    assert evaluate(synapses, "s + first", 2).tolist() == [7 + X[0]] * 2


def test_two_names_of_one_value_see_each_other(scope):
    scope.variables["y_post"] = scope.variables["y"].changed()
    execute(scope, "y += 1; y_post += 1")
    assert values(scope, "y") == [2] * 4


def test_a_scope_survives_pickle(scope):
    assert evaluate(pickle.loads(pickle.dumps(scope)), "twice").tolist() == (2 * X + np.arange(4)).tolist()


def test_variables_come_before_built_ins_the_own_namespace_and_the_run(scope, caplog):
    scope.namespace = {"a": 1, "pi": 3, "same": 2}
    with caplog.at_level(logging.WARNING, "brianrs"):
        result = evaluate(scope, "x + a + pi + c + same", a=10, c=100, x=5, same=2)
    np.testing.assert_allclose(result, X + 1 + np.pi + 100 + 2)
    assert len(caplog.records) == 3


@pytest.mark.parametrize(("value", "advice"), [(np.ones(4), "parameter"), ("a", "str"), (len, "check_units")])
def test_an_outside_value_that_is_no_number_is_explained(scope, value, advice):
    with pytest.raises(KeyError, match=advice):
        evaluate(scope, "a", a=value)


def test_a_context_notices_every_change_in_what_it_read(scope):
    scope.namespace = {}
    scope.variables["N"] = Length(scope.variables["y"].array)
    gain = np.array(2.0)
    namespace = {"tau": 3 * ms, "gain": gain, "unused": 1}
    context = Context(namespace)
    Block(scope, context).value("gain * N * tau / ms")
    context.release()
    assert context.unchanged(namespace | {"tau": 3 * ms, "unused": 2})
    assert not context.unchanged(namespace | {"tau": 4 * ms})
    assert not context.unchanged(namespace | {"tau": 3 * mV})
    assert not context.unchanged({"gain": gain})
    gain[()] = 3
    assert not context.unchanged(namespace)
    gain[()] = 2
    scope.namespace["tau"] = 1 * ms
    assert not context.unchanged(namespace)
    scope.namespace.clear()
    assert context.unchanged(namespace)
    scope.variables["y"].array.resize(5)
    assert not context.unchanged(namespace)
