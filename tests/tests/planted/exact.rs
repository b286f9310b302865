//! The truth of a linear problem as stated in `f64`: a simplex method over the rationals, and enumeration of integers.

use dashu_ratio::RBig;

use crate::draw::Draw;
use crate::problem::{CANCELLATION, Form, INFINITY, Problem, Truth, affine, scale};

fn rational(value: f64) -> RBig {
    RBig::try_from(value).expect("a finite number")
}

/// Each row gives a basic variable as `row[0] + the sum of row[j] * nonbasic[j]`, and the last row gives the cost.
/// Variables below `free` are the problem's own. The others are slacks, which may not be negative.
struct Dictionary {
    rows: Vec<Vec<RBig>>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
    free: usize,
}

impl Dictionary {
    fn pivot(&mut self, leaving: usize, entering: usize) {
        let mut pivot = std::mem::take(&mut self.rows[leaving]);
        let factor = -RBig::ONE / std::mem::replace(&mut pivot[entering], RBig::NEG_ONE);
        pivot.iter_mut().filter(|entry| !entry.is_zero()).for_each(|entry| *entry *= &factor);
        for row in self.rows.iter_mut().filter(|row| !row.is_empty() && !row[entering].is_zero()) {
            let factor = std::mem::take(&mut row[entering]);
            row.iter_mut().zip(&pivot).filter(|(_, by)| !by.is_zero()).for_each(|(entry, by)| *entry += &factor * by);
        }
        self.rows[leaving] = pivot;
        std::mem::swap(&mut self.basic[leaving], &mut self.nonbasic[entering]);
    }

    fn slacks(&self) -> impl Iterator<Item = usize> {
        (0..self.basic.len()).filter(|&row| self.basic[row] >= self.free)
    }

    /// The column of least variable whose entry passes the test. By Bland's rule, this choice cannot cycle.
    fn entering(&self, row: usize, test: impl Fn(&RBig) -> bool) -> Option<usize> {
        (1..self.nonbasic.len()).filter(|&at| test(&self.rows[row][at])).min_by_key(|&at| self.nonbasic[at])
    }

    fn solve(&mut self) -> Truth {
        let (cost, zero) = (self.basic.len(), &RBig::ZERO);
        let mut has_line = false;
        for row in 0..cost {
            if let Some(at) = self.entering(row, |entry| !entry.is_zero()).filter(|&at| self.nonbasic[at] < self.free) {
                self.pivot(row, at);
            }
        }
        // A variable that is still not basic is in no slack, so it may move either way.
        for at in 1..self.nonbasic.len() {
            has_line |= self.nonbasic[at] < self.free && !self.rows[cost][at].is_zero();
        }
        // The dual method, as if the cost were zero, finds a feasible point.
        while let Some(row) = self.slacks().filter(|&row| self.rows[row][0] < *zero).min_by_key(|&row| self.basic[row])
        {
            let Some(at) = self.entering(row, |entry| entry > zero) else { return Truth::Infeasible };
            self.pivot(row, at);
        }
        if has_line {
            return Truth::Unbounded;
        }
        while let Some(at) = self.entering(cost, |entry| entry < zero) {
            let blocking = self.slacks().filter(|&row| self.rows[row][at] < *zero);
            let step = |&row: &usize| (-(&self.rows[row][0] / &self.rows[row][at]), self.basic[row]);
            let Some(row) = blocking.min_by_key(step) else { return Truth::Unbounded };
            self.pivot(row, at);
        }
        Truth::Optimum(self.rows[cost][0].to_f64().value())
    }
}

