//! Verifications and simulations as text.

use std::fmt::{self, Display, Formatter};

use super::math::{Math, number, shortened};
use super::numbers::Cut;
use crate::solution::{Simulation, Verification};

impl Display for Verification {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let how = if self.is_exact() { "searched exactly" } else { "sampled" };
        let Some(place) = self.place() else { return write!(f, "no violation ({how})") };
        let verdict = if self.is_met() { "within tolerance" } else { "NOT MET" };
        write!(f, "{verdict}: largest violation {} ({how}), in {place}", number(self.max_violation()))?;
        if self.scenario().is_empty() {
            return Ok(());
        }
        let values = self.scenario().iter().map(|&value| Math::Number(value));
        write!(f, ", at {}", Math::List(shortened(values, Cut::SHORT.terms)))
    }
}

impl Display for Simulation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let count = self.objectives().len();
        let [least, median, most] = [0.0, 0.5, 1.0].map(|share| number(self.quantile(share)));
        writeln!(f, "{count} scenarios")?;
        writeln!(f, "objective    mean {}, least {least}, median {median}, most {most}", number(self.mean()))?;
        writeln!(f, "mean regret  {}", number(self.regrets().iter().sum::<f64>() / count as f64))?;
        write!(f, "violated in  {}", self.violations().iter().filter(|&&violation| violation > 1e-5).count())
    }
}
