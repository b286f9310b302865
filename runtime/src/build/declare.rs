//! Declaring variables and a set's coordinates: their elements, bounds and views.
#![allow(missing_docs, reason = "only the macro calls these")]

use std::ops::Range;
use std::sync::Arc;

use super::index::Pick;
use super::keys::Table;
use super::machine::{Machine, Slot, Symbols};
use super::{Dimensions, check_count, data_error, shape_error};
use crate::error::Result;
use crate::ir::outline::Domain;
use crate::ir::{Comparison, Expr, Interval, Keyed, Label, Layout, Matrix, Parameter, Recourse, Role, Scalar};
use crate::ir::{Named, Quantity, Symbol, Term, Terms, Var, Vector, View, fresh_token};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Decision,
    Recourse,
    /// Of the set being stated, plain or lifted.
    Coordinate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Lower,
    Upper,
}

pub(super) fn dimensions_of(layout: &Layout) -> Dimensions {
    match *layout {
        Layout::Scalar => Dimensions::Scalar,
        Layout::Matrix(rows, columns) => Dimensions::Matrix(rows, columns),
        _ => Dimensions::Vector(layout.len()),
    }
}

impl Machine {
    /// Declares a scalar, a vector or a matrix.
    pub fn declare(&mut self, slot: usize, name: &str, kind: Kind, domain: Domain, sizes: &[Pick]) {
        self.run(|machine| {
            let size = |pick: Pick| match pick {
                Pick::At(size) if size >= 0 => Ok(usize::try_from(size).unwrap_or(usize::MAX)),
                Pick::At(size) => Err(shape_error(format!("a size of `{name}` is {size}"))),
                range => Err(shape_error(format!("a size of `{name}` is a range; write `{name}[i in {range}]`"))),
            };
            let layout = match *sizes {
                [] => Layout::Scalar,
                [length] => Layout::Vector(size(length)?),
                [rows, columns, ..] => Layout::Matrix(size(rows)?, size(columns)?),
            };
            machine.add_symbols(slot, name, kind, domain, layout, None)
        });
    }

    /// Refuses an iterator of keys that says in advance that it is too long.
    pub fn keys<I: IntoIterator>(&mut self, keys: I) -> I::IntoIter {
        let keys = keys.into_iter();
        let length = keys.size_hint().0;
        self.run(|_| check_count(length, "an index"));
        keys
    }

    /// Refuses sizes whose product is too large, before any of their keys is made.
    pub fn foresee(&mut self, sizes: &[Pick]) {
        let size =
            |pick: &Pick| if let Pick::At(size) = *pick { size.clamp(0, usize::MAX as i128) as usize } else { 1 };
        self.run(|_| check_count(sizes.iter().map(size).fold(1, usize::saturating_mul), "a variable"));
    }

    /// Adds an element to the keyed declaration that follows.
    pub fn key(&mut self, keys: &[(u32, String)]) {
        self.run(|machine| {
            let table = &mut machine.declaring.table;
            check_count(table.names.len() + 1, "a variable")?;
            table.add(keys).map_err(|key| data_error(format!("the key [{key}] is given twice")))
        });
    }

    pub fn declare_keyed(&mut self, slot: usize, name: &str, kind: Kind, domain: Domain) {
        self.run(|machine| {
            let table = std::mem::take(&mut machine.declaring.table);
            let layout = Layout::Keyed(table.names.as_slice().into());
            machine.add_symbols(slot, name, kind, domain, layout, Some(Arc::new(table)))
        });
    }

