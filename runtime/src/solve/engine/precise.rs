//! A simplex method in 256 bits, for small linear programs whose numbers no scaling brings near one another.
//!
//! It has no tolerance that depends on units: a sum is zero only when it has cancelled to far below double precision.
//! Variables and the rows' activities are numbered together. The whole tableau is kept, the first phase minimizes the
//! sum of the violations, and after a stall Bland's rule (1977) prevents cycling.

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;

use super::{Ending, Engine, Proposal};
use crate::error::Result;
use crate::solve::{Cone, Control, Program};
use crate::tolerance::{Accuracy, ROUNDING};

type Number = FBig<HalfEven>;

const BITS: usize = 256;
/// A sum that has lost this many bits is zero.
const LOST: isize = 170;
/// The most entries of the tableau.
const LARGEST: usize = 40_000;

pub(in crate::solve) struct Precise;

fn number(value: f64) -> Number {
    Number::try_from(value).unwrap_or_default().with_precision(BITS).value()
}

fn rounded(number: &Number) -> f64 {
    number.to_f64().value()
}

fn is_zero(number: &Number) -> bool {
    number.repr().significand().is_zero()
}

/// `start + sum(a * b)`.
fn sum<'a>(start: &Number, pairs: impl IntoIterator<Item = (&'a Number, &'a Number)>) -> Number {
    let size = |number: &Number| {
        if is_zero(number) { isize::MIN } else { number.repr().exponent() + number.repr().digits() as isize }
    };
    let (mut total, mut largest) = (start.clone(), size(start));
    for term in pairs.into_iter().filter(|(a, b)| !is_zero(a) && !is_zero(b)).map(|(a, b)| a * b) {
        largest = largest.max(size(&term));
        total += term;
    }
    if size(&total) < largest.saturating_sub(LOST) { Number::ZERO } else { total }
}

struct Tableau {
    /// How each basic unknown moves with each of the others.
    rates: Vec<Vec<Number>>,
    basic: Vec<usize>,
    others: Vec<usize>,
    /// Those of `others`.
    values: Vec<Number>,
    bounds: Vec<[f64; 2]>,
}

impl Tableau {
    /// The values of the basic unknowns, less their lower and their upper bounds where those are finite.
    fn excesses(&self) -> Vec<[Option<Number>; 2]> {
        let of = |(rates, &unknown): (&Vec<Number>, &usize)| {
            self.bounds[unknown].map(|end| end.is_finite().then(|| sum(&number(-end), rates.iter().zip(&self.values))))
        };
        self.rates.iter().zip(&self.basic).map(of).collect()
    }

    /// The first `count` unknowns, where the others have these values.
    fn point(&self, values: &[Number], count: usize) -> Vec<f64> {
        let mut all = vec![0.0; self.bounds.len()];
        self.others.iter().zip(values).for_each(|(&unknown, value)| all[unknown] = rounded(value));
        for (&unknown, rates) in self.basic.iter().zip(&self.rates).filter(|pair| *pair.0 < count) {
            all[unknown] = rounded(&sum(&Number::ZERO, rates.iter().zip(values)));
        }
        all.truncate(count);
        all
    }

    fn pivot(&mut self, row: usize, column: usize) {
        let mut own = std::mem::take(&mut self.rates[row]);
        let inverse = number(-1.0) / std::mem::replace(&mut own[column], number(-1.0));
        own.iter_mut().filter(|rate| !is_zero(rate)).for_each(|rate| *rate *= &inverse);
        for rates in self.rates.iter_mut().filter(|rates| rates.get(column).is_some_and(|rate| !is_zero(rate))) {
            let weight = std::mem::take(&mut rates[column]);
            rates
                .iter_mut()
                .zip(&own)
                .filter(|pair| !is_zero(pair.1))
                .for_each(|(rate, own)| *rate = sum(rate, [(&weight, own)]));
        }
        self.rates[row] = own;
        std::mem::swap(&mut self.basic[row], &mut self.others[column]);
    }
}

impl Engine for Precise {
    fn takes(&self, program: &Program) -> bool {
        program.is_linear() && program.rows() * program.variables() <= LARGEST
    }

