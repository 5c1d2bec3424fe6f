use stilla_solvers::phase::{PerPhase, Phase};
use stilla_solvers::setup::*;

use super::*;

fn carriers(case: &Case) -> (bool, bool) {
    (case.setup.fluids.liquid.has_carrier, case.setup.fluids.gas.has_carrier)
}

#[test]
fn a_flow_case_keeps_its_values_and_gains_defaults() {
    let Case { setup, end, series_every, fields_every, .. } = case("hysing-1", &[]);
    assert_eq!((end, series_every, fields_every), (3.0, 0.02, Some(1.0)));
    assert_eq!((setup.domain.root_size, setup.domain.roots), (0.5, [4, 1, 1]));
    assert_eq!((setup.mesh.min_level, setup.mesh.max_level), (4, 6));
    let wall = Side::Wall {
        velocity: SideVelocity::uniform([0.0; 3]),
        heat: WallHeat::Flux(0.0),
        contact: Default::default(),
    };
    assert_eq!(setup.sides[..2], [[wall.clone(), wall], [Side::Symmetry, Side::Slip]]);
    assert_eq!((setup.gravity, setup.surface_tension), ([-0.98, 0.0, 0.0], 24.5));
    assert_eq!(setup.fluids.map(|fluid| fluid.density), PerPhase { liquid: 1000.0, gas: 100.0 });
    assert_eq!(setup.initial.body, Phase::Gas);
    assert_eq!(setup.initial.shapes, [Shape::Sphere { centre: [0.5, 0.0, 0.0], radius: 0.25 }]);
    assert_eq!((setup.model.flow, setup.stepping.cfl), (FlowModel::NavierStokes, 0.5));
}

#[test]
fn a_case_with_no_body_is_all_liquid() {
    let case = parsed(
        r#"(version: 1, domain: (geometry: Planar, min: [0, 0], max: [0.3, 0.1]),
            mesh: (max_level: 3), liquid: (density: 1, viscosity: 0), time: (end: 2),
            species: [(name: "dye", diffusivity: (liquid: 1))],
            initial: (velocity: ["y", "-x"]))"#,
    );
    let Setup { initial, mesh, domain, gravity, .. } = &case.setup;
    assert_eq!((initial.body, initial.shapes.len()), (Phase::Gas, 0));
    assert_eq!((mesh.min_level, domain.roots, *gravity), (3, [3, 1, 1], [0.0; 3]));
    let velocity = initial.state.liquid.velocity.each_ref().map(|u| u.eval(&[1.0, 2.0, 0.0, 0.0]));
    assert_eq!((velocity, case.series_every), ([2.0, -1.0, 0.0], 0.02));
}

