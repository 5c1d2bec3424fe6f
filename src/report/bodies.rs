//! The plots of bodies.csv: each body's path, size and speed.

use std::collections::BTreeMap;

use stilla_solvers::base::vector::AXES;
use stilla_solvers::setup::{Geometry, Setup, Side};

use super::axes::{Scale, Title, range};
use super::charts::{self, Curve, Spread};
use super::markup;
use super::section::Bearing;
use crate::results::Series;
use crate::results::folder::{BODIES, Folder};

/// More bodies than this are left to bodies.csv, and more than the second number are not named.
const MOST_BODIES: usize = 64;
const MOST_NAMED: usize = 28;
/// A path is thinned to about this many points, which is two for each pixel of a plot's width.
const MOST_POINTS: usize = 700;
/// In finest cells: a body that stays within this has no path to show.
const LEAST_TRAVEL: f64 = 0.01;

/// One body's rows.
struct History {
    name: String,
    columns: Series,
}

impl History {
    fn column(&self, name: &str) -> &[f64] {
        self.columns.column(name).unwrap_or_default()
    }
}

/// Of the bodies that grew largest, in the order of their numbers. Also gives the count of all.
fn histories(table: &Series) -> Option<(Vec<History>, usize)> {
    let (numbers, volumes) = (table.column("body")?, table.column("volume")?);
    let mut rows = BTreeMap::<u64, Vec<usize>>::new();
    for (row, &number) in numbers.iter().enumerate() {
        rows.entry(number as u64).or_default().push(row);
    }
    let largest = |rows: &[usize]| rows.iter().map(|&row| volumes[row]).fold(0.0, f64::max);
    let mut bodies =
        Vec::from_iter(rows.iter().map(|(number, rows)| (largest(rows), number, rows)));
    bodies.sort_by(|one, other| other.0.total_cmp(&one.0));
    bodies.truncate(MOST_BODIES);
    bodies.sort_by_key(|body| body.1);
    let history = |(_, number, rows): (f64, &u64, &Vec<usize>)| {
        let own = |(name, values): &(String, Vec<f64>)| {
            (name.clone(), rows.iter().map(|&row| values[row]).collect())
        };
        History { name: number.to_string(), columns: Series(table.0.iter().map(own).collect()) }
    };
    Some((bodies.into_iter().map(history).collect(), rows.len()))
}

/// Nothing for a run that has no such table, or one body whose series says it all.
pub fn of_run(folder: &Folder, setup: &Setup) -> String {
    if !folder.has(BODIES) {
        return String::new();
    }
    let table = match Series::read_table(folder, BODIES) {
        Ok(table) => table,
        Err(error) => return markup::section("Bodies", &error.to_string(), &[]),
    };
    let Some((bodies, count)) = histories(&table) else { return String::new() };
    let (geometry, bearing) = (setup.domain.geometry, Bearing::of(setup.gravity));
    let [across, up, out] = bearing.axes;
    let planes = match geometry {
        Geometry::Axisymmetric => &[][..],
        Geometry::Planar => &[[across, up]],
        Geometry::ThreeD => &[[across, up], [out, up], [across, out]],
    };
    let is_down = |axis: usize| axis == up && bearing.is_upside_down;
    let mut figures = Vec::from_iter(
        planes.iter().filter_map(|&axes| paths(&bodies, setup, axes, is_down(axes[1]))),
    );
    if count > 1 {
        let along = AXES[if geometry == Geometry::Axisymmetric { 0 } else { up }];
        let mut charts = vec![
            ("Size of each", "radius".to_owned(), "m"),
            ("Speed of each", format!("velocity_{along}"), "m/s"),
            ("Shape of each", "aspect_ratio".to_owned(), ""),
        ];
        charts.extend(planes.is_empty().then(|| ("Place of each", "centroid_x".to_owned(), "m")));
        figures.extend(
            charts
                .iter()
                .filter_map(|(title, name, unit)| over_time(title, &bodies, Title { name, unit })),
        );
    }
    if figures.is_empty() {
        return String::new();
    }
    let mut note = match count {
        1 => "From bodies.csv.".to_owned(),
        _ if count > bodies.len() => {
            format!("The {} largest of the {count} in bodies.csv.", bodies.len())
        }
        _ => format!("The {count} in bodies.csv, by their numbers."),
    };
    if !planes.is_empty() {
        note += " A path ends in a dot, and each of its axes has its own scale.";
    }
    markup::section("Bodies", &note, &figures)
}

fn label<'a>(body: &'a History, bodies: &[History]) -> &'a str {
    if (2..=MOST_NAMED).contains(&bodies.len()) { &body.name } else { "" }
}

fn over_time(title: &str, bodies: &[History], axis: Title) -> Option<String> {
    let curves = Vec::from_iter(bodies.iter().map(|body| Curve {
        name: label(body, bodies),
        times: body.column("time"),
        values: body.column(axis.name),
    }));
    let tells = curves.iter().flat_map(|curve| curve.values).any(|&value| value != 0.0);
    charts::plot(title, axis, Spread::Linear, &curves).filter(|_| tells)
}

/// The centroids' paths in the plane of two axes, unless they keep to one line along an axis.
fn paths(bodies: &[History], setup: &Setup, axes: [usize; 2], is_down: bool) -> Option<String> {
    let names = axes.map(|axis| AXES[axis]);
    let columns = names.map(|name| format!("centroid_{name}"));
    let scale = |column: &String| {
        let ends = range(bodies.iter().flat_map(|body| body.column(column)).copied())?;
        (ends[1] - ends[0] > LEAST_TRAVEL * setup.finest_cell()).then(|| Scale::linear(ends, 0.05))
    };
    let (along, upward) = (scale(&columns[0])?, scale(&columns[1])?);
    let frame = charts::frame([along, if is_down { upward.reversed() } else { upward }]);
    // A body that leaves by a periodic side comes back far away.
    let leaps = axes.map(|axis| match setup.sides[axis][0] {
        Side::Periodic => 0.5 * setup.domain.root_size * f64::from(setup.domain.roots[axis]),
        _ => f64::INFINITY,
    });
    let path = |body: &History| {
        let [xs, ys] = columns.each_ref().map(|column| body.column(column));
        let points = xs.iter().zip(ys).map(|(&x, &y)| [x, y]).filter(|[x, y]| (x + y).is_finite());
        let (points, mut path) = (Vec::from_iter(points), String::new());
        let stride = points.len().div_ceil(MOST_POINTS).max(1);
        for piece in points.chunk_by(|from, to| (0..2).all(|a| (to[a] - from[a]).abs() < leaps[a]))
        {
            for (index, &point) in piece.iter().step_by(stride).chain(piece.last()).enumerate() {
                let [x, y] = frame.position(point);
                path += &format!("{}{x:.1} {y:.1}", if index == 0 { 'M' } else { 'L' });
            }
        }
        path + if points.is_empty() { "" } else { "m-2 0a2 2 0 0 0 4 0a2 2 0 0 0-4 0" }
    };
    let lines = Vec::from_iter(bodies.iter().map(|body| (label(body, bodies), path(body))));
    let title = format!("Paths in {} and {}", names[0], names[1]);
    Some(charts::chart(&title, &frame, names.map(|name| Title { name, unit: "m" }), &lines))
}
