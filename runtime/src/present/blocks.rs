//! A large derived model in indexed form, inferred from its rows.
//!
//! Rows of one statement that hold the same families are one line. A family whose coefficients follow a plain
//! pattern shows it, as in `2 * x[i]` or `sum(y)`. Other coefficients get a name, as in `dot(A1[i], x)`.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::math::{Comparison, Head, Line, Math};
use super::numbers::{applied, reads_negated, relation};
use crate::ir::{Arguments, Call, Draft, Family, Function, Id, Layout, Model, Row, Term, Terms};

/// Families that are shown as one, such as the multipliers `mu_balance_0`, `mu_balance_1`, ...
pub(super) struct Group<'a> {
    pub name: String,
    pub families: Vec<&'a Family>,
    count: usize,
}

impl Group<'_> {
    /// The layout, if the group is one family.
    pub fn layout(&self) -> Option<&Layout> {
        if let [family] = self.families[..] { Some(&family.layout) } else { None }
    }
}

/// With `merge`, the families that passes made are joined where their names differ only in numbers at the end.
pub(super) fn groups(model: &Model, merge: bool) -> Vec<Group<'_>> {
    let stated = model.steps().last().map_or(model.families.len(), |step| step.parent.families.len());
    let mut groups: IndexMap<(&str, usize), Vec<&Family>> = IndexMap::new();
    for (index, family) in model.families.iter().enumerate() {
        let stem = family.name.trim_end_matches(|character: char| character.is_ascii_digit());
        let key = match merge && index >= stated {
            true => (stem.strip_suffix('_').unwrap_or(&family.name), usize::MAX),
            false => (&*family.name, index),
        };
        groups.entry(key).or_default().push(family);
    }
    let is_taken = |name: &str| model.families[..stated].iter().any(|family| *family.name == *name);
    let group = |((stem, _), families): ((&str, usize), Vec<_>)| {
        let families: Vec<&Family> = families;
        let name = match families[..] {
            [only] => only.name.to_string(),
            _ if is_taken(stem) => format!("{stem}_all"),
            _ => stem.into(),
        };
        Group { name, count: families.iter().map(|family| family.layout.len()).sum(), families }
    };
    groups.into_iter().map(group).collect()
}

/// What a factor is, up to its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Kind {
    Group(u32),
    /// Indexes `Blocks::functions`.
    Function(u32),
}

/// The kinds of a term's factors, in rising order.
type Class = [Option<Kind>; 4];

pub(super) struct Blocks<'a> {
    draft: &'a Draft,
    groups: &'a [Group<'a>],
    /// For each symbol, its kind and its position in its group.
    places: Vec<(Kind, usize)>,
    functions: Vec<Function>,
    /// How many arrays of data have been named.
    named: usize,
}

/// The most lines for one statement, past which its rarer kinds of row share one.
const LINES: usize = 5;
const INDICES: [&str; 6] = ["j", "k", "l", "m", "p", "q"];

