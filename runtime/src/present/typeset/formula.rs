//! The notation for expressions.

use std::collections::HashMap;

use super::code::{code, index, is_word_part, negated, range};
use super::template::{filled, tex};
use super::{Font, Node};
use crate::ir::outline::{Operator, Relation};
use crate::ir::{Binding, Call};
use crate::present::math::{Comparison, Head, Math, number};

/// What is known of the names in a formula.
#[derive(Clone, Default)]
pub(super) struct Formulas {
    /// Recourse variables are written as functions of what they see.
    pub arguments: HashMap<String, Node>,
    /// How many indices each declared name takes.
    pub ranks: HashMap<String, usize>,
    /// The patterns of the loops around the formula, whose letters a sum does not take for its own.
    pub patterns: Vec<String>,
}

fn members(items: &str) -> Node {
    match range(items) {
        Some((Some(first), Some(last))) if first == last => tex(r"\left\{ #0 \right\}", [first]),
        Some((Some(first), Some(last))) if first == code("0") && last == code("1") => tex(r"\left\{ 0, 1 \right\}", []),
        Some((Some(first), Some(last))) => tex(r"\left\{ #0, \dots, #1 \right\}", [first, last]),
        _ => code(items),
    }
}

/// Loops over the same items share them, as in `i, j ∈ S`.
pub(super) fn heads(heads: &[Head]) -> Vec<Node> {
    let is_alike =
        |a: &Head, b: &Head| matches!((a, b), (Head::For { items: a, .. }, Head::For { items: b, .. }) if a == b);
    let run = |run: &[Head]| {
        let names = run.iter().map(|(Head::If(text) | Head::For { pattern: text, .. })| code(text));
        match &run[0] {
            Head::If(_) => Node::row(names),
            Head::For { items, .. } => tex(r"#0 \in #1", [Node::joined(names, ","), members(items)]),
        }
    };
    heads.chunk_by(is_alike).map(run).collect()
}

/// `base` with `i = first` below it and `last` above, if the first head has such ends, and the other heads below.
fn limited(base: Node, over: &[Head]) -> Node {
    let (below, above) = match over {
        [Head::For { pattern, items }, rest @ ..] if let Some((Some(first), Some(last))) = range(items) => {
            ([vec![tex("#0 = #1", [code(pattern), first])], heads(rest)].concat(), last)
        }
        _ => (heads(over), Node::default()),
    };
    base.below(if below.len() > 1 { Node::Stack(below) } else { Node::row(below) }).above(above)
}

/// One big operator for each loop, with the conditions that follow the loop beneath it.
fn operators(call: Call, over: &[Head]) -> Node {
    let operator = |over: &[Head]| match call {
        Call::Sum => limited(tex(r"\sum", []), over),
        _ => tex(if call == Call::Max { r"\max_#0" } else { r"\min_#0" }, [Node::joined(heads(over), r",\ ")]),
    };
    Node::row(over.chunk_by(|_, next| matches!(next, Head::If(_))).map(operator))
}

