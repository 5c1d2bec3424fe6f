//! Cases in a box 8 wide and 16 or 32 cells across. Each is staged for an event at about t = 1, and
//! all that the event does not need is left to chance.

use fastrand::Rng;

use super::events::Event;

const PLOTS: [Option<Event>; 5] =
    [Some(Event::Merge), Some(Event::Break), Some(Event::Vanish), Some(Event::Leave), None];
const GEOMETRIES: [&str; 5] = ["Planar", "Axisymmetric", "ThreeD", "Planar", "Axisymmetric"];

pub struct RandomCase {
    pub text: String,
    pub geometry: &'static str,
    pub flow: &'static str,
    pub plot: Option<Event>,
    /// The column with the body's volume.
    pub volume: String,
    pub cells_across: usize,
    pub is_periodic: [bool; 3],
}

struct Dice(Rng);

impl Dice {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.usize(..choices.len())]
    }

    fn one_in(&mut self, count: u8) -> bool {
        self.0.u8(..count) == 0
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        (1e3 * (low + (high - low) * self.0.f64())).round() / 1e3
    }

    /// Evenly spread in the logarithm.
    fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }
}

/// The choices on which the parts of a case must agree.
struct Stage {
    dice: Dice,
    plot: Option<Event>,
    geometry: &'static str,
    flow: &'static str,
    /// Whether mass transfer, and not the flow, is to bring the event about.
    by_transfer: bool,
    volume_change: bool,
    heat: bool,
    has_drops: bool,
    gas_density: f64,
    level: u32,
}

/// The first 15 seeds stage each event in each geometry.
pub fn random_case(seed: usize) -> RandomCase {
    let mut stage = Stage::new(seed);
    let (sides, model) = (stage.sides(), stage.model());
    let (fluids, [inside, outside]) = stage.fluids();
    let (shapes, (motion, gravity)) = (stage.shapes(&sides), stage.motion(&sides));
    let Stage { plot, geometry, flow, level, has_drops, .. } = stage;
    let (body, ambient, key) =
        if has_drops { ("liquid", "gas", "drops") } else { ("gas", "liquid", "bubbles") };
    let (min, max) = (stage.vector([0; 3]), stage.vector([8; 3]));
    let (min_level, temperature) =
        (stage.dice.pick(&[2, 2, level]), stage.dice.between(290.0, 320.0));
    let end = match plot {
        // The run ends with the body.
        Some(Event::Vanish) => 30.0,
        Some(Event::Leave) => 3.0,
        _ => 1.5,
    };
    let (boundaries, every) = (stage.boundaries(&sides), end / 15.0);
    let text = format!(
        r#"Case(
    version: 1,
    domain: (geometry: {geometry}, min: {min}, max: {max}),
    boundaries: ({boundaries}),
    mesh: (min_level: {min_level}, max_level: {level}),
    {model}
    gravity: {gravity},
    {fluids}
    initial: (
        {key}: [{shapes}],
        velocity: {motion},
        {body}: (temperature: 300, mass_fractions: {{"A": {inside}}}),
        {ambient}: (temperature: {temperature}, mass_fractions: {{"A": {outside:.3e}}}),
    ),
    time: (end: {end}),
    output: (series_every: {every}, fields_every: {every}),
)"#
    );
    let is_periodic =
        std::array::from_fn(|axis| sides.get(axis).is_some_and(|at| at[0] == "Periodic"));
    let (volume, cells_across) = (format!("{body}_volume"), 1 << level);
    RandomCase { text, geometry, flow, plot, volume, cells_across, is_periodic }
}

