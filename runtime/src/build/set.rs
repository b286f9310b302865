//! Uncertainty sets as Rust values.

use std::fmt;
use std::sync::Arc;

use super::Dimensions;
use super::template::Template;
use crate::error::{Error, Result};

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

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn template(&self) -> Result<&Template> {
        self.template.as_deref().map_err(Error::clone)
    }
}
