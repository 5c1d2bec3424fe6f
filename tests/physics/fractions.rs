//! Mass fractions stay within [0, 1], and sum to one in a phase with no carrier.

use stilla::Simulation;

use crate::figure::{Figure, at_most, largest};
use crate::run::{Extras, Run};

/// What turns a case's concentrations into mass fractions.
pub struct Mixture {
    pub species: &'static [&'static str],
    pub liquid_density: f64,
    pub gas_density: f64,
    pub without_carrier: &'static str,
}

impl Mixture {
    pub fn watch(&self, simulation: &Simulation) -> Extras {
        let f = simulation.field("f").unwrap();
        let inside = simulation.field("inside_far_field").unwrap_or_else(|| vec![1.0; f.len()]);
        let (mut excesses, mut sums) = (Vec::new(), Vec::new());
        for (phase, density, absent) in
            [("liquid", self.liquid_density, 0.0), ("gas", self.gas_density, 1.0)]
        {
            let field = |name| simulation.field(&format!("c_{phase}_{name}")).unwrap();
            let fields: Vec<_> = self.species.iter().map(field).collect();
            for cell in (0..f.len()).filter(|&cell| f[cell] != absent && inside[cell] > 0.0) {
                let fractions = fields.iter().map(|field| field[cell] / density);
                let carrier = 1.0 - fractions.clone().sum::<f64>();
                excesses.extend(fractions.chain([carrier]).map(|y| y - y.clamp(0.0, 1.0)));
                sums.extend((phase == self.without_carrier).then_some(carrier));
            }
        }
        vec![("fraction_excess", largest(excesses)), ("fraction_sum", largest(sums))]
    }
}

/// For a run that [`Mixture::watch`] has watched.
pub fn in_range(run: &Run) -> [Figure; 2] {
    [
        at_most("mass fractions beyond [0, 1]", run.peak("fraction_excess"), 1e-4),
        at_most("their sum's distance from one", run.peak("fraction_sum"), 1e-4),
    ]
}
