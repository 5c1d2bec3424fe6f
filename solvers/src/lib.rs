//! Stilla's numerical methods. This crate is internal: the `stilla` crate is the stable interface.

pub mod advection;
mod clock;
pub mod diffusion;
mod error;
mod flow;
pub mod formula;
pub mod interface;
pub mod linear;
mod pace;
pub mod phase;
mod refinement;
mod report;
mod scalars;
pub mod setup;
mod simulation;
mod solver;
mod start;
pub mod tables;
pub mod thermo;

pub use error::StepError;
pub use simulation::Simulation;

pub(crate) fn knob(name: &'static str, default: f64) -> f64 {
    static KNOBS: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| {
        std::env::vars()
            .filter_map(|(name, value)| {
                Some((name.strip_prefix("K_")?.to_owned(), value.parse().ok()?))
            })
            .collect()
    });
    KNOBS.iter().find(|knob| knob.0 == name).map_or(default, |knob| knob.1)
}
