use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let (cost, truck, peak, total) = ([3, 2], 5, 10, 12);
    let m = model! {
        var stock[2] >= 0;
        minimize dot(cost, stock);
        set Demand = { d[2] | 0 <= d <= peak; sum(d) <= total };
        forall d in Demand {
            exists ship(d) in -truck..=truck; // from north to south
            north: stock[0] - ship >= d[0];
            south: stock[1] + ship >= d[1];
        }
    }?;
    let eliminated = m.eliminate_all()?;
    println!("{}\n", eliminated.explain()?);

    let best = eliminated.solve()?;
    println!("cost {:.1}, stock {:.1?}", best.objective(), best.value(&m.stock).as_slice());
    println!("at demand [10, 2], ship {:.1}", best.policy(&m.ship).at(&[10.0, 2.0])?);
    Ok(())
}
