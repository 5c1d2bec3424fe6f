//! Pictures of a section: the mesh, the interface and the fields.

use std::collections::BTreeMap;

use stilla_solvers::phase::Phase;
use stilla_solvers::setup::Setup;

use super::axes::{Frame, Scale, Title, range};
use super::markup::{figure, label};
use super::section::Section;

const WIDTH: f64 = 440.0;
/// The most room that the mesh takes in a figure.
const ROOM: [f64; 2] = [354.0, 354.0];
/// Smaller cells than this share of the view are merged, which bounds the page's size.
const MOST_CELLS_ACROSS: f64 = 220.0;
const MOST_FIELDS: usize = 8;
const SHADES: usize = 64;
/// A phase's field is drawn only in cells that it fills to this share. The share is chosen so
/// that slivers do not set the colour scale.
const LEAST_SHARE: f64 = 1e-3;
/// A field that varies by less than this share of its size counts as uniform, and is not drawn.
const LEAST_CONTRAST: f64 = 1e-4;
/// Samples of the viridis colour map.
const COLOUR_MAP: [[u8; 3]; 6] =
    [[68, 1, 84], [65, 68, 135], [42, 120, 142], [34, 168, 132], [122, 209, 81], [253, 231, 37]];
const LIQUID: &str = "#a9cdf0";
const GAS: &str = "#fff6e0";
const ABSENT: &str = "#e3e5e8";
/// How cells are drawn. A field's have no outline, and sharp edges, as smoothed ones would leave seams.
const MESH: &str = r##"class="cells" stroke="#44526699""##;
const FIELD: &str = r#"class="field""#;
const INTERFACE: (&str, &str) = ("#e4271b", "interface");

/// The lowest and highest place along x and y, in finest cells.
type View = [[f64; 2]; 2];

pub fn of_section(section: &Section, setup: &Setup) -> Vec<String> {
    let (Some(whole), Some(fraction)) = (whole_view(section), section.field("f")) else {
        return Vec::new();
    };
    let close = close_view(section, whole).filter(|&close| close != whole);
    let mut figures = vec![phases("The mesh and the interface", section, fraction, whole)];
    figures
        .extend(close.map(|view| phases("The mesh about the interface", section, fraction, view)));

    // Each phase has its own picture of a species, as its concentrations may be decades apart.
    let mut fields = vec![("T".to_owned(), "K", None)];
    for species in &setup.species {
        let name = |phase: Phase| format!("c_{}_{}", phase.name(), species.name);
        fields.extend(Phase::BOTH.map(|phase| (name(phase), "kg/m³", Some(phase))));
    }
    fields.insert(0, ("velocity".to_owned(), "m/s", None));
    let inside = section.field("inside_far_field");
    let picture = |(name, unit, phase): &(String, &str, Option<Phase>)| {
        let values = section.field(name)?;
        let is_solved = |leaf: usize| name == "velocity" || inside.is_none_or(|at| at[leaf] > 0.0);
        let value = |leaf: usize| {
            let is_present = phase.is_none_or(|phase| phase.share(fraction[leaf]) > LEAST_SHARE);
            (is_present && is_solved(leaf)).then_some(values[leaf])
        };
        let name = if name == "velocity" { "speed" } else { name };
        field(Title { name, unit }, section, close.unwrap_or(whole), value)
    };
    figures.extend(fields.iter().filter_map(picture).take(MOST_FIELDS));
    figures
}

fn whole_view(section: &Section) -> Option<View> {
    let along = |axis: usize| {
        let ends =
            section.squares.iter().flat_map(|at| [at.corner[axis], at.corner[axis] + at.span]);
        range(ends.map(|end| end as f64))
    };
    Some([along(0)?, along(1)?])
}

/// The interface, with a margin of most of its own size.
fn close_view(section: &Section, whole: View) -> Option<View> {
    let along = |axis: usize| range(section.segments.as_flattened().iter().map(|end| end[axis]));
    let bounds = [along(0)?, along(1)?];
    let margin = (0.8 * (bounds[0][1] - bounds[0][0]).max(bounds[1][1] - bounds[1][0])).max(8.0);
    Some([0, 1].map(|axis| {
        let ([low, high], [least, most]) = (bounds[axis], whole[axis]);
        [(low - margin).max(least), (high + margin).min(most)]
    }))
}

fn phases(title: &str, section: &Section, fraction: &[f64], view: View) -> String {
    let tiles = Tiles::new(section, view, |leaf| Some(fraction[leaf]));
    let colour = |value: Option<f64>| if value > Some(0.5) { LIQUID } else { GAS }.to_owned();
    let (drawing, height) = tiles.draw(section, colour, MESH);
    let title = format!("{title}{}", tiles.caveat());
    figure(&title, [WIDTH, height], &drawing, &[(LIQUID, "liquid"), (GAS, "gas"), INTERFACE])
}

