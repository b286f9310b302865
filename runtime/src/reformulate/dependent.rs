//! Sets that depend on decisions: `U(x)` is the points of a fixed set `U` with `g(u) + h(x) <= 0`.
//!
//! A row `f(x, u) <= 0` holds on `U(x)` if, for some prices `p >= 0`, `f(x, u) - p'(g(u) + h(x)) <= 0` holds on `U`. Where `f`
//! is affine in `u` and strong duality holds, so does the converse. The products `p'h(x)` are not convex, but one with a
//! binary is linear once its price has a bound. A point of `U(x)` joins the decisions, so that none can empty the set.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::common::{copy_variables, epigraph};
use crate::conic::{Geometry, Groups, Lowering, Ranges, Shape, check_sets, split_decisions, with_values};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{
    Content, Draft, Expr, Function, Id, Interval, Layout, Model, Origin, Relation, Role, Row, Source, Step,
};
use crate::ir::{Substitution, Symbol, Term, Terms};
use crate::tolerance::{NEGLIGIBLE, NOISE, THIN};

const SOURCE: &str = "Nohadani and Sharma, Optimization under Decision-Dependent Uncertainty (2018)";

/// One row of a set, as `own + decided`.
struct SetRow {
    own: Expr,
    decided: Expr,
    is_equality: bool,
}

/// Parameters that the rows of a set tie together, some of which depend on decisions.
struct Part {
    ids: BTreeSet<Id>,
    rows: Vec<SetRow>,
    has_strong_duality: bool,
}

/// Adds a point of each set that depends on decisions, as decisions with its rows.
fn add_members(draft: &mut Draft, sources: &[Arc<Source>]) -> Result<()> {
    for source in sources.iter().filter(|source| !source.decisions.is_empty()) {
        let ids = Vec::from_iter(source.ids().collect::<BTreeSet<Id>>());
        let first = copy_variables(draft, &ids, "member", |_, _| Role::Decision);
        let mut member: Substitution = ids.iter().enumerate().map(|(at, &id)| (id, first.offset(at).into())).collect();
        source.rows.iter().try_for_each(|row| member.push(draft, Row { origin: row.origin.auxiliary(), ..row }))?;
    }
    Ok(())
}

/// The sets that lie within those of all the decisions in `draft`'s bounds, if they have a point.
fn smallest(draft: &Draft, sources: &[Arc<Source>]) -> Option<Draft> {
    let (mut ranges, mut is_finite) = (Ranges::within(draft, draft.rows.iter()), true);
    let sources = with_values(sources, |decided, _| {
        let most = ranges.of(draft, decided).upper;
        is_finite &= most.is_finite();
        most
    });
    Some(Draft { sources, ..draft.clone() }).filter(|draft| is_finite && check_sets(draft).is_ok())
}

/// A model of its own, whose optimum bounds that of `model` where the decisions of its sets are in these ranges.
pub(crate) fn relaxed_within(model: &Model, ranges: &[(Id, Interval)]) -> Result<Model> {
    let mut draft = Draft { step: None, ..model.draft() };
    ranges.iter().for_each(|&(id, range)| draft[id].bounds = range);
    if let Some(mut smallest) = smallest(&draft, &model.sources) {
        add_members(&mut smallest, &model.sources)?;
        return Ok(smallest.finish());
    }
    // The sets share no point, so the one scenario that is sure to count is one that the decisions may choose.
    for id in model.ids(|symbol| symbol.is_parameter() || symbol.is_recourse()) {
        draft[id].role = Role::Decision;
    }
    let live = model.sources.iter().filter(|source| source.ids().any(|id| model[id].is_parameter()));
    live.flat_map(|source| source.rows.iter()).for_each(|row| draft.rows.push_row(row));
    Ok(draft.finish())
}