    fn propose(&self, program: &Program, control: &Control) -> Result<Option<Proposal>> {
        // Scaling can overflow data near 1e308, and these numbers have no arithmetic of infinities.
        let entries = (0..program.rows()).flat_map(|row| program.row(row).1);
        let is_open = |j: usize| program.lower[j] < f64::INFINITY && program.upper[j] > f64::NEG_INFINITY;
        if !entries.chain(&program.cost).chain(&program.constants).all(|value| value.is_finite())
            || !(0..program.variables()).all(is_open)
        {
            return Ok(None);
        }
        let (count, total) = (program.variables(), program.variables() + program.rows());
        let mut bounds: Vec<[f64; 2]> = (0..count).map(|j| [program.lower[j], program.upper[j]]).collect();
        let mut rates = vec![vec![Number::ZERO; count]; program.rows()];
        for (cone, row) in program.blocks().map(|(cone, rows)| (cone, rows.start)) {
            program.entries(row).for_each(|(j, value)| rates[row][j] = number(value));
            bounds.push([
                -program.constants[row],
                if cone == Cone::Zero(1) { -program.constants[row] } else { f64::INFINITY },
            ]);
        }
        let values = bounds[..count].iter().map(|ends| number(0f64.max(ends[0]).min(ends[1]))).collect();
        let mut tableau =
            Tableau { rates, basic: (count..total).collect(), others: (0..count).collect(), values, bounds };
        let (mut stalls, mut is_widened, mut is_flat) = (0, false, vec![false; total]);

        for _ in (0..100 + 30 * total).take_while(|_| control.stopped().is_none()) {
            let excesses = tableau.excesses();
            let side = |[below, above]: &[Option<Number>; 2]| {
                f64::from(above.as_ref().is_some_and(|excess| *excess > Number::ZERO))
                    - f64::from(below.as_ref().is_some_and(|excess| *excess < Number::ZERO))
            };
            let sides: Vec<f64> = excesses.iter().map(side).collect();
            let is_feasible = sides.iter().all(|&side| side == 0.0);
            let cost = |unknown: usize| if is_feasible && unknown < count { program.cost[unknown] } else { 0.0 };
            let weights: Vec<Number> =
                tableau.basic.iter().zip(&sides).map(|(&unknown, side)| number(side + cost(unknown))).collect();
            let slope = |(at, &unknown): (usize, &usize)| {
                rounded(&sum(&number(cost(unknown)), weights.iter().zip(tableau.rates.iter().map(|rates| &rates[at]))))
            };
            let slopes: Vec<f64> = tableau.others.iter().enumerate().map(slope).collect();
            let end = |at: usize| tableau.bounds[tableau.others[at]][usize::from(slopes[at] < 0.0)];
            let able = (0..count).filter(|&at| {
                slopes[at] != 0.0 && rounded(&tableau.values[at]) != end(at) && !is_flat[tableau.others[at]]
            });
            let entering = match stalls > 10 {
                true => able.min_by_key(|&at| tableau.others[at]),
                false => able.max_by(|&a, &b| slopes[a].abs().total_cmp(&slopes[b].abs())),
            };

            let Some(column) = entering else {
                let x = tableau.point(&tableau.values, count);
                // A conflict must outlast the rounding of the rows' terms.
                if !is_feasible && !std::mem::replace(&mut is_widened, true) {
                    for (row, ends) in tableau.bounds[count..].iter_mut().enumerate() {
                        let room = 0.5 * ROUNDING * program.read(row, &x, Accuracy::VERTEX).size;
                        *ends = [ends[0] - room, ends[1] + room];
                    }
                    continue;
                }
                let mut duals = vec![0.0; total];
                tableau.others.iter().zip(&slopes).for_each(|(&unknown, &slope)| duals[unknown] = slope);
                tableau.basic.iter().zip(&sides).for_each(|(&unknown, side)| duals[unknown] = -side);
                let ending = if is_feasible { Ending::Optimum } else { Ending::Conflict };
                return Ok(Some(Proposal::new(ending, x, duals.split_off(count), Accuracy::VERTEX)));
            };

            // The step ends where an unknown meets a bound, from within or from without.
            let way = -slopes[column].signum();
            let block = |(row, rates): (usize, &Vec<Number>)| {
                let rate = Some(&rates[column]).filter(|rate| !is_zero(rate))? * number(way);
                let heading = if rate > Number::ZERO { 1.0 } else { -1.0 };
                let at = usize::from(if sides[row] == 0.0 { heading } else { sides[row] } > 0.0);
                let excess = excesses[row][at].as_ref().filter(|_| sides[row] != heading)?;
                Some((-excess / rate, tableau.basic[row], Some((row, tableau.bounds[tableau.basic[row]][at]))))
            };
            let own = end(column)
                .is_finite()
                .then(|| ((number(end(column)) - &tableau.values[column]) * number(way), 0, None));
            let blocks = tableau.rates.iter().enumerate().filter_map(block).chain(own);
            let Some((step, _, leaving)) = blocks.min_by(|a, b| (&a.0, a.1).cmp(&(&b.0, b.1))) else {
                let steps: Vec<Number> = (0..count).map(|at| number(way * f64::from(at == column))).collect();
                let ray = tableau.point(&steps, count);
                let terms: f64 = ray.iter().zip(&program.cost).map(|(step, cost)| (step * cost).abs()).sum();
                if slopes[column].abs() > Accuracy::VERTEX.slope * terms {
                    let x = tableau.point(&tableau.values, count);
                    return Ok(Some(Proposal { ray, ..Proposal::new(Ending::Ray, x, Vec::new(), Accuracy::VERTEX) }));
                }
                is_flat[tableau.others[column]] = true;
                continue;
            };
            stalls = if is_zero(&step) { stalls + 1 } else { 0 };
            tableau.values[column] = number(leaving.map_or(end(column), |leaving| leaving.1));
            leaving.into_iter().for_each(|(row, _)| tableau.pivot(row, column));
            is_flat.fill(false);
        }
        Ok(None)
    }
}
