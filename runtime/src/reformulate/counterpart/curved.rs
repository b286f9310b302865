//! Rows that are not affine in the uncertainty, or range over a discrete set. Each form here is exact:
//!
//! - parts over independent blocks have their worst cases apart;
//! - `max(a, b) + r <= 0` is `a + r <= 0` and `b + r <= 0`, and so for `abs`, `norm_inf` and `-min`;
//! - a concave `h(u)` is a new coordinate `w <= h(u)` of the set;
//! - a monotone function of independent arguments is worst where each of them is;
//! - a convex function is worst at a vertex.

use std::sync::Arc;

use indexmap::IndexMap;

use super::support::Total;
use super::{Counterpart, Matrices};
use crate::conic::{Block, Domain, Geometry, Groups, Lowering, Ranges};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{
    Comparison, Content, Draft, Expr, Function, Id, Interval, Layout, Monomial, Role, Row, Rows, Slope, Substitution,
    Symbol, Term, Terms,
};
use crate::tolerance::PROGRESS;

/// Up to this many rows come from splitting before anything else is tried.
const FEW_PIECES: usize = 32;
/// The most rows that splitting or vertices may make of one.
const MOST_PIECES: usize = 4096;

/// Whether `terms` are convex in the parameters, whatever the variables are.
fn is_convex_in_parameters(draft: &Draft, terms: &[Term], contents: &[Content], ranges: &Ranges) -> bool {
    let split = |monomial: Monomial| monomial.split(|id| contents[id.index()].parameter);
    let is_affine = |monomial: Monomial| match split(monomial).0 {
        Monomial::ONE => true,
        uncertain => uncertain.single().is_some_and(|id| draft[id].is_parameter()),
    };
    let is_given =
        |monomial: Monomial| is_affine(monomial) && monomial.single().is_none_or(|id| !draft[id].is_parameter());
    let mut by_factor = IndexMap::<Monomial, Vec<Term>>::new();
    for term in terms.iter().filter(|term| !is_affine(term.monomial)) {
        let (uncertain, factor) = split(term.monomial);
        by_factor.entry(factor).or_default().push(Term::new(term.coefficient, uncertain));
    }
    let (mut lowering, mut ranges) = (Lowering::new(draft, ranges.clone()).with_given(&is_given), ranges.clone());
    by_factor.into_iter().all(|(factor, terms)| {
        ranges.sign(draft, &[Term::new(1.0, factor)]).is_some_and(|sign| lowering.upper(&terms.scaled(sign)).is_ok())
    })
}

/// A discrete set with up to this many vertices gives a row for each.
const FEW_POINTS: usize = 64;

impl Counterpart {
    /// The largest value of an affine function of the parameters alone, over a discrete set with more than a few points.
    /// One number then stands for a row at each point.
    fn discrete_maximum(&mut self, domain: &Domain, terms: &Expr) -> Result<Option<f64>> {
        let slope = |term: &Term| {
            Some((term.monomial.single().filter(|&id| self.draft[id].is_parameter())?, term.coefficient.to_bits()))
        };
        let Some(slopes) = terms.iter().map(slope).collect::<Option<Vec<_>>>().filter(|_| domain.is_discrete()) else {
            return Ok(None);
        };
        let key = (domain.blocks.iter().map(|block| Arc::as_ptr(block).addr()).collect(), slopes);
        if let Some(&known) = self.maxima.get(&key) {
            return Ok(known);
        }
        let mut worst = None;
        if domain.vertices(FEW_POINTS).is_none() {
            let (slopes, constant) = domain.dense(terms);
            let support = domain.maximize(&slopes)?;
            let (reached, bound) = (domain.scenario(&support.point).evaluate(terms), constant + support.value);
            worst = (bound - reached <= 10.0 * PROGRESS * reached.abs().max(terms.largest_coefficient()))
                .then_some(reached);
        }
        Ok(*self.maxima.entry(key).or_insert(worst))
    }

