//! The pooling problem of Haverly (1978). Two crudes mix in a pool, whose sulfur content times its outflow is a product
//! of unknowns. A local method can end at a profit of 0 or 100; the optimum is 400.

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let (crude_cost, crude_sulfur) = ([6.0, 16.0], [3.0, 1.0]);
    let (direct_cost, direct_sulfur) = (10.0, 2.0);
    let (price, most_sulfur, demand) = ([9.0, 15.0], [2.5, 1.5], [100.0, 200.0]);

    let m = model! {
        var crude[2] >= 0;
        var pooled[2] >= 0;
        var direct[2] >= 0;
        var sulfur in 1..=3;
        let made = pooled + direct;
        maximize dot(price, made) - dot(crude_cost, crude) - direct_cost * sum(direct);
        flow: sum(crude) == sum(pooled);
        blend: sulfur * sum(pooled) == dot(crude_sulfur, crude);
        quality: sulfur * pooled + direct_sulfur * direct <= hadamard(most_sulfur, made);
        made <= demand;
    }?;

    println!("{}", m.solve()?);
    hedgerow_examples::show(&m)
}
