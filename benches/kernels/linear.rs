//! One sweep of the elliptic operator, and one multigrid cycle.

use std::hint::black_box;

use criterion::Criterion;

use crate::group_over;
use crate::light_bubble::LightBubble;
use crate::sphere::{FINEST, RADIUS};

pub fn bench<const D: usize>(criterion: &mut Criterion) {
    let bubble = LightBubble::<D>::new(RADIUS, FINEST);
    let (tree, input, poisson) = (&bubble.tree, &bubble.right_side, bubble.poisson());
    let mut output = tree.field();

    let mut group = group_over(criterion, &format!("{D}d/linear"), tree.leaf_count());
    group.bench_function("sweep", |bencher| {
        bencher.iter(|| poisson.operator.apply(tree, black_box(input), black_box(&mut output)));
    });
    group.bench_function("cycle", |bencher| {
        bencher.iter(|| poisson.cycle(tree, black_box(input), 1.0));
    });
}
