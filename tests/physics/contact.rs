//! Contact lines: caps that relax to a given angle, lines that are pinned, and hysteresis.
//!
//! Lengths are in finest cells, and the wall is at x = 0.

use std::f64::consts::PI;

use stilla::Simulation;

use crate::figure::{Figure, at_least, at_most, largest, near, require};
use crate::run::{DONE, Extras, Run, case, times};

/// Of the final cap.
const RADIUS: f64 = 16.0;

const CAP: &str = "Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [32, 32]),
    boundaries: (x_min: Wall(contact: Pinned)),
    mesh: (max_level: 5),
    liquid: (density: 1, viscosity: 0.5),
    gas: (density: 1, viscosity: 0.5),
    surface_tension: 1,
    initial: (drops: [Sphere(centre: [8, 0], radius: 16)]),
    time: (end: 1),
)";

#[derive(Clone, Copy, PartialEq, Debug)]
enum Geometry {
    Planar,
    Axisymmetric,
    ThreeD,
}
use Geometry::{Axisymmetric, Planar, ThreeD};

impl Geometry {
    /// Of a cap of radius 1.
    fn volume(self, degrees: f64) -> f64 {
        let (sine, cosine) = degrees.to_radians().sin_cos();
        if self == Planar {
            degrees.to_radians() - sine * cosine
        } else {
            PI / 3.0 * (2.0 - 3.0 * cosine + cosine.powi(3))
        }
    }

    fn dimensions(self) -> f64 {
        if self == Planar { 2.0 } else { 3.0 }
    }

    /// Overrides for a half or a quarter of a cap on `wall`, in a box of this height and width.
    fn cap(self, wall: &str, [height, width]: [u32; 2], radius: f64, degrees: f64) -> Vec<String> {
        let (mirrors, z, depth) = match self {
            Planar => ("y_min: Symmetry", "", String::new()),
            Axisymmetric => ("", "", String::new()),
            ThreeD => ("y_min: Symmetry, z_min: Symmetry", ", 0", format!(", {width}")),
        };
        let centre = -radius * degrees.to_radians().cos();
        vec![
            format!("domain=(geometry: {self:?}, min: [0, 0{z}], max: [{height}, {width}{depth}])"),
            format!("mesh.max_level={}", height.min(width).ilog2()),
            format!("boundaries=(x_min: Wall(contact: {wall}), {mirrors})"),
            format!("initial.drops=[Sphere(centre: [{centre}, 0{z}], radius: {radius})]"),
        ]
    }
}

fn run(overrides: &[String], times: &[f64], watch: impl Fn(&Simulation) -> Extras + Sync) -> Run {
    let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
    Run::watching(&case(CAP, &overrides), times, watch)
}

/// At rest the pressure is the curvature times the fraction, if that curvature is the same all over.
fn laplace_law(simulation: &Simulation) -> Extras {
    let [f, pressure] = ["f", "pressure"].map(|name| simulation.field(name).unwrap());
    let at = |extreme: fn(f64, f64) -> f64| {
        let wanted = f.iter().copied().fold(0.5, extreme);
        f.iter().position(|&own| own == wanted).map_or((0.0, 0.0), |cell| (wanted, pressure[cell]))
    };
    let ((empty, outside), (full, inside)) = (at(f64::min), at(f64::max));
    let curvature = (inside - outside) / (full - empty);
    let misfits = f.iter().zip(&pressure).map(|(f, own)| (own - outside) / curvature - f);
    vec![("curvature", curvature), ("distortion", largest(misfits))]
}

/// A hemisphere relaxes. In 3D the speed falls as slowly as that about a free sphere.
fn relaxes(geometry: Geometry, degrees: f64) {
    let (sides, end) = match degrees as u32 {
        ..45 => ([16, 16], 800.0),
        45..90 => ([16, 32], 1000.0),
        90..140 => ([32, 32], 1200.0),
        _ => ([64, 32], 3600.0),
    };
    let size = |volume: f64, degrees: f64| {
        (volume / geometry.volume(degrees)).powf(geometry.dimensions().recip())
    };
    let start = RADIUS * size(geometry.volume(degrees), 90.0);
    let overrides = geometry.cap(&format!("Angle({degrees})"), sides, start, 90.0);
    let run = run(&overrides, &[end], laplace_law);
    let radius = size(run.first("liquid_volume"), degrees);
    let by_pressure = (geometry.dimensions() - 1.0) / run.last("curvature");
    let wetted = radius * degrees.to_radians().sin();
    println!("{geometry:?}, {degrees} degrees");
    let (radius_bound, wetted_bound) = match geometry {
        Planar => (0.004, 0.0026),
        Axisymmetric => (0.01, 0.006),
        ThreeD => (0.0065, 0.003),
    };
    let figures = [
        near("radius of curvature", by_pressure, radius, radius_bound),
        near("contact radius", run.last("contact_radius"), wetted, wetted_bound),
        at_most("angle's error", (run.last("contact_angle") - degrees).abs(), 0.28),
        at_most("distortion", run.last("distortion"), 0.001),
        at_most("μ u/σ", 0.5 * run.last("max_speed"), if geometry == ThreeD { 1e-4 } else { 1e-5 }),
        at_most("volume's drift", run.drift("liquid_volume"), 1e-10),
    ];
    require([&run], figures);
}

