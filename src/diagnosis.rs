//! Words for a solver's failure: when, where, in which field, and what to try.

use stilla_solvers::StepError;
use stilla_solvers::tables::Suspect;

use crate::digits::short;
use crate::error::Error;
use crate::simulation::Simulation;

const SHORTER_STEPS: &str = "Look at the fields there. If they are sound, resume with shorter steps, \
    as with --set time.cfl=0.25 or a smaller time.max_step or time.tolerance. If a feature there \
    is only a cell or two wide, raise mesh.max_level.";

pub fn of_start(cause: &StepError) -> Error {
    Error::failed(cause).and(suggestion(cause))
}

/// `simulation` is as the failed step has left it.
pub fn of_step(simulation: &Simulation, cause: &StepError) -> Error {
    let error = match cause {
        StepError::NoProgress { .. } | StepError::StepVanished { .. } => Error::failed(cause),
        _ => Error::failed(format!("at t = {:e}, {cause}", simulation.solver.time())),
    };
    let error = match simulation.solver.suspect(cause) {
        Some(suspect) => error.and(format!("The likely seat is {}.", seat(simulation, &suspect))),
        None => error,
    };
    during_hold(simulation, error).and(suggestion(cause))
}

/// A step may succeed and yet leave a value that is not a number.
pub fn check_finite(simulation: &Simulation) -> Result<(), Error> {
    let Some(suspect) = simulation.solver.non_finite() else { return Ok(()) };
    let (time, seat) = (simulation.solver.time(), seat(simulation, &suspect));
    let error = Error::failed(format!("at t = {time:e}, the run has diverged in {seat}"));
    Err(during_hold(simulation, error).and(SHORTER_STEPS))
}

fn during_hold(simulation: &Simulation, error: Error) -> Error {
    if simulation.is_holding() { error.and("That time is counted within the hold.") } else { error }
}

fn seat(simulation: &Simulation, Suspect { field, place, value }: &Suspect) -> String {
    let place: Vec<_> = place[..simulation.grid.dimension].iter().map(|&at| short(at)).collect();
    format!("the field `{field}` at ({}), where it is {}", place.join(", "), short(*value))
}

fn suggestion(cause: &StepError) -> &'static str {
    match cause {
        StepError::NoProgress { source, .. } => suggestion(source),
        StepError::TooManyCells(_) => {
            "That would outgrow the memory. Use a larger machine or --max-memory, raise \
             mesh.scalar_tolerance and mesh.velocity_tolerance, or lower the mesh's levels."
        }
        StepError::Closure { .. } => {
            "Check that the equilibrium laws, `pressure` and the temperatures allow a state there. \
             If they do, resume with a smaller time.tolerance or time.max_step."
        }
        StepError::Source { .. } | StepError::NotFinite { .. } => {
            "Check that the case's formulas and tables hold for the state at that place."
        }
        StepError::NearFarField => "A body that moves or grows needs room for its whole path.",
        _ => SHORTER_STEPS,
    }
}
