//! HiGHS's C interface, made safe. This is the only unsafe code in the crate.
//!
//! Every call is sound for the same two reasons: the pointer is that of a live instance, held exclusively; and each array
//! has the length that HiGHS reads or writes, which comes from HiGHS's own counts. HiGHS checks indices and values itself.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{NonNull, null, null_mut};

use highs_sys::*;

use crate::solve::{Cone, Program};

/// Says whether to stop, given whether a search has a point. HiGHS may call it on any of its threads.
pub(super) type Interrupt<'a> = &'a (dyn Fn(bool) -> bool + Sync);

pub(super) struct Instance(NonNull<c_void>);

// SAFETY: an instance holds nothing of the thread that made it. Each run takes the workers of the thread that calls it.
unsafe impl Send for Instance {}
// SAFETY: no method takes `&self`.
unsafe impl Sync for Instance {}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: it came from `Highs_create`, and is not used again.
        unsafe { Highs_destroy(self.raw()) }
    }
}

fn done(status: HighsInt) -> Option<()> {
    (status != STATUS_ERROR).then_some(())
}

fn int(count: usize) -> Option<HighsInt> {
    count.try_into().ok()
}

unsafe extern "C" fn poll(
    kind: c_int,
    _: *const c_char,
    state: *const HighsCallbackDataOut,
    reply: *mut HighsCallbackDataIn,
    interrupt: *mut c_void,
) {
    // SAFETY: `interrupt` is null or the one that `watched` keeps alive. HiGHS passes its own two structures, which it
    // fills only in part, so no reference to either is made, and the bound is read only where a search has set it.
    unsafe {
        let Some(interrupt) = interrupt.cast::<Interrupt<'_>>().as_ref() else { return };
        let has_point = kind == kHighsCallbackMipInterrupt && (*state).mip_primal_bound.is_finite();
        (*reply).user_interrupt = interrupt(has_point).into();
    }
}

/// Each method that can fail gives `None` where HiGHS reports an error.
impl Instance {
    /// With no program, and silent.
    pub fn new() -> Option<Self> {
        // SAFETY: it takes nothing.
        let mut instance = Self(NonNull::new(unsafe { Highs_create() })?);
        // SAFETY: the name ends in a zero.
        done(unsafe { Highs_setBoolOptionValue(instance.raw(), c"output_flag".as_ptr(), 0) })?;
        Some(instance)
    }

    fn raw(&mut self) -> *mut c_void {
        self.0.as_ptr()
    }

    /// The numbers of variables and of rows.
    pub fn shape(&mut self) -> (usize, usize) {
        // SAFETY: they take only the instance.
        unsafe { (Highs_getNumCol(self.raw()) as usize, Highs_getNumRow(self.raw()) as usize) }
    }

    pub fn set_number(&mut self, option: &CStr, value: f64) -> Option<()> {
        // SAFETY: the name ends in a zero.
        done(unsafe { Highs_setDoubleOptionValue(self.raw(), option.as_ptr(), value) })
    }

    /// A count beyond HiGHS's integers becomes the largest of them.
    pub fn set_count(&mut self, option: &CStr, value: usize) -> Option<()> {
        // SAFETY: the name ends in a zero.
        done(unsafe { Highs_setIntOptionValue(self.raw(), option.as_ptr(), int(value).unwrap_or(HighsInt::MAX)) })
    }

    pub fn set_text(&mut self, option: &CStr, value: &CStr) -> Option<()> {
        // SAFETY: both end in a zero.
        done(unsafe { Highs_setStringOptionValue(self.raw(), option.as_ptr(), value.as_ptr()) })
    }

    /// Takes a linear program, with its integrality.
    pub fn pass(&mut self, program: &Program) -> Option<()> {
        let (mut starts, mut columns, mut values, mut sides, mut tops) = (vec![], vec![], vec![], vec![], vec![]);
        for (cone, row) in program.blocks().map(|(cone, rows)| (cone, rows.start)) {
            starts.push(int(values.len())?);
            columns.extend(program.row(row).0.iter().map(|&j| j as HighsInt));
            values.extend_from_slice(program.row(row).1);
            sides.push(-program.constants[row]);
            tops.push(if cone == Cone::Zero(1) { -program.constants[row] } else { f64::INFINITY });
        }
        let kinds: Vec<HighsInt> = program.integer.iter().map(|&integer| integer.into()).collect();
        let Program { cost, lower, upper, .. } = program;
        let is_inside = |&j: &HighsInt| (0..cost.len()).contains(&(j as usize));
        ([lower.len(), upper.len(), kinds.len()] == [cost.len(); 3] && columns.iter().all(is_inside)).then_some(())?;
        // SAFETY: four arrays have an entry for each variable, three for each row, and two for each nonzero.
        done(unsafe {
            Highs_passMip(
                self.raw(),
                int(cost.len())?,
                int(sides.len())?,
                int(values.len())?,
                MATRIX_FORMAT_ROW_WISE,
                OBJECTIVE_SENSE_MINIMIZE,
                program.offset,
                cost.as_ptr(),
                lower.as_ptr(),
                upper.as_ptr(),
                sides.as_ptr(),
                tops.as_ptr(),
                starts.as_ptr(),
                columns.as_ptr(),
                values.as_ptr(),
                if program.has_integers() { kinds.as_ptr() } else { null() },
            )
        })
    }

