//! A deterministic model in factorable form: a convex program, and links that tie some of its columns to others.

use crate::conic::{Affine, Groups, two_colours};
use crate::ir::{Function, Id, Interval, Judged, Model};
use crate::solve::Ledger;
use crate::solve::Program;
use crate::tolerance::{Accuracy, THIN};

/// The best values found so far, one for each symbol of the model.
pub(super) type Best = Ledger<Vec<f64>>;

/// `output = operation`, whose inputs are decisions or the outputs of earlier links.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub output: usize,
    pub operation: Operation,
}

#[derive(Clone, Debug)]
pub(crate) enum Operation {
    Sum(Affine),
    /// A square if the two are the same.
    Product(usize, usize),
    /// A function of one argument.
    Curve(Function, usize),
    /// The largest of the arguments, each given with the binary column that chooses it. The program's rows enforce it.
    Largest(Vec<(usize, usize)>),
}

#[derive(Clone)]
pub(crate) struct Problem {
    pub model: Model,
    /// Its quadratic objective need not be convex.
    pub program: Program,
    /// The decision of each of the first columns.
    pub decisions: Vec<Id>,
    pub links: Vec<Link>,
}

pub(super) fn evaluate(form: &Affine, x: &[f64]) -> f64 {
    form.entries.iter().fold(form.constant, |sum, &(j, weight)| sum + weight * x[j])
}

/// The slope of a function of one argument; at a kink, one of its slopes.
pub(super) fn derivative(function: Function, x: f64) -> f64 {
    match function {
        Function::Power(p) => p * x.powf(p - 1.0),
        Function::Exp => x.exp(),
        Function::Log => x.recip(),
        Function::Entropy => -x.ln() - 1.0,
        _ => x.signum(),
    }
}

impl Link {
    /// Calls `visit` with each input and the output's slope in it, kept finite at the edge of a domain.
    pub fn slopes(&self, x: &[f64], mut visit: impl FnMut(usize, f64)) {
        match self.operation {
            Operation::Sum(ref form) => form.entries.iter().for_each(|&(j, weight)| visit(j, weight)),
            Operation::Product(a, b) => [(a, b), (b, a)].into_iter().for_each(|(own, other)| visit(own, x[other])),
            Operation::Curve(function, a) => {
                let slope = derivative(function, x[a]);
                visit(a, if slope.is_finite() { slope } else { derivative(function, THIN).clamp(-1e9, 1e9) });
            }
            Operation::Largest(_) => {}
        }
    }

    /// The two inputs of a product, or twice the one of a curve.
    pub fn nonlinear_inputs(&self) -> Option<[usize; 2]> {
        match self.operation {
            Operation::Product(a, b) => Some([a, b]),
            Operation::Curve(_, a) => Some([a, a]),
            _ => None,
        }
    }

    /// What the output should be.
    pub fn value(&self, x: &[f64]) -> f64 {
        match self.operation {
            Operation::Sum(ref form) => evaluate(form, x),
            Operation::Product(a, b) => x[a] * x[b],
            Operation::Curve(function, a) => function.value(&[x[a]]),
            Operation::Largest(ref options) => options.iter().fold(f64::NEG_INFINITY, |most, pair| most.max(x[pair.1])),
        }
    }
}

impl Problem {
    pub fn columns(&self) -> usize {
        self.program.variables()
    }

    pub fn bounds(&self, j: usize) -> Interval {
        Interval::new(self.program.lower[j], self.program.upper[j])
    }

    /// The first columns of `x`, within their bounds, whole where they must be, and with every link made to hold.
    pub fn settle(&self, x: &[f64]) -> Vec<f64> {
        let settled = |(j, &x): (usize, &f64)| {
            let x = self.bounds(j).nearest(x);
            if self.program.integer[j] { x.round() + 0.0 } else { x }
        };
        let mut x: Vec<f64> = x[..self.columns()].iter().enumerate().map(settled).collect();
        for link in &self.links {
            x[link.output] = link.value(&x);
            if let Operation::Largest(options) = &link.operation {
                let chosen = options.iter().position(|option| x[option.1] == x[link.output]);
                options.iter().enumerate().for_each(|(at, option)| x[option.0] = f64::from(Some(at) == chosen));
            }
        }
        x
    }

