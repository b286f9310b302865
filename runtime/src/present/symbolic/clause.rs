//! The loops and conditions of a sum or a statement, and what follows from them.

use super::index::{Index, Part, Renaming, Visit, fresh};
use super::rust;

#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    AtLeastZero(Index),
    Zero(Index),
    NotZero(Index),
    Rust(String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Clause {
    /// `name in start..end`
    Range { name: String, start: Index, end: Index },
    /// `name @ pattern in items`
    Keys { name: String, pattern: Option<String>, items: String },
    /// What follows a test that `guards` may be out of range where it fails, so the test cannot be written as a factor.
    If { test: Test, guards: bool },
}

impl Visit for Clause {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>)) {
        match self {
            Self::Range { name, start, end } => {
                [Part::Binder(name), Part::Index(start), Part::Index(end)].into_iter().for_each(each);
            }
            Self::Keys { name, pattern, items } => {
                [name].into_iter().chain(pattern).map(Part::Binder).chain([Part::Rust(items)]).for_each(each);
            }
            Self::If { test: Test::Rust(text), .. } => each(Part::Rust(text)),
            Self::If { test: Test::AtLeastZero(index) | Test::Zero(index) | Test::NotZero(index), .. } => {
                each(Part::Index(index));
            }
        }
    }
}

impl Clause {
    pub fn range(hint: &str, start: Index, end: Index) -> Self {
        Self::Range { name: fresh(hint), start, end }
    }

    pub fn guard(test: Test) -> Self {
        Self::If { test, guards: true }
    }

    pub fn equal(left: &Index, right: &Index) -> Self {
        Self::If { test: Test::Zero(left.clone() - right.clone()), guards: false }
    }

    /// The tests that `index` is in `start..end`.
    pub fn within(index: &Index, start: &Index, end: &Index, guards: bool) -> [Self; 2] {
        let room = [index.clone() - start.clone(), end.clone() - index.clone() - 1];
        room.map(|room| Self::If { test: Test::AtLeastZero(room), guards })
    }

    /// The index of a loop.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Range { name, .. } | Self::Keys { name, .. } => Some(name),
            Self::If { .. } => None,
        }
    }

    pub fn test(&self) -> Option<&Test> {
        if let Self::If { test, .. } = self { Some(test) } else { None }
    }

    /// What makes this loop's names those of `other`, if both run over the same items.
    pub fn onto(&self, other: &Clause) -> Option<Renaming> {
        let mut renaming: Renaming = vec![(self.name()?.into(), Index::name(other.name()?))];
        let is_same = match (self, other) {
            (Self::Range { start, end, .. }, Self::Range { start: first, end: last, .. }) => {
                start.equals(first) && end.equals(last)
            }
            (Self::Keys { pattern, items, .. }, Self::Keys { pattern: shape, items: others, .. }) => {
                renaming.extend(self.binders().into_iter().zip(other.binders().iter().map(|name| Index::name(name))));
                let pattern = pattern.clone().map(|text| Self::guard(Test::Rust(text)).renamed(&renaming));
                items == others && (pattern.is_none() || pattern == shape.clone().map(Test::Rust).map(Self::guard))
            }
            _ => false,
        };
        is_same.then_some(renaming)
    }
}

impl Test {
    pub fn negated(&self) -> Self {
        match self {
            Self::AtLeastZero(index) => Self::AtLeastZero(index.clone().times(-1) - 1),
            Self::Zero(index) => Self::NotZero(index.clone()),
            Self::NotZero(index) => Self::Zero(index.clone()),
            Self::Rust(text) => match text.strip_prefix('!').filter(|rest| rust::is_operand(rest)) {
                Some(rest) => Self::Rust(rust::ungrouped(rest).unwrap_or(rest).into()),
                None if rust::is_operand(text) => Self::Rust(format!("!{text}")),
                None => Self::Rust(format!("!({text})")),
            },
        }
    }

    /// Whether it is sure to hold under these clauses.
    pub fn follows(&self, context: &[Clause]) -> bool {
        let tests = || context.iter().filter_map(Clause::test);
        let at_least_zero = |index: Index| {
            let is_above = |fact: &Test| matches!(fact, Self::AtLeastZero(fact) if never_negative(index.clone() - fact.clone(), context));
            never_negative(index.clone(), context) || tests().any(is_above)
        };
        match self {
            _ if tests().any(|fact| fact == self) => true,
            Self::AtLeastZero(index) => at_least_zero(index.clone()),
            Self::Zero(index) => index.as_number() == Some(0),
            Self::NotZero(index) => [1, -1].into_iter().any(|sign| at_least_zero(index.clone().times(sign) - 1)),
            Self::Rust(_) => false,
        }
    }
}

