//! Stilla solves two-phase flows with mass and heat transfer: dissolving bubbles and evaporating
//! drops.
//!
//! Load a [`Case`], make a [`Simulation`] of it, step it and read its state. The library writes no
//! files; [`command_line`] is the `stilla` program, which does.
//!
//! ```
//! let case = stilla::Case::load("static-bubble", &["mesh.max_level=6"])?;
//! let mut simulation = stilla::Simulation::new(&case)?;
//! simulation.advance_to(0.1)?;
//! assert!(simulation.value("liquid_mass_A").is_some_and(|dissolved| dissolved > 0.0));
//! # Ok::<(), stilla::Error>(())
//! ```

#![warn(missing_docs)]

mod case;
mod check;
mod checkpoint;
mod cli;
mod diagnosis;
mod digits;
mod error;
mod grid;
mod launch;
mod machine;
mod memory;
mod report;
mod results;
mod run;
mod simulation;
mod stop;
mod study;

pub use cli::command_line;
pub use error::Error;
pub use simulation::{Case, Simulation};