    /// The objective's slope in each column, with the links seen as definitions.
    pub fn gradient(&self, x: &[f64]) -> Vec<f64> {
        let mut gradient = self.program.gradient(x);
        for link in self.links.iter().rev() {
            let weight = std::mem::take(&mut gradient[link.output]);
            link.slopes(x, |j, slope| gradient[j] += weight * slope);
        }
        gradient
    }

    /// Whether no row mentions a link, so that the feasible set is convex but for its integers.
    pub fn has_convex_region(&self) -> bool {
        let mut is_output = vec![false; self.columns()];
        self.links.iter().for_each(|link| is_output[link.output] = true);
        (0..self.program.rows()).all(|row| self.program.entries(row).all(|(j, _)| !is_output[j]))
    }

    /// The columns that are tied together by rows.
    pub fn groups(&self) -> Groups<usize> {
        let mut groups = Groups::new();
        for (_, rows) in self.program.blocks() {
            groups.join(rows.flat_map(|row| self.program.entries(row)).map(|entry| entry.0));
        }
        groups
    }

    /// Offers the point if the model as written holds there, at the objective that the model gives it.
    pub fn offer(&self, x: &[f64], best: &Best) -> bool {
        let x = self.settle(x);
        if self.program.objective(&x) >= best.objective() {
            return false;
        }
        let model = &self.model;
        let mut values = vec![0.0; model.symbols.len()];
        values[Id::ONE.index()] = 1.0;
        self.decisions.iter().zip(x).for_each(|(id, x)| values[id.index()] = x);
        let holds = model.rows.iter().all(|row| model.meets(row, &Judged::at(&values, Accuracy::INTERIOR)));
        let objective = if holds { model.evaluate(&model.objective, &values) } else { f64::NAN };
        objective.is_finite() && best.offer(objective, || values)
    }
}

/// The part of a program that mentions only these columns, with no objective.
pub(super) fn restrict(program: &Program, columns: &[usize]) -> Program {
    let (mut part, mut places) = (Program::default(), vec![None; program.variables()]);
    for &j in columns {
        places[j] = Some(part.add_variable(program.lower[j], program.upper[j]));
    }
    for (cone, rows) in program.blocks() {
        if rows.clone().flat_map(|row| program.entries(row)).all(|(j, _)| places[j].is_some()) {
            for row in rows {
                part.push_row(program.entries(row).filter_map(|(j, a)| Some((places[j]?, a))), program.constants[row]);
            }
            part.push_cone(cone);
        }
    }
    part
}

/// The columns of a disjoint bilinear problem: every product has a factor on each side, and no row mentions both.
#[derive(Clone, Debug)]
pub(crate) struct Sides {
    pub columns: [Vec<usize>; 2],
    /// Those that no row ties to a product.
    pub apart: Vec<usize>,
}

impl Sides {
    pub fn of(problem: &Problem) -> Option<Self> {
        problem.links.is_empty().then(|| Self::without_links(problem)).flatten()
    }

    /// Of the program alone.
    pub fn without_links(problem: &Problem) -> Option<Self> {
        if problem.program.quadratic.is_empty() {
            return None;
        }
        let mut groups = problem.groups();
        let group: Vec<usize> = (0..problem.columns()).map(|j| groups.find(j)).collect();
        let colours =
            two_colours(group.len(), problem.program.quadratic.iter().map(|&(i, j, _)| [group[i], group[j]]))?;
        let coloured = |colour| (0..group.len()).filter(|&j| colours[group[j]] == colour).collect();
        Some(Self { columns: [coloured(Some(0)), coloured(Some(1))], apart: coloured(None) })
    }
}
