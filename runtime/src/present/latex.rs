//! The typeset tree as LaTeX, which needs `amsmath` and `amssymb`.

use super::document::marked;
use super::math::Line;
use super::text::joined;
use super::typeset::{Class, Display, Font, INDENT, Node, broken, greek};

/// The width of the text on a beamer slide of 4 by 3, in ems of its 11-point font, less 3% for the error of our estimates.
pub(super) const SLIDE: f64 = 27.2;
/// A word with no space in it may be broken after this many characters.
const LONGEST_WORD: usize = 32;

/// For text mode.
pub(super) fn escape(text: &str) -> String {
    let escaped = |character: char| match character {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        '[' | ']' | '`' => format!("{{{character}}}"),
        _ if character.is_control() => " ".into(),
        _ if character.is_ascii() => character.into(),
        _ => greek(&character.to_string()).map_or(character.into(), |own| format!("\\ensuremath{{{}}}", own.latex)),
    };
    text.chars().map(escaped).collect()
}

/// Text in which backquotes mark code.
pub(super) fn prose(text: &str) -> String {
    let breakable = |text: &str| {
        let word = |word: &str| {
            let characters = Vec::from_iter(word.chars());
            joined(characters.chunks(LONGEST_WORD).map(|chunk| escape(&String::from_iter(chunk))), "\\allowbreak{}")
        };
        joined(text.split(' ').map(word), " ")
    };
    marked(text, breakable, |code| format!("\\texttt{{{}}}", breakable(code)))
}

fn row(items: &[Node]) -> String {
    let (mut out, mut last) = (String::new(), Class::Open);
    for item in items {
        let is_close = match (last, item) {
            _ if item.class() == Class::Comma => true,
            (Class::Tight, _) => !out.ends_with(|end: char| end.is_ascii_alphabetic() || end == '}'),
            (Class::Letter | Class::Function | Class::Upright, Node::Fenced(..)) => true,
            _ => out.is_empty() || out.ends_with(' ') || last == Class::Comma && item.class() == Class::Space,
        };
        out += if is_close { "" } else { " " };
        out += &math(item);
        last = item.class();
    }
    out
}

/// For math mode.
fn math(node: &Node) -> String {
    match node {
        Node::Row(items) => row(items),
        Node::Symbol(symbol) => symbol.latex.into(),
        Node::Text(font, text) => {
            let command = match font {
                Font::Letter | Font::Number => return escape(text),
                Font::Name if text.is_ascii() => "mathit",
                Font::Name => "textit",
                Font::Operator => "operatorname",
                Font::Prose => "text",
                Font::Code => "texttt",
            };
            format!("\\{command}{{{}}}", escape(text))
        }
        Node::Scripts(parts) => {
            let [base, below, above] = &**parts;
            let script = |mark: char, script: &Node| match script.is_empty() {
                true => String::new(),
                false => format!("{mark}{{{}}}", math(script)),
            };
            let base = if matches!(base, Node::Row(_)) { format!("{{{}}}", math(base)) } else { math(base) };
            base + &script('_', below) + &script('^', above)
        }
        Node::Fraction(parts) => format!("\\frac{{{}}}{{{}}}", math(&parts[0]), math(&parts[1])),
        Node::Root(inside) => format!("\\sqrt{{{}}}", math(inside)),
        Node::Fenced(open, inside, close) => {
            let (open, close, space) = (open.latex, close.latex, if open.latex.len() > 2 { " " } else { "" });
            match inside.is_tall() || open == "." {
                true => format!("\\left{open} {} \\right{close}", math(inside)),
                false => format!("{open}{space}{}{space}{close}", math(inside)),
            }
        }
        Node::Fence(symbol, is_tall) => {
            let side = if symbol.class == Class::Open { 'l' } else { 'r' };
            format!("\\{}{side}{}", if *is_tall { "bigg" } else { "big" }, symbol.latex)
        }
        Node::Stack(lines) => format!("\\substack{{{}}}", joined(lines.iter().map(math), " \\\\ ")),
    }
}

/// One line of a display, and its height in ems.
pub(super) struct Set {
    pub source: String,
    pub height: f64,
}

/// The lines of each of a display's formulas, within `width` ems.
pub(super) fn lines(display: &Display, width: f64) -> Vec<Vec<Set>> {
    let leads = display.entries.iter().filter(|entry| !entry.lead.is_empty()).map(|entry| entry.lead.width() + INDENT);
    let (room, none) = (width - leads.fold(0.0, f64::max), Node::default());
    let line = |lead: &Node, indent: &str, line: &Node| {
        let end = line.items().iter().rposition(|item| item.class() != Class::Space).map_or(0, |at| at + 1);
        let reach = |side: usize, strut: f64| lead.extent()[side].max(line.extent()[side]).max(strut);
        let lead = if lead.is_empty() { String::new() } else { math(lead) + " \\quad " };
        let source = format!("  {lead}& {indent}{}", row(&line.items()[..end]));
        Set { source, height: reach(0, 0.85) + reach(1, 0.37) + 0.35 }
    };
    let formulas = display.entries.iter().map(|entry| {
        let parts = broken(&entry.labelled(), room).into_iter().enumerate();
        parts
            .map(|(at, own)| if at == 0 { line(&entry.lead, "", &own) } else { line(&none, "\\quad ", &own) })
            .collect()
    });
    formulas.collect()
}

pub(super) fn aligned<'a>(lines: impl IntoIterator<Item = &'a Set>) -> String {
    let lines = joined(lines.into_iter().map(|line| &line.source), " \\\\\n");
    format!("\\[\n\\begin{{aligned}}\n{lines}\n\\end{{aligned}}\n\\]")
}

/// Without its notes.
pub(super) fn display(display: &Display) -> String {
    aligned(lines(display, SLIDE).iter().flatten())
}

/// A model, with its comments as LaTeX's.
pub(super) fn render(lines: &[Line]) -> String {
    let model = Display::of_lines(lines, true);
    model.notes.iter().map(|note| format!("% {note}\n")).collect::<String>() + &display(&model)
}
