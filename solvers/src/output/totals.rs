//! The columns of the time series.

use std::f64::consts::{PI, TAU};

use stilla_tree::Total;

use super::AXES;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Equilibrium, FlowModel, Geometry, Side};
use crate::driver::solver::Solver;
use crate::geometry::metrics::CutMetrics;
use crate::output::tables::Row;
use crate::physics::scalars::share;

/// The whole body, with its mirror images.
#[derive(Clone, Copy, Debug)]
pub struct Body<const D: usize> {
    pub radius: f64,
    pub centroid: [f64; D],
    pub velocity: [f64; D],
}

impl<const D: usize> Solver<D> {
    /// Where the body is mirrored or revolved along an axis.
    fn mirror(&self, axis: usize) -> Option<f64> {
        let extent = self.tree.extent();
        let side = self.setup.sides[axis].iter().position(|side| *side == Side::Symmetry);
        let side = side.or((extent.axisymmetric && axis == 1).then_some(0))?;
        Some(extent.origin[axis] + side as f64 * extent.root_size * f64::from(extent.roots[axis]))
    }

    pub(super) fn copies(&self) -> f64 {
        let is_mirrored = |&axis: &usize| {
            self.setup.sides[axis].contains(&Side::Symmetry)
                && !(self.tree.extent().axisymmetric && axis == 1)
        };
        f64::from(1 << (0..D).filter(is_mirrored).count())
    }

    /// The period along an axis, and the body's mean place on that circle.
    fn circular_mean(&self, axis: usize) -> Option<(f64, f64)> {
        let (extent, body) = (self.tree.extent(), self.setup.initial.body);
        let period =
            extent.periodic[axis].then(|| extent.root_size * f64::from(extent.roots[axis]))?;
        let angle = |group| (self.tree.centres(group, axis) - extent.origin[axis]) * (TAU / period);
        let [sine, cosine] = [f64::sin, f64::cos].map(|wave| {
            self.tree.integral(|group| share(body, &self.fraction, group) * angle(group).map(wave))
        });
        // A layer along the axis is spread evenly, and has no such place.
        let is_spread = sine.hypot(cosine)
            < 0.25 * self.tree.integral(|group| share(body, &self.fraction, group));
        (!is_spread).then(|| {
            (period, extent.origin[axis] + (sine.atan2(cosine) / TAU).rem_euclid(1.0) * period)
        })
    }

    pub fn body(&self) -> Body<D> {
        let circles: [_; D] = std::array::from_fn(|axis| self.circular_mean(axis));
        let (phase, fluids) = (self.setup.initial.body, self.fluids());
        let mut sums = [[Total::default(); D]; 3];
        let [volumes, moments, momenta] = &mut sums;
        for cell in self.tree.own_leaves().filter(|&cell| phase.share(self.fraction[cell]) > 0.0) {
            let own = phase.share(self.fraction[cell]) * self.tree.volume(cell);
            let (centroid, velocity) = (fluids.centroid(cell, phase), self.velocity(cell));
            volumes[0] += own;
            for axis in 0..D {
                let turns = |(period, mean): (f64, f64)| {
                    period * ((centroid[axis] - mean) / period).round()
                };
                moments[axis] += own * (centroid[axis] - circles[axis].map_or(0.0, turns));
                momenta[axis] += own * velocity[axis];
            }
        }
        self.tree.ranks().complete(sums.as_flattened_mut());
        let [volumes, moments, momenta] = sums.map(|sums| sums.map(Total::value));
        let volume = volumes[0];
        let whole = volume * self.copies() / PI;
        Body {
            radius: if self.setup.domain.geometry == Geometry::Planar {
                whole.sqrt()
            } else {
                (0.75 * whole).cbrt()
            },
            centroid: std::array::from_fn(|axis| {
                self.mirror(axis).unwrap_or(moments[axis] / volume)
            }),
            velocity: std::array::from_fn(|axis| {
                self.mirror(axis).map_or(momenta[axis] / volume, |_| 0.0)
            }),
        }
    }

    pub fn has_vanished(&self) -> bool {
        const FEWEST_CELLS: f64 = 2.0;
        let body = self.setup.initial.body;
        let held = || {
            let (mut sum, mut shares) =
                (0.0, self.tree.own_leaves().map(|cell| body.share(self.fraction[cell])));
            // One rank's share is mostly enough to tell.
            shares.any(|share| {
                sum += share;
                sum >= FEWEST_CELLS
            });
            sum
        };
        self.scalars.transferred_volume < 0.0 && self.tree.ranks().sum([held()]) < FEWEST_CELLS
    }

