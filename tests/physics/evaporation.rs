//! A drop of one liquid evaporates.

use std::f64::consts::PI;

use crate::figure::{Figure, at_most, near, order, require};
use crate::fractions::{Mixture, in_range};
use crate::run::{Run, case, times};
use crate::table::Table;

const HEPTANE: Mixture = Mixture {
    species: &["heptane"],
    liquid_density: 626.7,
    gas_density: 17.51,
    without_carrier: "liquid",
};

fn heptane(overrides: &[&str], times: &[f64]) -> Run {
    Run::watching(&case("heptane-drop", overrides), times, |simulation| HEPTANE.watch(simulation))
}

fn radius_error(run: &Run) -> f64 {
    run.distance(&Table::reference("heptane-drop"), "radius") / 2.5e-6
}

/// Seconds, microns from the centre and the value there, from the profiles of Pathak & Raessi,
/// Int. J. Heat Mass Transfer 127 (2018), as digitised by E. Cipriano.
type Sample = (f64, f64, f64);

const TEMPERATURES: [Sample; 8] = [
    (3.29e-6, 1.5, 368.3),
    (3.29e-6, 4.068, 487.0),
    (3e-5, 1.422, 420.7),
    (3e-5, 4.086, 500.8),
    (1.05e-4, 1.018, 466.4),
    (1.05e-4, 3.486, 523.5),
    (1.5e-4, 0.628, 469.7),
    (1.5e-4, 2.689, 531.0),
];

const VAPOUR_FRACTIONS: [Sample; 4] = [
    (3.29e-6, 3.205, 0.104),
    (3e-5, 3.167, 0.275),
    (1.05e-4, 2.506, 0.431),
    (1.5e-4, 2.253, 0.327),
];

fn profile_error(run: &Run, samples: &[Sample], field: &str, unit: f64) -> f64 {
    let square = |&(time, microns, value): &Sample| {
        (run.at(time, &format!("{}_{field}", probe_name(microns))) / unit - value).powi(2)
    };
    (samples.iter().map(square).sum::<f64>() / samples.len() as f64).sqrt()
}

fn probe_name(microns: f64) -> String {
    format!("nm{:.0}", 1e3 * microns)
}

#[test]
fn the_heptane_drop_follows_its_references() {
    let probe = |&(_, microns, _): &Sample| {
        let (x, y) = (0.6e-6 * microns, 0.8e-6 * microns);
        format!("output.probes.{}=[{x:e}, {y:e}]", probe_name(microns))
    };
    let probes: Vec<_> = TEMPERATURES.iter().chain(&VAPOUR_FRACTIONS).map(probe).collect();
    let reference = Table::reference("heptane-drop");
    let times = [vec![3.29e-6], reference.column("time")].concat();
    let run = heptane(&probes.iter().map(String::as_str).collect::<Vec<_>>(), &times);
    let vapour = profile_error(&run, &VAPOUR_FRACTIONS, "c_heptane", HEPTANE.gas_density);
    let figures = [
        at_most("radius, over R0", radius_error(&run), 0.004),
        at_most("interface temperature", run.distance(&reference, "interface_temperature"), 0.14),
        at_most("rms of temperature profiles", profile_error(&run, &TEMPERATURES, "T", 1.0), 0.7),
        at_most("rms of vapour profiles", vapour, 0.004),
    ];
    require([&run], figures.into_iter().chain(in_range(&run)));
}

#[test]
fn the_radius_converges_at_second_order() {
    let runs = [5, 6, 7].map(|level| {
        heptane(&[&format!("mesh.max_level={level}"), "time.tolerance=1e-4"], &times(1.5e-4, 20))
    });
    require(&runs, [order("radius", runs.each_ref().map(radius_error), 1.7)]);
}

/// Level 6 is 32 cells per diameter.
fn variant_agrees(level: i32, overrides: &[&str], bound: f64) {
    let mesh = format!("mesh.max_level={level}");
    let run = heptane(&[overrides, &[&mesh]].concat(), &times(1.5e-4, 20));
    let radius = at_most("radius, over R0", radius_error(&run), bound);
    require([&run], [radius].into_iter().chain(in_range(&run)));
}

#[test]
fn sequential_coupling_agrees() {
    variant_agrees(6, &["model.coupling=Sequential"], 0.0035);
}

