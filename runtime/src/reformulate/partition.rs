//! Finite adaptability: the set is cut by hyperplanes, and each part has its own second stage. A variable is copied
//! across a cut only if it sees all that the cut mentions, and so can tell which side it is on. From Postek and den
//! Hertog (2016) and Bertsimas and Dunning (2016).

use rustc_hash::FxHashMap;

use super::common::{copy_variables, epigraph};
use crate::conic::Geometry;
use crate::error::Result;
use crate::ir::{
    Draft, Expr, Id, Model, Recovery, Relation, Role, Row, Rows, Step, Substitution, Symbol, Terms, View, Working,
};
use crate::tolerance::FAINT;

/// A binary tree of cuts.
#[derive(Clone, Debug)]
pub(crate) struct Cuts {
    /// The root is the first.
    nodes: Vec<Node>,
}

#[derive(Clone, Debug, Default)]
struct Node {
    /// What is at most zero in this part.
    path: Vec<Expr>,
    /// The part where the cut is at most zero; the other comes next.
    below: Option<usize>,
}

impl Cuts {
    pub fn new() -> Self {
        Self { nodes: vec![Node::default()] }
    }

    pub fn leaves(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|&node| self.nodes[node].below.is_none())
    }

    pub fn parts(&self) -> usize {
        self.nodes.len().div_ceil(2)
    }

    pub fn path(&self, node: usize) -> &[Expr] {
        &self.nodes[node].path
    }

    /// Both sides of `cut` must hold scenarios of the leaf.
    pub fn split(&mut self, leaf: usize, cut: Expr) {
        self.nodes[leaf].below = Some(self.nodes.len());
        for side in [cut.clone(), -cut] {
            self.nodes.push(Node { path: [&self.nodes[leaf].path[..], &[side]].concat(), below: None });
        }
    }

    /// The geometry of one part.
    pub fn geometry(&self, model: &Model, node: usize) -> Result<Geometry> {
        Geometry::new(&Draft { regions: vec![self.path(node).to_vec()], ..model.without_rows() }, 0)
    }

    /// Splits every part that has scenarios on both sides of the cut.
    pub fn split_all(&mut self, model: &Model, cut: &Expr) -> Result<()> {
        model.check_size(self.parts().saturating_mul(model.rows.terms() + model.symbols.len()), "the partition")?;
        for leaf in self.leaves().collect::<Vec<_>>() {
            let domain = self.geometry(model, leaf)?.domain(cut.symbols());
            let reach = |sign: f64| {
                let (slopes, constant) = domain.dense(&cut.scaled(sign));
                domain.maximize(&slopes).map(|support| support.value + constant)
            };
            if reach(1.0)?.min(reach(-1.0)?) > FAINT * cut.largest_coefficient().max(cut.constant().abs()) {
                self.split(leaf, cut.clone());
            }
        }
        Ok(())
    }
}

struct Pass<'a> {
    draft: Draft,
    step: Step,
    cuts: &'a Cuts,
    /// For a region of the parent and a node: their intersection, unless it is empty.
    regions: FxHashMap<(u32, usize), Option<u32>>,
}

/// The model, and for each of its regions the node that made it; the root for the regions that it inherits.
pub(crate) fn partition(model: &Model, cuts: &Cuts) -> Result<(Model, Vec<usize>)> {
    let reason = "the set is cut where the worst scenarios differ, and each part has its own second stage";
    let step = Step::new(model, format!("partition into {}", cuts.parts()), Relation::Equivalent, reason)
        .citing("Bertsimas and Dunning, Multistage Robust Mixed-Integer Optimization with Adaptive Partitions (2016)");
    model.check_size(cuts.parts().saturating_mul(model.rows.terms() + model.objective.len()), "the partition")?;
    let mut pass = Pass { draft: model.without_rows(), step, cuts, regions: FxHashMap::default() };
    let mut rows = epigraph(&mut pass.draft);
    model.rows.iter().for_each(|row| rows.push_row(row));
    let variables = model.ids(Symbol::is_recourse).map(|id| (id, id)).collect();
    let mut pending = vec![(0, variables, rows)];
    while let Some((node, variables, rows)) = pending.pop() {
        pending.extend(pass.descend(node, variables, rows)?.into_iter().rev());
    }
    let mut nodes = vec![0; pass.draft.regions.len()];
    pass.regions
        .iter()
        .filter_map(|(key, region)| Some((key.1, (*region)?)))
        .for_each(|(node, region)| nodes[region as usize] = node);
    Ok((pass.draft.finish_step(pass.step), nodes))
}

