//! Uncertainty sets as Rust values.

use std::fmt;
use std::sync::Arc;

use super::template::Template;
use super::{Data, Dimensions};
use crate::error::{Error, Result};
use crate::ir::{Argument, Recipe};

/// An uncertainty set that `forall` can range over. Cloning is cheap.
///
/// Constructors never fail. A set made from bad data keeps its error, and the model that uses it returns that.
///
/// ```
/// use hedgerow::prelude::*;
///
/// let shocks = Set::ball(3, 2.0, 1.5).intersection(&Set::boxed([-1; 3], [1; 3]));
/// let m = model! {
///     var x[3] >= 0;
///     forall u in shocks {
///         dot(1 + u, x) <= 10;
///     }
/// }?;
/// assert_eq!(m.size().parameters, 3);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Set {
    pub(super) name: Arc<str>,
    pub(super) template: Result<Arc<Template>>,
    /// How it was made, if a derivation can say so.
    pub(super) recipe: Option<Arc<Recipe>>,
}

impl fmt::Debug for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Set").field("name", &self.name).field("dimension", &self.dimension()).finish_non_exhaustive()
    }
}

impl Set {
    /// The number of coordinates, not counting lifted ones. It is 0 for a set that holds an error.
    pub fn dimension(&self) -> usize {
        self.dimensions().count()
    }

    pub(super) fn dimensions(&self) -> Dimensions {
        match self.template.as_ref().map_or(&[][..], |set| &set.blocks) {
            [only] => only.dimensions,
            blocks => Dimensions::Vector(blocks.iter().map(|block| block.dimensions.count()).sum()),
        }
    }

    /// With the recipe that it is `name` of these arguments, if all of them are known.
    pub(super) fn made<const N: usize>(self, name: &'static str, arguments: [Option<Argument>; N]) -> Set {
        let (dimensions, arguments) = (self.dimensions(), arguments.into_iter().collect::<Option<_>>());
        Set { recipe: arguments.map(|arguments| Arc::new(Recipe { name, dimensions, arguments })), ..self }
    }

    pub(super) fn as_argument(&self) -> Option<Argument> {
        self.recipe.as_deref().cloned().map(Argument::Set)
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn template(&self) -> Result<&Template> {
        self.template.as_deref().map_err(Error::clone)
    }
}

/// `None` if the data hold an infinity, which is no limit and so has no multiplier.
pub(super) fn argument(data: &dyn Data) -> Option<Argument> {
    let (dimensions, mut is_finite) = (data.dimensions(), true);
    let (rows, columns) = dimensions.grid();
    if data.flaw(0..rows).is_some() || super::check_count(dimensions.count(), "").is_err() {
        return None;
    }
    data.visit(0..rows, 0..columns, &mut |_, _, value| is_finite &= value.is_finite());
    let is_scalar = dimensions == Dimensions::Scalar;
    is_finite.then(|| if is_scalar { Argument::Number(Some(data.entry(0, 0))) } else { Argument::Data(dimensions) })
}
