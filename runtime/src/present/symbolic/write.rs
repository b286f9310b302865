//! A form's expressions in the syntax of `model!`, with short names for their indices.

use indexmap::IndexMap;

use super::array::{Array, Length};
use super::clause::{Clause, Test, covering, has_loop, keys};
use super::form::{Form, Stage};
use super::index::{Index, Renaming, Visit, hint_of};
use super::rust;
use super::sum::{Factor, Sum, Term};
use crate::ir::outline::Operator;
use crate::ir::{Call, Sign};
use crate::present::math::{Head, Math};

const LETTERS: [&str; 10] = ["i", "j", "k", "l", "p", "q", "r", "s", "a", "b"];

#[derive(Clone)]
pub struct Writer<'a> {
    pub form: &'a Form,
    /// Of the indices in scope.
    pub names: Renaming,
}

impl<'a> Writer<'a> {
    pub fn new(form: &'a Form) -> Self {
        Self { form, names: Vec::new() }
    }

    /// The writer for what stands under these loops.
    pub fn inside(&self, clauses: &[Clause]) -> Self {
        let mut inside = self.clone();
        // The user's own names are served first.
        let mut binders = clauses.to_vec().binders();
        binders.sort_by_key(|name| hint_of(name) == Some(""));
        for name in binders {
            let is_taken =
                |own: &str| self.form.is_taken(own) || inside.names.iter().any(|pair| pair.1.as_name() == Some(own));
            let short = hint_of(&name).into_iter().chain(LETTERS).find(|own| !own.is_empty() && !is_taken(own));
            let short = Form::unique(short.unwrap_or("i"), is_taken);
            inside.names.push((name, Index::name(&short)));
        }
        inside
    }

    pub fn index(&self, index: &Index) -> String {
        index.renamed(&self.names).to_string()
    }

    fn rust(&self, text: &str) -> String {
        rust::replace_names(text, |name| self.names.iter().rfind(|pair| pair.0 == name).map(|pair| pair.1.to_string()))
    }

    pub fn range(&self, start: Option<&Index>, end: Option<&Index>) -> String {
        let start = start.map(|start| self.index(start)).unwrap_or_default();
        match end {
            Some(end) if end.constant == 1 && !end.parts.is_empty() => {
                format!("{start}..={}", self.index(&(end.clone() - 1)))
            }
            _ => format!("{start}..{}", end.map(|end| self.index(end)).unwrap_or_default()),
        }
    }

    fn test(&self, test: &Test) -> String {
        let (sign, [left, right]) = match test {
            Test::Rust(text) => return self.rust(text),
            Test::Zero(index) => ("==", index.sides()),
            Test::NotZero(index) => ("!=", index.sides()),
            Test::AtLeastZero(index) if index.constant < 0 => (">", (index.clone() + 1).sides()),
            Test::AtLeastZero(index) => (">=", index.sides()),
        };
        let is_number = left.as_number().is_some();
        let [left, right] = [left, right].map(|side| self.index(&side));
        match sign {
            "==" | "!=" if is_number => format!("{right} {sign} {left}"),
            ">" if right != "0" => format!("{right} < {left}"),
            ">=" if right != "0" => format!("{right} <= {left}"),
            _ => format!("{left} {sign} {right}"),
        }
    }

    /// All the tests among the clauses, as one.
    pub fn condition(&self, clauses: &[Clause]) -> Option<String> {
        let tests: Vec<String> = clauses.iter().filter_map(Clause::test).map(|test| self.test(test)).collect();
        let grouped =
            |test: &String| if tests.len() > 1 && test.contains("||") { format!("({test})") } else { test.clone() };
        (!tests.is_empty()).then(|| tests.iter().map(grouped).collect::<Vec<_>>().join(" && "))
    }

    /// A loop moves a collection that it does not borrow, and a derivation repeats its loops.
    pub fn items(&self, items: &str) -> String {
        let moves =
            rust::is_name(items) && hint_of(items).is_none() && !self.form.copied.iter().any(|own| own == items);
        self.rust(items) + if moves { ".clone()" } else { "" }
    }

    /// The pattern and the items of a loop.
    pub fn each(&self, clause: &Clause) -> Option<(String, String)> {
        Some(match clause {
            Clause::Range { name, start, end } => (self.rust(name), self.range(Some(start), Some(end))),
            Clause::Keys { name, pattern, items } => {
                let pattern = pattern.as_ref().map_or(name.clone(), |pattern| format!("{name} @ {pattern}"));
                (self.rust(&pattern).replace("_ @ ", ""), self.items(items))
            }
            Clause::If { .. } => return None,
        })
    }

