//! Covers the set with plans: values of the integer recourse, each of which leaves a convex second stage.
//!
//! The scenarios that a plan serves within a level are a convex set. Where a region sticks out of it, a plane of that set
//! splits the region: the plan keeps the near side, and the far side gets the best plan of its deepest point. The two sides
//! always make up the region, so the planes need not be right. The proof is that each last region is empty, or that the
//! search of a convex stage has bounded its plan there. It needs no bound on prices, and a jump falls exactly on a plane.

use std::rc::Rc;
use std::sync::Arc;

use super::region::{Plane, Region, Side};
use super::replies::Replies;
use crate::conic::Geometry;
use crate::error::{ErrorKind, Result};
use crate::ir::{Draft, Role, Terms};
use crate::methods::worst::second_stage::fix;
use crate::methods::worst::{Effort, Goal, Oracle};
use crate::options::Method;
use crate::reformulate::{Piece, Stage};
use crate::solve::Cone;
use crate::solve::vector::dot;
use crate::tolerance::{Accuracy, ROUNDING, SCENARIO};

/// The most plans that are kept for later searches.
const MOST_KEPT: usize = 500;

pub(super) struct Plans {
    /// The model, with the integer recourse decided now.
    draft: Draft,
    stage: Arc<Stage>,
    /// The integers of the plans so far, if they are all the recourse.
    kept: Vec<Vec<f64>>,
}

struct Plan {
    /// Of the decisions and the integers.
    values: Vec<f64>,
    /// Where it leaves nothing to decide: the rows that may fail somewhere, each with its tolerance, and the cost.
    planes: Option<(Vec<(Plane, f64)>, Plane)>,
}

struct Node {
    region: Region,
    /// With the number of its rows that are known to hold here.
    plan: Option<(Rc<Plan>, usize)>,
    /// The point that the latest plan on the way here was made for.
    origin: Rc<[f64]>,
}

enum Test {
    /// The plan serves the region at no more than this cost.
    Serves(f64),
    /// It fails where the plane is positive. This many of its rows hold elsewhere.
    Fails(Plane, usize),
    /// Its rows hold, and this cost may pass the level.
    Costs(Plane),
    Unknown,
}

impl Plans {
    pub fn new(model: &Draft, piece: &Piece, geometry: &Geometry) -> Result<Self> {
        let (mut draft, mut rest) = (model.clone(), piece.clone());
        rest.recourse.extract_if(.., |id| model[*id].integer).for_each(|id| draft[id].role = Role::Decision);
        let stage = Arc::new(Stage::new(&draft, &rest, geometry)?);
        Ok(Self { draft, stage, kept: Vec::new() })
    }

    fn is_pure(&self) -> bool {
        self.stage.program.variables() == 0 && self.stage.program.is_linear()
    }

    /// A bound on the cost in every scenario; infinite unless one is proven.
    pub fn cover(&mut self, replies: &mut Replies<'_>, values: &[f64]) -> Result<f64> {
        let mut pool = self.kept.iter().map(|kept| self.plan(replies, values, kept)).collect::<Result<Vec<_>>>()?;
        let mut open = vec![Node { region: Region::default(), plan: None, origin: Rc::from([]) }];
        let (mut bound, mut rests_on_level) = (f64::NEG_INFINITY, false);
        while let Some(Node { region, plan, mut origin }) = open.pop() {
            if !replies.goes_on() {
                return Ok(f64::INFINITY);
            }
            let (plan, held) = match plan {
                Some(plan) => plan,
                None => {
                    let deepest = region.deepest(replies.domain, replies.level(), replies.control)?;
                    if deepest.bound < 0.0 {
                        continue;
                    }
                    let fresh = deepest.point.filter(|point| origin.is_empty() || point[..] != origin[..]);
                    let plan =
                        fresh.as_ref().map(|point| self.choose(replies, values, &mut pool, point)).transpose()?;
                    let (Some(point), Some(Some(plan))) = (fresh, plan) else {
                        bound = f64::INFINITY;
                        continue;
                    };
                    origin = point.into();
                    (plan, 0)
                }
            };
            let test = match &plan.planes {
                Some((rows, cost)) => test_planes(replies, &region, rows, held, cost)?,
                None => self.test_stage(replies, &region, &plan, &origin)?,
            };
            let part =
                |plane: &Rc<Plane>, side, plan| Node { region: region.with(plane, side), plan, origin: origin.clone() };
            match test {
                Test::Serves(cost) => bound = bound.max(cost),
                Test::Unknown => bound = f64::INFINITY,
                Test::Costs(cost) => {
                    rests_on_level = true;
                    open.push(part(&Rc::new(cost), Side::Dearer, None));
                }
                Test::Fails(plane, held) => {
                    let plane = Rc::new(plane);
                    open.extend([part(&plane, Side::Below, Some((plan, held))), part(&plane, Side::Above, None)]);
                }
            }
        }
        Ok(if rests_on_level { bound.max(replies.level()) } else { bound })
    }

