//! Seeded random cases on coarse meshes. Each must keep its balances, or stop with a named cause.

use std::ops::Range;

use fastrand::Rng;

use crate::Desk;

/// A run that needs more is cut short there, so that none can hang.
const MOST_STEPS: u32 = 80;

struct Dice(Rng);

impl Dice {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        (1e3 * (low + (high - low) * self.0.f64())).round() / 1e3
    }

    /// Evenly spread in the logarithm.
    fn decades(&mut self, low: f64, high: f64) -> String {
        format!("{:.2e}", 10f64.powf(self.between(low, high)))
    }
}

/// The box is 8 wide. Bodies may overlap each other and the sides.
fn random_case(seed: u64) -> String {
    let dice = &mut Dice(Rng::with_seed(seed));
    let geometry = dice.pick(&["Planar", "Planar", "Axisymmetric", "Axisymmetric", "ThreeD"]);
    let (axes, is_revolved) =
        (if geometry == "ThreeD" { 3 } else { 2 }, geometry == "Axisymmetric");
    let flow = dice.pick(&["NavierStokes", "NavierStokes", "NavierStokes", "Stefan", "Still"]);
    let (flows, heat) = (flow == "NavierStokes", dice.0.bool());
    let volume_change = flow == "Stefan" || (flows && dice.0.bool());
    let (body, ambient, shapes) =
        dice.pick(&[("gas", "liquid", "bubbles"), ("liquid", "gas", "drops")]);
    let level = if axes == 3 { 4 } else { dice.pick(&[4, 5, 5]) };
    let mut vector = |low: f64, high: f64, radial: Option<f64>| {
        let along =
            |axis| radial.filter(|_| is_revolved && axis == 1).unwrap_or(dice.between(low, high));
        format!("{:?}", (0..axes).map(along).collect::<Vec<_>>())
    };
    let (min, max) = (vector(0.0, 0.0, None), vector(8.0, 8.0, None));
    let centres = [Some(0.0), Some(0.0), None].map(|radial| vector(0.5, 7.5, radial));
    let (gravity, velocity) = (vector(-2.0, 2.0, Some(0.0)), vector(-3.0, 3.0, Some(0.0)));
    let motion = if flows { format!("velocity: {velocity}, ") } else { String::new() };
    let count = dice.0.usize(1..=3);
    let sphere = |centre| format!("Sphere(centre: {centre}, radius: {})", dice.between(0.5, 2.0));
    let spheres = centres[..count].iter().map(sphere).collect::<Vec<_>>().join(", ");
    let sides = random_sides(dice, (axes, is_revolved), volume_change, (flows, heat));

    let gas_density = dice.pick(&[0.5, 0.1, 0.01, 0.001]);
    let density = |phase| if phase == "gas" { gas_density } else { 1.0 };
    let mut fluid = |phase| {
        let (density, viscosity) = (density(phase), density(phase) * dice.between(0.01, 0.5));
        let conductivity = density * dice.between(0.05, 2.0);
        format!(
            "(density: {density}, viscosity: {viscosity}, heat_capacity: 2, conductivity: {conductivity})"
        )
    };
    let (liquid, gas) = (fluid("liquid"), fluid("gas"));
    // At the interface the ambient phase holds this share of the body's mass fraction.
    let share = dice.between(0.05, 0.8);
    let henry = if body == "gas" { share } else { share.recip() } / gas_density;
    let (inside, outside) = (dice.pick(&[0.3, 0.9, 1.0]), dice.pick(&[0.0, 0.0, 0.5]));
    let (in_liquid, in_gas) = (dice.decades(-1.5, 0.3), dice.decades(-1.0, 1.0));
    let (tension, latent_heat) = (dice.pick(&[0.0, 0.05, 1.0]), dice.between(0.0, 20.0));
    let coupling = dice.pick(&["Implicit", "Implicit", "Sequential"]);
    let temperature = dice.between(280.0, 320.0);
    format!(
        r#"Case(
    version: 1,
    domain: (geometry: {geometry}, min: {min}, max: {max}),
    boundaries: ({sides}),
    mesh: (min_level: 2, max_level: {level}),
    model: (flow: {flow}, volume_change: {volume_change}, heat: {heat}, coupling: {coupling}),
    gravity: {gravity},
    liquid: {liquid},
    gas: {gas},
    surface_tension: {tension},
    species: [(
        name: "A", latent_heat: {latent_heat}, equilibrium: Henry({henry}),
        diffusivity: (liquid: {in_liquid}, gas: {in_gas}),
    )],
    initial: (
        {shapes}: [{spheres}],
        {body}: ({motion}temperature: 300, mass_fractions: {{"A": {inside}}}),
        {ambient}: (temperature: {temperature}, mass_fractions: {{"A": {outside}}}),
    ),
    time: (end: 6, stop: Above("step", {MOST_STEPS})),
    output: (series_every: 0.5),
)"#
    )
}

