//! Sparse polynomials over symbols. Whatever is not polynomial hides behind the symbol of an atom.

use std::ops::{Add, Deref, Mul, Neg, Sub};

use super::bulk::counting_sort;
use crate::error::{Error, Result};
use crate::tolerance::ROUNDING;

/// A scalar symbol: a variable, an uncertain parameter or an atom. Indexes `Draft::symbols`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(pub u32);

impl Id {
    /// The number 1, which pads monomials.
    pub const ONE: Id = Id(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The symbol `count` places on, in the same family.
    pub fn offset(self, count: usize) -> Id {
        Id(self.0 + count as u32)
    }
}

/// A product of up to four symbols, in falling order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Monomial([Id; 4]);

impl Monomial {
    pub const ONE: Monomial = Monomial([Id::ONE; 4]);

    pub fn of(id: Id) -> Self {
        Self([id, Id::ONE, Id::ONE, Id::ONE])
    }

    pub fn pair(a: Id, b: Id) -> Self {
        Self([a.max(b), a.min(b), Id::ONE, Id::ONE])
    }

    /// A number that is ordered as the monomials are.
    fn key(&self) -> u128 {
        self.0.iter().fold(0, |key, id| key << 32 | u128::from(id.0))
    }

    pub fn degree(&self) -> usize {
        self.0.iter().take_while(|&&id| id != Id::ONE).count()
    }

    pub fn factors(&self) -> &[Id] {
        &self.0[..self.degree()]
    }

    pub fn is_one(&self) -> bool {
        self.0[0] == Id::ONE
    }

    /// Both factors, padded with [`Id::ONE`], if the degree is at most 2.
    pub fn as_pair(&self) -> Option<[Id; 2]> {
        (self.0[2] == Id::ONE).then_some([self.0[0], self.0[1]])
    }

    /// The only factor, if the degree is 1.
    pub fn single(&self) -> Option<Id> {
        (self.0[0] != Id::ONE && self.0[1] == Id::ONE).then_some(self.0[0])
    }

    #[inline]
    pub fn times(self, other: Monomial) -> Result<Monomial> {
        match (self.0, other.0) {
            ([Id::ONE, ..], _) => Ok(other),
            (_, [Id::ONE, ..]) => Ok(self),
            ([a, Id::ONE, ..], [b, Id::ONE, ..]) => Ok(Self::pair(a, b)),
            _ => self.times_long(other),
        }
    }

    fn times_long(self, other: Monomial) -> Result<Monomial> {
        let (own, more) = (self.degree(), other.factors());
        let mut factors = self.0;
        factors
            .get_mut(own..own + more.len())
            .ok_or_else(|| Error::unsupported("a product of more than four unknowns; name a part of it as a variable"))?
            .copy_from_slice(more);
        factors.sort_unstable_by(|a, b| b.cmp(a));
        Ok(Self(factors))
    }

    /// The factors that pass `test`, and the others.
    #[inline(always)]
    pub fn split(&self, mut test: impl FnMut(Id) -> bool) -> (Monomial, Monomial) {
        // Nearly all have two factors at most, and those are split in registers.
        if let [a, b, Id::ONE, _] = self.0 {
            return match (a != Id::ONE && test(a), b != Id::ONE && test(b)) {
                (true, true) => (*self, Self::ONE),
                (true, false) => (Self::of(a), Self::of(b)),
                (false, true) => (Self::of(b), Self::of(a)),
                (false, false) => (Self::ONE, *self),
            };
        }
        self.split_long(&mut test)
    }

