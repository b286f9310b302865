//! Every approach to one adjustable model, side by side. `--report FILE` writes the page with their plots.

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let sites: [(f64, f64); 5] = [(1.0, 2.0), (2.0, 8.0), (5.0, 4.0), (7.0, 9.0), (9.0, 1.0)];
    let distance = sites.map(|from| sites.map(|to| f64::hypot(from.0 - to.0, from.1 - to.1)));
    let n = sites.len();
    let m = model! {
        var stock[n] in 0..=20;
        set Demand = { d[n] | 0 <= d <= 20; sum(d) <= 45 };
        forall d in Demand {
            exists ship[n, n](d) >= 0;
            minimize 20 * sum(stock) + dot(distance, ship);
            stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..n;
        }
    }?;

    let comparison = m
        .compare()?
        .with("dual, affine rule", |m| m.dualize()?.with_rule(Rule::Affine))
        .with("dual, eliminated", |m| m.dualize()?.eliminate_all())
        .with("4 parts, affine rule", |m| m.partition(4)?.with_rule(Rule::Affine))
        .with("vertices", Model::on_vertices)
        .with("2 scenarios", |m| m.on_scenarios([[20.0, 20.0, 5.0, 0.0, 0.0], [0.0, 0.0, 5.0, 20.0, 20.0]]));
    println!("{comparison}");
    hedgerow_examples::show_with(&m, || comparison.report())
}
