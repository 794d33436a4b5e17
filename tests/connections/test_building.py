import itertools

import numpy as np
import pytest
import scipy.sparse
from brianrs import Connection, DelayConnection, DimensionMismatchError, NeuronGroup, mA, ms, mV, seed
from numpy.testing import assert_allclose, assert_array_equal

WEIGHTS = np.array([[0, 2.0, 0, 3], [0, 0, 0, 0], [5, 7, 0, 11]])
every_structure = pytest.mark.parametrize("structure", ["sparse", "dense", "dynamic"])


def cells(size):
    return NeuronGroup(size, "g : 1\nh : 1\nv : volt", threshold="g > 1")


@every_structure
def test_each_method_sets_its_block_between_subgroups(structure):
    source, target = cells(9)[2:8], cells(7)
    connection, model = Connection(source, target, "g", structure=structure, weight=1), np.ones((6, 7))
    connection.connect(source[1:4], target[3:], scipy.sparse.coo_array(WEIGHTS))
    connection.connect_one_to_one(source[3:], target[:3], weight=[4, 5, 6])
    connection.connect_full(source[:2], target[:2], weight=lambda i, j: 10 * i + j)
    connection.connect_random(source[5:], target[4:], sparseness=0)
    connection[source[4:5], target[5:]] = 8
    model[1:4, 3:], model[3:, :3], model[:2, :2] = WEIGHTS, 1 + np.diag([3, 4, 5]), [[0, 1], [10, 11]]
    model[5:, 4:], model[4, 5:] = 0, 8
    assert_array_equal(connection.W.todense(), model)
    connection.compress()
    assert_array_equal(connection.W.todense(), model)
    with pytest.raises(TypeError, match="compressed"):
        connection.connect_full()


def test_a_zero_that_was_written_is_an_entry():
    connection = Connection(cells(3), cells(4), "g")
    connection[1, 1] = 0
    connection.compress()
    connection[1, 1] = 4
    assert connection.W.alldata.tolist() == [4]


def test_variables_are_numbered_in_order_with_the_potential_first():
    group = cells(2)
    assert [Connection(group, group, number).state for number in range(3)] == ["v", "h", "g"]
    assert Connection(group, group, "g").nstate == 2


@every_structure
def test_a_quantity_must_have_the_unit_of_the_target(structure):
    group = cells(2)
    connection = Connection(group, group, "v", structure=structure, weight=2 * mV)
    for action in [
        lambda: connection.connect_full(weight=1 * mA),
        lambda: connection.connect_random(p=1, weight=lambda i, j: 1 * mA),
        lambda: connection.connect(W=np.ones((2, 2)) * mA),
    ]:
        with pytest.raises(DimensionMismatchError):
            action()
    for _ in range(2):
        with pytest.raises(DimensionMismatchError):
            connection[0, 0] = 1 * mA
        with pytest.raises(DimensionMismatchError):
            connection[0, :] += 1 * mA
        connection[1, :] += 1 * mV
        connection.compress()
    assert_allclose(connection.W.todense(), [[0.002, 0.002], [0.004, 0.004]])


@pytest.mark.parametrize(
    "error, keywords",
    [
        (KeyError, {"state": "w"}),
        (IndexError, {"state": 3}),
        (TypeError, {"state": "i"}),
        (KeyError, {"modulation": "w"}),
        (ValueError, {"structure": "ragged"}),
        (TypeError, {"colum_access": False}),
        (ValueError, {"sparseness": 1.5}),
        (ValueError, {"sparseness": float("nan")}),
        (ValueError, {"sparseness": lambda i, j: -1}),
        (ValueError, {"weight": np.ones((4, 3))}),
        (TypeError, {"weight": lambda i: 1}),
        (TypeError, {"weight": 1j}),
        (TypeError, {"weight": 1, "fixed": True}),
        (ValueError, {"delay": -1 * ms}),
        (ValueError, {"delay": np.nan * ms}),
        (ValueError, {"delay": 1e9 * ms}),
        (DimensionMismatchError, {"delay": 1 * mV}),
        (ValueError, {"delay": True, "max_delay": 1e9 * ms}),
        (ValueError, {"structure": "dynamic", "nnzmax": -1}),
        (ValueError, {"structure": "dynamic", "dynamic_array_const": 1}),
    ],
)
def test_bad_arguments_are_refused(error, keywords):
    with pytest.raises(error):
        Connection(cells(3), cells(4), **keywords)


