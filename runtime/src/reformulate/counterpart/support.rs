//! Rows that are affine in the uncertainty: `a0(x) + max a(x)'u <= 0`, block by block.
//!
//! Over `A u + c in K` and `l <= u <= h`, conic duality gives
//!
//! ```text
//! max a'u  =  min over z in K* of  c'z + sum_j max over l_j <= u_j <= h_j of (a + A'z)_j u_j
//! ```
//!
//! Over `|D (u - c)|_p <= r` it is `a'c + r |a / D|_q`, and bounds add a multiplier each. Both leave out the
//! coordinates that a row does not mention, wherever those cannot help the adversary.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use super::Counterpart;
use super::sorter::Sorter;
use crate::conic::{Ball, Block, Geometry, Shape};
use crate::error::Result;
use crate::ir::{Comparison, Function, Id, Interval, Origin, Row, Term, Terms};
use crate::solve::vector::dot;
use crate::solve::{Cone, Program};

/// A slope of more terms is written once, in a row of its own, at the price of a second multiplier.
const LONG: usize = 8;

/// The coordinates of a block that a row mentions, in rising order, each with its coefficient.
pub(super) type Slopes<'a> = [(usize, &'a [Term])];

/// The terms that stand for a row's worst case, as they are gathered.
pub(super) struct Total {
    pub terms: Vec<Term>,
    /// For the auxiliary rows.
    pub origin: Origin,
}

impl Total {
    pub fn new(row: Row<'_>) -> Self {
        Self { terms: Vec::new(), origin: row.origin.auxiliary().in_region(0) }
    }

    fn add(&mut self, factor: f64, terms: &[Term]) {
        if factor != 0.0 {
            self.terms.extend(scaled(factor, terms));
        }
    }
}

fn scaled(factor: f64, terms: &[Term]) -> impl Iterator<Item = Term> + Clone {
    terms.iter().map(move |term| term.scaled(factor))
}

/// The same for a slope and its negative. A long slope is told by a sample of its terms.
fn unsigned_hash(slope: &[Term]) -> u64 {
    let mut hasher = FxHasher::default();
    slope.len().hash(&mut hasher);
    let sample = slope.iter().step_by(1 + slope.len() / 8).chain(slope.last());
    sample.for_each(|term| (term.monomial, term.coefficient.abs().to_bits()).hash(&mut hasher));
    hasher.finish()
}

impl Counterpart {
    /// Says false, having added nothing, unless the row is affine in continuous parameters.
    pub(super) fn add_affine(&mut self, geometry: &Geometry, row: Row<'_>) -> Result<bool> {
        let mut sorter = std::mem::take(&mut self.sorter);
        let added = self.add_sorted(geometry, row, &mut sorter);
        self.sorter = sorter;
        added
    }

    fn add_sorted(&mut self, geometry: &Geometry, row: Row<'_>, sorter: &mut Sorter) -> Result<bool> {
        let mut total = Total::new(row);
        let Some((runs, mut left)) = sorter.sort(geometry, row.terms, |id| self.is_uncertain(id), &mut total.terms)
        else {
            return Ok(false);
        };
        let mut blocks = Vec::new();
        for runs in runs.chunk_by(|a, b| a.block == b.block) {
            let slopes = runs.iter().map(|run| (run.at, left.split_off(..run.length).unwrap_or_default()));
            blocks.push((&geometry.blocks[runs[0].block], slopes.collect::<Vec<_>>()));
        }
        if blocks.iter().any(|(block, _)| block.is_discrete()) {
            return Ok(false);
        }
        if row.is_equality() {
            for (block, _) in &blocks {
                if !matches!(block.shape, Shape::Interval) && !block.middle()?.is_strict {
                    return self.add_both_sides(row).map(|()| true);
                }
            }
        }
        for (block, slopes) in blocks {
            match (&block.shape, &slopes[..]) {
                (Shape::Interval, &[(_, slope)]) if block.bounds[0].width() == 0.0 => {
                    total.add(block.bounds[0].lower, slope)
                }
                _ if row.is_equality() => self.level(block, &slopes, &mut total),
                (Shape::Interval | Shape::Ball(_), &[(at, slope)]) => {
                    self.over_interval(Some(block.ids[at]), block.hull(at), slope, &mut total);
                }
                (Shape::Ball(ball), _) => self.over_ball(block, ball, &slopes, &mut total),
                _ if block.is_packing => self.over_packing(block, &slopes, &mut total),
                _ => self.over_cones(block, block.near_bounds(), &slopes, &mut total),
            }
        }
        self.draft.rows.push(total.terms, row.comparison, row.origin.in_region(0));
        Ok(true)
    }

