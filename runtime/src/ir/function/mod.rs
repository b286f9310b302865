//! The functions, a file each. A file gives the [`Spelling`] of each call that the language has for it, and the
//! [`Definition`] of its atom if it leaves one.

mod definition;
mod graph;
mod spelling;

pub(crate) use definition::{Arguments, Curvature, Definition, Factors, Slope, Written, matrix_order, triangle_place};
pub(crate) use graph::{Cones, Graph, Magnitudes};
pub(crate) use spelling::{Array, Binding, Operands, Spelling};

use super::{Affine, Expr, Interval};

/// Makes [`Call`] and [`Function`] from one line for each file: its calls in brackets, and then its atom.
macro_rules! functions {
    ($($file:ident [$($call:ident = $spelling:ident),*] $($atom:ident $(($parameter:ident: $type:ty))?)?;)*) => {
        $(mod $file;)*

        /// The functions of the language.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(missing_docs, reason = "only the macro names these")]
        pub enum Call {
            $($($call,)*)*
        }

        impl Call {
            pub(crate) fn spelling(self) -> &'static Spelling {
                match self {
                    $($(Self::$call => &$file::$spelling,)*)*
                }
            }

            /// The function that the language spells so.
            pub fn named(name: &str) -> Option<Call> {
                [$($(Self::$call,)*)*].into_iter().find(|call| call.name() == name)
            }
        }

        /// The functions of atoms.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) enum Function {
            $($($atom $(($type))?,)?)*
        }

        impl Function {
            #[inline]
            fn ask<T>(self, question: impl FnOnce(&dyn Definition) -> T) -> T {
                match self {
                    $($(Self::$atom $(($parameter))? => question(&$file::$atom $(($parameter))?),)?)*
                }
            }

            /// The function of this name, with this parameter if it takes one.
            #[cfg(feature = "serde")]
            pub fn named(name: &str, parameter: f64) -> Option<Function> {
                let all = [$($(Self::$atom $((<$type>::from(parameter)))?,)?)*];
                all.into_iter().find(|function| function.name() == name)
            }

            #[cfg(feature = "serde")]
            pub fn parameter(self) -> Option<f64> {
                match self {
                    $($(Self::$atom $(($parameter))? => None$(.or(Some($parameter)))?,)?)*
                }
            }
        }
    };
}

functions! {
    abs [Abs = ABS] Abs;
    cumsum [Cumsum = CUMSUM];
    cvar [Cvar = CVAR] Cvar(level: f64);
    diag [Diag = DIAG];
    eigenvalue [LambdaMin = LAMBDA_MIN, LambdaMax = LAMBDA_MAX] MinEigenvalue;
    entropy [Entropy = ENTROPY] Entropy;
    exp [Exp = EXP] Exp;
    expect [Expect = EXPECT] Expect;
    geo_mean [GeoMean = GEO_MEAN] GeoMean;
    kl_div [KlDiv = KL_DIV] KlDiv;
    log [Log = LOG] Log;
    log_det [LogDet = LOG_DET] LogDet;
    log_sum_exp [LogSumExp = LOG_SUM_EXP] LogSumExp;
    max [Max = MAX, Pos = POS] Max;
    min [Min = MIN] Min;
    norm [Norm = NORM, Norm1 = NORM1, Norm2 = NORM2, NormInf = NORM_INF] Norm(p: f64);
    outer [Outer = OUTER];
    power [Sqrt = SQRT] Power(p: f64);
    probability [Probability = PROBABILITY] Probability;
    products [Sum = SUM, Dot = DOT, Hadamard = HADAMARD, Transpose = TRANSPOSE, QuadForm = QUAD_FORM];
    quad_over_lin [QuadOverLin = QUAD_OVER_LIN] QuadOverLin;
    sum_squares [SumSquares = SUM_SQUARES] SumSquares;
    trace [Trace = TRACE];
    weighted_mean [] GeometricMean(weight: f64);
}

/// A function applied to arguments.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Atom {
    pub function: Function,
    pub arguments: Vec<Expr>,
}

impl Call {
    pub(crate) fn name(self) -> &'static str {
        self.spelling().name
    }
}

/// Each of these is the method of [`Definition`] with its name.
impl Function {
    pub fn name(self) -> &'static str {
        self.ask(|own| own.name())
    }

    pub fn arguments(self) -> Arguments {
        self.ask(|own| own.arguments())
    }

    pub fn written(self) -> Written {
        self.ask(|own| own.written())
    }

    pub fn value(self, x: &[f64]) -> f64 {
        self.ask(|own| own.value(x))
    }

    pub fn signed(self, count: usize) -> std::ops::Range<usize> {
        self.ask(|own| own.signed(count))
    }

    pub fn range(self, x: &[Interval]) -> Interval {
        self.ask(|own| own.range(x))
    }

    pub fn narrow_range(self, x: &[Interval]) -> Interval {
        self.ask(|own| own.narrow_range(x))
    }

    pub fn curvature(self, x: &[Interval]) -> Option<Curvature> {
        self.ask(|own| own.curvature(x))
    }

    pub fn slope(self, index: usize, x: &[Interval]) -> Slope {
        self.ask(|own| own.slope(index, x))
    }

    pub fn factor(self, factors: &mut dyn Factors, x: Vec<Affine>) -> Option<Affine> {
        self.ask(|own| own.factor(factors, x))
    }
}
