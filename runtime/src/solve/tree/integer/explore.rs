//! The course of one search: presolve, the root and the tree, and all that again once many integers are fixed
//! (Achterberg, Constraint Integer Programming, 2007). Cuts and pseudocosts survive a restart.

use std::sync::Arc;

use super::super::Tree;
use super::cuts::{Cut, Source};
use super::implications::Implications;
use super::judge::Judge;
use super::lazy::Lazy;
use super::problem::{Lineage, Problem};
use super::pseudocost::Pseudocosts;
use super::root::Root;
use super::search::{Node, Search, Style};
use crate::error::Result;
use crate::solve::{Control, Ledger, Program};

/// A program that is about to be searched, with what is known of it.
pub(super) struct Stage {
    pub program: Program,
    pub lineage: Lineage,
    pub style: Style,
    pub cuts: Vec<Arc<Cut>>,
    pub costs: Pseudocosts,
    /// The work after which the search gives up.
    pub effort: u64,
}

impl Stage {
    pub fn new(program: Program, lazy: Option<Arc<dyn Lazy>>, style: Style) -> Self {
        let (lineage, costs) = (Lineage::new(&program, lazy), Pseudocosts::new(program.variables()));
        Self { program, lineage, style, cuts: Vec::new(), costs, effort: u64::MAX }
    }
}

impl Search<'_> {
    /// Its program within these bounds.
    pub(super) fn stage(&self, bounds: &[[f64; 2]], style: Style) -> Stage {
        let (lower, upper) = bounds.iter().map(|ends| (ends[0], ends[1])).unzip();
        let program = Program { lower, upper, ..self.problem.program.clone() };
        let (cuts, costs) = (self.relaxation.cuts().cloned().collect(), self.pseudocosts().clone());
        Stage { program, lineage: self.problem.lineage.clone(), style, cuts, costs, effort: u64::MAX }
    }
}

/// Gives `best` its points and its bound. Returns the work done, or `None` if the relaxation seems unbounded.
pub(super) fn explore(
    mut stage: Stage,
    judge: &mut Judge<'_>,
    best: &Ledger<Vec<f64>>,
    control: &Control,
) -> Result<Option<u64>> {
    let (mut dropped, mut work, effort) = (f64::INFINITY, 0, stage.effort);
    let is_primed = stage.style == Style::Full && best.cutoff().is_finite();
    for restarts in 0.. {
        let Stage { program, lineage, style, cuts, costs, .. } = stage;
        let size = (program.nonzeros() + program.variables()) as u64;
        work += 100 * size;
        let problem = match style {
            Style::Plain => Ok(Problem::new(program, Implications::default(), lineage)),
            Style::Full => Problem::presolved(&program, &lineage, 2_000_000 + 2000 * size, control),
            Style::Nested(_) => Problem::presolved(&program, &lineage, 200_000 + 100 * size, control),
        };
        let Ok(problem) = problem else {
            best.raise(dropped);
            break;
        };
        let mut search = Search::new(problem, style, judge.clone(), costs, control);
        (search.dropped, search.is_primed) = (dropped, is_primed);
        for old in cuts {
            let cut = Cut::new(search.problem.lineage.inherit(&old.row), old.source, &search.problem);
            if !cut.row.entries.is_empty() {
                (cut.source == Source::Separator).then(|| search.pool.insert(cut.clone()));
                search.relaxation.add(cut);
            }
        }
        let Root::Bounded(bound) = search.solve_root(restarts == 0, best, control)? else { return Ok(None) };
        best.raise(bound.min(search.dropped));
        let (mut tree, mut turn) =
            (Tree::new(Node::default(), bound).besides(search.dropped), 20_000_000 + search.work());
        work += search.work();
        let is_over = loop {
            if bound >= best.cutoff()
                || best.is_enough()
                || control.stopped().is_some()
                || work + tree.work() > 2 * effort.min(1 << 60)
            {
                break true;
            } else if !search.rewind(best) {
                best.raise(search.dropped);
                break true;
            } else if restarts < 20 && search.is_worth_restarting() && tree.work() <= 50 * (work + 20_000_000) {
                break false;
            } else if tree.work() >= effort || tree.run_for(turn.min(effort), &mut search, best, control)?.is_some() {
                break true;
            }
            turn += turn / 2;
        };
        (work, dropped, stage) = (work + tree.work(), search.dropped, search.stage(&search.global, style));
        *judge = search.judge;
        if is_over {
            break;
        }
    }
    Ok(Some(work))
}
