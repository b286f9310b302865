//! The machine that the macro's output drives, and its operations on expressions.
//!
//! The first error sticks and turns every later operation into nothing, so the output needs no `?`, and a `?` or
//! `return` in the user's own Rust keeps its meaning. Names are numbered slots, resolved by the compiler.
#![allow(missing_docs, reason = "only the macro calls these")]

use std::borrow::Cow;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::data::is_misshapen;
use super::index::{Block, Miss, Pick, Position};
use super::keys::{Choice, Table};
use super::stack::{Stack, Value};
use super::template::Template;
use super::{Data, Dimensions, check_count, data_error, shape_error};
use crate::error::{Error, Result};
use crate::ir::outline::Outline;
use crate::ir::{Call, Datum, Draft, Function, Id, Observed, Operands, Sign, Term, View};
use crate::reformulate::Pins;

/// The statement being stated.
#[derive(Clone, Debug, Default)]
pub(super) struct Site {
    /// Tells statements apart, so that the passes of a loop add to one.
    pub key: usize,
    pub text: Cow<'static, str>,
    pub file: &'static str,
    pub line: u32,
}

impl Site {
    pub fn locate(&self, error: Error) -> Error {
        error.note(format_args!("in `{}` at {}:{}", cut(&self.text, 240), self.file, self.line))
    }
}

/// Consecutive symbols under one name.
#[derive(Clone, Debug)]
pub(super) struct Symbols {
    pub family: usize,
    pub first: Id,
    pub dimensions: Dimensions,
    pub table: Option<Arc<Table>>,
    /// Whether an element below the diagonal is read as its mirror image.
    pub is_symmetric: bool,
}

impl Symbols {
    #[inline]
    fn term(&self, position: usize) -> Term {
        let position = match self.dimensions {
            Dimensions::Matrix(_, order) if self.is_symmetric => {
                position.min(position % order * order + position / order)
            }
            _ => position,
        };
        Term::linear(1.0, self.first.offset(position))
    }

    /// The position of a single element, which is by far the most common thing to pick.
    #[inline]
    fn element(&self, picks: &[Pick]) -> Option<usize> {
        let within = |at: i128, length: usize| usize::try_from(at).ok().filter(|&at| at < length);
        match (self.dimensions, picks) {
            (Dimensions::Vector(length), &[Pick::At(at)]) => within(at, length),
            (Dimensions::Matrix(rows, columns), &[Pick::At(row), Pick::At(column)]) => {
                Some(within(row, rows)? * columns + within(column, columns)?)
            }
            _ => None,
        }
    }
}

#[derive(Debug, Default)]
pub(super) enum Slot {
    #[default]
    Empty,
    Symbols(Symbols),
    Value(Value),
    Set(Arc<Template>),
    Ambiguity(super::Ambiguity),
    /// Indexes `Draft::statements`.
    Label(u32),
}

/// The declaration under way.
#[derive(Debug, Default)]
pub(super) struct Declaring {
    /// The keys given so far.
    pub table: Table,
    pub symbols: Option<Symbols>,
    /// The one element that bounds and views apply to, if not all.
    pub element: Option<usize>,
}

impl Declaring {
    /// The symbols that bounds and views apply to, and their dimensions.
    pub fn target(&self) -> (Id, Dimensions) {
        let symbols = self.symbols.as_ref().expect("bounds and views follow their declaration");
        self.element.map_or((symbols.first, symbols.dimensions), |at| (symbols.first.offset(at), Dimensions::Scalar))
    }
}

/// A draft being filled: the model's, or a set's own.
#[derive(Debug)]
pub(super) struct Scene {
    pub draft: Draft,
    /// The sources of the open `forall` blocks.
    pub scope: Vec<u32>,
    /// The latest statement made for each site.
    pub statements: FxHashMap<usize, u32>,
    pub views: FxHashMap<View, u32>,
    /// Of a set: what stands in it for each of the model's decisions.
    pub imports: FxHashMap<Id, Id>,
    /// The symbols that each division by an unknown made, and where it is.
    pub divisions: Vec<(Range<u32>, Site)>,
    pub pins: Pins,
}

impl Default for Scene {
    fn default() -> Self {
        let (scope, statements, views, imports, divisions, pins) = Default::default();
        Self { draft: Draft::new(), scope, statements, views, imports, divisions, pins }
    }
}

