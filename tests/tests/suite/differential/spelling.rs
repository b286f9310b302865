//! The ways of stating one problem through the builder.

use hedgerow::prelude::*;
use rand::RngExt;
use rand::rngs::SmallRng;

use super::problem::{Affine, Pair, Problem, REACH, Region, Row, TRIANGLE, Term, X, Y};

#[derive(Clone, Debug)]
pub struct Spelling {
    pub reversed: bool,
    /// -1 to maximize the negated cost.
    pub sign: f64,
    pub row_scale: f64,
    /// The model's `x` is the problem's times this.
    pub variable_scale: f64,
    /// The model's `u` is the problem's plus this.
    pub shift: f64,
    pub repeats: usize,
    pub other_set: bool,
    /// Whether functions are written out as a textbook would, and sums and products by the functions of matrices.
    pub textbook: bool,
}

pub struct Stated {
    pub model: Model,
    pub x: Var<Vector>,
    pub y: Option<Recourse<Vector>>,
}

impl Spelling {
    pub const PLAIN: Self = Self {
        reversed: false,
        sign: 1.0,
        row_scale: 1.0,
        variable_scale: 1.0,
        shift: 0.0,
        repeats: 1,
        other_set: false,
        textbook: false,
    };

    pub fn random(random: &mut SmallRng, problem: &Problem) -> Self {
        let mut scale =
            |chance| if random.random_bool(chance) { 10_f64.powi(random.random_range(-6..=6)) } else { 1.0 };
        let (row_scale, variable_scale) = (scale(0.3), scale(if problem.integer[X] { 0.0 } else { 0.3 }));
        let mut coin = || random.random_bool(0.5);
        Self {
            reversed: coin(),
            sign: if coin() { -1.0 } else { 1.0 },
            shift: if coin() && problem.region != Some(Region::Binary) { 7.0 } else { 0.0 },
            repeats: 1 + usize::from(coin()),
            other_set: coin(),
            textbook: coin(),
            row_scale,
            variable_scale,
        }
    }

    fn set(&self, region: Region) -> Set {
        let shift = self.shift;
        let shifted = |points: &[Pair]| points.iter().map(|point| point.map(|u| u + shift)).collect::<Vec<_>>();
        let stated = |body: &dyn Fn(&mut hedgerow::SetBuilder, Expression)| {
            Set::new(Variable::vector("u", 2), |set, u| body(set, u - shift))
        };
        let moved = |set: Set| if shift == 0.0 { set } else { set.affine_image(1, shift) };
        match (region, self.other_set) {
            (Region::Disc, false) => stated(&|set, u| set.constrain(u.norm(2.0).at_most(1))),
            (Region::Disc, true) => Set::ellipsoid([shift; 2], [[0.6, -0.8], [0.8, 0.6]]),
            (Region::Binary, false) => {
                Set::new(Variable::vector("u", 2).binary(), |set, u| set.constrain(u.expression().sum().at_most(1.5)))
            }
            (Region::Finite | Region::Binary, _) => Set::finite(shifted(&region.corners())),
            (Region::Square, false) => Set::boxed([shift - 1.0; 2], shift + 1.0),
            (Region::Budget, false) => moved(Set::budget(2, 1.5)),
            (Region::Diamond, false) => stated(&|set, u| set.constrain(u.norm(1.0).at_most(1))),
            (Region::Segment, false) => moved(Set::simplex(2)),
            (Region::Point, false) => Set::ball(2, 2.0, 0.0).affine_image(1, shifted(&region.corners())[0]),
            (Region::Triangle, false) => stated(&|set, u| {
                for (from, to) in TRIANGLE.into_iter().zip(TRIANGLE.into_iter().cycle().skip(1)) {
                    set.constrain((&u - from).dot([to[1] - from[1], from[0] - to[0]]).at_most(0));
                }
            }),
            (_, true) => Set::hull(shifted(&region.corners())),
        }
    }

