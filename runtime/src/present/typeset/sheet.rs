//! Models as a paper sets them: the objective, "s.t.", then "where". Blocks become quantifiers at the end of each line.

use std::collections::HashMap;

use super::code::{code, is_word};
use super::formula::{Formulas, heads};
use super::template::tex;
use super::{Font, Node};
use crate::ir::outline::Domain;
use crate::present::math::{Axis, Declaration, Extent, Head, Line, Math};

/// The widest list of variables that stands under `min`, and the widest line that declarations share, in ems.
const LISTED: f64 = 7.0;
const SHARED: f64 = 22.0;

/// Formulas one under the other.
#[derive(Default)]
pub(in crate::present) struct Display {
    /// The comments among the lines.
    pub notes: Vec<String>,
    pub entries: Vec<Entry>,
}

pub(in crate::present) struct Entry {
    /// Such as "min" or "s.t.", in a column of its own.
    pub lead: Node,
    /// With what it holds for.
    pub formula: Node,
    pub label: Option<String>,
}

impl Entry {
    /// The formula with its label at the end.
    pub fn labelled(&self) -> Node {
        let label = self.label.iter().map(|label| tex(r"\quad #0", [Node::text(Font::Prose, format!("({label})"))]));
        Node::row([self.formula.clone()].into_iter().chain(label))
    }
}

/// What a line holds for, from the blocks around it.
#[derive(Clone, Default)]
struct Context {
    /// The names of each parameter's blocks, and `u ∈ U`.
    parameters: Vec<(Vec<String>, Node)>,
    loops: Vec<Head>,
    conditions: Vec<Node>,
    formulas: Formulas,
    /// The rank of each block of each set.
    sets: HashMap<String, Vec<usize>>,
}

impl Context {
    fn with(&self, heads: &[Head]) -> Context {
        let mut inner = Context { formulas: self.formulas.within(heads), ..self.clone() };
        for head in heads {
            match head {
                Head::If(condition) => inner.conditions.push(code(condition)),
                Head::For { .. } => inner.loops.push(head.clone()),
            }
        }
        inner
    }

    fn members(&self) -> impl Iterator<Item = Node> {
        self.parameters.iter().map(|(_, member)| member.clone())
    }

    fn row(&self, formula: Node, with_parameters: bool) -> Row {
        let all = Node::joined(self.members().filter(|_| with_parameters).chain(heads(&self.loops)), r",\ ");
        let conditions = Node::joined(self.conditions.iter().cloned(), r",\ ");
        let template = match (all.is_empty(), conditions.is_empty()) {
            (true, true) => "",
            (true, false) => r"\text{if } #1",
            (false, true) => r"\forall #0",
            (false, false) => r"\forall #0 \text{ if } #1",
        };
        Row { formula, quantifiers: tex(template, [all, conditions]), label: None }
    }

    fn bind(&mut self, names: &[String], extent: &Extent) {
        let (template, set, ranks) = match extent {
            Extent::Interval(lower, upper) => {
                (r"#0 \in \left[ #1 \right]", self.formulas.list(&[lower.clone(), upper.clone()]), None)
            }
            Extent::Set(set) => (r"#0 \in #1", code(set), self.sets.get(set)),
            Extent::Law(law) => (r"#0 \sim #1", code(law), self.sets.get(law)),
        };
        self.formulas.ranks.retain(|name, _| !names.contains(name));
        let ranks = ranks.filter(|ranks| ranks.len() == names.len()).into_iter().flatten().copied();
        self.formulas.ranks.extend(names.iter().cloned().zip(ranks));
        let bound = Node::joined(names.iter().map(|name| code(name)), ",");
        let bound = if names.len() > 1 { bound.parenthesized() } else { bound };
        self.parameters.push((names.to_vec(), tex(template, [bound, set])));
    }
}

#[derive(Default)]
struct Row {
    formula: Node,
    quantifiers: Node,
    label: Option<String>,
}

impl Row {
    /// With the quantifiers after the space `gap`.
    fn whole(&self, gap: &'static str) -> Node {
        Node::joined([&self.formula, &self.quantifiers].into_iter().filter(|part| !part.is_empty()).cloned(), gap)
    }
}

