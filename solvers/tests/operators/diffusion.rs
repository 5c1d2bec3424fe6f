//! φ - div(k grad φ) = source  about a drop, for a manufactured φ in each phase.

use std::f64::consts::PI;

use stilla_solvers::StepError;
use stilla_solvers::geometry::cuts::Cuts;
use stilla_solvers::geometry::metrics::Metrics;
use stilla_solvers::geometry::shapes::body_fraction;
use stilla_solvers::operators::diffusion::{
    Coverage, Crossing, Diffusion, Equation, Film, InterfaceLaw, Layout, Outside, Packing, Role,
};
use stilla_solvers::phase::{PerPhase, Phase};
use stilla_solvers::setup::Shape;
use stilla_tree::Reflection;

use crate::meshes::{on_leaves, order, refined, unit_box};

const RADIUS: f64 = 0.22;
const CONDUCTIVITY: PerPhase<f64> = PerPhase { liquid: 0.2, gas: 3.0 };
const RATIO: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Condition {
    Dirichlet,
    Robin,
    Jump,
}

/// Has no flux through the box's sides.
fn exact<const D: usize>(phase: Phase, at: [f64; D]) -> f64 {
    let waves = at.iter().map(|x| (PI * x).cos()).product::<f64>();
    if phase == Phase::Gas {
        1.0 + waves
    } else {
        2.0 * at[0] * at[0] - 1.5 * waves + (2.0 * at[1]).cos()
    }
}

/// The first and second derivative along an axis, by differences far finer than the mesh.
fn derivatives<const D: usize>(phase: Phase, at: [f64; D], axis: usize) -> (f64, f64) {
    const STEP: f64 = 1e-4;
    let [below, own, above] = [-STEP, 0.0, STEP].map(|step| {
        exact::<D>(phase, std::array::from_fn(|a| at[a] + step * f64::from(a == axis)))
    });
    ((above - below) / (2.0 * STEP), (above + below - 2.0 * own) / (STEP * STEP))
}

/// The exact value and inflow at each facet.
struct Manufactured(Condition, Vec<Crossing>);

impl InterfaceLaw for Manufactured {
    fn close(
        &mut self,
        _: std::ops::Range<usize>,
        films: &[PerPhase<Film>],
        crossings: &mut [Crossing],
    ) -> Result<(), StepError> {
        for ((films, crossing), exact) in films.iter().zip(crossings).zip(&self.1) {
            let robin = |a: f64, b: f64| {
                PerPhase::from_fn(|phase| [a, b, a * exact.value[phase] + b * exact.inflow[phase]])
            };
            *crossing = match self.0 {
                Condition::Dirichlet => Crossing::apart(*films, robin(1.0, 0.0)),
                Condition::Robin => Crossing::apart(*films, robin(2.0, 1.0)),
                Condition::Jump => {
                    let offset = exact.value.liquid - RATIO * exact.value.gas;
                    let liquid = Film { value: films.liquid.value - offset, ..films.liquid };
                    let mut joined = Crossing::joined(
                        PerPhase { liquid, ..*films },
                        RATIO,
                        exact.inflow.liquid + exact.inflow.gas,
                    );
                    joined.value.liquid += offset;
                    joined
                }
            };
        }
        Ok(())
    }
}

