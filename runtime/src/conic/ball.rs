//! The sets with closed forms: `|D (u - c)|_p <= r` for a diagonal `D`, cut by bounds that hold `c`.
//! A budget on `u >= 0` is the case `p = 1` with `c` at the lower bounds.

use crate::ir::{Draft, Function, Id, Interval, Row, Terms};

#[derive(Clone, Debug)]
pub(crate) struct Ball {
    /// At least 1, and finite.
    pub p: f64,
    pub radius: f64,
    pub center: Vec<f64>,
    /// The diagonal of `D`; positive.
    pub weights: Vec<f64>,
}

impl Ball {
    /// Reads the row as a sum over the coordinates of `(weight |u - center|)^p`, however it was written.
    pub(super) fn recognize(draft: &Draft, ids: &[Id], bounds: &[Interval], row: Row<'_>) -> Option<Self> {
        if row.is_equality() {
            return None;
        }
        // For each coordinate: the power, the factor on it, and the center.
        let mut powers: Vec<Option<(f64, f64, f64)>> = vec![None; ids.len()];
        let (mut slopes, mut room) = (vec![0.0; ids.len()], -row.terms.constant());
        let mut put = |id: Id, power: f64, factor: f64, center: f64| {
            let slot = &mut powers[ids.binary_search(&id).ok()?];
            (factor > 0.0 && slot.replace((power, factor, center)).is_none()).then_some(())
        };
        for term in row.terms.varying() {
            match (term.factors(), term.monomial.single().and_then(|id| draft.atom(id))) {
                (&[id], None) => slopes[ids.binary_search(&id).ok()?] = term.coefficient,
                (&[a, b], _) if a == b => put(a, 2.0, term.coefficient, 0.0)?,
                (_, Some(atom)) => {
                    let (power, factor) = match atom.function {
                        Function::Abs | Function::Norm(1.0) => (1.0, term.coefficient),
                        Function::SumSquares => (2.0, term.coefficient),
                        Function::Norm(p) if p.is_finite() && row.terms.varying().len() == 1 => {
                            room =
                                (term.coefficient > 0.0 && room >= 0.0).then(|| (room / term.coefficient).powf(p))?;
                            (p, 1.0)
                        }
                        _ => return None,
                    };
                    for argument in atom.arguments.iter().filter(|argument| !argument.is_empty()) {
                        let (slope, id) = argument.as_single()?;
                        put(id, power, factor * slope.abs().powf(power), -argument.constant() / slope)?;
                    }
                }
                _ => return None,
            }
        }
        let mut ball = Self { p: f64::NAN, radius: 0.0, center: Vec::new(), weights: Vec::new() };
        for ((power, slope), bounds) in powers.into_iter().zip(slopes).zip(bounds) {
            let (p, factor, center) = match power {
                Some(power) if slope == 0.0 => power,
                Some((2.0, factor, 0.0)) => {
                    room += 0.25 * slope * slope / factor;
                    (2.0, factor, -0.5 * slope / factor)
                }
                None => {
                    let end = if slope > 0.0 { bounds.lower } else { bounds.upper };
                    room -= slope * end;
                    (1.0, slope.abs(), end)
                }
                _ => return None,
            };
            let is_alike = ball.p.is_nan() || ball.p == p;
            if !(is_alike && factor.is_normal() && center.is_finite() && bounds.nearest(center) == center) {
                return None;
            }
            ball.p = p;
            ball.center.push(center + 0.0);
            ball.weights.push(factor.powf(1.0 / p));
        }
        (room == 0.0 || (room > 0.0 && room.is_normal())).then(|| Self { radius: room.powf(1.0 / ball.p), ..ball })
    }

    /// The power of the dual norm.
    pub fn dual_power(&self) -> f64 {
        if self.p == 1.0 { f64::INFINITY } else { self.p / (self.p - 1.0) }
    }

    /// Where the norm alone lets a coordinate lie.
    pub fn reach(&self, index: usize) -> Interval {
        let reach = self.radius / self.weights[index];
        Interval::new(self.center[index] - reach, self.center[index] + reach)
    }

    /// How much of the radius a coordinate can take up in the direction of `sign` before it meets its bound.
    pub fn cap(&self, index: usize, sign: f64, bounds: Interval) -> f64 {
        let center = self.center[index];
        self.weights[index] * if sign > 0.0 { bounds.upper - center } else { center - bounds.lower }
    }

    /// Whether no bound cuts the ball.
    pub fn is_whole(&self, bounds: &[Interval]) -> bool {
        bounds
            .iter()
            .enumerate()
            .all(|(at, &bounds)| self.cap(at, 1.0, bounds).min(self.cap(at, -1.0, bounds)) >= self.radius)
    }

    pub fn middle(&self, bounds: &[Interval]) -> Vec<f64> {
        let share = self.radius / (bounds.len() as f64).powf(1.0 / self.p);
        let middle = |(at, &bounds): (usize, &Interval)| {
            let (up, down) = (self.cap(at, 1.0, bounds).min(share), self.cap(at, -1.0, bounds).min(share));
            self.center[at] + 0.5 * (up - down) / self.weights[at]
        };
        bounds.iter().enumerate().map(middle).collect()
    }

    /// Fills the radius greedily for `p = 1`; else by Hölder's equality, holding at their bounds those that pass them.
    pub fn maximize(&self, slopes: &[f64], bounds: &[Interval]) -> Vec<f64> {
        let gain = |at: usize| slopes[at].abs() / self.weights[at];
        let cap = |at: usize| self.cap(at, slopes[at], bounds[at]);
        let mut open: Vec<usize> = (0..slopes.len()).filter(|&at| slopes[at] != 0.0).collect();
        let mut taken = vec![0.0; slopes.len()];
        if self.p == 1.0 {
            open.sort_by(|&a, &b| gain(b).total_cmp(&gain(a)));
            let mut left = self.radius;
            for at in open {
                taken[at] = cap(at).min(left);
                left -= taken[at];
            }
        } else if self.radius > 0.0 {
            let mut left: f64 = 1.0;
            loop {
                let best = open.iter().map(|&at| gain(at)).fold(0.0, f64::max);
                open.iter().for_each(|&at| taken[at] = (gain(at) / best).powf(1.0 / (self.p - 1.0)));
                let total: f64 = open.iter().map(|&at| taken[at].powf(self.p)).sum();
                let (scale, before) = (self.radius * (left.max(0.0) / total).powf(1.0 / self.p), open.len());
                open.retain(|&at| {
                    let is_held = scale * taken[at] > cap(at);
                    taken[at] = cap(at).min(scale * taken[at]);
                    left -= if is_held { (cap(at) / self.radius).powf(self.p) } else { 0.0 };
                    !is_held
                });
                if open.len() == before {
                    break;
                }
            }
        }
        let place = |at: usize| bounds[at].nearest(self.center[at] + taken[at].copysign(slopes[at]) / self.weights[at]);
        (0..slopes.len()).map(place).collect()
    }
}
