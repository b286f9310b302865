//! Scalar expressions, multiplied out: a sum of terms, each of which is a product summed over its own loops.

use std::ops::{Add, Mul, Neg, Sub};

use indexmap::IndexMap;

use super::Result;
use super::array::Array;
use super::clause::{Clause, has_loop, settled};
use super::index::{Index, Part, Visit};
use crate::ir::{Call, Sign};
use crate::tolerance::ROUNDING;

#[derive(Clone, Debug, PartialEq)]
pub enum Factor {
    /// A piece of Rust, and the indices in each pair of brackets after it.
    Data {
        text: String,
        brackets: Vec<Vec<Index>>,
        sign: Sign,
    },
    /// An element of one of the model's variables or parameters.
    Unknown(usize, Vec<Index>),
    Call(Call, Vec<Array>),
    /// With the exponent 1, it only keeps a sum in parentheses.
    Power(Sum, Sum),
    Reciprocal(Sum),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub coefficient: f64,
    pub clauses: Vec<Clause>,
    pub factors: Vec<Factor>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sum(pub Vec<Term>);

impl Visit for Factor {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>)) {
        match self {
            Self::Data { text, brackets, .. } => {
                each(Part::Value(text));
                brackets.visit(each);
            }
            Self::Unknown(id, indices) => {
                each(Part::Unknown(*id));
                indices.visit(each);
            }
            Self::Call(_, arguments) => arguments.visit(each),
            Self::Power(base, exponent) => [base, exponent].into_iter().for_each(|sum| sum.visit(each)),
            Self::Reciprocal(divisor) => divisor.visit(each),
        }
    }
}

impl Visit for Term {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>)) {
        self.clauses.visit(each);
        self.factors.visit(each);
    }
}

impl Visit for Sum {
    fn visit(&mut self, each: &mut dyn FnMut(Part<'_>)) {
        self.0.visit(each);
    }
}

impl Factor {
    /// The expressions inside it, each with the loops of its own that it stands under.
    fn inner(&mut self) -> Vec<(Vec<Clause>, &mut Sum)> {
        match self {
            Self::Data { .. } | Self::Unknown(..) => Vec::new(),
            Self::Call(_, arguments) => {
                arguments.iter_mut().map(|array| (array.clauses(), &mut array.element)).collect()
            }
            Self::Power(base, exponent) => vec![(Vec::new(), base), (Vec::new(), exponent)],
            Self::Reciprocal(divisor) => vec![(Vec::new(), divisor)],
        }
    }

    pub fn is_data(&self) -> bool {
        self.unknowns().is_empty()
    }

    /// Whether it is a function of an unknown.
    pub fn is_curved(&self) -> bool {
        !matches!(self, Self::Unknown(..)) && !self.is_data()
    }

    fn simplified(mut self, context: &[Clause]) -> Sum {
        for (clauses, sum) in self.inner() {
            *sum = sum.simplified(&[context, &clauses].concat());
        }
        let Self::Call(call, arguments) = &mut self else { return self.into() };
        let is_norm = matches!(call, Call::Norm | Call::Norm1 | Call::Norm2 | Call::NormInf);
        if (is_norm || *call == Call::Abs) && arguments[0].element.is_negative() {
            arguments[0].element = -arguments[0].element.clone();
        }
        match (*call, arguments[0].element.as_number()) {
            (Call::Abs, Some(number)) => number.abs().into(),
            (Call::Pos, Some(number)) => number.max(0.0).into(),
            (_, Some(0.0)) if is_norm => Sum::default(),
            // A norm needs only the elements that are not zero, and of one element it is the magnitude.
            _ if is_norm && arguments[0].axes.len() == 1 => {
                let (tests, element) = arguments[0].element.without_common_tests();
                match settled(context, [arguments[0].clauses(), tests].concat(), element) {
                    None => Sum::default(),
                    Some((clauses, element)) if has_loop(&clauses) => {
                        arguments[0] = Array::vector(clauses, element);
                        self.into()
                    }
                    Some((tests, element)) => Sum::call(Call::Abs, [element]).over(&tests).simplified(context),
                }
            }
            _ => self.into(),
        }
    }
}

impl Term {
    /// Takes out the one factor that holds any of `ids`.
    pub fn without(&self, ids: &[usize]) -> Option<(Factor, Term)> {
        let (mut found, factors): (Vec<_>, Vec<_>) = self.factors.iter().cloned().partition(|factor| factor.holds(ids));
        Some((found.pop().filter(|_| found.is_empty())?, Term { factors, ..self.clone() }))
    }

