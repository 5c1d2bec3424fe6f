//! Why a step can fail.

use crate::base::linear::Stalled;
use crate::base::setup::Point;

/// Those with a fixed text follow from values that all ranks have, and are never sent between them.
#[derive(Clone, Debug, thiserror::Error, serde::Serialize, serde::Deserialize)]
pub enum StepError {
    #[error("the {equation} solve did not converge: {source}")]
    Solve {
        #[serde(skip)]
        equation: &'static str,
        source: Stalled,
    },
    #[error("no interfacial state was found at {:?}: {cause}", place.map(rounded))]
    Closure { place: Point, cause: String },
    #[error("{what} is not finite at {:?}", place.map(rounded))]
    NotFinite { what: String, place: Point },
    #[error("{cause} at {:?}", place.map(rounded))]
    Source { cause: String, place: Point },
    #[error("the interface has come too near the far field; give `far_field` a larger radius")]
    NearFarField,
    #[error("the mesh needs {0} cells or more")]
    TooManyCells(usize),
    #[error(
        "with `flow: Stefan`, `shape: Equilibrium` needs spheres that are apart, and that meet at most one wall and no other side but a mirror through their centre"
    )]
    NoRestingShape,
    #[error(
        "the body about {:?} has reached {obstacle}, and can no longer keep a resting shape; use `shape: Free`",
        place.map(rounded)
    )]
    Collision {
        place: Point,
        #[serde(skip)]
        obstacle: &'static str,
    },
    #[error(
        "the drop that hangs at {:?} would fall: its wall cannot hold a volume of {volume:.3e}; use `shape: Free` to follow it",
        place.map(rounded)
    )]
    Falls { place: Point, volume: f64 },
    #[error("the step was too long for {0}")]
    TooLong(#[serde(skip)] &'static str),
    #[error("the step has become too short to advance the time")]
    StepVanished { time: f64 },
    #[error("even with a step of {step:.1e}, {source}")]
    NoProgress { time: f64, step: f64, source: Box<StepError> },
}

/// A field's value where it seems to have gone wrong.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Suspect {
    /// As the cell table names it.
    pub field: String,
    pub place: Point,
    pub value: f64,
}

/// To four significant digits, for a message.
pub(crate) fn rounded(number: f64) -> f64 {
    format!("{number:.3e}").parse().unwrap_or(number)
}

impl StepError {
    /// Whether a shorter step may succeed.
    pub(crate) fn is_worth_retrying(&self) -> bool {
        matches!(self, Self::Solve { .. } | Self::Closure { .. } | Self::TooLong(_))
    }

    pub(crate) fn in_solve(equation: &'static str) -> impl Fn(Stalled) -> Self {
        move |source| Self::Solve { equation, source }
    }
}

#[cfg(test)]
mod tests {
    use stilla_tree::Ranks;

    use super::*;

    #[test]
    fn one_rank_s_fault_reaches_the_others_as_it_is() {
        let (place, cause) = ([1.0, 2.0, 3.0], || "it boils".to_owned());
        for fault in [
            StepError::Closure { place, cause: cause() },
            StepError::Source { place, cause: cause() },
        ] {
            Ranks::on_threads(3, |ranks| {
                let told = ranks.agree(if ranks.rank() == 2 { Err(fault.clone()) } else { Ok(()) });
                assert_eq!(format!("{:?}", told.unwrap_err()), format!("{fault:?}"));
            });
        }
    }
}