/// The model, and those that it was derived from, with the sets that these values of the decisions give, which it keeps.
/// Decisions from a solver may empty a set by their tolerance, which is then given back to it.
pub(crate) fn at_decisions(model: &Model, values: &[f64]) -> Result<Model> {
    fn with_sets(model: &Model, sources: &[Arc<Source>]) -> Draft {
        let step = model
            .step
            .as_deref()
            .map(|step| Arc::new(Step { parent: with_sets(&step.parent, sources).finish(), ..step.clone() }));
        Draft { sources: sources[..model.sources.len()].to_vec(), step, ..model.draft() }
    }
    let loosened = |share: f64| {
        let sources = with_values(&model.sources, |decided, own| {
            let size: f64 = decided.chunks(1).map(|term| model.evaluate(term, values).abs()).sum();
            model.evaluate(decided, values) - share * (size + own.constant().abs()).max(own.largest_coefficient())
        });
        check_sets(&Draft { sources: sources.clone(), ..model.without_rows() }).map(|()| sources)
    };
    let retry = |result: Result<_>, share| {
        result.or_else(|error| if error.kind() == ErrorKind::Limit { Err(error) } else { loosened(share) })
    };
    let mut draft = with_sets(model, &[NOISE, THIN, NEGLIGIBLE].into_iter().fold(loosened(0.0), retry)?);
    model.set_decisions().into_iter().for_each(|id| draft[id].bounds = Interval::point(values[id.index()]));
    Ok(draft.finish())
}

/// The model over fixed sets. It has no recourse.
pub(crate) fn priced(model: &Model) -> Result<Model> {
    if let Some(id) = model.ids(Symbol::is_recourse).next() {
        return Err(Error::unsupported(format!("`{}` waits for a set that depends on decisions", model.name(id))));
    }
    let reason = "each row pays a price for the constraints of its set that depend on decisions, and then holds on the rest of the set";
    let mut step = Step::new(model, "prices of the dependent sets", Relation::Equivalent, reason).citing(SOURCE);
    step.keeps_duals = false;
    let mut draft = Draft { sources: with_values(&model.sources, |_, _| f64::NEG_INFINITY), ..model.without_rows() };
    let top = epigraph(&mut draft);
    add_members(&mut draft, &model.sources)?;
    let (parts, mut definitions) = parts(model)?;
    let mut pass =
        Pricing { contents: draft.contents(), ranges: Ranges::within(model, model.rows.iter()), draft, is_exact: true };
    for row in top.iter().chain(model.rows.iter()) {
        let terms = definitions.apply(&mut pass.draft, row.terms)?;
        let leaves = pass.draft.leaves(&terms);
        let touched: Vec<&Part> = parts.iter().filter(|part| leaves.iter().any(|id| part.ids.contains(id))).collect();
        if touched.is_empty() {
            pass.draft.rows.push(terms.into_terms(), row.comparison, row.origin);
            continue;
        }
        pass.draft.extend_contents(&mut pass.contents);
        for &sign in row.signs() {
            let side = terms.scaled(sign);
            let charges = touched
                .iter()
                .map(|part| pass.charge(&side, part, row.origin.auxiliary()))
                .collect::<Result<Vec<_>>>()?;
            pass.draft.rows.push_at_most(&(side - charges.into_iter().sum::<Expr>()), row.origin);
        }
        pass.draft.check_size(pass.draft.rows.terms(), "the prices of the sets")?;
    }
    if !pass.is_exact {
        step.relation = Relation::Restriction;
        step.reason += "; it is a restriction, since a row is not affine in such a set, or the set is discrete or may have no interior";
    }
    Ok(pass.draft.finish_step(step))
}

