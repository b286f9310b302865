//! The uncertainty of a model, in one region, as a product of independent blocks.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::ranges::as_bound;
use super::{Block, Domain, Groups, Lowering, Ranges, Scenario, fixed_part};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Expr, Function, Id, Interval, Origin, Row, Rows, Symbol, Term, Terms};
use crate::tolerance::{EQUAL, whole_above};

pub(crate) struct Geometry {
    pub blocks: Vec<Arc<Block>>,
    /// The block of each parameter, and its place there.
    places: FxHashMap<Id, (u32, u32)>,
    /// Parameters that are in no block, as affine functions of those that are.
    definitions: FxHashMap<Id, Expr>,
}

/// Raises `EmptySet` for a set with no point, and `Unsupported` for one that is not convex.
pub(crate) fn check_sets(model: &Draft) -> Result<()> {
    for source in model.sources.iter().filter(|source| !source.decisions.is_empty()) {
        let mut lowering = Lowering::new(model, Ranges::within(model, source.rows.iter()));
        source
            .rows
            .iter()
            .try_for_each(|row| lowering.require(row))
            .map_err(|error| error.note("an uncertainty set must be convex"))?;
    }
    let geometry = Geometry::reduced(&fixed_part(model), 0)?;
    for block in geometry.blocks.iter().filter(|block| !block.holds_its_lower_corner()) {
        block.middle().map_err(|error| {
            let source = model.sources.iter().find(|source| source.ids().any(|id| id == block.ids[0]));
            match (error.kind(), source) {
                (ErrorKind::EmptySet, Some(source)) => empty_set(model, source),
                _ => error,
            }
        })?;
    }
    let is_false = |row: Row<'_>| row.terms.as_constant().is_some_and(|value| row.violation(value) > EQUAL);
    match model.sources.iter().find(|source| source.rows.iter().any(is_false)) {
        Some(source) => Err(empty_set(model, source)),
        None => Ok(()),
    }
}

fn empty_set(model: &Draft, source: &crate::ir::Source) -> Error {
    let error = Error::new(ErrorKind::EmptySet, format!("the set `{}` of `{}` has no point", source.set, source.name));
    match source.statement {
        Some(statement) => model.locate(error, Origin { statement, ..Origin::default() }),
        None => error,
    }
}

/// Adds the row, with a lone `abs`, `max` or `norm_inf` as the rows that it stands for.
fn push_plain(draft: &Draft, rows: &mut Rows, row: Row<'_>) {
    let lone = row.terms.as_single().filter(|_| !row.is_equality());
    let Some((weight, atom)) = lone.and_then(|(weight, id)| Some((weight, draft.atom(id)?))) else {
        return rows.push_row(row);
    };
    let signs: &[f64] = match atom.function {
        Function::Abs | Function::Norm(f64::INFINITY) if weight > 0.0 => &[1.0, -1.0],
        Function::Max if weight > 0.0 => &[1.0],
        Function::Min if weight < 0.0 => &[1.0],
        _ => return rows.push_row(row),
    };
    for argument in &atom.arguments {
        for sign in signs {
            push_plain(draft, rows, Row { terms: &(argument.scaled(sign * weight) + row.terms.constant()), ..row });
        }
    }
}

impl Geometry {
    pub fn new(draft: &Draft, region: u32) -> Result<Self> {
        Self::build(draft, region, false)
    }

    /// Without the coordinates that an equality only names, so that the image of a ball is seen as a ball.
    pub fn reduced(draft: &Draft, region: u32) -> Result<Self> {
        Self::build(draft, region, true)
    }

    fn build(draft: &Draft, region: u32, reduce: bool) -> Result<Self> {
        if let Some(&id) = draft.set_decisions().first() {
            return Err(Error::unsupported(format!("this needs fixed sets, and one depends on `{}`", draft.name(id)))
                .note("`solve()`, `counterpart()` and the static and affine rules take such a model"));
        }
        let mut all = Rows::default();
        let sources = draft.sources.iter().filter(|source| source.ids().any(|id| draft[id].is_parameter()));
        sources.flat_map(|source| source.rows.iter()).for_each(|row| push_plain(draft, &mut all, row));
        let mut geometry = Self { blocks: Vec::new(), places: Default::default(), definitions: Default::default() };
        if reduce {
            all = geometry.define(draft, all);
        }
        for cut in &draft.regions[region as usize] {
            all.push_at_most(&geometry.expand(cut), Origin::default());
        }
        let (mut groups, mut narrowed) = (Groups::new(), FxHashMap::<Id, Interval>::default());
        draft
            .ids(Symbol::is_parameter)
            .filter(|id| !geometry.definitions.contains_key(id))
            .for_each(|id| groups.join([id]));
        let mut joining = Vec::new();
        for row in all.iter() {
            if let Some((id, bounds)) = as_bound(draft, row) {
                narrowed.entry(id).and_modify(|known| *known = known.intersect(bounds)).or_insert(bounds);
            } else if let leaves @ [first, ..] = &draft.leaves(row.terms)[..] {
                groups.join(leaves.iter().copied());
                joining.push((*first, row));
            }
        }
        let lists = groups.into_lists();
        for (block, ids) in (0..).zip(&lists) {
            geometry.places.extend((0..).zip(ids).map(|(at, &id)| (id, (block, at))));
        }
        let mut rows = vec![Rows::default(); lists.len()];
        joining.into_iter().for_each(|(id, row)| rows[geometry.places[&id].0 as usize].push_row(row));
        for (ids, rows) in lists.into_iter().zip(rows) {
            let bounds = ids.iter().map(|&id| {
                let Interval { lower, upper } =
                    draft[id].bounds.intersect(*narrowed.get(&id).unwrap_or(&Interval::ALL));
                match draft[id].integer {
                    true => Interval::new(whole_above(lower), -whole_above(-upper) + 0.0),
                    false if lower > upper && lower - upper <= EQUAL * upper.abs() => Interval::point(lower),
                    false => Interval::new(lower, upper),
                }
            });
            let bounds = bounds.collect();
            geometry.blocks.push(Arc::new(Block::new(draft, ids, bounds, rows)?));
        }
        Ok(geometry)
    }

