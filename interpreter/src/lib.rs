//! States a model from its text, without compiling it.
//!
//! ```
//! let model = hedgerow_interpreter::interpret(
//!     "let cost = [3.0, 5.0];
//!      var x[cost.len()] >= 1;
//!      minimize dot(cost, x);",
//! )
//! .unwrap();
//! assert!((model.solve()?.objective() - 8.0).abs() < 1e-6);
//! # Ok::<(), hedgerow::Error>(())
//! ```
//!
//! The text goes through the parser and checker of `model!`, and makes the calls that the macro's output would make. Only the
//! Rust inside it is this crate's own work: `docs/playground.md` lists what it takes.

pub mod limits;
mod outline;
mod pieces;
mod problem;
mod rust;
mod source;
mod state;

use hedgerow::__support::with_stating_limit;
use hedgerow::Model;
use hedgerow_syntax::diagnostic::Diagnostics;
use hedgerow_syntax::{check, parse};
pub use problem::{Position, Problem};

/// The model that `source` states, or what is wrong with it, in the order of the text.
///
/// The source is data, as Rust `let` lines, and then a model's statements, bare or in `model! { }`. Where they are bare, every
/// `let` before the first other statement is data.
///
/// A model keeps its outline for good, so each call leaks memory in proportion to the length of the source.
pub fn interpret(source: &str) -> Result<Model, Vec<Problem>> {
    let source = source::split(source).map_err(|problem| vec![problem])?;
    let mut diagnostics = Diagnostics::default();
    let mut statements = parse::model(source.model, &mut diagnostics);
    pieces::check_lengths(&statements).map_err(|fault| vec![fault.into()])?;
    let symbols = check::model(&mut statements, &mut diagnostics);
    with_stating_limit(limits::ENTRIES, || {
        let mut scope = rust::Scope::default();
        let data = source.data.iter().try_for_each(|line| scope.run_line(line));
        let mut problems: Vec<Problem> = data.err().map(Problem::from).into_iter().collect();
        problems.extend(diagnostics.iter().map(|error| Problem::new(error.place, &error.message)));
        if !problems.is_empty() {
            problems.sort_by_key(|problem| problem.start);
            return Err(problems);
        }
        state::model(&statements, &symbols, scope).map_err(|problem| vec![problem])
    })
}
