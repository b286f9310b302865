//! The dual two-stage model, of Bertsimas and de Ruiter (Duality in Two-Stage Adaptive Linear Optimization, 2016) and,
//! for cones, of de Ruiter, Zhen and den Hertog (2023) and Khademi (Nonlinear Adjustable Robust Optimization, 2024).
//!
//! By Farkas' lemma, some `y` has `B y + s(x, u) in K` exactly when `w's(x, u) >= 0` for every `w` in
//! `W = { w in K* : B'w = 0, e'w = 1 }`, with the objective as one of the rows. That is affine in `u`, so its worst case
//! has a dual, whose multipliers may depend on `w`: the prices are the new uncertainty and the multipliers the new
//! recourse.
//!
//! A variable whose coefficient is not a number cannot be priced away, and stays in `s`. Where `s` is affine in it and in
//! `u` apart, and both sets are compact and convex, two minimax swaps let it be chosen after `w` and before `u`:
//! `max_u min_y max_w = max_w min_y max_u`. That is Khademi's Theorem 2, whose conjugate is the minimum over `y`.

use std::sync::Arc;

use indexmap::IndexMap;

use super::common::{copy_variables, split_objective};
use super::counterpart::{Counterpart, Matrices, dual_cone};
use super::heights::with_heights;
use super::weights::with_plain_weights;
use super::{Piece, Rule, Stage, pieces, with_rule};
use crate::conic::{Geometries, Geometry};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{
    Draft, Expr, Id, Interval, Layout, Model, Monomial, Origin, Recovery, Relation, Role, Row, Rows, Source, Step,
    StepKind, Substitution, Symbol, Term, Terms, View, Working,
};
use crate::solve::{Cone, Dual, Program};

/// The model in which every second stage has become one row, `-w's(x, u) <= 0` for all `u` and `w`.
pub(crate) struct Priced {
    pub model: Model,
    /// The model whose rows have the prices: the one that was given, or an equivalent one.
    primal: Model,
    /// Each price in rising order, with its sign where its cone gives it one.
    prices: Vec<(Id, Option<f64>)>,
}

impl Priced {
    pub fn is_price(&self, id: Id) -> bool {
        self.sign(id).is_some()
    }

    fn sign(&self, id: Id) -> Option<Option<f64>> {
        self.prices.binary_search_by_key(&id, |price| price.0).ok().map(|at| self.prices[at].1)
    }

    /// With one value for each variable that was not priced away.
    pub fn without_recourse(self) -> Result<Self> {
        match &self.model.ids(Symbol::is_recourse).collect::<Vec<_>>()[..] {
            [] => Ok(self),
            left => Ok(Self { model: with_rule(&self.model, Rule::Static, left)?, ..self }),
        }
    }
}

pub(crate) fn aggregate(model: &Model) -> Result<Priced> {
    pieces(model)?;
    let model = &with_heights(model)?.unwrap_or_else(|| model.clone());
    let model = &with_plain_weights(model)?.unwrap_or_else(|| model.clone());
    let (mut draft, mut geometries) = (model.without_rows(), Geometries::new());
    let reason = "by Farkas' lemma a recourse exists unless some prices on its rows prove that none does";
    let mut step = Step::new(model, "Farkas' lemma", Relation::Equivalent, reason);
    (step.keeps_duals, step.recoveries) = (false, vec![Recovery::Resolve]);
    let (mut is_priced, mut rows, mut prices) = (vec![false; model.rows.len()], Rows::default(), Vec::new());
    for piece in pieces(model)?.iter().filter(|piece| !piece.recourse.is_empty()) {
        let geometry = geometries.get(model, piece.region)?;
        let (stage, left) = match Stage::new(model, piece, &geometry) {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                let left = weighted_recourse(model, piece);
                (Stage::around(model, piece, &geometry, &left)?, left)
            }
            stage => (stage?, Vec::new()),
        };
        if !left.is_empty() && !is_compact_and_convex(&geometry, piece)? {
            step.relation = Relation::Restriction;
        }
        piece.rows.iter().for_each(|&row| is_priced[row] = true);
        let known = prices.len();
        if let Some((terms, origin)) = price(&mut draft, piece, &stage, &mut prices)? {
            let sees: Vec<Id> = prices[known..].iter().map(|price| price.0).collect();
            let role =
                |draft: &mut Draft, _| Role::Recourse { view: draft.add_view(View { sees: sees.clone(), region: 0 }) };
            let first = copy_variables(&mut draft, &left, "dual", role);
            let mut copies: Substitution =
                left.iter().enumerate().map(|(at, &id)| (id, first.offset(at).into())).collect();
            rows.push_at_most(&copies.apply(&mut draft, &terms)?, origin);
        }
    }
    model.ids(Symbol::is_recourse).for_each(|id| draft[id].role = Role::Retired);
    model.rows.iter().zip(is_priced).filter(|pair| !pair.1).for_each(|(row, _)| draft.rows.push_row(row));
    rows.iter().for_each(|row| draft.rows.push_row(row));
    Ok(Priced { model: draft.finish_step(step), primal: model.clone(), prices })
}

