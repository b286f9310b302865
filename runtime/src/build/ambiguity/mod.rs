//! Sets of distributions as Rust values, and how a model takes one in.

mod fit;
mod moments;
mod samples;

use std::fmt;
use std::sync::Arc;

pub use fit::Fit;
pub use samples::Divergence;

use super::machine::{Machine, Slot, Symbols};
use super::template::Template;
use super::{Builder, Data, Dimensions, Set, check_count, data_error, shape_error};
use crate::error::{Error, Result};
use crate::ir::{Draft, Interval, Law, Layout, Member, Parameter, Role, Symbol};
use crate::tolerance::NEARLY_WHOLE;

/// A set of distributions that `forall z ~ P` can range over. Cloning is cheap.
///
/// Constructors never fail. One that is given bad data keeps its error, and the model that uses it returns that. Points are the
/// rows of a matrix, or a list of scalars.
///
/// ```
/// use hedgerow::prelude::*;
///
/// let past = Ambiguity::wasserstein([4.0, 6.0, 11.0], 1.0, 1.0, 0.5);
/// let m = model! {
///     var order >= 0;
///     forall demand ~ past {
///         minimize order + 4 * expect(pos(demand - order));
///     }
/// }?;
/// assert!((m.solve()?.objective() - 13.0).abs() < 1e-4);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Ambiguity(Result<Arc<Stated>>);

#[derive(Debug)]
pub(super) struct Stated {
    law: Arc<Law>,
    /// The coordinates that users see, within the box of all the supports.
    outcome: Template,
}

impl fmt::Debug for Ambiguity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ambiguity").field("dimension", &self.dimension()).finish_non_exhaustive()
    }
}

impl Stated {
    fn new(members: Vec<Member>, blocks: impl IntoIterator<Item = (Layout, Symbols)>) -> Arc<Self> {
        let (law, mut draft, mut outcome) = (Arc::new(Law { members }), Draft::new(), Vec::new());
        for (layout, block) in blocks {
            let first = draft.add_family("z", layout, Symbol::new(Role::Parameter { source: 0 }, Interval::ALL), None);
            outcome.push(Symbols { family: outcome.len(), first, ..block });
        }
        draft.symbols[1..].iter_mut().enumerate().for_each(|(at, symbol)| symbol.bounds = law.hull(at));
        Arc::new(Self { law, outcome: Template { draft, blocks: outcome, imports: Vec::new() } })
    }

    /// With one block, which is a scalar or a vector.
    fn plain(member: Member, is_scalar: bool) -> Arc<Self> {
        let length = member.centers[0].len();
        let (layout, dimensions) = if is_scalar {
            (Layout::Scalar, Dimensions::Scalar)
        } else {
            (Layout::Vector(length), Dimensions::Vector(length))
        };
        let block = Symbols { family: 0, first: crate::ir::Id::ONE, dimensions, table: None, is_symmetric: false };
        Self::new(vec![member], [(layout, block)])
    }

    fn dimension(&self) -> usize {
        self.outcome.draft.symbols.len() - 1
    }
}

fn blocks(template: &Template) -> impl Iterator<Item = (Layout, Symbols)> {
    template.blocks.iter().map(|block| (template.draft.families[block.family].layout.clone(), block.clone()))
}

/// The rows of a matrix, or the elements of a vector, each of which is finite.
fn rows_of(data: &dyn Data, name: &str) -> Result<Vec<Vec<f64>>> {
    let (rows, columns) = data.dimensions().grid();
    if let Some(flaw) = data.flaw(0..rows) {
        return Err(shape_error(format!("`{name}` {flaw}")));
    } else if rows == 0 || columns == 0 {
        return Err(shape_error(format!("`{name}` is empty")));
    }
    check_count(rows.saturating_mul(columns), name)?;
    let mut all = vec![vec![0.0; columns]; rows];
    data.visit(0..rows, 0..columns, &mut |row, column, value| {
        all.get_mut(row).and_then(|row| row.get_mut(column)).into_iter().for_each(|entry| *entry += value);
    });
    match all.iter().enumerate().find_map(|(at, row)| Some((at, *row.iter().find(|value| !value.is_finite())?))) {
        Some((at, value)) if super::data::is_misshapen(value) => {
            Err(shape_error(format!("row {at} of `{name}` is ragged")))
        }
        Some((at, value)) => Err(data_error(format!("row {at} of `{name}` holds {value}"))),
        None => Ok(all),
    }
}

