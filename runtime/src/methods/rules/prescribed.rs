//! The methods of the papers that solve one restriction, and bound the model by local search from its answer.

use std::cell::RefCell;

use super::{binding, fallback, restrict};
use crate::conic::Scenario;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::Model;
use crate::methods::generation::{Generation, exact_search};
use crate::methods::step::{Findings, Step};
use crate::methods::{deterministic, scenarios};
use crate::options::{Method, Stop};
use crate::reformulate::{Rule, counterpart, perspective, with_convex_stages};
use crate::solve::Control;

pub(crate) fn covering_lp(model: &Model) -> Result<Vec<Step>> {
    Ok(by_restriction(model, "covering restriction", restrict(model, Rule::Covering)?))
}

pub(crate) fn perspective_restriction(model: &Model) -> Result<Vec<Step>> {
    let model = &with_convex_stages(model)?;
    Ok(by_restriction(model, "perspective restriction", counterpart(&perspective(model)?)?))
}

/// Solves the restriction, and bounds the model by the scenarios that its answer is worst in.
pub(super) fn by_restriction(model: &Model, name: &'static str, restricted: Model) -> Vec<Step> {
    let policy = Step::new(name, "its optimum is a policy's guarantee", move |findings, control| {
        let found =
            deterministic::solve(&restricted, &control.restricted(name)).map_err(|error| match error.kind() {
                ErrorKind::Infeasible => {
                    Error::new(ErrorKind::Limit, format!("the {name} is infeasible, though the model may not be"))
                        .note("`auto` settles whether it is")
                }
                _ => error,
            })?;
        findings.take(name, found, control);
        Ok(Stop::MethodExhausted)
    });
    let (name, model) = ("tight scenarios", model.clone());
    let bound = Step::new(name, "the policy's worst scenarios give the bound", move |findings, control| {
        let Some((_, found)) = findings.best() else { return Ok(Stop::MethodExhausted) };
        if let Ok(mut generation) = exact_search(&model, Method::AlternatingCuts) {
            let values = generation.decisions_of(&model, &found);
            findings.store().add(generation.worst_at(&values, control)?);
        }
        if found.model.steps().all(|step| step.keeps_duals) {
            findings.store().add(binding(&found, control)?.into_iter().take(1).map(|binding| binding.scenario));
        }
        scenarios::bound(name, &model, findings, control)
    });
    vec![policy, bound]
}

/// Khademi's Algorithms 1 and 2, which bound a static policy by local search. The scenarios that they find prove no
/// decisions feasible, so they give a bound and never an objective.
pub(crate) fn local_cuts(model: &Model, method: Method) -> Result<Vec<Step>> {
    let model = &with_convex_stages(model)?;
    let (generation, stated) = (RefCell::new(exact_search(model, method)?), model.clone());
    let name = generation.borrow().name();
    let cuts = Step::new(name, "cuts at local worst cases give the bound", move |findings, control| {
        cut(&mut generation.borrow_mut(), &stated, method, findings, control).map(|()| Stop::MethodExhausted)
    });
    Ok(vec![fallback(model, Rule::Static), fallback(model, Rule::Affine), cuts])
}

fn cut(
    generation: &mut Generation,
    model: &Model,
    method: Method,
    findings: &Findings,
    control: &Control,
) -> Result<()> {
    if let Some((_, policy)) = findings.best().filter(|_| method == Method::DualCuts) {
        let starts: Vec<Scenario> = binding(&policy, control)?.into_iter().map(|binding| binding.scenario).collect();
        generation.climb_from(&generation.decisions_of(model, &policy), &starts, control)?;
    }
    generation.run(false, findings, control).map(drop)
}
