//! Each connected body's totals, defined as the series defines those of all together.
//!
//! A body that touches a `Symmetry` side is whole with its image there. One that does not has its
//! image as another body. So the table's sums are those of the series.

use std::array::from_fn;

use super::aspect::aspect_ratios;
use super::tables::BodyTable;
use crate::base::setup::Side;
use crate::base::vector::{AXES, padded};
use crate::geometry::bodies::{Bodies, Lineage, totals_by};
use crate::geometry::resolved::{Site, nearest, resolved};
use crate::physics::view::View;

/// What the mirrors make of a body along one axis.
#[derive(Clone, Copy)]
enum Mirror {
    None,
    /// It lies about this place, which is the axis of revolution or a side that it touches.
    Through(f64),
    /// It has an image in the plane at this place.
    Beside(f64),
}

fn mirrors<const D: usize>(view: View<D>, site: &Site<D>) -> [Mirror; D] {
    let extent = view.tree.extent();
    from_fn(|axis| {
        let is_mirror = |end: &usize| view.setup.sides[axis][*end] == Side::Symmetry;
        let place = |end: usize| {
            extent.origin[axis] + end as f64 * extent.root_size * f64::from(extent.roots[axis])
        };
        if extent.axisymmetric && axis == 1 {
            return Mirror::Through(place(0));
        }
        let touched = (0..2).filter(is_mirror).find(|&end| site.touches[axis][end]);
        let beside = (0..2).find(is_mirror).map_or(Mirror::None, |end| Mirror::Beside(place(end)));
        touched.map_or(beside, |end| Mirror::Through(place(end)))
    })
}

/// A body and its images, each as the axes along which it is reflected, in bits.
fn images<const D: usize>(mirrors: [Mirror; D]) -> impl Iterator<Item = usize> + Clone {
    let is_free = move |axis: usize| matches!(mirrors[axis], Mirror::Beside(_));
    (0..1 << D).filter(move |bits| (0..D).all(|axis| bits >> axis & 1 == 0 || is_free(axis)))
}

/// The rows that [`body_table`] has.
pub(super) fn body_count<const D: usize>(view: View<D>) -> f64 {
    let (_, sites) = resolved(view.fluids(), view.setup.initial.body);
    sites.iter().map(|site| images(mirrors(view, site)).count()).sum::<usize>() as f64
}

/// Each body's integrals of x and of u over its volume.
fn moments<const D: usize>(view: View<D>, bodies: &Bodies, sites: &[Site<D>]) -> Vec<[f64; 6]> {
    let (tree, phase, blowing) = (view.tree, view.setup.initial.body, view.blowing());
    let terms = bodies.members(tree).map(|(cell, body)| {
        let volume = phase.share(view.fraction[cell]) * tree.volume(cell);
        let [x, y, z] = padded(sites[body].image_of(view.fluids().centroid(cell, phase)));
        let [u, v, w] = padded(view.body_velocity(cell, &blowing));
        (body, if volume > 0.0 { [x, y, z, u, v, w].map(|value| volume * value) } else { [0.0; 6] })
    });
    totals_by(tree, terms).into_values().collect()
}

/// Each body's mass of a species.
fn masses<const D: usize>(view: View<D>, bodies: &Bodies, species: usize) -> Vec<f64> {
    let (tree, fields, phase) = (view.tree, view.fields, view.setup.initial.body);
    let scalar = &fields.list[species];
    let terms = bodies.members(tree).map(|(cell, body)| {
        let inside = fields.layout.far.as_ref().map_or(1.0, |far| far.inside[cell]);
        let volume = inside * phase.share(view.fraction[cell]) * tree.volume(cell);
        (body, [volume * scalar.means[phase][cell] * fields.relative_density(phase, cell)])
    });
    totals_by(tree, terms).into_values().map(|[mass]| scalar.capacity[phase] * mass).collect()
}

