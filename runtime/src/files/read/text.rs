//! From bytes, as files are really saved, to lines of text; and the words and errors that all formats share.

use std::fmt::Display;
use std::io::Read;

use flate2::read::MultiGzDecoder;

use crate::error::{Error, ErrorKind, Result};

/// The most bytes of a file, and of what it expands to.
const LONGEST: u64 = 512 << 20;
/// The most columns, and the most rows.
const MOST: usize = 10_000_000;

pub(super) fn check_length(bytes: u64) -> Result<()> {
    let message = || format!("the file is, or expands to, more than the limit of {} MB", LONGEST >> 20);
    if bytes <= LONGEST { Ok(()) } else { Err(Error::new(ErrorKind::TooLarge, message())) }
}

pub(super) fn check_count(count: usize, what: &str) -> Result<()> {
    let message = || format!("the file has more than the limit of {MOST} {what}");
    if count <= MOST { Ok(()) } else { Err(Error::new(ErrorKind::TooLarge, message())) }
}

/// All that the reader gives, unless that is past the limit. Its own failure is `failure`.
fn drain(reader: impl Read, failure: impl Fn(std::io::Error) -> Error) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(LONGEST + 1).read_to_end(&mut bytes).map_err(failure)?;
    check_length(bytes.len() as u64).map(|()| bytes)
}

/// The text, with `\n` between its lines.
pub(super) fn decode(reader: impl Read) -> Result<String> {
    let mut bytes = drain(reader, |cause| Error::new(ErrorKind::Io, format!("cannot read the file: {cause}")))?;
    if bytes.starts_with(&[0x1f, 0x8b]) {
        let damaged = |cause| malformed(format_args!("the gzipped data is damaged or cut short: {cause}"));
        bytes = drain(MultiGzDecoder::new(&bytes[..]), damaged)?;
    }
    let mut text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => wide(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => wide(&bytes, u16::from_be_bytes)?,
        // What is not UTF-8 is an old file in Latin-1.
        _ => String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().iter().map(|&b| char::from(b)).collect()),
    };
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if !text.is_ascii() {
        text = text.replace('\u{feff}', "").replace('\u{a0}', " ");
    }
    // DOS ended a file with this.
    text.truncate(text.trim_end_matches('\x1a').len());
    Ok(text)
}

fn wide(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, rest) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
    text.ok()
        .filter(|_| rest.is_empty())
        .ok_or_else(|| malformed("the file starts as UTF-16, and is damaged or cut short"))
}

pub(super) fn malformed(cause: impl Display) -> Error {
    Error::new(ErrorKind::Data, cause.to_string())
}

/// The error with its line, counted from 1, in front.
pub(super) fn at_line(line: usize, error: Error) -> Error {
    Error::new(error.kind(), format!("line {line}: {error}"))
}

/// A word of the file as a message shows it: cut short, and with no character that a terminal would obey.
pub(super) fn quoted(word: &str) -> String {
    let plain = |letter: char| if letter.is_control() { letter.escape_default().collect() } else { letter.to_string() };
    let start: String = word.chars().take(60).map(plain).collect();
    format!("`{start}{}`", if word.chars().nth(60).is_some() { "..." } else { "" })
}

/// A number, perhaps infinite, with `e` or Fortran's `d` before its exponent.
pub(super) fn number(word: &str) -> Result<f64> {
    let value = word.parse::<f64>().or_else(|_| word.replace(['d', 'D'], "e").parse());
    value
        .ok()
        .filter(|value| !value.is_nan())
        .ok_or_else(|| malformed(format_args!("{} is not a number", quoted(word))))
}

pub(super) fn finite(word: &str) -> Result<f64> {
    let value = number(word)?;
    if value.is_finite() {
        Ok(value)
    } else {
        Err(malformed(format_args!("the coefficient {} is infinite", quoted(word))))
    }
}

/// As a bound or a right-hand side, a number from 1e20 on stands for no limit.
pub(super) fn limit(value: f64) -> f64 {
    if value.abs() >= 1e20 { f64::INFINITY.copysign(value) } else { value }
}