/// Solves for the continuous columns that are not fixed, starting from the rows that are tightest at `point`. The
/// other columns keep their values in `point`, which becomes the last vertex.
fn solve_continuous(problem: &Problem, point: &mut [f64]) -> Truth {
    let columns = &problem.columns;
    let open: Vec<usize> =
        (0..columns.len()).filter(|&at| !columns[at].is_integer && columns[at].lower != columns[at].upper).collect();
    let bounds = open.iter().flat_map(|&at| [(at, -1.0, columns[at].lower), (at, 1.0, -columns[at].upper)]);
    let bounds: Vec<Form> =
        bounds.filter(|bound| bound.2.is_finite()).map(|(at, sign, limit)| affine([(at, sign)], limit)).collect();
    let mut slacks: Vec<(&Form, f64)> = bounds.iter().map(|form| (form, -1.0)).collect();
    for row in &problem.rows {
        slacks.extend([(&row.form, -1.0)].into_iter().chain(row.is_equality.then_some((&row.form, 1.0))));
    }
    slacks.sort_by_cached_key(|(form, _)| (form.value(point).abs() / (form.size(point) + 1e-300)).to_bits());
    let dense = |&(form, sign): &(&Form, f64)| {
        let mut row = vec![RBig::ZERO; open.len() + 1];
        row[0] = rational(sign * form.constant);
        for &(at, slope) in &form.terms {
            match open.binary_search(&at) {
                Ok(place) => row[place + 1] += rational(sign * slope),
                Err(_) => row[0] += rational(sign * slope) * rational(point[at]),
            }
        }
        row
    };
    let mut dictionary = Dictionary {
        rows: slacks.iter().chain([&(&problem.cost, 1.0)]).map(dense).collect(),
        basic: (open.len()..open.len() + slacks.len()).collect(),
        nonbasic: [usize::MAX].into_iter().chain(0..open.len()).collect(),
        free: open.len(),
    };
    let truth = dictionary.solve();
    for (&variable, row) in dictionary.basic.iter().zip(&dictionary.rows).filter(|pair| *pair.0 < open.len()) {
        point[open[variable]] = row[0].to_f64().value();
    }
    truth
}

fn level(truth: Truth) -> f64 {
    match truth {
        Truth::Optimum(value) => value,
        Truth::Infeasible => INFINITY,
        Truth::Unbounded => -INFINITY,
    }
}

/// The best over all values of the integers from the column `first` on, and its point.
fn enumerate(problem: &Problem, mut point: Vec<f64>, first: usize) -> (Truth, Vec<f64>) {
    let is_listed =
        |&at: &usize| problem.columns[at].is_integer || problem.columns[at].lower == problem.columns[at].upper;
    let Some(at) = (first..point.len()).find(is_listed) else { return (solve_continuous(problem, &mut point), point) };
    let column = problem.columns[at];
    let outcomes = (0..=(column.upper - column.lower) as u32).map(|step| {
        point[at] = column.lower + f64::from(step);
        enumerate(problem, point.clone(), at + 1)
    });
    outcomes.min_by(|a, b| level(a.0).total_cmp(&level(b.0))).unwrap()
}

/// The exact truth, unless it is sensitive to the data. To test that, every term is raised at the optimum by some
/// thousands of ulps, and then lowered. Unlike a sum over duals, this sees changes of basis and of verdict too.
/// `start` only saves pivots, and may be empty.
pub fn truth(draw: &mut Draw, problem: &Problem, start: &[f64]) -> Option<Truth> {
    const NUDGE: f64 = 1e-12;
    if !problem.is_in_range() {
        return None;
    }
    let mut start = start.to_vec();
    start.resize(problem.columns.len(), 0.0);
    let (truth, point) = enumerate(problem, start, 0);
    let is_steady = |direction: f64| {
        let mut nudged = problem.clone();
        let rows = nudged.rows.iter_mut().map(|row| (&mut row.form, row.is_equality));
        for (form, is_equality) in rows.chain([(&mut nudged.cost, false)]) {
            let step = NUDGE * if is_equality { draw.sign() } else { direction };
            form.constant += step * draw.between(0.5, 1.5) * form.constant.abs();
            for (at, slope) in &mut form.terms {
                *slope += step * draw.between(0.5, 1.5) * slope.abs() * if point[*at] < 0.0 { -1.0 } else { 1.0 };
            }
        }
        match (truth, enumerate(&nudged, point.clone(), 0).0) {
            (Truth::Optimum(a), Truth::Optimum(b)) => (a - b).abs() <= NUDGE * CANCELLATION * scale(a),
            (a, b) => a == b,
        }
    };
    [1.0, -1.0].into_iter().all(is_steady).then_some(truth)
}
