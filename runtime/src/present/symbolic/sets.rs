//! The set of each `forall`: a `set` statement, an interval, or the rows that a constructor of `Set` stands for.

use super::Result;
use super::array::{Array, Axis, Length, Pick};
use super::clause::{Clause, keys};
use super::cones::spelled_out;
use super::declare::Declared;
use super::expression::{data, norm};
use super::form::{Form, Set, Shape, Spelled, Stage, Variable};
use super::index::{Index, Visit};
use super::read::{Binding, Reader, Scope, compared};
use super::row::Row;
use super::rust;
use super::sum::{Factor, Sum};
use crate::ir::outline::{self, Domain, Relation};
use crate::ir::{Argument, Call, Datum, Dimensions, Layout, Recipe, Sign};
use crate::present::math::{Declaration, Extent, Line};
use crate::present::written;

/// A constructor's call, with the text of each argument if the `forall` shows it.
struct Made<'a> {
    recipe: &'a Recipe,
    texts: Vec<&'a str>,
}

impl<'a> Made<'a> {
    fn new(recipe: &'a Recipe, text: &'a str) -> Self {
        let text = text.trim_start_matches('&');
        let texts = rust::call(text).and_then(|(callee, arguments)| match callee.strip_suffix(recipe.name)? {
            path if path.ends_with("Set::") => Some(arguments),
            receiver => Some([vec![receiver.strip_suffix('.')?], arguments].concat()),
        });
        Self { recipe, texts: texts.filter(|texts| texts.len() == recipe.arguments.len()).unwrap_or_default() }
    }

    fn set(&self, at: usize) -> Result<Made<'a>> {
        let Argument::Set(recipe) = &self.recipe.arguments[at] else { return Err(HIDDEN.into()) };
        Ok(Self::new(recipe, self.texts.get(at).unwrap_or(&"")))
    }

    fn number(&self, at: usize) -> Option<f64> {
        if let Argument::Number(number) = self.recipe.arguments[at] { number } else { None }
    }

    fn data(&self, at: usize) -> Result<Array> {
        let Some(text) = self.texts.get(at).map(|text| text.trim_start_matches('&')) else {
            return Ok(Sum::from(self.number(at).ok_or(HIDDEN)?).into());
        };
        if let (Ok(number), false) = (text.parse::<f64>(), rust::is_name(text)) {
            return Ok(Sum::from(number).into());
        }
        let dimensions = if let Argument::Data(own) = self.recipe.arguments[at] { own } else { Dimensions::Scalar };
        let is_path = rust::is_operand(text) && text.starts_with(|first: char| first.is_alphabetic() || first == '_');
        data(
            if is_path { text.into() } else { format!("{{ {text} }}") },
            &[],
            Datum { dimensions, sign: Sign::Any, ..Datum::POSITIVE },
        )
    }
}

const HIDDEN: &str = "its data have no names in the model";