/// `None` if the field is uniform in the view, or absent from it.
fn field(
    title: Title,
    section: &Section,
    view: View,
    value: impl Fn(usize) -> Option<f64>,
) -> Option<String> {
    let tiles = Tiles::new(section, view, value);
    let [low, high] = range(tiles.values.values().filter_map(Mean::value))?;
    if high - low <= LEAST_CONTRAST * low.abs().max(high.abs()) {
        return None;
    }
    let scale = Scale::linear([low, high], 0.0);
    let colour = |value: Option<f64>| value.map_or(ABSENT.into(), |at| shade(scale.share(at)));
    let (mut drawing, top) = tiles.draw(section, colour, FIELD);
    let (left, step) = (68.0, ROOM[0] / SHADES as f64);
    for index in 0..SHADES {
        let (x, fill) = (left + step * index as f64, shade((index as f64 + 0.5) / SHADES as f64));
        drawing += &format!(r#"<path fill="{fill}" d="M{x:.1} {top:.1}h6.5v10h-6.5z"/>"#);
    }
    for (share, text) in &scale.ticks {
        drawing += &label([left + share * ROOM[0], top + 24.0], "middle", text);
    }
    drawing += &label([left + 0.5 * ROOM[0], top + 41.0], "middle", &scale.title(title));
    Some(figure(&format!("{}{}", title.name, tiles.caveat()), [WIDTH, top + 48.0], &drawing, &[]))
}

/// One of the few colours from 0 to 1, so that many cells share a path.
pub fn shade(share: f64) -> String {
    let index = (share * SHADES as f64).floor().clamp(0.0, SHADES as f64 - 1.0);
    let along = (index + 0.5) / SHADES as f64 * (COLOUR_MAP.len() - 1) as f64;
    let (from, to) = (COLOUR_MAP[along as usize], COLOUR_MAP[along as usize + 1]);
    let mix =
        |at: usize| f64::from(from[at]) * (1.0 - along.fract()) + f64::from(to[at]) * along.fract();
    format!("#{:02x}{:02x}{:02x}", mix(0) as u8, mix(1) as u8, mix(2) as u8)
}

#[derive(Default)]
struct Mean {
    sum: f64,
    weight: f64,
}

impl Mean {
    fn value(&self) -> Option<f64> {
        Some(self.sum / self.weight).filter(|mean| mean.is_finite())
    }
}

/// The squares in a view, counted in the side of the smallest that is drawn.
struct Tiles {
    view: View,
    /// That side, in finest cells.
    unit: i64,
    has_merged: bool,
    /// By the lowest corner and the side.
    values: BTreeMap<([i64; 2], i64), Mean>,
}

impl Tiles {
    fn new(section: &Section, view: View, value: impl Fn(usize) -> Option<f64>) -> Self {
        let across = (view[0][1] - view[0][0]).max(view[1][1] - view[1][0]);
        let unit = ((across / MOST_CELLS_ACROSS).ceil() as u32).next_power_of_two().into();
        let mut tiles = Self { view, unit, has_merged: false, values: BTreeMap::new() };
        for square in &section.squares {
            let is_seen = |axis: usize| {
                let (low, high) = (square.corner[axis], square.corner[axis] + square.span);
                high as f64 > view[axis][0] && (low as f64) < view[axis][1]
            };
            if is_seen(0) && is_seen(1) {
                tiles.has_merged |= square.span < unit;
                let key =
                    (square.corner.map(|at| at.div_euclid(unit)), (square.span / unit).max(1));
                let (mean, weight) =
                    (tiles.values.entry(key).or_default(), square.span.pow(2) as f64);
                if let Some(value) = value(square.leaf) {
                    *mean = Mean { sum: mean.sum + weight * value, weight: mean.weight + weight };
                }
            }
        }
        tiles
    }

    fn caveat(&self) -> &'static str {
        if self.has_merged { " (finest cells merged)" } else { "" }
    }

    /// Gives the drawing with its axes, and its height.
    fn draw(
        &self,
        section: &Section,
        colour: impl Fn(Option<f64>) -> String,
        style: &str,
    ) -> (String, f64) {
        // Counted from near the view, as browsers draw in single precision. SVG's y runs down.
        let view = self.view.map(|ends| ends.map(|end| end / self.unit as f64));
        let (top, down) =
            if section.bearing.is_upside_down { (view[1][0], 1.0) } else { (view[1][1], -1.0) };
        let origin = [view[0][0].floor(), top.round()];
        let placed = |[x, y]: [f64; 2]| [x - origin[0], down * (y - origin[1]) + 0.0];
        let mut paths = BTreeMap::<String, String>::new();
        for ((corner, side), mean) in &self.values {
            let [x, y] = placed(corner.map(|at| at as f64));
            *paths.entry(colour(mean.value())).or_default() +=
                &format!("M{x} {y}h{side}v{}h-{side}z", down * *side as f64);
        }
        let path = |(fill, path)| format!(r#"<path fill="{fill}" d="{path}"/>"#);
        let cells: String = paths.iter().map(path).collect();
        let segment = |ends: &[[f64; 2]; 2]| {
            let [[x, y], [u, v]] = ends.map(|end| placed(end.map(|at| at / self.unit as f64)));
            format!("M{x:.2} {y:.2}L{u:.2} {v:.2}")
        };
        let interface: String = section.segments.iter().map(segment).collect();

        let ([left, top], [across, up]) = (placed([view[0][0], top]), view.map(|[a, b]| b - a));
        let zoom = (ROOM[0] / across).min(ROOM[1] / up);
        let (grid, [width, height]) = (&section.grid, [zoom * across, zoom * up]);
        let ends = |axis: usize| {
            self.view[axis]
                .map(|end| grid.origin[section.bearing.axes[axis]] + end * grid.finest_size)
        };
        let [along, upward] = Scale::pair([0, 1].map(ends));
        let scales =
            [along, if section.bearing.is_upside_down { upward.reversed() } else { upward }];
        let x = 68.0 + 0.5 * (ROOM[0] - width);
        let frame = Frame { corner: [x, 10.0], size: [width, height], scales };
        let contents = format!(
            "<svg x=\"{x:.1}\" y=\"10\" width=\"{width:.1}\" height=\"{height:.1}\" \
             viewBox=\"{left:.3} {top:.3} {across:.3} {up:.3}\">\
             <g {style}>{cells}</g>\
             <path class=\"interface\" d=\"{interface}\"/></svg>"
        );
        (
            frame.draw(
                &contents,
                [0, 1].map(|axis| Title { name: section.bearing.name(axis), unit: "m" }),
            ),
            height + 52.0,
        )
    }
}
