use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let m = model! {
        var x;
        minimize x;
        forall u in 0..=2 {
            exists y(u) in 0..=3;
            demand: x + y >= 2 + 2 * u;
            supply: y <= 1 + u;
        }
    }?;
    let eliminated = m.eliminate_all()?;
    println!("{}\n", eliminated.explain()?);
    let solution = eliminated.solve()?;
    println!("x = {:.2}, and y(2) = {:.2}", solution.value(&m.x), solution.policy(&m.y).at(&[2.0])?);
    Ok(())
}