fn decimal(value: f64) -> Node {
    let text = number(value.abs());
    let power = |exponent| code("10").above(code(exponent));
    let size = match text.split_once('e') {
        Some(("1", exponent)) => power(exponent),
        Some((digits, exponent)) => tex(r"#0 \cdot #1", [code(digits), power(exponent)]),
        None if value.is_infinite() => tex(r"\infty", []),
        None => code(&text),
    };
    if value < 0.0 { negated(size) } else { size }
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

fn starts_with_digit(node: &Node) -> bool {
    match node.items().first() {
        Some(Node::Scripts(parts)) => starts_with_digit(&parts[0]),
        first => matches!(first, Some(Node::Text(Font::Number, _))),
    }
}

impl Formulas {
    pub fn comparison(&self, comparison: &Comparison) -> Node {
        let sides = comparison.rest.iter().map(|(relation, side)| {
            let template = match relation {
                Relation::AtMost => r"\le #0",
                Relation::AtLeast => r"\ge #0",
                Relation::Equal => "= #0",
                Relation::Precedes => r"\preceq #0",
                Relation::Succeeds => r"\succeq #0",
            };
            tex(template, [self.math(side)])
        });
        Node::row([self.math(&comparison.first)].into_iter().chain(sides))
    }

    /// Inside these loops.
    pub fn within(&self, heads: &[Head]) -> Self {
        let mut inner = self.clone();
        inner.patterns.extend(heads.iter().map(|(Head::If(text) | Head::For { pattern: text, .. })| text.clone()));
        inner
    }

    fn operand(&self, math: &Math, least: Binding) -> Node {
        if binding(math) < least { self.math(math).parenthesized() } else { self.math(math) }
    }

    pub fn list(&self, items: &[Math]) -> Node {
        Node::joined(items.iter().map(|item| self.math(item)), ",")
    }

    pub fn math(&self, math: &Math) -> Node {
        match math {
            Math::Number(value) => decimal(*value),
            Math::Code(_) | Math::Index(..) => self.indexed(math, Vec::new()),
            Math::Negate(inner) => negated(self.operand(inner, Binding::Product)),
            Math::Chain(first, rest) => self.chain(first, rest),
            Math::Power(base, exponent) => self.operand(base, Binding::Atom).above(self.math(exponent)),
            Math::Call(call, arguments) => self.call(*call, arguments),
            Math::At(value, settings) => {
                let settings = settings.iter().map(|(name, value)| tex("#0 = #1", [self.math(name), self.math(value)]));
                tex(r"\left. #0 \right\rvert_#1", [self.operand(value, Binding::Atom), Node::joined(settings, r",\ ")])
            }
            Math::List(items) => self.list(items).parenthesized(),
            Math::Gather(Some(call @ (Call::Sum | Call::Max | Call::Min)), item, over) => {
                Node::row([operators(*call, over), self.within(over).operand(item, Binding::Product)])
            }
            Math::Gather(Some(call), item, over) => self.call(*call, &[Math::Gather(None, item.clone(), over.clone())]),
            Math::Gather(None, item, over) => {
                let items = self.within(over).math(item).parenthesized();
                if over.len() == 1 { limited(items, over) } else { items.below(Node::joined(heads(over), r",\ ")) }
            }
            Math::Ellipsis => tex(r"\cdots", []),
        }
    }

    /// `a[i][j]` has one subscript, and a recourse variable's argument follows it.
    fn indexed(&self, math: &Math, mut indices: Vec<Node>) -> Node {
        let (base, argument) = match math {
            Math::Index(base, own) => {
                indices.splice(0..0, own.iter().map(|text| index(text)));
                return self.indexed(base, indices);
            }
            Math::Code(text) => (code(text), self.arguments.get(text).cloned()),
            Math::List(_) => (self.math(math), None),
            other => (self.math(other).parenthesized(), None),
        };
        Node::row([base.below(Node::joined(indices, ","))].into_iter().chain(argument))
    }

    fn chain(&self, first: &Math, rest: &[(Operator, Math)]) -> Node {
        let mut out = vec![match rest[0].0 {
            Operator::Divide => self.math(first),
            Operator::Multiply if matches!(first, Math::Gather(..) | Math::Call(..)) => {
                self.operand(first, Binding::Power)
            }
            _ => self.operand(first, Binding::Sign),
        }];
        for (position, (operator, next)) in rest.iter().enumerate() {
            let ends = position + 1 == rest.len() && matches!(next, Math::Gather(..) | Math::Call(Call::Sum, _));
            let more = match operator {
                Operator::Add => tex("+ #0", [self.operand(next, Binding::Product)]),
                Operator::Subtract => tex("- #0", [self.operand(next, Binding::Product)]),
                Operator::Divide => Node::Fraction(Box::new([Node::row(out.drain(..)), self.math(next)])),
                Operator::Multiply => {
                    let factor = self.operand(next, if ends { Binding::Product } else { Binding::Power });
                    tex(if starts_with_digit(&factor) { r"\cdot #0" } else { r"\, #0" }, [factor])
                }
            };
            out.push(more);
        }
        Node::row(out)
    }

    /// `sum(y[i, ..])` as a sum over an index of its own, and likewise `sum(y)` where `y` is declared.
    fn sum(&self, argument: &Math) -> Node {
        let plain = || tex(r"\sum #0", [self.operand(argument, Binding::Product)]);
        let (base, mut indices) = match argument {
            Math::Index(base, indices) => (&**base, indices.clone()),
            Math::Code(name) if let Some(&rank) = self.ranks.get(name) => (argument, vec!["..".into(); rank]),
            _ => return plain(),
        };
        let words = format!("{argument} {}", self.patterns.join(" "));
        let is_free = |letter: &&str| {
            !self.ranks.contains_key(*letter) && !words.split(|own| !is_word_part(own)).any(|word| word == *letter)
        };
        let (mut letters, mut sums) = (["j", "k", "l", "m", "r", "s"].into_iter().filter(is_free), Vec::new());
        for index in &mut indices {
            if let Some(ends) = range(index)
                && let Some(letter) = letters.next()
            {
                sums.push(match ends {
                    (None, None) => tex(r"\sum_#0", [code(letter)]),
                    (Some(first), None) => tex(r"\sum_{#0 \ge #1}", [code(letter), first]),
                    (first, Some(last)) => {
                        tex(r"\sum_{#0 = #1}^#2", [code(letter), first.unwrap_or_else(|| code("0")), last])
                    }
                });
                *index = letter.into();
            }
        }
        if sums.is_empty() {
            return plain();
        }
        Node::row(sums.into_iter().chain([self.math(&Math::Index(Box::new(base.clone()), indices))]))
    }

    fn call(&self, call: Call, arguments: &[Math]) -> Node {
        if let (Call::Sum, [argument]) = (call, arguments) {
            return self.sum(argument);
        }
        filled(call.spelling().latex, |hole| {
            match (hole, hole[1..].parse().ok().and_then(|at: usize| arguments.get(at))) {
                ("#<", _) => Node::joined(arguments.iter().map(|side| self.math(side)), r"\le"),
                (_, Some(argument)) if hole.starts_with('@') => self.operand(argument, Binding::Atom),
                (_, Some(argument)) => self.math(argument),
                (_, None) => self.list(arguments),
            }
        })
    }
}
