//! Convex maximization as a disjoint bilinear program (Zhen, Marandi, de Moor, den Hertog and Vandenberghe, Disjoint
//! Bilinear Optimization: A Two-stage Robust Optimization Perspective, section 5.2).
//!
//! A convex `f(a)` is the most of `y . a - f*(y)`, so maximizing it is maximizing over the weights `y` too.
//!
//! | `f` | `y` lies in | `f*(y)` |
//! |---|---|---|
//! | a maximum | a simplex | 0 |
//! | a norm | the dual norm's ball | 0 |
//! | `log_sum_exp` | a simplex | `sum(y log y)` |
//! | a sum of squares | twice the ranges of `a` | `sum(y^2) / 4` |
//! | any other | the slopes that `f` has on the feasible set | the dual of its conic form |

use super::Stage;
use super::counterpart::dual_cone;
use super::curves::is_defined;
use super::quadratic::{SOURCE, split_quadratic};
use super::region::Region;
use crate::conic::{Lowering, Ranges, square_roots};
use crate::error::Result;
use crate::ir::{Atom, Draft, Expr, Function, Id, Interval, Layout, Model, Monomial, Origin, Relation, Role, Step};
use crate::ir::{Comparison, Row, Rows, Substitution, Symbol, Term, Terms};
use crate::solve::{Cone, Dual};

/// A convex function of up to this many arguments is evaluated at every corner of their ranges.
const FEW_ARGUMENTS: usize = 10;

/// When the concave quadratic terms are conjugated too. On their own they never are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Squares {
    /// Beside any other term.
    Always,
    /// Beside a term that is no maximum or norm, for a caller that takes products of its own.
    BesideCurves,
}

struct Pass<'a> {
    model: &'a Model,
    draft: Draft,
    origin: Origin,
    region: Option<Region>,
    has_curves: bool,
}

/// `None` if the objective has no function that is concave where it stands.
pub(crate) fn conjugate(model: &Model, squares: Squares) -> Result<Option<Model>> {
    if model.atoms.is_empty() {
        return Ok(None);
    }
    let mut draft = model.draft();
    let origin = draft.add_origin("the domain of the conjugate");
    let mut pass = Pass { model, draft, origin, region: None, has_curves: false };
    let (mut conjugated, mut rest) = (Vec::new(), Vec::new());
    for &term in model.objective.iter() {
        match pass.term(term)? {
            Some(terms) => conjugated.push(terms),
            None => rest.push(term),
        }
    }
    if conjugated.is_empty() {
        return Ok(None);
    }
    let rest = if pass.has_curves || squares == Squares::Always { pass.squares(rest.into())? } else { rest.into() };
    pass.draft.objective = conjugated.into_iter().sum::<Expr>() + rest;
    let reason = "a maximized convex function is the most of a linear one, less its conjugate, over that one's slopes";
    Ok(Some(pass.draft.finish_step(Step::new(model, "conjugate", Relation::Equivalent, reason).citing(SOURCE))))
}

fn dot(weights: &[Expr], arguments: &[Expr]) -> Result<Expr> {
    weights.iter().zip(arguments).map(|(weight, argument)| weight.times(argument)).sum()
}

