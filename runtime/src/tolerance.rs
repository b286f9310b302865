//! Every tolerance, with its reason. `docs/answers.md` explains those that a claim rests on.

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
    pub const INTERIOR: Self = Self { share: 1e-7, step: 1e-5, floor: 1e-11, slope: 1e-8 };
    /// Of rays and of proofs of infeasibility. They speak of points at any distance, so only rounding is excused.
    pub const CERTIFICATE: Self = Self { share: 0.0, step: 0.0, floor: 1e-12, slope: 1e-12 };
    /// Of decisions in the scenario that a search found.
    pub const SEARCHED: Self = Self { share: SCENARIO, step: 2e-5, floor: 2.0 * ROUNDING, slope: 0.0 };
    /// Of an answer in the model as stated, where the errors of several derived rows add up.
    pub const ANSWER: Self = Self { share: 2e-6, step: 2e-4, floor: 1e-10, slope: 0.0 };

    /// The same for the rows of a dual, which are reduced costs.
    pub fn of_slopes(self) -> Self {
        Self { share: 0.0, floor: self.slope, ..self }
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

/// What a sum may be off by, as a share of its terms: some 45 units in the last place.
pub(crate) const ROUNDING: f64 = 1e-14;
/// A proof of infeasibility must have a margin of this share of its terms. It is below [`ROUNDING`], so that a program
/// has either a point or such a proof.
pub(crate) const MARGIN: f64 = 2e-15;
/// A sum whose rounding may pass this share of its value is added again in twice the precision.
pub(crate) const SUMMED: f64 = 1e-11;
/// The relative gap of one program at which no further engine is asked, and that at which no dear one is.
pub(crate) const SOLVED: f64 = 1e-6;
pub(crate) const NEARLY_SOLVED: f64 = 2e-5;
/// A bound may pass an achieved objective by this share, since both rest on tolerances. Beyond it one is false.
pub(crate) const AGREEMENT: f64 = 1e-5;
/// A variable this near a whole number is rounded, and the rest solved again, before it is branched on.
pub(crate) const NEARLY_WHOLE: f64 = 1e-6;
/// A bound on an integer that is this near a whole number is taken for it.
pub(crate) const WHOLE_BOUND: f64 = 1e-9;
/// Stands for zero where a number is divided by, or its logarithm taken.
pub(crate) const TINY: f64 = 1e-300;
/// No search closes its gap further than this.
pub(crate) const LEAST_GAP: f64 = 1e-10;
/// A row with no constant that fails by this share of its terms is taken to hold nothing but noise.
pub(crate) const NOISY_ROW: f64 = 1e-4;
/// A reduced cost that counts as zero is still charged over the size of its variable, up to this much and this share
/// of the rest: how far from the point the optimum is taken to be.
pub(crate) const REACH: (f64, f64) = (100.0, 1e-6);
/// The residuals that an engine is asked for, in the coordinates that it is given.
pub(crate) const ENGINE: f64 = 1e-9;
/// A computed number this far below the largest of its kind is left over from rounding.
pub(crate) const NOISE: f64 = 1e-13;
/// A change of less than this share is no progress, and two numbers this near are the same.
pub(crate) const PROGRESS: f64 = 1e-9;
/// A product is not multiplied out where its terms would be this many times as large as its value.
pub(crate) const FAR_PRODUCT: f64 = 1e11;
/// The share of a set's width to which a search knows its worst scenario. A row may fail by what that move changes.
pub(crate) const SCENARIO: f64 = 2e-7;
/// One this far below may be left over from an engine's tolerance. That only guides scaling and mending.
pub(crate) const FAINT: f64 = 1e-8;
