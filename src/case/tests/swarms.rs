use stilla_solvers::setup::{Point, Shape};

use super::mistakes::assert_refused;
use super::*;

pub(super) const BOX: &str = r#"Case(
    version: 1,
    domain: (geometry: ThreeD, min: [-1, 0, 0], max: [1, 1, 1]),
    boundaries: (x_min: Periodic, x_max: Periodic, z_min: Periodic, z_max: Periodic),
    mesh: (max_level: 5),
    model: (flow: Still),
    initial: (bubbles: [Random(count: 150, radius: 0.08, gap: 0.03, seed: 7)]),
    time: (end: 1),
)"#;

fn spheres(text: &str) -> Vec<(Point, f64)> {
    let sphere = |shape: Shape| match shape {
        Shape::Sphere { centre, radius } => Some((centre, radius)),
        _ => None,
    };
    parsed(text).setup.initial.shapes.into_iter().filter_map(sphere).collect()
}

#[test]
fn random_spheres_keep_their_gap_across_periodic_sides() {
    let others = ", Sphere(centre: [1, 0.5, 0], radius: 0.2), Layer(axis: Y, from: 0.9)]),";
    let found = spheres(&BOX.replace("7)]),", &format!("7){others}")));
    assert_eq!(found.len(), 151);
    for (index, &([x, y, z], radius)) in found.iter().enumerate() {
        assert!(y - radius >= 0.015 && y + radius <= 0.87);
        for (other, other_radius) in &found[..index] {
            let wrapped = |apart: f64, period: f64| apart.abs().min(period - apart.abs());
            let across = wrapped(x - other[0], 2.0).hypot(wrapped(z - other[2], 1.0));
            assert!(across.hypot(y - other[1]) - radius - other_radius >= 0.03);
        }
    }
    assert!(found.iter().filter(|(centre, radius)| centre[2] < *radius).count() > 3);
}

/// The places come from a separate program. They must never change: users' cases rely on them.
#[test]
fn a_seed_gives_the_same_swarm_for_ever() {
    let found = spheres(BOX);
    assert_eq!(found[0].0, [-0.22034050321745702, 0.10859851856780645, 0.9007606806068834]);
    assert_eq!(found[149].0, [-0.9903870802876193, 0.9002437498378273, 0.7889231212843929]);
    assert_ne!(spheres(&BOX.replace("seed: 7", "seed: 8"))[0], found[0]);
}

#[test]
fn impossible_swarms_and_regions_are_refused() {
    let swarm = |keys: &str| format!("initial.bubbles=[Random({keys})]");
    let region = |keys: &str| format!("mesh.regions=[({keys})]");
    let key = "initial.bubbles.0";
    assert_refused(
        "hysing-1",
        &[
            (&swarm("count: 40, radius: 0.1, gap: 0.02"), key, "of the 40 spheres find room"),
            (&swarm("count: 1, radius: 0.25, gap: 0.1"), key, "wider than the box"),
            (&swarm("count: 1.5, radius: 0.1, gap: 0"), &format!("{key}.count"), "whole"),
            (&swarm("count: 1, radius: 0.1, gap: -1"), &format!("{key}.gap"), "zero or more"),
            (&region("min: [0, 0], max: [1, 1], level: 7"), "mesh.regions.0.level", "at most"),
            (&region("min: [2, 0], max: [3, 1], level: 5"), "mesh.regions.0", "outside"),
            (&region("min: [1, 0], max: [0, 1], level: 5"), "mesh.regions.0.max.0", "above"),
        ],
    );
    assert_refused("rising-bubble", &[(&swarm("count: 1, radius: 1, gap: 0"), key, "a ring")]);
}

#[test]
fn a_region_is_costed_by_its_part_within_the_box() {
    let setup =
        case("hysing-1", &["mesh.regions.0=(min: [1, -1], max: [9, 0.25], level: 5)"]).setup;
    assert_eq!(setup.mesh.regions[0].cells(&setup), 64.0 * 16.0);
}

#[test]
fn ten_thousand_bubbles_and_probes_load() {
    let places = (0..10_000).map(|n| [f64::from(n % 100) / 100.0, f64::from(n / 100) / 100.0, 0.5]);
    let bubbles = places.clone().map(|at| format!("Sphere(centre: {at:?}, radius: \"2 mm\"),"));
    let probes = places.enumerate().map(|(n, at)| format!("\"p{n}\": {at:?},"));
    let text = BOX
        .replace(
            "Random(count: 150, radius: 0.08, gap: 0.03, seed: 7)",
            &String::from_iter(bubbles),
        )
        .replace("time:", &format!("output: (probes: {{{}}}), time:", String::from_iter(probes)));
    let case = parsed(&text);
    assert_eq!((case.setup.initial.shapes.len(), case.probes.len()), (10_000, 10_000));
    assert_eq!(changes(&text, &text.replace("\"p9999\"", "\"last\"")).len(), 2);
}