    fn add_symbols(
        &mut self,
        slot: usize,
        name: &str,
        kind: Kind,
        domain: Domain,
        layout: Layout,
        table: Option<Arc<Table>>,
    ) -> Result<()> {
        let dimensions = dimensions_of(&layout);
        check_count(layout.len().max(dimensions.grid().0).max(dimensions.grid().1), &format!("`{name}`"))?;
        check_count(self.scene.draft.symbols.len() + layout.len(), "the model's variables")?;
        let role = match kind {
            Kind::Decision => Role::Decision,
            // Its view is set by `see`, which always follows.
            Kind::Recourse => Role::Recourse { view: 0 },
            Kind::Coordinate => Role::Parameter { source: 0 },
        };
        let bounds = if domain == Domain::Binary { Interval::UNIT } else { Interval::ALL };
        let symbol = Symbol { role, bounds, integer: domain != Domain::Real };
        let statement = self.statement();
        let draft = &mut self.scene.draft;
        let (family, first) = (draft.families.len(), draft.add_family(name, layout, symbol, Some(statement)));
        draft.families[family].scope.clone_from(&self.scene.scope);
        let symbols = Symbols { family, first, dimensions, table, is_symmetric: false };
        (self.declaring.symbols, self.declaring.element) = (Some(symbols.clone()), None);
        self.bind(slot, Slot::Symbols(symbols));
        Ok(())
    }

    /// Makes the latest declaration, which is in `slot`, a symmetric matrix. Expressions use its upper triangle alone.
    pub fn symmetric(&mut self, slot: usize) {
        self.run(|machine| {
            let ((first, dimensions), statement) = (machine.declaring.target(), machine.statement());
            let (order, columns) = dimensions.grid();
            if order != columns {
                return Err(shape_error(format!("{dimensions} is not square, and cannot be symmetric")));
            }
            for (i, j) in (0..order).flat_map(|i| (0..i).map(move |j| (i, j))) {
                let mirror = Expr::from(first.offset(i * order + j)) - first.offset(j * order + i);
                machine.add_row(&mirror, Comparison::Equal, statement, -1)?;
            }
            if let Slot::Symbols(symbols) = &mut machine.slots[slot] {
                symbols.is_symmetric = true;
            }
            Ok(())
        });
    }

    /// The positions along one index of the latest declaration.
    pub fn positions(&self, axis: usize) -> Range<usize> {
        let symbols = self.declaring.symbols.as_ref().filter(|_| !self.failed());
        0..symbols.map_or(0, |symbols| <[usize; 2]>::from(symbols.dimensions.grid())[axis])
    }

    /// From here on, bounds and views apply to the next element alone.
    pub fn next_element(&mut self) {
        self.declaring.element = Some(self.declaring.element.map_or(0, |at| at + 1));
    }

    /// Pops a bound. Where it holds a parameter it is a row.
    pub fn bound(&mut self, side: Side) {
        self.run(|machine| {
            let (first, dimensions) = machine.declaring.target();
            if !machine.stack.dimensions(0).fits(dimensions) {
                machine.stack.unfold(0);
            }
            let bound = machine.stack.pop();
            if bound.dimensions != Dimensions::Scalar && !bound.dimensions.fits(dimensions) {
                return Err(shape_error(format!(
                    "sizes disagree: {dimensions} has a bound that is {}",
                    bound.dimensions
                )));
            }
            let sign = if side == Side::Lower { -1.0 } else { 1.0 };
            for at in 0..dimensions.count() {
                let (id, limit) = (first.offset(at), bound.constant(at));
                if bound.element(at).any(|term| !term.monomial.is_one()) {
                    let terms = bound.element(at).map(|term| term.scaled(-sign)).chain([Term::linear(sign, id)]);
                    let statement = machine.statement();
                    machine.add_row(&Expr::from_iter(terms), Comparison::AtMost, statement, -sign as i8)?;
                } else if sign * limit > f64::NEG_INFINITY {
                    let bounds = &mut machine.scene.draft[id].bounds;
                    *bounds = bounds.intersect(match side {
                        Side::Lower => Interval::new(limit, f64::INFINITY),
                        Side::Upper => Interval::new(f64::NEG_INFINITY, limit),
                    });
                } else {
                    let side = if side == Side::Lower { "lower" } else { "upper" };
                    let name = machine.scene.draft.name(id);
                    return Err(
                        machine.with_infinite_datum(data_error(format!("the {side} bound of `{name}` is {limit}")))
                    );
                }
            }
            machine.stack.recycle(bound);
            Ok(())
        });
    }

