//! Writing a deterministic model.

mod cbf;
mod lp;
mod mps;
mod names;
mod quadratic;

use std::io::Read;
use std::path::Path;

use flate2::Compression;
use flate2::read::GzEncoder;

use super::{Format, save};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Model, Symbol};
use crate::reformulate::convexity::with_cones;
use quadratic::Quadratic;

impl Model {
    /// Writes a deterministic model in the format of the path's extension, gzipped if `.gz` follows that.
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
        let (format, is_gzipped) = Format::of(path)?;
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
        let text = match format {
            Format::Lp => lp::Lp(&Quadratic::new(self)?).to_string(),
            Format::Mps => mps::Mps(&Quadratic::new(self)?).to_string(),
            Format::Cbf => cbf::Cbf::new(&with_cones(self)?)?.to_string(),
        };
        if !is_gzipped {
            return save(path, text);
        }
        let mut bytes = Vec::new();
        let packed = GzEncoder::new(text.as_bytes(), Compression::default()).read_to_end(&mut bytes);
        packed.map_err(|cause| Error::new(ErrorKind::Io, format!("cannot gzip `{}`: {cause}", path.display())))?;
        save(path, bytes)
    }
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
