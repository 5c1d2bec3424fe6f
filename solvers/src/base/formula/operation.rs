//! The operators and functions that formulas know.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operation {
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    Unequal,
    /// An index into [`FUNCTIONS`].
    Call(usize),
}

pub(super) struct Function {
    pub name: &'static str,
    pub arity: usize,
    apply: fn(&[f64]) -> f64,
}

const fn function(name: &'static str, arity: usize, apply: fn(&[f64]) -> f64) -> Function {
    Function { name, arity, apply }
}

pub(super) const FUNCTIONS: &[Function] = &[
    function("sqrt", 1, |a| a[0].sqrt()),
    function("cbrt", 1, |a| a[0].cbrt()),
    function("exp", 1, |a| a[0].exp()),
    function("ln", 1, |a| a[0].ln()),
    function("log10", 1, |a| a[0].log10()),
    function("sin", 1, |a| a[0].sin()),
    function("cos", 1, |a| a[0].cos()),
    function("tan", 1, |a| a[0].tan()),
    function("asin", 1, |a| a[0].asin()),
    function("acos", 1, |a| a[0].acos()),
    function("atan", 1, |a| a[0].atan()),
    function("sinh", 1, |a| a[0].sinh()),
    function("cosh", 1, |a| a[0].cosh()),
    function("tanh", 1, |a| a[0].tanh()),
    function("erf", 1, |a| libm::erf(a[0])),
    function("erfc", 1, |a| libm::erfc(a[0])),
    function("abs", 1, |a| a[0].abs()),
    function("floor", 1, |a| a[0].floor()),
    function("ceil", 1, |a| a[0].ceil()),
    function("atan2", 2, |a| a[0].atan2(a[1])),
    function("hypot", 2, |a| a[0].hypot(a[1])),
    function("pow", 2, |a| a[0].powf(a[1])),
    function("min", 2, |a| a[0].min(a[1])),
    function("max", 2, |a| a[0].max(a[1])),
    function("if", 3, |a| if a[0] != 0.0 { a[1] } else { a[2] }),
];

impl Operation {
    #[inline]
    pub fn arity(self) -> usize {
        match self {
            Self::Negate => 1,
            Self::Call(index) => FUNCTIONS[index].arity,
            _ => 2,
        }
    }

    /// The operands are the first entries of `a`.
    #[inline]
    pub fn apply(self, a: &[f64]) -> f64 {
        match self {
            Self::Negate => -a[0],
            Self::Add => a[0] + a[1],
            Self::Subtract => a[0] - a[1],
            Self::Multiply => a[0] * a[1],
            Self::Divide => a[0] / a[1],
            // Squares are most powers, and far cheaper than `powf`.
            Self::Power if a[1] == 2.0 => a[0] * a[0],
            Self::Power => a[0].powf(a[1]),
            Self::Less => f64::from(a[0] < a[1]),
            Self::LessOrEqual => f64::from(a[0] <= a[1]),
            Self::Greater => f64::from(a[0] > a[1]),
            Self::GreaterOrEqual => f64::from(a[0] >= a[1]),
            Self::Equal => f64::from(a[0] == a[1]),
            Self::Unequal => f64::from(a[0] != a[1]),
            Self::Call(index) => (FUNCTIONS[index].apply)(a),
        }
    }
}
