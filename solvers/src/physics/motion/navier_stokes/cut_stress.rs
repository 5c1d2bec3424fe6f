//! The viscous stress in the cells that the interface cuts.
//!
//! Each phase acts on its own part of a face, with its own viscosity and its own gradient. The
//! tractions on the facet then cancel within the cell, but for a given jump, so momentum is conserved
//! and the stress is sharp for any ratio of viscosities.
//!
//! A cut cell holds the velocity U of the more viscous phase, called thick here, extended to the
//! cell's centre. The thin phase's extension differs by the kink at the interface:
//!
//! ```text
//! U_thin = U + slip + d (γ_thin - γ_thick),     μ_thick γ_thick = μ_thin γ_thin + jump,
//! ```
//!
//! where d is the centre's distance into the thin phase, and γ a phase's shear rate on the facet.
//! A probe in the thin phase gives γ_thin. All of this is exact for a velocity that is linear in
//! each phase.

use std::array::from_fn;

use stilla_tree::{Schedule, Scratch, Shared, Tree, fill_list};

use super::mixing::{Material, Mixed};
use super::net_load::{PLANES, Torque};
use super::smeared_stress::Load;
use super::walls::Walls;
use crate::base::phase::{PerPhase, Phase};
use crate::base::vector::dot;
use crate::geometry::fluids::Fluids;
use crate::geometry::metrics::CutMetrics;

/// The least weight of a face in a gradient. A phase that opens no face along an axis then takes
/// the central difference.
const CLOSED: f64 = 1e-9;

/// What drives the two phases apart along a facet.
#[derive(Clone, Copy, Debug)]
pub struct Shear<const D: usize> {
    /// The force per area on the interface, such as the gradient of tension.
    pub stress: [f64; D],
    /// The gas's velocity less the liquid's.
    pub slip: [f64; D],
}

impl<const D: usize> Shear<D> {
    pub const NONE: Self = Self { stress: [0.0; D], slip: [0.0; D] };
}

/// The force of a `stress` on a cut cell's facet. Its area is the one that closes the apertures, so
/// that a uniform stress is in balance.
pub fn force_on_facet<const D: usize>(
    Fluids { tree, fraction, cuts }: Fluids<D>,
    place: usize,
    stress: [f64; D],
) -> [f64; D] {
    let area = CutMetrics::of(tree, fraction, cuts, place, &|_, _, _| false).area;
    stress.map(|part| part * area)
}

#[derive(Clone, Copy, Debug, Default)]
struct Face {
    beside: usize,
    /// The thick phase's share.
    aperture: f64,
    /// Each phase's viscosity times its share.
    thick: f64,
    thin: f64,
}

/// One cut cell. Lengths are in cells.
#[derive(Clone, Debug)]
struct Stencil<const D: usize> {
    cell: usize,
    faces: [[Face; 2]; D],
    /// From the thick phase into the thin one.
    normal: [f64; D],
    /// Of the centre, along the normal.
    distance: f64,
    /// Cells of the thin phase, with weights that add up to one, or to zero if there are none.
    probes: [(u32, f32); 7],
    /// Of their mean, from the centre.
    offset: [f64; D],
    /// The thick phase's.
    viscosity: f64,
    /// The thin viscosity over the thick one.
    ratio: f64,
    /// On the whole facet.
    force: [f64; D],
    /// The part of γ_thick that the jump of stress makes.
    driven: [f64; D],
    /// The thin phase's velocity less the thick one's.
    slip: [f64; D],
}

/// What a velocity gives in one cut cell, per cell size.
#[derive(Clone, Copy, Debug)]
struct Local<const D: usize> {
    /// The thick phase's, by component and then direction.
    gradient: [[f64; D]; D],
    /// γ_thin - γ_thick.
    kink: [f64; D],
    /// U_thin - U.
    shift: [f64; D],
}

