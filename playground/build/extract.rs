//! Finds each `model!` in a program, with the lines that give it its data.
//!
//! A variable of a `for` loop takes the loop's middle value, and a parameter of a function or closure takes the argument of the
//! first call. A model is left out if its data needs another model or one of the program's functions.

use std::collections::HashSet;
use std::ops::Range;

use hedgerow_syntax::check::{self, Role, mentions};
use hedgerow_syntax::diagnostic::Diagnostics;
use hedgerow_syntax::{parse, tokens};
use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Block, Expr, ExprCall, ExprClosure, ExprForLoop, FnArg, Item, ItemConst, ItemFn, Local, Macro, Pat};

pub struct Found {
    /// Lines of Rust.
    pub data: String,
    pub statements: String,
    /// The program from here to its next model.
    pub afterwards: String,
}

impl Found {
    /// As the interpreter takes it. A bare `let` at the start would be read as data.
    pub fn source(&self) -> String {
        let first = self.statements.lines().find(|line| !line.starts_with("//")).unwrap_or_default();
        let model = match first.starts_with("let ") {
            true => format!("model! {{\n    {}\n}}", self.statements.replace('\n', "\n    ")),
            false => self.statements.clone(),
        };
        format!("{}\n{model}\n", self.data).trim_start().into()
    }
}

/// A line that gives names their values.
struct Binding {
    names: Vec<String>,
    uses: Vec<String>,
    /// `None` if it cannot stand alone as data.
    line: Option<String>,
}

