//! From a deterministic model to its factorable form (McCormick, Computability of Global Solutions to Factorable
//! Nonconvex Programs, 1976).
//!
//! What is convex where it stands becomes cones. The rest is taken apart into sums, products and functions of one
//! argument, each of which gets a column. A quadratic objective is kept whole, for each method to treat in its way.

use rustc_hash::FxHashMap;

use super::problem::{Link, Operation, Problem};
use crate::conic::{Affine, Lowering, Ranges, as_bound};
use crate::error::{Error, Result};
use crate::ir::{Expr, Factors, Function, Id, Model, Row, Symbol, Term, Terms};
use crate::solve::Program;
use crate::tolerance::whole_above;

/// The most products that a sum of squares in the objective is multiplied out to.
const LARGEST_EXPANSION: usize = 4_000_000;

struct Factoring<'a> {
    model: &'a Model,
    lowering: Lowering<'a>,
    /// Tells what is convex. A refused attempt leaves rows behind, so it is not the one that counts.
    trial: Lowering<'a>,
    links: Vec<Link>,
    atoms: FxHashMap<Id, Affine>,
    products: FxHashMap<(usize, usize), usize>,
}

impl Problem {
    pub fn new(model: &Model) -> Result<Self> {
        let ranges = Ranges::within(model, model.rows.iter());
        let (lowering, trial) = (Lowering::new(model, ranges.clone()), Lowering::new(model, ranges));
        let (links, atoms, products) = Default::default();
        let mut factoring = Factoring { model, lowering, trial, links, atoms, products };
        let decisions: Vec<Id> = model.ids(Symbol::is_decision).collect();
        decisions.iter().for_each(|&id| _ = factoring.lowering.column(id));
        factoring.objective().map_err(|error| model.locate_objective(error))?;
        for row in model.rows.iter() {
            factoring.row(row).map_err(|error| model.locate(error, row.origin))?;
        }
        let mut program = factoring.lowering.program;
        for j in (0..program.integer.len()).filter(|&j| program.integer[j]) {
            (program.lower[j], program.upper[j]) = (whole_above(program.lower[j]), -whole_above(-program.upper[j]));
        }
        Ok(Self { model: model.clone(), program, decisions, links: factoring.links })
    }
}

impl Factoring<'_> {
    fn program(&mut self) -> &mut Program {
        &mut self.lowering.program
    }

    fn is_quadratic(&self, term: &Term) -> bool {
        term.factors().len() == 2 && term.factors().iter().all(|&id| self.model.atom(id).is_none())
    }

    fn objective(&mut self) -> Result<()> {
        let model = self.model;
        let mut terms = Vec::new();
        for &term in model.objective.iter() {
            let squares = term.monomial.single().and_then(|id| model.atom(id)).filter(|atom| {
                atom.function == Function::SumSquares
                    && atom.arguments.iter().all(|argument| model.is_affine(argument))
                    && atom.arguments.iter().map(|argument| argument.len().pow(2)).sum::<usize>() <= LARGEST_EXPANSION
            });
            match squares {
                Some(atom) => {
                    for argument in &atom.arguments {
                        terms.extend((argument.times(argument)? * term.coefficient).into_terms());
                    }
                }
                None => terms.push(term),
            }
        }
        let (quadratic, rest): (Vec<Term>, Vec<Term>) = Expr::from(terms).iter().partition(|t| self.is_quadratic(t));
        for term in quadratic {
            let [j, i] = [0, 1].map(|at| self.lowering.column(term.factors()[at]));
            self.program().quadratic.push((i, j, term.coefficient));
        }
        let cost = self.upper(&rest)?;
        self.lowering.add_cost(&cost);
        Ok(())
    }

    fn row(&mut self, row: Row<'_>) -> Result<()> {
        if let Some((id, bounds)) = as_bound(self.model, row) {
            let (j, program) = (self.lowering.column(id), self.program());
            let (lower, upper) = (program.lower[j].max(bounds.lower), program.upper[j].min(bounds.upper));
            if lower <= upper {
                (program.lower[j], program.upper[j]) = (lower, upper);
                return Ok(());
            }
        }
        if self.model.is_affine(row.terms) || self.trial.require(row).is_ok() {
            return self.lowering.require(row);
        }
        if row.is_equality() {
            let value = self.exact(row.terms)?;
            self.program().add_equality(value.entries, value.constant);
        } else {
            let slack = -self.upper(row.terms)?;
            self.program().add_nonnegative(slack.entries, slack.constant);
        }
        Ok(())
    }

    /// An affine function that can equal `terms` and cannot be less.
    fn upper(&mut self, terms: &[Term]) -> Result<Affine> {
        let mut total = Affine::default();
        for term in terms {
            let (alone, is_atom) = (&[*term], term.monomial.single().is_some_and(|id| self.model.atom(id).is_some()));
            let is_convex = is_atom && self.trial.upper(alone).is_ok();
            total = total + &if is_convex { self.lowering.upper(alone)? } else { self.exact(alone)? };
        }
        Ok(total)
    }

    fn exact(&mut self, terms: &[Term]) -> Result<Affine> {
        let mut total = Affine::default();
        for term in terms {
            let mut product: Option<Affine> = None;
            for run in term.factors().chunk_by(|a, b| a == b) {
                let base = self.symbol(run[0])?;
                let power = self.power(base, run.len() as f64);
                product = Some(match product {
                    Some(earlier) => self.product(earlier, power),
                    None => power,
                });
            }
            total.add_scaled(term.coefficient, &product.unwrap_or(1.0.into()));
        }
        Ok(total)
    }

    fn symbol(&mut self, id: Id) -> Result<Affine> {
        let Some(atom) = self.model.atom(id) else { return Ok(Affine::column(self.lowering.column(id))) };
        if let Some(known) = self.atoms.get(&id) {
            return Ok(known.clone());
        }
        let arguments = atom.arguments.iter().map(|argument| self.exact(argument)).collect::<Result<_>>()?;
        let value = atom.function.factor(self, arguments).ok_or_else(|| {
            Error::unsupported(format!("`{}` is concave, where a convex term is needed", self.model.name(id)))
        })?;
        self.atoms.insert(id, value.clone());
        Ok(value)
    }

    fn link(&mut self, operation: Operation) -> usize {
        let output = self.program().add_variable(f64::NEG_INFINITY, f64::INFINITY);
        self.links.push(Link { output, operation });
        output
    }

    /// The one column that is equal to `x`.
    fn column(&mut self, x: Affine) -> usize {
        match x.entries[..] {
            [(column, 1.0)] if x.constant == 0.0 => column,
            _ => self.link(Operation::Sum(x)),
        }
    }
}

