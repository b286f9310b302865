//! From distributions to an ordinary robust model. With moments `phi`, the worst expectation of `f` over a member of a law is
//!
//! ```text
//! min over alpha, beta of  max over the odds p of  p'alpha,   where  f(z) <= alpha_k + beta'phi(z)  on each support Z_k
//! ```
//!
//! and `beta >= 0` for a moment that is only bounded. The supports and the odds become sets like any other, so the counterpart
//! prices them with the one dual. Each component gets its own copy of the rows and of the recourse.

mod chance;
mod components;
mod expectation;
mod pointwise;

use std::collections::BTreeSet;
use std::sync::Arc;

pub(crate) use pointwise::pointwise;

use super::common::{epigraph, recourse_of};
use super::{Rule, with_rule};
use crate::conic::{Distance, Ranges};
use crate::error::{Error, Result};
use crate::ir::{
    ClosedForm, Draft, Expansion, Expr, Function, Id, Interval, Law, Layout, Model, Origin, Relation, Role, Row, Step,
    Substitution, Symbol, Term, Terms, View,
};

/// How a symbol depends on one law.
#[derive(Clone, Copy, Default)]
struct Tie {
    /// Whether it varies with the outcome.
    is_random: bool,
    /// Whether it holds an expectation, a CVaR or a probability under the law.
    is_summed: bool,
}

struct Pass<'a> {
    model: &'a Model,
    law: &'a Law,
    coordinates: &'a [Id],
    ties: Vec<Tie>,
    draft: Draft,
    /// Into each component.
    substitutions: Vec<Substitution>,
    /// For each member, the probability of each of its components.
    odds: Vec<Vec<Expr>>,
    expansion: Expansion,
    /// Why the result is a restriction, if it is one.
    caution: Option<&'static str>,
}

/// The model itself if it has no distributions.
pub(crate) fn to_robust(model: &Model) -> Result<Model> {
    if !model.has_laws() {
        return Ok(model.clone());
    } else if model.annex.pins.iter().any(|pin| !pin.copies.is_empty()) {
        return Err(Error::unsupported("`at` cannot ask about an `exists` variable in a model with distributions"));
    }
    let mut sources: Vec<(bool, u32)> = model.laws().map(|(source, law)| (!law.is_fixed(), source)).collect();
    let shared: BTreeSet<Id> = model.laws().flat_map(|(source, law)| shared_recourse(model, source, law)).collect();
    let mut derived =
        if shared.is_empty() { model.clone() } else { with_rule(model, Rule::Affine, &Vec::from_iter(shared))? };
    // A plain sum goes first, since it may stand inside another law's expectation.
    sources.sort_unstable();
    for (_, source) in sources {
        derived = expand(&derived, source)?;
    }
    Ok(derived)
}

/// The robust model with an end to each lifted coordinate whose function has one, so that a search has a bounded set. No policy
/// needs the points that this leaves out, though a rule may do better without them. A plain distance has closed forms as it is.
pub(crate) fn with_capped_lifts(robust: &Model) -> Model {
    let (mut draft, mut ranges) = (robust.draft(), Ranges::default());
    let components = robust.steps().flat_map(|step| &step.expansion).flat_map(|own| &own.components);
    for support in components.flat_map(|component| &component.support) {
        for (id, function) in &support.functions {
            let ids = [&support.coordinates[..], &[*id]].concat();
            let bounds = Vec::from_iter(ids.iter().map(|&id| robust[id].bounds));
            let is_distance =
                support.rows.len() == 1 && Distance::recognize(robust, &ids, &bounds, support.rows.get(0)).is_some();
            let is_bounded = support.moments.iter().any(|row| !row.is_equality() && row.terms.coefficient(*id) > 0.0);
            let range = ranges.of(robust, function);
            if is_bounded && !is_distance && range.is_finite() && range.width() > 0.0 {
                draft[*id].bounds.upper = range.upper + 0.1 * range.width();
            }
        }
    }
    draft.finish()
}

/// The relaxation to one distribution of each law.
pub(crate) fn with_nominal_laws(model: &Model) -> Model {
    let mut draft = model.draft();
    for (source, law) in model.laws() {
        Arc::make_mut(&mut draft.sources[source as usize]).law = Some(Arc::new(law.nominal()));
    }
    draft.finish_step(Step::new(
        model,
        "one distribution",
        Relation::Relaxation,
        "the rows need hold for this one only",
    ))
}

