//! Identities that hold in any surroundings.

use fastrand::Rng;

use super::*;
use crate::base::setup::{Activity, Species, Vapour};
use crate::base::unifac::Unifac;
use crate::operators::thermo::examples::*;

const SAMPLES: usize = 500;

struct Family {
    name: &'static str,
    setup: Setup,
    /// The most of each species in the liquid; one with no carrier is then scaled to sum to one.
    liquid: Vec<f64>,
    temperatures: [f64; 2],
    has_heat: bool,
}

fn families() -> Vec<Family> {
    let family = |name, setup, liquid: &[f64], temperatures, has_heat| Family {
        name,
        setup,
        liquid: liquid.into(),
        temperatures,
        has_heat,
    };
    let fuel = ethanol_isooctane;
    let mut by_concentration = fuel();
    by_concentration.model.vapour = Vapour::Concentration;
    let mut two_carriers = co2_bubble();
    two_carriers.fluids.gas.has_carrier = true;
    let mut brine = soda();
    brine.species.remove(0);
    brine.fluids.liquid.has_carrier = true;
    brine.fluids.liquid.carrier_molar_mass = Some(0.018);
    brine.initial.body = Phase::Gas;
    let (gases, fizz) = ([2e-3, 3e-5, 5e-5], [1.0, 3e-4, 1e-5, 0.1]);
    vec![
        family("heptane", heptane_drop(), &[1.0], [300.0, 560.0], true),
        family("Y10", fuel(), &[0.1, 0.9], [290.0, 345.0], true),
        family("Y35", fuel(), &[0.35, 0.65], [290.0, 345.0], true),
        family("Y90", fuel(), &[0.9, 0.1], [290.0, 345.0], true),
        family("isothermal fuel", fuel(), &[0.3, 0.7], [280.0, 335.0], false),
        family("by concentration", by_concentration, &[0.9, 0.1], [290.0, 345.0], true),
        family("glycerol", water_glycerol(), &[0.9, 0.1], [280.0, 350.0], false),
        family("hot glycerol", water_glycerol(), &[0.5, 0.5], [280.0, 390.0], true),
        family("CO2", co2_bubble(), &gases, [280.0, 300.0], false),
        family("two carriers", two_carriers, &[5e-4, 1e-5, 1e-5], [280.0, 300.0], true),
        family("soda", soda(), &fizz, [280.0, 360.0], true),
        family("brine", without_gas_carrier(brine), &[2e-3, 5e-5, 0.1], [280.0, 300.0], false),
        family(
            "boiling heptane",
            without_gas_carrier(heptane_drop()),
            &[1.0],
            [500.0, 600.0],
            true,
        ),
        family("boiling fuel", without_gas_carrier(fuel()), &[0.5, 0.5], [335.0, 360.0], true),
    ]
}

impl Family {
    /// Each kind of conductance lies within `decades` either way of its usual ratio to the others.
    fn sample(&self, rng: &mut Rng, decades: f64) -> (Surroundings, f64) {
        let mut spread = |decades: f64| 10f64.powf(decades * (2.0 * rng.f64() - 1.0));
        let units = spread(20.0);
        let [liquid, gas, liquid_heat, gas_heat] =
            [2.0, 10.0, 1e5, 3e4].map(|usual| units * usual * spread(decades));
        let [low, high] = self.temperatures;
        let temperature = low + (high - low) * rng.f64();

        let mixture = Mixture::new(&self.setup);
        let species = PerPhase::from_fn(|phase| {
            let most = |k: usize| match phase {
                Phase::Liquid => self.liquid[k],
                Phase::Gas => f64::from(mixture.is_present(k, phase)),
            };
            let values: Vec<_> = (0..self.liquid.len()).map(|k| most(k) * rng.f64()).collect();
            let total: f64 = values.iter().sum();
            let factor = match (self.setup.fluids[phase].has_carrier, phase) {
                (false, _) => 1.0 / total,
                (true, Phase::Liquid) => 1.0,
                (true, Phase::Gas) => 0.9 * rng.f64().powi(3) / total,
            };
            let film = |(value, one): (&f64, &Species)| {
                let usual = one.diffusivity[phase].map_or(0.0, |_| PerPhase { liquid, gas }[phase]);
                Film { value: factor * value, conductance: usual * (1.0 + 0.5 * rng.f64()) }
            };
            values.iter().zip(&self.setup.species).map(film).collect()
        });
        let films = Surroundings { species, heat: None, local: None };
        let temperatures = [temperature, temperature - 20.0 + 200.0 * rng.f64()];
        let heated = films.clone().heated(temperatures, [liquid_heat, gas_heat]);
        (if self.has_heat { heated } else { films }, temperature)
    }
}

fn for_samples(decades: f64, mut check: impl FnMut(&Family, &Surroundings, f64)) {
    let mut rng = Rng::with_seed(1);
    for family in families() {
        println!("{}", family.name);
        for _ in 0..SAMPLES {
            let (films, temperature) = family.sample(&mut rng, decades);
            check(&family, &films, temperature);
        }
    }
}

