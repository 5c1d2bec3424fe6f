//! Normals and curvature on exact caps, up to the wall.

use std::array::from_fn;

use stilla_solvers::base::vector::dot;
use stilla_solvers::geometry::cuts::Cuts;
use stilla_solvers::geometry::shapes::body_fraction;
use stilla_solvers::geometry::walls::{Contacts, Wall};
use stilla_solvers::operators::advection::snap;
use stilla_solvers::phase::Phase;
use stilla_solvers::setup::{Contact, Shape};
use stilla_tree::{Extent, Reflection, Tree};

fn unit_cells<const D: usize>(level: u32) -> Tree<D> {
    let (origin, roots, periodic) = ([0.0; D], [1; D], [false; D]);
    let root_size = f64::from(1 << level);
    Tree::uniform(Extent { origin, root_size, roots, periodic, axisymmetric: false }, level)
}

/// Over the facets within two cells of the wall, weighted by area: the root mean square errors of
/// the curvature, relative to it, and of the normal.
///
/// The cap is that of a random phase on a random wall. In 3D a quarter of it lies in the box.
fn errors<const D: usize>(level: u32, degrees: f64, is_pinned: bool, caps: usize) -> [f64; 2] {
    let mut rng = fastrand::Rng::with_seed(9);
    let side = f64::from(1 << level);
    let radius = if D == 2 { 0.25 } else { 0.5 } * side;
    let tree = unit_cells::<D>(level);
    let mut sums = [0.0; 3];
    for _ in 0..caps {
        let wall = Wall { axis: rng.usize(..D), upper: rng.bool() };
        let (body, radius) = (Phase::BOTH[rng.usize(..2)], radius - 0.5 * rng.f64());
        let height = -body.outward() * radius * degrees.to_radians().cos();
        let mut centre = [if D == 2 { 0.5 * side + rng.f64() } else { 0.0 }; 3];
        centre[wall.axis] = if wall.upper { side - height } else { height };
        let shapes = vec![Shape::Sphere { centre, radius }];
        let mut fraction = tree.field();
        for cell in tree.leaves() {
            fraction[cell] = snap(body.share(body_fraction(&shapes, tree.centre(cell), 1.0)));
        }
        tree.fill(&mut fraction, &[[Reflection::EVEN; 2]; D]);
        let contact = if is_pinned { Contact::Pinned } else { Contact::Angle(degrees) };
        let mut cuts = Cuts::default();
        cuts.find(&tree, level, &fraction, &Contacts::new([(wall, contact)], body, shapes));
        for cut in cuts.list.iter().filter(|cut| wall.layer(&tree, cut.cell, [0; D]) < 2) {
            let facet = cut.plane.facet();
            let point = tree.point_in(cut.cell, facet.centroid);
            let radial: [f64; D] = from_fn(|a| body.outward() * (point[a] - centre[a]));
            let misfit = 2.0 - 2.0 * dot(radial, cut.plane.normal) / dot(radial, radial).sqrt();
            let curvature = cut.curvature.unwrap_or(0.0) * body.outward() * radius / (D - 1) as f64;
            let terms = [1.0, (curvature - 1.0).powi(2), misfit];
            sums = from_fn(|term| sums[term] + facet.area * terms[term]);
        }
    }
    let errors = [sums[1], sums[2]].map(|sum| (sum / sums[0]).sqrt());
    println!("{D}D, radius {radius}, {degrees} degrees, pinned {is_pinned}: {errors:.5?}");
    errors
}

fn every_condition() -> impl Iterator<Item = (f64, bool)> {
    let angles = [20.0, 30.0, 45.0, 60.0, 85.0, 120.0, 160.0];
    [false, true].into_iter().flat_map(move |is_pinned| angles.map(|angle| (angle, is_pinned)))
}

// The fit is all but exact on a circle, so what is left comes from the wall and has no one order.
#[test]
fn circular_caps_converge_up_to_the_wall() {
    for (degrees, is_pinned) in every_condition() {
        let [coarse, fine] = [6, 7].map(|level| errors::<2>(level, degrees, is_pinned, 20));
        assert!(coarse[0] < 1.2e-3 && coarse[1] < 2.6e-4);
        assert!(fine[0] < 6e-4 && fine[1] < 6e-5);
        assert!((0..2).all(|error| fine[error] < coarse[error]));
    }
}

#[test]
fn spherical_caps_are_accurate_up_to_the_wall() {
    for (degrees, is_pinned) in every_condition() {
        let [curvature, normal] = errors::<3>(5, degrees, is_pinned, 2);
        assert!(curvature < 0.006 && normal < 0.005);
    }
}

/// A box of 8^D cells, with a condition on every side.
fn walled_box<const D: usize>(contact: Contact) -> (Tree<D>, Contacts) {
    let walls = (0..2 * D).map(|side| (Wall { axis: side / 2, upper: side % 2 == 1 }, contact));
    let corner = vec![Shape::Sphere { centre: [0.0; 3], radius: 4.0 }];
    (unit_cells(3), Contacts::new(walls, Phase::Liquid, corner))
}

fn check_noise<const D: usize>(fields: usize) {
    let mut rng = fastrand::Rng::with_seed(10);
    for contact in [Contact::Angle(20.0), Contact::Angle(160.0), Contact::Pinned] {
        let (tree, contacts) = walled_box::<D>(contact);
        for _ in 0..fields {
            let (mut fraction, mut cuts) = (tree.field(), Cuts::default());
            let (gain, least) = ([1.5, 1e9][rng.usize(..2)], rng.f64());
            for cell in tree.leaves() {
                fraction[cell] = (gain * (rng.f64() - least)).clamp(0.0, 1.0);
            }
            tree.fill(&mut fraction, &[[Reflection::EVEN; 2]; D]);
            cuts.find(&tree, 3, &fraction, &contacts);
            for cut in &cuts.list {
                assert!((dot(cut.plane.normal, cut.plane.normal) - 1.0).abs() < 1e-13);
                assert!((cut.plane.fraction() - fraction[cut.cell]).abs() < 1e-13);
                assert!(cut.curvature.is_none_or(f64::is_finite));
            }
        }
    }
}

#[test]
fn noise_between_walls_gives_finite_shapes() {
    check_noise::<2>(300);
    check_noise::<3>(6);
}

#[test]
fn a_flat_film_thinner_than_a_cell_covers_its_wall() {
    let (tree, mut cuts) = (unit_cells::<2>(3), Cuts::default());
    let wall = Wall { axis: 1, upper: false };
    let contacts = Contacts::new([(wall, Contact::Angle(30.0))], Phase::Liquid, Vec::new());
    for phase in Phase::BOTH {
        let mut fraction = tree.field();
        for cell in tree.leaves() {
            fraction[cell] = phase.share(0.3 * f64::from(wall.layer(&tree, cell, [0; 2]) == 0));
        }
        tree.fill(&mut fraction, &[[Reflection::EVEN; 2]; 2]);
        cuts.find(&tree, 3, &fraction, &contacts);
        assert_eq!(cuts.list.len(), 8);
        for cut in &cuts.list {
            assert_eq!(cut.curvature, Some(0.0));
            assert_eq!(cut.plane.aperture(1, false).0, phase.share(1.0));
        }
    }
}
