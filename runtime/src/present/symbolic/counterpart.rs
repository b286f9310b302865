//! The robust counterpart: the worst case in each row gives way to its dual.

use super::array::{Array, Pick};
use super::clause::{Clause, keys};
use super::dual::{Dual, Pricing, maximum};
use super::form::{Form, Region, Set, Shape, Stage};
use super::index::Visit;
use super::row::Row;
use super::sum::{Factor, Sum, Term};
use super::{Result, lecture};
use crate::ir::outline::Relation;
use crate::ir::{Call, Sign};

/// Replaces every row that has parameters and no recourse. `is_solid` says that the sets have an interior.
pub fn counterpart(form: &mut Form, is_solid: bool) -> Result<()> {
    let (parameters, recourse, sets) = (form.parameters(), form.recourse(), form.sets.clone());
    let is_static = |row: &Row| row.holds(&parameters) && !row.holds(&recourse);
    let mut rows = Vec::new();
    for row in std::mem::take(&mut form.rows) {
        match row.relation {
            _ if !is_static(&row) => rows.push(row),
            Relation::Equal if is_solid => rows.extend(identity(form, &row)?),
            _ => row.inequalities().iter().try_for_each(|side| pieces(side, &parameters, &mut rows))?,
        }
    }
    let shown = (0..rows.len()).filter(|&at| is_static(&rows[at])).min_by_key(|&at| rows[at].name == "objective");
    for (at, row) in rows.into_iter().enumerate() {
        if !is_static(&row) {
            form.rows.push(row);
            continue;
        }
        let pricing = Pricing {
            letters: Pricing::GREEK,
            stem: &row.name,
            outer: &row.clauses,
            context: &row.clauses,
            stage: Stage::Now,
            is_closed: true,
        };
        let before = (Some(at) == shown).then(|| form.clone());
        let (result, _) = robust(form, &row, &sets, &pricing)?;
        if let Some(before) = before {
            form.working = lecture::worst_case(before, &row, &pricing, (form, &result))?;
        }
        form.rows.extend(result);
    }
    form.drop_idle_sets();
    Ok(())
}

/// An affine function is zero on a set with an interior only if each of its coefficients is.
fn identity(form: &mut Form, row: &Row) -> Result<Vec<Row>> {
    form.note("the sets have an interior, so an equality holds coefficient by coefficient".into());
    let parameters = form.parameters();
    let mut rows = vec![row.map(|side| side.split(&parameters).1)];
    for &id in parameters.iter().filter(|&&id| row.holds(&[id])) {
        let (variable, _) = form.typical(id);
        let [left, right] =
            [&row.left, &row.right].map(|side| form.slope(side, (id, &variable), &parameters, &row.clauses));
        rows.push(Row::new(&[&row.clauses[..], &variable.clauses].concat(), left?, Relation::Equal, right?));
    }
    Ok(rows.iter().filter_map(Row::simplified).collect())
}

/// The most rows that the maxima of one model may open into.
const PIECES: usize = 200;

/// A row with a maximum in it holds if it does with each of the maximum's pieces.
fn pieces(row: &Row, parameters: &[usize], rows: &mut Vec<Row>) -> Result<()> {
    let mut excess = row.excess();
    let found = excess.0.iter().enumerate().find_map(|(at, term)| {
        let (Factor::Call(call, arguments), weight) = term.without(parameters)? else { return None };
        let first = arguments[0].freshened();
        let (sign, pieces) = match call {
            Call::Abs | Call::NormInf => (1.0, vec![first.clone(), first.map(|element| -element)]),
            Call::Pos => (1.0, vec![first, Sum::default().into()]),
            Call::Max => (1.0, arguments.freshened()),
            Call::Min => (-1.0, arguments.freshened()),
            _ => return None,
        };
        (weight.clauses.is_empty() && sign * weight.coefficient > 0.0 && weight.sign() != Sign::Any)
            .then_some((at, weight, pieces))
    });
    let Some((at, weight, own)) = found.filter(|_| rows.len() < PIECES) else {
        rows.push(row.clone());
        return Ok(());
    };
    excess.0.remove(at);
    own.into_iter().zip('a'..).try_for_each(|(piece, letter): (Array, char)| {
        let clauses = [row.clauses.clone(), piece.clauses()].concat();
        let [left, right] = (excess.clone() + weight.body() * piece.element).sides();
        let piece = Row::new(&clauses, left, Relation::AtMost, right).labelled(format!("{}_{letter}", row.name));
        piece.simplified().map_or(Ok(()), |piece| pieces(&piece, parameters, rows))
    })
}