/// The root mean square error of the phases' means, and the most iterations of any solve.
fn error<const D: usize>(condition: Condition, axisymmetric: bool, level: u32) -> (f64, usize) {
    let centre = [0.48, if axisymmetric { 0.0 } else { 0.51 }, 0.53];
    // Every mesh has its level jumps in the same places: on the sides of a box about the drop.
    let middle = [0.5, if axisymmetric { 0.0 } else { 0.5 }, 0.5];
    let in_box =
        |at: [f64; D], _| at.iter().zip(middle).all(|(x, middle)| (x - middle).abs() < 0.375);
    let tree = refined(unit_box::<D>(axisymmetric), (level - 1, level), in_box);
    let drop = [Shape::Sphere { centre, radius: RADIUS }];
    let mut fraction = on_leaves(&tree, |cell, at| body_fraction(&drop, at, tree.size(cell >> D)));
    tree.fill(&mut fraction, &[[Reflection::EVEN; 2]; D]);
    let (mut cuts, mut metrics, mut layout) =
        (Cuts::default(), Metrics::default(), Layout::new(Phase::Gas, Default::default()));
    cuts.find(&tree, level, &fraction, &Default::default());
    metrics.measure(&tree, &fraction, &cuts, |_, _, _| false);
    layout.update(&tree, &fraction, &cuts, |_, _| false);

    let at_facet = |place: usize| {
        let (cut, point) =
            (cuts.list[place], tree.point_in(cuts.list[place].cell, metrics.list[place].centroid));
        let slope = |phase| {
            (0..D)
                .map(|axis| derivatives(phase, point, axis).0 * cut.plane.normal[axis])
                .sum::<f64>()
        };
        let inflow =
            PerPhase::from_fn(|phase| phase.outward() * CONDUCTIVITY[phase] * slope(phase));
        Crossing { value: PerPhase::from_fn(|phase| exact(phase, point)), inflow }
    };
    let mut law = Manufactured(condition, (0..cuts.list.len()).map(at_facet).collect());
    let centroid = |cell: usize, phase| {
        tree.point_in(
            cell,
            cuts.place_of(cell)
                .map_or([0.0; D], |place| metrics.list[place].phase_centroids[phase]),
        )
    };
    let volume = |cell: usize, phase: Phase| phase.share(fraction[cell]) * tree.volume(cell);
    let contents = PerPhase::from_fn(|phase| {
        on_leaves(&tree, |cell, _| {
            let at = centroid(cell, phase);
            let hoop = if axisymmetric { derivatives(phase, at, 1).0 / at[1] } else { 0.0 };
            let laplacian = hoop + (0..D).map(|axis| derivatives(phase, at, axis).1).sum::<f64>();
            volume(cell, phase) * (exact(phase, at) - CONDUCTIVITY[phase] * laplacian)
        })
    });

    // A one-sided condition leaves each phase a problem of its own.
    let solved: &[[bool; 2]] = if condition == Condition::Jump {
        &[[true, true]]
    } else {
        &[[true, false], [false, true]]
    };
    let (mut square, mut iterations, one) = (0.0, 0, PerPhase { liquid: 1.0, gas: 1.0 });
    for &[liquid, gas] in solved {
        let (is_solved, scale) = (PerPhase { liquid, gas }, PerPhase { liquid: RATIO, gas: 1.0 });
        let (resistance, tolerance) =
            (if condition == Condition::Robin { 0.5 } else { 0.0 }, one.map(|_| 1e-5));
        let equation = Equation {
            walls: Default::default(),
            role: Role::Species,
            capacity: one,
            conductivity: CONDUCTIVITY,
            scale,
            is_solved,
            resistance,
            tolerance,
            span: one,
            net_share: 1.0,
            magnitude: one,
            base: PerPhase::default(),
            top: one,
        };
        let mut diffusion = Diffusion::default();

        diffusion.assemble(
            &tree,
            &layout,
            &[equation],
            [1.0; 2],
            |_, _| Outside::Flux(0.0),
            |_, _| 0.0,
        );
        diffusion.contents = vec![layout.pack(
            &tree,
            Coverage::InsideFarField,
            contents.map(Vec::as_slice),
            one,
            Packing::Values,
        )];
        diffusion.solution = vec![tree.zeros_of(layout.length)];
        iterations = iterations.max(diffusion.solve(&tree, &layout, &mut law).unwrap());
        let mut means = PerPhase::from_fn(|_| tree.field());
        layout.unpack(&tree, Coverage::InsideFarField, &diffusion.solution[0], scale, &mut means);
        for row in layout.cut_rows(Coverage::InsideFarField) {
            means[row.phase][row.stencil.cell] = diffusion.balance.means[0][row.index];
        }
        for phase in Phase::BOTH.into_iter().filter(|&phase| is_solved[phase]) {
            square += tree
                .leaves()
                .map(|cell| {
                    volume(cell, phase)
                        * (means[phase][cell] - exact(phase, centroid(cell, phase))).powi(2)
                })
                .sum::<f64>();
        }
    }
    (square.sqrt(), iterations)
}

fn is_second_order(condition: Condition) {
    for (name, results) in [
        ("planar", [5, 6, 7, 8].map(|level| error::<2>(condition, false, level)).to_vec()),
        ("axisymmetric", [5, 6, 7, 8].map(|level| error::<2>(condition, true, level)).to_vec()),
        ("3D", [4, 5, 6].map(|level| error::<3>(condition, false, level)).to_vec()),
    ] {
        let (errors, iterations): (Vec<_>, Vec<_>) = results.into_iter().unzip();
        println!(
            "{condition:?}, {name}: order {:.2}, {errors:?}, iterations {iterations:?}",
            order(&errors)
        );
        assert!(order(&errors) >= 1.8);
    }
}

#[test]
fn a_dirichlet_condition_is_second_order() {
    is_second_order(Condition::Dirichlet);
}

#[test]
fn a_robin_condition_is_second_order() {
    is_second_order(Condition::Robin);
}

#[test]
fn a_two_sided_jump_is_second_order() {
    is_second_order(Condition::Jump);
}
