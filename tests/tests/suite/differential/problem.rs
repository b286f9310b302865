//! Small random problems as plain numbers, with an evaluator and a brute force that share nothing with the library.
//!
//! Every problem is `minimize max over u of cost` subject to rows at most, or equal to, zero. Variables lie in
//! `-2..=2`, and there are two each of decisions `x`, recourse `y` and parameters `u`, of which some may be unused.

use rand::RngExt;
use rand::rngs::SmallRng;

pub const REACH: f64 = 2.0;
pub type Pair = [f64; 2];
/// `x`, `y` and `u`.
pub type Point = [Pair; 3];
pub const X: usize = 0;
pub const Y: usize = 1;
pub const U: usize = 2;

/// `constant + slopes . point`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Affine {
    pub slopes: Point,
    pub constant: f64,
}

impl Affine {
    fn at(&self, point: &Point) -> f64 {
        self.constant + self.slopes.as_flattened().iter().zip(point.as_flattened()).map(|(a, b)| a * b).sum::<f64>()
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Term {
    Abs(Affine),
    Max(Affine, Affine),
    Norm(f64, Affine, Affine),
    Square(Affine),
    /// Of a quarter of the argument.
    Exp(Affine),
    LogSumExp(Affine, Affine),
    /// A coefficient times two scalars, each a kind and an index.
    Product(f64, (usize, usize), (usize, usize)),
    /// `-(u[index])^2`.
    Dome(usize),
}

impl Term {
    fn at(&self, point: &Point) -> f64 {
        match self {
            Self::Abs(a) => a.at(point).abs(),
            Self::Max(a, b) => a.at(point).max(b.at(point)),
            Self::Norm(p, a, b) => (a.at(point).abs().powf(*p) + b.at(point).abs().powf(*p)).powf(1.0 / p),
            Self::Square(a) => a.at(point).powi(2),
            Self::Exp(a) => (a.at(point) / 4.0).exp(),
            Self::LogSumExp(a, b) => (a.at(point).exp() + b.at(point).exp()).ln(),
            Self::Product(weight, a, b) => weight * point[a.0][a.1] * point[b.0][b.1],
            Self::Dome(index) => -point[U][*index].powi(2),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    pub affine: Affine,
    pub term: Option<Term>,
    pub is_equality: bool,
}

impl Row {
    pub fn at(&self, point: &Point) -> f64 {
        self.affine.at(point) + self.term.map_or(0.0, |term| term.at(point))
    }

    pub fn violation(&self, point: &Point) -> f64 {
        if self.is_equality { self.at(point).abs() } else { self.at(point) }
    }

    /// At least the value, and convex in `u`.
    fn convex_at(&self, point: &Point) -> f64 {
        if matches!(self.term, Some(Term::Dome(_))) { self.affine.at(point) } else { self.at(point) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Region {
    Square,
    /// The square, with `|u0| + |u1| <= 1.5`.
    Budget,
    Diamond,
    Segment,
    Triangle,
    Point,
    Disc,
    /// The corners of the triangle alone.
    Finite,
    /// Binary, with at most one 1.
    Binary,
}

pub const TRIANGLE: [Pair; 3] = [[-1.0, 0.0], [1.0, -1.0], [0.5, 1.0]];

impl Region {
    fn is_discrete(self) -> bool {
        matches!(self, Self::Finite | Self::Binary | Self::Point)
    }

    /// Points whose hull holds the set: its vertices, but for the disc.
    pub fn corners(self) -> Vec<Pair> {
        let mirrored = |[a, b]: Pair| [[a, b], [-b, a], [-a, -b], [b, -a]];
        match self {
            Self::Square => mirrored([1.0, 1.0]).into(),
            Self::Budget => [mirrored([1.0, 0.5]), mirrored([0.5, 1.0])].concat(),
            Self::Diamond => mirrored([1.0, 0.0]).into(),
            Self::Segment => vec![[1.0, 0.0], [0.0, 1.0]],
            Self::Triangle | Self::Finite => TRIANGLE.into(),
            Self::Point => vec![[0.5, -1.0]],
            Self::Disc => [mirrored([1.0, 0.415]), mirrored([0.415, 1.0])].concat(),
            Self::Binary => vec![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]],
        }
    }

    /// Points of the set, with all its vertices.
    pub fn scenarios(self) -> Vec<Pair> {
        let mut points = self.corners();
        if self == Self::Disc {
            points = (0..12).map(|k| f64::from(k) * std::f64::consts::PI / 6.0).map(|t| [t.cos(), t.sin()]).collect();
        }
        if !self.is_discrete() {
            let between = |k: usize| [0, 1].map(|i| 0.3 * points[k][i] + 0.7 * points[(2 * k + 1) % points.len()][i]);
            points.extend((0..points.len().min(4)).map(between).collect::<Vec<_>>());
        }
        points
    }
}

#[derive(Clone, Debug)]
pub struct Problem {
    /// How many of `x` and of `y` are used.
    pub counts: [usize; 2],
    pub integer: [bool; 2],
    pub region: Option<Region>,
    /// How many leading parameters the recourse sees.
    pub sees: usize,
    pub cost: Row,
    pub rows: Vec<Row>,
}

fn pick<T: Copy>(random: &mut SmallRng, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

impl Problem {
    pub fn random(random: &mut SmallRng) -> Self {
        use Region::*;
        let regions = [Square, Square, Budget, Budget, Diamond, Segment, Triangle, Point, Disc, Disc, Finite, Binary];
        let region = Some(pick(random, &regions)).filter(|_| random.random_bool(0.85));
        let counts = [random.random_range(1..=2), if region.is_some() { pick(random, &[0, 1, 1, 2, 2]) } else { 0 }];
        let (integer, sees) = ([0.2, 0.08].map(|chance| random.random_bool(chance)), pick(random, &[0, 1, 2, 2, 2, 2]));
        let mut problem = Self { counts, integer, region, sees, cost: Row::default(), rows: Vec::new() };
        let curved = pick(random, &[0.0, 0.0, 0.3, 0.6]);
        problem.cost = problem.row(random, if region.is_none() { 0.8 } else { curved });
        for _ in 0..random.random_range(0..=4) {
            let mut row = problem.row(random, curved);
            row.is_equality = row.term.is_none() && random.random_bool(0.08);
            if !row.is_equality {
                row.affine.constant -= if row.term.is_some() { 4.0 } else { 2.0 };
            }
            problem.rows.push(row);
        }
        problem
    }

    fn affine(&self, random: &mut SmallRng) -> Affine {
        let counts = [self.counts[X], self.counts[Y], 2 * usize::from(self.region.is_some())];
        let mut number = || pick(random, &[-2.0, -1.0, -1.0, 0.0, 0.0, 0.0, 0.5, 1.0, 1.0, 3.0]);
        Affine {
            slopes: counts.map(|count| [0, 1].map(|i| if i < count { number() } else { 0.0 })),
            constant: number(),
        }
    }

    fn row(&self, random: &mut SmallRng, curved: f64) -> Row {
        let (a, b, weight) = (self.affine(random), self.affine(random), pick(random, &[-1.0, 0.5, 1.0]));
        let [x, other] = [(); 2].map(|()| (X, random.random_range(0..self.counts[X])));
        let u = (U, random.random_range(0..2));
        let term = match random.random_range(0..12) {
            0 | 1 => Term::Abs(a),
            2 => Term::Max(a, b),
            3 => Term::Norm(pick(random, &[1.0, 2.0, 2.0, 3.0]), a, b),
            4 => Term::Square(a),
            5 => pick(random, &[Term::Exp(a), Term::LogSumExp(a, b)]),
            6..=8 if self.region.is_some() => Term::Product(weight, x, u),
            9 if self.counts[Y] > 0 => Term::Product(weight, (Y, 0), u),
            10 if self.region.is_some() => Term::Dome(u.1),
            _ => Term::Product(weight, x, other),
        };
        Row { affine: self.affine(random), term: random.random_bool(curved).then_some(term), is_equality: false }
    }

    fn grid(&self, kind: usize) -> Vec<Pair> {
        let steps: Vec<f64> =
            (-4..=4).filter(|k| !self.integer[kind] || k % 2 == 0).map(|k| f64::from(k) / 2.0).collect();
        let along = |index| if index < self.counts[kind] { &steps[..] } else { &[0.0] };
        along(0).iter().flat_map(|&a| along(1).iter().map(move |&b| [a, b])).collect()
    }

    /// How many parameters a policy that is fixed at the corners may see, and still hold in between: mixing the
    /// corners' decisions needs convexity, and with a partial view a set that is a product.
    fn safe_view(&self) -> usize {
        let Some(region) = self.region.filter(|region| !region.is_discrete()) else { return self.sees };
        let varies = |row: &Row| matches!(row.term, Some(Term::Product(_, (Y, _), _)));
        let mixes = !self.integer[Y] && !self.rows.iter().chain([&self.cost]).any(varies);
        if mixes && (self.sees == 2 || region == Region::Square) { self.sees } else { 0 }
    }

    /// A cost that some decisions on a grid are sure to achieve; infinite if none are feasible.
    pub fn brute_force(&self) -> f64 {
        let (corners, view) = (self.region.map_or(vec![[0.0; 2]], Region::corners), self.safe_view());
        let cost = |point: Point| {
            let holds = |row: &Row| if row.is_equality { row.at(&point) == 0.0 } else { row.convex_at(&point) <= 0.0 };
            if self.rows.iter().all(holds) { self.cost.convex_at(&point) } else { f64::INFINITY }
        };
        let largest = |values: &mut dyn Iterator<Item = f64>| values.fold(f64::NEG_INFINITY, f64::max);
        let least = |values: &mut dyn Iterator<Item = f64>| values.fold(f64::INFINITY, f64::min);
        let recourse = self.grid(Y);
        let best_for = |x: Pair, seen: &[f64]| {
            let alike = || corners.iter().filter(|u| u.starts_with(seen));
            least(&mut recourse.iter().map(|&y| largest(&mut alike().map(|&u| cost([x, y, u])))))
        };
        least(&mut self.grid(X).into_iter().map(|x| largest(&mut corners.iter().map(|u| best_for(x, &u[..view])))))
    }

    /// Whether the brute force gives the optimum itself.
    pub fn is_enumerated(&self) -> bool {
        let has_dome = self.rows.iter().chain([&self.cost]).any(|row| matches!(row.term, Some(Term::Dome(_))));
        let sees_all = self.counts[Y] == 0 || (self.integer[Y] && self.safe_view() == self.sees);
        self.integer[X] && sees_all && !has_dome && self.region != Some(Region::Disc)
    }
}