/// The parts, and the free coordinates that an equality with decisions only names, as in `u == x + w`.
fn parts(model: &Model) -> Result<(Vec<Part>, Substitution)> {
    let (mut parts, mut definitions) = (Vec::new(), Substitution::default());
    let smallest = smallest(model, &model.sources).map(|draft| Geometry::new(&draft, 0)).transpose()?;
    for source in model.sources.iter().filter(|source| !source.decisions.is_empty()) {
        let (mut groups, mut rows) = (Groups::new(), Vec::new());
        let mentions: Vec<Id> = source.rows.iter().flat_map(|row| model.leaves(row.terms)).collect();
        for row in source.rows.iter() {
            let (decided, own) = split_decisions(source, row);
            let is_free = |id: &Id| {
                model[*id].bounds == Interval::ALL
                    && !model[*id].integer
                    && mentions.iter().filter(|other| *other == id).count() == 1
            };
            if let Some(id) = (row.is_equality() && !decided.is_empty()).then(|| own.symbols().find(is_free)).flatten()
            {
                definitions.set(id, Expr::from(id) - row.terms.scaled(row.terms.coefficient(id).recip()));
            } else if let leaves @ [first, ..] = &model.leaves(&own)[..] {
                groups.join(leaves.iter().copied());
                rows.push((*first, Some(SetRow { own, decided, is_equality: row.is_equality() })));
            }
        }
        for ids in groups.into_lists().into_iter().map(BTreeSet::from_iter) {
            let rows: Vec<SetRow> =
                rows.iter_mut().filter(|row| ids.contains(&row.0)).filter_map(|row| row.1.take()).collect();
            if rows.iter().any(|row| !row.decided.is_empty()) {
                let has_strong_duality = has_strong_duality(model, &ids, &rows, smallest.as_ref());
                parts.push(Part { ids, rows, has_strong_duality });
            }
        }
    }
    Ok((parts, definitions))
}

/// A polyhedron has it wherever it has a point. A curved set needs a point that is strictly inside for all decisions, or
/// must be a ball whose radius is what depends on them.
fn has_strong_duality(model: &Model, ids: &BTreeSet<Id>, rows: &[SetRow], smallest: Option<&Geometry>) -> bool {
    let mut lowering = Lowering::new(model, Ranges::default());
    let is_polyhedral = rows.iter().all(|row| lowering.upper(&row.own).is_ok()) && lowering.program.is_linear();
    let has_interior = |geometry: &Geometry| {
        geometry.domain(ids.iter().copied()).blocks.iter().all(|block| {
            (matches!(block.shape, Shape::Ball(_)) && lone_norm(model, rows).is_some())
                || block.middle().is_ok_and(|middle| middle.is_strict)
        })
    };
    ids.iter().all(|&id| !model[id].integer) && (is_polyhedral || smallest.is_some_and(has_interior))
}

/// `(w, p, v)` if the only row is `w |v|_p <= ...`.
fn lone_norm<'a>(draft: &'a Draft, rows: &[SetRow]) -> Option<(f64, f64, &'a [Expr])> {
    let [SetRow { own, .. }] = rows else { return None };
    let (weight, atom) = own.as_single().and_then(|(weight, id)| Some((weight, draft.atom(id)?)))?;
    match atom.function {
        Function::Norm(p) => Some((weight, p, &atom.arguments)),
        Function::Abs => Some((weight, 1.0, &atom.arguments)),
        _ => None,
    }
}

struct Pricing {
    draft: Draft,
    contents: Vec<Content>,
    ranges: Ranges,
    is_exact: bool,
}

impl Pricing {
    /// The range of each of the part's parameters' coefficients, if `terms` are affine in them and in no product with others.
    fn slopes(&mut self, terms: &Expr, part: &Part) -> Option<Vec<(Id, Interval)>> {
        let mut slopes = std::collections::BTreeMap::<Id, Vec<Term>>::new();
        for term in terms.iter().filter(|term| self.draft.leaves(&[**term]).iter().any(|id| part.ids.contains(id))) {
            let (uncertain, rest) = term.monomial.split(|id| self.contents[id.index()].parameter);
            slopes
                .entry(uncertain.single().filter(|id| part.ids.contains(id))?)
                .or_default()
                .push(Term::new(term.coefficient, rest));
        }
        Some(slopes.into_iter().map(|(id, slope)| (id, self.ranges.of(&self.draft, &slope))).collect())
    }