    pub(super) fn add_curved(&mut self, geometry: &Geometry, row: Row<'_>) -> Result<()> {
        if row.is_equality() {
            return self.add_both_sides(row);
        }
        let terms = self.open_sums(row.terms)?;
        let row = Row { terms: &terms, ..row };
        let (certain, uncertain) = self.split(&terms);
        let parts = self.independent_parts(geometry, &uncertain);
        if parts.len() > 1 {
            return self.add_apart(geometry, certain, parts, row);
        }
        let pieces = self.pieces(&uncertain);
        let atoms = uncertain.iter().filter(|term| !self.is_affine_term(term)).count();
        if pieces > 1 && (pieces <= FEW_PIECES || (atoms == 1 && pieces <= MOST_PIECES)) {
            return self.add_pieces(row);
        }
        let domain = geometry.domain(self.draft.leaves(&uncertain));
        if (!domain.is_discrete() && self.add_concave(&domain, row)?) || self.add_monotone(geometry, row)? {
            return Ok(());
        }
        if let Some(worst) = self.discrete_maximum(&domain, &uncertain)? {
            self.draft.rows.push_at_most(&(certain + worst), row.origin.in_region(0));
            return Ok(());
        }
        let is_convex = is_convex_in_parameters(&self.draft, &uncertain, &self.contents, &self.ranges);
        let limit = if pieces > 1 { pieces.min(MOST_PIECES) } else { MOST_PIECES };
        if let Some(points) = if is_convex { domain.vertices(limit) } else { domain.points(limit) } {
            for point in points {
                let fixed = domain.scenario(&point).substitution().apply(&mut self.draft, &terms)?;
                self.draft.rows.push_at_most(&fixed, row.origin.in_region(0));
            }
            return Ok(());
        }
        if pieces > 1 && pieces <= MOST_PIECES {
            return self.add_pieces(row);
        }
        if self.matrices == Matrices::WhereNeeded && !domain.is_discrete() && self.add_semidefinite(row)? {
            return Ok(());
        }
        let culprit = uncertain.iter().find(|term| !self.is_affine_term(term));
        let cause = match culprit.map(|term| self.draft.describe(&[*term])) {
            None => "the discrete set has too many points to list".into(),
            Some(culprit) if is_convex => {
                format!("`{culprit}` is convex in the uncertainty, over a set with too many extreme points")
            }
            Some(culprit) => format!("`{culprit}` is not known to be concave in the uncertainty"),
        };
        Err(Error::unsupported(format!("{cause}, so there is no counterpart"))
            .note("`solve()` handles such a row by searching for its worst scenarios"))
    }

    fn is_affine_term(&self, term: &Term) -> bool {
        let uncertain = term.monomial.split(|id| self.is_uncertain(id)).0;
        uncertain.is_one() || uncertain.single().is_some_and(|id| self.draft[id].is_parameter())
    }

    /// Writes each uncertain 1-norm and sum of squares term by term, so that independent terms can part.
    fn open_sums(&mut self, terms: &[Term]) -> Result<Expr> {
        let mut substitution = Substitution::default();
        for id in terms.symbols().filter(|&id| self.is_uncertain(id)).collect::<Vec<_>>() {
            let Some(atom) = self.draft.atom(id).cloned().filter(|atom| atom.arguments.len() > 1) else { continue };
            if matches!(atom.function, Function::Norm(1.0) | Function::SumSquares) {
                let each =
                    atom.arguments.iter().map(|argument| self.draft.apply(atom.function, vec![argument.clone()]));
                substitution.set(id, each.sum::<Expr>());
            }
        }
        let opened = substitution.apply(&mut self.draft, terms);
        self.draft.extend_contents(&mut self.contents);
        opened
    }

    fn blocks_of(&self, geometry: &Geometry, terms: &[Term]) -> Vec<usize> {
        self.draft.leaves(terms).into_iter().filter_map(|id| Some(geometry.place(id)?.0)).collect()
    }

    fn independent_parts(&self, geometry: &Geometry, terms: &[Term]) -> Vec<Expr> {
        let (mut groups, mut parts) = (Groups::new(), IndexMap::<usize, Vec<Term>>::new());
        let blocks: Vec<Vec<usize>> = terms.iter().map(|term| self.blocks_of(geometry, &[*term])).collect();
        blocks.iter().for_each(|blocks| groups.join(blocks.iter().copied()));
        terms
            .iter()
            .zip(&blocks)
            .for_each(|(term, blocks)| parts.entry(groups.find(blocks[0])).or_default().push(*term));
        parts.into_values().map(Expr::from).collect()
    }

    fn add_apart(&mut self, geometry: &Geometry, certain: Expr, parts: Vec<Expr>, row: Row<'_>) -> Result<()> {
        let mut rest = certain.into_terms();
        for part in parts {
            let is_discrete =
                self.blocks_of(geometry, &part).into_iter().any(|block| geometry.blocks[block].is_discrete());
            if is_discrete || !part.iter().all(|term| self.is_affine_term(term)) {
                let worst = self.multiplier("worst", row.origin, None, Interval::ALL);
                self.robust(Row::at_most(&(part - worst), row.origin.auxiliary()))?;
                rest.push(Term::linear(1.0, worst));
            } else {
                rest.extend(part.into_terms());
            }
        }
        self.robust(Row::at_most(&Expr::from(rest), row.origin))
    }

