//! A derived model prints as `model!` input in the user's names. These tests hold that text to the numeric model.
//!
//! `UPDATE_EXPECT=1` renews the texts in `pasted/`. `HEDGEROW_SEEDS=0..1000` chooses the random models.

mod lecture;
mod pasted;
mod random;
mod rows;

use hedgerow::prelude::*;

type Pass = fn(&Model) -> Result<Model, Error>;

const IN_NUMBERS: &str = "// in numbers, because ";

/// Both models have one optimum, or both have none for the same reason. Gives their solutions, unless the time
/// ran out before either had one.
#[track_caller]
fn same_optimum(numeric: &Model, symbolic: &Model, context: &str) -> Option<[Solution; 2]> {
    let options = || Options::new().gap(1e-6).time_limit(std::time::Duration::from_secs(3));
    match [numeric, symbolic].map(|model| model.solve_with(options())) {
        [Ok(one), Ok(other)] => {
            let slack = 1e-4 * (1.0 + one.objective().abs()) + (one.objective() - one.bound()).abs();
            let (difference, gap) = (one.objective() - other.objective(), other.objective() - other.bound());
            assert!(
                difference.abs() <= slack + gap.abs(),
                "{} is not {}\n{context}",
                one.objective(),
                other.objective()
            );
            Some([one, other])
        }
        [Err(error), _] | [_, Err(error)] if error.kind() == ErrorKind::Limit => None,
        [one, other] => {
            let [one, other] =
                [one, other].map(|result| result.map(|solution| solution.objective()).map_err(|error| error.kind()));
            assert_eq!(one, other, "\n{context}");
            None
        }
    }
}

/// The README's model.
fn lot_sizing(n: usize) -> Result<Model, Error> {
    let (cost, distance) = stores(n);
    let m = model! {
        var stock[n] in 0..=20;
        set Demand = { d[n] | 0 <= d <= 20; sum(d) <= 35 };
        forall d in Demand {
            exists ship[n, n](d) >= 0;
            minimize dot(cost, stock) + dot(distance, ship);
            balance: stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..n;
        }
    }?;
    Ok(m.into_model())
}

fn stores(n: usize) -> (Vec<usize>, Vec<Vec<usize>>) {
    ((0..n).map(|i| 18 + 2 * i % 5).collect(), (0..n).map(|i| (0..n).map(|j| 3 * i.abs_diff(j)).collect()).collect())
}