impl Factors for Factoring<'_> {
    fn product(&mut self, a: Affine, b: Affine) -> Affine {
        let (a, b) = (self.column(a), self.column(b));
        let pair = (a.min(b), a.max(b));
        let column = self.products.get(&pair).copied().unwrap_or_else(|| self.link(Operation::Product(pair.0, pair.1)));
        self.products.insert(pair, column);
        Affine::column(column)
    }

    fn power(&mut self, x: Affine, p: f64) -> Affine {
        match p {
            1.0 => x,
            2.0 => {
                let x = Affine::column(self.column(x));
                self.product(x.clone(), x)
            }
            _ => self.curve(Function::Power(p), x),
        }
    }

    fn curve(&mut self, function: Function, x: Affine) -> Affine {
        if x.entries.is_empty() {
            return function.value(&[x.constant]).into();
        }
        if needs_nonnegative(function) {
            self.require_nonnegative(&x);
        }
        let input = self.column(x);
        Affine::column(self.link(Operation::Curve(function, input)))
    }

    /// Keeps an argument in its function's domain, unless its form already does.
    fn require_nonnegative(&mut self, x: &Affine) {
        let is_nonnegative = |column: usize| {
            let link = self.links.binary_search_by_key(&column, |link| link.output).map(|at| &self.links[at].operation);
            match link {
                Ok(Operation::Product(a, b)) => a == b,
                Ok(&Operation::Curve(Function::Power(p), _)) => p.fract() != 0.0 || p % 2.0 == 0.0,
                Ok(Operation::Curve(function, _)) => matches!(function, Function::Abs | Function::Exp),
                _ => self.lowering.program.lower[column] >= 0.0,
            }
        };
        if x.constant < 0.0 || x.entries.iter().any(|&(column, weight)| weight < 0.0 || !is_nonnegative(column)) {
            self.program().add_nonnegative(x.entries.clone(), x.constant);
        }
    }

    /// `w >= x_j`, and `w = sum(y_j x_j)` for one chosen `y_j`.
    fn largest(&mut self, x: Vec<Affine>) -> Affine {
        if let [first, second] = &x[..] {
            let distance = self.curve(Function::Abs, first.clone() - second);
            return (distance + first + second) * 0.5;
        }
        let mut options = Vec::new();
        for argument in x {
            let choice = self.program().add_variable(0.0, 1.0);
            self.program().integer[choice] = true;
            options.push((choice, self.column(argument)));
        }
        let value = self.link(Operation::Largest(options.clone()));
        let mut chosen = -Affine::column(value);
        for &(choice, argument) in &options {
            self.program().add_nonnegative([(value, 1.0), (argument, -1.0)], 0.0);
            chosen = chosen + &self.product(Affine::column(choice), Affine::column(argument));
        }
        self.program().add_equality(chosen.entries, 0.0);
        self.program().add_equality(options.iter().map(|option| (option.0, 1.0)), -1.0);
        Affine::column(value)
    }
}

/// Whether a function of one argument is defined only from zero on.
pub(super) fn needs_nonnegative(function: Function) -> bool {
    !function.signed(1).is_empty()
}
