//! Mathematics as text, in the syntax of `model!`.

use std::fmt::{self, Display, Formatter};

use super::math::{Axis, Comparison, Declaration, Extent, Head, Line, Math, number, tuple};
use crate::ir::outline::{Domain, Operator, Relation};
use crate::ir::{Binding, Call};

pub(super) fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// In parentheses unless it binds at least as tightly as `least`.
fn operand(math: &Math, least: Binding) -> String {
    if math.binding() < least { format!("({math})") } else { math.to_string() }
}

impl Display for Math {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(value) => f.write_str(&number(*value)),
            Self::Code(text) => f.write_str(text),
            Self::Index(base, indices) => write!(f, "{}[{}]", operand(base, Binding::Atom), indices.join(", ")),
            Self::Negate(inner) => write!(f, "-{}", operand(inner, Binding::Product)),
            Self::Chain(first, rest) => {
                f.write_str(&operand(first, Binding::Sign))?;
                rest.iter().try_for_each(|(operator, next)| match operator {
                    Operator::Add => write!(f, " + {}", operand(next, Binding::Product)),
                    Operator::Subtract => write!(f, " - {}", operand(next, Binding::Product)),
                    Operator::Multiply => write!(f, " * {}", operand(next, Binding::Power)),
                    Operator::Divide => write!(f, " / {}", operand(next, Binding::Power)),
                })
            }
            Self::Power(base, exponent) => match **exponent {
                Self::Number(_) => write!(f, "{}^{exponent}", operand(base, Binding::Atom)),
                _ => write!(f, "{}^{}", operand(base, Binding::Atom), operand(exponent, Binding::Atom)),
            },
            Self::Call(Call::Probability, sides) => write!(f, "probability({})", joined(sides, " <= ")),
            Self::Call(call, arguments) => write!(f, "{}({})", call.name(), joined(arguments, ", ")),
            Self::At(value, settings) => {
                write!(
                    f,
                    "at({value}, {})",
                    joined(settings.iter().map(|(name, value)| format!("{name} = {value}")), ", ")
                )
            }
            Self::List(items) => write!(f, "[{}]", joined(items, ", ")),
            Self::Gather(Some(call), item, over) => write!(f, "{}({item} {})", call.name(), heads(over)),
            Self::Gather(None, item, over) => write!(f, "[{item} {}]", heads(over)),
            Self::Ellipsis => f.write_str("..."),
        }
    }
}

fn heads(heads: &[Head]) -> String {
    let head = |(position, head): (usize, &Head)| match head {
        Head::For { pattern, items } => format!("{} {pattern} in {items}", if position == 0 { "for" } else { "," }),
        Head::If(condition) => format!(" if {condition}"),
    };
    heads.iter().enumerate().map(head).collect()
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.first)?;
        self.rest.iter().try_for_each(|(relation, side)| match relation {
            Relation::AtMost => write!(f, " <= {side}"),
            Relation::AtLeast => write!(f, " >= {side}"),
            Relation::Equal => write!(f, " == {side}"),
            Relation::Precedes => write!(f, " << {side}"),
            Relation::Succeeds => write!(f, " >> {side}"),
        })
    }
}

impl Display for Axis {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Counted(None, items) | Self::Keys(None, items) => f.write_str(items),
            Self::Counted(Some(index), count) => write!(f, "{index} in 0..{count}"),
            Self::Keys(Some(pattern), items) => write!(f, "{pattern} in {items}"),
        }
    }
}

impl Display for Declaration {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        if !self.axes.is_empty() {
            let filter = self.filter.as_ref().map(|filter| format!(" if {filter}")).unwrap_or_default();
            write!(f, "[{}{filter}]", joined(&self.axes, ", "))?;
        }
        if let Some(view) = &self.view {
            write!(f, "({})", joined(view, ", "))?;
        }
        f.write_str(match self.domain {
            Domain::Real => "",
            Domain::Integer => ": integer",
            Domain::Binary => ": binary",
        })?;
        f.write_str(if self.symmetric { ": symmetric" } else { "" })?;
        match (&self.lower, &self.upper) {
            (Some(lower), Some(upper)) => write!(f, " in {lower}..={upper}"),
            (Some(lower), None) => write!(f, " >= {lower}"),
            (None, Some(upper)) => write!(f, " <= {upper}"),
            (None, None) => Ok(()),
        }
    }
}

/// The widest line that a set is kept on.
const WIDTH: usize = 100;

/// One line of text for each line, with no line break at the end.
pub(super) fn render(lines: &[Line]) -> String {
    joined(lines.iter().map(line), "\n")
}

pub(super) fn indented(text: &str) -> String {
    joined(text.lines().map(|line| format!("    {line}")), "\n")
}

fn braces(body: &[Line]) -> String {
    if body.is_empty() { "{}".into() } else { format!("{{\n{}\n}}", indented(&render(body))) }
}

fn line(line: &Line) -> String {
    match line {
        Line::Comment(text) => format!("// {text}"),
        Line::Var(declaration) => format!("var {declaration};"),
        Line::Exists(declaration) => format!("exists {declaration};"),
        Line::Set { keyword, name, blocks, body } if body.is_empty() => {
            format!("{keyword} {name} = {{ {} }};", joined(blocks, ", "))
        }
        Line::Set { keyword, name, blocks, body } => {
            let (coordinates, inside) = (joined(blocks, ", "), render(body));
            let flat = format!(
                "{keyword} {name} = {{ {coordinates} | {} }};",
                inside.replace('\n', " ").trim_end_matches(';')
            );
            let is_simple = body.iter().all(|line| matches!(line, Line::Exists(_) | Line::Constraint { .. }));
            if is_simple && flat.len() <= WIDTH {
                return flat;
            }
            format!("{keyword} {name} = {{ {coordinates} |\n{}\n}};", indented(&inside))
        }
        Line::Forall { binders, body } => {
            let binders = binders.iter().map(|(names, extent)| (tuple(names.clone()), extent));
            let binders = binders.map(|(name, extent)| match extent {
                Extent::Interval(lower, upper) => format!("{name} in {lower}..={upper}"),
                Extent::Set(set) => format!("{name} in {set}"),
                Extent::Law(law) => format!("{name} ~ {law}"),
            });
            format!("forall {} {}", joined(binders, ", "), braces(body))
        }
        Line::Objective { maximize, value } => format!("{} {value};", if *maximize { "maximize" } else { "minimize" }),
        Line::Constraint { label, comparison, heads: over } => {
            let label = label.as_ref().map(|label| format!("{label}: ")).unwrap_or_default();
            format!("{label}{comparison}{}{};", if over.is_empty() { "" } else { " " }, heads(over))
        }
        Line::For { heads: over, body } => format!("{} {}", heads(over), braces(body)),
        Line::If(branches) => {
            let branches = branches.iter().map(|(condition, body)| match condition {
                Some(condition) => format!("if {condition} {}", braces(body)),
                None => braces(body),
            });
            joined(branches, " else ")
        }
        Line::Piece { cuts, body } => format!("where {} {}", joined(cuts, ", "), braces(body)),
        Line::Let { name, value } => format!("let {name} = {value};"),
    }
}
