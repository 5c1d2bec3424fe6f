//! Row D of tools/benchmark.py: one Poisson solve on 1.1 million leaves, on one thread.

#[path = "../solvers/tests/operators/light_bubble.rs"]
mod light_bubble;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../solvers/tests/operators/meshes.rs"]
mod meshes;

use std::time::Instant;

use light_bubble::LightBubble;

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        let bubble = LightBubble::<3>::new(0.25, 9);
        let start = Instant::now();
        let iterations = bubble.iterations();
        let seconds = start.elapsed().as_secs_f64();
        println!(
            "iterations={iterations} leaves={} seconds={seconds:.4}",
            bubble.tree.leaf_count()
        );
    });
}
