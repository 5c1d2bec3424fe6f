use stilla_solvers::operators::thermo::{bubble_point_pressure, mixture::Mixture};
use stilla_solvers::phase::Phase;
use stilla_solvers::setup::{Activity, Equilibrium, Setup};

use super::mistakes::assert_refused;
use super::{numbers, *};

const DROP: &str = "water-drop";
const ISOTHERMAL: &str = "model.heat=false";

pub(super) fn examples() -> Vec<&'static str> {
    blocks(include_str!("../../../docs/substances.md"), "ron")
}

#[track_caller]
fn assert_within(share: f64, values: &[f64], expected: &[f64]) {
    assert_eq!(values.len(), expected.len());
    for (value, expected) in values.iter().zip(expected) {
        assert!((value / expected - 1.0).abs() <= share, "{value} is not {expected}");
    }
}

fn drop_of(fractions: &[(&str, f64)], overrides: &[&str]) -> Setup {
    let list =
        |entry: &dyn Fn(&(&str, f64)) -> String| fractions.iter().map(entry).collect::<String>();
    let species = format!("species=[{}]", list(&|(name, _)| format!("(substance: {name:?}),")));
    let amounts = list(&|(name, fraction)| format!("{name:?}: {fraction},"));
    let liquid = format!("initial.liquid.mass_fractions={{{amounts}}}");
    case(DROP, &[&[&species, &liquid, "initial.gas=()"], overrides].concat()).setup
}

/// The values are those of CoolProp 8.0.0 at 310 K, which the fits did not use.
#[test]
fn pure_substances_have_their_known_properties() {
    for (name, expected) in [
        ("water", [993.34, 6.9332e-4, 4179.5, 0.62422, 0.070189, 6231.1, 2413503.0]),
        ("ethanol", [774.77, 8.6663e-4, 2531.8, 0.16122, 0.020739, 15169.0, 907271.0]),
        ("methanol", [775.08, 4.6041e-4, 2612.0, 0.19792, 0.021157, 30621.0, 1150238.0]),
        ("heptane", [669.42, 3.4408e-4, 2286.6, 0.11859, 0.018564, 10703.0, 357742.0]),
    ] {
        let setup = drop_of(&[(name, 1.0)], &["initial.temperature=310"]);
        let liquid = &setup.fluids.liquid;
        let found = [
            liquid.density,
            liquid.viscosity,
            liquid.heat_capacity,
            liquid.conductivity,
            setup.surface_tension,
            bubble_point_pressure(&setup, 310.0, &[1.0]),
            setup.species[0].latent_heat,
        ];
        assert_within(0.025, &found, &expected);
    }
    for (name, expected) in [
        ("air", [1.1389, 1.9016e-5, 1006.8, 0.027123]),
        ("CO2", [1.7378, 1.548e-5, 862.15, 0.017546]),
        ("N2", [1.1014, 1.8348e-5, 1041.4, 0.026686]),
        ("O2", [1.2586, 2.1201e-5, 921.4, 0.027268]),
    ] {
        let carrier = format!("gas.carrier={name:?}");
        let gas = drop_of(&[("water", 1.0)], &["initial.temperature=310", &carrier]).fluids.gas;
        assert_within(
            0.01,
            &[gas.density, gas.viscosity, gas.heat_capacity, gas.conductivity],
            &expected,
        );
    }
}

#[test]
fn liquids_boil_where_they_should() {
    for (name, boiling_point) in [("water", 373.12), ("acetone", 329.22), ("isooctane", 372.36)] {
        let pressure = bubble_point_pressure(&drop_of(&[(name, 1.0)], &[]), boiling_point, &[1.0]);
        assert_within(0.005, &[pressure], &[101325.0]);
    }
}

