//! Files for other solvers: LP and MPS for linear and quadratic models, and CBF for conic ones.

mod cbf;
mod lp;
mod mps;
mod names;
mod quadratic;

use std::path::Path;

use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Model, Symbol};
use quadratic::Quadratic;

impl Model {
    /// Writes a deterministic model in the format of the path's extension.
    ///
    /// | Extension | Holds |
    /// |---|---|
    /// | `.lp`, `.mps` | Linear and quadratic terms of any curvature, integers, and the piecewise linear functions |
    /// | `.cbf` | Every convex model, with integers |
    ///
    /// The file has the model's sense, constant and optimal value. Its first columns are the model's variables, in
    /// order. Names are cut down to letters, digits and `_`, and made unique: `ship[2, 0]` becomes `ship_2_0`.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let format: fn(&Model) -> Result<String> = match path.extension().map(|end| end.to_ascii_lowercase()) {
            Some(end) if end == "lp" => |model| Ok(lp::Lp(&Quadratic::new(model)?).to_string()),
            Some(end) if end == "mps" => |model| Ok(mps::Mps(&Quadratic::new(model)?).to_string()),
            Some(end) if end == "cbf" => |model| Ok(cbf::Cbf::new(model)?.to_string()),
            _ => {
                let error = Error::unsupported(format!("the extension of `{}` names no format", path.display()));
                return Err(error.note("end it with `.lp`, `.mps` or `.cbf`"));
            }
        };
        let refusal = |id, why: &str| {
            Error::unsupported(format!("a file holds a deterministic model, but `{}` {why}", self.name(id)))
        };
        if let Some(id) = self.ids(Symbol::is_recourse).next() {
            return Err(
                refusal(id, "waits for the uncertainty").note("write `with_rule(Rule::Affine)?.counterpart()?`")
            );
        } else if let Some(id) = self.ids(Symbol::is_parameter).next() {
            return Err(refusal(id, "is uncertain").note("write its `counterpart()?`"));
        }
        save(path, &format(self)?)
    }
}

pub(super) fn save(path: &Path, text: &str) -> Result<()> {
    std::fs::write(path, text)
        .map_err(|cause| Error::new(ErrorKind::Io, format!("cannot write `{}`: {cause}", path.display())))
}

/// The shortest text that reads back as the same number.
struct Exact(f64);

impl std::fmt::Display for Exact {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.0 + 0.0 {
            value if value == 0.0 || (1e-5..1e15).contains(&value.abs()) => write!(f, "{value}"),
            value => write!(f, "{value:e}"),
        }
    }
}
