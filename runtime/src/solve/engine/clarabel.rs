//! Clarabel, which takes every cone. It minimizes `x'Px / 2 + q'x` subject to `b - A x in K`.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::{Ending, Engine, FEWEST_STEPS, Proposal, guarded};
use crate::deadline::Instant;
use crate::error::{Error, ErrorKind, Result};
use crate::solve::{Cone, Control, Program};
use crate::tolerance::{Accuracy, ENGINE};

#[cfg(feature = "sdp")]
#[link(name = "lapack")]
#[link(name = "blas")]
#[allow(unsafe_code)] // SAFETY: the block declares nothing; it only names the libraries to link.
unsafe extern "C" {}

/// Each step factorizes a dense block of the order squared, which takes gigabytes past this.
const LARGEST_MATRIX: usize = 130;

#[derive(Clone, Copy)]
pub(in crate::solve) enum Clarabel {
    Usual,
    /// Less regularization and tighter tolerances, for solutions of very mixed sizes.
    Precise,
    /// More regularization and shorter steps, for programs with no interior.
    Cautious,
}

impl Engine for Clarabel {
    fn takes(&self, program: &Program) -> bool {
        program.variables() > 0
    }

    fn propose(&self, stated: &Program, control: &Control) -> Result<Option<Proposal>> {
        let program = stated.unrotated();
        let ((matrix, sides), size) = (constraints(&program), program.variables());
        let bounds = Cone::Nonnegative(sides.len() - program.rows());
        let cones: Vec<_> = program.cones().map(|cone| cone.0).chain([bounds]).map(translate).collect::<Result<_>>()?;
        let twice = |&(i, j, value): &(usize, usize, f64)| (i, (j, if i == j { 2.0 * value } else { value }));
        let (rows, (columns, values)) = program.quadratic.iter().map(twice).unzip();
        let curvature = CscMatrix::new_from_triplets(size, size, rows, columns, values);
        guarded(|| {
            let solver = DefaultSolver::new(&curvature, &program.cost, &matrix, &sides, &cones, self.settings());
            let (Ok(mut solver), control) = (solver, control.inner()) else { return Ok(None) };
            let begun = Instant::now();
            solver.set_termination_callback(move |info: &DefaultInfo<f64>| {
                control.expect(begun.elapsed() / (info.iterations + 1) * FEWEST_STEPS.saturating_sub(info.iterations));
                control.stopped().is_some()
            });
            solver.solve();
            let ending = match solver.solution.status {
                SolverStatus::Solved | SolverStatus::AlmostSolved => Ending::Optimum,
                SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => Ending::Conflict,
                SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => Ending::Ray,
                _ => Ending::Stopped,
            };
            // Over tau, the vectors of a false conflict or ray tell how large the true answer is.
            let unscaled = |values: &[f64]| values.iter().map(|value| value / solver.variables.τ).collect::<Vec<f64>>();
            let (x, mut duals) = (unscaled(&solver.solution.x), unscaled(&solver.solution.z[..program.rows()]));
            stated.rotate_back(&mut duals);
            let ray = if ending == Ending::Ray { x.clone() } else { Vec::new() };
            Ok(Some(Proposal { ending, x, duals, ray, accuracy: Accuracy::INTERIOR }))
        })
    }
}

fn translate(cone: Cone) -> Result<SupportedConeT<f64>> {
    Ok(match cone {
        Cone::Zero(rows) => SupportedConeT::ZeroConeT(rows),
        Cone::Nonnegative(rows) | Cone::SecondOrder(rows @ 1) => SupportedConeT::NonnegativeConeT(rows),
        Cone::SecondOrder(rows) | Cone::Rotated(rows) => SupportedConeT::SecondOrderConeT(rows),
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

/// `A` and `b`, with the bounds as the last rows. A far bound is scaled down, so that it sets no tolerance.
fn constraints(program: &Program) -> (CscMatrix<f64>, Vec<f64>) {
    let (mut starts, mut columns, mut values, mut sides) = (vec![0], Vec::new(), Vec::new(), Vec::new());
    let mut push = |entries: &mut dyn Iterator<Item = (usize, f64)>, side: f64| {
        entries.for_each(|(j, value)| (columns.push(j), values.push(-value)).1);
        sides.push(side);
        starts.push(values.len());
    };
    (0..program.rows()).for_each(|row| push(&mut program.entries(row), program.constants[row]));
    for j in 0..program.variables() {
        for (sign, end) in
            [(1.0, program.lower[j]), (-1.0, program.upper[j])].into_iter().filter(|end| end.1.is_finite())
        {
            let weight = sign * 1e3 / end.abs().max(1e3);
            push(&mut [(j, weight)].into_iter(), -weight * end);
        }
    }
    (CscMatrix::new(program.variables(), sides.len(), starts, columns, values).t().into(), sides)
}

impl Clarabel {
    fn settings(self) -> DefaultSettings<f64> {
        let usual = DefaultSettings {
            verbose: false,
            tol_gap_abs: ENGINE,
            tol_gap_rel: ENGINE,
            tol_feas: ENGINE,
            // A certificate gains two digits a step, and the gate wants nearly all of them.
            tol_infeas_rel: 1e-5 * ENGINE,
            max_threads: 1,
            // It would drop the rows whose sides pass 1e20.
            presolve_enable: false,
            // The completed duals of a decomposed matrix need not lie in the cone.
            #[cfg(feature = "sdp")]
            chordal_decomposition_enable: false,
            ..DefaultSettings::default()
        };
        match self {
            Self::Usual => usual,
            Self::Precise => DefaultSettings {
                tol_gap_abs: 1e-4 * ENGINE,
                tol_gap_rel: 1e-4 * ENGINE,
                tol_feas: 1e-4 * ENGINE,
                static_regularization_constant: 0.01 * ENGINE,
                iterative_refinement_max_iter: 30,
                iterative_refinement_stop_ratio: 1.5,
                ..usual
            },
            Self::Cautious => DefaultSettings {
                static_regularization_constant: 100.0 * ENGINE,
                max_step_fraction: 0.85,
                equilibrate_enable: false,
                max_iter: 400,
                ..usual
            },
        }
    }
}
