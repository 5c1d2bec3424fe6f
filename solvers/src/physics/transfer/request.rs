//! What is asked of an exchange.

/// How an exchange steps through time. Both schemes are L-stable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// Of first order, in one stage.
    BackwardEuler,
    /// Of second order, in the two stages of Alexander (1977).
    Sdirk,
}

/// One implicit solve, in shares of the step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stage {
    /// How long after the last it comes. The first's is also the length of each.
    pub advance: f64,
    /// That of its flux in the step.
    pub weight: f64,
}

impl Scheme {
    pub(super) fn stages(self) -> &'static [Stage] {
        const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;
        match self {
            Self::BackwardEuler => &[Stage { advance: 1.0, weight: 1.0 }],
            Self::Sdirk => &[
                Stage { advance: GAMMA, weight: 1.0 - GAMMA },
                Stage { advance: 1.0 - GAMMA, weight: GAMMA },
            ],
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// At its start.
    pub time: f64,
    pub dt: f64,
    pub scheme: Scheme,
    /// For the solver, relative to each field's span.
    pub tolerance: f64,
    /// The cells that the fastest fluid has been advected in that time.
    pub travelled: f64,
}

impl Request {
    pub fn middle(&self) -> f64 {
        self.time + 0.5 * self.dt
    }

    pub(super) fn stage_length(&self) -> f64 {
        self.scheme.stages()[0].advance * self.dt
    }
}
