//! Where the interface meets the walls, measured from its facets.

use std::array::from_fn;
use std::f64::consts::PI;

use stilla_tree::{Total, offsets};

use super::sample::fit_about;
use super::tables::Row;
use crate::base::phase::Phase;
use crate::base::setup::{Geometry, Side};
use crate::base::vector::dot;
use crate::geometry::cuts::Cut;
use crate::geometry::walls::Wall;
use crate::physics::motion::Motion;
use crate::physics::view::View;

/// A smaller facet, in cell units, has no reliable place or direction.
pub(super) const SLIVER: f64 = 1e-3;

/// The component of a vector that points from a wall into the box.
pub(super) fn inward<const D: usize>(wall: Wall, vector: [f64; D]) -> f64 {
    dot(wall.inward().map(f64::from), vector)
}

/// A cut cell's part of the contact line.
pub(super) struct Piece {
    pub wall: Wall,
    pub place: usize,
    /// In cells; in 2D the pieces of one contact point add up to 1.
    pub length: f64,
}

/// Also gives this rank's pieces of the contact line, if the case has walls.
pub(super) fn add_contact<const D: usize>(view: View<D>, row: &mut Row) -> Option<Vec<Piece>> {
    let walls: Vec<Wall> = Wall::all_of(view.setup).map(|(wall, _)| wall).collect();
    if walls.is_empty() || view.setup.initial.shapes.is_empty() {
        return None;
    }
    let line: Vec<Piece> = walls.iter().flat_map(|&wall| contact_line(view, wall)).collect();
    let (mut length, mut angles) = (Total::default(), Total::default());
    for piece in &line {
        let radius = view.tree.centre(view.cuts.list[piece.place].cell)[1];
        let own = piece.length * view.tree.extent().metric(radius);
        length += own;
        angles += own * angle_at(view, piece);
    }
    let [length, angles] = view.tree.ranks().totals([length, angles]);
    let area: f64 = walls.iter().map(|&wall| covered_area(view, wall)).sum();
    let is_planar = view.setup.domain.geometry == Geometry::Planar;
    let radius = if is_planar { 0.5 * area } else { (area / PI).sqrt() };
    row.extend([("contact_angle".into(), angles / length), ("contact_radius".into(), radius)]);
    Some(line)
}

/// The liquid's share of a cell's face on the wall, and that part's centroid.
fn wetted<const D: usize>(view: View<D>, cell: usize, wall: Wall) -> (f64, [f64; D]) {
    view.cuts.place_of(cell).map_or((view.fraction[cell], [0.0; D]), |place| {
        view.cuts.list[place].plane.aperture(wall.axis, wall.upper)
    })
}

/// By the body and its mirror images on the same wall.
fn covered_area<const D: usize>(view: View<D>, wall: Wall) -> f64 {
    let (tree, body) = (view.tree, view.setup.initial.body);
    let faces = tree.own_wall_faces(wall.axis).filter(|&(upper, ..)| upper == wall.upper);
    let covered = tree.ranks().sum(faces.map(|(_, cell, face)| {
        let (share, centroid) = wetted(view, cell, wall);
        let metric = |offset| tree.extent().metric(tree.point_in(cell, offset)[1]);
        let liquid = share * metric(centroid) / metric([0.0; D]);
        body.share(liquid) * tree.area(wall.axis, face)
    }));
    let faces_its_image = view.setup.sides[wall.axis].contains(&Side::Symmetry)
        && !(tree.extent().axisymmetric && wall.axis == 1);
    covered * view.copies() / if faces_its_image { 2.0 } else { 1.0 }
}

/// The line is where the wetted share changes, so that it is found in a gap between facets too.
fn contact_line<const D: usize>(view: View<D>, wall: Wall) -> impl Iterator<Item = Piece> {
    let cuts = view.cuts.own().map(|place| (place, &view.cuts.list[place]));
    cuts.filter(move |(_, cut)| wall.layer(view.tree, cut.cell, [0; D]) == 0).filter_map(
        move |(place, &Cut { cell, .. })| {
            let change = |axis: usize, step: i32| {
                let beside = view.tree.covering(cell, from_fn(|a| step * i32::from(a == axis)));
                let share = if view.cuts.place_of(beside).is_some() { 0.5 } else { 1.0 };
                share * (wetted(view, beside, wall).0 - wetted(view, cell, wall).0).abs()
            };
            let along = (0..D).filter(|&axis| axis != wall.axis);
            let square: f64 = along.map(|axis| (change(axis, -1) + change(axis, 1)).powi(2)).sum();
            (square > SLIVER * SLIVER).then(|| Piece { wall, place, length: square.sqrt() })
        },
    )
}