    /// The heads of the loops around `body`. A loop comes first, as the language asks.
    pub fn heads(&self, clauses: &[Clause], body: &impl Visit) -> Vec<Head> {
        let (mut quiet, names) = (self.clone(), [clauses.to_vec().names(), body.names()].concat());
        let is_unused = |name: &String| names.iter().filter(|own| *own == name).count() == 1;
        quiet
            .names
            .extend(clauses.to_vec().binders().into_iter().filter(is_unused).map(|name| (name, Index::name("_"))));
        let head = |clause: &Clause| match quiet.each(clause) {
            Some((pattern, items)) => Head::For { pattern, items },
            None => Head::If(self.condition(std::slice::from_ref(clause)).unwrap_or_default()),
        };
        let mut heads: Vec<Head> = clauses.iter().map(head).collect();
        match heads.iter().position(|head| matches!(head, Head::For { .. })) {
            Some(first) => heads[..=first].rotate_right(1),
            None => heads.insert(0, Head::over("_", "0..1")),
        }
        heads
    }

    /// The name of a variable or of data, if `element` runs over all of it in order.
    fn whole(&self, clauses: &[Clause], element: &Sum, is_measured: bool) -> Option<Math> {
        match element.as_factor()? {
            Factor::Unknown(id, indices) => {
                let variable = &self.form.variables[*id];
                let is_in_order = *indices == keys(clauses);
                covering(&variable.clauses, indices, clauses)
                    .filter(|_| is_in_order)
                    .map(|_| Math::code(&variable.name))
            }
            Factor::Data { text, brackets, sign } if is_measured => {
                let (last, rest) = brackets.split_last()?;
                let is_from_zero = clauses
                    .iter()
                    .all(|own| matches!(own, Clause::Range { start, .. } if start.as_number() == Some(0)));
                let rest = Factor::Data { text: text.clone(), brackets: rest.into(), sign: *sign };
                (is_from_zero && *last == keys(clauses)).then(|| self.factor(&rest))
            }
            _ => None,
        }
    }

    fn array(&self, array: &Array) -> Math {
        let (clauses, is_measured) = (array.clauses(), array.axes.iter().all(|axis| axis.length == Length::Measured));
        let is_shaped = array.axes.len() == keys(&clauses).len() || array.axes.len() == 1 && clauses.len() > 2;
        let Some((first, rest)) = array.axes.split_first() else { return self.sum(&array.element) };
        if let Some(whole) = self.whole(&clauses, &array.element, is_measured).filter(|_| is_shaped) {
            return whole;
        }
        let rest = Array { axes: rest.into(), element: array.element.clone() };
        // A list that was written out is written out again.
        if let [Clause::Range { name, start, end }] = &first.clauses[..]
            && let (Some(0), Some(count @ ..=12)) = (start.as_number(), end.as_number())
            && rest
                .element
                .0
                .iter()
                .all(|term| term.clauses.iter().any(|own| own.test().is_some() && own.mentions(name)))
        {
            let item = |at: i64| rest.renamed(&[(name.clone(), at.into())]).map(|element| element.simplified(&[]));
            return Math::List((0..count).map(|at| self.array(&item(at))).collect());
        } else if first.clauses.is_empty() {
            return Math::List(vec![self.array(&rest)]);
        }
        let inside = self.inside(&first.clauses);
        Math::Gather(None, Box::new(inside.array(&rest)), inside.heads(&first.clauses, &rest))
    }

    fn factor(&self, factor: &Factor) -> Math {
        let texts = |indices: &[Index]| indices.iter().map(|index| self.index(index)).collect::<Vec<_>>();
        match factor {
            Factor::Data { text, brackets, .. } => brackets
                .iter()
                .fold(Math::Code(self.rust(text)), |base, indices| Math::Index(Box::new(base), texts(indices))),
            Factor::Unknown(id, indices) => Math::indexed(&self.form.variables[*id].name, texts(indices)),
            Factor::Call(call, arguments) => match &arguments.iter().map(|own| self.array(own)).collect::<Vec<_>>()[..]
            {
                [Math::Gather(None, item, heads)] if arguments[0].axes.len() == 1 => {
                    Math::Gather(Some(*call), item.clone(), heads.clone())
                }
                all => Math::Call(*call, all.into()),
            },
            Factor::Power(base, exponent) if exponent.as_number() == Some(1.0) => self.sum(base),
            Factor::Power(base, exponent) => Math::Power(Box::new(self.sum(base)), Box::new(self.sum(exponent))),
            Factor::Reciprocal(divisor) => Math::Number(1.0).chain([(Operator::Divide, self.sum(divisor))]),
        }
    }

