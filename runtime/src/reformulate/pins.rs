//! `at(e, d = nominal)`: the value of a policy in one scenario, as variables of its own.
//!
//! A variable `y` that sees `d` gets a copy that is decided now, and its rows are stated once more with `d = nominal` and the
//! copy. That is exact, since a policy may take any feasible value at one point. Where a variable sees only the part `S` of
//! `d`, its copy serves every scenario that agrees with `nominal` on `S`. So each such part has a set of rows, in which the
//! variables that see more have copies that wait for the rest.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::common::{copy_variables, epigraph, recourse_of};
use super::eliminate::information;
use super::scenarios::distance;
use crate::conic::{Geometry, Groups, Scenario, holds, keeps_its_shadow};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Expr, Id, Model, Origin, Pin, Recovery, Role, Rows, Substitution, Term, View};

/// Parameters in rising order, with the bits of their values.
type Point = Vec<(Id, u64)>;

fn scenario(point: &Point) -> Scenario {
    point.iter().map(|&(id, bits)| (id, f64::from_bits(bits))).collect()
}

/// The part of the point that a variable with this view sees.
fn seen(point: &Point, view: &View) -> Point {
    point.iter().copied().filter(|value| view.sees.binary_search(&value.0).is_ok()).collect()
}

/// What the `at`s of a model have asked for so far.
#[derive(Debug, Default)]
pub(crate) struct Pins {
    /// For each scenario, the first statement that names it and the recourse variables that are asked about.
    requests: IndexMap<Point, (u32, BTreeSet<Id>)>,
    /// For each part of a scenario, the copy of each variable.
    copies: IndexMap<Point, BTreeMap<Id, Id>>,
}

/// Recourse variables that see some of the pinned parameters, and share rows.
#[derive(Default)]
struct Component {
    variables: BTreeSet<Id>,
    rows: Vec<usize>,
}

impl Pins {
    /// What takes an expression in these unknowns to its value in the scenario, whose parameters are in rising order.
    pub fn ask(
        &mut self,
        draft: &mut Draft,
        values: Vec<(Id, f64)>,
        unknowns: &[Id],
        statement: u32,
    ) -> Result<Substitution> {
        let point: Point = values.iter().map(|&(id, value)| (id, (value + 0.0).to_bits())).collect();
        let mut substitution = scenario(&point).substitution();
        let mut by_part = IndexMap::<Point, Vec<Id>>::new();
        for (id, view) in unknowns.iter().filter_map(|&id| Some((id, draft.view(id)?))) {
            by_part.entry(seen(&point, view)).or_default().push(id);
        }
        by_part.retain(|part, _| !part.is_empty());
        for (part, ids) in &by_part {
            self.copy(draft, part, ids, &mut substitution);
        }
        self.requests.entry(point).or_insert((statement, BTreeSet::new())).1.extend(by_part.into_values().flatten());
        draft.check_size(self.copies.len(), "`at`").map(|()| substitution)
    }

    /// Makes the substitution replace `ids`, which are in rising order and see all of `part`, by their copies for it.
    fn copy(&mut self, draft: &mut Draft, part: &Point, ids: &[Id], substitution: &mut Substitution) {
        let entry = self.copies.entry(part.clone());
        let (number, copies) = (entry.index(), entry.or_default());
        let missing: Vec<Id> = ids.iter().copied().filter(|id| !copies.contains_key(id)).collect();
        let first = copy_variables(draft, &missing, &format!("at{number}"), |draft, id| {
            let all = draft.view(id).into_iter().flat_map(|view| view.sees.iter().copied());
            let sees: Vec<Id> = all.filter(|id| part.binary_search_by_key(id, |value| value.0).is_err()).collect();
            if sees.is_empty() {
                Role::Decision
            } else {
                Role::Recourse { view: draft.add_view(View { sees, region: 0 }) }
            }
        });
        copies.extend(missing.into_iter().enumerate().map(|(at, id)| (id, first.offset(at))));
        ids.iter().for_each(|id| substitution.set(*id, copies[id]));
    }

