//! Fourier-Motzkin elimination of a whole variable.
//!
//! A row with one element of `y` on its greater side is a floor under that element, and every other row must want `y` small.
//! Such a row holds for some `y` exactly when it holds with each floor in its place. Where it sums over elements, each takes the
//! greatest of its floors. The mirror image serves as well.

use super::Result;
use super::clause::Clause;
use super::form::Form;
use super::index::{Index, Visit, hint_of};
use super::row::Row;
use super::rust;
use super::sum::{Factor, Sum, Term};
use super::write::Writer;
use crate::ir::outline::Relation;
use crate::ir::{Call, Sign};
use crate::present::document::Block;

pub fn eliminate(form: &mut Form, chosen: &[usize]) -> Result<()> {
    if form.sets.iter().any(|set| set.is_local) {
        return Err("a `forall` stands in a loop or a branch".into());
    }
    form.require_finite_data()?;
    form.epigraph(false)?;
    let uncertain = form.recourse();
    let views = |id: &usize| form.variables[*id].stage.clone();
    if chosen.len() > 1 && uncertain.iter().any(|id| views(id) != views(&uncertain[0])) {
        return Err("the order of elimination depends on what each element sees".into());
    }
    for &id in chosen {
        form.rows.extend(form.bounds(id));
        if !solve_for(form, id) {
            pair(form, id)?;
        }
        form.retire(&[id]);
    }
    Ok(())
}

fn solve_for(form: &mut Form, id: usize) -> bool {
    let definition = |(at, row): (usize, &Row)| {
        let (weight, rest) = form.isolated(row, id).filter(|_| row.relation == Relation::Equal)?;
        Some((at, -rest * Sum::from(weight.as_number()?).reciprocal()))
    };
    let Some((at, value)) = form.rows.iter().enumerate().find_map(definition) else { return false };
    let (variable, row) = (form.variables[id].clone(), form.rows.remove(at));
    let caption =
        format!("This equality gives `{}` outright, and its value takes its place everywhere:", variable.name);
    form.working.extend([Block::Paragraph(caption), Writer::new(form).block(&[row])]);
    form.substitute(id, &variable, &value);
    true
}

/// A row that is `weight * y[indices] + rest <= 0`.
struct Single {
    indices: Vec<Index>,
    weight: Term,
    rest: Sum,
}

fn single(row: &Row, id: usize) -> Option<Single> {
    let (own, rest) = row.excess().split(&[id]);
    let [term] = &own.0[..] else { return None };
    let (Factor::Unknown(_, indices), weight) = term.without(&[id])? else { return None };
    (weight.clauses.is_empty() && weight.sign() == Sign::Positive).then_some(Single { indices, weight, rest })
}

/// The value at which `weight * y + rest` is zero.
fn root(weight: &Sum, rest: Sum) -> Sum {
    let sign = weight.0.first().map_or(1.0, |term| term.coefficient.signum());
    -rest * sign * (weight.clone() * sign).reciprocal()
}

fn pair(form: &mut Form, id: usize) -> Result<()> {
    let (variable, rows) =
        (form.variables[id].clone(), Vec::from_iter(form.rows.extract_if(.., |row| row.holds(&[id]))));
    let (name, rows): (_, Vec<Row>) = (&variable.name, rows.iter().flat_map(Row::inequalities).collect());
    // `side` is -1 to put the variable on its floors, and 1 to put it on its ceilings.
    let sorted = |side: f64| {
        let is_limit = |row: &&Row| single(row, id).is_some_and(|own| own.weight.coefficient * side > 0.0);
        let (limits, others): (Vec<&Row>, Vec<&Row>) = rows.iter().partition(is_limit);
        let pushes = |term: &Term| matches!(term.without(&[id]), Some((Factor::Unknown(..), weight)) if weight.coefficient * side < 0.0 && weight.sign() != Sign::Any);
        let values: Option<Vec<Sum>> =
            limits.iter().map(|row| form.isolated(row, id).map(|(weight, rest)| root(&weight, rest))).collect();
        let values = values.filter(|values| !values.is_empty());
        let is_fit = |row: &&Row| {
            row.excess().split(&[id]).0.0.iter().all(pushes) && (values.is_some() || single(row, id).is_some())
        };
        others.iter().all(is_fit).then_some((side, limits, others, values))
    };
    let (side, limits, others, values) = sorted(-1.0).or_else(|| sorted(1.0)).ok_or_else(|| {
        format!("which rows bound an element of `{name}` from above and which from below depends on the element and the numbers")
    })?;
    let mut made = Vec::new();
    for row in &others {
        if let (None, Some(values)) = (single(row, id), &values) {
            let extreme = if side < 0.0 { Call::Max } else { Call::Min };
            let value = if let [only] = &values[..] { only.clone() } else { Sum::call(extreme, values.clone()) };
            made.push(row.map(|sum| Form::substituted(sum, id, &variable, &value)));
            continue;
        }
        for limit in &limits {
            made.push(paired(row, &limit.freshened(), id).ok_or("two rows do not pair")?);
        }
    }
    let weights = rows.iter().flat_map(|row| row.excess().0).filter_map(|term| Some(term.without(&[id])?.1.factors));
    for factor in weights.flatten() {
        if let Factor::Data { text, sign, .. } = factor
            && rust::names(&text).iter().any(|own| form.reserved.contains(own))
        {
            let text = rust::replace_names(&text, |own| hint_of(own).map(String::from));
            form.note(format!("{text} {} 0", if sign == Sign::Positive { ">" } else { ">=" }));
        }
    }
    let made: Vec<Row> = made.iter().filter_map(Row::simplified).collect();
    let (writer, [near, far]) = (Writer::new(form), if side < 0.0 { ["below", "above"] } else { ["above", "below"] });
    let captions = [
        format!("These rows bound `{name}` from {near}:"),
        format!("These bound it from {far}:"),
        format!("A value exists exactly when no bound from {near} passes one from {far}:"),
    ];
    let lists = [limits.into_iter().cloned().collect(), others.into_iter().cloned().collect(), made.clone()];
    let working: Vec<Block> = captions
        .into_iter()
        .zip(lists)
        .flat_map(|(caption, rows): (_, Vec<Row>)| match rows.is_empty() {
            true => vec![Block::Paragraph(caption + " none.")],
            false => vec![Block::Paragraph(caption), writer.block(&rows)],
        })
        .collect();
    form.working.extend(working);
    form.rows.extend(made);
    Ok(())
}

/// `row` with the value that `limit` gives, for each instance of the two that have the same element.
fn paired(row: &Row, limit: &Row, id: usize) -> Option<Row> {
    let (own, theirs) = (single(row, id)?, single(limit, id)?);
    let value = root(&theirs.weight.into(), theirs.rest);
    let same = own.indices.iter().zip(&theirs.indices).map(|(a, b)| Clause::equal(a, b));
    let mut made = row.map(|side| {
        side.replaced(&|factor| matches!(factor, Factor::Unknown(own, _) if *own == id).then(|| value.clone()))
    });
    made.clauses.extend(limit.clauses.iter().cloned().chain(same));
    Some(made.labelled(format!("{}_{}", limit.name, row.name)))
}
