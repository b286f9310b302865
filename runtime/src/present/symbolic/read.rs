//! A model's outline, read into a [`Form`]. Loops and conditions move onto each statement, and `let`s into their uses.

use super::Result;
use super::array::{Array, Pick};
use super::clause::{Clause, Test, has_loop};
use super::declare::Declared;
use super::form::{Form, Objective, Stage, Variable};
use super::index::{Index, Renaming, Visit, fresh};
use super::row::Row;
use super::rust;
use super::sum::Sum;
use crate::ir::outline::{self, Body, Outline, Relation};
use crate::ir::{Model, Observed};
use crate::present::math::{Comparison, Head, Line, Math};
use crate::present::{text, written};

#[derive(Clone)]
pub enum Binding {
    Variable(Declared),
    /// A `let`, which may have no symbolic form as long as nothing needs one.
    Value(Result<Array>),
    /// The item of a `set` statement, and the names that it saw.
    Set(usize, Box<Scope>),
}

#[derive(Clone, Default)]
pub struct Scope {
    pub names: Vec<(String, Binding)>,
    /// For the names that loops and Rust `let`s bind.
    pub renaming: Renaming,
    pub clauses: Vec<Clause>,
    pub is_nested: bool,
    pub is_in_set: bool,
    /// Whether a statement here might mean something else once it is moved out of its blocks.
    pub is_local: bool,
}

impl Scope {
    pub fn find(&self, name: &str) -> Option<&Binding> {
        self.names.iter().rfind(|pair| pair.0 == name).map(|pair| &pair.1)
    }

    fn rename(&mut self, name: &str, new: Index) {
        self.names.retain(|pair| pair.0 != name);
        self.renaming.push((name.into(), new));
    }
}

pub struct Reader<'a> {
    pub form: Form,
    pub model: &'a Model,
    pub outline: &'a Outline,
    pub observed: &'a Observed,
    /// The statement being read.
    pub item: usize,
    /// The declared sizes, each with its value.
    pub sizes: Vec<(usize, Index)>,
    /// Whether the statements outside every `forall` stay as they were written.
    keeps: bool,
    constraints: usize,
}

pub fn read(model: &Model, outline: &Outline) -> Result<Form> {
    let (observed, keeps) = (&model.annex.observed, !model.is_deterministic());
    let mut reader =
        Reader { form: Form::default(), model, outline, observed, item: 0, sizes: Vec::new(), keeps, constraints: 0 };
    let mut scope = Scope::default();
    outline.body.iter().try_for_each(|&item| reader.statement(item, &mut scope))?;
    let mut form = reader.form;
    // A static rule moves a declaration out of its block, where it would hide such data.
    let hides = |own: &&Variable| {
        form.reserved.contains(&own.name) || matches!(own.stage, Stage::Later(_)) && form.kept_names.contains(&own.name)
    };
    if let Some(variable) = form.variables.iter().find(hides) {
        return Err(format!("`{}` is data in one place and unknown in another", variable.name));
    }
    form.reserved.sort_unstable();
    form.reserved.dedup();
    let heads = outline.items.iter().flat_map(|item| item.text.split(" in ").skip(1));
    let moved: Vec<&str> = heads.filter_map(|rest| rest.split([' ', ',', ';', ']', ')']).next()).collect();
    form.copied =
        form.reserved.iter().filter(|name| moved.iter().filter(|own| own == name).count() > 1).cloned().collect();
    form.reserved.extend(scope.names.into_iter().map(|pair| pair.0));
    Ok(form)
}

fn has_forall(outline: &Outline, item: usize) -> bool {
    let any = |body: Body| body.iter().any(|&item| has_forall(outline, item));
    match &outline.items[item].form {
        outline::Form::Forall { .. } => true,
        outline::Form::For { body, .. } => any(body),
        outline::Form::If(branches) => branches.iter().any(|branch| any(branch.1)),
        _ => false,
    }
}

