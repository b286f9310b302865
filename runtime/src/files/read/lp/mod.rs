//! The LP format, as CPLEX, Gurobi, HiGHS and SCIP write it and as people type it.

mod tokens;

use std::borrow::Cow;
use std::cmp::Ordering;

use super::plain::{Constraint, Plain, check_ends, check_name, id};
use super::text::{at_line, finite, limit, malformed, number, quoted};
use crate::error::{Error, Result};
use crate::ir::{Id, Interval, Monomial, Sense, Term};
use tokens::{Kind, Token, Tokens};

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Objective(Sense),
    Rows,
    Bounds,
    Integers,
    Binaries,
    /// Refused unless it is empty, as HiGHS leaves it.
    Refused(&'static str),
    End,
}

struct Parser<'a> {
    plain: Plain<'a>,
    token: Token<'a>,
    /// The place after `token`.
    rest: Tokens<'a>,
    /// The line of the token before it.
    last_line: usize,
    /// Whether the title of the objective has been read.
    has_begun: bool,
}

pub(super) fn parse(text: &str) -> Result<Plain<'_>> {
    let mut rest = Tokens::new(text);
    let mut parser = Parser { plain: Plain::default(), token: rest.next(), rest, last_line: 1, has_begun: false };
    parser.file().map_err(|error| at_line(parser.last_line, error))?;
    Ok(parser.plain)
}

/// The values of a left side that stands in this relation to `value`.
fn side(relation: Ordering, value: f64) -> Interval {
    let end = |open: Ordering, infinity: f64| if relation == open { infinity } else { value };
    Interval::new(end(Ordering::Less, f64::NEG_INFINITY), end(Ordering::Greater, f64::INFINITY))
}

