//! The simplex and the interior-point method on one large linear program. Which is quicker cannot be told beforehand: the
//! first suits few pivots and sparse bases, and the second the many ties of a counterpart.

use std::sync::mpsc;
use std::time::Duration;

use super::{Ending, Engine, Interior, Proposal, Separating};
use crate::error::Result;
use crate::solve::{Control, Program, watch};

/// The work that the simplex method may do alone, for each nonzero and variable: on one thread, and with a second to come.
const HEAD_START: [u64; 2] = [1500, 100];
/// The most of that, however large the program.
const LONGEST_START: u64 = 300_000_000;
/// Where the interior-point method fails, as it does on a conflict, the simplex method gets this many times as long.
const OVERTIME: u32 = 4;

pub(in crate::solve) struct Race;

impl Engine for Race {
    fn takes(&self, program: &Program) -> bool {
        Interior.takes(program)
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        let (mut simplex, start) = (Separating::new(program), control.elapsed());
        let work = HEAD_START[usize::from(control.threads > 1)] * (program.nonzeros() + program.variables()) as u64;
        let first = simplex.propose(work.min(LONGEST_START), control);
        if first.ending != Ending::Stopped || control.stopped().is_some() {
            return Ok(Some(first));
        }
        let (race, (sender, vertices), (signal, turn)) =
            (control.clone().scoped(), mpsc::channel(), mpsc::channel::<()>());
        std::thread::scope(|scope| {
            let (race, is_alone) = (&race, control.threads == 1);
            // Where no thread can be had, the sender is dropped, and the interior-point method is on its own.
            let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
                let _ = is_alone.then(|| turn.recv());
                let vertex = simplex.propose(u64::MAX, race);
                if vertex.ending != Ending::Stopped {
                    let _ = sender.send(vertex);
                    race.end_scope();
                }
            });
            // Its ordering cannot be stopped, so it works under watch.
            let (copy, grace) =
                (program.clone(), || Duration::from_millis(20 * u64::from(control.stopped().is_some())));
            let inside = watch(race, grace, move |race| Interior.propose(&copy, race)).unwrap_or(Ok(None));
            let is_solved = matches!(inside, Ok(Some(Proposal { ending: Ending::Optimum, .. })));
            if is_solved {
                race.end_scope();
            }
            drop(signal);
            let overtime =
                if matches!(inside, Ok(None)) { Duration::MAX } else { OVERTIME * (control.elapsed() - start) };
            let vertex = vertices.recv_timeout(overtime).ok();
            race.end_scope();
            Ok(vertex.or(inside?))
        })
    }
}