    /// `max slope u` is `l slope + (h - l) mu` for the least `mu >= max(slope, 0)`, or the mirror image of that.
    fn over_interval(
        &mut self,
        id: Option<Id>,
        Interval { lower, upper }: Interval,
        slope: &[Term],
        total: &mut Total,
    ) {
        let end = |sign: f64| if sign > 0.0 { upper } else { lower };
        if lower == upper {
            return total.add(lower, slope);
        }
        if let Some(sign) = self.ranges.sign(&self.draft, slope).filter(|&sign| end(sign).is_finite()) {
            return total.add(end(sign), slope);
        }
        let sign = match (lower.is_finite(), upper.is_finite()) {
            (false, false) => return self.draft.rows.push_equal(slope, total.origin),
            (true, true) if slope.len() > LONG && lower != 0.0 && upper != 0.0 => {
                let [above, below] = self.both_parts(id, slope, total.origin);
                return total.terms.extend([Term::linear(upper, above), Term::linear(-lower, below)]);
            }
            (true, true) => {
                let (excess, sign) = self.positive_part(id, if upper == 0.0 { -1.0 } else { 1.0 }, slope, total.origin);
                total.terms.push(Term::linear(upper - lower, excess));
                sign
            }
            (has_lower, _) => {
                let sign = if has_lower { 1.0 } else { -1.0 };
                self.draft.rows.push_sum(sign, slope, &[], Comparison::AtMost, total.origin);
                sign
            }
        };
        total.add(end(-sign), slope);
    }

    /// A multiplier at least `max(s slope, 0)`, and `s`. The two sides of a range share theirs.
    fn positive_part(&mut self, id: Option<Id>, sign: f64, slope: &[Term], origin: Origin) -> (Id, f64) {
        let key = unsigned_hash(slope);
        let known = self.positive_parts.get(&key).and_then(|&row| self.draft.rows.get(row as usize).terms.split_last());
        if let Some((excess, known)) = known
            && let Some(sign) = [1.0, -1.0].into_iter().find(|&sign| scaled(sign, slope).eq(known.iter().copied()))
        {
            return (excess.factors()[0], sign);
        }
        let excess = self.multiplier("mu", origin, id, Interval::NONNEGATIVE);
        self.positive_parts.insert(key, self.draft.rows.len() as u32);
        self.draft.rows.push_sum(sign, slope, &[Term::linear(-1.0, excess)], Comparison::AtMost, origin);
        (excess, sign)
    }

    /// Nonnegative multipliers whose difference is the slope. The two sides of a range share theirs.
    fn both_parts(&mut self, id: Option<Id>, slope: &[Term], origin: Origin) -> [Id; 2] {
        let key = !unsigned_hash(slope);
        let known =
            self.positive_parts.get(&key).map(|&row| self.draft.rows.get(row as usize)).filter(Row::is_equality);
        if let Some((known, parts)) = known.and_then(|row| row.terms.split_last_chunk::<2>())
            && let Some(sign) = [1.0, -1.0].into_iter().find(|&sign| scaled(sign, slope).eq(known.iter().copied()))
        {
            let [above, below] = parts.map(|term| term.factors()[0]);
            return if sign > 0.0 { [above, below] } else { [below, above] };
        }
        let [above, below] = ["mu", "nu"].map(|letter| self.multiplier(letter, origin, id, Interval::NONNEGATIVE));
        self.positive_parts.insert(key, self.draft.rows.len() as u32);
        let parts = [Term::linear(-1.0, above), Term::linear(1.0, below)];
        self.draft.rows.push_sum(1.0, slope, &parts, Comparison::Equal, origin);
        [above, below]
    }

    fn over_ball(&mut self, block: &Block, ball: &Ball, slopes: &Slopes<'_>, total: &mut Total) {
        if slopes.iter().all(|(_, slope)| slope.varying().is_empty()) && 4 * slopes.len() >= block.ids.len() {
            let mut numbers = vec![0.0; block.ids.len()];
            slopes.iter().for_each(|&(at, slope)| numbers[at] = slope.constant());
            let worst = dot(&numbers, &ball.maximize(&numbers, &block.bounds));
            return total.terms.push(Term::constant(worst));
        }
        slopes.iter().for_each(|&(at, slope)| total.add(ball.center[at], slope));
        if ball.radius == 0.0 {
            return;
        }
        let origin = total.origin;
        let price = (ball.p == 1.0).then(|| self.multiplier("lambda", origin, None, Interval::NONNEGATIVE));
        let mut arguments = Vec::new();
        for &(at, slope) in slopes {
            let (weight, known) = (ball.weights[at], self.ranges.sign(&self.draft, slope));
            let mut argument: Vec<Term> =
                if price.is_some() { Vec::new() } else { scaled(1.0 / weight, slope).collect() };
            let mut last = None;
            for sign in [1.0, -1.0].into_iter().filter(|&sign| known != Some(-sign)) {
                let cap = ball.cap(at, sign, block.bounds[at]);
                if cap == 0.0 && price.is_some() {
                    continue;
                }
                // In a budget the two directions exclude each other, so equal bounds can share a multiplier.
                let excess =
                    (cap < ball.radius).then(|| match last.filter(|&(_, other)| other == cap && price.is_some()) {
                        Some((excess, _)) => excess,
                        None => {
                            let excess = self.multiplier("mu", origin, Some(block.ids[at]), Interval::NONNEGATIVE);
                            total.terms.push(Term::linear(cap / weight, excess));
                            last = Some((excess, cap));
                            excess
                        }
                    });
                match price {
                    Some(price) => {
                        let paid = [Term::linear(-weight, price), Term::linear(-1.0, excess.unwrap_or_default())];
                        let paid = &paid[..1 + usize::from(excess.is_some())];
                        self.draft.rows.push_sum(sign, slope, paid, Comparison::AtMost, origin);
                    }
                    None => argument.extend(excess.map(|id| Term::linear(-sign / weight, id))),
                }
            }
            arguments.extend(price.is_none().then(|| argument.into()));
        }
        match price {
            Some(price) => total.terms.push(Term::linear(ball.radius, price)),
            None => total.add(ball.radius, &self.draft.apply(Function::Norm(ball.dual_power()), arguments)),
        }
    }

