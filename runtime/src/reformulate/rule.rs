//! Decision rules: each recourse variable becomes a fixed combination of functions of what it sees,
//! `y(u) = y0 + sum_k Y_k f_k(u)`, whose coefficients are decided now.

use std::fmt;
use std::rc::Rc;
use std::str::FromStr;

use super::common::{bounds_as_rows, copy_variables};
use super::covering::covering_pairs;
use super::piecewise::{Breakpoints, lift};
use super::require_semidefinite;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{
    Draft, Expr, Id, Interval, Layout, Model, Monomial, Recovery, Relation, Role, Rows, Step, StepKind, Substitution,
    Symbol, Term, Terms, Working,
};

/// The form to which a decision rule restricts `exists` variables. An integer variable is static under every rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// `static`: one value for all scenarios.
    Static,
    /// `affine`: affine in what the variable sees.
    Affine,
    /// `piecewise`: a sum of functions of one parameter each, affine on both sides of a kink at the set's center.
    Piecewise,
    /// `pieces-N`: as `Piecewise`, with this many pieces of equal width.
    Pieces(usize),
    /// `quadratic`: a polynomial of degree 2. Needs the `sdp` feature.
    Quadratic,
    /// `separable-quadratic`: as `Quadratic`, with no product of two different parameters.
    SeparableQuadratic,
    /// `covering`: for a covering model under a packing set, each demand is met by its cheapest source alone.
    Covering,
    /// `lifted`: under distributions, one affine rule for each sample or component, in the parameters and in each function
    /// whose expectation is bounded. Without them it is `Affine`.
    Lifted,
}

const NAMES: [(Rule, &str); 7] = [
    (Rule::Static, "static"),
    (Rule::Affine, "affine"),
    (Rule::Piecewise, "piecewise"),
    (Rule::Quadratic, "quadratic"),
    (Rule::SeparableQuadratic, "separable-quadratic"),
    (Rule::Covering, "covering"),
    (Rule::Lifted, "lifted"),
];

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pieces(count) => f.pad(&format!("pieces-{count}")),
            _ => f.pad(NAMES.iter().find(|name| name.0 == *self).map_or("", |name| name.1)),
        }
    }
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let pieces = || text.strip_prefix("pieces-")?.parse().ok().map(Self::Pieces);
        NAMES.iter().find(|name| name.1 == text).map(|name| name.0).or_else(pieces).ok_or_else(|| {
            let names = NAMES.map(|name| name.1).join(", ");
            Error::new(ErrorKind::Data, format!("no rule is named `{text}`; write one of {names}, pieces-N"))
        })
    }
}

/// Restricts `chosen`, which are recourse variables in rising order.
pub(crate) fn with_rule(model: &Model, rule: Rule, chosen: &[Id]) -> Result<Model> {
    match rule {
        Rule::Lifted => with_rule(model, Rule::Affine, chosen),
        Rule::Piecewise => with_breakpoints(model, &Breakpoints::Center, chosen),
        Rule::Pieces(count) => with_breakpoints(model, &Breakpoints::Even(count), chosen),
        Rule::Covering => {
            let source = "El Housni, Foussoul and Goyal, LP-based Approximations for Disjoint Bilinear and Two-Stage \
                          Adjustable Robust Optimization";
            let pairs = covering_pairs(model)?;
            let step =
                start(model, rule, "each demand is met by the one variable that covers it most cheaply").citing(source);
            let basis =
                |_: &Draft, id: Id| pairs.get(&id).into_iter().flatten().map(|&seen| Monomial::of(seen)).collect();
            // A negative slope saves nothing in the worst case, since the set holds the scenario without that demand.
            substitute(model.without_rows(), step, chosen, basis, Interval::NONNEGATIVE)
        }
        Rule::Static => {
            let step = start(model, rule, "each variable takes one value for all scenarios");
            substitute(model.without_rows(), step, chosen, |_, _| Vec::new(), Interval::ALL)
        }
        Rule::Affine => {
            let source = "Ben-Tal, Goryashko, Guslitzer and Nemirovski, Adjustable Robust Solutions of Uncertain \
                          Linear Programs (2004)";
            let step = start(model, rule, "each variable is affine in what it sees").citing(source);
            substitute(model.without_rows(), step, chosen, linear_basis, Interval::ALL)
        }
        Rule::Quadratic | Rule::SeparableQuadratic => {
            require_semidefinite("a quadratic rule")?;
            let basis = |draft: &Draft, id: Id| {
                let mut basis = linear_basis(draft, id);
                let seen: Vec<Id> = basis.iter().filter_map(Monomial::single).collect();
                for (at, &a) in seen.iter().enumerate() {
                    let partners = if rule == Rule::Quadratic { &seen[..=at] } else { &seen[at..=at] };
                    basis.extend(
                        partners
                            .iter()
                            .map(|&b| Monomial::pair(a, b))
                            .take(draft.size_limit.saturating_sub(basis.len())),
                    );
                }
                basis
            };
            let step = start(model, rule, "each variable is a polynomial of degree 2 in what it sees");
            substitute(model.without_rows(), step, chosen, basis, Interval::ALL)
        }
    }
}

