//! The perspective relaxation of a bilinear or quadratic model: (CR) and (GCR) of Zhen, Marandi, de Moor, den Hertog
//! and Vandenberghe, Disjoint Bilinear Optimization: A Two-stage Robust Optimization Perspective.
//!
//! Each product of two decisions becomes a variable. A linear row `f >= 0` of one side times a convex constraint
//! `A x + c in K` of the other gives `A (f x) + c f in K`, which is convex in those variables, and for a linear
//! constraint is the reformulation-linearization technique. Where the products fall into no two sides, the decisions
//! are multiplied with themselves.

use super::conjugate::{Squares, conjugate};
use super::quadratic::{QUADRATIC_SOURCE, SOURCE, Splitting, require_deterministic, sides, split_quadratic};
use super::region::convex_rows;
use super::require_semidefinite;
use crate::conic::{Lowering, Ranges};
use crate::error::Result;
use crate::ir::{Draft, Expr, Function, Id, Interval, Layout, Model, Monomial, Origin, Relation, Role, Row, Step};
use crate::ir::{StepKind, Symbol, Term, Terms};
use crate::solve::{Cone, Program};

/// Which convex relaxation [`Model::relax_with`] makes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Relaxation {
    /// The products of the constraints. For a disjoint bilinear model or a concave objective its optimum is that of the
    /// affine rule in the two-stage form.
    #[default]
    Perspective,
    /// The same, with the convex part of a quadratic objective left as it is. Its optimum is that of the two-stage form
    /// with an affine rule for `multiplier` and a static one for `tangent`.
    Split(Splitting),
    /// The products of all constraints with one another, and the matrix of products positive semidefinite. Needs the
    /// `sdp` feature.
    Semidefinite,
}

/// The constraints that mention only some decisions.
struct Side {
    ids: Vec<Id>,
    /// The linear ones and the bounds, as `f >= 0`.
    factors: Vec<Expr>,
    equalities: Vec<Expr>,
    /// The others. Its first columns are `ids`.
    curved: Program,
}

struct Lifted {
    draft: Draft,
    /// The pairs in rising order, each with its greater symbol first, and the variable of the first.
    pairs: Vec<(Id, Id)>,
    first: Id,
    origin: Origin,
}

pub(crate) fn relax(model: &Model, kind: Relaxation) -> Result<Model> {
    require_deterministic(model, "relax()")?;
    let model = &conjugate(model, Squares::BesideCurves)?.unwrap_or_else(|| model.clone());
    let mut draft = model.without_rows();
    let mut trial = Lowering::new(model, Ranges::within(model, model.rows.iter()));
    let (convex, others) = convex_rows(model);
    let mut parts = vec![objective(model, &mut draft, &mut trial, kind)?];
    for row in &others {
        parts.push(split_quadratic(model, row.terms, |weight| weight < 0.0 || row.is_equality())?);
    }
    let mut trial = Lowering::new(&draft, Ranges::within(model, model.rows.iter()));
    let hint = |error: crate::Error| error.note("`relax()` takes products of two decisions; `solve()` takes any term");
    trial.upper(&parts[0].1).map_err(|error| hint(model.locate_objective(error)))?;
    others
        .iter()
        .zip(&parts[1..])
        .try_for_each(|(row, part)| trial.require(Row { terms: &part.1, ..*row }).map_err(hint))?;

    let products: Vec<Term> = parts.iter().flat_map(|part| part.0.iter().copied()).collect();
    let mut lists = sides(model, &products, convex.iter().copied());
    if kind == Relaxation::Semidefinite || (kind != Relaxation::Perspective && lists.len() == 2) {
        lists = vec![lists.concat()];
        lists[0].sort_unstable();
    }
    if kind == Relaxation::Semidefinite {
        require_semidefinite("the semidefinite relaxation")?;
    }
    let sides = lists.into_iter().map(|ids| Side::new(model, ids, &convex)).collect::<Result<Vec<_>>>()?;
    let (left, right, is_symmetric) = (&sides[0], &sides[sides.len() - 1], sides.len() == 1);
    model.check_size(left.size().saturating_mul(right.size()) / if is_symmetric { 2 } else { 1 }, "the relaxation")?;

    let mut lifted = Lifted::new(draft, left, right);
    convex.iter().for_each(|&row| lifted.draft.rows.push_row(Row { origin: row.origin.auxiliary(), ..row }));
    lifted.draft.objective = lifted.linearize(&parts[0].0) + &parts[0].1;
    for (row, (products, rest)) in others.iter().zip(&parts[1..]) {
        let terms = lifted.linearize(products) + rest;
        lifted.draft.rows.push(terms.into_terms(), row.comparison, row.origin.auxiliary());
    }
    for (at, f) in left.factors.iter().enumerate() {
        for g in &right.factors[if is_symmetric { at } else { 0 }..] {
            lifted.require(Cone::Nonnegative(1), vec![lifted.product(f, g)?]);
        }
    }
    for (own, other) in [(left, right), (right, left)].into_iter().take(sides.len()) {
        for (equality, &id) in own.equalities.iter().flat_map(|row| other.ids.iter().map(move |id| (row, id))) {
            lifted.require(Cone::Zero(1), vec![lifted.product(equality, &id.into())?]);
        }
        own.factors.iter().try_for_each(|factor| lifted.perspective(other, factor))?;
    }
    if kind == Relaxation::Semidefinite {
        lifted.semidefinite(left)?;
    }
    let reason = "each product becomes a variable, held by the products of the constraints";
    let source = if matches!(kind, Relaxation::Split(_)) { QUADRATIC_SOURCE } else { SOURCE };
    let name = if kind == Relaxation::Semidefinite { "semidefinite relaxation" } else { "perspective relaxation" };
    let own = if kind == Relaxation::Perspective { StepKind::Perspective } else { StepKind::Other };
    let step = Step::new(model, name, Relation::Relaxation, reason).of_kind(own).citing(source);
    Ok(lifted.draft.finish_step(Step { keeps_duals: false, ..step }))
}