    /// A coordinate that cannot raise the row rests at its lower bound, and needs no multiplier.
    fn over_packing(&mut self, block: &Block, slopes: &Slopes<'_>, total: &mut Total) {
        let set = &block.program;
        let (resting, rising): (Vec<_>, Vec<_>) =
            slopes.iter().copied().partition(|(_, slope)| self.ranges.sign(&self.draft, slope) == Some(-1.0));
        resting.into_iter().for_each(|(at, slope)| total.add(set.lower[at], slope));
        if let [(at, slope)] = rising[..] {
            return self.over_interval(
                Some(block.ids[at]),
                Interval::new(set.lower[at], block.peaks()[at]),
                slope,
                total,
            );
        }
        let mut columns: Vec<Vec<Term>> = rising.iter().map(|_| Vec::with_capacity(set.rows().min(32))).collect();
        for row in (0..set.rows()).filter(|_| !rising.is_empty()) {
            let (mut price, mut room, mut next) = (None, set.constants[row], 0);
            for (column, value) in set.entries(row) {
                next += rising[next..].iter().take_while(|slope| slope.0 < column).count();
                if rising.get(next).is_some_and(|slope| slope.0 == column) {
                    let price = *price
                        .get_or_insert_with(|| self.multiplier("lambda", total.origin, None, Interval::NONNEGATIVE));
                    columns[next].push(Term::linear(value, price));
                } else {
                    room += value * set.lower[column];
                }
            }
            total.terms.extend(price.map(|price| Term::linear(room, price)));
        }
        let mut slope = Vec::new();
        for ((at, own), prices) in rising.into_iter().zip(columns) {
            slope.clear();
            slope.extend_from_slice(own);
            slope.extend(prices);
            // A bound that the rows imply needs no multiplier either.
            let upper = if block.peaks()[at] < set.upper[at] { f64::INFINITY } else { set.upper[at] };
            self.over_interval(Some(block.ids[at]), Interval::new(set.lower[at], upper), &slope, total);
        }
    }

    /// `a + A'z`, column by column, for new multipliers `z` on the cones that pass `test`.
    fn reduced_slopes(
        &mut self,
        (set, dual): &(Program, Program),
        slopes: &Slopes<'_>,
        test: fn(Cone) -> bool,
        total: &mut Total,
    ) -> Vec<Vec<Term>> {
        let mut prices = vec![None; set.rows()];
        for (cone, rows) in set.cones().filter(|(cone, _)| test(*cone)) {
            for (row, z) in rows.zip(self.cone_multipliers(cone, total.origin)) {
                total.terms.push(Term::linear(dual.cost[row], z));
                prices[row] = Some(z);
            }
        }
        let mut columns = vec![Vec::new(); dual.rows()];
        slopes.iter().for_each(|&(at, slope)| columns[at].extend_from_slice(slope));
        for (at, column) in columns.iter_mut().enumerate() {
            column.extend(dual.entries(at).filter_map(|(row, value)| Some(Term::linear(-value, prices[row]?))));
        }
        columns
    }

    /// `bounds` stand in for those of the first columns.
    pub(super) fn over_cones(&mut self, block: &Block, bounds: &[Interval], slopes: &Slopes<'_>, total: &mut Total) {
        let priced = block.priced_for(slopes.iter().map(|slope| slope.0));
        let set = &priced.0;
        for (column, slope) in self.reduced_slopes(&priced, slopes, |_| true, total).iter().enumerate() {
            let bounds = bounds.get(column).copied().unwrap_or(Interval::new(set.lower[column], set.upper[column]));
            if !slope.is_empty() {
                self.over_interval(block.ids.get(column).copied(), bounds, slope, total);
            }
        }
    }

    /// `a'u` is the same throughout a set with a strict interior only if `a` is a combination of its equalities.
    fn level(&mut self, block: &Block, slopes: &Slopes<'_>, total: &mut Total) {
        if !matches!(block.shape, Shape::General) {
            return slopes.iter().for_each(|(_, slope)| self.draft.rows.push_equal(slope, total.origin));
        }
        let columns = self.reduced_slopes(block.priced(), slopes, |cone| matches!(cone, Cone::Zero(_)), total);
        columns
            .iter()
            .filter(|slope| !slope.is_empty())
            .for_each(|slope| self.draft.rows.push_equal(slope, total.origin));
    }
}
