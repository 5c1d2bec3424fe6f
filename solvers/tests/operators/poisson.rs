use std::f64::consts::PI;

use stilla_solvers::base::linear::Poisson;
use stilla_tree::Reflection;

use crate::light_bubble::LightBubble;
use crate::meshes::{distance, face_mean, on_leaves, order, refined, unit_box};

/// The largest error for x = sin πx cos πy cos πz and the coefficient 1 + x, on three levels.
fn manufactured_error<const D: usize>(axisymmetric: bool, level: u32) -> f64 {
    let tree = refined(unit_box::<D>(axisymmetric), (level, level + 2), |at, size| {
        distance(at, [0.4, 0.1, 0.5]) < if size > 0.75 / f64::from(1 << level) { 0.35 } else { 0.2 }
    });
    let across = |at: [f64; D]| at[1..].iter().map(|x| (PI * x).cos()).product::<f64>();
    let exact = |at: [f64; D]| (PI * at[0]).sin() * across(at);
    let mut residual = on_leaves(&tree, |cell, at| {
        let hoop = -PI * (PI * at[0]).sin() * (PI * at[1]).sin() / at[1] * f64::from(axisymmetric);
        let laplacian = hoop - D as f64 * PI * PI * exact(at);
        -tree.volume(cell) * ((1.0 + at[0]) * laplacian + PI * (PI * at[0]).cos() * across(at))
    });
    let mut coefficient = on_leaves(&tree, |_, at| 1.0 + at[0]);
    tree.fill(&mut coefficient, &[[Reflection::EVEN; 2]; D]);
    tree.fill_ghosts(&mut coefficient, 0, [1.0, 2.0].map(Reflection::about));

    let on_faces = |axis, group| face_mean(&tree, &coefficient, axis, group);
    let mut poisson = Poisson::new(&tree, on_faces, |axis, _| axis == 0);
    let mut solution = tree.field();
    let iterations =
        poisson.solve(&tree, |first| 1e-9 * first, &mut solution, &mut residual).unwrap();
    assert!(iterations <= 15, "{iterations} iterations");
    tree.leaves().map(|cell| (solution[cell] - exact(tree.centre(cell))).abs()).fold(0.0, f64::max)
}

#[test]
fn poisson_is_second_order_on_adapted_trees() {
    for (name, errors) in [
        ("planar", [4, 5, 6].map(|level| manufactured_error::<2>(false, level))),
        ("axisymmetric", [4, 5, 6].map(|level| manufactured_error::<2>(true, level))),
        ("3D", [3, 4, 5].map(|level| manufactured_error::<3>(false, level))),
    ] {
        println!("{name}: {errors:?}, order {:.2}", order(&errors));
        assert!(order(&errors) >= 1.8);
    }
}

#[test]
fn a_density_ratio_of_a_thousand_takes_few_iterations() {
    let bubble = LightBubble::<3>::new(0.25, 9);
    let iterations = bubble.iterations();
    println!("{} leaves, {iterations} iterations", bubble.tree.leaf_count());
    assert!(iterations <= 15);
}