impl Stage {
    fn new(seed: usize) -> Self {
        let mut dice = Dice(Rng::with_seed(seed as u64));
        let plot = PLOTS[seed % PLOTS.len()];
        let geometry = GEOMETRIES[seed / PLOTS.len() % GEOMETRIES.len()];
        let flow = match plot {
            Some(Event::Leave) => "NavierStokes",
            Some(_) => dice.pick(&["NavierStokes", "NavierStokes", "Stefan"]),
            None => dice.pick(&["NavierStokes", "NavierStokes", "Stefan", "Still"]),
        };
        // The Stefan flow stands for strong tension, and rounds the coarse 3D dumbbell off unbroken.
        let must_flow = plot == Some(Event::Break) && geometry == "ThreeD";
        let flow = if must_flow { "NavierStokes" } else { flow };
        let by_transfer = match plot {
            Some(Event::Vanish) => true,
            Some(Event::Merge | Event::Break) => flow == "Stefan" || dice.one_in(3),
            _ => false,
        };
        let is_coarse = plot != Some(Event::Merge) && plot != Some(Event::Break) && dice.one_in(3);
        Self {
            plot,
            geometry,
            flow,
            by_transfer,
            volume_change: by_transfer || flow == "Stefan" || flow != "Still" && dice.one_in(2),
            heat: dice.one_in(2),
            has_drops: dice.one_in(2),
            gas_density: dice.pick(&[0.5, 0.1, 0.01, 0.001]),
            level: if geometry == "ThreeD" || is_coarse { 4 } else { 5 },
            dice,
        }
    }

    fn axes(&self) -> usize {
        if self.geometry == "ThreeD" { 3 } else { 2 }
    }

    fn is_revolved(&self) -> bool {
        self.geometry == "Axisymmetric"
    }

    fn flows(&self) -> bool {
        self.flow == "NavierStokes"
    }

    fn cell(&self) -> f64 {
        8.0 / f64::from(1 << self.level)
    }

    fn vector(&self, entries: [impl ToString; 3]) -> String {
        format!("[{}]", entries.map(|entry| entry.to_string())[..self.axes()].join(", "))
    }

    fn model(&mut self) -> String {
        let Self { flow, volume_change, heat, .. } = *self;
        let coupling = self.dice.pick(&["Implicit", "Implicit", "Sequential"]);
        let vapour = self.dice.pick(&["MoleFraction", "Concentration"]);
        let may_rest = self.plot == Some(Event::Vanish) || self.plot.is_none() && self.flows();
        let shape = if may_rest && self.dice.one_in(4) { "Equilibrium" } else { "Free" };
        format!(
            "model: (flow: {flow}, volume_change: {volume_change}, heat: {heat}, \
             coupling: {coupling}, vapour: {vapour}, shape: {shape}),"
        )
    }

    /// By axis, the lower and the upper.
    fn sides(&mut self) -> Vec<[String; 2]> {
        let inflow = format!("Inflow(velocity: {})", self.vector([2, 0, 0]));
        let angle = self.dice.between(30.0, 150.0);
        let wetted = if self.flows() { format!("Wall(contact: {angle})") } else { "Wall()".into() };
        let heated = self.dice.pick(&["Wall(temperature: 310)", "Wall(heat_flux: 0.01)"]);
        let kinds =
            ["Slip", "Symmetry", "Open", &wetted, if self.heat { heated } else { "Wall()" }];
        let is_leaving = self.plot == Some(Event::Leave);
        let opening = if is_leaving { 0 } else { self.dice.0.usize(..self.axes()) };
        let axes = self.axes();
        let pair = |axis| {
            let is_radial = self.is_revolved() && axis == 1;
            let lower = if is_radial { "Slip" } else { self.dice.pick(&kinds) };
            if axis == opening && (self.volume_change || is_leaving) {
                let may_enter = axis == 0 && self.flows() && !self.by_transfer;
                [if may_enter && self.dice.one_in(2) { &inflow } else { lower }, "Open"]
            } else if !is_radial && self.dice.one_in(4) {
                ["Periodic"; 2]
            } else {
                [lower, self.dice.pick(&["Slip", "Open", &wetted])]
            }
            .map(String::from)
        };
        (0..axes).map(pair).collect()
    }

