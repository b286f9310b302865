//! The compiler behind hedgerow's `model!` macro: parse, check, emit.

mod check;
mod diagnostic;
mod emit;
mod function;
#[cfg(test)]
mod fuzz;
mod parse;
mod syntax;
mod tokens;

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