/// Takes each index to the end of its range where `index` is least, innermost first.
fn never_negative(mut index: Index, context: &[Clause]) -> bool {
    for clause in context.iter().rev() {
        if let Clause::Range { name, start, end } = clause
            && let Some((multiple, rest)) = index.split(name)
        {
            index = rest + if multiple > 0 { start.clone() } else { end.clone() - 1 }.times(multiple);
        }
    }
    index.as_number().is_some_and(|least| least >= 0)
}

/// The indices of the loops, in order.
pub fn keys(clauses: &[Clause]) -> Vec<Index> {
    clauses.iter().filter_map(Clause::name).map(Index::name).collect()
}

pub fn has_loop(clauses: &[Clause]) -> bool {
    clauses.iter().any(|clause| clause.name().is_some())
}

/// What takes the names of `own` to `indices`, if those then run over exactly the items of `clauses`, once each.
pub fn covering(own: &[Clause], indices: &[Index], clauses: &[Clause]) -> Option<Renaming> {
    let (mut renaming, mut left, mut indices) = (Renaming::new(), clauses.to_vec(), indices.iter());
    for clause in own {
        let clause = clause.renamed(&renaming);
        let name = if clause.name().is_some() { Some(indices.next()?.as_name()?) } else { None };
        let other = left.remove(left.iter().position(|other| other.name() == name && other.test() == clause.test())?);
        if name.is_some() {
            renaming.extend(clause.onto(&other)?);
        }
    }
    left.is_empty().then_some(renaming)
}

/// Drops the tests that hold and the loops that a test leaves one item of. Gives `None` if a test is sure to fail.
pub fn settled<T: Visit>(context: &[Clause], mut clauses: Vec<Clause>, mut body: T) -> Option<(Vec<Clause>, T)> {
    while let Some((at, renaming)) = pinned(context, &clauses) {
        let tests = match clauses.remove(at) {
            Clause::Range { name, start, end } => {
                let is_needed = |clause: &Clause| !matches!(clause, Clause::If { guards: false, .. });
                let guards =
                    body.mentions(&name) || clauses.iter().any(|other| is_needed(other) && other.mentions(&name));
                Clause::within(&Index::name(&name), &start, &end, guards).to_vec()
            }
            _ => Vec::new(),
        };
        clauses.splice(at..at, tests);
        (clauses, body) = (clauses.renamed(&renaming), body.renamed(&renaming));
    }
    let mut known = context.to_vec();
    for clause in clauses {
        let is_empty = |start: &Index, end: &Index| Test::AtLeastZero(start.clone() - end.clone()).follows(&known);
        match clause.test() {
            None if matches!(&clause, Clause::Range { start, end, .. } if is_empty(start, end)) => return None,
            Some(test) if test.follows(&known) => {}
            Some(test) if test.negated().follows(&known) => return None,
            Some(Test::AtLeastZero(room)) if narrow(&mut known, context.len(), room) => {}
            _ => known.push(clause),
        }
    }
    Some((known.split_off(context.len()), body))
}

/// The position of a loop that has only one item, and that item.
fn pinned(context: &[Clause], clauses: &[Clause]) -> Option<(usize, Renaming)> {
    clauses.iter().enumerate().find_map(|(own, clause)| match clause {
        Clause::Range { name, start, end } if end.equals(&(start.clone() + 1)) => {
            Some((own, vec![(name.clone(), start.clone())]))
        }
        Clause::If { test: Test::Zero(difference), .. } => {
            let at =
                clauses.iter().rposition(|clause| clause.binders().iter().any(|name| difference.mentions(name)))?;
            let name = clauses[at].name()?;
            let (multiple, rest) = difference.split(name).filter(|split| split.0.abs() == 1)?;
            let value = rest.times(-multiple);
            if let Clause::Range { .. } = clauses[at] {
                return Some((at, vec![(name.into(), value)]));
            }
            let other = context
                .iter()
                .chain(clauses)
                .find(|other| other.name().is_some() && other.name() == value.as_name())?;
            Some((at, clauses[at].onto(other)?))
        }
        _ => None,
    })
}

/// Writes `room >= 0` into the range of its innermost index, where that makes one end needless. The first `fixed` clauses
/// stay as they are.
fn narrow(known: &mut [Clause], fixed: usize, room: &Index) -> bool {
    let at = known.iter().rposition(|clause| clause.binders().iter().any(|name| room.mentions(name)));
    let Some(at) = at.filter(|&at| at >= fixed) else { return false };
    let (outer, [Clause::Range { name, start, end }, ..]) = known.split_at_mut(at) else { return false };
    let holds = |index: Index| Test::AtLeastZero(index).follows(outer);
    match room.split(name) {
        Some((1, rest)) if holds(rest.clone().times(-1) - start.clone()) => *start = rest.times(-1),
        Some((-1, rest)) if holds(end.clone() - rest.clone() - 1) && holds(rest.clone() + 1) => *end = rest + 1,
        _ => return false,
    }
    true
}
