//! An expression as it was written, read into an [`Array`].

use super::Result;
use super::array::{Array, Axis, Length, Pick};
use super::clause::{Clause, Test};
use super::index::{Index, Visit, fresh};
use super::read::{Binding, Reader, Scope};
use super::rust;
use super::sum::{Factor, Sum};
use crate::ir::outline::Operator;
use crate::ir::{Call, Datum, Dimensions, Sign};
use crate::present::math::{Head, Math};

/// The most names in one expression. `let`s that use one another can double that with each line.
const NAMES: usize = 4000;

/// `text` with these brackets after it, and with more for the axes that they leave.
pub fn data(text: String, brackets: &[Vec<Pick>], datum: Datum) -> Result<Array> {
    let mut sizes = match datum.dimensions {
        Dimensions::Scalar => Vec::new(),
        Dimensions::Vector(length) => vec![length],
        Dimensions::Matrix(rows, columns) => vec![rows, columns],
    }
    .into_iter();
    let (mut axes, mut indices, mut rest) = (Vec::<Axis>::new(), Vec::new(), Vec::new());
    let index = |pick: &Pick, size: Option<usize>, axes: &mut Vec<Axis>| {
        let (Pick::Between(start, end), Some(size)) = (pick, size) else { return None };
        let length = match end {
            Some(_) => Length::Stated,
            None if datum.varies => Length::Varying,
            None => Length::Measured,
        };
        let start = start.clone().unwrap_or_default();
        let clause = Clause::range("", start.clone(), end.clone().unwrap_or(start + size as i64));
        axes.push(Axis { clauses: vec![clause.clone()], length });
        clause.name().map(Index::name)
    };
    for picks in brackets {
        let is_sliced = !axes.is_empty();
        let own = picks.iter().map(|pick| match pick {
            _ if is_sliced => None,
            Pick::At(at) => Some(at.clone()),
            _ => index(pick, sizes.next(), &mut axes),
        });
        indices.push(own.collect::<Option<_>>().ok_or_else(|| format!("a slice of `{text}` is indexed again"))?);
    }
    sizes.for_each(|size| rest.extend(index(&Pick::ALL, Some(size), &mut axes)));
    indices.extend((!rest.is_empty()).then_some(rest));
    Ok(Array { axes, element: Factor::Data { text, brackets: indices, sign: datum.sign }.into() })
}

/// `norm(v, p)` under its own name, if it has one.
pub fn norm(vector: Array, p: Sum) -> Result<Sum> {
    let (call, p) = match p.as_number() {
        Some(1.0) => (Call::Norm1, None),
        Some(2.0) => (Call::Norm2, None),
        Some(f64::INFINITY) => (Call::NormInf, None),
        _ => (Call::Norm, Some(p.into())),
    };
    Ok(Sum::call(call, [flat(vector)?].into_iter().chain(p)))
}

fn flat(array: Array) -> Result<Array> {
    let array = array.sized()?;
    Ok(if array.axes.len() == 1 { array } else { Array::vector(array.clauses(), array.element) })
}

/// The dimensions of a list that holds only numbers.
fn literal(math: &Math) -> Option<Dimensions> {
    match math {
        Math::Number(_) => Some(Dimensions::Scalar),
        Math::Negate(inner) => literal(inner).filter(|&own| own == Dimensions::Scalar),
        Math::List(items) => match items.iter().map(literal).reduce(|a, b| a.filter(|_| a == b))?? {
            Dimensions::Scalar => Some(Dimensions::Vector(items.len())),
            Dimensions::Vector(columns) => Some(Dimensions::Matrix(items.len(), columns)),
            _ => None,
        },
        _ => None,
    }
}