fn ties(model: &Draft, source: u32) -> Vec<Tie> {
    let is_own = |id: &Id| model[*id].role == Role::Parameter { source } && model[*id].bounds.width() > 0.0;
    let is_seeing: Vec<bool> = model.views.iter().map(|view| view.sees.iter().any(is_own)).collect();
    let others = Vec::from_iter(model.laws().map(|pair| pair.0).filter(|&other| other != source));
    let mut ties = Vec::<Tie>::with_capacity(model.symbols.len());
    for symbol in &model.symbols {
        ties.push(match symbol.role {
            Role::Atom { index } => {
                let atom = &model.atoms[index as usize];
                let any = |test: fn(&Tie) -> bool| {
                    atom.arguments.iter().flat_map(|terms| terms.symbols()).any(|id| test(&ties[id.index()]))
                };
                let (is_random, is_summed) = (any(|tie| tie.is_random), any(|tie| tie.is_summed));
                // One that holds nothing random goes with the last law.
                match atom.function.is_statistic() && (is_random || others.is_empty()) {
                    true => Tie { is_random: false, is_summed: true },
                    false => Tie { is_random, is_summed },
                }
            }
            Role::Recourse { view } => Tie { is_random: is_seeing[view as usize], is_summed: false },
            role => Tie { is_random: role == Role::Parameter { source }, is_summed: false },
        });
    }
    ties
}

/// The parameters that `terms` mention, or that their variables see.
fn parameters_of(draft: &Draft, terms: &[Term]) -> Vec<Id> {
    let mut ids = super::eliminate::information(draft, terms);
    ids.sort_unstable();
    ids.dedup();
    ids
}

/// The recourse that a copy for each component would tell too much. Where supports overlap, a variable that sees only part of
/// the outcome cannot tell which component it came from, and two statements would each want it to follow another.
fn shared_recourse(model: &Model, source: u32, law: &Law) -> Vec<Id> {
    let count: usize = law.members.iter().map(|member| member.centers.len()).sum();
    if count == 1 || law.members.iter().all(|member| member.support.is_none()) {
        return Vec::new();
    }
    let ties = ties(model, source);
    let is_random = |id: &Id| ties[id.index()].is_random;
    let rows = model.rows.iter().chain([Row::at_most(&model.objective, Origin::default())]);
    let summed: Vec<Row<'_>> = rows
        .filter(|row| row.terms.symbols().any(|id| ties[id.index()].is_summed))
        .filter(|&row| recourse_of(model, row).iter().any(is_random))
        .collect();
    let is_torn = summed.iter().map(|row| row.signs().len()).sum::<usize>() > 1;
    let mut needed = summed.first().map(|row| parameters_of(model, row.terms)).unwrap_or_default();
    needed.extend(model.coordinates(&[source]).filter(|&id| model[id].bounds.width() > 0.0));
    let is_informed = |view: &Arc<View>| needed.iter().all(|id| view.sees.binary_search(id).is_ok());
    let random = model.ids(Symbol::is_recourse).filter(is_random);
    random.filter(|&id| is_torn || !model.view(id).is_some_and(is_informed)).collect()
}

fn expand(model: &Model, source: u32) -> Result<Model> {
    let own = &model.sources[source as usize];
    let Some(law) = own.law.as_deref() else { return Ok(model.clone()) };
    let (ties, expansion) = (ties(model, source), Expansion { source, ..Expansion::default() });
    let (draft, coordinates, (substitutions, odds, caution)) =
        (model.without_rows(), &own.coordinates[..], Default::default());
    let mut pass = Pass { model, law, coordinates, ties, draft, substitutions, odds, expansion, caution };
    pass.add_components()?;
    let mut sums = pass.plain_sums()?;
    let mut top = crate::ir::Rows::default();
    if pass.is_random(&model.objective) && !pass.is_summed(&model.objective) {
        top = epigraph(&mut pass.draft);
    } else if pass.is_summed(&model.objective) {
        let (origin, terms) = (pass.draft.objective_origin(), model.objective.clone());
        pass.draft.objective = pass.summed(&terms, &mut sums, origin).map_err(|error| model.locate_objective(error))?;
    }
    for row in top.iter().chain(model.rows.iter()) {
        pass.add_row(row, &mut sums).map_err(|error| model.locate(error, row.origin))?;
    }
    let Pass { mut draft, expansion, caution, .. } = pass;
    coordinates.iter().chain(&expansion.copied).for_each(|&id| draft[id].role = Role::Retired);
    // A closed form has no use for its support.
    let covariances = expansion
        .components
        .iter()
        .filter(|own| matches!(law.members[own.place.0].closed_form, ClosedForm::Covariance(_)));
    for support in covariances.flat_map(|own| &own.support).filter(|_| expansion.copied.is_empty()) {
        let ids = || support.coordinates.iter().chain(&support.lifted);
        if !draft.rows.iter().flat_map(|row| draft.leaves(row.terms)).any(|id| ids().any(|own| *own == id)) {
            ids().for_each(|&id| draft[id].role = Role::Retired);
        }
    }
    let reason = match law.is_fixed() {
        true => "each sample gets a copy of the rows and of the recourse, and an expectation is their weighted sum",
        false => {
            "each sample or component gets a copy of the rows and of the recourse, and each worst expectation is replaced by \
                  its dual, which has a price for each moment"
        }
    };
    let reason = caution.map_or(reason.into(), |caution| format!("{reason}; {caution}"));
    let relation = if caution.is_some() { Relation::Restriction } else { Relation::Equivalent };
    let step = Step::new(model, format!("distributions of {}", own.name), relation, reason)
        .citing("Chen, Sim and Xiong, Robust Stochastic Optimization Made Easy with RSOME (2020)");
    Ok(draft.finish_step(Step { expansion: Some(Arc::new(expansion)), ..step }))
}

