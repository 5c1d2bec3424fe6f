//! Results do not depend on how often they are asked for, beyond the tolerance of a step.

use std::f64::consts::{PI, TAU};

use crate::figure::{at_most, near, require};
use crate::run::{Run, case};

/// One fluid on 16² cells, for which the default tolerance is 0.02.
const BOX: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    mesh: (min_level: 4, max_level: 4),
    model: (flow: NavierStokes, volume_change: false),
    liquid: (density: 1, viscosity: 0.01),
    gas: (density: 1, viscosity: 0.01),
    surface_tension: 0,
    time: (end: 50),
)"#;

/// With one output at the end, and with fifty.
fn seldom_and_often(overrides: &[&str]) -> [Run; 2] {
    [1, 50].map(|intervals| Run::to_end(&case(BOX, overrides), intervals))
}

fn tracer(diffusivity: f64, source: &str) -> String {
    format!(
        r#"species=[(name: "A", diffusivity: (liquid: {diffusivity}, gas: {diffusivity}),
            equilibrium: Henry(1), source: (liquid: "{source}"))]"#
    )
}

fn ends_with(overrides: &[&str], column: &str, exact: f64, bound: f64) {
    let runs = seldom_and_often(overrides);
    require(&runs, runs.each_ref().map(|run| near(column, run.last(column), exact, bound)));
}

const WAVE: &str = r#"initial.liquid.concentrations={"A": "2 + cos(pi*x)"}"#;

#[test]
fn a_periodic_source_is_followed() {
    ends_with(&[&tracer(0.01, "cos(t)"), WAVE], "liquid_mass_A", 2.0 + 50f64.sin(), 0.005);
}

#[test]
fn it_is_followed_however_slow_diffusion_is_and_in_a_stream() {
    let stream =
        ["boundaries=(x_min: Periodic, x_max: Periodic)", "initial.liquid.velocity=[0.02, 0]"];
    let (species, exact) = (tracer(1e-9, "cos(t)"), 2.0 + 50f64.sin());
    for extra in [&["model.flow=Still"][..], &[], &stream] {
        ends_with(&[&[&species, WAVE], extra].concat(), "liquid_mass_A", exact, 0.005);
    }
}

#[test]
fn a_pulse_after_a_long_quiet_is_not_stepped_over() {
    for flow in ["model.flow=Still", "model.flow=NavierStokes"] {
        let species = tracer(0.01, "exp(-25*(t - 37.3)^2)");
        ends_with(&[flow, &species, WAVE], "liquid_mass_A", 2.0 + 0.2 * PI.sqrt(), 0.005);
    }
}

#[test]
fn a_pulse_at_a_side_is_not_stepped_over() {
    let pulse = r#"initial.liquid.concentrations={"A": "1 + exp(-4*(t - 44.3)^2)"}"#;
    let runs = seldom_and_often(&[&tracer(0.01, "0"), pulse, "boundaries=(x_min: Open)"]);
    // What a half space keeps of it, 5.7 later: the pulse's integral times sqrt(D/(π t)).
    let exact = 0.5 * PI.sqrt() * (0.01 / (PI * 5.7)).sqrt();
    require(
        &runs,
        runs.each_ref().map(|run| near("gain", run.last("liquid_mass_A") - 1.0, exact, 0.016)),
    );
}

#[test]
fn a_wave_diffuses_in_a_fluid_at_rest() {
    let probe = r#"output.probes={"end": [0.03125, 0.53125]}"#;
    let exact = 2.0 + (PI / 32.0).cos() * (-0.1 * PI * PI).exp();
    ends_with(&[&tracer(0.002, "0"), WAVE, probe], "end_c_A", exact, 0.002);
}

/// The largest speed is within the tolerance of `exact`, relative to `scale`.
fn flows_as(overrides: &[&str], exact: f64, scale: f64) {
    let runs = seldom_and_often(&[overrides, &["time.tolerance=0.01"]].concat());
    let error = |run: &Run| (run.last("max_speed") - exact).abs() / scale;
    require(&runs, runs.each_ref().map(|run| at_most("error in speed", error(run), 0.01)));
}

#[test]
fn a_slow_shear_wave_decays_at_its_rate() {
    let overrides = [
        "boundaries=(x_min: Periodic, x_max: Periodic, y_min: Periodic, y_max: Periodic)",
        r#"initial.liquid.velocity=["1e-6*sin(2*pi*(y - 0.03125))", 0]"#,
        "time.end=2.5",
    ];
    flows_as(&overrides, 1e-6 * (-0.025 * TAU * TAU).exp(), 1e-6);
}

#[test]
fn a_slow_wall_starts_a_fluid_from_rest() {
    let overrides = [
        "boundaries=(x_min: Periodic, x_max: Periodic, y_max: Wall(velocity: [1e-6, 0]))",
        r#"output.probes={"far": [0.53125, 0.03125]}"#,
        "time.tolerance=0.01",
    ];
    // The other side slips. By then only the slowest mode is left.
    let exact = 1e-6 * (1.0 - 4.0 / PI * (PI / 64.0).cos() * (-0.125 * PI * PI).exp());
    ends_with(&overrides, "far_velocity_x", exact, 0.01);
}