#[test]
fn without_heat_the_same_values_are_numbers() {
    let mixture = [("ethanol", 0.3), ("water", 0.5), ("glycerol", 0.2)];
    let values = |setup: Setup| {
        let diffusivities =
            setup.species.iter().flat_map(|one| [one.diffusivity.liquid, one.diffusivity.gas]);
        let (liquid, gas) = (&setup.fluids.liquid, &setup.fluids.gas);
        let fluids =
            [liquid.density, liquid.viscosity, gas.density, gas.viscosity, setup.surface_tension];
        diffusivities.flatten().chain(fluids).collect::<Vec<_>>()
    };
    assert_within(1e-5, &values(drop_of(&mixture, &[ISOTHERMAL])), &values(drop_of(&mixture, &[])));
    assert!(drop_of(&[("water", 1.0)], &[ISOTHERMAL]).varying.fluids.liquid.density.is_none());
}

/// The bounds are those that docs/substances.md states, against the measured fits of the sessile drop.
#[test]
fn the_mixing_rules_are_as_rough_as_documented() {
    let mut worst = [1.0_f64; 6];
    for tenths in 0..=10 {
        let (water, glycerol) = (f64::from(10 - tenths) / 10.0, f64::from(tenths) / 10.0);
        let own =
            drop_of(&[("water", water), ("glycerol", glycerol)], &["initial.temperature=298.15"]);
        let fractions = format!(
            r#"initial.liquid.mass_fractions={{"water": {water}, "glycerol": {glycerol}}}"#
        );
        let measured = case("sessile-thermal", &[&fractions]).setup;
        let values = |setup: &Setup| {
            let (liquid, diffusivity) =
                (&setup.fluids.liquid, setup.species[0].diffusivity.liquid.unwrap());
            [
                liquid.density,
                liquid.heat_capacity,
                liquid.conductivity,
                setup.surface_tension,
                liquid.viscosity,
                diffusivity,
            ]
        };
        for ((worst, own), measured) in worst.iter_mut().zip(values(&own)).zip(values(&measured)) {
            *worst = worst.max(own / measured).max(measured / own);
        }
    }
    let bounds = [1.0155, 1.0165, 1.0155, 1.0225, 2.35, 3.75];
    assert!(worst.iter().zip(bounds).all(|(worst, bound)| *worst < bound), "{worst:?}");
}

#[test]
fn a_mixture_gets_its_groups_and_one_diffusivity_for_a_pair() {
    let pair = [("ethanol", 0.35), ("isooctane", 0.65)];
    let logs = |setup: &Setup| {
        let Activity::Unifac(model) = &setup.species[1].activity else { panic!() };
        let mut logs = [0.0; 2];
        model.log_activity_coefficients(331.0, &[0.4, 0.6], &mut logs);
        logs
    };
    assert_eq!(logs(&drop_of(&pair, &[])), logs(&case("ethanol-isooctane-y35", &[]).setup));
    let overridden = drop_of(&pair, &["species.1.diffusivity.liquid=3e-9"]);
    let diffusivities: Vec<_> =
        overridden.species.iter().map(|one| one.diffusivity.liquid).collect();
    assert_eq!(diffusivities, [None, Some(3e-9)]);

    let liquids = ["water", "ethanol", "methanol", "acetone", "heptane", "isooctane", "glycerol"];
    let all = drop_of(&liquids.map(|name| (name, 1.0 / 7.0)), &["initial.temperature=285"]);
    assert!(all.species.iter().all(|one| one.diffusivity.liquid.is_some()));
}

/// Against the values of the sessile drop and of the CO2 bubbles.
#[test]
fn diffusivities_and_solubilities_are_near_the_papers() {
    let vapour =
        drop_of(&[("water", 1.0)], &["initial.temperature=298.15"]).species[0].diffusivity.gas;
    assert_within(0.05, &[vapour.unwrap()], &[2.6e-5]);

    let bubble = |overrides: &[&str]| {
        let overrides: Vec<_> = overrides.iter().map(|text| text.to_string()).collect();
        parse("bubble", examples()[1], &overrides).unwrap_or_else(|error| panic!("{error}")).setup
    };
    let tracers = bubble(&["model.volume_change=false", "gas.carrier=\"CO2\""]);
    let constants = tracers.species.iter().map(|one| match &one.equilibrium {
        Equilibrium::Henry(constant) => constant.as_constant().unwrap(),
        _ => panic!(),
    });
    assert_within(0.04, &constants.collect::<Vec<_>>(), &[0.827, 0.016, 0.031]);

    let setup = bubble(&[]);
    let in_equilibrium = 0.827 * setup.fluids.gas.density / setup.fluids.liquid.density;
    let gas = Mixture::new(&setup).equilibrium_gas(298.15, &[in_equilibrium, 0.0, 0.0]);
    assert_within(0.03, &gas[..1], &[1.0]);
    assert_within(0.01, &[setup.fluids.gas.density], &[1.8]);
    assert_within(0.1, &[setup.species[0].diffusivity.liquid.unwrap()], &[2e-9]);
}

