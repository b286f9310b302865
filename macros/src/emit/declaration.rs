//! Code that declares a variable or a set's coordinates.

use hedgerow_syntax::check::Role;
use hedgerow_syntax::tree::{Declaration, Rust};
use hedgerow_syntax::words::name_of;
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::{Emitter, handle, keys, local, parenthesized, upon, variant};

impl Emitter<'_> {
    /// The locals that hold a declaration's keys, which must outlive the block that fills them.
    pub fn key_locals(&self, declaration: &Declaration) -> TokenStream {
        let (support, id) = (&self.support, declaration.name.symbol);
        let locals = (0..self.symbols[id].keys.map_or(0, |(_, count)| count)).map(|axis| keys(id, axis));
        quote!(#(let mut #locals = <#support::Keys<_> as ::core::default::Default>::default();)*)
    }

    pub fn declare(&self, declaration: &Declaration) -> TokenStream {
        let Self { machine, support, .. } = self;
        let (id, domain) = (declaration.name.symbol, variant(declaration.domain));
        let (symbol, list) = (&self.symbols[id], local("list"));
        let (name, kind) = (name_of(&symbol.ident), variant(symbol.role));
        let head = quote!(#id, #name, #support::Kind::#kind, #support::Domain::#domain);
        let (whole, each) = (self.attributes(declaration, false), self.attributes(declaration, true));
        let each = (!each.is_empty()).then(|| quote!(#machine.next_element(); #each));

        let (code, shape) = if symbol.keys.is_some() {
            let collect = self.collect_keys(declaration);
            let each = each.map(|body| self.each_key(declaration, body));
            let code = quote! {
                let mut #list = ::std::vec::Vec::new();
                #collect
                #machine.declare_keyed(#head);
                #whole
                #each
            };
            (code, quote!(#machine.keyed(#list)))
        } else {
            let sizes = self.picks(declaration.axes.iter().map(|axis| &axis.items));
            let each = each.map(|body| {
                declaration.axes.iter().enumerate().rev().fold(body, |body, (position, axis)| {
                    self.each(axis.pattern.as_ref(), quote!(#machine.positions(#position)), true, body)
                })
            });
            let shape = local(["scalar", "vector", "matrix"][declaration.axes.len()]);
            let symmetric = declaration.symmetric.map(|_| quote!(#machine.symmetric(#id);));
            (quote!(#machine.declare(#head, #sizes); #symmetric #whole #each), quote!(#machine.#shape(#id)))
        };
        let (field, method) = (handle(id), local(if symbol.role == Role::Decision { "var" } else { "recourse" }));
        let field = symbol.is_field.then(|| quote!(#field = #machine.#method(#id, #shape);));
        // An index is named for the bounds and the view, which need not use it.
        quote!(#[allow(unused_variables)] { #code #field })
    }

    /// The bounds and the view that do, or do not, depend on the indices.
    fn attributes(&self, declaration: &Declaration, each: bool) -> TokenStream {
        let Self { machine, support, .. } = self;
        let mut code = TokenStream::new();
        if let Some(view) = declaration.view.as_ref().filter(|view| view.iter().any(|item| item.each) == each) {
            let (count, items) = (view.len(), view.iter().map(|item| self.push(&item.value)));
            code.extend(quote!(#(#items)* #machine.see(#count);));
        }
        for (bound, side) in [(&declaration.lower, quote!(Lower)), (&declaration.upper, quote!(Upper))] {
            if let Some(bound) = bound.as_ref().filter(|bound| bound.each == each) {
                let value = self.push(&bound.value);
                code.extend(quote!(#value #machine.bound(#support::Side::#side);));
            }
        }
        code
    }

    fn collect_keys(&self, declaration: &Declaration) -> TokenStream {
        let (machine, list, axes) = (&self.machine, local("list"), &declaration.axes);
        let held: Vec<_> = (0..axes.len()).map(|axis| local(&format!("key_{axis}"))).collect();
        let added = axes.iter().zip(&held).enumerate().map(|(position, (axis, key))| {
            let keys = keys(declaration.name.symbol, position);
            quote_spanned!(upon(&axis.items)=> #keys.add(&#key))
        });
        let mut body = quote! {
            #machine.key(&[#(#added),*]);
            #list.push((#(::core::clone::Clone::clone(&#held)),*));
        };
        if let Some(Rust { tokens: filter, .. }) = &declaration.filter {
            body = quote!(if #filter { #body });
        }
        let loops = axes.iter().zip(&held).rev().fold(body, |body, (axis, key)| {
            let (items, pattern) = (parenthesized(&axis.items), axis.pattern.iter().map(|pattern| &pattern.tokens));
            let items = if axis.counted { quote!(0..#items) } else { items };
            quote_spanned! {upon(&axis.items)=>
                for #key in #machine.keys(#items) {
                    if #machine.failed() {
                        break;
                    }
                    #(let #pattern = ::core::clone::Clone::clone(&#key);)*
                    #body
                }
            }
        });
        let is_plain = declaration.filter.is_none() && axes.iter().all(|axis| axis.counted && axis.pattern.is_none());
        let sizes = is_plain.then(|| self.picks(axes.iter().map(|axis| &axis.items))).into_iter();
        quote!(#(#machine.foresee(#sizes);)* #loops)
    }

    fn each_key(&self, declaration: &Declaration, body: TokenStream) -> TokenStream {
        let (list, axes) = (local("list"), &declaration.axes);
        let patterns =
            axes.iter().map(|axis| axis.pattern.as_ref().map_or(quote!(_), |pattern| pattern.tokens.clone()));
        let texts: Vec<&str> =
            axes.iter().map(|axis| axis.pattern.as_ref().map_or("_", |pattern| &pattern.text)).collect();
        let (tokens, text) = match texts[..] {
            [text] => (quote!(#(#patterns)*), text.into()),
            _ => (quote!((#(#patterns),*)), format!("({})", texts.join(", "))),
        };
        let pattern = Rust { tokens, text, ..axes[0].items.clone() };
        self.each(Some(&pattern), quote!(#list.iter().cloned()), false, body)
    }
}