    /// The coefficient and the factors, for one item of the loops.
    pub fn body(&self) -> Sum {
        Term { clauses: Vec::new(), ..self.clone() }.into()
    }

    /// What the data say of the product of the factors, without the coefficient.
    pub fn sign(&self) -> Sign {
        let sign = |factor: &Factor| match factor {
            Factor::Data { sign, .. } => *sign,
            Factor::Reciprocal(Sum(terms))
                if let [term] = &terms[..]
                    && term.coefficient > 0.0 =>
            {
                term.sign()
            }
            _ => Sign::Any,
        };
        self.factors.iter().map(sign).max().unwrap_or_default()
    }

    /// The same for terms that differ only in their coefficient, the order of their factors and the names of their loops.
    fn likeness(&self) -> String {
        let numbered = self.binders().into_iter().enumerate().map(|(at, name)| (name, Index::name(&format!("_{at}"))));
        let plain = self.renamed(&Vec::from_iter(numbered));
        let mut factors: Vec<String> = plain.factors.iter().map(|factor| format!("{factor:?}")).collect();
        factors.sort();
        format!("{:?} {factors:?}", plain.clauses)
    }
}

impl Sum {
    pub fn unknown(id: usize, indices: Vec<Index>) -> Self {
        Factor::Unknown(id, indices).into()
    }

    pub fn call(call: Call, arguments: impl IntoIterator<Item = impl Into<Array>>) -> Self {
        Factor::Call(call, arguments.into_iter().map(Into::into).collect()).into()
    }

    pub fn as_number(&self) -> Option<f64> {
        let number = |term: &Term| (term.factors.is_empty() && term.clauses.is_empty()).then_some(term.coefficient);
        self.0.iter().map(number).sum::<Option<f64>>().map(|sum| sum + 0.0)
    }

    pub fn as_factor(&self) -> Option<&Factor> {
        match &self.0[..] {
            [Term { coefficient: 1.0, clauses, factors }] if clauses.is_empty() && factors.len() == 1 => {
                factors.first()
            }
            _ => None,
        }
    }

    pub fn is_curved(&self) -> bool {
        self.0.iter().flat_map(|term| &term.factors).any(Factor::is_curved)
    }

    pub fn has_product(&self) -> bool {
        self.0.iter().any(|term| term.factors.iter().filter(|factor| !factor.is_data()).count() > 1)
    }

    pub fn is_negative(&self) -> bool {
        self.0.iter().all(|term| term.coefficient < 0.0)
    }

    pub fn reciprocal(&self) -> Self {
        match self.as_number().map(f64::recip) {
            // `x / 3` reads better than `0.333333333333333 * x`.
            Some(inverse) if (1000.0 * inverse).fract() == 0.0 => inverse.into(),
            Some(inverse) if inverse < 0.0 => -(-self.clone()).reciprocal(),
            _ => Factor::Reciprocal(self.clone()).into(),
        }
    }

    /// The sum over these loops, where these tests hold.
    pub fn over(mut self, clauses: &[Clause]) -> Self {
        self.0.iter_mut().for_each(|term| _ = term.clauses.splice(..0, clauses.iter().cloned()));
        self
    }

    /// The terms that hold any of `ids`, and the others.
    pub fn split(&self, ids: &[usize]) -> (Sum, Sum) {
        let (with, without) = self.0.iter().cloned().partition(|term| term.holds(ids));
        (Sum(with), Sum(without))
    }

    /// What is added, and what is subtracted.
    pub fn sides(&self) -> [Sum; 2] {
        let (added, subtracted) = self.0.iter().cloned().partition(|term| term.coefficient > 0.0);
        [Sum(added), -Sum(subtracted)]
    }

    pub fn try_map(&self, mut each: impl FnMut(&Term) -> Result<Sum>) -> Result<Sum> {
        self.0.iter().try_fold(Sum::default(), |sum, term| Ok(sum + each(term)?))
    }

