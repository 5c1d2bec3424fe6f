//! Identities on seeded random trees.

use stilla_tree::{
    Extent, FaceField, Field, Lanes, Plan, Ranks, Reflection, Sharing, Transfer, Tree,
};

fn extents() -> ([Extent<2>; 3], [Extent<3>; 2]) {
    let flat = Extent {
        origin: [-1.0, 0.0],
        root_size: 0.7,
        roots: [3, 1],
        periodic: [false; 2],
        axisymmetric: false,
    };
    let solid = Extent {
        origin: [0.0; 3],
        root_size: 2.0,
        roots: [1, 2, 1],
        periodic: [false; 3],
        axisymmetric: false,
    };
    (
        [flat, Extent { periodic: [true; 2], ..flat }, Extent { axisymmetric: true, ..flat }],
        [solid, Extent { periodic: [true, true, false], ..solid }],
    )
}

fn adapt_randomly<const D: usize>(
    tree: &Tree<D>,
    random: &mut fastrand::Rng,
) -> Option<(Tree<D>, Transfer)> {
    let mut plan = Plan::new(tree);
    let eagerness = 0.3 * random.f64() / f64::from(1 << D);
    for cell in 0..tree.groups().end << D {
        let chance = if tree.is_leaf(cell) { eagerness } else { 0.5 };
        if tree.level(cell) < 10 - 2 * D as u32 && random.f64() < chance {
            plan.split(cell);
        }
    }
    tree.adapted(plan)
}

fn random_tree<const D: usize>(extent: Extent<D>, random: &mut fastrand::Rng) -> Tree<D> {
    let step =
        |tree: Tree<D>, _| adapt_randomly(&tree, random).map_or(tree, |(adapted, _)| adapted);
    (0..6).fold(Tree::uniform(extent, 2), step)
}

fn random_field<const D: usize>(tree: &Tree<D>, mut value: impl FnMut(usize) -> f64) -> Field {
    let mut field = tree.field();
    tree.leaves().for_each(|cell| field[cell] = value(cell));
    field
}

fn adaptation_keeps_invariants_and_contents<const D: usize>(extent: Extent<D>) {
    let mut random = fastrand::Rng::with_seed(7);
    let mut tree = random_tree(extent, &mut random);
    let mut liquid = random_field(&tree, |_| (3.0 * random.f64() - 1.0).clamp(0.0, 1.0));
    let share = |phase: usize, liquid: f64| if phase == 0 { liquid } else { 1.0 - liquid };
    // Values where a phase is absent are poison: they must never be read.
    let mut values = [0, 1].map(|phase| {
        random_field(
            &tree,
            |cell| if share(phase, liquid[cell]) > 0.0 { 1.0 + random.f64() } else { 1e9 },
        )
    });
    let contents = |tree: &Tree<D>, liquid: &Field, values: &[Field; 2]| {
        [0, 1].map(|phase| {
            tree.integral(|g| {
                Lanes::load(liquid, g).map(|f| share(phase, f)) * Lanes::load(&values[phase], g)
            })
        })
    };
    let initial = contents(&tree, &liquid, &values);
    let mut changes = 0;
    for _ in 0..25 {
        let Some((new, transfer)) = adapt_randomly(&tree, &mut random) else { continue };
        new.check().unwrap();
        let old_liquid = liquid.clone();
        transfer.carry_whole((&tree, &new), &mut liquid);
        for phase in 0..2 {
            let shares = (|cell| share(phase, old_liquid[cell]), |cell| share(phase, liquid[cell]));
            transfer.carry((&tree, &new), shares, &mut values[phase]);
            for cell in new.leaves().filter(|&cell| share(phase, liquid[cell]) > 1e-12) {
                assert!((1.0..=2.0).contains(&values[phase][cell]), "a new extremum");
            }
        }
        tree = new;
        changes += 1;
        for (now, initial) in contents(&tree, &liquid, &values).into_iter().zip(initial) {
            assert!((now / initial - 1.0).abs() < 1e-13, "{now} was {initial}");
        }
    }
    assert!(changes > 15);
}

#[test]
fn random_adaptation_keeps_balance_links_and_each_phases_content() {
    let (flat, solid) = extents();
    flat.into_iter().for_each(adaptation_keeps_invariants_and_contents);
    solid.into_iter().for_each(adaptation_keeps_invariants_and_contents);
}

fn ghosts_continue_a_linear_field<const D: usize>(extent: Extent<D>) {
    let tree = random_tree(extent, &mut fastrand::Rng::with_seed(3));
    let linear =
        |cell| tree.centre(cell).iter().zip([1.0, 2.0, 3.0]).map(|(x, slope)| slope * x).sum();
    let mut field = random_field(&tree, linear);
    tree.fill(&mut field, &[[Reflection::EVEN; 2]; D]);
    for axis in 0..D {
        assert!(!tree.jumps(axis).is_empty());
        for seam in tree.jumps(axis).iter().map(|jump| jump.seam) {
            for (cell, ghost, _) in seam.faces() {
                let slope = seam.outward() * (field[ghost] - field[cell]) / tree.size(seam.group());
                assert!((slope - (axis + 1) as f64).abs() < 1e-11);
            }
        }
    }
}

