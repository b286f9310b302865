//! Running `peers.py` on an instance.

use std::io::Write;
use std::process::{Command, Stdio};

use crate::{Failure, Settings};

/// What one side reached, and how long it took.
#[derive(Clone, Copy)]
pub struct Answer {
    pub seconds: f64,
    pub objective: f64,
    pub bound: f64,
}

impl Answer {
    pub fn gap(self) -> f64 {
        (self.objective - self.bound).abs() / self.objective.abs().max(0.01)
    }

    /// Whether both answers can be true: each brackets the optimum, so their brackets must meet.
    pub fn agrees_with(self, other: Answer) -> bool {
        let below = |a: Answer, b: Answer| a.objective.min(a.bound) - b.objective.max(b.bound);
        below(self, other).max(below(other, self)) <= 2e-5 * self.objective.abs().max(1.0)
    }
}

/// `None` when the peers are left out.
pub fn ask(settings: &Settings, family: &str, task: &str, json: &str) -> Result<Option<Answer>, Failure> {
    Ok(figures(settings, family, task, json)?.map(|[seconds, objective, bound]| Answer { seconds, objective, bound }))
}

/// The numbers on the last line.
pub fn parse<const N: usize>(output: &[u8]) -> Option<[f64; N]> {
    let words = str::from_utf8(output).ok()?.lines().last()?.split(' ');
    words.map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>()?.try_into().ok()
}

pub fn figures<const N: usize>(
    settings: &Settings,
    family: &str,
    task: &str,
    json: &str,
) -> Result<Option<[f64; N]>, Failure> {
    if !settings.with_peers {
        return Ok(None);
    }
    let advice = "the peers need python3 and `pip install rsome ecos pyscipopt highspy`; --alone leaves them out";
    let mut child = Command::new("python3")
        .args(["-B", concat!(env!("CARGO_MANIFEST_DIR"), "/peers.py"), family, task])
        .arg(settings.limit.as_secs_f64().to_string())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .map_err(|_| advice)?;
    child.stdin.take().ok_or(advice)?.write_all(json.as_bytes()).map_err(|_| advice)?;
    Ok(Some(parse(&child.wait_with_output()?.stdout).ok_or(advice)?))
}
