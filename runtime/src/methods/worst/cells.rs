//! The worst case of a linear second stage that falls into cells, such as the hours of a day, with a few rows between them.
//!
//! A cell is some parameters that share rows, and the variables of those rows. At a vertex of the set each cell is in one of
//! a few states. Give its variables a copy for each state, and let the rows between cells hold whichever states occur. That is
//! a policy, so its cost bounds the worst case. In the dual of that program each state has a weight, and where the weights
//! pick one vertex, only that vertex's cost counts. So the dual with whole weights bounds the value at every vertex, and
//! needs no bound on prices. It is exact where a cell can absorb its own deviations at some price, as with a penalty.

use rustc_hash::FxHashMap;

use super::budget::Budget;
use super::choices::by_program;
use super::hunt::Hunt;
use super::reduced::{Linear, Reduced};
use crate::conic::{Block, Domain, Groups};
use crate::error::Result;
use crate::solve::{self, Cone, Program};
use crate::tolerance::PROGRESS;

/// The most states of one cell, and the most terms of all the copies.
const MOST_STATES: usize = 128;
const MOST_TERMS: usize = 300_000;

/// Values of some coordinates, and how much they take up of each of the set's rows.
#[derive(Clone, Default)]
struct Choice {
    values: Vec<(usize, f64)>,
    uses: Vec<(usize, f64)>,
}

/// The vertices of a set, as one choice from each of some lists, within some limits on their uses.
#[derive(Default)]
struct Grid {
    lists: Vec<Vec<Choice>>,
    /// The limit, and whether it must be met exactly.
    limits: Vec<(f64, bool)>,
    /// Holds the coordinates that are in no list.
    rest: Vec<f64>,
}

impl Grid {
    /// `None` for a block that lies across cells, and is neither a budget nor binary.
    fn add(
        &mut self,
        block: &std::sync::Arc<Block>,
        first: usize,
        matters: &[bool],
        groups: &mut Groups<usize>,
    ) -> Option<()> {
        let used: Vec<usize> = (0..block.ids.len()).filter(|&at| matters[at]).collect();
        let is_local = used.windows(2).all(|pair| groups.find(first + pair[0]) == groups.find(first + pair[1]));
        let whole = || Domain::new(vec![block.clone()], Vec::new()).vertices(MOST_STATES);
        if used.is_empty() {
            return Some(());
        } else if let Some(vertices) = is_local.then(whole).flatten() {
            let choice = |point: Vec<f64>| Choice { values: (first..).zip(point).collect(), uses: Vec::new() };
            groups.join(first..first + block.ids.len());
            self.lists.push(vertices.into_iter().map(choice).collect());
            return Some(());
        }
        let (set, limit) = (&block.program, self.limits.len());
        let hull: Vec<_> = (0..block.ids.len()).map(|at| block.hull(at)).collect();
        let single = |at: usize, value: f64, uses| Choice { values: vec![(first + at, value)], uses };
        if let Some(budget) = Budget::of(block, &hull) {
            self.limits.extend([(budget.whole, false), (1.0, false)]);
            for (at, (center, moves)) in budget.moves.iter().enumerate() {
                self.rest[first + at] = *center;
                let shares = [(limit, 1.0), (limit + 1, budget.rest)].into_iter().filter(|pair| pair.1 > 0.0);
                let steps = shares.flat_map(|(row, share)| moves.iter().map(move |way| (row, center + share * way)));
                let steps = steps.map(|(row, value)| single(at, value, vec![(row, 1.0)]));
                self.lists
                    .extend(matters[at].then(|| [single(at, *center, Vec::new())].into_iter().chain(steps).collect()));
            }
            return Some(());
        }
        let is_binary = |at: usize| set.integer[at] && hull[at].width() <= 1.0;
        (set.is_linear() && set.variables() == hull.len() && (0..hull.len()).all(is_binary)).then_some(())?;
        let mut columns = vec![Vec::new(); hull.len()];
        for (cone, row) in set.blocks().map(|(cone, rows)| (cone, rows.start)) {
            self.limits.push((set.constants[row], matches!(cone, Cone::Zero(_))));
            set.entries(row).for_each(|(at, value)| columns[at].push((limit + row, -value)));
        }
        for (at, (range, column)) in hull.iter().zip(columns).enumerate() {
            let end = |end: f64| single(at, end, column.iter().map(|&(row, value)| (row, value * end)).collect());
            self.lists.push(vec![end(range.lower), end(range.upper)]);
        }
        Some(())
    }
}

#[derive(Default)]
struct Cell<'a> {
    /// Index `Grid::lists`.
    lists: Vec<usize>,
    variables: Vec<usize>,
    /// Its own rows, and its parts of the rows between cells, each of which is at least a column.
    rows: Vec<&'a Linear>,
    shares: Vec<(Linear, usize)>,
}

