//! Writes models in every format that holds them, for `tests/read_back.py`, and prints each file's optimal value.

use std::path::PathBuf;

use hedgerow::prelude::*;

fn lot_sizing() -> Result<Model, Error> {
    let distance = [[0, 4, 7], [4, 0, 3], [7, 3, 0]];
    let m = model! {
        var stock[3] in 0..=20;
        set Demand = { d[3] | 0 <= d <= 20; sum(d) <= 35 };
        forall d in Demand {
            exists ship[3, 3](d) >= 0;
            minimize 10 * sum(stock) + dot(distance, ship) + 12.5;
            balance: stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..3;
        }
    }?;
    m.with_rule(Rule::Affine)?.counterpart()
}

fn knapsack(p: f64) -> Result<Model, Error> {
    let m = model! {
        var take[4]: binary;
        var spare: integer in -3..=5;
        maximize dot([9, 7, 6, 4], take) - 2 * spare - 100;
        forall z in Set::ball(4, p, 1.0) {
            dot([5, 4, 3, 2] + 1.5 * z, take) <= 6.5 + spare;
        }
    }?;
    m.counterpart()
}

/// Names that clash once they are made legal, or that a reader takes for a number or a keyword.
fn awkward() -> Result<Model, Error> {
    let m = model! {
        var inflow[key in ["a b", "a_b", "a\nEnd", "ü", ""]] in -2..=-1;
        var free <= 3;
        var e1: integer >= -2.5;
        var unused;
        maximize sum(inflow) + free - e1 + 1e-7 * inflow[""];
        bounds: free + inflow["ü"] <= 1;
        end: 0 * free <= 1;
        abs(free - 1) + max(inflow) + norm1(inflow) <= 4.5;
    }?;
    Ok(m.into_model())
}

fn quadratic() -> Result<Model, Error> {
    let m = model! {
        var x[2] in -9..=9;
        minimize quad_form(x, [[2, 1], [0, 3]]) + (x[0] + 2 * x[1] - 4)^2 - x[0] + 7;
        x[0] - x[1] >= 0.5;
    }?;
    Ok(m.into_model())
}

fn pooling() -> Result<Model, Error> {
    let m = model! {
        var x[2] in 0..=4;
        maximize x[0] * x[1] + x[0]^2 - 3;
        x[0] * x[1] + 2 * x[1]^2 >= 5;
        sum_squares(x - 1) <= 6;
    }?;
    Ok(m.into_model())
}

fn cones() -> Result<Model, Error> {
    let m = model! {
        var x[3] in 0.1..=5;
        maximize log(x[0]) + sqrt(x[1]) + x[2]^0.3 - exp(x[2] - 2) + 1;
        norm(x, 3) <= 2;
    }?;
    Ok(m.into_model())
}

fn main() -> Result<(), Error> {
    let folder = PathBuf::from(std::env::args().nth(1).expect("a folder to write to"));
    let samples = [
        ("lot_sizing", lot_sizing()?, "lp mps cbf"),
        ("knapsack", knapsack(1.0)?, "lp mps cbf"),
        ("awkward", awkward()?, "lp mps cbf"),
        ("quadratic", quadratic()?, "lp mps cbf"),
        ("constant", model! { maximize 3; }?.into_model(), "lp mps cbf"),
        ("nonconvex", pooling()?, "lp mps"),
        ("conic_knapsack", knapsack(2.0)?, "cbf"),
        ("cones", cones()?, "cbf"),
    ];
    for (name, model, formats) in samples {
        let optimum = model.solve_with(Options::new().gap(1e-6))?.objective();
        for format in formats.split(' ') {
            let path = folder.join(name).with_extension(format);
            model.write(&path)?;
            println!("{optimum} {}", path.display());
        }
    }
    Ok(())
}
