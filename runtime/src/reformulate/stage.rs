//! A convex second stage in conic form: `min cost'y + cost_side(x, u)` subject to `B y + sides(x, u) in K` and bounds
//! on `y`. The sides are affine in `u`, so its value is convex in `u`. Duality, cuts and every exact search start here.

use super::{Piece, parameter_ranges};
use crate::conic::{Geometry, Lowering, Ranges};
use crate::error::{Error, Result};
use crate::ir::{Draft, Expr, Id, Monomial, Origin, Row, Term};
use crate::solve::Program;

pub(crate) struct Stage {
    /// With no constants. Its first columns are the piece's recourse variables.
    pub program: Program,
    /// For each row.
    pub sides: Vec<Expr>,
    pub origins: Vec<Origin>,
    pub cost_side: Expr,
}

impl Stage {
    /// Refuses a piece that is not convex in the recourse and the uncertainty together.
    pub fn new(model: &Draft, piece: &Piece, geometry: &Geometry) -> Result<Self> {
        Self::around(model, piece, geometry, &[])
    }

    /// The stage in the recourse other than `given`, which is in rising order. The sides are affine in each of `given`
    /// and `u` while the other is fixed.
    pub(super) fn around(model: &Draft, piece: &Piece, geometry: &Geometry, given: &[Id]) -> Result<Self> {
        if let Some(&id) = piece.recourse.iter().find(|&&id| model[id].integer) {
            return Err(Error::unsupported(format!(
                "`{}` is an integer, so the second stage is not convex",
                model.name(id)
            ))
            .note("`solve()`, `ccg` and `partition` handle an integer second stage"));
        }
        let contents = model.contents();
        let is_given = |id: Id| given.binary_search(&id).is_ok();
        let is_side = |monomial: Monomial| {
            let (own, rest) = monomial.split(is_given);
            let uncertain = rest.split(|id| contents[id.index()].uncertain()).0;
            own.degree() <= 1 && (uncertain.is_one() || uncertain.single().is_some_and(|id| model[id].is_parameter()))
        };
        let variables: Vec<Id> = piece.recourse.iter().copied().filter(|&id| !is_given(id)).collect();
        // The ranges of the recourse may come from rows, and a search relaxes rows. That only errs outside the feasible set.
        let (ranges, rows) = (parameter_ranges(model, geometry), piece.rows.iter().map(|&row| model.rows.get(row)));
        Self::lower(model, ranges, &is_side, &variables, &piece.cost, rows).map_err(|error| {
            error.note(match given {
                [] => "the second stage must be convex in the recourse and the uncertainty together, but for terms that are concave in the uncertainty alone; `partition` and `solve()` ask less",
                _ => "the second stage must be convex in the recourse and concave in the uncertainty; `partition` and `solve()` ask less",
            })
        })
    }

    /// Any convex program in `variables`, whose other monomials pass `is_side`.
    pub(super) fn lower<'a>(
        model: &Draft,
        ranges: Ranges,
        is_side: &dyn Fn(Monomial) -> bool,
        variables: &[Id],
        cost: &[Term],
        rows: impl Iterator<Item = Row<'a>>,
    ) -> Result<Self> {
        let mut lowering = Lowering::new(model, ranges).with_given(is_side);
        for &id in variables {
            lowering.column(id);
        }
        let cost = lowering.upper(cost).map_err(|error| model.locate_objective(error))?;
        lowering.add_cost(&cost);
        let mut origins = vec![Piece::default().origin(model); lowering.program.rows()];
        for row in rows {
            lowering.require(row)?;
            origins.resize(lowering.program.rows(), row.origin);
        }
        let (whole, meanings) = lowering.finish();
        let (mut program, mut cost_side) = (Program::default(), vec![Term::constant(whole.offset)]);
        let mut place = |(column, &meaning): (usize, &Monomial)| {
            if !meaning.is_one() && is_side(meaning) {
                cost_side.push(Term::new(whole.cost[column], meaning));
                return None;
            }
            let own = program.add_variable(whole.lower[column], whole.upper[column]);
            program.cost[own] = whole.cost[column];
            Some(own)
        };
        let columns: Vec<Option<usize>> = meanings.iter().enumerate().map(&mut place).collect();
        let mut sides = Vec::with_capacity(whole.rows());
        for (cone, rows) in whole.cones() {
            for row in rows {
                program.push_row(whole.entries(row).filter_map(|(column, value)| Some((columns[column]?, value))), 0.0);
                let given = whole.entries(row).filter(|entry| columns[entry.0].is_none());
                let terms = given.map(|(column, value)| Term::new(value, meanings[column]));
                sides.push(terms.chain([Term::constant(whole.constants[row])]).collect());
            }
            program.push_cone(cone);
        }
        Ok(Self { program, sides, origins, cost_side: cost_side.into() })
    }
}
