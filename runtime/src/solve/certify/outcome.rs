//! What is proven about a program. Only `certify` can make one.

/// A point that meets the rows of a program.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    /// Includes what the duals say that mending the rows' last digits would cost.
    pub objective: f64,
    /// `z` in the dual cone, one for each row. The gradient less `A'z` is the reduced costs, so the optimum changes
    /// with a row's constant at the rate `-z`. `None` where there are integers, or the point is not proven optimal.
    pub duals: Option<Vec<f64>>,
}

/// With no point and no finite bound, a limit was reached or the numbers allowed no proof.
#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub(super) point: Option<Point>,
    pub(super) bound: f64,
    pub(super) conflict: Option<Vec<f64>>,
    pub(super) ray: Option<Vec<f64>>,
}

impl Outcome {
    pub const UNKNOWN: Outcome = Outcome { point: None, bound: f64::NEG_INFINITY, conflict: None, ray: None };

    /// No point has a lower objective. It is infinite where there is no point.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    pub fn is_infeasible(&self) -> bool {
        self.bound == f64::INFINITY
    }

    /// `z` in the dual cone with `z . (A x + c) < 0` throughout the bounds, unless a search showed infeasibility.
    pub fn conflict(&self) -> Option<&[f64]> {
        self.conflict.as_deref()
    }

    /// Where the program is unbounded: it has a point, and improves without end along this.
    pub fn ray(&self) -> Option<&[f64]> {
        self.ray.as_deref()
    }

    /// The best point that was found, unless the program is unbounded.
    pub fn into_point(self) -> Option<Point> {
        self.point
    }
}
