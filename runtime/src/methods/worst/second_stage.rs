//! A second stage with the decisions fixed, solved at one scenario after another.
//!
//! Its value is convex in the scenario, and the duals give a gradient. A stage with no cost is valued by its margin:
//! the least `s` for which it is feasible with each inequality loosened by `s` times its size. Where there is no
//! recourse, the same measure with the equalities loosened too says how far off one is.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::{Arc, Mutex, PoisonError};

use crate::conic::Domain;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Term, Terms};
use crate::reformulate::Stage;
use crate::solve::vector::{add_scaled, dot, largest};
use crate::solve::{Cone, Live, Program};
use crate::solve::{Control, share};
use crate::tolerance::{Accuracy, CURVED_CHARGE, PROGRESS, ROUNDING, SCENARIO};

/// An affine function of the scenario that the stage depends on.
#[derive(Clone, Debug)]
pub(super) struct Form {
    /// The row whose side it is; `None` for the cost.
    pub row: Option<usize>,
    pub slopes: Vec<f64>,
    /// 1 where the value can only rise with it, -1 where it can only fall, else 0.
    pub pull: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Evaluation {
    pub has_recourse: bool,
    /// The value that is achieved, or else the distance from a recourse.
    pub measure: f64,
    /// Proven to be no more than the least such measure.
    pub least: f64,
    /// Of the measure, in the scenario.
    pub gradient: Vec<f64>,
    /// The measure falls with each row's side at this rate. Without them `least` says nothing about other decisions.
    pub duals: Option<Vec<f64>>,
}

impl Evaluation {
    /// The value of the stage, which is infinite where there is no recourse.
    pub fn value(&self) -> f64 {
        if self.has_recourse { self.measure } else { f64::INFINITY }
    }

    pub(super) fn rank(&self) -> (bool, f64) {
        (!self.has_recourse, self.measure)
    }
}

pub(super) struct Data {
    stage: Arc<Stage>,
    pub forms: Vec<Form>,
    /// The sides at the zero scenario.
    base: Vec<f64>,
    pub base_cost: f64,
    /// How each row moves when it is loosened by its size.
    inward: Vec<f64>,
    pub sizes: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct SecondStage {
    pub data: Arc<Data>,
    main: Live,
    /// For each equality, its row and the column by which it may miss.
    misses: Vec<(usize, usize)>,
    /// The share of their size by which the rows have been loosened, since some scenario missed by that little.
    loosened: f64,
    has_cost: bool,
    elastic: Option<Live>,
}

/// The slopes and the constant of a side once the decisions have their values, and the size of the decisions' terms.
pub(super) fn fix(model: &Draft, terms: &[Term], values: &[f64], domain: &Domain) -> (Option<Vec<f64>>, f64, f64) {
    let (mut slopes, mut constant, mut size) = (None, 0.0, 0.0);
    for term in terms {
        let (parameter, rest) = term.monomial.split(|id| model[id].is_parameter());
        let mut value = model.evaluate(&[Term::new(term.coefficient, rest)], values);
        if let Some(id) = parameter.single().filter(|_| value != 0.0) {
            value = domain.accumulate(slopes.get_or_insert_with(|| vec![0.0; domain.len()]), value, id);
        }
        (constant, size) = (constant + value, size + if rest.is_one() { 0.0 } else { value.abs() });
    }
    (slopes, constant, size)
}

impl Data {
    pub fn new(model: &Draft, stage: &Arc<Stage>, values: &[f64], domain: &Domain) -> Result<Self> {
        let (program, middle) = (&stage.program, domain.middle()?);
        let reaches: Vec<f64> = domain.widths().into_iter().map(|width| 0.5 * width).collect();
        let (slopes, base_cost, _) = fix(model, &stage.cost_side, values, domain);
        let mut forms = Vec::from_iter(slopes.map(|slopes| Form { row: None, slopes, pull: 1.0 }));
        let (mut base, mut sizes, mut inward) = (Vec::new(), Vec::new(), Vec::new());
        for (cone, rows) in program.blocks() {
            for row in rows.clone() {
                let (slopes, constant, mut size) = fix(model, &stage.sides[row], values, domain);
                // The decisions' terms count as in the gate, and the set by its width, so that no far origin loosens the row.
                let centered = constant + slopes.as_ref().map_or(0.0, |slopes| dot(slopes, &middle));
                let finest = program.row(row).1.iter().fold(f64::INFINITY, |least, value| value.abs().min(least));
                let finest =
                    stage.sides[row].varying().iter().fold(finest, |least, term| term.coefficient.abs().min(least));
                size =
                    (Accuracy::SEARCHED.allowed(size + centered.abs(), finest) + ROUNDING * constant.abs()) / SCENARIO;
                if let Some(slopes) = slopes {
                    size += slopes.iter().zip(&reaches).map(|(slope, reach)| slope.abs() * reach).sum::<f64>();
                    let is_one_sided = matches!(cone, Cone::Nonnegative(_) | Cone::SecondOrder(_) | Cone::Rotated(_))
                        && row == rows.start;
                    forms.push(Form { row: Some(row), slopes, pull: if is_one_sided { -1.0 } else { 0.0 } });
                }
                base.push(constant);
                sizes.push(size);
            }
            inward.extend(cone.interior());
        }
        // A row whose side is next to nothing, such as a balance, may move a variable by what its other rows would not
        // notice. Each variable has the two least such moves, with their rows.
        let ends = |j: usize| {
            [program.lower[j], program.upper[j]].map(|end| if end == 0.0 { f64::INFINITY } else { end.abs() })
        };
        let mut needs: Vec<[(f64, usize); 2]> =
            (0..program.variables()).map(|j| [(ends(j)[0].min(ends(j)[1]), usize::MAX); 2]).collect();
        for (row, &size) in sizes.iter().enumerate().filter(|pair| *pair.1 > 0.0) {
            for (j, value) in program.entries(row) {
                let (own, [first, second]) = ((size / value.abs(), row), needs[j]);
                needs[j] =
                    if own.0 < first.0 { [own, first] } else { [first, if own.0 < second.0 { own } else { second }] };
            }
        }
        let least = needs.iter().fold(1.0, |least, need| need[0].0.min(least));
        for (_, rows) in program.blocks() {
            let borrowed = |row: usize| {
                let moves =
                    program.entries(row).map(|(j, value)| value.abs() * needs[j][usize::from(needs[j][0].1 == row)].0);
                moves
                    .filter(|size| size.is_finite())
                    .reduce(f64::min)
                    .map_or(0.0, |size| (0.01 * size).min(100.0 * largest(program.row(row).1)))
            };
            let size = rows.clone().map(|row| sizes[row].max(borrowed(row))).fold(0.0, f64::max);
            let coefficient = rows.clone().fold(0.0, |most, row| {
                largest(program.row(row).1).max(stage.sides[row].largest_coefficient()).max(most)
            });
            sizes[rows].fill([size, 0.01 * least * coefficient].into_iter().find(|&size| size > 0.0).unwrap_or(1.0));
        }
        inward.iter_mut().zip(&sizes).for_each(|(inward, size)| *inward *= size);
        Ok(Self { stage: stage.clone(), forms, base, base_cost, inward, sizes })
    }

