//! A whole model in symbols: its variables, sets and constraints, each under its own loops.

use super::Result;
use super::array::{Array, Axis, Length, Pick};
use super::clause::{Clause, covering, has_loop, keys};
use super::index::{Index, Part, Renaming, Visit};
use super::row::Row;
use super::sum::{Factor, Sum};
use crate::ir::outline::{Domain, Relation};
use crate::present::document::Block;
use crate::present::math::Line;

/// Part of a parameter that a variable sees.
#[derive(Clone, Debug, PartialEq)]
pub struct Seen {
    pub parameter: usize,
    pub picks: Vec<Pick>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Stage {
    #[default]
    Now,
    Later(Vec<Seen>),
    /// A coordinate of a set, plain or lifted.
    Uncertain,
    Gone,
}

#[derive(Clone, Debug, Default)]
pub struct Variable {
    pub name: String,
    pub clauses: Vec<Clause>,
    pub stage: Stage,
    pub domain: Domain,
    pub symmetric: bool,
    /// Of the typical element. They hold data only.
    pub lower: Option<Sum>,
    pub upper: Option<Sum>,
    /// Whether [`Form::kept`] declares it.
    pub is_kept: bool,
}

impl Visit for Variable {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>)) {
        self.clauses.visit(each);
        self.lower.visit(each);
        self.upper.visit(each);
        if let Stage::Later(view) = &mut self.stage {
            view.iter_mut().for_each(|seen| seen.picks.visit(each));
        }
    }
}

impl Variable {
    /// What takes its own indices to these.
    pub fn at(&self, indices: &[Index]) -> Renaming {
        self.clauses.iter().filter_map(Clause::name).map(String::from).zip(indices.iter().cloned()).collect()
    }
}

/// Variables, and the constraints on them alone.
#[derive(Clone, Debug, Default)]
pub struct Region {
    pub variables: Vec<usize>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Rows(Vec<Row>),
    /// The hull of the rows of this matrix or the elements of this vector, or just those.
    Points(Array),
    /// Why the set has no symbolic form.
    Unknown(String),
}

/// How a set is printed.
#[derive(Clone, Debug)]
pub enum Spelled {
    /// Under this name, by the user's own statement.
    Statement(String, Box<Line>),
    /// Under this name, from its rows.
    Rows(String),
    Rust(String),
}

/// One `forall`.
#[derive(Clone, Debug)]
pub struct Set {
    pub spelled: Spelled,
    pub coordinates: Vec<usize>,
    pub lifted: Vec<usize>,
    pub shape: Shape,
    /// Whether it stands in a loop or a branch.
    pub is_local: bool,
}

impl Set {
    pub fn variables(&self) -> Vec<usize> {
        [&self.coordinates[..], &self.lifted].concat()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Objective {
    pub maximize: bool,
    pub value: Sum,
    pub written: Option<Line>,
}

/// What a symbolic model is known to share with the numeric one, whose multipliers may be fewer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Optimum,
    /// The optimum under the affine rule too, which over polyhedra does not depend on how they are written.
    AffineRule,
    #[default]
    Variables,
}

#[derive(Clone, Debug, Default)]
pub struct Form {
    /// The statements that no pass looks into, as they were written.
    pub kept: Vec<Line>,
    pub variables: Vec<Variable>,
    pub sets: Vec<Set>,
    pub objective: Option<Objective>,
    pub rows: Vec<Row>,
    /// The user's names, which no index or new variable may hide.
    pub reserved: Vec<String>,
    /// Every name in `kept`, and the labels among them.
    pub kept_names: Vec<String>,
    pub kept_labels: Vec<String>,
    /// The collections that the user loops over twice without a borrow, and that must be `Copy`.
    pub copied: Vec<String>,
    pub has_infinite_data: bool,
    pub likeness: Likeness,
    /// What the derivation took from the numbers.
    pub conditions: Vec<String>,
    /// The latest pass, worked through for a reader.
    pub working: Vec<Block>,
}

impl Form {
    /// `name`, or that with a number if `is_taken`.
    pub fn unique(name: &str, is_taken: impl Fn(&str) -> bool) -> String {
        let numbered = (2..).map(|count| format!("{name}_{count}"));
        [name.to_string()].into_iter().chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
    }

    pub fn is_taken(&self, name: &str) -> bool {
        self.reserved.iter().any(|own| own == name) || self.variables.iter().any(|own| own.name == name)
    }

