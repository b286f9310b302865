//! The one form of every set of distributions (Chen, Sim and Xiong, Robust Stochastic Optimization Made Easy with RSOME, 2020).
//!
//! It is a mixture of members. A distribution of a member picks one of its components with some odds, and then a point of that
//! component's support. Over both picks, each of the member's moments has an expectation of at most zero, or of zero. A
//! moment is affine, and a lifted coordinate stands in for a convex function.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::{Comparison, Draft, Expr, Id, Interval, Layout, Origin, Role, Rows, Source, Symbol, Term, Terms};
use crate::error::Result;

#[derive(Clone, Debug)]
pub(crate) struct Law {
    pub members: Vec<Member>,
}

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub weight: f64,
    /// One for each component. With the right odds, they are a distribution of the member.
    pub centers: Arc<[Vec<f64>]>,
    /// `None` where each component is its center alone.
    pub support: Option<Arc<Pattern>>,
    pub odds: Odds,
    pub closed_form: ClosedForm,
    /// Whether `within` has narrowed the support, so that the closed form is of a larger set.
    pub is_narrowed: bool,
    /// Whether the dual of its moments gives the worst expectation, and not only a bound on that.
    pub is_exact: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Odds {
    Fixed(Arc<[f64]>),
    /// Any point of this set, with one of those points.
    Within(Arc<Pattern>, Arc<[f64]>),
}

/// What some statements have a shorter or a sharper form for.
#[derive(Clone, Debug)]
pub(crate) enum ClosedForm {
    None,
    /// The center is the mean, and the covariance is at most this matrix times its transpose.
    Covariance(DMatrix<f64>),
    /// A Wasserstein ball of order 1 over the `p`-norm.
    Transport {
        p: f64,
        radius: f64,
    },
}

/// A set around a center that is given later. Its symbols are the coordinates, the center, and then the lifted coordinates.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    /// Its rows cut the set out.
    pub draft: Draft,
    pub dimension: usize,
    /// No coordinate is further from the center.
    pub reach: f64,
    pub moments: Rows,
    /// The lifted coordinates that stand for a function of the others.
    pub functions: Vec<(Id, Expr)>,
}

/// A pattern in a model's symbols.
#[derive(Clone, Debug, Default)]
pub(crate) struct Placed {
    pub coordinates: Vec<Id>,
    pub lifted: Vec<Id>,
    pub rows: Rows,
    pub moments: Rows,
    pub functions: Vec<(Id, Expr)>,
}

/// How the pass for one law has made a robust model, for the way back.
#[derive(Clone, Debug, Default)]
pub(crate) struct Expansion {
    pub source: u32,
    pub components: Vec<Component>,
    /// The recourse variables that have a copy in each component, in rising order.
    pub copied: Vec<Id>,
    /// The multipliers and thresholds that the pass has added.
    pub prices: Vec<Id>,
    /// For each member whose covariance took its closed form in the objective, what the second piece adds to the first.
    pub kinks: Vec<(usize, Expr)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Component {
    /// Its member, and its place there.
    pub place: (usize, usize),
    /// `None` for a point.
    pub support: Option<Placed>,
    pub copies: Vec<Id>,
    /// What the copies promise. Where supports overlap, the policy follows the component with the least.
    pub level: Expr,
}

impl Law {
    /// Whether it is one distribution on finitely many points.
    pub fn is_fixed(&self) -> bool {
        self.members.iter().all(|member| member.support.is_none() && matches!(member.odds, Odds::Fixed(_)))
    }

    /// One of its distributions, which is on the centers.
    pub fn nominal(&self) -> Law {
        let nominal = |member: &Member| Member {
            weight: member.weight,
            ..Member::points(member.centers.clone(), Odds::Fixed(member.odds.nominal().clone()))
        };
        Law { members: self.members.iter().map(nominal).collect() }
    }

    /// An interval that holds a coordinate in all its supports.
    pub fn hull(&self, at: usize) -> Interval {
        let ranges = self.members.iter().flat_map(|member| {
            member.centers.iter().map(|center| match &member.support {
                Some(support) => support.bounds(at, center),
                None => Interval::point(center[at]),
            })
        });
        ranges.reduce(|a, b| Interval::new(a.lower.min(b.lower), a.upper.max(b.upper))).unwrap_or(Interval::ALL)
    }
}

impl Member {
    pub fn points(centers: Arc<[Vec<f64>]>, odds: Odds) -> Self {
        Self {
            weight: 1.0,
            centers,
            support: None,
            odds,
            closed_form: ClosedForm::None,
            is_narrowed: false,
            is_exact: true,
        }
    }

    pub fn has_moments(&self) -> bool {
        self.support.as_ref().is_some_and(|support| !support.moments.is_empty())
    }
}

impl Odds {
    pub fn nominal(&self) -> &Arc<[f64]> {
        let (Self::Fixed(odds) | Self::Within(_, odds)) = self;
        odds
    }
}

impl Pattern {
    pub const FIRST: Id = Id(1);
    const ROLE: Role = Role::Parameter { source: 0 };

    /// All of space.
    pub fn new(dimension: usize) -> Self {
        let mut draft = Draft::new();
        draft.add_family("z", Layout::Vector(dimension), Symbol::new(Self::ROLE, Interval::ALL), None);
        draft.add_family("center", Layout::Vector(dimension), Symbol::new(Role::Retired, Interval::ALL), None);
        draft.add_origin("the distributions");
        Self { draft, dimension, reach: f64::INFINITY, moments: Rows::default(), functions: Vec::new() }
    }

