//! A product of blocks, in dense coordinates, and the scenarios that its points stand for.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rustc_hash::FxHashMap;

use super::ellipsoid::Ellipsoid;
use super::{Block, Shape, Support, vertices};
use crate::error::Result;
use crate::ir::{Draft, Expr, Id, Role, Substitution, Term, Terms};
use crate::solve::Program;
use crate::tolerance::Accuracy;

/// Values of some parameters, in rising order of their symbols.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Scenario(Vec<(Id, f64)>);

impl FromIterator<(Id, f64)> for Scenario {
    /// Of two values for one parameter, the first is kept.
    fn from_iter<I: IntoIterator<Item = (Id, f64)>>(values: I) -> Self {
        let mut values = Vec::from_iter(values);
        values.sort_by_key(|value| value.0);
        values.dedup_by_key(|value| value.0);
        Self(values)
    }
}

impl Scenario {
    pub fn iter(&self) -> impl Iterator<Item = (Id, f64)> {
        self.0.iter().copied()
    }

    pub fn get(&self, id: Id) -> Option<f64> {
        self.0.binary_search_by_key(&id, |value| value.0).ok().map(|at| self.0[at].1)
    }

    pub fn write(&self, values: &mut [f64]) {
        self.iter().for_each(|(id, value)| values[id.index()] = value);
    }

    /// The value of affine `terms`.
    pub fn evaluate(&self, terms: &[Term]) -> f64 {
        let value = |id: &Id| self.get(*id).unwrap_or(0.0);
        terms.iter().map(|term| term.coefficient * term.factors().iter().map(value).product::<f64>()).sum()
    }

    /// Whether every cut holds, up to rounding.
    pub fn is_within(&self, cuts: &[Expr]) -> bool {
        let size = |cut: &Expr| cut.chunks(1).map(|term| self.evaluate(term).abs()).sum::<f64>();
        cuts.iter().all(|cut| self.evaluate(cut) <= Accuracy::SAME.allowed(size(cut), cut.largest_coefficient()))
    }

    /// With the parameters that it lacks taken from `other`.
    pub fn or(&self, other: &Scenario) -> Scenario {
        self.iter().chain(other.iter()).collect()
    }

    pub fn substitution(&self) -> Substitution {
        self.iter().map(|(id, value)| (id, value.into())).collect()
    }

    /// Such as `d[0] = 20, d[1] = 0`, without lifted coordinates, and cut short when long.
    pub fn describe(&self, model: &Draft) -> String {
        const SHOWN: usize = 12;
        let is_lifted = |id: Id| model.sources.iter().any(|source| source.lifted.contains(&id));
        let mut values = self
            .iter()
            .filter(|value| !is_lifted(value.0))
            .map(|(id, value)| format!("{} = {}", model.name(id), value as f32));
        let shown: Vec<String> = values.by_ref().take(SHOWN).collect();
        shown.join(", ") + if values.next().is_some() { ", ..." } else { "" }
    }

    pub fn is_near(&self, other: &Scenario) -> bool {
        let is_near =
            |(a, b): ((Id, f64), (Id, f64))| a.0 == b.0 && (a.1 - b.1).abs() <= Accuracy::SAME.allowed(a.1.abs(), 1.0);
        self.0.len() == other.0.len() && self.iter().zip(other.iter()).all(is_near)
    }
}

#[derive(Clone)]
pub(crate) struct Domain {
    pub blocks: Vec<Arc<Block>>,
    /// The coordinates, block after block.
    pub ids: Vec<Id>,
    /// Further parameters, as affine functions of the coordinates.
    pub definitions: Vec<(Id, Expr)>,
    positions: FxHashMap<Id, usize>,
}