    fn boundaries(&self, sides: &[[String; 2]]) -> String {
        let entry = |([lower, upper], axis): (&[String; 2], char)| {
            format!("{axis}_min: {lower}, {axis}_max: {upper}")
        };
        sides.iter().zip("xyz".chars()).map(entry).collect::<Vec<_>>().join(", ")
    }

    /// The fluids and the species, and its mass fraction in the body and about it.
    fn fluids(&mut self) -> (String, [f64; 2]) {
        let (gas_density, has_drops) = (self.gas_density, self.has_drops);
        let must_shrink = self.by_transfer && self.plot != Some(Event::Merge);
        let grows = !must_shrink && (self.by_transfer || self.dice.one_in(3));
        let inside = if must_shrink { 1.0 } else { self.dice.pick(&[0.3, 0.9, 1.0]) };
        // The ambient phase's fractions at the interface, and far from it.
        let high = self.dice.decades(-2.5, -0.1);
        let low =
            high * if grows { self.dice.between(0.1, 0.7) } else { self.dice.pick(&[0.0, 0.5]) };
        let (saturated, outside) = if grows { (low, high) } else { (high, low) };
        let outer = self.ambient_diffusivity(saturated, outside);
        let ratio = self.dice.decades(-0.5, 3.0);
        let diffusivities = if has_drops { [outer / ratio, outer] } else { [outer, outer * ratio] };

        let mut fluid = |density: f64, diffusivity: f64| {
            let viscosity = density * self.dice.between(0.01, 0.3);
            let conductivity = 2.0 * density * diffusivity * self.dice.decades(-0.3, 1.0);
            format!(
                "(density: {density}, viscosity: {viscosity:.3e}, heat_capacity: 2, \
                 conductivity: {conductivity:.3e}, carrier_molar_mass: 0.029)"
            )
        };
        let [in_liquid, in_gas] = diffusivities;
        let (liquid, gas) = (fluid(1.0, in_liquid), fluid(gas_density, in_gas));
        // That of an ideal gas at 300 K, so that both forms of vapour agree.
        let pressure = gas_density * 8.314 * 300.0 / 0.029;
        let volatility = if has_drops { saturated / inside } else { inside / saturated };
        let law = match self.dice.0.u8(..3) {
            0 if self.volume_change && has_drops => {
                let a = (volatility * pressure / 1e5).log10() + 5.0;
                format!("Raoult(Antoine(a: {a:.4}, b: 1500, c: 0))")
            }
            0 if self.volume_change => format!("HenryPressure({:.3e})", volatility * pressure),
            _ => format!("Henry({:.3e})", (volatility * gas_density).recip()),
        };
        let (tension, latent_heat) =
            (self.dice.pick(&[0.0, 0.05, 0.5]), self.dice.between(0.0, 20.0));
        let text = format!(
            r#"pressure: {pressure:.4e},
    liquid: {liquid},
    gas: {gas},
    surface_tension: {tension},
    species: [(
        name: "A", molar_mass: 0.029, latent_heat: {latent_heat}, equilibrium: {law},
        diffusivity: (liquid: {in_liquid:.3e}, gas: {in_gas:.3e}),
    )],"#
        );
        (text, [inside, outside])
    }

    /// One at which the interface moves about as fast as the plot needs.
    fn ambient_diffusivity(&mut self, saturated: f64, outside: f64) -> f64 {
        if !self.volume_change {
            return self.dice.decades(-2.0, 1.0);
        }
        let speed = if self.by_transfer { 0.4 } else { self.dice.decades(-2.0, -0.7) };
        let density_ratio =
            if self.has_drops { self.gas_density } else { self.gas_density.recip() };
        let jakob = density_ratio * ((1.0 - outside) / (1.0 - saturated)).ln().abs();
        // The layer is as deep as the body is large, or at a high Jakob number about one cell.
        let steady = if self.geometry == "Planar" { 0.5 } else { 1.0 };
        speed / jakob / (steady + jakob / (jakob + 3.0) / self.cell())
    }