#[test]
fn any_value_can_be_overridden() {
    let setup =
        case(DROP, &["liquid.density=1234", "species.0.latent_heat=5", "pressure=2e5"]).setup;
    assert_eq!((setup.fluids.liquid.density, setup.species[0].latent_heat), (1234.0, 5.0));
    let at_one_atmosphere = case(DROP, &[]).setup;
    let product = |setup: &Setup| setup.pressure * setup.species[0].diffusivity.gas.unwrap();
    assert_within(1e-6, &[product(&setup)], &[product(&at_one_atmosphere)]);
    let renamed =
        case(DROP, &["species.0.name=\"H2-O\"", "initial.liquid.mass_fractions={\"H2-O\": 1}"]);
    assert_eq!(renamed.setup.fluids.gas.density, at_one_atmosphere.fluids.gas.density);
}

#[test]
fn humid_air_has_its_known_water_content() {
    let vapour = |setup: &Setup| {
        let state = &setup.initial.state.gas;
        let amounts = [state.composition[0].eval(&[0.0; 4])];
        Mixture::new(setup).mass_fractions(Phase::Gas, state.basis, &amounts)[0]
    };
    // CoolProp's humid air, at 20 C and 50%.
    for law in ["model.vapour=MoleFraction", "model.vapour=Concentration"] {
        let setup = case(DROP, &[law]).setup;
        assert_within(0.01, &[vapour(&setup), setup.fluids.gas.density], &[0.0072409, 1.19936]);

        let saturated = case(DROP, &[law, "initial.gas.relative_humidity=1"]).setup;
        let at_rest = Mixture::new(&saturated).equilibrium_gas(293.15, &[1.0]);
        assert_within(1e-8, &[vapour(&saturated)], &at_rest);
    }
    let warming = case(DROP, &["initial.gas.temperature=\"293.15 + 1e4 * x\""]).setup;
    assert_within(1e-12, &[vapour(&warming)], &[vapour(&case(DROP, &[]).setup)]);
    let own_water = case("sessile-water-glycerol", &["initial.gas.relative_humidity=0.5"]).setup;
    assert_within(1e-3, &[1.2 * vapour(&own_water)], &[0.5 * 0.02295]);
}

#[test]
fn a_name_alone_brings_in_nothing() {
    for (name, text) in built_in()
        .iter()
        .filter(|(_, text)| !text.contains("substance:") && !text.contains("carrier:"))
    {
        assert_eq!(crate::case::substances::expand(text).unwrap().text, *text, "{name}");
    }
    let named = meaning(&parsed(&text_of("heptane-drop"))).replace("heptane", "fuel");
    assert_eq!(meaning(&parsed(&text_of("heptane-drop").replace("heptane", "fuel"))), named);
}

