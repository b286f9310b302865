//! Every approach to one adjustable model, side by side. Each bound speaks of the model in its own row: a restriction's
//! says nothing about the original, and a relaxation's objective is no guarantee.

use std::time::Instant;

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

    type Approach<'a> = (&'a str, &'a dyn Fn(&Model) -> Result<Model, Error>, Method);
    let approaches: [Approach<'_>; 12] = [
        ("static rule", &|m| m.with_rule(Rule::Static)?.counterpart(), Method::Auto),
        ("affine rule", &|m| m.with_rule(Rule::Affine)?.counterpart(), Method::Auto),
        ("dual, affine rule", &|m| m.dualize()?.with_rule(Rule::Affine)?.counterpart(), Method::Auto),
        ("piecewise rule", &|m| m.with_rule(Rule::Piecewise)?.counterpart(), Method::Auto),
        ("4 parts, affine rule", &|m| m.partition(4)?.with_rule(Rule::Affine)?.counterpart(), Method::Auto),
        ("eliminate 15, affine", &|m| m.eliminate(15)?.with_rule(Rule::Affine)?.counterpart(), Method::Auto),
        ("dual, eliminate all", &|m| m.dualize()?.eliminate_all()?.counterpart(), Method::Auto),
        ("vertices", &|m| m.on_vertices(), Method::Auto),
        ("2 scenarios", &|m| m.on_scenarios([[20.0, 20.0, 5.0, 0.0, 0.0], [0.0, 0.0, 5.0, 20.0, 20.0]]), Method::Auto),
        ("benders", &|m| Ok(m.clone()), Method::Benders),
        ("ccg", &|m| Ok(m.clone()), Method::Ccg),
        ("solve()", &|m| Ok(m.clone()), Method::Auto),
    ];

    println!(
        "{:22}{:13}{:>9}{:>9}{:>11}{:>6}{:>10}",
        "approach", "relation", "cost", "bound", "variables", "rows", "time"
    );
    for (name, reformulate, method) in approaches {
        let start = Instant::now();
        let model = reformulate(&m)?;
        let solution = model.solve_with(Options::new().method(method))?;
        let (relation, size, time) = (model.relation_to_original(), model.size(), start.elapsed());
        let (cost, bound) = (solution.objective(), solution.bound());
        println!("{name:22}{relation:13}{cost:9.2}{bound:9.2}{:11}{:6}{time:>10.1?}", size.variables, size.constraints);
    }
    hedgerow_examples::show(&m)
}
