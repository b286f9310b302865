//! The worst scenario of a second stage that is not convex, so that vertices prove nothing.
//!
//! The second stage is solved globally in single scenarios, and each such reply serves the scenarios around its own. The
//! value is at most a level once the replies cover the set: generation nested in generation (Zhao and Zeng, An Exact
//! Algorithm for Two-Stage Robust Optimization with Mixed Integer Recourse Problems, 2012). `plans` covers it where fixing
//! the integers leaves a convex stage, and `boxes` where it does not. `climb` is for the methods that prove nothing.

mod affine;
mod boxes;
mod climb;
mod enclosure;
mod plans;
mod region;
mod replies;

use super::{Effort, Goal, Worst};
use crate::conic::{Domain, Geometry};
use crate::error::Result;
use crate::ir::Draft;
use crate::options::Method;
use crate::reformulate::Piece;
use crate::solve::Control;
use plans::Plans;
use replies::Replies;

/// How many parts of the set a search looks at that is not asked for a proof.
const GLANCE: usize = 24;
/// Up to this many vertices are tried before the set is split.
const FEW_VERTICES: usize = 16;

/// Searches one second stage that has integers, or is not convex for another reason.
pub(crate) struct Nested {
    pub domain: Domain,
    /// `None` where the stage is not convex even with its integers fixed.
    plans: Option<Plans>,
    /// Whether local search takes the place of a cover.
    is_local: bool,
}

impl Nested {
    /// Refuses, as `Unsupported`, a stage that neither cover suits.
    pub fn new(model: &Draft, piece: &Piece, geometry: &Geometry, method: Method) -> Result<Self> {
        let domain = geometry.domain(piece.parameters.iter().copied());
        if matches!(method, Method::AlternatingCuts | Method::DualCuts) {
            return climb::require_convex(model, piece, &domain).map(|()| Self { domain, plans: None, is_local: true });
        }
        match Plans::new(model, piece, geometry) {
            Err(_) if method == Method::Auto && boxes::suits(piece, &domain) => {
                Ok(Self { domain, plans: None, is_local: false })
            }
            plans => Ok(Self { domain, plans: Some(plans?), is_local: false }),
        }
    }

    /// How its proof goes, to follow "proven by".
    pub fn describe(&self) -> &'static str {
        match self.plans {
            Some(_) => "cutting the set into regions, in each of which one choice of the integers will do",
            None => "cutting the set into boxes, in each of which interval arithmetic shows a recourse",
        }
    }

    /// As [`super::Oracle::search`]. The value is a proven bound from below on the cost in the scenario.
    pub fn search(
        &mut self,
        (model, piece): (&Draft, &Piece),
        values: &[f64],
        effort: Effort<'_>,
        goal: Goal,
        control: &Control,
    ) -> Result<Option<Worst>> {
        let mut replies = Replies::new(model, piece, &self.domain, values, goal, effort.proves, control)?;
        let known = effort.starts.iter().rev().take(1).chain(effort.hints).filter_map(|known| self.domain.point(known));
        if self.is_local {
            climb::search(&mut replies, known.collect())?;
            return Ok(replies.into_worst(f64::INFINITY));
        }
        let vertices = (self.plans.is_none()).then(|| self.domain.vertices(FEW_VERTICES)).flatten();
        for point in known.chain(vertices.into_iter().flatten()) {
            if !replies.is_over() {
                replies.visit(&point)?;
            }
        }
        let bound = match &mut self.plans {
            Some(plans) => plans.cover(&mut replies, values)?,
            None => boxes::cover(&mut replies)?,
        };
        Ok(replies.into_worst(if effort.proves { bound } else { f64::INFINITY }))
    }
}
