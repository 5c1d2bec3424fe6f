//! How much of the transfer the layers have carried, and whether their assumptions have held.

use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Setup;
use crate::base::snapshot::Keeper;

/// A doubt is raised once it touches this share of all that a field has transferred. An error of a
/// third there then passes the layer's own.
const TELLING: f64 = 0.1;
/// The share of a reactant whose loss at the surface counts as running out.
pub(super) const DEPLETED: f64 = 0.5;
/// The strain of the surface, as a logarithm, in which the fluid inside a sphere goes round once:
/// its mean of |∇_s·u| is the equator's speed over R, and the loop is about 5 R long.
const TURNOVER: f64 = 5.0;

/// Why a layer's flux may be wrong.
#[derive(Clone, Copy, Debug)]
pub(super) enum Doubt {
    Depleted,
    Shallow,
    Recirculated,
}

const DOUBTS: [Doubt; 3] = [Doubt::Depleted, Doubt::Shallow, Doubt::Recirculated];

/// What one field has passed through one side of the interface, either way.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Passage {
    pub whole: f64,
    pub by_layer: f64,
    /// The part of that under each doubt.
    pub doubtful: [f64; 3],
}

#[derive(Clone, Debug, Default)]
pub struct LayerWatch {
    /// For each species, and heat.
    passages: Vec<PerPhase<Passage>>,
    /// Likewise: when each doubt was raised, or zero.
    raised: Vec<PerPhase<[f64; 3]>>,
    /// The time integral of the surface's mean |∇_s·u|.
    strain: f64,
    /// Those accepted so far.
    pub(super) exchanges: u32,
}

fn name(setup: &Setup, field: usize, phase: Phase) -> String {
    let field = setup.species.get(field).map_or("heat", |species| &species.name);
    format!("{field} in {}", phase.name())
}

impl LayerWatch {
    pub(super) fn new(fields: usize) -> Self {
        let (passages, raised) =
            (vec![PerPhase::default(); fields], vec![PerPhase::default(); fields]);
        Self { passages, raised, strain: 0.0, exchanges: 0 }
    }

    pub(super) fn add_strain(&mut self, strain: f64) {
        self.strain += strain;
    }

    /// Whether the bodies' own fluid has come back to their surface.
    pub(super) fn has_turned_over(&self) -> bool {
        self.strain > TURNOVER
    }

    /// Through the side that has passed more. The other's may be mere noise, as in a pure vapour.
    fn whole(&self, field: usize) -> f64 {
        self.passages[field].liquid.whole.max(self.passages[field].gas.whole)
    }

    /// Adds a step that ended at `time`.
    pub(super) fn add(&mut self, field: usize, phase: Phase, step: Passage, time: f64) {
        self.passages[field][phase].whole += step.whole;
        let whole = self.whole(field);
        let (passage, raised) = (&mut self.passages[field][phase], &mut self.raised[field][phase]);
        passage.by_layer += step.by_layer;
        for ((doubtful, added), raised) in
            passage.doubtful.iter_mut().zip(step.doubtful).zip(raised)
        {
            *doubtful += added;
            if *raised == 0.0 && *doubtful > TELLING * whole {
                *raised = time;
            }
        }
    }

    fn sides(&self) -> impl Iterator<Item = (usize, Phase)> {
        (0..self.passages.len()).flat_map(|field| Phase::BOTH.map(|phase| (field, phase)))
    }

    /// The layers' share in all transfer so far, by names such as "O2 in liquid".
    pub fn shares(&self, setup: &Setup) -> Vec<(String, f64)> {
        let share = |(field, phase): (usize, Phase)| {
            let (whole, by_layer) = (self.whole(field), self.passages[field][phase].by_layer);
            (by_layer > 0.0).then(|| (name(setup, field, phase), by_layer / whole))
        };
        self.sides().filter_map(share).collect()
    }

    pub fn warnings(&self, setup: &Setup) -> Vec<String> {
        let warning = |(field, phase): (usize, Phase), doubt: Doubt| {
            let (time, name) =
                (self.raised[field][phase][doubt as usize], name(setup, field, phase));
            let cause = match doubt {
                Doubt::Depleted => {
                    "another reactant has run out by more than half within it, so the reaction is \
                     not of first order, and its flux is an estimate; compare a finer mesh"
                }
                Doubt::Shallow => {
                    "that phase is under three cells deep there, so the layer has no bulk to go by; \
                     raise `mesh.max_level`"
                }
                Doubt::Recirculated => {
                    "the body's circulation has brought the layer back to the surface, mixed by the \
                     mesh, so the flux is too high; compare a finer mesh"
                }
            };
            (time != 0.0)
                .then(|| format!("by t = {time:.3e} a sub-grid layer carries {name}, but {cause}"))
        };
        self.sides().flat_map(|side| DOUBTS.map(|doubt| warning(side, doubt))).flatten().collect()
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        keeper.number("layers/exchanges", &mut self.exchanges);
        keeper.number("layers/strain", &mut self.strain);
        for phase in Phase::BOTH {
            let (name, all) =
                (|part| format!("layers/{}/{part}", phase.name()), &mut self.passages);
            keeper.each(&name("transfer"), all, |own| &mut own[phase].whole);
            keeper.each(&name("subgrid_transfer"), all, |own| &mut own[phase].by_layer);
            keeper.rows(&name("doubtful_transfer"), all, |own| &mut own[phase].doubtful);
            keeper.rows(&name("doubted_since"), &mut self.raised, |own| &mut own[phase]);
        }
    }
}
