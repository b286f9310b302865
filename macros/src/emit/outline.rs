//! The tree as the constants of the runtime's `Outline`.

use hedgerow_syntax::tree::{Binder, Clause, Declaration, Expression, Range};
use hedgerow_syntax::words::{self, name_of};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::{Emitter, variant};

pub fn optional(value: Option<impl quote::ToTokens>) -> TokenStream {
    value.map_or(quote!(::core::option::Option::None), |value| quote!(::core::option::Option::Some(#value)))
}

pub fn clauses(clauses: &[Clause]) -> Literal {
    Literal::string(&words::clauses(clauses))
}

impl Emitter<'_> {
    pub fn node(&self, expression: &Expression) -> Literal {
        Literal::string(&words::node(expression, self.symbols))
    }

    pub fn outline_declaration(&self, declaration: &Declaration) -> TokenStream {
        let (name, domain) = (name_of(&declaration.name.ident), variant(declaration.domain));
        let axes = declaration.axes.iter().map(|axis| {
            let pattern = optional(axis.pattern.as_ref().map(|pattern| &pattern.text));
            let (items, counted) = (&axis.items.text, axis.counted);
            quote!(Axis { pattern: #pattern, items: #items, counted: #counted })
        });
        let filter = optional(declaration.filter.as_ref().map(|filter| &filter.text));
        let view = optional(declaration.view.as_ref().map(|view| {
            let items = view.iter().map(|item| self.node(&item.value));
            quote!(&[#(#items),*])
        }));
        let [lower, upper] = [&declaration.lower, &declaration.upper]
            .map(|bound| optional(bound.as_ref().map(|bound| self.node(&bound.value))));
        let symmetric = declaration.symmetric.is_some();
        quote!(Declaration {
            name: #name, axes: &[#(#axes),*], filter: #filter, view: #view, domain: Domain::#domain,
            symmetric: #symmetric, lower: #lower, upper: #upper,
        })
    }

    pub fn outline_binder(&self, binder: &Binder) -> TokenStream {
        let (names, text) = (binder.names.iter().map(|name| name_of(&name.ident)), &binder.text);
        let name = quote!(&[#(#names),*]);
        let kind = if binder.is_distributed { quote!(Law) } else { quote!(Set) };
        let Range::Interval(lower, upper) = &binder.range else { return quote!((#name, Extent::#kind(#text))) };
        let (lower, upper) = (self.node(lower), self.node(upper));
        quote!((#name, Extent::Interval(#lower, #upper)))
    }
}
