//! Answers that are known, and limits that must hold.

use super::*;
use crate::base::formula::Formula;
use crate::base::setup::Vapour;
use crate::operators::thermo::examples::*;

/// The films of the ethanol-isooctane drop, a micron thick.
fn fuel_drop(ethanol: f64) -> Surroundings {
    isothermal([&[ethanol, 1.0 - ethanol], &[0.0; 2]], [1.9, 10.0])
        .heated([331.0, 372.0], [1e5, 3e4])
}

#[test]
fn heat_alone_gives_the_contact_temperature() {
    let mut setup = co2_bubble();
    setup.species.clear();
    setup.fluids.gas.has_carrier = true;
    let state = closed(&setup, &Surroundings::default().heated([300.0, 400.0], [3.0, 1.0]), 0.0);
    assert_eq!(state.temperature, 325.0);
    assert_eq!(state.conduction, PerPhase { liquid: 75.0, gas: -75.0 });
}

#[test]
fn a_pure_drop_follows_spaldings_transfer_number() {
    let setup = heptane_drop();
    let vapour = |t| Mixture::new(&setup).equilibrium_gas(t, &[1.0])[0];
    let flux = |t| 12.0 * (vapour(t) - 0.1) / (1.0 - vapour(t));
    let films = isothermal([&[1.0], &[0.1]], [0.0, 12.0]);
    // The last is a twentieth of a kelvin under the boiling point.
    for temperature in [300.0, 450.0, 549.4] {
        let state = closed(&setup, &films, temperature);
        assert_eq!((state.temperature, state.diffusion.liquid[0]), (temperature, 0.0));
        assert_near(state.mass_flux, flux(temperature), 1e-9);
    }
    for gas in [563.0, 3000.0, 1e5] {
        let state = closed(&setup, &films.clone().heated([363.0, gas], [1e5, 4e4]), gas);
        let jump = |t| 1e5 * (t - 363.0) + 4e4 * (t - gas) + 3.23e5 * flux(t);
        assert_near(state.temperature, root(300.0, 549.4, jump), 1e-12);
    }
}

#[test]
fn three_gases_match_their_scalar_equation() {
    let (water, bubble) = ([0.0, 1.428e-5, 8.64e-6], [1.0, 0.0, 0.0]);
    let state = closed(&co2_bubble(), &isothermal([&water, &bubble], [2.0, 3.0]), 293.0);
    let gas = |k: usize, flux: f64| {
        let solubility = [0.827, 0.016, 0.031][k] * 1.8 / 1000.0;
        (2.0 * water[k] + 3.0 * bubble[k]) / (solubility * (2.0 - flux) + 3.0 + flux)
    };
    let flux = root(-1.0, 1.0, |flux| (0..3).map(|k| gas(k, flux)).sum::<f64>() - 1.0);
    assert_near(state.mass_flux, flux, 1e-11);
    (0..3).for_each(|k| assert_near(state.mass_fractions.gas[k], gas(k, flux), 1e-11));
    let [co2, nitrogen, oxygen] = state.partial_fluxes[..] else { unreachable!() };
    assert!(co2 < 0.0 && nitrogen > 0.0 && oxygen > 0.0);
}

#[test]
fn heat_sets_the_flux_of_a_boiling_liquid() {
    let setup = without_gas_carrier(heptane_drop());
    let films = isothermal([&[1.0], &[1.0]], [0.0, 0.0]);
    let saturation = 1268.636 / (4.02832 - 28.6f64.log10()) + 56.199;
    for liquid in [400.0, 560.0] {
        let state = closed(&setup, &films.clone().heated([liquid, 600.0], [1e5, 1e3]), 300.0);
        assert_near(state.temperature, saturation, 1e-13);
        let supply = 1e5 * (liquid - saturation) + 1e3 * (600.0 - saturation);
        assert_near(state.mass_flux, supply / 3.23e5, 1e-11);
    }
}

#[test]
fn a_drop_in_saturated_gas_does_nothing() {
    let (setup, liquid) = (ethanol_isooctane(), [0.35, 0.65]);
    let gas = Mixture::new(&setup).equilibrium_gas(331.0, &liquid);
    let films = isothermal([&liquid, &gas], [1.9, 10.0]).heated([331.0; 2], [1e5, 3e4]);
    let state = closed(&setup, &films, 300.0);
    assert_near(state.temperature, 331.0, 1e-13);
    assert!(state.partial_fluxes.iter().all(|flux| flux.abs() < 1e-11), "{state:?}");
}

