//! The state of a run, for those who only read it.

use stilla_tree::Tree;

use super::fields::Fields;
use super::motion::Motion;
use super::transfer::{Facets, Transfer, stefan_pressure};
use crate::base::error::Suspect;
use crate::base::phase::Phase;
use crate::base::setup::Setup;
use crate::base::vector::padded;
use crate::geometry::cuts::Cuts;
use crate::geometry::fluids::Fluids;

#[derive(Clone, Copy)]
pub struct View<'a, const D: usize> {
    pub setup: &'a Setup,
    pub tree: &'a Tree<D>,
    pub fraction: &'a [f64],
    pub cuts: &'a Cuts<D>,
    pub fields: &'a Fields<D>,
    pub transfer: &'a Transfer<D>,
    pub motion: &'a Motion<D>,
    pub time: f64,
    pub last_step: f64,
}

impl<'a, const D: usize> View<'a, D> {
    #[inline]
    pub fn fluids(&self) -> Fluids<'a, D> {
        Fluids { tree: self.tree, fraction: self.fraction, cuts: self.cuts }
    }

    pub fn facets(&self) -> Facets<'a, D> {
        self.transfer.facets(self.fields)
    }

    /// The Stefan part of [`Self::velocity`].
    #[inline]
    pub fn stefan_velocity(&self, cell: usize) -> [f64; D] {
        self.transfer.stefan_velocity.each_ref().map(|own| own.get(cell).copied().unwrap_or(0.0))
    }

    /// The whole velocity in the fixed frame, at the interface's time.
    #[inline]
    pub fn velocity(&self, cell: usize) -> [f64; D] {
        let liquid = self.fraction[cell];
        let own = match self.motion {
            // Its own is half a step behind.
            Motion::NavierStokes(flow) => std::array::from_fn(|axis| {
                flow.velocity[axis][cell]
                    + flow.frame.velocity[axis]
                    + 0.5 * self.last_step * flow.acceleration[axis][cell]
            }),
            Motion::Resting(resting) if liquid > 0.0 => resting
                .velocity(self.fluids().centroid(cell, Phase::Liquid))
                .map_or([0.0; D], |velocity| velocity.map(|component| liquid * component)),
            Motion::Resting(_) | Motion::Stefan | Motion::Still => [0.0; D],
        };
        let stefan = self.stefan_velocity(cell);
        std::array::from_fn(|axis| own[axis] + stefan[axis])
    }

    /// As [`Self::velocity`], but of the phase that is at the cell's centre. The momentum equation
    /// extends the more viscous phase's velocity through a cut cell, beyond the kink at the facet.
    pub fn velocity_at_centre(&self, cell: usize) -> [f64; D] {
        let own = self.velocity(cell);
        let (Some(flow), Some(place)) = (self.motion.flow(), self.cuts.place_of(cell)) else {
            return own;
        };
        let (plane, thick) = (self.cuts.list[place].plane, flow.viscosity.larger());
        let steepest =
            |a: &usize, b: &usize| plane.normal[*a].abs().total_cmp(&plane.normal[*b].abs());
        let axis = (0..D).max_by(steepest).unwrap_or(0);
        // How far back along that axis the facet is, in cells.
        let back = (-plane.offset * thick.outward() / plane.normal[axis].abs()).min(1.0);
        let is_thin_above = plane.normal[axis] * thick.outward() > 0.0;
        let [behind, ahead] =
            [!is_thin_above, is_thin_above].map(|upper| self.tree.step(cell, axis, upper));
        if back <= 0.0 || !self.tree.is_leaf(behind) || !self.tree.is_leaf(ahead) {
            return own;
        }
        let viscosities = flow.viscosity.constants;
        let contrast = 1.0 - viscosities[thick.other()] / viscosities[thick].max(f64::MIN_POSITIVE);
        let [here, behind, ahead] = [cell, behind, ahead].map(|cell| {
            let (whole, stefan) = (self.velocity(cell), self.stefan_velocity(cell));
            std::array::from_fn::<_, D, _>(|axis| whole[axis] - stefan[axis])
        });
        std::array::from_fn(|axis| {
            let on_facet = here[axis] + back * (behind[axis] - here[axis]);
            let at_centre = on_facet + back / (1.0 + back) * (ahead[axis] - on_facet);
            own[axis] + contrast * (at_centre - here[axis])
        })
    }

    pub fn pressure(&self, cell: usize) -> f64 {
        let liquid = self.fraction[cell];
        let stefan = || stefan_pressure(self.fields, &self.transfer.stefan_velocity, liquid, cell);
        match self.motion {
            Motion::NavierStokes(flow) => flow.pressure[cell] + stefan(),
            Motion::Resting(resting) => resting.pressure(self.setup, self.tree, liquid, cell),
            Motion::Stefan | Motion::Still => stefan(),
        }
    }

    /// A field's name in the results, in one phase or merged: `c_liquid_A`, `c_A`, `T_gas`, `T`.
    pub fn field_name(&self, index: usize, phase: Option<Phase>) -> String {
        let phase = phase.map_or(String::new(), |phase| format!("_{}", phase.name()));
        let species = self.setup.species.get(index);
        species.map_or(format!("T{phase}"), |species| format!("c{phase}_{}", species.name))
    }

    pub fn suspect_in(&self, field: String, cell: usize, value: f64) -> Suspect {
        Suspect { field, place: padded(self.tree.centre(cell)), value }
    }

    /// The first value on a leaf that is not finite.
    pub fn non_finite(&self) -> Option<Suspect> {
        let mut fields = vec![("f".to_owned(), self.fraction)];
        if let Some(flow) = self.motion.flow() {
            fields.extend(flow.velocity.iter().map(|field| ("velocity".to_owned(), &field[..])));
        }
        for (index, scalar) in self.fields.diffusing().iter().enumerate() {
            let named = |phase| (self.field_name(index, Some(phase)), &scalar.means[phase][..]);
            fields.extend(Phase::BOTH.map(named));
        }
        self.tree.ranks().first(fields.into_iter().find_map(|(name, field)| {
            let cell = self.tree.own_leaves().find(|&cell| !field[cell].is_finite())?;
            Some(self.suspect_in(name, cell, field[cell]))
        }))
    }
}
