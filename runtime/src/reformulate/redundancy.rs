//! Finding the rows that the others imply: first by their signs and by repetition, then by maximizing each over the
//! others and the set. Products and functions count as free variables there, which can only keep a row.

use rustc_hash::FxHashMap;

use crate::conic::{Geometries, Lowering, Ranges};
use crate::error::Result;
use crate::ir::{Draft, Monomial, Row, Rows, Terms};
use crate::options::Backend;
use crate::solve::{Control, Live};
use crate::tolerance::{NOISE, TINY};

/// The most rows, and the most work in about nanoseconds, for the test by optimization in one step.
const MOST_ROWS: usize = 4000;
const MOST_WORK: u64 = 3_000_000_000;

/// Takes the redundant rows from `first_new` on out of the draft, and returns the first of them.
pub(super) fn drop_redundant(draft: &mut Draft, first_new: usize, geometries: &mut Geometries) -> Result<Rows> {
    let rows = std::mem::take(&mut draft.rows);
    let mut keep = vec![true; rows.len()];
    drop_plain(draft, &rows, first_new, &mut keep);
    let mut regions: Vec<u32> = rows.iter().skip(first_new).map(|row| row.origin.region).collect();
    regions.dedup();
    for region in regions {
        drop_implied(draft, &rows, first_new, region, &mut keep, geometries)?;
    }
    draft.rows = rows.iter().zip(&keep).filter(|pair| *pair.1).map(|pair| pair.0).collect();
    Ok(rows.iter().zip(&keep).filter(|pair| !*pair.1).map(|pair| pair.0).take(100).collect())
}

fn drop_plain(draft: &Draft, rows: &Rows, first_new: usize, keep: &mut [bool]) {
    let (mut ranges, mut tightest) = (Ranges::default(), FxHashMap::<_, (usize, f64)>::default());
    for (at, row) in rows.iter().enumerate().skip(first_new) {
        if row.terms.is_empty()
            || (!row.is_equality() && draft.is_affine(row.terms) && ranges.of(draft, row.terms).upper <= 0.0)
        {
            keep[at] = false;
        } else if !row.is_equality() {
            // Multiples of one row agree to about 13 digits.
            let size = row.terms.largest_coefficient().max(f64::MIN_POSITIVE);
            let shape = row
                .terms
                .varying()
                .iter()
                .map(|term| (term.monomial, (term.coefficient / size).to_bits().wrapping_add(256) >> 9));
            let constant = row.terms.constant() / size;
            let known = tightest.entry((row.origin.region, shape.collect::<Vec<_>>())).or_insert((at, constant));
            if known.0 != at {
                keep[if constant > known.1 { std::mem::replace(known, (at, constant)).0 } else { at }] = false;
            }
        }
    }
}

fn drop_implied(
    draft: &Draft,
    rows: &Rows,
    first_new: usize,
    region: u32,
    keep: &mut [bool],
    geometries: &mut Geometries,
) -> Result<()> {
    let context: Vec<usize> =
        (0..rows.len()).filter(|&at| keep[at] && [0, region].contains(&rows.get(at).origin.region)).collect();
    if context.len() > MOST_ROWS {
        return Ok(());
    }
    let is_curved = |monomial: Monomial| monomial.single().is_none_or(|id| draft.atom(id).is_some());
    let mut lowering = Lowering::new(draft, Ranges::default()).with_given(&is_curved);
    let mut tests = Vec::new();
    for &at in &context {
        let row = rows.get(at);
        let terms = row.terms.scaled(1.0 / row.terms.largest_coefficient().max(TINY.cbrt()));
        let place = lowering.add_row(Row { terms: &terms, ..row })?.row;
        tests.extend((at >= first_new && row.origin.region == region && !row.is_equality()).then_some((at, place)));
    }
    let domain = geometries.get(draft, region)?.domain(context.iter().flat_map(|&at| rows.get(at).terms.symbols()));
    for (&id, in_set) in domain.ids.iter().zip(domain.add_to(&mut lowering.program)) {
        let in_rows = lowering.column(id);
        lowering.program.add_equality([(in_rows, 1.0), (in_set, -1.0)], 0.0);
    }
    let program = lowering.program;
    let mut live = Live::new(program.clone(), Backend::Auto);
    for (at, place) in tests {
        if live.work() > MOST_WORK {
            break;
        }
        // The row is loosened, not removed, which keeps its slack bounded.
        let constant = program.constants[place];
        live.set_constant(place, constant + 1.0 + constant.abs());
        program.entries(place).for_each(|(column, value)| live.set_cost(column, value));
        let estimate = live.estimate(f64::INFINITY, &Control::of_pass())?;
        let (least, x) = (estimate.bound + constant, estimate.guess.unwrap_or_default());
        let size =
            program.entries(place).filter_map(|(column, value)| Some((value * x.get(column)?).abs())).sum::<f64>();
        program.entries(place).for_each(|(column, _)| live.set_cost(column, 0.0));
        keep[at] = !(least.is_finite() && least >= -NOISE * (size + constant.abs()));
        if keep[at] {
            live.set_constant(place, constant);
        }
    }
    Ok(())
}