#[test]
fn navier_stokes_flow_agrees_at_16_cells() {
    variant_agrees(5, &["model.flow=NavierStokes"], 0.023);
}

#[test]
#[ignore = "35,000 capillary steps"]
fn navier_stokes_flow_agrees() {
    variant_agrees(6, &["model.flow=NavierStokes"], 0.005);
}

const OCTANT: [&str; 4] = [
    "domain=(geometry: ThreeD, min: [0, 0, 0], max: [1e-5, 1e-5, 1e-5])",
    "boundaries=(x_min: Symmetry, y_min: Symmetry, z_min: Symmetry, x_max: Open, y_max: Open, z_max: Open)",
    "far_field.centre=[0, 0, 0]",
    "initial.drops.0=Sphere(centre: [0, 0, 0], radius: 2.5e-6)",
];

#[test]
fn it_agrees_in_3d_at_16_cells() {
    variant_agrees(5, &OCTANT, 0.003);
}

#[test]
#[ignore = "32 cells per diameter in 3D"]
fn it_agrees_in_3d() {
    variant_agrees(6, &OCTANT, 0.012);
}

#[test]
fn a_drop_shrinks_to_nothing_with_its_balances_intact() {
    let run = heptane(&["mesh.max_level=5"], &times(3e-4, 40));
    // The reference's last rows, extended by the d² law, reach zero at 175 µs.
    let figures = [
        near("lifetime", run.last("time"), 1.75e-4, 0.055),
        at_most("share left", run.last("liquid_volume") / run.first("liquid_volume"), 0.01),
    ];
    require([&run], figures.into_iter().chain(in_range(&run)));
}

/// The liquid is so dense that the vapour is steady about it, out to the distance `far`.
fn quasi_steady_rate(condition: &str, far: f64, bound: f64) -> (Run, Figure) {
    let isothermal = [
        "mesh.max_level=6",
        "model.heat=false",
        "liquid.density=1e5",
        "initial.gas.temperature=363",
        &format!("far_field.condition={condition}"),
    ];
    let run = Run::through(&case("heptane-drop", &isothermal), &[2e-3]);
    let moles = 10f64.powf(4.02832 - 1268.636 / (363.0 - 56.199)) / 28.6;
    let spalding = moles * 0.1002 / ((1.0 - moles) * 0.029);
    let rate =
        4.0 * PI * 17.51 * 6.77e-7 * spalding.ln_1p() / (1.0 / run.last("radius") - 1.0 / far);
    let figure = near(&format!("{condition} rate"), run.last("transfer_rate_heptane"), rate, bound);
    (run, figure)
}

#[test]
fn each_far_field_gives_its_quasi_steady_rate() {
    let (unbounded, first) = quasi_steady_rate("Unbounded", f64::INFINITY, 0.01);
    let (fixed, second) = quasi_steady_rate("Fixed", 1e-5, 0.002);
    require([&unbounded, &fixed], [first, second]);
}

/// The surface recedes by 2 φ (ρ_gas/ρ_liquid) sqrt(D t), where √π φ exp(φ²) (1 + erf φ) is
/// Y/(1 - Y) at the surface. Henry's constant is set so that φ = 1/4.
const LAYER: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [8, 1]),
    boundaries: (x_max: Open),
    mesh: (max_level: 5, min_level: 2),
    model: (flow: Stefan),
    liquid: (density: 2, viscosity: 0.1),
    gas: (density: 1, viscosity: 0.1),
    surface_tension: 0.01,
    species: [(name: "A", diffusivity: (gas: 1), equilibrium: Henry(5.32209))],
    initial: (drops: [Layer(axis: X, to: 1)], liquid: (mass_fractions: {"A": 1})),
    time: (end: 1),
)"#;

#[test]
fn a_flat_layer_recedes_as_in_the_stefan_problem() {
    let flows = ["model.flow=Stefan", "model.flow=NavierStokes"];
    let runs = flows.map(|flow| Run::to_end(&case(LAYER, &[flow]), 10));
    let error = |run: &Run| run.error("liquid_volume", |time| 1.0 - 0.25 * time.sqrt()) / 0.25;
    require(&runs, flows.iter().zip(&runs).map(|(flow, run)| at_most(flow, error(run), 0.003)));
}
