//! The two phases, and a value for each.

use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Phase {
    Liquid,
    Gas,
}

impl Phase {
    pub const BOTH: [Phase; 2] = [Phase::Liquid, Phase::Gas];

    #[inline(always)]
    pub fn other(self) -> Phase {
        match self {
            Phase::Liquid => Phase::Gas,
            Phase::Gas => Phase::Liquid,
        }
    }

    /// This phase's share, given the liquid's.
    #[inline(always)]
    pub fn share(self, liquid: f64) -> f64 {
        match self {
            Phase::Liquid => liquid,
            Phase::Gas => 1.0 - liquid,
        }
    }

    /// The phase that fills most of a cell.
    #[inline(always)]
    pub fn dominant(liquid: f64) -> Phase {
        if liquid > 0.5 { Phase::Liquid } else { Phase::Gas }
    }

    /// +1 if the interface normal points out of this phase, else -1.
    #[inline(always)]
    pub fn outward(self) -> f64 {
        match self {
            Phase::Liquid => 1.0,
            Phase::Gas => -1.0,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Phase::Liquid => "liquid",
            Phase::Gas => "gas",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct PerPhase<T> {
    pub liquid: T,
    pub gas: T,
}

impl<T> PerPhase<T> {
    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(Phase) -> T) -> Self {
        Self { liquid: value(Phase::Liquid), gas: value(Phase::Gas) }
    }

    #[inline(always)]
    pub fn map<'a, U>(&'a self, mut convert: impl FnMut(&'a T) -> U) -> PerPhase<U> {
        PerPhase { liquid: convert(&self.liquid), gas: convert(&self.gas) }
    }
}

impl PerPhase<f64> {
    /// The mean weighted by volume.
    #[inline(always)]
    pub fn mix(&self, liquid: f64) -> f64 {
        liquid * self.liquid + (1.0 - liquid) * self.gas
    }
}

impl<T> Index<Phase> for PerPhase<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, phase: Phase) -> &T {
        match phase {
            Phase::Liquid => &self.liquid,
            Phase::Gas => &self.gas,
        }
    }
}

impl<T> IndexMut<Phase> for PerPhase<T> {
    #[inline(always)]
    fn index_mut(&mut self, phase: Phase) -> &mut T {
        match phase {
            Phase::Liquid => &mut self.liquid,
            Phase::Gas => &mut self.gas,
        }
    }
}
