import copy
import gc
import pickle

import numpy as np
import pytest
import scipy.sparse
from brianrs import (
    DenseConnectionMatrix,
    DenseConnectionVector,
    DenseConstructionMatrix,
    DynamicConnectionMatrix,
    DynamicConstructionMatrix,
    SparseConnectionMatrix,
    SparseConnectionVector,
    SparseConstructionMatrix,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

WEIGHTS = np.array([[0, 2.0, 0, 3], [0, 0, 0, 0], [5, 7, 0, 11]])
RUNNING = [DenseConnectionMatrix, SparseConnectionMatrix, DynamicConnectionMatrix]
BUILDING = [DenseConstructionMatrix, SparseConstructionMatrix, DynamicConstructionMatrix]
FORMATS = ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"]

rows, columns, values = st.integers(0, 2), st.integers(0, 3), st.integers(1, 99).map(float)
edits = st.tuples(st.sampled_from(["set", "remove", "row", "column", "block", "all"]), rows, columns, values)


@pytest.mark.parametrize("kind", RUNNING)
@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.lists(edits, max_size=25))
def test_a_matrix_follows_a_dense_model(kind, steps):
    matrix, model = kind(WEIGHTS), WEIGHTS.copy()
    exists = np.full((3, 4), True) if kind is DenseConnectionMatrix else WEIGHTS != 0
    for action, i, j, x in steps:
        if action == "set" and (exists[i, j] or kind is DynamicConnectionMatrix):
            matrix[i, j] = model[i, j] = x
            exists[i, j] = True
        elif action == "set":
            with pytest.raises(ValueError, match="no entry"):
                matrix[i, j] = x
        elif action == "remove" and kind is DynamicConnectionMatrix and exists[i, j]:
            matrix.remove(i, j)
            exists[i, j] = False
        elif action == "remove":
            with pytest.raises((ValueError, NotImplementedError)):
                matrix.remove(i, j)
        elif action == "row":
            matrix[i, :] = model[i, :] = x + np.arange(4)
        elif action == "column":
            matrix[:, j] = matrix[:, j] + x * np.arange(3)
            model[:, j] += x * np.arange(3)
        elif action == "block":
            matrix[i:, : j + 1] = model[i:, : j + 1] = x
        else:
            matrix[:] = model[:] = x
        model *= exists
    matrix[:] = np.asarray(matrix)
    assert_array_equal(matrix.todense(), model)
    assert_array_equal([row.todense() for row in matrix.get_rows(range(3))], model)
    assert_array_equal([column.todense() for column in matrix.get_cols(range(4))], model.T)
    assert [[matrix[i, j] for j in range(4)] for i in range(3)] == model.tolist()
    assert matrix.getnnz() == np.count_nonzero(model)


@pytest.mark.parametrize("kind", BUILDING)
def test_a_construction_matrix_takes_every_kind_of_assignment(kind):
    matrix, model = kind((5, 6)), np.zeros((5, 6))
    for key, value in [
        (np.s_[1:4, 2:6], WEIGHTS),
        (np.s_[0, :], np.arange(6.0)),
        (np.s_[:, 1], 4.0),
        (np.s_[-1, -1], 8.0),
        (np.s_[[0, 4], [0, 2]], [6.0, 7.0]),
        (np.s_[::2, 3], 9.0),
    ]:
        matrix[key] = model[key] = value
    matrix[2:5, 0:4], model[2:5, 0:4] = scipy.sparse.csr_array(WEIGHTS), WEIGHTS
    matrix[0, :] = matrix[0, :] * 2
    model[0] *= 2
    assert_array_equal(matrix.todense(), model)
    running = matrix.connection_matrix()
    running[0, 1] = -1
    assert matrix[0, 1] == model[0, 1]
    assert type(running) is RUNNING[BUILDING.index(kind)]


def test_slices_of_a_sparse_matrix_read_like_those_of_an_array():
    for matrix in (
        SparseConstructionMatrix(WEIGHTS),
        SparseConnectionMatrix(WEIGHTS),
        DynamicConnectionMatrix(WEIGHTS),
    ):
        for key in (np.s_[2, 1:], np.s_[1:, 3], np.s_[1:, :2], np.s_[:, :], np.s_[::2, :], np.s_[:, -1], 2):
            assert_array_equal(matrix[key].todense(), WEIGHTS[key])


@pytest.mark.parametrize("kind", RUNNING + BUILDING)
def test_matrices_come_from_and_go_to_every_scipy_format(kind):
    for name in FORMATS:
        for family in ("matrix", "array"):
            matrix = kind(getattr(scipy.sparse, f"{name}_{family}")(WEIGHTS))
            assert_array_equal(matrix.todense(), WEIGHTS)
        back = getattr(matrix, f"to{name}")()
        assert back.format == name
        assert_array_equal(back.toarray(), WEIGHTS)


def test_unsorted_and_repeated_entries_are_summed_and_the_original_is_left_alone():
    given = scipy.sparse.csr_matrix(([1.0, 2, 4], [2, 0, 2], [0, 3]), shape=(1, 3))
    assert_array_equal(SparseConnectionMatrix(given).alldata, [2, 5])
    assert_array_equal(given.indices, [2, 0, 2])