/// The objective's products that are to become variables, and the rest of it.
fn objective(model: &Model, draft: &mut Draft, trial: &mut Lowering<'_>, kind: Relaxation) -> Result<(Expr, Expr)> {
    if trial.upper(&model.objective).is_ok() {
        return Ok((Expr::default(), model.objective.clone()));
    }
    let (products, rest) =
        split_quadratic(model, &model.objective, |weight| weight < 0.0 || kind != Relaxation::Perspective)?;
    if let Relaxation::Split(splitting) = kind {
        let ids: Vec<Id> = model.ids(Symbol::is_decision).collect();
        model.check_size(ids.len().pow(2), "the relaxation")?;
        let (roots, concave) = splitting.split_terms(&ids, &products);
        let term = |at: usize| Term::new(concave[at], Monomial::pair(ids[at / ids.len()], ids[at % ids.len()]));
        return Ok(((0..concave.len()).map(term).collect(), rest + draft.apply(Function::SumSquares, roots)));
    }
    // Convex squares beside a disjoint bilinear form stay as they are.
    let (squares, crossed): (Vec<Term>, Vec<Term>) =
        products.iter().copied().partition(|term| term.factors()[0] == term.factors()[1] && term.coefficient > 0.0);
    if kind == Relaxation::Perspective && sides(model, &crossed, model.rows.iter()).len() == 2 {
        return Ok((crossed.into(), rest + Expr::from(squares)));
    }
    Ok((products, rest))
}

impl Side {
    fn new(model: &Model, ids: Vec<Id>, rows: &[Row<'_>]) -> Result<Self> {
        let mut lowering = Lowering::new(model, Ranges::within(model, model.rows.iter()));
        let (mut factors, mut equalities) = (Vec::new(), Vec::new());
        for &id in &ids {
            lowering.column(id);
            let Interval { lower, upper } = model[id].bounds;
            factors.extend(lower.is_finite().then(|| Expr::from(id) - lower));
            factors.extend(upper.is_finite().then(|| Expr::from(upper) - id));
        }
        for &row in
            rows.iter().filter(|row| model.leaves(row.terms).first().is_some_and(|id| ids.binary_search(id).is_ok()))
        {
            match (model.is_affine(row.terms), row.is_equality()) {
                (true, true) => equalities.push(row.terms.to_expr()),
                (true, false) => factors.push(row.terms.scaled(-1.0)),
                (false, _) => lowering.require(row)?,
            }
        }
        Ok(Self { ids, factors, equalities, curved: lowering.program })
    }

    /// About the terms of its constraints.
    fn size(&self) -> usize {
        self.ids.len()
            + self.curved.nonzeros()
            + self.factors.iter().chain(&self.equalities).map(|row| row.len()).sum::<usize>()
    }
}

impl Lifted {
    fn new(mut draft: Draft, left: &Side, right: &Side) -> Self {
        let mut pairs: Vec<(Id, Id)> =
            left.ids.iter().flat_map(|&a| right.ids.iter().map(move |&b| (a.max(b), a.min(b)))).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let layout = Layout::PerPair(pairs.iter().map(|&(a, b)| (b, a)).collect());
        let first = draft.add_family("product", layout, Symbol::new(Role::Decision, Interval::ALL), None);
        let origin = draft.add_origin("a product of two constraints");
        Self { draft, pairs, first, origin }
    }