/// The recourse variables that are multiplied by a parameter or a decision, inside functions too, in rising order.
fn weighted_recourse(model: &Model, piece: &Piece) -> Vec<Id> {
    let mut pending: Vec<&[Term]> = piece.rows.iter().map(|&row| model.rows.get(row).terms).collect();
    pending.push(&piece.cost);
    let (mut ids, mut opened) = (Vec::new(), rustc_hash::FxHashSet::default());
    while let Some(terms) = pending.pop() {
        let products = terms.iter().filter(|term| term.factors().len() > 1);
        ids.extend(products.filter_map(|term| term.monomial.split(|id| model[id].is_recourse()).0.single()));
        let atoms = terms.symbols().filter_map(|id| model.atom(id).filter(|_| opened.insert(id)));
        pending.extend(atoms.flat_map(|atom| &atom.arguments).map(|argument| &argument[..]));
    }
    ids.sort_unstable();
    ids.dedup();
    ids
}

fn is_compact_and_convex(geometry: &Geometry, piece: &Piece) -> Result<bool> {
    for (block, at) in piece.parameters.iter().filter_map(|&id| geometry.place(id)) {
        let block = &geometry.blocks[block];
        if block.is_discrete() || !(block.hull(at).is_finite() || block.range(at)?.is_finite()) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The sign of each price of a curved cone that has one.
fn signs(cone: Cone) -> &'static [Option<f64>] {
    match cone {
        Cone::SecondOrder(_) => &[Some(1.0)],
        Cone::Rotated(_) | Cone::Power(_) => &[Some(1.0); 2],
        Cone::Exponential => &[Some(-1.0), None, Some(1.0)],
        _ => &[],
    }
}

/// Adds the set of prices, and returns the priced row; none if there are no prices, and so always a recourse.
fn price(
    draft: &mut Draft,
    piece: &Piece,
    stage: &Stage,
    known: &mut Vec<(Id, Option<f64>)>,
) -> Result<Option<(Expr, Origin)>> {
    // An equality is two inequalities, which keeps the prices bounded.
    let (own, mut sides) = (&stage.program, Vec::new());
    let mut program = Program { constants: Vec::new(), matrix: Default::default(), ..own.without_objective() };
    for (cone, rows) in own.blocks() {
        for &sign in if cone == Cone::Zero(1) { &[1.0, -1.0][..] } else { &[1.0] } {
            rows.clone().for_each(|row| _ = program.push_sum(own, &[(row, sign)]));
            sides.extend(rows.clone().map(|row| stage.sides[row].scaled(sign)));
            program.push_cone(if cone.is_linear() { Cone::Nonnegative(1) } else { cone });
        }
    }
    if !piece.cost.is_empty() {
        let worst = draft.add_decision("worst", Interval::ALL);
        draft.objective = split_objective(draft).0 + worst;
        program.add_nonnegative(own.cost.iter().map(|cost| -cost).enumerate(), 0.0);
        sides.push(Expr::from(worst) - &stage.cost_side);
    }
    let Dual { program: dual, cones, .. } = program.dual();
    let count = dual.variables();
    if count == 0 {
        return Ok(None);
    }
    let (source, origin) = (draft.sources.len() as u32, draft.add_origin("the prices of the second stage"));
    let suffix =
        if draft.families.iter().any(|family| &*family.name == "w") { source.to_string() } else { String::new() };
    let (name, symbol) = (format!("w{suffix}"), Symbol::new(Role::Parameter { source }, Interval::ALL));
    let first = draft.add_family(&name, Layout::Vector(count), symbol, None);
    draft.families.last_mut().into_iter().for_each(|family| family.scope = vec![source]);
    let (mut set, mut weights, mut priced) = (Rows::default(), vec![1.0; count], Vec::new());
    for (at, &least) in dual.lower.iter().enumerate() {
        draft[first.offset(at)].bounds.lower = least;
        let side = sides.get(at).cloned().unwrap_or_default() + dual.cost[at];
        priced.extend(side.times(&[Term::linear(-1.0, first.offset(at))])?.into_terms());
    }
    let mut own_signs: Vec<Option<f64>> = dual.lower.iter().map(|&least| (least == 0.0).then_some(1.0)).collect();
    for (cone, rows) in cones {
        own_signs[rows.start..][..signs(cone).len()].copy_from_slice(signs(cone));
        let prices: Vec<Id> = rows.clone().map(|at| first.offset(at)).collect();
        dual_cone(draft, cone, &prices).into_iter().for_each(|row| set.push_at_most(&row, origin));
        if matches!(cone, Cone::SecondOrder(_) | Cone::Rotated(_)) {
            draft[prices[0]].bounds = Interval::NONNEGATIVE;
        }
        weights[rows].copy_from_slice(&cone.interior());
    }
    set.push_equal(&(Expr::linear((0..count).map(|at| (weights[at], first.offset(at)))) - 1.0), origin);
    for (cone, row) in dual.blocks().map(|(cone, rows)| (cone, rows.start)) {
        let column = Expr::linear(dual.entries(row).map(|(at, value)| (-value, first.offset(at))));
        let is_implied = |term: &Term| term.coefficient < 0.0 && draft[term.factors()[0]].bounds.lower == 0.0;
        match cone {
            Cone::Zero(_) if !column.is_empty() => set.push_equal(&column, origin),
            _ if column.iter().all(is_implied) => {}
            _ => set.push_at_most(&column, origin),
        }
    }
    let coordinates: Vec<Id> = (0..count).map(|at| first.offset(at)).collect();
    let prices = Source { name, set: format!("W{suffix}"), coordinates, rows: set, ..Source::default() };
    draft.sources.push(Arc::new(prices));
    if Geometry::new(draft, 0)?.is_empty() {
        (0..count).for_each(|at| draft[first.offset(at)].role = Role::Retired);
        return Ok(None);
    }
    known.extend((0..count).map(|at| first.offset(at)).zip(own_signs));
    let origin = if piece.cost.is_empty() {
        draft.add_origin("the second stage has a recourse")
    } else {
        draft.objective_origin()
    };
    Ok(Some((priced.into(), origin.in_region(piece.region))))
}

pub(crate) fn dualize(model: &Model) -> Result<Model> {
    if !model.has_recourse() {
        return Err(Error::unsupported("the model has no `exists` variable, so no second stage to dualize")
            .note("`counterpart` dualizes the worst case of a static model"));
    }
    let priced = aggregate(model)?;
    let (aggregated, model, is_price) = (&priced.model, &priced.primal, |id: Id| priced.is_price(id));
    if aggregated.relation() != Relation::Equivalent {
        return Err(Error::unsupported(
            "a second stage with uncertain coefficients has a dual only over a bounded convex set",
        )
        .note("`solve()` and `partition` take any set"));
    }
    let prices: Vec<Id> = priced.prices.iter().map(|price| price.0).collect();
    // The prices are coefficients while the worst case over `u` is taken.
    let mut draft = aggregated.without_rows();
    prices.iter().for_each(|&id| draft[id].role = Role::Retired);
    let mut pass = Counterpart::new(model, draft, Matrices::Never)?;
    let reason = "the prices of the second stage become the uncertainty, and the multipliers of the set the recourse";
    pass.step = Step::new(model, "dual two-stage model", Relation::Equivalent, reason)
        .of_kind(StepKind::Dual)
        .citing("Bertsimas and de Ruiter, Duality in Two-Stage Adaptive Linear Optimization (2016)");
    (pass.step.keeps_duals, pass.step.recoveries) = (false, vec![Recovery::Resolve]);
    for row in aggregated.rows.iter() {
        let Some(Role::Parameter { source }) =
            row.terms.symbols().find(|&id| is_price(id)).map(|id| aggregated[id].role)
        else {
            pass.draft.rows.push_row(row);
            continue;
        };
        let source = &aggregated.sources[source as usize];
        pass.role = Role::Recourse { view: pass.draft.add_view(View { sees: source.coordinates.clone(), region: 0 }) };
        let first = pass.draft.rows.len();
        if !pass.add_if_affine(row)? {
            return Err(Error::unsupported("a discrete set has no dual").note("`solve()` and `Method::Ccg` handle one"));
        }
        let caption = "A recourse exists if this is at most 0 in every scenario, for all prices with".into();
        pass.step.show(|| Working { caption, expression: Some(row.terms.to_expr()), rows: source.rows.clone() });
        let rows = pass.draft.rows.iter().skip(first).collect();
        pass.step.show(|| Working {
            caption: "The worst scenario for given prices has the dual".into(),
            expression: None,
            rows,
        });
    }
    let mut is_mentioned = vec![false; pass.draft.symbols.len()];
    let rows = pass.draft.rows.iter().map(|row: Row<'_>| row.terms).chain([&pass.draft.objective[..]]);
    rows.flat_map(|terms| pass.draft.leaves(terms)).for_each(|id| is_mentioned[id.index()] = true);
    for source in model.sources.iter().filter(|source| !source.ids().any(|id| is_mentioned[id.index()])) {
        source.ids().for_each(|id| pass.draft[id].role = Role::Retired);
    }
    prices.iter().for_each(|&id| pass.draft[id].role = aggregated[id].role);
    Ok(pass.finish())
}

/// The perspective relaxation of the priced rows (Khademi, section 3.3). Each product `w_i u` becomes a vector of its
/// own with `v_i / w_i` in the set, so every row meets its own worst scenario. That overstates the worst case, which
/// makes the model a restriction; by Theorem 5 there, it is as good as a static rule. A variable with an
/// uncertain coefficient is static from the start.
pub(crate) fn perspective(model: &Model) -> Result<Model> {
    let priced = aggregate(model)?.without_recourse()?;
    let (aggregated, is_price) = (&priced.model, |id: Id| priced.is_price(id));
    let (mut draft, contents) = (aggregated.without_rows(), aggregated.contents());
    for row in aggregated.rows.iter() {
        let (mut terms, mut uncertain) = (Vec::new(), IndexMap::<Id, Vec<Term>>::new());
        for term in row.terms {
            let (price, side) = term.monomial.split(is_price);
            match price.single().filter(|_| side.factors().iter().any(|id| contents[id.index()].parameter)) {
                Some(price) => uncertain.entry(price).or_default().push(Term::new(term.coefficient, side)),
                None => terms.push(*term),
            }
        }
        for (price, side) in uncertain {
            let Some(sign) = priced.sign(price).flatten() else {
                return Err(Error::unsupported(
                    "`perspective` needs the uncertainty to stand outside the second stage's functions",
                )
                .note("`solve()` and `Method::Ccg` take it inside them too"));
            };
            let worst = draft.add_decision(&format!("worst_{}", price.0), Interval::ALL);
            draft.rows.push_at_most(&(Expr::from(side) * sign - worst), row.origin.auxiliary());
            terms.push(Term::new(sign, Monomial::pair(price, worst)));
        }
        draft.rows.push(terms, row.comparison, row.origin);
    }
    let reason = "each price takes a scenario of its own, which makes the worst case convex and can only overstate it";
    let step = Step::new(aggregated, "perspective relaxation of the dual", Relation::Restriction, reason);
    Ok(draft.finish_step(step.citing("Khademi, Nonlinear Adjustable Robust Optimization (2024)")))
}
