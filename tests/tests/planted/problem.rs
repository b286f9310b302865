//! Models as plain numbers, with an evaluator that shares nothing with the library.
//!
//! Every problem is `minimize the worst cost` subject to rows at most, or equal to, zero.

use std::collections::BTreeSet;
use std::fmt;

use hedgerow::prelude::*;

use crate::region::Region;

pub const INFINITY: f64 = f64::INFINITY;
/// How far terms may exceed what is left when they cancel. Ten ulps of them are then a tenth of the judge's slack.
pub const CANCELLATION: f64 = 2e9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Truth {
    Optimum(f64),
    Infeasible,
    Unbounded,
}

/// The size against which an error in an optimum is measured.
pub fn scale(optimum: f64) -> f64 {
    optimum.abs().max(0.05)
}

impl Truth {
    /// The optimum, unless rounding in terms of this total size could move it.
    pub fn if_fair(optimum: f64, terms: f64) -> Option<Self> {
        (optimum.is_finite() && terms <= CANCELLATION * scale(optimum)).then_some(Self::Optimum(optimum))
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm(values: &[f64], p: f64) -> f64 {
    let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
    if p == INFINITY || largest == 0.0 {
        return largest;
    }
    largest * values.iter().map(|value| (value.abs() / largest).powf(p)).sum::<f64>().powf(1.0 / p)
}

/// The unit vector of the first largest value.
pub fn peak(values: &[f64]) -> Vec<f64> {
    let place = values.iter().position(|value| values.iter().all(|other| other <= value));
    (0..values.len()).map(|at| f64::from(Some(at) == place)).collect()
}

#[derive(Clone, Debug)]
pub enum Function {
    Abs,
    Max,
    Norm(f64),
    SumSquares,
    Power(f64),
    Sqrt,
    /// The first argument divides.
    QuadOverLin,
    /// Of a symmetric matrix.
    QuadForm(Vec<Vec<f64>>),
    Exp,
    Log,
    LogSumExp,
    Entropy,
    KlDiv,
    Product,
}

impl Function {
    /// How many leading arguments may not be negative.
    pub fn positive_arguments(&self) -> usize {
        match self {
            Self::Power(p) => usize::from(*p < 0.0 || p % 2.0 != 0.0),
            Self::Sqrt | Self::QuadOverLin | Self::Log | Self::Entropy => 1,
            Self::KlDiv => 2,
            _ => 0,
        }
    }

    /// The value and a subgradient.
    pub fn at(&self, values: &[f64]) -> (f64, Vec<f64>) {
        let each = |slope: &dyn Fn(f64) -> f64| values.iter().map(|&value| slope(value)).collect::<Vec<_>>();
        let first = values[0];
        let times_log = |ratio: f64| if first == 0.0 { 0.0 } else { first * ratio.ln() };
        match self {
            Self::Abs => (first.abs(), each(&f64::signum)),
            Self::Max => (dot(values, &peak(values)), peak(values)),
            Self::Norm(INFINITY) => {
                let slopes =
                    peak(&each(&f64::abs)).into_iter().zip(values).map(|(slope, value)| slope * value.signum());
                (norm(values, INFINITY), slopes.collect())
            }
            Self::Norm(p) => {
                let length = norm(values, *p);
                (length, each(&|value| value.signum() * (value.abs() / length).powf(p - 1.0)))
            }
            Self::SumSquares => (dot(values, values), each(&|value| 2.0 * value)),
            Self::Power(p) => (first.powf(*p), vec![p * first.powf(p - 1.0)]),
            Self::Sqrt => Self::Power(0.5).at(values),
            Self::QuadOverLin => {
                let squares = dot(&values[1..], &values[1..]);
                let (value, mut slopes) =
                    (if squares == 0.0 { 0.0 } else { squares / first }, each(&|v| 2.0 * v / first));
                slopes[0] = -value / first;
                (value, slopes)
            }
            Self::QuadForm(matrix) => {
                let slopes: Vec<f64> = matrix.iter().map(|row| 2.0 * dot(row, values)).collect();
                (dot(&slopes, values) / 2.0, slopes)
            }
            Self::Exp => (first.exp(), vec![first.exp()]),
            Self::Log => (first.ln(), vec![1.0 / first]),
            Self::LogSumExp => {
                let largest = dot(values, &peak(values));
                let total: f64 = each(&|value| (value - largest).exp()).iter().sum();
                (largest + total.ln(), each(&|value| (value - largest).exp() / total))
            }
            Self::Entropy => (-times_log(first), vec![-first.ln() - 1.0]),
            Self::KlDiv => {
                let ratio = first / values[1];
                (times_log(ratio) - first + values[1], vec![ratio.ln(), 1.0 - ratio])
            }
            Self::Product => (first * values[1], vec![values[1], first]),
        }
    }

    fn expression(&self, arguments: Vec<Expression>) -> Expression {
        let (first, all) = (arguments[0].clone(), Expression::list(&arguments));
        match self {
            Self::Abs => first.abs(),
            Self::Max => all.largest(),
            Self::Norm(p) => all.norm(*p),
            Self::SumSquares => all.sum_squares(),
            Self::Power(p) => first.pow(*p),
            Self::Sqrt => first.sqrt(),
            Self::QuadOverLin => Expression::list(&arguments[1..]).quad_over_lin(first),
            Self::QuadForm(matrix) => all.quad_form(matrix.clone()),
            Self::Exp => first.exp(),
            Self::Log => first.log(),
            Self::LogSumExp => all.log_sum_exp(),
            Self::Entropy => first.entropy(),
            Self::KlDiv => first.kl_div(&arguments[1]),
            Self::Product => first * &arguments[1],
        }
    }
}

/// `weight * function(arguments)`, whose arguments are affine.
#[derive(Clone)]
pub struct Atom {
    pub weight: f64,
    pub function: Function,
    pub arguments: Vec<Form>,
}

impl Atom {
    fn at(&self, point: &[f64]) -> (f64, Vec<f64>) {
        let mut values: Vec<f64> = self.arguments.iter().map(|argument| argument.value(point)).collect();
        for (value, argument) in values.iter_mut().zip(&self.arguments).take(self.function.positive_arguments()) {
            // A domain is a row like any other, and has the same tolerance.
            if *value <= 0.0 {
                *value = if -*value <= 1e-6 * argument.size(point) { 0.0 } else { f64::NAN };
            }
        }
        self.function.at(&values)
    }

    fn size(&self, point: &[f64]) -> f64 {
        let sizes: Vec<f64> = self.arguments.iter().map(|argument| argument.size(point)).collect();
        let (value, slopes) = self.at(point);
        let moved = slopes.iter().zip(&sizes).map(|(slope, size)| slope.abs() * size).filter(|term| term.is_finite());
        // Products may be multiplied out, so their terms are the products of their arguments' terms.
        self.weight.abs()
            * match &self.function {
                Function::Product | Function::Power(2.0) => self.function.at(&sizes).0,
                Function::QuadForm(matrix) => {
                    let rows = matrix.iter().map(|row| row.iter().map(|entry| entry.abs()).collect());
                    Function::QuadForm(rows.collect()).at(&sizes).0
                }
                _ => value.abs() + moved.sum::<f64>(),
            }
    }
}

/// `constant + the sum of coefficient * unknown + the sum of atoms`.
#[derive(Clone, Default)]
pub struct Form {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
    pub atoms: Vec<Atom>,
}

pub fn affine(terms: impl IntoIterator<Item = (usize, f64)>, constant: f64) -> Form {
    Form { terms: terms.into_iter().collect(), constant, atoms: Vec::new() }
}

impl Form {
    pub fn with(mut self, weight: f64, function: Function, arguments: Vec<Form>) -> Self {
        self.atoms.push(Atom { weight, function, arguments });
        self
    }

    pub fn with_product(self, weight: f64, first: usize, second: usize) -> Self {
        self.with(weight, Function::Product, vec![affine([(first, 1.0)], 0.0), affine([(second, 1.0)], 0.0)])
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        let linear = self.terms.iter().fold(self.constant, |sum, &(at, slope)| slope.mul_add(point[at], sum));
        linear + self.atoms.iter().map(|atom| atom.weight * atom.at(point).0).sum::<f64>()
    }

    /// The sum of the magnitudes of the terms that are active at the point.
    pub fn size(&self, point: &[f64]) -> f64 {
        let linear: f64 = self.terms.iter().map(|&(at, slope)| (slope * point[at]).abs()).sum();
        self.constant.abs() + linear + self.atoms.iter().map(|atom| atom.size(point)).sum::<f64>()
    }

    pub fn gradient(&self, point: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; point.len()];
        self.terms.iter().for_each(|&(at, slope)| gradient[at] += slope);
        for atom in &self.atoms {
            for (argument, outer) in atom.arguments.iter().zip(atom.at(point).1) {
                argument.terms.iter().for_each(|&(at, inner)| gradient[at] += atom.weight * outer * inner);
            }
        }
        gradient
    }

    pub fn expression(&self, unknowns: &[Expression]) -> Expression {
        let atoms = self.atoms.iter().map(|atom| {
            let arguments = atom.arguments.iter().map(|argument| argument.expression(unknowns));
            atom.weight * atom.function.expression(arguments.collect())
        });
        let terms = self.terms.iter().map(|&(at, slope)| slope * unknowns[at].clone());
        terms.chain(atoms).sum::<Expression>() + self.constant
    }

    fn is_in_range(&self) -> bool {
        self.terms.iter().map(|term| term.1).chain([self.constant]).all(is_in_range)
            && self.atoms.iter().all(|atom| is_in_range(atom.weight) && atom.arguments.iter().all(Self::is_in_range))
    }
}

fn is_in_range(datum: f64) -> bool {
    datum == 0.0 || (1e-9..=1e12).contains(&datum.abs())
}

impl fmt::Display for Form {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.terms.iter().try_for_each(|(at, slope)| write!(out, "{slope:?} * v{at} + "))?;
        for Atom { weight, function, arguments } in &self.atoms {
            let arguments: Vec<String> = arguments.iter().map(Form::to_string).collect();
            write!(out, "{weight:?} * {function:?}({}) + ", arguments.join(", "))?;
        }
        write!(out, "{:?}", self.constant)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Parameter,
    Decision,
    Recourse,
}

#[derive(Clone, Copy)]
pub struct Column {
    pub stage: Stage,
    pub lower: f64,
    pub upper: f64,
    pub is_integer: bool,
}

#[derive(Clone)]
pub struct Row {
    pub form: Form,
    pub is_equality: bool,
}

#[derive(Clone, Default)]
pub struct Problem {
    /// The region's coordinates come first.
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub cost: Form,
    pub region: Option<Region>,
    /// Where to check an answer, beside the scenario that is worst for each row.
    pub scenarios: Vec<Vec<f64>>,
    /// Stated as maximizing the negated cost, with each row negated too.
    pub is_negated: bool,
}

impl Problem {
    pub fn over(region: &Region) -> Self {
        let parameter = Column { stage: Stage::Parameter, lower: -INFINITY, upper: INFINITY, is_integer: false };
        let (columns, scenarios) = (vec![parameter; region.center.len()], vec![region.center.clone()]);
        Self { columns, scenarios, region: Some(region.clone()), ..Self::default() }
    }