impl<'a> Parser<'a> {
    fn advance(&mut self) -> Token<'a> {
        self.last_line = self.token.line;
        std::mem::replace(&mut self.token, self.rest.next())
    }

    fn accept(&mut self, kind: Kind) -> bool {
        (self.token.kind == kind).then(|| self.advance()).is_some()
    }

    fn expected(&mut self, what: &str) -> Error {
        let token = self.advance();
        match token.kind {
            Kind::End => malformed(format_args!("the file ends before {what}, so it may have been cut short")),
            Kind::Mark('>') => Error::unsupported("indicator constraints, with `->`, are not supported"),
            _ if token.text.ends_with(';') => malformed("`;` is of lp_solve's format; hedgerow reads that of CPLEX"),
            _ => malformed(format_args!("{what} must come here, not {}", quoted(token.text))),
        }
    }

    /// The section that starts here, and the words of its title. A name before `:` or a relation is no keyword.
    fn section(&self) -> Option<(Section, usize)> {
        if self.token.kind != Kind::Name || self.token.text.len() > 11 {
            return None;
        }
        let mut ahead = self.rest;
        let (word, next) = (&self.token, ahead.next());
        let found = match () {
            () if word.is(&["min", "minimize", "minimise", "minimum"]) => (Section::Objective(Sense::Minimize), 1),
            () if word.is(&["max", "maximize", "maximise", "maximum"]) => (Section::Objective(Sense::Maximize), 1),
            () if word.is(&["subject", "such"]) && next.is(&["to", "that"]) => (Section::Rows, 2),
            () if word.is(&["st", "s.t.", "st.", "s.t"]) => (Section::Rows, 1),
            () if word.is(&["lazy"]) && next.is(&["constraints"]) => (Section::Rows, 2),
            () if word.is(&["user"]) && next.is(&["cuts"]) => (Section::Refused("user cuts"), 2),
            () if word.is(&["general"]) && next.is(&["constraints", "constraint", "constrs", "constr"]) => {
                (Section::Refused("general constraints"), 2)
            }
            () if word.is(&["bounds", "bound"]) => (Section::Bounds, 1),
            () if word.is(&["general", "generals", "gen", "integer", "integers"]) => (Section::Integers, 1),
            () if word.is(&["binary", "binaries", "bin"]) => (Section::Binaries, 1),
            () if word.is(&["semi", "semis"]) => {
                let has_tail = next.kind == Kind::Sign(-1.0) && ahead.next().is(&["continuous"]);
                (Section::Refused("semi-continuous"), if has_tail { 3 } else { 1 })
            }
            () if word.is(&["multi"]) && next.kind == Kind::Sign(-1.0) && ahead.next().is(&["objectives"]) => {
                (Section::Refused("multi-objectives"), 3)
            }
            () if word.is(&["sos"]) => (Section::Refused("SOS"), 1),
            () if word.is(&["pwlobj", "pwl"]) => (Section::Refused("PWLObj"), 1),
            () if word.is(&["end"]) => (Section::End, 1),
            () => return None,
        };
        let is_name = match next.kind {
            _ if word.label().is_some_and(|label| label.0 != word.text) => true,
            Kind::Relation(_) => true,
            // People write `max:` and `st:`.
            Kind::Mark(':') => self.has_begun && (found.0 != Section::Rows || !self.plain.rows.is_empty()),
            _ => next.is(&["free"]) && next.line == word.line && found.0 != Section::Rows && self.has_begun,
        };
        (!is_name).then_some(found)
    }

    fn file(&mut self) -> Result<()> {
        loop {
            let Some((section, words)) =
                self.section().filter(|found| matches!(found.0, Section::Objective(_)) != self.has_begun)
            else {
                return Err(self.expected(if self.has_begun {
                    "a section or `end`"
                } else {
                    "`minimize` or `maximize`"
                }));
            };
            (0..words).for_each(|_| _ = self.advance());
            self.accept(Kind::Mark(':'));
            match section {
                Section::Objective(sense) => self.objective(sense)?,
                Section::End if self.token.kind == Kind::End => return Ok(()),
                Section::End => return Err(self.expected("nothing but comments")),
                _ => {}
            }
            while self.section().is_none() && self.token.kind != Kind::End {
                match section {
                    Section::Rows => self.row()?,
                    Section::Bounds => self.bound()?,
                    Section::Integers | Section::Binaries => self.integer(section == Section::Binaries)?,
                    Section::Refused(name) => {
                        return Err(Error::unsupported(format!("the section `{name}` is not supported")));
                    }
                    _ => return Err(self.expected("`+`, `-` or `subject to`")),
                }
            }
        }
    }

    fn label(&mut self) -> Result<Option<&'a str>> {
        let Some((name, rest)) = self.token.label().filter(|_| self.section().is_none()) else { return Ok(None) };
        self.rest = rest;
        self.advance();
        check_name(name).map(Some)
    }

    fn objective(&mut self, sense: Sense) -> Result<()> {
        (self.plain.sense, self.has_begun) = (sense, true);
        if let Some(name) = self.label()? {
            self.plain.objective.name = name.into();
        }
        self.plain.objective.terms = self.sum(false)?;
        Ok(())
    }

    /// The product of the signs that come next, if any do. More than two are part of a name, which the format forbids.
    fn signs(&mut self) -> Option<f64> {
        let mut product = None;
        for _ in 0..2 {
            if let Kind::Sign(sign) = self.token.kind {
                product = Some(sign * product.unwrap_or(1.0));
                self.advance();
            }
        }
        product
    }

    /// The text of the number that comes next, with Fortran's exponent if `is_whole` accepts what would then follow.
    fn digits(&mut self, is_whole: impl Fn(Token<'a>) -> bool) -> Cow<'a, str> {
        let Some((exponent, rest)) = self.rest.fortran_exponent().filter(|pair| is_whole({ pair.1 }.next())) else {
            return self.advance().text.into();
        };
        self.rest = rest;
        format!("{}{exponent}", self.advance().text).into()
    }

    /// A signed number, perhaps infinite.
    fn constant(&mut self) -> Result<f64> {
        let sign = self.signs().unwrap_or(1.0);
        match self.token.kind {
            Kind::Number => Ok(sign * limit(number(&self.digits(|_| true))?)),
            _ if self.token.is(&["inf", "infinity"]) => Ok(sign * number(self.advance().text)?),
            _ => Err(self.expected("a number")),
        }
    }

    fn is_variable(&self) -> bool {
        self.token.kind == Kind::Name && { self.rest }.next().kind != Kind::Mark(':') && self.section().is_none()
    }

    fn variable(&mut self) -> Result<usize> {
        if self.token.kind != Kind::Name || self.token.text.ends_with(';') {
            return Err(self.expected("a variable"));
        }
        let name = self.advance().text;
        self.plain.column(name)
    }

    /// Terms for as long as signs join them. There may be none.
    fn sum(&mut self, is_bracketed: bool) -> Result<Vec<Term>> {
        let mut terms = Vec::new();
        for at in 0.. {
            let sign = match self.signs() {
                Some(sign) => sign,
                None if at == 0
                    && (matches!(self.token.kind, Kind::Number | Kind::Mark('[')) || self.is_variable()) =>
                {
                    1.0
                }
                None => break,
            };
            if is_bracketed || !self.accept(Kind::Mark('[')) {
                terms.push(self.term()?.scaled(sign));
                continue;
            }
            let inside = self.sum(true)?;
            if !self.accept(Kind::Mark(']')) {
                return Err(self.expected("`]`"));
            }
            let divisor = if self.accept(Kind::Mark('/')) { self.constant()? } else { 1.0 };
            terms.extend(inside.into_iter().map(|term| term.scaled(sign / divisor)));
        }
        Ok(terms)
    }

    /// A number, or a variable, square or product with a coefficient or none.
    fn term(&mut self) -> Result<Term> {
        let (mut coefficient, line) = (1.0, self.token.line);
        if self.token.kind == Kind::Number {
            let is_keyword = |token: Token<'_>| token.is(&["st", "s.t.", "subject", "such", "bounds", "end"]);
            coefficient =
                finite(&self.digits(|next| next.kind == Kind::Name && next.line == line && !is_keyword(next)))?;
            // On the same line, even a keyword is a variable, unless the constraints or the end are next.
            let is_next = self.is_variable()
                || (self.token.line == line
                    && self.section().is_some_and(|found| !matches!(found.0, Section::Rows | Section::End)));
            if !self.accept(Kind::Mark('*')) && !is_next {
                return Ok(Term::constant(coefficient));
            }
        }
        let first: Id = id(self.variable()?);
        if self.accept(Kind::Mark('*')) {
            return Ok(Term::new(coefficient, Monomial::pair(first, id(self.variable()?))));
        } else if !self.accept(Kind::Mark('^')) {
            return Ok(Term::linear(coefficient, first));
        }
        match self.constant()? {
            2.0 => Ok(Term::new(coefficient, Monomial::pair(first, first))),
            power => Err(Error::unsupported(format!("a power must be 2, not {power}"))),
        }
    }

    fn relation(&mut self) -> Option<Ordering> {
        let Kind::Relation(relation) = self.token.kind else { return None };
        self.advance();
        Some(relation)
    }

    /// The values that a leading `number <=` allows, if one comes next.
    fn left_limit(&mut self) -> Option<Interval> {
        let start = (self.token, self.rest, self.last_line);
        let found = self.constant().ok().and_then(|value| Some(side(self.relation()?.reverse(), value)));
        if found.is_none() {
            (self.token, self.rest, self.last_line) = start;
        }
        found
    }

    fn row(&mut self) -> Result<()> {
        let name: Cow<str> =
            self.label()?.map_or_else(|| format!("row {}", self.plain.rows.len() + 1).into(), Into::into);
        // `3d1 <= 5` has a variable, and `1d3 <= x <= 2d3` a range. `0 >= -1` has neither.
        let start = (self.token, self.rest, self.last_line);
        let is_numeric = matches!(self.token.kind, Kind::Number | Kind::Sign(_)) || self.token.is(&["inf", "infinity"]);
        let mut left = is_numeric.then(|| self.left_limit()).flatten();
        let mut terms = self.sum(false)?;
        if left.is_some() && terms.iter().all(|term| term.monomial.is_one()) {
            ((self.token, self.rest, self.last_line), left) = (start, None);
            terms = self.sum(false)?;
        }
        let right = match (self.relation(), left) {
            (Some(relation), _) => {
                side(relation, self.constant().map_err(|error| error.note("variables go on the left"))?)
            }
            (None, Some(_)) => Interval::ALL,
            (None, None) => return Err(self.expected("`+`, `-`, `<=`, `>=` or `=`")),
        };
        let is_labelled = self.token.label().is_some();
        if self.token.line == self.last_line && self.token.kind != Kind::End && !is_labelled && self.section().is_none()
        {
            return Err(self.expected("the end of the line, after one number on the right,"));
        }
        let sides = left.map_or(right, |left| left.intersect(right));
        check_ends(&name, sides)?;
        self.plain.add_row(Constraint { name, terms, sides })
    }

    /// The last value of each end holds.
    fn bound(&mut self) -> Result<()> {
        let mut limits = Vec::new();
        if self.token.kind != Kind::Name || self.token.is(&["inf", "infinity"]) {
            let value = self.constant()?;
            limits.push((self.relation().ok_or_else(|| self.expected("`<=`, `>=` or `=`"))?.reverse(), value));
        }
        let (name, column) = (self.token.text, self.variable()?);
        if let Some(relation) = self.relation() {
            limits.push((relation, self.constant()?));
        } else if limits.is_empty() && self.token.is(&["free"]) {
            self.advance();
            limits.extend([(Ordering::Greater, f64::NEG_INFINITY), (Ordering::Less, f64::INFINITY)]);
        } else if limits.is_empty() {
            return Err(self.expected("`<=`, `>=`, `=` or `free`"));
        }
        let bounds = &mut self.plain.columns[column].bounds;
        for (relation, value) in limits {
            bounds.lower = if relation == Ordering::Less { bounds.lower } else { value };
            bounds.upper = if relation == Ordering::Greater { bounds.upper } else { value };
        }
        check_ends(name, *bounds)
    }

    fn integer(&mut self, is_binary: bool) -> Result<()> {
        let column = self.variable()?;
        let symbol = &mut self.plain.columns[column];
        symbol.integer = true;
        symbol.bounds = if is_binary { symbol.bounds.intersect(Interval::UNIT) } else { symbol.bounds };
        Ok(())
    }
}
