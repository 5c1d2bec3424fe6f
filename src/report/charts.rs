//! The plots of the series: which columns go together, and in what units.

use std::collections::HashSet;

use super::axes::{Frame, Scale, Title, range};
use super::markup::figure;
use super::pictures::shade;
use crate::case::Case;
use crate::results::Series;
use stilla_solvers::setup::Geometry;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const SIZE: [f64; 2] = [440.0, 270.0];
/// A long curve is cut into this many stretches, about one per pixel, and only the extremes of each
/// are drawn.
const STRETCHES: usize = 500;
/// Values that span more than this factor get a logarithmic scale. It is chosen for legibility.
const WIDE_RATIO: f64 = 30.0;
/// More probes than this would make a chart unreadable, and are left to series.csv.
const MOST_PROBES: usize = 14;

#[derive(Clone, Copy, PartialEq)]
pub enum Spread {
    Linear,
    /// Logarithmic for positive values that span decades.
    Wide,
    Logarithmic,
}
use Spread::{Linear, Logarithmic, Wide};

/// One chart, and the columns that it gathers.
struct Kind {
    title: &'static str,
    quantity: &'static str,
    /// For a whole body, and per unit depth of a planar one.
    units: [&'static str; 2],
    spread: Spread,
    /// A name that ends in `_` is a prefix.
    columns: &'static [&'static str],
}

const fn kind(
    title: &'static str,
    quantity: &'static str,
    units: [&'static str; 2],
    spread: Spread,
    columns: &'static [&'static str],
) -> Kind {
    Kind { title, quantity, units, spread, columns }
}

#[rustfmt::skip]
const KINDS: &[Kind] = &[
    kind("Size", "radius", ["m"; 2], Linear, &["radius"]),
    kind("Speed", "velocity", ["m/s"; 2], Linear, &["velocity_", "max_speed", "surface_speed_"]),
    kind("Position", "centroid", ["m"; 2], Linear, &["centroid_"]),
    kind("Surface", "area", ["m²", "m"], Linear, &["area"]),
    kind("Shape", "aspect ratio", [""; 2], Linear, &["aspect_ratio"]),
    kind("Reynolds number", "Re", [""; 2], Linear, &["reynolds"]),
    kind("Contact angle", "angle", ["°"; 2], Linear, &["contact_angle"]),
    kind("Contact radius", "radius", ["m"; 2], Linear, &["contact_radius"]),
    kind("Temperature of the interface", "temperature", ["K"; 2], Linear, &["interface_temperature"]),
    kind("Composition of the liquid", "mass fraction", [""; 2], Linear, &["liquid_fraction_"]),
    kind("Composition of the gas", "fraction", [""; 2], Linear, &["gas_fraction_", "gas_mole_fraction_"]),
    kind("Species in the liquid", "mass", ["kg", "kg/m"], Linear, &["liquid_mass_"]),
    kind("Species in the gas", "mass", ["kg", "kg/m"], Linear, &["gas_mass_"]),
    kind("Transfer from liquid to gas", "rate", ["kg/s", "kg/(m s)"], Wide, &["transfer_rate_"]),
    kind("Sherwood number", "Sh", [""; 2], Wide, &["sherwood_", "gas_sherwood_"]),
    kind("Nusselt number", "Nu", [""; 2], Wide, &["nusselt"]),
    kind("Transfer coefficient of the liquid", "k_L", ["m/s"; 2], Wide, &["transfer_coefficient_"]),
    kind("Balances", "relative error", [""; 2], Logarithmic, &["balance_"]),
    kind("Time step", "step", ["s"; 2], Wide, &["dt"]),
    kind("Mesh", "leaf cells", [""; 2], Linear, &["cells"]),
];

/// As [`KINDS`], for what follows a probe's name.
const PROBED: &[Kind] = &[
    kind("Concentration at the probes", "concentration", ["kg/m³"; 2], Linear, &["c_"]),
    kind("Temperature at the probes", "temperature", ["K"; 2], Linear, &["T"]),
    kind("Velocity at the probes", "velocity", ["m/s"; 2], Linear, &["velocity_"]),
    kind("Pressure at the probes", "pressure", ["Pa"; 2], Linear, &["pressure"]),
];

impl Kind {
    fn gathers(&self, column: &str) -> bool {
        self.columns
            .iter()
            .any(|name| column == *name || name.ends_with('_') && column.starts_with(name))
    }

    fn axis(&self, case: &Case) -> Title<'static> {
        let is_planar = case.setup.domain.geometry == Geometry::Planar;
        Title { name: self.quantity, unit: self.units[usize::from(is_planar)] }
    }
}

pub struct Curve<'a> {
    /// The legend leaves out an empty one.
    pub name: &'a str,
    pub times: &'a [f64],
    pub values: &'a [f64],
}