pub(super) struct Cells {
    grid: Grid,
    /// The dual. It minimizes the negative of the cost.
    program: Program,
    /// For each choice of each list, the column that is 1 where it is taken.
    taken: Vec<Vec<usize>>,
}

impl Cells {
    /// `None` where the stage does not fall into small cells.
    pub fn new(stage: &Reduced, domain: &Domain) -> Option<Self> {
        let mut groups = Groups::new();
        stage.rows.iter().for_each(|row| groups.join(row.slopes.iter().map(|slope| slope.0)));
        // A variable of two cells would have one value for all their states, which is too weak for more than one of them.
        let (mut owners, mut shared) = (vec![None; stage.bounds.len()], None);
        for (row, &(at, _)) in stage.rows.iter().filter_map(|row| Some((row, row.slopes.first()?))) {
            for &(j, _) in &row.entries {
                if groups.find(*owners[j].get_or_insert(at)) != groups.find(at) && *shared.get_or_insert(j) != j {
                    return None;
                }
            }
        }
        shared.into_iter().for_each(|j| owners[j] = None);
        let mut grid = Grid { rest: domain.middle().ok()?, ..Grid::default() };
        for (block, span) in domain.parts() {
            grid.add(block, span.start, &stage.matters[span], &mut groups)?;
        }
        let (mut cells, mut places) = (Vec::<Cell<'_>>::new(), FxHashMap::default());
        for (list, choices) in grid.lists.iter().enumerate() {
            let place = *places.entry(groups.find(choices.first()?.values[0].0)).or_insert(cells.len());
            cells.resize_with(cells.len().max(place + 1), Cell::default);
            cells[place].lists.push(list);
        }
        let mut cell_of = |at: usize| places.get(&groups.find(at)).copied();
        let owners: Vec<Option<usize>> = owners.into_iter().map(|at| cell_of(at?)).collect();
        let mut primal = Program { offset: stage.cost.constant, ..Program::default() };
        let mut columns = vec![0; owners.len()];
        for (j, bounds) in stage.bounds.iter().enumerate().filter(|pair| pair.1.width() > 0.0) {
            match owners[j] {
                Some(cell) => cells[cell].variables.push(j),
                None => columns[j] = primal.add_variable(bounds.lower, bounds.upper),
            }
        }
        for row in &stage.rows {
            let mut parts = std::collections::BTreeMap::<Option<usize>, Vec<(usize, f64)>>::new();
            row.entries.iter().for_each(|&entry| parts.entry(owners[entry.0]).or_default().push(entry));
            let mut entries: Vec<_> = parts.remove(&None).into_iter().flatten().map(|(j, a)| (columns[j], a)).collect();
            if let Some(&(at, _)) = row.slopes.first() {
                cells[cell_of(at)?].rows.push(row);
                continue;
            }
            for (cell, own) in parts {
                let share = primal.add_variable(f64::NEG_INFINITY, f64::INFINITY);
                cells[cell?]
                    .shares
                    .push((Linear { entries: own, is_equality: row.is_equality, ..Linear::default() }, share));
                entries.push((share, 1.0));
            }
            push(&mut primal, entries, row.constant, row.is_equality);
        }
        let states =
            |cell: &Cell<'_>| cell.lists.iter().fold(1usize, |all, &list| all.saturating_mul(grid.lists[list].len()));
        let terms = |cell: &Cell<'_>| {
            let rows = cell.rows.iter().copied().chain(cell.shares.iter().map(|share| &share.0));
            states(cell) * rows.map(|row| row.entries.len() + 1).sum::<usize>()
        };
        let is_small = cells.iter().all(|cell| states(cell) <= MOST_STATES)
            && cells.iter().map(terms).sum::<usize>() <= MOST_TERMS;
        (cells.len() > 1 && is_small).then(|| Self::with_copies(stage, grid, &cells, primal, columns, &owners))
    }