impl<'a> Blocks<'a> {
    pub fn new(draft: &'a Draft, groups: &'a [Group<'a>]) -> Self {
        let (mut places, mut functions) = (vec![(Kind::Group(u32::MAX), 0); draft.symbols.len()], Vec::new());
        for (index, group) in groups.iter().enumerate() {
            for (position, id) in group.families.iter().flat_map(|family| family.ids()).enumerate() {
                places[id.index()] = (Kind::Group(index as u32), position);
            }
        }
        for id in draft.ids(|_| true) {
            if let Some(atom) = draft.atom(id) {
                let index = functions.iter().position(|&known| known == atom.function).unwrap_or(functions.len());
                functions.extend((index == functions.len()).then_some(atom.function));
                places[id.index()].0 = Kind::Function(index as u32);
            }
        }
        Self { draft, groups, places, functions, named: 0 }
    }

    fn class(&self, term: &Term) -> Class {
        let mut class = [None; 4];
        class.iter_mut().zip(term.factors()).for_each(|(kind, id)| *kind = Some(self.places[id.index()].0));
        class[..term.factors().len()].sort_unstable();
        class
    }

    fn data(&mut self, letter: &str, indices: &[&str]) -> Math {
        self.named += 1;
        Math::indexed(format!("{letter}{}", self.named), indices)
    }

    /// The lines for the rows of one statement.
    pub fn lines(&mut self, rows: &[Row<'a>]) -> Vec<Line> {
        let mut kinds: IndexMap<(bool, Vec<Class>), Vec<Row<'_>>> = IndexMap::new();
        for row in rows {
            let mut classes: Vec<Class> = row.terms.varying().iter().map(|term| self.class(term)).collect();
            classes.sort_unstable();
            classes.dedup();
            if kinds.len() >= LINES && !kinds.contains_key(&(row.is_equality(), classes.clone())) {
                classes.clear();
            }
            kinds.entry((row.is_equality(), classes)).or_default().push(*row);
        }
        kinds.values().map(|rows| self.line(rows)).collect()
    }

    fn line(&mut self, rows: &[Row<'a>]) -> Line {
        let negated = rows.iter().all(reads_negated);
        let sign = if negated { -1.0 } else { 1.0 };
        let index: &[&str] = if rows.len() > 1 { &["i"] } else { &[] };
        let first = self.sum(&rows.iter().map(|row| row.terms.varying()).collect::<Vec<_>>(), index, sign);
        let limit = match uniform(rows.iter().map(|row| -sign * row.terms.constant())) {
            Some(limit) => Math::Number(limit),
            None => self.data("b", index),
        };
        let statement = self.draft.statements.get(rows[0].origin.statement as usize);
        Line::Constraint {
            label: statement.and_then(|statement| Some(statement.label.as_ref()?.to_string())),
            comparison: Comparison { first, rest: vec![(relation(&rows[0], negated), limit)] },
            heads: index.iter().map(|index| Head::over(index, format!("0..{}", rows.len()))).collect(),
        }
    }

    /// One expression that stands for each of `sums`, which `indices` tell apart.
    pub fn sum(&mut self, sums: &[&'a [Term]], indices: &[&str], sign: f64) -> Math {
        let mut classes: FxHashMap<Class, Vec<(usize, &'a Term)>> = FxHashMap::default();
        for (row, terms) in sums.iter().enumerate() {
            terms.varying().iter().for_each(|term| classes.entry(self.class(term)).or_default().push((row, term)));
        }
        let mut classes: Vec<_> = classes.into_iter().collect();
        classes.sort_unstable_by_key(|(class, _)| *class);
        let mut terms: Vec<_> =
            classes.iter().map(|(class, terms)| self.term(class, terms, sums.len(), indices, sign)).collect();
        match uniform(sums.iter().map(|terms| sign * terms.constant())) {
            Some(0.0) => {}
            Some(constant) => terms.push(Math::term(constant, Vec::new())),
            None => terms.push((false, self.data("b", indices))),
        }
        Math::sum(terms)
    }

    fn term(
        &mut self,
        class: &Class,
        terms: &[(usize, &'a Term)],
        rows: usize,
        indices: &[&str],
        sign: f64,
    ) -> (bool, Math) {
        let kinds: Vec<Kind> = class.iter().flatten().copied().collect();
        let coefficient = uniform(terms.iter().map(|(_, term)| sign * term.coefficient));
        let one_each = terms.len() == rows && terms.iter().enumerate().all(|(at, (row, _))| at == *row);
        let factors = |position: usize| -> Vec<Id> {
            let pick = |term: &Term| {
                let mut ids = term.factors().to_vec();
                ids.sort_unstable_by_key(|id| self.places[id.index()].0);
                ids[position]
            };
            terms.iter().map(|(_, term)| pick(term)).collect()
        };
        let columns: Vec<Vec<Id>> = (0..kinds.len()).map(factors).collect();
        if one_each {
            let mut factors: Vec<Math> = coefficient.is_none().then(|| self.data("a", indices)).into_iter().collect();
            factors.extend(kinds.iter().zip(&columns).map(|(kind, ids)| self.factor(*kind, ids, indices)));
            return Math::term(coefficient.unwrap_or(1.0), factors);
        }
        let inner = free_index(indices);
        let deeper = [indices, &[inner]].concat();
        match (&kinds[..], coefficient) {
            (&[Kind::Group(group)], Some(coefficient)) if self.count(group) * rows == terms.len() => {
                Math::term(coefficient, vec![Math::Call(Call::Sum, vec![self.whole(group)])])
            }
            (&[Kind::Group(group)], Some(coefficient)) if self.count(group) > 1 => {
                let element = Math::Index(Box::new(self.whole(group)), vec![inner.into()]);
                let head = Head::over(inner, self.data("J", indices).to_string());
                Math::term(coefficient, vec![Math::Gather(Some(Call::Sum), Box::new(element), vec![head])])
            }
            (&[Kind::Group(group)], _) if self.count(group) == 1 => {
                (false, Math::product([self.data("a", indices), self.whole(group)]))
            }
            (&[Kind::Group(group)], _) => {
                (false, Math::Call(Call::Dot, vec![self.data("A", indices), self.whole(group)]))
            }
            (&[Kind::Group(left), Kind::Group(right)], _) => {
                let product = Math::product([self.data("Q", indices), self.whole(right)]);
                (false, Math::Call(Call::Dot, vec![self.whole(left), product]))
            }
            _ => {
                let mut factors: Vec<Math> =
                    coefficient.is_none().then(|| self.data("a", &deeper)).into_iter().collect();
                factors.extend(kinds.iter().zip(&columns).map(|(kind, ids)| self.factor(*kind, ids, &deeper)));
                let head = Head::over(inner, self.data("J", indices).to_string());
                let sum = Math::Gather(Some(Call::Sum), Box::new(Math::product(factors)), vec![head]);
                Math::term(coefficient.unwrap_or(1.0), vec![sum])
            }
        }
    }

    fn count(&self, group: u32) -> usize {
        self.groups.get(group as usize).map_or(usize::MAX / self.draft.rows.len().max(2), |group| group.count)
    }

    fn whole(&self, group: u32) -> Math {
        Math::code(self.groups.get(group as usize).map_or("v", |group| &group.name))
    }

    /// One factor that stands for each of `ids`. Matrices are read row by row, as vectors.
    fn factor(&mut self, kind: Kind, ids: &[Id], indices: &[&str]) -> Math {
        let group = match kind {
            Kind::Function(function) => return self.function(self.functions[function as usize], ids, indices),
            Kind::Group(group) => group,
        };
        let first = self.places[ids[0].index()].1;
        let follows =
            |step: usize| ids.iter().enumerate().all(|(at, id)| self.places[id.index()].1 == first + at * step);
        let index = match indices {
            _ if self.count(group) == 1 => return self.whole(group),
            _ if follows(0) => first.to_string(),
            [index] if follows(1) && first == 0 => index.to_string(),
            [index] if follows(1) => format!("{index} + {first}"),
            _ => self.data("s", indices).to_string(),
        };
        Math::Index(Box::new(self.whole(group)), vec![index])
    }

    fn function(&mut self, function: Function, ids: &[Id], indices: &[&str]) -> Math {
        let draft = self.draft;
        let all = || ids.iter().filter_map(|&id| draft.atom(id)).map(|atom| &atom.arguments[..]);
        let (form, after) = (function.arguments(), function.arguments().trailing());
        let leading: Vec<&[Term]> =
            all().flat_map(|arguments| &arguments[..arguments.len() - after]).map(|sum| &**sum).collect();
        let first = if matches!(form, Arguments::Scalars(_)) {
            self.sum(&leading, indices, 1.0)
        } else if all().all(|arguments| arguments.len() == after + 1) {
            Math::List(vec![self.sum(&leading, indices, 1.0)])
        } else {
            let inner = free_index(indices);
            let item = self.sum(&leading, &[indices, &[inner]].concat(), 1.0);
            let items = match uniform(all().map(|arguments| (arguments.len() - after) as f64)) {
                Some(count) => format!("0..{count}"),
                None => self.data("J", indices).to_string(),
            };
            Math::Gather(None, Box::new(item), vec![Head::over(inner, items)])
        };
        let first = if form == Arguments::Symmetric { Math::Named("from_triangle", vec![first]) } else { first };
        let last: Vec<&[Term]> = all().filter_map(|arguments| arguments.last()).map(|sum| &**sum).collect();
        applied(function, first, (0..after).map(|_| self.sum(&last, indices, 1.0)).collect())
    }
}

fn free_index(taken: &[&str]) -> &'static str {
    INDICES.into_iter().find(|index| !taken.contains(index)).unwrap_or("r")
}

/// The one value that all are equal to, if there is one.
pub(super) fn uniform(mut values: impl Iterator<Item = f64>) -> Option<f64> {
    let first = values.next()?;
    values.all(|value| value == first).then_some(first)
}