/// This rank's facets of the last exchange, each with its body. The interface may have left a facet's
/// cell since, but not the cells about it, unless the body has vanished.
fn facets_by_body<const D: usize>(
    view: View<D>,
    bodies: &Bodies,
    sites: &[Site<D>],
) -> Vec<(usize, usize)> {
    let (tree, record) = (view.tree, view.facets().record);
    let mut offsets = Vec::from_iter(stilla_tree::offsets::<D>(-1, 1));
    offsets.sort_by_key(|offset| offset.iter().map(|step| step.abs()).sum::<i32>());
    let with_body = |facet: usize| {
        let (level, origin) = (tree.sharing().finest_level, record.origins[facet].map(i64::from));
        let cell = |offset: [i32; D]| {
            tree.locate(level, from_fn(|axis| origin[axis] + i64::from(offset[axis])))
        };
        let body = offsets.iter().find_map(|&offset| bodies.of(cell(offset)));
        Some((facet, body.or_else(|| nearest(sites, tree.centre(cell([0; D]))))?))
    };
    record.on_stretch(tree).filter_map(with_body).collect()
}

/// The columns of the species, with a value for each body's part in the box.
fn species_columns<const D: usize>(
    view: View<D>,
    bodies: &Bodies,
    sites: &[Site<D>],
) -> Vec<(String, Vec<f64>)> {
    let (facets, owners) = (view.facets(), facets_by_body(view, bodies, sites));
    let of_species = |index: usize| {
        let flow = |&(facet, body): &(usize, usize)| {
            (body, [facets.record.areas[facet] * facets.partial_flux(index, facet)])
        };
        let (flows, name) =
            (totals_by(view.tree, owners.iter().map(flow)), &view.setup.species[index].name);
        let rates = (0..sites.len()).map(|body| flows.get(&body).map_or(0.0, |[rate]| *rate));
        [
            (format!("mass_{name}"), masses(view, bodies, index)),
            (format!("transfer_rate_{name}"), rates.collect()),
        ]
    };
    (0..view.setup.species.len()).flat_map(of_species).collect()
}

/// In the order of the bodies' numbers. Each body of the box has one number for each mirror image of
/// the box, so that its images keep theirs too.
pub fn body_table<const D: usize>(
    view: View<D>,
    lineage: &Lineage,
    sites: &[Site<D>],
) -> BodyTable {
    let (bodies, copies) = (&lineage.bodies, view.copies());
    let mirrors = Vec::from_iter(sites.iter().map(|site| mirrors(view, site)));
    let is_mirrored = |own: &[Mirror; D]| own.map(|one| matches!(one, Mirror::Through(_)));
    let aspects =
        aspect_ratios(view, &Vec::from_iter(mirrors.iter().map(is_mirrored)), |at| bodies.of(at));
    let (moments, species) = (moments(view, bodies, sites), species_columns(view, bodies, sites));

    let mut names = ["body", "volume", "radius"].map(String::from).to_vec();
    for vector in ["centroid", "velocity"] {
        names.extend(AXES[..D].iter().map(|axis| format!("{vector}_{axis}")));
    }
    names.push("aspect_ratio".into());
    names.extend(species.iter().map(|(name, _)| name.clone()));

    let repeats = Vec::from_iter((0..D).filter(|&axis| view.repeats_along(axis)));
    let mut rows = Vec::new();
    for (body, &mirrors) in mirrors.iter().enumerate() {
        let (volume, images) = (bodies.volumes[body], images(mirrors));
        let parts = copies / images.clone().count() as f64;
        for bits in images {
            let motion = |axis: usize| {
                let [place, speed] = [axis, 3 + axis].map(|at| moments[body][at] / volume);
                match mirrors[axis] {
                    Mirror::Through(plane) => [plane, 0.0],
                    Mirror::Beside(plane) if bits >> axis & 1 == 1 => [2.0 * plane - place, -speed],
                    Mirror::Beside(_) | Mirror::None => [place, speed],
                }
            };
            let image: usize =
                repeats.iter().zip(0..).map(|(axis, at)| (bits >> axis & 1) << at).sum();
            let number = (lineage.numbers[body] - 1) as f64 * copies + (image + 1) as f64;
            let mut row = vec![number, parts * volume, view.radius_of(parts * volume)];
            (0..2).for_each(|which| row.extend((0..D).map(|axis| motion(axis)[which])));
            row.push(aspects[body]);
            row.extend(species.iter().map(|(_, values)| parts * values[body]));
            rows.push(row);
        }
    }
    rows.sort_by(|one, other| one[0].total_cmp(&other[0]));
    BodyTable { names, rows }
}