/// Each kind of chart, with the columns of a series that it shows.
fn gathered<'a>(series: &'a Series, case: &Case) -> Vec<(&'static Kind, Vec<Curve<'a>>)> {
    let Some(times) = series.column("time") else { return Vec::new() };
    let probes = case.probes.iter().take(MOST_PROBES).map(|probe| format!("{}_", probe.name));
    let (whole, probes) = (vec![String::new()], Vec::from_iter(probes));
    let kinds =
        KINDS.iter().map(|kind| (kind, &whole)).chain(PROBED.iter().map(|kind| (kind, &probes)));
    let gather = |(kind, prefixes): (&'static Kind, &Vec<String>)| {
        let belongs = |column: &str| {
            prefixes
                .iter()
                .filter_map(|prefix| column.strip_prefix(prefix))
                .any(|rest| kind.gathers(rest))
        };
        // What is zero throughout, such as a velocity across the axis, tells nothing.
        let tells = |values: &[f64]| values.iter().any(|&value| value.is_finite() && value != 0.0);
        let columns = series.0.iter().filter(|(name, values)| belongs(name) && tells(values));
        (kind, columns.map(|(name, values)| Curve { name, times, values }).collect())
    };
    kinds.map(gather).collect()
}

pub fn of_series(series: &Series, case: &Case) -> Vec<String> {
    let chart = |(kind, curves): (&Kind, Vec<Curve>)| {
        plot(kind.title, kind.axis(case), kind.spread, &curves)
    };
    gathered(series, case).into_iter().filter_map(chart).collect()
}

/// One of several runs on a page.
pub struct Run {
    pub label: String,
    pub case: Case,
    pub series: Series,
}

/// A chart for each column, with a curve for each run. A run has the same colour in all.
pub fn of_runs(runs: &[Run]) -> Vec<String> {
    let (mut seen, mut charts) = (HashSet::new(), Vec::new());
    for run in runs {
        for (kind, columns) in gathered(&run.series, &run.case) {
            for Curve { name, .. } in columns.into_iter().filter(|column| seen.insert(column.name))
            {
                let curves = runs.iter().map(|run| {
                    let [times, values] =
                        ["time", name].map(|name| run.series.column(name).unwrap_or_default());
                    Curve { name: &run.label, times, values }
                });
                charts.extend(plot(
                    name,
                    kind.axis(&run.case),
                    kind.spread,
                    &Vec::from_iter(curves),
                ));
            }
        }
    }
    charts
}

pub fn plot(title: &str, axis: Title, spread: Spread, curves: &[Curve]) -> Option<String> {
    let values = || curves.iter().flat_map(|curve| curve.values).copied();
    let times = range(curves.iter().flat_map(|curve| curve.times).copied())?;
    let (all, positive) = (range(values())?, range(values().filter(|&value| value > 0.0)));
    let scale = match (spread, positive) {
        (Logarithmic, Some(ends)) => Scale::logarithmic(ends),
        (Wide, Some(ends)) if all[0] >= 0.0 && ends[1] > WIDE_RATIO * ends[0] => {
            Scale::logarithmic(ends)
        }
        _ => Scale::linear(all, 0.05),
    };
    let frame = frame([Scale::linear(times, 0.0), scale]);
    let lines = curves.iter().map(|&Curve { name, times, values }| {
        let points = times.iter().zip(values).map(|(&time, &value)| frame.position([time, value]));
        (name, path(&points.collect::<Vec<_>>()))
    });
    Some(chart(title, &frame, [Title { name: "time", unit: "s" }, axis], &Vec::from_iter(lines)))
}

pub fn frame(scales: [Scale; 2]) -> Frame {
    Frame { corner: [76.0, 10.0], size: [SIZE[0] - 94.0, SIZE[1] - 50.0], scales }
}

/// Each line is a name and an SVG path.
pub fn chart(title: &str, frame: &Frame, axes: [Title; 2], lines: &[(&str, String)]) -> String {
    let colour = |index: usize| match lines.len() {
        count if count <= COLOURS.len() => COLOURS[index].to_owned(),
        count => shade(index as f64 / count as f64),
    };
    let colours = Vec::from_iter((0..lines.len()).map(colour));
    let (mut paths, mut legend) = (String::new(), Vec::new());
    for ((name, path), colour) in lines.iter().zip(&colours) {
        paths += &format!(r#"<path class="curve" stroke="{colour}" d="{path}"/>"#);
        legend.extend((!name.is_empty()).then_some((colour.as_str(), *name)));
    }
    figure(title, SIZE, &frame.draw(&paths, axes), &legend)
}

/// The SVG path of a curve. It has a gap where a value is undefined, and a lone point is a dot.
fn path(points: &[[f64; 2]]) -> String {
    let (mut path, stretch) = (String::new(), points.len().div_ceil(STRETCHES).max(1));
    for piece in points.split(|[x, y]| !(x + y).is_finite()) {
        let Some([x, y]) = piece.first() else { continue };
        path += &format!("M{x:.1} {y:.1}");
        for stretch in piece.chunks(stretch) {
            let by_height = |first: &&[f64; 2], second: &&[f64; 2]| first[1].total_cmp(&second[1]);
            let extremes = [stretch.iter().min_by(by_height), stretch.iter().max_by(by_height)];
            let mut kept: Vec<_> = extremes.into_iter().flatten().collect();
            kept.sort_by(|first, second| first[0].total_cmp(&second[0]));
            kept.dedup();
            path.extend(kept.iter().map(|[x, y]| format!("L{x:.1} {y:.1}")));
        }
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thinned_curve_keeps_its_spikes_and_its_gaps() {
        let mut points: Vec<_> = (0..100_000).map(|index| [f64::from(index), 1.0]).collect();
        (points[777][1], points[5000][1]) = (-9.0, f64::NAN);
        let path = path(&points);
        assert!(path.contains("L777.0 -9.0") && path.contains("M5001.0 1.0"));
        assert!(path.matches('L').count() <= 2 * STRETCHES + 4);
    }
}
