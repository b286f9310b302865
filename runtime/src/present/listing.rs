//! A whole model as lines: as written, derived in symbols, or with its numbers.

use std::fmt;

use indexmap::IndexMap;

use super::math::{Axis, Declaration, Extent, Line, Math, counted, shortened};
use super::numbers::{Cut, Numbers, indices};
use super::{latex, symbolic, text, written};
use crate::ir::outline::Domain;
use crate::ir::{Content, Family, Id, Interval, Layout, Model, Role, Row, Source};

/// A model's rows with their numbers, made by [`Model::expanded`]. It prints as text, or as LaTeX.
#[derive(Clone, Debug)]
#[must_use]
pub struct Listing {
    model: Model,
    cut: Cut,
}

impl Listing {
    /// Every row and every term. Without this, a statement shows 24 rows and a row 12 terms.
    pub fn in_full(self) -> Self {
        Self { cut: Cut::NONE, ..self }
    }

    /// A LaTeX display, which needs `amsmath` and `amssymb`.
    pub fn to_latex(&self) -> String {
        latex::render(&numeric(&self.model, self.cut))
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text::render(&numeric(&self.model, self.cut)))
    }
}

/// A stated model prints as it was written, and a derived one as `model!` input in the same names. Where that would depend on
/// the numbers, or the data have no names, it prints its first rows with their numbers.
impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text::render(&lines(self)))
    }
}

impl Model {
    /// What `Display` shows, as a LaTeX display. It needs `amsmath` and `amssymb`.
    pub fn to_latex(&self) -> String {
        latex::render(&lines(self))
    }

    /// The model row by row, with its numbers.
    pub fn expanded(&self) -> Listing {
        Listing { model: self.clone(), cut: Cut::SHORT }
    }
}

pub(super) fn lines(model: &Model) -> Vec<Line> {
    match (model.outline, &model.step) {
        (Some(outline), None) => written::lines(outline),
        (None, _) => brief(model, None),
        _ => match symbolic::derive(model) {
            Ok(derived) => [vec![Line::Comment(derivation(model))], derived.lines].concat(),
            Err(reason) => brief(model, Some(&reason)),
        },
    }
}

/// The first rows of each statement, after the reason for showing numbers.
pub(super) fn brief(model: &Model, reason: Option<&str>) -> Vec<Line> {
    let rows = model.rows.len() + model.sources.iter().map(|source| source.rows.len()).sum::<usize>();
    let mut lines = numeric(model, if rows <= Cut::SHORT.lines { Cut::SHORT } else { Cut::BRIEF });
    if let Some(reason) = reason {
        lines.insert(1, Line::Comment(format!("in numbers, because {reason}")));
    }
    lines
}

/// The names of the steps that led to the model.
pub(super) fn derivation(model: &Model) -> String {
    let mut steps: Vec<String> = model.steps().map(|step| format!("{} ({})", step.name, step.relation)).collect();
    steps.reverse();
    steps.dedup();
    steps.join(", then ")
}

struct Lister<'a> {
    model: &'a Model,
    numbers: Numbers<'a>,
}

fn numeric(model: &Model, cut: Cut) -> Vec<Line> {
    let lister = Lister { model, numbers: Numbers { draft: model, cut } };
    let mut lines: Vec<Line> = model.step.iter().map(|_| Line::Comment(derivation(model))).collect();
    lines.extend(lister.declarations(|id| model[id].is_decision(), Line::Var));
    lines.extend(lister.body());
    lines
}

