//! What a solver answers.

/// A feasible point of a program.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    pub objective: f64,
    /// `z` in the dual cone, one for each row. The gradient less `A'z` is the reduced costs, so the optimum changes
    /// with a row's constant at the rate `-z`. `None` where there are integers.
    pub duals: Option<Vec<f64>>,
}

/// What was proven about a program.
#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    /// `bound` is valid, and as near the objective as the solver's accuracy or the gap asked for.
    Optimal { point: Point, bound: f64 },
    /// The certificate is `z` in the dual cone with `z . (A x + c) < 0` for every `x` within the bounds.
    Infeasible { certificate: Option<Vec<f64>> },
    /// The program has a feasible point, and improves along the ray.
    Unbounded { ray: Option<Vec<f64>> },
    /// A limit was reached, or the numbers allowed no proof of optimality.
    Stopped { best: Option<Point>, bound: f64 },
}

impl Outcome {
    /// Stopped with nothing to show.
    pub const UNKNOWN: Outcome = Outcome::Stopped { best: None, bound: f64::NEG_INFINITY };

    /// The proven lower bound on the objective.
    pub fn bound(&self) -> f64 {
        match self {
            Outcome::Optimal { bound, .. } | Outcome::Stopped { bound, .. } => *bound,
            Outcome::Infeasible { .. } => f64::INFINITY,
            Outcome::Unbounded { .. } => f64::NEG_INFINITY,
        }
    }

    /// The best feasible point that was found.
    pub fn into_point(self) -> Option<Point> {
        match self {
            Outcome::Optimal { point, .. } => Some(point),
            Outcome::Stopped { best, .. } => best,
            _ => None,
        }
    }
}
