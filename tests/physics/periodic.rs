//! The mean pressure gradient along periodic axes.

use crate::figure::{at_most, near, require};
use crate::run::{Run, case};

const ARRAY: &str = "Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    boundaries: (x_min: Periodic, x_max: Periodic, y_min: Periodic, y_max: Periodic),
    mesh: (max_level: 5),
    gravity: [0, -1],
    liquid: (density: 1, viscosity: 0.05),
    gas: (density: 0.01, viscosity: 0.001),
    surface_tension: 0.2,
    initial: (bubbles: [Sphere(centre: [0.5, 0.5], radius: 0.2)]),
    time: (end: 20),
)";

/// The bubble crosses the periodic sides three times.
#[test]
fn an_array_of_bubbles_rises_steadily() {
    let run = Run::to_end(&case(ARRAY, &[]), 4);
    let (early, late) = (run.at(5.0, "velocity_y"), run.last("velocity_y"));
    require([&run], [near("speed at the end", late, early, 0.012)]);
}

/// In the second case the liquid is the body, so the bubble is seen through a probe.
#[test]
fn naming_the_other_phase_as_the_body_changes_nothing() {
    let walls = "boundaries=(x_min: Wall(), x_max: Wall(), y_min: Periodic, y_max: Periodic)";
    let open = "boundaries=(x_min: Open, y_min: Inflow(velocity: [0, 0.1]), y_max: Open)";
    for sides in ["boundaries.x_min=Periodic", walls, open] {
        let runs = [
            "bubbles: [Formula(\"hypot(x - 0.5, y - 0.4) < 0.2\")]",
            "drops: [Formula(\"hypot(x - 0.5, y - 0.4) > 0.2\")]",
        ]
        .map(|shape| {
            let (shape, probe) =
                (format!("initial=({shape})"), r#"output.probes={"a": [0.5, 0.5]}"#);
            Run::to_end(&case(ARRAY, &[sides, &shape, probe, "mesh.min_level=5", "time.end=1"]), 2)
        });
        let [one, other] = runs.each_ref().map(|run| run.last("a_velocity_y"));
        require(&runs, [near("speed", one, other, 1e-4)]);
    }
}

/// The exact speeds are G h² / 8μ between plates and G R² / 4μ in a pipe.
#[test]
fn a_pressure_gradient_drives_poiseuille_flow() {
    let channel = [
        "boundaries=(x_min: Periodic, x_max: Periodic, y_min: Wall(), y_max: Wall())",
        "gravity=None",
        "initial=()",
        "liquid.viscosity=1",
        "pressure_gradient=[-8, 0]",
        "time.end=3",
    ];
    let pipe = [&channel[..], &["domain.geometry=Axisymmetric", "boundaries.y_min=None"]].concat();
    let runs = [&channel[..], &pipe].map(|changes| Run::to_end(&case(ARRAY, changes), 1));
    let speeds = runs.each_ref().map(|run| run.last("max_speed"));
    require(&runs, [near("plates", speeds[0], 1.0, 0.004), near("pipe", speeds[1], 2.0, 0.004)]);
}

#[test]
fn without_a_gradient_all_falls_freely() {
    let run = Run::to_end(&case(ARRAY, &["pressure_gradient=[0, 0]", "time.end=0.5"]), 1);
    require([&run], [near("speed", run.last("velocity_y"), -0.5, 0.005)]);
}

/// Nusselt's film has the mean speed Δρ g sin θ h² / 3μ, whichever phase is named, and though it
/// fills most of the channel.
#[test]
fn a_film_runs_down_an_inclined_wall() {
    for shape in ["drops: [Layer(axis: Y, to: 0.625)]", "bubbles: [Layer(axis: Y, from: 0.625)]"] {
        let film = [
            "boundaries=(x_min: Periodic, x_max: Periodic, y_min: Wall())",
            "gravity=[1, -2]",
            "liquid.viscosity=1",
            &format!("initial=({shape})"),
            r#"output.probes={"middle": [0.5, 0.3125]}"#,
            "time.end=3",
        ];
        let run = Run::to_end(&case(ARRAY, &film), 1);
        let exact = 0.99 * 0.375 * 0.625 * 0.625;
        require(
            [&run],
            [
                near("speed at half the depth", run.last("middle_velocity_x"), exact, 0.01),
                at_most("speed across", run.last("middle_velocity_y").abs(), 1e-8),
            ],
        );
    }
}

/// Hasimoto (1959) and Sangani (1987): at the gas fraction c the bubbles move through the mixture at
/// (1 - 1.1734 c^(1/3)) Δρ g R² / 3μ. With no net momentum that is 0.01174 in the box.
#[test]
#[ignore = "slow"]
fn a_cubic_lattice_of_bubbles_rises_at_its_speed() {
    let lattice = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [1, 1, 1])",
        "boundaries.z_min=Periodic",
        "boundaries.z_max=Periodic",
        "gravity=[-1, 0, 0]",
        "liquid.viscosity=1",
        "gas=(density: 0.001, viscosity: 0.001)",
        "surface_tension=2",
        "initial.bubbles.0=Sphere(centre: [0.5, 0.5, 0.5], radius: 0.25)",
        "time.end=1",
    ];
    let run = Run::to_end(&case(ARRAY, &lattice), 20);
    require([&run], [near("speed", run.last("velocity_x"), 0.01174, 0.03)]);
}
