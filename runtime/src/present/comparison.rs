//! A comparison as a table, in text and in LaTeX.

use std::fmt::{self, Display, Formatter};

use indexmap::IndexMap;

use super::document::{self, Block};
use super::latex::escape;
use super::math::{Math, counted, number, shortened};
use super::numbers::Cut;
use super::text::joined;
use crate::error::ErrorKind;
use crate::ir::{Id, Relation, Sense};
use crate::solution::{Approach, Comparison, Trial, all_coordinates};

pub(super) const COLUMNS: [&str; 7] = ["approach", "relation", "objective", "bound", "variables", "rows", "seconds"];
/// The columns before this one hold words, and the others numbers.
const WORDS: usize = 2;

impl Display for Approach {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(&match self {
            Self::Nominal => "nominal".into(),
            Self::Relaxed => "perspective".into(),
            Self::Rule(rule) => format!("{rule} rule"),
            Self::Plans(count) => counted(*count, "plan"),
            Self::Eliminated(count) => format!("{count} eliminated"),
            Self::Exact => "exact".into(),
            Self::Named(name) => name.replace(char::is_control, " "),
        })
    }
}

impl Trial {
    /// A word for why it has no answer, and a sentence.
    fn failure(&self) -> Option<(&'static str, String)> {
        let error = self.solution().err()?;
        let sentence = match (error.kind(), self.relation()) {
            (ErrorKind::Infeasible, Some(Relation::Equivalent | Relation::Relaxation)) => "the model is infeasible",
            (ErrorKind::Unbounded, Some(Relation::Equivalent | Relation::Restriction)) => "the model is unbounded",
            (ErrorKind::Infeasible, Some(_)) => "it has no feasible decisions, which says nothing of the model",
            (ErrorKind::Unbounded, Some(_)) => "it is unbounded, which says nothing of the model",
            _ => &error.headline(),
        };
        let word = match error.kind() {
            ErrorKind::Infeasible if self.relation().is_some() => "infeasible",
            ErrorKind::Unbounded if self.relation().is_some() => "unbounded",
            ErrorKind::Limit => "stopped",
            ErrorKind::TooLarge => "too large",
            ErrorKind::Solver => "failed",
            _ => "refused",
        };
        Some((word, sentence.into()))
    }

    pub(super) fn cells(&self) -> [String; 7] {
        let figure = |value: f64| number(if value.abs() < 1e-9 { 0.0 } else { value });
        let cells = [
            Some(self.approach.to_string()),
            self.relation().map(|relation| relation.to_string()),
            self.objective().map(figure).or(self.failure().map(|failure| failure.0.into())),
            self.bound().map(figure),
            self.size().map(|size| size.variables.to_string()),
            self.size().map(|size| size.constraints.to_string()),
            Some(format!("{:.4}", self.elapsed.as_secs_f64())),
        ];
        cells.map(|cell| cell.unwrap_or("-".into()))
    }

    /// What its cells leave unsaid.
    fn remarks(&self) -> impl Iterator<Item = String> {
        let excuse = self.solution().ok().and_then(|solution| solution.excuse());
        let reliance = self.solution().map_or_else(|error| error.rests_on(), |solution| solution.rests_on());
        let remarks = [
            self.failure().map(|failure| failure.1),
            excuse.map(|excuse| format!("it is not solved to optimality ({excuse})")),
            reliance.map(|reliance| format!("it rests on {reliance}")),
        ];
        remarks.into_iter().flatten()
    }
}

impl Comparison {
    /// Which scenario or distribution is nominal.
    fn nominal_remark(&self) -> Option<String> {
        if self.model.has_laws() {
            return Some("each ambiguity set keeps one distribution, on its samples or centers".into());
        }
        let scenario = self.nominal.as_ref()?;
        let coordinates = Vec::from_iter(self.model.coordinates(&all_coordinates(&self.model)));
        let family = |id: &Id| self.model.family_of(*id).map(|family| family.first);
        let parameters = coordinates.chunk_by(|a, b| family(a) == family(b)).map(|ids| {
            let values = ids.iter().filter_map(|&id| scenario.get(id)).map(Math::Number);
            let values = shortened(values, Cut::SHORT.terms);
            Math::Code(match (&values[..], self.model.family_of(ids[0])) {
                ([_, _, ..], Some(family)) => format!("`{} = {}`", family.name, Math::List(values)),
                _ => format!("`{} = {}`", self.model.name(ids[0]), joined(values, ", ")),
            })
        });
        Some(format!("the scenario is {}", joined(shortened(parameters, Cut::SHORT.terms), ", ")))
    }

    /// The sentences under the table.
    pub(super) fn notes(&self) -> Vec<Block> {
        let side = if self.model.sense == Sense::Maximize { "more" } else { "less" };
        let mut notes = vec![format!(
            "Each objective is achieved in every scenario, and no decisions achieve {side} than a bound. A restriction \
             gives no bound, and a relaxation no objective."
        )];
        if self.trials.iter().any(|trial| {
            matches!(trial.approach, Approach::Eliminated(_)) && trial.relation() == Some(Relation::Restriction)
        }) {
            notes[0] += " What an elimination leaves follows the affine rule.";
        }
        let mut remarked = IndexMap::<String, Vec<&Approach>>::new();
        for trial in &self.trials {
            let nominal = (trial.approach == Approach::Nominal).then(|| self.nominal_remark()).flatten();
            remarked.entry(joined(nominal.into_iter().chain(trial.remarks()), "; ")).or_default().push(&trial.approach);
        }
        remarked.shift_remove("");
        notes.extend(remarked.iter().map(|(remarks, approaches)| format!("{}: {remarks}.", joined(approaches, ", "))));
        notes.into_iter().map(Block::Paragraph).collect()
    }

    fn rows(&self) -> Vec<[String; 7]> {
        [COLUMNS.map(String::from)].into_iter().chain(self.trials.iter().map(Trial::cells)).collect()
    }

    /// The table as a `tabular`, and its notes as paragraphs. It needs no package.
    pub fn to_latex(&self) -> String {
        let mut rows = self.rows().into_iter().map(|row| {
            let cell = |(at, cell): (usize, &String)| match cell.strip_prefix('-') {
                Some("") => "--".into(),
                Some(size) if at >= WORDS => format!("$-${size}"),
                _ => escape(cell),
            };
            format!("  {} \\\\\n", joined(row.iter().enumerate().map(cell), " & "))
        });
        let (head, body) = (rows.next().unwrap_or_default(), rows.collect::<String>());
        format!(
            "\\begin{{center}}\n\\scriptsize\n\\begin{{tabular}}{{@{{}}llrrrrr@{{}}}}\n{head}  \\hline\n{body}\
             \\end{{tabular}}\n\\end{{center}}\n{}",
            document::to_latex(&self.notes())
        )
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = self.rows();
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        for row in &rows {
            let cell = |(column, cell): (usize, &String)| {
                let padding = " ".repeat(width(column) - cell.chars().count());
                if column < WORDS { format!("{cell}{padding}") } else { padding + cell }
            };
            writeln!(f, "{}", joined(row.iter().enumerate().map(cell), "  "))?;
        }
        self.notes().chunks(1).try_for_each(|note| write!(f, "\n{}", document::to_text(note)))
    }
}
