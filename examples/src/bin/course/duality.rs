use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let (n, capacity) = (2, 120);
    let (profit, hours, swing) = ([12, 10], [2, 2], [2, 1]);
    for budget in [0.0, 0.5, 1.0, 1.5, 2.0] {
        let m = model! {
            var make[n] >= 0;
            maximize dot(profit, make);
            set Delays = { z[n] | 0 <= z <= 1; total: sum(z) <= budget };
            forall z in Delays {
                time: dot(hours + hadamard(swing, z), make) <= capacity;
            }
        }?;
        // The derivation is the same for every budget.
        if budget == 0.0 {
            println!("{}\n", m.counterpart()?.explain()?);
        }
        let best = m.solve()?;
        println!("budget {budget:.1}: profit {:.1}, plan {:.1?}", best.objective(), best.value(&m.make).as_slice());
    }
    Ok(())
}
