import tracemalloc

import pandas as pd
import pytest
from brianrs import *
from numpy.testing import assert_allclose, assert_array_equal


@pytest.fixture
def cells():
    group = NeuronGroup(
        4, "v : volt\nx : 1\nn : integer\nflag : boolean\ns : 1 (shared)\ntwice = 2*v : volt", name="cortex"
    )
    group.v = [1, 2, 3, 4] * volt
    group.x = [10, 20, 30, 40]
    return group


INDICES = [0, -1, np.int8(2), slice(1, 3), slice(None, None, -1), slice(3, 1), slice(-9, 9, 2), [3, -4], []]
INDICES += [np.array([True, False, True, False]), np.array([[0, 1], [3, 2]]), np.array([2], ">u2"), range(2), ...]


@pytest.mark.parametrize("index", INDICES, ids=str)
@pytest.mark.parametrize("start", [0, 3])
def test_indexing_agrees_with_numpy(index, start):
    whole = NeuronGroup(4 + 2 * start, "x : 1\ny = 2*x : 1")
    whole.x = expected = np.arange(len(whole), dtype=float)
    group, part = whole[start : start + 4] if start else whole, expected[start : start + 4]
    assert_array_equal(group.x[index], part[index], strict=True)
    assert_array_equal(group.y[index], 2 * part[index], strict=True)
    assert_array_equal(group.i[index], np.arange(4, dtype=np.int32)[index], strict=True)
    group.x[index] = "x + 100"
    part[index] += 100
    assert_array_equal(whole.x, expected)
    group.x[index] = part[index] = -part[index]
    assert_array_equal(whole.x, expected)


def read_only(values):
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "values",
    [
        [1, 2, 3, 4],
        (1.0, 2, 3, 4),
        range(1, 5),
        np.arange(1, 5, dtype=np.uint8),
        np.arange(1, 5, dtype=np.float32),
        np.arange(1, 5, dtype=">f8"),
        np.array([4, 0, 3, 0, 2, 0, 1])[::-2],
        read_only(np.arange(1.0, 5)),
        np.array([1, 2, 3, 4], dtype=object),
        pd.Series([1, 2, 3, 4], index=[9, 8, 7, 6]),
        pd.Series([1, 2, 3, 4], dtype="Int64"),
    ],
    ids=lambda values: type(values).__name__,
)
def test_arrays_as_people_have_them(cells, values):
    cells.x = cells.n = cells.v_ = values
    for view in (cells.x, cells.n, cells.v_):
        assert_array_equal(view[:], [1, 2, 3, 4])


@pytest.mark.parametrize(
    ("name", "index", "value", "error"),
    [
        ("v", ..., 3, DimensionMismatchError),
        ("v", ..., "3*ms", DimensionMismatchError),
        ("v", ..., [1, 2] * mV, ValueError),
        ("v", 0, [1, 2] * mV, ValueError),
        ("v", 4, 1 * mV, IndexError),
        ("v", [0, -5], 1 * mV, IndexError),
        ("v", [True, False], 1 * mV, IndexError),
        ("v", 1.0, 1 * mV, TypeError),
        ("v", "i > 1", [1, 2] * mV, TypeError),
        ("v", "i + 1", 1 * mV, TypeError),
        ("v", ..., "unknown_name", KeyError),
        ("x", ..., "1; n = 2", SyntaxError),
        ("x", ..., None, TypeError),
        ("x", ..., 1j, TypeError),
        ("x", ..., np.ma.array([1, 2, 3, 4], mask=[0, 1, 0, 0]), TypeError),
        ("n", ..., 2**40, ValueError),
        ("n", ..., [1, 2, 3, np.nan], ValueError),
        ("s", ..., "x", SyntaxError),
        ("s", 0, 1, IndexError),
        ("twice", ..., 1 * mV, TypeError),
        ("i", ..., 1, TypeError),
    ],
)
def test_a_bad_assignment_names_the_group_and_changes_nothing(cells, name, index, value, error):
    before = cells.get_states(units=False)
    with pytest.raises(error, match="cortex"):
        getattr(cells, name)[index] = value
    np.testing.assert_equal(cells.get_states(units=False), before)