impl<'a> Lister<'a> {
    fn body(&self) -> Vec<Line> {
        let (model, contents) = (self.model, self.model.contents());
        let is_certain = |row: &Row<'_>| !Content::of(row.terms, &contents).uncertain();
        let (certain, uncertain): (Vec<Row<'_>>, Vec<Row<'_>>) = model.rows.iter().partition(is_certain);
        let is_stated = model.objective_statement.is_some() || !model.objective.is_empty();
        let mut objective = is_stated.then(|| {
            let sign = model.sense.sign();
            Line::Objective { maximize: sign < 0.0, value: self.numbers.sum(&model.objective, sign) }
        });
        let mut lines: Vec<Line> =
            objective.take_if(|_| !Content::of(&model.objective, &contents).uncertain()).into_iter().collect();
        lines.extend(self.rows(certain));

        let live: Vec<&Source> = model
            .sources
            .iter()
            .map(|source| &**source)
            .filter(|source| source.ids().any(|id| model[id].is_parameter()))
            .collect();
        let mut binders = Vec::new();
        for (position, source) in live.iter().enumerate().take(self.numbers.cut.statements) {
            let is_own = live.iter().filter(|other| other.set == source.set).count() == 1;
            let is_name = source.set != "set"
                && source.set.chars().all(|character| character.is_alphanumeric() || character == '_');
            let name = if is_name && is_own { source.set.clone() } else { format!("U{}", position + 1) };
            binders.extend(self.set(source, name, &mut lines));
        }
        if live.len() > self.numbers.cut.statements {
            lines.push(Line::Comment(format!("and {}", counted(live.len() - self.numbers.cut.statements, "more set"))));
        }
        let body = self.second_stage(objective, uncertain);
        if binders.is_empty() {
            lines.extend(body)
        } else {
            lines.push(Line::Forall { binders, body })
        }
        lines
    }

    /// What stands inside `forall`, piece by piece.
    fn second_stage(&self, objective: Option<Line>, rows: Vec<Row<'a>>) -> Vec<Line> {
        let model = self.model;
        let recourse = |piece: usize| {
            self.declarations(|id| model.view(id).is_some_and(|view| view.region as usize == piece), Line::Exists)
        };
        let mut pieces = vec![Vec::new(); model.regions.len()];
        rows.iter().for_each(|row| pieces[row.origin.region as usize].push(*row));
        let mut lines = recourse(0);
        lines.extend(objective);
        lines.extend(self.rows(std::mem::take(&mut pieces[0])));
        let pieces: Vec<_> = pieces.into_iter().enumerate().filter(|(_, rows)| !rows.is_empty()).collect();
        let (numbers, cut) = (self.numbers, self.numbers.cut);
        let pieces = pieces.into_iter().map(|(piece, rows)| {
            let cuts = model.regions[piece].iter().map(|cut| numbers.comparison(Row::at_most(cut, Default::default())));
            Line::Piece { cuts: cuts.collect(), body: [recourse(piece), self.rows(rows)].concat() }
        });
        lines.extend(cut.shorten(pieces, "piece"));
        lines
    }

    fn rows(&self, rows: Vec<Row<'a>>) -> Vec<Line> {
        let mut statements: IndexMap<_, Vec<Row<'_>>> = IndexMap::new();
        for run in rows.chunk_by(|a, b| a.origin.statement == b.origin.statement) {
            // A statement inside a loop of `forall` blocks has several entries.
            let statement = self.model.statements.get(run[0].origin.statement as usize);
            statements
                .entry(statement.map(|statement| (&statement.text, statement.file, statement.line)))
                .or_default()
                .extend(run);
        }
        let (numbers, cut) = (self.numbers, self.numbers.cut);
        let most = cut.statements;
        let hidden: usize = statements.values().skip(most).map(Vec::len).sum();
        let shown = statements
            .values()
            .take(most)
            .flat_map(|rows| cut.shorten(rows.iter().map(|row| numbers.line(*row)), "row"));
        shown.chain((hidden > 0).then(|| Line::Comment(format!("and {}", counted(hidden, "more row"))))).collect()
    }

    /// Adds the set's statement, unless it is a plain interval, and returns its binder.
    fn set(&self, source: &'a Source, name: String, lines: &mut Vec<Line>) -> Option<(Vec<String>, Extent)> {
        let model = self.model;
        let is_live = |ids: &[Id], id: Id| {
            model[id].is_parameter() && (ids.binary_search(&id).is_ok() || !ids.is_sorted() && ids.contains(&id))
        };
        let shown = self.declarations(|id| is_live(&source.coordinates, id), Line::Exists);
        let mut body = self.declarations(|id| is_live(&source.lifted, id), Line::Exists);
        body.extend(self.rows(source.rows.iter().collect()));
        let declaration = |line: Line| if let Line::Exists(declaration) = line { Some(declaration) } else { None };
        let mut blocks: Vec<Declaration> = shown.into_iter().filter_map(declaration).collect();
        if blocks.is_empty() {
            blocks.push((!body.is_empty()).then(|| body.remove(0)).and_then(declaration)?);
        }
        let names = blocks.iter().map(|block| block.name.clone()).collect();
        if source.law.is_some() {
            return Some((names, Extent::Law(source.set.clone())));
        }
        if let ([Declaration { domain: Domain::Real, lower: Some(lower), upper: Some(upper), axes, .. }], []) =
            (&blocks[..], &body[..])
            && axes.is_empty()
        {
            return Some((names, Extent::Interval(lower.clone(), upper.clone())));
        }
        lines.push(Line::Set { keyword: "set", name: name.clone(), blocks, body });
        Some((names, Extent::Set(name)))
    }