    /// Adds the copies to the program of the variables in no cell, which are in `columns`, and takes its dual.
    fn with_copies(
        stage: &Reduced,
        grid: Grid,
        cells: &[Cell<'_>],
        mut primal: Program,
        mut columns: Vec<usize>,
        owners: &[Option<usize>],
    ) -> Self {
        let priced = |primal: &mut Program, cost: f64, is_free: bool| {
            let column = primal.add_variable(if is_free { f64::NEG_INFINITY } else { 0.0 }, f64::INFINITY);
            primal.cost[column] = cost;
            column
        };
        let prices: Vec<usize> =
            grid.limits.iter().map(|&(limit, is_exact)| priced(&mut primal, limit, is_exact)).collect();
        let (mut costs, mut rates) = (vec![0.0; owners.len()], vec![0.0; grid.rest.len()]);
        stage.cost.slopes.iter().for_each(|&(at, slope)| rates[at] = slope);
        for &(j, cost) in &stage.cost.entries {
            *if owners[j].is_some() { &mut costs[j] } else { &mut primal.cost[columns[j]] } = cost;
        }
        let mut weights: Vec<Vec<Vec<usize>>> = grid.lists.iter().map(|list| vec![Vec::new(); list.len()]).collect();
        let mut point = grid.rest.clone();
        for cell in cells {
            let worst = priced(&mut primal, 1.0, true);
            for mut state in 0..cell.lists.iter().map(|&list| grid.lists[list].len()).product() {
                let (mut cost, mut side) = (vec![(worst, 1.0)], 0.0);
                for &list in &cell.lists {
                    let (at, count) = (state % grid.lists[list].len(), grid.lists[list].len());
                    let choice = &grid.lists[list][at];
                    choice.values.iter().for_each(|&(at, value)| (point[at], side) = (value, side + rates[at] * value));
                    cost.extend(choice.uses.iter().map(|&(row, amount)| (prices[row], amount)));
                    weights[list][at].push(primal.rows());
                    state /= count;
                }
                for &j in &cell.variables {
                    columns[j] = primal.add_variable(stage.bounds[j].lower, stage.bounds[j].upper);
                    cost.push((columns[j], -costs[j]));
                }
                primal.add_nonnegative(cost, -side);
                let shares = cell.shares.iter().map(|(row, share)| (row, Some((*share, -1.0))));
                for (row, share) in cell.rows.iter().map(|&row| (row, None)).chain(shares) {
                    let entries = row.entries.iter().map(|&(j, value)| (columns[j], value));
                    push(&mut primal, entries.chain(share), row.side(&point), row.is_equality);
                }
            }
        }
        let mut program = primal.dual().program;
        let mut sum = |weights: Vec<usize>| {
            if let [weight] = weights[..] {
                program.upper[weight] = 1.0;
                return weight;
            }
            let total = program.add_variable(0.0, 1.0);
            program.add_equality(weights.into_iter().map(|weight| (weight, 1.0)).chain([(total, -1.0)]), 0.0);
            total
        };
        let taken = weights.into_iter().map(|list| list.into_iter().map(&mut sum).collect()).collect();
        Self { grid, program, taken }
    }

    /// Climbs from the vertex that the weights favour, or from the set's point that is worst for their mean.
    fn follow(&self, hunt: &mut Hunt<'_>, x: &[f64], is_whole: bool) -> Result<()> {
        let mut point = self.grid.rest.clone();
        for (choices, columns) in self.grid.lists.iter().zip(&self.taken) {
            choices[0].values.iter().for_each(|&(at, _)| point[at] = 0.0);
            for (choice, &column) in choices.iter().zip(columns) {
                let weight = if is_whole { x[column].round() } else { x[column] };
                choice.values.iter().for_each(|&(at, value)| point[at] += weight * value);
            }
        }
        if is_whole {
            return hunt.climb(point);
        }
        let widths = hunt.domain.widths();
        let outwards = point.iter().zip(&self.grid.rest).zip(widths);
        hunt.climb_towards(&Vec::from_iter(
            outwards.map(|((at, rest), width)| (at - rest) / (width * width).max(PROGRESS)),
        ))
    }

    /// The cost of the policy, which takes one linear program. It is infinite where there is no such policy.
    pub fn guarantee(&self, hunt: &mut Hunt<'_>) -> Result<f64> {
        let outcome = solve::solve(&self.program, &hunt.control.inner())?;
        let bound = if outcome.is_infeasible() { f64::INFINITY } else { -outcome.bound() };
        if let Some(point) = outcome.into_point() {
            self.follow(hunt, &point.x, false)?;
        }
        Ok(bound)
    }

    /// A bound, which passes the hunt's level where the cells are too cautious or the time too short.
    pub fn prove(&self, hunt: &mut Hunt<'_>) -> Result<f64> {
        let (mut program, bound) = (self.program.clone(), self.guarantee(hunt)?);
        self.taken.iter().flatten().for_each(|&column| program.integer[column] = true);
        match bound.is_finite() {
            true => by_program(&program, bound, hunt, |hunt, x| self.follow(hunt, x, true)),
            false => Ok(bound),
        }
    }
}

fn push(program: &mut Program, entries: impl IntoIterator<Item = (usize, f64)>, constant: f64, is_equality: bool) {
    program.push_row(entries, constant);
    program.push_cone(if is_equality { Cone::Zero(1) } else { Cone::Nonnegative(1) });
}