    /// The stage's rows, each equality with a column by which it may miss. With `margin`, the cost is that of a last
    /// column which loosens the inequalities.
    fn program(&self, margin: bool) -> (Program, Vec<(usize, usize)>) {
        let own = &self.stage.program;
        let (mut program, mut misses) = (Program::default(), Vec::new());
        for column in 0..own.variables() {
            program.add_variable(own.lower[column], own.upper[column]);
            program.cost[column] = if margin { 0.0 } else { own.cost[column] };
        }
        let margin = margin.then(|| program.add_variable(-1.0, f64::INFINITY));
        margin.into_iter().for_each(|margin| program.cost[margin] = 1.0);
        for (cone, rows) in own.cones() {
            for row in rows {
                let miss = matches!(cone, Cone::Zero(_)).then(|| program.add_variable(0.0, 0.0));
                misses.extend(miss.map(|miss| (row, miss)));
                let more = miss.map(|miss| (miss, self.sizes[row])).or(margin.map(|margin| (margin, self.inward[row])));
                program.push_row(own.entries(row).chain(more), self.base[row]);
            }
            program.push_cone(cone);
        }
        (program, misses)
    }

    fn elastic(&self) -> Program {
        let ((mut program, misses), margin) = (self.program(true), self.stage.program.variables());
        program.lower[margin] = 0.0;
        for (_, miss) in misses {
            (program.lower[miss], program.upper[miss]) = (f64::NEG_INFINITY, f64::INFINITY);
            program.add_nonnegative([(margin, 1.0), (miss, 1.0)], 0.0);
            program.add_nonnegative([(margin, 1.0), (miss, -1.0)], 0.0);
        }
        program
    }

    fn place(&self, live: &mut Live, point: &[f64], loosened: f64) {
        for (form, row) in self.forms.iter().filter_map(|form| Some((form, form.row?))) {
            live.set_constant(row, self.base[row] + loosened * self.inward[row] + dot(&form.slopes, point));
        }
    }
}

impl SecondStage {
    pub fn new(data: Data, has_cost: bool, control: &Control) -> Self {
        let (program, misses) = data.program(!has_cost);
        Self {
            data: Arc::new(data),
            main: Live::new(program, control.backend),
            misses,
            loosened: 0.0,
            has_cost,
            elastic: None,
        }
    }

