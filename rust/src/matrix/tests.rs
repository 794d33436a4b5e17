//! Each structure against a table with a cell for every pair.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::random::Stream;
use crate::storage::Dtype;

const ROWS: usize = 7;
const COLUMNS: usize = 9;

type Table = Vec<Vec<Option<f64>>>;

fn table(rows: usize, columns: usize) -> impl Strategy<Value = Table> {
    let cell = proptest::option::weighted(0.4, (-3..9).prop_map(f64::from));
    proptest::collection::vec(proptest::collection::vec(cell, columns), rows)
}

fn sparse(table: &Table) -> Sparse {
    let (mut offsets, mut indices, mut values) = (vec![0], vec![], vec![]);
    for row in table {
        for (column, value) in row.iter().enumerate().filter_map(|(column, cell)| Some((column, (*cell)?))) {
            indices.push(column as i32);
            values.push(value);
        }
        offsets.push(indices.len() as i64);
    }
    let pattern = Sparse::new(Lines::from_parts(&offsets, &indices, table[0].len()).unwrap()).unwrap();
    pattern.with_values(Array::from_slice(&values).unwrap()).unwrap()
}

fn line(matrix: &Matrix, axis: Axis, line: usize) -> Vec<(usize, f64)> {
    let (values, mut found) = (matrix.values(), Vec::new());
    matrix.each(axis, line, |index, place| found.push((index, values.get(place).unwrap()))).unwrap();
    assert_eq!(matrix.line_len(axis, line).unwrap(), found.len());
    found
}

fn assert_matches(matrix: &Matrix, table: &Table) {
    let present = |cells: Vec<Option<f64>>| -> Vec<_> {
        cells.into_iter().enumerate().filter_map(|(index, cell)| Some((index, cell?))).collect()
    };
    for (i, row) in table.iter().enumerate() {
        assert_eq!(line(matrix, Axis::Row, i), present(row.clone()));
        for (j, cell) in row.iter().enumerate() {
            assert_eq!(matrix.place(i, j).unwrap().map(|place| matrix.values().get(place).unwrap()), *cell);
        }
    }
    for j in 0..table[0].len() {
        assert_eq!(line(matrix, Axis::Column, j), present(table.iter().map(|row| row[j]).collect()));
    }
    assert_eq!(matrix.entries(), table.iter().flatten().flatten().count());
}

fn indexed(matrix: Sparse) -> Matrix {
    Matrix::Sparse(matrix.indexed(true, false).unwrap())
}

