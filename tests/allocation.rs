//! Steps between adaptations must find their fields in memory that is already there.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use stilla::{Case, Simulation};

static LARGEST: AtomicUsize = AtomicUsize::new(0);

struct Watched;

#[allow(unsafe_code, reason = "an allocator has no safe interface; this one only passes calls on")]
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.fetch_max(layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watched = Watched;

/// The largest allocation, in bytes a leaf, of each step whose mesh was there for the two before.
fn settled_steps(case: &str, overrides: &[&str], steps: usize) -> Vec<f64> {
    let case = Case::load(case, overrides).unwrap();
    let mut simulation = Simulation::new(&case).unwrap();
    let (mut mesh, mut age, mut settled) = (simulation.cell_sizes(), 0, Vec::new());
    for _ in 0..steps {
        LARGEST.store(0, Relaxed);
        simulation.step(case.end_time()).unwrap();
        let (largest, sizes) = (LARGEST.load(Relaxed), simulation.cell_sizes());
        age = if sizes == mesh { age + 1 } else { 0 };
        settled.extend((age > 2).then_some(largest as f64 / mesh.len() as f64));
        mesh = sizes;
    }
    settled
}

/// One test, as the allocator watches every thread. The meshes are fine enough for a list of cut
/// cells to be far smaller than a field.
#[test]
fn a_step_between_adaptations_allocates_nothing_as_large_as_a_field() {
    let single_precision = size_of::<f32>() as f64;
    for (case, overrides, steps) in [
        ("rising-bubble-3d", &[][..], 24),
        ("rising-bubble", &["mesh.max_level=11"], 30),
        ("hysing-1", &[], 40),
        ("thermocapillary-drop", &[], 40),
        ("co2-bubble-rising", &[], 40),
        ("heptane-drop", &["mesh.max_level=9"], 30),
    ] {
        let settled = settled_steps(case, overrides, steps);
        let largest = settled.iter().copied().fold(0.0, f64::max);
        println!("{case}: {largest:.2} bytes a leaf in {} steps", settled.len());
        assert!(settled.len() >= 5 && largest < single_precision, "{case}: {settled:?}");
    }
}