    fn split_long(&self, test: &mut dyn FnMut(Id) -> bool) -> (Monomial, Monomial) {
        let mut parts = [Self::ONE; 2];
        let mut lengths = [0; 2];
        for &id in self.factors() {
            let side = usize::from(!test(id));
            parts[side].0[lengths[side]] = id;
            lengths[side] += 1;
        }
        (parts[0], parts[1])
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Term {
    pub coefficient: f64,
    pub monomial: Monomial,
}

impl Term {
    pub fn new(coefficient: f64, monomial: Monomial) -> Self {
        Self { coefficient, monomial }
    }

    pub fn constant(value: f64) -> Self {
        Self::new(value, Monomial::ONE)
    }

    pub fn linear(coefficient: f64, id: Id) -> Self {
        Self::new(coefficient, Monomial::of(id))
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self::new(self.coefficient * factor, self.monomial)
    }

    pub fn times(self, other: Term) -> Result<Self> {
        Ok(Self::new(self.coefficient * other.coefficient, self.monomial.times(other.monomial)?))
    }

    pub fn factors(&self) -> &[Id] {
        self.monomial.factors()
    }
}

/// Long rows are sorted by counting their greatest factors, where those lie close together.
fn sort(terms: &mut [Term]) {
    let greatest = |term: &Term| term.monomial.0[0].index();
    let span = terms.iter().map(greatest).max().unwrap_or(0) + 1;
    if terms.len() < 48 || span > 24 * terms.len() {
        return terms.sort_by_key(|term| term.monomial.key());
    }
    counting_sort(terms, span, greatest);
    for run in terms.chunk_by_mut(|a, b| greatest(a) == greatest(b)).filter(|run| run.len() > 1) {
        run.sort_unstable_by_key(|term| term.monomial.key());
    }
}

fn is_normalized(terms: &[Term]) -> bool {
    // The greatest factors nearly always decide.
    let rises = |a: &Term, b: &Term| a.monomial.0[0] < b.monomial.0[0] || a.monomial.key() < b.monomial.key();
    terms.first().is_none_or(|first| first.coefficient != 0.0)
        && terms.is_sorted_by(|a, b| b.coefficient != 0.0 && rises(a, b))
}

/// Sorts `terms[start..]`, merges like terms and drops zeros.
pub(super) fn normalize_from(terms: &mut Vec<Term>, start: usize) {
    let tail = &mut terms[start..];
    if is_normalized(tail) {
        return;
    }
    sort(tail);
    let (mut read, mut write) = (start, start);
    while read < terms.len() {
        let monomial = terms[read].monomial;
        let (mut sum, mut size) = (0.0, 0.0);
        while read < terms.len() && terms[read].monomial == monomial {
            sum += terms[read].coefficient;
            size += terms[read].coefficient.abs();
            read += 1;
        }
        if sum.abs() > ROUNDING * size || !sum.is_finite() {
            terms[write] = Term::new(sum, monomial);
            write += 1;
        }
    }
    terms.truncate(write);
}

/// What can be asked of normalized terms, in an [`Expr`] or a row alike.
pub(crate) trait Terms {
    fn terms(&self) -> &[Term];

    fn constant(&self) -> f64 {
        self.terms().first().filter(|term| term.monomial.is_one()).map_or(0.0, |term| term.coefficient)
    }

    /// All the terms but the constant.
    fn varying(&self) -> &[Term] {
        let terms = self.terms();
        &terms[usize::from(terms.first().is_some_and(|term| term.monomial.is_one()))..]
    }

    fn as_constant(&self) -> Option<f64> {
        self.varying().is_empty().then(|| self.constant())
    }

    /// `(a, x)`, if the terms are `a x + constant`.
    fn as_single(&self) -> Option<(f64, Id)> {
        match self.varying() {
            [term] => Some((term.coefficient, term.monomial.single()?)),
            _ => None,
        }
    }

    /// The coefficient of `id` standing alone.
    fn coefficient(&self, id: Id) -> f64 {
        let terms = self.terms();
        terms.binary_search_by_key(&Monomial::of(id), |term| term.monomial).map_or(0.0, |at| terms[at].coefficient)
    }

    /// Every factor of every term, with repeats. Does not look inside atoms.
    fn symbols(&self) -> impl Iterator<Item = Id> {
        self.terms().iter().flat_map(|term| term.factors().iter().copied())
    }

    fn largest_coefficient(&self) -> f64 {
        self.varying().iter().fold(0.0, |most, term| term.coefficient.abs().max(most))
    }

    fn scaled(&self, factor: f64) -> Expr {
        self.terms().iter().map(|term| term.scaled(factor)).collect()
    }

    fn to_expr(&self) -> Expr {
        Expr(self.terms().to_vec())
    }

    fn times(&self, other: &[Term]) -> Result<Expr> {
        self.terms().iter().flat_map(|&a| other.iter().map(move |&b| a.times(b))).collect()
    }
}

impl Terms for [Term] {
    fn terms(&self) -> &[Term] {
        self
    }
}

/// A polynomial: distinct monomials in rising order, the constant first, and no zero coefficient.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Expr(Vec<Term>);

impl Expr {
    pub fn linear(entries: impl IntoIterator<Item = (f64, Id)>) -> Self {
        entries.into_iter().map(|(coefficient, id)| Term::linear(coefficient, id)).collect()
    }

    pub fn into_terms(self) -> Vec<Term> {
        self.0
    }
}

impl Deref for Expr {
    type Target = [Term];

    fn deref(&self) -> &[Term] {
        &self.0
    }
}

impl From<Vec<Term>> for Expr {
    fn from(mut terms: Vec<Term>) -> Self {
        normalize_from(&mut terms, 0);
        Self(terms)
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        vec![Term::constant(value)].into()
    }
}

impl From<Id> for Expr {
    fn from(id: Id) -> Self {
        Self(vec![Term::linear(1.0, id)])
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}

impl FromIterator<Term> for Expr {
    fn from_iter<I: IntoIterator<Item = Term>>(terms: I) -> Self {
        Vec::from_iter(terms).into()
    }
}

impl std::iter::Sum for Expr {
    fn sum<I: Iterator<Item = Expr>>(parts: I) -> Self {
        parts.flat_map(Expr::into_terms).collect()
    }
}

impl<T: Into<Expr>> Add<T> for Expr {
    type Output = Expr;

    fn add(mut self, other: T) -> Expr {
        self.0.extend(other.into().0);
        self.0.into()
    }
}

impl<T: Into<Expr>> Sub<T> for Expr {
    type Output = Expr;

    fn sub(self, other: T) -> Expr {
        self.add(-other.into())
    }
}

impl Mul<f64> for Expr {
    type Output = Expr;

    fn mul(mut self, factor: f64) -> Expr {
        self.0.iter_mut().for_each(|term| term.coefficient *= factor);
        self.0.retain(|term| term.coefficient != 0.0);
        self
    }
}

impl Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        self * -1.0
    }
}
