//! Data of every supported type is read alike.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ops::Index;
use std::sync::Arc;

use hedgerow::nalgebra::{DMatrix, DVector, Matrix2x3, RowDVector};
use hedgerow::nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};
use hedgerow::prelude::*;
use hedgerow::{Data, Dimensions};

use crate::language::states;
use crate::stating_errors::refused;

/// Reads `[[1, 0, 2], [0, 3, 4]]` whole, by element and by slice.
macro_rules! reads_matrix {
    ($($matrix:expr),*) => {$({
        let a = $matrix;
        let m = model! {
            var x[3];
            a * x <= [a[0, 2], a[1][1]];
            dot(a[1, ..], x) + dot(a[.., 2], x[..2]) + dot(a[0], x) >= sum(a[.., 1..]);
        }?;
        states(&m, "var x[3];\n x[0] + 2 * x[2] <= 2;\n 3 * x[1] + 4 * x[2] <= 3;\n 3 * x[0] + 7 * x[1] + 6 * x[2] >= 9;");
        assert_eq!(model! { var x; x <= a[2, 0]; }.unwrap_err().kind(), ErrorKind::Index);
        assert_eq!(model! { var x; x <= a[0, 3]; }.unwrap_err().kind(), ErrorKind::Index);
    })*};
}

#[test]
fn every_kind_of_matrix() -> Result<(), Error> {
    let rows = [[1, 0, 2], [0, 3, 4]];
    let dense = DMatrix::from_fn(2, 3, |i, j| f64::from(rows[i][j]));
    let triplets = CooMatrix::from(&dense);
    let nested: Vec<Vec<f32>> = rows.iter().map(|row| row.iter().map(|&entry| entry as f32).collect()).collect();
    reads_matrix!(rows, &rows[..], &nested, Arc::new(nested.clone()), [&rows[0][..], &rows[1][..]]);
    reads_matrix!(&dense, dense.view((0, 0), (2, 3)), Matrix2x3::new(1_u8, 0, 2, 0, 3, 4));
    reads_matrix!(CsrMatrix::from(&triplets), CscMatrix::from(&triplets), &triplets);
    #[cfg(feature = "ndarray")]
    reads_matrix!(hedgerow::ndarray::arr2(&rows));
    Ok(())
}

#[test]
fn vectors_maps_and_other_index_types() -> Result<(), Error> {
    struct Doubling([f64; 2]);

    impl Index<char> for Doubling {
        type Output = f64;

        fn index(&self, letter: char) -> &f64 {
            &self.0[usize::from(letter == 'b')]
        }
    }

    let (column, row) = (DVector::from_vec(vec![1.0, 2.0]), RowDVector::from_vec(vec![3.0, 4.0]));
    let (queue, own) = (VecDeque::from([5, 6]), Doubling([7.0, 8.0]));
    let by_name = BTreeMap::from([(String::from("a"), vec![9, 10])]);
    let (by_pair, cube) = (HashMap::from([((1, 'x'), 11.0)]), vec![DMatrix::from_element(1, 2, 12.0)]);
    let m = model! {
        var x[2];
        x <= [column[1] + row[1] + queue[1] + own['b'], by_name["a"][1] + by_pair[1, 'x'] + by_pair[&(1, 'x')]];
        row * x + dot(row, x) <= cube[0, 0, 1] + cube[0][(0, 1)] + sum(by_name["a", ..]);
    }?;
    states(&m, "var x[2];\n x[0] <= 20;\n x[1] <= 32;\n 6 * x[0] + 8 * x[1] <= 43;");
    Ok(())
}

#[test]
fn a_sparse_matrix_costs_only_its_nonzeros() -> Result<(), Error> {
    let n = 200_000;
    let identity = CsrMatrix::<f64>::identity(n);
    let m = model! { var x[n]; identity * x <= 1; minimize quad_form(x, identity); }?;
    assert_eq!(m.size().nonzeros, n);
    Ok(())
}

#[test]
fn empty_data_and_ranges_state_nothing() -> Result<(), Error> {
    let (rows, limits): (Vec<Vec<f64>>, Vec<f64>) = (Vec::new(), Vec::new());
    let m = model! {
        var x[2];
        var none[0] >= limits;
        rows * x <= limits;
        x[i] <= 1 for i in 0..rows.len();
        x[0] + sum(none) + sum(x[i] for i in 0..rows.len()) + norm2(none) + sum(x[2..]) + quad_form(none, rows) <= 1;
    }?;
    states(&m, "var x[2];\n x[0] <= 1;");
    Ok(())
}

#[test]
fn ragged_rows_behind_a_wrapper_are_a_shape_error() -> Result<(), Error> {
    struct Wrapper<D>(D);

    impl<D: Data> Data for Wrapper<D> {
        fn dimensions(&self) -> Dimensions {
            self.0.dimensions()
        }

        fn entry(&self, row: usize, column: usize) -> f64 {
            self.0.entry(row, column)
        }
    }

    reads_matrix!(Wrapper(vec![vec![1, 0, 2], vec![0, 3, 4]]));
    for lengths in [[2, 1], [1, 2], [2, 0], [0, 2]] {
        let table = Wrapper(lengths.map(|length| vec![1.0; length]).to_vec());
        refused(model! { var x; x <= sum(table); }, ErrorKind::Shape, &["`table`", "ragged"]);
        refused(model! { var x; x <= table[1, 0]; }, ErrorKind::Shape, &["ragged"]);
        refused(model! { var x; forall u in Set::hull(&table) { x <= sum(u); } }, ErrorKind::Shape, &["ragged"]);
    }
    let cube = Wrapper([[[1.0; 2]; 2]; 2]);
    refused(model! { var x; x <= sum(cube); }, ErrorKind::Shape, &["`cube`", "dimensions"]);
    Ok(())
}
