//! The measures by which a run can tell that its mesh or its box no longer serves.

use std::array::from_fn;

use super::tables::Vitals;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Side;
use crate::base::vector::{dot, padded};
use crate::geometry::cuts::Cut;
use crate::physics::view::View;

/// In cells. A cut cell with less of the body's phase about it is a wisp, which may drift to any side.
/// One that only grazes a resolved body has a nearly full cell beside it.
const WISP: f64 = 0.5;

/// The mean over the interface of |κ - κ_neighbours| Δ, at most one in each cell. A ripple two cells
/// long with the amplitude a gives about 4 a/Δ, and a shape that the mesh resolves next to nothing.
fn roughness<const D: usize>(view: View<D>, size: f64) -> f64 {
    let (tree, cuts) = (view.tree, view.cuts);
    let area = |place: usize| cuts.list[place].plane.facet().area;
    let of_cell = |place: usize| {
        let Some(own) = cuts.list[place].curvature else { return 1.0 };
        let about = tree.cells_about(cuts.list[place].cell);
        let others = about[..3usize.pow(D as u32)].iter().filter_map(|&cell| cuts.place_of(cell));
        let curvatures = others.filter(|&other| other != place).map(|at| cuts.list[at].curvature);
        let (sum, count) = curvatures.flatten().fold((0.0, 0.0), |(a, n), one| (a + one, n + 1.0));
        if count == 0.0 { 1.0 } else { ((own - sum / count).abs() * size).min(1.0) }
    };
    let rough = tree.ranks().sum(cuts.own().map(|place| area(place) * of_cell(place)));
    rough / tree.ranks().sum(cuts.own().map(area))
}

/// The share of the interface that bounds a sheet or a thread of either phase, under about two cells
/// thick. What lies between the interface and a side of the box does not count.
fn thin_share<const D: usize>(view: View<D>) -> f64 {
    let (tree, cuts) = (view.tree, &view.cuts.list[view.cuts.own()]);
    let is_thin = |cut: &&Cut<D>, phase: Phase| {
        let (normal, at) = (cut.plane.normal, tree.coordinates(cut.cell));
        let scale = -2.0 * phase.outward() / normal.iter().fold(0.0, |most, n| n.abs().max(most));
        let offset = normal.map(|part| (scale * part).round() as i32);
        let is_inside = (0..D).all(|axis| {
            let count = i64::from(tree.extent().roots[axis]) << tree.depth();
            tree.extent().periodic[axis]
                || (0..count).contains(&(i64::from(at[axis]) + i64::from(offset[axis])))
        });
        is_inside && phase.share(view.fraction[tree.covering(cut.cell, offset)]) < 0.5
    };
    let area = |cut: &Cut<D>| cut.plane.facet().area;
    let thin = cuts.iter().filter(|cut| Phase::BOTH.into_iter().any(|phase| is_thin(cut, phase)));
    tree.ranks().sum(thin.map(area)) / tree.ranks().sum(cuts.iter().map(area))
}

/// All but the temperatures are NaN or meaningless where there is no interface.
pub fn vitals<const D: usize>(view: View<D>) -> Vitals {
    let (tree, ranks, phase) = (view.tree, view.tree.ranks(), view.setup.initial.body);
    let (cuts, extent) = (&view.cuts.list[view.cuts.own()], tree.extent());
    let size = extent.cell_size(tree.depth());
    let area =
        ranks.sum(cuts.iter().map(|cut| cut.plane.facet().area * tree.volume(cut.cell) / size));
    let own_velocity = |cell: usize| -> [f64; D] {
        let (whole, stefan) = (view.velocity(cell), view.stefan_velocity(cell));
        from_fn(|axis| whole[axis] - stefan[axis])
    };
    let speed = |velocity: [f64; D]| dot(velocity, velocity).sqrt();
    let in_body = |value: &dyn Fn(usize) -> f64| {
        let cells = tree.own_leaves().filter(|&cell| phase.share(view.fraction[cell]) > 0.0);
        ranks.sum(
            cells.map(|cell| phase.share(view.fraction[cell]) * tree.volume(cell) * value(cell)),
        )
    };
    let volume = in_body(&|_| 1.0);
    let fastest =
        cuts.iter().map(|cut| (speed(own_velocity(cut.cell)), padded(tree.centre(cut.cell))));
    let fastest = ranks.highest(fastest.max_by(|a, b| a.0.total_cmp(&b.0))).unwrap_or_default();
    let blowing = cuts.iter().map(|cut| speed(view.stefan_velocity(cut.cell))).fold(0.0, f64::max);
    let is_of_body = |&cell: &usize| {
        let about = &tree.block_about(view.fraction, cell)[..3usize.pow(D as u32)];
        about.iter().map(|&fraction| phase.share(fraction)).sum::<f64>() >= WISP
    };
    let places = cuts.iter().map(|cut| cut.cell).filter(is_of_body);
    let places = Vec::from_iter(places.map(|cell| tree.coordinates(cell)));
    let gaps = |axis: usize| {
        let at = places.iter().map(|at| f64::from(at[axis]));
        let [low, high] =
            ranks.range([at.clone().fold(f64::MAX, f64::min), at.fold(f64::MIN, f64::max)]);
        [low, f64::from(extent.roots[axis] << tree.depth()) - 1.0 - high].map(|cells| cells * size)
    };
    let temperatures = |phase: Phase| {
        let heat = view.fields.heat();
        heat.map_or([view.fields.temperature; 2], |heat| heat.range(tree, view.fraction, phase))
    };
    let mean_velocity = from_fn(|axis| {
        let is_mirrored =
            view.setup.sides[axis].contains(&Side::Symmetry) || extent.axisymmetric && axis == 1;
        if is_mirrored { 0.0 } else { in_body(&|cell| own_velocity(cell)[axis]) / volume }
    });
    let powers = if extent.axisymmetric { 3 } else { D };
    Vitals {
        cell: size,
        diameter: 2.0 * powers as f64 * volume / area,
        roughness: roughness(view, size),
        thin_share: thin_share(view),
        gaps: padded(from_fn::<_, D, _>(gaps)),
        body_speed: speed(mean_velocity),
        inner_speed: (in_body(&|cell| speed(own_velocity(cell)).powi(2)) / volume).sqrt(),
        stefan_speed: ranks.max(blowing),
        surface_speed: fastest.0,
        fastest_place: fastest.1,
        temperatures: PerPhase::from_fn(temperatures),
    }
}