/// What the stress is found from.
#[derive(Clone, Copy)]
pub struct Stressed<'a, const D: usize> {
    pub fluids: Fluids<'a, D>,
    pub mixed: Mixed<'a, D>,
    pub walls: &'a Walls<D>,
    pub velocity: [&'a [f64]; D],
}

#[derive(Clone, Debug, Default)]
pub struct CutStress<const D: usize> {
    /// By place. Empty if the phases are alike.
    stencils: Vec<Stencil<D>>,
    locals: Vec<Local<D>>,
    /// The liquid's share of each face, by each cell's own plane.
    apertures: Vec<[[f64; 2]; D]>,
    /// The Marangoni forces, where no stencil carries them.
    pub loads: Vec<Load<D>>,
    schedule: Schedule,
    /// Whether there is a jump of stress.
    is_driven: bool,
}

impl<const D: usize> Local<D> {
    const NONE: Self = Self { gradient: [[0.0; D]; D], kink: [0.0; D], shift: [0.0; D] };
}

impl<const D: usize> Stencil<D> {
    fn new(
        fluids: Fluids<D>,
        viscosity: &Material,
        thick: Phase,
        apertures: &[[[f64; 2]; D]],
        place: usize,
        shear: Option<&Shear<D>>,
    ) -> Self {
        let Fluids { tree, fraction, cuts } = fluids;
        let (cell, plane) = (cuts.list[place].cell, cuts.list[place].plane);
        let own = viscosity.at_facet(fluids, cell);
        let face = |axis: usize, side: usize| {
            let beside = tree.step(cell, axis, side == 1);
            let liquid = match cuts.place_of(beside) {
                Some(other) => {
                    0.5 * (apertures[place][axis][side] + apertures[other][axis][1 - side])
                }
                None if tree.is_leaf(beside) => fraction[beside],
                None => apertures[place][axis][side],
            };
            let theirs =
                if tree.is_leaf(beside) { viscosity.at_facet(fluids, beside) } else { own };
            let part =
                PerPhase::from_fn(|phase| phase.share(liquid) * 0.5 * (own[phase] + theirs[phase]));
            Face {
                beside,
                aperture: thick.share(liquid),
                thick: part[thick],
                thin: part[thick.other()],
            }
        };
        let normal = plane.normal.map(|part| part * thick.outward());
        let (probes, offset) = probes(fluids, cell, normal, thick.other());
        let compliance = tree.size(cell >> D) / own[thick];
        let faces: [_; D] = from_fn(|axis| [face(axis, 0), face(axis, 1)]);
        Self {
            cell,
            faces,
            force: shear.map_or([0.0; D], |shear| force_on_facet(fluids, place, shear.stress)),
            normal,
            distance: -plane.offset * thick.outward(),
            probes,
            offset,
            viscosity: own[thick],
            ratio: (own[thick.other()] / own[thick]).min(1.0),
            driven: shear.map_or([0.0; D], |shear| shear.stress.map(|part| part * compliance)),
            slip: shear.map_or([0.0; D], |shear| shear.slip.map(|part| part * thick.outward())),
        }
    }

    /// What the probe's velocity rises by, per unit of γ_thin.
    #[inline(always)]
    fn reach(&self) -> f64 {
        dot(self.normal, self.offset) + (1.0 - self.ratio) * self.distance
    }

    /// The torque of the shear stress on its faces, from one axis towards another, over the cell's
    /// cross-section. It would vanish if the faces were equally open across both.
    fn torque(&self, local: &Local<D>, [from, to]: [usize; 2]) -> f64 {
        let open =
            |axis: usize| 0.5 * (self.faces[axis][0].aperture + self.faces[axis][1].aperture);
        let strain =
            |shear: [f64; D]| shear[from] * self.normal[to] + shear[to] * self.normal[from];
        // The thick phase's stress less the thin one's, which acts on the rest of each face.
        let jump = (1.0 - self.ratio) * (local.gradient[from][to] + local.gradient[to][from])
            - self.ratio * strain(local.kink);
        (open(to) - open(from)) * self.viscosity * jump
    }