#[test]
fn faulty_uses_of_substances() {
    let humidity = "initial.gas.relative_humidity";
    let spirit =
        r#"species.1=(substance: "ethanol");initial.liquid.mass_fractions={"ethanol": 0.1}"#;
    let soda = r#"species=[(substance: "ethanol"), (substance: "CO2")];initial.gas=();initial.liquid.mass_fractions={"ethanol": 1}"#;
    assert_refused(
        DROP,
        &[
            ("species.0.substance=\"Watr\"", "species.0.substance", "did you mean `water`"),
            ("species.0=()", "species.0.name", "missing"),
            (
                "species.0=(name: \"water\");initial.gas=()",
                "species.0.equilibrium",
                "`substance: \"water\"` supplies",
            ),
            ("species.1=(name: \"w\", substance: \"water\")", "species.1.substance", "twice"),
            ("gas.carrier=None", "gas.density", "`gas: (carrier: \"air\")`"),
            ("gas.carrier=\"glycerol\"", "gas.carrier", "no data as a gas"),
            ("gas.carrier=\"water\"", "gas.carrier", "a species too"),
            ("liquid.carrier=\"ethanol\"", "liquid.carrier", "no room"),
            (spirit, "species.0.activity", "sum to one"),
            (soda, "species.1.equilibrium", "only for a liquid of built-in water"),
            ("model.heat=false;initial.temperature=None", "initial.temperature", "missing"),
            ("initial.gas.relative_humidity=50", humidity, "0.5 for 50%"),
            ("initial.gas.mass_fractions={}", humidity, "only with `mole_fractions`"),
            ("initial.gas.mole_fractions.water=0", humidity, "already"),
            ("initial.gas.temperature=500", humidity, "above the pressure"),
            (
                "initial.liquid.relative_humidity=1",
                "initial.liquid.relative_humidity",
                "only the gas",
            ),
            ("initial.temperature=20", "initial.temperature", "kelvin"),
        ],
    );
    assert_refused(
        "heptane-drop",
        &[("initial.gas.relative_humidity=0.5", humidity, "needs water")],
    );
}

#[test]
fn the_filled_in_text_means_the_same() {
    for text in built_in().iter().map(|&(_, text)| text).chain(examples()).chain(documented("ron"))
    {
        let case = parsed(text);
        let filled = survey(&case).unwrap().filled_text;
        assert!(filled.contains("cfl: 0.5") && filled.contains("coupling: Implicit"), "{filled}");
        assert_eq!(meaning(&parsed(&filled)), meaning(&case));
    }
}

/// The commonly quoted boiling point, density at 20 C, and heat capacity of the vapour at 1000 K in
/// J/(mol K). The last lies beyond the reference equations; glycol's is that of the TRC tables.
#[test]
fn the_fuels_and_solvents_have_their_known_properties() {
    for (name, boiling_point, density, hot_heat_capacity) in [
        ("hexane", 341.9, 659.4, 331.4),
        ("heptane", 371.6, 683.8, 381.6),
        ("octane", 398.8, 702.5, 431.4),
        ("decane", 447.3, 730.0, 531.9),
        ("dodecane", 489.4, 749.0, 632.0),
        ("hexadecane", 560.0, 773.3, 832.0),
        ("isopropanol", 355.4, 785.5, 192.0),
        ("toluene", 383.8, 866.9, 264.9),
        ("ethylene-glycol", 470.5, 1113.3, 171.9),
    ] {
        let setup = drop_of(&[(name, 1.0)], &[]);
        assert_within(0.05, &[bubble_point_pressure(&setup, boiling_point, &[1.0])], &[101325.0]);
        assert_within(0.005, &[setup.fluids.liquid.density], &[density]);
        let vapour = format!("initial.gas=(temperature: 1000, mass_fractions: {{{name:?}: 1}})");
        let hot = drop_of(&[(name, 1.0)], &["gas.carrier=None", &vapour]);
        let per_mole = hot.fluids.gas.heat_capacity * hot.species[0].molar_mass.unwrap();
        assert_within(0.04, &[per_mole], &[hot_heat_capacity]);
    }
}