    fn shapes(&mut self, sides: &[[String; 2]]) -> String {
        let (cell, is_revolved) = (self.cell(), self.is_revolved());
        let [y, z] = [(); 2].map(|()| self.dice.between(3.5, 4.5));
        let y = if is_revolved { 0.0 } else { y };
        let at = |stage: &Self, x: f64, y: f64| {
            stage.vector([format!("{x:.3}"), y.to_string(), z.to_string()])
        };
        let sphere = |stage: &mut Self, x: f64, y: f64, radius: f64| {
            format!("Sphere(centre: {}, radius: {radius})", at(stage, x, y))
        };
        let radius = self.dice.between(1.0, 1.4);
        let shapes = match self.plot {
            Some(Event::Merge) => {
                let (other, gap) =
                    (self.dice.between(1.0, 1.4), cell * self.dice.between(1.1, 1.5));
                vec![
                    sphere(self, 4.0 - gap / 2.0 - radius, y, radius),
                    sphere(self, 4.0 + gap / 2.0 + other, y, other),
                ]
            }
            Some(Event::Break) => {
                let neck = format!("{:.3}", cell * self.dice.between(0.9, 1.3));
                let radii = self.vector(["2", &neck, &neck]);
                let bar = format!("Ellipsoid(centre: {}, radii: {radii})", at(self, 4.0, y));
                vec![sphere(self, 2.1, y, radius + 0.2), bar, sphere(self, 5.9, y, radius + 0.2)]
            }
            Some(Event::Vanish) => {
                let may_rest_on_side = !["Open", "Periodic"].contains(&&sides[0][0][..]);
                let x = self.dice.pick(&[if may_rest_on_side { 0.0 } else { 4.0 }, 4.0]);
                vec![sphere(self, x, y, radius.max(2.5 * cell))]
            }
            Some(Event::Leave) => vec![sphere(self, 6.0, y, radius)],
            // They may overlap each other and the sides, and off the axis they are rings.
            None => (0..self.dice.0.usize(1..=3))
                .map(|index| {
                    let [x, y] = [(); 2].map(|()| self.dice.between(0.5, 7.5));
                    let radius = self.dice.between(0.5, 2.0);
                    sphere(self, x, if is_revolved && index < 2 { 0.0 } else { y }, radius)
                })
                .collect(),
        };
        shapes.join(", ")
    }

    /// The initial velocity, and gravity.
    fn motion(&mut self, sides: &[[String; 2]]) -> (String, String) {
        let is_revolved = self.is_revolved();
        let mut any = |largest: f64| {
            [0, 1, 2].map(|axis| {
                if is_revolved && axis == 1 { 0.0 } else { self.dice.between(-largest, largest) }
            })
        };
        let (drift, mut gravity) = (any(2.0), any(if self.plot.is_some() { 0.1 } else { 2.0 }));
        let off_axis = match self.geometry {
            "Planar" => "(y - 4)^2",
            "Axisymmetric" => "y^2",
            _ => "((y - 4)^2 + (z - 4)^2)",
        };
        let jets = |speed: f64| format!("\"{speed} * tanh(2 * (x - 4)) * exp(-{off_axis} / 3)\"");
        let along = match self.plot {
            _ if !self.flows() || self.by_transfer => "0".into(),
            Some(Event::Merge) => jets(-self.dice.between(1.0, 2.0)),
            Some(Event::Break) => jets(self.dice.between(1.5, 2.5)),
            Some(_) if sides[0][0].starts_with("Inflow") => "2".into(),
            Some(_) => {
                let weight = 3.0 / (1.0 - self.gas_density);
                gravity[0] = if self.has_drops { weight } else { -weight };
                "0".into()
            }
            None => return (self.vector(drift), self.vector(gravity)),
        };
        (self.vector([&along, "0", "0"]), self.vector(gravity))
    }
}