    /// Adds a decision with this cost.
    pub fn var(&mut self, lower: f64, upper: f64, cost: f64) -> usize {
        let at = self.columns.len();
        self.columns.push(Column { stage: Stage::Decision, lower, upper, is_integer: false });
        self.cost.terms.extend((cost != 0.0).then_some((at, cost)));
        at
    }

    pub fn integer(&mut self, lower: f64, upper: f64, cost: f64) -> usize {
        let at = self.var(lower, upper, cost);
        self.columns[at].is_integer = true;
        at
    }

    pub fn exists(&mut self, lower: f64, upper: f64, cost: f64) -> usize {
        let at = self.var(lower, upper, cost);
        self.columns[at].stage = Stage::Recourse;
        at
    }

    /// States `form <= 0`.
    pub fn require(&mut self, form: Form) {
        self.rows.push(Row { form, is_equality: false });
    }

    /// Adds an independent deterministic problem, whose optimum adds to this one's.
    pub fn append(&mut self, other: Self) {
        fn moved(mut form: Form, offset: usize) -> Form {
            form.terms.iter_mut().for_each(|term| term.0 += offset);
            for argument in form.atoms.iter_mut().flat_map(|atom| &mut atom.arguments) {
                *argument = moved(argument.clone(), offset);
            }
            form
        }
        let offset = self.columns.len();
        self.columns.extend(other.columns);
        self.rows.extend(other.rows.into_iter().map(|row| Row { form: moved(row.form, offset), ..row }));
        let cost = moved(other.cost, offset);
        self.cost.terms.extend(cost.terms);
        self.cost.atoms.extend(cost.atoms);
        self.cost.constant += cost.constant;
    }