impl Reader<'_> {
    pub fn scalar(&mut self, math: &Math, scope: &Scope) -> Result<Sum> {
        Ok(self.array(math, scope)?.total()?.simplified(&scope.clauses))
    }

    pub fn array(&mut self, math: &Math, scope: &Scope) -> Result<Array> {
        let array = match math {
            Math::Number(value) => Sum::from(*value).into(),
            Math::Code(text)
                if let Ok(value) = text.parse::<f64>()
                    && !rust::is_name(text) =>
            {
                Sum::from(value).into()
            }
            Math::Code(_) | Math::Index(..) => self.indexed(math, scope)?,
            Math::Negate(inner) => self.array(inner, scope)?.map(|sum| -sum),
            Math::Chain(first, rest) => {
                rest.iter().try_fold(self.array(first, scope)?, |left, (operator, right)| {
                    let right = self.array(right, scope)?;
                    bounded(match operator {
                        Operator::Add => left.zip(right, |a, b| a + b),
                        Operator::Subtract => left.zip(right, |a, b| a - b),
                        Operator::Multiply => left.times(right),
                        Operator::Divide => left.zip(right, |a, b| a * b.reciprocal()),
                    }?)
                })?
            }
            Math::Power(base, exponent) => {
                let exponent = self.scalar(exponent, scope)?;
                self.array(base, scope)?.map(|base| Factor::Power(base, exponent).into())
            }
            Math::Call(Call::Norm, arguments) if arguments[1].to_string().ends_with("INFINITY") => {
                norm(self.array(&arguments[0], scope)?, f64::INFINITY.into())?.into()
            }
            Math::Call(call, arguments) => apply(*call, self.arrays(arguments, scope)?)?,
            Math::List(_) if let Some(dimensions) = literal(math) => {
                let sign = if math.to_string().contains('-') { Sign::Any } else { Sign::NotNegative };
                data(math.to_string(), &[], Datum { dimensions, sign, ..Datum::POSITIVE })?
            }
            Math::List(items) => Array::list(self.arrays(items, scope)?)?,
            Math::Gather(call, item, heads) => self.gather(*call, item, heads, scope)?,
            Math::At(..) => return Err("the model asks about one scenario with `at`".into()),
            Math::Ellipsis => return Err("a sum or list is written out at great length".into()),
        };
        bounded(array)
    }

    fn arrays(&mut self, items: &[Math], scope: &Scope) -> Result<Vec<Array>> {
        items.iter().map(|item| self.array(item, scope)).collect()
    }

    fn gather(&mut self, call: Option<Call>, item: &Math, heads: &[Head], scope: &Scope) -> Result<Array> {
        let mut inside = scope.clone();
        let clauses = self.enter(heads, &mut inside);
        let mut item = self.array(item, &inside)?;
        if clauses.binders().iter().any(|name| item.clauses().mentions(name)) {
            return Err("the items of a loop differ in length".into());
        }
        match call {
            Some(Call::Sum) => Ok(item.map(|element| element.over(&clauses))),
            Some(call @ (Call::Max | Call::Min)) => {
                Ok(item.map(|element| Sum::call(call, [Array::vector(clauses, element)])))
            }
            _ => {
                item.axes.insert(0, Axis { clauses, length: Length::Stated });
                call.map_or(Ok(item.clone()), |call| apply(call, vec![item]))
            }
        }
    }

    pub fn picks(&mut self, indices: &[String], scope: &Scope) -> Vec<Pick> {
        indices.iter().map(|index| Pick::parse(&self.rust(index, scope))).collect()
    }

    fn indexed(&mut self, whole: &Math, scope: &Scope) -> Result<Array> {
        let (mut base, mut brackets) = (whole, Vec::new());
        while let Math::Index(inner, indices) = base {
            brackets.insert(0, self.picks(indices, scope));
            base = inner;
        }
        let (array, later) = match base {
            Math::Code(text) => match scope.find(text) {
                Some(Binding::Variable(declared)) => {
                    let (first, later) =
                        brackets.split_first().map_or((&[][..], &[][..]), |(first, later)| (first, later));
                    (declared.pick(&self.form, first)?, later)
                }
                Some(Binding::Value(value)) => (value.clone()?.freshened(), &brackets[..]),
                _ => {
                    let datum = self.observed.datum(self.item, &whole.to_string());
                    self.form.has_infinite_data |= datum.is_infinite;
                    self.rust(text, scope);
                    return Ok(data(text.clone(), &brackets, datum)?.renamed(&scope.renaming));
                }
            },
            _ => (self.array(base, scope)?, &brackets[..]),
        };
        later.iter().try_fold(array, |array, picks| array.select(picks))
    }
}