/// The commonly quoted values at 25 C, with Henry's constant in water in Pa.
#[test]
fn the_light_gases_have_their_known_properties() {
    for (name, expected, henry) in [
        ("hydrogen", [0.0824, 8.9e-6, 14300.0, 0.185], 7.1e9),
        ("methane", [0.656, 1.11e-5, 2226.0, 0.0341], 4.0e9),
        ("argon", [1.633, 2.26e-5, 520.3, 0.0177], 4.0e9),
        ("helium", [0.1636, 1.985e-5, 5193.0, 0.155], 1.45e10),
    ] {
        let text = examples()[1].replace("CO2", name).replace("Stefan", "Stefan, heat: true");
        let setup = parsed(&text).setup;
        let gas = &setup.fluids.gas;
        let found = [gas.density, gas.viscosity, gas.heat_capacity, gas.conductivity];
        assert_within(0.015, &found, &expected);
        let Equilibrium::HenryPressure(law) = &setup.species[0].equilibrium else { panic!() };
        assert_within(0.11, &[law.eval(&[298.15])], &[henry]);
    }
}

#[test]
fn a_substance_is_found_by_any_of_its_names() {
    let expected = meaning(&case(DROP, &["gas.carrier=O2"]));
    for name in ["Water", "H2O", "h2o"] {
        let found = case(DROP, &[&format!("species.0.substance={name}"), "gas.carrier=Oxygen"]);
        assert_eq!(meaning(&found).replace(name, "water"), expected);
    }
    for (written, column) in [("n-heptane", "n-heptane"), ("Ethylene glycol", "ethylene-glycol")] {
        assert_eq!(drop_of(&[(written, 1.0)], &[]).species[0].name, column);
    }
    let amounts = "initial.liquid.mass_fractions";
    assert_refused(
        DROP,
        &[
            ("species.1.substance=H2O", "species.1.substance", "twice"),
            ("gas.carrier=steam", "gas.carrier", "a species too"),
            (&format!("{amounts}.H2O=0"), &format!("{amounts}.H2O"), "unknown species"),
        ],
    );
}

#[test]
fn a_substance_of_the_users_own_joins_the_mixing_rules() {
    let setup = parsed(examples()[2]).setup;
    let ethanol = drop_of(&[("ethanol", 1.0)], &[]).fluids.liquid;
    let liquid = &setup.fluids.liquid;
    assert_within(
        1e-6,
        &[liquid.density, liquid.heat_capacity],
        &[2.0 / (1.0 / 902.0 + 1.0 / ethanol.density), 0.5 * (1930.0 + ethanol.heat_capacity)],
    );
    assert!(matches!(setup.species[0].activity, Activity::Unifac(_)));
    // Measured in air at 20 C: 8.5e-6 m²/s.
    assert_within(0.1, &[setup.species[0].diffusivity.gas.unwrap()], &[8.5e-6]);
    let in_vapour = r#"initial.gas.mole_fractions={"ethyl-acetate": 0.1}"#.to_owned();
    let gas = parse("own", examples()[2], &[in_vapour]).unwrap().setup.fluids.gas;
    let molar_mass = 0.1 * 0.08811 + 0.9 * 0.0289586;
    assert_within(1e-5, &[gas.density], &[101325.0 * molar_mass / (8.314_462_6 * 293.15)]);

    for (assignment, expected) in [
        ("gas=None", "ethyl-acetate.gas: missing"),
        ("vapour_pressure=None", "ethyl-acetate.vapour_pressure: missing"),
        ("liquid.conductivity=None", "liquid.conductivity: missing, and `heat: true`"),
        ("liquid.density=-1", "must be positive"),
        ("liquid.density=900 * x", "unknown"),
        ("liquid.groups={}", "UNIFAC `groups`"),
        ("liquid.range=[400, 300]", "[lowest, highest]"),
    ] {
        let outcome =
            parse("own", examples()[2], &[format!("substances.ethyl-acetate.{assignment}")]);
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_vapour_that_the_rules_leave_out_gets_a_warning() {
    let own_gas =
        "density: 1.18, heat_capacity: 1006, conductivity: 0.026, carrier_molar_mass: 0.029";
    let in_air = numbers::TOLUENE.replace(own_gas, "carrier: \"air\"");
    assert!(numbers::remarks(&in_air).contains("leave out the vapour of toluene"));
    assert_eq!(numbers::remarks(&in_air.replace("name:", "substance:")), "");
}
