//! The functions of the language, applied to the top of the stack.

use super::machine::Machine;
use super::stack::{Value, broadcast};
use super::{Dimensions, check_count, data_error, shape_error};
use crate::error::Result;
use crate::ir::outline::Call;
use crate::ir::{Expr, Function, Term, Terms};

impl Machine {
    pub(super) fn apply(&mut self, call: Call, count: usize) -> Result<()> {
        let name = call.name();
        match call {
            Call::Sum => self.stack.rearrange(Dimensions::Scalar, |_| 0),
            Call::Transpose => self.transpose(),
            Call::Dot => self.product([1, 0], Self::dot)?,
            Call::Hadamard => self.product([1, 0], |machine| {
                machine.stack.binary(|stack, a, b| stack.push_hadamard(a, b, "`hadamard`"))
            })?,
            Call::QuadForm => self.product([1, 1], Self::quad_form)?,
            Call::Abs => self.elementwise(Function::Abs, name, 1)?,
            Call::Sqrt => self.elementwise(Function::Power(0.5), name, 1)?,
            Call::Exp => self.elementwise(Function::Exp, name, 1)?,
            Call::Log => self.elementwise(Function::Log, name, 1)?,
            Call::Entropy => self.elementwise(Function::Entropy, name, 1)?,
            Call::KlDiv => self.elementwise(Function::KlDiv, name, 2)?,
            Call::Pos => {
                self.stack.open(Dimensions::Scalar);
                self.elementwise(Function::Max, name, 2)?;
            }
            Call::Max if count == 1 => self.reduce(Function::Max, name, None)?,
            Call::Min if count == 1 => self.reduce(Function::Min, name, None)?,
            Call::Max => self.elementwise(Function::Max, name, count)?,
            Call::Min => self.elementwise(Function::Min, name, count)?,
            Call::Norm1 => self.reduce(Function::Norm(1.0), name, None)?,
            Call::Norm2 => self.reduce(Function::Norm(2.0), name, None)?,
            Call::NormInf => self.reduce(Function::Norm(f64::INFINITY), name, None)?,
            Call::Norm => match self.pop_number("the `p` of `norm`")? {
                p if p >= 1.0 => self.reduce(Function::Norm(p), name, None)?,
                p => return Err(data_error(format!("the `p` of `norm` is {p}; it must be from 1 to infinity"))),
            },
            Call::SumSquares => self.reduce(Function::SumSquares, name, None)?,
            Call::LogSumExp => self.reduce(Function::LogSumExp, name, None)?,
            Call::QuadOverLin => {
                let below = self.pop_scalar("the second argument of `quad_over_lin`")?;
                self.reduce(Function::QuadOverLin, name, Some(below))?;
            }
        }
        Ok(())
    }

    pub(super) fn raise(&mut self) -> Result<()> {
        let (base, exponent) = (self.stack.dimensions(1), self.stack.dimensions(0));
        if exponent == Dimensions::Scalar {
            return match self.pop_number("an exponent")? {
                p if p.is_finite() => self.elementwise(Function::Power(p), "^", 1),
                p => Err(data_error(format!("an exponent is {p}"))),
            };
        }
        Err(shape_error(format!("an exponent must be a scalar, but {base} is raised to {exponent}")))
    }

    pub(super) fn pop_scalar(&mut self, what: &str) -> Result<Expr> {
        let value = self.stack.pop();
        if value.dimensions.count() != 1 {
            return Err(shape_error(format!("{what} must be a scalar, but is {}", value.dimensions)));
        }
        let scalar = value.element(0).collect();
        self.stack.recycle(value);
        Ok(scalar)
    }

    fn pop_number(&mut self, what: &str) -> Result<f64> {
        self.pop_scalar(what)?.as_constant().ok_or_else(|| data_error(format!("{what} must be data, not an unknown")))
    }

    fn transpose(&mut self) {
        let dimensions = self.stack.dimensions(0);
        let (rows, columns) = dimensions.grid();
        if dimensions != Dimensions::Scalar {
            self.stack.rearrange(Dimensions::Matrix(columns, rows), |at| at % columns * rows + at / columns);
        }
    }