impl Pass<'_> {
    fn variables(&mut self, name: &str, bounds: impl ExactSizeIterator<Item = Interval>) -> Vec<Id> {
        let name = format!("{name}{}", self.draft.families.len() - self.model.families.len());
        let symbol = Symbol::new(Role::Decision, Interval::ALL);
        let first = self.draft.add_family(&name, Layout::Vector(bounds.len()), symbol, None);
        bounds
            .enumerate()
            .map(|(at, bounds)| (self.draft[first.offset(at)].bounds = bounds, first.offset(at)).1)
            .collect()
    }

    fn weights(&mut self, bounds: impl ExactSizeIterator<Item = Interval>) -> Vec<Expr> {
        self.variables("weight", bounds).into_iter().map(Expr::from).collect()
    }

    fn range(&mut self, terms: &Expr) -> Result<Interval> {
        match &mut self.region {
            Some(region) => region.range(terms),
            None => self.region.insert(Region::new(self.model)?).range(terms),
        }
    }

    /// What stands for the term, if it is a concave one other than a sum of squares.
    fn term(&mut self, term: Term) -> Result<Option<Expr>> {
        let model = self.model;
        let Some(atom) = term.monomial.single().and_then(|id| model.atom(id)) else { return Ok(None) };
        let is_plain = atom.arguments.iter().all(|argument| model.is_affine(argument));
        let bounds = match (atom.function, term.coefficient < 0.0) {
            _ if !is_plain => return self.by_duality(term, None),
            (Function::Max | Function::LogSumExp, true) | (Function::Min, false) => Interval::NONNEGATIVE,
            (Function::Abs | Function::Norm(1.0), true) => Interval::new(-1.0, 1.0),
            (Function::Norm(_), true) => Interval::ALL,
            (Function::SumSquares, _) => return Ok(None),
            _ => return self.by_duality(term, Some(atom)),
        };
        let weights = self.weights(atom.arguments.iter().map(|_| bounds));
        let mut value = dot(&weights, &atom.arguments)?;
        if atom.function == Function::LogSumExp {
            self.has_curves = true;
            value =
                value + weights.iter().map(|own| self.draft.apply(Function::Entropy, vec![own.clone()])).sum::<Expr>();
        }
        match atom.function {
            Function::Norm(p) if p > 1.0 => {
                let length = self.draft.apply(Function::Norm(1.0 / (1.0 - 1.0 / p)), weights);
                self.draft.rows.push_at_most(&(length - 1.0), self.origin);
            }
            Function::Abs | Function::Norm(_) => {}
            _ => self.draft.rows.push_equal(&(weights.into_iter().sum::<Expr>() - 1.0), self.origin),
        }
        Ok(Some(value * term.coefficient))
    }

    /// `terms`, with their quadratic part conjugated if it is concave.
    fn squares(&mut self, terms: Expr) -> Result<Expr> {
        let (quadratic, rest) = split_quadratic(self.model, &terms, |weight| weight < 0.0)?;
        let Some(roots) = square_roots(&-quadratic).ok().filter(|roots| !roots.is_empty()) else { return Ok(terms) };
        let forms: Vec<Expr> = roots.into_iter().map(|root| root.form).collect();
        let bounds = forms.iter().map(|form| self.range(&form.scaled(2.0))).collect::<Result<Vec<_>>>()?;
        let weights = self.weights(bounds.into_iter());
        let above = self.variables("conjugate", [Interval::NONNEGATIVE].into_iter())[0];
        let value = rest + above - dot(&weights, &forms)?;
        let squares = self.draft.apply(Function::SumSquares, weights);
        self.draft.rows.push_at_most(&(squares * 0.25 - above), self.origin);
        Ok(value)
    }

    /// The term is minus the least `c't` with `A t + s(a) in K`, and so the least `z's(a)` over the prices `z` of that.
    /// `a` are the arguments of the function if it is `plain`, and else the decisions in it.
    fn by_duality(&mut self, term: Term, plain: Option<&Atom>) -> Result<Option<Expr>> {
        let (model, mut ranges) = (self.model, Ranges::within(self.model, self.model.rows.iter()));
        if Lowering::new(model, ranges.clone()).upper(&[term.scaled(-1.0)]).is_err()
            || !is_defined(model, &[term], &mut ranges, &mut |terms| self.range(terms))?
        {
            return Ok(None);
        }
        let (mut own, leaves) = (model.without_rows(), model.leaves(&[term]));
        let arguments =
            plain.map_or_else(|| leaves.iter().map(|&id| id.into()).collect(), |atom| atom.arguments.clone());
        let mut inputs = Vec::new();
        for argument in &arguments {
            inputs.push(own.add_decision("argument", self.range(argument)?.intersect(ranges.of(model, argument))));
        }
        let function = match plain {
            Some(atom) => own.apply(atom.function, inputs.iter().map(|&id| id.into()).collect()) * -term.coefficient,
            None => Substitution::from_iter(leaves.into_iter().zip(inputs.iter().map(|&id| id.into())))
                .apply(&mut own, &[term.scaled(-1.0)])?,
        };
        let is_side = |monomial: Monomial| own.is_affine(&[Term::new(1.0, monomial)]);
        let stage = Stage::lower(&own, Ranges::default(), &is_side, &[], &function, [].into_iter())?;
        let slopes = inputs.iter().map(|&input| slopes(&own, &function, &inputs, input)).collect::<Result<Vec<_>>>()?;
        let (Dual { program, cones, .. }, weights) = (stage.program.dual(), self.weights(slopes.into_iter()));
        let prices = self.variables("price", program.lower.iter().map(|&least| Interval::new(least, f64::INFINITY)));
        let priced = |of: &dyn Fn(&Expr) -> f64| Expr::linear(stage.sides.iter().map(of).zip(prices.iter().copied()));
        let (mut rows, origin) = (Rows::default(), self.origin);
        for (weight, &input) in weights.iter().zip(&inputs) {
            let slope = priced(&|side| -side.coefficient(input)) + stage.cost_side.coefficient(input);
            rows.push_equal(&(slope - weight), origin);
        }
        for (cone, row) in program.blocks().map(|(cone, rows)| (cone, rows.start)) {
            let reduced = Expr::linear(program.entries(row).map(|(at, value)| (-value, prices[at])));
            let comparison = if cone == Cone::Zero(1) { Comparison::Equal } else { Comparison::AtMost };
            rows.push((reduced - program.constants[row]).into_terms(), comparison, origin);
        }
        for (cone, own) in cones {
            dual_cone(&mut self.draft, cone, &prices[own]).into_iter().for_each(|row| rows.push_at_most(&row, origin));
        }
        let cost = Expr::linear(program.cost.iter().copied().zip(prices.iter().copied())) + program.offset;
        let conjugate = cost + priced(&|side| side.constant()) - stage.cost_side.constant();
        // At the best weights, `f*(y) = y . a - f(a)`.
        let products = weights.iter().zip(&inputs).map(|(y, &a)| Ranges::default().of(&self.draft, y) * own[a].bounds);
        let most = products.map(|range| range.upper).sum::<f64>() - Ranges::default().of(&own, &function).lower;
        if most.is_finite() {
            rows.push_at_most(&(conjugate.clone() - (most + 0.01 * most.abs())), origin);
        }
        self.has_curves = true;
        Ok(Some(self.add_without_equalities(rows, &prices, conjugate)? - dot(&weights, &arguments)?))
    }

    /// Adds the rows, with each price that an equality gives put in, and does the same to `value`.
    fn add_without_equalities(&mut self, mut rows: Rows, prices: &[Id], mut value: Expr) -> Result<Expr> {
        let given = |row: Row<'_>| {
            let id = row.terms.symbols().find(|id| row.is_equality() && prices.binary_search(id).is_ok())?;
            Some((id, row.terms.scaled(-row.terms.coefficient(id).recip()) + id))
        };
        while let Some((at, (id, definition))) =
            { rows.iter().enumerate().find_map(|(at, row)| Some((at, given(row)?))) }
        {
            let (mut putting, mut left) = (Substitution::from_iter([(id, definition.clone())]), Rows::default());
            for (_, row) in rows.iter().enumerate().filter(|pair| pair.0 != at) {
                left.push(putting.apply(&mut self.draft, row.terms)?.into_terms(), row.comparison, row.origin);
            }
            if self.draft[id].bounds.lower == 0.0 {
                left.push_at_most(&-definition, self.origin);
            }
            (self.draft[id].role, value, rows) = (Role::Retired, putting.apply(&mut self.draft, &value)?, left);
        }
        let is_needed = |row: &Row<'_>| row.terms.as_constant().is_none_or(|value| row.violation(value) > 0.0);
        rows.iter().filter(is_needed).for_each(|row| self.draft.rows.push_row(row));
        Ok(value)
    }
}