    /// Adds the rows of the copies to the finished model.
    pub fn finish(mut self, draft: &mut Draft) -> Result<()> {
        if self.requests.is_empty() {
            return Ok(());
        }
        let locate = |draft: &Draft, error, statement| draft.locate(error, Origin { statement, ..Origin::default() });
        let geometry = Geometry::new(draft, 0).map_err(|error| locate(draft, error, self.requests[0].0))?;
        let watched: FxHashSet<Id> = draft.views.iter().flat_map(|view| view.sees.iter().copied()).collect();
        let mut by_parameters = IndexMap::<Vec<Id>, Vec<_>>::new();
        for (mut point, (statement, asked)) in std::mem::take(&mut self.requests) {
            if !holds(draft, &geometry, &scenario(&point))? {
                let message = format!("`at` names a scenario outside the set: {}", scenario(&point).describe(draft));
                return Err(locate(draft, Error::new(ErrorKind::Data, message), statement));
            } else if !asked.is_empty() {
                point.retain(|value| watched.contains(&value.0));
                by_parameters
                    .entry(point.iter().map(|value| value.0).collect())
                    .or_default()
                    .push((point, asked, statement));
            }
        }
        // The worst case of the objective is over the pinned scenarios too, so it must be a row.
        let is_pinned = |id: &Id| by_parameters.keys().any(|parameters| sees_any(draft, *id, parameters));
        if draft.leaves(&draft.objective).iter().any(is_pinned) {
            epigraph(draft).iter().for_each(|row| draft.rows.push_row(row));
            draft.families.last_mut().into_iter().for_each(|family| family.name = "worst_objective".into());
        }
        let (geometry, first_row, mut pins) =
            (Geometry::reduced(draft, 0)?, draft.rows.len(), IndexMap::<Point, Vec<Id>>::new());
        for (parameters, requests) in by_parameters {
            let mut taken: FxHashSet<Id> = self.copies.values().flat_map(|copies| copies.values().copied()).collect();
            taken.extend(pins.values().flatten());
            let (rows, mut done) = (draft.rows.clone(), FxHashSet::default());
            let (components, homes) = components(draft, &parameters);
            for (point, asked, statement) in requests {
                for home in asked.iter().map(|id| homes[id]).collect::<IndexSet<usize>>() {
                    let component = &components[home];
                    let parts = parts(draft, component, &point, &asked, &taken)
                        .map_err(|error| locate(draft, error, statement))?;
                    for part in parts.into_iter().filter(|part| done.insert((home, part.clone()))) {
                        let stated = self.state(draft, &geometry, &rows, component, &part);
                        pins.entry(part).or_default().extend(stated.map_err(|error| locate(draft, error, statement))?);
                    }
                }
            }
        }
        pins.sort_by(|one, _, other, _| one.len().cmp(&other.len()));
        let pin = |(part, mut ids): (Point, Vec<Id>)| {
            ids.sort_unstable();
            let (values, parameters) = (scenario(&part), Vec::from_iter(part.iter().map(|value| value.0)));
            let copies = ids.into_iter().map(|id| (id, self.copies[&part][&id])).collect();
            Pin { values: values.iter().collect(), test: distance(draft, &values, &parameters), copies }
        };
        let pins = pins.into_iter().map(pin).collect();
        let annex = Arc::make_mut(&mut draft.annex);
        (annex.pins, annex.pinned_rows) = (pins, first_row..draft.rows.len());
        Ok(())
    }

    /// States the component's rows for the scenarios that agree with `part`. Gives the variables that see all of it.
    fn state(
        &mut self,
        draft: &mut Draft,
        geometry: &Geometry,
        rows: &Rows,
        component: &Component,
        part: &Point,
    ) -> Result<Vec<Id>> {
        let (mut substitution, mut by_part) = (scenario(part).substitution(), IndexMap::<Point, Vec<Id>>::new());
        for (id, view) in component.variables.iter().filter_map(|&id| Some((id, draft.view(id)?))) {
            by_part.entry(seen(part, view)).or_default().push(id);
        }
        by_part.iter().for_each(|(own, ids)| self.copy(draft, own, ids, &mut substitution));
        let (newest, mut rest) = (by_part.swap_remove(part).unwrap_or_default(), BTreeSet::new());
        for row in component.rows.iter().map(|&at| rows.get(at)) {
            if recourse_of(draft, row).iter().any(|id| newest.binary_search(id).is_ok()) {
                substitution.push(draft, row)?;
                rest.extend(information(draft, draft.rows.get(draft.rows.len() - 1).terms));
            }
        }
        draft.check_size(draft.rows.terms(), "the rows of `at`")?;
        if keeps_its_shadow(geometry, &scenario(part), &Vec::from_iter(rest)) {
            return Ok(newest);
        }
        let (name, values) = (draft.name(newest[0]), scenario(part).describe(draft));
        Err(Error::unsupported(format!("`at` asks about `{name}`, which sees only {values}, and those values narrow the rest of the set"))
            .note("`at` takes such a variable over a box, or at the center of a ball or a budget; else use `best_at` on the solution"))
    }
}

fn sees_any(draft: &Draft, id: Id, parameters: &[Id]) -> bool {
    draft.view(id).is_some_and(|view| view.sees.iter().any(|seen| parameters.binary_search(seen).is_ok()))
}

