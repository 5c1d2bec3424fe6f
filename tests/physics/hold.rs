//! The first stage, in which a body keeps its volume and composition.

use std::f64::consts::PI;

use stilla::{Case, Simulation};

use crate::figure::{Figure, near, require};
use crate::run::{Run, case};

/// The first row of a run follows the hold.
fn kept(case: &Case, run: &Run, column: &str) -> Figure {
    let before = Simulation::new(case).unwrap().value(column).unwrap();
    near(column, run.first(column), before, 1e-9)
}

/// The rate is that of diffusion from a fixed sphere, 4 π R D c (1 + R / sqrt(π D t)).
#[test]
fn a_held_bubble_grows_its_boundary_layer_and_nothing_else() {
    let bubble = case("co2-bubble-at-rest", &["mesh.max_level=8", "initial.hold=For(1)"]);
    let run = Run::through(&bubble, &[0.01]);
    let rate = 4.0 * PI * 5e-4 * 2e-8 * 0.827 * 1.8 * (1.0 + 5e-4 / (PI * 2e-8).sqrt());
    require(
        [&run],
        [
            kept(&bubble, &run, "gas_volume"),
            kept(&bubble, &run, "gas_mass_CO2"),
            near("rate at release", -run.first("transfer_rate_CO2"), rate, 0.0025),
        ],
    );
}

#[test]
fn a_hold_until_steady_ends_at_the_terminal_speed() {
    let steady = ["mesh.max_level=7", "initial.hold=UntilSteady(change: 0.02, at_most: 10)"];
    let bubble = case("rising-bubble", &steady);
    let run = Run::through(&bubble, &[0.5]);
    let speed = near("speed at release", run.first("velocity_x"), run.last("velocity_x"), 0.013);
    let rise =
        near("rise since", run.last("centroid_x") - run.first("centroid_x"), 0.5 * 2.77, 0.026);
    require([&run], [kept(&bubble, &run, "gas_mass_A"), speed, rise]);
}
