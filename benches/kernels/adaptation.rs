//! Rebuilding the tree after the bubble has moved by a cell, and moving one field to it.

use criterion::{BatchSize, Criterion};
use stilla_tree::{Plan, Tree};

use crate::group_over;
use crate::light_bubble::CENTRE;
use crate::sphere::{COARSEST, FINEST, bubble, is_near, smooth_field};

fn plan_for_moved_bubble<const D: usize>(tree: &Tree<D>) -> Plan {
    let mut centre = CENTRE;
    centre[0] += tree.extent().cell_size(FINEST);
    let mut plan = Plan::new(tree);
    for cell in (0..tree.groups().end << D).filter(|&cell| tree.level(cell) < FINEST) {
        if tree.level(cell) < COARSEST || is_near(centre, tree.centre(cell), tree.size(cell >> D)) {
            plan.split(cell);
        }
    }
    plan
}

pub fn bench<const D: usize>(criterion: &mut Criterion) {
    let (tree, _) = bubble::<D>();
    let (plan, field) = (plan_for_moved_bubble(&tree), smooth_field(&tree));
    let (adapted, transfer) = tree.adapted(plan.clone()).expect("the move changes the tree");

    let mut group = group_over(criterion, &format!("{D}d/adaptation"), tree.leaf_count());
    group.bench_function("adapted", |bencher| {
        bencher.iter_batched(|| plan.clone(), |plan| tree.adapted(plan), BatchSize::PerIteration);
    });
    group.bench_function("carry_whole", |bencher| {
        bencher.iter_batched_ref(
            || field.clone(),
            |field| transfer.carry_whole((&tree, &adapted), field),
            BatchSize::PerIteration,
        );
    });
}
