//! Assertions on answers, and small random two-stage models with optima from brute force.

use hedgerow::nalgebra::{DMatrix, DVector};
use hedgerow::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

#[track_caller]
pub fn close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-5 * expected.abs().max(1.0), "found {found}, expected {expected}");
}

#[track_caller]
pub fn at_most(lower: f64, upper: f64) {
    assert!(lower <= upper + 1e-5 * upper.abs().max(1.0), "{lower} is above {upper}");
}

/// The objective and the bound hold `optimum` between them, and the answer passes its check.
#[track_caller]
pub fn brackets(solution: &Solution, optimum: f64) {
    let (objective, bound) = (solution.objective(), solution.bound());
    at_most(objective.min(bound), optimum);
    at_most(optimum, objective.max(bound));
    let check = solution.verify().expect("a check");
    assert!(check.max_violation() <= 1e-5 * optimum.abs().max(1.0), "{check}");
}

#[track_caller]
pub fn optimal_by(model: &impl AsRef<Model>, method: Method, optimum: f64) -> Solution {
    let solution = match model.as_ref().solve_with(Options::new().method(method).threads(1)) {
        Ok(solution) => solution,
        Err(error) => panic!("{method}: {error:?}"),
    };
    assert_eq!(solution.status(), Status::Optimal, "{method}: {solution:?}, where the optimum is {optimum}");
    brackets(&solution, optimum);
    solution
}

#[track_caller]
pub fn optimal(model: &impl AsRef<Model>, optimum: f64) -> Solution {
    optimal_by(model, Method::Auto, optimum)
}

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Whole numbers make ties and degenerate vertices.
    pub fn matrix(&mut self, rows: usize, columns: usize, least: i32, most: i32) -> DMatrix<f64> {
        DMatrix::from_fn(rows, columns, |_, _| f64::from(self.0.random_range(least..=most)))
    }

    pub fn vector(&mut self, length: usize, least: i32, most: i32) -> DVector<f64> {
        self.matrix(length, 1, least, most).column(0).into_owned()
    }
}

/// The vertices of `rows * u <= sides`, from every choice of tight rows.
pub fn vertices(rows: &DMatrix<f64>, sides: &DVector<f64>) -> Vec<DVector<f64>> {
    let mut found = Vec::<DVector<f64>>::new();
    for choice in (0u32..1 << rows.nrows()).filter(|choice| choice.count_ones() as usize == rows.ncols()) {
        let tight: Vec<usize> = (0..rows.nrows()).filter(|row| choice >> row & 1 == 1).collect();
        let square = rows.select_rows(&tight);
        let point =
            (square.determinant().abs() > 1e-9).then(|| square.lu().solve(&sides.select_rows(&tight))).flatten();
        let is_new = |point: &DVector<f64>| {
            (rows * point - sides).max() <= 1e-9 && found.iter().all(|known| (known - point).amax() > 1e-9)
        };
        found.extend(point.filter(is_new));
    }
    found
}

/// `min c'x + max min d'y` with `(a + u[0] tilt) x + b y >= h + f u`, `y >= 0`, over `-1 <= u <= 1` cut by two rows.
pub struct TwoStage {
    pub c: DVector<f64>,
    pub d: DVector<f64>,
    pub a: DMatrix<f64>,
    pub tilt: DMatrix<f64>,
    pub b: DMatrix<f64>,
    pub h: DVector<f64>,
    pub f: DMatrix<f64>,
    pub rows: DMatrix<f64>,
    pub sides: DVector<f64>,
}

impl TwoStage {
    /// With `is_complete`, every plan has a recourse in every scenario.
    pub fn new(seed: u64, parameters: usize, is_complete: bool) -> Self {
        let mut random = Random::new(seed);
        let (mut rows, mut sides) =
            (DMatrix::zeros(2 * parameters + 2, parameters), DVector::repeat(2 * parameters + 2, 1.0));
        (0..2 * parameters).for_each(|row| rows[(row, row / 2)] = if row % 2 == 0 { 1.0 } else { -1.0 });
        rows.rows_mut(2 * parameters, 2).copy_from(&random.matrix(2, parameters, -2, 2));
        sides.rows_mut(2 * parameters, 2).copy_from(&random.vector(2, 1, 3));
        let mut b = random.matrix(4, 3, -2, 3);
        if is_complete {
            b.set_column(0, &random.vector(4, 1, 2));
        }
        let (c, d, a, tilt) =
            (random.vector(2, 1, 6), random.vector(3, 1, 5), random.matrix(4, 2, -1, 3), random.matrix(4, 2, -1, 1));
        Self {
            c,
            d,
            a,
            tilt: tilt * (seed % 2) as f64,
            b,
            h: random.vector(4, -2, 4),
            f: random.matrix(4, parameters, -3, 3),
            rows,
            sides,
        }
    }

    pub fn model(&self, set: &Set) -> Model {
        let Self { c, d, a, tilt, b, h, f, .. } = self;
        let m = model! {
            var x[2] in 0..=5;
            forall u in set {
                exists y[3](u) >= 0;
                minimize dot(c, x) + dot(d, y);
                a * x + u[0] * (tilt * x) + b * y >= h + f * u;
            }
        };
        m.expect("a model").into_model()
    }

    pub fn polytope(&self) -> Set {
        Set::polytope(&self.rows, &self.sides)
    }

    /// The optimum over these scenarios, as one linear program in another solver. `None` if it is infeasible.
    pub fn optimum(&self, scenarios: &[DVector<f64>]) -> Option<f64> {
        let Self { c, d, a, tilt, b, h, f, .. } = self;
        let m = model! {
            var x[2] in 0..=5;
            var y[scenarios.len(), 3] >= 0;
            var worst;
            minimize dot(c, x) + worst;
            for (k, u) in scenarios.iter().enumerate() {
                worst >= dot(d, y[k, ..]);
                a * x + u[0] * (tilt * x) + b * y[k, ..] >= h + f * u;
            }
        };
        feasible(m.and_then(|m| m.solve_with(Options::new().backend(Backend::Microlp))))
            .map(|solution| solution.objective())
    }
}

/// `None` for `Infeasible`.
#[track_caller]
pub fn feasible(solved: Result<Solution, Error>) -> Option<Solution> {
    match solved {
        Ok(solution) => Some(solution),
        Err(error) if error.kind() == ErrorKind::Infeasible => None,
        Err(error) => panic!("{error:?}"),
    }
}
