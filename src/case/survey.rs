//! What `stilla check` needs to know of a case, beyond its setup.

use stilla_solvers::phase::PerPhase;

use super::bodies::Bodies;
use super::domain::Space;
use super::error::{CaseError, Checked};
use super::states::States;
use super::substances::{self, Caveats};
use super::validated::Case;
use super::{assemble, filled, numbers, plausible};

pub(crate) struct Survey {
    /// The case with its defaults, and all that its substances supply. It loads to the same setup.
    pub filled_text: String,
    /// Each phase's initial state at points within it, as properties take it.
    pub states: PerPhase<Vec<Vec<f64>>>,
    pub caveats: Caveats,
}

pub(crate) fn survey(case: &Case) -> Result<Survey, CaseError> {
    let take = || -> Checked<Survey> {
        let resolved = numbers::resolve(&case.text)?;
        let mut expanded = substances::expand(&resolved.text)?;
        let unused = resolved.parameters.unused();
        let unused = unused.map(|name| format!("nothing in the case uses the parameter `{name}`"));
        expanded.caveats.notes.splice(..0, plausible::doubts(&resolved).into_iter().chain(unused));
        let space = Space::read(&expanded.file)?;
        let initial = &case.setup.initial;
        let samples =
            Bodies { phase: initial.body, shapes: initial.shapes.clone() }.samples(&space);
        Ok(Survey {
            filled_text: filled::with_defaults(&expanded.text, case)?,
            states: assemble::in_each_phase(|phase| {
                States::new(&case.setup, phase).at(&samples[phase])
            })?,
            caveats: expanded.caveats,
        })
    };
    take().map_err(|mistake| CaseError::in_text(&case.name, &case.text, mistake))
}
