//! Clarabel, which minimizes `x'Px / 2 + q'x` subject to `b - A x in K`.
//!
//! Its statuses only say which vectors to look at: every claim is checked against the program as written, and a solve
//! that proves too little is tried again in other units and with other settings.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::proof::{FEASIBLE, Judge};
use super::scaling::Units;
use super::{Cone, Limit, Outcome, Point, Program};
use crate::error::{Error, ErrorKind, Result};

#[cfg(feature = "sdp")]
#[link(name = "lapack")]
#[link(name = "blas")]
#[allow(unsafe_code)] // SAFETY: the block declares nothing; it only names the libraries to link.
unsafe extern "C" {}

/// Each step factorizes a dense block of the order squared, which takes gigabytes past this.
const LARGEST_MATRIX: usize = 130;
/// The relative error at which no further attempt is made, and that up to which a solve counts as optimal.
const ACCURATE: f64 = 1e-6;
const ACCEPTABLE: f64 = 5e-5;

#[derive(Clone, Copy)]
enum Care {
    Usual,
    /// Less regularization and tighter tolerances, for solutions of very mixed sizes.
    Precise,
    /// More regularization and shorter steps, for programs with no interior.
    Cautious,
}

pub(super) fn solve(program: &Program, limit: &Limit) -> Result<Outcome> {
    program.cones().try_for_each(|(cone, _)| translate(cone).map(drop))?;
    if program.has_crossed_bounds() {
        return Ok(Outcome::Infeasible { certificate: Some(vec![0.0; program.rows()]) });
    }
    let (natural, written) = (Units::natural(program), Units::as_written(program));
    let judge = Judge { program, units: &natural };
    let (first, second) = if natural.are_moderate() { (&written, &natural) } else { (&natural, &written) };
    let attempts = [(first, Care::Usual), (second, Care::Usual), (first, Care::Precise), (first, Care::Cautious)];

    let mut best: Option<Candidate> = None;
    let mut status = SolverStatus::Unsolved;
    for (units, care) in attempts {
        let Some(form) = Form::new(program, units) else {
            return Ok(Outcome::Infeasible { certificate: violated_constant_row(program) });
        };
        if limit.stopped().is_some() {
            break;
        }
        let (mut x, z);
        (status, x, z) = form.solve(care, limit)?;
        match status {
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
                if best.is_none() && judge.proves_infeasible(&z) {
                    return Ok(Outcome::Infeasible { certificate: Some(z) });
                }
            }
            SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => {
                if judge.proves_ray(&mut x) {
                    return confirm_unbounded(program, x, limit);
                }
            }
            _ => best = best.into_iter().chain(Candidate::new(judge, x, z)).min_by(|a, b| a.error.total_cmp(&b.error)),
        }
        if best.as_ref().is_some_and(Candidate::is_accurate) {
            break;
        }
    }
    match best {
        Some(best) => Ok(best.into_outcome()),
        None if limit.stopped().is_some() => Ok(Outcome::UNKNOWN),
        None => Err(Error::new(
            ErrorKind::Solver,
            format!(
                "Clarabel found neither a feasible point nor a proof that there is none (its last status: {status:?}); \
                 the model may be badly scaled, barely feasible, or have an optimum that is not attained"
            ),
        )),
    }
}

/// A ray proves unboundedness only together with a feasible point.
fn confirm_unbounded(program: &Program, ray: Vec<f64>, limit: &Limit) -> Result<Outcome> {
    Ok(match solve(&program.without_objective(), limit)? {
        Outcome::Optimal { .. } | Outcome::Stopped { best: Some(_), .. } => Outcome::Unbounded { ray: Some(ray) },
        infeasible @ Outcome::Infeasible { .. } => infeasible,
        _ => Outcome::UNKNOWN,
    })
}

/// A feasible point with the bound that its duals prove.
pub(super) struct Candidate {
    point: Point,
    bound: f64,
    /// The larger of the relative gap and ten times the relative infeasibility.
    error: f64,
}

impl Candidate {
    pub fn new(judge: Judge, mut x: Vec<f64>, z: Vec<f64>) -> Option<Self> {
        let program = judge.program;
        for (j, x) in x.iter_mut().enumerate().filter(|pair| !pair.1.is_nan()) {
            *x = x.max(program.lower[j]).min(program.upper[j]);
        }
        let infeasibility = judge.infeasibility(&x);
        let (objective, (bound, excused)) = (program.objective(&x), judge.bound(&x, &z));
        let size = objective.abs().max(judge.units.objective.min(1.0) * 0.1).max(judge.units.objective * 1e-4);
        let error = ((objective - bound).abs() / size).max(10.0 * infeasibility);
        // Residuals are charged over a move the size of the point, which says little unless they have converged.
        let is_trusted = excused <= size * if error <= ACCEPTABLE { 1e-5 } else { 1e-7 } && error <= 1e-3;
        let (bound, error) = if is_trusted { (bound, error) } else { (f64::NEG_INFINITY, error.max(2.0 * ACCEPTABLE)) };
        let point = Point { x, objective, duals: Some(z) };
        (infeasibility <= FEASIBLE).then_some(Self { point, bound: bound.min(objective), error })
    }

