//! The largest clique of a graph, as a quadratic program over the simplex.
//!
//! With `A` the adjacency matrix, the most of `x'(A + I / 2) x` is `1 - 1 / (2 k)` for a largest clique of `k` vertices,
//! and it is reached only where `x` is spread evenly over one (Motzkin and Straus, 1965; Bomze, 1997).

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    // The Paley graph of order 37 joins two numbers whose difference is a square. Its largest cliques have 4 vertices.
    let n = 37;
    let is_joined = |i: usize, j: usize| (1..n).any(|root| (i + root * root) % n == j);

    let m = model! {
        var x[n] >= 0;
        maximize sum(x[i] * x[j] for i in 0..n, j in 0..n if is_joined(i, j)) + sum_squares(x) / 2;
        sum(x) == 1;
    }?;

    let best = m.solve()?;
    let weights = best.value(&m.x);
    let clique: Vec<usize> = (0..n).filter(|&i| weights[i] > 1e-6).collect();
    println!("{}: the vertices {clique:?}", best.status());
    println!("no clique has more than {:.0}", (0.5 / (1.0 - best.bound())).floor());
    hedgerow_examples::show(&m)
}
