//! What lies beyond the box: the surrounding phase, and the layers that rest in it.
//!
//! Both are read from the initial fraction, so they depend neither on how a shape was written nor on
//! which phase is named as the body.

use std::array::from_fn;

use stilla_tree::{Lanes, Total, Tree};

use super::fluids::Fluids;
use super::plane::Plane;
use super::surfaces::Surface;
use crate::base::phase::Phase;
use crate::base::setup::{Setup, Side};
use crate::base::vector::{dot, trimmed};

/// A surface divides the box if it covers a cross-section but for this share. The sum is exact, so
/// this is a margin over round-off and wisps.
const UNCOVERED: f64 = 1e-4;
/// A surface is level if its height strays by less than this, in cells and as a root mean square.
/// It is a chosen margin over the error of a plane's facets beside a wall.
const LEVEL: f64 = 0.25;

#[derive(Clone, Debug)]
pub struct Surroundings<const D: usize> {
    pub ambient: Phase,
    /// Whether an interface runs right through the box, as that of a pool, a film or a jet does.
    pub is_layered: bool,
    /// The mean planes of the surfaces that divide the box, in order along their common normal.
    levels: Vec<Level<D>>,
}

/// The plane  normal · x = height.
#[derive(Clone, Copy, Debug)]
struct Level<const D: usize> {
    normal: [f64; D],
    height: f64,
    /// The surface's area across the normal. Positive if the liquid lies above.
    area: f64,
    /// Of the surface's heights about the plane.
    variance: f64,
}

impl<const D: usize> Level<D> {
    /// Heights count by the fraction's steps along `normal`, so the plane keeps the phases' volumes.
    fn fitted(
        Fluids { tree, fraction, cuts }: Fluids<D>,
        surface: &Surface,
        normal: [f64; D],
    ) -> Self {
        let (origin, mut sums) = (dot(normal, tree.extent().origin), [Total::default(); 3]);
        for cut in surface.own().iter().map(|&place| &cuts.list[place]) {
            let point = cut.point.unwrap_or_else(|| cut.plane.facet().centroid);
            let height = dot(normal, tree.point_in(cut.cell, point)) - origin;
            for (axis, upper) in (0..D).flat_map(|axis| [(axis, false), (axis, true)]) {
                let beside = tree.step(cut.cell, axis, upper);
                let area = cuts.share_of_step(beside, upper)
                    * (fraction[beside] - fraction[cut.cell])
                    * tree.face_area(cut.cell, axis, upper)
                    * normal[axis];
                (0..3).for_each(|power| sums[power] += area * height.powi(power as i32));
            }
        }
        let [area, first, second] = tree.ranks().totals(sums);
        let mean = first / area;
        Self { normal, height: origin + mean, area, variance: (second / area - mean * mean).abs() }
    }

    /// The flatter of a surface's planes across an axis and across gravity, if it divides the box.
    fn of(fluids: Fluids<D>, surface: &Surface, gravity: [f64; D]) -> Option<Self> {
        let (tree, extent) = (fluids.tree, fluids.tree.extent());
        let (volume, size) = (tree.integral(|_| Lanes::splat(1.0)), extent.cell_size(tree.depth()));
        let is_straight = |&axis: &usize| !(extent.axisymmetric && axis == 1);
        let across_axis = (0..D).filter(is_straight).find_map(|axis| {
            let level = Self::fitted(fluids, surface, from_fn(|along| f64::from(along == axis)));
            let section = volume / (extent.root_size * f64::from(extent.roots[axis]));
            (level.area.abs() > (1.0 - UNCOVERED) * section).then_some(level)
        });
        let is_tilted = gravity.iter().filter(|&&component| component != 0.0).count() > 1;
        if !is_tilted || (0..D).any(|axis| extent.periodic[axis] && gravity[axis] != 0.0) {
            return across_axis;
        }
        let down = gravity.map(|component| component / dot(gravity, gravity).sqrt());
        let level = Self::fitted(fluids, surface, down);
        let is_flatter = level.area.abs() > size.powi(D as i32 - 1)
            && level.variance < across_axis.map_or((LEVEL * size).powi(2), |other| other.variance);
        if is_flatter { Some(level) } else { across_axis }
    }
}

