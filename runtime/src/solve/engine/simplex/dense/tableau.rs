//! Rows and columns of the tableau, the pivot, and the vectors that a basis implies.

use super::kernel::clean;
use super::row::{complete, shortfalls, subtract_rows};
use super::{Dense, FAR, Place, Scratch, typical};
use crate::solve::vector::{add_scaled, largest};
use crate::tolerance::{DEPENDENT, NOISE};

impl Dense {
    /// How the basic variable moves with the tight rows' activities, into `scratch.kernel_row`.
    pub(super) fn kernel_row(&mut self, basic: usize) {
        let Scratch { kernel_row, input, .. } = &mut self.scratch;
        match basic.checked_sub(self.cost.len()) {
            None => self.kernel.row(self.position[basic] as usize).clone_into(kernel_row),
            Some(row) => {
                self.kernel.zero(input);
                self.rows[row].for_each(|j, value| {
                    if self.place[j] == Place::Basic {
                        input[self.position[j] as usize] = value;
                    }
                });
                self.work += self.kernel.combine(input, kernel_row) as u64;
            }
        }
    }

    /// How the basic variable moves with each other one, into `scratch.row`. Its own entry is -1, so the row times
    /// the values is zero at every point, however poor the inverse. Returns whether the inverse served well, which
    /// shows in the entries of the other basic variables.
    pub(super) fn tableau_row(&mut self, basic: usize) -> bool {
        self.kernel_row(basic);
        let variables = self.variables();
        let Scratch { row, kernel_row, .. } = &mut self.scratch;
        let size = clean(kernel_row);
        row.clear();
        row.resize(self.value.len(), 0.0);
        if let Some(own) = basic.checked_sub(variables) {
            self.rows[own].add_to(row, 1.0);
            row[basic] = -1.0;
        }
        subtract_rows(row, &self.rows, &self.kernel.rows, kernel_row);
        self.kernel.rows.iter().zip(&*kernel_row).for_each(|(&tight, &rate)| row[variables + tight] = rate);
        let allowed = 10.0 * DEPENDENT * (1.0 + size);
        self.age == 0 || self.kernel.columns.iter().all(|&j| (row[j] + f64::from(j == basic)).abs() <= allowed)
    }

    /// How the kernel's columns move with a variable that is not basic, into `scratch.kernel_column`.
    fn kernel_column(&mut self, entering: usize) {
        let Scratch { kernel_column, input, support, .. } = &mut self.scratch;
        self.kernel.zero(input);
        if entering < self.cost.len() {
            input.iter_mut().zip(&self.kernel.rows).for_each(|(input, &row)| *input = -self.rows[row].get(entering));
        } else {
            input[self.position[entering] as usize] = 1.0;
        }
        self.work += self.kernel.times(input, kernel_column, support) as u64;
        clean(kernel_column);
    }

    /// The same, spread into `scratch.column`. The entries of the basic rows are left to the caller.
    pub(super) fn start_column(&mut self, entering: usize) {
        self.kernel_column(entering);
        let Scratch { column, kernel_column, .. } = &mut self.scratch;
        column.clear();
        column.resize(self.value.len(), 0.0);
        self.kernel.columns.iter().zip(&*kernel_column).for_each(|(&j, &rate)| column[j] = rate);
        column[entering] = 1.0;
    }

    /// Swaps the two in the basis, given the leaving one's row and the entering one's column.
    pub(super) fn pivot(&mut self, leaving: usize, entering: usize, place: Place) {
        let Scratch { row, kernel_row, kernel_column, support, .. } = &mut self.scratch;
        let (kernel, variables, pivot) = (&mut self.kernel, self.cost.len(), row[entering]);
        self.work += kernel.eliminate(kernel_column, kernel_row, pivot, support) as u64;
        let (from, to) = (self.position[leaving] as usize, self.position[entering] as usize);
        match (leaving.checked_sub(variables), entering < variables) {
            (None, true) => {
                kernel.set_row(from, -1.0 / pivot, kernel_row);
                kernel.columns[from] = entering;
                self.position[entering] = from as u32;
            }
            (Some(tight), false) => {
                kernel.set_column(to, 1.0 / pivot, kernel_column);
                kernel.rows[to] = tight;
                self.position[leaving] = to as u32;
            }
            (Some(tight), true) => {
                let last = kernel.order();
                kernel.grow(entering, tight);
                kernel.set_row(last, -1.0 / pivot, kernel_row);
                kernel.set_column(last, 1.0 / pivot, kernel_column);
                kernel.set(last, last, 1.0 / pivot);
                (self.position[entering], self.position[leaving]) = (last as u32, last as u32);
            }
            (None, false) => {
                kernel.shrink(from, to);
                kernel.columns.get(from).into_iter().for_each(|&j| self.position[j] = from as u32);
                kernel.rows.get(to).into_iter().for_each(|&row| self.position[variables + row] = to as u32);
            }
        }
        self.place[entering] = Place::Basic;
        self.place[leaving] = if self.lower[leaving] >= self.upper[leaving] { Place::Fixed } else { place };
        self.age += 1;
        (self.values_fresh, self.duals_fresh) = (false, false);
    }

    /// Updates the reduced costs for the pivot that is about to be made.
    pub(super) fn price_out(&mut self, leaving: usize, entering: usize) {
        let step = self.reduced[entering] / self.scratch.row[entering];
        add_scaled(&mut self.reduced, -step, &self.scratch.row);
        (self.reduced[entering], self.reduced[leaving]) = (0.0, step);
    }

