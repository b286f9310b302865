//! The reformulations that the page offers.

use hedgerow::{Error, Model, Rule};
use serde::Serialize;

/// A step from one model to another.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Pass {
    /// What a link calls it, so it must not change.
    pub name: &'static str,
    /// What its button says.
    pub label: &'static str,
    /// The method of `Model` that does it, as a program writes it.
    pub call: &'static str,
    #[serde(skip)]
    pub(crate) apply: fn(&Model) -> Result<Model, Error>,
}

macro_rules! passes {
    ($($name:literal, $label:literal, $method:ident($($argument:expr)?);)*) => {
        /// In the order of their buttons.
        pub const PASSES: &[Pass] = &[$(Pass {
            name: $name,
            label: $label,
            call: concat!(stringify!($method), "(", $(stringify!($argument),)? ")"),
            apply: |model| model.$method($($argument)?),
        }),*];
    };
}

passes! {
    "static", "Static rule", with_rule(Rule::Static);
    "affine", "Affine rule", with_rule(Rule::Affine);
    "piecewise", "Piecewise rule", with_rule(Rule::Piecewise);
    "eliminate", "Eliminate one", eliminate(1);
    "eliminate-all", "Eliminate all", eliminate_all();
    "dualize", "Dualize", dualize();
    "counterpart", "Counterpart", counterpart();
    "partition", "Partition in two", partition(2);
    "vertices", "Vertices", on_vertices();
    "robust", "Robust form", to_robust();
    "two-stage", "Two-stage form", to_two_stage();
    "relax", "Relax", relax();
}
