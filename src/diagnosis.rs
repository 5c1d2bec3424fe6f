//! Words for a solver's failure: when, where, in which field, and what to try.

use stilla_solvers::StepError;
use stilla_solvers::tables::Suspect;

use crate::digits::short;
use crate::error::Error;
use crate::simulation::Simulation;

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
        StepError::TooManyCells(_) => Error::failed(cause).and(suggestion(cause, false)),
        // The rest are faults of the initial state that the case describes.
        StepError::Closure { .. } => Error::bad_input(format!("at the start, {cause}")).and(LAWS),
        _ => Error::bad_input(cause),
    }
}

/// `simulation` is as the failed step has left it.
pub fn of_step(simulation: &Simulation, cause: &StepError) -> Error {
    let error = Error::failed(format!("at t = {}, {cause}", short(simulation.solver.time())));
    let error = match simulation.solver.suspect(cause) {
        Some(suspect) => error.and(format!("The likely seat is {}.", seat(simulation, &suspect))),
        None => error,
    };
    during_hold(simulation, error).and(suggestion(cause, simulation.is_lagged))
}

/// A step may succeed and yet leave a value that is not a number.
pub fn check_finite(simulation: &Simulation) -> Result<(), Error> {
    let Some(suspect) = simulation.solver.non_finite() else { return Ok(()) };
    let (time, seat) = (short(simulation.solver.time()), seat(simulation, &suspect));
    let error = Error::failed(format!("at t = {time}, the run has diverged in {seat}"));
    let advice = if simulation.is_lagged { IMPLICIT } else { SHORTER_STEPS };
    Err(during_hold(simulation, error).and(advice))
}

fn during_hold(simulation: &Simulation, error: Error) -> Error {
    if simulation.is_holding() { error.and("That time is counted within the hold.") } else { error }
}

fn seat(simulation: &Simulation, Suspect { field, place, value }: &Suspect) -> String {
    let place: Vec<_> = place[..simulation.grid.dimension].iter().map(|&at| short(at)).collect();
    format!("the field `{field}` at ({}), where it is {}", place.join(", "), short(*value))
}

fn suggestion(cause: &StepError, is_lagged: bool) -> String {
    let advice = match cause {
        StepError::NoProgress { source, .. } => return suggestion(source, is_lagged),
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
        StepError::Collision { .. } => {
            "A checkpoint cannot change its model, so that takes a new run."
        }
        _ if is_lagged => return format!("{IMPLICIT}\nIf that fails too: {SHORTER_STEPS}"),
        _ => SHORTER_STEPS,
    };
    advice.into()
}
