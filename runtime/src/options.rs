//! What a user can choose about a solve.

use std::fmt;
use std::ops::ControlFlow;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;

use crate::error::{Error, ErrorKind};
use crate::progress::Progress;
use crate::solver::Solver;

macro_rules! named {
    ($(#[$doc:meta])* $type:ident, $noun:literal: $($(#[$attribute:meta])* $variant:ident = $name:literal,)*) => {
        $(#[$doc])*
        /// It parses from, and prints as, the name given with each variant.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type {
            $(#[doc = concat!("`", $name, "`:")] $(#[$attribute])* $variant,)*
        }

        impl $type {
            #[doc = concat!("Every ", $noun, ".")]
            pub const ALL: &[$type] = &[$($type::$variant),*];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $($type::$variant => $name,)*
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                Self::ALL.iter().copied().find(|known| known.name() == name).ok_or_else(|| {
                    let names = [$($name),*].join(", ");
                    Error::new(ErrorKind::Data, format!("no {} is named `{name}`; write one of {names}", $noun))
                })
            }
        }
    };
}

named! {
    /// An algorithm.
    Method, "method":
    /// chosen from the model's structure.
    #[default]
    Auto = "auto",
    /// a static robust model, by adding each row's worst scenario until none is violated.
    CuttingPlane = "cutting-plane",
    /// one copy of the second stage for each vertex of a polytope.
    Vertices = "vertices",
    /// the linear restriction of a covering model under a packing set.
    CoveringLp = "covering-lp",
    /// a disjoint bilinear model, by relaxation, mountain climbing and complementarity.
    R4b = "r4b",
    /// a quadratic model, by a decision rule's bound and mountain climbing.
    AroQo = "aro-qo",
    /// a bilinear packing model, by randomized rounding of its linear relaxation.
    Rounding = "rounding",
    /// any deterministic model, by spatial branch-and-bound.
    Spatial = "spatial",
    /// the worst case over an ellipsoid, by successive convex optimization inside branch-and-bound.
    Scobb = "scobb",
    /// the worst case over a box, by finite branch-and-bound on complementarity.
    Fbb = "fbb",
    /// the worst case over a polytope, by branching on optimality conditions.
    Kkt = "kkt",
    /// a two-stage model, by column-and-constraint generation, which is nested where the recourse has integers.
    Ccg = "ccg",
    /// a two-stage model, by cutting planes on the first stage.
    Benders = "benders",
    /// a convex second stage, by the perspective relaxation of its dual.
    Perspective = "perspective",
    /// a convex second stage, by scenarios from the alternating method.
    AlternatingCuts = "alternating-cuts",
    /// a convex second stage, by dual cuts from the alternating method.
    DualCuts = "dual-cuts",
    /// the worst case over an ellipsoid, by local search and a semidefinite relaxation.
    ScoNlsdr = "sco-nlsdr",
    /// a two-stage model, by a semidefinite inner approximation of its copositive form.
    Copositive = "copositive",
}

named! {
    /// The solver for the deterministic programs that a method produces.
    Backend, "backend":
    /// chosen for each program from its cones, integers and size.
    #[default]
    Auto = "auto",
    /// Clarabel's interior-point method, inside branch-and-bound where there are integers.
    Clarabel = "clarabel",
    /// hedgerow's own simplex method. Linear programs only, with or without integers.
    Simplex = "simplex",
    /// microlp, through good_lp. Linear programs only, with or without integers.
    Microlp = "microlp",
    /// HiGHS. Linear programs only, with or without integers. Needs the `highs` feature.
    Highs = "highs",
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stop {
    /// The gap is at most the one asked for.
    GapClosed,
    /// The time limit was reached.
    TimeLimit,
    /// The progress callback asked to stop.
    Interrupted,
    /// Going on would have passed a limit on size or memory.
    SizeLimit,
    /// The method did all that it can.
    MethodExhausted,
}

pub(crate) type Callback = Arc<dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync>;

/// What [`Options::start`] keeps of a solution, by name.
#[derive(Debug)]
pub(crate) struct Start {
    /// The place of each decision in `values`.
    pub decisions: FxHashMap<String, usize>,
    pub values: Vec<f64>,
    /// The place of each parameter in a scenario, where it is NaN if the scenario leaves it out.
    pub parameters: FxHashMap<String, usize>,
    pub scenarios: Vec<Vec<f64>>,
    /// The decisions and the scenario at which each cut was taken.
    pub sites: Vec<[Vec<f64>; 2]>,
}

/// The choices for one solve.
#[derive(Clone)]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) gap: f64,
    pub(crate) threads: usize,
    pub(crate) seed: u64,
    pub(crate) backend: Backend,
    /// Stands in for microlp, so with one the backend is [`Backend::Microlp`].
    pub(crate) solver: Option<Solver>,
    pub(crate) callback: Option<Callback>,
    pub(crate) start: Option<Arc<Start>>,
}

impl Options {
    /// The defaults, which each setter describes.
    pub fn new() -> Self {
        Self {
            method: Method::Auto,
            time_limit: None,
            gap: 1e-4,
            threads: 0,
            seed: 0,
            backend: Backend::Auto,
            solver: None,
            callback: None,
            start: None,
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.gap.is_nan() || self.gap < 0.0 {
            return Err(Error::new(ErrorKind::Data, format!("the gap must be 0 or more, not {}", self.gap)));
        }
        Ok(())
    }

    /// The algorithm. By default it is chosen from the model's structure.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Stops the run after this long, give or take a tenth and half a second. Each later call on the solution that has to
    /// search gets as long again. By default a run has 300 s to find a feasible answer, and from then on 60 s to close
    /// the gap.
    #[must_use]
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// The relative gap at which an answer counts as optimal; 1e-4 by default.
    #[must_use]
    pub fn gap(self, gap: f64) -> Self {
        Self { gap, ..self }
    }

    /// The most threads to use. 0, the default, means one for each core.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The seed of every random choice; 0 by default. On one thread it fixes the result, unless a time limit cuts in:
    /// the one given here, the default one, or the share of either that a method allows one of its steps.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The first solver to try on deterministic programs. Others follow where its answer proves too little. It replaces
    /// an earlier [`solver`](Self::solver).
    #[must_use]
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, solver: None, ..self }
    }

    /// Gives the linear and mixed-integer linear programs to a solver of [`good_lp`], in place of an earlier
    /// [`backend`](Self::backend). Curved programs still go to hedgerow's engines, as does any that the solver fails on.
    ///
    /// Its points are checked like any others. Where its word is taken for a bound or for infeasibility,
    /// [`Solution::rests_on`](crate::Solution::rests_on) and [`Error::rests_on`] say so. It runs on a thread of its own,
    /// which is left behind if it passes the time limit.
    ///
    /// ```
    /// use hedgerow::{good_lp, prelude::*};
    ///
    /// let m = model! { var k: integer in 0..=9; maximize k; 2 * k <= 7; }?;
    /// assert_eq!(m.solve_with(Options::new().solver(good_lp::microlp))?.value(&m.k), 3.0);
    /// # Ok::<(), Error>(())
    /// ```
    #[must_use]
    pub fn solver(self, solver: impl good_lp::Solver + Send + 'static) -> Self {
        Self { backend: Backend::Microlp, solver: Some(Solver::new(solver)), ..self }
    }

    /// Calls `callback` for each step, for each improvement of the objective or the bound, and every 100 ms between them,
    /// on any of the run's threads. It replaces the lines that a long run shows on a terminal, and the solution does not
    /// keep it. [`ControlFlow::Break`] stops the run, which returns what it has.
    #[must_use]
    pub fn progress(self, callback: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { callback: Some(Arc::new(callback)), ..self }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Options");
        fields
            .field("method", &self.method)
            .field("time_limit", &self.time_limit)
            .field("gap", &self.gap)
            .field("threads", &self.threads)
            .field("seed", &self.seed);
        match &self.solver {
            Some(solver) => fields.field("solver", &solver.name),
            None => fields.field("backend", &self.backend),
        };
        fields.finish_non_exhaustive()
    }
}