const ANGLES: [f64; 5] = [20.0, 30.0, 60.0, 120.0, 160.0];

#[test]
fn planar_caps_relax_to_their_angles() {
    ANGLES.into_iter().for_each(|degrees| relaxes(Planar, degrees));
}

#[test]
fn axisymmetric_caps_relax_to_their_angles() {
    ANGLES.into_iter().for_each(|degrees| relaxes(Axisymmetric, degrees));
}

#[test]
fn a_cap_relaxes_to_30_degrees_in_3d() {
    relaxes(ThreeD, 30.0);
}

#[test]
#[ignore = "7,000 steps in 3D"]
fn caps_relax_to_the_other_angles_in_3d() {
    [20.0, 60.0, 120.0, 160.0].into_iter().for_each(|degrees| relaxes(ThreeD, degrees));
}

#[test]
fn bodies_across_periodic_sides_of_an_upper_wall_spread_as_half_a_drop_does() {
    let half = run(&Planar.cap("Angle(40)", [16, 16], 6.0, 90.0), &[20.0], |_| Vec::new());
    let [drop, bubble] = [("drops", 40), ("bubbles", 140)].map(|(bodies, degrees)| {
        let hanging = [
            "domain=(geometry: Planar, min: [0, 0], max: [32, 16])",
            "mesh.max_level=4",
            &format!(
                "boundaries=(x_min: Periodic, x_max: Periodic, y_max: Wall(contact: {degrees}))"
            ),
            &format!("initial=({bodies}: [Sphere(centre: [2, 16], radius: 6)])"),
        ];
        Run::through(&case(CAP, &hanging), &[20.0])
    });
    let same = |run: &Run, name, bound| near(name, run.last(name), half.last(name), bound);
    let figures = [
        same(&drop, "contact_radius", 0.0035),
        same(&drop, "contact_angle", 0.004),
        same(&drop, "surface_speed_at_0.9_arc", 0.005),
        same(&bubble, "contact_radius", 0.0035),
        near("angle", 180.0 - bubble.last("contact_angle"), half.last("contact_angle"), 0.004),
    ];
    require([&half, &drop, &bubble], figures);
}

/// A cylinder, whose surface lies on the cells' faces, becomes a bridge with no circular outline.
/// At rest the force along it, 2π (r sin φ - κ r²/2), is the same through its neck and its ends.
#[test]
fn a_bridge_between_two_walls_pulls_equally_at_its_neck_and_ends() {
    let cylinder = [
        "boundaries=(x_min: Wall(contact: 50), x_max: Wall(contact: 50))",
        "initial.drops=[Layer(axis: Y, to: 18)]",
    ];
    let watch = |simulation: &Simulation| {
        let cells = simulation.cell_centres().into_iter().zip(simulation.cell_sizes());
        let middle = cells.zip(simulation.field("f").unwrap());
        let middle = middle.filter(|(([x, ..], size), _)| x - 0.5 * size == 16.0);
        let neck = middle.map(|((_, size), f)| f * size).sum();
        [laplace_law(simulation), vec![("neck", neck)]].concat()
    };
    let run = Run::watching(&case(CAP, &cylinder), &[1500.0], watch);
    let force = |radius: f64, degrees: f64| {
        radius * degrees.to_radians().sin() - 0.5 * run.last("curvature") * radius * radius
    };
    let end = run.last("contact_radius") / 2f64.sqrt();
    let figures = [
        near("force", force(end, 50.0), force(run.last("neck"), 90.0), 0.003),
        at_most("μ u/σ", 0.5 * run.last("max_speed"), 1e-9),
    ];
    require([&run], figures);
}

/// Overrides that make the liquid evaporate.
fn volatile(diffusivity: f64) -> Vec<String> {
    let volatile = [
        "boundaries.x_max=Open",
        "boundaries.y_max=Open",
        "pressure=1e5",
        "gas=(density: 0.1, viscosity: 0.05, carrier_molar_mass: 0.03)",
        r#"species=[(name: "A", equilibrium: Raoult(Antoine(a: 0.3, b: 300, c: 0)))]"#,
        "species.0.molar_mass=0.03",
        &format!("species.0.diffusivity=(gas: {diffusivity})"),
        r#"initial.liquid=(temperature: 300, mass_fractions: {"A": 1})"#,
        "initial.gas=(temperature: 300)",
    ];
    volatile.map(String::from).into()
}

