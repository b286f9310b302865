//! What users call on a model: solving it, and the reformulations.

use crate::conic::Geometry;
use crate::conic::contains;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Expr, Id, Model, Parameter, Recourse, Relation, Role, Sense, Shape, Symbol};
use crate::methods;
use crate::options::Options;
use crate::reformulate::convexity::with_recourse_cones;
use crate::reformulate::{self, Breakpoints, Cuts, Relaxation, Rule, Splitting, following_pins};
use crate::solution::{Point, Solution, all_coordinates, scenario_of, scenario_over};
use crate::solve::Control;

impl Model {
    /// Solves the model as it is written, with the default [`Options`].
    pub fn solve(&self) -> Result<Solution, Error> {
        self.solve_with(Options::new())
    }

    /// Solves the model as it is written.
    pub fn solve_with(&self, options: Options) -> Result<Solution, Error> {
        options.check()?;
        let control = Control::new(&options, self.sense == Sense::Maximize);
        let (found, record) =
            control.recording(|| methods::solve_from(self, options.method, options.start.as_deref(), &control));
        let found = found.map_err(|error| record.trust.label(self.in_context(error)))?;
        Solution::new(self, found, options, record).concluded(&control).map_err(|error| self.in_context(error))
    }

    fn all_recourse(&self) -> Vec<Id> {
        self.ids(Symbol::is_recourse).collect()
    }

    /// What is left of an `exists` variable: its own elements, or their copies in the parts of a partition.
    fn recourse_ids<S: Shape>(&self, variable: &Recourse<S>) -> Result<Vec<Id>> {
        let family = variable.find(self)?;
        let mut ids = self.with_copies(family.ids());
        ids.retain(|&id| self[id].is_recourse());
        if ids.is_empty() && family.layout.len() > 0 {
            return Err(Error::unsupported(format!(
                "`{}` has a rule already, or is no longer in this model",
                family.name
            )));
        }
        Ok(ids.into_iter().collect())
    }

    /// Cones are found first, since the products of a rule's coefficients would hide them.
    fn with_rule_for(&self, chosen: Vec<Id>, rule: Rule) -> Result<Model> {
        if self.has_laws() && matches!(rule, Rule::Lifted | Rule::Piecewise | Rule::Pieces(_) | Rule::Covering) {
            let robust = self.to_robust()?;
            let is_price = |id: &Id| chosen.len() == self.all_recourse().len() && id.index() >= self.symbols.len();
            let mut copies = robust.with_copies(chosen.iter().copied());
            copies.extend(robust.all_recourse().into_iter().filter(is_price));
            return robust.with_rule_for(copies.into_iter().filter(|&id| robust[id].is_recourse()).collect(), rule);
        }
        let model = if rule == Rule::Static { self.clone() } else { with_recourse_cones(self)? };
        following_pins(&model, chosen, |model, chosen| reformulate::with_rule(model, rule, chosen))
    }

    fn with_plans_for(&self, chosen: &[Id], count: usize) -> Result<Model> {
        if self.annex.pins.iter().flat_map(|pin| &pin.copies).any(|pair| chosen.binary_search(&pair.0).is_ok()) {
            return Err(Error::unsupported(
                "`at` asks about a variable that is to follow plans, and would not follow them",
            ));
        }
        reformulate::with_plans(self, count, chosen)
    }

    /// The restriction in which every `exists` variable follows the rule, over what it sees.
    pub fn with_rule(&self, rule: Rule) -> Result<Model, Error> {
        self.with_rule_for(self.all_recourse(), rule)
    }

    /// The restriction in which one `exists` variable follows the rule.
    pub fn with_rule_for_variable<S: Shape>(&self, variable: &Recourse<S>, rule: Rule) -> Result<Model, Error> {
        self.with_rule_for(self.recourse_ids(variable)?, rule)
    }

