use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let seen = [12.0, 15.0, 11.0, 17.0, 14.0];
    let later = [13.0, 22.0, 10.0, 16.0, 25.0, 14.0, 19.0, 12.0];
    println!("radius  order  promised  later");
    for radius in [0.0, 0.5, 1.0, 2.0, 4.0] {
        let near = Ambiguity::wasserstein(seen, 2.0, 2.0, radius);
        let m = model! {
            var order >= 0;
            forall demand ~ near {
                minimize order + 6 * expect(pos(demand - order));
            }
        }?;
        let best = m.solve()?;
        let (order, cost) = (best.value(&m.order), best.simulate(later)?.mean());
        println!("{radius:6}  {order:5.1}  {:8.1}  {cost:5.1}", best.objective());
    }
    Ok(())
}