#[derive(Debug, Default)]
pub struct Machine {
    pub(super) scene: Scene,
    /// The model's scene, while a set is being stated.
    pub(super) outer: Option<Scene>,
    pub(super) stack: Stack,
    pub(super) slots: Vec<Slot>,
    /// For each slot, whether it was filled inside a set.
    is_in_set: Vec<bool>,
    pub(super) site: Site,
    pub(super) declaring: Declaring,
    pub(super) outline: Option<&'static Outline>,
    pub(super) observed: Observed,
    /// The first error, and the loop indices that it has passed, innermost first.
    pub(super) failure: Option<(Error, Vec<String>)>,
    /// The row being stated, kept for its memory.
    pub(super) row: Vec<Term>,
    /// The latest infinite datum: its name, dimensions, position and value.
    infinite: Option<(&'static str, Dimensions, usize, f64)>,
    /// The depth of the stack at each open list.
    marks: Vec<usize>,
    scratch: (Vec<u32>, Vec<usize>),
}

/// What is left of a range, and its latest item.
pub struct Walk<R, T>(pub R, pub Option<T>);

/// The start of `text`, if it is long.
fn cut(text: &str, most: usize) -> Cow<'_, str> {
    text.char_indices().nth(most).map_or(text.into(), |(end, _)| format!("{} ...", &text[..end]).into())
}

impl Machine {
    pub fn new(outline: &'static Outline) -> Self {
        Self { outline: Some(outline), ..Self::default() }
    }

    #[inline]
    pub(super) fn run(&mut self, operation: impl FnOnce(&mut Self) -> Result<()>) {
        if self.failure.is_none()
            && let Err(error) = operation(self)
        {
            self.fail(error);
        }
    }

    #[cold]
    pub(super) fn fail(&mut self, error: Error) {
        if self.failure.is_none() {
            self.failure = Some((self.site.locate(error), Vec::new()));
        }
    }

    #[inline]
    pub fn failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Says whether a loop must stop, and if so adds its item to the error.
    #[inline]
    pub fn stops<T: Debug>(&mut self, pattern: &str, item: T) -> bool {
        if self.failed() {
            self.blame(pattern, &item);
        }
        self.failed()
    }

    /// The next item of a range. After an error there is none, and the latest is added to the error.
    #[inline]
    pub fn advance<R: Iterator<Item = T>, T: Copy + Debug>(
        &mut self,
        walk: &mut Walk<R, T>,
        pattern: &str,
    ) -> Option<T> {
        let Walk(rest, latest) = walk;
        if self.failed() {
            self.blame(pattern, &(*latest)?);
            return None;
        }
        *latest = rest.next();
        *latest
    }

    #[cold]
    fn blame(&mut self, pattern: &str, item: &dyn Debug) {
        let item = format!("{item:?}");
        if let Some((_, indices)) = self.failure.as_mut().filter(|_| !item.is_empty()) {
            indices.push(format!("{pattern} = {}", cut(&item, 60)));
        }
    }

    pub(super) fn take_failure(&mut self) -> Result<()> {
        let Some((error, mut indices)) = self.failure.take() else { return Ok(()) };
        indices.reverse();
        Err(if indices.is_empty() { error } else { error.note(format_args!("where {}", indices.join(", "))) })
    }

    /// Starts the outline's statement `item`, and says whether all is well so far.
    pub fn begin(&mut self, item: usize) -> bool {
        if let Some(outline) = self.outline {
            let (text, line) = (outline.items[item].text.into(), outline.items[item].line);
            self.site = Site { key: item, text, file: outline.file, line };
        }
        !self.failed()
    }

    pub(super) fn bind(&mut self, slot: usize, content: Slot) {
        if self.slots.len() <= slot {
            self.slots.resize_with(slot + 1, Slot::default);
            self.is_in_set.resize(slot + 1, false);
        }
        self.is_in_set[slot] = self.outer.is_some();
        if let Slot::Value(value) = std::mem::replace(&mut self.slots[slot], content) {
            self.stack.recycle(value);
        }
    }

    /// `let name = e;`
    pub fn store(&mut self, slot: usize) {
        self.run(|machine| {
            let value = machine.stack.pop();
            machine.bind(slot, Slot::Value(value));
            Ok(())
        });
    }

    pub fn number(&mut self, value: f64) {
        self.stack.open(Dimensions::Scalar);
        self.stack.put(0, Term::constant(value));
    }

    pub fn data<D: Data + ?Sized>(&mut self, data: &D, name: &'static str) {
        match (data.dimensions() == Dimensions::Scalar).then(|| data.entry(0, 0)) {
            Some(value) if value.is_finite() => {
                if value <= 0.0 {
                    self.observe(name, Datum { sign: Sign::of(value), ..Datum::POSITIVE });
                }
                self.number(value);
            }
            _ => self.read(&data, name),
        }
    }

    fn observe(&mut self, name: &'static str, datum: Datum) {
        if self.outline.is_some() {
            self.observed.add_datum(self.site.key, name, datum);
        }
    }