    /// Adds a variable under a name that is free.
    pub fn add(&mut self, mut variable: Variable) -> Result<usize> {
        // A loop over other items may repeat one, or give what cannot be a key.
        for clause in &variable.clauses {
            if let Clause::Keys { items, .. } = clause {
                let is_same = |other: &Clause| matches!(other, Clause::Keys { items: known, .. } if known == items);
                if !self.variables.iter().any(|known| known.clauses.iter().any(is_same)) {
                    return Err("a new variable would be indexed by a loop whose items are not known to be keys".into());
                }
            }
        }
        if !has_loop(&variable.clauses) {
            variable.clauses.clear();
        }
        let is_taken = |name: &str| self.is_taken(name) || self.kept_names.iter().any(|own| own == name);
        variable.name = Self::unique(&variable.name, is_taken);
        self.variables.push(variable.freshened());
        Ok(self.variables.len() - 1)
    }

    /// A copy of a variable that binds new names, and its typical element.
    pub fn typical(&self, id: usize) -> (Variable, Sum) {
        let variable = self.variables[id].freshened();
        let element = Sum::unknown(id, keys(&variable.clauses));
        (variable, element)
    }

    /// The elements that exist among those picked by key, as one axis.
    pub fn slice(&self, id: usize, picks: &[Pick]) -> Result<Array> {
        let (variable, element) = self.typical(id);
        let (mut clauses, mut renaming, mut picks) = (Vec::new(), Renaming::new(), picks.iter());
        for clause in &variable.clauses {
            let depends = clauses.binders().iter().any(|name| clause.mentions(name));
            let clause = clause.renamed(&renaming);
            let pick = clause.name().and_then(|_| picks.next()).unwrap_or(&Pick::ALL);
            match (&clause, pick) {
                (_, Pick::Between(None, None)) => clauses.push(clause),
                (Clause::Range { name, start, end }, Pick::At(index)) => {
                    clauses.extend(Clause::within(index, start, end, true).into_iter().filter(|_| depends));
                    renaming.push((name.clone(), index.clone()));
                }
                (Clause::Range { name, start, end }, Pick::Between(first, last)) => {
                    let (first, last) = (first.as_ref().unwrap_or(start), last.as_ref().unwrap_or(end));
                    clauses.extend([clause.clone()].into_iter().chain(Clause::within(
                        &Index::name(name),
                        first,
                        last,
                        true,
                    )));
                }
                (Clause::Keys { name, pattern: None, .. }, Pick::At(index)) if !depends => {
                    renaming.push((name.clone(), index.clone()));
                }
                _ => return Err(format!("a slice of `{}` picks among keys that are no numbers", variable.name)),
            }
        }
        let axes = Vec::from_iter(has_loop(&clauses).then_some(Axis { clauses, length: Length::Stated }));
        Ok(Array { axes, element: element.renamed(&renaming) })
    }

    pub fn ids(&self, test: impl Fn(&Stage) -> bool) -> Vec<usize> {
        (0..self.variables.len()).filter(|&id| test(&self.variables[id].stage)).collect()
    }

    pub fn recourse(&self) -> Vec<usize> {
        self.ids(|stage| matches!(stage, Stage::Later(_)))
    }

    pub fn parameters(&self) -> Vec<usize> {
        self.ids(|stage| *stage == Stage::Uncertain)
    }

    /// The parameters and the variables that wait for them.
    pub fn uncertain(&self) -> Vec<usize> {
        [self.recourse(), self.parameters()].concat()
    }

    pub fn retire(&mut self, ids: &[usize]) {
        ids.iter().for_each(|&id| self.variables[id].stage = Stage::Gone);
    }

    /// Retires a variable that no reader has seen, and frees its name.
    pub fn remove(&mut self, id: usize) {
        self.variables[id] = Variable { stage: Stage::Gone, ..Variable::default() };
    }

    /// Drops the sets that nothing mentions or sees.
    pub fn drop_idle_sets(&mut self) {
        let mut used =
            [self.rows.unknowns(), self.objective.iter().flat_map(|own| own.value.unknowns()).collect()].concat();
        for variable in &self.variables {
            if let Stage::Later(view) = &variable.stage {
                used.extend(view.iter().map(|seen| seen.parameter));
            }
        }
        let idle: Vec<Set> =
            self.sets.extract_if(.., |set| !set.coordinates.iter().any(|id| used.contains(id))).collect();
        idle.iter().for_each(|set| self.retire(&set.variables()));
    }

    pub fn bounds(&self, id: usize) -> Vec<Row> {
        let (variable, element) = self.typical(id);
        let ends = [(&variable.lower, Relation::AtLeast, "lower"), (&variable.upper, Relation::AtMost, "upper")];
        let row = |(end, relation, word): (&Option<Sum>, _, _)| {
            let row = Row::new(&variable.clauses, element.clone(), relation, end.clone()?);
            Some(row.labelled(format!("{}_{word}", variable.name)))
        };
        ends.into_iter().filter_map(row).collect()
    }

