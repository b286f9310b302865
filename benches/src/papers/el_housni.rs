//! El Housni, Foussoul and Goyal: rounding for bilinear packing, and the compact rule for covering.

use hedgerow::prelude::*;

use super::{cell, check, head, row, run, seconds};
use crate::peer::Answer;
use crate::{Failure, Settings, families};

fn ratio(above: Option<Answer>, below: Option<Answer>) -> String {
    above.zip(below).map_or("none".into(), |(above, below)| format!("{:.2}", above.objective / below.objective))
}

/// The ratio is the best objective that is known over that of the rounding.
pub fn packing(settings: &Settings) -> Result<(), Failure> {
    head(&["Items", "Gurobi, printed", "`solve()`", "Rounding, printed", "`rounding`", "Ratio, printed", "Ratio"]);
    for (n, exact_time, time, printed) in [
        (10, "0.33 s", 0.86, "1.03"),
        (15, "1.93 s", 0.96, "1.05"),
        (20, "12.5 s", 2.10, "1.05"),
        (25, "113 s", 1.19, "1.13"),
        (30, "767 s", 1.67, "1.12"),
        (35, "11,438 s", 2.29, "1.14"),
        (40, "over 4 h", 2.43, "none"),
    ] {
        let state = families::packing(n).state;
        let (exact, rounded) = (run(settings, Method::Auto, &state)?, run(settings, Method::Rounding, &state)?);
        check(&[exact, rounded])?;
        let own = rounded.map_or("none".into(), |answer| seconds(answer.seconds));
        row(&[
            n.to_string(),
            exact_time.into(),
            cell(exact),
            seconds(time),
            own,
            printed.into(),
            ratio(exact, rounded),
        ]);
    }
    Ok(())
}

/// With 20 budgets. The ratio is the cost under the compact rule over that under the affine rule.
pub fn covering(settings: &Settings) -> Result<(), Failure> {
    head(&[
        "Demands",
        "Affine, printed",
        "`Rule::Affine`",
        "(12), printed",
        "`Rule::Covering`",
        "Ratio, printed",
        "Ratio",
    ]);
    let mut is_in_reach = true;
    for (n, affine_time, time, printed) in [
        (20, 0.57, 0.07, 1.28),
        (30, 3.70, 0.08, 1.25),
        (40, 12.5, 0.06, 1.25),
        (50, 33.2, 0.10, 1.23),
        (60, 76.0, 0.03, 1.23),
        (70, 222.0, 0.03, 1.22),
        (80, 430.0, 0.04, 1.21),
        (90, 768.0, 0.06, 1.21),
        (100, 1790.0, 0.17, 1.22),
    ] {
        let state = families::covering(n).state;
        let by = |rule: Rule| run(settings, Method::Auto, || state()?.with_rule(rule));
        let (affine, compact) = (if is_in_reach { by(Rule::Affine)? } else { None }, by(Rule::Covering)?);
        let affine = affine.filter(|answer| answer.gap() <= 1.2e-4);
        is_in_reach = affine.is_some();
        let times = [seconds(affine_time), cell(affine), seconds(time), cell(compact)];
        row(&[&[n.to_string()][..], &times, &[printed.to_string(), ratio(compact, affine)]].concat());
    }
    Ok(())
}
