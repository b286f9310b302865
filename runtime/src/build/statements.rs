//! Constraints, the objective, sets and `forall` blocks.
#![allow(missing_docs, reason = "only the macro calls these")]

use std::borrow::Cow;
use std::sync::Arc;

use super::declare::{Kind, Side, dimensions_of};
use super::machine::{Machine, Slot, Symbols};
use super::template::Template;
use super::{Set, check_count, data_error};
use crate::conic::check_sets;
use crate::error::Result;
use crate::ir::outline::{Domain, Relation};
use crate::ir::{Comparison, Interval, Model, Operands, Origin, Row, Sense, Source, Statement, Term, Terms};

impl Machine {
    /// The statement of the present site. A `forall` in a loop has new parameters each time, and so new statements.
    pub(super) fn statement(&mut self) -> u32 {
        let (scene, site) = (&mut self.scene, &self.site);
        match scene.statements.get(&site.key) {
            Some(&index) if scene.draft.statements[index as usize].scope == scene.scope => index,
            _ => {
                let statement = Statement::new(site.text.clone(), site.file, site.line);
                let index = scene.draft.add_statement(Statement { scope: scene.scope.clone(), ..statement });
                scene.statements.insert(site.key, index);
                index
            }
        }
    }

    /// As `begin`, for a constraint with a label.
    pub fn begin_labelled(&mut self, item: usize, slot: usize, name: &'static str) -> bool {
        let is_well = self.begin(item);
        if is_well {
            self.name_statement(slot, Some(name.into()));
        }
        is_well
    }

    pub(super) fn name_statement(&mut self, slot: usize, name: Option<Cow<'static, str>>) {
        let statement = self.statement();
        self.scene.draft.statements[statement as usize].label = name;
        self.bind(slot, Slot::Label(statement));
    }

    /// Pops two sides and states one row for each element. In a chain, the right side stays for the next link.
    pub fn compare(&mut self, relation: Relation, chained: bool) {
        self.run(|machine| {
            let kept = chained.then(|| machine.stack.pop());
            kept.iter().for_each(|right| machine.stack.push(right));
            machine.stack.scale(-1.0);
            machine.stack.add("a comparison")?;
            if relation == Relation::AtLeast {
                machine.stack.scale(-1.0);
            }
            let comparison = if relation == Relation::Equal { Comparison::Equal } else { Comparison::AtMost };
            let shift = if relation == Relation::AtLeast { 1 } else { -1 };
            let (difference, statement) = (machine.stack.pop(), machine.statement());
            check_count(difference.dimensions.count(), "a constraint")?;
            let (mut entries, mut row) = (difference.entries.iter().peekable(), std::mem::take(&mut machine.row));
            for at in 0..difference.dimensions.count() {
                row.clear();
                row.extend(std::iter::from_fn(|| entries.next_if(|entry| entry.at == at)).map(|entry| entry.term));
                machine.add_row(&row, comparison, statement, shift)?;
            }
            machine.row = row;
            machine.stack.recycle(difference);
            if let Some(right) = kept {
                machine.stack.push(&right);
                machine.stack.recycle(right);
            }
            Ok(())
        });
    }

    /// `terms` are normalized.
    pub(super) fn add_row(&mut self, terms: &[Term], comparison: Comparison, statement: u32, shift: i8) -> Result<()> {
        // An infinite limit states nothing, but keeps its place among the statement's duals.
        let vacuous = comparison == Comparison::AtMost && terms.constant() == f64::NEG_INFINITY;
        self.check_finite(terms.varying().iter().copied())?;
        if !vacuous && !terms.constant().is_finite() {
            return Err(self.with_infinite_datum(data_error("a side is infinite, and no value meets the constraint")));
        }
        let instances = &mut self.scene.draft.statements[statement as usize].instances;
        let origin = Origin { statement, instance: *instances, region: 0, shift };
        *instances += 1;
        if !vacuous && !self.tighten_set(terms, comparison) {
            self.scene.draft.rows.push_row(Row { terms, comparison, origin });
        }
        Ok(())
    }

