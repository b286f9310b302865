//! The compiler behind hedgerow's `model!` macro: it emits Rust for what `hedgerow-syntax` has parsed and checked.

mod emit;
#[cfg(test)]
mod fuzz;

use hedgerow_syntax::{check, diagnostic, parse};
use proc_macro2::TokenStream;

/// Compiles a model. The first token is the path of the runtime crate, which `model!` passes as `$crate`.
#[doc(hidden)]
#[proc_macro]
pub fn compile(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into()).into()
}

fn expand(input: TokenStream) -> TokenStream {
    let mut input = input.into_iter();
    let runtime: TokenStream = input.next().into_iter().collect();
    let mut diagnostics = diagnostic::Diagnostics::default();
    let mut statements = parse::model(input.collect(), &mut diagnostics);
    let symbols = check::model(&mut statements, &mut diagnostics);
    emit::model(&runtime, &statements, &symbols, &diagnostics)
}
