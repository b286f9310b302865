//! Code that leaves an expression's value on the machine's stack.

use hedgerow_syntax::function::Function;
use hedgerow_syntax::tokens;
use hedgerow_syntax::tree::{Clause, Expression, Kind, Operator, Rust, Subscript, SymbolId};
use hedgerow_syntax::words::name_of;
use proc_macro2::{Ident, Literal, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};

use super::outline::optional;
use super::{Emitter, borrowed, keys, local, parenthesized, upon};

impl Emitter<'_> {
    pub fn push(&self, expression: &Expression) -> TokenStream {
        let Self { machine, support, .. } = self;
        let all = |items: &[Expression]| items.iter().map(|item| self.push(item)).collect::<TokenStream>();
        match &expression.kind {
            Kind::Number(value) => {
                let value = number(*value);
                quote!(#machine.number(#value);)
            }
            Kind::Name(_) | Kind::Either(..) => {
                unreachable!("the checker resolves every name of a statement that it passes")
            }
            Kind::Symbol(id) => quote!(#machine.symbol(#id);),
            Kind::Rust(rust) => self.data(borrowed(rust), &rust.text, &[], rust),
            Kind::Index(base, subscripts) => self.index(base, subscripts),
            Kind::Negate(inner) => {
                let inner = self.push(inner);
                quote!(#inner #machine.negate();)
            }
            Kind::Chain(first, rest) => self.chain(first, rest),
            Kind::Power(base, exponent) => {
                let (base, exponent) = (self.push(base), self.push(exponent));
                quote!(#base #exponent #machine.power();)
            }
            Kind::Call(function, arguments) => {
                let (function, count, arguments) = (call(function), arguments.len(), all(arguments));
                quote!(#arguments #machine.call(#support::#function, #count);)
            }
            Kind::At(value, settings) => {
                let (value, count) = (self.push(value), settings.len());
                let settings =
                    settings.iter().flat_map(|(parameter, setting)| [self.push(parameter), self.push(setting)]);
                quote!(#value #(#settings)* #machine.at(#count);)
            }
            Kind::List(items) => {
                let items = all(items);
                quote!(#machine.mark(); #items #machine.gather(::core::option::Option::None);)
            }
            Kind::Gather(Some(function), item, clauses) if function.name == "sum" => {
                let loops = self.loops(clauses, self.operate(&Operator::Add, item));
                quote!(#machine.number(0.0); #loops)
            }
            Kind::Gather(function, item, clauses) => {
                let function = optional(function.map(call).map(|function| quote!(#support::#function)));
                let loops = self.loops(clauses, self.push(item));
                quote!(#machine.mark(); #loops #machine.gather(#function);)
            }
        }
    }

    fn chain(&self, first: &Expression, rest: &[(Operator, Expression)]) -> TokenStream {
        let rest = rest.iter().map(|(operator, operand)| self.operate(operator, operand));
        [self.push(first)].into_iter().chain(rest).collect()
    }

    /// Applies the operator to the top of the stack and `operand`.
    fn operate(&self, operator: &Operator, operand: &Expression) -> TokenStream {
        let machine = &self.machine;
        // Compile time goes by the number of calls, and most terms are products.
        if let (Operator::Add, Kind::Chain(first, rest)) = (operator, &operand.kind)
            && let Some(((Operator::Multiply, last), between)) = rest.split_last()
        {
            let (left, right) = (self.chain(first, between), self.push(last));
            return quote!(#left #right #machine.plus_product(););
        }
        let method = match operator {
            Operator::Add => quote!(plus),
            Operator::Subtract => quote!(minus),
            Operator::Multiply => quote!(times),
            Operator::Divide => quote!(over),
        };
        let operand = self.push(operand);
        quote!(#operand #machine.#method();)
    }

    fn index(&self, base: &Expression, subscripts: &[Subscript]) -> TokenStream {
        let Self { machine, support, .. } = self;
        let (name, code) = match &base.kind {
            Kind::Rust(rust) => {
                let steps: Vec<&[Rust]> = subscripts.iter().map(|subscript| &subscript.indices[..]).collect();
                (rust.text.clone(), self.data(borrowed(rust), &rust.text, &steps, rust))
            }
            Kind::Symbol(id) => {
                let (first, rest) = (self.element(*id, &subscripts[0]), self.select(&subscripts[1..]));
                (name_of(&self.symbols[*id].ident), quote!(#first #rest))
            }
            _ => ("the value".into(), [self.push(base), self.select(subscripts)].into_iter().collect()),
        };
        let lags = subscripts.iter().flat_map(|subscript| &subscript.indices).flat_map(lags);
        lags.fold(code, |code, (index, lag)| {
            quote!(if #machine.found((&#support::Probe(&#index)).hedgerow_lag(#lag), #name).is_some() { #code })
        })
    }

    pub fn picks<'a>(&self, indices: impl IntoIterator<Item = &'a Rust>) -> TokenStream {
        let picks = indices.into_iter().map(|index| {
            let (support, value) = (Ident::new(&self.support.to_string(), upon(index)), position(index));
            quote_spanned!(upon(index)=> #support::Position::pick(#value))
        });
        quote!(&[#(#picks),*])
    }

    fn select(&self, subscripts: &[Subscript]) -> TokenStream {
        let (machine, picks) = (&self.machine, subscripts.iter().map(|subscript| self.picks(&subscript.indices)));
        quote!(#(#machine.select(#picks, "the value");)*)
    }

    fn element(&self, id: SymbolId, subscript: &Subscript) -> TokenStream {
        let (machine, name) = (&self.machine, name_of(&self.symbols[id].ident));
        let Some((owner, count)) = self.symbols[id].keys else {
            let (method, indices) =
                (format_ident!("pick{}", subscript.indices.len().min(2)), subscript.indices.iter().map(position));
            return quote!(#machine.#method(#id, #(#indices),*, #name););
        };
        let choices = subscript.indices.iter().enumerate().map(|(axis, index)| {
            let (keys, key, range) = (keys(owner, axis), borrowed(index), &index.tokens);
            match index.is_range {
                true if index.text == ".." => quote!(#keys.all()),
                true => quote_spanned!(upon(index)=> #keys.between(#range)),
                false => quote_spanned!(upon(index)=> #keys.one(#key)),
            }
        });
        let rest = (subscript.indices.len()..count).map(|axis| keys(owner, axis)).map(|keys| quote!(#keys.all()));
        let (choices, is_short) = (choices.chain(rest), subscript.indices.len() < count);
        let unfold = is_short.then(|| quote!(#machine.unfold();));
        quote!(#machine.choose(#id, &[#(#choices),*], #name); #unfold)
    }

    /// Pushes what the reference `value` holds at the indices of `steps`, checking each step.
    fn data(&self, value: TokenStream, name: &str, steps: &[&[Rust]], base: &Rust) -> TokenStream {
        let Self { machine, support, .. } = self;
        let Some((&indices, later)) = steps.split_first() else {
            return quote_spanned!(upon(base)=> #machine.data(#value, #name););
        };
        // The positions before a range go one at a time, so that `a[i, ..]` is `a[i][..]` and `a` may be ragged.
        let (indices, later) = match indices.iter().position(|index| index.is_range) {
            Some(1..) => (&indices[..1], [&[&indices[1..]], later].concat()),
            _ => (indices, later.to_vec()),
        };
        let step = if indices[0].is_range {
            let picks = self.picks(indices);
            quote_spanned!(upon(base)=> #support::Part::new(#value, #picks))
        } else {
            let method =
                Ident::new(["hedgerow_at", "hedgerow_at2", "hedgerow_at3"][indices.len() - 1], upon(&indices[0]));
            let indices = indices.iter().map(borrowed);
            quote_spanned!(upon(base)=> #support::Probe(#value).hedgerow_view().#method(#(#indices),*))
        };
        let texts: Vec<&str> = indices.iter().map(|index| index.text.as_str()).collect();
        let (part, whole) = (Ident::new("part", upon(base)), name);
        let name = format!("{whole}[{}]", texts.join(", "));
        if later.is_empty() {
            return quote_spanned!(upon(base)=> #machine.part(#step, #whole, #name););
        }
        let inner = self.data(quote_spanned!(upon(base)=> &#part), &name, &later, base);
        quote!(if let ::core::option::Option::Some(#part) = #machine.found(#step, #whole) { #inner })
    }

    /// Runs `body` for each item. After an error each loop adds its item to the message and stops.
    pub fn loops(&self, clauses: &[Clause], body: TokenStream) -> TokenStream {
        clauses.iter().rev().fold(body, |body, clause| match clause {
            Clause::For { pattern, items } => self.each(Some(pattern), parenthesized(items), items.is_range, body),
            Clause::If(condition) => {
                let condition = &condition.tokens;
                quote!(if #condition { #body })
            }
        })
    }

    /// The items of a range are `Copy`, which spares the user's build a dispatch and two calls.
    pub fn each(&self, pattern: Option<&Rust>, items: TokenStream, is_range: bool, body: TokenStream) -> TokenStream {
        let Self { machine, support, .. } = self;
        let (item, copy, walk) = (local("item"), local("copy"), local("walk"));
        let (text, pattern) = pattern.map_or(("_", quote!(_)), |pattern| (&pattern.text, pattern.tokens.clone()));
        if is_range {
            return quote! {{
                let mut #walk = #support::Walk(#items, ::core::option::Option::None);
                while let ::core::option::Option::Some(#item) = #machine.advance(&mut #walk, #text) {
                    let #pattern = #item;
                    #body
                }
            }};
        }
        quote! {
            for #item in #items {
                let #copy = (&#support::Remember(&#item)).hedgerow_remember();
                let #pattern = #item;
                #body
                if #machine.stops(#text, #copy) {
                    break;
                }
            }
        }
    }
}

fn call(function: &Function) -> TokenStream {
    let name = format_ident!(
        "{}",
        function.name.split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect::<String>()
    );
    quote!(Call::#name)
}

/// Clippy would take `3.14` for a poor `PI`, so any but a round number is written by its bits.
fn number(value: f64) -> TokenStream {
    if (4.0 * value).fract() == 0.0 && value < 1e15 {
        return quote!(#value);
    }
    let bits = Literal::u64_suffixed(value.to_bits());
    quote!(::core::primitive::f64::from_bits(#bits))
}

/// A literal gets a type, since rustc looks at every integer of unknown type again after each expression.
fn position(index: &Rust) -> TokenStream {
    index.text.parse::<usize>().map_or_else(|_| borrowed(index), |at| quote!(&#at))
}

/// Each `name - number` that is a whole index, or a whole end of its range.
fn lags(index: &Rust) -> Vec<(Ident, i128)> {
    let list = tokens::list(index.tokens.clone());
    let ends = match tokens::find_range(&list) {
        Some(at) => [&list[..at], &list[at + 2 + usize::from(tokens::starts_with(&list[at..], "..="))..]],
        None => [&list[..], &[]],
    };
    let lag = |end: &[TokenTree]| match end {
        [TokenTree::Ident(name), minus, TokenTree::Literal(lag)] if tokens::is_punct(minus, '-') => {
            Some((name.clone(), lag.to_string().parse().ok()?))
        }
        _ => None,
    };
    ends.into_iter().filter_map(lag).collect()
}
