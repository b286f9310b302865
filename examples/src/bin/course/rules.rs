use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let m = model! {
        set Diamond = { u[2] | norm1(u) <= 1 };
        forall u in Diamond {
            exists y[2](u);
            minimize sum(y);
            -y <= u <= y;
        }
    }?;
    println!("{}\n", m.with_rule(Rule::Affine)?);
    for rule in [Rule::Static, Rule::Affine, Rule::Piecewise] {
        println!("{rule:9}  {:.3}", m.with_rule(rule)?.solve()?.objective());
    }
    let best = m.solve()?;
    println!("any        {:.3}, and no policy beats {:.3}", best.objective(), best.bound());
    Ok(())
}
