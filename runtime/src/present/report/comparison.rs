//! The page for a comparison: its table, a plot of each column, and the policies.

use super::charts::figures;
use super::plot::{BLUE, Mark, ORANGE, Plot};
use super::{Report, html, policies, stated};
use crate::error::Result;
use crate::present::comparison::COLUMNS;
use crate::present::explain::capitalized;
use crate::solution::{Approach, Comparison, Solution, Trial};

/// The most policies that are drawn beside the best one.
const POLICIES: usize = 4;
/// A logarithmic axis has no place for a time of zero.
const SHORTEST: f64 = 1e-6;

/// A series' name, and its value for a trial.
type Series<'a> = (&'a str, &'a dyn Fn(&Trial) -> Option<f64>);

impl Comparison {
    /// A page with the table, plots of the objectives, bounds, sizes and times, and each rule's policy against the best
    /// one. Each policy is followed through scenarios for a few seconds at most.
    pub fn report(&self) -> Result<Report> {
        let head = COLUMNS.map(capitalized);
        let table = html::table(head.each_ref().map(String::as_str), self.trials.iter().map(Trial::cells));
        let values = self.plot(
            "Objective and bound",
            "value",
            false,
            &[("objective", &Trial::objective), ("bound", &Trial::bound)],
        );
        let sizes: [Series<'_>; 2] = [
            ("variables", &|trial| Some(trial.size()?.variables as f64)),
            ("rows", &|trial| Some(trial.size()?.constraints as f64)),
        ];
        let times: [Series<'_>; 1] = [("", &|trial| Some(trial.elapsed().as_secs_f64().max(SHORTEST)))];
        let plots = [values, self.plot("Size", "count", true, &sizes), self.plot("Time", "seconds", true, &times)];
        let sections = [
            ("Approaches", table + &html::blocks(&self.notes())),
            ("Plots", figures(plots.map(|plot| ("approaches", Ok(plot))))?),
            ("Policies", self.policies()?),
            ("Model", stated(&self.model)),
        ];
        Ok(Report::new("Approaches compared", sections))
    }

    /// A line for each trial, from the top down.
    fn plot(&self, caption: &str, across: &str, is_logarithmic: bool, series: &[Series<'_>]) -> Plot {
        let rows = self.trials.iter().rev().map(|trial| trial.approach().to_string()).collect();
        let mut plot = Plot { rows, is_logarithmic, ..Plot::new(caption, across, "") };
        for ((name, value), (mark, colour)) in series.iter().zip([(Mark::Dots, BLUE), (Mark::Rings, ORANGE)]) {
            let points = self.trials.iter().rev().zip(0..).filter_map(|(trial, row)| Some((value(trial)?, row.into())));
            plot.add(name, mark, colour, points);
        }
        plot
    }

    fn policies(&self) -> Result<String> {
        let is_drawn = self.model.has_recourse() && !self.model.has_laws();
        let Some(best) = self.best().filter(|_| is_drawn).and_then(|best| best.solution().ok()) else {
            return Ok(String::new());
        };
        let answered = || self.trials.iter().filter(|trial| trial.objective().is_some());
        let is_elimination = |trial: &&Trial| matches!(trial.approach(), Approach::Eliminated(_));
        let rules = answered().filter(|trial| !is_elimination(trial) && *trial.approach() != Approach::Exact);
        let chosen = rules.chain(answered().rfind(is_elimination)).take(POLICIES);
        let mut shown: Vec<(String, &Solution)> =
            chosen.filter_map(|trial| Some((trial.approach().to_string(), trial.solution().ok()?))).collect();
        if shown.is_empty() {
            shown.push((Approach::Exact.to_string(), best));
        }
        policies::section(&shown, best)
    }
}
