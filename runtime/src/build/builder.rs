//! Stating a model with function calls, where its structure is known only at run time.

use std::panic::Location;

use rustc_hash::FxHashMap;

use super::Set;
use super::declare::{Kind, Side};
use super::expression::{Constraint, Expression, Operation};
use super::index::{Miss, Pick, Position};
use super::index_error;
use super::machine::{Machine, Site};
use crate::error::{Error, Result};
use crate::ir::outline::{Domain, Operator};
use crate::ir::{Label, Matrix, Model, Parameter, Quantity, Recourse, Scalar, Var, Vector};

/// The name, shape, type and bounds of a variable that a [`Builder`] is to declare.
#[derive(Clone, Debug)]
#[must_use]
pub struct Variable<S> {
    name: String,
    shape: S,
    sizes: Vec<Pick>,
    /// The text of each key, where it has keys in place of sizes.
    keys: Option<Vec<String>>,
    domain: Domain,
    is_symmetric: bool,
    bounds: Vec<(Side, Expression)>,
}

impl Variable<Scalar> {
    /// One real number, with no bounds.
    pub fn scalar(name: impl Into<String>) -> Self {
        Self::new(name.into(), Scalar, &[])
    }
}

impl Variable<Vector> {
    /// A vector of real numbers, with no bounds.
    pub fn vector(name: impl Into<String>, length: usize) -> Self {
        Self::new(name.into(), Vector(length), &[length])
    }
}

impl Variable<Matrix> {
    /// A matrix of real numbers, with no bounds.
    pub fn matrix(name: impl Into<String>, rows: usize, columns: usize) -> Self {
        Self::new(name.into(), Matrix(rows, columns), &[rows, columns])
    }

    /// Equal to its transpose, as a side of a matrix inequality must be.
    pub fn symmetric(self) -> Self {
        Self { is_symmetric: true, ..self }
    }
}

impl<S> Variable<S> {
    pub(super) fn with_keys(name: String, shape: S, keys: Vec<String>) -> Self {
        Self { keys: Some(keys), ..Self::new(name, shape, &[]) }
    }

    fn new(name: String, shape: S, sizes: &[usize]) -> Self {
        Self {
            name,
            shape,
            sizes: sizes.iter().map(Position::pick).collect(),
            keys: None,
            domain: Domain::Real,
            is_symmetric: false,
            bounds: Vec::new(),
        }
    }

    /// Whole numbers only.
    pub fn integer(self) -> Self {
        Self { domain: Domain::Integer, ..self }
    }

    /// 0 or 1 only.
    pub fn binary(self) -> Self {
        Self { domain: Domain::Binary, ..self }
    }

    /// Adds a lower bound: a scalar, or of the variable's shape.
    pub fn at_least(mut self, bound: impl Into<Expression>) -> Self {
        self.bounds.push((Side::Lower, bound.into()));
        self
    }

    /// Adds an upper bound: a scalar, or of the variable's shape.
    pub fn at_most(mut self, bound: impl Into<Expression>) -> Self {
        self.bounds.push((Side::Upper, bound.into()));
        self
    }
}

/// States a model without the macro. The first error is kept, and [`finish`](Self::finish) returns it.
///
/// ```
/// use hedgerow::prelude::*;
///
/// let mut builder = Builder::new();
/// let x = builder.var(Variable::scalar("x"));
/// builder.forall("u", &Set::interval(1.0, 3.0), |builder, u| {
///     let y = builder.exists(Variable::scalar("y").at_least(0).at_most(4), [u]);
///     builder.minimize(2.0 * x + y);
///     builder.constrain((x + y + u).equals(7));
/// });
/// let model = builder.finish()?;
/// assert_eq!(model.size().variables, 2);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Builder {
    pub(super) machine: Machine,
    /// The slot and name of each handle in scope, by its token.
    known: FxHashMap<u64, (usize, String)>,
    /// The position of each key, by its text, for each keyed handle.
    positions: FxHashMap<u64, FxHashMap<String, usize>>,
    /// The tokens in scope, in order of declaration.
    tokens: Vec<u64>,
    /// Numbers the statements. Each has the slot of its number.
    statements: usize,
    constraints: usize,
    /// What every statement is called, where the builder works for a constructor of [`Set`].
    pub(super) heading: Option<(String, &'static Location<'static>)>,
}

fn stranger() -> Error {
    index_error("a handle is used outside its `forall`, or is another model's")
}

impl Builder {
    /// A model with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a variable that is decided now.
    #[track_caller]
    pub fn var<S>(&mut self, variable: Variable<S>) -> Var<S> {
        let (token, shape) = self.declare("var", Kind::Decision, variable, None);
        Var { token, shape }
    }

