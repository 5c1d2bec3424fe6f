//! Trees and measures that the tests and the benchmarks share.

use stilla_tree::{Extent, Field, Lanes, Plan, Tree};

pub fn unit_box<const D: usize>(axisymmetric: bool) -> Extent<D> {
    Extent { origin: [0.0; D], root_size: 1.0, roots: [1; D], periodic: [false; D], axisymmetric }
}

/// From a uniform tree on `coarsest`, splits each cell for which `wanted(centre, size)`.
pub fn refined<const D: usize>(
    extent: Extent<D>,
    (coarsest, finest): (u32, u32),
    wanted: impl Fn([f64; D], f64) -> bool,
) -> Tree<D> {
    let mut tree = Tree::uniform(extent, coarsest);
    loop {
        let mut plan = Plan::new(&tree);
        for cell in (0..tree.groups().end << D).filter(|&cell| tree.level(cell) < finest) {
            if !tree.is_leaf(cell) || wanted(tree.centre(cell), tree.size(cell >> D)) {
                plan.split(cell);
            }
        }
        match tree.adapted(plan) {
            Some((finer, _)) => tree = finer,
            None => return tree,
        }
    }
}

pub fn distance<const D: usize>(point: [f64; D], centre: [f64; 3]) -> f64 {
    point.iter().zip(centre).map(|(x, c)| (x - c).powi(2)).sum::<f64>().sqrt()
}

/// The order of errors on meshes that each halve the last one's cells, fitted by least squares.
pub fn order(errors: &[f64]) -> f64 {
    let middle = (errors.len() - 1) as f64 / 2.0;
    let places = (0..errors.len()).map(|index| index as f64 - middle);
    let slope: f64 = places.clone().zip(errors).map(|(place, error)| place * error.log2()).sum();
    -slope / places.map(|place| place * place).sum::<f64>()
}

pub fn on_leaves<const D: usize>(tree: &Tree<D>, value: impl Fn(usize, [f64; D]) -> f64) -> Field {
    let mut field = tree.field();
    tree.leaves().for_each(|cell| field[cell] = value(cell, tree.centre(cell)));
    field
}

pub fn face_mean<const D: usize>(
    tree: &Tree<D>,
    field: &[f64],
    axis: usize,
    group: usize,
) -> Lanes<f64, D> {
    (tree.below(field, group, axis) + Lanes::load(field, group)) * 0.5
}
