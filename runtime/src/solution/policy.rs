//! How one `exists` variable is decided.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::{Formula, Point, Solution, scenario_of};
use crate::conic::contains;
use crate::conic::{Geometry, Scenario};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Family, Id, Menu, Recourse, Shape, Terms};
use crate::tolerance::ROUNDING;

/// The decision of an `exists` variable, as a function of the scenario. A rule prints as its formula.
#[derive(Clone, Debug)]
#[must_use]
pub struct Policy<'a, S> {
    pub(crate) solution: &'a Solution,
    pub(crate) variable: Recourse<S>,
}

/// An affine rule, `y = constant + slopes * u`. It has a row for each element of the variable, a matrix being read row
/// by row, and a column for each value that [`Policy::at`] takes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coefficients {
    /// The decision where every parameter is zero.
    pub constant: DVector<f64>,
    /// Its rate of change with each parameter.
    pub slopes: DMatrix<f64>,
}

impl<S: Shape> Policy<'_, S> {
    pub(crate) fn family(&self) -> Result<&Family> {
        self.variable.find(self.solution.model())
    }

    fn scenario(&self, point: &[f64]) -> Result<Scenario> {
        scenario_of(self.solution.model(), &self.family()?.scope, point)
    }

    /// The decision once the enclosing parameters, outermost first, take these values.
    ///
    /// A rule is evaluated, and an exact answer solves its second stage. Outside the set, which
    /// [`covers`](Self::covers) tests, nothing is guaranteed: a rule is extended, and a second stage may be `Infeasible`.
    pub fn at(&self, point: &(impl Point + ?Sized)) -> Result<S::Value, Error> {
        let (family, scenario) = (self.family()?, self.scenario(point.coordinates())?);
        Ok(self.variable.shaped(&self.solution.decide(family, &scenario)?))
    }

    /// Whether the sets hold this scenario, so that the solution's guarantee applies to it.
    pub fn covers(&self, point: &(impl Point + ?Sized)) -> Result<bool, Error> {
        let root = self.solution.root();
        let scenario = self.scenario(point.coordinates())?;
        Ok(contains(root, &Geometry::new(root, 0)?, &scenario)? && self.solution.is_supported(&scenario))
    }

    fn menu(&self) -> Result<(&Menu, Range<usize>)> {
        let family = self.family()?;
        let mut menus = self.solution.model().steps().filter_map(|step| step.menu.as_ref());
        let found = menus.find_map(|menu| Some((menu, menu.variables.binary_search(&family.first).ok()?)));
        let found = found.map(|(menu, start)| (menu, start..start + family.layout.len()));
        let is_whole = |(menu, span): &(&Menu, Range<usize>)| {
            menu.variables.get(span.clone()).is_some_and(|own| own.iter().copied().eq(family.ids()))
        };
        found.filter(is_whole).ok_or_else(|| {
            Error::unsupported(format!("`{}` does not follow a list of plans", family.name))
                .note("`with_plans` asks for one")
        })
    }

    /// The variable's value in each plan, after [`with_plans`](crate::Model::with_plans). A plan that no scenario needs may
    /// repeat another, or suit none.
    pub fn plans(&self) -> Result<Vec<S::Value>, Error> {
        let (menu, span) = self.menu()?;
        let plan = |first: &Id| {
            let values = span.clone().map(|at| self.solution.decision(first.offset(at))).collect::<Result<Vec<_>>>()?;
            Ok(self.variable.shaped(&values))
        };
        menu.plans.iter().map(plan).collect()
    }

    /// Which of the [`plans`](Self::plans) is taken in a scenario, given as for [`at`](Self::at).
    pub fn plan_at(&self, point: &(impl Point + ?Sized)) -> Result<usize, Error> {
        let (menu, model) = (self.menu()?.0, self.solution.model());
        let family =
            model.family_of(menu.taken).ok_or_else(|| Error::unsupported("the plans are not in this model"))?;
        let taken = self.solution.decide(family, &self.scenario(point.coordinates())?)?;
        Ok(taken.iter().position(|&taken| taken > 0.5).unwrap_or_default())
    }

    /// The coefficients of a static or affine rule; `Unsupported` for any other policy.
    pub fn coefficients(&self) -> Result<Coefficients, Error> {
        let (family, model) = (self.family()?, self.solution.model());
        let columns: Vec<Id> = model.coordinates(&family.scope).collect();
        let (count, refuse) = (family.layout.len(), || {
            Error::unsupported(format!("the policy of `{}` is not affine", family.name))
                .note("`at` evaluates any policy; `with_rule(Rule::Affine)` asks for an affine one")
        });
        let mut rule = Coefficients { constant: DVector::zeros(count), slopes: DMatrix::zeros(count, columns.len()) };
        for (row, formula) in self.solution.formulas(family.ids())?.1.into_iter().enumerate() {
            let Formula::Expr(terms) = formula else { return Err(refuse()) };
            rule.constant[row] = terms.constant();
            for term in terms.varying() {
                let column = columns.iter().position(|&id| Some(id) == term.monomial.single()).ok_or_else(refuse)?;
                rule.slopes[(row, column)] = term.coefficient;
            }
        }
        Ok(rule)
    }
}

impl Solution {
    /// The values of a family of recourse variables in a scenario.
    pub(crate) fn decide(&self, family: &Family, scenario: &Scenario) -> Result<Vec<f64>> {
        let (state, place) = (self.state(&self.fill(scenario)?)?, || scenario.describe(self.model()));
        if !state.has_recourse {
            return Err(Error::new(
                ErrorKind::Infeasible,
                format!("the decisions have no recourse in the scenario {}", place()),
            ));
        }
        let values: Vec<f64> =
            family.ids().map(|id| state.values.get(id.index()).copied().unwrap_or(f64::NAN)).collect();
        if values.iter().any(|value| value.is_nan()) {
            return Err(Error::unsupported(format!(
                "the model that was solved does not decide `{}` in the scenario {}",
                family.name,
                place()
            ))
            .note("a model on scenarios decides a variable only where it sees one of them"));
        }
        // A rule that just reaches a bound can pass it by the rounding of its terms.
        let size = state.values.iter().filter(|value| value.is_finite()).fold(0.0, |most, value| value.abs().max(most));
        let within = |(id, value): (Id, f64)| {
            let nearest = self.model()[id].bounds.nearest(value);
            if (nearest - value).abs() <= ROUNDING * size { nearest } else { value }
        };
        Ok(family.ids().zip(values).map(within).collect())
    }
}
