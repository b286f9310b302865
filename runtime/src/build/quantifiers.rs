//! Sets, `forall` blocks, and `at`.
#![allow(missing_docs, reason = "only the macro calls these")]

use std::sync::Arc;

use super::declare::{Kind, Side};
use super::machine::{Machine, Slot, Symbols};
use super::template::{Import, Template};
use super::{Dimensions, Set, data_error, shape_error};
use crate::error::{Error, Result};
use crate::ir::outline::Domain;
use crate::ir::{Expr, Id, Layout, Monomial, Operands, Source, Terms};

/// The slot and the name of each block of a `forall`'s parameter.
type Names<'a> = [(usize, &'a str)];

impl Machine {
    /// What follows is stated in a draft of its own, whose first family is a block of the set's coordinates.
    pub fn open_set(&mut self) {
        self.outer = Some(std::mem::take(&mut self.scene));
    }

    /// Rewrites a value from the model's symbols into those of the open set.
    pub(super) fn import(&mut self, below: usize) -> Result<()> {
        let (Some(outer), scene) = (&self.outer, &mut self.scene) else { return Ok(()) };
        for entry in self.stack.entries(below).iter_mut().filter(|entry| !entry.term.monomial.is_one()) {
            let id = entry.term.monomial.single().filter(|&id| outer.draft[id].is_decision()).ok_or_else(|| {
                Error::unsupported(format!("a set depends on `{}`", outer.draft.describe(&[entry.term])))
                    .note("its constraints may be affine in `var` decisions, and hold no other unknown of the model")
            })?;
            let stand_in = || scene.draft.add_family(&outer.draft.name(id), Layout::Scalar, outer.draft[id], None);
            entry.term.monomial = Monomial::of(*scene.imports.entry(id).or_insert_with(stand_in));
        }
        Ok(())
    }

    /// `blocks` are the slots of its coordinates.
    pub fn close_set(&mut self, slot: usize, blocks: &[usize]) {
        let inner = std::mem::replace(&mut self.scene, self.outer.take().unwrap_or_default());
        self.run(|machine| {
            let block = |&slot: &usize| match &machine.slots[slot] {
                Slot::Symbols(symbols) => symbols.clone(),
                _ => unreachable!("a set declares coordinates"),
            };
            let import = |(&decision, &own): (&Id, &Id)| {
                let family = machine.scene.draft.family_of(decision)?;
                Some(Import { own, token: family.token, position: decision.index() - family.first.index() })
            };
            let (blocks, imports) =
                (blocks.iter().map(block).collect(), inner.imports.iter().filter_map(import).collect());
            machine.bind(slot, Slot::Set(Arc::new(Template { draft: inner.draft, blocks, imports })));
            Ok(())
        });
    }

    /// `forall names in U`, for a `set` or an `ambiguity` statement.
    pub fn enter(&mut self, names: &Names<'_>, set: usize, text: &str) {
        if let Some(Slot::Ambiguity(ambiguity)) = self.slots.get(set) {
            return self.enter_ambiguity(names, &ambiguity.clone(), text);
        }
        self.run(|machine| {
            let Slot::Set(template) = &machine.slots[set] else {
                unreachable!("the compiler knows which names are sets")
            };
            machine.instantiate(names, &template.clone(), text)
        });
    }

    /// `forall names in set`, for a Rust value.
    pub fn enter_set(&mut self, names: &Names<'_>, set: &Set, text: &str) {
        if self.outline.is_some() {
            self.observed.add_set(self.site.key, text, set.recipe.as_deref());
        }
        self.run(|machine| machine.instantiate(names, set.template()?, text));
    }

    /// `forall name in lower..=upper`, with both ends on the stack.
    pub fn enter_interval(&mut self, names: &Names<'_>, text: &str) {
        let (slot, name) = names[0];
        self.open_set();
        self.declare(slot, name, Kind::Coordinate, Domain::Real, &[]);
        self.run(|machine| (0..2).try_for_each(|below| machine.import(below)));
        self.bound(Side::Upper);
        self.bound(Side::Lower);
        self.close_set(slot, &[slot]);
        self.enter(names, slot, text);
    }

