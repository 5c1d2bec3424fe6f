//! A reaction that consumes a dissolving gas, from the liquid's initial state and its saturation.

use stilla_solvers::phase::Phase;
use stilla_solvers::property::TEMPERATURE;
use stilla_solvers::setup::Equilibrium;

use super::outlook::Outlook;
use crate::case::is_volatile;

pub struct Reaction {
    /// As if it were of first order.
    pub rate: f64,
    /// The reactant that would run out first, and the most by which its supply can multiply the
    /// flux: sqrt(D_B / D_A) c_B / (ν c_A), that of an instantaneous reaction.
    pub scarcest: Option<(String, f64)>,
}

/// The liquid's concentration of a species that follows Henry's law, under the initial gas.
fn saturation(outlook: &Outlook, index: usize) -> Option<f64> {
    let (setup, gas) = (outlook.setup, outlook.typical_state(Phase::Gas));
    let (species, liquid) = (&setup.species[index], &setup.fluids.liquid);
    let temperature = [*gas.get(TEMPERATURE)?];
    let fraction = |block: usize| gas[TEMPERATURE + 1 + block * setup.species.len() + index];
    match &species.equilibrium {
        Equilibrium::Henry(law) => {
            Some(law.eval(&temperature) * setup.fluids.gas.density * fraction(0))
        }
        Equilibrium::HenryPressure(law) => {
            let moles = setup.pressure * fraction(1) / law.eval(&temperature);
            Some(liquid.density * moles * species.molar_mass? / liquid.carrier_molar_mass?)
        }
        Equilibrium::Raoult { .. } | Equilibrium::NonVolatile => None,
    }
}

/// None unless the liquid's source of that species falls as it dissolves.
pub fn of(outlook: &Outlook, index: usize) -> Option<Reaction> {
    let (setup, state) = (outlook.setup, outlook.typical_state(Phase::Liquid));
    let (liquid, count) = (&setup.fluids.liquid, setup.species.len());
    let (place, fractions) = state.split_at_checked(TEMPERATURE + 1)?;
    let bulk = Vec::from_iter(fractions[..count].iter().map(|fraction| fraction * liquid.density));
    let rise = saturation(outlook, index)? - bulk[index];
    let mut variables = [[place, &bulk, fractions].concat(), [place, &bulk, fractions].concat()];
    let moles = liquid.carrier_molar_mass.zip(setup.species[index].molar_mass);
    let per_mass = [liquid.density, 1.0, moles.map_or(0.0, |(carrier, own)| carrier / own)];
    for (block, per_mass) in per_mass.into_iter().enumerate() {
        variables[1][place.len() + block * count + index] += per_mass * rise / liquid.density;
    }
    let loss = |index: usize| {
        let source = setup.species[index].source.liquid.as_ref()?;
        Some((source.eval(&variables[0]) - source.eval(&variables[1])) / rise)
            .filter(|&loss| loss > 0.0)
    };
    let (rate, diffusivity) = (loss(index)?, setup.species[index].diffusivity.liquid?);
    let supply = |other: usize| {
        let species = Some(&setup.species[other]).filter(|species| !is_volatile(species))?;
        let needed = loss(other)? / rate * rise;
        let supply = (species.diffusivity.liquid? / diffusivity).sqrt() * bulk[other] / needed;
        (supply > 0.0).then(|| (species.name.clone(), supply))
    };
    let scarcest = (0..count).filter_map(supply).min_by(|a, b| a.1.total_cmp(&b.1));
    Some(Reaction { rate, scarcest })
}
