//! Expressions in LaTeX.

use std::collections::HashMap;

use super::code::{code, escape, index, is_word, range};
use crate::ir::outline::{Call, Operator, Relation};
use crate::present::math::{Binding, Comparison, Head, Math, number};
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
        Math::Call(Call::Sum | Call::QuadForm | Call::Hadamard | Call::Entropy, _) => Binding::Product,
        Math::Call(Call::Pos | Call::SumSquares | Call::Transpose, _) => Binding::Power,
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
        let tight = |at: usize| self.operand(&arguments[at], Binding::Atom);
        let norm = || format!("\\left\\lVert {} \\right\\rVert", self.math(&arguments[0]));
        let named = |name: &str| format!("{name}{}", parentheses(&self.list(arguments)));
        match call {
            Call::Sum => self.sum(&arguments[0]),
            Call::Dot => format!("\\left\\langle {} \\right\\rangle", self.list(arguments)),
            Call::Hadamard => format!("{} \\circ {}", tight(0), tight(1)),
            Call::Transpose => format!("{{{}}}^\\top", tight(0)),
            Call::QuadForm => format!("{{{0}}}^\\top {1} \\, {0}", tight(0), tight(1)),
            Call::Abs => format!("\\left\\lvert {} \\right\\rvert", self.math(&arguments[0])),
            Call::Pos => format!("{}^+", parentheses(&self.math(&arguments[0]))),
            Call::Max | Call::Min => format!("\\{}\\left\\{{{}\\right\\}}", call.name(), self.list(arguments)),
            Call::Norm1 => norm() + "_1",
            Call::Norm2 => norm() + "_2",
            Call::NormInf => norm() + "_\\infty",
            Call::Norm => format!("{}_{{{}}}", norm(), self.math(&arguments[1])),
            Call::Sqrt => format!("\\sqrt{{{}}}", self.math(&arguments[0])),
            Call::SumSquares => norm() + "_2^2",
            Call::QuadOverLin => format!("\\frac{{{}_2^2}}{{{}}}", norm(), self.math(&arguments[1])),
            Call::Exp => named("\\exp"),
            Call::Log => named("\\log"),
            Call::LogSumExp => named("\\operatorname{logsumexp}"),
            Call::Entropy => named("\\operatorname{entropy}"),
            Call::KlDiv => named("\\operatorname{KL}"),
        }
    }
}