    /// A plan that serves the point: the known one with the most room there, or else the best of all.
    fn choose(
        &mut self,
        replies: &mut Replies<'_>,
        values: &[f64],
        pool: &mut Vec<Rc<Plan>>,
        point: &[f64],
    ) -> Result<Option<Rc<Plan>>> {
        let (widths, level) = (replies.domain.widths(), replies.level() - 0.5 * replies.slack());
        let room = |plan: &Rc<Plan>| {
            let Some((rows, cost)) = &plan.planes else { return f64::NEG_INFINITY };
            let rooms = rows.iter().map(|row| (&row.0, 0.0)).chain([(cost, level)]);
            let share = |(plane, end): (&Plane, f64)| (end - plane.at(point)) / plane.spread(&widths);
            rooms.map(share).fold(f64::INFINITY, f64::min)
        };
        let roomiest = pool.iter().map(|plan| (room(plan), plan)).max_by(|a, b| a.0.total_cmp(&b.0));
        if let Some((_, plan)) = roomiest.filter(|best| best.0 > 0.0 && replies.has_scenario()) {
            return Ok(Some(plan.clone()));
        }
        let Some(reply) = replies.visit(point)? else { return Ok(None) };
        let integers: Vec<f64> = replies.integers().map(|id| reply[id.index()]).collect();
        let plan = self.plan(replies, values, &integers)?;
        if self.is_pure() && !self.kept.contains(&integers) {
            self.kept.drain(..usize::from(self.kept.len() == MOST_KEPT));
            self.kept.push(integers);
            pool.push(plan.clone());
        }
        Ok(Some(plan))
    }

    fn plan(&self, replies: &Replies<'_>, values: &[f64], integers: &[f64]) -> Result<Rc<Plan>> {
        let (mut values, domain) = (values[..self.draft.symbols.len()].to_vec(), replies.domain);
        replies.integers().zip(integers).for_each(|(id, &value)| values[id.index()] = value);
        if !self.is_pure() {
            return Ok(Rc::new(Plan { values, planes: None }));
        }
        let plane = |terms| {
            let (slopes, constant, size) = fix(&self.draft, terms, &values, domain);
            (Plane { slopes: slopes.unwrap_or_else(|| vec![0.0; domain.len()]), constant }, size)
        };
        // A kept plan may lie outside a function's domain at these decisions, and then serves nowhere.
        if self.stage.sides.iter().chain([&self.stage.cost_side]).any(|terms| !plane(terms).1.is_finite()) {
            let fails = Plane { slopes: vec![0.0; domain.len()], constant: 1.0 };
            return Ok(Rc::new(Plan { values, planes: Some((vec![(fails.clone(), 0.0)], fails)) }));
        }
        let (widths, mut rows) = (domain.widths(), Vec::new());
        for (cone, row) in self.stage.program.blocks().map(|(cone, rows)| (cone, rows.start)) {
            let terms = &self.stage.sides[row];
            let finest = terms.varying().iter().fold(f64::INFINITY, |least, term| term.coefficient.abs().min(least));
            let (side, size) = plane(terms);
            let allowed = 0.5 * SCENARIO * side.spread(&widths)
                + Accuracy::SEARCHED.allowed(size, finest)
                + ROUNDING * side.constant.abs();
            for &sign in if matches!(cone, Cone::Zero(_)) { &[-1.0, 1.0][..] } else { &[-1.0] } {
                let row = side.times(sign);
                let is_certain = row.slopes.iter().all(|&slope| slope == 0.0);
                if row.constant + if is_certain { 0.0 } else { domain.maximize(&row.slopes)?.value } > allowed {
                    rows.push((row, allowed));
                }
            }
        }
        let cost = plane(&self.stage.cost_side).0;
        Ok(Rc::new(Plan { values, planes: Some((rows, cost)) }))
    }

