use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let m = model! {
        var x[2] >= 0;
        maximize 3 * x[0] + 2 * x[1];
        set Delays = { u[2] | 0 <= u <= 1; sum(u) <= 1.5 };
        forall u in Delays {
            hours: dot([2, 1] + u, x) <= 12;
        }
    }?;
    println!("{}\n", m.explain()?);
    let solution = m.solve()?;
    println!("profit {:.2}; an hour more is worth {:.2}", solution.objective(), solution.dual(&m.hours)?[0]);

    let two_stage = model! {
        var stock >= 0;
        forall d in 0..=10 {
            exists rush(d) >= 0;
            minimize stock + 3 * rush;
            stock + rush >= d;
        }
    }?;
    let dual = two_stage.dualize()?;
    println!("\n{dual}\n");
    println!("primal {:.2}, dual {:.2}", two_stage.solve()?.objective(), dual.solve()?.objective());
    Ok(())
}
