//! The fields on a rank's own leaves and facets.

use crate::base::phase::Phase;
use crate::base::vector::padded;
use crate::driver::solver::Solver;
use crate::output::tables::{CellTable, Column, FacetTable};

fn column(name: impl Into<String>, values: impl Iterator<Item = f64>) -> Column {
    Column { name: name.into(), components: 1, values: values.collect() }
}

fn vectors<const D: usize>(name: &str, values: impl Iterator<Item = [f64; D]>) -> Column {
    Column { components: 3, ..column(name, values.flat_map(padded)) }
}

impl<const D: usize> Solver<D> {
    pub fn cell_table(&self) -> CellTable {
        let (tree, fraction) = (&self.tree, &self.fraction);
        let corner = |cell: usize| {
            let (coordinates, shift) =
                (tree.coordinates(cell), self.setup.mesh.max_level - tree.level(cell));
            std::array::from_fn(|axis| coordinates.get(axis).map_or(0, |at| at << shift))
        };
        let mut columns = vec![
            column("f", tree.own_leaves().map(|cell| fraction[cell])),
            vectors("velocity", tree.own_leaves().map(|cell| self.velocity(cell))),
            column("pressure", tree.own_leaves().map(|cell| self.pressure(cell))),
        ];
        for (index, scalar) in self.scalars.diffusing().iter().enumerate() {
            let value = |cell: usize, phase: Phase| {
                if phase.share(fraction[cell]) > 0.0 {
                    self.scalars.reading(scalar, phase, cell)
                } else {
                    0.0
                }
            };
            columns.extend(Phase::BOTH.map(|phase| {
                column(
                    self.field_name(index, Some(phase)),
                    tree.own_leaves().map(|cell| value(cell, phase)),
                )
            }));
            let merged = |cell: usize| {
                Phase::BOTH
                    .map(|phase| phase.share(fraction[cell]) * value(cell, phase))
                    .iter()
                    .sum()
            };
            columns.push(column(self.field_name(index, None), tree.own_leaves().map(merged)));
        }
        if let Some(far) = &self.scalars.layout.far {
            columns
                .push(column("inside_far_field", tree.own_leaves().map(|cell| far.inside[cell])));
        }
        CellTable {
            corners: tree.own_leaves().map(corner).collect(),
            levels: tree.own_leaves().map(|cell| tree.level(cell) as u8).collect(),
            columns,
        }
    }

    pub fn facet_table(&self) -> FacetTable {
        let (cuts, scalars, mut table) =
            (&self.cuts.list[self.cuts.own()], &self.scalars, FacetTable::default());
        for cut in cuts {
            table.points.extend(
                cut.plane
                    .polygon()
                    .iter()
                    .map(|&corner| padded(self.tree.point_in(cut.cell, corner))),
            );
            table.ends.push(table.points.len());
        }
        table
            .columns
            .push(column("curvature", cuts.iter().map(|cut| cut.curvature.unwrap_or(0.0))));
        table.columns.push(vectors("normal", cuts.iter().map(|cut| cut.plane.normal)));
        let nearest = &scalars.record.nearest(&self.tree, &self.cuts)[self.cuts.own()];
        let mut add = |name: String, value: &dyn Fn(usize) -> f64| {
            table
                .columns
                .push(column(name, nearest.iter().map(|facet| facet.map_or(f64::NAN, value))));
        };
        if scalars.law.moves_mass {
            add("mass_flux".into(), &|facet| scalars.law.mass_flux(facet));
        }
        for (index, species) in self.setup.species.iter().enumerate() {
            add(format!("mass_flux_{}", species.name), &|facet| {
                scalars.law.partial_flux(index, facet, scalars.crossings(facet))
            });
            for phase in Phase::BOTH {
                add(self.field_name(index, Some(phase)), &|facet| {
                    scalars.crossings(facet)[index].value[phase]
                        * scalars.law.relative_densities(facet)[phase]
                });
            }
        }
        if self.setup.model.heat {
            add("T".into(), &|facet| scalars.law.temperature_at(scalars.crossings(facet)));
        }
        table
    }
}