#[test]
fn evaporation_cools_and_condensation_warms() {
    for (vapour, sign) in [(0.0, 1.0), (0.5, -1.0)] {
        let films = isothermal([&[1.0], &[vapour]], [0.0, 12.0]).heated([363.0; 2], [1e5, 4e4]);
        let state = closed(&heptane_drop(), &films, 363.0);
        assert!(sign * state.mass_flux > 0.0 && sign * (363.0 - state.temperature) > 1.0);
    }
}

#[test]
fn two_identical_species_act_as_one() {
    let heated = |films: Surroundings| films.heated([363.0, 563.0], [1e5, 4e4]);
    let mut setup = heptane_drop();
    let one = closed(&setup, &heated(isothermal([&[1.0], &[0.05]], [0.0, 12.0])), 363.0);
    setup.species[0].diffusivity.liquid = Some(1e-9);
    setup.species.push(setup.species[0].clone());
    let two =
        closed(&setup, &heated(isothermal([&[0.3, 0.7], &[0.015, 0.035]], [1.0, 12.0])), 363.0);
    assert_near(two.temperature, one.temperature, 1e-13);
    assert_near(two.partial_fluxes[0], 0.3 * one.mass_flux, 1e-11);
    assert_near(two.partial_fluxes[1], 0.7 * one.mass_flux, 1e-11);
}

#[test]
fn a_missing_species_stays_missing() {
    for (ethanol, missing) in [(0.0, 0), (1.0, 1)] {
        let state = closed(&ethanol_isooctane(), &fuel_drop(ethanol), 331.0);
        assert_eq!([state.partial_fluxes[missing], state.mass_fractions.liquid[missing]], [0.0; 2]);
    }
}

/// How fast an interface of this composition would gain ethanol, once its heat is in balance.
fn ethanol_gain(mixture: &Mixture, films: &Surroundings, ethanol: f64) -> f64 {
    let partials = |temperature| {
        let gas = mixture.equilibrium_gas(temperature, &[ethanol, 1.0 - ethanol]);
        let diffusion = [0, 1].map(|k| films.species.gas[k].flux(gas[k]));
        let flux = (diffusion[0] + diffusion[1]) / (1.0 - gas[0] - gas[1]).max(1e-30);
        [0, 1].map(|k| gas[k] * flux + diffusion[k])
    };
    let heat = films.heat.unwrap();
    let jump = |t| heat.liquid.flux(t) + heat.gas.flux(t) + mixture.latent_flux(None, &partials(t));
    let [of_ethanol, of_isooctane] = partials(root(200.0, 400.0, jump));
    ethanol * (of_ethanol + of_isooctane) - films.species.liquid[0].flux(ethanol) - of_ethanol
}

#[test]
fn a_cold_start_finds_the_root_that_time_would() {
    for vapour in [Vapour::MoleFraction, Vapour::Concentration] {
        let mut setup = ethanol_isooctane();
        setup.model.vapour = vapour;
        let mixture = Mixture::new(&setup);
        for bulk in [0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.9] {
            for conductance in [0.02, 0.2, 0.6, 1.9, 4.0, 20.0] {
                let mut films = fuel_drop(bulk);
                films.species.liquid.iter_mut().for_each(|film| film.conductance = conductance);
                let found = closed(&setup, &films, 372.0).mass_fractions.liquid[0];
                // The interface drifts from the bulk to this root, and meets no other on its way.
                let drifts = (0..40).all(|step| {
                    let ethanol = bulk + (found - bulk) * f64::from(step) / 40.0;
                    ethanol_gain(&mixture, &films, ethanol) * (found - bulk) > 0.0
                });
                assert!(drifts, "{vapour:?}: from {bulk} to {found} at {conductance}");
            }
        }
    }
}

#[test]
fn a_solute_piles_up_and_lowers_the_vapour_pressure() {
    let state = closed(&water_glycerol(), &glycerol_drop(), 298.15);
    let glycerol = state.mass_fractions.liquid[1];
    assert!(glycerol > 0.5 && state.mass_flux > 0.0);

    let x = glycerol / 0.092094 / (glycerol / 0.092094 + (1.0 - glycerol) / 0.01801528);
    let activity = 0.9 * (1.0 - x);
    let pressure = activity * 1e5 * 10f64.powf(5.196213 - 1730.63 / (298.15 - 39.724));
    let expected = 0.01801528 * pressure / (8.314462618 * 298.15 * 1.2);
    assert_near(state.mass_fractions.gas[0], expected, 1e-10);
}