    fn dot(&mut self) -> Result<()> {
        let (left, right) = (self.stack.dimensions(1), self.stack.dimensions(0));
        if !left.fits(right) && (left.count(), right.count()) != (1, 1) {
            return Err(shape_error(format!("sizes disagree in `dot`: {left} meets {right}")));
        }
        self.stack.binary(|stack, a, b| stack.push_hadamard(a, b, "`dot`"))?;
        self.stack.rearrange(Dimensions::Scalar, |_| 0);
        Ok(())
    }

    fn quad_form(&mut self) -> Result<()> {
        self.stack.binary(|stack, x, q| {
            let n = x.dimensions.count();
            if !matches!(x.dimensions.grid(), (_, 1) | (1, _)) || (q.dimensions.grid() != (n, n) && n > 0) {
                let (x, q) = (x.dimensions, q.dimensions);
                return Err(shape_error(format!("`quad_form` takes a vector and a square matrix, not {x} and {q}")));
            }
            stack.push(x);
            stack.rearrange(Dimensions::Vector(n), |at| at);
            stack.push(if n == 0 { x } else { q });
            stack.rearrange(Dimensions::Matrix(n, n), |at| at);
            stack.push(x);
            stack.rearrange(Dimensions::Vector(n), |at| at);
            stack.multiply()
        })?;
        self.dot()
    }

    pub(super) fn elementwise(&mut self, function: Function, name: &str, count: usize) -> Result<()> {
        if count == 0 {
            return Err(shape_error(format!("`{name}` is taken over nothing")));
        }
        let mut arguments: Vec<Value> = (0..count).map(|_| self.stack.pop()).collect();
        arguments.reverse();
        let mut dimensions = Dimensions::Scalar;
        for argument in &arguments {
            dimensions = broadcast(dimensions, argument.dimensions, name)?;
        }
        check_count(dimensions.count().saturating_mul(count), name)?;
        self.stack.open(dimensions);
        for at in 0..dimensions.count() {
            self.put_call(at, function, name, arguments.iter().map(|value| value.element(at).collect()).collect())?;
        }
        arguments.into_iter().take(2).for_each(|value| self.stack.recycle(value));
        Ok(())
    }

    fn reduce(&mut self, function: Function, name: &str, last: Option<Expr>) -> Result<()> {
        let value = self.stack.pop();
        let count = value.dimensions.count();
        if count == 0 && matches!(function, Function::Max | Function::Min | Function::LogSumExp) {
            return Err(shape_error(format!("`{name}` is taken over nothing")));
        }
        check_count(count, name)?;
        self.stack.open(Dimensions::Scalar);
        let arguments = (0..count).map(|at| value.element(at).collect()).chain(last).collect();
        self.stack.recycle(value);
        self.put_call(0, function, name, arguments)
    }

    fn put_call(&mut self, at: usize, function: Function, name: &str, mut arguments: Vec<Expr>) -> Result<()> {
        if let Some(values) = arguments.iter().map(|argument| argument.as_constant()).collect::<Option<Vec<f64>>>() {
            let result = function.value(&values);
            if result.is_nan() || (result.is_infinite() && values.iter().all(|value| value.is_finite())) {
                let values = values.iter().take(6).map(f64::to_string).collect::<Vec<_>>().join(", ");
                return Err(data_error(format!("`{name}` has no finite value at {values}")));
            }
            self.stack.put(at, Term::constant(result));
            return Ok(());
        }
        // An infinite limit limits nothing.
        match function {
            Function::Max => arguments.retain(|argument| argument.as_constant() != Some(f64::NEG_INFINITY)),
            Function::Min => arguments.retain(|argument| argument.as_constant() != Some(f64::INFINITY)),
            _ => {}
        }
        arguments.iter().try_for_each(|argument| self.check_finite(argument.iter().copied()))?;
        for &term in self.scene.draft.apply(function, arguments).iter() {
            self.stack.put(at, term);
        }
        Ok(())
    }
}
