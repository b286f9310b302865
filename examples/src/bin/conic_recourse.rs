//! A second stage with norms in it. A depot is placed now; a van is parked once the day's two calls are known, near both
//! and within reach of the depot. The methods of Khademi (Nonlinear Adjustable Robust Optimization, 2024, chapter 3) bound
//! the cost from both sides, and `solve()` closes the gap.

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let (north, east) = ([0.0, 4.0], [5.0, 0.0]);

    let m = model! {
        var depot[2];
        set Weather = { u[2] | norm2(u) <= 1 };
        forall u in Weather {
            exists van[2](u);
            exists time(u);
            minimize time + 0.2 * norm2(depot);
            norm2(van - north) + 2 * u[0] <= time;
            norm2(van - east) + 2 * u[1] <= time;
            norm2(van - depot) <= 1;
        }
    }?;

    println!("{:18}{:>10}{:>10}{:>9}", "method", "guarantee", "bound", "gap");
    for method in [Method::Perspective, Method::AlternatingCuts, Method::DualCuts, Method::Auto] {
        let solution = m.solve_with(Options::new().method(method))?;
        println!("{method:18}{:10.4}{:10.4}{:8.2}%", solution.objective(), solution.bound(), 100.0 * solution.gap());
    }
    hedgerow_examples::show(&m)
}
