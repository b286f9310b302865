//! One run of HiGHS, on a linear program or on one with integers.

use std::sync::atomic::{AtomicU32, Ordering};

use highs_sys::{
    MODEL_STATUS_INFEASIBLE, MODEL_STATUS_OBJECTIVE_BOUND, MODEL_STATUS_OPTIMAL, MODEL_STATUS_REACHED_INTERRUPT,
    MODEL_STATUS_REACHED_ITERATION_LIMIT, MODEL_STATUS_REACHED_TIME_LIMIT, MODEL_STATUS_UNBOUNDED,
    MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE,
};

use super::Highs;
use super::instance::Instance;
use crate::solve::delegate::{Claim, FEASIBLE};
use crate::solve::engine::{Ending, Proposal, STACK};
use crate::solve::{Control, Program};
use crate::tolerance::{Accuracy, ENGINE};

/// The pivots between two looks at the deadline.
const PIVOTS_A_LOOK: u32 = 32;

pub(super) fn load(program: &Program) -> Option<Instance> {
    let mut instance = Instance::new()?;
    // The thresholds act as the data go in. By default HiGHS drops entries of 1e-9, and so solves another program.
    instance.set_number(c"small_matrix_value", 1e-12)?;
    for option in [c"large_matrix_value", c"infinite_bound", c"infinite_cost"] {
        instance.set_number(option, f64::INFINITY)?;
    }
    instance.set_count(c"threads", 1)?;
    instance.pass(program).map(|()| instance)
}

fn set_seed(instance: &mut Instance, control: &Control) -> Option<()> {
    instance.set_count(c"random_seed", (control.seed % i32::MAX as u64) as usize)
}

/// What HiGHS proposes for the linear program that it holds.
pub(super) fn linear(instance: &mut Instance, control: &Control) -> Option<Proposal> {
    let pivots = AtomicU32::new(1);
    let is_due = || pivots.fetch_add(1, Ordering::Relaxed).is_multiple_of(PIVOTS_A_LOOK);
    let interrupt = &|_| is_due() && control.stopped().is_some();
    set_seed(instance, control)?;
    instance.set_number(c"primal_feasibility_tolerance", ENGINE)?;
    instance.set_number(c"dual_feasibility_tolerance", ENGINE)?;
    let status = instance.run(control.remaining().as_secs_f64(), interrupt)?;
    let (x, duals) = instance.solution()?;
    let rows = duals.len();
    let proposal = |ending, duals| Proposal::new(ending, x.clone(), duals, Accuracy::VERTEX);
    let conflict = |instance: &mut Instance| Some(proposal(Ending::Conflict, instance.dual_ray(interrupt)?));
    let ray = |instance: &mut Instance| {
        Some(Proposal { ray: instance.primal_ray(interrupt)?, ..proposal(Ending::Ray, vec![0.0; rows]) })
    };
    match status {
        MODEL_STATUS_OPTIMAL => Some(proposal(Ending::Optimum, duals)),
        MODEL_STATUS_OBJECTIVE_BOUND => Some(proposal(Ending::Bound, duals)),
        MODEL_STATUS_INFEASIBLE => conflict(instance),
        MODEL_STATUS_UNBOUNDED => ray(instance),
        MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => conflict(instance).or_else(|| ray(instance)),
        MODEL_STATUS_REACHED_TIME_LIMIT | MODEL_STATUS_REACHED_ITERATION_LIMIT | MODEL_STATUS_REACHED_INTERRUPT => {
            Some(proposal(Ending::Stopped, duals))
        }
        _ => None,
    }
}

impl Highs {
    /// HiGHS's own search. It ends when `control` stops, or when `patience` does if it has a point by then.
    pub fn search(
        program: &Program,
        start: Option<&[f64]>,
        absolute_gap: f64,
        patience: &Control,
        control: &Control,
    ) -> Option<Claim> {
        let call = || {
            let mut instance = load(program)?;
            set_seed(&mut instance, control)?;
            instance.set_count(c"threads", control.threads)?;
            instance.set_number(c"mip_feasibility_tolerance", FEASIBLE)?;
            instance.set_number(c"mip_rel_gap", 0.5 * control.gap.min(1.0))?;
            instance.set_number(c"mip_abs_gap", absolute_gap)?;
            // The search can do without a start that it refuses.
            let _ = start.map(|x| instance.set_start(x));
            let interrupt = &|has_point| control.stopped().is_some() || (has_point && patience.stopped().is_some());
            control.stopped().is_none().then_some(())?;
            let is_final = match instance.run(control.remaining().as_secs_f64(), interrupt)? {
                MODEL_STATUS_OPTIMAL => true,
                MODEL_STATUS_REACHED_TIME_LIMIT | MODEL_STATUS_REACHED_INTERRUPT => false,
                MODEL_STATUS_INFEASIBLE => return Some(Claim::INFEASIBLE),
                // That includes "unbounded or infeasible", which is neither.
                _ => return None,
            };
            let bound = instance.search_bound().filter(|bound| bound.is_finite()).unwrap_or(f64::NEG_INFINITY);
            let x = instance.solution().filter(|_| instance.has_point()).map(|solution| solution.0);
            Some(Claim { x, bound, is_final })
        };
        // A thread keeps the number of workers that it first gave HiGHS, so each search gets a new one.
        let thread = std::thread::Builder::new().stack_size(STACK);
        std::thread::scope(|scope| thread.spawn_scoped(scope, call).ok()?.join().ok()?)
    }
}
