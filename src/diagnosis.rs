//! Words for a solver's failure: when, where, in which field, and what to try.

use stilla_solvers::setup::{Coupling, Setup};
use stilla_solvers::tables::Suspect;
use stilla_solvers::{Simulation, StepError};

use crate::digits::short;
use crate::error::Error;
use crate::grid::dimensions;

const SHORTER_STEPS: &str = "Look at the fields there. If they are sound, resume with shorter steps, \
    as with --set time.cfl=0.25 or a smaller time.max_step or time.tolerance. If a feature there \
    is only a cell or two wide, raise mesh.max_level.";

const IMPLICIT: &str = "With `coupling: Sequential` the interface lags by a step, which can make it \
    oscillate however short the steps. Run again with --set model.coupling=Implicit.";

const LAWS: &str = "Check that the equilibrium laws, the densities, `pressure` and the temperatures \
    allow a state there.";

/// The initial state could not be built.
pub fn of_start(cause: &StepError) -> Error {
    match cause {
        StepError::Solve { .. } => Error::failed(cause),
        StepError::TooManyCells(_) => {
            Error::failed(cause).and(suggestion(cause, Coupling::Implicit))
        }
        // The rest are faults of the initial state that the case describes.
        StepError::Closure { .. } => Error::bad_input(format!("at the start, {cause}")).and(LAWS),
        _ => Error::bad_input(cause),
    }
}

/// What the message about a failed step needs to know of the case.
pub struct Diagnosis {
    dimensions: usize,
    /// The coupling in effect. The interface lags only where mass transfer moves it.
    coupling: Coupling,
}

impl Diagnosis {
    pub fn new(setup: &Setup) -> Self {
        let model = setup.model;
        let coupling = if model.volume_change { model.coupling } else { Coupling::Implicit };
        Self { dimensions: dimensions(setup.domain.geometry), coupling }
    }

    /// Explains a failed step, from the state that it has left in `solver`.
    pub fn of_step(&self, solver: &Simulation, cause: &StepError) -> Error {
        let error = Error::failed(format!("at t = {}, {cause}", short(solver.time())));
        let error = match solver.suspect(cause) {
            Some(suspect) => error.and(format!("The likely seat is {}.", self.locate(&suspect))),
            None => error,
        };
        during_hold(solver, error).and(suggestion(cause, self.coupling))
    }

    /// A step may succeed and yet leave a value that is not finite.
    pub fn check_finite(&self, solver: &Simulation) -> Result<(), Error> {
        let Some(suspect) = solver.non_finite() else { return Ok(()) };
        let (time, location) = (short(solver.time()), self.locate(&suspect));
        let error = Error::failed(format!("at t = {time}, the run has diverged in {location}"));
        let advice = if self.coupling == Coupling::Sequential { IMPLICIT } else { SHORTER_STEPS };
        Err(during_hold(solver, error).and(advice))
    }

    fn locate(&self, Suspect { field, place, value }: &Suspect) -> String {
        let place: Vec<_> = place[..self.dimensions].iter().map(|&at| short(at)).collect();
        format!("the field `{field}` at ({}), where it is {}", place.join(", "), short(*value))
    }
}

fn during_hold(solver: &Simulation, error: Error) -> Error {
    if solver.is_holding() { error.and("That time is counted within the hold.") } else { error }
}

fn suggestion(cause: &StepError, coupling: Coupling) -> String {
    let is_lagged = coupling == Coupling::Sequential;
    let advice = match cause {
        StepError::NoProgress { source, .. } => return suggestion(source, coupling),
        StepError::TooManyCells(_) => {
            "That would outgrow the memory. Use a larger machine or --max-memory, raise \
             mesh.scalar_tolerance and mesh.velocity_tolerance, or lower the mesh's levels."
        }
        StepError::Closure { .. } if is_lagged => IMPLICIT,
        StepError::Closure { .. } => {
            return format!(
                "{LAWS} If they do, resume with a smaller time.tolerance or time.max_step."
            );
        }
        StepError::Source { .. } | StepError::NotFinite { .. } => {
            "Check that the case's formulas and tables hold for the state at that place."
        }
        StepError::NearFarField => "A body that moves or grows needs room for its whole path.",
        StepError::Collision { .. } | StepError::Falls { .. } => {
            "A checkpoint cannot change its model, so that takes a new run."
        }
        _ if is_lagged => return format!("{IMPLICIT}\nIf that fails too: {SHORTER_STEPS}"),
        _ => SHORTER_STEPS,
    };
    advice.into()
}
