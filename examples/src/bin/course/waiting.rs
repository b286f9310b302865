use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let (cost, fee, peak, total) = (3, 1, 10, 12);
    let m = model! {
        var stock[2] >= 0;
        set Demand = { d[2] | 0 <= d <= peak; sum(d) <= total };
        forall d in Demand {
            exists ship[2](d) >= 0; // from each store to the other
            minimize cost * sum(stock) + fee * sum(ship);
            meet: stock[i] - ship[i] + ship[1 - i] >= d[i] for i in 0..2;
        }
    }?;
    let fixed = m.with_rule(Rule::Static)?;
    println!("{fixed}\n\n{}\n", fixed.counterpart()?);

    let (now, later) = (fixed.solve()?, m.solve()?);
    for (name, best) in [("ship now", &now), ("ship later", &later)] {
        println!("{name}: cost {:.1}, total stock {:.1}", best.objective(), best.value(&m.stock).sum());
    }
    for demand in [[10.0, 2.0], [2.0, 10.0]] {
        let ship = later.policy(&m.ship).at(&demand)?;
        println!("at demand {demand:?}, store 0 receives {:.1}", ship[1] - ship[0]);
    }
    Ok(())
}
