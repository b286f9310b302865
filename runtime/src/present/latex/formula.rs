//! Expressions in LaTeX.

use std::collections::HashMap;

use super::code::{code, escape, index, is_word, range};
use crate::ir::outline::{Operator, Relation};
use crate::ir::{Binding, Call};
use crate::present::math::{Comparison, Head, Math, number};
use crate::present::text::joined;

/// Knows the recourse variables, which are written as functions of what they see.
#[derive(Clone, Default)]
pub(in crate::present) struct Formulas {
    pub(super) arguments: HashMap<String, String>,
}

fn parentheses(inside: &str) -> String {
    format!("\\left({inside}\\right)")
}

pub(super) fn head(head: &Head) -> String {
    match head {
        Head::If(condition) => code(condition),
        Head::For { pattern, items } => match range(items) {
            Some((Some(first), Some(last))) if (&*first, &*last) == ("0", "1") => {
                format!("{} \\in \\{{0, 1\\}}", code(pattern))
            }
            Some((Some(first), Some(last))) => format!("{} \\in \\{{{first}, \\dots, {last}\\}}", code(pattern)),
            _ => format!("{} \\in {}", code(pattern), code(items)),
        },
    }
}

/// One big operator for each loop, with the conditions that follow the loop beneath it.
fn operators(operator: &str, heads: &[Head]) -> String {
    let group = |heads: &[Head]| {
        let (below, above) = match &heads[0] {
            Head::For { pattern, items }
                if let Some((Some(first), Some(last))) = range(items)
                    && operator == "\\sum" =>
            {
                (format!("{} = {first}", code(pattern)), format!("^{{{last}}}"))
            }
            other => (head(other), String::new()),
        };
        match &heads[1..] {
            [] => format!("{operator}_{{{below}}}{above} "),
            conditions => format!(
                "{operator}_{{\\substack{{{below} \\\\ {}}}}}{above} ",
                joined(conditions.iter().map(head), ", ")
            ),
        }
    };
    heads.chunk_by(|_, next| matches!(next, Head::If(_))).map(group).collect()
}

fn decimal(value: f64) -> String {
    let text = number(value);
    match text.split_once('e') {
        Some(("1", exponent)) => format!("10^{{{exponent}}}"),
        Some((digits, exponent)) => format!("{digits} \\cdot 10^{{{exponent}}}"),
        None => text.replace("inf", "\\infty"),
    }
}

/// A big operator reaches to the end of its term, and so binds like a product.
fn binding(math: &Math) -> Binding {
    match math {
        Math::Gather(Some(Call::Sum | Call::Max | Call::Min), ..) => Binding::Product,
        Math::At(..) => Binding::Power,
        Math::Call(call, _) => call.spelling().binding,
        Math::Number(value) if number(*value).contains('e') => Binding::Product.min(math.binding()),
        _ => math.binding(),
    }
}

impl Formulas {
    pub fn comparison(&self, comparison: &Comparison) -> String {
        let sides = comparison.rest.iter().map(|(relation, side)| match relation {
            Relation::AtMost => format!(" \\le {}", self.math(side)),
            Relation::AtLeast => format!(" \\ge {}", self.math(side)),
            Relation::Equal => format!(" = {}", self.math(side)),
            Relation::Precedes => format!(" \\preceq {}", self.math(side)),
            Relation::Succeeds => format!(" \\succeq {}", self.math(side)),
        });
        self.math(&comparison.first) + &sides.collect::<String>()
    }

    fn operand(&self, math: &Math, least: Binding) -> String {
        if binding(math) < least { parentheses(&self.math(math)) } else { self.math(math) }
    }

    fn list(&self, items: &[Math]) -> String {
        joined(items.iter().map(|item| self.math(item)), ", ")
    }

    pub fn math(&self, math: &Math) -> String {
        match math {
            Math::Number(value) => decimal(*value),
            Math::Code(_) | Math::Index(..) => self.indexed(math, Vec::new()),
            Math::Negate(inner) => format!("-{}", self.operand(inner, Binding::Product)),
            Math::Chain(first, rest) => self.chain(first, rest),
            Math::Power(base, exponent) => {
                format!("{{{}}}^{{{}}}", self.operand(base, Binding::Atom), self.math(exponent))
            }
            Math::Call(call, arguments) => self.call(*call, arguments),
            Math::Named(name, arguments) => {
                format!("\\operatorname{{{}}}{}", escape(name), parentheses(&self.list(arguments)))
            }
            Math::At(value, settings) => {
                let settings =
                    settings.iter().map(|(name, value)| format!("{} = {}", self.math(name), self.math(value)));
                format!("\\left. {} \\right|_{{{}}}", self.operand(value, Binding::Atom), joined(settings, ",\\ "))
            }
            Math::List(items) => parentheses(&self.list(items)),
            Math::Gather(Some(call @ (Call::Sum | Call::Max | Call::Min)), item, heads) => {
                operators(&format!("\\{}", call.name()), heads) + &self.operand(item, Binding::Product)
            }
            Math::Gather(Some(call), item, heads) => {
                self.call(*call, &[Math::Gather(None, item.clone(), heads.clone())])
            }
            Math::Gather(None, item, heads) => {
                format!("{}_{{{}}}", parentheses(&self.math(item)), joined(heads.iter().map(head), ",\\ "))
            }
            Math::Ellipsis => "\\cdots".into(),
        }
    }

