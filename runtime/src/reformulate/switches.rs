//! Removes the binary recourse that only keeps two flows from running at once, such as a battery's charge and discharge.
//!
//! A switch is `a <= M c` and `b <= N (1 - c)` for `a, b >= 0`, or the same with two binaries that sum to at most 1. Let `d` be
//! a direction of the recourse with `d_a = -1` and `d_b <= 0` that keeps the equalities and costs nothing. A step of at most `a`
//! along it turns one flow off, so the switch can be left out. A row that `d` uses up at the rate `r` must keep `r a` in
//! reserve for that step, which makes this a restriction. With no such row the optimum is the same.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::ir::{Comparison, Expr, Id, Interval, Model, Recovery, Relation, Role, Row, Step, Symbol, Term, Terms};
use crate::options::Backend;
use crate::solve::{Control, Live, Program};
use crate::tolerance::{FAINT, NOISE};

struct Switch {
    binaries: Vec<Id>,
    /// `a` and `b`, each with its limit while it is on.
    flows: [(Id, f64); 2],
    /// All that mention the binaries.
    rows: Vec<usize>,
}

/// The rates at which a direction uses up rows, and moves variables towards a finite bound.
#[derive(Default)]
struct Reserve {
    rows: Vec<(usize, f64)>,
    bounds: Vec<(Id, f64)>,
}

impl Reserve {
    fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.bounds.is_empty()
    }
}

/// For a model with two stages. A restriction is given only if it has no integer recourse left.
pub(crate) fn without_switches(model: &Model) -> Result<Option<Model>> {
    let (mut derived, mut equivalent, mut is_exact) = (model.clone(), None, true);
    while let Some(next) = without_some(&derived)? {
        is_exact &= next.relation() == Relation::Equivalent;
        equivalent = is_exact.then(|| next.clone()).or(equivalent);
        derived = next;
    }
    let is_convex = !derived.symbols.iter().any(|symbol| symbol.is_recourse() && symbol.integer);
    Ok(equivalent.or((is_convex && !is_exact).then_some(derived)))
}

/// No direction moves another switch's flows, so the steps add up. Those that need no reserve go first, and free their flows.
fn without_some(model: &Model) -> Result<Option<Model>> {
    let switches = switches(model);
    if switches.is_empty() || model.regions.len() > 1 {
        return Ok(None);
    }
    let (mut directions, mut found) = (Directions::new(model, &switches), Vec::new());
    for switch in switches {
        found.extend(directions.reserve(&switch)?.map(|reserve| (switch, reserve)));
    }
    let is_exact = found.iter().any(|(_, reserve)| reserve.is_empty());
    found.retain(|(_, reserve)| !is_exact || reserve.is_empty());
    if found.is_empty() {
        return Ok(None);
    }
    let (mut draft, mut added) = (model.without_rows(), vec![Some(Vec::new()); model.rows.len()]);
    let mut ends = BTreeMap::<(Id, bool), Vec<Term>>::new();
    for (switch, reserve) in &found {
        let flow = switch.flows[0].0;
        switch.binaries.iter().for_each(|&id| draft[id].role = Role::Retired);
        switch.rows.iter().for_each(|&row| added[row] = None);
        switch.flows.iter().for_each(|&(id, most)| draft[id].bounds.upper = most.min(model[id].bounds.upper));
        for &(row, rate) in &reserve.rows {
            added[row].iter_mut().for_each(|terms| terms.push(Term::linear(rate, flow)));
        }
        for &(id, rate) in &reserve.bounds {
            ends.entry((id, rate > 0.0)).or_default().push(Term::linear(rate.abs(), flow));
        }
    }
    for (row, added) in model.rows.iter().zip(&added) {
        added.iter().for_each(|added| draft.rows.push_sum(1.0, row.terms, added, row.comparison, row.origin));
    }
    let origin = draft.add_origin("a bound keeps a reserve for turning a flow off");
    for ((id, is_upper), reserve) in ends {
        let Interval { lower, upper } = model[id].bounds;
        let excess = if is_upper { Expr::from(id) - upper } else { Expr::from(lower) - id };
        draft.rows.push_sum(1.0, &excess, &reserve, Comparison::AtMost, origin);
    }
    let (relation, reason) = match is_exact {
        true => (Relation::Equivalent, "two flows that a binary keeps apart can be netted at no cost"),
        false => (
            Relation::Restriction,
            "two flows that a binary keeps apart can be netted at no cost, and the limits keep room for that",
        ),
    };
    let step = Step::new(model, "netted flows", relation, reason);
    Ok(Some(draft.finish_step(Step { recoveries: vec![Recovery::Resolve], keeps_duals: false, ..step })))
}

