//! One HTML page for a solution or a comparison, with no script and nothing to fetch.

mod charts;
mod comparison;
mod distribution;
mod html;
mod maps;
mod plot;
mod policies;
mod shading;

use std::path::Path;

use indexmap::IndexMap;

use super::document::Block;
use super::explain::{capitalized, original, sizes, steps};
use super::listing;
use super::math::number;
use super::text::joined;
use crate::error::Result;
use crate::files::save;
use crate::ir::{Model, Relation, Role};
use crate::solution::{Solution, Verification};

/// A page with a solution's answer, plots, model and derivation, or with a comparison of approaches.
#[derive(Clone, Debug)]
#[must_use]
pub struct Report {
    title: String,
    sections: Vec<(String, String)>,
}

fn stated(model: &Model) -> String {
    html::blocks(&[Block::Model(listing::lines(model)), Block::Paragraph(format!("It has {}.", sizes(model)))])
}

impl Report {
    fn new<const N: usize>(title: &str, sections: [(&str, String); N]) -> Self {
        Self { title: title.into(), sections: sections.map(|(title, body)| (title.into(), body)).into() }
    }

    /// With this as its heading.
    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// With a section after the answer that plots these points, joined by a line, over axes of these names.
    pub fn with_plot(mut self, title: &str, [across, up]: [&str; 2], points: &[(f64, f64)]) -> Result<Self> {
        let mut plot = plot::Plot::new(title, across, up);
        [plot::Mark::Line, plot::Mark::Dots]
            .into_iter()
            .for_each(|mark| plot.add("", mark, plot::BLUE, points.to_vec()));
        let table = html::table([across, up], points.iter().map(|&(x, y)| [number(x), number(y)]));
        self.sections.insert(1, (title.into(), format!("<div class=\"plots\">\n{}</div>\n{table}", plot.to_html()?)));
        Ok(self)
    }

    /// With a section after the answer that lists the constraints which fail in a check.
    pub fn with_failures(mut self, title: &str, check: &Verification) -> Self {
        let rows = check
            .failures()
            .iter()
            .map(|row| [row.place.replace('`', ""), number(row.amount), number(100.0 * row.relative)]);
        self.sections.insert(
            1,
            (title.into(), html::table(["Constraint", "Fails by", "Percent of the right-hand side, or of 1"], rows)),
        );
        self
    }

    /// The whole page.
    pub fn to_html(&self) -> String {
        html::page(&self.title, &self.sections)
    }

    /// Writes the page to a file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        save(path.as_ref(), self.to_html())
    }
}

impl Solution {
    /// A page that shows this answer and how it was found. Its plots follow the policy through scenarios, for a few
    /// seconds at most beyond the first of them. A plot that cannot be made, as of an unbounded set, says why.
    pub fn report(&self) -> Result<Report> {
        let model = original(self.model());
        let has_policies = self.root().has_recourse() && !self.root().has_laws();
        let sections = [
            ("Answer", self.summary()),
            ("Plots", charts::all(self)?),
            (
                "Policies",
                if has_policies { policies::section(&[("policy".into(), self)], self)? } else { String::new() },
            ),
            ("Model", stated(model)),
            ("Decisions", self.decided()?),
            ("What each method gave", self.contributions()),
            ("Derivation", html::blocks(&steps(model, &self.proven().found.model))),
        ];
        Ok(Report::new("Solution report", sections))
    }

    fn summary(&self) -> String {
        let figures = html::figures(&[
            ("Status", capitalized(&self.status().to_string())),
            ("Objective", number(self.objective())),
            ("Bound", number(self.bound())),
            ("Gap", self.percent()),
            ("Time", format!("{:.3} s", self.elapsed().as_secs_f64())),
        ]);
        let meaning = match (self.caveat(), self.model().relation_to_original()) {
            (None, _) => {
                "The objective is achieved in every scenario, and no decisions can do better than the bound.".into()
            }
            (Some(caveat), Relation::Restriction) => format!(
                "These figures are for {caveat}. The objective is achieved in every scenario, and the model as \
                 stated may allow better than the bound."
            ),
            (Some(caveat), _) => {
                format!("These figures are for {caveat}. The decisions may be infeasible for the model as stated.")
            }
        };
        let excuse = self.excuse().map(|excuse| format!(" A gap is left: {excuse}.")).unwrap_or_default();
        let reliance = self.rests_on().map(|reliance| format!(" This rests on {reliance}.")).unwrap_or_default();
        figures + &html::blocks(&[Block::Paragraph(meaning + &excuse + &reliance)])
    }

    fn decided(&self) -> Result<String> {
        let mut texts: Vec<String> = self
            .decisions()
            .map(|(family, values)| format!("{} = {}", family.name, self.values_text(family, &values)))
            .collect();
        let recourse =
            original(self.model()).families.iter().filter(|family| matches!(family.declared, Role::Recourse { .. }));
        for family in recourse.filter(|family| family.layout.len() > 0) {
            texts.push(self.policy_text(family)?);
        }
        Ok(joined(texts.iter().map(|text| format!("<pre>{}</pre>\n", html::escape(text))), ""))
    }

    /// For each method, the last objective and bound that it improved, and when.
    fn contributions(&self) -> String {
        let mut rows: IndexMap<&str, [String; 4]> = IndexMap::new();
        let mut before = [f64::NAN; 2];
        for step in self.history() {
            let row = rows
                .entry(step.by())
                .or_insert_with(|| [step.by().into(), String::new(), String::new(), String::new()]);
            let now = [step.progress.objective, step.progress.bound];
            for side in (0..2).filter(|&side| now[side].is_finite() && now[side] != before[side]) {
                row[1 + side] = number(now[side]);
            }
            (row[3], before) = (format!("{:.3}", step.progress.elapsed.as_secs_f64()), now);
        }
        html::table(["Method", "Objective", "Bound", "Seconds"], rows.into_values())
    }
}
