//! Models in LaTeX, as a paper would set them: the objective, "s.t.", then "where". Blocks become quantifiers at the
//! end of each line. The output needs `amsmath` and `amssymb`.

mod code;
mod formula;

pub(super) use code::escape;
pub(super) use formula::Formulas;

use super::math::{Axis, Declaration, Extent, Head, Line, Math, tuple};
use super::text::joined;
use crate::ir::outline::Domain;
use code::{code, is_word};
use formula::head;

/// What a line holds for, from the blocks around it.
#[derive(Clone, Default)]
struct Context {
    /// The names of each parameter's blocks, and `u \in U`.
    parameters: Vec<(Vec<String>, String)>,
    loops: Vec<String>,
    conditions: Vec<String>,
    formulas: Formulas,
}

impl Context {
    fn with(&self, heads: &[Head]) -> Context {
        let mut inner = self.clone();
        for one in heads {
            if matches!(one, Head::If(_)) { &mut inner.conditions } else { &mut inner.loops }.push(head(one));
        }
        inner
    }

    fn quantifiers(&self, with_parameters: bool) -> String {
        let parameters = self.parameters.iter().filter(|_| with_parameters).map(|(_, member)| member);
        let all = joined(parameters.chain(&self.loops), ",\\ ");
        let all = if all.is_empty() { all } else { format!("\\forall {all}") };
        match &self.conditions[..] {
            [] => all,
            conditions => format!("{all} \\text{{ if }} {}", conditions.join(",\\ ")),
        }
    }
}

/// A formula, and what it holds for.
type Row = (String, String);

#[derive(Default)]
struct Sheet {
    comments: Vec<String>,
    variables: Vec<String>,
    /// With whether it is maximized.
    objectives: Vec<(bool, Row)>,
    constraints: Vec<Row>,
    domains: Vec<Row>,
    definitions: Vec<Row>,
}

fn root(math: &Math) -> Option<&str> {
    match math {
        Math::Code(name) => Some(name),
        Math::Index(base, _) | Math::Gather(_, base, _) => root(base),
        Math::List(items) => root(items.first()?),
        _ => None,
    }
}