/// An interval that holds every slope of a convex function in one input, within the bounds of all. A slope is at most
/// that of the secant to a point further on.
fn slopes(draft: &Draft, function: &Expr, inputs: &[Id], input: Id) -> Result<Interval> {
    let (bounds, mut values) = (draft[input].bounds, vec![0.0; draft.symbols.len()]);
    let mut end = |sign: f64, end: f64| {
        let shares: &[f64] = if inputs.len() == 1 { &[1e-3, 1e-6] } else { &[1.0, 0.1, 1e-3] };
        for step in shares.iter().map(|share| share * bounds.width()).filter(|step| step.is_normal()) {
            let mut wider = draft.without_rows();
            wider[input].bounds = Interval::between(end + sign * step, end - sign * bounds.width());
            let mut ranges = Ranges::default();
            if !is_defined(&wider, function, &mut ranges, &mut |_| Ok(Interval::ALL))?
                || Lowering::new(&wider, ranges.clone()).upper(function).is_err()
            {
                continue;
            }
            let mut at = |point: &mut dyn Iterator<Item = f64>| {
                inputs.iter().zip(point).for_each(|(id, value)| values[id.index()] = value);
                Some(draft.evaluate(function, &values)).filter(|value| value.is_finite())
            };
            let rise = if inputs.len() == 1 {
                at(&mut [end + sign * step].into_iter()).zip(at(&mut [end].into_iter())).map(|(far, near)| far - near)
            } else {
                let range = ranges.of(&wider, function);
                let mut corner = |corner: usize| {
                    let ends = inputs.iter().map(|&id| [wider[id].bounds.lower, wider[id].bounds.upper]);
                    at(&mut ends.enumerate().map(|(axis, ends)| ends[corner >> axis & 1]))
                };
                let most = (inputs.len() <= FEW_ARGUMENTS).then(|| {
                    (0..1 << inputs.len()).try_fold(f64::NEG_INFINITY, |most, at| Some(corner(at)?.max(most)))
                });
                Some(most.flatten().unwrap_or(range.upper) - range.lower)
            };
            return Ok(sign * rise.map_or(f64::INFINITY, |rise| rise / step));
        }
        Ok::<_, crate::Error>(sign * f64::INFINITY)
    };
    Ok(Interval::between(end(-1.0, bounds.lower)?, end(1.0, bounds.upper)?))
}

