//! Answers that can be stored, and rules that can be followed with no model and no solver.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize, Serializer};

use super::explain::original;
use super::numbers::indices;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Draft, Family, Function, Id, Layout, Named, Role, Shape, Term, Vector, plain_key};
use crate::solution::{Formula, Point, Policy, Solution};

/// The version of the stored form. A reader refuses any other.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
struct Format;

impl From<Format> for u32 {
    fn from(_: Format) -> u32 {
        1
    }
}

impl TryFrom<u32> for Format {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        let known = u32::from(Format);
        if version == known {
            Ok(Format)
        } else {
            Err(format!("this hedgerow reads format {known}, not format {version}"))
        }
    }
}

/// What a [`Solution`] serializes as, and is read back as.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SavedSolution {
    format: Format,
    /// `optimal` or `feasible`.
    pub status: String,
    /// How the model that was solved relates to the one that was stated, such as `equivalent` or `restriction`.
    pub relation: String,
    /// What the decisions achieve in every scenario.
    pub objective: f64,
    /// `None` where nothing is known.
    pub bound: Option<f64>,
    /// Each `var`, by name.
    pub decisions: IndexMap<String, SavedValues>,
    /// Each `exists` variable whose policy is a formula, by name. Those of a loop's other passes have their position after
    /// the name, as in `y#1`.
    pub rules: IndexMap<String, SavedRule>,
    /// The value of each `let` that has a handle and holds a decision, by name.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub quantities: IndexMap<String, Vec<f64>>,
}

/// The values of one variable.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SavedValues {
    /// Nothing for a scalar, a length for a vector or keyed variable, and rows and columns for a matrix.
    pub shape: Vec<usize>,
    /// The text of each element's keys, as [`NamedShape`](crate::NamedShape) gives it; empty unless the variable is keyed.
    pub keys: Vec<String>,
    /// In the order of declaration; a matrix row by row.
    pub values: Vec<f64>,
}

/// What a [`Policy`] serializes as, and is read back as: its formula.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedRule {
    format: Format,
    parameters: Vec<String>,
    elements: Vec<String>,
    /// Values are numbered with the parameters first, then these, each of which uses earlier values only.
    steps: Vec<Operation>,
    /// The value of each element.
    outputs: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Operation {
    /// Coefficients, each with its factors.
    Sum(Vec<(f64, Vec<usize>)>),
    Call {
        function: String,
        exponent: Option<f64>,
        arguments: Vec<usize>,
    },
    /// `below` where `test` is at most zero.
    Choose {
        test: usize,
        below: usize,
        above: usize,
    },
    Undefined,
}

impl Operation {
    /// `None` if it is malformed.
    fn value(&self, known: &[f64]) -> Option<f64> {
        let all = |indices: &[usize]| indices.iter().map(|&at| known.get(at).copied()).collect::<Option<Vec<f64>>>();
        match self {
            Self::Sum(terms) => {
                terms.iter().map(|(size, factors)| Some(size * all(factors)?.iter().product::<f64>())).sum()
            }
            Self::Call { function, exponent, arguments } => {
                let function = Function::named(function, exponent.unwrap_or(f64::INFINITY))?;
                function.arguments().allows(arguments.len()).then_some(())?;
                Some(function.value(&all(arguments)?))
            }
            Self::Choose { test, below, above } => {
                known.get(if *known.get(*test)? <= 0.0 { *below } else { *above }).copied()
            }
            Self::Undefined => Some(f64::NAN),
        }
    }
}

impl SavedRule {
    /// The names of the values that [`at`](Self::at) takes.
    pub fn parameters(&self) -> &[String] {
        &self.parameters
    }

    /// The names of the values that [`at`](Self::at) gives.
    pub fn elements(&self) -> &[String] {
        &self.elements
    }