    /// In a set, takes `±u + c <= 0` as a bound, which is exact. Bounds that would cross stay as a row, for the test
    /// of emptiness to judge with its tolerance.
    fn tighten_set(&mut self, terms: &[Term], comparison: Comparison) -> bool {
        let draft = &mut self.scene.draft;
        let single = terms.as_single().filter(|&(sign, id)| sign.abs() == 1.0 && draft[id].is_parameter());
        let (Some((sign, id)), Some(_)) = (single, &self.outer) else { return false };
        let limit = 0.0 - sign * terms.constant();
        let bounds = draft[id].bounds.intersect(match comparison {
            Comparison::Equal => Interval::point(limit),
            Comparison::AtMost if sign > 0.0 => Interval::new(f64::NEG_INFINITY, limit),
            Comparison::AtMost => Interval::new(limit, f64::INFINITY),
        });
        let is_proper = bounds.lower <= bounds.upper;
        if is_proper {
            draft[id].bounds = bounds;
        }
        is_proper
    }

    pub fn objective(&mut self, maximize: bool) {
        self.run(|machine| {
            let value = machine.pop_scalar("the objective")?;
            machine.check_finite(value.iter().copied())?;
            if let Some(first) = machine.scene.draft.objective_statement {
                let first = &machine.scene.draft.statements[first as usize];
                return Err(data_error(format!("a second objective is reached, after {first}")));
            }
            let statement = machine.statement();
            let draft = &mut machine.scene.draft;
            draft.sense = if maximize { Sense::Maximize } else { Sense::Minimize };
            (draft.objective, draft.objective_statement) = (value * draft.sense.sign(), Some(statement));
            Ok(())
        });
    }

    /// What follows is stated in a draft of its own, whose first family is the set's coordinates.
    pub fn open_set(&mut self) {
        self.outer = Some(std::mem::take(&mut self.scene));
    }

    pub fn close_set(&mut self, slot: usize, coordinates: usize) {
        let inner = std::mem::replace(&mut self.scene, self.outer.take().unwrap_or_default());
        self.run(|machine| {
            let Slot::Symbols(symbols) = &machine.slots[coordinates] else {
                unreachable!("a set declares coordinates")
            };
            let template = Template { draft: inner.draft, table: symbols.table.clone() };
            machine.bind(slot, Slot::Set(Arc::new(template)));
            Ok(())
        });
    }

    /// `forall name in U`, for a `set` statement.
    pub fn enter(&mut self, slot: usize, name: &str, set: usize, text: &str) {
        self.run(|machine| {
            let Slot::Set(template) = &machine.slots[set] else {
                unreachable!("the compiler knows which names are sets")
            };
            machine.instantiate(slot, name, &template.clone(), text)
        });
    }

    /// `forall name in set`, for a Rust value.
    pub fn enter_set(&mut self, slot: usize, name: &str, set: &Set, text: &str) {
        self.run(|machine| machine.instantiate(slot, name, set.template()?, text));
    }

    /// `forall name in lower..=upper`, with both ends on the stack.
    pub fn enter_interval(&mut self, slot: usize, name: &str, text: &str) {
        self.open_set();
        self.declare(slot, name, Kind::Coordinate, Domain::Real, &[]);
        self.bound(Side::Upper);
        self.bound(Side::Lower);
        self.close_set(slot, slot);
        self.enter(slot, name, slot, text);
    }

    fn instantiate(&mut self, slot: usize, name: &str, template: &Template, text: &str) -> Result<()> {
        let statement = Some(self.statement());
        let (draft, scope) = (&mut self.scene.draft, &mut self.scene.scope);
        let (source, family) = (draft.sources.len() as u32, draft.families.len());
        scope.push(source);
        let copy = template.copy_into(draft, source, None)?;
        draft.families[family..].iter_mut().for_each(|family| family.scope.clone_from(scope));
        (draft.families[family].name, draft.families[family].statement) = (name.into(), statement);
        draft.sources.push(Arc::new(Source { name: name.into(), set: text.into(), statement, ..copy }));
        let (first, dimensions) = (draft.families[family].first, dimensions_of(&draft.families[family].layout));
        self.bind(slot, Slot::Symbols(Symbols { family, first, dimensions, table: template.table.clone() }));
        Ok(())
    }

    /// Closes the latest `forall`.
    pub fn leave(&mut self) {
        self.scene.scope.pop();
    }

    pub fn finish(mut self) -> Result<Model> {
        self.take_failure()?;
        self.scene.draft.outline = self.outline;
        super::products::open_wide_factors(&mut self.scene.draft)?;
        check_sets(&self.scene.draft)?;
        Ok(self.scene.draft.finish())
    }
}
