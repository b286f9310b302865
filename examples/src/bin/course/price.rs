use hedgerow::prelude::*;

pub fn main() -> Result<(), Error> {
    let mean = [3.0, 7.0, 8.0, 9.0];
    let swing = [0.5, 5.0, 8.0, 10.0];
    println!("budget  guaranteed  expected  shares");
    for budget in [0.0, 0.5, 1.0, 2.0, 4.0] {
        let m = model! {
            var share[4] >= 0;
            sum(share) == 1;
            forall z in Set::budget(4, budget) {
                maximize dot(mean + hadamard(swing, z), share);
            }
        }?;
        let solution = m.solve()?;
        let share = solution.value(&m.share);
        let expected: f64 = (0..4).map(|i| mean[i] * share[i]).sum();
        println!("{budget:6}  {:10.2}  {expected:8.2}  {:.2?}", solution.objective(), share.as_slice());
    }
    Ok(())
}
