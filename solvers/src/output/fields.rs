//! The fields on a rank's own leaves and facets.

use super::gradients::vortex_columns;
use super::tables::{CellTable, Column, CutCell, FacetTable};
use crate::base::phase::Phase;
use crate::base::vector::padded;
use crate::physics::view::View;

fn column(name: impl Into<String>, values: impl Iterator<Item = f64>) -> Column {
    Column { name: name.into(), components: 1, values: values.collect() }
}

fn vectors<const D: usize>(name: &str, values: impl Iterator<Item = [f64; D]>) -> Column {
    Column { components: 3, ..column(name, values.flat_map(padded)) }
}

pub fn cell_table<const D: usize>(view: View<D>) -> CellTable {
    let (tree, fraction) = (view.tree, view.fraction);
    let corner = |cell: usize| {
        let (coordinates, shift) =
            (tree.coordinates(cell), view.setup.mesh.deepest_level() - tree.level(cell));
        std::array::from_fn(|axis| coordinates.get(axis).map_or(0, |at| at << shift))
    };
    let mut columns = vec![
        column("f", tree.own_leaves().map(|cell| fraction[cell])),
        vectors("velocity", tree.own_leaves().map(|cell| view.velocity_at_centre(cell))),
        column("pressure", tree.own_leaves().map(|cell| view.pressure(cell))),
    ];
    for (index, scalar) in view.fields.diffusing().iter().enumerate() {
        let value = |cell: usize, phase: Phase| {
            if phase.share(fraction[cell]) > 0.0 {
                view.fields.reading(scalar, phase, cell)
            } else {
                0.0
            }
        };
        columns.extend(Phase::BOTH.map(|phase| {
            column(
                view.field_name(index, Some(phase)),
                tree.own_leaves().map(|cell| value(cell, phase)),
            )
        }));
        let merged = |cell: usize| {
            Phase::BOTH.map(|phase| phase.share(fraction[cell]) * value(cell, phase)).iter().sum()
        };
        columns.push(column(view.field_name(index, None), tree.own_leaves().map(merged)));
    }
    if let Some(far) = &view.fields.layout.far {
        columns.push(column("inside_far_field", tree.own_leaves().map(|cell| far.inside[cell])));
    }
    columns.extend(vortex_columns(view));
    CellTable {
        corners: tree.own_leaves().map(corner).collect(),
        levels: tree.own_leaves().map(|cell| tree.level(cell) as u8).collect(),
        columns,
    }
}

pub fn facet_table<const D: usize>(view: View<D>) -> FacetTable {
    let (cuts, facets, mut table) =
        (&view.cuts.list[view.cuts.own()], view.facets(), FacetTable::default());
    for cut in cuts {
        table.points.extend(
            cut.plane.polygon().iter().map(|&corner| padded(view.tree.point_in(cut.cell, corner))),
        );
        table.ends.push(table.points.len());
        let (facet, is_liquid) = (cut.plane.facet(), |cell: usize| view.fraction[cell] > 0.5);
        let beside =
            |axis| [false, true].map(|upper| is_liquid(view.tree.step(cut.cell, axis, upper)));
        table.cells.push(CutCell {
            coordinates: padded(view.tree.coordinates(cut.cell)),
            centroid: padded(facet.centroid),
            normal: padded(cut.plane.normal),
            area: facet.area,
            is_liquid: is_liquid(cut.cell),
            is_liquid_beside: padded(std::array::from_fn::<_, D, _>(beside)),
        });
    }
    table.columns.push(column("curvature", cuts.iter().map(|cut| cut.curvature.unwrap_or(0.0))));
    table.columns.push(vectors("normal", cuts.iter().map(|cut| cut.plane.normal)));
    let nearest = &facets.record.nearest(view.tree, view.cuts)[view.cuts.own()];
    let mut add = |name: String, value: &dyn Fn(usize) -> f64| {
        table.columns.push(column(name, nearest.iter().map(|facet| facet.map_or(f64::NAN, value))));
    };
    if view.fields.roster.moves_mass() {
        add("mass_flux".into(), &|facet| facets.law.mass_flux(facet));
    }
    for (index, species) in view.setup.species.iter().enumerate() {
        add(format!("mass_flux_{}", species.name), &|facet| facets.partial_flux(index, facet));
        for phase in Phase::BOTH {
            add(view.field_name(index, Some(phase)), &|facet| {
                facets.crossings(facet)[index].value[phase]
                    * facets.law.relative_densities(facet)[phase]
            });
        }
    }
    if view.setup.model.heat {
        add("T".into(), &|facet| facets.temperature(facet));
    }
    let count = view.transfer.layers.count;
    for (index, phase) in (0..count).flat_map(|index| Phase::BOTH.map(|phase| (index, phase))) {
        let field = view.setup.species.get(index).map_or("T", |species| &species.name);
        add(format!("layer_{}_{field}", phase.name()), &|facet| {
            facets.record.layers[facet * count + index][phase].thickness
        });
    }
    table
}