    fn read(&mut self, data: &dyn Data, name: &'static str) {
        self.run(|machine| {
            let dimensions = data.dimensions();
            let (rows, columns) = dimensions.grid();
            if let Some(flaw) = data.flaw(0..rows) {
                return Err(Miss::Flaw(flaw).of(name));
            }
            if rows.checked_mul(columns).is_none() {
                check_count(usize::MAX, name)?;
            }
            machine.stack.open(dimensions);
            let mut odd: Option<(usize, f64)> = None;
            let (mut least, mut count) = (f64::INFINITY, 0);
            let mut put = |row: usize, column: usize, value: f64| {
                if row < rows && column < columns {
                    (least, count) = (least.min(value), count + 1);
                    if !value.is_finite() && odd.is_none_or(|(_, first)| value.is_nan() && !first.is_nan()) {
                        odd = Some((row * columns + column, value));
                    }
                    machine.stack.put(row * columns + column, Term::constant(value));
                }
            };
            data.visit(0..rows, 0..columns, &mut put);
            // Sparse data leave their zeros out.
            let sign = Sign::of(if count < rows * columns { least.min(0.0) } else { least });
            machine.observe(name, Datum { dimensions, varies: false, sign, is_infinite: odd.is_some() });
            match odd {
                Some((_, value)) if is_misshapen(value) => {
                    return Err(Miss::Flaw("has ragged rows, or more than two dimensions".into()).of(name));
                }
                Some((at, value)) if value.is_nan() => {
                    return Err(data_error(format!("`{name}{}` is NaN", dimensions.subscript(at))));
                }
                Some((at, value)) => machine.infinite = Some((name, dimensions, at, value)),
                None => {}
            }
            Ok(())
        });
    }

    /// Refuses an infinite coefficient, and names the datum that it most likely came from.
    pub(super) fn check_finite(&self, terms: impl IntoIterator<Item = Term>) -> Result<()> {
        let Some(term) = terms.into_iter().find(|term| !term.coefficient.is_finite()) else { return Ok(()) };
        let what = match term.factors() {
            [] => "a constant".into(),
            _ => format!("the coefficient of `{}`", self.scene.draft.describe(&[Term::new(1.0, term.monomial)])),
        };
        Err(self.with_infinite_datum(data_error(format!("{what} is {}", term.coefficient))))
    }

    pub(super) fn with_infinite_datum(&self, error: Error) -> Error {
        match &self.infinite {
            Some((name, dimensions, at, value)) if self.site.text.contains(name) => {
                error.note(format_args!("`{name}{}` is {value}", dimensions.subscript(*at)))
            }
            _ => error,
        }
    }

    /// What indexing data gave, unless it missed.
    #[inline]
    pub fn found<T>(&mut self, result: Result<T, Miss>, name: &str) -> Option<T> {
        result.map_err(|miss| self.fail(miss.of(name))).ok()
    }

    pub fn symbol(&mut self, slot: usize) {
        self.run(|machine| {
            match &machine.slots[slot] {
                Slot::Value(value) => machine.stack.push(value),
                Slot::Symbols(symbols) => {
                    machine.stack.open(symbols.dimensions);
                    for at in 0..symbols.dimensions.count() {
                        machine.stack.put(at, symbols.term(at));
                    }
                }
                _ => unreachable!("only a variable, a parameter or a `let` has a value"),
            }
            machine.arrive(slot)
        });
    }

    /// Follows the push of a slot's value, which in a set may be in the model's symbols.
    #[inline]
    fn arrive(&mut self, slot: usize) -> Result<()> {
        if self.outer.is_some() && !self.is_in_set[slot] { self.import(0) } else { Ok(()) }
    }

    /// What indexing data gave, unless it missed. `whole` names what was indexed.
    pub fn part<D: Data>(&mut self, result: Result<D, Miss>, whole: &str, name: &'static str) {
        if let Some(part) = self.found(result, whole) {
            self.data(&part, name);
        }
    }

    pub fn pick1<P: Position>(&mut self, slot: usize, index: &P, name: &str) {
        self.pick(slot, &[index.pick()], name);
    }

    pub fn pick2<P: Position, Q: Position>(&mut self, slot: usize, row: &P, column: &Q, name: &str) {
        self.pick(slot, &[row.pick(), column.pick()], name);
    }

