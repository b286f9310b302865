use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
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
    let nominal = m.on_scenarios([[0.0; 3]])?.solve()?;
    println!("one scenario: at least {:.0}", nominal.bound());
    for method in [Method::Vertices, Method::Ccg, Method::Benders] {
        let solution = m.solve_with(Options::new().method(method).gap(1e-6))?;
        let open = solution.value(&m.open);
        println!("{method:12}: {:.0} to {:.0}, open {:?}", solution.bound(), solution.objective(), open.as_slice());
        assert!(solution.verify()?.max_violation() < 1e-4);
    }
    Ok(())
}
