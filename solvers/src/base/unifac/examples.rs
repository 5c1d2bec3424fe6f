//! Molecules for the tests.

pub const ETHANOL: &[(&str, f64)] = &[("CH3", 1.0), ("CH2", 1.0), ("OH", 1.0)];
pub const ISOOCTANE: &[(&str, f64)] = &[("CH3", 5.0), ("CH2", 1.0), ("CH", 1.0), ("C", 1.0)];

pub fn groups(components: &[&[(&str, f64)]]) -> Vec<Vec<(String, f64)>> {
    let owned = |&(name, count): &(&str, f64)| (name.to_string(), count);
    components.iter().map(|groups| groups.iter().map(owned).collect()).collect()
}