fn switches(model: &Model) -> Vec<Switch> {
    let is_binary = |id: Id| model[id].is_recourse() && model[id].integer && model[id].bounds == Interval::UNIT;
    let mut rows = BTreeMap::<Id, Vec<usize>>::new();
    for (at, row) in model.rows.iter().enumerate() {
        model
            .leaves(row.terms)
            .into_iter()
            .filter(|&id| is_binary(id))
            .for_each(|id| rows.entry(id).or_default().push(at));
    }
    model.leaves(&model.objective).iter().for_each(|id| _ = rows.remove(id));
    // The flow that the row holds at zero where the binary is `off`, and its limit at the binary's other value.
    let gate = |at: usize, binary: Id, off: f64| {
        let row = model.rows.get(at);
        let mut entries = pair(row).filter(|_| !row.is_equality())?;
        entries.sort_by_key(|entry| entry.0 == binary);
        let [(flow, rate), (_, weight)] = Some(entries).filter(|entries| entries[1].0 == binary)?;
        let (symbol, end) = (&model[flow], |value: f64| -(row.terms.constant() + weight * value) / rate);
        let is_flow = symbol.is_recourse() && !symbol.integer && symbol.bounds.lower == 0.0 && rate > 0.0;
        (is_flow && end(off) == 0.0 && end(1.0 - off) > 0.0).then(|| (flow, end(1.0 - off)))
    };
    let switch = |binary: Id, own: usize, next: usize| {
        let first = gate(own, binary, 0.0)?;
        if let Some(second) = gate(next, binary, 1.0) {
            return Some(Switch { binaries: vec![binary], flows: [first, second], rows: vec![own, next] });
        }
        let link = model.rows.get(next);
        let [(_, rate), (other, weight)] = pair(link).filter(|pair| pair[0].0 == binary)?;
        let last = *rows.get(&other).filter(|rows| rows.len() == 2)?.iter().find(|&&row| row != next)?;
        (rate == weight && link.terms.constant() == -rate && (rate > 0.0 || link.is_equality())).then_some(())?;
        let flows = [first, gate(last, other, 0.0)?];
        Some(Switch { binaries: vec![binary, other], flows, rows: vec![own, next, last] })
    };
    let found = rows.iter().filter_map(|(&binary, rows)| match rows[..] {
        [one, other] => switch(binary, one, other).or_else(|| switch(binary, other, one)),
        _ => None,
    });
    let found: Vec<Switch> = found.collect();
    let mut uses = vec![0; model.symbols.len()];
    found.iter().flat_map(|switch| switch.flows).for_each(|flow| uses[flow.0.index()] += 1);
    found.into_iter().filter(|switch| switch.flows.iter().all(|flow| uses[flow.0.index()] == 1)).collect()
}

/// The symbols and coefficients of a linear row in two symbols.
fn pair(row: Row<'_>) -> Option<[(Id, f64); 2]> {
    let [first, second] = row.terms.varying() else { return None };
    Some([(first.monomial.single()?, first.coefficient), (second.monomial.single()?, second.coefficient)])
}

/// The linear program for the direction that needs the least reserve, as a share of each limit. A limit of zero is mostly
/// tight, so it can spare none.
struct Directions<'a> {
    model: &'a Model,
    live: Live,
    /// For each variable that may move, the columns of its rise and its fall.
    columns: BTreeMap<Id, [usize; 2]>,
}

