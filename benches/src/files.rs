//! Reading a file of a million nonzeros, against HiGHS.

use std::time::Instant;

use hedgerow::prelude::*;

use crate::data::{Random, json};
use crate::parts::compare;
use crate::peer::{Answer, ask};
use crate::{Failure, Settings};

pub fn read(settings: &Settings) -> Result<(), Failure> {
    println!("| File | hedgerow | HiGHS | Times faster |\n|---|---|---|---|");
    for rows in [100_000, 200_000] {
        let mut random = Random::new(rows);
        let weights = random.matrix(rows, 10, |random, _, _| random.uniform(-9.0, 9.0));
        let places = random.matrix(rows, 10, |random, _, _| random.uniform(0.0, rows as f64));
        let m = model! {
            var x[rows] in 0..=10;
            minimize sum(x);
            sum(weights[i][k] * x[places[i][k] as usize] for k in 0..10) >= 1 for i in 0..rows;
        }?;
        for format in ["mps", "lp", "cbf"] {
            let path = std::env::temp_dir().join(format!("hedgerow-{}.{format}", std::process::id()));
            m.write(&path)?;
            let start = Instant::now();
            Model::read(&path)?;
            let ours = Answer { seconds: start.elapsed().as_secs_f64(), objective: 0.0, bound: 0.0 };
            let theirs = if format == "cbf" { Ok(None) } else { ask(settings, "read", "read", &json!(path)) };
            std::fs::remove_file(&path)?;
            compare(&format!("`.{format}`, {} million nonzeros", rows / 100_000), ours, theirs?)?;
        }
    }
    Ok(())
}
