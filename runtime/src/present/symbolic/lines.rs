//! A form's constraints, declarations and sets as lines of `model!`.

use super::Result;
use super::array::Pick;
use super::clause::{Clause, has_loop};
use super::form::{Form, Seen, Set, Shape, Spelled, Stage, Variable};
use super::index::Visit;
use super::row::Row;
use super::write::Writer;
use crate::ir::outline::{Domain, Relation};
use crate::present::document::Block;
use crate::present::math::{Axis, Comparison, Declaration, Extent, Line, Math};

/// The most times that a row is split into the cases of a condition.
const CASES: usize = 2;

impl Writer<'_> {
    /// For a writer that is inside the row's loops.
    pub fn comparison(&self, row: &Row) -> Comparison {
        let flipped = match row.relation {
            Relation::AtMost => Relation::AtLeast,
            Relation::AtLeast => Relation::AtMost,
            other => other,
        };
        let (left, relation, right) = match (&row.left, &row.right) {
            (left, right) if !left.0.is_empty() && left.is_negative() && right.is_negative() => {
                (-left.clone(), flipped, -right.clone())
            }
            (left, right) if left.0.is_empty() => (right.clone(), flipped, left.clone()),
            (left, right) => (left.clone(), row.relation, right.clone()),
        };
        Comparison { first: self.sum(&left), rest: vec![(relation, self.sum(&right))] }
    }

    pub fn row(&self, row: &Row) -> Vec<Line> {
        self.cases(row, CASES)
    }

    /// A term that exists only for some instances of the row makes two lines of it.
    fn cases(&self, row: &Row, splits: usize) -> Vec<Line> {
        let label = row.is_labelled.then(|| row.name.clone());
        if let Some(Line::Constraint { comparison, heads, .. }) = row.written.clone() {
            return vec![Line::Constraint { label, comparison, heads }];
        }
        let both = row.left.clone() + row.right.clone();
        let (inner, terms) = (both.binders(), both.all_terms());
        let mut guards = terms.iter().filter(|term| !has_loop(&term.clauses)).flat_map(|term| &term.clauses);
        let guard = guards
            .find(|own| matches!(own, Clause::If { guards: true, .. }) && !inner.iter().any(|name| own.mentions(name)));
        if let Some(test) = guard.and_then(Clause::test).filter(|_| splits > 0 && self.names.is_empty()) {
            let cases = row.cases(test, &[]).into_iter().enumerate();
            return cases
                .flat_map(|(at, case)| self.cases(&Row { is_labelled: row.is_labelled && at == 0, ..case }, splits - 1))
                .collect();
        }
        let inside = self.inside(&row.clauses);
        let (outer, own) =
            row.clauses.split_at(row.clauses.iter().take_while(|clause| clause.name().is_none()).count());
        let heads = if own.is_empty() { Vec::new() } else { inside.heads(own, &both) };
        let line = Line::Constraint { label, comparison: inside.comparison(row), heads };
        vec![self.condition(outer).map_or(line.clone(), |condition| Line::If(vec![(Some(condition), vec![line])]))]
    }

    pub fn block(&self, rows: &[Row]) -> Block {
        Block::Rows(rows.iter().flat_map(|row| self.row(row)).collect())
    }

    pub fn declaration(&self, variable: &Variable) -> Declaration {
        let (inside, names) = (self.inside(&variable.clauses), variable.names());
        let axis = |clause: &Clause| {
            let (pattern, items) = inside.each(clause)?;
            let is_used = names.iter().filter(|name| Some(name.as_str()) == clause.name()).count() > 1
                || variable
                    .clauses
                    .binders()
                    .iter()
                    .any(|name| Some(name.as_str()) != clause.name() && clause.mentions(name));
            Some(match clause {
                Clause::Range { start, end, .. } if start.as_number() == Some(0) => {
                    Axis::Counted(is_used.then_some(pattern), inside.index(end))
                }
                _ => Axis::Keys(Some(pattern), items),
            })
        };
        let seen = |Seen { parameter, picks }: &Seen| {
            let pick = |pick: &Pick| match pick {
                Pick::At(index) => inside.index(index),
                Pick::Between(start, end) => inside.range(start.as_ref(), end.as_ref()),
            };
            Math::indexed(&self.form.variables[*parameter].name, picks.iter().map(pick))
        };
        Declaration {
            name: variable.name.clone(),
            axes: variable.clauses.iter().filter_map(axis).collect(),
            filter: inside.condition(&variable.clauses),
            view: if let Stage::Later(view) = &variable.stage { Some(view.iter().map(seen).collect()) } else { None },
            domain: variable.domain,
            symmetric: variable.symmetric,
            lower: variable.lower.as_ref().map(|lower| inside.sum(lower)),
            upper: variable.upper.as_ref().map(|upper| inside.sum(upper)),
        }
    }

    /// One of the user's lines, whose keys later lines may need again.
    fn kept(&self, line: &Line) -> Line {
        let mut line = line.clone();
        let declarations = match &mut line {
            Line::Var(declaration) => std::slice::from_mut(declaration),
            Line::Set { blocks, .. } => blocks,
            _ => &mut [],
        };
        for axis in declarations.iter_mut().flat_map(|declaration| &mut declaration.axes) {
            if let Axis::Keys(_, items) = axis {
                *items = self.items(items);
            }
        }
        line
    }

    /// Adds the set's statement if it needs one, and gives its binder.
    fn set(&self, set: &Set, lines: &mut Vec<Line>) -> Result<(Vec<String>, Extent)> {
        let declarations =
            |ids: &[usize]| Vec::from_iter(ids.iter().map(|&id| self.declaration(&self.form.variables[id])));
        let blocks = declarations(&set.coordinates);
        let names = blocks.iter().map(|block| block.name.clone()).collect();
        let is_new =
            |name: &String| !lines.iter().any(|line| matches!(line, Line::Set { name: known, .. } if known == name));
        let extent = match (&set.spelled, &set.shape) {
            _ if set.is_local => return Err("a `forall` stands in a loop or a branch".into()),
            (Spelled::Rust(text), _) => Extent::Set(text.clone()),
            (Spelled::Statement(name, line), _) => {
                lines.extend(is_new(name).then(|| self.kept(line)));
                Extent::Set(name.clone())
            }
            (Spelled::Rows(name), Shape::Rows(rows)) => match &blocks[..] {
                [Declaration { axes, domain: Domain::Real, lower: Some(lower), upper: Some(upper), .. }]
                    if axes.is_empty() && rows.is_empty() =>
                {
                    Extent::Interval(lower.clone(), upper.clone())
                }
                _ => {
                    let name = Form::unique(name, |name| !is_new(&name.into()));
                    let lifted = declarations(&set.lifted).into_iter().map(Line::Exists);
                    let body = lifted.chain(rows.iter().flat_map(|row| self.row(row))).collect();
                    lines.push(Line::Set { keyword: "set", name: name.clone(), blocks, body });
                    Extent::Set(name)
                }
            },
            _ => return Err("a set is stated inside a block".into()),
        };
        Ok((names, extent))
    }

    /// The whole model.
    pub fn model(&self) -> Result<Vec<Line>> {
        let (form, uncertain) = (self.form, self.form.uncertain());
        let declared = |ids: Vec<usize>| {
            ids.into_iter().map(|id| &form.variables[id]).filter(|own| !own.is_kept).map(|own| self.declaration(own))
        };
        let mut lines: Vec<Line> =
            form.conditions.iter().map(|condition| Line::Comment(format!("given that {condition}"))).collect();
        let last = form.kept.iter().rposition(|line| matches!(line, Line::Var(_) | Line::Let { .. }));
        let (declarations, others) = form.kept.split_at(last.map_or(0, |last| last + 1));
        lines.extend(
            declarations
                .iter()
                .map(|line| self.kept(line))
                .chain(declared(form.ids(|stage| *stage == Stage::Now)).map(Line::Var)),
        );
        let mut inside: Vec<Line> = declared(form.recourse()).map(Line::Exists).collect();
        if let Some(objective) = &form.objective {
            let line = || Line::Objective { maximize: objective.maximize, value: self.sum(&objective.value) };
            if objective.value.holds(&uncertain) { &mut inside } else { &mut lines }
                .push(objective.written.clone().unwrap_or_else(line));
        }
        lines.extend_from_slice(others);
        let mut labels: Vec<String> =
            form.variables.iter().map(|variable| variable.name.clone()).chain(form.kept_labels.clone()).collect();
        for row in &form.rows {
            let name = Form::unique(&row.name, |name| labels.iter().any(|known| known == name));
            labels.extend(row.is_labelled.then(|| name.clone()));
            if row.holds(&uncertain) { &mut inside } else { &mut lines }.extend(self.row(&Row { name, ..row.clone() }));
        }
        if !inside.is_empty() {
            let binders = form.sets.iter().map(|set| self.set(set, &mut lines)).collect::<Result<_>>()?;
            lines.push(Line::Forall { binders, body: inside });
        }
        Ok(lines)
    }
}
