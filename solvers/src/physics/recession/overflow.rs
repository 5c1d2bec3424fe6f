//! Passing on what a cell cannot hold once the interface has moved.

use stilla_tree::{Lanes, Tree};

use super::heirs::{Heirs, heirs};
use crate::base::phase::{PerPhase, Phase};
use crate::operators::advection::snap;
use crate::physics::fields::Contents;

/// The part of the growing phase that a cell cannot hold, and all that is left of the other.
#[derive(serde::Serialize, serde::Deserialize)]
struct Spill {
    /// Of liquid, in place of gas.
    volume: f64,
    contents: Vec<PerPhase<f64>>,
}

fn is_overfull(fraction: f64) -> bool {
    Phase::dominant(fraction).share(fraction) > 1.0
}

/// The cells that the interface moves into: across the faces, in proportion to the square of the
/// shrinking phase's gradient; else any neighbour.
fn overflow_heirs<const D: usize>(tree: &Tree<D>, fraction: &[f64], cell: usize) -> Heirs {
    let shrinking = Phase::dominant(fraction[cell]).other();
    let room = |beside: usize| shrinking.share(snap(fraction[beside]));
    let across_faces = heirs(tree, cell, |beside, offset| {
        room(beside).powi(2) * f64::from(offset.iter().map(|step| step.abs()).sum::<i32>() == 1)
    });
    if across_faces.is_empty() { heirs(tree, cell, |beside, _| room(beside)) } else { across_faces }
}

/// In rounds. In each, all cells spill before any receives, so that their order cannot matter.
/// The `cut_cells` are this rank's own.
pub(super) fn overflow<const D: usize>(
    tree: &Tree<D>,
    fraction: &mut [f64],
    contents: &mut Contents,
    cut_cells: &[usize],
) {
    loop {
        tree.refresh([&mut *fraction]);
        contents.refresh(tree);
        let given = &*fraction;
        let overfull = tree.marked_cells(
            tree.depth(),
            #[inline(always)]
            move |group| {
                tree.volumes(group)
                    .mask(Lanes::load(given, group).map(|own| f64::from(is_overfull(own))))
            },
        );
        let with_heirs =
            overfull.into_iter().map(|cell| (cell, overflow_heirs(tree, fraction, cell)));
        let (stranded, passing): (Vec<_>, Vec<_>) =
            with_heirs.partition(|(_, heirs)| heirs.is_empty());
        let stranded =
            Vec::from_iter(stranded.iter().map(|own| own.0).filter(|&cell| tree.owns(cell)));
        let has_rescued = tree.ranks().any(!stranded.is_empty())
            && rescue(tree, fraction, contents, &stranded, cut_cells);
        if has_rescued {
            continue;
        }
        if !tree.ranks().any(passing.iter().any(|&(cell, _)| tree.owns(cell))) {
            return;
        }
        let spills =
            Vec::from_iter(passing.iter().map(|&(cell, _)| spill(tree, fraction, contents, cell)));
        for ((_, heirs), spill) in passing.iter().zip(&spills) {
            heirs
                .iter()
                .for_each(|&(heir, share)| receive(tree, fraction, contents, heir, share, spill));
        }
    }
}

/// Where a fragment vanishes, no neighbour has room, and it goes to the cut cell that has most.
/// Says whether there was one.
fn rescue<const D: usize>(
    tree: &Tree<D>,
    fraction: &mut [f64],
    contents: &mut Contents,
    stranded: &[usize],
    cut_cells: &[usize],
) -> bool {
    for growing in Phase::BOTH {
        let room = |cell: usize| growing.other().share(snap(fraction[cell]));
        let roomy = cut_cells
            .iter()
            .copied()
            .filter(|&cell| room(cell) > 0.0 && !is_overfull(fraction[cell]));
        let own = roomy.max_by(|&a, &b| room(a).total_cmp(&room(b)));
        let Some((_, rank)) =
            tree.ranks().highest(own.map(|cell| (room(cell), tree.ranks().rank())))
        else {
            continue;
        };
        let mut cells = stranded.to_vec();
        cells.retain(|&cell| Phase::dominant(fraction[cell]) == growing);
        let spills = cells.into_iter().map(|cell| spill(tree, fraction, contents, cell)).collect();
        let spills: Vec<Spill> = tree.ranks().gather(spills);
        if let Some(heir) = own.filter(|_| rank == tree.ranks().rank()) {
            spills.iter().for_each(|spill| receive(tree, fraction, contents, heir, 1.0, spill));
        }
        if !spills.is_empty() {
            return true;
        }
    }
    false
}

fn spill<const D: usize>(
    tree: &Tree<D>,
    fraction: &mut [f64],
    contents: &mut Contents,
    cell: usize,
) -> Spill {
    let growing = Phase::dominant(fraction[cell]);
    let held = growing.share(fraction[cell]);
    fraction[cell] = growing.share(1.0);
    let contents = contents.iter_mut().map(|field| {
        PerPhase::from_fn(|phase| {
            let content = &mut field[phase][cell];
            let passed = *content * if phase == growing { 1.0 - held.recip() } else { 1.0 };
            *content -= passed;
            passed
        })
    });
    Spill {
        volume: growing.outward() * (held - 1.0) * tree.volume(cell),
        contents: contents.collect(),
    }
}

fn receive<const D: usize>(
    tree: &Tree<D>,
    fraction: &mut [f64],
    contents: &mut Contents,
    heir: usize,
    share: f64,
    spill: &Spill,
) {
    fraction[heir] += share * spill.volume / tree.volume(heir);
    for (field, content) in contents.iter_mut().zip(&spill.contents) {
        Phase::BOTH.into_iter().for_each(|phase| field[phase][heir] += share * content[phase]);
    }
}
