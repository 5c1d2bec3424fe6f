//! Surface tension: a damped wave, and drops at rest.

use std::f64::consts::{PI, TAU};

use stilla::Simulation;

use crate::figure::{at_most, near, require};
use crate::run::{Extras, Run, case, times};

/// Half a wavelength, between equal fluids.
const WAVE: &str = "Case(
    version: 1,
    domain: (geometry: Planar, min: [0, -1], max: [0.5, 1]),
    mesh: (max_level: 3),
    liquid: (density: 1, viscosity: 0.0182571749236),
    gas: (density: 1, viscosity: 0.0182571749236),
    surface_tension: 1,
    initial: (drops: [Layer(axis: Y, to: 0, wave: (amplitude: 0.01, wavelength: 1))]),
    time: (end: 2.2426211256),
)";

/// The amplitude of `WAVE` over its initial value, by Prosperetti, Phys. Fluids 24 (1981).
///
/// With ε = ν k² and z² = s + ε, its Laplace transform for equal fluids is
/// z (z + √ε) / (z⁴ + √ε z³ - ε z² - ε √ε z + ω²). This inverts its series in 1/z term by term.
fn prosperetti(time: f64) -> f64 {
    let damping = 0.0182571749236 * TAU * TAU;
    let (root, frequency_squared) = (damping.sqrt(), 0.5 * TAU.powi(3));
    let mut coefficients = [1.0, 0.0, damping, 0.0];
    // t^(n/2) / Γ(n/2 + 1), for this n and the next.
    let mut powers = [1.0, 2.0 * (time / PI).sqrt()];
    let mut sum = 0.0;
    for n in 0..200 {
        let [a, b, c, d] = coefficients;
        sum += a * powers[0];
        coefficients = [b, c, d, -root * d + damping * (c + root * b) - frequency_squared * a];
        powers = [powers[1], powers[0] * time / (0.5 * f64::from(n) + 1.0)];
    }
    sum * (-damping * time).exp()
}

/// The fundamental of the liquid's height, over its initial value.
fn amplitude(simulation: &Simulation) -> Extras {
    let cells = simulation.cell_centres().into_iter().zip(simulation.cell_sizes());
    let moment = cells.zip(simulation.field("f").unwrap()).map(|(([x, y, _], size), f)| {
        // A column holds the wave's mean over its width.
        let smoothing = (PI * size).sin() / (PI * size);
        (f - f64::from(y < 0.0)) * size * size * (TAU * x).cos() / smoothing
    });
    vec![("amplitude", 4.0 * moment.sum::<f64>() / 0.01)]
}

#[test]
fn a_capillary_wave_follows_prosperetti() {
    let (mut runs, mut figures) = (Vec::new(), Vec::new());
    // The errors of Basilisk on the same test are 0.024, 0.0064 and 0.0023.
    for (level, bound) in [(3, 0.017), (4, 0.007), (5, 0.00345)] {
        let wave = case(WAVE, &[&format!("mesh.max_level={level}")]);
        let run = Run::watching(&wave, &times(wave.end_time(), 50), amplitude);
        let rows = run.column("time").into_iter().zip(run.column("amplitude")).skip(1);
        let squares: f64 = rows.map(|(time, value)| (value - prosperetti(time)).powi(2)).sum();
        let what = format!("rms error at {} cells per wavelength", 2 << level);
        figures.push(at_most(&what, (squares / 50.0).sqrt(), bound));
        runs.push(run);
    }
    require(&runs, figures);
}

/// A quarter of a drop in an equal fluid, 26 cells per diameter.
const DROP: &str = "Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    boundaries: (x_min: Symmetry, y_min: Symmetry),
    mesh: (max_level: 5),
    liquid: (density: 1, viscosity: 0.1),
    gas: (density: 1, viscosity: 0.1),
    surface_tension: 1,
    initial: (drops: [Sphere(centre: [0, 0], radius: 0.4)]),
    time: (end: 1),
)";

