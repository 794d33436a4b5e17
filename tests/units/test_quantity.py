import copy
import operator
import pickle

import numpy as np
import pytest
from brianrs.units import *
from brianrs.units import allunits, constants
from brianrs.units.names import UNITS
from brianrs.units.quantity import with_dimensions

SHAPES = [lambda x: x, lambda x: np.array([x, x]), lambda x: [[x], [x]]]


def is_quantity(value, numbers, unit):
    return get_dimensions(value) is get_dimensions(unit) and np.allclose(np.asarray(value), numbers, 1e-12, 0)


@pytest.mark.parametrize("left", SHAPES)
@pytest.mark.parametrize("right", SHAPES)
def test_ohms_law_holds_for_any_shapes(left, right):
    current, resistance = left(2.0) * nA, right(5.0) * Mohm
    assert is_quantity(current * resistance, 0.01, volt)
    assert is_quantity(current * resistance / current, 5e6, ohm)
    assert is_quantity(current * resistance - 4 * mV, 0.006, volt)
    assert np.all(current * resistance > 9 * mV)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("apply", [operator.add, operator.sub, operator.lt, operator.eq, operator.mod, np.maximum])
@pytest.mark.parametrize("other", [2 * ms, 2, np.float32(2), np.array([2.0, 0.0]), [2 * ms, 1 * ms]])
def test_unlike_values_do_not_combine(shape, apply, other):
    with pytest.raises(DimensionMismatchError):
        apply(shape(1.0) * mV, other)
    with pytest.raises(DimensionMismatchError):
        apply(other, shape(1.0) * mV)


def test_a_bare_zero_or_infinity_fits_every_dimension():
    assert is_quantity(sum([1 * mV, 2 * mV]), 0.003, volt)
    assert is_quantity(np.clip([-1, 1] * mV, 0, np.inf), [0, 0.001], volt)
    with pytest.raises(DimensionMismatchError):
        1 * mV + 0 * ms


def test_a_result_without_dimension_is_plain():
    assert type(3 * mV / mV) is np.float64
    assert type([3] * mV / mV) is np.ndarray
    assert type(3 * ms * (2 * Hz)) is np.float64


def test_a_list_of_quantities_keeps_its_unit():
    assert is_quantity([1 * mV, 2 * mV] / ms, [1, 2], volt / second)
    with pytest.raises(TypeError, match="mix"):
        [1 * mV, 2] * ms


def test_a_table_that_mixes_units_has_no_dimension_and_cannot_be_multiplied():
    assert have_same_dimensions([(0, 1 * ms)], 1) and not have_same_dimensions([(0, 1 * ms)], ms)
    with pytest.raises(TypeError, match="mix"):
        [(0, 1 * ms)] * mV


def test_roots_lead_back_to_the_same_dimension():
    assert ((2 * volt) ** (1 / 3)).dim ** 3 is volt.dim
    assert is_quantity(np.sqrt(4 * ms * ms), 0.002, second)
    with pytest.raises(TypeError, match="one exponent"):
        volt ** np.array([1, 2])


def test_a_refused_change_leaves_the_array_alone():
    v = [1, 2] * mV
    for change in (lambda: v.__iadd__(1 * ms), lambda: v.fill(1), lambda: v.put(0, ms), lambda: np.add.at(v, 0, 1)):
        with pytest.raises(DimensionMismatchError):
            change()
    assert is_quantity(v, [0.001, 0.002], volt)


def test_in_place_arithmetic_replaces_a_scalar_and_changes_an_array():
    scalar = same_scalar = 1 * mV
    array = same_array = [1] * mV
    scalar *= 2
    array *= 2
    assert same_scalar == 1 * mV and same_array[0] == scalar == 2 * mV


def test_a_unit_cannot_be_changed():
    with pytest.raises(TypeError):
        operator.imul(mV, 2)
    with pytest.raises(ValueError):
        mV[...] = 2 * mV
    assert float(mV) == 1e-3


def test_integers_do_not_truncate_what_is_stored_in_them():
    v = Quantity([1, 2], dim=volt.dim)
    v[0] = 3 * mV
    assert v[0] == 3 * mV


def test_attaching_a_dimension_makes_no_copy():
    numbers = np.zeros(2)
    with_dimensions(numbers, volt.dim)[1] = 2 * volt
    assert numbers.tolist() == [0, 2]