    /// `a[i][j]` has one subscript, and a recourse variable's argument follows it.
    fn indexed(&self, math: &Math, mut indices: Vec<String>) -> String {
        let (base, argument) = match math {
            Math::Index(base, own) => {
                indices.splice(0..0, own.iter().map(|text| index(text)));
                return self.indexed(base, indices);
            }
            Math::Code(text) if is_word(text) || indices.is_empty() => (code(text), self.arguments.get(text)),
            Math::Code(text) => (format!("{{{}}}", code(text)), None),
            Math::List(_) => (self.math(math), None),
            other => (parentheses(&self.math(other)), None),
        };
        let subscript = if indices.is_empty() { String::new() } else { format!("_{{{}}}", indices.join(", ")) };
        base + &subscript + argument.map_or("", String::as_str)
    }

    fn chain(&self, first: &Math, rest: &[(Operator, Math)]) -> String {
        let mut out = match rest[0].0 {
            Operator::Divide => self.math(first),
            Operator::Multiply if matches!(first, Math::Gather(..) | Math::Call(..)) => {
                self.operand(first, Binding::Power)
            }
            _ => self.operand(first, Binding::Sign),
        };
        for (position, (operator, next)) in rest.iter().enumerate() {
            let ends = position + 1 == rest.len() && matches!(next, Math::Gather(..) | Math::Call(Call::Sum, _));
            match operator {
                Operator::Add => out += &format!(" + {}", self.operand(next, Binding::Product)),
                Operator::Subtract => out += &format!(" - {}", self.operand(next, Binding::Product)),
                Operator::Divide => out = format!("\\frac{{{out}}}{{{}}}", self.math(next)),
                Operator::Multiply => {
                    let factor = self.operand(next, if ends { Binding::Product } else { Binding::Power });
                    let is_number = factor.trim_start_matches('{').starts_with(|first: char| first.is_ascii_digit());
                    out += if is_number { " \\cdot " } else { " \\, " };
                    out += &factor;
                }
            }
        }
        out
    }

    /// `sum(y[i, ..])` as a sum over an index of its own.
    fn sum(&self, argument: &Math) -> String {
        let Math::Index(base, indices) = argument else {
            return format!("\\sum {}", self.operand(argument, Binding::Product));
        };
        let words = self.math(argument);
        let is_free = |letter: &&str| !words.split(|c: char| !c.is_alphanumeric()).any(|word| word == *letter);
        let mut letters = ["j", "k", "l", "m", "r", "s"].into_iter().filter(is_free);
        let (mut sums, mut indices) = (String::new(), indices.clone());
        for index in &mut indices {
            if let Some((first, last)) = range(index)
                && let Some(letter) = letters.next()
            {
                sums += &match (first, last) {
                    (None, None) => format!("\\sum_{{{letter}}} "),
                    (Some(first), None) => format!("\\sum_{{{letter} \\ge {first}}} "),
                    (first, Some(last)) => format!("\\sum_{{{letter} = {}}}^{{{last}}} ", first.unwrap_or("0".into())),
                };
                *index = letter.into();
            }
        }
        if sums.is_empty() { format!("\\sum {words}") } else { sums + &self.math(&Math::Index(base.clone(), indices)) }
    }

    fn call(&self, call: Call, arguments: &[Math]) -> String {
        if call == Call::Sum {
            return self.sum(&arguments[0]);
        }
        let (mut out, mut template) = (String::new(), call.spelling().latex);
        while let Some(at) = template.find(['#', '@']) {
            let argument = || &arguments[usize::from(template.as_bytes()[at + 1] - b'0')];
            out += &template[..at];
            out += &match &template[at..at + 2] {
                "#*" => self.list(arguments),
                "#<" => Vec::from_iter(arguments.iter().map(|side| self.math(side))).join(" \\le "),
                mark if mark.starts_with('#') => self.math(argument()),
                _ => self.operand(argument(), Binding::Atom),
            };
            template = &template[at + 2..];
        }
        out + template
    }
}
