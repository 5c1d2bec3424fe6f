//! `--from`: another run's last state, as the start of this one.

use std::path::Path;

use stilla_solvers::Ranks;

use crate::checkpoint::Checkpoint;
use crate::diagnosis;
use crate::error::{Error, on_all};
use crate::results::folder::{CHECKPOINT, Folder, is_same_file};
use crate::results::{read_summary, warnings_in};
use crate::simulation::{Case, Simulation};

/// Gives a new `simulation` the state in `path`, and returns that run's warnings. The results are to
/// go to `folder`.
pub fn take_state(
    simulation: &mut Simulation,
    path: &Path,
    folder: &Folder,
) -> Result<Vec<String>, Error> {
    let refusal =
        |cause: &str| Error::bad_input(format!("cannot start from {}: {cause}", path.display()));
    let source = Folder::new(path.into());
    let read = || {
        if !source.has(CHECKPOINT) {
            return Err(refusal("it is no run's folder, or has no checkpoint"));
        }
        if is_same_file(path, folder.path()) {
            return Err(refusal(
                "the new results would replace it; choose another folder with --out",
            ));
        }
        let (checkpoint, case) = Checkpoint::read_with_its_case(&source)?;
        let old = Simulation::within(&Case(case), usize::MAX, &Ranks::default())?;
        let old = old.restored(&checkpoint.snapshot).map_err(|unfit| checkpoint.damage(unfit))?;
        simulation
            .solver
            .obstacle_to_taking(&old.solver)
            .map_or(Ok(old), |cause| Err(refusal(&cause)))
    };
    let mut old = on_all(folder.ranks(), read())?;
    simulation.solver.take_over(&mut old.solver).map_err(|cause| diagnosis::of_start(&cause))?;
    Ok(warnings_in(&read_summary(&source)).map(String::from).collect())
}
