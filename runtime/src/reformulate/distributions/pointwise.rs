//! A model with distributions as someone sees it who knows the outcome: an expectation or a CVaR is then its argument, and a
//! chance constraint's event must hold.

use std::sync::Arc;

use crate::error::Result;
use crate::ir::{Function, Model, Relation, Step, Substitution, Terms};

pub(crate) fn pointwise(model: &Model) -> Result<Model> {
    let (mut draft, mut opening) = (model.without_rows(), Substitution::default());
    let atoms = model.ids(|_| true).filter_map(|id| Some((id, model.atom(id)?)));
    for (id, atom) in atoms.filter(|pair| matches!(pair.1.function, Function::Expect | Function::Cvar(_))) {
        let argument = opening.apply(&mut draft, &atom.arguments[0])?;
        opening.set(id, argument);
    }
    draft.objective = opening.apply(&mut draft, &model.objective)?;
    for row in model.rows.iter() {
        let atom = row.terms.as_single().and_then(|pair| model.atom(pair.1));
        match atom.filter(|atom| atom.function == Function::Probability) {
            Some(atom) => atom.arguments.iter().for_each(|event| draft.rows.push_at_most(event, row.origin)),
            None => opening.push(&mut draft, row)?,
        }
    }
    model.laws().for_each(|(source, _)| Arc::make_mut(&mut draft.sources[source as usize]).law = None);
    Ok(draft.finish_step(Step::new(
        model,
        "one outcome",
        Relation::Approximation,
        "each statement is read at one outcome",
    )))
}