/// A cap of 120 degrees loses 90% of its volume. Its surface recedes at about 0.002 σ/μ times the
/// vapour's diffusivity, and the line lags in proportion.
fn dries_on_its_line(geometry: Geometry, radius: f64, diffusivity: f64) {
    let mut overrides = geometry.cap("Pinned", [32, 32], radius, 120.0);
    overrides.extend(volatile(diffusivity));
    let last = 0.1 * geometry.volume(120.0) * radius.powf(geometry.dimensions());
    let is_dry = |simulation: &Simulation| {
        vec![(DONE, f64::from(simulation.value("liquid_volume").unwrap() < last))]
    };
    let run = run(&overrides, &times(2e4, 2000), is_dry);
    let line = radius * 120f64.to_radians().sin();
    println!("{geometry:?}, to {:.1} degrees", run.last("contact_angle"));
    let figures = [
        at_most("volume left", run.last("liquid_volume") / run.first("liquid_volume"), 0.1),
        at_most("the line's motion", run.error("contact_radius", |_| line), 0.1),
    ];
    require([&run], figures);
}

#[test]
fn a_pinned_line_stays_while_a_drop_dries() {
    dries_on_its_line(Axisymmetric, RADIUS, 1.5);
}

#[test]
#[ignore = "eight runs"]
fn a_pinned_line_stays_wherever_it_lies_in_its_cell() {
    for radius in [15.3, 15.6, 16.2, 16.7] {
        dries_on_its_line(Axisymmetric, radius, 1.5);
        // A planar cap ends at a smaller angle, where the wedge is harder to refill.
        dries_on_its_line(Planar, radius, 0.75);
    }
}

#[test]
#[ignore = "thousands of exchanges in 3D"]
fn a_pinned_line_stays_in_3d() {
    dries_on_its_line(ThreeD, 12.0, 1.5);
}

/// To first order a half disc is displaced by B φ cos(φ)/2, with B = Δρ g R³/σ and φ taken from the
/// apex. Its centroid then sinks by B/4.
#[test]
fn a_pinned_drop_sags_on_an_upright_wall_without_sliding() {
    let upright = [
        "domain=(geometry: Planar, min: [0, -32], max: [32, 32])",
        "gas=(density: 0.1, viscosity: 0.05)",
        "gravity=[0, -0.002]",
        "initial.drops=[Sphere(centre: [0, 0], radius: 12.5)]",
    ];
    let footprint = |simulation: &Simulation| {
        let cells = simulation.cell_centres().into_iter().zip(simulation.field("f").unwrap());
        let ends = cells.filter(|&([x, ..], f)| x < 1.0 && f > 0.01 && f < 0.99);
        vec![("farthest end", largest(ends.map(|([_, y, _], _)| y.abs() - 12.5)))]
    };
    let run = Run::watching(&case(CAP, &upright), &[800.0, 1000.0], footprint);
    let sag = |time| -run.at(time, "centroid_y");
    let figures = [
        near("sag", sag(1000.0), 0.25 * 0.9 * 0.002 * 12.5f64.powi(3), 0.03),
        near("sag", sag(1000.0), sag(800.0), 0.01),
        at_most("ends' distance from their first cells", run.last("farthest end"), 1.0),
        at_most("change in contact radius", run.error("contact_radius", |_| 12.5), 0.014),
    ];
    require([&run], figures);
}

#[test]
fn the_columns_read_an_exact_cap() {
    let mut figures: Vec<Figure> = Vec::new();
    for (geometry, degrees) in [(Planar, 25.0), (Axisymmetric, 140.0), (ThreeD, 70.0)] {
        let run = run(&geometry.cap("Pinned", [32, 32], RADIUS, degrees), &[], |_| Vec::new());
        let line = RADIUS * degrees.to_radians().sin();
        figures.push(at_most("angle's error", (run.first("contact_angle") - degrees).abs(), 0.3));
        figures.push(at_most("line's error", (run.first("contact_radius") - line).abs(), 0.02));
    }
    let afloat = case(
        CAP,
        &["boundaries.x_min=Wall()", "initial.drops.0=Sphere(centre: [16, 0], radius: 8)"],
    );
    let afloat = Run::through(&afloat, &[]);
    assert!(afloat.first("contact_angle").is_nan() && afloat.first("contact_radius") == 0.0);
    require([], figures);
}