    /// Pops the `count` items that a recourse variable sees.
    pub fn see(&mut self, count: usize) {
        self.run(|machine| {
            let (scene, mut sees) = (&mut machine.scene, Vec::new());
            for _ in 0..count {
                let item = machine.stack.pop();
                for element in item.entries.chunk_by(|a, b| a.at == b.at) {
                    let terms: Expr = element.iter().map(|entry| entry.term).collect();
                    let id = terms.as_single().map(|(_, id)| id).filter(|&id| scene.draft[id].is_parameter());
                    let problem =
                        || format!("a variable sees uncertain parameters, not `{}`", scene.draft.describe(&terms));
                    sees.push(id.ok_or_else(|| data_error(problem()))?);
                }
                machine.stack.recycle(item);
            }
            sees.sort_unstable();
            sees.dedup();
            let view = *scene
                .views
                .entry(View { sees, region: 0 })
                .or_insert_with_key(|view| scene.draft.add_view(view.clone()));
            let (first, dimensions) = machine.declaring.target();
            (0..dimensions.count()).for_each(|at| scene.draft[first.offset(at)].role = Role::Recourse { view });
            if let Some(family) = scene.draft.families.last_mut().filter(|family| family.first == first) {
                family.declared = Role::Recourse { view };
            }
            Ok(())
        });
    }
}

/// Handles. After a failure they are never seen, so any will do.
impl Machine {
    pub(super) fn token(&self, slot: usize) -> u64 {
        match self.slots.get(slot).filter(|_| !self.failed()) {
            Some(Slot::Symbols(symbols)) => self.scene.draft.families[symbols.family].token,
            Some(Slot::Label(statement)) => self.scene.draft.statements[*statement as usize].token,
            _ => 0,
        }
    }

    pub(super) fn is_decision(&self, slot: usize) -> bool {
        let draft = &self.outer.as_ref().unwrap_or(&self.scene).draft;
        let is_decision = |symbols: &Symbols| {
            draft.families.get(symbols.family).is_some_and(|family| family.declared == Role::Decision)
        };
        matches!(self.slots.get(slot), Some(Slot::Symbols(symbols)) if is_decision(symbols))
    }

    fn grid(&self, slot: usize) -> (usize, usize) {
        if let Some(Slot::Symbols(symbols)) = self.slots.get(slot) { symbols.dimensions.grid() } else { (0, 0) }
    }

    pub fn scalar(&self, _slot: usize) -> Scalar {
        Scalar
    }

    pub fn vector(&self, slot: usize) -> Vector {
        Vector(self.grid(slot).0)
    }

    pub fn matrix(&self, slot: usize) -> Matrix {
        Matrix(self.grid(slot).0, self.grid(slot).1)
    }

    pub fn keyed<K>(&self, keys: Vec<K>) -> Keyed<K> {
        Keyed(keys.into())
    }

    pub fn var<S>(&self, slot: usize, shape: S) -> Var<S> {
        Var { token: self.token(slot), shape }
    }

    pub fn recourse<S>(&self, slot: usize, shape: S) -> Recourse<S> {
        Recourse { token: self.token(slot), shape }
    }

    pub fn parameter(&self, slot: usize) -> Parameter {
        Parameter { token: self.token(slot) }
    }

    /// Keeps the value of a `let`, to be evaluated at a solution.
    pub fn quantity(&mut self, slot: usize, name: &str) -> Quantity {
        let token = fresh_token();
        if let Some(Slot::Value(value)) = self.slots.get(slot) {
            let terms = value.entries.iter().map(|entry| (entry.at, entry.term)).collect();
            let named = Named { name: name.into(), token, length: value.dimensions.count(), terms };
            Arc::make_mut(&mut self.scene.draft.annex).named.push(named);
        }
        Quantity { token }
    }

    pub fn label(&self, slot: usize) -> Label {
        Label { token: self.token(slot) }
    }
}