    /// K-adaptability: the restriction in which `count` values of all the `exists` variables are fixed now, and one of these
    /// plans is taken in each scenario. The variables must see the same parameters, and have bounds on both sides.
    /// [`Policy::plans`](crate::Policy::plans) gives the plans, and [`Policy::plan_at`](crate::Policy::plan_at) the choice.
    pub fn with_plans(&self, count: usize) -> Result<Model, Error> {
        self.with_plans_for(&self.all_recourse(), count)
    }

    /// As [`with_plans`](Self::with_plans) for one `exists` variable, while the others adapt freely.
    pub fn with_plans_for_variable<S: Shape>(&self, variable: &Recourse<S>, count: usize) -> Result<Model, Error> {
        self.with_plans_for(&self.recourse_ids(variable)?, count)
    }

    fn coordinates_of(&self, parameter: &Parameter) -> Result<(&str, Vec<Id>)> {
        let family = parameter.find(self)?;
        match family.declared {
            Role::Parameter { .. } if family.ids().all(|id| self[id].is_parameter()) => {
                Ok((&family.name, family.ids().collect()))
            }
            _ => Err(Error::unsupported(format!("`{}` is no longer in this model", family.name))),
        }
    }

    /// The piecewise affine rule with these breakpoints: one list for each coordinate of the parameter. Other parameters
    /// get none, and those outside the set are ignored.
    pub fn with_breakpoints(
        &self,
        parameter: &Parameter,
        breakpoints: impl IntoIterator<Item = impl Point>,
    ) -> Result<Model, Error> {
        let (name, ids) = self.without_distributions("with_breakpoints")?.coordinates_of(parameter)?;
        let lists: Vec<Vec<f64>> = breakpoints.into_iter().map(|list| list.coordinates().to_vec()).collect();
        if lists.len() != ids.len() {
            return Err(Error::new(
                ErrorKind::Shape,
                format!("`{name}` has {} coordinates, and there are {} lists of breakpoints", ids.len(), lists.len()),
            ));
        }
        if lists.iter().flatten().any(|point| point.is_nan()) {
            return Err(Error::new(ErrorKind::Data, format!("a breakpoint of `{name}` is NaN")));
        }
        let breakpoints = Breakpoints::Given(ids.into_iter().zip(lists).collect());
        following_pins(&with_recourse_cones(self)?, self.all_recourse(), |model, chosen| {
            reformulate::with_breakpoints(model, &breakpoints, chosen)
        })
    }

    /// The ordinary robust model that stands for one with distributions. It has a set for each sample or component, and a price
    /// for each moment. Its [`relation`](Self::relation) is a restriction where no exact form is known.
    pub fn to_robust(&self) -> Result<Model, Error> {
        reformulate::to_robust(self)
    }

    pub(crate) fn without_distributions(&self, call: &str) -> Result<&Model> {
        let refusal = || Error::unsupported(format!("`{call}` does not take a model with distributions"));
        if self.has_laws() { Err(refusal().note("`to_robust` gives a model without them")) } else { Ok(self) }
    }

    /// The deterministic program of a model with no `exists` left.
    pub fn counterpart(&self) -> Result<Model, Error> {
        reformulate::counterpart(&self.to_robust()?)
    }

    /// Fourier-Motzkin elimination of this many scalar `exists` variables, each time the one that adds the fewest rows.
    pub fn eliminate(&self, count: usize) -> Result<Model, Error> {
        let robust = self.to_robust()?;
        reformulate::eliminate(&robust, &robust.all_recourse(), count)
    }

    /// Fourier-Motzkin elimination of every `exists` variable, which leaves an equivalent static model.
    pub fn eliminate_all(&self) -> Result<Model, Error> {
        self.eliminate(usize::MAX)
    }

    /// Fourier-Motzkin elimination of every element of one `exists` variable.
    pub fn eliminate_variable<S: Shape>(&self, variable: &Recourse<S>) -> Result<Model, Error> {
        let robust = self.to_robust()?;
        reformulate::eliminate(&robust, &robust.recourse_ids(variable)?, usize::MAX)
    }