    pub fn is_accurate(&self) -> bool {
        self.error <= ACCURATE
    }

    pub fn into_outcome(self) -> Outcome {
        if self.error <= ACCEPTABLE {
            return Outcome::Optimal { point: self.point, bound: self.bound };
        }
        Outcome::Stopped { best: Some(Point { duals: None, ..self.point }), bound: self.bound }
    }
}

fn translate(cone: Cone) -> Result<SupportedConeT<f64>> {
    Ok(match cone {
        Cone::Zero(rows) => SupportedConeT::ZeroConeT(rows),
        Cone::Nonnegative(rows) | Cone::SecondOrder(rows @ 1) => SupportedConeT::NonnegativeConeT(rows),
        Cone::SecondOrder(rows) => SupportedConeT::SecondOrderConeT(rows),
        Cone::Exponential => SupportedConeT::ExponentialConeT(),
        Cone::Power(weight) => SupportedConeT::PowerConeT(weight),
        Cone::Semidefinite(order) if order > LARGEST_MATRIX && cfg!(feature = "sdp") => {
            let message = format!("a semidefinite matrix of order {order} is past the limit of {LARGEST_MATRIX}");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        #[cfg(feature = "sdp")]
        Cone::Semidefinite(order) => SupportedConeT::PSDTriangleConeT(order),
        #[cfg(not(feature = "sdp"))]
        Cone::Semidefinite(_) => {
            return Err(Error::unsupported(
                "this needs a semidefinite cone: run `apt-get install libopenblas-dev` and enable hedgerow's `sdp` feature",
            ));
        }
    })
}

fn is_fixed(program: &Program, j: usize) -> bool {
    program.lower[j] >= program.upper[j]
}

/// For rows that mention only fixed variables, their values and whether those lie in the cone.
fn constant_block(program: &Program, cone: Cone, rows: std::ops::Range<usize>) -> Option<(Vec<f64>, bool)> {
    let entries = rows.clone().flat_map(|row| program.entries(row));
    entries.clone().all(|(j, _)| is_fixed(program, j)).then(|| {
        let size = entries.map(|(j, value)| (value * program.lower[j]).abs()).fold(1e-3, f64::max);
        let values: Vec<f64> = rows.map(|row| program.row_value(row, &program.lower)).collect();
        let holds = cone.violation(&values) <= 1e-9 * size;
        (values, holds)
    })
}

/// The certificate that a linear row of fixed variables gives when it fails.
fn violated_constant_row(program: &Program) -> Option<Vec<f64>> {
    program.blocks().filter(|block| block.0.is_linear()).find_map(|(cone, rows)| {
        let (values, _) = constant_block(program, cone, rows.clone()).filter(|block| !block.1)?;
        let mut z = vec![0.0; program.rows()];
        z[rows.start] = -values[0].signum();
        Some(z)
    })
}

/// The program in the given units, less its fixed variables and constant rows, with its bounds as rows.
struct Form<'a> {
    program: &'a Program,
    units: &'a Units,
    free: Vec<usize>,
    /// Each variable's place in `free`.
    places: Vec<Option<usize>>,
    rows: Vec<usize>,
    cones: Vec<Cone>,
}

impl<'a> Form<'a> {
    /// `None` when constant rows fail.
    fn new(program: &'a Program, units: &'a Units) -> Option<Self> {
        let free: Vec<usize> = (0..program.variables()).filter(|&j| !is_fixed(program, j)).collect();
        let mut places = vec![None; program.variables()];
        free.iter().enumerate().for_each(|(place, &j)| places[j] = Some(place));
        let (mut rows, mut cones) = (Vec::new(), Vec::new());
        for (cone, span) in program.blocks() {
            match constant_block(program, cone, span.clone()) {
                Some((_, true)) => continue,
                Some((_, false)) => return None,
                None => rows.extend(span),
            }
            match (cones.last_mut(), cone) {
                (Some(Cone::Zero(rows)), Cone::Zero(_)) | (Some(Cone::Nonnegative(rows)), Cone::Nonnegative(_)) => {
                    *rows += 1;
                }
                _ => cones.push(cone),
            }
        }
        Some(Self { program, units, free, places, rows, cones })
    }