    /// By the search of the convex stage that the plan leaves.
    fn test_stage(&self, replies: &Replies<'_>, region: &Region, plan: &Plan, origin: &[f64]) -> Result<Test> {
        let (piece, domain, slack) = (replies.piece, replies.domain, replies.slack());
        let has_cost = !piece.cost.is_empty();
        let (level, slack) = if has_cost { (replies.level(), slack) } else { (SCENARIO, 0.0) };
        let cuts = [&self.draft.regions[piece.region as usize][..], &region.cuts(domain, level)].concat();
        let search = || {
            let geometry = Geometry::reduced(&Draft { regions: vec![cuts], ..self.draft.without_rows() }, 0)?;
            let oracle = Oracle::of_stage(&self.draft, self.stage.clone(), piece, &geometry, Method::Auto)?;
            let effort = Effort { tries: 4, proves: replies.proves, ..Effort::LEAST };
            let goal = Goal { floor: level, slack: 0.3 * slack, enough: level };
            let worst = oracle.search(&self.draft, &plan.values, effort, goal, replies.control)?;
            Ok::<_, crate::Error>(worst.map(|worst| (worst, oracle.domain.ids)))
        };
        let (worst, ids) = match search() {
            Ok(Some(found)) => found,
            Err(error) if error.kind() == ErrorKind::EmptySet => return Ok(Test::Serves(f64::NEG_INFINITY)),
            Err(error) if !matches!(error.kind(), ErrorKind::Solver | ErrorKind::Limit) => return Err(error),
            _ => return Ok(Test::Unknown),
        };
        let Some(evaluation) = worst.evaluation.filter(|_| worst.value > level) else {
            return Ok(match has_cost {
                true => Test::Serves(worst.bound),
                false if worst.bound <= level => Test::Serves(0.0),
                false => Test::Unknown,
            });
        };
        // The plane lies inside the level, so that the plan passes the next test on it.
        let end = if has_cost && evaluation.has_recourse { level - 0.5 * slack } else { 0.5 * SCENARIO };
        let mut slopes = vec![0.0; domain.len()];
        ids.iter().zip(&evaluation.gradient).for_each(|(&id, &rate)| _ = domain.accumulate(&mut slopes, rate, id));
        let Some(point) = domain.point(&worst.scenario) else { return Ok(Test::Unknown) };
        let plane = Plane { constant: evaluation.least - end - dot(&slopes, &point), slopes };
        let separates = plane.at(&point) > 0.0 && plane.at(origin) < 0.0;
        Ok(if separates { Test::Fails(plane, 0) } else { Test::Unknown })
    }
}

/// For a plan that leaves nothing to decide, of whose rows the first `held` hold.
fn test_planes(
    replies: &Replies<'_>,
    region: &Region,
    rows: &[(Plane, f64)],
    held: usize,
    cost: &Plane,
) -> Result<Test> {
    let most = |plane| region.maximize(replies.domain, replies.level(), plane, replies.control).map(|peak| peak.bound);
    for (at, (row, allowed)) in rows.iter().enumerate().skip(held) {
        if most(row)? > *allowed {
            return Ok(Test::Fails(row.minus(*allowed), at + 1));
        }
    }
    let bound = most(cost)?;
    Ok(if bound <= replies.level() { Test::Serves(bound) } else { Test::Costs(cost.clone()) })
}