    pub fn set_bounds(&mut self, j: usize, lower: f64, upper: f64) -> Option<()> {
        // SAFETY: it takes no array.
        done(unsafe { Highs_changeColBounds(self.raw(), int(j)?, lower, upper) })
    }

    pub fn set_sides(&mut self, row: usize, lower: f64, upper: f64) -> Option<()> {
        // SAFETY: it takes no array.
        done(unsafe { Highs_changeRowBounds(self.raw(), int(row)?, lower, upper) })
    }

    pub fn set_costs(&mut self, costs: &[f64]) -> Option<()> {
        // SAFETY: the range, which includes its end, is that of the array.
        done(unsafe { Highs_changeColsCostByRange(self.raw(), 0, int(costs.len())? - 1, costs.as_ptr()) })
    }

    pub fn add_row(&mut self, entries: impl Iterator<Item = (usize, f64)>, lower: f64, upper: f64) -> Option<()> {
        let (columns, values): (Vec<_>, Vec<_>) = entries.map(|(j, value)| (j as HighsInt, value)).unzip();
        // SAFETY: both arrays have the length that is given.
        done(unsafe { Highs_addRow(self.raw(), lower, upper, int(values.len())?, columns.as_ptr(), values.as_ptr()) })
    }

    pub fn retain_rows(&mut self, keep: &[bool]) -> Option<()> {
        let mut mask: Vec<HighsInt> = keep.iter().map(|&keep| (!keep).into()).collect();
        (mask.len() == self.shape().1).then_some(())?;
        // SAFETY: the mask has an entry for each row.
        done(unsafe { Highs_deleteRowsByMask(self.raw(), mask.as_mut_ptr()) })
    }

    /// The status of each variable, and then of each row.
    pub fn basis(&mut self) -> Option<Vec<HighsInt>> {
        // Without a valid basis, HiGHS's own arrays may be of any length.
        (self.count(c"basis_validity")? == kHighsBasisValidityValid).then_some(())?;
        let (variables, rows) = self.shape();
        let mut statuses = vec![0; variables + rows];
        let (of_variables, of_rows) = statuses.split_at_mut(variables);
        // SAFETY: the parts have an entry for each variable and each row, as a valid basis does.
        done(unsafe { Highs_getBasis(self.raw(), of_variables.as_mut_ptr(), of_rows.as_mut_ptr()) })?;
        Some(statuses)
    }

    pub fn set_basis(&mut self, statuses: &[HighsInt]) -> Option<()> {
        let (variables, rows) = self.shape();
        let (of_variables, of_rows) = statuses.split_at_checked(variables).filter(|parts| parts.1.len() == rows)?;
        // SAFETY: the parts have an entry for each variable and each row.
        done(unsafe { Highs_setBasis(self.raw(), of_variables.as_ptr(), of_rows.as_ptr()) })
    }

    /// Gives the search a point to start from.
    pub fn set_start(&mut self, x: &[f64]) -> Option<()> {
        (x.len() == self.shape().0).then_some(())?;
        // SAFETY: the point has an entry for each variable, and the other arrays may be null.
        done(unsafe { Highs_setSolution(self.raw(), x.as_ptr(), null(), null(), null()) })
    }