def test_a_scipy_matrix_with_a_column_out_of_range_is_refused():
    given = scipy.sparse.csc_matrix(WEIGHTS)
    given.indices[0] = 99
    with pytest.raises(ValueError):
        SparseConnectionMatrix(given)


@pytest.mark.parametrize("minimal", [False, True])
def test_the_sparse_layout_is_that_of_scipy(minimal):
    matrix = SparseConnectionMatrix(WEIGHTS, use_minimal_indices=minimal)
    by_rows, by_columns = scipy.sparse.csr_array(WEIGHTS), scipy.sparse.csc_array(WEIGHTS)
    assert_array_equal(matrix.rowind, by_rows.indptr)
    assert_array_equal(np.concatenate(matrix.rowj), by_rows.indices)
    assert_array_equal(np.concatenate(matrix.coli), by_columns.indices)
    assert_array_equal(matrix.alldata[np.concatenate(matrix.coldataindices)], by_columns.data)
    assert matrix.allj.itemsize == matrix.coli[0].itemsize == (2 if minimal else 4)
    with pytest.raises(ValueError, match="read-only"):
        matrix.allj[0] = 0


def test_minimal_indices_widen_where_the_neurons_need_it():
    matrix = SparseConnectionMatrix(scipy.sparse.coo_array(([4.0], ([1], [70_000]))), use_minimal_indices=True)
    assert (matrix.allj.tolist(), matrix.coli[70_000].tolist(), matrix[1, 70_000]) == ([70_000], [1], 4)


def test_value_arrays_are_live_views():
    matrix = SparseConnectionMatrix(WEIGHTS)
    everything, row = matrix.alldata, matrix.get_row(0)
    matrix.rowdata[2] *= 2
    row += 1
    matrix.alldata[0] = -1
    assert everything.tolist() == [-1, 4, 10, 14, 22]
    assert matrix[0, 0:].todense().tolist() == [0, -1, 0, 4]


def test_a_view_is_safe_after_growth_and_deletion():
    matrix = DynamicConnectionMatrix(WEIGHTS, nnzmax=5, dynamic_array_const=1.5)
    view = matrix.alldata
    matrix.insert(1, 1, 13)
    assert matrix.nnzmax == len(matrix.alldata) == 8
    del matrix
    gc.collect()
    assert view.tolist() == [2, 3, 5, 7, 11]


def test_a_dynamic_matrix_reuses_freed_places():
    matrix = DynamicConnectionMatrix(WEIGHTS)
    matrix.remove(0, 3)
    matrix.insert(1, 0, 13)
    assert (matrix.nnzmax, matrix.rowdataind[1].tolist(), matrix.coldataind[0].tolist()) == (5, [1], [1, 2])
    assert (matrix.rowj[0].tolist(), matrix.coli[0].tolist()) == ([1], [1, 2])
    matrix[:] = np.arange(1.0, 6)
    assert matrix.tocsr().data.tolist() == [1, 2, 3, 4, 5]


def test_wrong_writes_change_nothing():
    matrix = SparseConnectionMatrix(WEIGHTS, column_access=False)
    for error, action in [
        (TypeError, lambda: matrix.get_col(1)),
        (TypeError, lambda: matrix.set_col(1, 1.0)),
        (TypeError, lambda: matrix.coli),
        (ValueError, lambda: matrix.set_row(0, [1.0, 2])),
        (ValueError, lambda: matrix.set_row(0, matrix.get_row(2))),
        (ValueError, lambda: matrix.__setitem__(slice(None), np.ones(4))),
        (IndexError, lambda: matrix.set_element(3, 0, 1.0)),
        (TypeError, lambda: matrix.set_element(0, 1, "much")),
        (TypeError, lambda: matrix.set_element(0.5, 1, 1.0)),
        (NotImplementedError, lambda: matrix.insert(0, 0, 1.0)),
    ]:
        with pytest.raises(error):
            action()
    assert_array_equal(matrix.todense(), WEIGHTS)


def test_sparse_vectors_keep_their_indices_in_arithmetic():
    row, dense = SparseConnectionMatrix(WEIGHTS).get_row(0), np.array([10.0, 20, 30, 40])
    for result, expected in [
        (dense - row, [18, 37]),
        (DenseConnectionVector(dense) / row, [10, 40 / 3]),
        (row * row + 1, [5, 10]),
        (np.clip(-row, -2.5, 0), [-2, -2.5]),
        (row > 2, [False, True]),
        (row.copy(), [2, 3]),
        (pickle.loads(pickle.dumps(row)), [2, 3]),
    ]:
        assert isinstance(result, SparseConnectionVector)
        assert (result.n, result.ind.tolist(), result.tolist()) == (4, [1, 3], expected)
    assert row.sum() == 5
    with pytest.raises(ValueError, match="different indices"):
        row + SparseConnectionVector(4, [0, 1], [1.0, 1.0])


@pytest.mark.parametrize("kind", RUNNING + BUILDING)
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda matrix: pickle.loads(pickle.dumps(matrix))])
def test_a_copy_is_a_matrix_of_its_own(kind, duplicate):
    matrix = kind(WEIGHTS)
    twin = duplicate(matrix)
    twin[0, 1] = 9
    assert type(twin) is kind
    assert_array_equal(matrix.todense(), WEIGHTS)
    assert_array_equal(twin.todense(), np.where(WEIGHTS == 2, 9, WEIGHTS))