fn comes_to_rest_in_a_viscous_time(laplace_number: f64) {
    let diameter: f64 = 0.8;
    let viscosity = (diameter / laplace_number).sqrt();
    let [liquid, gas] = ["liquid", "gas"].map(|phase| format!("{phase}.viscosity={viscosity}"));
    let run = Run::through(&case(DROP, &[&liquid, &gas]), &[diameter * diameter / viscosity]);
    require([&run], [at_most("u sqrt(ρ d/σ)", run.last("max_speed") * diameter.sqrt(), 1e-9)]);
}

#[test]
fn a_drop_comes_to_rest_at_laplace_120() {
    comes_to_rest_in_a_viscous_time(120.0);
}

#[test]
fn a_drop_comes_to_rest_at_laplace_1200() {
    comes_to_rest_in_a_viscous_time(1200.0);
}

#[test]
fn a_drop_comes_to_rest_at_laplace_12000() {
    comes_to_rest_in_a_viscous_time(12_000.0);
}

#[test]
fn a_very_viscous_drop_rests_at_the_viscous_capillary_limit() {
    // The gas's density and viscosity, over the liquid's.
    for (density, viscosity) in [(1.0, 1.0), (1e-3, 0.02), (1e3, 50.0), (1.0, 0.02), (10.0, 0.02)] {
        let overrides = [
            "domain.geometry=Axisymmetric",
            "boundaries=(x_min: Symmetry)",
            "liquid=(density: 1, viscosity: 3)",
            &format!("gas=(density: {density}, viscosity: {})", 3.0 * viscosity),
        ];
        let both: f64 = 3.0 * (1.0 + viscosity);
        let run = Run::through(&case(DROP, &overrides), &[8.0 * both]);
        require([&run], [at_most("capillary number", run.last("max_speed") * both, 1e-4)]);
    }
}

#[test]
fn a_flat_viscous_pool_does_not_ripple_from_cell_to_cell() {
    let domains = [
        ("(geometry: Planar, min: [0, 0], max: [1, 1])", "0"),
        ("(geometry: ThreeD, min: [0, 0, 0], max: [1, 1, 1])", "0, 0"),
    ];
    for (domain, rest) in domains {
        for viscosity in [0.15, 0.4, 2.0] {
            let overrides: [&str; 7] = [
                &format!("domain={domain}"),
                "boundaries=()",
                "mesh.max_level=4",
                &format!("liquid.viscosity={viscosity}"),
                &format!("gas=(density: 0.001, viscosity: {})", viscosity / 50.0),
                "initial.drops=[Layer(axis: Y, to: 0.5)]",
                &format!(
                    r#"initial.velocity=["1e-6 * sin(500 * x * {} + y)", {rest}]"#,
                    if rest == "0" { "x" } else { "z" }
                ),
            ];
            let run = Run::through(&case(DROP, &overrides), &[0.5 + 5.0 * viscosity]);
            require([&run], [at_most("speed", run.last("max_speed"), 1.2e-7)]);
        }
    }
}

#[test]
fn several_drops_each_hold_their_own_laplace_pressure() {
    let drops = [
        "domain=(geometry: Axisymmetric, min: [0, 0], max: [2, 1])",
        "boundaries=()",
        "mesh.max_level=6",
        "initial.drops=[Sphere(centre: [0.5, 0], radius: 0.3), Sphere(centre: [1.4, 0], radius: 0.2)]",
        r#"output.probes={"large": [0.5, 0.05], "small": [1.4, 0.05], "gas": [1, 0.8]}"#,
    ];
    let run = Run::through(&case(DROP, &drops), &[0.1]);
    let jump = |probe| run.last(probe) - run.last("gas_pressure");
    let volume = 4.0 / 3.0 * PI * (0.3f64.powi(3) + 0.2f64.powi(3));
    require(
        [&run],
        [
            near("large drop's pressure", jump("large_pressure"), 2.0 / 0.3, 0.0016),
            near("small drop's pressure", jump("small_pressure"), 2.0 / 0.2, 0.003),
            near("volume", run.last("liquid_volume"), volume, 0.002),
        ],
    );
}
