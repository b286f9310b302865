use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let m = model! {
        forall u in 0..=1 {
            exists y(u);
        }
    }?;
    m.solve()?.value(&m.y);
    Ok(())
}
