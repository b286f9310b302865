//! Division. `a / e` for an unknown `e` is `a * e^-1`, and the finished model must show the sign of `e`.

use super::data_error;
use super::machine::{Machine, Scene};
use crate::conic::{Geometry, Ranges, fixed_part};
use crate::error::Result;
use crate::ir::{Draft, Function, Id, Interval, Operands, Term, Terms};
use crate::reformulate::parameter_ranges;

impl Machine {
    pub(super) fn divide(&mut self) -> Result<()> {
        let fold = self.stack.align(2);
        if self.stack.entries(0).iter().all(|entry| entry.term.monomial.is_one()) {
            self.stack.divide()?;
        } else {
            let first = self.scene.draft.symbols.len() as u32;
            self.elementwise(Function::Power(-1.0), "/", 1)?;
            self.scene.divisions.push((first..self.scene.draft.symbols.len() as u32, self.site.clone()));
            self.stack.binary(|stack, a, b| stack.push_hadamard(a, b, "`/`"))?;
        }
        self.stack.mark(fold);
        Ok(())
    }
}

/// A divisor that holds a variable may reach zero at one end of its range, which the solver then avoids. Nothing can keep
/// parameters from there.
pub(super) fn check_divisors(Scene { draft, divisions, .. }: &Scene) -> Result<()> {
    if divisions.is_empty() {
        return Ok(());
    }
    let geometry = Geometry::new(&fixed_part(draft), 0)?;
    let mut ranges = parameter_ranges(draft, &geometry);
    for (id, site) in divisions.iter().flat_map(|(ids, site)| ids.clone().map(move |id| (Id(id), site))) {
        let Some(divisor) = draft.atom(id).map(|atom| &atom.arguments[0]) else { continue };
        let has_variable = draft.leaves(divisor).iter().any(|&id| draft[id].is_variable());
        let is_known = |range: Interval| match has_variable {
            true => (range.lower >= 0.0 || range.upper <= 0.0) && range != Interval::point(0.0),
            false => range.lower > 0.0 || range.upper < 0.0,
        };
        if is_known(ranges.of(draft, divisor)) {
            continue;
        }
        let range = searched_range(draft, &geometry, &mut ranges, divisor)?;
        if !is_known(range) {
            let (divisor, ends) = (draft.describe(divisor), [range.lower, range.upper].map(|end| end as f32 + 0.0));
            let problem = format!(
                "division by an unknown with no known sign: `{divisor}` may be from {} to {}",
                ends[0], ends[1]
            );
            return Err(site.locate(data_error(problem).note(match has_variable {
                true => "give its variables bounds that keep it on one side of 0, or name it: `var t >= 0; t == ...;`",
                false => "keep the set away from where it is 0",
            })));
        }
    }
    Ok(())
}

/// The range of `terms`, with their affine part in the parameters taken over the sets themselves.
fn searched_range(draft: &Draft, geometry: &Geometry, ranges: &mut Ranges, terms: &[Term]) -> Result<Interval> {
    let is_parameter = |term: &&Term| term.monomial.single().is_some_and(|id| draft[id].is_parameter());
    let (uncertain, rest): (Vec<Term>, Vec<Term>) = terms.iter().partition(is_parameter);
    let domain = geometry.domain(uncertain.symbols());
    let end = |sign: f64| Ok(sign * domain.maximize(&domain.dense(&uncertain.scaled(sign)).0)?.value);
    Ok(Interval::new(end(-1.0)?, end(1.0)?) + ranges.of(draft, &rest))
}
