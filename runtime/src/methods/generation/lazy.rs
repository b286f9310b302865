//! A linear master with integers, searched in one tree that gains its cuts on the way.
//!
//! Benders cuts need hundreds of rounds, and a fresh search for each would repeat the last one's work. Here each whole point
//! gets a round of local search, and counts only once that adds nothing. The cuts hold for all decisions, so the tree's bound is
//! one on the model. Its best point is a trial like any other, and is proven afterwards.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::Generation;
use super::master::Trial;
use crate::conic::Lowered;
use crate::error::{ErrorKind, Result};
use crate::ir::{Id, Interval, Model, Terms};
use crate::methods::step::{Findings, Found};
use crate::options::Stop;
use crate::solve::{
    Brancher, Cone, Control, Expansion, Ledger, Live, Point, Tree, gap as gap_of, gap_scale, reconciled,
};
use crate::tolerance::{NEARLY_WHOLE, NEGLIGIBLE, TINY};

/// The root takes cuts at fractional points until this many rounds in a row raise its bound by less than this share.
const STALL: (usize, f64) = (5, 5e-4);
/// The share of the way to the middle of their bounds that integers are moved for a cut.
const INWARDS: f64 = 1e-3;
/// After this long, this share of the time may go into proofs for points on the way.
const GRACE: Duration = Duration::from_secs(1);
const PROVING: f64 = 0.25;
/// How many nodes pass between two reports of the bound.
const STRIDE: u64 = 50;

struct Node {
    /// Of the integers.
    ranges: Vec<Interval>,
    /// The integer that was branched on, whether upwards, and how far that moved it.
    branch: Option<(usize, bool, f64)>,
}

struct Search<'a> {
    generation: &'a mut Generation,
    findings: &'a Findings,
    /// The run's own, with its gap, its threads and its reports.
    control: &'a Control,
    strictness: f64,
    /// The master as it was at the start, and how many of its rows `live` has by now.
    relaxed: Model,
    rows: usize,
    lowered: Lowered,
    live: Live,
    integers: Vec<usize>,
    /// For each integer and way: the rises of the bound for a unit move, summed, and their number.
    rises: Vec<[(f64, f64); 2]>,
    /// Whether the master has gained a row that is no cut.
    has_outgrown: bool,
    /// The time that proofs have taken.
    proving: Duration,
}

#[derive(Clone)]
struct Shared<'a, 'b>(&'a Mutex<Search<'b>>);

impl Brancher for Shared<'_, '_> {
    type Node = Node;
    type Answer = Vec<f64>;
    const NAME: &'static str = "Benders cuts";

    fn expand(&mut self, node: Node, bound: f64, best: &Ledger<Vec<f64>>, _: &Control) -> Result<Expansion<Node>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).expand(node, bound, best)
    }

    fn bytes(node: &Node) -> usize {
        size_of_val(&node.ranges[..]) + size_of::<Node>()
    }
}

