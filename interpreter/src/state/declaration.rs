//! Declaring a variable or a set's coordinates.

use hedgerow::__support::{Keys, Kind, Pick, Side};
use hedgerow_syntax::check::Role;
use hedgerow_syntax::tree::{Axis, Declaration};

use super::Interpreter;
use crate::outline::domain;
use crate::problem::Result;
use crate::rust::Value;

/// The steps charged for each key of an element, which is hashed and printed.
const KEY_STEPS: usize = 10;

impl Interpreter<'_> {
    pub(super) fn declare(&mut self, declaration: &Declaration) -> Result<()> {
        let (id, domain) = (declaration.name.symbol, domain(declaration.domain));
        let kind = match self.symbols[id].role {
            Role::Decision => Kind::Decision,
            Role::Recourse => Kind::Recourse,
            _ => Kind::Coordinate,
        };
        let Declaration { axes, view, lower, upper, .. } = declaration;
        let varies = view.iter().flatten().chain(lower).chain(upper).any(|attribute| attribute.each);
        if self.symbols[id].keys.is_some() {
            let elements = self.collect_keys(declaration)?;
            self.machine.declare_keyed(id, self.names[id], kind, domain);
            self.attributes(declaration, false)?;
            return elements.iter().filter(|_| varies).try_for_each(|keys| self.element_at(declaration, keys));
        }
        let sizes = self.picks(axes.iter().map(|axis| &axis.items))?;
        self.machine.declare(id, self.names[id], kind, domain, &sizes);
        self.check()?;
        let lengths = Vec::from_iter((0..axes.len()).map(|axis| self.machine.positions(axis).len()));
        let count: usize = lengths.iter().product();
        self.scope.spend(count + KEY_STEPS)?;
        if declaration.symmetric.is_some() {
            self.machine.symmetric(id);
        }
        self.attributes(declaration, false)?;
        (0..count).take_while(|_| varies).try_for_each(|at| match lengths[..] {
            [_, columns] => self.element_at(declaration, &[at / columns, at % columns].map(Value::count)),
            _ => self.element_at(declaration, &[Value::count(at)]),
        })
    }

    /// States the bounds and the view of the next element, which has these keys.
    fn element_at(&mut self, declaration: &Declaration, keys: &[Value]) -> Result<()> {
        let named = || declaration.axes.iter().zip(keys).filter_map(|(axis, key)| Some((axis.pattern.as_ref()?, key)));
        let outcome = self.scoped(|own| {
            named().try_for_each(|(pattern, key)| own.scope.bind(pattern, key))?;
            own.machine.next_element();
            own.attributes(declaration, true)
        });
        outcome.map_err(|fault| named().rev().fold(fault, |fault, (pattern, key)| fault.during(&pattern.text, key)))
    }

    /// The bounds and the view that do, or do not, depend on the indices.
    fn attributes(&mut self, declaration: &Declaration, each: bool) -> Result<()> {
        self.check()?;
        if let Some(view) = declaration.view.as_ref().filter(|view| view.iter().any(|item| item.each) == each) {
            view.iter().try_for_each(|item| self.push(&item.value))?;
            self.machine.see(view.len());
            self.check()?;
        }
        for (bound, side) in [(&declaration.lower, Side::Lower), (&declaration.upper, Side::Upper)] {
            if let Some(bound) = bound.as_ref().filter(|bound| bound.each == each) {
                self.push(&bound.value)?;
                // A bound that holds parameters is a row for each element that it serves.
                let (elements, terms) = self.machine.top_size();
                if !each && elements == 1 && terms > 1 {
                    let count = self.machine.positions(0).len() * self.machine.positions(1).len();
                    self.scope.spend(count.saturating_mul(terms))?;
                }
                self.machine.bound(side);
                self.check().map_err(|fault| fault.at(|| bound.value.place))?;
            }
        }
        Ok(())
    }

    /// Gives the machine each element's keys, and returns them.
    fn collect_keys(&mut self, declaration: &Declaration) -> Result<Vec<Vec<Value>>> {
        let Declaration { axes, filter, .. } = declaration;
        if filter.is_none() && axes.iter().all(|axis| axis.counted && axis.pattern.is_none()) {
            let sizes: Vec<Pick> = self.picks(axes.iter().map(|axis| &axis.items))?;
            self.machine.foresee(&sizes);
            self.check()?;
        }
        let mut found = Found { keys: axes.iter().map(|_| Keys::default()).collect(), ..Found::default() };
        self.collect_along(declaration, axes, &mut found)?;
        self.keys.insert(declaration.name.symbol, (found.keys, found.elements.len()));
        Ok(found.elements)
    }

    fn collect_along(&mut self, declaration: &Declaration, axes: &[Axis], found: &mut Found) -> Result<()> {
        let [axis, later @ ..] = axes else {
            if declaration.filter.as_ref().map_or(Ok(true), |filter| self.scope.holds(filter))? {
                self.scope.spend(found.held.iter().map(|key| KEY_STEPS * key.weight()).sum())?;
                let codes = Vec::from_iter(found.keys.iter_mut().zip(&found.held).map(|(keys, key)| keys.add(key)));
                self.machine.key(&codes);
                found.elements.push(found.held.clone());
            }
            return self.check();
        };
        let items = self.scope.value_as(&axis.items, |items| match axis.counted {
            true => Value::Range(Some(0), Some(items.integer()?)).iterate(),
            false => items.iterate(),
        })?;
        self.each(axis.pattern.as_ref(), items, axis.items.place, |own, key| {
            own.scope.spend(key.weight())?;
            found.held.push(key.key().map_err(|fault| fault.at(|| axis.items.place))?.clone());
            own.collect_along(declaration, later, found)?;
            found.held.pop();
            Ok(())
        })
    }
}

#[derive(Default)]
struct Found {
    /// Of each index.
    keys: Vec<Keys<Value>>,
    /// The keys of the indices that are open.
    held: Vec<Value>,
    elements: Vec<Vec<Value>>,
}
