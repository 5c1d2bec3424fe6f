//! One step of the interface, and of a scalar that it carries, in a uniform oblique flow.

use criterion::{BatchSize, Criterion};
use stilla_solvers::operators::advection::{Advection, Cargo, courant_rate};
use stilla_solvers::phase::Phase;
use stilla_tree::{FaceField, Field, Reflection, Tree};

use crate::group_over;
use crate::sphere::{bubble, smooth_field};

fn uniform_flow<const D: usize>(tree: &Tree<D>) -> FaceField<D> {
    std::array::from_fn(|axis| {
        let (mut flux, speed) = (tree.zeros(), [1.0, -0.6, 0.3][axis]);
        for (cell, upper) in tree.leaves().flat_map(|cell| [(cell, false), (cell, true)]) {
            flux[tree.face(cell, axis, upper)] = speed * tree.face_area(cell, axis, upper);
        }
        flux
    })
}

pub fn bench<const D: usize>(criterion: &mut Criterion) {
    let (tree, fraction) = bubble::<D>();
    let (fluxes, values) = (uniform_flow(&tree), smooth_field(&tree));
    let move_liquid = |fraction: &mut Field| {
        Advection::of_liquid(
            &tree,
            &fluxes,
            0.5 / courant_rate(&tree, &fluxes),
            0,
            fraction,
            &Default::default(),
            |_, _, _| None,
        )
    };
    let advection = move_liquid(&mut fraction.clone());

    let mut group = group_over(criterion, &format!("{D}d/advection"), tree.leaf_count());
    // Each pass starts afresh, or the bubble would leave the finest cells.
    group.bench_function("move_liquid", |bencher| {
        bencher.iter_batched_ref(|| fraction.clone(), move_liquid, BatchSize::PerIteration);
    });
    group.bench_function("carry", |bencher| {
        bencher.iter_batched_ref(
            || values.clone(),
            |values| {
                let cargo = Cargo {
                    phase: Phase::Liquid,
                    values,
                    walls: &[[Reflection::EVEN; 2]; D],
                    bounds: [1.0, 3.0],
                    entering: &|_, _, _| None,
                };
                advection.carry(cargo)
            },
            BatchSize::PerIteration,
        );
    });
}