fn block() -> impl Strategy<Value = (usize, usize, Table)> {
    (0..ROWS, 0..COLUMNS).prop_flat_map(|(i, j)| {
        (Just(i), Just(j), (1..=ROWS - i, 1..=COLUMNS - j).prop_flat_map(|(rows, columns)| table(rows, columns)))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_fixed_matrix_takes_a_block_only_if_it_has_all_its_entries(
        mut model in table(ROWS, COLUMNS), minimal: bool, (row, column, part) in block(),
    ) {
        let matrix = Matrix::Sparse(sparse(&model).indexed(true, minimal).unwrap());
        let part = sparse(&part);
        let fits = part.pairs().all(|(i, j, _)| model[row + i][column + j].is_some());
        assert_eq!(matrix.write(row, column, &part).is_ok(), fits);
        for (i, j, place) in part.pairs().filter(|_| fits) {
            model[row + i][column + j] = part.values().get(place).ok();
        }
        assert_matches(&matrix, &model);
    }

    #[test]
    fn a_dense_matrix_has_every_pair((row, column, part) in block()) {
        let matrix = Matrix::Dense(Dense::zeros(Shape::new(ROWS, COLUMNS).unwrap()).unwrap());
        let (mut model, part) = (vec![vec![Some(0.0); COLUMNS]; ROWS], sparse(&part));
        matrix.write(row, column, &part).unwrap();
        part.pairs().for_each(|(i, j, place)| model[row + i][column + j] = part.values().get(place).ok());
        assert_matches(&matrix, &model);
        model.iter_mut().flatten().for_each(|cell| *cell = cell.filter(|&value| value != 0.0));
        assert_matches(&indexed(matrix.without_zeros().unwrap()), &model);
    }

    #[test]
    fn a_dynamic_matrix_follows_inserts_and_removals_and_reuses_places(
        mut model in table(ROWS, COLUMNS),
        edits in proptest::collection::vec((0..ROWS, 0..COLUMNS, proptest::option::of(1.0..2.0)), 0..200),
    ) {
        let mut matrix = Dynamic::new(&sparse(&model), Array::new(Dtype::F64, 0).unwrap(), 1.3).unwrap();
        let mut most = matrix.entries();
        for (i, j, value) in edits {
            match value {
                Some(value) => matrix.insert(i, j, value).unwrap(),
                None => assert_eq!(matrix.remove(i, j).is_ok(), model[i][j].is_some()),
            }
            model[i][j] = value;
            most = most.max(matrix.entries());
        }
        assert_eq!(matrix.places(), most);
        let matrix = Matrix::from(matrix);
        assert_matches(&matrix, &model);
        let corner = model[2..].iter().map(|row| row[1..5].to_vec()).collect();
        assert_matches(&indexed(matrix.block(2..ROWS, 1..5).unwrap()), &corner);
    }

    #[test]
    fn a_draft_follows_entries_and_blocks(
        start in proptest::option::of(table(ROWS, COLUMNS)),
        steps in proptest::collection::vec((block(), proptest::option::of((0..ROWS, 0..COLUMNS))), 0..8),
    ) {
        let mut model = start.unwrap_or(vec![vec![None; COLUMNS]; ROWS]);
        let mut draft = Draft::new(sparse(&model));
        for ((row, column, part), single) in steps {
            draft.set_block(row, column, &sparse(&part)).unwrap();
            for (cells, given) in model[row..].iter_mut().zip(&part) {
                cells[column..][..given.len()].copy_from_slice(given);
            }
            if let Some((i, j)) = single {
                assert_eq!(draft.get(i, j).unwrap(), model[i][j]);
                draft.set(i, j, 0.5).unwrap();
                model[i][j] = Some(0.5);
            }
        }
        assert_matches(&indexed(draft.matrix().unwrap()), &model);
    }

    #[test]
    fn sampling_keeps_the_pattern_and_takes_the_values(pattern in table(ROWS, COLUMNS), given in table(ROWS, COLUMNS)) {
        let pick = |(cell, value): (&Option<f64>, &Option<f64>)| cell.map(|_| value.unwrap_or(0.0));
        let model = pattern.iter().zip(&given).map(|(cells, row)| cells.iter().zip(row).map(pick).collect()).collect();
        assert_matches(&indexed(sparse(&given).sampled(&sparse(&pattern)).unwrap()), &model);
    }
}

#[test]
fn unsound_rows_are_refused() {
    for (offsets, indices) in [(&[0, 3][..], &[0, 1][..]), (&[0, 2], &[1, 1]), (&[0, 1], &[4]), (&[0, 1], &[-1])] {
        assert!(Lines::from_parts(offsets, indices, 4).is_err());
    }
}

#[test]
fn random_rows_are_sound_and_as_full_as_asked() {
    let shape = Shape::new(3000, 200).unwrap();
    let matrix = Sparse::random(&Stream::new(1, 0), shape, 0.1).unwrap();
    assert!(matrix.entries().abs_diff(60_000) < 5 * 232);
    assert!(matrix.pairs().map(|(i, j, _)| (i, j)).is_sorted_by(|a, b| a < b));
    assert!(matrix.rows().occurrences().unwrap().iter().all(|count| count.abs_diff(300) < 5 * 17));
    let fixed = Sparse::random_columns(&Stream::new(1, 0), shape, 30).unwrap();
    assert!(fixed.pairs().map(|(i, j, _)| (i, j)).is_sorted_by(|a, b| a < b));
    assert_eq!(fixed.rows().occurrences().unwrap(), [30; 200]);
}
