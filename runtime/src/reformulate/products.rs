//! Products of two parameters, which an affine rule makes of an uncertain coefficient, bounded by planes (McCormick, 1976).
//!
//! The distances of two parameters from the ends of their ranges have products that are not negative. A row may gain any
//! nonnegative multiples of those, and is affine again if they cancel its own product. That is a restriction, whose loss
//! falls with the square of the width of the row's region.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::conic::Geometries;
use crate::error::Result;
use crate::ir::{Draft, Expr, Id, Interval, Layout, Model, Monomial, Relation, Role, Row, Step, Symbol, Term, Terms};

struct Pass<'a> {
    model: &'a Model,
    draft: Draft,
    geometries: Geometries,
    ranges: FxHashMap<(u32, Id), Interval>,
}

/// For a model that a rule has just made. Only the products that hold its slopes are taken, so that a static policy loses
/// nothing. A row in which their coefficients are not affine is left alone.
pub(crate) fn with_linear_products(model: &Model) -> Result<Model> {
    let mut pass =
        Pass { model, draft: model.without_rows(), geometries: Geometries::new(), ranges: FxHashMap::default() };
    let origin = pass.draft.objective_origin();
    pass.draft.objective = pass.linearize(Row::at_most(&model.objective, origin))?;
    for row in model.rows.iter() {
        let terms = pass.linearize(row)?;
        pass.draft.rows.push(terms.into_terms(), row.comparison, row.origin);
        model.check_size(pass.draft.rows.terms(), "the planes on the products")?;
    }
    let reason = "each product of two parameters gives way to planes that lie above it within their ranges";
    Ok(pass.draft.finish_step(Step::new(model, "linear products", Relation::Restriction, reason)))
}

impl Pass<'_> {
    /// Each distance of a parameter from an end of its range.
    fn distances(&mut self, region: u32, id: Id) -> Result<Vec<Expr>> {
        if !self.ranges.contains_key(&(region, id)) {
            let geometry = self.geometries.get(self.model, region)?;
            let range = geometry.place(id).map(|(block, at)| geometry.blocks[block].range(at)).transpose()?;
            self.ranges.insert((region, id), range.unwrap_or(Interval::ALL));
        }
        let Interval { lower, upper } = self.ranges[&(region, id)];
        let ends = [(1.0, lower), (-1.0, upper)].into_iter().filter(|end| end.1.is_finite());
        Ok(ends.map(|(sign, end)| (Expr::from(id) - end) * sign).collect())
    }

    fn linearize(&mut self, row: Row<'_>) -> Result<Expr> {
        let (model, mut products, mut terms) = (self.model, IndexMap::<Monomial, Vec<Term>>::new(), Vec::new());
        let first_slope = model.parent().map_or(0, |parent| parent.symbols.len());
        for &term in row.terms {
            match term.monomial.split(|id| model[id].is_parameter()) {
                (pair, factor) if pair.degree() == 2 && factor.factors().iter().any(|id| id.index() >= first_slope) => {
                    products.entry(pair).or_default().push(Term::new(term.coefficient, factor));
                }
                _ => terms.push(term),
            }
        }
        if !products.values().flatten().all(|term| model.is_affine(&[*term])) {
            return Ok(row.terms.to_expr());
        }
        for (pair, mut left) in products {
            let ([a, b], mut planes) = ([0, 1].map(|at| pair.factors()[at]), Vec::new());
            if !row.is_equality() {
                let (own, others) = (self.distances(row.origin.region, a)?, self.distances(row.origin.region, b)?);
                for (at, own) in own.iter().enumerate() {
                    others[if a == b { at } else { 0 }..]
                        .iter()
                        .try_for_each(|other| own.times(other).map(|plane| planes.push(plane)))?;
                }
                if let [above, below] = &own[..]
                    && a == b
                {
                    let centered = (above.clone() - below) * 0.5;
                    planes.push(centered.times(&centered)?);
                }
            }
            let (name, symbol) =
                (format!("plane{}", self.draft.families.len()), Symbol::new(Role::Decision, Interval::NONNEGATIVE));
            let first = if planes.is_empty() {
                Id::ONE
            } else {
                self.draft.add_family(&name, Layout::Vector(planes.len()), symbol, None)
            };
            for (weight, term) in
                (0..).zip(&planes).flat_map(|(at, plane)| plane.iter().map(move |term| (first.offset(at), term)))
            {
                match term.monomial == pair {
                    true => left.push(Term::linear(term.coefficient, weight)),
                    false => terms.push(term.times(Term::linear(1.0, weight))?),
                }
            }
            self.draft.rows.push_equal(&left, row.origin.auxiliary().in_region(0));
        }
        Ok(terms.into())
    }
}
