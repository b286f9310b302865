//! Every tolerance, with its reason. `docs/answers.md` explains those that a claim rests on. The step rules and
//! regularization of one engine stay with that engine, since the gate judges whatever they lead to.

/// How closely a row must hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Accuracy {
    /// The share of its terms, at the point in question, by which a row may fail.
    share: f64,
    /// A row may not fail by more than a move of this length in any one of its variables would mend. Otherwise a far
    /// origin, or one huge term, would excuse the whole of a small one.
    step: f64,
    /// The share that is excused all the same, since the engine cannot do better.
    floor: f64,
    /// The share of its terms up to which a reduced cost counts as zero.
    pub slope: f64,
}

impl Accuracy {
    /// Of a simplex method, whose errors are those of solving one linear system.
    pub const VERTEX: Self = Self { share: 1e-11, step: 1e-7, floor: ROUNDING, slope: 1e-11 };
    /// Of an interior-point method or a local search, which stop near an answer.
    pub const INTERIOR: Self = Self { share: 1e-7, step: 1e-6, floor: 1e-11, slope: 1e-8 };
    /// Of rays and of proofs of infeasibility. They speak of points at any distance, so only rounding is excused.
    pub const CERTIFICATE: Self = Self { share: 0.0, step: 0.0, floor: 1e-12, slope: 1e-12 };
    /// Of two scenarios that count as one, and of one that lies on a cut.
    pub const SAME: Self = Self { share: 1e-10, step: 1e-8, floor: ROUNDING, slope: 0.0 };
    /// Of decisions in the scenario that a search found.
    pub const SEARCHED: Self = Self { share: SCENARIO, step: 2e-5, floor: 2.0 * ROUNDING, slope: 0.0 };
    /// Of an answer in the model as stated, where the errors of several derived rows add up.
    pub const ANSWER: Self = Self { share: 2e-6, step: 2e-4, floor: 1e-10, slope: 0.0 };

    /// The same for the rows of a dual, which are reduced costs.
    pub fn of_slopes(self) -> Self {
        Self { share: 0.0, floor: self.slope, ..self }
    }

    /// The same for a point of this many natural units, where the floor may excuse no more than [`DROWNED`] of one.
    pub fn at(self, distance: f64) -> Self {
        Self { floor: self.floor.min(DROWNED / distance), ..self }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { share: factor * self.share, step: factor * self.step, floor: factor * self.floor, ..self }
    }

    /// By how much an argument of a function may be off, whose terms add up to `size` in magnitude.
    pub fn of_value(self, value: f64, size: f64) -> f64 {
        10.0 * self.share * value.abs() + self.floor * size
    }

    /// By how much a row may fail whose terms add up to `size` in magnitude, and whose least coefficient is `finest`.
    pub fn allowed(self, size: f64, finest: f64) -> f64 {
        // A constant is exact.
        if finest > 0.0 { (self.share * size).min(self.step * finest) + self.floor * size } else { ROUNDING * size }
    }
}

// What claims rest on.

/// What a sum may be off by, as a share of its terms: some 45 units in the last place.
pub(crate) const ROUNDING: f64 = 1e-14;
/// The share of a program's own data that the rounding of a huge point may hide.
const DROWNED: f64 = 1e-3;
/// A proof of infeasibility must have a margin of this share of its terms. It is below [`ROUNDING`], so that a program
/// has either a point or such a proof.
pub(crate) const MARGIN: f64 = 2e-15;
/// A sum whose rounding may pass this share of its value is added again in twice the precision.
pub(crate) const SUMMED: f64 = 1e-11;
/// A reduced cost that counts as zero is still charged over the size of its variable, up to this much and this share
/// of the rest: how far from the point the optimum is taken to be.
pub(crate) const REACH: (f64, f64) = (100.0, 1e-6);
/// What the duals charge for a violation is taken this many times in a curved program. Where the rows leave no room,
/// the objective gains the square root of a violation, which is twice the charge.
pub(crate) const CURVED_CHARGE: f64 = 3.0;
/// A bound may pass an achieved objective by this share, since both rest on tolerances. Beyond it one is false.
pub(crate) const AGREEMENT: f64 = 1e-5;
/// The share of a set's width to which a search knows its worst scenario. A row may fail by what that move changes.
pub(crate) const SCENARIO: f64 = 2e-7;
/// The share of its radius by which a set may stick out, in a proof that branches on prices.
pub(crate) const POLAR: f64 = 1e-6;
/// A set is priced from near by where it lies this many of its widths from zero.
pub(crate) const FAR_SET: f64 = 100.0;
/// A product is not multiplied out where its terms would be this many times as large as its value.
pub(crate) const FAR_PRODUCT: f64 = 1e11;

/// The share of its terms by which a row must fail before bounds alone rule a point out. It is more than the gate excuses.
pub(crate) const PROPAGATED: f64 = 3e-11;

/// What a sum of this many terms may be off by at worst, as a share of them.
pub(crate) fn summing(terms: usize) -> f64 {
    ROUNDING + f64::EPSILON * terms as f64
}

/// The least whole number from `end` on. An end that rounding has put just past one is taken for it.
pub(crate) fn whole_above(end: f64) -> f64 {
    if end.is_finite() { (end - ROUNDING * end.abs().max(10.0)).ceil() + 0.0 } else { end }
}

// What counts as zero in geometry and linear algebra, each as a share of the numbers that it was computed from.

/// What is left over from the rounding of a computed vector.
pub(crate) const NOISE: f64 = 1e-13;
/// The difference of two numbers that are one number, computed in two ways.
pub(crate) const EQUAL: f64 = 1e-12;
/// What an elimination leaves of a vector or a pivot that depends on the earlier ones.
pub(crate) const DEPENDENT: f64 = 1e-11;
/// The width of a range that is a point, and the distance of a point that lies on a plane.
pub(crate) const THIN: f64 = 1e-9;
/// A length that a solve for it cannot tell from zero, such as the margin of a flat set.
pub(crate) const NEGLIGIBLE: f64 = 1e-7;
/// How far outside its domain a function is still evaluated as on the edge. Whether a row is met does not rest on it.
pub(crate) const EDGE: f64 = 1e-7;
/// Stands for zero where a number is divided by, or its logarithm taken.
pub(crate) const TINY: f64 = 1e-300;

// What guides the work. Other values would change the time taken and the gap left, but make no claim false.

/// The residuals that an engine is asked for, in the coordinates that it is given.
pub(crate) const ENGINE: f64 = 1e-9;
/// The relative gap of one program at which no further engine is asked, and that at which no dear one is.
pub(crate) const SOLVED: f64 = 1e-6;
pub(crate) const NEARLY_SOLVED: f64 = 2e-5;
/// No search closes its gap further than this.
pub(crate) const LEAST_GAP: f64 = 1e-10;
/// A change of less than this share is no progress.
pub(crate) const PROGRESS: f64 = 1e-9;
/// The simplex method would not notice a cut that is violated by less, in the row's own scale.
pub(crate) const CUT: f64 = 4.0 * ENGINE;
/// A number this far below the largest of its kind may be left over from an engine's tolerance.
pub(crate) const FAINT: f64 = 1e-8;
/// A row with no constant that fails by this share of its terms is taken to hold nothing but noise.
pub(crate) const NOISY_ROW: f64 = 1e-4;
/// A variable this near a whole number is rounded, and the rest solved again, before it is branched on.
pub(crate) const NEARLY_WHOLE: f64 = 1e-6;
/// A part of a range that is this share of it is not worth cutting off.
pub(crate) const SLIVER: f64 = 1e-5;
