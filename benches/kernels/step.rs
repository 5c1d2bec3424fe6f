//! A whole step of a built-in case, adaptation included.

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};
use stilla::{Case, Simulation};

use crate::group_over;

fn leaves(simulation: &Simulation) -> f64 {
    simulation.value("cells").unwrap()
}

pub fn bench(criterion: &mut Criterion, name: &str, source: &str) {
    let case = Case::load(source, &["mesh.max_level=9"]).unwrap();
    let mut simulation = Simulation::new(&case).unwrap();
    let first_leaves = leaves(&simulation);

    let mut group = group_over(criterion, name, first_leaves as usize);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    let mut timed_step = || {
        if simulation.time() >= case.end_time() {
            simulation = Simulation::new(&case).unwrap();
        }
        // The mesh changes as the bubble rises, but Criterion takes one count of leaves.
        let scale = first_leaves / leaves(&simulation);
        let start = Instant::now();
        simulation.step(case.end_time()).unwrap();
        start.elapsed().mul_f64(scale)
    };
    group.bench_function("step", |bencher| {
        bencher.iter_custom(|steps| (0..steps).map(|_| timed_step()).sum::<Duration>());
    });
}