/// The flow (-x, y) is free of divergence, and passes through no wall.
#[test]
fn the_surface_speed_is_taken_at_its_place_on_half_and_whole_drops() {
    let polar = 0.9 * 120f64.to_radians();
    let exact = RADIUS * polar.sin() * (0.5 + 2.0 * polar.cos());
    let figures = [("0", "Symmetry"), ("-32", "Open")].map(|(low, side)| {
        let strained = [
            &format!("domain=(geometry: Planar, min: [0, {low}], max: [32, 32])"),
            &format!("boundaries.y_min={side}"),
            "boundaries.x_max=Open",
            "boundaries.y_max=Open",
            r#"initial.liquid=(velocity: ["-x", "y"])"#,
            r#"initial.gas=(velocity: ["-x", "y"])"#,
        ];
        let speed = Run::through(&case(CAP, &strained), &[]).first("surface_speed_at_0.9_arc");
        // The speed changes by 1.8 over a cell of the arc.
        at_most("speed's error", (speed - exact).abs(), 0.037)
    });
    require([], figures);
}

/// A hemisphere moves only as far as the nearer of the two angles.
#[test]
fn a_line_with_hysteresis_stops_at_the_nearer_angle() {
    for (receding, advancing, degrees) in [(60, 120, 90.0), (30, 60, 60.0), (120, 150, 120.0)] {
        let wall = format!("Hysteresis(receding: {receding}, advancing: {advancing})");
        let run = run(&Axisymmetric.cap(&wall, [32, 32], 12.3, 90.0), &[800.0], |_| Vec::new());
        let radius = (run.first("liquid_volume") / Axisymmetric.volume(degrees)).cbrt();
        let figures = [
            near("line", run.last("contact_radius"), radius * degrees.to_radians().sin(), 0.006),
            at_most("angle's error", (run.last("contact_angle") - degrees).abs(), 0.4),
        ];
        require([&run], figures);
    }
}

#[test]
fn a_drying_drop_sticks_and_then_recedes() {
    let mut overrides =
        Axisymmetric.cap("Hysteresis(receding: 70, advancing: 130)", [32, 32], RADIUS, 110.0);
    overrides.extend(volatile(1.5));
    let has_receded = |simulation: &Simulation| {
        vec![(DONE, f64::from(simulation.value("contact_radius").unwrap() < 12.0))]
    };
    let run = run(&overrides, &times(2e4, 1000), has_receded);
    let rows = run.column("contact_angle").into_iter().zip(run.column("contact_radius"));
    let (line, rows) = (run.first("contact_radius"), Vec::from_iter(rows));
    let pinned = rows.iter().filter(|row| row.0 > 73.0).map(|row| row.1 - line);
    let receding = rows.iter().filter(|row| row.1 < line - 0.5).map(|row| row.0 - 70.0);
    let figures = [
        at_most("the pinned line's motion", largest(pinned), 0.1),
        at_most("the receding angle's error", largest(receding), 2.0),
        at_most("last radius", run.last("contact_radius"), 12.0),
    ];
    require([&run], figures);
}

/// A planar drop's two lines hold a weight of up to σ (cos θ_receding - cos θ_advancing).
#[test]
fn hysteresis_holds_a_drop_on_an_upright_wall_up_to_its_weight() {
    let most = 2.0 * 70f64.to_radians().cos() / (0.9 * 0.5 * PI * 64.0);
    let [held, sliding] = [0.85, 1.15].map(|share| {
        let upright = [
            "domain=(geometry: Planar, min: [0, -48], max: [16, 16])",
            "mesh.max_level=4",
            "boundaries=(x_min: Wall(contact: Hysteresis(receding: 70, advancing: 110)))",
            "gas=(density: 0.1, viscosity: 0.05)",
            &format!("gravity=[0, {}]", -share * most),
            "initial.drops=[Sphere(centre: [0, 0], radius: 8)]",
        ];
        Run::through(&case(CAP, &upright), &[600.0, 900.0])
    });
    let slid = |run: &Run| run.at(600.0, "centroid_y") - run.last("centroid_y");
    let figures = [
        at_most("a light drop's way", slid(&held).abs(), 0.01),
        at_least("a heavy drop's way", slid(&sliding), 1.0),
    ];
    require([&held, &sliding], figures);
}

#[test]
fn a_moving_wall_carries_a_stuck_drop_along() {
    let carried = [
        "domain=(geometry: Planar, min: [0, -16], max: [16, 16])",
        "mesh.max_level=4",
        "boundaries=(x_min: Wall(velocity: [0, 0.02], contact: Hysteresis(receding: 60, advancing: 120)), \
         y_min: Periodic, y_max: Periodic)",
        "initial=(drops: [Sphere(centre: [0, -4], radius: 8)], \
         liquid: (velocity: [0, 0.02]), gas: (velocity: [0, 0.02]))",
    ];
    let run = Run::through(&case(CAP, &carried), &[300.0]);
    let figures = [
        near("way", run.last("centroid_y") - run.first("centroid_y"), 6.0, 0.01),
        near("contact radius", run.last("contact_radius"), 8.0, 0.01),
    ];
    require([&run], figures);
}