#[derive(Default)]
struct Sheet {
    comments: Vec<String>,
    variables: Vec<Node>,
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

/// `x ∈ R^n, lo ≤ x ≤ hi`, for one element at a time where the indices have names.
fn membership(declaration: &Declaration, formulas: &Formulas) -> (Node, Vec<Head>) {
    let Declaration { name, axes, filter, view, domain, symmetric, lower, upper } = declaration;
    let (mut indices, mut heads, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
    let by_element = axes.iter().any(|axis| !matches!(axis, Axis::Counted(None, _)));
    for (axis, spare) in axes.iter().zip(["i", "j", "k", "l"].into_iter().cycle()) {
        let (pattern, items) = match axis {
            Axis::Counted(_, count) if !by_element => {
                let is_bare = is_word(count) || axes.len() == 1 || code(count).items().len() == 1;
                sizes.push(if is_bare { code(count) } else { code(count).parenthesized() });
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
    let seen = view.iter().filter(|view| !view.is_empty()).map(|view| formulas.list(view).parenthesized());
    let symbol = Node::row([Formulas::default().math(&Math::indexed(name, indices))].into_iter().chain(seen));
    let space = match domain {
        Domain::Real => r"\mathbb{R}^#0",
        Domain::Integer => r"\mathbb{Z}^#0",
        Domain::Binary => r"\left\{ 0, 1 \right\}^#0",
    };
    let bounds = match (lower, upper) {
        (Some(Math::Number(0.0)), None) if *domain != Domain::Binary => r"#0 \in #1_+",
        (Some(_), Some(_)) => r"#0 \in #1,\ #3 \le #2 \le #4",
        (Some(_), None) => r"#0 \in #1,\ #2 \ge #3",
        (None, Some(_)) => r"#0 \in #1,\ #2 \le #4",
        (None, None) => r"#0 \in #1",
    };
    let [lower, upper] = [lower, upper].map(|end| end.as_ref().map(|end| formulas.math(end)).unwrap_or_default());
    let member = tex(bounds, [symbol.clone(), tex(space, [Node::joined(sizes, r"\times")]), symbol, lower, upper]);
    let mirror = symmetric.then(|| tex(r",\ #0 = #1^\top", [code(name), code(name)]));
    (Node::row([member].into_iter().chain(mirror)), heads)
}

impl Sheet {
    fn of(lines: &[Line], context: &Context) -> Self {
        let mut sheet = Self::default();
        sheet.add(lines, context.clone());
        sheet
    }

    fn add(&mut self, lines: &[Line], mut context: Context) {
        lines.iter().for_each(|line| self.line(line, &mut context));
    }

    fn line(&mut self, line: &Line, context: &mut Context) {
        match line {
            Line::Comment(text) if text.starts_with("and ") => {
                let formula = tex(r"\dots \ #0", [Node::text(Font::Prose, text)]);
                self.constraints.push(Row { formula, ..Row::default() });
            }
            Line::Comment(text) => self.comments.push(text.replace(char::is_control, " ")),
            Line::Var(declaration) | Line::Exists(declaration) => self.declare(declaration, context),
            Line::Set { name, blocks, body, .. } => self.set(name, blocks, body, context),
            Line::Forall { binders, body } => {
                let mut inner = context.clone();
                binders.iter().for_each(|(names, extent)| inner.bind(names, extent));
                self.add(body, inner);
            }
            Line::Objective { maximize, value } => {
                let sets = Node::joined(context.members(), r",\ ");
                let template = match maximize {
                    _ if sets.is_empty() => "#1",
                    true => r"\min_#0 \ #1",
                    false => r"\max_#0 \ #1",
                };
                self.objectives
                    .push((*maximize, context.row(tex(template, [sets, context.formulas.math(value)]), false)));
            }
            Line::Constraint { label, comparison, heads } => {
                let inner = context.with(heads);
                self.constraints
                    .push(Row { label: label.clone(), ..inner.row(inner.formulas.comparison(comparison), true) });
            }
            Line::For { heads, body } => self.add(body, context.with(heads)),
            Line::If(branches) => {
                let mut otherwise = context.clone();
                for (condition, body) in branches {
                    self.add(body, otherwise.with(condition.clone().map(Head::If).as_slice()));
                    let denied = condition.iter().map(|condition| tex(r"\neg \left( #0 \right)", [code(condition)]));
                    otherwise.conditions.extend(denied);
                }
            }
            Line::Piece { cuts, body } => {
                let mut inner = context.clone();
                inner.conditions.extend(cuts.iter().map(|cut| context.formulas.comparison(cut)));
                self.add(body, inner);
            }
            Line::Let { name, value } => {
                self.definitions.push(context.row(tex("#0 := #1", [code(name), context.formulas.math(value)]), false));
                context.formulas.ranks.remove(name);
            }
        }
    }

    fn declare(&mut self, declaration: &Declaration, context: &mut Context) {
        let (formula, heads) = membership(declaration, &context.formulas);
        let row = context.with(&heads).row(formula, declaration.view.is_some());
        match self.domains.last_mut() {
            Some(last)
                if last.quantifiers == row.quantifiers && last.formula.width() + row.formula.width() < SHARED =>
            {
                last.formula = tex(r"#0, \quad #1", [std::mem::take(&mut last.formula), row.formula]);
            }
            _ => self.domains.push(row),
        }
        context.formulas.ranks.insert(declaration.name.clone(), declaration.axes.len());
        let roots: Vec<&str> = declaration.view.iter().flatten().filter_map(root).collect();
        let names = context.parameters.iter().flat_map(|(names, _)| names);
        let seen = names.filter(|name| roots.contains(&name.as_str())).map(|name| code(name));
        let (seen, mut variable) = (Node::joined(seen, ","), code(&declaration.name));
        if !seen.is_empty() {
            context.formulas.arguments.insert(declaration.name.clone(), seen.parenthesized());
            variable = tex(r"#0 \left( {\cdot} \right)", [variable]);
        }
        if !self.variables.contains(&variable) {
            self.variables.push(variable);
        }
    }

    fn set(&mut self, name: &str, blocks: &[Declaration], body: &[Line], context: &mut Context) {
        let mut own = Context::default();
        own.formulas.ranks.extend(blocks.iter().map(|block| (block.name.clone(), block.axes.len())));
        let inside = Sheet::of(body, &own);
        let lifted = inside.domains.iter().map(|row| tex(r"\exists #0", [row.whole(r"\ \ ")]));
        let conditions =
            lifted.chain(inside.constraints.iter().chain(&inside.definitions).map(|row| row.whole(r"\ \ ")));
        let members = blocks.iter().map(|block| membership(block, &context.formulas));
        let members = members.map(|(formula, heads)| own.with(&heads).row(formula, false).whole(r"\ \ "));
        let parts = [Node::joined(members, r",\ "), Node::joined(conditions, r",\ ")];
        let inside = Node::joined(parts.into_iter().filter(|part| !part.is_empty()), r"\mid");
        self.definitions.push(context.row(tex(r"#0 = \left\{ #1 \right\}", [code(name), inside]), false));
        context.sets.insert(name.into(), blocks.iter().map(|block| block.axes.len()).collect());
    }
}

impl Display {
    pub fn of_formula(math: &Math) -> Self {
        let entry = Entry { lead: Node::default(), formula: Formulas::default().math(math), label: None };
        Self { notes: Vec::new(), entries: vec![entry] }
    }

    /// Lines with no objective and no variables have nothing before them.
    pub fn of_lines(lines: &[Line], is_model: bool) -> Self {
        let sheet = Sheet::of(lines, &Context::default());
        let mut display = Self { notes: sheet.comments, entries: Vec::new() };
        let variables = Node::joined(sheet.variables, r",\,");
        let under = if variables.width() <= LISTED { variables.clone() } else { Node::default() };
        for (maximize, row) in sheet.objectives {
            display.add(tex(if maximize { r"\max_#0" } else { r"\min_#0" }, [under.clone()]), [row]);
        }
        if is_model && display.entries.is_empty() && !variables.is_empty() {
            display.add(tex(r"\text{find}", []), [Row { formula: variables, ..Row::default() }]);
        }
        let groups = [(r"\text{s.t.}", Vec::from_iter(sheet.constraints.into_iter().chain(sheet.domains)))];
        for (word, rows) in groups.into_iter().chain([(r"\text{where}", sheet.definitions)]) {
            display.add(tex(if display.entries.is_empty() { "" } else { word }, []), rows);
        }
        display
    }

    fn add(&mut self, mut lead: Node, rows: impl IntoIterator<Item = Row>) {
        for row in rows {
            self.entries.push(Entry {
                lead: std::mem::take(&mut lead),
                formula: row.whole(r"\quad"),
                label: row.label,
            });
        }
    }
}
