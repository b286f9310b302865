//! Solutions and policies as text.

use std::fmt::{self, Display, Formatter};

use super::explain::original;
use super::math::{Math, number, shortened};
use super::numbers::{Cut, Numbers, indices};
use super::text::{indented, joined};
use crate::error::Result;
use crate::ir::{Expr, Family, Layout, Relation, Role, Row, Shape, Terms};
use crate::options::Stop;
use crate::solution::{Formula, Policy, Solution, Status};

/// What is smaller than this, beside the largest of its kind, is the solver's rounding and is shown as 0.
const NOISE: f64 = 1e-7;
/// A model from a file has a variable for each column.
const MOST_VARIABLES: usize = 60;

impl Display for Status {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Optimal => "optimal",
            Self::Feasible => "feasible",
        })
    }
}

impl Display for Stop {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::GapClosed => "the gap is closed",
            Self::TimeLimit => "stopped at the time limit",
            Self::Interrupted => "stopped by the callback",
            Self::SizeLimit => "stopped at the size limit",
            Self::MethodExhausted => "the method can do no more",
        })
    }
}

impl Solution {
    /// Why a run ended with a gap left.
    pub(super) fn excuse(&self) -> Option<Stop> {
        Some(self.stop()).filter(|&stop| stop != Stop::GapClosed)
    }

    /// What the answer speaks of, if that is not the model as it was stated.
    pub(super) fn caveat(&self) -> Option<String> {
        let relation = self.model().relation_to_original();
        let steps = self.model().steps().filter(|step| step.relation != Relation::Equivalent);
        let mut names: Vec<&str> = steps.map(|step| step.name.as_str()).collect();
        names.reverse();
        (!names.is_empty()).then(|| format!("the {relation} by {}", names.join(" and ")))
    }

    pub(super) fn percent(&self) -> String {
        if self.gap().is_finite() { format!("{:.2}%", 100.0 * self.gap()) } else { "unknown".into() }
    }

    /// The families that the user declared with `var`, and their values as they are shown. Those with none are left out.
    pub(super) fn decisions(&self) -> impl Iterator<Item = (&Family, Vec<f64>)> {
        let families = original(self.model()).families.iter().filter(|family| family.declared == Role::Decision);
        families
            .filter_map(|family| Some((family, self.values_of(family).ok()?)))
            .filter(|(_, values)| !values.is_empty())
            .map(|(family, values)| {
                let size = values.iter().fold(self.objective().abs().min(1.0), |most, value| most.max(value.abs()));
                (family, values.into_iter().map(|value| if value.abs() < NOISE * size { 0.0 } else { value }).collect())
            })
    }

    pub(super) fn values_text(&self, family: &Family, values: &[f64]) -> String {
        let cut = Cut::SHORT;
        let list = |values: &[f64]| Math::List(shortened(values.iter().map(|&value| Math::Number(value)), cut.lines));
        let lines = |lines: Vec<Math>| format!("[\n{}\n]", indented(&joined(lines, ",\n")));
        match family.layout {
            Layout::Scalar => number(values[0]),
            Layout::Matrix(_, columns) => lines(shortened(values.chunks(columns).map(list), cut.terms)),
            Layout::Vector(_) => list(values).to_string(),
            _ => {
                let entry = |at| {
                    Math::Code(format!(
                        "{}: {}",
                        indices(self.model(), &family.layout, at).join(", "),
                        number(values[at])
                    ))
                };
                lines(shortened((0..values.len()).map(entry), cut.lines))
            }
        }
    }
}

/// The status, objective, bound and gap, whose word they rest on, and the value of each `var`.
impl Display for Solution {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let caveat = self.caveat().map(|caveat| format!(" for {caveat}")).unwrap_or_default();
        let excuse = self.excuse().map(|excuse| format!(" ({excuse})")).unwrap_or_default();
        writeln!(f, "status     {}{caveat}{excuse}", self.status())?;
        let [objective, bound] =
            [self.objective(), self.bound()].map(|value| if value.abs() < 1e-9 { 0.0 } else { value });
        write!(f, "objective  {}\nbound      {}\ngap        {}", number(objective), number(bound), self.percent())?;
        self.rests_on().iter().try_for_each(|reliance| write!(f, "\nrests on   {reliance}"))?;
        self.solver_fault().iter().try_for_each(|fault| write!(f, "\nnote       {fault}"))?;
        let mut decisions = self.decisions();
        for (family, values) in decisions.by_ref().take(MOST_VARIABLES) {
            write!(f, "\n{} = {}", family.name, self.values_text(family, &values))?;
        }
        match decisions.count() {
            0 => Ok(()),
            more => write!(f, "\n// and {more} more; `values()` has them all"),
        }
    }
}

fn formula(numbers: Numbers<'_>, policy: &Formula) -> String {
    match policy {
        Formula::Expr(terms) => {
            let size = terms.largest_coefficient().max(terms.constant().abs()).max(1.0);
            let shown: Vec<_> = terms.iter().copied().filter(|term| term.coefficient.abs() >= NOISE * size).collect();
            numbers.sum(&shown, 1.0).to_string()
        }
        Formula::Cases(cases, otherwise) => {
            let case = |(test, then): &(Expr, Formula)| {
                format!(
                    "if {} {{ {} }} else ",
                    numbers.comparison(Row::at_most(test, Default::default())),
                    formula(numbers, then)
                )
            };
            let cases: String = cases
                .iter()
                .take(numbers.cut.terms)
                .map(case)
                .chain((cases.len() > numbers.cut.terms).then(|| "... else ".into()))
                .collect();
            format!("{cases}{{ {} }}", formula(numbers, otherwise))
        }
        Formula::Solved => "the best second stage, solved for each scenario".into(),
        Formula::Undefined => "undefined".into(),
    }
}

impl Solution {
    /// One line for each of a recourse family's first elements.
    pub(super) fn policy_text(&self, family: &Family) -> Result<String> {
        let (draft, formulas) = self.formulas(family.ids().take(Cut::SHORT.lines))?;
        let numbers = Numbers { draft: &draft, cut: Cut::SHORT };
        if formulas.iter().all(|formula| matches!(formula, Formula::Solved)) {
            if self.follows_copies() {
                return Ok(format!("{} = that of the sample or component which suits the outcome best", family.name));
            }
            return Ok(format!("{} = {}", family.name, formula(numbers, &Formula::Solved)));
        }
        let lines = family
            .ids()
            .zip(&formulas)
            .map(|(id, policy)| format!("{} = {}", numbers.symbol(id), formula(numbers, policy)));
        let more = family.layout.len() - formulas.len();
        Ok(joined(lines.chain((more > 0).then(|| format!("// and {more} more"))), "\n"))
    }
}

/// The formula of each element, cut short when there are many.
impl<S: Shape> Display for Policy<'_, S> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = self.family().and_then(|family| self.solution.policy_text(family));
        f.write_str(&text.unwrap_or_else(|error| format!("no policy: {error}")))
    }
}
