//! The two passes that price a whole stage: the dual two-stage model, and the two-stage form of a bilinear program. Their
//! numeric twins in `reformulate` give the mathematics.

use super::Result;
use super::counterpart::robust;
use super::dual::{Dual, Pricing, maximum};
use super::expression::multiplied_out;
use super::form::{Form, Likeness, Objective, Region, Seen, Set, Shape, Spelled, Stage, Variable};
use super::index::Visit;
use super::lecture;
use super::row::Row;
use super::sum::{Factor, Sum};
use super::write::Writer;
use crate::ir::outline::Relation;
use crate::present::document::Block;

fn seeing(parameters: &[usize]) -> Stage {
    Stage::Later(parameters.iter().map(|&parameter| Seen { parameter, picks: Vec::new() }).collect())
}

fn pricing(letters: [&'static str; 3], stage: Stage) -> Pricing<'static> {
    Pricing { letters, stem: "", outer: &[], context: &[], stage, is_closed: false }
}

impl Form {
    /// The dual of the maximum over `variables`, whose rows leave the form.
    fn price_away(
        &mut self,
        variables: &[usize],
        rows: Vec<Row>,
        objective: &Sum,
        pricing: &Pricing<'_>,
    ) -> Result<Dual> {
        let dual = maximum(self, &Region { variables: variables.into(), rows }, objective, pricing)?;
        let multipliers: Vec<usize> = dual.multipliers.iter().map(|pair| pair.0).collect();
        if dual
            .value
            .0
            .iter()
            .flat_map(|term| &term.factors)
            .any(|factor| factor.is_curved() && factor.holds(&multipliers))
        {
            return Err("the stage that is priced has a function that is no norm".into());
        }
        self.retire(variables);
        self.likeness = self.likeness.min(if dual.is_curved { Likeness::Optimum } else { Likeness::AffineRule });
        Ok(dual)
    }

    fn add_set(&mut self, name: &str, coordinates: Vec<usize>, rows: Vec<Row>) {
        let spelled = Spelled::Rows(Form::unique(name, |name| self.is_taken(name)));
        self.sets.push(Set { spelled, coordinates, lifted: Vec::new(), shape: Shape::Rows(rows), is_local: false });
    }
}

/// `is_closed` says that the worst case over the old sets is a formula, with no multiplier left to wait.
pub fn dualize(form: &mut Form, is_closed: bool) -> Result<()> {
    form.epigraph(false)?;
    let (recourse, sets) = (form.recourse(), form.sets.clone());
    let rows: Vec<Row> =
        form.rows.extract_if(.., |row| row.holds(&recourse)).flat_map(|row| row.inequalities()).collect();
    let view = form.variables[*recourse.first().ok_or("the model has no second stage")?].stage.clone();
    let seen =
        |id: &usize| matches!(&view, Stage::Later(view) if view.contains(&Seen { parameter: *id, picks: Vec::new() }));
    if recourse.iter().any(|&id| form.variables[id].stage != view)
        || !form.parameters().iter().filter(|&&id| rows.holds(&[id])).all(seen)
    {
        return Err("the variables of the second stage see different parameters".into());
    }
    let stage = Writer::new(form).block(&rows);
    let dual =
        form.price_away(&recourse, rows, &Sum::default(), &pricing(["w", "w_upper", "w_lower"], Stage::Uncertain))?;
    let prices: Vec<usize> = dual.multipliers.iter().map(|pair| pair.0).collect();
    if dual.rows.unknowns().iter().any(|id| !prices.contains(id)) {
        return Err("a coefficient of the second stage is not a number".into());
    }
    let signed = prices.iter().map(|&id| form.typical(id)).filter(|(price, _)| price.lower.is_some());
    let total = signed.fold(Sum::default(), |total, (price, element)| total + element.over(&price.clauses));
    let mut conditions: Vec<Row> = dual.rows.iter().filter_map(Row::simplified).collect();
    conditions.push(Row::new(&[], total, Relation::Equal, 1.0.into()).labelled("scale"));
    let [left, right] = dual.value.sides();
    let priced = Row { name: "priced".into(), ..Row::new(&[], left, Relation::AtLeast, right) };
    let writer = Writer::new(form);
    let mut working = vec![
        Block::Paragraph("Take the rows of the second stage:".into()),
        stage,
        Block::Paragraph(format!(
            "Give each a price: {}. Choose the prices so that the waiting variables drop out:",
            lecture::legend(&writer, &dual)
        )),
        writer.block(&conditions),
        Block::Paragraph(
            "By Farkas' lemma, a recourse exists exactly when the priced sum of the rows holds for all such prices:"
                .into(),
        ),
        writer.block(std::slice::from_ref(&priced)),
    ];
    let (rows, is_plain) =
        robust(form, &priced, &sets, &Pricing { is_closed, ..pricing(Pricing::GREEK, seeing(&prices)) })?;
    if is_closed && !form.recourse().is_empty() {
        return Err("these numbers make the multipliers of the set needless".into());
    }
    let ending = if is_closed { "and a formula gives it" } else { "whose multipliers wait for the prices" };
    let caption = format!("That is affine in the old parameters, so their worst case has a dual, {ending}:");
    working.extend([Block::Paragraph(caption), Writer::new(form).block(&rows)]);
    form.rows.extend(rows.into_iter().map(|row| Row { is_labelled: false, ..row }));
    form.add_set("Prices", prices, conditions);
    form.drop_idle_sets();
    form.working = working;
    form.likeness = if is_plain { form.likeness } else { Likeness::Optimum };
    Ok(())
}

/// `outer` become the uncertainty. If they are all the variables, the objective is a concave quadratic.
pub fn to_two_stage(form: &mut Form, outer: &[usize]) -> Result<()> {
    let Objective { maximize, value, .. } = form.objective.clone().ok_or("the model has no objective")?;
    let (mut value, mut inner) = (value, form.ids(|stage| *stage == Stage::Now));
    if inner.iter().any(|&id| form.variables[id].symmetric) {
        return Err("a variable is symmetric".into());
    }
    inner.retain(|id| !outer.contains(id));
    if inner.is_empty() {
        (inner, value) = doubled(form, outer, &multiplied_out(&value, |_| true)?)?;
    }
    let (sign, value) = (if maximize { 1.0 } else { -1.0 }, value.simplified(&[]));
    let rows: Vec<Row> = form.rows.extract_if(.., |row| row.holds(&inner)).collect();
    let region = Region { variables: inner.clone(), rows: rows.clone() };
    let problem = lecture::problem(&Writer::new(form), &region, maximize, &value);
    let dual = form.price_away(&inner, rows, &(value * sign), &pricing(Pricing::GREEK, seeing(outer)))?;
    outer.iter().for_each(|&id| form.variables[id].stage = Stage::Uncertain);
    let own = std::mem::replace(&mut form.rows, dual.rows.iter().filter_map(Row::simplified).collect());
    form.add_set("Points", outer.into(), own.into_iter().map(|row| Row { written: None, ..row }).collect());
    let objective = Objective { maximize: !maximize, value: dual.value.clone() * sign, written: None };
    let (writer, names) = (Writer::new(form), lecture::names(form, outer));
    let multipliers =
        Region { variables: dual.multipliers.iter().map(|pair| pair.0).collect(), rows: form.rows.clone() };
    let working = [
        Block::Paragraph(format!("With {names} fixed, what is left is convex:")),
        problem,
        Block::Paragraph(format!("Its dual has the same optimum, where {}:", lecture::legend(&writer, &dual))),
        lecture::problem(&writer, &multipliers, objective.maximize, &objective.value),
        Block::Paragraph(format!(
            "The best {names} is then the worst case for multipliers that are chosen after seeing it."
        )),
    ];
    form.working.extend(working);
    form.objective = Some(objective);
    Ok(())
}

/// A concave `x'Qx + c'x` has the minimum of `x'(Q + Q')y / 2 + c'(x + y) / 2` over two copies of its polyhedron. Adds the copies
/// `y`, and gives them with that objective.
fn doubled(form: &mut Form, ids: &[usize], objective: &Sum) -> Result<(Vec<usize>, Sum)> {
    let first = form.variables.len();
    for &id in ids {
        let (variable, _) = form.typical(id);
        form.add(Variable { name: format!("{}_copy", variable.name), ..variable })?;
    }
    let copy = |factor: &Factor| match factor {
        Factor::Unknown(id, indices) => {
            Some(Sum::unknown(first + ids.iter().position(|own| own == id)?, indices.clone()))
        }
        _ => None,
    };
    let copies: Vec<Row> = form.rows.iter().map(|row| row.map(|side| side.replaced(&copy)).freshened()).collect();
    form.rows.extend(copies);
    let value = objective.try_map(|term| {
        let unknowns: Vec<usize> = (0..term.factors.len()).filter(|&at| !term.factors[at].is_data()).collect();
        let with_copy = |at: usize| {
            let mut rest = term.clone();
            let factor = copy(&rest.factors.remove(at)).ok_or("the objective is not a polynomial")?;
            Ok::<_, String>(Sum::from(rest) * factor * 0.5)
        };
        Ok(match unknowns[..] {
            [] => term.clone().into(),
            [at] => with_copy(at)? + Sum::from(term.clone()) * 0.5,
            _ => with_copy(unknowns[0])? + with_copy(unknowns[1])?,
        })
    })?;
    form.note(
        "the objective curves away from the optimum, so two copies of the variables give the same optimum".into(),
    );
    Ok(((first..form.variables.len()).collect(), value))
}