impl Search<'_> {
    /// Gives `live` the master's new rows.
    fn catch_up(&mut self) {
        let (master, decisions) = (self.generation.master.draft(), &self.lowered.decisions);
        for row in
            (std::mem::replace(&mut self.rows, master.rows.len())..master.rows.len()).map(|at| master.rows.get(at))
        {
            let column = |id: Option<Id>| decisions.binary_search(&id?).ok();
            let entries =
                row.terms.varying().iter().map(|term| Some((column(term.monomial.single())?, -term.coefficient)));
            let cone = if row.is_equality() { Cone::Zero(1) } else { Cone::Nonnegative(1) };
            match entries.collect::<Option<Vec<_>>>() {
                Some(entries) => _ = self.live.add_row(entries, -row.terms.constant(), cone),
                None => self.has_outgrown = true,
            }
        }
    }

    fn place(&mut self, ranges: &[Interval]) {
        self.integers.iter().zip(ranges).for_each(|(&j, range)| self.live.set_bounds(j, range.lower, range.upper));
    }

    /// The best point of the master whose integers are those of `values`.
    fn with_integers(&mut self, values: &[f64]) -> Result<Option<Found>> {
        let fixed = |&j: &usize| Interval::point(values[self.lowered.decisions[j].index()]);
        self.place(&self.integers.iter().map(fixed).collect::<Vec<_>>());
        let point = self.live.solve(&self.control.inner())?.into_point();
        let found = |point: Point| {
            Found::new(
                &self.relaxed,
                self.lowered.values(&point.x),
                point.objective,
                f64::NEG_INFINITY,
                Stop::GapClosed,
            )
        };
        Ok(point.map(found))
    }

    /// Adds a cut just inside the bounds from a whole point. At the point itself many duals are optimal, and most of them say
    /// little about its neighbours (Magnanti and Wong, Accelerating Benders Decomposition, 1981).
    fn cut_beside(&mut self, values: &[f64]) -> Result<()> {
        let mut values = values.to_vec();
        for id in self.integers.iter().map(|&j| self.lowered.decisions[j]) {
            let middle = Some(self.relaxed[id].bounds.middle()).filter(|middle| middle.is_finite());
            values[id.index()] += INWARDS * middle.map_or(0.0, |middle| (middle - values[id.index()]).clamp(-1.0, 1.0));
        }
        self.generation.cut_near(&values, 0, self.control)?;
        self.catch_up();
        Ok(())
    }

    /// Judges that point, and says whether that gave a cut.
    fn try_whole(&mut self, values: &[f64], best: &Ledger<Vec<f64>>) -> Result<bool> {
        let Some(mut found) = self.with_integers(values)? else { return Ok(false) };
        let before = found.objective;
        // Most points fall to one climb from the latest scenario, which is far cheaper than a round.
        if found.objective < best.cutoff() && best.has_answer() {
            self.cut_beside(&found.values)?;
            match self.with_integers(values)? {
                Some(again) if again.objective < best.cutoff() => found = again,
                _ => return Ok(true),
            }
        }
        let has_risen = found.objective > before + NEGLIGIBLE * gap_scale(before);
        let trial = Trial { found, is_bound: false };
        let mut verdict = self.generation.round(&trial, false, self.strictness, self.findings, self.control)?;
        self.generation.accept_trial(&trial, &verdict, self.findings, self.control)?;
        let promised = self.generation.master.worst.map_or(0.0, |worst| trial.found.values[worst.index()]);
        // A point that would be the best is proven while there is time to spare, so that a stop finds an answer.
        let start = self.control.elapsed();
        if verdict.cost.is_infinite()
            && trial.found.objective + verdict.seen - promised < best.objective()
            && self.proving <= start.saturating_sub(GRACE).mul_f64(PROVING)
            && start > GRACE
        {
            let proven =
                self.generation.round(&trial, true, self.strictness, self.findings, &self.control.share(0.1))?;
            self.generation.accept_trial(&trial, &proven, self.findings, self.control)?;
            (verdict.seen, verdict.has_added) = (verdict.seen.max(proven.seen), verdict.has_added || proven.has_added);
            self.proving += self.control.elapsed() - start;
        }
        self.cut_beside(&trial.found.values)?;
        // With the cost that was seen in place of the promised one, it is a point of the master with its new cuts.
        let (mut values, mut objective) = (trial.found.values, trial.found.objective);
        if let Some(worst) = self.generation.master.worst.filter(|worst| verdict.seen > values[worst.index()]) {
            objective += verdict.seen - std::mem::replace(&mut values[worst.index()], verdict.seen);
        }
        if verdict.seen.is_finite() && self.control.stopped().is_none() {
            best.offer(objective, || values);
        }
        Ok(verdict.has_added || has_risen)
    }

    /// Raises the bound of the relaxation with cuts at its optimum, and at the running average of those.
    fn cut_root(&mut self) -> Result<()> {
        let (mut bound, mut stalls) = (f64::NEG_INFINITY, 0);
        while stalls < STALL.0 && !self.has_outgrown && self.control.stopped().is_none() {
            let estimate = self.live.estimate(f64::INFINITY, &self.control.inner())?;
            let Some(x) = estimate.guess.filter(|_| estimate.bound.is_finite()) else { break };
            self.findings.prove(self.generation.name, estimate.bound, self.control);
            stalls = if estimate.bound - bound > STALL.1 * gap_scale(estimate.bound) { 0 } else { stalls + 1 };
            bound = estimate.bound;
            let mut values = self.lowered.values(&x);
            self.integers.iter().for_each(|&j| values[self.lowered.decisions[j].index()] = x[j]);
            self.generation.cut_near(&values, 2, self.control)?;
            self.generation.cut_inside(&values, self.control)?;
            self.catch_up();
        }
        Ok(())
    }

    /// The integer whose two branches are likely to raise the bound the most.
    fn choose(&self, x: &[f64], least: f64) -> Option<usize> {
        let mean = |way: usize| {
            let (sum, count) = self.rises.iter().fold((0.0, 0.0), |all, own| (all.0 + own[way].0, all.1 + own[way].1));
            if sum > 0.0 { sum / count } else { 1.0 }
        };
        let (means, value) = ([0, 1].map(mean), |at: usize| x[self.integers[at]]);
        let score = |at: usize| {
            let rate = |way: usize| (self.rises[at][way].0 + means[way]) / (self.rises[at][way].1 + 1.0);
            (value(at) - value(at).floor()) * rate(0) * (value(at).ceil() - value(at)) * rate(1)
        };
        let open = (0..self.integers.len()).filter(|&at| (value(at) - value(at).round()).abs() > least);
        open.max_by(|&a, &b| score(a).total_cmp(&score(b)))
    }

    fn expand(&mut self, mut node: Node, mut bound: f64, best: &Ledger<Vec<f64>>) -> Result<Expansion<Node>> {
        while !self.has_outgrown && self.control.stopped().is_none() {
            self.place(&node.ranges);
            let estimate = self.live.estimate(best.cutoff(), &self.control.inner())?;
            let rise = estimate.bound.min(best.cutoff()) - bound;
            if let Some((at, is_up, moved)) = node.branch.take().filter(|_| rise.is_finite()) {
                let known = &mut self.rises[at][usize::from(is_up)];
                *known = (known.0 + rise.max(0.0) / moved.max(TINY), known.1 + 1.0);
            }
            bound = bound.max(estimate.bound);
            let Some(mut x) = estimate.guess.filter(|_| bound < best.cutoff() && estimate.ray.is_none()) else { break };
            self.integers.iter().zip(&node.ranges).for_each(|(&j, range)| x[j] = range.nearest(x[j]));
            let at = match self.choose(&x, NEARLY_WHOLE) {
                None if self.try_whole(&self.lowered.values(&x), best)? => continue,
                // Beside a large coefficient, the last digits of an integer can decide the bound.
                None => self.choose(&x, 0.0).filter(|_| bound < best.cutoff()),
                at => at,
            };
            let Some(at) = at else { break };
            let (value, range) = (x[self.integers[at]], node.ranges[at]);
            let child = |is_up: bool| {
                let (mut ranges, end) = (node.ranges.clone(), if is_up { value.ceil() } else { value.floor() });
                ranges[at] = if is_up { Interval::new(end, range.upper) } else { Interval::new(range.lower, end) };
                (bound, Node { ranges, branch: Some((at, is_up, (end - value).abs())) })
            };
            let rounds_up = value.round() > value;
            return Ok(Expansion::split(vec![child(rounds_up), child(!rounds_up)]));
        }
        Ok(Expansion::leaf(bound))
    }
}