    /// `x[i, ..]`, in time proportional to the result.
    pub fn pick(&mut self, slot: usize, picks: &[Pick], name: &str) {
        self.run(|machine| {
            match &machine.slots[slot] {
                Slot::Value(value) if value.fold.is_some() && picks.len() == 2 => {
                    machine.stack.push(value);
                    machine.select_from_top(picks, name)?;
                }
                Slot::Value(value) => {
                    let block = Block::of(value.dimensions, picks).map_err(|miss| miss.of(name))?;
                    machine.stack.push_block(value, &block);
                }
                Slot::Symbols(symbols) if let Some(at) = symbols.element(picks) => {
                    machine.stack.open(Dimensions::Scalar);
                    machine.stack.put(0, symbols.term(at));
                }
                Slot::Symbols(symbols) => {
                    let block = Block::of(symbols.dimensions, picks).map_err(|miss| miss.of(name))?;
                    machine.stack.open(block.dimensions);
                    block.positions(symbols.dimensions.grid().1).enumerate().for_each(|(at, position)| {
                        machine.stack.put(at, symbols.term(position));
                    });
                }
                _ => unreachable!("only a variable, a parameter or a `let` has a value"),
            }
            machine.arrive(slot)
        });
    }

    /// `x[key, ..]`.
    pub fn choose(&mut self, slot: usize, choices: &[Choice], name: &str) {
        self.run(|machine| {
            let Slot::Symbols(Symbols { first, table: Some(table), .. }) = &machine.slots[slot] else {
                unreachable!("the compiler knows which names have keys")
            };
            let (codes, found) = &mut machine.scratch;
            let is_slice = table.find(choices, codes, found).map_err(|key| Miss::Key(key).of(name))?;
            machine.stack.open(if is_slice { Dimensions::Vector(found.len()) } else { Dimensions::Scalar });
            for (at, &position) in found.iter().enumerate() {
                machine.stack.put(at, Term::linear(1.0, first.offset(position)));
            }
            if is_slice {
                machine.stack.mark(table.fold(choices, found));
            }
            machine.arrive(slot)
        });
    }

    /// Makes the slice on top of the stack a matrix, if its keys are a grid.
    pub fn unfold(&mut self) {
        if !self.failed() {
            self.stack.unfold(0);
        }
    }

    /// Reads the top of the stack row by row, as a matrix of this size.
    pub(super) fn reshape(&mut self, rows: usize, columns: usize) {
        self.run(|machine| {
            let (own, wanted) = (machine.stack.dimensions(0), Dimensions::Matrix(rows, columns));
            if own.count() != wanted.count() {
                return Err(shape_error(format!("{own} cannot be read as {wanted}")));
            }
            machine.stack.rearrange(wanted, |at| at);
            Ok(())
        });
    }

    /// Indexes the top of the stack.
    pub fn select(&mut self, picks: &[Pick], name: &str) {
        self.run(|machine| machine.select_from_top(picks, name));
    }

    fn select_from_top(&mut self, picks: &[Pick], name: &str) -> Result<()> {
        if picks.len() == 2 {
            self.stack.unfold(0);
        }
        let value = self.stack.pop();
        self.stack.push_block(&value, &Block::of(value.dimensions, picks).map_err(|miss| miss.of(name))?);
        self.stack.recycle(value);
        Ok(())
    }

    pub fn negate(&mut self) {
        if !self.failed() {
            self.stack.scale(-1.0);
        }
    }

    pub fn plus(&mut self) {
        self.run(|machine| machine.stack.add("`+`"));
    }

    pub fn minus(&mut self) {
        self.negate();
        self.run(|machine| machine.stack.add("`-`"));
    }

    pub fn times(&mut self) {
        self.run(|machine| {
            let fold = machine.stack.align_factors();
            machine.product([1, 0], |machine| machine.stack.multiply())?;
            machine.stack.mark(fold);
            Ok(())
        });
    }

    pub fn plus_product(&mut self) {
        self.times();
        self.plus();
    }

    pub fn over(&mut self) {
        self.run(Self::divide);
    }

    pub fn power(&mut self) {
        self.run(Self::raise);
    }

    pub fn call(&mut self, call: Call, arguments: usize) {
        self.run(|machine| machine.apply(call, arguments));
    }

    /// Starts a list.
    pub fn mark(&mut self) {
        self.marks.push(self.stack.depth());
    }

    /// Ends a list, or `call(e for ...)`.
    pub fn gather(&mut self, call: Option<Call>) {
        let mark = self.marks.pop().unwrap_or_default();
        self.run(|machine| {
            let count = machine.stack.depth() - mark;
            match call {
                Some(Call::Max) => machine.elementwise(Function::Max, "max", count),
                Some(Call::Min) => machine.elementwise(Function::Min, "min", count),
                _ => {
                    machine.stack.list(count)?;
                    call.map_or(Ok(()), |call| machine.apply(call, 1))
                }
            }
        });
    }
}
