//! A case written out with its defaults.

use stilla_solvers::setup::{Activity, Equilibrium, Side};

use super::error::Checked;
use super::outline::{Kind, Node, descend, span_of};
use super::overrides::{self, Entries};
use super::sides;
use super::validated::Case;
use crate::grid;

const WIDTH: usize = 100;
const INDENT: &str = "    ";

pub(super) fn with_defaults(text: &str, case: &Case) -> Checked<String> {
    let text = overrides::fill(text, &defaults(case))?;
    Ok(lay_out(descend(&text, &[]).0, 0, 0))
}

fn defaults(case: &Case) -> Entries {
    let (setup, model) = (&case.setup, case.setup.model);
    let dimensions = grid::dimensions(setup.domain.geometry);
    let mut entries = Vec::new();
    let mut add = |key: &str, value: &dyn std::fmt::Debug| {
        entries.push((key.to_string(), format!("{value:?}")))
    };
    for (axis, end) in (0..dimensions).flat_map(|axis| [(axis, 0), (axis, 1)]) {
        let is_axis = grid::is_axis(setup.domain.geometry, axis, end);
        let key = sides::key(axis, end);
        match setup.sides[axis][end] {
            Side::Slip if !is_axis => add(&key, &Side::Slip),
            Side::Wall { contact, .. } if !setup.initial.shapes.is_empty() => {
                add(&(key + ".contact"), &contact)
            }
            _ => {}
        }
    }
    add("mesh.min_level", &setup.mesh.min_level);
    add("model.flow", &model.flow);
    add("model.volume_change", &model.volume_change);
    add("model.heat", &model.heat);
    add("model.coupling", &model.coupling);
    add("model.vapour", &model.vapour);
    add("model.shape", &model.shape);
    add("model.frame", &model.frame);
    add("model.thin_layers", &model.thin_layers);
    add("gravity", &&setup.gravity[..dimensions]);
    for (index, species) in setup.species.iter().enumerate() {
        if matches!(species.equilibrium, Equilibrium::Raoult { .. }) {
            add(&format!("species.{index}.activity"), &Activity::Ideal);
        }
    }
    add("time.cfl", &setup.stepping.cfl);
    add("output.series_every", &case.series_every);
    add("output.compression", &case.compression);
    for line in &case.lines {
        add(&format!("output.lines.{}.points", line.name), &line.points);
    }
    entries
}

/// Writes a value on one line where it fits after `column`, and else an entry to a line, or as many
/// numbers as fit. Comments between entries are dropped.
fn lay_out(text: &str, depth: usize, column: usize) -> String {
    let node = Node::new(text);
    let (Some(open), false) = (node.text.find(['(', '[', '{']), node.children.is_empty()) else {
        return text.into();
    };
    let inner = span_of(node.text, text);
    let (head, tail) = (&text[..=inner.start + open], &text[inner.end - 1..]);
    if head.contains('/') {
        return text.into();
    }
    let entry = |(key, value): &(String, &str)| {
        let label = match node.kind {
            Kind::Struct => format!("{key}: "),
            Kind::Map => format!("{key:?}: "),
            _ => String::new(),
        };
        let column = INDENT.len() * (depth + 1) + label.len();
        label + &lay_out(value, depth + 1, column)
    };
    let is_set = |(_, value): &&(String, &str)| *value != "None";
    let entries: Vec<_> = node.children.iter().filter(is_set).map(entry).collect();
    let line = format!("{head}{}{tail}", entries.join(", "));
    if column + line.len() < WIDTH && !line.contains('\n') {
        return line;
    }
    let indent = INDENT.repeat(depth);
    let is_numeric = |entry: &String| entry.chars().all(|c| "0123456789+-.eE(), ".contains(c));
    let room = if entries.iter().all(is_numeric) {
        WIDTH.saturating_sub(indent.len() + INDENT.len())
    } else {
        0
    };
    let mut rows: Vec<String> = Vec::new();
    for entry in entries {
        match rows.last_mut() {
            Some(row) if row.len() + entry.len() + 2 < room => *row += &format!(", {entry}"),
            _ => rows.push(entry),
        }
    }
    let lines: String = rows.iter().map(|row| format!("{indent}{INDENT}{row},\n")).collect();
    format!("{head}\n{lines}{indent}{tail}")
}