impl Reader<'_> {
    /// A piece of Rust in the names of the form. The names that it leaves are the user's data.
    pub fn rust(&mut self, text: &str, scope: &Scope) -> String {
        let is_free = |name: &String| scope.renaming.iter().all(|pair| pair.0 != *name);
        self.form.reserved.extend(rust::names(text).into_iter().filter(is_free));
        match Clause::guard(Test::Rust(text.into())).renamed(&scope.renaming) {
            Clause::If { test: Test::Rust(text), .. } => text,
            _ => text.into(),
        }
    }

    /// Adds loops and conditions to the scope, and returns them.
    pub fn enter(&mut self, heads: &[Head], scope: &mut Scope) -> Vec<Clause> {
        let start = scope.clauses.len();
        for head in heads {
            let clause = match head {
                Head::If(condition) => Clause::guard(Test::Rust(self.rust(condition, scope))),
                Head::For { pattern, items } => self.bind(pattern, items, scope),
            };
            scope.clauses.push(clause);
        }
        scope.clauses[start..].to_vec()
    }

    fn bind(&mut self, pattern: &str, items: &str, scope: &mut Scope) -> Clause {
        let items = self.rust(items, scope);
        let bound = rust::replace_names(pattern, |name| {
            let new = (name.starts_with(char::is_lowercase) || pattern == name && name != "_").then(|| fresh(name));
            let new = new.filter(|_| name != "ref" && name != "mut");
            new.inspect(|new| scope.rename(name, Index::name(new)))
        });
        let (name, pattern) = match &bound[..] {
            "_" => (fresh(""), None),
            name if rust::is_name(name) => (bound, None),
            _ => (fresh("key"), Some(bound)),
        };
        match Pick::parse(&items) {
            Pick::Between(Some(start), Some(end)) if pattern.is_none() => Clause::Range { name, start, end },
            _ => Clause::Keys { name, pattern, items },
        }
    }

    pub fn block(&mut self, body: Body, mut scope: Scope) -> Result<()> {
        scope.is_nested = true;
        scope.is_local |= !scope.clauses.is_empty();
        body.iter().try_for_each(|&item| self.statement(item, &mut scope))
    }

    fn statement(&mut self, item: usize, scope: &mut Scope) -> Result<()> {
        use outline::Form as Kind;
        self.item = item;
        let (line, kind) = (written::line(self.outline, item), &self.outline.items[item].form);
        let is_kept = !scope.is_nested && self.keeps && !has_forall(self.outline, item);
        let (had_infinite_data, is_set) = (self.form.has_infinite_data, matches!(kind, Kind::Set { .. }));
        if is_kept && !is_set && !matches!(kind, Kind::Objective { .. }) {
            self.form.kept_names.extend(rust::names(&text::render(std::slice::from_ref(&line))));
            self.form.kept.push(line.clone());
        }
        match (kind, &line) {
            (_, Line::Var(declaration)) => {
                let id = self.declare(declaration, &declaration.name, Stage::Now, scope)?;
                self.form.variables[id].is_kept = is_kept;
                self.form.has_infinite_data = had_infinite_data || !is_kept && self.form.has_infinite_data;
            }
            (_, Line::Exists(declaration)) if scope.is_in_set => {
                self.declare(declaration, &declaration.name, Stage::Uncertain, scope)?;
            }
            (_, Line::Exists(_))
                if self.form.sets.iter().any(|set| set.is_local)
                    || !scope.clauses.is_empty() && !has_loop(&scope.clauses) =>
            {
                return Err("an `exists` or its `forall` depends on control flow".into());
            }
            (_, Line::Exists(declaration)) => {
                _ = self.declare(declaration, &declaration.name, Stage::Later(Vec::new()), scope)?
            }
            (_, Line::Set { name, .. }) => {
                scope.names.push((name.clone(), Binding::Set(item, Box::new(scope.clone()))))
            }
            (Kind::RustLet { pattern, value }, _) => self.rust_let(pattern, value, line.clone(), scope)?,
            (_, Line::Let { name, value }) => {
                let value = self.array(value, scope).map(|array| {
                    array.clone().map(|sum| sum.simplified(&[&scope.clauses[..], &array.clauses()].concat()))
                });
                scope.names.push((name.clone(), Binding::Value(value)));
                scope.is_local |= !is_kept;
            }
            (_, Line::Objective { maximize, value }) => self.objective(*maximize, value, &line, scope)?,
            (_, Line::Constraint { label, .. }) if is_kept => self.form.kept_labels.extend(label.clone()),
            _ if is_kept => {}
            (Kind::Forall { body, .. }, Line::Forall { binders, .. }) => {
                let mut inside = scope.clone();
                binders.iter().try_for_each(|(names, extent)| self.forall(item, names, extent, &mut inside))?;
                self.block(body, inside)?;
            }
            (Kind::For { body, .. }, Line::For { heads, .. }) => {
                let mut inside = scope.clone();
                self.enter(heads, &mut inside);
                self.block(body, inside)?;
            }
            (Kind::If(branches), _) => self.branches(branches, scope.clone())?,
            (_, Line::Constraint { label, comparison, heads }) => {
                let mut rows = self.constraint(label.as_deref(), comparison, heads, scope.clone())?;
                if let ([row], false) = (&mut rows[..], scope.is_local || scope.is_in_set) {
                    row.written = Some(line.clone());
                }
                self.form.rows.extend(rows);
            }
            _ => unreachable!("a line has the form of its item"),
        }
        Ok(())
    }

    fn branches(&mut self, branches: &[(Option<&str>, Body)], mut scope: Scope) -> Result<()> {
        for &(condition, body) in branches {
            if condition.is_some_and(|text| rust::names(text).iter().any(|name| name == "let")) {
                return Err("an `if let` stands around uncertain constraints".into());
            }
            let (mut inside, test) = (scope.clone(), condition.map(|text| Test::Rust(self.rust(text, &scope))));
            inside.clauses.extend(test.clone().map(Clause::guard));
            self.block(body, inside)?;
            scope.clauses.extend(test.map(|test| Clause::guard(test.negated())));
        }
        Ok(())
    }

    fn rust_let(&mut self, pattern: &str, value: &str, line: Line, scope: &mut Scope) -> Result<()> {
        if !scope.is_nested {
            if let Some(name) = rust::names(pattern).iter().find(|name| self.form.reserved.contains(name)) {
                return Err(format!("`{name}` has two meanings"));
            }
            self.form.reserved.extend(rust::names(pattern));
            self.form.kept.extend((!self.keeps).then_some(line));
        } else if value.replace(".len()", "").contains("()") {
            return Err(format!("`{pattern}` is computed inside a block, and may need its type"));
        } else if rust::is_name(pattern) {
            let value = self.rust(value, scope);
            let is_whole = !value.contains(['.', '"']) && !value.contains("e-");
            scope.rename(pattern, if is_whole { Index::parse(&value) } else { Index::name(&format!("{{ {value} }}")) });
        } else {
            self.enter(&[Head::over(pattern, format!("[{value}]"))], scope);
        }
        scope.is_local |= scope.is_nested;
        Ok(())
    }

    fn objective(&mut self, maximize: bool, value: &Math, line: &Line, scope: &Scope) -> Result<()> {
        let reached = self.model.objective_statement.map(|at| &self.model.statements[at as usize]);
        let item = &self.outline.items[self.item];
        if reached.is_none_or(|statement| statement.text != item.text || statement.line != item.line) {
            return Ok(());
        } else if has_loop(&scope.clauses) {
            return Err("the objective stands in a loop".into());
        }
        let written = (!scope.is_local).then(|| line.clone());
        self.form.objective = Some(Objective { maximize, value: self.scalar(value, scope)?, written });
        Ok(())
    }

    fn constraint(
        &mut self,
        label: Option<&str>,
        comparison: &Comparison,
        heads: &[Head],
        mut scope: Scope,
    ) -> Result<Vec<Row>> {
        self.enter(heads, &mut scope);
        self.constraints += usize::from(!scope.is_in_set);
        let name = label.map_or(format!("row{}", self.constraints), String::from);
        let (mut left, mut rows) = (&comparison.first, Vec::new());
        for (link, (relation, right)) in comparison.rest.iter().enumerate() {
            let row = compared(&scope.clauses, self.array(left, &scope)?, *relation, self.array(right, &scope)?)?;
            let name = if comparison.rest.len() > 1 { format!("{name}_{}", link + 1) } else { name.clone() };
            rows.extend(Row { name, is_labelled: label.is_some(), ..row }.simplified());
            left = right;
        }
        Ok(rows)
    }
}

/// The row for each element of two sides.
pub fn compared(outer: &[Clause], left: Array, relation: Relation, right: Array) -> Result<Row> {
    if matches!(relation, Relation::Precedes | Relation::Succeeds) {
        return Err("a matrix inequality is uncertain".into());
    }
    let mut other = Sum::default();
    let left = left.zip(right, |left, right| {
        other = right;
        left
    });
    let left = left?.sized()?;
    Ok(Row::new(&[outer, &left.clauses()].concat(), left.element, relation, other))
}
