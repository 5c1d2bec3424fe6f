//! The pressure that keeps an open side from feeding a flow with energy.
//!
//! At one static pressure, fluid that enters brings its kinetic energy for nothing, and a jet draws
//! itself in. So what enters faster than the surroundings move has paid for that, by Bernoulli:
//!
//! ```text
//! p = -ρ (u_n² - u_far²) / 2 + ρ u_S,n u_n
//! ```
//!
//! The last term acts where the Stefan flow leaves. The pressure of u_D holds it besides the true
//! one, and without it the vorticity that is blown out would draw energy in too.

use super::mixing::Mixed;
use super::projection::OpenFace;
use crate::base::formula::Formula;
use crate::base::vector::{VectorField, space_time};

pub struct Backflow<'a, const D: usize> {
    pub density: Mixed<'a, D>,
    /// Relative to the `frame`.
    pub velocity: &'a VectorField<D>,
    pub frame: [f64; D],
    /// Empty if there is none.
    pub stefan_velocity: &'a VectorField<D>,
    /// The surrounding phase's initial velocity.
    pub far_velocity: &'a [Formula; 3],
    pub dt: f64,
}

impl<const D: usize> Backflow<'_, D> {
    /// Both terms resist the flow through the face. Their change within the step is an added mass.
    pub fn resist(&self, face: &mut OpenFace) {
        let (OpenFace { axis, upper, cell, .. }, tree) = (*face, self.density.tree);
        let (outward, density) = (if upper { 1.0 } else { -1.0 }, self.density.in_cell(cell));
        let leaving = outward * (self.velocity[axis][cell] + self.frame[axis]);
        let blown =
            self.stefan_velocity[axis].get(cell).map_or(0.0, |own| (outward * own).max(0.0));
        face.pressure += density * blown * leaving;
        face.added_mass += density * blown * self.dt;
        if leaving < 0.0 {
            let at = space_time(tree.face_centre(cell, axis, upper), 0.0);
            let far = (outward * self.far_velocity[axis].eval(&at)).min(0.0);
            let faster = (far - leaving).max(0.0);
            face.pressure += 0.5 * density * faster * (leaving + far);
            face.added_mass += density * faster * self.dt;
        }
    }
}