impl Reader<'_> {
    /// Adds one binder's set, and binds its names.
    pub fn forall(&mut self, item: usize, names: &[String], extent: &Extent, scope: &mut Scope) -> Result<()> {
        let (first, outer_rows) = (self.form.variables.len(), std::mem::take(&mut self.form.rows));
        let mut inside = Scope { clauses: Vec::new(), is_in_set: true, ..scope.clone() };
        self.item = item;
        let (spelled, shape) = match extent {
            Extent::Law(_) => return Err("the model has distributions".into()),
            Extent::Interval(lower, upper) => {
                let (lower, upper) = (Some(lower.clone()), Some(upper.clone()));
                let declaration = Declaration { name: names[0].clone(), lower, upper, ..Declaration::default() };
                self.declare(&declaration, &names[0], Stage::Uncertain, &mut inside)?;
                (Spelled::Rows(format!("{}_range", names[0])), Ok(None))
            }
            Extent::Set(name) if let Some(Binding::Set(item, seen)) = scope.find(name) => {
                let line = written::line(self.outline, *item);
                let (Line::Set { blocks, .. }, outline::Form::Set { body, .. }) =
                    (&line, &self.outline.items[*item].form)
                else {
                    unreachable!("only a `set` statement binds a set")
                };
                (self.item, inside) = (*item, Scope { clauses: Vec::new(), is_in_set: true, ..(**seen).clone() });
                for (block, name) in blocks.iter().zip(names) {
                    self.declare(block, name, Stage::Uncertain, &mut inside)?;
                }
                let shape = self.block(body, inside.clone()).map(|()| None);
                (
                    if seen.is_nested {
                        Spelled::Rows(name.clone())
                    } else {
                        Spelled::Statement(name.clone(), Box::new(line))
                    },
                    shape,
                )
            }
            Extent::Set(text) => {
                let renamed = self.rust(text, scope);
                let shape = self.constructed(self.observed.recipe(item, text), names, &renamed, &mut inside)?;
                (Spelled::Rust(renamed), shape)
            }
        };
        let rows = std::mem::replace(&mut self.form.rows, outer_rows);
        let variables: Vec<usize> = (first..self.form.variables.len()).collect();
        let shape = match shape {
            _ if rows.unknowns().iter().any(|&id| id < first) => return Err("a set depends on decisions".into()),
            _ if variables.iter().any(|&id| self.form.variables[id].domain != Domain::Real) => {
                Shape::Unknown("it is discrete".into())
            }
            Ok(Some(points)) => Shape::Points(points),
            Ok(None) => Shape::Rows(self.form.without_bounds(rows)),
            Err(reason) => Shape::Unknown(reason),
        };
        let (coordinates, lifted) = variables.split_at(names.len());
        for (name, &id) in names.iter().zip(coordinates) {
            let bound = inside.names.iter().find(|pair| matches!(&pair.1, Binding::Variable(own) if own.id == id));
            scope.names.extend(bound.map(|pair| (name.clone(), pair.1.clone())));
            scope.is_local |= self.form.variables[id].name != *name;
        }
        let (coordinates, lifted, is_local) = (coordinates.into(), lifted.into(), !scope.clauses.is_empty());
        self.form.sets.push(Set { spelled, coordinates, lifted, shape, is_local });
        Ok(())
    }

    /// Declares the parameter of a set that Rust made. The inner result is what is known of the set: its points, if it is a list
    /// of them, and else its rows are in the form.
    fn constructed(
        &mut self,
        recipe: Option<&Recipe>,
        names: &[String],
        text: &str,
        scope: &mut Scope,
    ) -> Result<Result<Option<Array>>> {
        let (name, made) = (&names[0], recipe.map(|recipe| Made::new(recipe, text)));
        let mut families =
            self.model.families.iter().filter(|family| &*family.name == name).map(|family| &family.layout);
        let size = match (&made, families.next()) {
            (Some(made), _) => self.size(made)?,
            (_, Some(layout)) if names.len() > 1 || families.any(|other| other != layout) => {
                return Err(format!("the shape of `{name}` is not known"));
            }
            (_, Some(Layout::Scalar)) => None,
            (_, Some(&Layout::Vector(length))) => Some(self.named_size(length)),
            _ => return Err(format!("`{name}` is no scalar or vector")),
        };
        let (id, point) = self.coordinate(name, size);
        scope.names.push((name.clone(), Binding::Variable(Declared { id, outer: Vec::new(), is_grid: true })));
        Ok(match made {
            None => Err(HIDDEN.into()),
            Some(made) if matches!(made.recipe.name, "hull" | "finite") => made
                .data(0)
                .and_then(|points| if points.axes.is_empty() { Err(HIDDEN.into()) } else { Ok(Some(points)) }),
            Some(made) => self.require(&made, point).map(|()| None),
        })
    }

    fn coordinate(&mut self, name: &str, size: Option<Index>) -> (usize, Array) {
        let axes = Vec::from_iter(size.map(|size| Axis::counted(size, Length::Stated)));
        let (id, name) = (self.form.variables.len(), Form::unique(name, |name| self.form.is_taken(name)));
        let clauses: Vec<Clause> = axes.iter().flat_map(|axis| axis.clauses.clone()).collect();
        let element = Sum::unknown(id, keys(&clauses));
        self.form
            .variables
            .push(Variable { name, clauses, stage: Stage::Uncertain, ..Variable::default() }.freshened());
        (id, Array { axes, element })
    }

    /// New coordinates, of which the latest ones are an image.
    fn lift(&mut self, size: Option<Index>) -> Array {
        let name = self.form.variables.last().map(|latest| format!("{}_z", latest.name)).unwrap_or_default();
        self.coordinate(&name, size).1
    }

    /// A size of the model's that has this value, or else the number.
    fn named_size(&self, value: usize) -> Index {
        self.sizes.iter().find(|size| size.0 == value).map_or((value as i64).into(), |size| size.1.clone())
    }

    /// `None` for a set of scalars.
    fn size(&self, made: &Made<'_>) -> Result<Option<Index>> {
        let count = |at| Ok::<_, String>(self.size(&made.set(at)?)?.unwrap_or(1.into()));
        Ok(Some(match (made.recipe.name, made.texts.first()) {
            _ if made.recipe.dimensions == Dimensions::Scalar => return Ok(None),
            ("ball" | "budget" | "simplex", Some(text)) => Index::parse(text),
            ("intersection", _) => count(0)?,
            ("affine_image", _) if matches!(made.recipe.arguments[1], Argument::Number(_)) => count(0)?,
            ("product", _) => count(0)? + count(1)?,
            _ => self.named_size(made.recipe.dimensions.count()),
        }))
    }

    /// Adds the rows that put `point` in the set.
    fn require(&mut self, made: &Made<'_>, point: Array) -> Result<()> {
        use Relation::{AtLeast, AtMost, Equal};
        let number = |value: f64| Array::from(Sum::from(value));
        let image =
            |lifted: &Array, matrix: Array, offset: Array| offset.zip(matrix.times(lifted.freshened())?, |a, b| a + b);
        let rows = match made.recipe.name {
            "interval" | "boxed" => vec![(point.clone(), AtLeast, made.data(0)?), (point, AtMost, made.data(1)?)],
            "ball" => vec![(norm(point, made.number(1).ok_or(HIDDEN)?.into())?.into(), AtMost, made.data(2)?)],
            "budget" => {
                let each = point.clone().map(|element| Sum::call(Call::Abs, [element]));
                vec![(each.freshened(), AtMost, number(1.0)), (each.total()?.into(), AtMost, made.data(1)?)]
            }
            "polytope" => vec![(made.data(0)?.times(point)?, AtMost, made.data(1)?)],
            "simplex" => vec![(point.freshened(), AtLeast, number(0.0)), (point.total()?.into(), Equal, number(1.0))],
            "ellipsoid" => {
                let axes = made.data(1)?;
                let columns = axes.axes.get(1).map(Axis::count).transpose()?.ok_or(HIDDEN)?;
                let size = columns.as_number().map(|columns| self.named_size(columns as usize));
                let lifted = self.lift(size);
                vec![
                    (point, Equal, image(&lifted, axes, made.data(0)?)?),
                    (norm(lifted, 2.0.into())?.into(), AtMost, number(1.0)),
                ]
            }
            "affine_image" => {
                let (inner, matrix) = (made.set(0)?, made.data(1)?);
                let size = self.size(&inner)?.or((matrix.axes.len() == 2).then_some(1.into()));
                let lifted = self.lift(size);
                self.require(&inner, lifted.freshened())?;
                vec![(point, Equal, image(&lifted, matrix, made.data(2)?)?)]
            }
            "intersection" => return (0..2).try_for_each(|at| self.require(&made.set(at)?, point.freshened())),
            "product" => {
                let mut start = Index::default();
                for part in [made.set(0)?, made.set(1)?] {
                    let size = self.size(&part)?;
                    let end = start.clone() + size.clone().unwrap_or(1.into());
                    let pick =
                        if size.is_some() { Pick::Between(Some(start), Some(end.clone())) } else { Pick::At(start) };
                    self.require(&part, point.freshened().select(&[pick])?)?;
                    start = end;
                }
                Vec::new()
            }
            _ => return Err("a list of points is part of it".into()),
        };
        for (left, relation, right) in rows {
            self.form.rows.extend(compared(&[], left.freshened(), relation, right)?.simplified());
        }
        Ok(())
    }
}

