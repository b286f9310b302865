//! What fixing one integer variable is known to do to the others.

use super::domain::Range;
use crate::solve::{Cone, Program};

/// A bound of `slope * x[by] + constant` on another variable, where `by` is an integer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub by: usize,
    pub slope: f64,
    pub constant: f64,
}

impl Link {
    pub fn at(&self, x: &[f64]) -> f64 {
        self.slope * x[self.by] + self.constant
    }
}

/// That the binary variable `j` has the value `v`, numbered `2 j + v`.
pub(super) type Literal = usize;

#[derive(Default)]
pub(super) struct Implications {
    /// The lower and the upper links of each variable that is not binary.
    pub links: Vec<[Vec<Link>; 2]>,
    /// For each literal, those that cannot hold with it, in rising order.
    pub conflicts: Vec<Vec<u32>>,
}

impl Implications {
    /// From the rows in two variables, and from the ranges that probing found each literal to imply.
    pub fn new(program: &Program, probed: impl Iterator<Item = (Literal, Range)>) -> Self {
        let count = program.variables();
        let (mut links, mut conflicts) = (vec![[Vec::new(), Vec::new()]; count], vec![Vec::new(); 2 * count]);
        let is_binary = |j: usize| program.integer[j] && (program.lower[j], program.upper[j]) == (0.0, 1.0);
        for (cone, row) in program.blocks().filter(|block| block.0.is_linear()).map(|(cone, rows)| (cone, rows.start)) {
            let (&[first, second], &[a, b]) = program.row(row) else { continue };
            for (j, own, by, other) in
                [(first as usize, a, second as usize, b), (second as usize, b, first as usize, a)]
            {
                let link = Link { by, slope: -other / own, constant: -program.constants[row] / own };
                if program.integer[by] && !program.integer[j] && cone != Cone::Zero(1) {
                    links[j][usize::from(own < 0.0)].push(link);
                }
            }
        }
        for (literal, (j, ends)) in probed.filter(|(literal, _)| is_binary(literal / 2)) {
            if is_binary(j) && ends[0] == ends[1] {
                let other = 2 * j + usize::from(ends[0] == 0.0);
                conflicts[literal].push(other as u32);
                conflicts[other].push(literal as u32);
            }
            for (end, own) in [program.lower[j], program.upper[j]].into_iter().enumerate().filter(|_| !is_binary(j)) {
                if own.is_finite() && (ends[end] - own) * [1.0, -1.0][end] > 0.0 {
                    let [at_zero, at_one] = if literal % 2 == 1 { [own, ends[end]] } else { [ends[end], own] };
                    links[j][end].push(Link { by: literal / 2, slope: at_one - at_zero, constant: at_zero });
                }
            }
        }
        for others in &mut conflicts {
            others.sort_unstable();
            others.dedup();
        }
        Self { links, conflicts }
    }
}