def test_a_scalar_with_the_wrong_unit_is_refused(cells):
    for name, value in [("v", 1.0), ("v", 1 * ms), ("x", 1 * mV), ("s", 1 * mV)]:
        with pytest.raises(DimensionMismatchError, match="cortex"):
            setattr(cells, name, value)


def test_a_misspelt_variable_is_refused(cells):
    with pytest.raises(AttributeError, match="Did you mean 'flag'"):
        cells.flags = True
    cells.add_attribute("flags")
    cells.flags = "mine"
    assert cells.flags == "mine"


def test_an_expression_that_fails_half_way_changes_nothing():
    group = NeuronGroup(2000, "x : 1")
    table = TimedArray(np.ones((1, 1999)), dt=1 * ms)
    with pytest.raises(IndexError):
        group.x = "table(t, i)"
    assert not group.x[:].any()
    group.x["i < 1999"] = "table(t, i)"
    assert group.x[:].sum() == 1999


def test_conditions_and_expressions_see_the_callers_names(cells):
    limit = 2.5 * volt
    cells.x["v > limit"] = "v/limit + i"
    assert_allclose(cells.x[:], [10, 20, 3 / 2.5 + 2, 4 / 2.5 + 3])
    assert_array_equal(cells.indices["v < limit"], [0, 1])


def test_an_index_that_repeats_is_set_once(cells):
    cells.x[[1, 1, 0]] = "x + 1"
    assert_array_equal(cells.x, [11, 21, 30, 40])


def test_values_take_the_type_of_the_variable(cells):
    cells.n = "-1.7 * i"
    cells.flag = "i"
    assert_array_equal(cells.n[:], np.array([0, -1, -3, -5], np.int32), strict=True)
    assert_array_equal(cells.flag[:], np.array([False, True, True, True]), strict=True)
    wide = NeuronGroup(1, "n : integer", dtype={"n": np.int64})
    wide.n = 2**60 + 1
    assert wide.n[0] == 2**60 + 1


def test_reading_does_not_shift_the_random_numbers(cells):
    draws = []
    for reads in (False, True):
        seed(3)
        if reads:
            cells.twice["x > 15"]
        cells.s = "rand()"
        draws.append(float(cells.s))
    assert draws[0] == draws[1]


def test_numpy_keeps_the_unit_of_a_view(cells):
    assert np.mean(cells.v) == 2.5 * volt
    assert np.concatenate([cells.v, cells.twice])[-1] == 8 * volt
    assert (np.ones(4) * cells.v)[1] == 2 * volt
    with pytest.raises(DimensionMismatchError):
        np.exp(cells.v)


def test_matplotlib_plots_views(cells):
    from matplotlib.figure import Figure

    axes = Figure().subplots()
    (line,) = axes.plot(cells.i, cells.v)
    assert_array_equal(line.get_xydata(), [[0, 1], [1, 2], [2, 3], [3, 4]])
    assert_array_equal(axes.hist(cells.x, bins=2)[0], [2, 2])


def test_a_slice_is_live_and_get_states_is_a_copy(cells):
    live, copied = cells.x[:], cells.get_states()["x"]
    cells.x += 1
    assert (live[0], copied[0]) == (11, 10)


def test_set_states_sets_all_or_nothing(cells):
    with pytest.raises(DimensionMismatchError):
        cells.set_states({"x": 0, "v": 1 * ms})
    assert cells.x[0] == 10


def test_a_table_of_states_can_be_set_again(cells):
    cells.s = 7
    table = cells.get_states(units=False, format="pandas", read_only_variables=False)
    cells.s = cells.x = 0
    cells.set_states(table, units=False, format="pandas")
    assert (cells.s[:], cells.x[3]) == (7, 40)


def test_assignments_to_all_make_no_temporary_array():
    group = NeuronGroup(1_000_000, "x : 1")
    tracemalloc.start()
    try:
        group.x = 1
        group.x = "x + rand()"
        group.x["i % 2 == 0"] = "2*x"
        assert tracemalloc.get_traced_memory()[1] < 500_000
    finally:
        tracemalloc.stop()


