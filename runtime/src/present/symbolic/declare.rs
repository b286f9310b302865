//! Declarations, read into the variables of a form.

use super::Result;
use super::array::{Array, Axis, Length, Pick};
use super::clause::{Clause, keys};
use super::form::{Form, Seen, Stage, Variable};
use super::index::{Index, Visit};
use super::read::{Binding, Reader, Scope};
use super::row::Row;
use super::sum::Sum;
use crate::ir::Layout;
use crate::ir::outline::Relation;
use crate::present::math::{self, Declaration, Head, Math};

/// A variable, as its name reaches it.
#[derive(Clone)]
pub struct Declared {
    pub id: usize,
    /// The indices of the loops around its declaration, which are its first ones.
    pub outer: Vec<Index>,
    /// Whether it has only sizes, and no other keys.
    pub is_grid: bool,
}

impl Declared {
    pub fn pick(&self, form: &Form, picks: &[Pick]) -> Result<Array> {
        let all: Vec<Pick> = self.outer.iter().cloned().map(Pick::At).chain(picks.iter().cloned()).collect();
        let mut array = form.slice(self.id, &all[..self.outer.len()])?;
        let rank = keys(&array.clauses()).len();
        // Of `z[2, m, n]`, `z[t]` is a matrix, where `z[t, .., ..]` and `z` are flat.
        if !self.is_grid || rank > 2 && (picks.is_empty() || picks.len() == rank) {
            return form.slice(self.id, &all);
        }
        let loops = array.clauses().into_iter().filter(|clause| clause.name().is_some());
        array.axes = loops.map(|clause| Axis { clauses: vec![clause], length: Length::Stated }).collect();
        array.select(picks)
    }
}

impl Reader<'_> {
    /// Adds the variable under `name`, and binds the declaration's own name to it.
    pub fn declare(
        &mut self,
        declaration: &Declaration,
        name: &str,
        mut stage: Stage,
        scope: &mut Scope,
    ) -> Result<usize> {
        if declaration.symmetric && stage != Stage::Now {
            return Err(format!("`{name}` is symmetric"));
        }
        let mut inside = scope.clone();
        let heads = declaration.axes.iter().map(|axis| match axis {
            math::Axis::Counted(index, count) => Head::over(index.as_deref().unwrap_or("_"), format!("0..{count}")),
            math::Axis::Keys(pattern, items) => Head::over(pattern.as_deref().unwrap_or("_"), items),
        });
        let own = self.enter(&Vec::from_iter(heads.chain(declaration.filter.clone().map(Head::If))), &mut inside);
        let is_size = |(at, clause): (usize, &Clause)| {
            matches!(declaration.axes.get(at), Some(math::Axis::Counted(..)))
                && !own[..at].to_vec().binders().iter().any(|name| clause.mentions(name))
        };
        let declared = Declared {
            id: self.form.variables.len(),
            outer: keys(&scope.clauses),
            is_grid: own.iter().enumerate().all(is_size),
        };
        if let Stage::Later(view) = &mut stage {
            for item in declaration.view.iter().flatten() {
                view.push(self.seen(item, &inside)?);
            }
        }
        let unique = Form::unique(name, |name| self.form.variables.iter().any(|known| known.name == name));
        scope.is_local |= unique != name;
        let (clauses, domain, symmetric) = (inside.clauses.clone(), declaration.domain, declaration.symmetric);
        self.form.variables.push(Variable { name: unique, clauses, stage, domain, symmetric, ..Variable::default() });
        for (bound, relation) in [(&declaration.lower, Relation::AtLeast), (&declaration.upper, Relation::AtMost)] {
            if let Some(bound) = bound {
                let bound = self.array(bound, &inside)?;
                self.bound(&declared, &own, bound, relation)?;
            }
        }
        self.form.variables[declared.id] = self.form.variables[declared.id].freshened();
        self.measure(name, &own);
        scope.names.push((declaration.name.clone(), Binding::Variable(declared.clone())));
        Ok(declared.id)
    }

    /// A bound that holds a parameter becomes a row.
    fn bound(&mut self, declared: &Declared, own: &[Clause], bound: Array, relation: Relation) -> Result<()> {
        let axis = |clauses: &[Clause]| Axis { clauses: clauses.to_vec(), length: Length::Stated };
        let axes = if declared.is_grid && own.len() <= 2 { own.chunks(1).map(axis).collect() } else { vec![axis(own)] };
        let variable = &mut self.form.variables[declared.id];
        let shaped = Array { axes, element: Sum::default() }.zip(bound, |_, bound| bound)?;
        let bound = shaped.element.simplified(&variable.clauses);
        if shaped.clauses() != own {
            return Err(format!("a bound of `{}` has another shape", variable.name));
        } else if bound.unknowns().is_empty() {
            *if relation == Relation::AtLeast { &mut variable.lower } else { &mut variable.upper } = Some(bound);
        } else {
            let row = Row::new(&variable.clauses, Sum::unknown(declared.id, keys(&variable.clauses)), relation, bound);
            let word = if relation == Relation::AtLeast { "lower" } else { "upper" };
            self.form.rows.push(row.labelled(format!("{}_{word}", variable.name)));
        }
        Ok(())
    }

    fn seen(&mut self, item: &Math, scope: &Scope) -> Result<Seen> {
        let (base, indices) =
            if let Math::Index(base, indices) = item { (&**base, &indices[..]) } else { (item, &[][..]) };
        match scope.find(&base.to_string()) {
            Some(Binding::Variable(declared)) => Ok(Seen { parameter: declared.id, picks: self.picks(indices, scope) }),
            _ => Err(format!("`{item}` is seen, and is no plain slice of a parameter")),
        }
    }

    /// Notes the values of a declaration's sizes.
    fn measure(&mut self, name: &str, own: &[Clause]) {
        let values = match self.model.families.iter().find(|family| &*family.name == name).map(|family| &family.layout)
        {
            Some(&Layout::Vector(length)) => vec![length],
            Some(&Layout::Matrix(rows, columns)) => vec![rows, columns],
            _ => Vec::new(),
        };
        let is_first =
            self.form.variables.last().is_some_and(|last| last.name == name && last.clauses.len() == own.len());
        for (value, clause) in values.into_iter().zip(own).filter(|_| is_first) {
            if let Clause::Range { end, .. } = clause {
                self.sizes.push((value, end.clone()));
            }
        }
    }
}
