//! MPS, free or fixed, with the quadratic sections. Where dialects differ, this follows HiGHS.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::plain::{Constraint, Plain, check_ends, check_name, id};
use super::text::{at_line, finite, limit, malformed, number, quoted};
use crate::error::{Error, Result};
use crate::ir::{Interval, Monomial, Sense, Term};

/// Where the six fields of a fixed record start, counted from 0. The last number is the end of the last.
const FIELDS: [usize; 7] = [1, 4, 14, 24, 39, 49, 72];
const REFUSED: [&str; 11] = [
    "SOS",
    "SETS",
    "INDICATORS",
    "GENCONS",
    "PWLOBJ",
    "PWLNAM",
    "PWLCON",
    "CSECTION",
    "USERCUTS",
    "MODELCUTS",
    "SCENARIOS",
];

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Start,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Sides,
    Ranges,
    Bounds,
    /// What an entry is multiplied by on the diagonal, and off it.
    Products(Target, [f64; 2]),
    End,
}

/// What the name of a row stands for.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Objective,
    /// A further `N` row, which limits nothing.
    Free,
    Row(usize),
}

/// A row's type, and what the sections have said of it.
struct Facts {
    kind: u8,
    side: Option<f64>,
    range: Option<f64>,
    /// The last column with an entry in it.
    latest: usize,
}

struct Parser<'a> {
    plain: Plain<'a>,
    section: Section,
    targets: FxHashMap<&'a str, Target>,
    /// Of the objective, and then of each row.
    facts: Vec<Facts>,
    objective: Option<&'a str>,
    is_integer: bool,
    /// For each column, whether its lower and its upper bound have been given.
    bounded: Vec<[bool; 2]>,
    /// The columns that only `BOUNDS` has named so far, with the line.
    undeclared: FxHashMap<usize, usize>,
}

/// Free records are tried first. Only fixed ones can have spaces in their names.
pub(super) fn parse(text: &str) -> Result<Plain<'_>> {
    let (line, error) = match parse_as(text, false) {
        Ok(plain) => return Ok(plain),
        Err(failure) => failure,
    };
    parse_as(text, true).map_err(|fixed| if fixed.0 > line { at_line(fixed.0, fixed.1) } else { at_line(line, error) })
}

fn parse_as(text: &str, is_fixed: bool) -> Result<Plain<'_>, (usize, Error)> {
    let (mut parser, mut fields, mut last) = (Parser::new(), Vec::new(), 1);
    for (at, line) in (1..).zip(text.lines()) {
        fields.clear();
        fields.extend(line.split_ascii_whitespace().take(12));
        last = at;
        if fields.first().is_none_or(|first| line.starts_with('*') || *first == "*") {
            continue;
        }
        let read = parser.header(line, &fields).and_then(|is_header| match is_header {
            true => Ok(()),
            false if is_fixed && parser.has_records() => parser.record(&fixed_fields(line)?, at),
            false => parser.record(&fields, at),
        });
        read.map_err(|error| (at, error))?;
    }
    if parser.section != Section::End {
        return Err((last, malformed("the file ends before `ENDATA`, so it may have been cut short")));
    }
    match parser.undeclared.iter().min_by_key(|pair| *pair.1) {
        Some((&column, &line)) => Err((line, unknown("column", parser.plain.columns.keys()[column]))),
        None => parser.finish().map_err(|error| (last, error)),
    }
}

/// The fields that are not blank.
fn fixed_fields(line: &str) -> Result<Vec<&str>> {
    let starts: Vec<usize> = line.char_indices().map(|pair| pair.0).collect();
    let at = |column: usize| starts.get(column).copied().unwrap_or(line.len());
    let is_cut = |&column: &usize| line[at(column - 1)..].chars().take(2).filter(|&letter| letter != ' ').count() == 2;
    if line.contains('\t') || !line.starts_with(' ') || FIELDS[1..].iter().any(is_cut) {
        return Err(malformed("the record does not keep to the columns of fixed MPS"));
    }
    Ok(FIELDS.windows(2).map(|ends| line[at(ends[0])..at(ends[1])].trim()).filter(|field| !field.is_empty()).collect())
}

fn unknown(what: &str, name: &str) -> Error {
    let section = if what == "row" { "ROWS" } else { "COLUMNS" };
    malformed(format_args!("the {what} {} is not in `{section}`", quoted(name)))
}