    /// Takes out each equality that is the only mention of some free coordinate.
    fn define(&mut self, draft: &Draft, rows: Rows) -> Rows {
        let mut mentions = FxHashMap::<Id, usize>::default();
        rows.iter().flat_map(|row| draft.leaves(row.terms)).for_each(|id| *mentions.entry(id).or_default() += 1);
        let is_free = |id: &Id| mentions[id] == 1 && draft[*id].bounds == Interval::ALL && !draft[*id].integer;
        let is_kept = |row: &Row<'_>| {
            let is_candidate = row.is_equality() && row.terms.varying().len() > 1 && draft.is_affine(row.terms);
            let Some(id) = is_candidate.then(|| row.terms.symbols().find(is_free)).flatten() else { return true };
            let others = row.terms.iter().filter(|term| term.monomial.single() != Some(id));
            let factor = -1.0 / row.terms.coefficient(id);
            self.definitions.insert(id, others.map(|term| term.scaled(factor)).collect());
            false
        };
        rows.iter().filter(is_kept).collect()
    }

    /// Affine `terms` in the parameters that are in blocks.
    fn expand(&self, terms: &[Term]) -> Expr {
        let expand = |term: &Term| match term.monomial.single().and_then(|id| self.definitions.get(&id)) {
            Some(definition) => definition.scaled(term.coefficient).into_terms(),
            None => vec![*term],
        };
        terms.iter().flat_map(expand).collect()
    }

    /// The block of a parameter and its place there. A reduced geometry has none for those that it took out.
    pub fn place(&self, id: Id) -> Option<(usize, usize)> {
        self.places.get(&id).map(|&(block, at)| (block as usize, at as usize))
    }

    /// The product of the blocks that the parameters among `ids` depend on.
    pub fn domain(&self, ids: impl IntoIterator<Item = Id>) -> Domain {
        let (mut blocks, mut definitions) = (Vec::new(), Vec::new());
        for id in ids {
            blocks.extend(self.place(id).map(|place| place.0));
            if let Some(definition) = self.definitions.get(&id) {
                blocks.extend(definition.symbols().filter_map(|id| self.place(id)).map(|place| place.0));
                definitions.push((id, definition.clone()));
            }
        }
        blocks.sort_unstable();
        blocks.dedup();
        definitions.sort_by_key(|definition| definition.0);
        definitions.dedup_by_key(|definition| definition.0);
        Domain::new(blocks.into_iter().map(|block| self.blocks[block].clone()).collect(), definitions)
    }

    /// Every parameter.
    pub fn whole(&self) -> Domain {
        self.domain(self.places.keys().chain(self.definitions.keys()).copied())
    }

    /// The scenario with every parameter given a value: the middle, for the blocks that it leaves out.
    pub fn complete(&self, scenario: &Scenario) -> Result<Scenario> {
        self.whole().complete(scenario)
    }

    /// Whether the region holds no scenario.
    pub fn is_empty(&self) -> bool {
        self.blocks.iter().any(|block| block.middle().is_err_and(|error| error.kind() == ErrorKind::EmptySet))
    }
}

/// The geometry of each region, made when first asked for.
pub(crate) struct Geometries {
    reduce: bool,
    made: FxHashMap<u32, Arc<Geometry>>,
}

impl Geometries {
    pub fn new() -> Self {
        Self { reduce: false, made: FxHashMap::default() }
    }

    pub fn reduced() -> Self {
        Self { reduce: true, ..Self::new() }
    }

    pub fn get(&mut self, draft: &Draft, region: u32) -> Result<Arc<Geometry>> {
        if let Some(geometry) = self.made.get(&region) {
            return Ok(geometry.clone());
        }
        let geometry = Arc::new(Geometry::build(draft, region, self.reduce)?);
        self.made.insert(region, geometry.clone());
        Ok(geometry)
    }
}