    /// Replaces the uncertain part of the objective by a new decision, which a row holds on the safe side of it. With
    /// `is_whole`, a linear rest goes there too.
    pub fn epigraph(&mut self, is_whole: bool) -> Result<()> {
        let Some(Objective { maximize, value, .. }) = self.objective.clone() else { return Ok(()) };
        let (mut uncertain, mut certain) = value.split(&self.uncertain());
        if !uncertain.0.is_empty() {
            if is_whole && !certain.is_curved() && !certain.has_product() {
                (uncertain, certain) = (value, Sum::default());
            }
            let worst = Sum::unknown(self.add(Variable { name: "worst".into(), ..Variable::default() })?, Vec::new());
            let relation = if maximize { Relation::AtMost } else { Relation::AtLeast };
            self.rows.insert(0, Row::new(&[], worst.clone(), relation, uncertain).labelled("objective"));
            self.objective = Some(Objective { maximize, value: certain + worst, written: None });
        }
        Ok(())
    }

    /// `sum` with `value`, which is in the indices of `variable`, in place of each element of that variable.
    pub fn substituted(sum: &Sum, id: usize, variable: &Variable, value: &Sum) -> Sum {
        sum.replaced(&|factor| match factor {
            Factor::Unknown(own, indices) if *own == id => Some(value.freshened().renamed(&variable.at(indices))),
            _ => None,
        })
    }

    /// Puts `value` in the variable's place throughout, and retires it.
    pub fn substitute(&mut self, id: usize, variable: &Variable, value: &Sum) {
        let substituted = |sum: &Sum| Self::substituted(sum, id, variable, value);
        self.rows.iter_mut().filter(|row| row.holds(&[id])).for_each(|row| *row = row.map(substituted));
        if let Some(objective) = self.objective.as_mut().filter(|objective| objective.value.holds(&[id])) {
            (objective.value, objective.written) = (substituted(&objective.value).simplified(&[]), None);
        }
        self.retire(&[id]);
    }

    /// If the row has one element of the variable in each instance and reaches every element once: its coefficient
    /// in the row's excess, and the rest of the excess, both in the variable's own indices.
    pub fn isolated(&self, row: &Row, id: usize) -> Option<(Sum, Sum)> {
        let (own, rest) = row.excess().split(&[id]);
        let [term] = &own.0[..] else { return None };
        let (Factor::Unknown(_, indices), weight) = term.without(&[id]).filter(|_| term.clauses.is_empty())? else {
            return None;
        };
        let forward = covering(&self.variables[id].clauses, &indices, &row.clauses)?;
        let back: Renaming = forward.iter().map(|(own, theirs)| (theirs.to_string(), Index::name(own))).collect();
        let [weight, rest] = [weight.into(), rest].map(|sum: Sum| sum.renamed(&back));
        let is_whole = row.clauses.binders().iter().all(|name| !weight.mentions(name) && !rest.mentions(name));
        is_whole.then_some((weight, rest))
    }

    /// The slope of `sum` in the typical element of `variable`, which is a copy of variable `id`. Other variables of
    /// `linear` must not multiply it.
    pub fn slope(
        &self,
        sum: &Sum,
        (id, variable): (usize, &Variable),
        linear: &[usize],
        context: &[Clause],
    ) -> Result<Sum> {
        let name = &variable.name;
        let slope = sum.split(&[id]).0.try_map(|term| {
            let Some((Factor::Unknown(_, indices), mut rest)) = term.without(linear) else {
                return Err(format!("`{name}` is inside a function, or multiplies another of its kind"));
            };
            for (own, index) in variable.clauses.iter().filter(|clause| clause.name().is_some()).zip(&indices) {
                // Keys from two loops may be of different types, which `==` would not take.
                let is_alike =
                    |other: &Clause| other.name() == index.as_name() && other.onto(own).or(own.onto(other)).is_some();
                if matches!(own, Clause::Keys { .. }) && !context.iter().chain(&term.clauses).any(is_alike) {
                    return Err(format!("`{name}` has a key that no loop over its own keys gives"));
                }
                rest.clauses.extend(own.name().map(|key| Clause::equal(index, &Index::name(key))));
            }
            Ok(rest.into())
        })?;
        Ok(slope.simplified(&[context, &variable.clauses].concat()))
    }

    pub fn require_finite_data(&self) -> Result<()> {
        if self.has_infinite_data {
            Err("some data are infinite, and such a limit is no constraint".into())
        } else {
            Ok(())
        }
    }

    pub fn note(&mut self, condition: String) {
        if !self.conditions.contains(&condition) {
            self.conditions.push(condition);
        }
    }
}