fn wrong_length(section: &str, form: &str, fields: &[&str]) -> Error {
    malformed(format_args!("a record of `{section}` has {form}, and this is {}", quoted(&fields.join(" "))))
}

impl<'a> Parser<'a> {
    fn new() -> Self {
        Self {
            plain: Plain::default(),
            section: Section::Start,
            targets: FxHashMap::default(),
            facts: vec![Facts { kind: b'N', side: None, range: None, latest: usize::MAX }],
            objective: None,
            is_integer: false,
            bounded: Vec::new(),
            undeclared: FxHashMap::default(),
        }
    }

    fn has_records(&self) -> bool {
        !matches!(self.section, Section::Start | Section::Sense | Section::ObjectiveName | Section::End)
    }

    /// Says whether the line starts a section. Free records may start in the first column too, and have more words.
    fn header(&mut self, line: &'a str, words: &[&'a str]) -> Result<bool> {
        let is_flush = !line.starts_with([' ', '\t']);
        let is_name = self.section == Section::Start && words[0].eq_ignore_ascii_case("NAME");
        if !is_name && words.len() > if is_flush { 4 } else { 1 } {
            return Ok(false);
        }
        let (keyword, rest) = (words[0].to_ascii_uppercase(), line.trim()[words[0].len()..].trim());
        let section = match (&keyword[..], rest.is_empty()) {
            _ if is_name => Section::Start,
            ("OBJSENSE" | "OBJSENS", _) => Section::Sense,
            ("OBJNAME", _) => Section::ObjectiveName,
            ("ROWS" | "LAZYCONS" | "DELAYEDROWS", true) => Section::Rows,
            ("COLUMNS", true) => Section::Columns,
            ("RHS", true) => Section::Sides,
            ("RANGES", true) => Section::Ranges,
            ("BOUNDS", true) => Section::Bounds,
            // One triangle of Q in x'Qx / 2; all of it; and all of Q in x'Qx.
            ("QUADOBJ", true) => Section::Products(Target::Objective, [0.5, 1.0]),
            ("QSECTION", false) => Section::Products(self.target(rest)?, [0.5, 1.0]),
            ("QMATRIX" | "QSECTION", true) => Section::Products(Target::Objective, [0.5, 0.5]),
            ("QCMATRIX", false) => Section::Products(self.target(rest)?, [1.0, 1.0]),
            ("ENDATA", true) => Section::End,
            (name, _) if REFUSED.contains(&name) && (rest.is_empty() || name == "CSECTION") => {
                return Err(Error::unsupported(format!("the section `{name}` is not supported")));
            }
            _ if is_flush && words.len() == 1 && self.has_records() => {
                return Err(malformed(format_args!("no section is named {}", quoted(words[0]))));
            }
            _ => return Ok(false),
        };
        if self.section == Section::End && section != Section::End {
            return Err(malformed(format_args!("the section `{keyword}` comes after `ENDATA`")));
        }
        self.section = section;
        if matches!(section, Section::Sense | Section::ObjectiveName) && !rest.is_empty() {
            self.record(&[rest], 0)?;
        }
        Ok(true)
    }

    fn target(&self, name: &str) -> Result<Target> {
        self.targets.get(name).copied().ok_or_else(|| unknown("row", name))
    }

    fn record(&mut self, fields: &[&'a str], line: usize) -> Result<()> {
        // A field that starts with `$` starts a comment, unless it is a name.
        let is_comment = |(at, field): (usize, &&str)| {
            at >= 2
                && field.starts_with('$')
                && !self.targets.contains_key(field)
                && !self.plain.columns.contains_key(field)
        };
        let fields = &fields[..fields.iter().enumerate().position(is_comment).unwrap_or(fields.len())];
        match self.section {
            Section::Start => Err(malformed(format_args!("{} comes before `ROWS`", quoted(&fields.join(" "))))),
            Section::Sense => {
                self.plain.sense = match &fields.join(" ").to_ascii_uppercase()[..] {
                    "MIN" | "MINIMIZE" | "MINIMISE" => Sense::Minimize,
                    "MAX" | "MAXIMIZE" | "MAXIMISE" => Sense::Maximize,
                    other => return Err(malformed(format_args!("the sense is `MIN` or `MAX`, not {}", quoted(other)))),
                };
                Ok(())
            }
            Section::ObjectiveName if self.targets.is_empty() => {
                self.objective = fields.first().copied();
                Ok(())
            }
            Section::ObjectiveName => Err(malformed("`OBJNAME` must come before `ROWS`")),
            Section::Rows => self.row(fields),
            Section::Columns => self.entries(fields),
            Section::Sides | Section::Ranges => self.sides(fields),
            Section::Bounds => self.bound(fields, line),
            Section::Products(target, weights) => self.product(fields, target, weights),
            Section::End => Ok(()),
        }
    }

    fn row(&mut self, fields: &[&'a str]) -> Result<()> {
        let &[kind, name] = fields else { return Err(wrong_length("ROWS", "a type and a name", fields)) };
        let target = match kind.to_ascii_uppercase().as_bytes() {
            b"N" if *self.objective.get_or_insert(name) == name => {
                self.plain.objective.name = check_name(name)?.into();
                Target::Objective
            }
            b"N" => Target::Free,
            &[kind @ (b'E' | b'L' | b'G')] => {
                self.facts.push(Facts { kind, side: None, range: None, latest: usize::MAX });
                self.plain.add_row(Constraint { name: name.into(), ..Constraint::default() })?;
                Target::Row(self.plain.rows.len() - 1)
            }
            _ => return Err(malformed(format_args!("the type of a row is N, E, L or G, not {}", quoted(kind)))),
        };
        match self.targets.entry(name) {
            Entry::Vacant(place) => _ = place.insert(target),
            Entry::Occupied(_) => return Err(malformed(format_args!("the row {} is declared twice", quoted(name)))),
        }
        Ok(())
    }

    fn parts(&mut self, target: Target) -> Option<(&mut Constraint<'a>, &mut Facts)> {
        match target {
            Target::Objective => Some((&mut self.plain.objective, &mut self.facts[0])),
            Target::Free => None,
            Target::Row(row) => Some((&mut self.plain.rows[row], &mut self.facts[1 + row])),
        }
    }

    fn entries(&mut self, fields: &[&'a str]) -> Result<()> {
        let is = |field: &str, word: &str| field.trim_matches(['\'', '"']).eq_ignore_ascii_case(word);
        match *fields {
            [.., marker, last] if is(marker, "MARKER") && number(last).is_err() => {
                self.is_integer = is(last, "INTORG");
                let refusal = || Error::unsupported(format!("the marker {} is not supported", quoted(last)));
                return (self.is_integer || is(last, "INTEND")).then_some(()).ok_or_else(refusal);
            }
            [_, _, _] | [_, _, _, _, _] => {}
            _ => return Err(wrong_length("COLUMNS", "a column, and one or two rows each with a value", fields)),
        }
        let is_latest = self.plain.columns.last().is_some_and(|last| *last.0 == fields[0]);
        let column = if is_latest { self.plain.columns.len() - 1 } else { self.plain.column(fields[0])? };
        self.plain.columns[column].integer |= self.is_integer;
        for pair in fields[1..].chunks(2) {
            let (target, value) = (self.target(pair[0])?, finite(pair[1])?);
            // SCIP writes a zero for each product that the column is in.
            let Some((row, facts)) = self.parts(target).filter(|_| value != 0.0) else { continue };
            if std::mem::replace(&mut facts.latest, column) == column {
                return Err(malformed(format_args!("{} has two entries in {}", quoted(fields[0]), quoted(pair[0]))));
            }
            row.terms.push(Term::linear(value, id(column)));
        }
        Ok(())
    }

    /// A record of `RHS` or `RANGES`, whose set need not be named. The first value of a row holds.
    fn sides(&mut self, fields: &[&'a str]) -> Result<()> {
        let is_range = self.section == Section::Ranges;
        if !(2..=5).contains(&fields.len()) {
            return Err(wrong_length(
                if is_range { "RANGES" } else { "RHS" },
                "one or two rows each with a value",
                fields,
            ));
        }
        for pair in fields[fields.len() % 2..].chunks(2) {
            let target = self.target(pair[0])?;
            let value = if target == Target::Objective { finite(pair[1])? } else { limit(number(pair[1])?) };
            let Some((_, facts)) = self.parts(target) else { continue };
            if is_range { &mut facts.range } else { &mut facts.side }.get_or_insert(value);
            check_ends(pair[0], facts.sides())?;
        }
        Ok(())
    }

    /// The first value of each end holds.
    fn bound(&mut self, fields: &[&'a str], line: usize) -> Result<()> {
        let kind = fields.first().map_or_else(String::new, |kind| kind.to_ascii_uppercase());
        let needs_value = match &kind[..] {
            "UP" | "LO" | "FX" | "LI" | "UI" => true,
            "FR" | "MI" | "PL" | "BV" => false,
            "SC" | "SI" => {
                return Err(Error::unsupported(format!("the semicontinuous bound `{kind}` is not supported")));
            }
            _ => return Err(malformed(format_args!("no bound has the type {}", quoted(&kind)))),
        };
        let is_column = |name: &str| self.plain.columns.contains_key(name);
        let (name, value) = match fields[1..] {
            [name, value] | [_, name, value] if needs_value => (name, limit(number(value)?)),
            [name, value] if is_column(name) && !is_column(value) && number(value).is_ok() => (name, 0.0),
            [name] | [_, name] | [_, name, _] if !needs_value => (name, 0.0),
            _ => return Err(wrong_length("BOUNDS", "a type, a set, a column and a value", fields)),
        };
        let (count, column) = (self.plain.columns.len(), self.plain.column(name)?);
        self.undeclared.extend((column == count).then_some((column, line)));
        self.bounded.resize(self.plain.columns.len(), [false; 2]);
        let (lower, upper) = match &kind[..] {
            "LO" | "LI" => (Some(value), None),
            "UP" | "UI" => (None, Some(value)),
            "FX" => (Some(value), Some(value)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            "FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            _ => (Some(0.0), Some(1.0)),
        };
        let (symbol, given) = (&mut self.plain.columns[column], &mut self.bounded[column]);
        symbol.integer |= matches!(&kind[..], "LI" | "UI" | "BV");
        if !(lower.is_some() && given[0] || upper.is_some() && given[1]) {
            symbol.bounds = Interval::new(lower.unwrap_or(symbol.bounds.lower), upper.unwrap_or(symbol.bounds.upper));
            *given = [given[0] || lower.is_some(), given[1] || upper.is_some()];
        }
        check_ends(name, symbol.bounds)
    }

    fn product(&mut self, fields: &[&'a str], target: Target, weights: [f64; 2]) -> Result<()> {
        if ![3, 5].contains(&fields.len()) {
            return Err(wrong_length("QUADOBJ", "two columns and a value", fields));
        }
        for pair in fields[1..].chunks(2) {
            let [i, j] = [fields[0], pair[0]]
                .map(|name| self.plain.columns.get_index_of(name).ok_or_else(|| unknown("column", name)));
            let (i, j) = (i?, j?);
            let term = Term::new(weights[usize::from(i != j)] * finite(pair[1])?, Monomial::pair(id(i), id(j)));
            self.parts(target).into_iter().for_each(|(row, _)| row.terms.push(term));
            [i, j].iter().for_each(|column| _ = self.undeclared.remove(column));
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Plain<'a>> {
        if let Some(name) = self.objective.filter(|name| self.targets.get(name) != Some(&Target::Objective)) {
            return Err(malformed(format_args!("`OBJNAME` names {}, which is no `N` row", quoted(name))));
        }
        // The objective's right-hand side is minus its constant.
        self.plain.objective.terms.extend(self.facts[0].side.map(|side| Term::constant(-side)));
        self.plain.rows.iter_mut().zip(&self.facts[1..]).for_each(|(row, facts)| row.sides = facts.sides());
        self.bounded.resize(self.plain.columns.len(), [false; 2]);
        for (symbol, given) in self.plain.columns.values_mut().zip(self.bounded) {
            if symbol.integer && given == [false; 2] {
                symbol.bounds = Interval::UNIT;
            }
        }
        Ok(self.plain)
    }
}

impl Facts {
    /// A range reaches from the right-hand side into the feasible side; for an equality, in the direction of its sign.
    fn sides(&self) -> Interval {
        let side = self.side.unwrap_or(0.0);
        let reach = match (self.kind, self.range) {
            (b'N', _) => return Interval::ALL,
            (b'E', range) => range.unwrap_or(0.0),
            (b'L', range) => -range.unwrap_or(f64::INFINITY).abs(),
            (_, range) => range.unwrap_or(f64::INFINITY).abs(),
        };
        let end = if reach.is_finite() { side + reach } else { reach };
        if reach < 0.0 { Interval::new(end, side) } else { Interval::new(side, end) }
    }
}
