//! How near the main kernels come to the memory's bandwidth, on a tree far larger than the caches.
//!
//! Run `cargo run --release --example bandwidth`. Bytes count each field that a pass reads or writes
//! once, so what is loaded again, or only to be overwritten, lowers the rate.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../solvers/tests/operators/light_bubble.rs"]
mod light_bubble;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../solvers/tests/operators/meshes.rs"]
mod meshes;

use std::time::Instant;

use light_bubble::LightBubble;
use stilla_solvers::base::linear::add_multiple;
use stilla_solvers::operators::advection::{Advection, Cargo};
use stilla_solvers::phase::Phase;
use stilla_tree::Reflection;

/// Gigabytes a second, at the best of several passes.
fn rate(bytes: usize, mut pass: impl FnMut()) -> f64 {
    let seconds = |_| {
        let start = Instant::now();
        pass();
        start.elapsed().as_secs_f64()
    };
    1e-9 * bytes as f64 / (0..7).map(seconds).fold(f64::MAX, f64::min)
}

fn measure() {
    let bubble = LightBubble::<3>::new(0.25, 10);
    let (tree, poisson, input) = (&bubble.tree, bubble.poisson(), &bubble.right_side);
    let (cells, mut output) = (tree.cells(), tree.field());
    let plain = rate(24 * cells, || add_multiple(tree, tree.groups(), &mut output, 0.5, input));
    let show = |kernel: &str, rate: f64| {
        println!("| {kernel} | {rate:.1} | {:.0}% |", 100.0 * rate / plain)
    };
    println!("| on {} leaves | GB/s | of the first |\n|---|---|---|", tree.leaf_count());
    show("Adding two fields", plain);

    // Three conductances, the unknown and its image.
    show(
        "Pressure operator",
        rate(40 * cells, || poisson.operator.apply(tree, input, &mut output)),
    );

    // On each level: narrowing, a first guess, the residual, prolongation, and the other sweeps.
    let on_level = |level: u32| {
        let sweeps = 2 + (tree.depth() - level).min(3) as usize;
        8 * tree.groups_on(level).len() * (12 + 12 + 24 + 8 + 32 * (2 * sweeps - 1))
    };
    let bytes = (2..=tree.depth()).map(on_level).sum();
    show("Multigrid cycle", rate(bytes, || drop(poisson.cycle(tree, input, 1.0))));

    // Along each axis: the parents, six fields for the edges, and twelve for the update.
    let (fluxes, mut fraction) = (std::array::from_fn(|_| tree.zeros()), vec![1.0; tree.slots()]);
    let advection = Advection::of_liquid(
        tree,
        &fluxes,
        1.0,
        0,
        &mut fraction,
        &Default::default(),
        |_, _, _| None,
    );
    let carry = || {
        advection.carry(Cargo {
            phase: Phase::Liquid,
            values: &mut output,
            walls: &[[Reflection::EVEN; 2]; 3],
            bounds: [f64::MIN, f64::MAX],
            entering: &|_, _, _| None,
        });
    };
    show("Advection of a field", rate(8 * (3 + 3 * 19) * cells, carry));
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(measure);
}