    #[inline(always)]
    fn local(&self, velocity: [&[f64]; D]) -> Local<D> {
        let (own, normal) = (velocity.map(|component| component[self.cell]), self.normal);
        let weights: [_; D] = from_fn(|axis| {
            let [lower, upper] = self.faces[axis].map(|face| face.aperture + CLOSED);
            lower / (lower + upper)
        });
        let gradient: [[f64; D]; D] = from_fn(|component| {
            from_fn(|axis| {
                let [lower, upper] = self.faces[axis].map(|face| velocity[component][face.beside]);
                (own[component] - lower) * weights[axis]
                    + (upper - own[component]) * (1.0 - weights[axis])
            })
        });
        let height = dot(normal, self.offset);
        if height <= 0.0 {
            return Local { gradient, ..Local::NONE };
        }
        // What the probe has beyond the stretching and turning that both phases share.
        let across = from_fn(|axis| self.offset[axis] - height * normal[axis]);
        let excess: [f64; D] = from_fn(|component| {
            let probes = self.probes[..(1 << D) - 1].iter();
            let rise: f64 = probes
                .map(|&(cell, weight)| {
                    f64::from(weight) * (velocity[component][cell as usize] - own[component])
                })
                .sum();
            let turning: f64 = (0..D).map(|other| normal[other] * gradient[other][component]).sum();
            rise - dot(gradient[component], across) + height * turning - self.slip[component]
                + self.distance * self.driven[component]
        });
        let (along_normal, factor) = (dot(excess, normal), (1.0 - self.ratio) / self.reach());
        let kink: [f64; D] = from_fn(|axis| {
            (excess[axis] - along_normal * normal[axis]) * factor - self.driven[axis]
        });
        Local {
            gradient,
            kink,
            shift: from_fn(|axis| self.slip[axis] + self.distance * kink[axis]),
        }
    }
}

/// The cells wholly of a phase that lie ahead along a normal, with the weights of multilinear
/// interpolation where the normal leaves them. Also gives their mean offset.
fn probes<const D: usize>(
    Fluids { tree, fraction, cuts }: Fluids<D>,
    cell: usize,
    normal: [f64; D],
    phase: Phase,
) -> ([(u32, f32); 7], [f64; D]) {
    let largest = normal.iter().fold(f64::MIN_POSITIVE, |largest, part| largest.max(part.abs()));
    let (mut probes, mut offsets) = ([(cell as u32, 0.0); 7], [[0; D]; 7]);
    for corner in 1..1 << D {
        let is_ahead = |axis: usize| corner >> axis & 1 == 1;
        let offset = from_fn(|axis| i32::from(is_ahead(axis)) * normal[axis].signum() as i32);
        // Beyond a side lies only the mirror image of a cell.
        let is_inside = (0..D)
            .all(|axis| !is_ahead(axis) || tree.is_leaf(tree.step(cell, axis, offset[axis] > 0)));
        let is_pure =
            |&other: &usize| cuts.place_of(other).is_none() && phase.share(fraction[other]) == 1.0;
        if let Some(other) = tree.linked(cell, offset).filter(|_| is_inside).filter(is_pure) {
            let weight = |axis: usize| {
                let share = normal[axis].abs() / largest;
                (if is_ahead(axis) { share } else { 1.0 - share }) + 1e-3
            };
            probes[corner - 1] = (other as u32, (0..D).map(weight).product::<f64>() as f32);
            offsets[corner - 1] = offset;
        }
    }
    let total: f32 = probes.iter().map(|probe| probe.1).sum();
    probes.iter_mut().filter(|probe| probe.1 > 0.0).for_each(|probe| probe.1 /= total);
    let mean = |axis: usize| {
        probes
            .iter()
            .zip(&offsets)
            .map(|(probe, at)| f64::from(probe.1) * f64::from(at[axis]))
            .sum()
    };
    (probes, from_fn(mean))
}

