//! The engines that a `Live` program keeps between solves, behind one type.

use super::Proposal;
#[cfg(feature = "highs")]
use super::highs::{self, Kept};
use super::simplex::{self, Budget, Simplex};
use crate::solve::{Cone, Control, Program};

/// An engine with the state of its last solve. It is told of each edit of the program.
#[derive(Clone)]
pub(in crate::solve) enum Warm {
    Own(Simplex),
    #[cfg(feature = "highs")]
    Highs(Kept),
}

/// Which variables are basic, in the terms of the engine that made it.
#[derive(Clone, Debug)]
pub(crate) struct Basis(Places);

#[derive(Clone, Debug)]
enum Places {
    Own(simplex::Basis),
    #[cfg(feature = "highs")]
    Highs(highs::Statuses),
}

impl Basis {
    /// The same for its first `kept` variables and rows, followed by inequalities that are tight or not. Only our own
    /// simplex method's rows come and go like that.
    pub(in crate::solve) fn with_rows(&self, kept: usize, are_tight: impl Iterator<Item = bool>) -> Self {
        match &self.0 {
            Places::Own(basis) => Self(Places::Own(basis.with_rows(kept, are_tight))),
            #[cfg(feature = "highs")]
            Places::Highs(_) => self.clone(),
        }
    }

    pub fn bytes(&self) -> usize {
        match &self.0 {
            Places::Own(basis) => basis.bytes(),
            #[cfg(feature = "highs")]
            Places::Highs(statuses) => statuses.len(),
        }
    }
}

/// The same call on whichever engine it is.
macro_rules! each {
    ($warm:expr, $engine:ident => $call:expr) => {
        match $warm {
            Warm::Own($engine) => $call,
            #[cfg(feature = "highs")]
            Warm::Highs($engine) => $call,
        }
    };
}

impl Warm {
    pub fn simplex(&mut self) -> Option<&mut Simplex> {
        match self {
            Self::Own(simplex) => Some(simplex),
            #[cfg(feature = "highs")]
            Self::Highs(_) => None,
        }
    }

    pub fn set_bounds(&mut self, j: usize, lower: f64, upper: f64) {
        each!(self, engine => engine.set_bounds(j, lower, upper));
    }

    /// Gives a row another lower bound. An equality stays one.
    pub fn move_row(&mut self, row: usize, side: f64) {
        each!(self, engine => engine.move_row(row, side));
    }

    pub fn set_cost(&mut self, j: usize, cost: f64) {
        each!(self, engine => engine.set_cost(j, cost));
    }

    /// Takes the row that the program has just gained.
    pub fn add_row(&mut self, program: &Program, row: usize, cone: Cone) {
        each!(self, engine => engine.add_row(program, row, cone));
    }

    /// Removes the rows that are not to be kept, none of which may be tight.
    pub fn retain_rows(&mut self, keep: &[bool]) {
        each!(self, engine => engine.retain_rows(keep));
    }

    pub fn is_tight(&self, row: usize) -> bool {
        each!(self, engine => engine.is_tight(row))
    }

    /// The size of a typical cost, times its variable's unit.
    pub fn cost_size(&self) -> f64 {
        each!(self, engine => engine.cost_size())
    }

    /// In about nanoseconds, counted and not timed.
    pub fn work(&self) -> u64 {
        each!(self, engine => engine.work())
    }

    pub fn bytes(&self) -> usize {
        each!(self, engine => engine.bytes())
    }

    pub fn basis(&self) -> Basis {
        Basis(match self {
            Self::Own(simplex) => Places::Own(simplex.basis()),
            #[cfg(feature = "highs")]
            Self::Highs(kept) => Places::Highs(kept.basis()),
        })
    }

    /// Another engine's basis is ignored.
    pub fn restore(&mut self, basis: &Basis) {
        match (self, &basis.0) {
            (Self::Own(simplex), Places::Own(basis)) => simplex.restore(basis),
            #[cfg(feature = "highs")]
            (Self::Highs(kept), Places::Highs(statuses)) => kept.restore(statuses),
            #[cfg(feature = "highs")]
            _ => {}
        }
    }

    /// Solves the program, which has had no edits but those told of, from the last basis.
    #[cfg_attr(not(feature = "highs"), expect(unused_variables))]
    pub fn propose(&mut self, program: &Program, budget: Budget, control: &Control) -> Option<Proposal> {
        match self {
            Self::Own(simplex) => Some(simplex.propose(budget, control)),
            #[cfg(feature = "highs")]
            Self::Highs(kept) => kept.propose(program, budget, control),
        }
    }
}
