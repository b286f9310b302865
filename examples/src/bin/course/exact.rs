use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let (lease, price) = ([300, 260], [45, 50, 70]);
    let hours = [[2, 1, 3], [1, 3, 2]];
    let m = model! {
        var machines[2]: integer in 0..=10;
        set Orders = { d[3] | 10 <= d <= 40; sum(d) <= 90 };
        forall d in Orders {
            exists make[3](d) >= 0;
            exists buy[3](d) >= 0;
            minimize dot(lease, machines) + dot(price, buy);
            hours * make <= 40 * machines;
            make + buy >= d;
        }
    }?;
    let nominal = m.on_scenarios([[25.0; 3]])?.solve()?;
    println!("one scenario: at least {:.0}", nominal.bound());
    for method in [Method::Vertices, Method::Ccg, Method::Benders] {
        let solution = m.solve_with(Options::new().method(method).gap(1e-6))?;
        let (bound, objective, machines) = (solution.bound(), solution.objective(), solution.value(&m.machines));
        println!("{method:12}: {bound:.0} to {objective:.0}, machines {:?}", machines.as_slice());
        assert!(solution.verify()?.max_violation() < 1e-4);
    }
    Ok(())
}