#[test]
fn a_phase_that_its_species_fill_has_no_carrier() {
    assert_eq!(carriers(&case("heptane-drop", &[])), (false, true));
    assert_eq!(
        carriers(&case("rising-bubble", &["initial.gas=(mass_fractions: {\"A\": 1})"])),
        (true, true)
    );
    for (gas, has_carrier) in [
        (r#"mass_fractions: {"CO2": 0.9999995}"#, false),
        (r#"mass_fractions: {"CO2": 0.9999}"#, true),
        (r#"mole_fractions: {"CO2": 0.5, "N2": 0.5}"#, false),
        (r#"concentrations: {"CO2": 1.8}"#, false),
        // These are fractions only within the bubble.
        (r#"mass_fractions: {"CO2": "x / 5e-4", "O2": "1 - x / 5e-4"}"#, false),
        (r#"mass_fractions: {"CO2": "1 - x / 5e-4"}"#, true),
    ] {
        let case = case("co2-bubble-at-rest", &[&format!("initial.gas=({gas})")]);
        assert_eq!(carriers(&case), (true, has_carrier), "{gas}");
    }
}

#[test]
fn formulas_take_their_variables_in_the_solvers_order() {
    let overrides = [
        r#"species.1.name="iso-octane""#,
        r#"initial.liquid.mass_fractions={"iso-octane": 0.75, "ethanol": 0.25}"#,
        r#"species.0.activity=Given("T + 10 * Y_iso_octane + 100 * X_ethanol")"#,
        r#"species.0.source.gas="t + 10 * T + 100 * c_iso_octane + 1000 * Y_ethanol + X_iso_octane""#,
        r#"species.1.equilibrium=HenryPressure("2 * T")"#,
        "initial.liquid.temperature=220",
    ];
    let setup = case("ethanol-isooctane-y35", &overrides).setup;
    let indices: Vec<f64> = (0..11).map(f64::from).collect();
    let Activity::Given(activity) = &setup.species[0].activity else { panic!() };
    assert_eq!(activity.eval(&indices), 320.0);
    assert_eq!(setup.species[0].source.gas.as_ref().unwrap().eval(&indices), 7653.0);
    let Equilibrium::HenryPressure(constant) = &setup.species[1].equilibrium else { panic!() };
    assert_eq!(constant.eval(&[300.0]), 600.0);
    assert_eq!(setup.initial.state.liquid.composition[0].as_constant(), Some(0.25));
}

#[test]
fn own_unifac_groups_match_the_built_in_ones_that_they_repeat() {
    let logs = |text: &str| {
        let Activity::Unifac(model) = &parsed(text).setup.species[0].activity else { panic!() };
        let mut logs = [0.0; 2];
        model.log_activity_coefficients(298.15, &[0.3, 0.7], &mut logs);
        logs
    };
    let own = documented("ron")[1];
    assert_eq!(logs(own), logs(&own.replace(r#"Unifac({"W""#, r#"Unifac({"H2O""#)));
    assert!(logs(own)[0] > 0.3);
}

#[test]
fn stops_lines_and_a_shared_temperature_are_read() {
    let case = parsed(documented("ron")[1]);
    assert_eq!(
        case.stop,
        Some(Stop { column: "radius".into(), threshold: 1e-4, crossing: Crossing::Below })
    );
    let (name, to) = ("radial".into(), [0.0, 1e-3, 0.0]);
    assert_eq!(case.lines, [LineProbe { name, from: [0.0; 3], to, points: 201 }]);
    assert_eq!(case.setup.initial.state.gas.temperature.as_constant(), Some(298.15));
    assert_eq!(case.setup.initial.state.liquid.basis, Basis::MoleFraction);
}

#[test]
fn layers_walls_and_velocities_of_one_phase_are_read() {
    let Setup { initial, sides, .. } = parsed(documented("ron")[3]).setup;
    let wave = Some(Wave { amplitude: 0.01, wavelength: 1.0, along: 0, crest: 0.0 });
    assert_eq!(initial.shapes, [Shape::Layer { axis: 1, from: f64::NEG_INFINITY, to: 0.0, wave }]);
    assert_eq!(
        sides[1][0],
        Side::Wall {
            velocity: SideVelocity::uniform([0.0; 3]),
            heat: WallHeat::Flux(2.0),
            contact: Default::default()
        }
    );
    assert_eq!(
        sides[1][1],
        Side::Wall {
            velocity: SideVelocity::uniform([1.0, 0.0, 0.0]),
            heat: WallHeat::Flux(0.0),
            contact: Default::default()
        }
    );
    let speeds = initial.state.map(|state| state.velocity[0].eval(&[0.0, 0.5, 0.0, 0.0]));
    assert_eq!(speeds, PerPhase { liquid: 0.0, gas: 0.5 });
}

#[test]
fn the_axis_is_never_mirrored_and_balanced_inflows_need_no_outlet() {
    let sides = "boundaries=(y_min: Symmetry, x_min: Inflow(velocity: [2, 0]), \
                 y_max: Inflow(velocity: [0, 1]))";
    assert_eq!(case("rising-bubble", &[sides]).setup.sides[1][0], Side::Slip);
}