impl Domain {
    pub(crate) fn new(blocks: Vec<Arc<Block>>, definitions: Vec<(Id, Expr)>) -> Self {
        let ids: Vec<Id> = blocks.iter().flat_map(|block| block.ids.iter().copied()).collect();
        Self { positions: ids.iter().copied().zip(0..).collect(), blocks, ids, definitions }
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// Each block with the positions of its coordinates.
    pub fn parts(&self) -> impl Iterator<Item = (&Arc<Block>, Range<usize>)> {
        self.blocks.iter().scan(0, |start, block| {
            *start += block.ids.len();
            Some((block, *start - block.ids.len()..*start))
        })
    }

    pub fn is_discrete(&self) -> bool {
        self.blocks.iter().any(|block| block.is_discrete())
    }

    pub fn is_polyhedral(&self) -> bool {
        self.blocks.iter().all(|block| block.program.is_linear())
    }

    /// Adds `weight` times a parameter to a dense affine function, and returns what that adds to its constant.
    pub fn accumulate(&self, slopes: &mut [f64], weight: f64, id: Id) -> f64 {
        if let Some(&position) = self.positions.get(&id) {
            slopes[position] += weight;
            return 0.0;
        }
        let Ok(at) = self.definitions.binary_search_by_key(&id, |definition| definition.0) else { return 0.0 };
        let definition = &self.definitions[at].1;
        definition
            .varying()
            .iter()
            .for_each(|term| slopes[self.positions[&term.factors()[0]]] += weight * term.coefficient);
        weight * definition.constant()
    }

    /// The slopes and the constant of affine `terms`.
    pub fn dense(&self, terms: &[Term]) -> (Vec<f64>, f64) {
        let mut slopes = vec![0.0; self.len()];
        let shifts =
            terms.varying().iter().map(|term| self.accumulate(&mut slopes, term.coefficient, term.factors()[0]));
        let constant = terms.constant() + shifts.sum::<f64>();
        (slopes, constant)
    }

    pub fn maximize(&self, slopes: &[f64]) -> Result<Support> {
        let mut total = Support { value: 0.0, point: Vec::with_capacity(self.len()) };
        for (block, span) in self.parts() {
            let support = block.maximize(&slopes[span])?;
            total.value += support.value;
            total.point.extend(support.point);
        }
        Ok(total)
    }

    /// As [`Block::widths`].
    pub fn widths(&self) -> Vec<f64> {
        self.blocks.iter().flat_map(|block| block.widths()).copied().collect()
    }

    pub fn middle(&self) -> Result<Vec<f64>> {
        self.maximize(&vec![0.0; self.len()]).map(|support| support.point)
    }

    pub fn scenario(&self, point: &[f64]) -> Scenario {
        let own: Scenario = self.ids.iter().copied().zip(point.iter().copied()).collect();
        own.iter().chain(self.definitions.iter().map(|(id, definition)| (*id, own.evaluate(definition)))).collect()
    }

    /// The scenario with the middle for the blocks that it leaves out, and the defined parameters worked out anew.
    pub fn complete(&self, scenario: &Scenario) -> Result<Scenario> {
        let mut point = Vec::new();
        for block in &self.blocks {
            match block.ids.iter().map(|&id| scenario.get(id)).collect::<Option<Vec<f64>>>() {
                Some(values) => point.extend(values),
                None => point.extend(&block.middle()?.point),
            }
        }
        Ok(self.scenario(&point))
    }

    /// The coordinates of a scenario that has them all.
    pub fn point(&self, scenario: &Scenario) -> Option<Vec<f64>> {
        self.ids.iter().map(|&id| scenario.get(id)).collect()
    }

    /// Points whose convex hull is that of the set, if it is a polytope or finite and there are at most `limit`.
    /// Neighbours in the list tend to differ in one block only.
    pub fn vertices(&self, limit: usize) -> Option<Vec<Vec<f64>>> {
        self.product(limit, vertices::of)
    }

    /// Every point, if there are at most `limit`.
    pub fn points(&self, limit: usize) -> Option<Vec<Vec<f64>>> {
        self.product(limit, vertices::points)
    }

    fn product(&self, limit: usize, of: fn(&Block, usize) -> Option<Vec<Vec<f64>>>) -> Option<Vec<Vec<f64>>> {
        let (mut lists, mut count) = (Vec::new(), 1);
        for block in &self.blocks {
            let list = of(block, limit.min(vertices::MOST_NUMBERS / self.len()) / count)?;
            count *= list.len().max(1);
            lists.push(list);
        }
        let mut all = vec![Vec::with_capacity(self.len())];
        for list in lists {
            let extend = |(at, start): (usize, &Vec<f64>)| {
                let forwards_then_back = (0..list.len()).map(|k| if at % 2 == 0 { k } else { list.len() - 1 - k });
                forwards_then_back.map(|k| [&start[..], &list[k]].concat()).collect::<Vec<_>>()
            };
            all = all.iter().enumerate().flat_map(extend).collect();
        }
        Some(all)
    }

    /// Adds the set to a program, and returns the column of each coordinate.
    pub fn add_to(&self, program: &mut Program) -> Vec<usize> {
        let mut columns = Vec::with_capacity(self.len());
        for block in &self.blocks {
            let (set, first) = (&block.program, program.variables());
            for column in 0..set.variables() {
                program.add_variable(set.lower[column], set.upper[column]);
                program.integer[first + column] = set.integer[column];
            }
            for (cone, rows) in set.cones() {
                for row in rows {
                    program
                        .push_row(set.entries(row).map(|(column, value)| (first + column, value)), set.constants[row]);
                }
                program.push_cone(cone);
            }
            columns.extend(first..first + block.ids.len());
        }
        columns
    }

    /// A model with no objective whose decisions are the coordinates. `draft` has their symbols.
    pub fn as_model(&self, draft: &Draft) -> Draft {
        let mut model =
            Draft { objective: Expr::default(), objective_statement: None, step: None, ..draft.without_rows() };
        draft.ids(|symbol| symbol.is_variable() || symbol.is_parameter()).for_each(|id| model[id].role = Role::Retired);
        for block in &self.blocks {
            for (&id, &bounds) in block.ids.iter().zip(&block.bounds) {
                (model[id].role, model[id].bounds) = (Role::Decision, bounds);
            }
            block.rows.iter().for_each(|row| model.rows.push_row(row));
        }
        model
    }

    /// `(c, M, p)` where the set is `c + M v` over `|v|_p <= 1`: a box, a whole ball or an ellipsoid.
    pub fn as_unit_ball(&self) -> Option<(DVector<f64>, DMatrix<f64>, f64)> {
        let length = self.len();
        let diagonal = |entries: Vec<f64>| DMatrix::from_diagonal(&entries.into());
        if self.blocks.iter().all(|block| matches!(block.shape, Shape::Interval) && block.bounds[0].is_finite()) {
            let (center, half): (Vec<f64>, Vec<f64>) =
                self.blocks.iter().map(|block| (block.bounds[0].middle(), 0.5 * block.bounds[0].width())).unzip();
            return Some((center.into(), diagonal(half), f64::INFINITY));
        }
        let [block] = &self.blocks[..] else { return None };
        if let Shape::Ball(ball) = &block.shape {
            let axes = ball.weights.iter().map(|weight| ball.radius / weight).collect();
            return ball.is_whole(&block.bounds).then(|| (ball.center.clone().into(), diagonal(axes), ball.p));
        }
        Ellipsoid::recognize(&block.program, length).map(|ellipsoid| (ellipsoid.center, ellipsoid.axes, 2.0))
    }
}
