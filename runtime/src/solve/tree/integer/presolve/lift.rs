//! The way between a program and what presolve made of it.

use rustc_hash::FxHashMap;

use super::super::inequality::Inequality;
use crate::tolerance::ROUNDING;

/// The variables that are left keep their values and their order.
pub(in super::super) struct Lift {
    /// The earlier number of each variable that is left.
    pub columns: Vec<usize>,
    places: Vec<Option<u32>>,
    /// The value of each fixed variable, and how far it may be off.
    fixed: Vec<f64>,
    haze: Vec<f64>,
    /// In the order of substitution, so each uses only variables that were still there.
    definitions: Vec<(usize, Inequality)>,
    defined_at: FxHashMap<usize, usize>,
}

impl Lift {
    /// A variable that has a definition counts as fixed.
    pub(super) fn new(bounds: &[[f64; 2]], haze: &[f64], definitions: Vec<(usize, Inequality)>) -> Self {
        let columns: Vec<usize> = (0..bounds.len()).filter(|&j| bounds[j][0] != bounds[j][1]).collect();
        let mut places = vec![None; bounds.len()];
        columns.iter().enumerate().for_each(|(place, &j)| places[j] = Some(place as u32));
        let defined_at = definitions.iter().enumerate().map(|(at, definition)| (definition.0, at)).collect();
        let fixed = bounds.iter().map(|ends| ends[0]).collect();
        Self { columns, places, fixed, haze: haze.to_vec(), definitions, defined_at }
    }

    /// The new number of a variable that is left.
    pub fn place(&self, j: usize) -> Option<usize> {
        self.places[j].map(|place| place as usize)
    }

    /// The earlier program's point.
    pub fn point(&self, x: &[f64]) -> Vec<f64> {
        let mut all = self.fixed.clone();
        self.columns.iter().zip(x).for_each(|(&j, &x)| all[j] = x);
        self.definitions.iter().rev().for_each(|(j, form)| all[*j] = form.value(&all));
        all
    }

    /// An inequality of the earlier program, in the variables that are left.
    pub fn lower(&self, row: &Inequality) -> Inequality {
        let (mut entries, mut constant, mut blur) = (Vec::with_capacity(row.entries.len()), row.constant, 0.0);
        // Definitions are opened in their order, so each only once.
        let (mut open, mut waiting) = (row.entries.clone(), std::collections::BTreeMap::<usize, f64>::new());
        loop {
            for (j, value) in open.drain(..) {
                if let Some(place) = self.place(j) {
                    entries.push((place, value));
                } else if let Some(&at) = self.defined_at.get(&j) {
                    *waiting.entry(at).or_default() += value;
                } else {
                    constant += value * self.fixed[j];
                    blur += value.abs() * (ROUNDING * self.fixed[j].abs() + self.haze[j]);
                }
            }
            let Some((at, factor)) = waiting.pop_first() else { return Inequality::merged(entries, constant + blur) };
            let (j, form) = &self.definitions[at];
            open.extend(form.entries.iter().map(|&(k, value)| (k, factor * value)));
            constant += factor * form.constant;
            blur += factor.abs() * (ROUNDING * form.constant.abs() + self.haze[*j]);
        }
    }
}
