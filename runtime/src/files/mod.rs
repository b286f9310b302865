//! Models as files of other solvers, in and out: MPS and LP for linear and quadratic models, and CBF for conic ones.

mod read;
mod write;

use std::path::Path;

use crate::error::{Error, ErrorKind, Result};

/// A format of files that hold deterministic models.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `.mps` or `.qps`, fixed or free.
    Mps,
    /// `.lp`, the format of CPLEX.
    Lp,
    /// `.cbf`, the Conic Benchmark Format.
    Cbf,
}

impl Format {
    /// The format that the extension names in any letter case, and whether `.gz` follows it.
    fn of(path: &Path) -> Result<(Self, bool)> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        let plain = name.strip_suffix(".gz");
        let format = match plain.unwrap_or(&name).rsplit_once('.').map(|pair| pair.1) {
            Some("mps" | "qps") => Self::Mps,
            Some("lp") => Self::Lp,
            Some("cbf") => Self::Cbf,
            _ => {
                let error = Error::unsupported(format!("the extension of `{}` names no format", path.display()));
                return Err(error.note("end it with `.lp`, `.mps` or `.cbf`, and `.gz` if it is gzipped"));
            }
        };
        Ok((format, plain.is_some()))
    }
}

pub(crate) fn save(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    std::fs::write(path, contents)
        .map_err(|cause| Error::new(ErrorKind::Io, format!("cannot write `{}`: {cause}", path.display())))
}