/// The phase that covers most of the sides that `count`, unless both cover as much.
fn covering_phase<const D: usize>(
    Fluids { tree, fraction, .. }: Fluids<D>,
    counts: impl Fn(usize, bool) -> bool,
) -> Option<Phase> {
    let mut sums = [Total::default(); 2];
    for cell in tree.own_leaves() {
        for (axis, at) in tree.coordinates(cell).into_iter().enumerate() {
            let last = (tree.extent().roots[axis] << tree.level(cell)) - 1;
            for upper in [false, true] {
                if at == if upper { last } else { 0 } && counts(axis, upper) {
                    let area = tree.face_area(cell, axis, upper);
                    sums[0] += area * (2.0 * fraction[cell] - 1.0);
                    sums[1] += area;
                }
            }
        }
    }
    let [excess, area] = tree.ranks().totals(sums);
    (excess.abs() > UNCOVERED * area).then_some(if excess > 0.0 {
        Phase::Liquid
    } else {
        Phase::Gas
    })
}

impl<const D: usize> Surroundings<D> {
    pub fn uniform(ambient: Phase) -> Self {
        Self { ambient, is_layered: false, levels: Vec::new() }
    }

    /// The ambient phase is the one that covers most of the sides. Among layers that bear weight
    /// neither surrounds the other, and it is the lighter one, so that a film runs down its wall.
    pub fn of(setup: &Setup, fluids: Fluids<D>) -> Self {
        let (tree, gravity) = (fluids.tree, trimmed::<_, D>(setup.gravity));
        let (mut levels, mut is_spanned) = (Vec::new(), [false; D]);
        for surface in fluids.cuts.surfaces(tree) {
            let gaps = fluids.cuts.gaps(tree, &surface);
            (0..D).for_each(|axis| is_spanned[axis] |= gaps[axis].is_none());
            if gaps.contains(&None) || gravity.iter().filter(|&&part| part != 0.0).count() > 1 {
                levels.extend(Level::of(fluids, &surface, gravity));
            }
        }
        let is_layered = is_spanned.contains(&true) || !levels.is_empty();
        let periodic = tree.extent().periodic;
        if let Some(Level { normal, .. }) = levels.first().copied() {
            // Along a periodic axis nothing lies beneath a layer to bear it.
            let is_borne = (0..D).all(|axis| !periodic[axis] || normal[axis] == 0.0);
            levels.retain(|level| is_borne && level.normal == normal);
        }
        levels.sort_by(|one, other| one.height.total_cmp(&other.height));

        let bears_weight = levels.iter().any(|level| dot(level.normal, gravity) != 0.0)
            || (0..D).any(|axis| is_spanned[axis] && periodic[axis] && gravity[axis] != 0.0);
        let side = |axis: usize, upper: bool| &setup.sides[axis][usize::from(upper)];
        let has_outlet = is_layered && setup.sides.as_flattened().contains(&Side::Open);
        let covering = covering_phase(fluids, |axis, upper| match side(axis, upper) {
            Side::Open => true,
            Side::Symmetry => false,
            _ => !has_outlet,
        });
        let is_liquid_lighter = setup.fluids.liquid.density < setup.fluids.gas.density;
        let lighter = if is_liquid_lighter { Phase::Liquid } else { Phase::Gas };
        let ambient = covering.filter(|_| !bears_weight).unwrap_or(lighter);
        Self { ambient, is_layered, levels }
    }

    pub fn has_levels(&self) -> bool {
        !self.levels.is_empty()
    }

    /// A cell's liquid fraction in the state of rest.
    pub fn fraction(&self, tree: &Tree<D>, cell: usize) -> f64 {
        let Some(first) = self.levels.first() else { return self.ambient.share(1.0) };
        let steps = self.steps(tree, cell).map(|(step, _)| step);
        f64::from(first.area < 0.0) + steps.sum::<f64>()
    }

    /// The pressure that the layers' weight adds to the ambient phase's, over the liquid's excess of
    /// density, at an `offset` in cells from a cell's centre. It is linear within the cell, as the
    /// discrete balance with gravity has it.
    pub fn head(&self, tree: &Tree<D>, cell: usize, offset: [f64; D], gravity: [f64; D]) -> f64 {
        let Some(first) = self.levels.first() else { return 0.0 };
        let height = dot(first.normal, tree.point_in(cell, offset));
        let lowest = (f64::from(first.area < 0.0) - self.ambient.share(1.0), first.height);
        let depths = self.steps(tree, cell).chain([lowest]).map(|(step, at)| step * (height - at));
        dot(first.normal, gravity) * depths.sum::<f64>()
    }

    /// What each level adds to a cell's fraction, and its height.
    fn steps(&self, tree: &Tree<D>, cell: usize) -> impl Iterator<Item = (f64, f64)> {
        let (centre, size) = (tree.centre(cell), tree.size(cell >> D));
        self.levels.iter().map(move |&Level { normal, height, area, .. }| {
            let offset = (dot(normal, centre) - height) / size;
            let above = if offset.abs() < 1.0 {
                Plane { normal, offset }.fraction()
            } else {
                f64::from(offset > 0.0)
            };
            (above.copysign(area), height)
        })
    }
}
