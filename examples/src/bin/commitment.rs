//! Unit commitment (Bertsimas, Litvinov, Sun, Zhao and Zheng, 2013): decide today which units run in each hour, and dispatch
//! them once the loads are known. In each hour, one of the three loads may be a tenth off its forecast.

use hedgerow::prelude::*;

fn main() -> Result<(), Error> {
    let (hours, units, loads) = (12, 3, 3);
    let name = ["coal", "gas", "peaker"];
    let (least, most, ramp) = ([60, 30, 10], [250, 120, 80], [70, 60, 80]);
    let (startup, idle, fuel, penalty) = ([1800, 600, 150], [500, 300, 120], [22, 36, 55], 1000);
    let shape = |t: usize| 1.0 + 0.5 * (std::f64::consts::PI * t as f64 / (hours - 1) as f64).sin();
    let forecast: Vec<[f64; 3]> = (0..hours).map(|t| [110.0, 80.0, 50.0].map(|load| load * shape(t))).collect();

    let m = model! {
        var on[hours, units]: binary;
        var start[hours, units] >= 0;
        start[t, ..] >= on[t, ..] - on[t - 1, ..] for t in 1..hours;
        set Deviation = { z[hours, loads] | -1 <= z <= 1; norm1(z[t, ..]) <= 1 for t in 0..hours };
        forall z in Deviation {
            exists power[hours, units](z) >= 0;
            exists short[hours](z) >= 0;
            exists spill[hours](z) >= 0;
            minimize sum(start * startup + on * idle + power * fuel) + penalty * sum(short + spill);
            for t in 0..hours {
                hadamard(least, on[t, ..]) <= power[t, ..] <= hadamard(most, on[t, ..]);
                sum(power[t, ..]) + short[t] - spill[t] == dot(forecast[t], 1 + 0.1 * z[t, ..]);
            }
            -ramp <= power[t, ..] - power[t - 1, ..] <= ramp for t in 1..hours;
        }
    }?;

    let best = m.solve()?;
    println!("The day costs at most {:.0}, and no plan can promise less than {:.0}.\n", best.objective(), best.bound());
    let (on, power) = (best.value(&m.on), best.policy(&m.power).at(&best.worst_case(&m.z)?)?);
    println!("Output in the worst case, by hour:");
    for unit in 0..units {
        let cell = |t: usize| if on[(t, unit)] > 0.5 { format!("{:5.0}", power[(t, unit)]) } else { "  off".into() };
        println!("{:8}{}", name[unit], (0..hours).map(cell).collect::<String>());
    }
    hedgerow_examples::show(&m)
}
