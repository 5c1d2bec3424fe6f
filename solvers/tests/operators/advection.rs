use std::f64::consts::PI;

use stilla_solvers::geometry::shapes::body_fraction;
use stilla_solvers::operators::advection::{Advection, Cargo, courant_rate};
use stilla_solvers::phase::Phase;
use stilla_solvers::setup::Shape;
use stilla_tree::{Extent, FaceField, Lanes, Reflection, Tree};

use crate::meshes::{on_leaves, order, refined, unit_box};

/// Fluxes as differences of a stream function, so that they have no divergence.
fn fluxes_of(tree: &Tree<2>, stream: impl Fn([f64; 2]) -> f64) -> FaceField<2> {
    [0, 1].map(|axis| {
        let mut flux = tree.zeros();
        for (cell, upper) in tree.leaves().flat_map(|cell| [(cell, false), (cell, true)]) {
            let across = f64::from(upper) - 0.5;
            let ends = [[[across, 0.5], [across, -0.5]], [[-0.5, across], [0.5, across]]][axis];
            let [first, second] = ends.map(|end| stream(tree.point_in(cell, end)));
            flux[tree.face(cell, axis, upper)] = first - second;
        }
        flux
    })
}

/// The mean error in the fraction, and the relative change of volume.
fn reversed_vortex(level: u32) -> (f64, f64) {
    let tree = Tree::uniform(Extent { origin: [-0.5; 2], ..unit_box(false) }, level);
    let circle = [Shape::Sphere { centre: [-0.2, -0.236338, 0.0], radius: 0.2 }];
    let initial = on_leaves(&tree, |cell, at| body_fraction(&circle, at, tree.size(cell >> 2)));
    let peak =
        fluxes_of(&tree, |[x, y]| 1.5 / PI * (PI * (x + 0.5)).sin() * (PI * (y + 0.5)).sin());
    let steps = (15.0 * courant_rate(&tree, &peak) / 0.5).ceil();
    let mut fraction = initial.clone();
    for step in 0..steps as usize {
        let strength = (2.0 * PI * (step as f64 + 0.5) / steps).sin();
        Advection::of_liquid(
            &tree,
            &peak,
            strength * 15.0 / steps,
            step,
            &mut fraction,
            &Default::default(),
            |_, _, _| None,
        );
    }
    let volume = |field: &[f64]| tree.integral(|group| Lanes::load(field, group));
    let error =
        tree.integral(|group| (Lanes::load(&fraction, group) - Lanes::load(&initial, group)).abs());
    (error, (volume(&fraction) / volume(&initial) - 1.0).abs())
}

#[test]
fn a_reversed_vortex_returns_its_circle_and_keeps_its_volume() {
    for (level, peer_error) in [(5, 5.8e-2), (6, 1.1e-2), (7, 1.45e-3)] {
        let (error, drift) = reversed_vortex(level);
        println!("level {level}: error {error:.2e}, volume drift {drift:.1e}");
        assert!(error <= 1.5 * peer_error && drift <= 1e-12);
    }
}

/// The mean error of a field carried once round a periodic box, through a finer patch, and the least
/// value on the way. The field is between 1 and 3.
fn carried(level: u32, field: impl Fn([f64; 2]) -> f64) -> (f64, f64) {
    let extent = Extent { periodic: [true; 2], ..unit_box(false) };
    let tree = refined(extent, (level, level + 1), |at: [f64; 2], _| {
        at.iter().all(|x| (x - 0.5).abs() < 0.25)
    });
    let fluxes = fluxes_of(&tree, |[x, y]| y - x);
    let initial = on_leaves(&tree, |_, at| field(at));
    let (mut values, mut fraction) = (initial.clone(), on_leaves(&tree, |_, _| 1.0));
    let (steps, mut least) = (8 << level, f64::MAX);
    for step in 0..steps {
        let advection = Advection::of_liquid(
            &tree,
            &fluxes,
            1.0 / steps as f64,
            step,
            &mut fraction,
            &Default::default(),
            |_, _, _| None,
        );
        let (phase, walls) = (Phase::Liquid, &[[Reflection::EVEN; 2]; 2]);
        advection.carry(Cargo {
            phase,
            values: &mut values,
            walls,
            bounds: [1.0, 3.0],
            entering: &|_, _, _| None,
        });
        least = tree.leaves().map(|cell| values[cell]).fold(least, f64::min);
    }
    let change = |group| Lanes::load(&values, group) - Lanes::load(&initial, group);
    assert!(tree.integral(change).abs() < 1e-13);
    (tree.integral(|group| change(group).abs()), least)
}

#[test]
fn a_scalar_is_carried_across_level_jumps_at_second_order() {
    let wave = |[x, y]: [f64; 2]| 2.0 + (2.0 * PI * x).sin() * (2.0 * PI * y).cos();
    let errors = [4, 5, 6].map(|level| carried(level, wave).0);
    assert!(order(&errors) >= 1.8, "{errors:?}");
}

#[test]
fn a_sharp_streak_keeps_its_bounds_at_level_jumps() {
    let streak =
        |[x, y]: [f64; 2]| if x > 0.25 && x < 0.28 && y > 0.25 && y < 0.75 { 3.0 } else { 1.0 };
    let (_, least) = carried(4, streak);
    assert!(least > 1.0 - 1e-14, "{least}");
}