    /// Declares a variable that is decided after seeing these parameters, or parts of them, and nothing else.
    #[track_caller]
    pub fn exists<S, E: Into<Expression>>(
        &mut self,
        variable: Variable<S>,
        sees: impl IntoIterator<Item = E>,
    ) -> Recourse<S> {
        let sees = sees.into_iter().map(Into::into).collect();
        let (token, shape) = self.declare("exists", Kind::Recourse, variable, Some(sees));
        Recourse { token, shape }
    }

    /// As [`exists`](Self::exists), where each element sees what `sees` gives for its position in the order of declaration. A
    /// matrix is read row by row. So `|t| [demand.at(..t)]` makes a variable of each period see the periods before it.
    #[track_caller]
    pub fn exists_each<S, E: Into<Expression>, I: IntoIterator<Item = E>>(
        &mut self,
        variable: Variable<S>,
        mut sees: impl FnMut(usize) -> I,
    ) -> Recourse<S> {
        let recourse = self.exists(variable, Vec::<Expression>::new());
        for position in 0..self.machine.positions(0).len() * self.machine.positions(1).len() {
            let items: Vec<Expression> = sees(position).into_iter().map(Into::into).collect();
            self.machine.next_element();
            items.iter().for_each(|item| self.evaluate(item));
            self.machine.see(items.len());
        }
        recourse
    }

    /// States what `body` states for every value of a new parameter, and returns what `body` returns.
    #[track_caller]
    pub fn forall<T>(&mut self, name: &str, set: &Set, body: impl FnOnce(&mut Builder, Parameter) -> T) -> T {
        self.forall_blocks([name], set, |builder, [parameter]| body(builder, parameter))
    }

    /// As [`forall`](Self::forall), with one name and one parameter for each [block](crate::SetBuilder::block) of the set.
    #[track_caller]
    pub fn forall_blocks<T, const N: usize>(
        &mut self,
        names: [&str; N],
        set: &Set,
        body: impl FnOnce(&mut Builder, [Parameter; N]) -> T,
    ) -> T {
        let enter = |machine: &mut Machine, names: &[(usize, &str)]| machine.enter_set(names, set, set.name());
        self.quantify(names, &format!("in {}", set.name()), enter, body)
    }

    #[track_caller]
    pub(super) fn quantify<T, const N: usize>(
        &mut self,
        names: [&str; N],
        range: &str,
        enter: impl FnOnce(&mut Machine, &[(usize, &str)]),
        body: impl FnOnce(&mut Builder, [Parameter; N]) -> T,
    ) -> T {
        let (first, in_scope) = (self.begin(format!("forall {} {range}", names.join(", "))), self.in_scope());
        self.statements += N.saturating_sub(1);
        let slots: [(usize, &str); N] = std::array::from_fn(|at| (first + at, names[at]));
        enter(&mut self.machine, &slots);
        let parameters = slots.map(|(slot, name)| Parameter { token: self.register(slot, name) });
        let result = body(self, parameters);
        self.machine.leave();
        // A variable that is decided now outlives the block that happened to declare it.
        self.forget(in_scope, true);
        result
    }

    pub(super) fn in_scope(&self) -> usize {
        self.tokens.len()
    }

    pub(super) fn latest_slot(&self) -> usize {
        self.statements
    }

    /// Ends the scope of the handles after the first `in_scope`.
    pub(super) fn forget(&mut self, in_scope: usize, keeps_decisions: bool) {
        for token in self.tokens.drain(in_scope..) {
            if !(keeps_decisions && self.known.get(&token).is_some_and(|&(slot, _)| self.machine.is_decision(slot))) {
                self.known.remove(&token);
            }
        }
    }

    /// Names an expression in the `var` decisions, for [`Solution::evaluate`](crate::Solution::evaluate).
    #[track_caller]
    pub fn quantity(&mut self, name: &str, expression: impl Into<Expression>) -> Quantity {
        let slot = self.begin(format!("let {name}"));
        self.evaluate(&expression.into());
        self.machine.store(slot);
        self.machine.quantity(slot, name)
    }

    /// Adds a constraint. The handle gives its duals and its worst case.
    #[track_caller]
    pub fn constrain(&mut self, constraint: Constraint) -> Label {
        self.constraints += 1;
        let slot = self.begin(constraint.label.clone().unwrap_or_else(|| format!("constraint {}", self.constraints)));
        self.machine.name_statement(slot, constraint.label.map(Into::into));
        self.evaluate(&constraint.left);
        self.evaluate(&constraint.right);
        self.machine.compare(constraint.relation, false);
        self.machine.label(slot)
    }

