//! A Nash equilibrium of a bimatrix game in which each player also has a budget.
//!
//! The players' joint payoff, less the best that each could get by deviating alone, is never positive, and it is zero
//! exactly at an equilibrium (Mangasarian and Stone, 1964). That is a disjoint bilinear program.

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    // Rock, paper, scissors, where the first player wins double with rock.
    let first = [[0.0, -1.0, 2.0], [1.0, 0.0, -1.0], [-1.0, 1.0, 0.0]];
    let second = [[0.0, 1.0, -1.0], [-1.0, 0.0, 1.0], [1.0, -1.0, 0.0]];
    let (effort, budget) = ([1.0, 3.0, 2.0], 1.9);

    let m = model! {
        var x[3] >= 0;
        var y[3] >= 0;
        var level[2];
        var price[2] >= 0;
        maximize dot(x, (first + second) * y) - sum(level + budget * price);
        first * y <= level[0] + effort * price[0];
        transpose(second) * x <= level[1] + effort * price[1];
        [sum(x), sum(y)] == 1;
        [dot(effort, x), dot(effort, y)] <= budget;
    }?;

    println!("{}", m.solve()?);
    println!("the perspective relaxation alone proves {:.6}", m.relax()?.solve()?.objective());
    hedgerow_examples::show(&m)
}
