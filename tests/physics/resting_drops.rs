//! `shape: Equilibrium` for bodies that rest as spheres or caps.

use std::f64::consts::PI;

use stilla::Simulation;

use crate::figure::{at_least, at_most, near, require};
use crate::run::{Run, case};
use crate::table::Table;

/// A pure liquid on a base of radius 1. Its vapour has a mass fraction of 1e-3, and D = 1.
const CAP: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [10.24, 10.24]),
    boundaries: (x_min: Wall(contact: Pinned), x_max: Open, y_max: Open),
    far_field: (centre: [0, 0], radius: 10.24, condition: Unbounded),
    mesh: (max_level: 9),
    model: (shape: Equilibrium),
    liquid: (density: 1000, viscosity: 1000),
    gas: (density: 1, viscosity: 1),
    surface_tension: 1e6,
    species: [(name: "A", diffusivity: (gas: 1), equilibrium: Henry(1e6))],
    initial: (drops: [Sphere(centre: [0, 0], radius: 1)], liquid: (mass_fractions: {"A": 1})),
    time: (end: 1000),
)"#;

const QUARTER: [&str; 5] = [
    "domain=(geometry: ThreeD, min: [0, 0, 0], max: [10.24, 10.24, 10.24])",
    "boundaries.y_min=Symmetry",
    "boundaries.z_min=Symmetry",
    "boundaries.z_max=Open",
    "far_field.centre=[0, 0, 0]",
];

fn cap_at(degrees: f64, rest_of_centre: &str) -> String {
    let (sine, cosine) = degrees.to_radians().sin_cos();
    format!(
        "initial.drops=[Sphere(centre: [{}, {rest_of_centre}], radius: {})]",
        -cosine / sine,
        1.0 / sine
    )
}

/// The factors are those of Popov's (2005) integral.
#[test]
fn pinned_caps_evaporate_at_popovs_rate() {
    for (degrees, factor) in [(30.0, 1.405535717), (90.0, 2.0), (120.0, 2.812840263)] {
        let run = Run::to_end(&case(CAP, &[&cap_at(degrees, "0")]), 1);
        let rate = near(
            &format!("rate at {degrees} degrees"),
            run.last("transfer_rate_A"),
            PI * 1e-3 * factor,
            0.009,
        );
        require(
            [&run],
            [rate, at_most("angle", (run.first("contact_angle") - degrees).abs(), 0.1)],
        );
    }
}

#[test]
fn a_pinned_cap_in_3d_evaporates_at_popovs_rate() {
    let cap = cap_at(120.0, "0, 0");
    let run = Run::to_end(&case(CAP, &[&QUARTER[..], &[&cap, "mesh.max_level=6"]].concat()), 1);
    require(
        [&run],
        [near("rate at 6 cells", run.last("transfer_rate_A"), PI * 1e-3 * 2.812840263, 0.02)],
    );
}

#[test]
fn a_pinned_line_stays_while_the_drop_dries() {
    for flow in ["NavierStokes", "Stefan"] {
        let overrides = [
            &cap_at(120.0, "0"),
            "mesh.max_level=7",
            "time.end=7.7e5",
            &format!("model.flow={flow}"),
        ];
        let run = Run::to_end(&case(CAP, &overrides), 20);
        let figures = [
            at_least(
                "share of the volume lost",
                1.0 - run.last("liquid_volume") / run.first("liquid_volume"),
                0.9,
            ),
            at_most(
                "motion of the line, in cells",
                run.error("contact_radius", |_| 1.0) / 0.08,
                0.016,
            ),
        ];
        require([&run], figures);
    }
}

/// A cap of one angle keeps its shape, so that V^(2/3) falls at a constant rate.
#[test]
fn a_cap_with_a_given_angle_takes_it_and_recedes() {
    let overrides =
        ["boundaries.x_min=Wall(contact: Angle(60))", "mesh.max_level=7", "time.end=2.5e5"];
    let run = Run::to_end(&case(CAP, &overrides), 10);
    let (factor, volume_over_cube): (f64, f64) = (1.618802154, 1.007666313);
    let fall = 2.0 / 3.0 * PI * 1e-6 * factor / volume_over_cube.cbrt();
    let volume = |time: f64| ((2.0 / 3.0 * PI).powf(2.0 / 3.0) - fall * time).powf(1.5);
    let figures = [
        at_most("angle", run.error("contact_angle", |_| 60.0), 0.03),
        at_most("volume", run.error("liquid_volume", volume) / volume(0.0), 0.003),
    ];
    require([&run], figures);
}

