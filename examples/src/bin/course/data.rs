use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let (seen, penalty) = ([12.0, 15.0, 11.0, 17.0, 14.0], 6);
    let later = [13.0, 22.0, 10.0, 16.0, 25.0, 14.0, 19.0, 12.0];
    for radius in [0.0, 0.5, 1.0, 2.0, 4.0] {
        let near = Ambiguity::wasserstein(seen, 2.0, 2.0, radius);
        let m = model! {
            var order >= 0;
            forall demand ~ near {
                minimize order + penalty * expect(pos(demand - order));
            }
        }?;
        let best = m.solve()?;
        let (order, promised, paid) = (best.value(&m.order), best.objective(), best.simulate(later)?.mean());
        println!("radius {radius:.1}: order {order:.1}, promised {promised:.1}, paid later {paid:.1}");
        if radius == 4.0 {
            println!("\n{}", m.to_robust()?);
        }
    }
    Ok(())
}