    /// Makes a call that may solve, with HiGHS asking `interrupt` as it goes.
    fn watched(&mut self, interrupt: Interrupt<'_>, call: impl FnOnce(*mut c_void) -> HighsInt) -> Option<()> {
        // SAFETY: `interrupt` outlives the call, and HiGHS is made to forget it before this returns. The calls are
        // HiGHS's own, so none unwinds past that.
        unsafe {
            Highs_setCallback(self.raw(), Some(poll), (&raw const interrupt).cast_mut().cast());
            for kind in [kHighsCallbackSimplexInterrupt, kHighsCallbackIpmInterrupt, kHighsCallbackMipInterrupt] {
                Highs_startCallback(self.raw(), kind);
            }
            let status = call(self.raw());
            Highs_setCallback(self.raw(), Some(poll), null_mut());
            done(status)
        }
    }

    /// Solves, and gives the model's status.
    pub fn run(&mut self, seconds: f64, interrupt: Interrupt<'_>) -> Option<HighsInt> {
        // SAFETY: all three take only the instance.
        unsafe {
            // The limit is on the time of all runs together.
            let spent = Highs_getRunTime(self.raw());
            self.set_number(c"time_limit", spent + seconds)?;
            self.watched(interrupt, |raw| Highs_run(raw))?;
            Some(Highs_getModelStatus(self.raw()))
        }
    }

    /// The point and the rows' duals, right after a run. They are zero where it left none.
    pub fn solution(&mut self) -> Option<(Vec<f64>, Vec<f64>)> {
        let (variables, rows) = self.shape();
        let (mut x, mut duals) = (vec![0.0; variables], vec![0.0; rows]);
        let mut place = |name: &CStr, values: &mut [f64]| match self.count(name) {
            None | Some(SOLUTION_STATUS_NONE) => null_mut(),
            Some(_) => values.as_mut_ptr(),
        };
        let (of_x, of_duals) = (place(c"primal_solution_status", &mut x), place(c"dual_solution_status", &mut duals));
        if of_x.is_null() {
            return Some((x, duals));
        }
        // SAFETY: only vectors that HiGHS calls valid are asked for, and those have the program's lengths. Null is skipped.
        done(unsafe { Highs_getSolution(self.raw(), of_x, null_mut(), null_mut(), of_duals) })?;
        Some((x, duals))
    }

    /// Weights on the rows that show a conflict. HiGHS solves again if its presolve found that.
    pub fn dual_ray(&mut self, interrupt: Interrupt<'_>) -> Option<Vec<f64>> {
        let (mut has_ray, mut ray) = (0, vec![0.0; self.shape().1]);
        // SAFETY: the ray has an entry for each row. With no rows, HiGHS would pass on a flag that it never set.
        let call = |raw: *mut c_void| unsafe { Highs_getDualRay(raw, &raw mut has_ray, ray.as_mut_ptr()) };
        (self.shape().1 > 0).then(|| self.watched(interrupt, call))??;
        (has_ray != 0).then_some(ray)
    }

    /// A direction in which the objective falls without end.
    pub fn primal_ray(&mut self, interrupt: Interrupt<'_>) -> Option<Vec<f64>> {
        let (mut has_ray, mut ray) = (0, vec![0.0; self.shape().0]);
        // SAFETY: the ray has an entry for each variable. With no rows, HiGHS would pass on a flag that it never set.
        let call = |raw: *mut c_void| unsafe { Highs_getPrimalRay(raw, &raw mut has_ray, ray.as_mut_ptr()) };
        (self.shape().1 > 0).then(|| self.watched(interrupt, call))??;
        (has_ray != 0).then_some(ray)
    }

    /// A figure of the last run. There is none once the program has changed.
    pub fn count(&mut self, name: &CStr) -> Option<HighsInt> {
        let mut value = 0;
        // SAFETY: the name ends in a zero, and one number is written.
        (unsafe { Highs_getIntInfoValue(self.raw(), name.as_ptr(), &raw mut value) } == STATUS_OK).then_some(value)
    }

    /// The bound of the last search, if that got as far as a node or a point. A figure that was never set reads as zero.
    pub fn search_bound(&mut self) -> Option<f64> {
        let (mut nodes, mut bound) = (0, 0.0);
        // SAFETY: the names end in a zero, and each call writes one number.
        let statuses = unsafe {
            [
                Highs_getInt64InfoValue(self.raw(), c"mip_node_count".as_ptr(), &raw mut nodes),
                Highs_getDoubleInfoValue(self.raw(), c"mip_dual_bound".as_ptr(), &raw mut bound),
            ]
        };
        (statuses == [STATUS_OK; 2] && (nodes > 0 || (nodes == 0 && self.has_point()))).then_some(bound)
    }

    pub fn has_point(&mut self) -> bool {
        self.count(c"primal_solution_status") == Some(SOLUTION_STATUS_FEASIBLE)
    }
}
