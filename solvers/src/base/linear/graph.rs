//! Diffusion on a small graph, such as that of neighbouring facets. At each node i,
//!
//! ```text
//! capacity_i x_i + Σ_j conductance_ij (x_i - x_j) = right side_i
//! ```

/// Two nodes, and the conductance between them.
pub type Edge = (usize, usize, f64);

/// Solves  capacity x + Σ conductance (x - x_beside) = right_side  by conjugate gradients, until the
/// residual is `tolerance` times the right side. With no capacity, that must sum to zero.
pub fn solve_on_graph(
    edges: &[Edge],
    capacities: &[f64],
    right_side: &[f64],
    tolerance: f64,
) -> Vec<f64> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut diagonal = capacities.to_vec();
    for &(a, b, conductance) in edges {
        diagonal[a] += conductance;
        diagonal[b] += conductance;
    }
    let scaled = |residual: &[f64]| -> Vec<f64> {
        residual
            .iter()
            .zip(&diagonal)
            .map(|(left, &own)| if own > 0.0 { left / own } else { 0.0 })
            .collect()
    };
    let (mut solution, mut residual) = (vec![0.0; right_side.len()], right_side.to_vec());
    let mut direction = scaled(&residual);
    let mut square = dot(&residual, &direction);
    let goal = tolerance * tolerance * square;
    for _ in 0..3 * right_side.len() {
        let mut image: Vec<f64> =
            direction.iter().zip(capacities).map(|(x, own)| x * own).collect();
        add_outflow(edges, &direction, &mut image);
        let length = square / dot(&direction, &image);
        if square <= goal || !length.is_finite() {
            break;
        }
        solution.iter_mut().zip(&direction).for_each(|(x, step)| *x += length * step);
        residual.iter_mut().zip(&image).for_each(|(left, step)| *left -= length * step);
        let correction = scaled(&residual);
        let before = std::mem::replace(&mut square, dot(&residual, &correction));
        direction
            .iter_mut()
            .zip(correction)
            .for_each(|(step, new)| *step = new + square / before * *step);
    }
    solution
}

/// Adds what leaves each node along the edges.
pub fn add_outflow(edges: &[Edge], x: &[f64], outflow: &mut [f64]) {
    for &(a, b, conductance) in edges {
        let flux = conductance * (x[a] - x[b]);
        outflow[a] += flux;
        outflow[b] -= flux;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_with_no_capacity_carries_its_source_to_its_sink() {
        let edges: Vec<Edge> = (0..9).map(|node| (node, node + 1, 1.0 + node as f64)).collect();
        let mut right_side = [0.0; 10];
        (right_side[0], right_side[9]) = (2.0, -2.0);
        let x = solve_on_graph(&edges, &[0.0; 10], &right_side, 1e-12);
        assert!(
            edges
                .iter()
                .all(|&(a, b, conductance)| (conductance * (x[a] - x[b]) - 2.0).abs() < 1e-10)
        );
    }
}
