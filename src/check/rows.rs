//! The labelled figures that make up a section of the review.

/// Labels with their values.
pub type Rows = Vec<(String, String)>;

/// A value to three significant digits.
pub fn rough(value: f64) -> String {
    let text = format!("{value:.2e}");
    match text.parse::<f64>() {
        Ok(rounded) if rounded == 0.0 || (1e-2..1e5).contains(&rounded.abs()) => {
            rounded.to_string()
        }
        _ => text,
    }
}

/// The rows of those values that are positive and finite: the others do not apply.
pub fn rows_of<Label: Into<String>>(values: impl IntoIterator<Item = (Label, f64)>) -> Rows {
    let applicable = values.into_iter().filter(|(_, value)| *value > 0.0 && value.is_finite());
    applicable.map(|(label, value)| (label.into(), rough(value))).collect()
}
