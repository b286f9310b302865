//! Rows whose worst case is written out as a dual, and that worst case found directly instead.
//!
//! The counterpart of a row over a budget or a box has variables `price, excess_k >= 0` that cost nothing and appear only in
//!
//! ```text
//! main(x) - g price - sum(h_k excess_k) >= 0,     part_k(x) + p_k price + e_k excess_k >= 0.
//! ```
//!
//! They can be met just if `main(x) + sum(z_k part_k(x)) >= 0` for all `z >= 0` with `p . z <= g` and `e_k z_k <= h_k`.
//! The worst `z` fills a knapsack greedily, and few of those rows are ever tight (Fischetti and Monaci, Cutting Plane
//! versus Compact Formulations for Uncertain (Integer) Linear Programs, 2012). Each is a sum of the program's own rows.

use super::{Cone, Program};

/// The share of the rows that the parts must be for leaving them out to pay.
const WORTHWHILE: f64 = 0.3;

/// A variable with its coefficient in the main row, as a positive number.
type Multiplier = (usize, f64);

/// A row `part(x) + price * on_price + excess * on_excess >= 0`. Parts that share an excess have the same two coefficients.
#[derive(Clone)]
struct Part {
    row: usize,
    on_price: f64,
    excess: Option<(Multiplier, f64)>,
}

struct Budget {
    row: usize,
    price: Option<Multiplier>,
    parts: Vec<Part>,
}

pub(super) struct Budgets {
    stated: Program,
    budgets: Vec<Budget>,
    is_multiplier: Vec<bool>,
    is_part: Vec<bool>,
}

/// Weights on the rows of the stated program.
pub(super) type Weights = Vec<(usize, f64)>;

impl Budgets {
    /// `None` unless the parts are many of the rows of a linear program.
    pub fn find(program: &Program) -> Option<Self> {
        let is_free = |j: usize| program.cost[j] == 0.0 && (program.lower[j], program.upper[j]) == (0.0, f64::INFINITY);
        let mut is_candidate: Vec<bool> = (0..program.variables()).map(|j| !program.integer[j] && is_free(j)).collect();
        // Each multiplier's main row is the only one that objects to its rising.
        let mut mains: Vec<Option<(usize, f64)>> = vec![None; program.variables()];
        for (cone, rows) in program.blocks() {
            for (j, value) in rows.clone().flat_map(|row| program.entries(row)) {
                let is_second = value < 0.0 && mains[j].replace((rows.start, -value)).is_some();
                is_candidate[j] &= cone == Cone::Nonnegative(1) && !is_second;
            }
        }
        let main = |j: usize| mains[j].filter(|_| is_candidate[j]);
        let (mut helped, mut is_sound) = (vec![Vec::new(); program.rows()], vec![true; program.rows()]);
        for row in 0..program.rows() {
            let own = program.entries(row).filter_map(|(j, _)| Some(main(j)?.0));
            let is_pure = own.clone().zip(own.clone().skip(1)).all(|(a, b)| a == b);
            own.clone().for_each(|other| is_sound[other] &= is_pure);
            own.take(1).filter(|&other| other != row).for_each(|other| helped[other].push(row));
        }
        let budgets: Vec<Budget> = (0..program.rows())
            .filter(|&row| is_sound[row] && !helped[row].is_empty())
            .filter_map(|row| Budget::new(program, row, &helped[row], |j| Some((j, main(j)?.1))))
            .collect();
        let (mut is_multiplier, mut is_part) = (vec![false; program.variables()], vec![false; program.rows()]);
        for budget in &budgets {
            budget.parts.iter().for_each(|part| is_part[part.row] = true);
            program.entries(budget.row).for_each(|(j, _)| is_multiplier[j] |= main(j).is_some());
        }
        let parts = is_part.iter().filter(|&&is_part| is_part).count();
        (parts > 0 && parts as f64 >= WORTHWHILE * program.rows() as f64).then(|| Self {
            stated: program.clone(),
            budgets,
            is_multiplier,
            is_part,
        })
    }

    /// The program with its multipliers at zero and without the parts, and the stated row of each of its own.
    pub fn relaxation(&self) -> (Program, Vec<usize>) {
        let mut program = self.stated.without_rows();
        let kept = self.stated.blocks().map(|(cone, rows)| (cone, rows.start)).filter(|row| !self.is_part[row.1]);
        let rows = kept.map(|(cone, row)| {
            program.push_row(self.entries(row), self.stated.constants[row]);
            program.push_cone(cone);
            row
        });
        let rows = rows.collect();
        (0..program.variables()).filter(|&j| self.is_multiplier[j]).for_each(|j| program.upper[j] = 0.0);
        (program, rows)
    }

    fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.stated.entries(row).filter(|entry| !self.is_multiplier[entry.0])
    }

    /// A row's value without its multipliers, and the size of its terms.
    fn read(&self, row: usize, x: &[f64]) -> (f64, f64) {
        let start = (self.stated.constants[row], self.stated.constants[row].abs());
        self.entries(row).fold(start, |(sum, size), (j, value)| (sum + value * x[j], size + (value * x[j]).abs()))
    }

    /// Whether a worst case may hold each variable.
    pub fn held(&self) -> Vec<bool> {
        let mut is_held = vec![false; self.stated.variables()];
        let rows = self.budgets.iter().flat_map(|budget| budget.parts.iter().map(|part| part.row).chain([budget.row]));
        rows.flat_map(|row| self.entries(row)).for_each(|(j, _)| is_held[j] = true);
        is_held
    }

    /// The entries, in which columns may repeat, and the constant of a worst case.
    pub fn sum(&self, weights: &Weights) -> (Vec<(usize, f64)>, f64) {
        let (entries, constant) = self.stated.sum(weights);
        (entries.filter(|entry| !self.is_multiplier[entry.0]).collect(), constant)
    }

    /// The worst cases that `x` fails by this share of their terms.
    pub fn failed(&self, x: &[f64], share: f64) -> Vec<Weights> {
        let fails = |weights: &Weights| {
            let readings = weights.iter().map(|&(row, weight)| (self.read(row, x), weight));
            readings.map(|((value, size), weight)| weight * (value + share * size)).sum::<f64>() < 0.0
        };
        self.budgets.iter().map(|budget| self.worst(budget, x).0).filter(fails).collect()
    }

    /// The weights of the worst case, and the price at which it is reached.
    fn worst(&self, budget: &Budget, x: &[f64]) -> (Weights, f64) {
        let mut lacks: Vec<(f64, &Part)> = Vec::new();
        for rivals in budget.parts.chunk_by(|a, b| a.excess.is_some() && a.excess == b.excess) {
            let most = rivals.iter().map(|part| (-self.read(part.row, x).0, part)).max_by(|a, b| a.0.total_cmp(&b.0));
            lacks.extend(most.filter(|most| most.0 > 0.0).map(|(lack, part)| (lack / part.on_price, part)));
        }
        lacks.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut weights, mut room) = (vec![(budget.row, 1.0)], budget.price.map_or(0.0, |price| price.1));
        for (price, part) in lacks {
            let cap = part.excess.map_or(f64::INFINITY, |((_, cap), on_excess)| cap / on_excess);
            if part.on_price * cap > room {
                weights.push((part.row, room / part.on_price));
                return (weights, price);
            }
            weights.push((part.row, cap));
            room -= part.on_price * cap;
        }
        (weights, 0.0)
    }

    /// Gives the multipliers their best values for the rest of `x`.
    pub fn complete(&self, x: &mut [f64]) {
        for budget in &self.budgets {
            let price = self.worst(budget, x).1;
            budget.price.iter().for_each(|own| x[own.0] = price);
            for (part, ((j, _), on_excess)) in budget.parts.iter().filter_map(|part| Some((part, part.excess?))) {
                x[j] = x[j].max((-self.read(part.row, x).0 - part.on_price * price) / on_excess);
            }
        }
    }
}

