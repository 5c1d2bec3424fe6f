//! The figures that describe a case: its groups, its scales and its resolution.

use stilla_solvers::HAND_OVER;

use super::boundary_layer::{self, BoundaryLayer};
use super::outlook::{Outlook, Scalar};
use super::rows::{Rows, rows_of};

/// A body is flat if its thickness is under this share of its length. The margin allows for
/// rounding in the bounds of a sphere.
const FLAT: f64 = 0.99;

pub fn dimensionless(outlook: &Outlook) -> Rows {
    let (setup, length, speed) = (outlook.setup, outlook.length, outlook.speed());
    let (liquid, gas, tension) = (&setup.fluids.liquid, &setup.fluids.gas, setup.surface_tension);
    let ambient = &setup.fluids[outlook.ambient()];
    let mut rows = rows_of([("Reynolds", ambient.density * speed * length / ambient.viscosity)]);
    if !outlook.bodies.is_empty() {
        let weight = outlook.gravity * (liquid.density - gas.density).abs();
        rows.extend(rows_of([
            ("Weber", outlook.weber()),
            ("Capillary", outlook.capillary()),
            ("Bond", outlook.bond()),
            (
                "Morton",
                weight * ambient.viscosity.powi(4) / (ambient.density.powi(2) * tension.powi(3)),
            ),
            ("Ohnesorge", liquid.viscosity / (liquid.density * tension * length).sqrt()),
            ("Density ratio, liquid to gas", liquid.density / gas.density),
            ("Viscosity ratio", liquid.viscosity / gas.viscosity),
        ]));
    }
    for one in outlook.diffusions() {
        let (fluid, phase) = (&setup.fluids[one.phase], one.phase.name());
        let ratio = match one.scalar {
            Scalar::Heat => format!("Prandtl, {phase}"),
            Scalar::Species => format!("Schmidt, {} in {phase}", one.name),
        };
        let of = format!("{} in {phase}", one.name);
        rows.extend(rows_of([
            (ratio, fluid.viscosity / (fluid.density * one.diffusivity)),
            (format!("Peclet, {of}"), speed * length / one.diffusivity),
            (format!("Fourier, {of}"), one.diffusivity * outlook.duration() / length.powi(2)),
        ]));
    }
    rows
}

pub fn scales(outlook: &Outlook) -> Rows {
    let film = outlook.film.as_ref();
    let recession = film.map_or(0.0, |film| film.recession);
    let temperature =
        film.filter(|_| outlook.setup.model.heat).map_or(0.0, |film| film.temperature);
    rows_of([
        ("Length in the groups", outlook.length),
        ("Speed of walls, inflows or the start", outlook.given_speed),
        ("Speed by buoyancy", outlook.rise_speed),
        ("Speed by Marangoni stress", outlook.marangoni_speed),
        ("Speed at which the surface retreats", recession),
        ("Speed at which the surface advances", -recession),
        ("Temperature of the interface", temperature),
        ("Lifetime of the smallest body", outlook.lifetime().unwrap_or(0.0)),
    ])
}

pub fn resolution(outlook: &Outlook) -> Rows {
    let (setup, cell) = (outlook.setup, outlook.setup.finest_cell());
    let mut rows =
        rows_of([("Finest cell", cell), ("Coarsest cell", setup.cell_size(setup.mesh.min_level))]);
    if let Some(body) = outlook.bodies.iter().find(|body| body.length == outlook.length) {
        let label =
            if body.is_round { "Cells per diameter" } else { "Cells per depth or wavelength" };
        rows.extend(rows_of([(label, body.length / cell)]));
        let is_flat = body.thickness < FLAT * body.length;
        rows.extend(rows_of(is_flat.then_some(("Cells across the body", body.thickness / cell))));
    }
    rows.extend(rows_of(
        boundary_layer::all(outlook)
            .into_iter()
            .map(|layer| (format!("Cells in the layer of {}", layer.name), layer.depth / cell)),
    ));
    rows.extend(rows_of([(
        "Error allowed in a step",
        stilla_solvers::Plan::new(setup.clone()).step_limits().tolerance,
    )]));
    rows
}

/// The layers that the mesh cannot resolve by itself.
pub fn subgrid_layers(outlook: &Outlook) -> Rows {
    let row = |layer: BoundaryLayer| {
        let part = match layer.thickness(outlook) {
            cells if cells <= HAND_OVER[0] => "carries the flux",
            cells if cells < HAND_OVER[1] => "shares the flux with the mesh",
            _ => return None,
        };
        Some((format!("Of {}", layer.name), part.to_owned()))
    };
    let layers = boundary_layer::all(outlook).into_iter();
    layers.filter(|_| outlook.setup.model.thin_layers).filter_map(row).collect()
}
