//! The memory that a run needs for each leaf.

use crate::base::setup::Route;
use crate::physics::fields::Roster;
use crate::physics::motion::Plan;

/// What a part of the solver holds.
#[derive(Clone, Copy)]
struct Footprint {
    /// For each leaf, from step to step, with its share of the cut cells. These put the whole a
    /// little above the measured peaks.
    lasting_bytes: usize,
    /// The most that it needs at once.
    scratch_fields: usize,
}

const TREE_BYTES: usize = 190;
const FLOW: Footprint = Footprint { lasting_bytes: 120, scratch_fields: 30 };
const TRACER: Footprint = Footprint { lasting_bytes: 61, scratch_fields: 26 };
const COUPLED_FIELD: Footprint = Footprint { lasting_bytes: 170, scratch_fields: 40 };
/// A double for each leaf, and for its share of an octree's parents.
const BYTES_PER_FIELD: usize = 9;

fn of_fields(roster: Roster) -> Footprint {
    let each = if roster.moves_mass() { COUPLED_FIELD } else { TRACER };
    Footprint {
        lasting_bytes: each.lasting_bytes * roster.count(),
        scratch_fields: each.scratch_fields * roster.count(),
    }
}

/// The flow and the fields use the same scratch memory in turn. Adaptation needs about as much as
/// the flow.
pub(super) fn scratch_fields(roster: Roster) -> usize {
    FLOW.scratch_fields.max(of_fields(roster).scratch_fields)
}

pub fn bytes_per_leaf(plan: &Plan) -> u64 {
    let roster = Roster::of(&plan.setup, plan.route);
    let flow = if plan.route == Route::NavierStokes { FLOW.lasting_bytes } else { 0 };
    let lasting = TREE_BYTES + flow + of_fields(roster).lasting_bytes;
    (lasting + BYTES_PER_FIELD * scratch_fields(roster)) as u64
}
