//! Prose with models and formulas in it, as text or LaTeX.

use super::latex::{self, prose};
use super::math::{Line, Math};
use super::text::{self, indented, joined};
use super::typeset::Display;

#[derive(Clone, Debug)]
pub(super) enum Block {
    Heading(String),
    /// Backquotes mark code.
    Paragraph(String),
    Model(Vec<Line>),
    Formula(Math),
    /// Constraints, and comments on what was cut.
    Rows(Vec<Line>),
}

impl Block {
    pub fn is_prose(&self) -> bool {
        matches!(self, Self::Heading(_) | Self::Paragraph(_))
    }

    /// A model, a formula or rows, typeset; empty for prose.
    pub fn display(&self) -> Display {
        match self {
            Self::Model(lines) | Self::Rows(lines) => Display::of_lines(lines, matches!(self, Self::Model(_))),
            Self::Formula(math) => Display::of_formula(math),
            Self::Heading(_) | Self::Paragraph(_) => Display::default(),
        }
    }

    /// The text of a model, a formula or rows; `None` for prose.
    pub fn code(&self) -> Option<String> {
        match self {
            Self::Model(lines) | Self::Rows(lines) => Some(text::render(lines)),
            Self::Formula(math) => Some(math.to_string()),
            Self::Heading(_) | Self::Paragraph(_) => None,
        }
    }
}

/// `prose` with `plain` applied outside backquotes and `code` inside.
pub(super) fn marked(prose: &str, plain: impl Fn(&str) -> String, code: impl Fn(&str) -> String) -> String {
    prose.split('`').enumerate().map(|(at, part)| if at % 2 == 0 { plain(part) } else { code(part) }).collect()
}

const WIDTH: usize = 100;

fn wrapped(prose: &str) -> String {
    let mut lines = vec![String::new()];
    for word in prose.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.is_empty() => line.push_str(word),
            Some(line) if line.len() + word.len() < WIDTH => line.extend([" ", word]),
            _ => lines.push(word.into()),
        }
    }
    lines.join("\n")
}

pub(super) fn to_text(blocks: &[Block]) -> String {
    let block = |block: &Block| match block {
        Block::Heading(title) => format!("{title}\n{}", "-".repeat(title.chars().count())),
        Block::Paragraph(prose) => wrapped(prose),
        other => indented(&other.code().unwrap_or_default()),
    };
    joined(blocks.iter().map(block), "\n\n")
}

pub(super) fn to_latex(blocks: &[Block]) -> String {
    let block = |block: &Block| match block {
        Block::Heading(title) => format!("\n\\subsection*{{{}}}", prose(title)),
        Block::Paragraph(text) => format!("\n{}", prose(text)),
        _ => {
            let display = block.display();
            let notes = display.notes.iter().map(|note| format!("\n\\emph{{{}}}\n", prose(note)));
            notes.chain([latex::display(&display)]).collect()
        }
    };
    joined(blocks.iter().map(block), "\n").trim_start().into()
}