impl Budget {
    /// `None` unless the rows that its multipliers help have the shape of parts.
    fn new(
        program: &Program,
        row: usize,
        helped: &[usize],
        multiplier: impl Fn(usize) -> Option<Multiplier>,
    ) -> Option<Self> {
        let held = |row: usize| {
            program.entries(row).filter_map(|(j, value)| Some((multiplier(j)?, value))).collect::<Vec<_>>()
        };
        let rows: Vec<(usize, Vec<(Multiplier, f64)>)> = helped.iter().map(|&row| (row, held(row))).collect();
        // The price is the one in the most rows, of those that share a row with another.
        let count = |own: &Multiplier| rows.iter().filter(|row| row.1.iter().any(|other| other.0 == *own)).count();
        let shared = rows.iter().find(|row| row.1.len() > 1).or(rows.first().filter(|first| count(&first.1[0].0) > 2));
        let price = shared.and_then(|row| row.1.iter().map(|held| held.0).max_by_key(count));
        let part = |(row, held): &(usize, Vec<(Multiplier, f64)>)| {
            let mut others = held.iter().copied().filter(|held| Some(held.0) != price);
            let on_price = held.iter().find(|held| Some(held.0) == price).map_or(0.0, |held| held.1);
            Some(Part { row: *row, on_price, excess: others.next() }).filter(|_| others.next().is_none())
        };
        let mut parts: Vec<Part> = rows.iter().map(part).collect::<Option<_>>()?;
        let excess = |part: &Part| part.excess.map(|excess| excess.0.0);
        parts.sort_by_key(excess);
        let are_alike = |[a, b]: &[Part; 2]| {
            excess(a).is_none() || excess(a) != excess(b) || (a.on_price, a.excess) == (b.on_price, b.excess)
        };
        parts.array_windows().all(are_alike).then_some(Self { row, price, parts })
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::solve::engine::{Ending, Separating};
    use crate::solve::{Control, solve};
    use crate::tolerance::Accuracy;

    const COUNT: usize = 6;

    /// Three rows in which any two of the weights may rise or fall, or with `is_box` all of them: as their counterpart,
    /// and on every scenario.
    fn both_forms(seed: u64, is_box: bool) -> [Program; 2] {
        let (mut random, mut dual) = (rand::rngs::Xoshiro256PlusPlus::seed_from_u64(seed), Program::default());
        (0..COUNT).for_each(|_| _ = dual.add_variable(-2.0, 3.0));
        dual.cost = (0..COUNT).map(|_| random.random_range(-5.0..3.0)).collect();
        let mut listed = dual.clone();
        for _ in 0..3 {
            let [weight, swing] = [4.0, 2.0].map(|most| [(); COUNT].map(|()| random.random_range(0.1..most)));
            let (mut main, price): (Vec<_>, _) = (
                (0..COUNT).map(|j| (j, -weight[j])).collect(),
                (!is_box).then(|| dual.add_variable(0.0, f64::INFINITY)),
            );
            main.extend(price.map(|price| (price, -2.0)));
            for (j, swing) in swing.into_iter().enumerate() {
                let excess = dual.add_variable(0.0, f64::INFINITY);
                main.push((excess, -1.0));
                for sign in [1.0, -1.0] {
                    dual.add_nonnegative(
                        [(j, sign * swing), (excess, 1.0)].into_iter().chain(price.map(|price| (price, 1.0))),
                        0.0,
                    );
                }
            }
            dual.add_nonnegative(main, 9.0);
            for code in 0..3_u32.pow(COUNT as u32) {
                let u = |j: usize| f64::from(code / 3_u32.pow(j as u32) % 3) - 1.0;
                if (0..COUNT).filter(|&j| u(j) != 0.0).count() == if is_box { COUNT } else { 2 } {
                    listed.add_nonnegative((0..COUNT).map(|j| (j, -weight[j] - swing[j] * u(j))), 9.0);
                }
            }
        }
        [dual, listed]
    }

    #[test]
    fn separating_gives_the_optimum_over_all_scenarios() {
        let control = Control::of_pass().with_gap(1e-7);
        let optimum = |program: &Program| solve(program, &control).unwrap().into_point().unwrap().objective;
        for seed in 0..40 {
            let [mut dual, mut listed] = both_forms(seed, seed % 4 == 0);
            assert_eq!(Budgets::find(&dual).unwrap().relaxation().0.rows(), 3);
            let proposal = Separating::new(&dual).propose(u64::MAX, &control);
            assert!(proposal.ending == Ending::Optimum && dual.holds(&proposal.x, Accuracy::INTERIOR), "seed {seed}");
            assert!((dual.objective(&proposal.x) - optimum(&listed)).abs() < 1e-6, "seed {seed}");
            assert!(
                (super::super::certify::quick_bound(&dual, proposal) - optimum(&listed)).abs() < 1e-6,
                "seed {seed}"
            );
            [&mut dual, &mut listed].into_iter().for_each(|program| program.integer[..4].fill(true));
            assert!((optimum(&dual) - optimum(&listed)).abs() < 1e-5, "seed {seed}");
        }
    }
}
