//! Capital budgeting with K plans (Hanasusanto, Kuhn and Wiesemann, 2015): fund some projects now, and others at four fifths
//! of their profit once two risk factors are known. A board wants a short list of follow-up plans, not a solver.

use hedgerow::prelude::*;

fn funded(values: &[f64]) -> Vec<usize> {
    (0..values.len()).filter(|&project| values[project] > 0.5).collect()
}

fn main() -> Result<(), Error> {
    let (projects, budget) = (5, 14);
    let (cost, profit) = ([4, 7, 5, 8, 3], [1.0, 1.5, 1.1, 1.6, 0.5]);
    let cost_loading = [[0.5, 0.0], [-0.4, 0.1], [0.0, 0.5], [0.1, -0.4], [0.2, 0.3]];
    let profit_loading = [[0.0, 0.4], [0.1, -0.4], [0.4, 0.1], [-0.4, 0.0], [0.1, 0.1]];

    let m = model! {
        var early[projects]: binary;
        set Factors = { f[2] | -1 <= f <= 1 };
        forall f in Factors {
            exists late[projects](f): binary;
            maximize dot(hadamard(profit, 1 + profit_loading * f), early + 0.8 * late);
            dot(hadamard(cost, 1 + cost_loading * f), early + late) <= budget;
            early + late <= 1;
        }
    }?;

    println!("With any follow-up allowed, the profit is at least {:.3}.", m.solve()?.objective());
    for count in 1..=3 {
        let best = m.with_plans(count)?.solve()?;
        let (early, late) = (best.value(&m.early), best.policy(&m.late));
        println!("\nWith {count}, it is at least {:.3}. Fund {:?} now.", best.objective(), funded(early.as_slice()));
        let plans = late.plans()?;
        for factors in [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]] {
            let taken = late.plan_at(&factors)?;
            println!("  At {factors:4?} take plan {taken}, and fund {:?}.", funded(plans[taken].as_slice()));
        }
    }
    hedgerow_examples::show(&m.with_plans(2)?)
}
