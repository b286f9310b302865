//! The machine's stack as the operands of the language's functions.

use rustc_hash::FxHashMap;

use super::machine::Machine;
use super::stack::{Value, broadcast};
use super::{Dimensions, check_count, data_error, shape_error};
use crate::error::Result;
use crate::ir::{Array, Call, Expr, Function, Monomial, Operands, Term, Terms};
use crate::tolerance::DEPENDENT;

impl Machine {
    pub(super) fn apply(&mut self, call: Call, count: usize) -> Result<()> {
        (call.spelling().apply)(self, count)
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

    fn inner_product(&mut self) -> Result<()> {
        self.stack.align(2);
        let (left, right) = (self.stack.dimensions(1), self.stack.dimensions(0));
        if !left.fits(right) && (left.count(), right.count()) != (1, 1) {
            return Err(shape_error(format!("sizes disagree in `dot`: {left} meets {right}")));
        }
        self.stack.binary(|stack, a, b| stack.push_hadamard(a, b, "`dot`"))?;
        self.sum();
        Ok(())
    }

    fn quadratic_form(&mut self) -> Result<()> {
        self.stack.unfold(0);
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
        self.inner_product()
    }

    /// The upper triangle by columns. Products such as `transpose(a) * x * a` are symmetric only up to rounding.
    fn triangle(&self, matrix: &Array, name: &str) -> Result<Vec<Expr>> {
        let (order, mut sizes) = (matrix.order(name)?, FxHashMap::<Monomial, f64>::default());
        for term in matrix.elements.iter().flat_map(|element| element.iter()) {
            let size = sizes.entry(term.monomial).or_default();
            *size = size.max(term.coefficient.abs());
        }
        let entry = |(i, j): (usize, usize)| {
            let (above, below) = (&matrix.elements[i * order + j], &matrix.elements[j * order + i]);
            self.check_finite(above.iter().chain(below.iter()).copied())?;
            if (above.clone() - below).iter().all(|term| term.coefficient.abs() <= DEPENDENT * sizes[&term.monomial]) {
                return Ok((above.clone() + below) * 0.5);
            }
            let [above, below] = [above, below].map(|entry| self.scene.draft.describe(entry));
            Err(data_error(format!(
                "`{name}` takes a symmetric matrix, but [{i}, {j}] is `{above}` and [{j}, {i}] is `{below}`"
            ))
            .note("declare a variable as `x[n, n]: symmetric`, or write `(a + transpose(a)) / 2`"))
        };
        (0..order).flat_map(|j| (0..=j).map(move |i| (i, j))).map(entry).collect()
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

impl Operands for Machine {
    fn elementwise(&mut self, function: Function, name: &str, count: usize) -> Result<()> {
        if count == 0 {
            return Err(shape_error(format!("`{name}` is taken over nothing")));
        }
        let fold = self.stack.align(count);
        let mut arguments: Vec<Value> = (0..count).map(|_| self.stack.pop()).collect();
        arguments.reverse();
        let mut dimensions = Dimensions::Scalar;
        for argument in &arguments {
            dimensions = broadcast(dimensions, argument.dimensions, name)?;
        }
        check_count(dimensions.count().saturating_mul(count), name)?;
        self.stack.open(dimensions);
        self.stack.mark(fold);
        for at in 0..dimensions.count() {
            self.put_call(at, function, name, arguments.iter().map(|value| value.element(at).collect()).collect())?;
        }
        arguments.into_iter().take(2).for_each(|value| self.stack.recycle(value));
        Ok(())
    }

    fn reduce(&mut self, function: Function, name: &str, last: Option<Expr>) -> Result<()> {
        let value = self.stack.pop();
        let count = value.dimensions.count();
        if count == 0 && last.is_none() && !function.value(&[]).is_finite() {
            return Err(shape_error(format!("`{name}` is taken over nothing")));
        }
        check_count(count, name)?;
        self.stack.open(Dimensions::Scalar);
        let arguments = (0..count).map(|at| value.element(at).collect()).chain(last).collect();
        self.stack.recycle(value);
        self.put_call(0, function, name, arguments)
    }

    fn reduce_symmetric(&mut self, function: Function, name: &str) -> Result<()> {
        let matrix = self.pop_array()?;
        if matrix.elements.is_empty() {
            return Err(shape_error(format!("`{name}` is taken over nothing")));
        }
        let triangle = self.triangle(&matrix, name)?;
        self.stack.open(Dimensions::Scalar);
        self.put_call(0, function, name, triangle)
    }

    fn pop_scalar(&mut self, what: &str) -> Result<Expr> {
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

    fn pop_array(&mut self) -> Result<Array> {
        self.stack.unfold(0);
        let value = self.stack.pop();
        check_count(value.dimensions.count(), "an argument")?;
        let elements = (0..value.dimensions.count()).map(|at| value.element(at).collect()).collect();
        Ok(Array { dimensions: value.dimensions, elements })
    }

    fn make_room(&self, terms: usize, name: &str) -> Result<()> {
        check_count(terms, name)
    }

    fn push(&mut self, dimensions: Dimensions, elements: Vec<(usize, Expr)>) {
        self.stack.open(dimensions);
        for (at, element) in elements {
            element.iter().for_each(|&term| self.stack.put(at, term));
        }
    }

    fn scale(&mut self, factor: f64) {
        self.stack.scale(factor);
    }

    fn sum(&mut self) {
        self.stack.rearrange(Dimensions::Scalar, |_| 0);
    }

    fn transpose(&mut self) {
        let (dimensions, fold) = (self.stack.dimensions(0), self.stack.fold(0));
        let (rows, columns) = dimensions.grid();
        if dimensions != Dimensions::Scalar {
            self.stack.rearrange(Dimensions::Matrix(columns, rows), |at| at % columns * rows + at / columns);
            self.stack.mark(fold.map(|fold| fold.transposed()));
        }
    }

    fn dot(&mut self) -> Result<()> {
        self.product([1, 0], Self::inner_product)
    }

    fn hadamard(&mut self) -> Result<()> {
        let fold = self.stack.align(2);
        self.product([1, 0], |machine| machine.stack.binary(|stack, a, b| stack.push_hadamard(a, b, "`hadamard`")))?;
        self.stack.mark(fold);
        Ok(())
    }

    fn quad_form(&mut self) -> Result<()> {
        self.product([1, 1], Self::quadratic_form)
    }
}