    pub fn state(&self, problem: &Problem) -> Result<Stated, Error> {
        let variable = |name, kind: usize, scale: f64| {
            let variable = Variable::vector(name, problem.counts[kind]).at_least(-REACH * scale).at_most(REACH * scale);
            if problem.integer[kind] { variable.integer() } else { variable }
        };
        let mut builder = Builder::new();
        let x = builder.var(variable("x", X, self.variable_scale));
        let (scaled, zero) = (x / self.variable_scale, || Expression::from([0, 0]));
        let y = match problem.region {
            None => {
                self.statements(&mut builder, problem, &[scaled, zero(), zero()]);
                None
            }
            Some(region) => builder.forall("u", &self.set(region), |builder, u| {
                let y = (problem.counts[Y] > 0).then(|| builder.exists(variable("y", Y, 1.0), [u.at(..problem.sees)]));
                self.statements(builder, problem, &[scaled, y.map_or_else(zero, Into::into), u - self.shift]);
                y
            }),
        };
        Ok(Stated { model: builder.finish()?, x, y })
    }

    fn statements(&self, builder: &mut Builder, problem: &Problem, unknowns: &[Expression; 3]) {
        let mut rows: Vec<&Row> = problem.rows.iter().cycle().take(self.repeats * problem.rows.len()).collect();
        if self.reversed {
            rows.reverse();
        }
        for row in rows {
            let left = self.row_scale * self.sign * self.expression(row, unknowns);
            builder.constrain(match (row.is_equality, self.sign < 0.0) {
                (true, _) => left.equals(0),
                (false, false) => left.at_most(0),
                (false, true) => left.at_least(0),
            });
        }
        let cost = self.expression(&problem.cost, unknowns);
        if self.sign < 0.0 { builder.maximize(-cost) } else { builder.minimize(cost) }
    }

    fn expression(&self, row: &Row, unknowns: &[Expression; 3]) -> Expression {
        let scalar = |(kind, index): (usize, usize)| unknowns[kind].clone().at(index);
        let affine = |affine: Affine| {
            let used = (0..6).map(|at| (at / 2, at % 2)).filter(|&(kind, index)| affine.slopes[kind][index] != 0.0);
            used.map(|(kind, index)| affine.slopes[kind][index] * scalar((kind, index))).sum::<Expression>()
                + affine.constant
        };
        affine(row.affine)
            + match row.term {
                None => 0.into(),
                Some(Term::Abs(a)) if self.textbook => (affine(a) * affine(a)).sqrt(),
                Some(Term::Norm(p, a, b)) if self.textbook && p == 2.0 => {
                    (affine(a).pow(2.0) + affine(b) * affine(b)).sqrt()
                }
                Some(Term::Norm(p, a, b)) if self.textbook => {
                    Expression::list([a, b].map(affine)).abs().pow(p).cumsum().at(1).pow(1.0 / p)
                }
                Some(Term::Square(a)) if self.textbook => Expression::list([affine(a)]).outer(affine(a)).trace(),
                Some(Term::Exp(a)) if self.textbook => (affine(a) / 2).exp() / (affine(a) / 4).exp(),
                Some(Term::LogSumExp(a, b)) if self.textbook => {
                    Expression::list([a, b].map(affine)).exp().diag().sum().log()
                }
                Some(Term::Abs(a)) => affine(a).abs(),
                Some(Term::Max(a, b)) => affine(a).max(affine(b)),
                Some(Term::Norm(p, a, b)) => Expression::list([a, b].map(affine)).norm(p),
                Some(Term::Square(a)) => affine(a).pow(2.0),
                Some(Term::Exp(a)) => (affine(a) / 4).exp(),
                Some(Term::LogSumExp(a, b)) => Expression::list([a, b].map(affine)).log_sum_exp(),
                Some(Term::Product(weight, a, b)) => weight * scalar(a) * scalar(b),
                Some(Term::Dome(index)) => -scalar((super::problem::U, index)).pow(2.0),
            }
    }
}
