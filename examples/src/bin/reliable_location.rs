//! Reliable location (An, Zeng, Zhang and Zhao, 2014): open sites now, and serve each town from those that have not failed.
//! The sweep over the number of failures starts each solve from the last.

use hedgerow::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

fn state(freight: &[Vec<f64>], fixed: &[f64], failures: usize) -> Result<Model, Error> {
    let (towns, sites, penalty) = (freight.len(), fixed.len(), 1500);
    let m = model! {
        var open[sites]: binary;
        set Failures = { down[sites]: binary | sum(down) <= failures };
        forall down in Failures {
            exists serve[towns, sites](down) >= 0;
            exists unmet[towns](down) >= 0;
            minimize dot(fixed, open) + dot(freight, serve) + penalty * sum(unmet);
            for town in 0..towns {
                sum(serve[town, ..]) + unmet[town] == 1;
                serve[town, ..] <= open;
                serve[town, ..] <= 1 - down;
            }
        }
    }?;
    Ok(m.into_model())
}

fn chosen(values: &[f64]) -> Vec<usize> {
    (0..values.len()).filter(|&at| values[at] > 0.5).collect()
}

fn main() -> Result<(), Error> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let places: Vec<[f64; 2]> = (0..12).map(|_| [(); 2].map(|()| random.random_range(0.0..1000.0))).collect();
    let fixed: Vec<f64> = places.iter().map(|_| random.random_range(400.0..900.0)).collect();
    let from = |a: &[f64; 2]| places.iter().map(|b| (a[0] - b[0]).hypot(a[1] - b[1])).collect();
    let freight: Vec<Vec<f64>> = places.iter().map(from).collect();

    let mut options = Options::new();
    println!("failures   cost  open sites, and the worst failures");
    for failures in 0..=3 {
        let model = state(&freight, &fixed, failures)?;
        let best = model.solve_with(options)?;
        let (open, down) = (best.value(&model.var::<Vector>("open")?), best.worst_case(&model.parameter("down")?)?);
        println!("{failures:8} {:6.0}  {:?}, {:?}", best.objective(), chosen(open.as_slice()), chosen(down.as_slice()));
        options = Options::new().start(&best);
    }
    hedgerow_examples::show(&state(&freight, &fixed, 2)?)
}