    /// The dual two-stage model, whose uncertainty is the prices of the second stage.
    pub fn dualize(&self) -> Result<Model, Error> {
        reformulate::dualize(&with_recourse_cones(&self.to_robust()?)?)
    }

    /// The set cut into this many parts, each with its own second stage; fewer if it has fewer points. The cuts separate
    /// the scenarios in which a decision rule is tight, so choosing them solves some restrictions.
    pub fn partition(&self, count: usize) -> Result<Model, Error> {
        let robust = self.to_robust()?;
        Ok(reformulate::partition(&robust, &methods::choose_cuts(&robust, count)?)?.0)
    }

    /// The set cut by each plane `dot(normal, parameter) == offset` in turn, with a second stage for each part.
    pub fn partition_by(
        &self,
        parameter: &Parameter,
        planes: impl IntoIterator<Item = (impl Point, f64)>,
    ) -> Result<Model, Error> {
        let ((name, ids), mut cuts) =
            (self.without_distributions("partition_by")?.coordinates_of(parameter)?, Cuts::new());
        for (normal, offset) in planes {
            let normal = scenario_over(self, &ids, || format!("{} for `{name}`", ids.len()), normal.coordinates())
                .map_err(|error| error.note("as the normal of a cut"))?;
            if !offset.is_finite() {
                return Err(Error::new(ErrorKind::Data, format!("a cut has the offset {offset}")));
            }
            cuts.split_all(self, &(Expr::linear(normal.iter().map(|(id, slope)| (slope, id))) - offset))?;
        }
        Ok(reformulate::partition(self, &cuts)?.0)
    }

    /// The relaxation to these scenarios of the sets. Each has every `forall` parameter, in the order of declaration.
    pub fn on_scenarios(&self, points: impl IntoIterator<Item = impl Point>) -> Result<Model, Error> {
        self.without_distributions("on_scenarios")?;
        let (sources, geometry, mut scenarios) = (all_coordinates(self), Geometry::new(self, 0)?, Vec::new());
        let mut values = vec![0.0; self.symbols.len()];
        for point in points {
            let scenario = scenario_of(self, &sources, point.coordinates())?;
            scenario.write(&mut values);
            self.lift(&mut values);
            if !contains(self, &geometry, &scenario)? {
                let message = format!("scenario {} is outside the set, so it gives no relaxation", scenarios.len());
                return Err(Error::new(ErrorKind::Data, message).note(scenario.describe(self)));
            }
            scenarios.push(scenario.iter().chain(self.lifts().map(|(id, _)| (*id, values[id.index()]))).collect());
        }
        if scenarios.is_empty() {
            return Err(Error::new(ErrorKind::Data, "`on_scenarios` needs at least one scenario"));
        }
        reformulate::on_scenarios(self, &scenarios, Relation::Relaxation)
    }

    /// The equivalent deterministic model on the vertices of a polytope, or on every point of a finite set.
    pub fn on_vertices(&self) -> Result<Model, Error> {
        Ok(methods::on_vertices(&self.to_robust()?)?.0)
    }

    /// The perspective relaxation of a bilinear or quadratic model.
    pub fn relax(&self) -> Result<Model, Error> {
        self.relax_with(Relaxation::default())
    }

    /// The relaxation of this kind.
    pub fn relax_with(&self, kind: Relaxation) -> Result<Model, Error> {
        reformulate::relax(self, kind)
    }

    /// The adjustable robust model that has the optimum of a bilinear or quadratic one.
    pub fn to_two_stage(&self) -> Result<Model, Error> {
        self.to_two_stage_with(Splitting::default())
    }

    /// As [`to_two_stage`](Self::to_two_stage), with this splitting of a quadratic form into a convex and a concave one.
    pub fn to_two_stage_with(&self, splitting: Splitting) -> Result<Model, Error> {
        reformulate::to_two_stage(self, splitting)
    }
}