impl Pass<'_> {
    fn tie(&self, id: Id) -> Tie {
        // A later symbol is an atom that the pass has made, or a price.
        self.ties.get(id.index()).copied().unwrap_or_else(|| {
            let arguments = self.draft.atom(id).into_iter().flat_map(|atom| &atom.arguments);
            let (is_random, is_summed) =
                (arguments.clone().any(|a| self.is_random(a)), arguments.clone().any(|a| self.is_summed(a)));
            Tie { is_random, is_summed }
        })
    }

    fn is_random(&self, terms: &[Term]) -> bool {
        terms.symbols().any(|id| self.tie(id).is_random)
    }

    fn is_summed(&self, terms: &[Term]) -> bool {
        terms.symbols().any(|id| self.tie(id).is_summed)
    }

    /// The role of a price for these terms, which may follow the other uncertainty that they depend on.
    fn role_for(&mut self, terms: &[Term]) -> Role {
        let mut sees = parameters_of(&self.draft, terms);
        sees.retain(|id| !self.coordinates.contains(id));
        if sees.is_empty() {
            Role::Decision
        } else {
            Role::Recourse { view: self.draft.add_view(View { sees, region: 0 }) }
        }
    }

    fn add_prices(&mut self, name: &str, count: usize, symbol: Symbol, origin: Origin) -> Vec<Id> {
        let layout = if count == 1 { Layout::Scalar } else { Layout::Vector(count) };
        let repeats =
            self.draft.families[self.model.families.len()..].iter().filter(|family| family.name.starts_with(name));
        let name =
            Some(repeats.count()).filter(|&known| known > 0).map_or(name.into(), |known| format!("{name}_{known}"));
        let first = self.draft.add_family(&name, layout, symbol, Some(origin.statement));
        let ids: Vec<Id> = (0..count).map(|at| first.offset(at)).collect();
        self.expansion.prices.extend(&ids);
        ids
    }

    fn add_price(&mut self, name: &str, role: Role, origin: Origin) -> Id {
        self.add_prices(name, 1, Symbol::new(role, Interval::ALL), origin)[0]
    }

    fn add_row(&mut self, row: Row<'_>, sums: &mut Substitution) -> Result<()> {
        if !self.is_summed(row.terms) {
            if self.is_random(row.terms) {
                return self.add_copies(row);
            }
            self.draft.rows.push_row(row);
            return Ok(());
        }
        let is_chance = |id: Id| self.model.atom(id).is_some_and(|atom| atom.function == Function::Probability);
        if row.terms.symbols().any(|id| is_chance(id) && self.tie(id).is_summed) {
            return self.add_chance(row);
        }
        let plain = sums.apply(&mut self.draft, row.terms)?;
        if !self.is_summed(&plain) && !self.is_random(row.terms) {
            self.draft.rows.push_row(Row { terms: &plain, ..row });
            return Ok(());
        }
        for &sign in row.signs() {
            let origin = if sign > 0.0 { row.origin } else { row.origin.negated() };
            let terms = self.summed(&row.terms.scaled(sign), sums, origin)?;
            self.draft.rows.push_at_most(&terms, origin);
        }
        Ok(())
    }
}
