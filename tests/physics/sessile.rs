//! The drying water-glycerol drop of Zhao, Zhang & Ni, against finite elements.

use stilla::Simulation;

use crate::figure::{Figure, at_least, at_most, near, require};
use crate::run::{Extras, Run, case};
use crate::table::Table;

const INITIAL_VOLUME: f64 = 5e-11;
const SPEED: &str = "surface_speed_at_0.9_arc";

/// The liquid's temperature in the cut cell on the axis, which is within half a cell of the apex.
fn apex(simulation: &Simulation) -> Extras {
    let Some(temperatures) = simulation.field("T_liquid") else { return Vec::new() };
    let (fractions, centres) = (simulation.field("f").unwrap(), simulation.cell_centres());
    let liquid = (0..centres.len()).filter(|&cell| fractions[cell] > 0.0);
    let height = |cell: usize| centres[cell][0] - 1e-3 * centres[cell][1];
    vec![(
        "apex_temperature",
        temperatures[liquid.max_by(|&a, &b| height(a).total_cmp(&height(b))).unwrap()],
    )]
}

fn dry(name: &str, reference: &Table, level: u32) -> Run {
    let drop = case(name, &[&format!("mesh.max_level={level}")]);
    Run::watching(&drop, &reference.column("time"), apex).swelling()
}

fn shape(run: &Run, reference: &Table, angle_bound: f64) -> [Figure; 3] {
    let moved = run.error("contact_radius", |_| run.first("contact_radius"));
    [
        at_most("volume over V0", run.distance(reference, "liquid_volume") / INITIAL_VOLUME, 0.003),
        at_most("contact angle", run.distance(reference, "contact_angle"), angle_bound),
        at_most("motion of the line, in cells of level 8", moved / (2.4e-3 / 256.0), 0.04),
    ]
}

/// When the surface speed turns from positive to negative, against the reference's 33.2 s. The first
/// 10 s are left out, in which a coarse mesh has the wrong sign.
fn reversal(run: &Table, bound: f64) -> Figure {
    let (times, speeds) = (run.column("time"), run.column(SPEED));
    let row = (1..times.len()).find(|&row| times[row] > 10.0 && speeds[row] < 0.0).unwrap();
    let share = speeds[row] / (speeds[row] - speeds[row - 1]);
    let time = times[row] - share * (times[row] - times[row - 1]);
    at_most("reversal, off 33.2 s", (time - 33.2).abs(), bound)
}

#[test]
fn a_drop_dries_as_its_reference_at_26_cells() {
    let reference = Table::reference("sessile-isothermal");
    let run = dry("sessile-water-glycerol", &reference, 7);
    let directions = [
        at_least("speed towards the line at 10 s", run.at(10.0, SPEED), 0.0),
        at_most("speed towards the line at 50 s", run.at(50.0, SPEED), 0.0),
        reversal(&run, 3.0),
    ];
    require([&run], shape(&run, &reference, 0.8).into_iter().chain(directions));
}

#[test]
#[ignore = "a minute"]
fn a_drop_dries_and_circulates_as_its_reference() {
    let reference = Table::reference("sessile-isothermal");
    let run = dry("sessile-water-glycerol", &reference, 8);
    let speeds = [(10.0, 0.06), (50.0, 0.11)].map(|(time, bound)| {
        near(&format!("speed at {time} s"), run.at(time, SPEED), reference.at(time, SPEED), bound)
    });
    let turn = reversal(&run, 0.8);
    require([&run], shape(&run, &reference, 0.55).into_iter().chain(speeds).chain([turn]));
}

#[test]
#[ignore = "a minute"]
fn a_drop_of_constant_density_dries_as_its_reference() {
    let reference = Table::reference("sessile-constant-density");
    let run = dry("sessile-constant-density", &reference, 8);
    require([&run], shape(&run, &reference, 0.5));
}

#[test]
#[ignore = "two minutes"]
fn a_drop_that_cools_dries_as_its_reference() {
    let reference = Table::reference("sessile-thermal");
    let run = dry("sessile-thermal", &reference, 8);
    let apex = [(1.0, 0.16), (40.0, 0.06), (55.0, 0.04)].map(|(time, bound)| {
        let error = run.at(time, "apex_temperature") - reference.at(time, "apex_temperature");
        at_most(&format!("apex temperature at {time} s"), error.abs(), bound)
    });
    require([&run], shape(&run, &reference, 0.45).into_iter().chain(apex));
}

/// With heat, so that every varying property is used. The full case costs too much in 3D.
#[test]
#[ignore = "three minutes"]
fn a_quarter_drop_in_3d_dries_as_the_axisymmetric_one() {
    let coarse = ["mesh.max_level=7", "time.end=2"];
    let solid = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [2.4e-3, 2.4e-3, 2.4e-3])",
        "boundaries.y_min=Symmetry",
        "boundaries.z_min=Symmetry",
        "boundaries.z_max=Open",
        "far_field.centre=[0, 0, 0]",
        "initial.drops=[Sphere(centre: [1.20928e-4, 0, 0], radius: 2.41856e-4)]",
    ];
    let [flat, solid] = [&coarse[..], &[&coarse[..], &solid].concat()]
        .map(|overrides| Run::to_end(&case("sessile-thermal", overrides), 2).swelling());
    let cooling = |run: &Run| 298.15 - run.last("interface_temperature");
    let figures = [
        near(
            "evaporation",
            solid.last("transfer_rate_water"),
            flat.last("transfer_rate_water"),
            0.006,
        ),
        near("cooling", cooling(&solid), cooling(&flat), 0.006),
    ];
    require([&flat, &solid], figures);
}