    /// `A` and `b`.
    fn constraints(&self) -> (CscMatrix<f64>, Vec<f64>) {
        let Self { program, units, .. } = self;
        let (mut starts, mut columns, mut values, mut sides) = (vec![0], Vec::new(), Vec::new(), Vec::new());
        for &row in &self.rows {
            let mut side = program.constants[row];
            for (j, value) in program.entries(row) {
                if let Some(place) = self.places[j] {
                    columns.push(place);
                    values.push(-value * units.variables[j] / units.rows[row]);
                } else {
                    side += value * program.lower[j];
                }
            }
            sides.push(side / units.rows[row]);
            starts.push(values.len());
        }
        for (place, &j) in self.free.iter().enumerate() {
            for (sign, end) in [(-1.0, program.lower[j]), (1.0, program.upper[j])] {
                if end.is_finite() {
                    let side = sign * end / units.variables[j];
                    let size = side.abs().max(1e3) / 1e3;
                    columns.push(place);
                    values.push(sign / size);
                    sides.push(side / size);
                    starts.push(values.len());
                }
            }
        }
        let transpose = CscMatrix::new(self.free.len(), sides.len(), starts, columns, values);
        (transpose.t().into(), sides)
    }

    /// The upper triangle of `P`, and `q`.
    fn objective(&self) -> (CscMatrix<f64>, Vec<f64>) {
        let Self { program, units, .. } = self;
        let mut cost = program.cost.clone();
        let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for &(i, j, value) in &program.quadratic {
            match (self.places[i], self.places[j]) {
                (Some(row), Some(column)) => {
                    rows.push(row.min(column));
                    columns.push(row.max(column));
                    let twice = if i == j { 2.0 } else { 1.0 };
                    values.push(twice * value * units.variables[i] * units.variables[j] / units.objective);
                }
                (Some(_), None) => cost[i] += value * program.lower[j],
                (None, _) => cost[j] += value * program.lower[i],
            }
        }
        let size = self.free.len();
        let cost = self.free.iter().map(|&j| cost[j] * units.variables[j] / units.objective).collect();
        (CscMatrix::new_from_triplets(size, size, rows, columns, values), cost)
    }

    /// The status, and the primal and dual vectors in the program's own units.
    fn solve(&self, care: Care, limit: &Limit) -> Result<(SolverStatus, Vec<f64>, Vec<f64>)> {
        let Self { program, units, .. } = self;
        let (mut x, mut z) = (program.lower.clone(), vec![0.0; program.rows()]);
        if self.free.is_empty() {
            return Ok((SolverStatus::Solved, x, z));
        }
        let ((curvature, cost), (matrix, sides)) = (self.objective(), self.constraints());
        let bounds = Cone::Nonnegative(sides.len() - self.rows.len());
        let cones: Vec<_> = self.cones.iter().copied().chain([bounds]).map(translate).collect::<Result<_>>()?;
        let mut solver = DefaultSolver::new(&curvature, &cost, &matrix, &sides, &cones, settings(care, units))
            .map_err(|error| Error::new(ErrorKind::Solver, format!("Clarabel refused the program: {error}")))?;
        let limit = limit.clone();
        solver.set_termination_callback(move |_: &DefaultInfo<f64>| limit.stopped().is_some());
        solver.solve();
        for (&j, value) in self.free.iter().zip(&solver.solution.x) {
            x[j] = value * units.variables[j];
        }
        for (&row, value) in self.rows.iter().zip(&solver.solution.z) {
            z[row] = value * units.objective / units.rows[row];
        }
        Ok((solver.solution.status, x, z))
    }
}

fn settings(care: Care, units: &Units) -> DefaultSettings<f64> {
    let usual = DefaultSettings {
        verbose: false,
        tol_gap_abs: (1e-9 / units.objective).clamp(1e-12, 1e-9),
        tol_gap_rel: 1e-9,
        tol_feas: 1e-9,
        max_threads: 1,
        // The completed duals of a decomposed matrix need not lie in the cone.
        #[cfg(feature = "sdp")]
        chordal_decomposition_enable: false,
        ..DefaultSettings::default()
    };
    match care {
        Care::Usual => usual,
        Care::Precise => DefaultSettings {
            tol_gap_abs: 1e-13,
            tol_gap_rel: 1e-13,
            tol_feas: 1e-13,
            tol_infeas_abs: 1e-12,
            tol_infeas_rel: 1e-12,
            static_regularization_constant: 1e-11,
            iterative_refinement_max_iter: 30,
            iterative_refinement_stop_ratio: 1.5,
            ..usual
        },
        Care::Cautious => DefaultSettings {
            static_regularization_constant: 1e-7,
            max_step_fraction: 0.85,
            equilibrate_enable: false,
            max_iter: 400,
            ..usual
        },
    }
}
