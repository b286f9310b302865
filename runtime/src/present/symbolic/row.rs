//! A constraint in symbols.

use super::clause::{Clause, Test, settled};
use super::index::{Part, Visit};
use super::sum::Sum;
use crate::ir::outline::Relation;
use crate::present::math::Line;

/// `left relation right`, for each item of the clauses.
#[derive(Clone, Debug)]
pub struct Row {
    /// Its label, or a name made up for its multipliers to refer to.
    pub name: String,
    pub is_labelled: bool,
    pub clauses: Vec<Clause>,
    pub left: Sum,
    pub relation: Relation,
    pub right: Sum,
    /// The user's statement, until a pass changes it.
    pub written: Option<Line>,
}

impl Visit for Row {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>)) {
        self.clauses.visit(each);
        self.left.visit(each);
        self.right.visit(each);
    }
}

impl Row {
    pub fn new(clauses: &[Clause], left: Sum, relation: Relation, right: Sum) -> Self {
        Self {
            name: String::new(),
            is_labelled: false,
            clauses: clauses.to_vec(),
            left,
            relation,
            right,
            written: None,
        }
    }

    pub fn labelled(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), is_labelled: true, ..self }
    }

    /// What must be at most zero, or zero.
    pub fn excess(&self) -> Sum {
        let difference = self.left.clone() - self.right.clone();
        (if self.relation == Relation::AtLeast { -difference } else { difference }).simplified(&self.clauses)
    }

    /// With `each` applied to both sides.
    pub fn map(&self, each: impl Fn(&Sum) -> Sum) -> Self {
        let [left, right] = [&self.left, &self.right].map(|side| each(side).simplified(&self.clauses));
        Self { left, right, written: None, ..self.clone() }
    }

    /// `None` if it has no instance, or compares two numbers and holds.
    pub fn simplified(&self) -> Option<Self> {
        self.simplified_given(&[])
    }

    pub fn simplified_given(&self, facts: &[Clause]) -> Option<Self> {
        let (clauses, sides) = settled(facts, self.clauses.clone(), vec![self.left.clone(), self.right.clone()])?;
        let [left, right] = [0, 1].map(|side| sides[side].simplified(&[facts, &clauses].concat()));
        let row = Self { clauses, left, right, ..self.clone() };
        let holds = |excess: f64| excess == 0.0 || excess < 0.0 && row.relation != Relation::Equal;
        (!row.excess().as_number().is_some_and(holds)).then_some(row)
    }

    /// The instances where the test holds, and those where it fails.
    pub fn cases(&self, test: &Test, facts: &[Clause]) -> Vec<Row> {
        let case = |test: Test| {
            Self { clauses: [&self.clauses[..], &[Clause::guard(test)]].concat(), written: None, ..self.clone() }
                .simplified_given(facts)
        };
        [test.clone(), test.negated()].into_iter().filter_map(case).collect()
    }

    /// An equality as two inequalities.
    pub fn inequalities(&self) -> Vec<Row> {
        let side =
            |(relation, word)| Self { name: format!("{}_{word}", self.name), relation, written: None, ..self.clone() };
        match self.relation {
            Relation::Equal => [(Relation::AtMost, "upper"), (Relation::AtLeast, "lower")].map(side).into(),
            _ => vec![self.clone()],
        }
    }
}
