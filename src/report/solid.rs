//! A shaded view of the surface in 3D.
//!
//! The triangles are drawn into pixels with a depth buffer, and each row of pixels is written as runs
//! of one shade. So nearer bodies hide farther ones, and the page does not grow with the mesh.

use std::array::from_fn;

use stilla_solvers::base::vector::dot;
use stilla_solvers::setup::{Point, Setup};

use super::axes::range;
use super::markup::{figure, label};
use super::section::Bearing;
use super::shapes::Shapes;
use crate::digits::short;
use crate::error::Error;
use crate::grid::Grid;
use crate::results::folder::{Folder, SURFACE};

/// The figure's size, and the side of the square that the surface is fitted into, in pixels.
const SIZE: [f64; 2] = [440.0, 416.0];
const PIXELS: usize = 376;
const SHADES: usize = 40;
/// In radians: how far the view is turned about the upright axis, and raised above the horizontal.
const TURN: f64 = 0.5;
const RAISE: f64 = 0.35;
/// Towards the light, from the upper left of the viewer.
const LIGHT: Point = [-0.4, 0.5, 0.768];
/// The colours of a surface in the shade, in full light, and at its highlight.
const COLOURS: [Point; 3] = [[24.0, 62.0, 105.0], [120.0, 180.0, 228.0], [250.0, 253.0, 255.0]];

/// The directions to the viewer's right, upwards, and towards the viewer.
fn camera(bearing: Bearing) -> [Point; 3] {
    let unit = |axis: usize, length: f64| -> Point { from_fn(|a| f64::from(a == axis) * length) };
    let across = unit(bearing.axes[0], 1.0);
    let up = unit(bearing.axes[1], if bearing.is_upside_down { -1.0 } else { 1.0 });
    let turned = |from: Point, to: Point, angle: f64| -> [Point; 2] {
        let (sine, cosine) = angle.sin_cos();
        [from_fn(|a| cosine * from[a] + sine * to[a]), from_fn(|a| cosine * to[a] - sine * from[a])]
    };
    let [out, right] = turned(cross(across, up), across, TURN);
    let [out, up] = turned(out, up, RAISE);
    [right, up, out]
}