    fn linearize(&self, terms: &[Term]) -> Expr {
        let linear = |&term: &Term| match *term.factors() {
            [a, b] => {
                Term::linear(term.coefficient, self.first.offset(self.pairs.partition_point(|&pair| pair < (a, b))))
            }
            _ => term,
        };
        terms.iter().map(linear).collect()
    }

    fn product(&self, f: &Expr, g: &Expr) -> Result<Expr> {
        Ok(self.linearize(&f.times(g)?))
    }

    /// The side's curved constraints times a factor, with auxiliary variables of their own.
    fn perspective(&mut self, side: &Side, factor: &Expr) -> Result<()> {
        let program = &side.curved;
        if program.rows() == 0 {
            return Ok(());
        }
        let mut columns = side.ids.iter().map(|&id| self.product(factor, &id.into())).collect::<Result<Vec<Expr>>>()?;
        let (name, extra) = (format!("auxiliary{}", self.draft.families.len()), program.variables() - columns.len());
        if extra > 0 {
            let first =
                self.draft.add_family(&name, Layout::Vector(extra), Symbol::new(Role::Decision, Interval::ALL), None);
            for (id, &lower) in (0..extra).map(|at| first.offset(at)).zip(&program.lower[side.ids.len()..]) {
                self.draft[id].bounds = if lower >= 0.0 { Interval::NONNEGATIVE } else { Interval::ALL };
                columns.push(id.into());
            }
        }
        for (cone, rows) in program.blocks() {
            let scaled = |row: usize| {
                program.entries(row).map(|(j, weight)| columns[j].scaled(weight)).sum::<Expr>()
                    + factor.scaled(program.constants[row])
            };
            self.require(cone, rows.map(scaled).collect());
        }
        Ok(())
    }

    /// `[1, x'; x, products]` is semidefinite, and each second-order cone `|r| <= t` holds squared.
    fn semidefinite(&mut self, side: &Side) -> Result<()> {
        let program = &side.curved.unrotated();
        for (_, rows) in program.cones().filter(|cone| matches!(cone.0, Cone::SecondOrder(_))) {
            let form = |row: usize| {
                let entries = program.entries(row).map(|(j, weight)| Some((weight, *side.ids.get(j)?)));
                Some(Expr::linear(entries.collect::<Option<Vec<_>>>()?) + program.constants[row])
            };
            if let Some(forms) = rows.map(form).collect::<Option<Vec<Expr>>>() {
                let squares = forms.iter().map(|form| self.product(form, form)).collect::<Result<Vec<Expr>>>()?;
                self.require(Cone::Nonnegative(1), vec![squares[0].scaled(2.0) - squares.into_iter().sum::<Expr>()]);
            }
        }
        let border: Vec<Expr> = [1.0.into()].into_iter().chain(side.ids.iter().map(|&id| id.into())).collect();
        let places = (0..border.len()).flat_map(|j| (0..=j).map(move |i| (i, j)));
        let entries = places.map(|(i, j)| self.product(&border[i], &border[j])).collect::<Result<_>>()?;
        let least = self.draft.apply(Function::MinEigenvalue, entries);
        self.draft.rows.push_at_most(&-least, self.origin);
        Ok(())
    }

    /// Adds the row that puts these expressions in the cone.
    fn require(&mut self, cone: Cone, rows: Vec<Expr>) {
        let bounded = rows[0].as_single().filter(|&(slope, id)| id >= self.first && slope > 0.0);
        match (cone, bounded) {
            (Cone::Zero(_), _) => self.draft.rows.push_equal(&rows[0], self.origin),
            (Cone::Nonnegative(_), Some((slope, id))) => {
                let lower = &mut self.draft[id].bounds.lower;
                *lower = lower.max(-rows[0].constant() / slope + 0.0);
            }
            _ => {
                let excess = super::outside(&mut self.draft, cone, rows);
                self.draft.rows.push_at_most(&excess, self.origin);
            }
        }
    }
}
