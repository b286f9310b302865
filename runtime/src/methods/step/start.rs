//! An earlier solution, matched by name to the model that is being solved.

use rustc_hash::FxHashMap;

use crate::conic::Scenario;
use crate::ir::{Id, Model, Symbol};
use crate::options::Start;

/// Nothing here is known to suit the model, whose data may have changed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Beginning {
    decisions: Vec<(Id, f64)>,
    pub scenarios: Vec<Scenario>,
    /// The decisions and the one scenario of each cut.
    pub sites: Vec<Beginning>,
}

impl Beginning {
    pub fn new(model: &Model, start: &Start) -> Self {
        let places = |names: &FxHashMap<String, usize>, test: fn(&Symbol) -> bool| -> Vec<(Id, usize)> {
            model.ids(test).filter_map(|id| Some((id, *names.get(&model.name(id))?))).collect()
        };
        let (decided, uncertain) =
            (places(&start.decisions, Symbol::is_variable), places(&start.parameters, Symbol::is_parameter));
        let scenario = |values: &Vec<f64>| {
            uncertain.iter().map(|&(id, at)| (id, values[at])).filter(|pair| pair.1.is_finite()).collect()
        };
        let new = |values: &[f64], scenarios| Self {
            decisions: decided.iter().map(|&(id, at)| (id, values[at])).collect(),
            scenarios,
            sites: Vec::new(),
        };
        let sites = start.sites.iter().map(|[values, point]| new(values, vec![scenario(point)])).collect();
        Self { sites, ..new(&start.values, start.scenarios.iter().map(scenario).collect()) }
    }

    /// The decisions of `model` that it has, each moved within its bounds.
    pub fn decisions<'a>(&'a self, model: &'a Model) -> impl Iterator<Item = (Id, f64)> + 'a {
        let own =
            self.decisions.iter().filter(|pair| model.symbols.get(pair.0.index()).is_some_and(Symbol::is_decision));
        own.map(|&(id, value)| (id, model[id].bounds.nearest(if model[id].integer { value.round() } else { value })))
    }

    /// A value for each symbol of `model`. A decision that it lacks is as near to zero as can be.
    pub fn values(&self, model: &Model) -> Vec<f64> {
        let mut values: Vec<f64> = model.symbols.iter().map(|symbol| symbol.bounds.nearest(0.0)).collect();
        self.decisions(model).for_each(|(id, value)| values[id.index()] = value);
        values
    }
}