/// A node, each of the parent's variables that has a copy of its own there with that copy, and its rows. The rows are
/// in the parent's symbols and regions, but for variables that stopped being copied higher up.
type Part = (usize, Vec<(Id, Id)>, Rows);

impl Pass<'_> {
    fn region(&mut self, inherited: u32, node: usize) -> Result<Option<u32>> {
        if node == 0 {
            return Ok(Some(inherited));
        }
        if let Some(&region) = self.regions.get(&(inherited, node)) {
            return Ok(region);
        }
        let region = self.draft.regions.len() as u32;
        self.draft.regions.push([&self.draft.regions[inherited as usize][..], self.cuts.path(node)].concat());
        let region = (inherited == 0 || !Geometry::new(&self.draft, region)?.is_empty()).then_some(region);
        self.regions.insert((inherited, node), region);
        Ok(region)
    }

    fn descend(&mut self, node: usize, variables: Vec<(Id, Id)>, rows: Rows) -> Result<Vec<Part>> {
        let model = self.step.parent.clone();
        let below = self.cuts.nodes[node].below;
        let cut = below.and_then(|below| self.cuts.path(below).last());
        let tells = |&(id, _): &(Id, Id)| {
            cut.zip(model.view(id))
                .is_some_and(|(cut, view)| cut.symbols().all(|id| view.sees.binary_search(&id).is_ok()))
        };
        let (splitting, staying): (Vec<_>, Vec<_>) = variables.into_iter().partition(tells);
        let mut settle: Substitution =
            staying.iter().filter(|pair| pair.0 != pair.1).map(|&(id, copy)| (id, copy.into())).collect();
        let mut lower = Rows::default();
        for row in rows.iter() {
            let terms = settle.apply(&mut self.draft, row.terms)?;
            let row = Row { terms: &terms, ..row };
            let is_split = |id: &Id| splitting.binary_search_by_key(id, |pair| pair.0).is_ok();
            if !splitting.is_empty() && self.draft.leaves(&terms).iter().any(is_split) {
                lower.push_row(row);
            } else if let Some(region) = self.region(row.origin.region, node)? {
                self.draft.rows.push_row(Row { origin: row.origin.in_region(region), ..row });
            }
        }
        let (Some(below), Some(cut), false) = (below, cut, splitting.is_empty()) else { return Ok(Vec::new()) };
        let ids: Vec<Id> = splitting.iter().map(|pair| pair.0).collect();
        let mut parts = Vec::new();
        for child in [below, below + 1] {
            let mut roles = Vec::new();
            for view in ids.iter().filter_map(|&id| model.view(id)) {
                // A copy for an empty region is in no row, and may as well be fixed now.
                let view = self.region(view.region, child)?.map(|region| View { sees: view.sees.clone(), region });
                roles.push(view.map_or(Role::Decision, |view| Role::Recourse { view: self.draft.add_view(view) }));
            }
            let mut roles = roles.into_iter();
            let first = copy_variables(&mut self.draft, &ids, &format!("part{child}"), |_, _| {
                roles.next().unwrap_or(Role::Decision)
            });
            parts.push((
                child,
                ids.iter().enumerate().map(|(at, &id)| (id, first.offset(at))).collect::<Vec<_>>(),
                lower.clone(),
            ));
        }
        let copies =
            splitting.iter().enumerate().map(|(at, pair)| (pair.1, parts[0].1[at].1, parts[1].1[at].1)).collect();
        self.step.recoveries.push(Recovery::Choose { test: cut.clone(), copies });
        splitting.iter().for_each(|pair| self.draft[pair.1].role = Role::Retired);
        let whole = if node == 0 { "The set".into() } else { format!("Part {node}") };
        let caption = format!("{whole} splits into part {below}, where this is at most 0, and part {}", below + 1);
        self.step.show(|| Working { caption, expression: Some(cut.clone()), rows: Rows::default() });
        Ok(parts)
    }
}
