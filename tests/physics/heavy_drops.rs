//! Resting drops that sag or hang, and whose circulation is steady.

use stilla::Simulation;

use crate::figure::{at_least, at_most, largest, near, require};
use crate::run::{Run, case, times};
use crate::table::Table;

/// How far a run's angle is from the Young-Laplace one of its volume, at most.
fn angle_error(run: &Run, column: &str) -> f64 {
    let table = Table::reference("sagging-drop");
    let (volumes, angles) = (table.column("liquid_volume"), table.column(column));
    let rows = run.column("liquid_volume").into_iter().zip(run.column("contact_angle"));
    largest(rows.map(|(volume, angle)| {
        let above = volumes.partition_point(|&own| own < volume);
        let share = (volumes[above] - volume) / (volumes[above] - volumes[above - 1]);
        angle - angles[above] - share * (angles[above - 1] - angles[above])
    }))
}

#[test]
fn a_drying_drop_sags_or_hangs_in_its_young_laplace_shape() {
    for (column, gravity) in [("sagging", "gravity=[-9.81, 0]"), ("hanging", "gravity=[9.81, 0]")] {
        let run = Run::to_end(&case("sagging-drop", &[gravity, "mesh.max_level=7"]), 20);
        let figures = [
            at_most(&format!("{column} angle"), angle_error(&run, column), 0.1),
            at_most("volume left", run.last("liquid_volume") / run.first("liquid_volume"), 0.2),
            at_most("motion of the line, in cells", run.drift("contact_radius") * 16.0, 0.02),
        ];
        require([&run], figures);
    }
}

#[test]
fn a_drop_sags_alike_in_3d() {
    let coarse = ["mesh.max_level=6", "time.end=100"];
    let solid = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [16e-3, 16e-3, 16e-3])",
        "boundaries=(z_min: Wall(contact: Pinned), x_min: Symmetry, y_min: Symmetry, \
         x_max: Open, y_max: Open, z_max: Open)",
        "far_field.centre=[0, 0, 0]",
        "gravity=[0, 0, -9.81]",
        "initial.drops=[Sphere(centre: [0, 0, -1.5e-4], radius: 2.005617e-3)]",
    ];
    let [flat, solid] = [&coarse[..], &[&coarse[..], &solid].concat()]
        .map(|overrides| Run::to_end(&case("sagging-drop", overrides), 1));
    let rate = "transfer_rate_water";
    let figures = [
        at_most("angle", angle_error(&solid, "sagging"), 0.1),
        near("height of the centroid", solid.last("centroid_z"), flat.last("centroid_x"), 0.01),
        near("evaporation", solid.last(rate), flat.last(rate), 0.02),
    ];
    require([&solid], figures);
}

/// Far from its edges a puddle is 2 sin(θ/2) capillary lengths deep.
#[test]
fn a_planar_puddle_takes_its_depth() {
    let puddle = [
        "domain.geometry=Planar",
        "far_field=None",
        "boundaries=(x_min: Wall(contact: 150), y_min: Symmetry, x_max: Open, y_max: Open)",
        "initial.drops=[Sphere(centre: [0, 0], radius: 3e-3)]",
        "gravity=[-150, 0]",
    ];
    let depth = |simulation: &Simulation| {
        let cells = simulation.cell_centres().into_iter().zip(simulation.cell_sizes());
        let cells = cells.zip(simulation.field("f").unwrap());
        let middle = cells.filter(|(([_, y, _], size), _)| y < size);
        vec![("depth", middle.map(|((_, size), f)| f * size).sum())]
    };
    let run = Run::watching(&case("sagging-drop", &puddle), &[1.0], depth);
    let capillary_length = (0.07273096f64 / (996.8416 * 150.0)).sqrt();
    let exact = 2.0 * capillary_length * 75f64.to_radians().sin();
    require([&run], [near("depth", run.last("depth"), exact, 0.002)]);
}

#[test]
fn a_hanging_drop_that_would_fall_says_so() {
    let heavy = case("sagging-drop", &["gravity=[100, 0]", "mesh.max_level=6"]);
    let error = Simulation::new(&heavy).unwrap_err().to_string();
    assert!(error.contains("would fall"), "{error}");

    // At an angle near zero, a ceiling holds at most 18.96 cubes of the capillary length.
    let growing = [
        "gravity=[150, 0]",
        "boundaries.x_min.contact=Hysteresis(receding: 2, advancing: 175)",
        "initial.drops=[Sphere(centre: [-3e-3, 0], radius: 3.7e-3)]",
        r#"initial.gas=(mass_fractions: {"water": 0.03})"#,
        "mesh.max_level=6",
    ];
    let mut simulation = Simulation::new(&case("sagging-drop", &growing)).unwrap();
    let error = simulation.advance_to(1e5).unwrap_err().to_string();
    assert!(error.contains("would fall"), "{error}");
    let cube = (0.07273096f64 / (996.8416 * 150.0)).powf(1.5);
    require([], [near("volume", simulation.value("liquid_volume").unwrap(), 18.96 * cube, 0.01)]);
}

#[test]
fn a_drop_whose_vapour_makes_the_gas_convect_says_so() {
    for (gas, warns) in [(r#"gas=(carrier: "air")"#, true), ("gas.density=1.2", false)] {
        let drop = case("sagging-drop", &[gas, "mesh.max_level=6"]);
        let mut simulation = Simulation::new(&drop).unwrap();
        simulation.advance_to(1.0).unwrap();
        assert_eq!(simulation.warnings().iter().any(|text| text.contains("Grashof")), warns);
    }
}

#[test]
fn a_steady_circulation_lets_the_steps_grow() {
    let run = |limit: &str| {
        let drop = case("drying-water", &["mesh.max_level=7", limit]);
        Run::through(&drop, &times(4.0, 2)).swelling()
    };
    let (long, short) = (run("time.max_step=10"), run("time.max_step=0.012"));
    let (rate, speed) = ("transfer_rate_water", "surface_speed_at_0.9_arc");
    let figures = [
        near("rate", long.last(rate), short.last(rate), 0.002),
        near("surface speed", long.last(speed), short.last(speed), 0.05),
        at_least("last step over the short one", long.last("dt") / short.last("dt"), 10.0),
    ];
    require([&long, &short], figures);
}