#[test]
fn a_free_drop_evaporates_in_long_steps() {
    let overrides = [
        "model.flow=NavierStokes",
        "model.shape=Equilibrium",
        "mesh.max_level=6",
        "liquid.viscosity=1e-3",
    ];
    let [resting, stefan] = [&overrides[..], &overrides[2..]]
        .map(|overrides| Run::to_end(&case("heptane-drop", overrides), 10));
    let figures = [
        at_most("radius", resting.distance(&stefan, "radius") / stefan.first("radius"), 0.0012),
        at_most("steps over those of Stefan flow", resting.last("step") / stefan.last("step"), 1.5),
    ];
    require([&resting], figures);
}

/// A tension of 1 + x² on a unit sphere drives the second harmonic, which is known exactly.
const STIRRED: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [2, 2]),
    boundaries: (x_min: Symmetry, y_min: Symmetry, x_max: Open),
    mesh: (max_level: 6, min_level: 5),
    model: (shape: Equilibrium, heat: true),
    liquid: (density: 1e-2, viscosity: 1, heat_capacity: 1, conductivity: 1),
    gas: (density: 1e-4, viscosity: 1e-3, heat_capacity: 1, conductivity: 1e-2),
    surface_tension: "100 + x^2",
    initial: (drops: [Sphere(centre: [0, 0], radius: 1)], temperature: 300),
    time: (end: 0.2),
    output: (probes: {"inside": [0.5, 0]}),
)"#;

#[test]
fn a_gradient_of_tension_drives_the_exact_circulation() {
    let solid = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [2, 2, 2])",
        "boundaries.z_min=Symmetry",
        "initial.drops=[Sphere(centre: [0, 0, 0], radius: 1)]",
        r#"output.probes={"inside": [0.5, 0, 0]}"#,
        "mesh=(max_level: 5, min_level: 4)",
    ];
    for (name, overrides, amplitude, bound) in [
        ("axisymmetric", &[][..], -0.4, 0.0015),
        ("planar", &["domain.geometry=Planar"], -0.25, 1.5e-5),
        ("3D", &solid, -0.4, 0.02),
    ] {
        let run = Run::to_end(&case(STIRRED, overrides), 1);
        let figures = [
            near(name, run.last("inside_velocity_x"), 0.375 * amplitude, bound),
            at_most("change of a uniform temperature", (run.last("inside_T") - 300.0).abs(), 1e-7),
        ];
        require([&run], figures);
    }
}

#[test]
fn the_smaller_of_two_drops_vanishes_and_the_other_goes_on() {
    let drops =
        "initial.drops=[Sphere(centre: [2, 0], radius: 1), Sphere(centre: [4, 0], radius: 0.4)]";
    let run = Run::to_end(
        &case(CAP, &[drops, "boundaries.x_min=Slip", "mesh.max_level=7", "time.end=2.5e5"]),
        5,
    );
    require([&run], [near("centroid", run.last("centroid_x"), 2.0, 1e-9)]);
}

#[test]
fn a_drop_that_grows_into_a_wall_stops_the_run_by_name() {
    let growing = [
        "boundaries.x_min=Wall()",
        "initial.drops=[Sphere(centre: [1.1, 0], radius: 1)]",
        r#"initial.gas.mass_fractions={"A": 0.1}"#,
        "mesh.max_level=6",
    ];
    let error = Simulation::new(&case(CAP, &growing)).unwrap().advance_to(1e5).unwrap_err();
    assert!(error.to_string().contains("has reached a side of the box"), "{error}");
}

/// A heated wall and a tension that falls with temperature, at a capillary number of about 0.01.
const SOFT: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [4, 4]),
    boundaries: (x_min: Wall(contact: Pinned, temperature: 300), x_max: Open, y_max: Open),
    mesh: (max_level: 6),
    model: (heat: true),
    liquid: (density: 1, viscosity: 1, heat_capacity: 1, conductivity: 1),
    gas: (density: 0.01, viscosity: 0.01, heat_capacity: 1, conductivity: 0.01),
    surface_tension: "20 - 3 * (T - 300)",
    species: [(name: "A", latent_heat: 20, diffusivity: (gas: 100), equilibrium: Henry(5000))],
    initial: (drops: [Sphere(centre: [0, 0], radius: 1)], temperature: 300, liquid: (mass_fractions: {"A": 1})),
    time: (end: 4),
)"#;

fn with_either_shape(overrides: &[&str]) -> [Run; 2] {
    ["Free", "Equilibrium"].map(|shape| {
        Run::to_end(&case(SOFT, &[overrides, &[&format!("model.shape={shape}")]].concat()), 4)
    })
}