fn glycerol_drop() -> Surroundings {
    let mut films = isothermal([&[0.5, 0.5], &[0.0; 2]], [1.0, 30.0]);
    films.species.liquid[1].conductance = 0.0;
    films
}

#[test]
fn dissolving_warms_whatever_the_zero_of_temperature() {
    let mut setup = co2_bubble();
    setup.species.truncate(1);
    setup.species[0].latent_heat = 100.0;
    let films = isothermal([&[0.0], &[1.0]], [1.0, 1.0]).heated([0.0; 2], [0.5; 2]);
    let dissolved = 0.827 * 1.8e-3;
    let expected = 100.0 * dissolved / (1.0 - dissolved);
    assert_near(closed(&setup, &films, 0.0).temperature, expected, 1e-11);
}

#[test]
fn errors_name_their_cause_and_keep_the_state() {
    let error = |setup: &Setup, films: &Surroundings, temperature| {
        let mut state = FacetState::guess(films, temperature);
        let error = Mixture::new(setup).close(films, &mut state).unwrap_err();
        assert_eq!((state.temperature, state.mass_flux), (temperature, 0.0));
        error
    };
    let (setup, films) = (heptane_drop(), isothermal([&[1.0], &[0.0]], [0.0, 12.0]));
    assert_eq!(error(&setup, &films, 560.0), ClosureError::Boiling { temperature: 560.0 });
    let broken = films.clone().heated([f64::NAN, 400.0], [1.0; 2]);
    assert_eq!(error(&setup, &broken, 400.0), ClosureError::NotFinite);

    let mut state = FacetState::guess(&films, 560.0);
    let lagged = Mixture::new(&setup).update_equilibrium(&mut state);
    assert!(
        matches!(lagged, Err(ClosureError::Overshot { phase: Phase::Gas, total }) if total > 1.0)
    );

    let setup = without_gas_carrier(setup);
    assert_eq!(error(&setup, &films, 400.0), ClosureError::NeedsHeat);
    let lagged = Mixture::new(&setup).update_equilibrium(&mut state);
    assert_eq!(lagged, Err(ClosureError::NoContinuousPhase));
}

/// A bubble of one gas, which is `share` of it, in a pure solvent.
fn soluble_bubble(henry: f64, share: f64) -> (Mixture, Surroundings) {
    let mut setup = co2_bubble();
    setup.species.truncate(1);
    setup.species[0].equilibrium = Equilibrium::Henry(Formula::constant(henry));
    setup.fluids.gas.has_carrier = share < 1.0;
    (Mixture::new(&setup), isothermal([&[0.0], &[share]], [1000.0 * 2e-9, 1.8 * 1e-5]))
}

#[test]
fn a_henry_constant_that_overfills_a_phase_is_not_called_boiling() {
    let overfull = |mixture: &Mixture, films: &Surroundings| match mixture
        .close(films, &mut FacetState::guess(films, 300.0))
    {
        Err(ClosureError::Overfull { phase, total }) => (phase, total),
        other => panic!("{other:?}"),
    };
    let (bubble, films) = soluble_bubble(1000.0, 1.0);
    let (phase, total) = overfull(&bubble, &films);
    assert_eq!(phase, Phase::Liquid);
    assert_near(total, 1.8, 1e-12);

    let mut drop = heptane_drop();
    drop.species[0].equilibrium = Equilibrium::Henry(Formula::constant(10.0));
    let films = isothermal([&[1.0], &[0.0]], [0.0, 12.0]);
    let (phase, total) = overfull(&Mixture::new(&drop), &films);
    assert_eq!(phase, Phase::Gas);
    assert_near(total, 626.7 / 175.1, 1e-12);
}

#[test]
fn the_lag_gain_of_a_dilute_gas_is_henrys_constant_times_the_ratio_of_diffusivities() {
    for henry in [0.8, 500.0] {
        let (mixture, films) = soluble_bubble(henry, 1e-4);
        assert_near(mixture.lag_gain(&films, 300.0).unwrap(), henry * 2e-9 / 1e-5, 1e-3);
    }
    let (pure, films) = soluble_bubble(500.0, 1.0);
    assert_eq!(pure.lag_gain(&films, 300.0), Some(0.0));
}
