//! Reading MPS, LP and CBF. Each format has a sample whose optimum is worked by hand, and all are put through the ways in
//! which files are saved and damaged.

mod cbf;
mod lp;
mod mps;
mod round_trip;

use std::io::{Read, Write};

use hedgerow::Format;
use hedgerow::prelude::*;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::checks::close;
use crate::stating_errors::refused;

const SAMPLES: [(Format, &str); 4] =
    [(Format::Mps, mps::FREE), (Format::Mps, mps::FIXED), (Format::Lp, lp::SAMPLE), (Format::Cbf, cbf::SAMPLE)];

fn listing(model: &Model) -> String {
    model.expanded().in_full().to_string()
}

/// The least and the greatest value of `x` in the file that `text` makes for each sense.
fn range(format: Format, text: impl Fn(&str) -> String) -> [f64; 2] {
    [("min", f64::NEG_INFINITY), ("max", f64::INFINITY)].map(|(sense, end)| {
        match Model::read_str(&text(sense), format).and_then(|model| model.solve()) {
            Err(error) if error.kind() == ErrorKind::Unbounded => end,
            solved => (solved.unwrap().objective() * 1e6).round() / 1e6,
        }
    })
}

fn brief() -> Options {
    Options::new().time_limit(std::time::Duration::from_millis(20))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn files_as_they_are_really_saved_give_the_same_model() -> Result<(), Error> {
    for (format, text) in SAMPLES {
        let comment =
            [(Format::Mps, "* "), (Format::Lp, "\\ "), (Format::Cbf, "# ")].iter().find(|c| c.0 == format).unwrap().1;
        let wide =
            |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{text}").encode_utf16().flat_map(bytes).collect();
        let mut variants: Vec<Vec<u8>> = vec![
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            format!("\u{feff}{text}").into(),
            wide("\u{feff}", u16::to_le_bytes),
            wide("\u{feff}", u16::to_be_bytes),
            wide("", u16::to_le_bytes),
            text.replace('\n', "  \n\n").into(),
            text.replace('\n', &format!("\n{comment}end ENDATA 1 <= é\n")).into(),
            [comment.as_bytes(), b"Latin-1: \xe9\n", text.as_bytes()].concat(),
            text.replace("1e1", "1D1").into(),
            text.trim_end().into(),
            gzip(text.as_bytes()),
            [gzip(&text.as_bytes()[..20]), gzip(&text.as_bytes()[20..])].concat(),
        ];
        variants.extend((text != mps::FIXED).then(|| text.replace(' ', "\t").into()));
        let clean = listing(&Model::read_str(text, format)?);
        for (at, variant) in variants.iter().enumerate() {
            assert_eq!(listing(&Model::read_from(&variant[..], format)?), clean, "variant {at} of {format:?}");
        }
        for recased in [text.to_lowercase(), text.to_uppercase()] {
            assert_eq!(listing(&Model::read_str(&recased, format)?).to_lowercase(), clean.to_lowercase());
        }
    }
    Ok(())
}

#[test]
fn a_file_that_is_cut_short_is_never_a_model() {
    for (format, text) in &SAMPLES[..3] {
        for length in 0..text.trim_end().len() {
            let error = Model::read_str(&text[..length], *format).expect_err(&text[..length]);
            assert!(error.to_string().starts_with("line "), "{error}");
        }
        let packed = gzip(text.as_bytes());
        refused(Model::read_from(&packed[..packed.len() - 3], *format), ErrorKind::Data, &["gzip"]);
    }
}

#[test]
fn damaged_files_give_errors_or_models_and_never_a_panic() {
    let count = std::env::var("HEDGEROW_FUZZ").map_or(3000, |count| count.parse().unwrap());
    let words = [
        "-",
        "inf",
        "nan",
        "1e400",
        "1e308",
        "0",
        "[",
        "]",
        ":",
        "é",
        "\0",
        "\n",
        " ",
        "$",
        "'MARKER'",
        "4294967296",
        "^",
    ];
    for seed in 0..count {
        let (mut random, (format, text)) = (Xoshiro256PlusPlus::seed_from_u64(seed), SAMPLES[seed as usize % 4]);
        let mut pieces: Vec<&str> = text.split_inclusive([' ', '\n']).collect();
        for _ in 0..random.random_range(1..4) {
            let (at, other) = (random.random_range(0..pieces.len()), random.random_range(0..pieces.len()));
            match random.random_range(0..4) {
                0 => _ = pieces.remove(at),
                1 => pieces.swap(at, other),
                2 => pieces.insert(at, pieces[other]),
                _ => _ = pieces.splice(at..=at, [words[other % words.len()], " "]),
            }
        }
        match Model::read_str(&pieces.concat(), format) {
            Ok(model) => {
                assert!(!listing(&model).contains(['\0']) && !model.to_latex().is_empty(), "seed {seed}");
                let _ = model.solve_with(brief());
            }
            Err(error) => {
                let (kind, text) = (error.kind(), error.to_string());
                assert!(
                    matches!(kind, ErrorKind::Data | ErrorKind::Unsupported | ErrorKind::TooLarge),
                    "seed {seed}: {error}"
                );
                assert!(
                    text.starts_with("line ") || text.contains("double precision") || text.contains("UTF-16"),
                    "seed {seed}: {error}"
                );
            }
        }
    }
}

#[test]
fn numbers_that_overflow_when_scaled_are_no_panic() {
    for (format, text) in SAMPLES {
        for (at, _) in text.match_indices(|letter: char| letter.is_ascii_digit()) {
            let huge = format!("{}1e308{}", &text[..at], &text[at + 1..]);
            let solved = Model::read_str(&huge, format).and_then(|model| model.solve_with(brief()));
            assert!(solved.map_or(true, |best| !best.objective().is_nan()), "{huge}");
        }
    }
}

#[test]
fn what_is_past_the_limits_is_refused() {
    refused(Model::read_from(std::io::repeat(b' ').take(1 << 40), Format::Lp), ErrorKind::TooLarge, &["512 MB"]);
    let bomb = gzip(&vec![b' '; 1 << 20]).repeat(600);
    refused(Model::read_from(&bomb[..], Format::Mps), ErrorKind::TooLarge, &["expands"]);
    for section in ["VAR\n99999999999 1\nF 99999999999", "PSDCON\n1\n4000000000"] {
        refused(Model::read_str(&format!("VER\n3\n{section}"), Format::Cbf), ErrorKind::TooLarge, &["line ", "limit"]);
    }
}

#[test]
fn a_path_gives_the_format_and_is_named_in_errors() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(folder.join("Plan.LP.GZ"), gzip(lp::SAMPLE.as_bytes()))?;
    close(Model::read(folder.join("Plan.LP.GZ"))?.solve()?.objective(), 41.0);
    std::fs::write(folder.join("broken.mps"), "ROWS\n Q row\n")?;
    refused(Model::read(folder.join("broken.mps")), ErrorKind::Data, &["line 2", "`Q`", "broken.mps"]);
    refused(Model::read(folder.join("absent.mps")), ErrorKind::Io, &["absent.mps"]);
    refused(Model::read(folder.join("plan.txt")), ErrorKind::Unsupported, &[".mps"]);
    Ok(())
}

#[test]
fn names_stay_text() -> Result<(), Error> {
    let text = "ROWS\n N o\n G <script>\nCOLUMNS\n \\input{x}% o 1 <script> 1\nRHS\n <script> 2\nENDATA";
    let (model, error) =
        (Model::read_str(text, Format::Mps)?, Model::read_str(&text.replace('%', "\x1b[2J"), Format::Mps));
    let solution = model.solve()?;
    close(solution.value(&model.var::<Scalar>("\\input{x}%")?), 2.0);
    let page = solution.report()?.to_html();
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script>") && !model.to_latex().contains("\\input"));
    assert!(error.is_err_and(|error| error.to_string().contains("control") && !error.to_string().contains('\x1b')));
    Ok(())
}
