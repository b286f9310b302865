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
    if !settings.with_peers {
        return Ok(None);
    }
    let advice = "the peers need python3 and `pip install rsome pyscipopt highspy`; --alone leaves them out";
    let mut child = Command::new("python3")
        .args(["-B", concat!(env!("CARGO_MANIFEST_DIR"), "/peers.py"), family, task])
        .arg(settings.limit.as_secs_f64().to_string())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .map_err(|_| advice)?;
    child.stdin.take().ok_or(advice)?.write_all(json.as_bytes()).map_err(|_| advice)?;
    let output = String::from_utf8(child.wait_with_output()?.stdout)?;
    let numbers = output.lines().last().ok_or(advice)?.split(' ').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
    let [seconds, objective, bound] = numbers[..] else { return Err(advice.into()) };
    Ok(Some(Answer { seconds, objective, bound }))
}
