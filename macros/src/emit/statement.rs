//! The code and the outline item of each statement.

use hedgerow_syntax::tree::{Binder, Constraint, Range, Rust, Statement, StatementKind};
use hedgerow_syntax::words::name_of;
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::outline::{clauses, optional};
use super::{Emitter, borrowed, handle, variant};

impl Emitter<'_> {
    /// The code of the statements, and their list in the outline.
    pub fn block(&mut self, statements: &[Statement]) -> (TokenStream, TokenStream) {
        let (mut code, mut body) = (TokenStream::new(), Vec::new());
        for statement in statements {
            if !statement.faulty {
                let item = self.items.len();
                self.items.push(TokenStream::new());
                let (own, form) = self.statement(statement, item);
                let (text, line) = (&statement.text, quote_spanned!(statement.anchor=> ::core::line!()));
                self.items[item] = quote!(Item { text: #text, line: #line, form: #form });
                code.extend(own);
                body.push(item);
            } else if let StatementKind::RustLet { pattern: Rust { tokens: pattern, .. }, .. } = &statement.kind {
                let poison = self.diagnostics.poison();
                code.extend(quote!(let #pattern = #poison;));
            }
        }
        (code, quote!(&[#(#body),*]))
    }

    fn statement(&mut self, statement: &Statement, item: usize) -> (TokenStream, TokenStream) {
        let machine = self.machine.clone();
        let begin = quote!(#machine.begin(#item));
        match &statement.kind {
            StatementKind::Var(declaration) | StatementKind::Exists(declaration) => {
                let (locals, code) = (self.key_locals(declaration), self.declare(declaration));
                let outline = self.outline_declaration(declaration);
                let form = if matches!(statement.kind, StatementKind::Var(_)) { quote!(Var) } else { quote!(Exists) };
                (quote!(#begin; #locals #code), quote!(Form::#form(#outline)))
            }
            StatementKind::Set { is_distributed, name, blocks, body } => {
                let locals: TokenStream = blocks.iter().map(|block| self.key_locals(block)).collect();
                let declare: TokenStream = blocks.iter().map(|block| self.declare(block)).collect();
                let ((code, body), outlines) =
                    (self.block(body), blocks.iter().map(|block| self.outline_declaration(block)));
                let (slot, inner, name) =
                    (name.symbol, blocks.iter().map(|block| block.name.symbol), name_of(&name.ident));
                let (keyword, close) = if *is_distributed {
                    ("ambiguity", quote!(#begin; #machine.close_ambiguity(#slot);))
                } else {
                    ("set", quote!())
                };
                (
                    quote!(#begin; #locals #machine.open_set(); #declare { #code } #machine.close_set(#slot, &[#(#inner),*]); #close),
                    quote!(Form::Set { keyword: #keyword, name: #name, blocks: &[#(#outlines),*], body: #body }),
                )
            }
            StatementKind::Forall { binders, body } => {
                let (code, body) = self.block(body);
                let enter = binders.iter().map(|binder| self.enter(binder));
                let leave = binders.iter().map(|_| quote!(#machine.leave();));
                let binders = binders.iter().map(|binder| self.outline_binder(binder));
                (
                    quote!(#begin; #(#enter)* { #code } #(#leave)*),
                    quote!(Form::Forall { binders: &[#(#binders),*], body: #body }),
                )
            }
            StatementKind::Objective { maximize, value } => {
                let (code, node) = (self.push(value), self.node(value));
                (
                    quote!(if #begin { #code #machine.objective(#maximize); }),
                    quote!(Form::Objective { maximize: #maximize, value: #node }),
                )
            }
            StatementKind::Constraint(constraint) => self.constraint(constraint, item),
            StatementKind::For { clauses: heads, body } => {
                let (code, body) = self.block(body);
                let (loops, heads) = (self.loops(heads, quote!({ #code })), clauses(heads));
                (quote!(if #begin { #loops }), quote!(Form::For { clauses: #heads, body: #body }))
            }
            StatementKind::If(branches) => {
                let (mut code, mut outlines) = (Vec::new(), Vec::new());
                for (condition, body) in branches {
                    let (inner, body) = self.block(body);
                    let head = condition.iter().map(|condition| &condition.tokens);
                    code.push(quote!(#(if #head)* { #inner }));
                    let text = optional(condition.as_ref().map(|condition| &condition.text));
                    outlines.push(quote!((#text, #body)));
                }
                (quote!(if #begin { #(#code)else* }), quote!(Form::If(&[#(#outlines),*])))
            }
            StatementKind::Let { name, value } => {
                let (code, node, slot, name) = (self.push(value), self.node(value), name.symbol, name_of(&name.ident));
                let local = handle(slot);
                let field = self.symbols[slot].is_field.then(|| quote!(#local = #machine.quantity(#slot, #name);));
                (
                    quote!(if #begin { #code #machine.store(#slot); } #field),
                    quote!(Form::Let { name: #name, value: #node }),
                )
            }
            StatementKind::RustLet { pattern, annotation, value } => {
                let annotation = annotation.iter().map(|annotation| &annotation.tokens);
                let (Rust { tokens: pattern, text: name, .. }, Rust { tokens: value, text, .. }) = (pattern, value);
                (
                    quote!(let #pattern #(: #annotation)* = #value;),
                    quote!(Form::RustLet { pattern: #name, value: #text }),
                )
            }
            StatementKind::Broken(_) => unreachable!("a broken statement is faulty"),
        }
    }

    fn enter(&self, binder: &Binder) -> TokenStream {
        let machine = &self.machine;
        let (slots, names) =
            (binder.names.iter().map(|name| name.symbol), binder.names.iter().map(|name| name_of(&name.ident)));
        let (blocks, text) = (quote!(&[#((#slots, #names)),*]), &binder.text);
        let mut code = match &binder.range {
            Range::Declared(set) => quote!(#machine.enter(#blocks, #set, #text);),
            Range::Rust(set) => {
                let (set, enter) =
                    (borrowed(set), if binder.is_distributed { quote!(enter_ambiguity) } else { quote!(enter_set) });
                quote!(#machine.#enter(#blocks, #set, #text);)
            }
            Range::Interval(lower, upper) => {
                let (lower, upper) = (self.push(lower), self.push(upper));
                quote!(#lower #upper #machine.enter_interval(#blocks, #text);)
            }
        };
        for slot in binder.names.iter().map(|name| name.symbol).filter(|&slot| self.symbols[slot].is_field) {
            let field = handle(slot);
            code.extend(quote!(#field = #machine.parameter(#slot);));
        }
        code
    }

    fn constraint(&self, constraint: &Constraint, item: usize) -> (TokenStream, TokenStream) {
        let Self { machine, support, .. } = self;
        let Constraint { label, first, rest, clauses: heads } = constraint;
        let relations: Vec<_> = rest.iter().map(|(comparison, _)| variant(comparison)).collect();
        let (left, sides) = (self.push(first), rest.iter().map(|(_, side)| self.push(side)));
        let chained = (1..=rest.len()).map(|link| link < rest.len());
        let loops =
            self.loops(heads, quote!(#left #(#sides #machine.compare(#support::Relation::#relations, #chained);)*));
        let (mut begin, mut field) = (quote!(#machine.begin(#item)), None);
        if let Some(label) = label {
            let (slot, name, local) = (label.symbol, name_of(&label.ident), handle(label.symbol));
            begin = quote!(#machine.begin_labelled(#item, #slot, #name));
            field = self.symbols[slot].is_field.then(|| quote!(#local = #machine.label(#slot);));
        }
        let label = optional(label.as_ref().map(|label| name_of(&label.ident)));
        let (first, sides, heads) = (self.node(first), rest.iter().map(|(_, side)| self.node(side)), clauses(heads));
        (
            quote!(if #begin { #loops } #field),
            quote!(Form::Constraint { label: #label, first: #first, rest: &[#((Relation::#relations, #sides)),*], clauses: #heads }),
        )
    }
}