/// Refuses weights that are not probabilities, and takes out their rounding.
fn probabilities(weights: Vec<f64>) -> Result<Vec<f64>> {
    let total: f64 = weights.iter().sum();
    match weights.iter().position(|&weight| weight.is_nan() || weight < 0.0) {
        Some(at) => Err(data_error(format!("the weight of row {at} is {}", weights[at]))),
        None if (total - 1.0).abs() > NEARLY_WHOLE => Err(data_error(format!("the weights sum to {total}, not to 1"))),
        None => Ok(weights.into_iter().map(|weight| weight / total).collect()),
    }
}

fn nonnegative(value: f64, name: &str) -> Result<f64> {
    let refusal = || data_error(format!("`{name}` is {value}; it must be finite, and 0 or more"));
    (value.is_finite() && value >= 0.0).then_some(value).ok_or_else(refusal)
}

impl Ambiguity {
    fn state(name: &str, state: impl FnOnce() -> Result<Arc<Stated>>) -> Self {
        Self(state().map_err(|error| error.note(format_args!("in `Ambiguity::{name}`"))))
    }

    /// The number of coordinates of an outcome. It is 0 for a value that holds an error.
    pub fn dimension(&self) -> usize {
        self.0.as_ref().map_or(0, |stated| stated.dimension())
    }

    /// The mixtures with these weights, which sum to 1, of one distribution from each part.
    pub fn mixture(parts: impl IntoIterator<Item = (f64, Ambiguity)>) -> Self {
        Self::state("mixture", || {
            let (weights, parts): (Vec<f64>, Vec<_>) = parts.into_iter().map(|(weight, part)| (weight, part.0)).unzip();
            let (weights, parts) = (probabilities(weights)?, parts.into_iter().collect::<Result<Vec<_>>>()?);
            if let Some(at) = parts.iter().position(|part| part.dimension() != parts[0].dimension()) {
                let (own, first) = (parts[at].dimension(), parts[0].dimension());
                return Err(shape_error(format!("part {at} has {own} coordinates, and the first has {first}")));
            }
            let members = weights.iter().zip(&parts).filter(|pair| *pair.0 > 0.0).flat_map(|(weight, part)| {
                part.law.members.iter().map(move |member| Member { weight: weight * member.weight, ..member.clone() })
            });
            Ok(Stated::new(members.collect(), blocks(&parts[0].outcome)))
        })
    }

    /// Those of the distributions that are supported in a convex set. It must hold every sample.
    pub fn within(&self, set: &Set) -> Self {
        let narrowed = |stated: &Stated| {
            let (template, own) = (set.template()?, stated.dimension());
            if set.dimension() != own {
                return Err(shape_error(format!(
                    "the set has {} coordinates, and an outcome has {own}",
                    set.dimension()
                )));
            }
            let members = stated.law.members.iter().map(|member| samples::within(member, template));
            Ok(Stated::new(members.collect::<Result<_>>()?, blocks(&stated.outcome)))
        };
        self.0.as_ref().map_or_else(|_| self.clone(), |stated| Self::state("within", || narrowed(stated)))
    }
}

#[allow(missing_docs, reason = "only the macro calls these")]
impl Machine {
    /// Follows `close_set`, for an `ambiguity` statement.
    pub fn close_ambiguity(&mut self, slot: usize) {
        self.run(|machine| {
            let Slot::Set(template) = &machine.slots[slot] else { unreachable!("`close_set` fills the slot or fails") };
            let stated = moments::stated(template)?;
            machine.bind(slot, Slot::Ambiguity(Ambiguity(Ok(stated))));
            Ok(())
        });
    }

    /// `forall names ~ value`, for a Rust value.
    pub fn enter_ambiguity(&mut self, names: &[(usize, &str)], ambiguity: &Ambiguity, text: &str) {
        self.run(|machine| {
            let stated = ambiguity.0.as_ref().map_err(Error::clone)?;
            machine.instantiate(names, &stated.outcome, text)?;
            let source = machine.scene.draft.sources.last_mut();
            source.into_iter().for_each(|source| Arc::make_mut(source).law = Some(stated.law.clone()));
            Ok(())
        });
    }
}

impl Builder {
    /// States what `body` states for every distribution of a new parameter, as `forall z ~ P` does.
    #[track_caller]
    pub fn forall_distributed<T>(
        &mut self,
        name: &str,
        ambiguity: &Ambiguity,
        body: impl FnOnce(&mut Builder, Parameter) -> T,
    ) -> T {
        let enter =
            |machine: &mut Machine, names: &[(usize, &str)]| machine.enter_ambiguity(names, ambiguity, "ambiguity");
        self.quantify([name], "~ ambiguity", enter, |builder, [parameter]| body(builder, parameter))
    }
}
