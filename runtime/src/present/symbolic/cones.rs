//! The curved terms of a constraint, each as a maximum of linear ones. For a weight `m >= 0`:
//!
//! ```text
//! m |g|_p       = max v'g             over |v|_q <= m
//! m sqrt(g'Qg)  = max g'(Q + Q')v / 2 over sqrt(v'Qv) <= m
//! m |g|^2       = max v'g - |v|^2 / (4 m)
//! m exp(g)      = max v g - kl_div(v, m) + m
//! -m log(g)     = max -v g - kl_div(m, v) + v
//! m kl_div(g,h) = max v g + (m - s) h over v + m + kl_div(m, s) <= s
//! ```

use super::Result;
use super::array::Array;
use super::clause::Clause;
use super::expression::norm;
use super::index::Visit;
use super::row::Row;
use super::sum::{Factor, Sum, Term};
use crate::ir::outline::Relation;
use crate::ir::{Call, Sign};

/// The row in the forms that have the simplest duals: `norm1` as a sum, `norm_inf` as a row for each element, and a limit on
/// squares as one on their root.
pub fn spelled_out(row: &Row) -> Vec<Row> {
    let magnitudes = |vector: &Array| vector.freshened().map(|element| Sum::call(Call::Abs, [element]));
    let row = Row {
        written: row.written.clone(),
        ..row.map(|side| {
            side.replaced(&|factor| match factor {
                Factor::Call(Call::Norm1, arguments) => magnitudes(&arguments[0]).total().ok(),
                _ => None,
            })
        })
    };
    let (curved, rest): (Vec<Term>, Vec<Term>) =
        row.excess().0.into_iter().partition(|term| term.factors.iter().any(Factor::is_curved));
    let ([Term { coefficient, clauses, factors }], limit) = (&curved[..], -Sum(rest)) else { return vec![row] };
    let limit = limit * Sum::from(*coefficient).reciprocal();
    let root = |left: Sum| {
        let root =
            limit.as_number().filter(|&number| number == 1.0).map_or(Sum::call(Call::Sqrt, [limit.clone()]), Sum::from);
        (Array::from(left), root)
    };
    let is_number = limit.unknowns().is_empty();
    let (left, right) = match (&factors[..], &clauses[..]) {
        _ if *coefficient < 0.0 || row.relation == Relation::Equal => return vec![row],
        ([Factor::Call(Call::NormInf, arguments)], []) => (magnitudes(&arguments[0]), limit.clone()),
        ([Factor::Call(Call::SumSquares, arguments)], []) if is_number => {
            root(Sum::call(Call::Norm2, arguments.clone()))
        }
        ([form @ Factor::Call(Call::QuadForm, _)], []) if is_number => {
            root(Sum::call(Call::Sqrt, [Sum::from(form.clone())]))
        }
        ([Factor::Power(base, exponent)], _) if is_number && exponent.as_number() == Some(2.0) => {
            root(Sum::call(Call::Norm2, [Array::vector(clauses.clone(), base.clone())]))
        }
        _ => return vec![row],
    };
    let clauses = [row.clauses.clone(), left.clauses()].concat();
    Vec::from_iter(Row { clauses, left: left.element, relation: Relation::AtMost, right, ..row }.simplified())
}

/// One curved term as the maximum of `linear - penalty`, over multipliers that meet `rows`.
#[derive(Default)]
pub struct Conjugate {
    pub linear: Sum,
    pub penalty: Sum,
    /// Each is at most zero.
    pub rows: Vec<Sum>,
}

/// Makes a multiplier with these further indices, nonnegative or free, and gives its typical element.
pub type Multiplier<'a> = dyn FnMut(&[Clause], bool) -> Result<Sum> + 'a;