fn random_sides(
    dice: &mut Dice,
    (axes, is_revolved): (usize, bool),
    needs_opening: bool,
    (flows, heat): (bool, bool),
) -> String {
    let wetted = if flows { "Wall(contact: 60)" } else { "Wall()" };
    let heated = if heat { "Wall(temperature: 310)" } else { "Wall()" };
    let mut sides = Vec::new();
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate().take(axes) {
        let is_radial = is_revolved && axis == 1;
        let mut pair = [dice.pick(&["Slip", "Symmetry", "Open", wetted, heated]), "Open"];
        if axis == 0 && needs_opening {
            let inflow =
                if axes == 3 { "Inflow(velocity: [1, 0, 0])" } else { "Inflow(velocity: [1, 0])" };
            pair[0] = if flows && dice.0.u8(..4) == 0 { inflow } else { pair[0] };
        } else if !is_radial && dice.0.u8(..4) == 0 {
            pair = ["Periodic"; 2];
        } else {
            pair[1] = dice.pick(&["Slip", "Open", "Wall()"]);
        }
        sides.extend((!is_radial).then(|| format!("{name}_min: {}", pair[0])));
        sides.push(format!("{name}_max: {}", pair[1]));
    }
    sides.join(", ")
}

/// How a case ended, or what was wrong with that.
fn outcome(case: &str) -> Result<String, String> {
    let desk = Desk::new();
    desk.write("tiny.ron", case);
    let status = desk.start(&[]).0.wait().unwrap();
    if !matches!(status.code(), Some(0 | 1)) || !desk.path("out/report.html").exists() {
        return Err(format!("{status}, or no report"));
    }
    let (summary, series) = (desk.summary(), desk.read("out/series.csv"));
    for name in series.lines().next().unwrap_or_default().split(',') {
        let bound = match name {
            "balance_mass" => 1e-6,
            _ if name.starts_with("balance_") => 1e-9,
            // The rest are undefined once the body has gone.
            "max_speed" | "radius" | "area" | "liquid_mass_A" | "gas_mass_A" => f64::MAX,
            _ => continue,
        };
        let is_sound = |value: &f64| value.abs() <= bound;
        if let Some(value) = desk.series(name).into_iter().find(|value| !is_sound(value)) {
            return Err(format!("{name} is {value:e}"));
        }
    }
    match summary["message"].as_str() {
        Some(message) if message.contains("internal error") || message.contains("diverged") => {
            Err(message.to_owned())
        }
        Some(message) => Ok(message.to_owned()),
        None => Ok(summary["ended_by"].as_str().unwrap().to_owned()),
    }
}

fn run_random_cases(seeds: Range<u64>) {
    let mut faults = String::new();
    for seed in seeds {
        let case = random_case(seed);
        let outcome = outcome(&case);
        println!("seed {seed}: {outcome:?}\n{case}");
        faults.extend(outcome.err().map(|fault| format!("seed {seed}: {fault}\n{case}\n")));
    }
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn random_cases_finish_or_name_their_cause() {
    run_random_cases(0..8);
}

#[test]
#[ignore = "the full form"]
fn two_hundred_random_cases_finish_or_name_their_cause() {
    run_random_cases(0..200);
}