    /// The expressions whose largest is `term`, if it is an uncertain maximum.
    fn alternatives(&mut self, term: &Term) -> Option<Vec<Expr>> {
        let id = term.factors().iter().copied().find(|&id| self.is_uncertain(id) && self.draft.atom(id).is_some())?;
        let (own, factor) = term.monomial.split(|other| other == id);
        let (atom, factor) = (self.draft.atom(own.single()?)?, [Term::new(term.coefficient, factor)]);
        let signs: &[f64] = match (atom.function, self.ranges.sign(&self.draft, &factor)?) {
            (Function::Abs | Function::Norm(f64::INFINITY), 1.0) => &[1.0, -1.0],
            (Function::Max, 1.0) | (Function::Min, -1.0) => &[1.0],
            _ => return None,
        };
        let each = atom
            .arguments
            .iter()
            .flat_map(|argument| signs.iter().map(|&sign| argument.scaled(sign).times(&factor).ok()));
        each.collect()
    }

    /// How many rows splitting every maximum would make.
    fn pieces(&mut self, terms: &[Term]) -> usize {
        terms.iter().fold(1, |product, term| {
            let Some(alternatives) = (product <= MOST_PIECES).then(|| self.alternatives(term)).flatten() else {
                return product;
            };
            alternatives.iter().fold(0usize, |sum, each| sum.saturating_add(self.pieces(each))).saturating_mul(product)
        })
    }

    fn add_pieces(&mut self, row: Row<'_>) -> Result<()> {
        let found = row.terms.iter().enumerate().find_map(|(at, term)| Some((at, self.alternatives(term)?)));
        let Some((at, alternatives)) = found else { return Ok(()) };
        let rest = Expr::from([&row.terms[..at], &row.terms[at + 1..]].concat());
        for alternative in alternatives {
            self.robust(Row::at_most(&(alternative + &rest), row.origin))?;
            self.draft.check_size(self.draft.rows.terms(), "the counterpart")?;
        }
        Ok(())
    }

    /// Takes rows of the form `affine + sum g_k(x) h_k(u)` with each `g_k >= 0` and `h_k` concave.
    fn add_concave(&mut self, domain: &Domain, row: Row<'_>) -> Result<bool> {
        let terms = self.multiply_out(row.terms, |weight| weight < 0.0)?;
        let (mut total, mut slopes) = (Total::new(row), IndexMap::<Id, Vec<Term>>::new());
        // A function keeps its whole coefficient, and a quadratic form all the terms that share a coefficient.
        let (mut by_atom, mut by_factor) = (IndexMap::<Id, Vec<Term>>::new(), IndexMap::<Monomial, Vec<Term>>::new());
        for term in terms.iter() {
            let (uncertain, factor) = term.monomial.split(|id| self.is_uncertain(id));
            match uncertain.single() {
                _ if uncertain.factors().iter().any(|id| self.contents[id.index()].variable()) => return Ok(false),
                _ if uncertain.is_one() => total.terms.push(*term),
                Some(id) if self.draft[id].is_parameter() => {
                    slopes.entry(id).or_default().push(Term::new(term.coefficient, factor))
                }
                Some(id) => by_atom.entry(id).or_default().push(Term::new(term.coefficient, factor)),
                None => by_factor.entry(factor).or_default().push(Term::new(term.coefficient, uncertain)),
            }
        }
        let by_atom = by_atom.into_iter().map(|(id, weight)| (Expr::from(weight), Expr::from(id)));
        let by_factor = by_factor.into_iter().map(|(factor, form)| (vec![Term::new(1.0, factor)].into(), form.into()));
        let mut rows: Rows = domain.blocks.iter().flat_map(|block| block.rows.iter()).collect();
        let bounds = domain.blocks.iter().flat_map(|block| block.bounds.iter().copied());
        let mut coordinates: Vec<(Id, Interval)> = domain.ids.iter().copied().zip(bounds).collect();
        self.close_family();
        for (weight, height) in by_atom.chain(by_factor) {
            let Some(sign) = self.ranges.sign(&self.draft, &weight) else { return Ok(false) };
            let below =
                self.draft.add_family("height", Layout::Scalar, Symbol::new(Role::Retired, Interval::ALL), None);
            rows.push_at_most(&(Expr::from(below) - height * sign), row.origin);
            coordinates.push((below, Interval::ALL));
            slopes.insert(below, (weight * sign).into_terms());
        }
        coordinates.sort_by_key(|coordinate| coordinate.0);
        let (ids, bounds) = coordinates.into_iter().unzip();
        let block = match Block::new(&self.draft, ids, bounds, rows) {
            Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(false),
            block => block?,
        };
        let slopes: Vec<(usize, Expr)> =
            block.ids.iter().enumerate().filter_map(|(at, id)| Some((at, slopes.swap_remove(id)?.into()))).collect();
        self.over_cones(
            &block,
            &[],
            &slopes.iter().map(|(at, slope)| (*at, &slope[..])).collect::<Vec<_>>(),
            &mut total,
        );
        self.draft.rows.push(total.terms, Comparison::AtMost, row.origin.in_region(0));
        Ok(true)
    }

