use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let m = model! {
        var stock[2] >= 0;
        set Demand = { d[2] | 0 <= d <= 10; sum(d) <= 12 };
        forall d in Demand {
            exists ship[2](d) >= 0; // from each store to the other
            minimize 3 * sum(stock) + sum(ship);
            stock[i] - ship[i] + ship[1 - i] >= d[i] for i in 0..2;
        }
    }?;
    let now = m.with_rule(Rule::Static)?.solve()?;
    let later = m.solve()?;
    for (name, solution) in [("ship now", &now), ("ship later", &later)] {
        println!("{name}: cost {:.1}, stock {:.1?}", solution.objective(), solution.value(&m.stock).as_slice());
    }
    for demand in [[10.0, 2.0], [2.0, 10.0]] {
        let ship = later.policy(&m.ship).at(&demand)?;
        println!("at demand {demand:?}, store 0 receives {:.1}", ship[1] - ship[0]);
    }
    Ok(())
}
