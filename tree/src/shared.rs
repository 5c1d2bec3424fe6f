//! A field that several threads write at once, each at places of its own.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::Real;

/// A number that has an atomic twin of its size. Relaxed access to that is a plain load or store.
pub trait Word: FromBytes + IntoBytes + Immutable {
    type Atomic: FromBytes + IntoBytes + Sync;
    fn read(from: &Self::Atomic) -> Self;
    fn write(self, to: &Self::Atomic);
}

macro_rules! word {
    ($real:ty, $atomic:ty) => {
        impl Word for $real {
            type Atomic = $atomic;

            #[inline(always)]
            fn read(from: &$atomic) -> Self {
                Self::from_bits(from.load(Ordering::Relaxed))
            }

            #[inline(always)]
            fn write(self, to: &$atomic) {
                to.store(self.to_bits(), Ordering::Relaxed);
            }
        }
    };
}

word!(f32, AtomicU32);
word!(f64, AtomicU64);

/// Results repeat only if no place that one thread writes is touched by another in the same loop.
pub struct Shared<'a, T: Real>(&'a [T::Atomic]);

impl<T: Real> Copy for Shared<'_, T> {}

impl<T: Real> Clone for Shared<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<'a, T: Real> Shared<'a, T> {
    #[inline(always)]
    pub fn new(field: &'a mut [T]) -> Self {
        let Ok(atomics) = <[T::Atomic]>::mut_from_bytes(field.as_mut_bytes()) else {
            unreachable!("reals are aligned as their atomic twins")
        };
        Self(atomics)
    }

    #[inline(always)]
    pub fn get(self, at: usize) -> T {
        T::read(&self.0[at])
    }

    #[inline(always)]
    pub fn set(self, at: usize, value: T) {
        value.write(&self.0[at]);
    }

    #[inline(always)]
    pub fn add(self, at: usize, value: T) {
        self.set(at, self.get(at) + value);
    }
}
