//! Points and vectors of two or three components.

use stilla_tree::Field;

/// The third entry is zero in two dimensions.
pub type Point = [f64; 3];

pub type VectorField<const D: usize> = [Field; D];

#[inline(always)]
pub fn dot<const D: usize>(a: [f64; D], b: [f64; D]) -> f64 {
    (0..D).map(|axis| a[axis] * b[axis]).sum()
}

/// With three components.
pub fn padded<T: Copy + Default, const D: usize>(vector: [T; D]) -> [T; 3] {
    std::array::from_fn(|axis| vector.get(axis).copied().unwrap_or_default())
}

/// The reverse of [`padded`].
pub fn trimmed<T: Copy, const D: usize>(vector: [T; 3]) -> [T; D] {
    std::array::from_fn(|axis| vector[axis])
}

/// The variables `[x, y, z, t]` of a formula of place.
pub fn space_time<const D: usize>(point: [f64; D], time: f64) -> [f64; 4] {
    let [x, y, z] = padded(point);
    [x, y, z, time]
}

pub const AXES: [&str; 3] = ["x", "y", "z"];
