//! The continuous relaxation of a node: the problem's rows, and the cuts and lazy rows that are of use just now.
//!
//! Long inequalities of the problem are lazy too, where they are most of its entries. Each stays only while it is tight.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::cuts::{Cut, Source};
use super::domain::Domain;
use super::inequality::Inequality;
use super::problem::Problem;
use crate::error::Result;
use crate::options::Backend;
use crate::solve::engine::{Budget, Trial};
use crate::solve::{Basis, Cone, Control, Estimate, Live, Program, certify};
use crate::tolerance::{CUT, NEARLY_WHOLE};

/// From this many entries on, a row is long.
const LONG: usize = 12;

/// A row that can leave again.
#[derive(Clone)]
struct Guest {
    cut: Arc<Cut>,
    /// The solves since it was last tight.
    idle: u32,
}

#[derive(Clone)]
pub(super) struct Relaxation {
    problem: Arc<Problem>,
    live: Live,
    /// They follow the rows that always stay.
    guests: Vec<Guest>,
    long_rows: Arc<[Arc<Cut>]>,
    other_work: u64,
}

/// Where a solve ended, in terms that hold for any thread's rows.
pub(super) struct Start {
    /// Without the guests.
    basis: Basis,
    tight: Vec<Arc<Cut>>,
}

impl Start {
    pub fn bytes(&self) -> usize {
        self.basis.bytes() + self.tight.iter().map(|cut| 8 + cut.row.entries.len() / 4).sum::<usize>()
    }
}

impl Relaxation {
    pub fn new(problem: Arc<Problem>, backend: Backend) -> Self {
        let mut program = problem.program.clone();
        if !program.is_linear() || !matches!(backend, Backend::Auto | Backend::Simplex) {
            let live = Live::new(program, backend);
            return Self { problem, live, guests: Vec::new(), long_rows: Arc::default(), other_work: 0 };
        }
        let is_long = |(cone, rows): (Cone, std::ops::Range<usize>)| {
            cone != Cone::Zero(1) && program.row(rows.start).0.len() >= LONG
        };
        let is_long: Vec<bool> = program.blocks().map(is_long).collect();
        let long = (0..program.rows()).filter(|&row| is_long[row]);
        let mut long_rows: Vec<_> =
            long.map(|row| Cut::new(Inequality::of_row(&program, row), Source::Problem, &problem)).collect();
        if long_rows.len() >= 50
            && 2 * long_rows.iter().map(|cut| cut.row.entries.len()).sum::<usize>() > program.nonzeros()
        {
            program.retain_rows(|row| !is_long[row]);
        } else {
            long_rows.clear();
        }
        let mut live = Live::with_units(program, &problem.scales);
        live.simplex().into_iter().for_each(|simplex| simplex.make_sparse());
        Self { problem, live, guests: Vec::new(), long_rows: long_rows.into(), other_work: 0 }
    }

    pub fn program(&self) -> &Program {
        self.live.program()
    }

    pub fn work(&self) -> u64 {
        self.other_work + self.live.work()
    }

    /// Whether it has a simplex method of our own, which probes and dives need.
    pub fn is_warm(&mut self) -> bool {
        self.live.simplex().is_some()
    }

    fn stayers(&self) -> usize {
        self.program().rows() - self.guests.len()
    }

    /// Whether each row is a cut, which the problem does without.
    pub fn are_cuts(&self) -> Vec<bool> {
        std::iter::repeat_n(false, self.stayers())
            .chain(self.guests.iter().map(|guest| guest.cut.source == Source::Separator))
            .collect()
    }

    pub fn add(&mut self, cut: Arc<Cut>) {
        self.live.add_nonnegative(cut.row.entries.iter().copied(), cut.row.constant);
        self.guests.push(Guest { cut, idle: 0 });
    }

    /// Adds lazy rows that `x` fails, and says whether there were any. Tangents count from this share of their terms.
    pub fn enforce(&mut self, x: &[f64], share: f64) -> bool {
        let present: FxHashSet<_> =
            self.guests.iter().filter(|guest| guest.cut.source == Source::Problem).map(Guest::key).collect();
        let is_absent = |cut: &&Arc<Cut>| !present.contains(&Arc::as_ptr(cut));
        let depths = self.long_rows.iter().filter(is_absent).map(|cut| (cut.depth(x), cut.clone()));
        let mut failed: Vec<_> = depths.filter(|failed| failed.0 > CUT).collect();
        failed.sort_by(|a, b| b.0.total_cmp(&a.0));
        failed.truncate(50 + self.long_rows.len() / 10);
        let tangents = self.problem.lineage.lazy_rows(x, share).into_iter();
        let tangents = tangents.map(|row| Cut::new(row, Source::Lazy, &self.problem)).map(|cut| (cut.depth(x), cut));
        failed.extend(tangents.filter(|tangent| tangent.0 > 0.1 * NEARLY_WHOLE));
        self.other_work +=
            (self.long_rows.iter().map(|cut| cut.row.entries.len()).sum::<usize>() + 500 * failed.len()) as u64;
        failed.into_iter().map(|failed| self.add(failed.1)).count() > 0
    }

