//! The hot kernels and a whole step, about a sphere 51 cells across. Throughput is in leaves.
//!
//! Run `cargo bench --bench kernels`. It takes one thread unless `RAYON_NUM_THREADS` is set.

mod adaptation;
mod advection;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../solvers/tests/operators/light_bubble.rs"]
mod light_bubble;
mod linear;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../solvers/tests/operators/meshes.rs"]
mod meshes;
mod sphere;
mod step;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput};

fn group_over<'a>(
    criterion: &'a mut Criterion,
    name: &str,
    leaves: usize,
) -> BenchmarkGroup<'a, WallTime> {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(leaves as u64));
    group
}

fn kernels<const D: usize>(criterion: &mut Criterion) {
    linear::bench::<D>(criterion);
    advection::bench::<D>(criterion);
    adaptation::bench::<D>(criterion);
}

fn main() {
    // Zero leaves the count to rayon, which reads the variable.
    let threads = usize::from(std::env::var_os("RAYON_NUM_THREADS").is_none());
    // Inside the pool, so that no kernel pays for a hand-over between threads.
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
        let mut criterion = Criterion::default().configure_from_args();
        kernels::<2>(&mut criterion);
        kernels::<3>(&mut criterion);
        step::bench(&mut criterion, "2d", "rising-bubble");
        step::bench(&mut criterion, "3d", "rising-bubble-3d");
        criterion.final_summary();
    });
}
