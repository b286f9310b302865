//! Luo, Ding, Peng, Jiang and Li: the worst case of a network of debts. A row is the mean over five instances, as theirs is.

use hedgerow::prelude::*;

use super::{cell, check, head, row, run, seconds};
use crate::families::systemic_risk_with;
use crate::peer::Answer;
use crate::{Failure, Settings};

const INSTANCES: usize = 5;

/// The banks, the factors, the optimum, and the seconds of the paper's branch-and-bound.
type Printed = [(usize, usize, f64, f64); 10];

pub fn over_a_ball(settings: &Settings) -> Result<(), Failure> {
    head(&[
        "Banks",
        "Factors",
        "Optimum, printed",
        "Optimum",
        "SCOBB, printed",
        "`scobb`",
        "MIPR: `kkt`",
        "NLSDP: `sco-nlsdr`",
        "SCO reaches",
    ]);
    let printed = [
        (20, 5, 4.5363, 1.8),
        (30, 5, 6.0828, 2.8),
        (50, 5, 9.3514, 5.7),
        (80, 5, 12.4629, 9.7),
        (100, 5, 17.6994, 11.6),
        (20, 10, 3.4492, 27.1),
        (30, 10, 5.6409, 21.4),
        (50, 10, 8.5300, 53.1),
        (80, 10, 12.8140, 70.9),
        (100, 10, 16.4826, 73.3),
    ];
    table(settings, 2.0, &[Method::Scobb, Method::Kkt, Method::ScoNlsdr], printed)
}

pub fn over_a_box(settings: &Settings) -> Result<(), Failure> {
    head(&["Banks", "Factors", "Optimum, printed", "Optimum", "FBB, printed", "`fbb`", "MIPR: `kkt`", "SCO reaches"]);
    let printed = [
        (30, 5, 7.5641, 0.0574),
        (50, 5, 10.5537, 0.0947),
        (80, 5, 13.7018, 0.2449),
        (100, 5, 19.1848, 0.3149),
        (150, 5, 25.4097, 1.0158),
        (30, 10, 9.9442, 0.8409),
        (50, 10, 12.6021, 1.3870),
        (80, 10, 15.6493, 4.9948),
        (100, 10, 19.7250, 4.8578),
        (150, 10, 23.3237, 16.1125),
    ];
    table(settings, f64::INFINITY, &[Method::Fbb, Method::Kkt], printed)
}

/// The first instances of a size in which every scenario can be cleared, with their answers by `solve()`.
fn instances(settings: &Settings, banks: usize, factors: usize, p: f64) -> Result<Vec<(Model, Answer)>, Failure> {
    let mut all = Vec::new();
    for seed in (1000 * banks + 100 * factors..).take(100) {
        let model = (systemic_risk_with(banks, factors, p, seed).state)()?;
        match model.solve_with(Options::new().time_limit(settings.limit)) {
            Ok(found) => all.push((model, Answer { seconds: 0.0, objective: found.objective(), bound: found.bound() })),
            Err(error) if error.kind() == ErrorKind::Infeasible => {}
            Err(error) => return Err(error.into()),
        }
        if all.len() == INSTANCES {
            break;
        }
    }
    Ok(all)
}

fn table(settings: &Settings, p: f64, methods: &[Method], printed: Printed) -> Result<(), Failure> {
    for (banks, factors, optimum, time) in printed {
        let all = instances(settings, banks, factors, p)?;
        let mean = all.iter().map(|pair| pair.1.bound).sum::<f64>() / all.len() as f64;
        let mut cells =
            vec![banks.to_string(), factors.to_string(), format!("{optimum:.2}"), format!("{mean:.2}"), seconds(time)];
        for &method in methods {
            // The first instance that stays open speaks for the method.
            let (mut total, mut open) = (0.0, None);
            for (model, known) in &all {
                let answer = run(settings, method, || Ok(model.clone()))?;
                check(&[answer, Some(*known)])?;
                total += answer.map_or(0.0, |answer| answer.seconds);
                if answer.is_none_or(|answer| answer.gap() > 1.2e-4) {
                    open = Some(cell(answer));
                    break;
                }
            }
            cells.push(open.unwrap_or_else(|| seconds(total / all.len() as f64)));
        }
        let mut reached = 0;
        for (model, known) in &all {
            let options = Options::new().method(Method::AlternatingCuts).time_limit(settings.limit);
            let bound = model.solve_with(options).map_or_else(|error| error.bound(), |found| Some(found.bound()));
            reached += usize::from(bound.is_some_and(|bound| Answer { bound, ..*known }.gap() <= 1.2e-4));
        }
        cells.push(format!("{reached} of {}", all.len()));
        row(&cells);
    }
    Ok(())
}