/// The facets within two cells, without mirror images: each one's place, and its centroid
/// about the cell's centre.
fn facets_about<const D: usize>(
    view: View<D>,
    cell: usize,
) -> impl Iterator<Item = (usize, [f64; D])> {
    let (extent, at) = (view.tree.extent(), view.tree.coordinates(cell));
    let is_inside = move |offset: &[i32; D]| {
        (0..D).all(|axis| {
            let count = extent.roots[axis] << view.tree.level(cell);
            let target = at[axis].checked_add_signed(offset[axis]);
            extent.periodic[axis] || target.is_some_and(|target| target < count)
        })
    };
    offsets::<D>(-2, 2).filter(is_inside).filter_map(move |offset| {
        let place = view.cuts.place_of(view.tree.linked(cell, offset)?)?;
        let facet = view.cuts.list[place].plane.facet();
        let centroid = from_fn(|axis| f64::from(offset[axis]) + facet.centroid[axis]);
        (facet.area > SLIVER).then_some((place, centroid))
    })
}

/// In degrees. The cosine of the facets' angle is extrapolated to the wall along a straight
/// line in their distance from it, which is exact for a sphere. A resting drop that is no sphere
/// gives its own angle.
fn angle_at<const D: usize>(view: View<D>, &Piece { wall, place, .. }: &Piece) -> f64 {
    let own = &view.cuts.list[place];
    let resting = view.motion.resting();
    if let Some(angle) = resting.and_then(|body| body.sagging_angle(view.tree.centre(own.cell))) {
        return angle;
    }
    let mut sums = [0.0; 5];
    for (other, centroid) in facets_about(view, own.cell) {
        let plane = &view.cuts.list[other].plane;
        if dot(plane.normal, own.plane.normal) > 0.0 {
            let weight = plane.facet().area / (1.0 + dot(centroid, centroid));
            let (distance, cosine) = (0.5 + inward(wall, centroid), inward(wall, plane.normal));
            let terms = [1.0, distance, cosine, distance * distance, distance * cosine];
            sums = from_fn(|term| sums[term] + weight * terms[term]);
        }
    }
    let [_, distance, cosine, square, product] = sums.map(|sum| sum / sums[0]);
    let slope = (product - distance * cosine) / (square - distance * distance).max(1e-6);
    let cosine =
        if sums[0] > 0.0 { cosine - slope * distance } else { inward(wall, own.plane.normal) };
    cosine.clamp(-1.0, 1.0).acos().to_degrees()
}

/// The liquid's velocity at a facet's centroid.
pub(super) fn surface_velocity<const D: usize>(view: View<D>, place: usize) -> [f64; D] {
    let Cut { cell, plane, .. } = view.cuts.list[place];
    let point = view.tree.point_in(cell, plane.facet().centroid);
    if let Motion::Resting(resting) = view.motion
        && let Some(velocity) = resting.velocity(point)
    {
        return velocity;
    }
    let weights = fit_about(view, cell, point, Phase::Liquid, |cell| view.tree.centre(cell));
    // A cut cell's Stefan velocity is mostly its gas's, so that part comes from the nearest uncut cell.
    let stefan = |cell: usize, axis: usize| view.stefan_velocity(cell)[axis];
    let distance = |cell: usize| {
        let way: [f64; D] = from_fn(|axis| view.tree.centre(cell)[axis] - point[axis]);
        dot(way, way)
    };
    let uncut =
        weights.iter().map(|fitted| fitted.0).filter(|&cell| view.cuts.place_of(cell).is_none());
    let inside = uncut.min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
    from_fn(|axis| {
        let continuous = |&(cell, weight): &(usize, f64)| {
            weight * (view.velocity(cell)[axis] - stefan(cell, axis))
        };
        weights.iter().map(continuous).sum::<f64>() + inside.map_or(0.0, |cell| stefan(cell, axis))
    })
}
