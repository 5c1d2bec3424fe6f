//! Scriven's bubble grows in a supersaturated liquid.

use stilla::Simulation;

use crate::figure::{at_most, largest, require};
use crate::fractions::{Mixture, in_range};
use crate::run::{Run, case, times};

const CO2: Mixture =
    Mixture { species: &["CO2"], liquid_density: 1000.0, gas_density: 1.8, without_carrier: "gas" };

/// The largest distance of the interface from the sphere of its volume, relative to the radius.
/// Each cut cell is taken to hold a straight facet that faces the origin.
fn out_of_round(simulation: &Simulation) -> f64 {
    let radius = simulation.value("radius").unwrap();
    let cells = simulation.cell_centres().into_iter().zip(simulation.cell_sizes());
    let cut = cells.zip(simulation.field("f").unwrap()).filter(|(_, f)| (1e-3..0.999).contains(f));
    largest(cut.map(|(([x, y, _], size), f)| {
        let distance = x.hypot(y);
        let (major, minor, smaller) = (x.max(y) / distance, x.min(y) / distance, f.min(1.0 - f));
        let offset = if smaller < 0.5 * minor / major {
            0.5 * (major + minor) - (2.0 * major * minor * smaller).sqrt()
        } else {
            major * (0.5 - smaller)
        };
        (distance + size * offset.copysign(0.5 - f)) / radius - 1.0
    }))
}

fn doubles_its_radius(overrides: &[&str], radius_bound: f64, shape_bound: f64) {
    let bubble = case("scriven-bubble", overrides);
    let run = Run::watching(&bubble, &times(bubble.end_time(), 20), |simulation| {
        [CO2.watch(simulation), vec![("out_of_round", out_of_round(simulation))]].concat()
    });
    let exact = |time: f64| 2.0 * (2e-7 * (time + 1.25e-4)).sqrt();
    let figures = [
        at_most("radius, over the final one", run.error("radius", exact) / 2e-5, radius_bound),
        at_most("out of round", run.peak("out_of_round"), shape_bound),
    ];
    require([&run], figures.into_iter().chain(in_range(&run)));
}

#[test]
fn it_grows_at_the_exact_rate_at_16_cells() {
    doubles_its_radius(&["mesh.max_level=7"], 0.006, 0.013);
}

#[test]
#[ignore = "16,000 capillary steps"]
fn it_grows_at_the_exact_rate() {
    doubles_its_radius(&[], 0.0022, 0.01);
}

#[test]
fn it_stays_round_in_stefan_flow_with_no_tension_to_hold_it() {
    doubles_its_radius(&["model.flow=Stefan"], 0.004, 0.01);
}