/// A concave quadratic `x'Q x + c'x` has the same minimum as `x'Q y + c'(x + y) / 2` over two copies of its set, and
/// there both copies are optimal (Konno, 1976). `None` for any other objective.
pub(crate) fn doubled(model: &Model) -> Result<Option<Model>> {
    let (quadratic, rest) = split_quadratic(model, &model.objective, |_| true)?;
    if quadratic.is_empty() || !model.is_affine(&rest) || square_roots(&quadratic.scaled(-1.0)).is_err() {
        return Ok(None);
    }
    let mut draft = model.draft();
    let ids: Vec<Id> = model.ids(Symbol::is_decision).collect();
    let first =
        draft.add_family("copy", Layout::Per(ids.as_slice().into()), Symbol::new(Role::Decision, Interval::ALL), None);
    ids.iter().enumerate().for_each(|(at, &id)| draft[first.offset(at)] = model[id]);
    let copy = |id: Id| first.offset(ids.partition_point(|&other| other < id));
    let mut copying: Substitution = ids.iter().map(|&id| (id, copy(id).into())).collect();
    model.rows.iter().try_for_each(|row| copying.push(&mut draft, row))?;
    let halves = quadratic.iter().flat_map(|term| {
        let [a, b] = [term.factors()[0], term.factors()[1]];
        [(a, b), (b, a)].map(|(own, other)| Term::new(0.5 * term.coefficient, Monomial::pair(own, copy(other))))
    });
    draft.objective = halves.collect::<Expr>() + (copying.apply(&mut draft, &rest)? + &rest) * 0.5;
    let reason = "a concave quadratic has the same minimum as its bilinear form over two copies of the feasible set";
    Ok(Some(
        draft.finish_step(Step { keeps_duals: false, ..Step::new(model, "two copies", Relation::Equivalent, reason) }),
    ))
}
