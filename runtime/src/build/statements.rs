//! Constraints, the objective, and the end of a model.
#![allow(missing_docs, reason = "only the macro calls these")]

use std::borrow::Cow;
use std::sync::Arc;

use super::division::check_divisors;
use super::machine::{Machine, Slot};
use super::{Dimensions, check_count, data_error, shape_error};
use crate::conic::check_sets;
use crate::error::Result;
use crate::ir::outline::Relation;
use crate::ir::{Comparison, Function, Interval, Model, Operands, Origin, Row, Sense, Statement, Term, Terms};
use crate::reformulate::convexity;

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
            let is_of_matrices = matches!(relation, Relation::Precedes | Relation::Succeeds);
            if is_of_matrices {
                machine.check_matrices()?;
            }
            machine.stack.scale(-1.0);
            machine.stack.add("a comparison")?;
            if matches!(relation, Relation::AtLeast | Relation::Precedes) {
                machine.stack.scale(-1.0);
            }
            if is_of_matrices {
                machine.reduce_symmetric(
                    Function::MinEigenvalue,
                    if relation == Relation::Precedes { "<<" } else { ">>" },
                )?;
                machine.stack.scale(-1.0);
            }
            let comparison = if relation == Relation::Equal { Comparison::Equal } else { Comparison::AtMost };
            let shift = if matches!(relation, Relation::AtLeast | Relation::Succeeds) { 1 } else { -1 };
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

    /// A scalar beside a matrix could mean that many ones or that times the identity, unless it is zero.
    fn check_matrices(&mut self) -> Result<()> {
        (0..2).for_each(|below| self.stack.unfold(below));
        let is_bare = |below: usize| {
            self.stack.dimensions(below) == Dimensions::Scalar && self.stack.dimensions(1 - below).count() > 1
        };
        match (0..2).find(|&below| is_bare(below)) {
            Some(below) if !self.stack.entries(below).is_empty() => {
                Err(shape_error("a matrix inequality has a scalar side that is not 0")
                    .note("write `lambda_min(a) >= t` or `lambda_max(a) <= t`"))
            }
            _ => Ok(()),
        }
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

    pub fn finish(mut self) -> Result<Model> {
        self.take_failure()?;
        let draft = &mut self.scene.draft;
        draft.outline = self.outline;
        Arc::make_mut(&mut draft.annex).observed = std::mem::take(&mut self.observed);
        if let Some(atom) = draft.atoms.iter().find(|atom| atom.function.is_statistic()).filter(|_| !draft.has_laws()) {
            let name = atom.function.name();
            return Err(data_error(format!("`{name}` needs a distribution")).note("state it inside `forall z ~ P`"));
        }
        super::products::open_wide_factors(draft)?;
        convexity::read_sets(draft)?;
        check_sets(draft)?;
        check_divisors(&self.scene)?;
        let (mut draft, pins) = (self.scene.draft, self.scene.pins);
        convexity::read_terms(&mut draft)?;
        pins.finish(&mut draft)?;
        Ok(draft.finish())
    }
}