/// The components, and the one that each variable is in.
fn components(draft: &Draft, parameters: &[Id]) -> (Vec<Component>, FxHashMap<Id, usize>) {
    let (mut groups, mut rows) = (Groups::new(), Vec::new());
    let members: FxHashSet<Id> =
        draft.ids(|symbol| symbol.is_recourse()).filter(|&id| sees_any(draft, id, parameters)).collect();
    members.iter().for_each(|&id| groups.join([id]));
    for (at, row) in draft.rows.iter().enumerate() {
        let mut own = recourse_of(draft, row);
        own.retain(|id| members.contains(id));
        rows.extend(own.first().map(|&id| (at, id)));
        groups.join(own);
    }
    let lists = groups.into_lists();
    let homes: FxHashMap<Id, usize> =
        lists.iter().enumerate().flat_map(|(home, ids)| ids.iter().map(move |&id| (id, home))).collect();
    let mut components: Vec<Component> =
        lists.into_iter().map(|ids| Component { variables: ids.into_iter().collect(), rows: Vec::new() }).collect();
    rows.into_iter().for_each(|(at, id)| components[homes[&id]].rows.push(at));
    (components, homes)
}

/// The parts of the point that the component's variables see, each within the next, up to the last that is asked about.
/// `taken` are the variables that are copies, or have some for other parameters.
fn parts(
    draft: &Draft,
    component: &Component,
    point: &Point,
    asked: &BTreeSet<Id>,
    taken: &FxHashSet<Id>,
) -> Result<Vec<Point>> {
    let (mut parts, mut longest) = (IndexMap::<Point, Id>::new(), 0);
    for (id, view) in component.variables.iter().filter_map(|&id| Some((id, draft.view(id)?))) {
        if taken.contains(&id) {
            return Err(Error::unsupported(format!(
                "`at` is used with different parameters that `{}` sees",
                draft.name(id)
            ))
            .note("give the same parameters a value in each `at`"));
        }
        let part = seen(point, view);
        longest = longest.max(if asked.contains(&id) { part.len() } else { 0 });
        parts.entry(part).or_insert(id);
    }
    parts.sort_by(|one, _, other, _| one.len().cmp(&other.len()));
    for ((less, first), (more, second)) in parts.iter().zip(parts.iter().skip(1)) {
        if less.iter().any(|value| more.binary_search(value).is_err()) {
            let [first, second] = [first, second].map(|&id| draft.name(id));
            return Err(Error::unsupported(format!(
                "`at` needs stages that each see all that the last one saw, and `{first}` and `{second}` do not"
            )));
        }
    }
    Ok(parts.into_keys().filter(|part| part.len() <= longest).collect())
}

/// Applies a rule to `chosen` and their copies, and makes each copy the value of its variable's rule.
pub(crate) fn following_pins(
    model: &Model,
    chosen: Vec<Id>,
    rule: impl FnOnce(&Model, &[Id]) -> Result<Model>,
) -> Result<Model> {
    if model.annex.pins.is_empty() {
        return rule(model, &chosen);
    }
    let is_chosen = |pair: &(Id, Id)| chosen.binary_search(&pair.0).is_ok() && model[pair.1].is_variable();
    let copies = model.annex.pins.iter().flat_map(|pin| &pin.copies).filter(|pair| is_chosen(pair)).map(|pair| pair.1);
    let all: BTreeSet<Id> = copies.filter(|&id| model[id].is_recourse()).chain(chosen.iter().copied()).collect();
    let ruled = rule(model, &Vec::from_iter(all))?;
    let (mut draft, mut rules) = (ruled.draft(), Substitution::default());
    for recovery in ruled.step.iter().flat_map(|step| &step.recoveries) {
        if let Recovery::Define(id, value) = recovery {
            rules.set(*id, value);
        }
    }
    // With every variable tied, the rows of the copies follow from those of the rule.
    if model.step.is_none() && !ruled.has_recourse() {
        let is_kept = |at: &usize| !model.annex.pinned_rows.contains(at);
        draft.rows = (0..ruled.rows.len()).filter(is_kept).map(|at| ruled.rows.get(at)).collect();
    }
    let origin = draft.add_origin("the rule in the scenario of `at`");
    for pin in &model.annex.pins {
        let mut fixing: Substitution = pin.values.iter().map(|&(id, value)| (id, value.into())).collect();
        for (id, lift) in ruled.step.iter().flat_map(|step| &step.lifts) {
            let lift = fixing.apply(&mut draft, lift)?;
            if draft.leaves(&lift).is_empty() {
                fixing.set(*id, lift);
            }
        }
        for &(id, copy) in pin.copies.iter().filter(|pair| is_chosen(pair)) {
            let difference =
                rules.apply(&mut draft, &Expr::from(vec![Term::linear(1.0, id), Term::linear(-1.0, copy)]))?;
            let difference = fixing.apply(&mut draft, &difference)?;
            draft.rows.push_equal(&difference, origin);
        }
    }
    let pins = &mut Arc::make_mut(&mut draft.annex).pins;
    pins.iter_mut().for_each(|pin| pin.copies.retain(|pair| !is_chosen(pair)));
    pins.retain(|pin| !pin.copies.is_empty());
    Ok(draft.finish())
}