/// If the factor is a norm: the linear term that stands for it, and the dual norm of that term's multiplier.
pub fn dual_norm(factor: &Factor, multiplier: &mut Multiplier<'_>) -> Result<Option<(Sum, Sum)>> {
    let (call, arguments) = match factor {
        Factor::Call(Call::Sqrt, inner)
            if let Some(Factor::Call(Call::QuadForm, form)) = inner[0].element.as_factor() =>
        {
            (Call::QuadForm, form)
        }
        Factor::Call(call @ (Call::Abs | Call::Norm1 | Call::Norm2 | Call::NormInf | Call::Norm), arguments) => {
            (*call, arguments)
        }
        _ => return Ok(None),
    };
    let vector = arguments[0].freshened();
    let own = Array { element: multiplier(&vector.clauses(), false)?, ..vector.clone() }.freshened();
    let (mut slope, power) = (own.freshened(), |q: f64| norm(own.clone(), q.into()));
    let size = match call {
        Call::Abs => Sum::call(Call::Abs, [own.clone()]),
        Call::Norm1 => power(f64::INFINITY)?,
        Call::Norm2 => power(2.0)?,
        Call::NormInf => power(1.0)?,
        Call::Norm => {
            power(1.0 + 1.0 / (arguments[1].element.as_number().ok_or("the power of a norm is data")? - 1.0))?
        }
        _ => {
            let matrix = &arguments[1];
            slope = matrix.freshened().zip(matrix.freshened().transposed()?, |a, b| (a + b) * 0.5)?.times(slope)?;
            Sum::call(Call::Sqrt, [Sum::call(Call::QuadForm, [own.clone(), matrix.freshened()])])
        }
    };
    Ok(Some((vector.zip(slope, |g, v| v * g)?.total()?, size)))
}

/// Of `price * weight * factor`, where `price` is not negative.
pub fn conjugate(factor: &Factor, weight: &Term, price: &Sum, multiplier: &mut Multiplier<'_>) -> Result<Conjugate> {
    let is_concave = matches!(factor, Factor::Call(Call::Log | Call::Entropy, _));
    if weight.sign() == Sign::Any || is_concave != (weight.coefficient < 0.0) {
        return Err("a function in a constraint is convex only for these numbers".into());
    }
    let m = price.clone() * weight.body() * weight.coefficient.signum();
    if let Some((linear, size)) = dual_norm(factor, multiplier)? {
        return Ok(Conjugate { linear, rows: vec![size - m], ..Conjugate::default() });
    }
    let divergence = |a: &Sum, b: &Sum| Sum::call(Call::KlDiv, [a.clone(), b.clone()]);
    let squares = |vector: Array, multiplier: &mut Multiplier<'_>| {
        let own = Array::vector(vector.clauses(), multiplier(&vector.clauses(), false)?);
        let penalty = Sum::call(Call::QuadOverLin, [own.freshened(), m.clone().into()]) * 0.25;
        Ok(Conjugate { linear: vector.map(|g| own.element * g).total()?, penalty, rows: Vec::new() })
    };
    let (call, arguments) = match factor {
        Factor::Power(base, exponent) if exponent.as_number() == Some(2.0) => {
            return squares(base.clone().into(), multiplier);
        }
        Factor::Call(Call::SumSquares, arguments) => return squares(arguments[0].freshened(), multiplier),
        Factor::Call(call @ (Call::Exp | Call::Log | Call::Entropy | Call::KlDiv | Call::Pos), arguments) => {
            (*call, arguments)
        }
        _ => return Err("a function in a constraint has no symbolic conjugate".into()),
    };
    let (g, v) = (arguments[0].element.clone(), multiplier(&[], matches!(call, Call::Exp | Call::Log | Call::Pos))?);
    Ok(match call {
        Call::Pos => Conjugate { linear: v.clone() * g, rows: vec![v - m], ..Conjugate::default() },
        Call::Exp => Conjugate { linear: v.clone() * g, penalty: divergence(&v, &m) - m, rows: Vec::new() },
        Call::Log => Conjugate { linear: -v.clone() * g, penalty: divergence(&m, &v) - v, rows: Vec::new() },
        _ => {
            // -entropy(g) = kl_div(g, 1) + g - 1
            let (h, rest) = match arguments.get(1) {
                Some(second) => (second.element.clone(), Sum::default()),
                None => (1.0.into(), m.clone() * (g.clone() - 1.0.into())),
            };
            let s = multiplier(&[], true)?;
            let linear = v.clone() * g + (m.clone() - s.clone()) * h + rest;
            Conjugate { linear, rows: vec![v + divergence(&m, &s) + m - s], ..Conjugate::default() }
        }
    })
}