impl<'a> Directions<'a> {
    fn new(model: &'a Model, switches: &[Switch]) -> Self {
        let mut program = Program::default();
        let add = |program: &mut Program, limit: f64| {
            let column = program.add_variable(0.0, if limit == 0.0 { 0.0 } else { f64::INFINITY });
            program.cost[column] = if limit == 0.0 { 0.0 } else { FAINT + 1.0 / limit.abs() };
            column
        };
        let terms = model.rows.iter().flat_map(|row| row.terms).chain(model.objective.iter());
        let curved: Vec<Term> = terms.filter(|term| !model.is_affine(&[**term])).copied().collect();
        let (held, mut columns) = (model.leaves(&curved), BTreeMap::new());
        for id in model.ids(Symbol::is_recourse).filter(|id| !model[*id].integer && !held.contains(id)) {
            columns.insert(id, [model[id].bounds.upper, model[id].bounds.lower].map(|end| add(&mut program, end)));
        }
        for (id, _) in switches.iter().flat_map(|switch| switch.flows) {
            columns.get(&id).into_iter().flatten().for_each(|&column| program.upper[column] = 0.0);
        }
        let falls = |terms: &[Term]| -> Vec<(usize, f64)> {
            let own = terms.iter().filter_map(|term| Some((columns.get(&term.monomial.single()?)?, term.coefficient)));
            own.flat_map(|(&[rise, fall], rate)| [(rise, -rate), (fall, rate)]).collect()
        };
        program.add_nonnegative(falls(&model.objective), 0.0);
        for (row, entries) in model.rows.iter().map(|row| (row, falls(row.terms))).filter(|row| !row.1.is_empty()) {
            if row.is_equality() {
                program.add_equality(entries, 0.0);
            } else {
                let used = add(&mut program, row.terms.constant().min(0.0));
                program.add_nonnegative(entries.into_iter().chain([(used, 1.0)]), 0.0);
            }
        }
        Self { model, live: Live::new(program, Backend::Auto), columns }
    }

    /// `None` if no direction turns the switch's flows down.
    fn reserve(&mut self, switch: &Switch) -> Result<Option<Reserve>> {
        let (model, flows) = (self.model, switch.flows.map(|flow| flow.0));
        let [Some(&[_, first]), Some(&[_, second])] = flows.map(|id| self.columns.get(&id)) else { return Ok(None) };
        self.live.set_bounds(first, 1.0, 1.0);
        self.live.set_bounds(second, 0.0, f64::INFINITY);
        let point = self.live.solve(&Control::of_pass())?.into_point();
        [first, second].into_iter().for_each(|column| self.live.set_bounds(column, 0.0, 0.0));
        let Some(x) = point.map(|point| point.x) else { return Ok(None) };
        let moves = self.columns.iter().map(|(&id, &[rise, fall])| (id, x[rise] - x[fall]));
        let moves: BTreeMap<Id, f64> = moves.filter(|pair| pair.1 != 0.0).collect();
        // The direction is judged on the model's own rows, whatever the solver made of them.
        let rate = |terms: &[Term]| {
            let parts = terms.iter().filter_map(|term| Some(term.coefficient * moves.get(&term.monomial.single()?)?));
            let (sum, size) = parts.fold((0.0, 0.0), |all, part| (all.0 + part, all.1 + part.abs()));
            if sum.abs() <= NOISE * size { 0.0 } else { sum }
        };
        let is_informed = moves.keys().chain(&switch.binaries).all(|&id| model.view(id) == model.view(flows[0]));
        let mut is_valid = is_informed && rate(&model.objective) <= 0.0 && moves.get(&flows[0]) == Some(&-1.0);
        let mut reserve = Reserve::default();
        for (at, row) in model.rows.iter().enumerate() {
            let rate = rate(row.terms);
            is_valid &= rate == 0.0 || !row.is_equality();
            reserve.rows.extend((rate > 0.0).then_some((at, rate)));
        }
        for (&id, &rate) in moves.iter().filter(|pair| !flows.contains(pair.0)) {
            let end = if rate > 0.0 { model[id].bounds.upper } else { model[id].bounds.lower };
            reserve.bounds.extend(end.is_finite().then_some((id, rate)));
        }
        Ok(is_valid.then_some(reserve))
    }
}
