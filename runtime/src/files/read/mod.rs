//! Reading a model. `text` turns bytes into lines, a file for each format parses those, and `plain` makes the model.

mod cbf;
mod lp;
mod mps;
mod plain;
mod text;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::Format;
use crate::error::{Error, ErrorKind, Result};
use crate::ir::Model;

impl Model {
    /// Reads an MPS, LP or CBF file, by its extension in any letter case, gzipped or not.
    ///
    /// Each column is a scalar [`var`](Self::var) and each row a [`label`](Self::label), under the file's own name. CBF has
    /// no names: its variables are the vector `x`.
    ///
    /// # Errors
    ///
    /// `Io` if the file cannot be read, `Data` with the line if it is malformed, `Unsupported` with the name of a section
    /// that hedgerow does not take, and `TooLarge` past 512 MB of text.
    pub fn read(path: impl AsRef<Path>) -> Result<Model, Error> {
        let path = path.as_ref();
        let (format, _) = Format::of(path)?;
        let unreadable = |cause| Error::new(ErrorKind::Io, format!("cannot read `{}`: {cause}", path.display()));
        let file = File::open(path).map_err(unreadable)?;
        let length = file.metadata().map_err(unreadable)?.len();
        let model = text::check_length(length).and_then(|()| Self::read_from(file, format));
        model.map_err(|error| error.note(format_args!("in `{}`", path.display())))
    }

    /// As [`read`](Self::read), from anything that gives bytes, gzipped or not.
    pub fn read_from(reader: impl Read, format: Format) -> Result<Model, Error> {
        let text = text::decode(reader)?;
        match format {
            Format::Mps => mps::parse(&text)?.finish(),
            Format::Lp => lp::parse(&text)?.finish(),
            Format::Cbf => cbf::parse(&text),
        }
    }

    /// As [`read`](Self::read), from text.
    ///
    /// ```
    /// use hedgerow::{Format, Model};
    ///
    /// let model = Model::read_str("maximize 3 x + 2 y subject to hours: x + y <= 4 end", Format::Lp)?;
    /// assert!((model.solve()?.objective() - 12.0).abs() < 1e-9);
    /// # Ok::<(), hedgerow::Error>(())
    /// ```
    pub fn read_str(text: &str, format: Format) -> Result<Model, Error> {
        Self::read_from(text.as_bytes(), format)
    }
}