impl Generation {
    /// The best trial at this gap. `None` where the master does not suit the tree, or the tree found no point.
    pub(super) fn search_lazily(
        &mut self,
        gap: f64,
        strictness: f64,
        findings: &Findings,
        control: &Control,
    ) -> Result<Option<Trial>> {
        let relaxed = self.master.draft().clone().finish();
        let lowered = match Lowered::new(&relaxed) {
            Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(None),
            lowered => lowered?,
        };
        let program = &lowered.program;
        let integers: Vec<usize> = (0..program.variables()).filter(|&j| program.integer[j]).collect();
        let whole = |&j: &usize| Interval::new(program.lower[j].ceil(), program.upper[j].floor());
        let ranges: Vec<Interval> = integers.iter().map(whole).collect();
        if !program.is_linear()
            || integers.is_empty()
            || !ranges.iter().all(|range| range.is_finite() && range.width() >= 0.0)
        {
            return Ok(None);
        }
        let (live, rows, rises) =
            (Live::new(program.clone(), control.backend), relaxed.rows.len(), vec![[(0.0, 0.0); 2]; integers.len()]);
        let (has_outgrown, proving) = (false, Duration::ZERO);
        let mut search = Search {
            generation: self,
            findings,
            control,
            strictness,
            relaxed,
            rows,
            lowered,
            live,
            integers,
            rises,
            has_outgrown,
            proving,
        };
        search.place(&ranges);
        search.cut_root()?;
        let search = Mutex::new(search);
        loop {
            let (best, bound) = Shared(&search).run(&ranges, gap)?;
            let mut search = search.lock().unwrap_or_else(PoisonError::into_inner);
            let Some((seen, values)) = best else { return Ok(None) };
            // A later cut may have shown that point to cost more than was seen, so that too much was pruned.
            let found =
                search.with_integers(&values)?.filter(|found| found.objective > seen + 0.1 * gap * gap_scale(seen));
            if found.is_none() || control.stopped().is_some() || findings.is_closed(control) {
                let bound = reconciled(bound, seen);
                let found = Found::new(&search.relaxed, values, seen, bound, control.ending(seen, bound));
                return Ok(Some(Trial { found, is_bound: true }));
            }
        }
    }
}

/// A point of the master with its cost, and the bound.
type Searched = (Option<(f64, Vec<f64>)>, f64);

impl Shared<'_, '_> {
    /// One whole search. It gives no point if it ends with its gap open for any reason but a stop.
    fn run(&mut self, ranges: &[Interval], gap: f64) -> Result<Searched> {
        let (best, mut search) = (Ledger::new(gap), self.0.lock().unwrap_or_else(PoisonError::into_inner));
        let (findings, control, name, start) =
            (search.findings, search.control, search.generation.name, search.generation.master.start.clone());
        (!start.is_empty()).then(|| search.try_whole(&start, &best)).transpose()?;
        drop(search);
        let (mut tree, mut alone) =
            (Tree::new(Node { ranges: ranges.to_vec(), branch: None }, f64::NEG_INFINITY), control.inner());
        alone.threads = 1;
        loop {
            let ending = tree.run_for(STRIDE, self, &best, &alone)?;
            // That there is no point at all is left to the plain master, which can say why.
            if tree.bound().is_finite() {
                findings.prove(name, tree.bound(), control);
            }
            let is_over = control.stopped().is_some() || findings.is_closed(control);
            if ending.is_some() || is_over {
                return Ok((
                    best.best().filter(|_| is_over || gap_of(best.objective(), tree.bound()) <= 2.0 * gap),
                    tree.bound(),
                ));
            }
        }
    }
}
