use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let q = [[2, -3], [-4, 1]];
    let m = model! {
        var x[2] >= 0;
        var y[2] >= 0;
        minimize dot(x, q * y) + x[1];
        x[0] + 2 * x[1] <= 4;
        3 * y[0] + y[1] <= 6;
    }?;
    let robust = m.to_two_stage()?;
    println!("{robust}\n");
    println!("two-stage model   {:.2}", robust.solve()?.objective());
    println!("its affine rule   {:.2}", robust.with_rule(Rule::Affine)?.solve()?.objective());
    println!("relaxation        {:.2}", m.relax()?.solve()?.objective());
    let best = m.solve()?;
    println!("global optimum    {:.2} at x = {:.2?}", best.objective(), best.value(&m.x).as_slice());
    Ok(())
}