def test_a_subgroup_has_its_own_i_and_n_except_in_the_model():
    group = NeuronGroup(5, "x : 1\nplace = i + 10*N : 1")
    part = group[1:][1:3]
    part.x = "i + 10*N"
    assert_array_equal(group.x, [0, 0, 20, 21, 0])
    assert_array_equal(part.place, [52, 53])
    assert_array_equal(part.indices[:], [2, 3])
    assert_array_equal(group[1:].x[part], [20, 21])


@pytest.mark.parametrize("index", [4, slice(2, 2), slice(None, None, 2), [0, 2], []])
def test_a_subgroup_is_a_range_within_the_group(cells, index):
    with pytest.raises(IndexError, match="cortex"):
        cells[index]


def test_a_link_reads_and_writes_its_source(cells):
    other = NeuronGroup(3, "seen : 1 (linked)\nwhich : integer")
    part = other[1:]
    with pytest.raises(TypeError, match="not linked yet"):
        other.seen[:]
    other.seen = linked_var(cells[1:], "x", index="which")
    other.which = [2, 0, 1]
    assert_array_equal(part.seen, [20, 30])
    other.seen[0] = -1
    assert cells.x[3] == -1


@pytest.mark.parametrize("which", [-1, 4])
def test_a_link_does_not_read_outside_its_source(cells, which):
    other = NeuronGroup(1, "seen : 1 (linked)\nwhich : integer")
    other.seen = linked_var(cells, "x", index="which")
    other.which = which
    with pytest.raises(IndexError):
        other.seen[:]


FAILING_HALF_WAY = {
    "an integer overflows": ("n", slice(None), "i * 10**5", OverflowError),
    "a mean is negative": ("x", slice(None), "poisson(1 - 2*int(i == 50000)) + 100", ValueError),
    "a link leads nowhere": ("x", slice(None), "seen", IndexError),
    "a link in the condition leads nowhere": ("x", "seen == 0", 1, IndexError),
    "the condition's function fails": ("x", "table(0*ms, place) == 1", 1, IndexError),
}


@pytest.mark.parametrize("case", FAILING_HALF_WAY)
def test_an_assignment_that_fails_half_way_changes_nothing(case):
    name, index, value, error = FAILING_HALF_WAY[case]
    model = "x : 1\nn : integer\nseen : 1 (linked)\nplace : integer"
    group = NeuronGroup(100_000, model, namespace={"table": TimedArray([[1]], dt=1 * ms)})
    group.seen = linked_var(NeuronGroup(2, "y : 1"), "y", index="place")
    group.x = group.n = 7
    group.place[50_000] = 2
    with pytest.raises(error):
        group.state(name)[index] = value
    assert np.all(group.state(name)[:] == 7)


def test_masked_indices_are_refused_everywhere(cells):
    indices = np.ma.array([0, 1, 2, 3], mask=[0, 1, 0, 0])
    follower = NeuronGroup(4, "y : 1 (linked)")
    for use in (
        lambda: cells.x[indices],
        lambda: cells.x[indices > 0],
        lambda: setattr(follower, "y", linked_var(cells, "x", index=indices)),
        lambda: Synapses(cells).connect(i=indices, j=0),
        lambda: StateMonitor(cells, "x", record=indices),
        lambda: StateMonitor(cells, "x", record=True)[indices],
    ):
        with pytest.raises(TypeError, match="masked"):
            use()
    assert_array_equal(cells.x[np.ma.array([3, 0])], [40, 10])


def test_a_dtype_for_a_misspelt_name_gets_a_warning(logged):
    NeuronGroup(1, "v : 1\nw : 1", dtype={"v": np.float32, "W": np.float32})
    assert len(logged) == 1 and "['W']" in logged[0]


@pytest.mark.parametrize("states", [True, False])
def test_reinit_of_a_subgroup_leaves_the_other_neurons_alone(states):
    group = NeuronGroup(4, "x : 1\nc : 1 (constant)\ns : 1 (shared)", threshold="True", refractory=5 * ms)
    group.x = group.c = group.s = 3
    run(0.1 * ms)
    group[1:3].reinit(states)
    assert_array_equal(group.x, [3, 0, 0, 3] if states else 3)
    assert_array_equal([*group.c, group.s[:]], 3)
    assert_array_equal(group.spikes, [0, 3])
    run(0.1 * ms)
    assert_array_equal(group.spikes, [1, 2])
