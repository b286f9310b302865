use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let (n, budget) = (2, 1);
    let m = model! {
        set Errors = { u[n] | norm1(u) <= budget };
        forall u in Errors {
            exists effort[n](u);
            minimize sum(effort);
            up: effort >= u;
            down: effort >= -u;
        }
    }?;
    let affine = m.with_rule(Rule::Affine)?;
    println!("{affine}\n\n{}\n", affine.counterpart()?);
    println!("{}", m.compare()?);
    Ok(())
}