    /// Each coordinate less that of the center.
    pub fn offsets(&self) -> Vec<Expr> {
        (0..self.dimension)
            .map(|at| Expr::from(Self::FIRST.offset(at)) - Self::FIRST.offset(self.dimension + at))
            .collect()
    }

    /// Whether the set moves with its center.
    pub fn is_centered(&self) -> bool {
        self.draft
            .rows
            .iter()
            .flat_map(|row| self.draft.leaves(row.terms))
            .any(|id| self.draft[id].role == Role::Retired)
    }

    pub fn lift(&mut self) -> Id {
        self.draft.add_family("lifted", Layout::Scalar, Symbol::new(Self::ROLE, Interval::ALL), None)
    }

    /// Requires the expectation of a convex function to be at most zero, or that of an affine one to be zero.
    pub fn expect(&mut self, terms: Expr, comparison: Comparison, origin: Origin) {
        if self.draft.is_affine(&terms) {
            return self.moments.push(terms.into_terms(), comparison, origin);
        }
        let (above, function) = (self.lift(), terms.varying().to_expr());
        self.draft.rows.push_at_most(&(function.clone() - above), origin);
        self.functions.push((above, function));
        self.moments.push_at_most(&(Expr::from(above) + terms.constant()), origin);
    }

    fn bounds(&self, at: usize, center: &[f64]) -> Interval {
        let near =
            center.get(at).map_or(Interval::ALL, |middle| Interval::new(middle - self.reach, middle + self.reach));
        self.draft[Self::FIRST.offset(at)].bounds.intersect(near)
    }

    /// Adds its coordinates to `target` in this role. The rows keep the pattern's origins unless one is given.
    pub fn place(
        &self,
        target: &mut Draft,
        name: &str,
        role: Role,
        center: &[f64],
        origin: Option<Origin>,
    ) -> Result<Placed> {
        let (own, count) = (&self.draft, self.dimension);
        let lifts: Vec<Id> = own.ids(Symbol::is_parameter).skip(count).collect();
        let mut add = |name: &str, ids: &[Id]| {
            let first = target.add_family(name, Layout::Vector(ids.len()), Symbol::new(role, Interval::ALL), None);
            ids.iter().enumerate().for_each(|(at, &id)| target[first.offset(at)] = Symbol { role, ..own[id] });
            Vec::from_iter((0..ids.len()).map(|at| first.offset(at)))
        };
        let coordinates = add(name, &Vec::from_iter((0..count).map(|at| Self::FIRST.offset(at))));
        let lifted = if lifts.is_empty() { Vec::new() } else { add(&format!("{name}_lifted"), &lifts) };
        let mut images = vec![Expr::default(); own.symbols.len()];
        for (at, &id) in coordinates.iter().enumerate() {
            target[id].bounds = self.bounds(at, center);
            (images[1 + at], images[1 + count + at]) = (id.into(), center.get(at).copied().unwrap_or(0.0).into());
        }
        lifts.iter().zip(&lifted).for_each(|(id, &image)| images[id.index()] = image.into());
        for (id, atom) in own.ids(|_| true).filter_map(|id| Some((id, own.atom(id)?))) {
            let arguments = atom.arguments.iter().map(|terms| image(terms, &images)).collect::<Result<_>>()?;
            images[id.index()] = target.apply(atom.function, arguments);
        }
        let copy = |rows: &Rows| {
            let mut copy = Rows::default();
            for row in rows.iter() {
                copy.push(image(row.terms, &images)?.into_terms(), row.comparison, origin.unwrap_or(row.origin));
            }
            Ok::<_, crate::Error>(copy)
        };
        let function = |(id, terms): &(Id, Expr)| Ok((images[id.index()][0].factors()[0], image(terms, &images)?));
        let functions = self.functions.iter().map(function).collect::<Result<_>>()?;
        Ok(Placed { coordinates, lifted, rows: copy(&own.rows)?, moments: copy(&self.moments)?, functions })
    }

    /// Places it as a set of its own.
    pub fn add_source(&self, target: &mut Draft, name: &str, center: &[f64], origin: Origin) -> Result<Placed> {
        let role = Role::Parameter { source: target.sources.len() as u32 };
        let placed = self.place(target, name, role, center, Some(origin))?;
        let Placed { coordinates, lifted, rows, .. } = placed.clone();
        let (name, set, statement) = (name.to_string(), format!("{name}_set"), Some(origin.statement));
        target.sources.push(Arc::new(Source { name, set, coordinates, lifted, rows, statement, ..Source::default() }));
        Ok(placed)
    }
}

fn image(terms: &[Term], images: &[Expr]) -> Result<Expr> {
    let of_term = |term: &Term| {
        term.factors().iter().try_fold(Expr::from(term.coefficient), |product, id| product.times(&images[id.index()]))
    };
    terms.iter().map(of_term).sum()
}

impl Draft {
    /// The sources that are still distributed, with their laws.
    pub(crate) fn laws(&self) -> impl Iterator<Item = (u32, &Arc<Law>)> {
        let live = (0..).zip(&self.sources).filter_map(|(at, source)| Some((at, source.law.as_ref()?, source)));
        live.filter(|(.., source)| source.ids().any(|id| self[id].is_parameter())).map(|(at, law, _)| (at, law))
    }

    pub(crate) fn has_laws(&self) -> bool {
        self.laws().next().is_some()
    }
}