impl Set {
    pub fn region(&self, form: &Form) -> Result<Region> {
        let name = &form.variables[self.coordinates[0]].name;
        match &self.shape {
            Shape::Rows(rows) => {
                let named = |row: &Row| Row {
                    name: if row.is_labelled { row.name.clone() } else { name.clone() },
                    ..row.clone()
                };
                Ok(Region { variables: self.variables(), rows: rows.iter().map(named).collect() })
            }
            Shape::Points(_) => Err(format!("the set of `{name}` is a list of points")),
            Shape::Unknown(reason) => Err(format!("the set of `{name}` has no symbolic dual: {reason}")),
        }
    }
}

/// The rows that hold exactly when an inequality does all over these sets, and whether the sets were plain polyhedra.
pub fn robust(form: &mut Form, row: &Row, sets: &[Set], pricing: &Pricing<'_>) -> Result<(Vec<Row>, bool)> {
    let parameters: Vec<usize> = sets.iter().flat_map(Set::variables).collect();
    let is_affine = |term: &Term| matches!(term.without(&parameters), Some((Factor::Unknown(..), _)));
    if !row.excess().split(&parameters).0.0.iter().all(is_affine) {
        return Err(format!("`{}` is not affine in the uncertainty", row.name));
    }
    let (mut row, mut worst, mut is_plain) = (row.clone(), Dual::default(), true);
    let sets: Vec<&Set> = sets.iter().filter(|set| row.holds(&set.coordinates)).collect();
    for set in &sets {
        // An affine function is greatest at one of the points.
        if let Shape::Points(points) = &set.shape {
            let (points, (variable, _)) = (points.freshened(), form.typical(set.coordinates[0]));
            let picks = [Pick::At(points.axes[0].position()?)]
                .into_iter()
                .chain(keys(&variable.clauses).into_iter().map(Pick::At));
            let value = points.clone().select(&Vec::from_iter(picks))?.element;
            row.clauses.extend(points.axes[0].clauses.iter().cloned());
            (row, is_plain) = (row.map(|side| Form::substituted(side, set.coordinates[0], &variable, &value)), false);
        }
    }
    let sets: Vec<&Set> = sets.into_iter().filter(|set| !matches!(set.shape, Shape::Points(_))).collect();
    for set in &sets {
        let name = &form.variables[set.coordinates[0]].name;
        let stem = if sets.len() > 1 && !pricing.stem.is_empty() {
            format!("{}_{name}", pricing.stem)
        } else {
            pricing.stem.into()
        };
        let outer: &[Clause] = if pricing.is_closed { &row.clauses } else { pricing.outer };
        let own = Pricing { stem: &stem, outer, context: &row.clauses, ..pricing.clone() };
        let dual = maximum(form, &set.region(form)?, &row.excess().split(&set.variables()).0, &own)?;
        is_plain &= !dual.is_curved && set.lifted.is_empty();
        worst.value = worst.value + dual.value;
        worst.rows.extend(dual.rows);
        worst.multipliers.extend(dual.multipliers);
    }
    let mut main = row.map(|side| side.split(&parameters).1);
    let lesser = if main.relation == Relation::AtMost { &mut main.left } else { &mut main.right };
    lesser.0.extend(worst.value.0);
    main.is_labelled |= !worst.multipliers.is_empty();
    Ok(([main].iter().chain(&worst.rows).filter_map(Row::simplified).collect(), is_plain))
}