fn cross(a: Point, b: Point) -> Point {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

/// The shade of a surface with this normal, whichever of its sides is seen.
fn shade(normal: Point) -> usize {
    let scale = normal[2].signum() / dot(normal, normal).sqrt();
    let lit = (scale * dot(normal, LIGHT)).max(0.0);
    let brightness = 0.15 * scale * normal[2] + 0.6 * lit + 0.25 * lit.powi(40);
    ((brightness * SHADES as f64) as usize).min(SHADES - 1)
}

fn colour(shade: usize) -> String {
    /// The brightness at which the highlight begins.
    const FULL_LIGHT: f64 = 0.72;
    let brightness = (shade as f64 + 0.5) / SHADES as f64;
    let (from, way) = match brightness < FULL_LIGHT {
        true => (0, brightness / FULL_LIGHT),
        false => (1, (brightness - FULL_LIGHT) / (1.0 - FULL_LIGHT)),
    };
    let mix =
        |at: usize| (COLOURS[from][at] + way * (COLOURS[from + 1][at] - COLOURS[from][at])) as u8;
    format!("#{:02x}{:02x}{:02x}", mix(0), mix(1), mix(2))
}

/// Each pixel's shade, if a triangle covers it. `points` are in pixels: right, up, and nearer.
fn rasterised(points: &[Point], triangles: &[[usize; 3]]) -> Vec<Option<usize>> {
    let mut normals = vec![[0.0; 3]; points.len()];
    for &[a, b, c] in triangles {
        let [first, second] = [b, c].map(|to| from_fn(|i| points[to][i] - points[a][i]));
        let area = cross(first, second);
        [a, b, c].into_iter().for_each(|at| normals[at] = from_fn(|i| normals[at][i] + area[i]));
    }
    normals.iter_mut().for_each(|own| *own = own.map(|part| part / dot(*own, *own).sqrt()));
    let (mut depths, mut shades) = (vec![f64::MIN; PIXELS * PIXELS], vec![None; PIXELS * PIXELS]);
    for triangle in triangles {
        let corners = triangle.map(|at| points[at]);
        let pixels = |axis: usize| {
            let [low, high] = range(corners.iter().map(|at| at[axis])).unwrap_or_default();
            low.ceil() as usize..=(high as usize).min(PIXELS - 1)
        };
        for (x, y) in pixels(1).flat_map(|y| pixels(0).map(move |x| (x, y))) {
            let [across, up] =
                [(0, x), (1, y)].map(|(a, at)| corners.map(|own| own[a] - at as f64));
            // The areas that the pixel makes with each edge give its barycentric coordinates.
            let areas = cross(across, up);
            let weights = areas.map(|area| area / areas.iter().sum::<f64>());
            let (depth, pixel) = (dot(weights, corners.map(|at| at[2])), y * PIXELS + x);
            if weights.iter().all(|&weight| weight >= 0.0) && depth > depths[pixel] {
                let normal = from_fn(|a| dot(weights, triangle.map(|at| normals[at][a])));
                (depths[pixel], shades[pixel]) = (depth, Some(shade(normal)));
            }
        }
    }
    shades
}

/// A path for each shade, with a stroke for each run of its pixels.
fn strokes(shades: &[Option<usize>]) -> String {
    let mut paths = vec![(String::new(), [0, 0]); SHADES];
    for (y, row) in (0..).zip(shades.chunks(PIXELS).rev()) {
        let mut x = 0;
        for run in row.chunk_by(|one, other| one == other) {
            let length = run.len() as i32;
            if let Some((path, pen)) = run[0].map(|shade| &mut paths[shade]) {
                *path += &format!("m{} {}h{length}", x - pen[0], y - pen[1]);
                *pen = [x + length, y];
            }
            x += length;
        }
    }
    let drawn = paths.iter().enumerate().filter(|(_, (path, _))| !path.is_empty());
    drawn
        .map(|(shade, (path, _))| format!(r#"<path stroke="{}" d="{path}"/>"#, colour(shade)))
        .collect()
}

/// The axes' directions, in the lower left corner.
fn triad(camera: [Point; 3]) -> String {
    let arm = |(axis, name): (usize, &str)| {
        let at = |length: f64| [36.0 + length * camera[0][axis], 380.0 - length * camera[1][axis]];
        let ([x, y], [u, v]) = (at(22.0), at(30.0));
        format!(r#"<path class="frame" d="M36 380L{x:.1} {y:.1}"/>"#)
            + &label([u, v + 4.0], "middle", name)
    };
    ["x", "y", "z"].into_iter().enumerate().map(arm).collect()
}

/// `None` if the frame has no surface, as in two dimensions.
pub fn of_frame(folder: &Folder, setup: &Setup, number: usize) -> Result<Option<String>, Error> {
    let (grid, camera) = (Grid::of(setup), camera(Bearing::of(setup.gravity)));
    let (mut points, mut triangles) = (Vec::<Point>::new(), Vec::new());
    Shapes::read(folder, SURFACE, number, &grid, |shapes| {
        let first = points.len();
        let corners = shapes.corners().filter_map(|corners| <[u64; 3]>::try_from(corners).ok());
        triangles.extend(corners.map(|corners| corners.map(|at| first + at as usize)));
        points.extend(shapes.points.iter().map(|&point| camera.map(|axis| dot(axis, point))));
    })?;
    let [Some(across), Some(up)] = [0, 1].map(|axis| range(points.iter().map(|at| at[axis])))
    else {
        return Ok(None);
    };
    let width = (across[1] - across[0]).max(up[1] - up[0]);
    let (zoom, middle) =
        ((PIXELS - 2) as f64 / width, [across, up, [0.0; 2]].map(|[a, b]| 0.5 * (a + b)));
    for point in &mut points {
        *point = from_fn(|axis| zoom * (point[axis] - middle[axis]) + 0.5 * PIXELS as f64);
    }
    let drawing = format!(
        r#"<g class="field" fill="none" transform="translate(52 10.5)">{}</g>{}{}"#,
        strokes(&rasterised(&points, &triangles)),
        triad(camera),
        label(
            [240.0, 406.0],
            "middle",
            &format!("{} m across", short((across[1] - across[0]) * grid.finest_size))
        )
    );
    Ok(Some(figure("The surface", SIZE, &drawing, &[])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_triangle_hides_a_far_one_in_either_order() {
        let far = [[0.0, 0.0, 0.0], [100.0, 0.0, 0.0], [0.0, 100.0, 0.0]];
        let near = [[0.0, 0.0, 60.0], [50.0, 0.0, 10.0], [0.0, 50.0, 60.0]];
        for triangles in [[[0, 1, 2], [3, 4, 5]], [[5, 4, 3], [0, 1, 2]]] {
            let shades = rasterised(&[far, near].concat(), &triangles);
            let seen = [10, 70, 95].map(|x| shades[10 * PIXELS + x]);
            assert_eq!(seen, [Some(shade([1.0, 0.0, 1.0])), Some(shade([0.0, 0.0, 1.0])), None]);
            assert_ne!(seen[0], seen[1]);
        }
    }
}
