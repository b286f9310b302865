//! Distributions on past outcomes, and near them.

use std::sync::Arc;

use super::{Ambiguity, Stated, moments, nonnegative, probabilities, rows_of};
use crate::build::template::Template;
use crate::build::{Data, Dimensions, Set, Variable, data_error, shape_error};
use crate::conic::{Geometry, contains};
use crate::error::Result;
use crate::ir::{ClosedForm, Comparison, Draft, Expr, Function, Member, Odds, Origin, Pattern};

/// How far probabilities `p` are from equal ones `q`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Divergence {
    /// `sum p log(p / q)`, of Kullback and Leibler.
    Kl,
    /// `sum (p - q)^2 / q`.
    ChiSquare,
    /// `sum |p - q| / 2`.
    TotalVariation,
}

/// The points with equal odds, and whether they are scalars.
fn equally(points: &dyn Data) -> Result<(Member, bool)> {
    let rows = rows_of(points, "points")?;
    let odds = Odds::Fixed(vec![1.0 / rows.len() as f64; rows.len()].into());
    Ok((Member::points(rows.into(), odds), !matches!(points.dimensions(), Dimensions::Matrix(..))))
}

fn reweighted(points: &dyn Data, set: impl FnOnce(usize) -> Result<Set>) -> Result<Arc<Stated>> {
    let (member, is_scalar) = equally(points)?;
    let (count, set) = (member.centers.len(), set(member.centers.len())?);
    let (template, mut pattern) = (set.template()?, Pattern::new(count));
    if set.dimension() != count {
        return Err(shape_error(format!("the set has {} coordinates, and there are {count} points", set.dimension())));
    }
    moments::include(&mut pattern, template)?;
    moments::include(&mut pattern, Set::simplex(count).template()?)?;
    let (nominal, _) = moments::inner_point(&pattern, &[], "the set holds no vector of probabilities")?;
    let total: f64 = nominal.iter().sum();
    let odds = Odds::Within(Arc::new(pattern), nominal.iter().map(|odds| odds / total).collect());
    Ok(Stated::plain(Member { odds, ..member }, is_scalar))
}

impl Ambiguity {
    /// The one distribution that gives each point the same probability.
    pub fn samples(points: impl Data) -> Self {
        Self::state("samples", || equally(&points).map(|(member, is_scalar)| Stated::plain(member, is_scalar)))
    }

    /// The one distribution that gives the points these probabilities. A point with none is left out.
    pub fn weighted(points: impl Data, weights: impl Data) -> Self {
        Self::state("weighted", || {
            let ((member, is_scalar), weights) = (equally(&points)?, rows_of(&weights, "weights")?.concat());
            if weights.len() != member.centers.len() {
                return Err(shape_error(format!(
                    "there are {} points and {} weights",
                    member.centers.len(),
                    weights.len()
                )));
            }
            let pairs = member.centers.iter().cloned().zip(probabilities(weights)?);
            let (centers, odds): (Vec<_>, Vec<_>) = pairs.filter(|pair| pair.1 > 0.0).unzip();
            Ok(Stated::plain(Member::points(centers.into(), Odds::Fixed(odds.into())), is_scalar))
        })
    }

    /// The distributions on the points whose vector of probabilities is in a convex set.
    pub fn reweighted(points: impl Data, set: &Set) -> Self {
        Self::state("reweighted", || reweighted(&points, |_| Ok(set.clone())))
    }

    /// The distributions on the points that are within `radius` of equal probabilities.
    pub fn divergence(points: impl Data, kind: Divergence, radius: f64) -> Self {
        if radius == 0.0 {
            return Self::samples(points);
        }
        let near = |count: usize| {
            let (radius, equal) = (nonnegative(radius, "radius")?, 1.0 / count as f64);
            Ok(Set::new(Variable::vector("p", count), |set, p| {
                set.constrain(match kind {
                    Divergence::Kl => p.expression().kl_div(equal).sum().at_most(radius),
                    Divergence::ChiSquare => (p - equal).norm(2.0).at_most((radius * equal).sqrt()),
                    Divergence::TotalVariation => (p - equal).norm(1.0).at_most(2.0 * radius),
                });
            }))
        };
        Self::state("divergence", || reweighted(&points, near))
    }

    /// The distributions within `radius` of the samples, in the Wasserstein distance of this `order` over the `p`-norm. Both
    /// are from 1 to infinity. Of order 1, the samples may move that far on average, and of order infinity, each may.
    pub fn wasserstein(points: impl Data, order: f64, p: f64, radius: f64) -> Self {
        Self::state("wasserstein", || {
            let ((mut member, is_scalar), radius) = (equally(&points)?, nonnegative(radius, "radius")?);
            if let Some((name, value)) =
                [("order", order), ("p", p)].into_iter().find(|pair| pair.1.is_nan() || pair.1 < 1.0)
            {
                return Err(data_error(format!("`{name}` is {value}; it must be from 1 to infinity")));
            }
            let mut ball = Pattern::new(member.centers[0].len());
            let (offsets, is_square) = (ball.offsets(), order == 2.0 && p == 2.0);
            let distance = ball.draft.apply(if is_square { Function::SumSquares } else { Function::Norm(p) }, offsets);
            if order == f64::INFINITY {
                ball.reach = radius;
                ball.draft.rows.push_at_most(&(distance - radius), Origin::default());
            } else {
                let cost = if is_square { distance } else { ball.draft.apply(Function::Power(order), vec![distance]) };
                ball.expect(cost - Expr::from(radius.powf(order)), Comparison::AtMost, Origin::default());
            }
            member.support = (radius > 0.0).then(|| Arc::new(ball));
            if order == 1.0 && radius > 0.0 {
                member.closed_form = ClosedForm::Transport { p, radius };
            }
            Ok(Stated::plain(member, is_scalar))
        })
    }
}

pub(super) fn within(member: &Member, set: &Template) -> Result<Member> {
    let (mut alone, mut draft) = (Pattern::new(member.centers[0].len()), Draft::new());
    moments::include(&mut alone, set)?;
    let mut support = member.support.as_deref().cloned();
    support.iter_mut().try_for_each(|support| moments::include(support, set))?;
    let member = Member { support: support.map(Arc::new), is_narrowed: true, ..member.clone() };
    // The center of a set of moments is no sample, and may move.
    if member.support.as_ref().is_some_and(|support| !support.is_centered()) {
        return moments::settled(member);
    }
    let origin = draft.add_origin("the support");
    let coordinates = alone.add_source(&mut draft, "z", &[], origin)?.coordinates;
    let (geometry, model) = (Geometry::new(&draft, 0)?, draft.finish());
    for (at, center) in member.centers.iter().enumerate() {
        if !contains(&model, &geometry, &coordinates.iter().copied().zip(center.iter().copied()).collect())? {
            return Err(data_error(format!("row {at} of the points is outside the support")));
        }
    }
    Ok(member)
}