fn assert_alike(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_alike = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_alike, "{found:?} is not {expected:?}");
}

/// The size of the fluxes, were nothing to cancel.
fn flux_scale(films: &Surroundings, state: &FacetState) -> f64 {
    let one_way = |k: usize| films.species.gas[k].conductance * state.mass_fractions.gas[k].abs();
    state.partial_fluxes.iter().enumerate().map(|(k, flux)| flux.abs() + one_way(k)).sum()
}

#[test]
fn a_cold_start_meets_every_condition() {
    for decades in [0.5, 3.0] {
        for_samples(decades, |family, films, temperature| {
            let state = closed(&family.setup, films, temperature);
            assert!(state.mass_fractions.liquid.iter().all(|&y| y >= 0.0), "{state:?}");
        });
    }
}

#[test]
fn a_film_may_overshoot() {
    for_samples(0.5, |family, films, temperature| {
        let mut films = films.clone();
        if family.setup.fluids.gas.has_carrier {
            films.species.gas[0].value = -1e-3;
        } else {
            films.species.gas[0].value += 0.02;
        }
        closed(&family.setup, &films, temperature);
    });
}

#[test]
fn the_answer_does_not_depend_on_the_way_there() {
    for_samples(1.0, |family, films, temperature| {
        let mixture = Mixture::new(&family.setup);
        let first = closed(&family.setup, films, temperature);
        let mut state = first.clone();
        for change in [1e-5, -1e-7, 1e-10, 0.0] {
            let mut near = films.clone();
            near.species.gas[0].value += change;
            near.heat.iter_mut().for_each(|heat| heat.gas.value += 100.0 * change);
            mixture.close(&near, &mut state).unwrap();
            assert_closed(&mixture, &near, &state);
        }
        assert_near(state.temperature, first.temperature, 1e-11);
        let tolerance = 1e-11 * flux_scale(films, &first);
        assert_alike(&state.partial_fluxes, &first.partial_fluxes, tolerance);
    });
}

#[test]
fn the_order_of_species_changes_nothing() {
    let mut rng = Rng::with_seed(2);
    for family in families() {
        let mut reversed = family.setup.clone();
        reversed.species.reverse();
        for species in &mut reversed.species {
            if let Activity::Unifac(model) = &mut species.activity {
                let components = groups(&[ISOOCTANE, ETHANOL]);
                *model = Unifac::new(&components, &Default::default()).unwrap().into();
            }
        }
        for _ in 0..SAMPLES {
            let (mut films, temperature) = family.sample(&mut rng, 0.5);
            let forward = closed(&family.setup, &films, temperature);
            let tolerance = 1e-10 * flux_scale(&films, &forward);
            Phase::BOTH.into_iter().for_each(|phase| films.species[phase].reverse());
            let mut backward = closed(&reversed, &films, temperature);
            backward.partial_fluxes.reverse();
            assert_alike(&backward.partial_fluxes, &forward.partial_fluxes, tolerance);
        }
    }
}

#[test]
fn the_lagged_order_keeps_a_converged_state() {
    for_samples(0.5, |family, films, temperature| {
        let mixture = Mixture::new(&family.setup);
        let Some(continuous) = mixture.continuous_phase() else { return };
        let root = closed(&family.setup, films, temperature);
        let mut state = root.clone();
        state.mass_fractions[continuous.other()].fill(0.5);
        mixture.close_lagged(films, &mut state);
        assert_conserves(&mixture, films, &state);
        assert_alike(&state.partial_fluxes, &root.partial_fluxes, 1e-9 * flux_scale(films, &root));
        assert_near(state.temperature, root.temperature, 1e-9);

        // Strong suction meets the bound on the Robin condition.
        let mut diffusing = films.species.liquid.iter().filter(|film| film.conductance > 0.0);
        if diffusing.all(|film| film.conductance > 3.0 * root.mass_flux.abs()) {
            mixture.update_equilibrium(&mut state).unwrap();
            for phase in Phase::BOTH {
                // A ratio K of 1e5 magnifies the tolerance of the root.
                assert_alike(&state.mass_fractions[phase], &root.mass_fractions[phase], 1e-6);
            }
        }
    });
}

#[test]
fn the_lagged_order_conserves_under_any_blowing() {
    for_samples(3.0, |family, films, temperature| {
        let mixture = Mixture::new(&family.setup);
        let Some(continuous) = mixture.continuous_phase() else { return };
        let mut state = FacetState::guess(films, temperature);
        state.mass_fractions[continuous].iter_mut().for_each(|fraction| *fraction *= 0.5);
        mixture.close_lagged(films, &mut state);
        assert_conserves(&mixture, films, &state);
        assert!(state.temperature.is_finite());
    });
}
