//! How long a water drop lasts in air of several humidities: `cargo run --example drop_lifetime`.

use stilla::{Case, Error, Simulation};

/// Steps the drop to half its area, and extrapolates by the d² law.
fn lifetime(simulation: &mut Simulation) -> Result<f64, Error> {
    let area = |simulation: &Simulation| simulation.value("area").unwrap_or(0.0);
    let start = area(simulation);
    while area(simulation) > 0.5 * start {
        simulation.step(f64::INFINITY)?;
    }
    Ok(simulation.time() / (1.0 - area(simulation) / start))
}

/// Public, so that a test can run it.
pub fn main() -> Result<(), Error> {
    println!("humidity  lifetime (s)  coldest gas (K)");
    for humidity in [0.0, 0.4, 0.8] {
        let humid = format!("initial.gas.relative_humidity={humidity}");
        let case = Case::load("water-drop", &[&humid, "mesh.max_level=5"])?;
        let mut simulation = Simulation::new(&case)?;
        let lifetime = lifetime(&mut simulation)?;

        // A field has a value for each cell, and is zero where its phase is absent.
        let temperatures = simulation.field("T_gas").unwrap_or_default();
        let coldest =
            temperatures.into_iter().filter(|&value| value > 0.0).fold(f64::MAX, f64::min);
        println!("{humidity:8.1}  {lifetime:12.2}  {coldest:15.2}");
    }
    Ok(())
}
