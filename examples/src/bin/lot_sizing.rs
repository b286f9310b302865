//! Lot-sizing on a network: stock the stores now, and ship between them once demand is known.
//! The model is that of Bertsimas and de Ruiter (2016).

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let sites: [(f64, f64); 8] =
        [(1.0, 2.0), (2.0, 8.0), (4.0, 5.0), (5.0, 1.0), (6.0, 9.0), (7.0, 4.0), (9.0, 7.0), (9.0, 1.0)];
    let distance = sites.map(|from| sites.map(|to| f64::hypot(from.0 - to.0, from.1 - to.1)));
    let (n, cost, capacity, peak, budget) = (sites.len(), 20, 20, 20, 55);

    let m = model! {
        var stock[n] in 0..=capacity;
        set Demand = { d[n] | 0 <= d <= peak; sum(d) <= budget };
        forall d in Demand {
            exists ship[n, n](d) >= 0;
            minimize cost * sum(stock) + dot(distance, ship);
            balance: stock[i] + sum(ship[.., i]) - sum(ship[i, ..]) >= d[i] for i in 0..n;
        }
    }?;

    let best = m.solve()?;
    println!("{best}\n");

    let demand = best.worst_case(&m.d)?;
    println!("The worst demand is {:.1?}, and the shipments that meet it are", demand.as_slice());
    let shipments = best.policy(&m.ship).at(&demand)?;
    for (from, to) in (0..n).flat_map(|from| (0..n).map(move |to| (from, to))) {
        if from != to && shipments[(from, to)] > 1e-6 {
            println!("  {:5.2} from store {from} to store {to}", shipments[(from, to)]);
        }
    }

    let affine = m.with_rule(Rule::Affine)?.solve()?;
    println!("\nThe best affine shipping rule would cost {:.2}.", affine.objective());
    hedgerow_examples::show(&m)
}
