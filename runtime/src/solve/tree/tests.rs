use std::ops::ControlFlow;

use super::*;
use crate::options::{Options, Stop};

const INFINITY: f64 = f64::INFINITY;

/// Splits numbers into two heaps of sums as near as can be, with no bound to speak of.
#[derive(Clone)]
struct Partition(Vec<f64>);

impl Brancher for Partition {
    /// How many numbers are placed, and the difference so far.
    type Node = (usize, f64);
    type Answer = ();
    const NAME: &'static str = "partition";

    fn expand(&mut self, node: (usize, f64), _: f64, best: &Ledger<()>, _: &Control) -> Result<Expansion<Self::Node>> {
        let (placed, difference) = node;
        let Some(next) = self.0.get(placed) else {
            best.offer(difference.abs(), || ());
            return Ok(Expansion::leaf(difference.abs()));
        };
        let rest: f64 = self.0[placed + 1..].iter().sum();
        let child = |difference: f64| (difference.abs() - rest, (placed + 1, difference));
        Ok(Expansion::split(vec![child(difference + next), child(difference - next)]))
    }
}

#[test]
fn threads_pauses_and_short_memory_do_not_change_the_optimum() {
    let mut partition = Partition((2..18).map(|k| f64::from(k).sqrt() * 1e3).collect());
    let signed = |code: u32| partition.0.iter().enumerate().map(move |(k, x)| if code >> k & 1 == 1 { *x } else { -x });
    let least = (0..1 << 16).map(|code| signed(code).sum::<f64>().abs()).fold(INFINITY, f64::min);
    let mut counts = Vec::new();
    for (threads, memory, pause) in
        [(1, 1 << 30, u64::MAX), (1, 1 << 30, u64::MAX), (3, 1 << 30, 9000), (3, 2000, u64::MAX)]
    {
        let control = Control::new(&Options::new().threads(threads), false);
        let (best, mut tree) = (Ledger::new(1e-9), Tree::new((0, 0.0), -INFINITY).with_memory(memory, memory));
        while tree.run_for(pause, &mut partition, &best, &control).unwrap().is_none() {
            assert!(tree.bound() <= least);
        }
        assert!((best.objective() - least).abs() < 1e-8 && (tree.bound() - least).abs() < 1e-8);
        counts.push(tree.work());
    }
    assert_eq!(counts[0], counts[1]);
}

#[test]
fn a_stopped_search_keeps_a_valid_bound() {
    let mut partition = Partition((2..60).map(|k| f64::from(k).sqrt()).collect());
    let stop_at_first = |progress: &crate::Progress| match progress.objective.is_finite() {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let control = Control::new(&Options::new().progress(stop_at_first), false);
    let (best, mut tree) = (Ledger::new(1e-9), Tree::new((0, 0.0), -INFINITY));
    assert_eq!(tree.run(&mut partition, &best, &control).unwrap(), Stop::Interrupted);
    assert!(tree.bound() <= 0.0 && best.objective().is_finite());
}

/// Two children for ever, each deeper one with a bound that is halfway to 1.
#[derive(Clone)]
struct Endless;

impl Brancher for Endless {
    type Node = u32;
    type Answer = ();
    const NAME: &'static str = "endless";

    fn expand(&mut self, depth: u32, _: f64, _: &Ledger<()>, _: &Control) -> Result<Expansion<u32>> {
        Ok(Expansion::split(vec![(1.0 - 1.0 / f64::from(depth + 1), depth + 1); 2]))
    }
}

#[test]
fn an_endless_search_keeps_to_its_memory_and_its_bound_stands() {
    let (control, best) = (Control::new(&Options::new().threads(1), false), Ledger::new(1e-9));
    let mut tree = Tree::new(0, -INFINITY).with_memory(30_000, 30_000);
    for _ in 0..20 {
        assert_eq!(tree.run_for(500, &mut Endless, &best, &control).unwrap(), None);
        // Forty open nodes cannot cover the depth at which the bound would be 0.95.
        assert!(tree.bytes <= 41_000 && tree.bound() < 0.95, "{} bytes, bound {}", tree.bytes, tree.bound());
    }
    assert!(tree.has_given_up);
}
