//! Values at a point: a quadratic fitted to the cells of the phase that the point is in.

use stilla_tree::offsets;

use super::tables::Row;
use crate::base::phase::Phase;
use crate::base::setup::Point;
use crate::base::vector::AXES;
use crate::physics::view::View;

/// 1, then the coordinates, then their products.
fn monomials<const D: usize>(at: [f64; D]) -> Vec<f64> {
    let products = (0..D).flat_map(|first| (first..D).map(move |second| at[first] * at[second]));
    [1.0].into_iter().chain(at).chain(products).collect()
}

/// Solves a symmetric positive definite system for the first unit vector.
fn first_column_of_inverse(mut matrix: Vec<Vec<f64>>) -> Vec<f64> {
    let count = matrix.len();
    let mut column: Vec<f64> = (0..count).map(|row| f64::from(row == 0)).collect();
    for pivot in 0..count {
        let (pivot_row, pivot_value) = (matrix[pivot].clone(), column[pivot]);
        for row in (0..count).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / pivot_row[pivot];
            matrix[row]
                .iter_mut()
                .zip(&pivot_row)
                .for_each(|(entry, above)| *entry -= factor * above);
            column[row] -= factor * pivot_value;
        }
    }
    (0..count).map(|row| column[row] / matrix[row][row]).collect()
}

fn phase_at<const D: usize>(view: View<D>, cell: usize, point: [f64; D]) -> Phase {
    let Some(place) = view.cuts.place_of(cell) else {
        return Phase::dominant(view.fraction[cell]);
    };
    let (plane, centre) = (&view.cuts.list[place].plane, view.tree.centre(cell));
    let height: f64 = (0..D).map(|axis| plane.normal[axis] * (point[axis] - centre[axis])).sum();
    let phase =
        if height < plane.offset * view.tree.size(cell >> D) { Phase::Liquid } else { Phase::Gas };
    if phase.share(view.fraction[cell]) > 0.0 { phase } else { phase.other() }
}

/// The cells about a point, and the weights that give the fit's value there. `place` says where
/// a cell's value stands.
pub(super) fn fit_about<const D: usize>(
    view: View<D>,
    cell: usize,
    point: [f64; D],
    phase: Phase,
    place: impl Fn(usize) -> [f64; D],
) -> Vec<(usize, f64)> {
    let size = view.tree.size(cell >> D);
    // Finer leaves count only beside the cell, which is as far as a rank is sure to hold them.
    let last =
        view.tree.extent().roots.map(|roots| (i64::from(roots) << view.tree.level(cell)) - 1);
    let at = view.tree.coordinates(cell).map(i64::from);
    let within_box = |offset: [i32; D]| {
        std::array::from_fn(|axis| (at[axis] + i64::from(offset[axis])).clamp(0, last[axis]))
    };
    let mut cells: Vec<usize> = offsets::<D>(-2, 2)
        .map(|offset| view.tree.locate(view.tree.level(cell), within_box(offset)))
        .collect();
    cells.extend(
        offsets::<D>(-1, 1)
            .filter_map(|offset| view.tree.child_group(view.tree.covering(cell, offset)))
            .flat_map(|group| group << D..(group + 1) << D),
    );
    cells.sort_unstable();
    cells.dedup();
    cells.retain(|&other| view.tree.is_leaf(other) && phase.share(view.fraction[other]) > 0.0);
    let terms = |&other: &usize| {
        let centroid = place(other);
        let at: [f64; D] = std::array::from_fn(|axis| (centroid[axis] - point[axis]) / size);
        let weight = phase.share(view.fraction[other])
            / (0.5 + at.iter().map(|x| x * x).sum::<f64>()).powi(4);
        (monomials(at), weight)
    };
    let terms: Vec<_> = cells.iter().map(terms).collect();
    let (count, total) = (terms[0].0.len(), terms.iter().map(|term| term.1).sum::<f64>());
    // A slight penalty lowers the degree where the cells cannot fix a quadratic.
    let penalty = |row: usize| {
        total
            * if row == 0 {
                0.0
            } else if row <= D {
                1e-9
            } else {
                1e-7
            }
    };
    let entry = |row: usize, column: usize| {
        terms.iter().map(|(powers, weight)| weight * powers[row] * powers[column]).sum::<f64>()
            + f64::from(row == column) * penalty(row)
    };
    let inverse = first_column_of_inverse(
        (0..count).map(|row| (0..count).map(|column| entry(row, column)).collect()).collect(),
    );
    let weight = |(powers, weight): &(Vec<f64>, f64)| {
        weight * powers.iter().zip(&inverse).map(|(a, b)| a * b).sum::<f64>()
    };
    cells.into_iter().zip(terms.iter().map(weight)).collect()
}

/// The points travel with the box.
pub fn sample<const D: usize>(view: View<D>, points: &[Point]) -> Vec<Row> {
    let if_own = |(index, point): (usize, &Point)| {
        let point = std::array::from_fn(|axis| point[axis] + view.motion.displacement()[axis]);
        let cell = view.tree.leaf_at(point);
        (view.tree.is_leaf(cell) && view.tree.owns(cell))
            .then(|| (index, sample_in(view, cell, point)))
    };
    let mut rows = view.tree.ranks().gather(points.iter().enumerate().filter_map(if_own).collect());
    rows.sort_by_key(|&(index, _)| index);
    rows.into_iter().map(|(_, row)| row).collect()
}

fn sample_in<const D: usize>(view: View<D>, cell: usize, point: [f64; D]) -> Row {
    let phase = phase_at(view, cell, point);
    let weights = fit_about(view, cell, point, phase, |cell| view.fluids().centroid(cell, phase));
    let fitted = |weights: &[(usize, f64)], value: &dyn Fn(usize) -> f64| {
        value(cell)
            + weights
                .iter()
                .map(|&(other, weight)| weight * (value(other) - value(cell)))
                .sum::<f64>()
    };
    let mut row = vec![("f".to_owned(), phase.share(1.0))];
    for (index, scalar) in view.fields.diffusing().iter().enumerate() {
        row.push((
            view.field_name(index, None),
            fitted(&weights, &|cell| view.fields.reading(scalar, phase, cell)),
        ));
    }
    if view.motion.flow().is_some() || view.fields.roster.moves_mass() {
        // The momentum equation's velocities stand at the centres, of cut cells too.
        let at_centres = || fit_about(view, cell, point, phase, |cell| view.tree.centre(cell));
        let of_velocity = view.motion.flow().map_or_else(|| weights.clone(), |_| at_centres());
        let is_extended = view.motion.flow().is_none_or(|flow| flow.viscosity.larger() == phase);
        let velocity =
            |cell| if is_extended { view.velocity(cell) } else { view.velocity_at_centre(cell) };
        row.extend((0..D).map(|axis| {
            (format!("velocity_{}", AXES[axis]), fitted(&of_velocity, &|cell| velocity(cell)[axis]))
        }));
        row.push(("pressure".to_owned(), fitted(&weights, &|cell| view.pressure(cell))));
    }
    row
}
