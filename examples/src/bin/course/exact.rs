use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let (n, least, total) = (2, 2, 12);
    let (cost, price) = ([2, 3], [4, 5]);
    let m = model! {
        var stock[n] >= 0;
        set Demand = { d[n] | d >= least; sum(d) <= total };
        forall d in Demand {
            exists rush[n](d) >= 0;
            minimize dot(cost, stock) + dot(price, rush);
            meet: stock + rush >= d;
        }
    }?;
    println!("{}\n", m.on_scenarios([[6.0, 6.0], [2.0, 10.0]])?);

    let mut scenarios = vec![vec![6.0, 6.0]];
    for round in 1..=3 {
        let master = m.on_scenarios(&scenarios)?.solve()?;
        let plan = master.value(&m.stock);
        let tried = m.fix(&m.stock, &plan)?.solve()?;
        let (bound, worst) = (master.objective(), tried.objective());
        println!("round {round}: bound {bound:.1}, stock {:.1?}, which can cost {worst:.1}", plan.as_slice());
        scenarios.push(tried.worst_case(&m.d)?.as_slice().to_vec());
    }
    println!("scenarios: {:.1?}\n", &scenarios[..3]);

    for method in [Method::Ccg, Method::Benders, Method::Vertices] {
        let best = m.solve_with(Options::new().method(method))?;
        println!("{method:8} {:.1} to {:.1}", best.bound(), best.objective());
    }
    Ok(())
}