    /// The decision in a scenario, element by element. The rule does not know the set, outside which nothing is
    /// guaranteed.
    pub fn at(&self, scenario: &(impl Point + ?Sized)) -> Result<Vec<f64>, Error> {
        let scenario = scenario.coordinates();
        let refuse = |message: &str| Error::new(ErrorKind::Data, message);
        if scenario.len() != self.parameters.len() {
            let message = format!("the scenario has {} values, and needs {}", scenario.len(), self.parameters.len());
            return Err(Error::new(ErrorKind::Shape, message));
        } else if let Some((name, value)) = self.parameters.iter().zip(scenario).find(|(_, value)| !value.is_finite()) {
            return Err(refuse(&format!("the scenario gives `{name}` the value {value}")));
        }
        let mut known = scenario.to_vec();
        for step in &self.steps {
            known.push(step.value(&known).ok_or_else(|| refuse("the stored rule is malformed"))?);
        }
        let output = |&at: &usize| known.get(at).copied().filter(|value| value.is_finite());
        self.outputs
            .iter()
            .map(output)
            .collect::<Option<_>>()
            .ok_or_else(|| refuse("the rule has no value in this scenario"))
    }
}

struct Compiler<'a> {
    draft: &'a Draft,
    formulas: FxHashMap<Id, Formula>,
    /// The value that each symbol has become.
    values: FxHashMap<Id, usize>,
    rule: SavedRule,
}

/// Each gives `None` where the policy is not a formula of the parameters.
impl Compiler<'_> {
    fn add(&mut self, operation: Operation) -> usize {
        self.rule.steps.push(operation);
        self.rule.parameters.len() + self.rule.steps.len() - 1
    }

    fn symbol(&mut self, id: Id) -> Option<usize> {
        if let Some(&value) = self.values.get(&id) {
            return Some(value);
        }
        let value = if let Some(atom) = self.draft.atom(id) {
            let arguments = atom.arguments.iter().map(|argument| self.sum(argument)).collect::<Option<_>>()?;
            let exponent = atom.function.parameter().filter(|exponent| exponent.is_finite());
            self.add(Operation::Call { function: atom.function.name().into(), exponent, arguments })
        } else {
            let formula = self.formulas.remove(&id)?;
            self.formula(&formula)?
        };
        self.values.insert(id, value);
        Some(value)
    }

    fn sum(&mut self, terms: &[Term]) -> Option<usize> {
        let term = |term: &Term| {
            Some((term.coefficient, term.factors().iter().map(|&id| self.symbol(id)).collect::<Option<_>>()?))
        };
        let terms = terms.iter().map(term).collect::<Option<_>>()?;
        Some(self.add(Operation::Sum(terms)))
    }

    fn formula(&mut self, formula: &Formula) -> Option<usize> {
        match formula {
            Formula::Expr(terms) => self.sum(terms),
            Formula::Cases(cases, otherwise) => {
                cases.iter().rev().try_fold(self.formula(otherwise)?, |above, (test, then)| {
                    let (test, below) = (self.sum(test)?, self.formula(then)?);
                    Some(self.add(Operation::Choose { test, below, above }))
                })
            }
            Formula::Undefined => Some(self.add(Operation::Undefined)),
            Formula::Solved => None,
        }
    }
}

