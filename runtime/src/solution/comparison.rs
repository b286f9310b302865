//! What several approaches made of one model. Every figure here speaks of that model, and not of the derived one.

use std::time::Duration;

use nalgebra::DVector;

use super::Solution;
use crate::conic::Scenario;
use crate::error::{Error, Result};
use crate::ir::{Model, Relation, Size};
use crate::options::Options;
use crate::reformulate::Rule;

/// A way to treat a model, as [`Model::compare`] tries it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Approach {
    /// The model in one scenario of its sets, or under one distribution of each ambiguity set.
    Nominal,
    /// The perspective relaxation of a nonconvex model.
    Relaxed,
    /// Every `exists` variable follows this rule.
    Rule(Rule),
    /// This many plans are fixed now, and one is taken in each scenario.
    Plans(usize),
    /// This many scalar `exists` variables are eliminated, and any others follow the affine rule.
    Eliminated(usize),
    /// [`Model::solve_with`] on the model as it is.
    Exact,
    /// One that [`Comparison::with`] added under this name.
    Named(String),
}

/// One approach, and what it proved about the model that was compared.
#[derive(Clone, Debug)]
pub struct Trial {
    pub(crate) approach: Approach,
    /// `None` where no model was derived.
    pub(crate) derived: Option<(Relation, Size)>,
    pub(crate) outcome: Result<Solution>,
    pub(crate) elapsed: Duration,
}

impl Trial {
    /// What was tried.
    pub fn approach(&self) -> &Approach {
        &self.approach
    }

    /// How the model that was solved relates to the one that was compared. `None` if the approach gave no model.
    pub fn relation(&self) -> Option<Relation> {
        self.derived.map(|derived| derived.0)
    }

    /// What its decisions achieve in every scenario of the compared model. A relaxation has none.
    pub fn objective(&self) -> Option<f64> {
        let is_feasible = matches!(self.relation()?, Relation::Equivalent | Relation::Restriction);
        self.solution().ok().filter(|_| is_feasible).map(Solution::objective)
    }

    /// No decisions of the compared model do better than this. A restriction has none.
    pub fn bound(&self) -> Option<f64> {
        let is_valid = matches!(self.relation()?, Relation::Equivalent | Relation::Relaxation);
        let bound = self.solution().map_or_else(Error::bound, |solution| Some(solution.bound()));
        bound.filter(|bound| is_valid && bound.is_finite())
    }

    /// Of the deterministic program that stands for the approach, or of its model where there is none, as for
    /// [`Approach::Exact`] with a second stage. `None` if the approach gave no model.
    pub fn size(&self) -> Option<Size> {
        self.derived.map(|derived| derived.1)
    }

    /// How long it took to derive the model and solve it.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The answer, or why there is none. Both speak of the derived model: where a restriction is `Infeasible`, the compared
    /// model need not be.
    pub fn solution(&self) -> Result<&Solution, &Error> {
        self.outcome.as_ref()
    }
}

/// Approaches to one model side by side, made by [`Model::compare`]. It prints as a table.
#[derive(Clone, Debug)]
#[must_use]
pub struct Comparison {
    pub(crate) model: Model,
    pub(crate) options: Options,
    pub(crate) nominal: Option<Scenario>,
    pub(crate) trials: Vec<Trial>,
}

impl Comparison {
    /// The rows of the table, in order.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// The row of this approach, if it was tried.
    pub fn trial(&self, approach: &Approach) -> Option<&Trial> {
        self.trials.iter().find(|trial| trial.approach == *approach)
    }

    /// The scenario of [`Approach::Nominal`], with every `forall` parameter in the order of declaration. `None` for a model
    /// with distributions, and where no scenario was found.
    pub fn nominal(&self) -> Option<DVector<f64>> {
        self.nominal.as_ref().map(|scenario| self.point(scenario).into())
    }

    pub(crate) fn point(&self, scenario: &Scenario) -> Vec<f64> {
        self.model.coordinates(&super::all_coordinates(&self.model)).filter_map(|id| scenario.get(id)).collect()
    }

    /// The trial whose decisions achieve the best objective. Of equal ones it is the last.
    pub fn best(&self) -> Option<&Trial> {
        let costs = self.trials.iter().rev().filter_map(|own| Some((self.model.sense.sign() * own.objective()?, own)));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).map(|least| least.1)
    }

    /// The sharpest bound that any trial proved.
    pub fn bound(&self) -> Option<f64> {
        let sign = self.model.sense.sign();
        self.trials.iter().filter_map(Trial::bound).max_by(|a, b| (sign * a).total_cmp(&(sign * b)))
    }
}
