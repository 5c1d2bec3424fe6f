//! The columns of the time series.

use stilla_tree::Total;

use super::aspect::aspect_ratio;
use super::bodies::body_count;
use super::contact::add_contact;
use super::numbers::{defined, reynolds, transfer_number};
use super::outline::{ALONG_ARC, surface_speed};
use super::tables::Row;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Equilibrium, FlowModel, Geometry};
use crate::base::vector::AXES;
use crate::geometry::fluids::share;
use crate::geometry::metrics::CutMetrics;
use crate::physics::body::Body;
use crate::physics::view::View;

pub fn totals<const D: usize>(view: View<D>) -> Row {
    let (tree, copies, body) = (view.tree, view.copies(), view.body());
    let area = |place| CutMetrics::of(tree, view.fraction, view.cuts, place, &|_, _, _| false).area;
    let own = view.cuts.own();
    let areas =
        |part: std::ops::Range<usize>| part.map(|place| area(own.start + place)).collect::<Total>();
    let area =
        copies * tree.ranks().totals([stilla_tree::share_range(own.len(), areas, |a, b| a + b)])[0];
    let mut row = Row::new();
    for phase in Phase::BOTH {
        row.push((
            format!("{}_volume", phase.name()),
            copies * tree.integral(|group| share(phase, view.fraction, group)),
        ));
    }
    row.extend([("area".into(), area), ("radius".into(), body.radius)]);
    for (name, vector) in [("centroid", body.centroid), ("velocity", body.velocity)] {
        row.extend(AXES.iter().zip(vector).map(|(axis, value)| (format!("{name}_{axis}"), value)));
    }
    if let Some(anchor) = view.motion.flow().and_then(|flow| flow.anchor.as_ref()) {
        let volume =
            copies * tree.integral(|group| share(view.setup.initial.body, view.fraction, group));
        let loads = AXES.iter().zip(anchor.load);
        row.extend(loads.map(|(axis, load)| (format!("drag_{axis}"), load * volume)));
    }
    let square =
        |cell| view.velocity_at_centre(cell).iter().map(|component| component * component).sum();
    row.push((
        "max_speed".into(),
        tree.ranks().max(tree.own_leaves().map(square).fold(0.0, f64::max)).sqrt(),
    ));
    let (fields, facets) = (view.fields, view.facets());
    if view.setup.model.heat {
        let temperature = facets.integral(tree, |facet| facets.temperature(facet));
        row.push(("interface_temperature".into(), temperature / facets.integral(tree, |_| 1.0)));
    }
    if let Some(pressure) = view.transfer.gas_pressure(view.setup, view.fluids(), fields, view.time)
    {
        row.push(("gas_pressure".into(), pressure));
    }
    if let Some(line) = add_contact(view, &mut row).filter(|_| D == 2) {
        let speed = surface_speed(view, &line).unwrap_or(f64::NAN);
        row.push((format!("surface_speed_at_{ALONG_ARC}_arc"), speed));
    }
    let count = if view.setup.initial.shapes.is_empty() { 0.0 } else { body_count(view) };
    let power = if view.setup.domain.geometry == Geometry::Planar { 0.5 } else { 1.0 / 3.0 };
    let diameter = 2.0 * body.radius / count.max(1.0).powf(power);
    if !view.setup.initial.shapes.is_empty() {
        row.push(("body_count".into(), count));
        row.push(("aspect_ratio".into(), aspect_ratio(view)));
        if !matches!(view.setup.model.flow, FlowModel::Stefan | FlowModel::Still) {
            row.push(("reynolds".into(), reynolds(view, &body, diameter)));
        }
        if let Some(heat) = fields.roster.heat {
            let ambient = view.setup.initial.body.other();
            row.push(("nusselt".into(), transfer_number(view, (&body, diameter), heat, ambient)));
        }
    }
    add_species(view, &mut row, area, (&body, diameter));
    if view.setup.model.flow != FlowModel::Still {
        row.push(("balance_mass".into(), fields.mass_error(tree, view.fraction)));
    }
    if let Some(heat) = fields.heat() {
        let content = fields.content(tree, view.fraction, heat);
        row.push(("balance_energy".into(), heat.budget.error(content.liquid + content.gas)));
    }
    if fields.roster.moves_mass() && !view.setup.initial.shapes.is_empty() {
        row.push(("transferred_volume".into(), copies * view.transfer.transferred_volume));
    }
    row
}

fn add_species<const D: usize>(
    view: View<D>,
    row: &mut Row,
    area: f64,
    (body, diameter): (&Body<D>, f64),
) {
    let (tree, fields, facets, copies) = (view.tree, view.fields, view.facets(), view.copies());
    let volumes = PerPhase::from_fn(|phase| fields.volume(tree, view.fraction, phase));
    let wholes = fields.masses(tree, view.fraction);
    let relative = PerPhase::from_fn(|phase| {
        if fields.density().is_some() {
            wholes[phase] / volumes[phase] / fields.densities[phase]
        } else {
            1.0
        }
    });
    let species = fields.species().iter();
    let masses: Vec<_> =
        species.map(|scalar| fields.content(tree, view.fraction, scalar)).collect();
    let fractions = PerPhase::from_fn(|phase| {
        masses.iter().map(|mass| mass[phase] / wholes[phase]).collect::<Vec<_>>()
    });
    let moles = fields.mixture.mole_fractions(Phase::Gas, &vec![0.0; masses.len()]).is_some()
        || !view.setup.fluids.gas.has_carrier;
    for (index, (species, mass)) in view.setup.species.iter().zip(&masses).enumerate() {
        let mut add =
            |column: &str, value: f64| row.push((format!("{column}_{}", species.name), value));
        for phase in Phase::BOTH {
            add(&format!("{}_mass", phase.name()), copies * mass[phase]);
        }
        for phase in Phase::BOTH.into_iter().filter(|&phase| fields.densities[phase] > 0.0) {
            add(&format!("{}_fraction", phase.name()), fractions[phase][index]);
        }
        if moles && species.molar_mass.is_some() && fields.densities.gas > 0.0 {
            add(
                "gas_mole_fraction",
                fields
                    .mixture
                    .mole_fractions(Phase::Gas, &fractions.gas)
                    .map_or(f64::NAN, |moles| moles[index]),
            );
        }
        let rate = copies * facets.integral(tree, |facet| facets.partial_flux(index, facet));
        add("transfer_rate", rate);
        let scalar = &fields.list[index];
        if matches!(species.equilibrium, Equilibrium::Henry(_) | Equilibrium::HenryPressure(_)) {
            let driving = scalar.partition * mass.gas / volumes.gas * relative.liquid
                / relative.gas
                - mass.liquid / volumes.liquid;
            let coefficient = -rate / (area * driving);
            add("sherwood", defined(coefficient * 2.0 * body.radius / scalar.conductivity.liquid));
            add("transfer_coefficient", defined(coefficient));
        }
        let crosses = !matches!(species.equilibrium, Equilibrium::NonVolatile);
        if crosses && scalar.conductivity.gas > 0.0 && !view.setup.initial.shapes.is_empty() {
            add("gas_sherwood", transfer_number(view, (body, diameter), index, Phase::Gas));
        }
        add("balance", scalar.budget.error(mass.liquid + mass.gas));
    }
}
