//! The values of one sibling group, as a small vector that the compiler keeps in registers.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use crate::shared::Word;

pub trait Real:
    Copy
    + Word
    + Default
    + PartialOrd
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
}

impl Real for f32 {}
impl Real for f64 {}

/// Bit `a` of a lane's index says whether it is the upper sibling along axis `a`.
/// Two dimensions use four lanes; the optimiser drops the rest.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lanes<T, const D: usize>(pub [T; 8]);

impl<T: Real, const D: usize> Lanes<T, D> {
    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> T) -> Self {
        let lane = |lane: usize| if lane < 1 << D { value(lane) } else { T::default() };
        Self([lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), lane(7)])
    }

    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self::from_fn(|_| value)
    }

    #[inline(always)]
    pub fn load(field: &[T], group: usize) -> Self {
        let values: &[T] = if D == 2 {
            &field.as_chunks::<4>().0[group]
        } else {
            &field.as_chunks::<8>().0[group]
        };
        Self::from_fn(|lane| values[lane])
    }

    #[inline(always)]
    pub fn store(self, field: &mut [T], group: usize) {
        let values: &mut [T] = if D == 2 {
            &mut field.as_chunks_mut::<4>().0[group]
        } else {
            &mut field.as_chunks_mut::<8>().0[group]
        };
        values.copy_from_slice(&self.0[..1 << D]);
    }

    #[inline(always)]
    pub fn map<U: Real>(self, convert: impl Fn(T) -> U) -> Lanes<U, D> {
        Lanes::from_fn(|lane| convert(self.0[lane]))
    }

    #[inline(always)]
    pub fn zip(self, other: Self, combine: impl Fn(T, T) -> T) -> Self {
        Self::from_fn(|lane| combine(self.0[lane], other.0[lane]))
    }

    /// Each cell's sibling along `axis`.
    #[inline(always)]
    pub fn flip(self, axis: usize) -> Self {
        Self::from_fn(|lane| self.0[lane ^ (1 << axis)])
    }

    /// The lower siblings along `axis` from `lower`, the upper ones from `upper`.
    #[inline(always)]
    pub fn halves(axis: usize, lower: Self, upper: Self) -> Self {
        Self::from_fn(|lane| if lane >> axis & 1 == 0 { lower.0[lane] } else { upper.0[lane] })
    }

    /// `positive` where this is above zero, else `otherwise`.
    #[inline(always)]
    pub fn if_positive(self, positive: Self, otherwise: Self) -> Self {
        let zero = T::default();
        Self::from_fn(|lane| {
            let (positive, otherwise) = (positive.0[lane], otherwise.0[lane]);
            if self.0[lane] > zero { positive } else { otherwise }
        })
    }

    /// `value` where this is above zero, else zero.
    #[inline(always)]
    pub fn mask(self, value: Self) -> Self {
        self.if_positive(value, Self::default())
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.max(-self)
    }

    #[inline(always)]
    fn reduce(mut self, combine: impl Fn(Self, Self) -> Self) -> T {
        for axis in (0..D).rev() {
            self = combine(self, self.flip(axis));
        }
        self.0[0]
    }

    #[inline(always)]
    pub fn sum(self) -> T {
        self.reduce(Self::add)
    }

    #[inline(always)]
    pub fn largest(self) -> T {
        self.reduce(Self::max)
    }
}

impl<const D: usize> Lanes<f32, D> {
    #[inline(always)]
    pub fn widen(self) -> Lanes<f64, D> {
        self.map(f64::from)
    }
}

impl<const D: usize> Lanes<f64, D> {
    /// Values under 1e-25 become zero, since arithmetic on subnormal ones is slow.
    #[inline(always)]
    pub fn narrow(self) -> Lanes<f32, D> {
        self.map(|value| (value + 1e-9 - 1e-9) as f32)
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident),*) => {$(
        impl<T: Real, const D: usize> $operator for Lanes<T, D> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, T::$method)
            }
        }

        impl<T: Real, const D: usize> $operator<T> for Lanes<T, D> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.zip(Self::splat(other), T::$method)
            }
        }
    )*};
}

arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl<T: Real, const D: usize> Neg for Lanes<T, D> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.map(T::neg)
    }
}

impl<T: Real, const D: usize> AddAssign for Lanes<T, D> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<T: Real, const D: usize> SubAssign for Lanes<T, D> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
