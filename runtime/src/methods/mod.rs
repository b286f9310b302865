//! The algorithms, and the choice among them.

mod adjustable;
mod answer;
mod conflict;
pub(crate) mod deterministic;
mod found;
mod generation;
pub(crate) mod nonconvex;
mod plan;
mod policies;
mod pool;
mod refine;
mod robust;
mod sampled;
mod semidefinite;
pub(crate) mod worst;

pub(crate) use adjustable::on_vertices;
use answer::Answer;
pub(crate) use found::Found;
pub(crate) use generation::examine;
pub(crate) use plan::plan;
pub(crate) use policies::last_uncertain;
pub(crate) use refine::choose_cuts;

use crate::error::{Error, Result};
use crate::ir::Model;
use crate::options::Method;
use crate::reformulate::{counterpart, perspective, plain_counterpart};
use crate::solve::Control;

/// Minimizes `Draft::objective` by the method.
pub(crate) fn solve(model: &Model, method: Method, control: &Control) -> Result<Found> {
    let refuse = |needs: &str, advice: &str| Err(Error::unsupported(format!("`{method}` needs {needs}")).note(advice));
    let has_recourse = model.has_recourse();
    match method {
        Method::Auto => adjustable::solve(model, control),
        Method::Spatial | Method::R4b | Method::AroQo | Method::Rounding if has_recourse => {
            refuse("a model with no `exists` variable", "apply `with_rule` first, or use `auto`")
        }
        Method::Spatial | Method::R4b | Method::AroQo | Method::Rounding => {
            nonconvex::solve(&plain_counterpart(model)?, method, control)
        }
        Method::CuttingPlane if has_recourse => {
            refuse("a model with no `exists` variable", "apply `with_rule` first, or use `ccg`")
        }
        Method::CuttingPlane => robust::by_cutting_planes(model, None, control),
        Method::Ccg | Method::Benders if !has_recourse => robust::by_cutting_planes(model, None, control),
        Method::Vertices => adjustable::by_vertices(model, control),
        _ if !has_recourse => {
            refuse("a second stage, and this model has no `exists` variable", "`auto` takes any model")
        }
        Method::CoveringLp => {
            adjustable::by_restriction(model, "covering restriction", &adjustable::covering(model)?, control)
        }
        Method::Perspective => {
            adjustable::by_restriction(model, "perspective restriction", &counterpart(&perspective(model)?)?, control)
        }
        Method::AlternatingCuts | Method::DualCuts => adjustable::by_local_cuts(model, method, control),
        Method::Copositive => semidefinite::copositive(model, control),
        Method::ScoNlsdr => semidefinite::with_disjunctions(model, control),
        Method::Ccg | Method::Benders | Method::Scobb | Method::Fbb | Method::Kkt => {
            adjustable::by_generation(model, method, control)
        }
    }
}