def test_a_group_that_is_no_part_of_the_connection_is_refused():
    group = cells(6)
    connection = Connection(group[:4], group, "g")
    for source in (cells(2), group[3:5]):
        with pytest.raises(ValueError, match="not part"):
            connection.connect_full(source)


def test_what_cannot_fit_in_memory_is_refused():
    group = cells(1_000_000)
    for keywords in ({"structure": "dense"}, {"weight": 1}, {"sparseness": 0.5}):
        with pytest.raises((MemoryError, ValueError)):
            Connection(group, group, "g", **keywords)


def test_random_synapses_have_the_probability_asked_for():
    source, target = cells(300), cells(200)
    even = Connection(source, target, "g", sparseness=0.1).W.todense()
    assert abs(even.sum() - 6000) < 5 * 74
    assert abs(even.sum(axis=1).var() - 18) < 7
    graded = Connection(source, target, "g", sparseness=lambda i, j: 0.5 * (j < i)).W.todense()
    assert not np.triu(graded).any()
    assert abs(graded.sum() - 0.5 * np.tril(np.ones((300, 200)), -1).sum()) < 5 * 100
    fixed = Connection(source[:100], target, "g", sparseness=0.29, fixed=True).W.todense()
    assert set(fixed.sum(axis=0)) == {29}


def test_a_seed_repeats_one_call_and_leaves_later_random_numbers_alone():
    group = cells(30)

    def build(**keywords):
        made = DelayConnection(group, group, "g", sparseness=0.3, weight=np.random.rand, delay=(0, 1 * ms), **keywords)
        return np.array([made.W.todense(), made.delay.todense()]), np.random.rand()

    (first, after_first), (second, after_second) = build(seed=4), build(seed=4)
    assert_array_equal(first, second)
    assert after_first != after_second
    seed(7)
    first, second = build()[0], build()[0]
    seed(7)
    assert_array_equal(build()[0], first)
    assert not np.array_equal(first != 0, second != 0)


def test_a_function_gives_what_one_call_for_each_entry_would():
    group = cells(70)
    i, j = np.indices((70, 70))

    def built(function):
        return Connection(group, group, "g", weight=function).W.todense()

    assert_allclose(built(lambda i, j: np.exp(-abs(i - j) / 9)), np.exp(-abs(i - j) / 9))
    assert_array_equal(built(lambda i, j: 1 if i > j else 2), np.where(i > j, 1, 2))
    assert_array_equal(built(lambda i, j: np.max(j) + j), 2 * j)
    assert_array_equal(built(itertools.count().__next__).ravel(), np.arange(4900))
    assert len(np.unique(built(lambda i, j: np.random.rand() + 0 * j))) == 4900


@every_structure
def test_delays_take_five_forms(structure):
    source, target = cells(3), cells(4)
    there = WEIGHTS != 0

    def delays(delay):
        connection = Connection(source, target, "g", structure=structure, delay=True)
        connection.connect(source, target, scipy.sparse.lil_matrix(WEIGHTS), delay=delay)
        connection.compress()
        return connection.delay.todense()[there] * 1e3

    assert_allclose(delays(2 * ms), 2)
    assert_allclose(delays(0.005), 5)
    assert all(1 <= delay <= 2 for delay in delays((1 * ms, 2 * ms))) and len(set(delays((1 * ms, 2 * ms)))) == 5
    counter = itertools.count()
    assert_allclose(delays(lambda: next(counter) * ms), range(5))
    assert_allclose(delays(lambda i, j: (i + j) * ms), [1, 3, 2, 3, 5])
    assert_allclose(delays(WEIGHTS * ms / 4), WEIGHTS[there] / 4)
    assert_allclose(delays(scipy.sparse.lil_matrix(WEIGHTS / 4000)), WEIGHTS[there] / 4)