    /// Sets the objective. With uncertainty in it, its worst case is minimized.
    #[track_caller]
    pub fn minimize(&mut self, objective: impl Into<Expression>) {
        self.begin("minimize".into());
        self.evaluate(&objective.into());
        self.machine.objective(false);
    }

    /// Sets the objective. With uncertainty in it, its worst case is maximized.
    #[track_caller]
    pub fn maximize(&mut self, objective: impl Into<Expression>) {
        self.begin("maximize".into());
        self.evaluate(&objective.into());
        self.machine.objective(true);
    }

    /// The model, or the first error, with the file and line of the call that caused it.
    pub fn finish(self) -> Result<Model> {
        self.machine.finish()
    }

    #[track_caller]
    fn begin(&mut self, text: String) -> usize {
        let (text, place) = self.heading.clone().unwrap_or((text, Location::caller()));
        self.statements += 1;
        self.machine.site = Site { key: self.statements, text: text.into(), file: place.file(), line: place.line() };
        self.statements
    }

    fn register(&mut self, slot: usize, name: &str) -> u64 {
        let token = self.machine.token(slot);
        self.known.insert(token, (slot, name.into()));
        self.tokens.push(token);
        token
    }

    #[track_caller]
    pub(super) fn declare<S>(
        &mut self,
        word: &str,
        kind: Kind,
        variable: Variable<S>,
        sees: Option<Vec<Expression>>,
    ) -> (u64, S) {
        let Variable { name, shape, sizes, keys, domain, is_symmetric, bounds } = variable;
        let slot = self.begin(format!("{word} {name}"));
        if kind == Kind::Recourse && self.machine.scene.scope.is_empty() {
            self.machine.fail(index_error("`exists` outside `forall`; call `var` to decide it now"));
        }
        match keys {
            Some(keys) => {
                let mut positions = FxHashMap::default();
                for (position, text) in keys.into_iter().enumerate() {
                    let code = *positions.entry(text.clone()).or_insert(position);
                    self.machine.key(&[(code as u32, text)]);
                }
                self.machine.declare_keyed(slot, &name, kind, domain);
                self.positions.insert(self.machine.token(slot), positions);
            }
            None => self.machine.declare(slot, &name, kind, domain, &sizes),
        }
        if is_symmetric {
            self.machine.symmetric(slot);
        }
        if let Some(sees) = sees {
            sees.iter().for_each(|item| self.evaluate(item));
            self.machine.see(sees.len());
        }
        for (side, bound) in bounds {
            self.evaluate(&bound);
            self.machine.bound(side);
        }
        (self.register(slot, &name), shape)
    }

    fn evaluate(&mut self, expression: &Expression) {
        let (machine, mut operations) = (&mut self.machine, expression.0.iter().peekable());
        while let Some(operation) = operations.next() {
            match operation {
                Operation::Number(value) => machine.data(value, "a number"),
                Operation::Data(numbers) => machine.data(numbers, "data"),
                Operation::Symbol(token) => match (self.known.get(token), operations.peek()) {
                    (Some((slot, name)), Some(Operation::Index(picks))) => {
                        machine.pick(*slot, picks, name);
                        operations.next();
                    }
                    (Some((slot, _)), _) => machine.symbol(*slot),
                    (None, _) => machine.fail(stranger()),
                },
                Operation::Element(token, key) => match self.known.get(token).zip(self.positions.get(token)) {
                    Some(((slot, name), positions)) => match positions.get(key) {
                        Some(position) => machine.pick(*slot, &[position.pick()], name),
                        None => machine.fail(Miss::Key(format!("[{key}]")).of(name)),
                    },
                    None => machine.fail(stranger()),
                },
                Operation::Index(picks) => machine.select(picks, "the value"),
                Operation::Reshape(rows, columns) => machine.reshape(*rows, *columns),
                Operation::Scenario(count) => machine.at(*count),
                Operation::Negate => machine.negate(),
                Operation::Operate(Operator::Add) => machine.plus(),
                Operation::Operate(Operator::Subtract) => machine.minus(),
                Operation::Operate(Operator::Multiply) => machine.times(),
                Operation::Operate(Operator::Divide) => machine.over(),
                Operation::Power => machine.power(),
                Operation::Call(call, count) => machine.call(*call, *count),
                Operation::Mark => machine.mark(),
                Operation::List => machine.gather(None),
            }
        }
    }
}
