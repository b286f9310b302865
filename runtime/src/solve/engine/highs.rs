//! HiGHS, with the `highs` feature. Its rays cannot be read without `unsafe`, so certificates come from the next engine.

use super::{Engine, Proposal};
use crate::error::{Error, Result};
use crate::solve::{Control, Program};

pub(in crate::solve) struct Highs;

impl Highs {
    pub fn require() -> Result<()> {
        let message = "`Backend::Highs` needs hedgerow's `highs` feature, which needs cmake and libclang";
        if cfg!(feature = "highs") { Ok(()) } else { Err(Error::unsupported(message)) }
    }
}

impl Engine for Highs {
    fn takes(&self, program: &Program) -> bool {
        program.is_linear()
    }

    #[cfg(not(feature = "highs"))]
    fn propose(&self, _: &Program, _: &Control) -> Result<Option<Proposal>> {
        Self::require().map(|()| None)
    }

    #[cfg(feature = "highs")]
    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        let relaxed = Program { integer: vec![false; program.variables()], ..program.clone() };
        Ok(linked::run(&relaxed, 0.0, control).0)
    }
}

#[cfg(feature = "highs")]
mod linked {
    use highs::{ColProblem, HighsModelStatus as Status, HighsSolutionStatus, Model};

    use super::{Control, Highs, Program, Proposal, Result};
    use crate::options::Backend;
    use crate::solve::certify::{self, Gate};
    use crate::solve::engine::Ending;
    use crate::solve::prepare::Frame;
    use crate::solve::vector::largest;
    use crate::solve::{Cone, Ledger, Outcome, gap_scale, route, tree};
    use crate::tolerance::{Accuracy, ENGINE, SOLVED};

    /// How far a row may fail, and an integer be from a whole number, in HiGHS's search.
    const FEASIBLE: f64 = 10.0 * ENGINE;
    /// The widest ratio among the numbers of one kind at which the search is taken at its word.
    const TAME: f64 = 1e5;

    /// The point that HiGHS ends with, and the bound that it claims: infinite if it says that there is no point.
    /// It gets a thread of its own, since a thread keeps the number of workers that it first gave HiGHS.
    pub(super) fn run(program: &Program, absolute_gap: f64, control: &Control) -> (Option<Proposal>, f64) {
        let call = || {
            // The thresholds act as the data go in, so those come after the options.
            let mut model = Model::new(ColProblem::new());
            model.set_option("small_matrix_value", 1e-12);
            for option in ["large_matrix_value", "infinite_bound", "infinite_cost"] {
                model.set_option(option, f64::INFINITY);
            }
            model.set_option("mip_feasibility_tolerance", FEASIBLE);
            model.set_option("mip_rel_gap", 0.5 * control.gap.min(1.0));
            model.set_option("mip_abs_gap", absolute_gap);
            model.set_option("random_seed", (control.seed % i32::MAX as u64) as i32);
            model.set_option("threads", if program.has_integers() { control.threads as i32 } else { 1 });
            let mut columns = vec![Vec::new(); program.variables()];
            for (cone, rows) in program.blocks() {
                let side = -program.constants[rows.start];
                let row =
                    model.try_add_row(side..=if cone == Cone::Zero(1) { side } else { f64::INFINITY }, []).ok()?;
                program.entries(rows.start).for_each(|(j, value)| columns[j].push((row, value)));
            }
            for (j, column) in columns.into_iter().enumerate() {
                let range = program.lower[j]..=program.upper[j];
                model.try_add_column_with_integrality(program.cost[j], range, column, program.integer[j]).ok()?;
            }
            // The offset rides on a fixed variable, so that the relative gap is ours.
            model.try_add_column(program.offset, 1..=1, []).ok()?;
            model.set_option("time_limit", control.remaining().as_secs_f64());
            let solved = control.stopped().is_none().then(|| model.try_solve())?.ok()?;
            let ending = match solved.status() {
                Status::Optimal => Ending::Optimum,
                Status::ReachedTimeLimit => Ending::Stopped,
                Status::Infeasible => return Some((None, f64::INFINITY)),
                // That includes "unbounded or infeasible", which is neither.
                _ => return None,
            };
            let solution = solved.get_solution();
            let (x, duals) = (solution.columns()[..program.variables()].to_vec(), solution.dual_rows().to_vec());
            let has_point = solved.primal_solution_status() == HighsSolutionStatus::Feasible;
            // A figure that was never set reads as zero.
            let has_searched = has_point || solved.int_info_value(c"mip_node_count").is_ok_and(|nodes| nodes > 0);
            let bound = solved.double_info_value(c"mip_dual_bound").ok().filter(|_| has_searched);
            let bound = bound.unwrap_or(f64::NEG_INFINITY);
            Some((has_point.then(|| Proposal::new(ending, x, duals, Accuracy::VERTEX)), bound))
        };
        let thread = std::thread::Builder::new().stack_size(16 << 20);
        let ran = std::thread::scope(|scope| thread.spawn_scoped(scope, call).ok()?.join().ok()?);
        ran.unwrap_or((None, f64::NEG_INFINITY))
    }

    /// A program in units that leave its integers alone, with each row's largest entry near one.
    struct Scaled {
        program: Program,
        units: Vec<f64>,
        objective: f64,
    }