    /// Pivots towards the wanted basis, as far as it is regular.
    pub(super) fn move_to(&mut self, wanted: &[Place]) {
        let differ = |basic: bool| {
            let differs = |&j: &usize| (self.place[j] == Place::Basic) == basic && (wanted[j] == Place::Basic) != basic;
            (0..wanted.len()).filter(differs).collect::<Vec<usize>>()
        };
        let (mut leaving, mut entering) = (differ(true), differ(false));
        // Short rows first keep the inverse sparse for longest.
        leaving.sort_by_key(|&j| j.checked_sub(self.variables()).map_or(0, |row| self.rows[row].weight()));
        let age = self.age;
        for basic in leaving {
            self.tableau_row(basic);
            self.work += (self.rows_weight / 4 + self.value.len()) as u64;
            let size = |at: usize| self.scratch.row[entering[at]].abs();
            let best = (0..entering.len()).max_by(|&a, &b| size(a).total_cmp(&size(b)));
            if let Some(at) =
                best.filter(|&at| size(at) > 10.0 * DEPENDENT * largest(&self.scratch.kernel_row).max(0.01))
            {
                let entering = entering.swap_remove(at);
                self.kernel_column(entering);
                self.pivot(basic, entering, wanted[basic]);
            }
        }
        if self.age != age {
            self.edge.fill(f64::NAN);
        }
        for (place, &wanted) in self.place.iter_mut().zip(wanted).filter(|pair| *pair.0 != Place::Basic) {
            *place = if wanted == Place::Basic { Place::Between } else { wanted };
        }
    }

    /// Goes back to the basis of all rows.
    pub fn restart(&mut self) {
        let variables = self.variables();
        self.kernel.clear();
        self.place[..variables].fill(Place::Between);
        self.place[variables..].fill(Place::Basic);
        self.value.fill(0.0);
        self.edge.fill(f64::NAN);
        (self.age, self.values_fresh, self.duals_fresh) = (0, false, false);
    }

    /// Computes the inverse anew, and the values with it. The reduced costs are left as they are.
    pub(super) fn reinvert(&mut self) {
        let (wanted, edge, value) = (self.place.clone(), self.edge.clone(), self.value.clone());
        self.restart();
        self.move_to(&wanted);
        if self.place == wanted {
            self.edge = edge;
        }
        self.value = value.into_iter().map(|value| if value.is_finite() { value } else { 0.0 }).collect();
        self.age = 0;
        self.refresh_values();
    }

    /// Puts each variable that is not basic on a bound that exists.
    fn seat(&mut self) {
        for (j, place) in self.place.iter_mut().enumerate().filter(|pair| *pair.1 != Place::Basic) {
            let (lower, upper, value) = (self.lower[j], self.upper[j], self.value[j]);
            (*place, self.value[j]) = match *place {
                _ if lower >= upper => (Place::Fixed, lower),
                Place::Lower if lower > -FAR || lower == value => (Place::Lower, lower),
                Place::Upper if upper < FAR || upper == value => (Place::Upper, upper),
                _ if lower > -FAR && (value - lower <= upper - value || upper >= FAR) => (Place::Lower, lower),
                _ if upper < FAR => (Place::Upper, upper),
                _ => (Place::Between, 0.0),
            };
        }
    }

    /// Moves the basic variables so that the tight rows hold again. Returns the residual from before.
    pub(super) fn correct_values(&mut self, negligible: f64) -> f64 {
        let Scratch { input, output, support, .. } = &mut self.scratch;
        self.kernel.zero(input);
        shortfalls(&self.rows, &self.kernel.rows, &self.value, input);
        let residual = largest(input);
        if residual > negligible {
            self.work += self.kernel.times(input, output, support) as u64;
            self.kernel.columns.iter().zip(&*output).for_each(|(&j, step)| self.value[j] += step);
        }
        residual
    }

    /// By iterative refinement. Returns whether that converged.
    fn refresh_values(&mut self) -> bool {
        self.seat();
        let converged = (0..4).any(|_| {
            let negligible = NOISE * self.kernel.columns.iter().fold(1.0, |most, &j| self.value[j].abs().max(most));
            self.correct_values(negligible) <= negligible
        });
        complete(&self.rows, &self.place, &mut self.value);
        self.work += (2 * self.rows_weight + 4 * self.value.len()) as u64;
        self.values_fresh = true;
        converged
    }

    /// By iterative refinement. Returns whether that converged.
    pub(super) fn refresh_duals(&mut self) -> bool {
        let variables = self.variables();
        self.cost_size = typical(&self.cost);
        self.reduced[..variables].copy_from_slice(&self.cost);
        self.reduced[variables..].fill(0.0);
        self.duals_fresh = true;
        self.work += (self.rows_weight + 3 * self.value.len()) as u64;
        let Scratch { input, output, .. } = &mut self.scratch;
        let mut size = self.cost_size;
        (0..4).any(|_| {
            input.clear();
            input.extend(self.kernel.columns.iter().map(|&j| self.reduced[j]));
            if largest(input) <= NOISE * size {
                return true;
            }
            self.work += self.kernel.combine(input, output) as u64;
            size = size.max(clean(output));
            subtract_rows(&mut self.reduced, &self.rows, &self.kernel.rows, output);
            self.kernel.rows.iter().zip(&*output).for_each(|(&row, dual)| self.reduced[variables + row] += dual);
            false
        })
    }

    /// Computes the values and reduced costs from the data.
    pub(super) fn refresh(&mut self) {
        let converged = (self.values_fresh || self.refresh_values()) & (self.duals_fresh || self.refresh_duals());
        if !converged && self.age > 0 {
            self.reinvert();
            self.refresh_duals();
        }
    }
}