#[derive(Clone, Copy)]
enum Callee<'a> {
    Function(&'a ItemFn),
    Closure(&'a ExprClosure),
}

struct Reader<'a> {
    program: &'a str,
    /// Innermost last.
    bindings: Vec<Binding>,
    /// The program's functions and named closures, each until it is first called.
    callees: Vec<(String, Option<Callee<'a>>)>,
    /// With where each starts.
    found: Vec<(usize, Found)>,
}

pub fn models(program: &str) -> Vec<Found> {
    // rustc will say what is wrong with it.
    let Ok(file) = syn::parse_file(program) else { return Vec::new() };
    let mut reader = Reader { program, bindings: Vec::new(), callees: Vec::new(), found: Vec::new() };
    for item in &file.items {
        if let Item::Fn(function) = item {
            reader.callees.push((function.sig.ident.to_string(), Some(Callee::Function(function))));
        }
    }
    for item in &file.items {
        if let Item::Const(constant) = item {
            reader.visit_item_const(constant);
        }
    }
    reader.enter("main", &[]);
    reader.found.sort_by_key(|(start, _)| *start);
    reader.found.into_iter().map(|(_, found)| found).collect()
}

fn names(syntax: &impl ToTokens) -> Vec<String> {
    // `mentions` passes over a name before a colon, and a type gives none.
    let tokens = syntax.to_token_stream().into_iter().take_while(|token| !tokens::is_punct(token, ':')).collect();
    uses(&tokens)
}

fn uses(tokens: &TokenStream) -> Vec<String> {
    mentions::variables(tokens).iter().map(ToString::to_string).collect()
}

fn extent(syntax: &impl ToTokens) -> Range<usize> {
    let spans = Vec::from_iter(syntax.to_token_stream().into_iter().map(|token| token.span().byte_range()));
    spans.first().map_or(0, |first| first.start)..spans.last().map_or(0, |last| last.end)
}

/// Without blank lines at either end, and without the indentation that all lines share.
fn dedent(text: &str) -> String {
    let margins = text.lines().filter(|line| !line.trim().is_empty()).map(|line| line.len() - line.trim_start().len());
    let margin = margins.min().unwrap_or(0);
    Vec::from_iter(text.lines().map(|line| line.get(margin..).unwrap_or_default())).join("\n").trim().into()
}

impl<'a> Reader<'a> {
    fn text(&self, syntax: &impl ToTokens) -> &'a str {
        &self.program[extent(syntax)]
    }

    /// A statement with the comments above it and beside it.
    fn commented(&self, syntax: &impl ToTokens) -> String {
        let Range { start, end } = extent(syntax);
        let mut above = self.program[..start].rsplit('\n');
        let margin = above.next().filter(|before| before.trim().is_empty());
        let comments = above.take_while(|line| margin.is_some() && line.trim_start().starts_with("//"));
        let start = start - margin.map_or(0, str::len) - comments.map(|line| line.len() + 1).sum::<usize>();
        let beside = self.program[end..].lines().next().filter(|rest| rest.trim_start().starts_with("//"));
        dedent(&self.program[start..end + beside.map_or(0, str::len)])
    }

    fn is_data(&self, tokens: TokenStream) -> bool {
        let list = tokens::list(tokens);
        list.iter().enumerate().all(|(at, token)| match (token, list.get(at + 1)) {
            (TokenTree::Group(group), _) => self.is_data(group.stream()),
            (TokenTree::Ident(name), Some(TokenTree::Group(_))) => self.callees.iter().all(|(own, _)| name != own),
            (_, next) => !(tokens::is_word(token, "model") && next.is_some_and(|next| tokens::is_punct(next, '!'))),
        })
    }

    fn bind(&mut self, names: Vec<String>, value: &Expr, line: String) {
        let tokens = value.to_token_stream();
        let is_free = |name: &String| !mentions::binds(&tokens, &quote::format_ident!("{name}"));
        let uses = uses(&tokens).into_iter().filter(is_free).collect();
        self.bindings.push(Binding { names, uses, line: self.is_data(tokens).then_some(line) });
    }

    /// Reads a function or closure at its first call.
    fn enter(&mut self, name: &str, arguments: &[&'a Expr]) {
        let Some(callee) = self.callees.iter_mut().rfind(|(own, _)| own == name).and_then(|pair| pair.1.take()) else {
            return;
        };
        let parameters: Vec<TokenStream> = match callee {
            Callee::Function(function) => function.sig.inputs.iter().map(FnArg::to_token_stream).collect(),
            Callee::Closure(closure) => closure.inputs.iter().map(Pat::to_token_stream).collect(),
        };
        let known = self.bindings.len();
        for (parameter, argument) in parameters.iter().zip(arguments) {
            let (own, given) = (names(parameter), self.text(argument));
            if own != [given.trim_start_matches('&')] {
                self.bind(own, argument, format!("let {} = {given};", self.text(parameter)));
            }
        }
        match callee {
            Callee::Function(function) => self.visit_block(&function.block),
            Callee::Closure(closure) => self.visit_expr(&closure.body),
        }
        self.bindings.truncate(known);
    }

    /// The lines that a model with these statements needs, in their order.
    fn data_for(&self, statements: &TokenStream) -> Option<String> {
        let mut diagnostics = Diagnostics::default();
        let symbols = check::model(&mut parse::model(statements.clone(), &mut diagnostics), &mut diagnostics);
        let is_own = |name: &String| symbols.iter().any(|symbol| symbol.role != Role::Label && symbol.ident == name);
        let mut wanted: HashSet<String> = uses(statements).into_iter().filter(|name| !is_own(name)).collect();
        let mut lines = Vec::new();
        for binding in self.bindings.iter().rev() {
            if binding.names.iter().filter(|name| wanted.remove(*name)).count() > 0 {
                wanted.extend(binding.uses.iter().cloned());
                lines.push(binding.line.clone()? + "\n");
            }
        }
        Some(lines.into_iter().rev().collect())
    }
}

impl<'a> Visit<'a> for Reader<'a> {
    fn visit_block(&mut self, block: &'a Block) {
        let known = self.bindings.len();
        visit::visit_block(self, block);
        self.bindings.truncate(known);
    }

    fn visit_item_const(&mut self, constant: &'a ItemConst) {
        self.bind(
            vec![constant.ident.to_string()],
            &constant.expr,
            self.commented(constant).replace("pub const", "const"),
        );
    }

    fn visit_local(&mut self, local: &'a Local) {
        let Some(given) = &local.init else { return };
        if let Expr::Closure(closure) = &*given.expr {
            return self.callees.push((self.text(&local.pat).into(), Some(Callee::Closure(closure))));
        }
        self.visit_expr(&given.expr);
        self.bind(names(&local.pat), &given.expr, self.commented(local));
        // Later statements change it, and they are no lines of data.
        if let (true, Some(binding)) = (self.text(&local.pat).contains("mut "), self.bindings.last_mut()) {
            binding.line = None;
        }
    }

    fn visit_expr_for_loop(&mut self, each: &'a ExprForLoop) {
        let (pattern, items) = (self.text(&each.pat), self.text(&each.expr));
        match &*each.expr {
            Expr::Array(array) if let Some(middle) = array.elems.get(array.elems.len() / 2) => {
                self.bind(
                    names(&each.pat),
                    middle,
                    format!("let {pattern} = {}; // one of {items}", self.text(middle)).replace('\n', " "),
                );
            }
            _ => {
                let middle = format!("({items}).into_iter().nth(({items}).into_iter().count() / 2).unwrap()");
                self.bind(names(&each.pat), &each.expr, format!("let {pattern} = {middle};"));
            }
        }
        self.visit_block(&each.body);
        self.bindings.pop();
    }

    fn visit_expr_closure(&mut self, closure: &'a ExprClosure) {
        // Its caller is not in the program, so its parameters have no values here.
        self.bindings.push(Binding {
            names: closure.inputs.iter().flat_map(names).collect(),
            uses: Vec::new(),
            line: None,
        });
        self.visit_expr(&closure.body);
        self.bindings.pop();
    }

    fn visit_expr_call(&mut self, call: &'a ExprCall) {
        visit::visit_expr_call(self, call);
        self.enter(self.text(&call.func), &Vec::from_iter(&call.args));
    }

    fn visit_macro(&mut self, call: &'a Macro) {
        let Some(data) = call.path.is_ident("model").then(|| self.data_for(&call.tokens)).flatten() else { return };
        let braces = call.delimiter.span();
        let (start, end) = (braces.open().byte_range().end, braces.close().byte_range().start);
        let afterwards = self.program[end..].split("model!").next().unwrap_or_default().into();
        self.found.push((start, Found { data, statements: dedent(&self.program[start..end]), afterwards }));
    }
}