    impl Scaled {
        fn new(stated: &Program, mut units: Vec<f64>) -> Self {
            let power = |size: f64| if size.is_normal() { size.log2().round().exp2() } else { 1.0 };
            let mut program = Program { matrix: Default::default(), constants: Vec::new(), ..stated.clone() };
            for (j, unit) in units.iter_mut().enumerate() {
                *unit = if stated.integer[j] { 1.0 } else { *unit };
                (program.lower[j], program.upper[j]) = (stated.lower[j] / *unit, stated.upper[j] / *unit);
                program.cost[j] *= *unit;
            }
            for (cone, rows) in stated.blocks() {
                let entries = stated.entries(rows.start).map(|(j, value)| (j, value * units[j]));
                let unit = power(entries.clone().fold(0.0, |most, entry| entry.1.abs().max(most)));
                program.push_row(entries.map(|(j, value)| (j, value / unit)), stated.constants[rows.start] / unit);
                program.push_cone(cone);
            }
            // HiGHS's tolerance on costs is absolute, so those of a tame program are kept well above it.
            let objective = power(largest(&program.cost) / TAME.sqrt());
            program.cost.iter_mut().chain([&mut program.offset]).for_each(|cost| *cost /= objective);
            Self { program, units, objective }
        }

        /// Whether no number is so small beside the others that HiGHS's tolerances could hide it.
        fn is_tame(&self) -> bool {
            let program = &self.program;
            let span = |values: &mut dyn Iterator<Item = f64>| {
                let sizes = values.map(f64::abs).filter(|size| *size > 0.0 && size.is_finite());
                sizes.fold((1.0, 1.0), |(least, most), size| (size.min(least), size.max(most)))
            };
            let entries = || (0..program.rows()).flat_map(|row| program.entries(row));
            let sides = span(&mut program.constants.iter().chain(&program.lower).chain(&program.upper).copied());
            let spans = [sides, span(&mut entries().map(|entry| entry.1)), span(&mut program.cost.iter().copied())];
            // A big M can be split between a small entry and a small side.
            let finest = span(&mut entries().filter(|entry| !program.integer[entry.0]).map(|entry| entry.1)).0;
            spans.iter().all(|(least, most)| *most <= TAME * least) && finest * sides.0 >= 10.0 * FEASIBLE
        }
    }

    impl Highs {
        /// Solves an integer linear program by HiGHS's search, and by ours where that cannot be believed.
        pub fn search(program: &Program, control: &Control) -> Result<Outcome> {
            let scaled = [Frame::natural(program), Frame::as_written(program)];
            let [natural, written] = scaled.map(|frame| Scaled::new(program, frame.variables));
            let scaled = if !natural.is_tame() && written.is_tame() { written } else { natural };
            let (ours, best) = (control.clone().with_backend(Backend::Auto), Ledger::new(control.gap));
            let is_believed = scaled.is_tame() && is_bounded(program, control)?;
            // It reports nothing on the way, so the default limit is set up front, and lifted if it gives no point.
            let time = control.horizon().mul_f64(if is_believed { 0.98 } else { 0.5 });
            let absolute_gap = 0.5 * control.gap * gap_scale(0.0) / scaled.objective;
            let (mut proposal, mut bound) = run(&scaled.program, absolute_gap, &control.clone().within(time));
            if is_believed && proposal.is_none() && bound < f64::INFINITY && control.remaining() > time {
                (proposal, bound) = run(&scaled.program, absolute_gap, control);
            }
            bound *= scaled.objective;
            let mut is_done = bound == f64::INFINITY || control.remaining() < time / 10;
            if let Some(Proposal { ending, x, .. }) = proposal {
                let x = x.iter().zip(&scaled.units).map(|(x, unit)| x * unit).collect();
                fix_and_solve(program, x, control)?.into_point().map(|point| best.offer(point.objective, || point.x));
                let is_closed = control.clone().with_gap(control.gap.max(SOLVED)).closed(best.objective(), bound);
                is_done = best.has_answer() && (ending == Ending::Stopped || is_closed);
            }
            // The ledger refuses a bound that the point refutes.
            if is_believed && is_done && best.raise(bound) {
                return Ok(certify::searched(&best));
            }
            tree::solve_integer(program, &best, &ours)
        }
    }

    /// Whether the relaxation is shown not to be unbounded. HiGHS's presolve takes that for granted.
    fn is_bounded(program: &Program, control: &Control) -> Result<bool> {
        let end = |j: usize| if program.cost[j] > 0.0 { program.lower[j] } else { program.upper[j] };
        if (0..program.variables()).all(|j| program.cost[j] == 0.0 || end(j).is_finite()) {
            return Ok(true);
        }
        let mut gate = Gate::new(program);
        route::follow(program, &mut gate, Backend::Highs, control)?;
        Ok(gate.finish().bound() > f64::NEG_INFINITY)
    }

    /// Rounds the integers and solves for the rest. The gate sees `x` first, in case no time is left.
    fn fix_and_solve(program: &Program, x: Vec<f64>, control: &Control) -> Result<Outcome> {
        let mut fixed = program.clone();
        for j in (0..x.len()).filter(|&j| program.integer[j]) {
            let whole = x[j].round() + 0.0;
            (fixed.lower[j], fixed.upper[j]) =
                (whole.max(program.lower[j].ceil()), whole.min(program.upper[j].floor()));
        }
        let mut gate = Gate::new(&fixed);
        gate.consider(Proposal::new(Ending::Stopped, x, Vec::new(), Accuracy::VERTEX));
        route::follow(&fixed, &mut gate, Backend::Highs, control)?;
        Ok(gate.finish())
    }
}