def test_any_array_like_with_a_dim_counts_as_a_quantity():
    class View:
        dim = volt.dim

        def __array__(self, dtype=None, copy=None):
            return np.array([1.0, 2.0])

    assert is_quantity(1 * volt + View(), [2, 3], volt)
    assert is_quantity(concatenate([View(), [3] * volt]), [1, 2, 3], volt)


def test_a_pandas_column_takes_a_unit():
    import pandas

    assert is_quantity(pandas.Series([1, 2]) * mV, [0.001, 0.002], volt)


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
@pytest.mark.parametrize("value", [3 * mV, np.ones((2, 3), "f")[:, ::2] * nS, mV, nS / cm**2, (2 * ms) ** 0.5])
def test_copies_keep_type_dimension_and_text(clone, value):
    twin = clone(value)
    assert type(twin) is type(value) and twin.dim is value.dim and repr(twin) == repr(value)


@pytest.mark.parametrize(
    "value, text, code",  # as Brian 2.11 prints them
    [
        (3 * mV, "3. mV", "3. * mvolt"),
        (0.1 * ms, "100. us", "100. * usecond"),
        (0.5 * ms, "0.5 ms", "0.5 * msecond"),
        (0 * mV, "0. V", "0. * volt"),
        ([1, 2] * nA, "[1. 2.] nA", "array([1., 2.]) * namp"),
        (1 * mV / ms, "1. V/s", "1. * volt / second"),
        (1 * mM, "1. mM", "1. * mmolar"),
        (1 * um2, "1. um^2", "1. * umetre2"),
        (2 * gram, "2. g", "2. * gram"),
        (2 / cm2, "20000. m^-2", "20000. * metre ** -2"),
        (mV * ms / nA, "(mV ms)/nA", "(mvolt * msecond) / namp"),
    ],
)
def test_values_are_shown_in_a_readable_unit(value, text, code):
    assert (str(value), f"{value}", repr(value)) == (text, text, code)


def test_a_registered_unit_is_used_for_display():
    register_new_unit(nA / kelvin)
    assert str(3 * nA / kelvin) == "3. nA/K"


def test_a_mismatch_names_both_units():
    with pytest.raises(DimensionMismatchError, match="volt and second"):
        1 * mV + 1 * ms


def test_derived_units_follow_their_definitions():
    u = allunits
    for unit, definition in [
        (u.newton, kilogram * metre / second**2),
        (pascal, u.newton / u.metre2),
        (joule, u.newton * metre),
        (watt, joule / second),
        (volt, watt / amp),
        (farad, coulomb / volt),
        (siemens, 1 / ohm),
        (ohm, volt / amp),
        (u.tesla, u.weber / u.metre2),
        (u.henry, volt * second / amp),
        (litre, u.dmetre3),
        (molar, mole / litre),
        (u.kgram, kilogram),
    ]:
        assert unit == definition, unit


def test_every_name_gives_the_unit_of_that_name():
    assert all(repr(getattr(allunits, name)) == name for name in allunits.__all__)
    assert all(isinstance(unit, Unit) for unit in UNITS.values())


def test_model_text_leaves_likely_variable_names_free():
    assert {"mV", "umetre2", "cliter", "fsecond"} <= set(UNITS)
    assert not {"camp", "damp", "dvolt", "V", "s", "m"} & set(UNITS)


def test_the_thermal_voltage_at_body_temperature():
    temperature = 37 * kelvin + constants.zero_celsius
    for ratio in (
        constants.gas_constant / constants.faraday_constant,
        constants.boltzmann_constant / constants.elementary_charge,
    ):
        assert ratio * temperature / mV == pytest.approx(26.7266, abs=1e-4)


@pytest.mark.parametrize("part", [slice(None), slice(2)])
def test_changing_the_dimension_of_a_view_leaves_its_owner_alone(part):
    whole = [1, 2, 3] * mV
    view = whole[part]
    view /= mV
    assert is_quantity(view, np.array([1, 2, 3])[part], 1)
    with pytest.raises(DimensionMismatchError):
        whole[part] *= 2 * ms
    assert is_quantity(whole, [0.001, 0.002, 0.003], volt)


def test_scaling_a_view_changes_its_owner():
    whole = [1, 2, 3] * mV
    view = whole[:2]
    view *= 2
    assert is_quantity(whole, [0.002, 0.004, 0.003], volt)
