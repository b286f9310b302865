//! One constraint's way to its counterpart, as a lecturer would write it on the board.

use super::Result;
use super::clause::{has_loop, keys};
use super::dual::{Dual, Pricing, maximum};
use super::form::{Form, Region, Shape, Stage};
use super::index::Visit;
use super::row::Row;
use super::sum::{Factor, Sum};
use super::write::Writer;
use crate::ir::outline::Relation;
use crate::present::document::Block;
use crate::present::math::{Comparison, Line, Math};

fn listed(items: Vec<String>) -> String {
    match &items[..] {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}

/// Such as "`x` and `y`".
pub fn names(form: &Form, ids: &[usize]) -> String {
    listed(ids.iter().map(|&id| format!("`{}`", form.variables[id].name)).collect())
}

/// Says what each multiplier prices.
pub fn legend(writer: &Writer<'_>, dual: &Dual) -> String {
    let entry = |(id, row): &(usize, Row)| {
        let what =
            if row.is_labelled { row.name.clone() } else { writer.inside(&row.clauses).comparison(row).to_string() };
        format!("`{}` prices `{what}`", writer.form.variables[*id].name)
    };
    listed(dual.multipliers.iter().map(entry).collect())
}

/// An optimization over the region, with its variables as plain decisions.
pub fn problem(writer: &Writer<'_>, region: &Region, maximize: bool, value: &Sum) -> Block {
    let declare = |&id: &usize| {
        let mut variable = writer.form.variables[id].clone();
        variable.stage = Stage::Now;
        Line::Var(writer.declaration(&variable))
    };
    let objective = Line::Objective { maximize, value: writer.sum(value) };
    let rows = region.rows.iter().flat_map(|row| writer.row(row));
    Block::Model(region.variables.iter().map(declare).chain([objective]).chain(rows).collect())
}

/// `before` is the form that `row` was in, and `result` the form and the rows that it became.
pub fn worst_case(mut before: Form, row: &Row, pricing: &Pricing<'_>, result: (&Form, &[Row])) -> Result<Vec<Block>> {
    let sets: Vec<_> = before.sets.iter().filter(|set| row.holds(&set.coordinates)).cloned().collect();
    let parameters: Vec<usize> = sets.iter().flat_map(|set| set.coordinates.clone()).collect();
    let (unknown, paragraph) = (names(&before, &parameters), Block::Paragraph);
    let shown = Row { is_labelled: true, ..row.clone() };
    let mut blocks = vec![
        paragraph(match &row.name[..] {
            "objective" => format!(
                "A new decision stands for the objective in the worst case. So this must hold for every {unknown}:"
            ),
            name => format!("Take the constraint `{name}`, which must hold for every {unknown}:"),
        }),
        Writer::new(&before).block(&[shown]),
    ];
    let finish = |caption: &str| [paragraph(caption.into()), Writer::new(result.0).block(result.1)];
    if sets.iter().any(|set| matches!(set.shape, Shape::Points(_))) {
        blocks.extend(finish("An affine function is greatest at one of the set's points, so those are enough:"));
        return Ok(blocks);
    }
    let mut region = Region::default();
    for own in sets.iter().map(|set| set.region(&before)) {
        let Region { variables, rows } = own?;
        region.variables.extend(variables);
        region.rows.extend(rows);
    }
    let (uncertain, certain) = row.excess().split(&parameters);
    // What only helps as it grows is worst at its minimum.
    let sign = if uncertain.is_negative() { -1.0 } else { 1.0 };
    let (maximize, relation, enough) = match sign > 0.0 {
        true => (true, Relation::AtMost, "small enough"),
        false => (false, Relation::AtLeast, "large enough"),
    };
    let collected = collected(&before, &(uncertain.clone() * sign), &parameters, row)?;
    let dual = maximum(&mut before, &region, &uncertain, &Pricing { outer: &[], ..pricing.clone() })?;
    let writer = Writer::new(&before).inside(&row.clauses);
    let room = writer.sum(&(-certain * sign));
    let value = dual.value.clone() * sign;
    let indices = listed(keys(&row.clauses).iter().map(|index| format!("`{}`", writer.index(index))).collect());
    let fixed = if indices.is_empty() { "the decisions".into() } else { format!("the decisions and {indices}") };
    blocks.extend([
        paragraph(format!(
            "It holds for every {unknown} if it holds for the worst. With {fixed} fixed, that is an inner problem:"
        )),
        problem(&writer, &region, maximize, &collected),
    ]);
    let room = Block::Rows(vec![Line::Constraint {
        label: None,
        comparison: Comparison { first: Math::code("optimum"), rest: vec![(relation, room)] },
        heads: Vec::new(),
    }]);
    blocks.extend([paragraph(format!("The constraint says that its optimum is {enough}:")), room]);
    if dual.multipliers.is_empty() {
        blocks.extend([
            paragraph("The dual of the inner problem has the same optimum, and here a formula gives it:".into()),
            Block::Formula(writer.sum(&value)),
        ]);
        blocks.extend(finish(&format!("With that in its place, no {unknown} is left:")));
    } else {
        let own = Region {
            variables: dual.multipliers.iter().map(|pair| pair.0).collect(),
            rows: dual.rows.iter().filter_map(|own| own.simplified_given(&row.clauses)).collect(),
        };
        let caption = format!("The dual of the inner problem has the same optimum. In it, {}:", legend(&writer, &dual));
        blocks.extend([paragraph(caption), problem(&writer, &own, !maximize, &value)]);
        let caption = format!(
            "The dual's optimum is {enough} as soon as one of its points is. So the multipliers join the decisions"
        );
        blocks.extend(finish(&format!("{caption}, and no {unknown} is left:")));
    }
    Ok(blocks)
}

/// The same terms as each parameter times its slope.
fn collected(form: &Form, terms: &Sum, parameters: &[usize], row: &Row) -> Result<Sum> {
    parameters.iter().try_fold(Sum::default(), |all, &id| {
        let ((variable, element), own) = (form.typical(id), terms.split(&[id]).0);
        let slope = form.slope(&own, (id, &variable), parameters, &row.clauses)?;
        let grouped = (Sum::from(Factor::Power(slope, 1.0.into())) * element).over(&variable.clauses);
        Ok(all + if own.0.len() > 1 && own.0.iter().any(|term| has_loop(&term.clauses)) { grouped } else { own })
    })
}
