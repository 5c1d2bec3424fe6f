//! Splices `PATH=VALUE` into a case's text, which keeps its comments and layout.

use std::ops::Range;

use ron::value::RawValue;

use super::error::{Checked, Mistake};
use super::hints;
use super::outline::{Kind, Node, descend, span_of};
use super::schema::MAP_KEYS;
use super::syntax::{self, MAX_NESTING};

/// Dotted keys, each with its value in RON.
pub(super) type Entries = Vec<(String, String)>;

pub(super) fn apply(text: &str, assignment: &str) -> Result<String, String> {
    let (path, value) =
        assignment.split_once('=').ok_or("expected PATH=VALUE, as in mesh.max_level=8")?;
    let path: Vec<_> = path.split('.').map(|key| key.trim().trim_matches('"')).collect();
    if path.contains(&"") || path.len() > MAX_NESTING {
        return Err("expected a path of keys joined by dots, as in mesh.max_level".into());
    }
    let spliced = splice(text, &path, single_value(value)?)?;
    syntax::check(&spliced).map_err(|mistake| mistake.cause)?;
    Ok(spliced)
}

/// A dotted key, split, and its value.
type Entry<'a> = (Vec<&'a str>, &'a str);

/// Gives each key its value, unless the case has one for it.
pub(super) fn fill(text: &str, entries: &[(String, String)]) -> Checked<String> {
    let split: Vec<Entry> =
        entries.iter().map(|(key, value)| (key.split('.').collect(), &value[..])).collect();
    let whole = descend(text, &[]).0;
    let mut filled = text.to_owned();
    filled.replace_range(span_of(whole, text), &fill_within(whole, 0, &split)?);
    Ok(filled)
}

/// `text` is the value that the entries' first `depth` keys lead to. All entries descend together,
/// so that a value is parsed only once: it may hold a large table.
fn fill_within(text: &str, depth: usize, entries: &[Entry]) -> Checked<String> {
    let Some(((path, value), later)) = entries.split_first() else { return Ok(text.into()) };
    let mistake = |path: &[&str], cause| Mistake::new(path.join("."), cause);
    if text == "None" {
        let new =
            nest(&path[..depth], &path[depth..], value).map_err(|cause| mistake(path, cause))?;
        return fill_within(&new, depth, later);
    }
    let mut rest: Vec<_> = entries.iter().filter(|(path, _)| path.len() > depth).cloned().collect();
    if rest.is_empty() {
        return Ok(text.into());
    }
    let (node, mut edits, mut added) = (Node::new(text), Vec::new(), Vec::new());
    while let Some((path, _)) = rest.first().cloned() {
        let key = path[depth];
        let within: Vec<_> = rest.extract_if(.., |(other, _)| other[depth] == key).collect();
        match node.children.iter().find(|(name, _)| name == key) {
            Some((_, child)) => {
                edits.push((span_of(child, text), fill_within(child, depth + 1, &within)?))
            }
            None => {
                let value = fill_within("None", depth + 1, &within)?;
                added.push(
                    new_entry(&node, &path[..depth], key, &value)
                        .map_err(|cause| mistake(&path, cause))?,
                );
            }
        }
    }
    edits.sort_by_key(|(span, _)| span.start);
    edits.extend((!added.is_empty()).then(|| insertion(text, &node, &added.join(", "))));
    let mut filled = text.to_owned();
    edits.into_iter().rev().for_each(|(span, new)| filled.replace_range(span, &new));
    Ok(filled)
}

fn splice(text: &str, path: &[&str], value: &str) -> Result<String, String> {
    let (found, missing) = descend(text, path);
    let reached = &path[..path.len() - missing.len()];
    let (span, new) = match missing {
        [] => (span_of(found, text), value.to_string()),
        _ if found == "None" => (span_of(found, text), nest(reached, missing, value)?),
        [key, rest @ ..] => {
            let value = nest(&path[..=reached.len()], rest, value)?;
            let parent = Node::new(found);
            insertion(text, &parent, &new_entry(&parent, reached, key, &value)?)
        }
    };
    Ok(format!("{}{new}{}", &text[..span.start], &text[span.end..]))
}

fn single_value(value: &str) -> Result<&str, String> {
    match RawValue::from_ron(value) {
        Ok(raw) => Ok(raw.trim().get_ron()),
        Err(_) if value.trim().replace(',', ".").parse::<f64>().is_ok() => {
            Err(hints::DECIMAL_COMMA.into())
        }
        Err(error) => Err(format!(
            "the value is not RON ({}); a formula or name needs quotes that the shell leaves, \
             as in 'KEY=\"1 + x\"'",
            hints::describe(&error.code)
        )),
    }
}

/// The text of an entry that `parent` lacks.
fn new_entry(
    parent: &Node,
    parent_path: &[&str],
    key: &str,
    value: &str,
) -> Result<String, String> {
    let (name, count) = (parent_path.join("."), parent.children.len());
    match parent.kind {
        Kind::Struct | Kind::Map => entry(parent.kind, key, value),
        Kind::List if key.parse() == Ok(count) => Ok(value.to_string()),
        Kind::List | Kind::Tuple => {
            Err(format!("`{name}` has no entry `{key}`: it has {count}, counted from 0"))
        }
        Kind::Leaf => Err(format!("`{name}` is {}, which has no `{key}`", parent.text)),
    }
}

/// Where to add entries at the end of `parent`, and the text to add.
fn insertion(text: &str, parent: &Node, entries: &str) -> (Range<usize>, String) {
    let (at, new) = match parent.children.last() {
        Some((_, last)) => (span_of(last, text).end, format!(", {entries}")),
        None => (span_of(parent.text, text).end - 1, entries.into()),
    };
    (at..at, new)
}

/// Wraps `value` in the structs, maps and lists that `missing` passes through below `reached`.
fn nest(reached: &[&str], missing: &[&str], value: &str) -> Result<String, String> {
    let [key, rest @ ..] = missing else { return Ok(value.to_string()) };
    let inner = nest(&[reached, &[key]].concat(), rest, value)?;
    if reached.last().is_some_and(|parent| MAP_KEYS.contains(parent)) {
        return Ok(format!("{{{}}}", entry(Kind::Map, key, &inner)?));
    }
    match key.parse::<usize>() {
        Ok(0) => Ok(format!("[{inner}]")),
        Ok(_) => Err(format!("the case has no `{}`, so set the whole list", reached.join("."))),
        Err(_) => Ok(format!("({})", entry(Kind::Struct, key, &inner)?)),
    }
}

fn entry(parent: Kind, key: &str, value: &str) -> Result<String, String> {
    let is_identifier = key.starts_with(|c: char| c.is_ascii_alphabetic())
        && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    match parent {
        Kind::Map => Ok(format!("{key:?}: {value}")),
        _ if is_identifier => Ok(format!("{key}: {value}")),
        _ => Err(format!("`{key}` is not a key; an entry of a list is written as in species.0")),
    }
}
