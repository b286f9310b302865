//! A convex second stage in conic form: `min cost'y + cost_side(x, u)` subject to `B y + sides(x, u) in K` and bounds
//! on `y`. The sides are affine in `u`, so its value is convex in `u`. Duality, cuts and every exact search start here.

use super::{Piece, parameter_ranges};
use crate::conic::{Geometry, Lowering};
use crate::error::{Error, Result};
use crate::ir::{Draft, Expr, Monomial, Origin, Term};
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
        if let Some(&id) = piece.recourse.iter().find(|&&id| model[id].integer) {
            return Err(Error::unsupported(format!(
                "`{}` is an integer, so the second stage is not convex",
                model.name(id)
            ))
            .note("`solve()`, `ccg` and `partition` handle an integer second stage"));
        }
        let contents = model.contents();
        let is_side = |monomial: Monomial| match monomial.split(|id| contents[id.index()].uncertain()).0 {
            Monomial::ONE => true,
            uncertain => uncertain.single().is_some_and(|id| model[id].is_parameter()),
        };
        let explain = |error: Error| {
            error.note("the second stage must be convex in the recourse and the uncertainty together; `partition` and `solve()` ask less")
        };
        // The ranges of the recourse may come from rows, and a search relaxes rows. That only errs outside the feasible set.
        let mut lowering = Lowering::new(model, parameter_ranges(model, geometry)).with_given(&is_side);
        for &id in &piece.recourse {
            lowering.column(id);
        }
        let cost = lowering.upper(&piece.cost).map_err(|error| explain(model.locate_objective(error)))?;
        lowering.add_cost(&cost);
        let mut origins = vec![Piece::default().origin(model); lowering.program.rows()];
        for row in piece.rows.iter().map(|&row| model.rows.get(row)) {
            lowering.require(row).map_err(explain)?;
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
