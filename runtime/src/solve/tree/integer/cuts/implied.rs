//! Implied bounds. If `z = 0` keeps `x` at most `u0`, and `z = 1` at most `u1`, then `x <= u0 + (u1 - u0) z`; and likewise
//! from below.

use super::Separator;
use crate::tolerance::NEARLY_WHOLE;

impl Separator<'_> {
    pub fn implied_bounds(&mut self) {
        let (problem, x) = (self.problem, self.x);
        for (j, links) in problem.implications.links.iter().enumerate() {
            for (links, sign) in links.iter().zip([1.0, -1.0]) {
                let excesses = links.iter().map(|link| (sign * (link.at(x) - x[j]), link));
                let worst = excesses.max_by(|a, b| a.0.total_cmp(&b.0));
                if let Some((_, link)) = worst.filter(|worst| worst.0 > NEARLY_WHOLE * problem.units[j]) {
                    self.add(j, sign);
                    self.add(link.by, -sign * link.slope);
                    self.take_sum(-sign * link.constant);
                }
                self.work += 3 * links.len() as u64;
            }
        }
    }
}
