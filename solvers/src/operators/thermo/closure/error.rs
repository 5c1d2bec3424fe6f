//! Why the interface conditions can fail.

use crate::base::error::rounded;
use crate::base::phase::Phase;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ClosureError {
    #[error("a value or conductance beside the interface is not finite")]
    NotFinite,
    #[error("the liquid at the interface is above its boiling point at {} K", rounded(*temperature))]
    Boiling { temperature: f64 },
    #[error(
        "Henry's law asks for more than the {} can hold: its mass fractions would sum to {}",
        phase.name(),
        rounded(*total)
    )]
    Overfull { phase: Phase, total: f64 },
    #[error(
        "the lagged values have overshot, to mass fractions in the {} that sum to {}",
        phase.name(),
        rounded(*total)
    )]
    Overshot { phase: Phase, total: f64 },
    #[error("the flux between a pure liquid and its own vapour is set by heat, which is off")]
    NeedsHeat,
    #[error("sequential coupling needs a solvent or an inert gas in one of the phases")]
    NoContinuousPhase,
    #[error("no physical state meets the interface conditions near a temperature of {}", rounded(*temperature))]
    NotConverged { temperature: f64 },
}
