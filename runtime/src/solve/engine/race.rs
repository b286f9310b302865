//! The simplex and the interior-point method on one large linear program. Which is quicker is hard to tell beforehand: the
//! first suits few pivots and sparse bases, and the second the many ties of a counterpart.

use std::sync::mpsc;
use std::time::Duration;

use super::{Ending, Engine, Interior, Proposal, Separating};
use crate::error::Result;
use crate::solve::{Control, Program, watch};

/// The work that the simplex method may do alone, for each nonzero and variable: on one thread, and with a second to come.
const HEAD_START: [u64; 2] = [3000, 300];
/// The most of that, however large the program.
const LONGEST_START: u64 = 300_000_000;
/// Where the interior-point method fails, as it does on a conflict, the simplex method gets this many times as long.
const OVERTIME: u32 = 4;

pub(in crate::solve) struct Race;

/// Free variables, such as the slopes of a rule, all end in the basis and fill it in. With many of them the simplex method
/// seldom wins, and would only slow its rival.
fn suits_pivots(program: &Program) -> bool {
    let is_free = |&(j, _): &(usize, f64)| program.lower[j] == f64::NEG_INFINITY && program.upper[j] == f64::INFINITY;
    5 * (0..program.rows()).flat_map(|row| program.entries(row)).filter(is_free).count() < program.nonzeros()
}

impl Engine for Race {
    fn takes(&self, program: &Program) -> bool {
        Interior.takes(program)
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        let (mut simplex, start) = (suits_pivots(program).then(|| Separating::new(program)), control.elapsed());
        let work = HEAD_START[usize::from(control.threads > 1)] * (program.nonzeros() + program.variables()) as u64;
        let first = simplex.as_mut().map(|simplex| simplex.propose(work.min(LONGEST_START), control));
        if first.as_ref().is_some_and(|first| first.ending != Ending::Stopped) || control.stopped().is_some() {
            return Ok(first);
        }
        let (race, (sender, vertices), (signal, turn)) =
            (control.clone().scoped(), mpsc::channel(), mpsc::channel::<()>());
        std::thread::scope(|scope| {
            let (race, waits) = (&race, control.threads == 1 || simplex.is_none());
            // Where no thread can be had, the interior-point method is on its own.
            let rival = std::thread::Builder::new().spawn_scoped(scope, move || {
                let _ = waits.then(|| turn.recv());
                if race.stopped().is_some() {
                    return;
                }
                let vertex = simplex.unwrap_or_else(|| Separating::new(program)).propose(u64::MAX, race);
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
            let vertex = rival.ok().and_then(|_| vertices.recv_timeout(overtime).ok());
            race.end_scope();
            Ok(vertex.or(inside?))
        })
    }
}
