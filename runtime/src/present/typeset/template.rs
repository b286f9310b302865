//! Notation is written in a small part of LaTeX, with holes such as `#0`, and read into the tree. Templates are the
//! library's own: what a user wrote only fills their holes.

use super::symbols::{Symbol, leading};
use super::{Font, Node};

/// The template with `#0`, `#1` and so on filled, each at most once.
pub(super) fn tex<const N: usize>(template: &'static str, mut parts: [Node; N]) -> Node {
    filled(template, |hole| hole[1..].parse().map_or(Node::default(), |at: usize| std::mem::take(&mut parts[at])))
}

/// `fill` gives the node for each hole, which is `#` or `@` and one more character.
pub(super) fn filled(template: &'static str, mut fill: impl FnMut(&str) -> Node) -> Node {
    Reader { rest: template, fill: &mut fill }.row()
}

struct Reader<'a> {
    rest: &'static str,
    fill: &'a mut dyn FnMut(&str) -> Node,
}

impl Reader<'_> {
    fn take(&mut self, length: usize) -> &'static str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(prefix).inspect(|rest| self.rest = rest).is_some()
    }

    fn symbol(&mut self) -> &'static Symbol {
        leading(self.rest).inspect(|symbol| _ = self.take(symbol.latex.len())).expect("templates use known symbols")
    }

    /// Up to the end of the template, of a group, or of what is fenced.
    fn row(&mut self) -> Node {
        let mut items: Vec<Node> = Vec::new();
        while !(self.eat("}") || self.eat(r"\right") || self.rest.is_empty()) {
            let item = if self.eat("_") {
                items.pop().unwrap_or_default().below(self.item())
            } else if self.eat("^") {
                items.pop().unwrap_or_default().above(self.item())
            } else {
                self.item()
            };
            items.push(item);
        }
        Node::row(items)
    }

    fn words(&mut self, font: Font) -> Node {
        let (words, rest) = self.rest.split_once('}').unwrap_or((self.rest, ""));
        self.rest = rest;
        Node::text(font, words)
    }

    fn item(&mut self) -> Node {
        if self.eat(r"\left") {
            Node::Fenced(self.symbol(), Box::new(self.row()), self.symbol())
        } else if self.eat(r"\frac") {
            Node::Fraction(Box::new([self.item(), self.item()]))
        } else if self.eat(r"\sqrt") {
            Node::Root(Box::new(self.item()))
        } else if self.eat(r"\operatorname{") {
            self.words(Font::Operator)
        } else if self.eat(r"\text{") {
            self.words(Font::Prose)
        } else if self.rest.starts_with(['#', '@']) {
            let hole = self.take(2);
            (self.fill)(hole)
        } else if self.rest.starts_with(|first: char| first.is_ascii_digit()) {
            Node::text(Font::Number, self.take(1))
        } else if leading(self.rest).is_none() && self.eat("{") {
            self.row()
        } else {
            Node::Symbol(self.symbol())
        }
    }
}