    /// A bound that some optimal price of this row of the part is within.
    fn highest_price(&self, part: &Part, row: &SetRow, slopes: &[(Id, Interval)]) -> f64 {
        let (draft, slope) =
            (&self.draft, |id: Id| slopes.iter().find(|pair| pair.0 == id).map_or(Interval::point(0.0), |pair| pair.1));
        // Beyond the dual norm of the slopes, the center is the worst case.
        if let Some((weight, p, arguments)) = lone_norm(draft, &part.rows) {
            let scaled = |argument: &Expr| {
                let (factor, id) = argument.as_single().filter(|_| draft.is_affine(argument))?;
                let center = -argument.constant() / factor;
                (draft[id].bounds.nearest(center) == center).then(|| slope(id).abs().upper / factor.abs())
            };
            let sizes: Option<Vec<f64>> = arguments.iter().map(scaled).collect();
            return sizes.map_or(f64::INFINITY, |sizes| Function::Norm(1.0 / (1.0 - 1.0 / p)).value(&sizes) / weight);
        }
        // A price that covers the slopes of all its row's coordinates by itself gains nothing by rising.
        let is_packing = part.ids.iter().all(|&id| draft[id].bounds.lower.is_finite())
            && part
                .rows
                .iter()
                .all(|row| !row.is_equality && row.own.varying().iter().all(|term| term.coefficient > 0.0));
        if !(is_packing || part.ids.len() == 1)
            || row.is_equality
            || part.rows.iter().any(|row| !draft.is_affine(&row.own))
        {
            return f64::INFINITY;
        }
        let covering = |term: &Term| (slope(term.factors()[0]) * Interval::point(term.coefficient.recip())).upper;
        row.own.varying().iter().map(covering).fold(0.0, f64::max)
    }

    /// `p'(g(u) + h(x))` over the part's rows that depend on decisions, or less, for new prices `p`.
    fn charge(&mut self, terms: &Expr, part: &Part, origin: Origin) -> Result<Expr> {
        let (slopes, mut charges) = (self.slopes(terms, part), Vec::new());
        self.is_exact &= slopes.is_some() && part.has_strong_duality;
        for row in part.rows.iter().filter(|row| !row.decided.is_empty()) {
            let highest = slopes.as_ref().map_or(f64::INFINITY, |slopes| self.highest_price(part, row, slopes));
            if highest == 0.0 {
                continue;
            }
            let bounds = if row.is_equality { Interval::ALL } else { Interval::new(0.0, highest) };
            let price = self.variable("price", bounds, origin);
            charges.push(row.own.times(&Expr::from(price))?);
            for term in row.decided.iter() {
                charges.push(self.product(price, term.factors()[0], term.coefficient, origin)? * term.coefficient);
            }
        }
        Ok(charges.into_iter().sum())
    }

    fn variable(&mut self, name: &str, bounds: Interval, origin: Origin) -> Id {
        let name = format!("{name}_{}", self.draft.families.len());
        self.draft.add_family(&name, Layout::Scalar, Symbol::new(Role::Decision, bounds), Some(origin.statement))
    }

    /// What can equal `price * decision`, and times `weight` cannot be more.
    fn product(&mut self, price: Id, decision: Id, weight: f64, origin: Origin) -> Result<Expr> {
        let (range, prices) = (self.ranges.of_symbol(&self.draft, decision), self.draft[price].bounds);
        if range.width() == 0.0 {
            return Ok(Expr::from(price) * range.lower);
        } else if !(self.draft[decision].integer && range == Interval::UNIT && prices.is_finite()) {
            return Expr::from(price).times(&Expr::from(decision));
        }
        let (product, switch) =
            (Expr::from(self.variable("paid", prices, origin)), Expr::from(decision) * prices.upper);
        let rows = match weight > 0.0 {
            true => vec![product.clone() - price, product.clone() - switch],
            false => vec![switch + price - prices.upper - &product],
        };
        rows.iter().for_each(|row| self.draft.rows.push_at_most(row, origin));
        Ok(product)
    }
}
