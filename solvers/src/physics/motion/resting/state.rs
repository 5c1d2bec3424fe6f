//! What a checkpoint keeps of the resting bodies.

use super::bodies::Resting;
use super::cap::Cap;
use super::interior::Interior;
use crate::base::setup::Setup;
use crate::base::snapshot::Keeper;

impl<const D: usize> Resting<D> {
    /// The splines follow from a body's outline and their spacing. Their coefficients run over the
    /// potentials, then the axes from the one with fewest splines.
    pub fn keep(&mut self, keeper: &mut Keeper, setup: &Setup) {
        self.buoyancy.keep(keeper);
        let mut numbers: Vec<usize> = self.bodies.iter().map(|body| body.number).collect();
        keeper.require("resting/bodies");
        keeper.list("resting/bodies", &mut numbers);
        if !self.bodies.iter().any(|body| numbers.contains(&body.number)) {
            return keeper.refuse("resting/bodies", "names no body of this case");
        }
        self.bodies.retain(|body| numbers.contains(&body.number));
        for body in &mut self.bodies {
            let name = |part: &str| format!("resting/{}/{part}", body.number);
            let outline = &body.cap.outline;
            let (mut height, mut numbers) = (outline.height(), outline.numbers());
            keeper.number(&name("height"), &mut height);
            keeper.numbers(&name("outline"), &mut numbers);
            // A checkpoint from before drops sagged has only the height of a round cap.
            let kept = if numbers == outline.numbers() && height != outline.height() {
                (height > 0.0).then(|| outline.as_round_of_height(height).ok()).flatten()
            } else {
                outline.with_numbers(numbers)
            };
            let cap = kept.map(|outline| Cap { outline, ..body.cap });
            let is_sound =
                |cap: &Cap| cap.outline.height() > 0.0 && cap.obstacle::<D>(setup, &[]).is_none();
            let Some(cap) = cap.filter(is_sound) else {
                return keeper.refuse(&name("height"), "is out of range");
            };
            body.cap = cap;
            let Some(interior) = &mut body.interior else { continue };
            let mut spacing = interior.spacing;
            keeper.number(&name("knot_spacing"), &mut spacing);
            if !(0.25 * Interior::<D>::spacing_for(setup, &body.cap)..=setup.domain.root_size)
                .contains(&spacing)
            {
                return keeper.refuse(&name("knot_spacing"), "is out of range");
            }
            interior.fit_to(setup, &body.cap, spacing);
            keeper.numbers(&name("velocity"), &mut interior.circulation.coefficients);
            keeper.numbers(&name("usual_velocity"), &mut interior.circulation.usual);
        }
    }
}
