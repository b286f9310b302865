//! The tree as the constants of the runtime's `Outline`.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::{Emitter, name_of, variant};
use crate::function::Function;
use crate::syntax::{Binder, Clause, Declaration, Expression, Kind, Range};

pub fn optional(value: Option<impl quote::ToTokens>) -> TokenStream {
    value.map_or(quote!(::core::option::Option::None), |value| quote!(::core::option::Option::Some(#value)))
}

pub fn call(function: &Function) -> TokenStream {
    let name = format_ident!("{}", function.variant);
    quote!(Call::#name)
}

/// Clippy would take `3.14` for a poor `PI`, so any but a round number is written by its bits.
pub fn number(value: f64) -> TokenStream {
    if (4.0 * value).fract() == 0.0 && value < 1e15 {
        return quote!(#value);
    }
    let bits = Literal::u64_suffixed(value.to_bits());
    quote!(::core::primitive::f64::from_bits(#bits))
}

pub fn clauses(clauses: &[Clause]) -> TokenStream {
    let clauses = clauses.iter().map(|clause| match clause {
        Clause::For { pattern, items } => {
            let (pattern, items) = (&pattern.text, &items.text);
            quote!(Clause::For { pattern: #pattern, items: #items })
        }
        Clause::If(condition) => {
            let condition = &condition.text;
            quote!(Clause::If(#condition))
        }
    });
    quote!(&[#(#clauses),*])
}

impl Emitter<'_> {
    pub fn node(&self, expression: &Expression) -> TokenStream {
        let nodes = |items: &[Expression]| items.iter().map(|item| self.node(item)).collect::<Vec<_>>();
        match &expression.kind {
            Kind::Number(value) => {
                let value = number(*value);
                quote!(Node::Number(#value))
            }
            Kind::Name(ident) => {
                let name = name_of(ident);
                quote!(Node::Data(#name))
            }
            Kind::Symbol(id) => {
                let name = name_of(&self.symbols[*id].ident);
                quote!(Node::Symbol(#name))
            }
            Kind::Rust(rust) => {
                let text = &rust.text;
                quote!(Node::Data(#text))
            }
            Kind::Index(base, subscripts) => {
                let base = self.node(base);
                let subscripts = subscripts.iter().map(|subscript| {
                    let indices = subscript.indices.iter().map(|index| &index.text);
                    quote!(&[#(#indices),*])
                });
                quote!(Node::Index(&#base, &[#(#subscripts),*]))
            }
            Kind::Negate(inner) => {
                let inner = self.node(inner);
                quote!(Node::Negate(&#inner))
            }
            Kind::Chain(first, rest) => {
                let first = self.node(first);
                let operators = rest.iter().map(|(operator, _)| variant(operator));
                let operands = rest.iter().map(|(_, operand)| self.node(operand));
                quote!(Node::Chain(&#first, &[#((Operator::#operators, #operands)),*]))
            }
            Kind::Power(base, exponent) => {
                let (base, exponent) = (self.node(base), self.node(exponent));
                quote!(Node::Power(&#base, &#exponent))
            }
            Kind::Call(function, arguments) => {
                let (function, arguments) = (call(function), nodes(arguments));
                quote!(Node::Call(#function, &[#(#arguments),*]))
            }
            Kind::List(items) => {
                let items = nodes(items);
                quote!(Node::List(&[#(#items),*]))
            }
            Kind::Gather(function, item, heads) => {
                let (function, item, heads) = (optional(function.map(call)), self.node(item), clauses(heads));
                quote!(Node::Gather(#function, &#item, #heads))
            }
        }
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
        quote!(Declaration {
            name: #name, axes: &[#(#axes),*], filter: #filter, view: #view, domain: Domain::#domain,
            lower: #lower, upper: #upper,
        })
    }

    pub fn outline_binder(&self, binder: &Binder) -> TokenStream {
        let (name, text) = (name_of(&binder.name.ident), &binder.text);
        let Range::Interval(lower, upper) = &binder.range else { return quote!((#name, Extent::Set(#text))) };
        let (lower, upper) = (self.node(lower), self.node(upper));
        quote!((#name, Extent::Interval(#lower, #upper)))
    }
}