impl<const D: usize> CutStress<D> {
    /// Must follow each move of the interface. `shears` has one for each cut cell, or none.
    pub fn update(&mut self, fluids: Fluids<D>, viscosity: &Material, shears: &[Shear<D>]) {
        let (cuts, PerPhase { liquid, gas }) = (fluids.cuts, viscosity.constants);
        let thick = viscosity.larger();
        if liquid == gas && !viscosity.varies() && (shears.is_empty() || liquid == 0.0) {
            return self.stencils.clear();
        }
        fill_list(&mut self.apertures, cuts.list.len(), |place| {
            from_fn(|axis| {
                [false, true].map(|upper| cuts.list[place].plane.aperture(axis, upper).0)
            })
        });
        fill_list(&mut self.stencils, cuts.list.len(), |place| {
            Stencil::new(fluids, viscosity, thick, &self.apertures, place, shears.get(place))
        });
        self.is_driven = !shears.is_empty();
        self.schedule.arrange(fluids.tree, cuts.cells());
    }

    /// Each cut cell, and what U exceeds its velocity by. Between phases of like viscosity neither
    /// is the one to extend, and a cell keeps the velocity of the phase at its centre.
    pub fn extensions(&self) -> impl Iterator<Item = (usize, [f64; D])> {
        self.stencils.iter().take_while(|_| self.is_driven).map(|own| {
            (own.cell, own.driven.map(|driven| driven * own.ratio * own.distance.max(0.0)))
        })
    }