#[test]
fn a_soft_drop_dries_alike_with_either_shape() {
    let [free, resting] = with_either_shape(&[]);
    let lost = free.first("liquid_volume") - free.last("liquid_volume");
    require(
        [&free, &resting],
        [at_most(
            "volume, over what is lost",
            resting.distance(&free, "liquid_volume") / lost,
            3e-4,
        )],
    );
}

/// Ten times more slowly, with the same cooling, so that tension drives most of the flow.
#[test]
fn a_soft_drop_circulates_alike_with_either_shape() {
    let slow = [
        "species.0.latent_heat=200",
        "species.0.equilibrium=Henry(5e4)",
        "mesh.max_level=7",
        "time.end=2",
    ];
    let ([free, resting], speed) = (with_either_shape(&slow), "surface_speed_at_0.9_arc");
    let figures = [0.5, 1.0, 1.5, 2.0].map(|time| {
        near(
            &format!("surface speed at {time}"),
            resting.at(time, speed),
            free.at(time, speed),
            0.05,
        )
    });
    require([&free, &resting], figures);
}

#[test]
fn a_shallow_cap_in_a_small_box_rests_although_its_sphere_would_not_fit() {
    let overrides = [
        &cap_at(10.0, "0"),
        "domain.max=[2, 2]",
        "far_field=None",
        "mesh.max_level=6",
        "time.end=100",
    ];
    let run = Run::to_end(&case(CAP, &overrides), 1);
    require([&run], [at_most("steps", run.last("step"), 150.0)]);
}

#[test]
fn a_drop_that_is_free_to_slide_moves_down_the_tension() {
    let overrides = [
        "domain.geometry=Planar",
        "boundaries=(x_min: Wall(), x_max: Open)",
        "initial.drops=[Sphere(centre: [0, 1], radius: 0.5)]",
        r#"surface_tension="10 - y""#,
        "mesh=(max_level: 4)",
        "time.end=0.5",
    ];
    let run = Run::to_end(&case(STIRRED, &overrides), 1);
    require([&run], [at_least("distance moved", (run.last("centroid_y") - 1.0).abs(), 0.017)]);
}

#[test]
fn a_line_with_hysteresis_sticks_and_then_slides() {
    let table = Table::reference("stick-slide");
    let drop = case("stick-slide", &["mesh.max_level=7"]);
    let run = Run::through(&drop, &table.column("time")[1..]);
    let error = |name: &str| run.distance(&table, name) / table.first(name);
    let figures = [
        at_most("volume", error("liquid_volume"), 0.01),
        at_most("contact radius", error("contact_radius"), 0.01),
        at_most("last angle's error", (run.last("contact_angle") - 40.0).abs(), 0.1),
    ];
    require([&run], figures);
}

#[test]
fn a_growing_drop_sticks_and_then_advances() {
    let growing = [
        "boundaries.x_min=Wall(contact: Hysteresis(receding: 30, advancing: 100))",
        r#"initial.gas.mass_fractions={"A": 2e-3}"#,
        "mesh.max_level=6",
    ];
    let run = Run::through(&case(CAP, &growing), &[5e4, 5e5]);
    let base = (run.last("liquid_volume") / 2.758255805).cbrt();
    let figures = [
        near("pinned line", run.at(5e4, "contact_radius"), 1.0, 0.003),
        at_least("pinned angle", run.at(5e4, "contact_angle"), 93.0),
        near("advancing line", run.last("contact_radius"), base, 0.005),
        near("advancing angle", run.last("contact_angle"), 100.0, 0.003),
    ];
    require([&run], figures);
}

/// The factors are Popov's, on the base's radius.
#[test]
fn caps_rest_at_2_and_at_175_degrees() {
    for (degrees, level, end, factor, bound) in
        [(2.0, 7, 300.0, 1.280410, 0.03), (175.0, 6, 3e4, 31.76479, 0.02)]
    {
        let (sine, cosine) = f64::to_radians(degrees).sin_cos();
        let radius = if degrees < 90.0 { sine.recip() } else { 1.0 };
        let overrides = [
            "domain.max=[5.12, 5.12]",
            "far_field.radius=5.12",
            &format!("boundaries.x_min=Wall(contact: {degrees})"),
            &format!("initial.drops=[Sphere(centre: [{}, 0], radius: {radius})]", -radius * cosine),
            &format!("mesh.max_level={level}"),
        ];
        let run = Run::through(&case(CAP, &overrides), &[end]);
        let base = radius * sine * (run.last("liquid_volume") / run.first("liquid_volume")).cbrt();
        let figures = [
            near("rate", run.last("transfer_rate_A"), PI * 1e-3 * base * factor, bound),
            at_most("angle's error", run.error("contact_angle", |_| degrees), 0.5),
        ];
        require([&run], figures);
    }
}
