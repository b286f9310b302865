//! The simplex and the interior-point method on one large linear program. Which is quicker cannot be told beforehand: the
//! first suits few pivots and sparse bases, and the second the many ties of a counterpart.

use super::{Budget, Ending, Engine, Interior, Proposal, Simplex};
use crate::error::Result;
use crate::solve::{Control, Program, watch};

/// The work that the simplex method may do alone, for each nonzero and variable: on one thread, and with a second to come.
const HEAD_START: [u64; 2] = [1500, 100];

pub(in crate::solve) struct Race;

impl Engine for Race {
    fn takes(&self, program: &Program) -> bool {
        Interior.takes(program)
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        let mut simplex = Simplex::new(program, &vec![1.0; program.variables()]);
        let work = HEAD_START[usize::from(control.threads > 1)] * (program.nonzeros() + program.variables()) as u64;
        let first = simplex.propose(Budget { work: work.min(300_000_000), ..Budget::UNLIMITED }, control);
        if first.ending != Ending::Stopped || control.stopped().is_some() {
            return Ok(Some(first));
        }
        let race = control.clone().scoped();
        let mut pivot = || {
            let proposal = simplex.propose(Budget::UNLIMITED, &race);
            (proposal.ending != Ending::Stopped).then(|| (race.end_scope(), proposal).1)
        };
        std::thread::scope(|scope| {
            let rival = (control.threads > 1).then(|| std::thread::Builder::new().spawn_scoped(scope, &mut pivot).ok());
            // Its ordering cannot be stopped, so it works under watch.
            let copy = program.clone();
            let grace = || std::time::Duration::from_millis(if control.stopped().is_some() { 20 } else { 0 });
            let inside = watch(&race, grace, move |race| Interior.propose(&copy, race));
            let inside = inside.transpose().map(Option::flatten);
            if !matches!(inside, Ok(None)) || control.stopped().is_some() {
                race.end_scope();
            }
            let vertex =
                rival.flatten().and_then(|rival| rival.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            Ok(vertex.or(inside?))
        })
    }
}
