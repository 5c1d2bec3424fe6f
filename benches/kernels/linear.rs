//! One sweep of the elliptic operator, and one multigrid cycle.

use std::hint::black_box;

use criterion::Criterion;
use stilla_solvers::linear::CycleSpace;

use crate::group_over;
use crate::light_bubble::LightBubble;
use crate::sphere::{FINEST, RADIUS};

pub fn bench<const D: usize>(criterion: &mut Criterion) {
    let bubble = LightBubble::<D>::new(RADIUS, FINEST);
    let (tree, input) = (&bubble.tree, &bubble.right_side);
    let operator = bubble.poisson().operator;
    let (mut output, mut space) = (tree.field(), CycleSpace::default());
    space.reset(tree.slots());

    let mut group = group_over(criterion, &format!("{D}d/linear"), tree.leaf_count());
    group.bench_function("sweep", |bencher| {
        bencher.iter(|| operator.apply(tree, black_box(input), black_box(&mut output)));
    });
    group.bench_function("cycle", |bencher| {
        bencher.iter(|| operator.cycle(tree, &mut space, black_box(input), black_box(&mut output)));
    });
}