    pub(super) fn instantiate(&mut self, names: &Names<'_>, template: &Template, text: &str) -> Result<()> {
        if names.len() != template.blocks.len() {
            let message =
                format!("`{text}` needs {} names, one for each block, but has {}", template.blocks.len(), names.len());
            return Err(shape_error(message));
        }
        let statement = Some(self.statement());
        let (draft, scope) = (&mut self.scene.draft, &mut self.scene.scope);
        let (source, start) = (draft.sources.len() as u32, draft.families.len());
        scope.push(source);
        let copy = template.copy_into(draft, source, None)?;
        draft.families[start..].iter_mut().for_each(|family| family.scope.clone_from(scope));
        let name = match names {
            [(_, name)] => name.to_string(),
            _ => format!("({})", Vec::from_iter(names.iter().map(|pair| pair.1)).join(", ")),
        };
        draft.sources.push(Arc::new(Source { name, set: text.into(), statement, ..copy }));
        for (index, (&(slot, name), block)) in (start..).zip(names.iter().zip(&template.blocks)) {
            let family = &mut self.scene.draft.families[index];
            (family.name, family.statement) = (name.into(), statement);
            let symbols = Symbols { family: index, first: family.first, ..block.clone() };
            self.bind(slot, Slot::Symbols(symbols));
        }
        Ok(())
    }

    /// Closes the latest `forall`.
    pub fn leave(&mut self) {
        self.scene.scope.pop();
    }

    /// `at(e, parameter = value, ...)`, with `e` and then `count` such pairs on the stack.
    pub fn at(&mut self, count: usize) {
        self.run(|machine| {
            let mut scenario = Vec::new();
            for _ in 0..count {
                machine.pop_setting(&mut scenario)?;
            }
            scenario.sort_by_key(|value| value.0);
            scenario.dedup();
            if let Some(pair) = scenario.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                let name = machine.scene.draft.name(pair[0].0);
                return Err(data_error(format!("`at` gives `{name}` the two values {} and {}", pair[0].1, pair[1].1)));
            }
            let (value, statement) = (machine.stack.pop(), machine.statement());
            let elements = value.entries.chunk_by(|a, b| a.at == b.at);
            let mut elements: Vec<(usize, Expr)> =
                elements.map(|own| (own[0].at, own.iter().map(|entry| entry.term).collect())).collect();
            let scene = &mut machine.scene;
            let unknowns = scene.draft.leaves(&Vec::from_iter(value.entries.iter().map(|entry| entry.term)));
            let mut substitution = scene.pins.ask(&mut scene.draft, scenario, &unknowns, statement)?;
            for (_, element) in &mut elements {
                *element = substitution.apply(&mut scene.draft, element)?;
            }
            machine.push(value.dimensions, elements);
            machine.stack.mark(value.fold);
            Ok(())
        });
    }

    fn pop_setting(&mut self, scenario: &mut Vec<(Id, f64)>) -> Result<()> {
        self.stack.align(2);
        let (value, parameter) = (self.stack.pop(), self.stack.pop());
        if value.dimensions != Dimensions::Scalar && !value.dimensions.fits(parameter.dimensions) {
            return Err(shape_error(format!(
                "sizes disagree in `at`: {} is set to {}",
                parameter.dimensions, value.dimensions
            )));
        }
        let draft = &self.scene.draft;
        for at in 0..parameter.dimensions.count() {
            let [name, number]: [Expr; 2] = [&parameter, &value].map(|side| side.element(at).collect());
            let id = name.as_single().map(|pair| pair.1).filter(|&id| draft[id].is_parameter() && self.outer.is_none());
            let Some(setting) = id.zip(number.as_constant().filter(|number| number.is_finite())) else {
                let [name, number] = [name, number].map(|side| draft.describe(&side));
                return Err(data_error(format!(
                    "`at` sets a parameter of a `forall` to a finite number, not `{name}` to `{number}`"
                )));
            };
            scenario.push(setting);
        }
        Ok(())
    }
}
