//! Location and transportation, the example of Zeng and Zhao (2013): open sites and buy capacity now, and ship once demand
//! is known. Too little capacity leaves some scenarios with no recourse at all. The optimum is 33680.

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let (fixed, unit, base) = ([400, 414, 326], [18, 25, 20], [206, 274, 220]);
    let freight = [[22, 33, 24], [33, 23, 30], [20, 25, 27]];

    let m = model! {
        var open[3]: binary;
        var capacity[3] >= 0;
        capacity <= 800 * open;
        set Surge = { g[3] | 0 <= g <= 1; sum(g) <= 1.8; g[0] + g[1] <= 1.2 };
        forall g in Surge {
            exists ship[3, 3](g) >= 0;
            minimize dot(fixed, open) + dot(unit, capacity) + dot(freight, ship);
            sum(ship[i, ..]) <= capacity[i] for i in 0..3;
            sum(ship[.., j]) >= base[j] + 40 * g[j] for j in 0..3;
        }
    }?;

    let best = m.solve_with(Options::new().method(Method::Ccg))?;
    println!("{best}\n");
    println!("The worst surge is {:.1?}.", best.worst_case(&m.g)?.as_slice());
    println!("Checked against the model as written: {}.", best.verify()?);
    hedgerow_examples::show(&m)
}