    pub fn totals(&self) -> Row {
        let (tree, copies, body) = (&self.tree, self.copies(), self.body());
        let area = |place| {
            CutMetrics::of(tree, (&self.fraction, &self.cuts), place, &|_, _, _| false).area
        };
        let own = self.cuts.own();
        let areas = |part: std::ops::Range<usize>| {
            part.map(|place| area(own.start + place)).collect::<Total>()
        };
        let area = copies
            * tree.ranks().totals([stilla_tree::share_range(own.len(), areas, |a, b| a + b)])[0];
        let mut row = Row::new();
        for phase in Phase::BOTH {
            row.push((
                format!("{}_volume", phase.name()),
                copies * tree.integral(|group| share(phase, &self.fraction, group)),
            ));
        }
        row.extend([("area".into(), area), ("radius".into(), body.radius)]);
        for (name, vector) in [("centroid", body.centroid), ("velocity", body.velocity)] {
            row.extend(
                AXES.iter().zip(vector).map(|(axis, value)| (format!("{name}_{axis}"), value)),
            );
        }
        let square = |cell| self.velocity(cell).iter().map(|component| component * component).sum();
        row.push((
            "max_speed".into(),
            tree.ranks().max(tree.own_leaves().map(square).fold(0.0, f64::max)).sqrt(),
        ));
        let scalars = &self.scalars;
        if self.setup.model.heat {
            let temperature = scalars
                .over_facets(tree, |facet| scalars.law.temperature_at(scalars.crossings(facet)));
            row.push((
                "interface_temperature".into(),
                temperature / scalars.over_facets(tree, |_| 1.0),
            ));
        }
        self.add_contact(&mut row);
        self.add_species(&mut row, area, body.radius);
        if self.setup.model.flow != FlowModel::Still {
            row.push(("balance_mass".into(), scalars.mass_error(tree, &self.fraction)));
        }
        if let Some(heat) = scalars.heat() {
            let content = scalars.content(tree, &self.fraction, heat);
            row.push(("balance_energy".into(), heat.ledger.error(content.liquid + content.gas)));
        }
        if scalars.law.moves_mass && !self.setup.initial.shapes.is_empty() {
            row.push(("transferred_volume".into(), copies * scalars.transferred_volume));
        }
        row
    }

    fn add_species(&self, row: &mut Row, area: f64, radius: f64) {
        let (tree, scalars, copies) = (&self.tree, &self.scalars, self.copies());
        let volumes = PerPhase::from_fn(|phase| scalars.volume(tree, &self.fraction, phase));
        let wholes = scalars.masses(tree, &self.fraction);
        let relative = PerPhase::from_fn(|phase| {
            if scalars.law.expands {
                wholes[phase] / volumes[phase] / scalars.law.densities[phase]
            } else {
                1.0
            }
        });
        let species = scalars.list.iter().take(self.setup.species.len());
        let masses: Vec<_> =
            species.map(|scalar| scalars.content(tree, &self.fraction, scalar)).collect();
        let fractions = PerPhase::from_fn(|phase| {
            masses.iter().map(|mass| mass[phase] / wholes[phase]).collect::<Vec<_>>()
        });
        let moles =
            scalars.law.mixture.mole_fractions(Phase::Gas, &vec![0.0; masses.len()]).is_some()
                || !self.setup.fluids.gas.has_carrier;
        for (index, (species, mass)) in self.setup.species.iter().zip(&masses).enumerate() {
            let mut add =
                |column: &str, value: f64| row.push((format!("{column}_{}", species.name), value));
            for phase in Phase::BOTH {
                add(&format!("{}_mass", phase.name()), copies * mass[phase]);
            }
            for phase in Phase::BOTH.into_iter().filter(|&phase| scalars.law.densities[phase] > 0.0)
            {
                add(&format!("{}_fraction", phase.name()), fractions[phase][index]);
            }
            if moles && species.molar_mass.is_some() && scalars.law.densities.gas > 0.0 {
                add(
                    "gas_mole_fraction",
                    scalars
                        .law
                        .mixture
                        .mole_fractions(Phase::Gas, &fractions.gas)
                        .map_or(f64::NAN, |moles| moles[index]),
                );
            }
            let rate = copies
                * scalars.over_facets(tree, |facet| {
                    scalars.law.partial_flux(index, facet, scalars.crossings(facet))
                });
            add("transfer_rate", rate);
            let scalar = &scalars.list[index];
            if matches!(species.equilibrium, Equilibrium::Henry(_) | Equilibrium::HenryPressure(_))
            {
                let driving = scalar.partition * mass.gas / volumes.gas * relative.liquid
                    / relative.gas
                    - mass.liquid / volumes.liquid;
                add(
                    "sherwood",
                    -rate / (area * driving) * 2.0 * radius / scalar.conductivity.liquid,
                );
            }
            add("balance", scalar.ledger.error(mass.liquid + mass.gas));
        }
    }
}