/// `x \in R^n,\ lo \le x \le hi`, for one element at a time where the indices have names.
fn membership(declaration: &Declaration, formulas: &Formulas) -> (String, Vec<Head>) {
    let Declaration { name, axes, filter, view, domain, symmetric, lower, upper } = declaration;
    let (mut indices, mut heads, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
    let by_element = axes.iter().any(|axis| !matches!(axis, Axis::Counted(None, _)));
    for (axis, spare) in axes.iter().zip(["i", "j", "k", "l"].into_iter().cycle()) {
        let (pattern, items) = match axis {
            Axis::Counted(_, count) if !by_element => {
                sizes.push(if is_word(count) || axes.len() == 1 { code(count) } else { format!("({})", code(count)) });
                continue;
            }
            Axis::Counted(pattern, count) => (pattern, format!("0..{count}")),
            Axis::Keys(pattern, items) => (pattern, items.clone()),
        };
        let pattern = pattern.as_deref().filter(|pattern| *pattern != "_").unwrap_or(spare);
        indices.push(pattern);
        heads.push(Head::over(pattern, items));
    }
    heads.extend(filter.clone().map(Head::If));
    let seen = view
        .as_ref()
        .filter(|view| !view.is_empty())
        .map(|view| joined(view.iter().map(|item| formulas.math(item)), ", "));
    let symbol = Formulas::default().math(&Math::indexed(name, indices))
        + &seen.map(|seen| format!("({seen})")).unwrap_or_default();
    let space = match domain {
        Domain::Real => "\\mathbb{R}",
        Domain::Integer => "\\mathbb{Z}",
        Domain::Binary => "\\{0, 1\\}",
    };
    let power = if sizes.is_empty() { String::new() } else { format!("^{{{}}}", sizes.join(" \\times ")) };
    let is_sign = *lower == Some(Math::Number(0.0)) && upper.is_none() && *domain != Domain::Binary;
    let bounds = match (lower.as_ref().map(|end| formulas.math(end)), upper.as_ref().map(|end| formulas.math(end))) {
        _ if is_sign => "_+".into(),
        (Some(lower), Some(upper)) => format!(",\\ {lower} \\le {symbol} \\le {upper}"),
        (Some(lower), None) => format!(",\\ {symbol} \\ge {lower}"),
        (None, Some(upper)) => format!(",\\ {symbol} \\le {upper}"),
        (None, None) => String::new(),
    };
    let mirror = if *symmetric { format!(",\\ {0} = {{{0}}}^\\top", code(name)) } else { String::new() };
    (format!("{symbol} \\in {space}{power}{bounds}{mirror}"), heads)
}

fn inline((formula, quantifiers): &Row) -> String {
    if quantifiers.is_empty() { formula.clone() } else { format!("{formula} \\ \\ {quantifiers}") }
}

impl Sheet {
    fn add(&mut self, lines: &[Line], context: &Context) {
        let mut context = context.clone();
        lines.iter().for_each(|line| self.line(line, &mut context));
    }

    fn line(&mut self, line: &Line, context: &mut Context) {
        match line {
            Line::Comment(text) if text.starts_with("and ") => {
                self.constraints.push((format!("\\dots \\text{{ {}}}", escape(text)), String::new()));
            }
            Line::Comment(text) => self.comments.push(text.replace(char::is_control, " ")),
            Line::Var(declaration) | Line::Exists(declaration) => self.declare(declaration, context),
            Line::Set { name, blocks, body, .. } => self.set(name, blocks, body, context),
            Line::Forall { binders, body } => {
                let mut inner = context.clone();
                inner.parameters.extend(binders.iter().map(|(names, extent)| {
                    let set = match extent {
                        Extent::Interval(lower, upper) => {
                            format!("[{}, {}]", context.formulas.math(lower), context.formulas.math(upper))
                        }
                        Extent::Set(set) | Extent::Law(set) => code(set),
                    };
                    let sign = if matches!(extent, Extent::Law(_)) { "\\sim" } else { "\\in" };
                    (names.clone(), format!("{} {sign} {set}", tuple(names.iter().map(|name| code(name)))))
                }));
                self.add(body, &inner);
            }
            Line::Objective { maximize, value } => {
                let sets = joined(context.parameters.iter().map(|(_, member)| member), ",\\ ");
                let worst = if sets.is_empty() {
                    sets
                } else {
                    format!("\\{}_{{{sets}}} \\ ", if *maximize { "min" } else { "max" })
                };
                self.objectives.push((*maximize, (worst + &context.formulas.math(value), context.quantifiers(false))));
            }
            Line::Constraint { comparison, heads, .. } => {
                self.constraints.push((context.formulas.comparison(comparison), context.with(heads).quantifiers(true)));
            }
            Line::For { heads, body } => self.add(body, &context.with(heads)),
            Line::If(branches) => {
                let mut otherwise = context.clone();
                for (condition, body) in branches {
                    self.add(body, &otherwise.with(condition.clone().map(Head::If).as_slice()));
                    otherwise
                        .conditions
                        .extend(condition.iter().map(|condition| format!("\\neg({})", code(condition))));
                }
            }
            Line::Piece { cuts, body } => {
                let mut inner = context.clone();
                inner.conditions.extend(cuts.iter().map(|cut| context.formulas.comparison(cut)));
                self.add(body, &inner);
            }
            Line::Let { name, value } => {
                self.definitions
                    .push((format!("{} := {}", code(name), context.formulas.math(value)), context.quantifiers(false)));
            }
        }
    }

    fn declare(&mut self, declaration: &Declaration, context: &mut Context) {
        let (formula, heads) = membership(declaration, &context.formulas);
        self.domains.push((formula, context.with(&heads).quantifiers(declaration.view.is_some())));
        let roots: Vec<&str> = declaration.view.iter().flatten().filter_map(root).collect();
        let names = context.parameters.iter().flat_map(|(names, _)| names);
        let seen = names.filter(|name| roots.contains(&name.as_str())).map(|name| code(name));
        let (seen, mut variable) = (joined(seen, ", "), code(&declaration.name));
        if !seen.is_empty() {
            context.formulas.arguments.insert(declaration.name.clone(), format!("({seen})"));
            variable += "(\\cdot)";
        }
        if !self.variables.contains(&variable) {
            self.variables.push(variable);
        }
    }

    fn set(&mut self, name: &str, blocks: &[Declaration], body: &[Line], context: &Context) {
        let mut inside = Sheet::default();
        inside.add(body, &Context::default());
        let lifted = inside.domains.iter().map(|row| format!("\\exists {}", inline(row)));
        let parts: Vec<String> =
            lifted.chain(inside.constraints.iter().chain(&inside.definitions).map(inline)).collect();
        let conditions = match parts.iter().map(String::len).sum::<usize>() {
            0 => String::new(),
            1..=160 => format!(" \\;\\middle|\\; {}", parts.join(",\\ ")),
            _ => format!(" \\;\\middle|\\; \\begin{{aligned}} & {} \\end{{aligned}}", parts.join(" \\\\ & ")),
        };
        let members = blocks.iter().map(|block| membership(block, &context.formulas));
        let members = joined(
            members.map(|(formula, heads)| inline(&(formula, Context::default().with(&heads).quantifiers(false)))),
            ",\\ ",
        );
        let formula = format!("{} = \\left\\{{ {members}{conditions} \\right\\}}", code(name));
        self.definitions.push((formula, context.quantifiers(false)));
    }
}

/// A display of rows, each with what stands before it.
fn display(rows: impl IntoIterator<Item = (String, Row)>) -> String {
    let rows = rows.into_iter().map(|(lead, (formula, quantifiers))| {
        let lead = if lead.is_empty() { lead } else { lead + " \\quad " };
        let tail = if quantifiers.is_empty() { quantifiers } else { format!(" \\qquad {quantifiers}") };
        format!("  {lead}& {formula}{tail}")
    });
    format!("\\[\n\\begin{{aligned}}\n{}\n\\end{{aligned}}\n\\]", joined(rows, " \\\\\n"))
}

/// Constraints alone.
pub(super) fn render_rows(lines: &[Line]) -> String {
    let mut sheet = Sheet::default();
    sheet.add(lines, &Context::default());
    display(sheet.constraints.into_iter().map(|row| (String::new(), row)))
}

/// The most variables that are listed under `min`.
const LISTED: usize = 4;

pub(super) fn render(lines: &[Line]) -> String {
    let mut sheet = Sheet::default();
    sheet.add(lines, &Context::default());
    let variables = joined(&sheet.variables, ",\\, ");
    let under = if (1..=LISTED).contains(&sheet.variables.len()) { format!("_{{{variables}}}") } else { String::new() };
    let sense = |maximize| format!("\\{}{under}", if maximize { "max" } else { "min" });
    let mut rows: Vec<(String, Row)> =
        sheet.objectives.into_iter().map(|(maximize, row)| (sense(maximize), row)).collect();
    if rows.is_empty() {
        rows.push(("\\text{find}".into(), (variables, String::new())));
    }
    sheet.constraints.extend(sheet.domains);
    for (word, group) in [("\\text{s.t.}", sheet.constraints), ("\\text{where}", sheet.definitions)] {
        rows.extend(group.into_iter().enumerate().map(|(at, row)| (if at == 0 { word } else { "" }.into(), row)));
    }
    sheet.comments.iter().map(|comment| format!("% {comment}\n")).collect::<String>() + &display(rows)
}
