//! From the checked tree to Rust: a static outline, and plain loops that drive the runtime's machine.

mod declaration;
mod expression;
mod outline;
mod statement;

use hedgerow_syntax::check::{Role, Symbol};
use hedgerow_syntax::diagnostic::Diagnostics;
use hedgerow_syntax::tree::{Rust, Statement, SymbolId};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};

/// A local that the user's code cannot see.
fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

/// The local that holds a field's handle.
fn handle(symbol: SymbolId) -> Ident {
    local(&format!("handle_{symbol}"))
}

/// The local that holds the keys of one index.
fn keys(symbol: SymbolId, axis: usize) -> Ident {
    local(&format!("keys_{symbol}_{axis}"))
}

/// A span of ours that lies on the user's tokens: type errors point there, and lints know that it is generated.
fn upon(rust: &Rust) -> Span {
    Span::mixed_site().located_at(rust.place.first)
}

fn parenthesized(rust: &Rust) -> TokenStream {
    let tokens = &rust.tokens;
    quote_spanned!(upon(rust)=> (#tokens))
}

fn borrowed(rust: &Rust) -> TokenStream {
    let value = parenthesized(rust);
    quote_spanned!(upon(rust)=> &#value)
}

/// The enum variant of the same name.
fn variant(value: impl std::fmt::Debug) -> Ident {
    format_ident!("{}", format!("{value:?}"))
}

struct Emitter<'a> {
    symbols: &'a [Symbol],
    diagnostics: &'a Diagnostics,
    machine: Ident,
    /// The alias of the runtime's support module.
    support: Ident,
    /// The outline's items so far.
    items: Vec<TokenStream>,
}

pub fn model(
    runtime: &TokenStream,
    statements: &[Statement],
    symbols: &[Symbol],
    diagnostics: &Diagnostics,
) -> TokenStream {
    let (machine, support) = (local("machine"), format_ident!("__hedgerow"));
    let mut emitter =
        Emitter { symbols, diagnostics, machine: machine.clone(), support: support.clone(), items: Vec::new() };
    let (code, body) = emitter.block(statements);
    let (items, errors) = (&emitter.items, diagnostics.to_tokens());
    let fields: Vec<(SymbolId, &Symbol)> = symbols.iter().enumerate().filter(|(_, symbol)| symbol.is_field).collect();
    let handles = fields.iter().filter(|(_, symbol)| !symbol.faulty).map(|(id, _)| handle(*id));
    let value = emitter.value(runtime, &fields);
    quote! {{
        #errors
        use #runtime::__support as #support;
        #[allow(unused_imports)]
        use #runtime::__support::dispatch::*;
        let mut #machine = {
            #[allow(unused_imports)]
            use #support::{Axis, Declaration, Domain, Extent, Form, Item, Relation};
            static OUTLINE: #support::Outline = #support::Outline { file: ::core::file!(), items: &[#(#items),*], body: #body };
            #support::Machine::new(&OUTLINE)
        };
        #(let #handles;)*
        #code
        #value
    }}
}

impl Emitter<'_> {
    /// The struct with one field for each handle. A field whose type depends on the user's keys is generic.
    fn value(&self, runtime: &TokenStream, fields: &[(SymbolId, &Symbol)]) -> TokenStream {
        let (machine, model, error) = (&self.machine, local("model"), local("error"));
        let mut generics = Vec::new();
        let mut types = Vec::new();
        for (id, symbol) in fields {
            let generic = format_ident!("T{id}");
            let shape = match (symbol.keys, symbol.facts.rank) {
                (Some(_), _) => quote!(#runtime::Keyed<#generic>),
                (_, Some(0)) => quote!(#runtime::Scalar),
                (_, Some(1)) => quote!(#runtime::Vector),
                _ => quote!(#runtime::Matrix),
            };
            types.push(match symbol.role {
                _ if symbol.faulty => quote!(#generic),
                Role::Decision => quote!(#runtime::Var<#shape>),
                Role::Recourse => quote!(#runtime::Recourse<#shape>),
                Role::Parameter => quote!(#runtime::Parameter),
                Role::Let => quote!(#runtime::Quantity),
                _ => quote!(#runtime::Label),
            });
            generics.extend(
                (symbol.faulty || (symbol.keys.is_some() && symbol.role != Role::Parameter)).then_some(generic),
            );
        }
        let names: Vec<&Ident> = fields.iter().map(|(_, symbol)| &symbol.ident).collect();
        let values = fields.iter().map(|(id, symbol)| match symbol.faulty {
            true => self.diagnostics.poison(),
            false => TokenTree::from(handle(*id)).into(),
        });
        let generics = quote!(<#(#generics),*>);
        quote! {{
            #[derive(::core::clone::Clone)]
            #[allow(dead_code, non_snake_case)]
            struct Stated #generics { #(#names: #types,)* __model: #runtime::Model }

            impl #generics Stated #generics {
                /// Drops the handles.
                #[allow(dead_code)]
                fn into_model(self) -> #runtime::Model { self.__model }
            }

            impl #generics ::core::ops::Deref for Stated #generics {
                type Target = #runtime::Model;
                fn deref(&self) -> &#runtime::Model { &self.__model }
            }

            impl #generics ::core::convert::AsRef<#runtime::Model> for Stated #generics {
                fn as_ref(&self) -> &#runtime::Model { &self.__model }
            }

            impl #generics ::core::fmt::Display for Stated #generics {
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    ::core::fmt::Display::fmt(&self.__model, f)
                }
            }

            impl #generics ::core::fmt::Debug for Stated #generics {
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    ::core::fmt::Debug::fmt(&self.__model, f)
                }
            }

            match #machine.finish() {
                ::core::result::Result::Ok(#model) => {
                    ::core::result::Result::Ok(Stated { #(#names: #values,)* __model: #model })
                }
                ::core::result::Result::Err(#error) => ::core::result::Result::Err(#error),
            }
        }}
    }
}