@every_structure
@pytest.mark.parametrize("compressed", [False, True])
def test_set_delays_reaches_one_block_and_bad_delays_change_nothing(structure, compressed):
    source, target = cells(3), cells(4)
    connection = DelayConnection(source, target, "g", structure=structure, weight=1, delay=1 * ms)
    if compressed:
        connection.compress()
    connection.set_delays(source[1:], target[2:], lambda i, j: (i + 2 * j) * ms)
    for delay in (
        6 * ms,
        np.nan,
        -1 * ms,
        (1 * ms, 9 * ms),
        (2 * ms, 1 * ms),
        np.zeros((2, 2)),
        lambda i, j: j * 2 * ms,
    ):
        with pytest.raises(ValueError):
            connection.delay = delay
    with pytest.raises(ValueError, match="max_delay"):
        connection.delay[0, 0] = 6 * ms
    with pytest.raises(ValueError, match="max_delay"):
        connection.delay[0, :] += 6 * ms
    assert_allclose(connection.delay.todense() * 1e3, [[1, 1, 1, 1], [1, 1, 0, 2], [1, 1, 1, 3]])


def test_weights_and_delays_must_have_the_same_entries():
    connection = DelayConnection(cells(3), cells(4), "g")
    connection[1, 1] = 1
    weights = scipy.sparse.csr_matrix(WEIGHTS)
    for delays in (WEIGHTS > 2, WEIGHTS >= 0, WEIGHTS[::-1]):
        for method in (connection.connect_from_sparse, connection.connect):
            with pytest.raises(ValueError, match="same entries"):
                method(W=weights, delay=scipy.sparse.csr_matrix(delays * 1e-4))
    assert connection.W.getnnz() == 1
    connection.delay[0, 0] = 1 * ms
    with pytest.raises(ValueError, match="same entries"):
        connection.compress()
    connection.connect_from_sparse(weights, weights * 1e-4)
    assert connection.iscompressed
    assert_allclose(connection.delay.alldata, weights.data * 1e-4)


def test_a_delay_without_synapses_gets_a_warning(logged):
    Connection(cells(3), cells(4), "g", delay=(1 * ms, 2 * ms))
    assert any("no synapses" in message for message in logged)


def test_a_table_and_a_plot_show_the_synapses():
    from matplotlib.figure import Figure

    connection = DelayConnection(cells(3), cells(4), "v")
    connection.connect_from_sparse(scipy.sparse.csr_matrix(WEIGHTS), 2 * ms)
    table = connection.to_dataframe()
    assert_array_equal(WEIGHTS[table["i"], table["j"]], table["w"])
    assert table["delay"].tolist() == [0.002] * 5
    image = connection.plot(ax=Figure().add_subplot()).images[0].get_array()
    assert_array_equal(np.ma.filled(image, 0), WEIGHTS.T)


@every_structure
def test_masked_weights_are_not_taken_for_the_values_under_the_mask(structure):
    connection = Connection(cells(3), cells(4), "g", structure=structure)
    with pytest.raises(ValueError, match="masked"):
        connection.connect(W=np.ma.masked_greater(WEIGHTS, 4))
    connection.connect(W=np.ma.masked_greater(WEIGHTS, 99))
    assert_array_equal(connection.W.todense(), WEIGHTS)


def test_a_function_that_reads_its_weights_in_turn_starts_with_the_first():
    group, values = cells(70), iter(range(70 * 70))
    connection = Connection(group, group, "g", weight=lambda i, j: next(values))
    assert_array_equal(connection.W.todense().ravel(), np.arange(70 * 70))


def test_conditions_in_a_function_add_up_as_numbers_in_a_large_matrix():
    group = cells(100)
    connection = Connection(group, group, "g", weight=lambda i, j: 0.5 * ((j == 3) + (j < 4)))
    assert_array_equal(connection.W.todense()[:, :5], [[0.5, 0.5, 0.5, 1, 0]] * 100)
