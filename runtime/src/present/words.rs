//! Reading the expressions and loop heads of an outline, which the macro's `emit/words.rs` writes.

use super::math::{Head, Math, shortened};
use crate::ir::Call;
use crate::ir::outline::{Clauses, Node, Operator};

/// The most operands that a written sum or list shows.
const OPERANDS: usize = 40;
const IN_STEP: &str = "the macro and the runtime are of one version";

pub(super) fn math(node: Node) -> Math {
    Words(node).math().expect(IN_STEP)
}

pub(super) fn heads(clauses: Clauses) -> Vec<Head> {
    Words(clauses).list(Words::head).expect(IN_STEP)
}

/// What is left to read.
struct Words(&'static str);

impl Words {
    fn word(&mut self) -> Option<&'static str> {
        let (length, rest) = self.0.split_once(':')?;
        let (word, rest) = rest.split_at_checked(length.parse().ok()?)?;
        self.0 = rest;
        Some(word)
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.word()?.parse::<usize>().ok()?).map(|_| item(self)).collect()
    }

    fn head(&mut self) -> Option<Head> {
        match self.word()? {
            "for" => Some(Head::over(self.word()?, self.word()?)),
            "if" => Some(Head::If(self.word()?.into())),
            _ => None,
        }
    }

    fn operator(&mut self) -> Option<Operator> {
        match self.word()? {
            "Add" => Some(Operator::Add),
            "Subtract" => Some(Operator::Subtract),
            "Multiply" => Some(Operator::Multiply),
            "Divide" => Some(Operator::Divide),
            _ => None,
        }
    }

    fn math(&mut self) -> Option<Math> {
        Some(match self.word()? {
            "number" => Math::exact(self.word()?.parse().ok()?),
            "code" => Math::code(self.word()?),
            "index" => {
                let base = self.math()?;
                let subscripts = self.list(|words| words.list(|words| words.word().map(String::from)))?;
                subscripts.into_iter().fold(base, |base, indices| Math::Index(Box::new(base), indices))
            }
            "negate" => Math::Negate(Box::new(self.math()?)),
            "chain" => {
                let first = self.math()?;
                let rest = self.list(|words| Some((words.operator()?, words.math()?)))?;
                let (operators, operands): (Vec<_>, Vec<_>) = rest.into_iter().unzip();
                first.chain(operators.into_iter().zip(shortened(operands, OPERANDS)))
            }
            "power" => Math::Power(Box::new(self.math()?), Box::new(self.math()?)),
            "call" => Math::Call(Call::named(self.word()?)?, self.list(Self::math)?),
            "at" => Math::At(Box::new(self.math()?), self.list(|words| Some((words.math()?, words.math()?)))?),
            "list" => Math::List(shortened(self.list(Self::math)?, OPERANDS)),
            "gather" => Math::Gather(Call::named(self.word()?), Box::new(self.math()?), self.list(Self::head)?),
            _ => return None,
        })
    }
}