    pub fn forms(&self) -> impl Iterator<Item = &Form> {
        self.rows.iter().map(|row| &row.form).chain([&self.cost])
    }

    pub fn is_in_range(&self) -> bool {
        let mut bounds = self.columns.iter().flat_map(|column| [column.lower, column.upper]);
        let mut set = self.region.iter().flat_map(|region| region.center.iter().chain(&region.radii).copied());
        bounds.all(|bound| bound.is_infinite() || is_in_range(bound))
            && set.all(is_in_range)
            && self.forms().all(Form::is_in_range)
    }

    /// The names of the functions and of the set.
    pub fn details(&self) -> String {
        let functions = self.forms().flat_map(|form| &form.atoms).map(|atom| match &atom.function {
            Function::QuadForm(_) => " QuadForm".into(),
            function => format!(" {function:?}"),
        });
        let names: BTreeSet<String> =
            functions.chain(self.region.iter().map(|set| format!(" {:?}", set.shape))).collect();
        names.into_iter().collect()
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.region.iter().try_for_each(|region| writeln!(out, "{region:?}"))?;
        for (at, Column { stage, lower, upper, is_integer }) in self.columns.iter().enumerate() {
            writeln!(out, "{stage:?} v{at}{} in {lower:?}..={upper:?}", if *is_integer { ": integer" } else { "" })?;
        }
        for Row { form, is_equality } in &self.rows {
            writeln!(out, "{form} {} 0", if *is_equality { "==" } else { "<=" })?;
        }
        write!(out, "minimize {}{}", self.cost, if self.is_negated { "\n(all stated negated)" } else { "" })
    }
}