    /// Gives the cut cells' faces their viscosities in a preconditioner's `conductances`, which hold
    /// the `mixed` ones.
    pub fn adjust(
        &self,
        tree: &Tree<D>,
        mixed: Mixed<D>,
        conductances: &mut [Scratch<f32>; D],
        fluids: Fluids<D>,
    ) {
        let conductances = conductances.each_mut().map(|along| Shared::new(along));
        stilla_tree::visit_list(&self.stencils, |stencil| {
            // The thin phase is held at the facet, which may be nearer than the cell's centre.
            let nearness = (dot(stencil.normal, stencil.offset) / stencil.reach()).max(1.0);
            for (axis, side) in (0..D).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                let face = stencil.faces[axis][side];
                let is_cut = fluids.cuts.place_of(face.beside).is_some();
                if side == 1 || !is_cut {
                    let at = tree.face(stencil.cell, axis, side == 1);
                    let mean = 0.5 * (mixed.in_cell(stencil.cell) + mixed.in_cell(face.beside));
                    let own = face.thick + face.thin * if is_cut { 1.0 } else { nearness };
                    if mean > 0.0 {
                        conductances[axis]
                            .set(at, conductances[axis].get(at) * (own / mean) as f32);
                    }
                }
            }
        });
    }

    /// Finds each cut cell's gradient and kink for a velocity, whose ghosts must be filled.
    pub fn read(&mut self, fluids: Fluids<D>, velocity: [&[f64]; D]) {
        let (stencils, own) = (&self.stencils, fluids.cuts.own());
        fill_list(&mut self.locals, stencils.len(), |place| {
            if own.contains(&place) { stencils[place].local(velocity) } else { Local::NONE }
        });
        if !fluids.tree.ranks().is_alone() && !stencils.is_empty() {
            let numbers = |local: &Local<D>| {
                local.gradient.into_iter().chain([local.kink, local.shift]).flatten()
            };
            let mut all = Vec::from_iter(self.locals.iter().flat_map(numbers));
            fluids.cuts.border.refresh([&mut all[..]], D * (D + 2));
            for (local, rows) in self.locals.iter_mut().zip(all.as_chunks::<D>().0.chunks(D + 2)) {
                *local =
                    Local { gradient: from_fn(|row| rows[row]), kink: rows[D], shift: rows[D + 1] };
            }
        }
    }

    /// Of one of this rank's own cut cells, for the velocity that was last read.
    pub fn torque(&self, tree: &Tree<D>, place: usize) -> Torque {
        let Some(stencil) = self.stencils.get(place) else { return [0.0; 3] };
        let section = tree.size(stencil.cell >> D).powi(D as i32 - 1);
        PLANES.map(|plane| {
            if plane.contains(&D) {
                0.0
            } else {
                section * stencil.torque(&self.locals[place], plane)
            }
        })
    }

    /// Mends the central `derivatives` of one component, along each other axis, so that each is
    /// taken within the phase whose velocity its cell holds.
    pub fn mend_derivatives(
        &self,
        fluids: Fluids<D>,
        component: usize,
        derivatives: &mut [Scratch; D],
    ) {
        if self.stencils.is_empty() {
            return;
        }
        let (tree, derivatives) = (fluids.tree, derivatives.each_mut().map(|own| Shared::new(own)));
        let per_size = tree.extent().cell_size(tree.depth()).recip();
        self.schedule.each(|place| {
            let (stencil, local) = (&self.stencils[place], &self.locals[place]);
            for axis in (0..D).filter(|&axis| axis != component) {
                derivatives[axis].set(stencil.cell, local.gradient[component][axis] * per_size);
                for (face, sign) in stencil.faces[axis].iter().zip([0.5, -0.5]) {
                    if face.aperture == 0.0
                        && tree.is_leaf(face.beside)
                        && fluids.cuts.place_of(face.beside).is_none()
                    {
                        derivatives[axis]
                            .add(face.beside, sign * local.shift[component] * per_size);
                    }
                }
            }
        });
    }

    /// Adds to the `forces` what the cut cells' faces across one axis bear beyond the stress of the
    /// `mixed` viscosity, which has been added already, and that component of the jump of stress.
    pub fn add_forces(
        &self,
        state: Stressed<D>,
        across: usize,
        derivatives: [&[f64]; D],
        forces: [Shared<f64>; D],
    ) {
        let Stressed { fluids, mixed, walls, velocity } = state;
        for &(cell, force) in self.loads.iter().filter(|load| fluids.tree.is_near(load.0)) {
            forces[across].add(cell, force[across]);
        }
        if self.stencils.is_empty() {
            return;
        }
        let tree = fluids.tree;
        let per_size = tree.extent().cell_size(tree.depth()).recip();
        self.schedule.each(|place| {
            let (stencil, own) = (&self.stencils[place], &self.locals[place]);
            if !tree.is_near(stencil.cell) {
                return;
            }
            forces[across].add(stencil.cell, stencil.force[across]);
            for (side, outward) in [(0, -1.0), (1, 1.0)] {
                let (cell, face) = (stencil.cell, stencil.faces[across][side]);
                let (other, is_inside) =
                    (fluids.cuts.place_of(face.beside), tree.is_leaf(face.beside));
                if side == 0 && other.is_some() {
                    continue;
                }
                let area = tree.area(across, tree.face(cell, across, side == 1));
                let excess = face.thick + face.thin
                    - 0.5 * (mixed.in_cell(cell) + mixed.in_cell(face.beside));
                for along in 0..D {
                    let (mut shift, mut turn) = (0.0, own.kink[across] * stencil.normal[along]);
                    if let Some(other) = other {
                        shift = self.locals[other].shift[along];
                        turn +=
                            self.locals[other].kink[across] * self.stencils[other].normal[along];
                    } else if !is_inside {
                        (shift, turn) =
                            (walls.sign(along, across, side == 1) * own.shift[along], 0.0);
                    }
                    let step = velocity[along][face.beside] - velocity[along][cell];
                    let (mut rate, mut thin) =
                        (step * per_size, (shift - own.shift[along]) * per_size);
                    if along == across {
                        (rate, thin) = (2.0 * rate, 2.0 * thin);
                    } else {
                        rate += outward
                            * 0.5
                            * (derivatives[along][cell] + derivatives[along][face.beside]);
                        thin += outward * 0.5 * turn * per_size;
                    }
                    let force = area * (excess * rate + face.thin * thin);
                    forces[along].add(cell, force);
                    if is_inside {
                        forces[along].add(face.beside, -force);
                    }
                }
            }
        });
    }
}
