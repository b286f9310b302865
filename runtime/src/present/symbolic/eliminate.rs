//! Fourier-Motzkin elimination of a variable, or of some of its elements.
//!
//! A row with one element of `y` on its greater side is a floor under that element, and every other row must want `y` small.
//! Such a row holds for some `y` exactly when it holds with each floor in its place. Where it sums over elements, each takes the
//! greatest of its floors. The mirror image serves as well.

use super::Result;
use super::clause::{Clause, Test, has_loop, keys};
use super::form::{Form, Stage, Variable};
use super::index::{Index, Visit, hint_of};
use super::row::Row;
use super::rust;
use super::sum::{Factor, Sum, Term};
use super::write::Writer;
use crate::ir::outline::Relation;
use crate::ir::{Call, Sign};
use crate::present::document::Block;

/// The most elements that are eliminated one by one, and the most lines that they may leave. Without the numbers no row can be
/// dropped, so their count soon squares.
pub const ELEMENTS: usize = 4;
const ROWS: usize = 40;

/// A variable, or one element of it.
pub type Target = (usize, Option<Vec<Index>>);

pub fn eliminate(form: &mut Form, targets: &[Target]) -> Result<()> {
    if form.sets.iter().any(|set| set.is_local) {
        return Err("a `forall` stands in a loop or a branch".into());
    }
    form.require_finite_data()?;
    form.epigraph(false)?;
    let views: Vec<&Stage> = form.recourse().into_iter().map(|id| &form.variables[id].stage).collect();
    if targets.len() > 1 && views.iter().any(|view| *view != views[0]) {
        return Err("the order of elimination depends on what each element sees".into());
    }
    for (id, indices) in targets {
        let id = indices.as_ref().map_or(Ok(*id), |indices| detach(form, *id, indices))?;
        form.rows.extend(form.bounds(id));
        if !solve_for(form, id) {
            pair(form, id)?;
        }
        form.retire(&[id]);
        if indices.is_some() && form.rows.len() > ROWS {
            return Err("only the numbers show which of its many rows are needless".into());
        }
    }
    Ok(())
}

/// Puts a new scalar in the place of one element, and splits the rows until each holds it in every instance or in none.
fn detach(form: &mut Form, id: usize, indices: &[Index]) -> Result<usize> {
    let whole = form.variables[id].clone();
    let own = whole.renamed(&whole.at(indices));
    let facts = own.clauses.iter().zip(indices).flat_map(|(clause, index)| match clause {
        Clause::Range { start, end, .. } => Clause::within(index, start, end, true).to_vec(),
        _ => Vec::new(),
    });
    let (facts, numbers): (Vec<Clause>, Vec<String>) =
        (facts.collect(), indices.iter().map(Index::to_string).collect());
    let scalar =
        form.add(Variable { name: format!("{}_{}", whole.name, numbers.join("_")), clauses: Vec::new(), ..own })?;
    // A vector's sums skip the element. A matrix's would need two sums each for that, so there it is subtracted.
    let skipping = |at: &[Index]| match (at, indices) {
        ([at], [index]) => Some(Clause::guard(Test::NotZero(at.clone() - index.clone()))),
        _ => None,
    };
    form.variables[id].clauses.extend(skipping(&keys(&whole.clauses)));
    let changed = |factor: &Factor| match factor {
        Factor::Unknown(own, at) if *own == id => {
            let tests: Vec<Clause> = at.iter().zip(indices).map(|(a, b)| Clause::equal(a, b)).collect();
            let (old, new) = (Sum::from(factor.clone()), Sum::unknown(scalar, Vec::new()).over(&tests));
            Some(match skipping(at) {
                Some(test) => old.over(&[test]) + new,
                None => old + new - Sum::unknown(id, indices.to_vec()).over(&tests),
            })
        }
        _ => None,
    };
    for row in std::mem::take(&mut form.rows) {
        let new = row.map(|side| side.replaced(&changed)).simplified_given(&facts).filter(|new| new.holds(&[scalar]));
        let mut pending = Vec::from_iter(new);
        form.rows.extend(pending.is_empty().then_some(row));
        while let Some(row) = pending.pop() {
            let terms = (row.left.clone() + row.right.clone()).all_terms();
            let mut open = terms.iter().filter(|term| term.holds(&[scalar]) && !has_loop(&term.clauses));
            match open.find_map(|term| term.clauses.first()?.test()).filter(|_| form.rows.len() + pending.len() < ROWS)
            {
                Some(test) => pending.extend(row.cases(test, &facts)),
                None => form.rows.push(row),
            }
        }
    }
    let (element, name) = (format!("{}[{}]", whole.name, numbers.join(", ")), &form.variables[scalar].name);
    form.working.push(Block::Paragraph(format!("Write `{name}` for `{element}`.")));
    Ok(scalar)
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
    let [lesser, greater] = made.excess().sides();
    (made.left, made.right) = if made.relation == Relation::AtMost { (lesser, greater) } else { (greater, lesser) };
    Some(made.labelled(format!("{}_{}", limit.name, row.name)))
}
