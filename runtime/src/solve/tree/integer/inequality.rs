//! One linear inequality, as cuts and lazy rows are passed around.

use crate::solve::Program;

/// `entries . x + constant >= 0`, with distinct columns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inequality {
    pub entries: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Inequality {
    pub(super) fn of_row(program: &Program, row: usize) -> Self {
        Self { entries: program.entries(row).collect(), constant: program.constants[row] }
    }

    /// From entries in which columns may repeat.
    pub fn merged(entries: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Self {
        let mut program = Program::default();
        program.push_row(entries, constant);
        Self::of_row(&program, 0)
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        self.entries.iter().fold(self.constant, |sum, &(j, value)| sum + value * x[j])
    }

    /// Whether `x` fails it by more than this share of its terms.
    pub fn cuts_off(&self, x: &[f64], share: f64) -> bool {
        let (value, size) =
            (self.value(x), || self.entries.iter().map(|&(j, value)| (value * x[j]).abs()).sum::<f64>());
        value < 0.0 && -value > share * (size() + self.constant.abs())
    }
}
