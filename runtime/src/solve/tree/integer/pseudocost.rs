//! What branching on each variable has gained so far (Bénichou et al., Experiments in Mixed-integer Linear
//! Programming, 1971), scored by the product rule (Achterberg, Constraint Integer Programming, 2007).

/// The mean rise of the bound for each unit by which a branch cut the relaxation's point off, down and up.
#[derive(Clone, Debug)]
pub(super) struct Pseudocosts {
    own: Vec<[Mean; 2]>,
    all: Mean,
}

#[derive(Clone, Copy, Debug, Default)]
struct Mean {
    sum: f64,
    count: u32,
}

impl Mean {
    fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / f64::from(self.count))
    }
}

impl Pseudocosts {
    pub fn new(variables: usize) -> Self {
        Self { own: vec![[Mean::default(); 2]; variables], all: Mean::default() }
    }

    pub fn record(&mut self, variable: usize, up: bool, distance: f64, gain: f64) {
        let rate = gain.max(0.0) / distance.max(1e-9);
        if rate.is_finite() {
            for mean in [&mut self.own[variable][usize::from(up)], &mut self.all] {
                *mean = Mean { sum: mean.sum + rate, count: mean.count.saturating_add(1) };
            }
        }
    }

    /// How often the rarer of the two branches was seen.
    pub fn trials(&self, variable: usize) -> u32 {
        self.own[variable][0].count.min(self.own[variable][1].count)
    }

    /// The expected gains of the two branches.
    pub fn gains(&self, variable: usize, distances: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|way| distances[way] * self.own[variable][way].value().or(self.all.value()).unwrap_or(1.0))
    }

    /// A gain far below the usual one counts as a little, so that the other side still decides.
    pub fn score(&self, gains: [f64; 2]) -> f64 {
        let least = 1e-12 + 1e-4 * self.all.value().unwrap_or(0.0);
        gains[0].clamp(least, 1e100 + least) * gains[1].clamp(least, 1e100 + least)
    }
}
