//! Where a run is probed, and when it stops.

use stilla_solvers::setup::Point;

use super::domain::Space;
use super::error::{Checked, ensure};
use super::schema::{self, Output};
use super::validated::{Crossing, LineProbe, Probe, Stop};
use super::values::{Real, check_name};

const DEFAULT_LINE_POINTS: Real = Real(101.0);
const MAX_LINE_POINTS: u32 = 100_000;

pub(super) fn stop(written: &schema::Stop) -> Stop {
    let (schema::Stop::Below(column, threshold) | schema::Stop::Above(column, threshold)) = written;
    let crossing = match written {
        schema::Stop::Below(..) => Crossing::Below,
        schema::Stop::Above(..) => Crossing::Above,
    };
    Stop { column: column.clone(), threshold: threshold.0, crossing }
}

pub(super) fn probes(output: &Output, space: &Space) -> Checked<Vec<Probe>> {
    let read = |(name, place): &(String, schema::Vector)| {
        let key = format!("output.probes.{name}");
        check_name(name, &key)?;
        let point = point_in_box(place, &key, space)?;
        let cause = "lies outside the far_field, where no scalar is solved";
        ensure(space.is_in_far_field(point), &key, cause)?;
        Ok(Probe { name: name.clone(), point })
    };
    output.probes.0.iter().map(read).collect()
}

pub(super) fn lines(output: &Output, space: &Space) -> Checked<Vec<LineProbe>> {
    let read = |(name, line): &(String, schema::Line)| {
        let key = format!("output.lines.{name}");
        check_name(name, &key)?;
        let from = point_in_box(&line.from, &format!("{key}.from"), space)?;
        let to = point_in_box(&line.to, &format!("{key}.to"), space)?;
        ensure(from != to, format!("{key}.to"), "must differ from `from`")?;
        let points = line.points.unwrap_or(DEFAULT_LINE_POINTS);
        let points = points.whole(2..=MAX_LINE_POINTS, format!("{key}.points"))? as usize;
        Ok(LineProbe { name: name.clone(), from, to, points })
    };
    output.lines.0.iter().map(read).collect()
}

fn point_in_box(vector: &[Real], key: &str, space: &Space) -> Checked<Point> {
    let point = space.point(vector, key)?;
    ensure(space.is_in_box(point), key, "lies outside the domain")?;
    Ok(point)
}