    /// Adds every long row, and says whether there are any.
    pub fn complete(&mut self) -> bool {
        self.long_rows.clone().iter().map(|cut| self.add(cut.clone())).count() > 0
    }

    /// Counts a solve for each guest, and sends away those that have been slack for more than `patience`.
    pub fn thin(&mut self, patience: u32) {
        let stayers = self.stayers();
        for (row, guest) in (stayers..).zip(&mut self.guests) {
            guest.idle = if self.live.is_tight(row) { 0 } else { guest.idle + 1 };
        }
        let idle = self.guests.iter().filter(|guest| guest.idle > patience).count();
        // Any change of the rows costs a factorization.
        if self.guests.iter().any(|guest| guest.idle > 2 * patience) || idle > 5 + self.guests.len() / 5 {
            let own = self.guests.iter().map(|guest| guest.idle <= patience);
            self.live.retain_rows(std::iter::repeat_n(true, stayers).chain(own).collect());
            self.guests.retain(|guest| guest.idle <= patience);
        }
    }

    /// The rows that the problem lacks.
    pub fn cuts(&self) -> impl Iterator<Item = &Arc<Cut>> {
        self.guests.iter().map(|guest| &guest.cut).filter(|cut| cut.source != Source::Problem)
    }

    pub fn start(&self) -> Option<Start> {
        let basis = self.live.basis()?.with_rows(self.program().variables() + self.stayers(), std::iter::empty());
        let tight = (self.stayers()..).zip(&self.guests).filter(|(row, _)| self.live.is_tight(*row));
        Some(Start { basis, tight: tight.map(|(_, guest)| guest.cut.clone()).collect() })
    }

    pub fn restore(&mut self, start: &Start) {
        let mut missing: FxHashSet<_> = start.tight.iter().map(Arc::as_ptr).collect();
        let mut are_tight: Vec<bool> = self.guests.iter().map(|guest| missing.remove(&guest.key())).collect();
        for cut in start.tight.iter().filter(|cut| missing.remove(&Arc::as_ptr(cut))) {
            self.add(cut.clone());
            are_tight.push(true);
        }
        self.live.restore(&start.basis.with_rows(self.program().variables() + self.stayers(), are_tight.into_iter()));
    }

    /// Takes over the bounds that have changed.
    pub fn follow(&mut self, domain: &mut Domain) {
        for j in domain.take_touched() {
            self.live.set_bounds(j, domain.bounds[j][0], domain.bounds[j][1]);
        }
    }

    pub fn estimate(&mut self, domain: &mut Domain, cutoff: f64, control: &Control) -> Result<Estimate> {
        self.follow(domain);
        self.other_work += 1000 + (2 * self.program().nonzeros() + 20 * self.program().variables()) as u64;
        self.live.estimate(cutoff, control)
    }

    fn budget(&self, cutoff: f64, pivots: usize) -> Budget {
        Budget { cutoff: cutoff - self.program().offset, pivots, ..Budget::UNLIMITED }
    }

    /// An optimum below the cutoff, with no proof.
    pub fn glance(&mut self, domain: &mut Domain, cutoff: f64, control: &Control) -> Option<Vec<f64>> {
        self.follow(domain);
        let budget = self.budget(cutoff, 500 + self.program().rows());
        self.other_work += 500 + 5 * self.program().variables() as u64;
        self.live.simplex()?.glance(budget, control)
    }

    /// With other bounds on one variable: the objective after a few pivots, unchecked, and a proven bound where that
    /// reaches the cutoff.
    pub fn try_range(
        &mut self,
        j: usize,
        ends: [f64; 2],
        cutoff: f64,
        pivots: usize,
        control: &Control,
    ) -> Option<[f64; 2]> {
        let budget = self.budget(cutoff, pivots);
        let Trial { objective, evidence } = self.live.simplex()?.try_bounds(j, ends, budget, control);
        let Some(evidence) = evidence else { return Some([objective + self.program().offset, f64::NEG_INFINITY]) };
        let mut program = self.program().clone();
        [program.lower[j], program.upper[j]] = ends;
        Some([cutoff, certify::quick_bound(&program, evidence)])
    }

    /// The weights of the rows that give a basic variable's row of the tableau.
    pub fn isolating(&mut self, j: usize) -> Option<Vec<(usize, f64)>> {
        self.live.simplex()?.isolating(j)
    }
}

impl Guest {
    fn key(&self) -> *const Cut {
        Arc::as_ptr(&self.cut)
    }
}
