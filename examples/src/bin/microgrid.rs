//! A microgrid with a battery (after Liu, Guo and Wang, 2018): buy power a day ahead, and once the load and the sun are known,
//! run the battery and trade the rest at worse prices. Whether the battery charges or discharges is binary recourse.

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let load = [630, 510, 870, 820, 900, 850];
    let sun = [0, 0, 220, 990, 440, 0];
    let price = [0.48, 0.47, 1.35, 0.89, 0.88, 1.37];
    let periods = load.len();

    let m = model! {
        var ahead[periods] in 0..=600;
        forall a in Set::budget(periods, 2.0), b in Set::budget(periods, 1.0) {
            exists charging[periods](a, b): binary;
            exists charge[periods](a, b) >= 0;
            exists discharge[periods](a, b) >= 0;
            exists buy[periods](a, b) in 0..=1000;
            exists sell[periods](a, b) in 0..=1000;
            exists level[periods + 1](a, b) in 400..=1800;
            minimize dot(price, ahead + 1.5 * buy - 0.4 * sell) + 0.05 * sum(charge + discharge);
            charge <= 500 * charging;
            discharge <= 500 * (1 - charging);
            level[0] == 1000;
            level[periods] == 1000;
            level[1..] == level[..periods] + 0.95 * charge - discharge / 0.95;
            ahead + buy - sell + discharge - charge == hadamard(load, 1 + 0.1 * a) - hadamard(sun, 1 + 0.15 * b);
        }
    }?;

    let best = m.solve()?;
    println!("The day costs at most {:.2}, and no plan can promise less than {:.2}.\n", best.objective(), best.bound());
    let worst = [best.worst_case(&m.a)?.as_slice(), best.worst_case(&m.b)?.as_slice()].concat();
    let (ahead, level) = (best.value(&m.ahead), best.policy(&m.level).at(&worst)?);
    let trade = best.policy(&m.buy).at(&worst)? - best.policy(&m.sell).at(&worst)?;
    println!("period  price  ahead | in the worst case: trade  battery");
    for t in 0..periods {
        println!("{t:6} {:6.2} {:6.0} | {:24.0} {:8.0}", price[t], ahead[t], trade[t], level[t + 1]);
    }
    hedgerow_examples::show(&m)
}
