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

/// `dual-cuts` ends once no scenario is found that would raise its bound by a part of this share.
const ROUGH: f64 = 0.01;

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
    let (name, has_master) = (generation.borrow().name(), generation.borrow().has_master());
    let cuts = Step::new(name, "cuts at local worst cases give the bound", move |findings, control| {
        cut(&mut generation.borrow_mut(), &stated, method, findings, control).map(|()| Stop::MethodExhausted)
    });
    let [fixed, affine] = [Rule::Static, Rule::Affine].map(|rule| fallback(model, rule));
    // With no decisions the bound is quick, and needs no policy to start from.
    Ok(if has_master { vec![fixed, affine, cuts] } else { vec![cuts.share(0.5), fixed, affine] })
}

fn cut(
    generation: &mut Generation,
    model: &Model,
    method: Method,
    findings: &Findings,
    control: &Control,
) -> Result<()> {
    // The policy has a recourse in every scenario, so a cut there bounds the cost. The master's own decisions may never have one.
    if let Some((_, policy)) = findings.best() {
        let (tight, count) = (binding(&policy, control)?, if method == Method::DualCuts { usize::MAX } else { 1 });
        let starts: Vec<Scenario> = tight.into_iter().take(count).map(|binding| binding.scenario).collect();
        generation.climb_from(&generation.decisions_of(model, &policy), &starts, control)?;
    }
    // Its master grows by a copy of the second stage in each round.
    let gap = if method == Method::DualCuts { control.gap.max(ROUGH) } else { control.gap };
    generation.run(false, findings, &control.clone().with_gap(gap)).map(drop)
}