    /// Turns into polynomials the uncertain squares whose coefficient passes `test`.
    pub(super) fn multiply_out(&mut self, terms: &[Term], test: fn(f64) -> bool) -> Result<Expr> {
        let mut all = Vec::new();
        for term in terms {
            let atom = term.monomial.single().filter(|&id| self.is_uncertain(id)).and_then(|id| self.draft.atom(id));
            let squares = atom.filter(|atom| atom.function == Function::SumSquares && test(term.coefficient));
            match squares.filter(|atom| atom.arguments.iter().all(|argument| self.draft.is_affine(argument))) {
                Some(atom) => {
                    for argument in &atom.arguments {
                        self.draft.check_size(all.len() + argument.len().pow(2), "multiplying out squares")?;
                        all.extend((argument.times(argument)? * term.coefficient).into_terms());
                    }
                }
                None => all.push(*term),
            }
        }
        Ok(all.into())
    }

    /// Takes a row whose only uncertain term is a function that is monotone in each argument, or in its size.
    fn add_monotone(&mut self, geometry: &Geometry, row: Row<'_>) -> Result<bool> {
        let (certain, uncertain) = self.split(row.terms);
        let [term] = uncertain[..] else { return Ok(false) };
        let (own, factor) = term.monomial.split(|id| self.is_uncertain(id));
        let factor = [Term::new(term.coefficient, factor)];
        let atom = own.single().and_then(|id| self.draft.atom(id).cloned());
        let (Some(atom), Some(sign)) = (atom, self.ranges.sign(&self.draft, &factor)) else { return Ok(false) };
        let ranges: Vec<Interval> =
            atom.arguments.iter().map(|argument| self.ranges.of(&self.draft, argument)).collect();
        let is_even = match atom.function {
            Function::Abs | Function::Norm(_) | Function::SumSquares | Function::QuadOverLin => sign > 0.0,
            Function::Power(p) => p > 0.0 && p % 2.0 == 0.0 && sign > 0.0,
            _ => false,
        };
        let (mut used, mut plans) = (rustc_hash::FxHashMap::default(), Vec::new());
        for (at, argument) in atom.arguments.iter().enumerate() {
            let blocks = self.blocks_of(geometry, argument);
            if blocks.iter().any(|&block| *used.entry(block).or_insert(at) != at) {
                return Ok(false);
            }
            // The worst argument is `s max(s argument)` for one sign, and the largest size for two.
            plans.push(match atom.function.slope(at, &ranges) {
                _ if blocks.is_empty() => Vec::new(),
                Slope::Rising => vec![sign],
                Slope::Falling => vec![-sign],
                Slope::Mixed if is_even => vec![1.0, -1.0],
                Slope::Mixed => return Ok(false),
            });
        }
        let mut arguments = atom.arguments.clone();
        for ((argument, signs), range) in
            arguments.iter_mut().zip(plans).zip(ranges).filter(|plan| !plan.0.1.is_empty())
        {
            *argument = self.worst_argument(geometry, argument, &signs, range, row)?;
        }
        let worst = self.draft.apply(atom.function, arguments).times(&factor)?;
        self.draft.rows.push_at_most(&(certain + worst), row.origin.in_region(0));
        Ok(true)
    }

    fn worst_argument(
        &mut self,
        geometry: &Geometry,
        argument: &Expr,
        signs: &[f64],
        range: Interval,
        row: Row<'_>,
    ) -> Result<Expr> {
        if self.draft.is_affine(argument) && !Content::of(argument, &self.contents).variable() {
            let (domain, mut worst) = (geometry.domain(argument.symbols()), f64::NEG_INFINITY);
            for &sign in signs {
                let (slopes, constant) = domain.dense(&argument.scaled(sign));
                worst = worst.max(constant + domain.maximize(&slopes)?.value);
            }
            if worst.is_finite() {
                return Ok((signs[0] * worst).into());
            }
        }
        let range = if signs.len() == 2 { Interval::NONNEGATIVE } else { range };
        let worst = self.multiplier("worst", row.origin, None, range);
        for &sign in signs {
            self.robust(Row::at_most(&(argument.scaled(sign) - Expr::from(worst) * signs[0]), row.origin.auxiliary()))?;
        }
        Ok(worst.into())
    }
}