fn bounded(array: Array) -> Result<Array> {
    let size = array.element.0.len() + array.names().len() + array.unknowns().len();
    if size > NAMES { Err("an expression is very long once it is multiplied out".into()) } else { Ok(array) }
}

fn apply(call: Call, mut arguments: Vec<Array>) -> Result<Array> {
    let first = arguments.remove(0);
    let mut second = || arguments.pop().ok_or_else(|| format!("`{}` lacks an argument", call.name()));
    let scalar = match call {
        Call::Sum => first.total()?,
        Call::Dot => first.zip(second()?, |a, b| a * b)?.total()?,
        Call::Hadamard => return first.zip(second()?, |a, b| a * b),
        Call::Transpose => return first.transposed(),
        Call::Outer => return first.times(second()?.transposed()?),
        Call::Trace => diagonal(first)?.total()?,
        Call::Diag => return diagonal(first),
        Call::Cumsum => {
            let [axis] = &first.axes[..] else { return Err("`cumsum` has no vector".into()) };
            let ((index, start, _), earlier) = (axis.range()?, fresh(""));
            let element = first.element.renamed(&[(index.to_string(), Index::name(&earlier))]);
            let clause = Clause::Range { name: earlier, start: start.clone(), end: index + 1 };
            return Ok(first.map(|_| element.over(&[clause])));
        }
        Call::Norm => norm(first, second()?.total()?)?,
        Call::Abs | Call::Pos | Call::Exp | Call::Log | Call::Sqrt | Call::Entropy => {
            return Ok(first.map(|element| Sum::call(call, [element])));
        }
        Call::Max | Call::Min | Call::KlDiv if !arguments.is_empty() => {
            return arguments.into_iter().try_fold(first, |all, next| all.zip(next, |a, b| Sum::call(call, [a, b])));
        }
        Call::QuadForm | Call::LambdaMin | Call::LambdaMax | Call::LogDet => {
            Sum::call(call, [first].into_iter().chain(arguments).map(Array::sized).collect::<Result<Vec<_>>>()?)
        }
        Call::Norm1 | Call::Norm2 | Call::NormInf | Call::SumSquares | Call::QuadOverLin => {
            Sum::call(call, [flat(first)?].into_iter().chain(arguments))
        }
        Call::Max | Call::Min | Call::LogSumExp | Call::GeoMean => Sum::call(call, [flat(first)?]),
        _ => return Err(format!("no symbolic pass takes `{}`", call.name())),
    };
    Ok(scalar.into())
}

/// The diagonal of a matrix, or the matrix that has this vector as its diagonal.
fn diagonal(array: Array) -> Result<Array> {
    match &array.axes[..] {
        [axis] => {
            let other = Axis::counted(axis.count()?, axis.length);
            let test = Clause::If { test: Test::Zero(axis.position()? - other.position()?), guards: false };
            Ok(Array { axes: vec![axis.clone(), other], element: array.element.over(&[test]) })
        }
        [rows, _] => array.clone().select(&[Pick::ALL, Pick::At(rows.position()?)]),
        _ => Ok(array),
    }
}

/// `quad_form` and the squares that pass `test` as plain products. `test` takes the term's coefficient.
pub fn multiplied_out(sum: &Sum, test: impl Fn(f64) -> bool) -> Result<Sum> {
    sum.try_map(|term| {
        let factors = term.factors.iter().map(|factor| match factor {
            _ if factor.is_data() => Ok(factor.clone().into()),
            Factor::Call(Call::QuadForm, arguments) => {
                let column = arguments[1].freshened().times(arguments[0].freshened())?;
                arguments[0].freshened().zip(column, |a, b| a * b)?.total()
            }
            Factor::Call(Call::SumSquares, arguments) if test(term.coefficient) => {
                arguments[0].freshened().map(|element| element.clone() * element).total()
            }
            Factor::Power(base, exponent) if exponent.as_number() == Some(2.0) => Ok(base.clone() * base.clone()),
            _ => Ok(factor.clone().into()),
        });
        let product = factors
            .into_iter()
            .try_fold(Sum::from(term.coefficient), |all, next: Result<Sum>| next.map(|next| all * next));
        Ok(product?.over(&term.clauses))
    })
}