#[test]
fn ghosts_at_level_jumps_are_exact_for_linear_fields() {
    let (flat, solid) = extents();
    ghosts_continue_a_linear_field(flat[0]);
    ghosts_continue_a_linear_field(solid[0]);
}

fn excess_is_removed<const D: usize>(extent: Extent<D>) {
    let mut random = fastrand::Rng::with_seed(11);
    let tree = random_tree(extent, &mut random);
    let is_open = |axis: usize, upper: bool| axis == 1 && upper && !extent.periodic[1];
    let mut fluxes: FaceField<D> = std::array::from_fn(|axis| {
        let mut flux = tree.zeros();
        (0..tree.slots()).for_each(|face| flux[face] = tree.area(axis, face) * random.f64());
        tree.wall_faces(axis)
            .filter(|wall| !is_open(axis, wall.0))
            .for_each(|(.., face)| flux[face] = 0.0);
        tree.gather_fluxes(&mut flux, axis);
        flux
    });
    let outflow = |fluxes: &FaceField<D>, cell: usize| {
        (0..D)
            .map(|axis| fluxes[axis][tree.face(cell, axis, true)] - fluxes[axis][cell])
            .sum::<f64>()
    };
    tree.remove_divergence(&mut fluxes, is_open);
    assert!(tree.leaves().all(|cell| outflow(&fluxes, cell).abs() < 1e-13));
    for axis in 0..D {
        assert!(
            tree.wall_faces(axis)
                .all(|(upper, _, face)| is_open(axis, upper) || fluxes[axis][face] == 0.0)
        );
    }
}

#[test]
fn fluxes_are_made_free_of_divergence_without_crossing_walls() {
    let (flat, solid) = extents();
    flat.into_iter().for_each(excess_is_removed);
    solid.into_iter().for_each(excess_is_removed);
}

/// Every cell within `reach` of a rank's own is held as the whole tree has it, and refreshed.
fn ranks_hold_the_whole_tree_about_their_own<const D: usize>(extent: Extent<D>) {
    let whole = random_tree(extent, &mut fastrand::Rng::with_seed(3));
    let levels =
        Vec::from_iter(whole.leaves_along_curve().into_iter().map(|cell| whole.level(cell) as u8));
    let twin = |tree: &Tree<D>, cell: usize| {
        whole.locate(tree.level(cell), tree.coordinates(cell).map(i64::from))
    };
    for count in [2, 5, 11] {
        let owned = Ranks::on_threads(count, |ranks| {
            let own = &levels[ranks.part_of(levels.len())];
            let sharing = Sharing { ranks, finest_level: whole.depth(), cut_level: 0 };
            let (tree, _) = Tree::of_leaves(extent, &sharing, own, |_| 1).unwrap();
            let numbered = || {
                random_field(
                    &tree,
                    |cell| if tree.owns(cell) { twin(&tree, cell) as f64 } else { -1.0 },
                )
            };
            let (mut all, mut near) = (numbered(), numbered());
            tree.refresh([&mut all[..]]);
            tree.refresh_near([&mut near[..]]);
            assert!(tree.leaves().all(|cell| all[cell] == twin(&tree, cell) as f64));
            for cell in tree.own_leaves() {
                let reach = if tree.level(cell) == whole.depth() { 5 } else { 2 };
                for offset in stilla_tree::offsets::<D>(-1, 1) {
                    let far = offset.map(|step| step * reach);
                    assert_eq!(
                        twin(&tree, tree.covering(cell, far)),
                        whole.covering(twin(&tree, cell), far)
                    );
                    let beside = tree.covering(cell, offset);
                    let leaves = tree
                        .child_group(beside)
                        .map_or(beside..beside + 1, |group| group << D..(group + 1) << D);
                    assert_eq!(
                        tree.child_group(beside).is_none(),
                        whole.is_leaf(twin(&tree, beside))
                    );
                    assert!(
                        leaves
                            .filter(|&leaf| tree.is_leaf(leaf))
                            .all(|leaf| near[leaf] == all[leaf])
                    );
                }
            }
            Vec::from_iter(tree.own_leaves().map(|cell| twin(&tree, cell)))
        });
        let mut owned = owned.concat();
        owned.sort_unstable();
        assert_eq!(owned, Vec::from_iter(whole.leaves()));
    }
}

#[test]
fn shared_trees_are_whole_about_each_rank() {
    let (flat, solid) = extents();
    flat.into_iter().for_each(ranks_hold_the_whole_tree_about_their_own);
    solid.into_iter().for_each(ranks_hold_the_whole_tree_about_their_own);
}