pub(crate) fn with_breakpoints(model: &Model, breakpoints: &Breakpoints, chosen: &[Id]) -> Result<Model> {
    let source = "Georghiou, Wiesemann and Kuhn, Generalized Decision Rule Approximations for Stochastic Programming \
                  via Liftings (2015)";
    let reason =
        "each parameter is lifted by its excess over each breakpoint, and the rule is affine in the lifted set";
    let (mut draft, mut step) = (model.without_rows(), start(model, Rule::Piecewise, reason).citing(source));
    lift(&mut draft, &mut step, breakpoints, chosen)?;
    substitute(draft, step, chosen, linear_basis, Interval::ALL)
}

fn start(model: &Model, rule: Rule, reason: &str) -> Step {
    let kind = match rule {
        Rule::Static => StepKind::StaticRule,
        Rule::Affine => StepKind::AffineRule,
        _ => StepKind::Other,
    };
    Step::new(model, format!("{rule} rule"), Relation::Restriction, reason).of_kind(kind)
}

fn linear_basis(draft: &Draft, id: Id) -> Vec<Monomial> {
    let sees = draft.view(id).into_iter().flat_map(|view| &view.sees);
    sees.filter(|&&seen| draft[seen].bounds.width() > 0.0).map(|&seen| Monomial::of(seen)).collect()
}

fn substitute(
    mut draft: Draft,
    mut step: Step,
    chosen: &[Id],
    basis: impl Fn(&Draft, Id) -> Vec<Monomial>,
    slope_bounds: Interval,
) -> Result<Model> {
    let model = step.parent.clone();
    let mut mentions = vec![2usize; model.symbols.len()];
    model.rows.iter().for_each(|row| row.terms.symbols().for_each(|id| mentions[id.index()] += 1));
    let (mut adapting, mut bases, mut terms) = (Vec::new(), Vec::<Rc<[Monomial]>>::new(), 0usize);
    for &id in chosen {
        let basis = if draft[id].integer || draft[id].bounds.width() <= 0.0 { Vec::new() } else { basis(&draft, id) };
        terms = terms.saturating_add(basis.len() * mentions[id.index()]);
        draft.check_size(terms, format_args!("the {}", step.name))?;
        if basis.is_empty() {
            draft[id].role = Role::Decision;
        } else {
            adapting.push(id);
            // Neighbours nearly always see the same.
            let shared = bases.last().filter(|last| last[..] == basis[..]).cloned();
            bases.push(shared.unwrap_or_else(|| basis.into()));
        }
    }
    if chosen.iter().all(|&id| model.view(id).is_some_and(|view| view.sees.is_empty())) {
        step.relation = Relation::Equivalent;
    }
    let bounds = bounds_as_rows(&mut draft, &adapting);
    let intercepts = copy_variables(&mut draft, &adapting, "base", |_, _| Role::Decision);
    let (mut substitution, mut done) = (Substitution::default(), 0);
    while let Some(family) = adapting.get(done).and_then(|&id| draft.family_of(id)).cloned() {
        let end = adapting.partition_point(|id| id.index() < family.first.index() + family.layout.len());
        let pairs = (done..end).flat_map(|at| bases[at].iter().map(move |&function| (at, function)));
        let layout = match pairs.clone().map(|(at, function)| Some((adapting[at], function.single()?))).collect() {
            Some(pairs) => Layout::PerPair(pairs),
            None => Layout::Keyed(
                pairs
                    .map(|(at, f)| format!("{}, {}", draft.name(adapting[at]), draft.describe(&[Term::new(1.0, f)])))
                    .collect(),
            ),
        };
        let symbol = Symbol::new(Role::Decision, slope_bounds);
        let mut slope = draft.add_family(&format!("{}_slope", family.name), layout, symbol, family.statement);
        for at in done..end {
            let mut terms = Vec::with_capacity(1 + bases[at].len());
            terms.push(Term::linear(1.0, intercepts.offset(at)));
            for &function in bases[at].iter() {
                terms.push(Term::new(1.0, Monomial::of(slope).times(function)?));
                slope = slope.offset(1);
            }
            let (id, rule) = (adapting[at], Expr::from(terms));
            (draft[id].role, draft[intercepts.offset(at)].bounds) = (Role::Retired, Interval::ALL);
            step.show(|| Working {
                caption: format!("{} is", draft.name(id)),
                expression: Some(rule.clone()),
                rows: Rows::default(),
            });
            substitution.set(id, rule);
        }
        done = end;
    }
    draft.objective =
        substitution.apply(&mut draft, &model.objective).map_err(|error| model.locate_objective(error))?;
    draft.rows.reserve(terms, model.rows.len() + bounds.len());
    model.rows.iter().chain(bounds.iter()).try_for_each(|row| substitution.push(&mut draft, row))?;
    step.recoveries.extend(adapting.iter().filter_map(|&id| Some(Recovery::Define(id, substitution.take(id)?))));
    Ok(draft.finish_step(step))
}
