//! Hints for a misspelt name.

/// A name is offered if at most half of its letters differ. It is a chosen value: a lower one
/// offers unrelated names.
const LEAST_LIKENESS: f64 = 0.5;

/// What to tell someone who wrote `unknown` where one of `valid` belongs.
pub fn suggest_name(unknown: &str, valid: &[&str]) -> String {
    let likeness = |name: &str| {
        strsim::normalized_damerau_levenshtein(&unknown.to_lowercase(), &name.to_lowercase())
    };
    // No name is this long, and the comparison takes quadratic time.
    let comparable = if unknown.len() <= 200 { valid } else { &[] };
    let nearest = comparable.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest {
        Some(name) if likeness(name) >= LEAST_LIKENESS => format!("did you mean `{name}`?"),
        _ if valid.is_empty() => "there is none to choose from here".to_string(),
        _ => format!("choose from `{}`", valid.join("`, `")),
    }
}
