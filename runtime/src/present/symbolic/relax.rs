//! The perspective relaxation: each product of two variables becomes a variable, held by the products of the constraints.

use super::Result;
use super::array::Array;
use super::clause::{Clause, keys};
use super::expression::multiplied_out;
use super::form::{Form, Objective, Variable};
use super::index::Visit;
use super::lecture;
use super::row::Row;
use super::sum::{Factor, Sum, Term};
use super::write::Writer;
use crate::ir::Call;
use crate::ir::outline::{Domain, Relation};
use crate::present::document::Block;

/// The variable that stands for each pair of variables.
struct Products(Vec<([usize; 2], usize)>);

impl Products {
    fn linear(&self, sum: &Sum) -> Result<Sum> {
        sum.try_map(|term| {
            let (mut factors, unknowns): (Vec<Factor>, Vec<Factor>) =
                term.factors.iter().cloned().partition(Factor::is_data);
            let [Factor::Unknown(a, own), Factor::Unknown(b, theirs)] = &unknowns[..] else {
                return Ok(term.clone().into());
            };
            let (pair, indices) = if a <= b { ([*a, *b], [&own[..], theirs]) } else { ([*b, *a], [&theirs[..], own]) };
            let product = self.0.iter().find(|known| known.0 == pair).ok_or("a product stays as it is")?;
            factors.push(Factor::Unknown(product.1, indices.concat()));
            Ok(Term { factors, ..term.clone() }.into())
        })
    }

    /// `row` times a `factor` that is not negative, which goes inside each norm.
    fn times(&self, row: &Row, clauses: &[Clause], factor: &Sum) -> Result<Row> {
        let product = row.excess().try_map(|term| {
            let Some((curved, rest)) = term.without(&term.unknowns()).filter(|own| own.0.is_curved()) else {
                return self.linear(&(Sum::from(term.clone()) * factor.clone()));
            };
            let Factor::Call(
                call @ (Call::Abs | Call::Norm | Call::Norm1 | Call::Norm2 | Call::NormInf),
                mut arguments,
            ) = curved
            else {
                return Err("a convex constraint has a function that is no norm".into());
            };
            arguments[0] = Array {
                element: self.linear(&(arguments[0].element.clone() * factor.clone()))?,
                ..arguments[0].clone()
            };
            Ok(Sum::from(rest) * Factor::Call(call, arguments))
        })?;
        let clauses = [&row.clauses[..], clauses].concat();
        let [lesser, greater] = product.simplified(&clauses).sides();
        Ok(Row::new(
            &clauses,
            greater,
            if row.relation == Relation::Equal { row.relation } else { Relation::AtLeast },
            lesser,
        ))
    }
}

/// The convex constraints on the variables of one side, with their bounds.
fn constraints(form: &Form, convex: &[Row], side: &[usize]) -> Vec<Row> {
    let mut rows: Vec<Row> = side.iter().flat_map(|&id| form.bounds(id)).collect();
    for &id in side.iter().filter(|&&id| form.variables[id].domain == Domain::Binary) {
        let (variable, element) = form.typical(id);
        let ends = [(Relation::AtLeast, 0.0), (Relation::AtMost, 1.0)];
        rows.extend(ends.map(|(relation, end)| Row::new(&variable.clauses, element.clone(), relation, end.into())));
    }
    rows.extend(convex.iter().filter(|row| row.holds(side)).cloned());
    rows
}

/// The variables of `left` are multiplied with those of `right`, which may be the same. Gives the number of statements that had
/// products.
pub fn relax(form: &mut Form, [left, right]: [&[usize]; 2]) -> Result<usize> {
    form.require_finite_data()?;
    let (mut products, mut made) = (Products(Vec::new()), Vec::new());
    for pair in left.iter().flat_map(|&a| right.iter().map(move |&b| [a.min(b), a.max(b)])) {
        if products.0.iter().all(|known| known.0 != pair) {
            let [a, b] = pair.map(|id| form.typical(id).0);
            let is_square = pair[0] == pair[1];
            let symmetric =
                is_square && matches!(&a.clauses[..], [Clause::Range { start, .. }] if start.as_number() == Some(0));
            let (name, clauses) = (format!("{}_{}", a.name, b.name), [&a.clauses[..], &b.clauses].concat());
            let id = form.add(Variable { name, clauses: clauses.clone(), symmetric, ..Variable::default() })?;
            let [own, mirror] =
                [[&a, &b], [&b, &a]].map(|order| Sum::unknown(id, order.map(|one| keys(&one.clauses)).concat()));
            made.extend((is_square && !symmetric).then(|| Row::new(&clauses, own, Relation::Equal, mirror)));
            products.0.push((pair, id));
        }
    }
    let (mut convex, mut lifted) = (Vec::new(), 0);
    for at in 0..form.rows.len() {
        let row = form.rows[at].clone();
        let excess = multiplied_out(&row.excess(), |weight| weight < 0.0 || row.relation == Relation::Equal)?;
        if excess.has_product() {
            let [own, other] = products.linear(&excess)?.simplified(&row.clauses).sides();
            let relation = if row.relation == Relation::Equal { row.relation } else { Relation::AtMost };
            (form.rows[at], lifted) = (Row { left: own, relation, right: other, written: None, ..row }, lifted + 1);
        } else {
            convex.push(row);
        }
    }
    if let Some(Objective { maximize, value, .. }) = form.objective.clone() {
        let value = products.linear(&multiplied_out(&value, |weight| (weight > 0.0) == maximize)?)?.simplified(&[]);
        form.objective = Some(Objective { maximize, value, written: None });
    }
    let is_factor = |row: &Row| row.relation != Relation::Equal && !row.excess().is_curved();
    let (mut example, sides) = (None, [left, right].map(|side| constraints(form, &convex, side)));
    for (own, other) in [(0, 1), (1, 0)].into_iter().take(if left == right { 1 } else { 2 }) {
        for (at, row) in sides[own].iter().enumerate() {
            if row.relation == Relation::Equal {
                for (variable, element) in [left, right][other].iter().map(|&id| form.typical(id)) {
                    made.push(products.times(row, &variable.clauses, &element)?);
                }
                continue;
            }
            // Two linear rows are multiplied once, in one order.
            let is_new = |place: usize| !is_factor(row) || own == 0 && (left != right || place >= at);
            for (_, factor) in
                sides[other].iter().enumerate().filter(|(place, factor)| is_factor(factor) && is_new(*place))
            {
                let factor = factor.freshened();
                made.push(products.times(row, &factor.clauses, &-factor.excess())?);
                example = Some((row, factor, made.len() - 1));
            }
        }
    }
    let names = lecture::names(form, &Vec::from_iter(products.0.iter().map(|known| known.1)));
    let (writer, mut working) =
        (Writer::new(form), vec![Block::Paragraph(format!("Let {names} stand for the products."))]);
    if let Some((row, factor, at)) = example {
        let after =
            "Both have slack, so the product of their slacks is not negative. In the new variables that is convex:";
        let (pair, product) = (writer.block(&[row.clone(), factor]), writer.block(&made[at..=at]));
        working.extend([
            Block::Paragraph("Take two constraints:".into()),
            pair,
            Block::Paragraph(after.into()),
            product,
        ]);
    }
    form.working = working;
    form.rows.extend(made.iter().filter_map(Row::simplified));
    Ok(lifted)
}
