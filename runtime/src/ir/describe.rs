//! Short plain names for symbols, expressions and places, as errors need them.

use super::{Arguments, Call, Draft, Id, Layout, Origin, Term, Terms, Written};
use crate::error::Error;

/// How many terms or arguments are written before the rest is cut.
const SHOWN: usize = 6;

impl Draft {
    /// Such as `ship[2, 0]` or `abs(x - 1)`.
    pub(crate) fn name(&self, id: Id) -> String {
        if let Some(atom) = self.atom(id) {
            let mut arguments: Vec<String> = atom.arguments.iter().take(SHOWN).map(|a| self.describe(a)).collect();
            if atom.arguments.len() > SHOWN {
                arguments.push("...".into());
            }
            let list = arguments.join(", ");
            let listed = match atom.function.arguments() {
                Arguments::Vector(0) | Arguments::Symmetric => format!("[{list}]"),
                _ => list.clone(),
            };
            let raised =
                |base: &str, p| if base.contains(' ') { format!("({base})^{p}") } else { format!("{base}^{p}") };
            return match (atom.function.written(), &arguments[..]) {
                (Written::Call(Call::SumSquares), [_]) => format!("({list})^2"),
                (Written::Call(call), _) => format!("{}({listed})", call.name()),
                (Written::CallWith(call, last), _) => format!("{}({listed}, {last})", call.name()),
                (Written::Spread(call), _) => format!("{}({list})", call.name()),
                (Written::Powers(p, q), [first, second]) => format!("{} * {}", raised(first, p), raised(second, q)),
                (Written::Powers(p, _), _) => raised(&list, p),
            };
        }
        let Some(family) = self.family_of(id) else { return format!("#{}", id.0) };
        let (name, at) = (&family.name, id.index() - family.first.index());
        match &family.layout {
            Layout::Scalar => name.to_string(),
            Layout::Vector(_) => format!("{name}[{at}]"),
            Layout::Matrix(_, columns) => format!("{name}[{}, {}]", at / columns, at % columns),
            Layout::Keyed(keys) => format!("{name}[{}]", keys[at]),
            Layout::Per(symbols) => format!("{name}[{}]", self.name(symbols[at])),
            Layout::PerPair(pairs) => format!("{name}[{}, {}]", self.name(pairs[at].0), self.name(pairs[at].1)),
        }
    }

    /// Such as `2 * x[0] - u * y + 3`, cut short when long.
    pub(crate) fn describe(&self, terms: &[Term]) -> String {
        let constant = &terms[..terms.len() - terms.varying().len()];
        let mut text = String::new();
        for term in terms.varying().iter().chain(constant).take(SHOWN) {
            text += match (text.is_empty(), term.coefficient < 0.0) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            let size = term.coefficient.abs();
            let number = (size != 1.0 || term.monomial.is_one()).then(|| (size as f32).to_string());
            let factors: Vec<String> =
                number.into_iter().chain(term.factors().iter().rev().map(|&id| self.name(id))).collect();
            text += &factors.join(" * ");
        }
        match terms.len() {
            0 => "0".into(),
            1..=SHOWN => text,
            _ => text + " + ...",
        }
    }

    /// Such as "row 3 of `x >= d` at plan.rs:12".
    pub(crate) fn place(&self, origin: Origin) -> String {
        match self.statements.get(origin.statement as usize) {
            Some(statement) if statement.instances > 1 => format!("row {} of {statement}", origin.instance),
            Some(statement) => statement.to_string(),
            None => "the model".into(),
        }
    }

    /// Adds the place of a row to an error.
    pub(crate) fn locate(&self, error: Error, origin: Origin) -> Error {
        error.note(format_args!("in {}", self.place(origin)))
    }

    /// Adds the place of the objective to an error.
    pub(crate) fn locate_objective(&self, error: Error) -> Error {
        match self.objective_statement {
            Some(statement) => self.locate(error, Origin { statement, ..Origin::default() }),
            None => error,
        }
    }
}