    /// The program at a scenario, without the cost's own side.
    pub fn program_at(&mut self, point: &[f64]) -> &Program {
        self.data.place(&mut self.main, point, self.loosened);
        self.main.program()
    }

    pub fn is_linear(&self) -> bool {
        self.main.program().is_linear()
    }

    /// `None` once the run is stopped.
    pub fn evaluate(&mut self, point: &[f64], control: &Control) -> Result<Option<Evaluation>> {
        let data = self.data.clone();
        let cost_form = data.forms.first().filter(|form| form.row.is_none());
        let side = data.base_cost + cost_form.map_or(0.0, |form| dot(&form.slopes, point));
        let finish = |has_recourse: bool, measure: f64, least: f64, mut duals: Option<Vec<f64>>| {
            duals.iter_mut().for_each(|duals| duals.resize(data.base.len(), 0.0));
            let rate = |row: usize| duals.as_ref().map_or(0.0, |duals| -duals[row]);
            let mut gradient = vec![0.0; point.len()];
            for form in &data.forms {
                add_scaled(&mut gradient, form.row.map_or(f64::from(has_recourse), rate), &form.slopes);
            }
            Ok(Some(Evaluation { has_recourse, measure, least: least.min(measure), gradient, duals }))
        };
        loop {
            data.place(&mut self.main, point, self.loosened);
            let outcome = self.main.solve(control)?;
            if control.stopped().is_some() {
                return Ok(None);
            }
            let bound = outcome.bound();
            if outcome.ray().is_some() {
                return finish(true, f64::NEG_INFINITY, f64::NEG_INFINITY, None);
            } else if let Some(point) = outcome.into_point() {
                // What the loosening has saved is charged back.
                let rates = point.duals.iter().flatten().zip(&data.sizes).map(|(dual, size)| (dual * size).abs());
                let charge = if self.loosened > 0.0 && self.has_cost {
                    CURVED_CHARGE * self.loosened * rates.sum::<f64>()
                } else {
                    0.0
                };
                return finish(true, point.objective + charge + side, bound + side, point.duals);
            }
            let elastic = self.elastic.get_or_insert_with(|| Live::new(data.elastic(), control.backend));
            data.place(elastic, point, 0.0);
            let outcome = elastic.solve(control)?;
            let least = outcome.bound();
            match outcome.into_point() {
                _ if least == f64::INFINITY => return finish(false, 1.0, 1.0, Some(Vec::new())),
                _ if control.stopped().is_some() => return Ok(None),
                Some(point) if point.objective > SCENARIO => {
                    return finish(false, point.objective, least, point.duals);
                }
                Some(point) if self.loosened < 2.0 * SCENARIO => {
                    self.loosen((1.5 * point.objective).max(10.0 * self.loosened))
                }
                _ => {
                    return Err(Error::new(
                        ErrorKind::Solver,
                        "the solver could not tell whether a scenario has a recourse",
                    ));
                }
            }
        }
    }

    fn loosen(&mut self, share: f64) {
        self.loosened = share.clamp(PROGRESS, 2.0 * SCENARIO);
        for (row, (base, inward)) in self.data.base.iter().zip(&self.data.inward).enumerate() {
            self.main.set_constant(row, base + self.loosened * inward);
        }
        self.misses.iter().for_each(|&(_, miss)| self.main.set_bounds(miss, -self.loosened, self.loosened));
    }

    /// Evaluates the points, on all threads if they are slow, and stops early at one with no recourse or when the run
    /// does. Each comes with its index.
    pub fn evaluate_all(&mut self, points: &[Vec<f64>], control: &Control) -> Result<Vec<(usize, Evaluation)>> {
        // Neighbours in the list are near one another, and so make good warm starts.
        let (length, is_slow) = match self.is_linear() {
            true => ((points.len() / (8 * control.threads)).clamp(1, 128), false),
            false => (1, self.main.program().nonzeros() > 2000),
        };
        let found = Mutex::new(Vec::new());
        share(points.len().div_ceil(length), self, control.threads, is_slow, |stage, job| {
            for (at, point) in points.iter().enumerate().skip(job * length).take(length) {
                let Some(evaluation) = stage.evaluate(point, control)? else { return Ok(Break(())) };
                let is_last = !evaluation.has_recourse && points.len() > control.threads;
                let evaluation = Evaluation { duals: None, ..evaluation };
                found.lock().unwrap_or_else(PoisonError::into_inner).push((at, evaluation));
                if is_last {
                    return Ok(Break(()));
                }
            }
            Ok(Continue(()))
        })?;
        Ok(found.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}