impl Form {
    /// Moves the rows that bound every element of a coordinate into that coordinate's bounds.
    fn without_bounds(&mut self, rows: Vec<Row>) -> Vec<Row> {
        let mut rows: Vec<Row> = rows.iter().flat_map(spelled_out).collect();
        rows.retain(|row| row.is_labelled || !self.take_bound(row));
        rows
    }

    fn take_bound(&mut self, row: &Row) -> bool {
        let ([id], false) = (&row.unknowns()[..], row.relation == Relation::Equal) else { return false };
        // `abs(u) <= r` bounds both sides.
        let plain = row.map(|side| {
            side.replaced(&|factor| match factor {
                Factor::Call(Call::Abs, inner) => {
                    Some(inner[0].element.clone()).filter(|own| matches!(own.as_factor(), Some(Factor::Unknown(..))))
                }
                _ => None,
            })
        });
        let is_plain = self.isolated(row, *id).is_some();
        let Some((Some(weight), rest)) = self.isolated(&plain, *id).map(|(weight, rest)| (weight.as_number(), rest))
        else {
            return false;
        };
        let variable = &mut self.variables[*id];
        let end = (-rest * Sum::from(weight).reciprocal()).simplified(&variable.clauses);
        match (&variable.lower, &variable.upper) {
            (None, _) if is_plain && weight < 0.0 => variable.lower = Some(end),
            (_, None) if is_plain && weight > 0.0 => variable.upper = Some(end),
            (None, None) if weight > 0.0 => (variable.lower, variable.upper) = (Some(-end.clone()), Some(end)),
            _ => return false,
        }
        true
    }
}
