//! The worst case of a sum of maxima: a linear second stage in which no row has two variables.
//!
//! Each variable then equals the largest of some affine functions of the scenario, and a mixed-integer program picks one
//! for each. How far a piece can lie below the others is a support function of the set, so no constant is guessed (Gorissen
//! and den Hertog, Robust Counterparts of Inequalities Containing Sums of Maxima of Linear Functions, 2013).

use super::hunt::Hunt;
use super::reduced::{Linear, Reduced};
use crate::error::Result;
use crate::solve::{self, Ledger, Program, gap_scale};
use crate::tolerance::PROGRESS;

/// The most pieces of one maximum. Each pair takes a support function.
const MOST_PIECES: usize = 8;

pub(super) struct Choices {
    /// Minimizes the negative of the cost.
    program: Program,
    columns: Vec<usize>,
}

/// The pieces of each term of the cost, or `None` for a stage of another kind.
fn maxima(stage: &Reduced) -> Option<Vec<Vec<Linear>>> {
    let (mut all, mut costs) = (vec![Vec::new(); stage.bounds.len()], vec![0.0; stage.bounds.len()]);
    for &(j, cost) in &stage.cost.entries {
        let bounds = stage.bounds[j];
        let (near, far) = if cost > 0.0 { (bounds.lower, bounds.upper) } else { (bounds.upper, bounds.lower) };
        far.is_infinite().then_some(())?;
        all[j].extend(near.is_finite().then(|| Linear { constant: cost * near, ..Linear::default() }));
        costs[j] = cost;
    }
    for row in &stage.rows {
        let [(j, value)] = row.entries[..] else { return None };
        let factor = Some(-costs[j] / value).filter(|&factor| factor < 0.0 && !row.is_equality)?;
        let slopes = row.slopes.iter().map(|&(at, slope)| (at, factor * slope)).collect();
        all[j].push(Linear { slopes, constant: factor * row.constant, ..Linear::default() });
    }
    let terms = stage.cost.entries.iter().map(|entry| std::mem::take(&mut all[entry.0]));
    terms.map(|pieces| (1..=MOST_PIECES).contains(&pieces.len()).then_some(pieces)).collect()
}

impl Choices {
    /// `None` for a stage of another kind, or a set that is unbounded where it matters.
    pub fn new(stage: &Reduced, hunt: &Hunt<'_>) -> Result<Option<Self>> {
        let (Some(maxima), mut program) = (maxima(stage), Program::default()) else { return Ok(None) };
        let columns = hunt.domain.add_to(&mut program);
        program.offset = -stage.cost.constant;
        stage.cost.slopes.iter().for_each(|&(at, slope)| program.cost[columns[at]] = -slope);
        for pieces in maxima {
            let mut shortfalls = vec![f64::NEG_INFINITY; pieces.len()];
            let mut needed: Vec<usize> = (0..pieces.len()).collect();
            for (own, piece) in pieces.iter().enumerate() {
                for (other, rival) in pieces.iter().enumerate().filter(|pair| pair.0 != own) {
                    let mut slopes = vec![0.0; columns.len()];
                    rival.slopes.iter().for_each(|&(at, slope)| slopes[at] += slope);
                    piece.slopes.iter().for_each(|&(at, slope)| slopes[at] -= slope);
                    let lead = hunt.domain.maximize(&slopes)?.value + rival.constant - piece.constant;
                    shortfalls[own] = shortfalls[own].max(lead);
                    // A piece that never passes a needed one is not needed.
                    if lead <= 0.0 && needed.contains(&own) {
                        needed.retain(|&at| at != other);
                    }
                }
            }
            let (term, mut picks) = (program.add_variable(f64::NEG_INFINITY, f64::INFINITY), Vec::new());
            program.cost[term] = -1.0;
            for &own in &needed {
                let (pick, most) = (program.add_variable(0.0, 1.0), shortfalls[own].max(0.0));
                if most == f64::INFINITY {
                    return Ok(None);
                }
                let slopes = pieces[own].slopes.iter().map(|&(at, slope)| (columns[at], slope));
                program.add_nonnegative(slopes.chain([(term, -1.0), (pick, -most)]), pieces[own].constant + most);
                program.integer[pick] = true;
                picks.push((pick, 1.0));
            }
            program.add_equality(picks, -1.0);
        }
        Ok(Some(Self { program, columns }))
    }

    /// A bound, which passes the hunt's level where the time is too short.
    pub fn prove(&self, hunt: &mut Hunt<'_>) -> Result<f64> {
        by_program(&self.program, f64::INFINITY, hunt, |hunt, x| {
            let point: Vec<f64> = self.columns.iter().map(|&column| x[column]).collect();
            // The program meets the set only to its tolerance, so the climb starts from the set's own point.
            match hunt.stage.evaluate(&point, hunt.control)? {
                Some(evaluation) => hunt.climb_towards(&evaluation.gradient),
                None => Ok(()),
            }
        })
    }
}

/// Lowers `bound` by a mixed-integer program whose optimum is at most the negative of the worst case. `follow` climbs from a
/// point of it.
pub(super) fn by_program(
    program: &Program,
    mut bound: f64,
    hunt: &mut Hunt<'_>,
    follow: impl Fn(&mut Hunt<'_>, &[f64]) -> Result<()>,
) -> Result<f64> {
    // A scenario that is bad enough makes the proof needless, so the search ends at the first point past the level.
    let mut is_hasty = true;
    while bound > hunt.level() && !hunt.is_over() {
        let (value, level) = (hunt.value(), hunt.level());
        let gap = 0.95 * (level - value) / gap_scale(level.abs().max(value.abs()));
        let own = hunt.control.inner().with_gap((if is_hasty { gap } else { 30.0 * gap }).clamp(PROGRESS, 0.1));
        let best = Ledger::new(own.gap).ignore_from(-level);
        let outcome = solve::solve_from(program, &[], &if is_hasty { best.settle_for(-level) } else { best }, &own)?;
        if outcome.is_infeasible() {
            break;
        }
        bound = bound.min(-outcome.bound());
        let Some(point) = outcome.into_point().filter(|point| -point.objective > level) else { break };
        follow(hunt, &point.x)?;
        // Where the program overstates the cost, no search of it can reach the level. A rough one may still find a scenario.
        if hunt.value() <= value && !std::mem::take(&mut is_hasty) {
            break;
        }
    }
    Ok(bound)
}
