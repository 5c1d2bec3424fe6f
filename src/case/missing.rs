//! Finds all the keys that a case lacks. Each stage stops at its first mistake, so a missing key
//! gets a stand-in value, and the case is read again.

use super::error::{Checked, Mistake};
use super::overrides;

/// A chosen limit, since each key costs a reading of the case.
const MOST_KEYS: usize = 30;

/// Values to try in turn, chosen to need the fewest other keys.
fn stand_ins(key: &str) -> &'static [&'static str] {
    match key.rsplit('.').next().unwrap_or_default() {
        "domain" | "mesh" | "time" => &["()"],
        "geometry" => &["Planar", "ThreeD"],
        "min" | "centre" | "from" => &["[0, 0]", "[0, 0, 0]"],
        "max" | "to" | "radii" => &["[1, 1]", "[1, 1, 1]"],
        "condition" => &["Unbounded"],
        "axis" => &["X"],
        "equilibrium" => &["NonVolatile", "Henry(1e-9)"],
        "activity" => &["Ideal"],
        "temperature" => &["300"],
        "pressure" => &["1e9"],
        _ => &["1", "1e9", "1e-9"],
    }
}

/// The keys that are missing besides `first`. Any other mistake ends the search.
pub(super) fn others(text: &str, first: &Mistake, read: impl Fn(&str) -> Checked) -> Vec<Mistake> {
    let (mut text, mut found) = (text.to_owned(), Vec::<Mistake>::new());
    while found.len() < MOST_KEYS {
        let last = found.last().unwrap_or(first);
        let attempt = |value: &&str| {
            let filled = overrides::fill(&text, &[(last.key.clone(), value.to_string())]).ok()?;
            match read(&filled) {
                Ok(()) => Some((filled, None)),
                Err(next) => {
                    (next.is_missing() && next.key != last.key).then_some((filled, Some(next)))
                }
            }
        };
        let tried = stand_ins(&last.key).iter().filter(|_| last.is_missing()).find_map(attempt);
        let Some((filled, Some(next))) = tried else { break };
        text = filled;
        found.push(next);
    }
    found
}
