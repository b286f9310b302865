//! A model as LP and MPS files hold it: named columns, and rows of linear and quadratic terms.
//!
//! Piecewise linear functions are lowered as for a solver. Products stay as they are, whatever their curvature, and
//! the square of a sum gets a column for the sum.

use std::collections::BTreeMap;

use super::names::Names;
use crate::conic::{Lowering, Ranges};
use crate::error::{Error, Result};
use crate::ir::{Function, Id, Interval, Model, Monomial, Origin, Sense, Symbol, Terms};
use crate::solve::Cone;

pub(super) struct Column {
    pub name: String,
    pub bounds: Interval,
    pub integer: bool,
}

#[derive(Default)]
pub(super) struct Form {
    pub linear: Vec<(usize, f64)>,
    /// The coefficient of each product of columns `(i, j)`, with `i <= j`.
    pub products: BTreeMap<(usize, usize), f64>,
    pub constant: f64,
}

/// `form <= 0` or `form == 0`.
pub(super) struct Constraint {
    pub name: String,
    pub form: Form,
    pub is_equality: bool,
}

pub(super) struct Quadratic {
    pub sense: Sense,
    /// In the user's sense.
    pub objective: Form,
    pub columns: Vec<Column>,
    pub constraints: Vec<Constraint>,
}

/// What a column of the lowered program is in the file.
enum Image {
    Column(usize),
    Products(Vec<(usize, usize)>),
}

fn row_name(model: &Model, origin: Origin) -> String {
    let Some(statement) = model.statements.get(origin.statement as usize) else { return "row".into() };
    let name = match &statement.label {
        Some(label) => label.to_string(),
        None if statement.file.is_empty() => "row".into(),
        None => format!("line{}", statement.line),
    };
    if statement.instances > 1 { format!("{name}_{}", origin.instance) } else { name }
}

impl Quadratic {
    pub fn new(model: &Model) -> Result<Self> {
        let squares = |id: Id| {
            let atom = model.atom(id).filter(|atom| atom.function == Function::SumSquares)?;
            atom.arguments.iter().all(|argument| model.is_affine(argument)).then_some(&atom.arguments)
        };
        let is_quadratic = |monomial: Monomial| match *monomial.factors() {
            [a, b] => model.atom(a).is_none() && model.atom(b).is_none(),
            [id] => squares(id).is_some(),
            _ => false,
        };
        let mut lowering = Lowering::new(model, Ranges::within(model, model.rows.iter())).with_given(&is_quadratic);
        let mut column_of = vec![0; model.symbols.len()];
        model.ids(Symbol::is_decision).for_each(|id| column_of[id.index()] = lowering.column(id));

        let cost = lowering.upper(&model.objective).map_err(|error| model.locate_objective(error))?;
        // For each row of the program, its name and the row of the model that it serves.
        let mut wanted = vec![(String::from("objective_part"), None); lowering.program.rows()];
        for row in model.rows.iter() {
            let (own, name) = (lowering.add_row(row)?.row, row_name(model, row.origin));
            wanted.resize(lowering.program.rows(), (format!("{name}_part"), Some(row.origin)));
            wanted[own].0 = name;
        }
        let (program, meanings) = lowering.finish();
        if let Some((_, rows)) = program.cones().find(|(cone, _)| !cone.is_linear()) {
            let error = Error::unsupported("LP and MPS files hold no cones, which this needs; write it as `.cbf`");
            return Err(match wanted[rows.start].1 {
                Some(origin) => model.locate(error, origin),
                None => model.locate_objective(error),
            });
        }

        let mut file =
            Self { sense: model.sense, objective: Form::default(), columns: Vec::new(), constraints: Vec::new() };
        let (mut names, mut images, mut sums) = (Names::default(), Vec::new(), Vec::new());
        for (column, meaning) in meanings.iter().enumerate() {
            let mut add = |name: &str, bounds, integer| {
                file.columns.push(Column { name: names.fresh(name), bounds, integer });
                file.columns.len() - 1
            };
            images.push(match *meaning.factors() {
                [a, b] => Image::Products(vec![(column_of[b.index()], column_of[a.index()])]),
                [id] if let Some(arguments) = squares(id) => {
                    let start = sums.len();
                    sums.extend(arguments.iter().map(|argument| (add("base", Interval::ALL, false), argument)));
                    Image::Products(sums[start..].iter().map(|&(column, _)| (column, column)).collect())
                }
                ref factors => {
                    let name = factors.first().map_or("auxiliary".into(), |&id| model.name(id));
                    Image::Column(add(
                        &name,
                        Interval::new(program.lower[column], program.upper[column]),
                        program.integer[column],
                    ))
                }
            });
        }
        if file.columns.is_empty() {
            // Neither format can state a row or an objective with no column.
            file.columns.push(Column { name: "zero".into(), bounds: Interval::point(0.0), integer: false });
        }

        file.objective = Form::of(&images, cost.entries, cost.constant, model.sense.sign());
        for (cone, rows) in program.cones() {
            for row in rows {
                let form = Form::of(&images, program.entries(row), program.constants[row], -1.0);
                file.constraints.push(Constraint {
                    name: names.fresh(&wanted[row].0),
                    form,
                    is_equality: matches!(cone, Cone::Zero(_)),
                });
            }
        }
        for (column, sum) in sums {
            let terms = sum.varying().iter().map(|term| (column_of[term.factors()[0].index()], term.coefficient));
            let form =
                Form { linear: terms.chain([(column, -1.0)]).collect(), constant: sum.constant(), ..Form::default() };
            file.constraints.push(Constraint { name: names.fresh("base_is"), form, is_equality: true });
        }
        Ok(file)
    }
}

impl Form {
    fn of(images: &[Image], entries: impl IntoIterator<Item = (usize, f64)>, constant: f64, sign: f64) -> Self {
        let (mut linear, mut products) = (BTreeMap::new(), BTreeMap::new());
        for (column, value) in entries {
            match &images[column] {
                Image::Column(column) => *linear.entry(*column).or_default() += sign * value,
                Image::Products(pairs) => {
                    pairs.iter().for_each(|pair| *products.entry(*pair).or_default() += sign * value)
                }
            }
        }
        Self { linear: linear.into_iter().collect(), products, constant: sign * constant }
    }
}