impl Solution {
    /// The answer as plain data, which is what it serializes as.
    pub fn saved(&self) -> Result<SavedSolution, Error> {
        let model = original(self.model());
        let (mut rules, mut passes) = (IndexMap::new(), FxHashMap::<&str, usize>::default());
        let site = |family: &Family| family.statement.map(|at| model.statements[at as usize].to_string());
        for family in model.families.iter().filter(|family| matches!(family.declared, Role::Recourse { .. })) {
            let position = *passes.entry(&family.name).and_modify(|count| *count += 1).or_default();
            // Of a reused name, the one that `Model::recourse` finds.
            let name = match model.recourse::<Vector>(&family.name)?.find(model)? {
                found if found.token == family.token => family.name.to_string(),
                found if site(found) == site(family) => format!("{}#{position}", family.name),
                _ => continue,
            };
            rules.extend(self.saved_rule(family)?.map(|rule| (name, rule)));
        }
        let quantity = |named: &Named| {
            let values =
                self.evaluate_named(named).ok().filter(|values| values.iter().all(|value| value.is_finite()))?;
            Some((named.name.clone(), values))
        };
        let varying = model.annex.named.iter().filter(|named| named.terms.iter().any(|term| !term.1.monomial.is_one()));
        let values = |family: &Family| {
            let (shape, keys) = match family.layout {
                Layout::Scalar => (Vec::new(), 0),
                Layout::Vector(length) => (vec![length], 0),
                Layout::Matrix(rows, columns) => (vec![rows, columns], 0),
                _ => (vec![family.layout.len()], family.layout.len()),
            };
            let keys = (0..keys).map(|at| plain_key(&indices(model, &family.layout, at).join(", "))).collect();
            Ok((family.name.to_string(), SavedValues { shape, keys, values: self.values_of(family)? }))
        };
        let decisions = model.families.iter().filter(|family| family.declared == Role::Decision);
        Ok(SavedSolution {
            format: Format,
            status: self.status().to_string(),
            relation: self.model().relation_to_original().to_string(),
            objective: self.objective(),
            bound: Some(self.bound()).filter(|bound| bound.is_finite()),
            decisions: decisions.map(values).collect::<Result<_>>()?,
            rules,
            quantities: varying.filter_map(quantity).collect(),
        })
    }

    fn saved_rule(&self, family: &Family) -> Result<Option<SavedRule>> {
        let model = self.model();
        // A formula may use other recourse variables, as those of an elimination do.
        let mut wanted: Vec<Id> = family.ids().collect();
        let (draft, formulas) = loop {
            let (draft, formulas) = self.formulas(wanted.iter().copied())?;
            let mut used = wanted.clone();
            formulas.iter().for_each(|formula| recourse_in(&draft, formula, &mut used));
            used.sort_unstable();
            used.dedup();
            if used.len() == wanted.len() {
                break (draft, formulas);
            }
            wanted = used;
        };
        let inputs = model.coordinates(&family.scope);
        let (parameters, elements) =
            (inputs.clone().map(|id| model.name(id)).collect(), family.ids().map(|id| model.name(id)).collect());
        let rule = SavedRule { format: Format, parameters, elements, steps: Vec::new(), outputs: Vec::new() };
        let formulas = wanted.into_iter().zip(formulas).collect();
        let mut compiler = Compiler { draft: &draft, formulas, values: inputs.zip(0..).collect(), rule };
        let outputs: Option<_> = family.ids().map(|id| compiler.symbol(id)).collect();
        Ok(outputs.map(|outputs| SavedRule { outputs, ..compiler.rule }))
    }
}

fn recourse_in(draft: &Draft, formula: &Formula, found: &mut Vec<Id>) {
    let is_recourse =
        |id: &Id| draft.family_of(*id).is_some_and(|family| matches!(family.declared, Role::Recourse { .. }));
    match formula {
        Formula::Expr(terms) => found.extend(draft.leaves(terms).into_iter().filter(is_recourse)),
        Formula::Cases(cases, otherwise) => {
            cases.iter().map(|(_, then)| then).chain([&**otherwise]).for_each(|inner| recourse_in(draft, inner, found));
        }
        Formula::Solved | Formula::Undefined => {}
    }
}

impl<S: Shape> Policy<'_, S> {
    /// The rule as plain data, which is what it serializes as. A policy that solves its second stage has none.
    pub fn saved(&self) -> Result<SavedRule, Error> {
        let family = self.family()?;
        self.solution.saved_rule(family)?.ok_or_else(|| {
            Error::unsupported(format!("the policy of `{}` is not a formula, and needs the solver", family.name))
                .note("solve `with_rule(..)` or `eliminate_all()` for one that can be stored")
        })
    }
}

impl Serialize for Solution {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        self.saved().map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

impl<S: Shape> Serialize for Policy<'_, S> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        self.saved().map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}