    /// Data come first, then variables, then parameters, and divisors last. `extra` follows the other factors.
    fn product(&self, size: f64, factors: &[Factor], extra: Option<Math>) -> Math {
        let mut factors: Vec<&Factor> = factors.iter().collect();
        factors.sort_by_key(|factor| match factor {
            Factor::Unknown(id, _) => 1 + usize::from(self.form.variables[*id].stage == Stage::Uncertain),
            _ => usize::from(!factor.is_data()),
        });
        let (mut above, mut below) = (Vec::new(), Vec::new());
        for factor in factors {
            match factor {
                Factor::Reciprocal(divisor) => below.push((Operator::Divide, self.sum(divisor))),
                _ => above.push(self.factor(factor)),
            }
        }
        let size = Some(Math::exact(size)).filter(|size| size.to_string() != "1");
        let mut above = size.into_iter().chain(above).chain(extra);
        let first = above.next().unwrap_or(Math::Number(1.0));
        first.chain(above.map(|factor| (Operator::Multiply, factor)).chain(below))
    }

    /// `sum(a for _ in 0..n)` as `n * a`, where `n` is a declared size, and so not negative.
    fn counted(&self, term: &Term) -> Term {
        let mut declared = self.form.variables.iter().flat_map(|variable| &variable.clauses);
        if let [own @ Clause::Range { start, end, .. }] = &term.clauses[..]
            && let (Some(0), Some(size)) = (start.as_number(), end.as_name())
            && term.factors.names().iter().all(|own| hint_of(own).is_none())
            && hint_of(size).is_none()
            && declared.any(|clause| own.onto(clause).is_some())
        {
            let count = Factor::Data { text: size.into(), brackets: Vec::new(), sign: Sign::NotNegative };
            return Term { clauses: Vec::new(), factors: [&[count], &term.factors[..]].concat(), ..*term };
        }
        term.clone()
    }

    /// Terms under the same loops share one `sum`, and the scalars that they have in common stand before it.
    pub fn sum(&self, sum: &Sum) -> Math {
        let mut groups: IndexMap<String, (Vec<Factor>, Vec<Term>)> = IndexMap::new();
        for (at, term) in sum.0.iter().map(|term| self.counted(term)).enumerate() {
            let is_plain = |factor: &Factor| match factor {
                Factor::Data { text, brackets, .. } => {
                    brackets.is_empty() && rust::is_name(text) && hint_of(text).is_none()
                }
                Factor::Unknown(_, indices) => indices.is_empty(),
                _ => false,
            };
            let (outer, factors): (Vec<_>, Vec<_>) =
                term.factors.iter().cloned().partition(|own| has_loop(&term.clauses) && is_plain(own));
            let heads = has_loop(&term.clauses).then(|| self.inside(&term.clauses).heads(&term.clauses, &factors));
            let key = heads.map_or(at.to_string(), |heads| format!("{outer:?} {heads:?}"));
            groups.entry(key).or_insert((outer, Vec::new())).1.push(Term { factors, ..term.clone() });
        }
        let mut terms: Vec<(bool, Math)> = groups.values().map(|(outer, terms)| self.group(outer, terms)).collect();
        lead_with_a_plus(&mut terms);
        Math::sum(terms)
    }

    /// Terms that have the same loops: whether they are subtracted, and their sum.
    fn group(&self, outer: &[Factor], terms: &[Term]) -> (bool, Math) {
        let Term { coefficient, clauses, factors } = &terms[0];
        let (inside, is_guarded) =
            (self.inside(clauses), clauses.iter().any(|own| matches!(own, Clause::If { guards: true, .. })));
        if !has_loop(clauses) && !is_guarded {
            let bracket = self.condition(clauses).map(|test| Math::Code(format!("{{ {test} }}")));
            return (*coefficient < 0.0, self.product(coefficient.abs(), factors, bracket));
        }
        let is_negative = terms.iter().all(|term| term.coefficient < 0.0);
        let size =
            if terms.iter().all(|term| term.coefficient.abs() == coefficient.abs()) { coefficient.abs() } else { 1.0 };
        let item = |term: &Term| {
            let own = self.inside(&term.clauses).product(term.coefficient.abs() / size, &term.factors, None);
            ((term.coefficient < 0.0) != is_negative, own)
        };
        let mut items: Vec<(bool, Math)> = terms.iter().map(item).collect();
        lead_with_a_plus(&mut items);
        let element = Term { coefficient: 1.0, clauses: Vec::new(), factors: factors.clone() }.into();
        let total = match inside.whole(clauses, &element, false).filter(|_| terms.len() == 1) {
            Some(whole) => Math::Call(Call::Sum, vec![whole]),
            None => Math::Gather(Some(Call::Sum), Box::new(Math::sum(items)), inside.heads(clauses, factors)),
        };
        (is_negative, self.product(size, outer, Some(total)))
    }
}

/// Moves the first term that is added to the front.
fn lead_with_a_plus(terms: &mut [(bool, Math)]) {
    if let Some(first) = terms.iter().position(|term| !term.0) {
        terms[..=first].rotate_right(1);
    }
}
