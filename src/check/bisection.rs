//! Finds a root by bisection.

/// Enough to narrow an interval to the 53 bits of its ends.
const BISECTIONS: u32 = 60;

/// The root of an increasing function. If there is none between `low` and `high`, the nearer end.
pub fn root(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        *(if function(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    low
}