    /// With `new` in place of each factor that it gives something for, inside functions too.
    pub fn replaced(&self, new: &dyn Fn(&Factor) -> Option<Sum>) -> Sum {
        let factor = |factor: &Factor| {
            new(factor).unwrap_or_else(|| {
                let mut factor = factor.clone();
                factor.inner().into_iter().for_each(|(_, sum)| *sum = sum.replaced(new));
                factor.into()
            })
        };
        let term =
            |term: &Term| term.factors.iter().map(factor).fold(term.coefficient.into(), Sum::mul).over(&term.clauses);
        self.0.iter().map(term).fold(Sum::default(), Sum::add)
    }

    /// The tests that every term has and that concern none of its own loops, and the terms without them.
    pub fn without_common_tests(&self) -> (Vec<Clause>, Sum) {
        let mut tests: Vec<Clause> = self.0.first().map_or(Vec::new(), |term| term.clauses.clone());
        let bound = self.binders();
        tests.retain(|clause| {
            let is_free = clause.test().is_some() && !bound.iter().any(|name| clause.mentions(name));
            is_free && self.0.iter().all(|term| term.clauses.contains(clause))
        });
        let mut rest = self.clone();
        rest.0.iter_mut().for_each(|term| term.clauses.retain(|clause| !tests.contains(clause)));
        (tests, rest)
    }

    /// Every term, with those inside functions.
    pub fn all_terms(&self) -> Vec<Term> {
        let mut terms = self.0.clone();
        for mut factor in self.0.iter().flat_map(|term| term.factors.clone()) {
            terms.extend(factor.inner().into_iter().flat_map(|(_, sum)| sum.all_terms()));
        }
        terms
    }

    /// With like terms merged, and with no loop or test that `context` makes needless.
    pub fn simplified(&self, context: &[Clause]) -> Sum {
        let mut merged: IndexMap<String, Term> = IndexMap::new();
        for term in &self.0 {
            let Some((clauses, factors)) = settled(context, term.clauses.clone(), term.factors.clone()) else {
                continue;
            };
            let inside = [context, &clauses].concat();
            let factors = factors.into_iter().map(|factor| factor.simplified(&inside));
            for term in factors.fold(term.coefficient.into(), Sum::mul).over(&clauses).0 {
                let known = &mut merged.entry(term.likeness()).or_insert(Term { coefficient: 0.0, ..term }).coefficient;
                let total = *known + term.coefficient;
                *known = if total.abs() > ROUNDING * known.abs() { total } else { 0.0 };
            }
        }
        Sum(merged.into_values().filter(|term| term.coefficient != 0.0).collect())
    }
}

impl From<f64> for Sum {
    fn from(coefficient: f64) -> Self {
        Self(Vec::from_iter((coefficient != 0.0).then(|| Term {
            coefficient,
            clauses: Vec::new(),
            factors: Vec::new(),
        })))
    }
}

impl From<Factor> for Sum {
    fn from(factor: Factor) -> Self {
        Term { coefficient: 1.0, clauses: Vec::new(), factors: vec![factor] }.into()
    }
}

impl From<Term> for Sum {
    fn from(term: Term) -> Self {
        Self(vec![term])
    }
}

impl Add for Sum {
    type Output = Sum;

    fn add(mut self, other: Sum) -> Sum {
        self.0.extend(other.0);
        self
    }
}

impl Neg for Sum {
    type Output = Sum;

    fn neg(self) -> Sum {
        self * -1.0
    }
}

impl Sub for Sum {
    type Output = Sum;

    fn sub(self, other: Sum) -> Sum {
        self.add(-other)
    }
}

impl<T: Into<Sum>> Mul<T> for Sum {
    type Output = Sum;

    fn mul(self, other: T) -> Sum {
        let other = other.into().freshened();
        let product = |a: &Term, b: &Term| Term {
            coefficient: a.coefficient * b.coefficient,
            clauses: [&a.clauses[..], &b.clauses].concat(),
            factors: [&a.factors[..], &b.factors].concat(),
        };
        Sum(self.0.iter().flat_map(|a| other.0.iter().map(|b| product(a, b))).collect())
    }
}