    /// One line for the symbols of each family that pass `test` and are alike.
    fn declarations(&self, test: impl Fn(Id) -> bool, line: fn(Declaration) -> Line) -> Vec<Line> {
        let mut alike: IndexMap<_, Vec<(usize, Id)>> = IndexMap::new();
        for (index, family) in self.model.families.iter().enumerate() {
            for (at, id) in family.ids().enumerate().filter(|(_, id)| test(*id)) {
                let view = match self.model[id].role {
                    Role::Recourse { view } => view,
                    _ => 0,
                };
                alike.entry((index, self.model[id].integer, view)).or_default().push((at, id));
            }
        }
        let lines = alike
            .iter()
            .map(|((family, ..), elements)| line(self.declaration(&self.model.families[*family], elements)));
        Cut { lines: self.numbers.cut.statements, ..self.numbers.cut }.shorten(lines, "declaration")
    }

    fn declaration(&self, family: &Family, elements: &[(usize, Id)]) -> Declaration {
        let (model, cut) = (self.model, self.numbers.cut);
        let size = |size: usize| Axis::Counted(None, size.to_string());
        let axes = match &family.layout {
            Layout::Scalar => Vec::new(),
            &Layout::Matrix(rows, columns) if rows * columns == elements.len() => vec![size(rows), size(columns)],
            &Layout::Vector(length) if length == elements.len() => vec![size(length)],
            layout => {
                let key = |&(at, _): &(usize, Id)| match &indices(model, layout, at)[..] {
                    [only] if !matches!(layout, Layout::Keyed(_)) || !only.contains(", ") || only.starts_with('(') => {
                        Math::code(only)
                    }
                    several => Math::code(format!("({})", several.join(", "))),
                };
                vec![Axis::Keys(
                    Some("_".into()),
                    Math::List(shortened(elements.iter().map(key), cut.terms)).to_string(),
                )]
            }
        };
        let symbols = || elements.iter().map(|&(_, id)| model[id]);
        let domain = match symbols().all(|symbol| symbol.integer) {
            true if symbols().all(|symbol| symbol.bounds == Interval::UNIT) => Domain::Binary,
            true => Domain::Integer,
            false => Domain::Real,
        };
        let bound = |end: fn(Interval) -> f64| match uniform(symbols().map(|symbol| end(symbol.bounds))) {
            Some(end) => (end.is_finite() && domain != Domain::Binary).then_some(Math::Number(end)),
            None => Some(Math::List(shortened(symbols().map(|symbol| Math::Number(end(symbol.bounds))), cut.terms))),
        };
        let (lower, upper) = (bound(|bounds| bounds.lower), bound(|bounds| bounds.upper));
        Declaration {
            name: family.name.to_string(),
            axes,
            filter: None,
            view: self.view(elements[0].1),
            domain,
            symmetric: false,
            lower,
            upper,
        }
    }

    fn view(&self, id: Id) -> Option<Vec<Math>> {
        let model = self.model;
        let family = |id: Id| model.family_of(id).map(|family| family.first);
        let runs = model.view(id)?.sees.chunk_by(|a, b| family(*a) == family(*b));
        let items = runs.flat_map(|ids| match model.family_of(ids[0]) {
            Some(family) if family.layout.len() == ids.len() => vec![Math::code(&*family.name)],
            Some(family)
                if matches!(family.layout, Layout::Vector(_))
                    && ids.len() > 1
                    && ids[0].offset(ids.len() - 1) == ids[ids.len() - 1] =>
            {
                let start = ids[0].index() - family.first.index();
                vec![Math::indexed(&*family.name, [format!("{start}..{}", start + ids.len())])]
            }
            _ => ids.iter().map(|&id| self.numbers.symbol(id)).collect(),
        });
        Some(shortened(items, self.numbers.cut.terms))
    }
}

/// The one value that all are equal to, if there is one.
fn uniform(mut values: impl Iterator<Item = f64>) -> Option<f64> {
    let first = values.next()?;
    values.all(|value| value == first).then_some(first)
}
