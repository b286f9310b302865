use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let (n, capacity) = (2, 120);
    let (profit, hours, swing) = ([12, 10], [2, 2], [2, 1]);
    let m = model! {
        var make[n] >= 0;
        maximize dot(profit, make);
        set Errors = { z[n] | -1 <= z <= 1 };
        forall z in Errors {
            time: dot(hours + hadamard(swing, z), make) <= capacity;
        }
    }?;
    println!("{}\n", m.counterpart()?.explain()?);
    println!("{}\n", m.compare()?);
    println!("robust plan: {:.1?}", m.solve()?.value(&m.make).as_slice());
    Ok(())
}
