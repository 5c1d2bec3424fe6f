//! Splices `PATH=VALUE` into a case's text, which keeps its comments and layout.

use std::collections::HashMap;
use std::ops::Range;

use ron::value::RawValue;
use stilla_solvers::formula::suggest_name;

use super::error::{Checked, Mistake};
use super::outline::{Kind, Node, descend, span_of};
use super::schema::MAP_KEYS;
use super::syntax::{self, MAX_NESTING};
use super::{encoding, hints, keys};

/// Dotted keys, each with its value in RON.
pub(super) type Entries = Vec<(String, String)>;

/// An assignment's keys, and its value.
pub(super) fn split(assignment: &str) -> Result<(Vec<&str>, &str), String> {
    let (path, value) =
        assignment.split_once('=').ok_or("expected PATH=VALUE, as in mesh.max_level=8")?;
    let path: Vec<_> = path.split('.').map(|key| key.trim().trim_matches('"')).collect();
    if path.contains(&"") || path.len() > MAX_NESTING {
        return Err("expected a path of keys joined by dots, as in mesh.max_level".into());
    }
    Ok((path, value.trim()))
}

pub(super) fn apply(text: &str, assignment: &str) -> Result<String, String> {
    let assignment: String = assignment.chars().filter_map(encoding::plain).collect();
    let (mut path, value) = split(&assignment)?;
    let index = species_index(text, &path)?;
    if let Some(index) = &index {
        path[1] = index;
    }
    let spliced = splice(text, &path, &in_ron(value, text, &path)?)?;
    syntax::check(&spliced).map_err(|mistake| mistake.cause)?;
    Ok(spliced)
}

/// The index of the species that a path names, by its `name` or its `substance`.
fn species_index(text: &str, path: &[&str]) -> Result<Option<String>, String> {
    let ["species", wanted, ..] = *path else { return Ok(None) };
    if wanted.parse::<usize>().is_ok() {
        return Ok(None);
    }
    let list = match descend(text, &["species"]) {
        (list, []) => Node::new(list).children,
        _ => Vec::new(),
    };
    let mut names = Vec::new();
    for key in ["name", "substance"] {
        for (index, species) in &list {
            let name = ron::from_str::<String>(descend(species, &[key]).0);
            names.extend(name.map(|name| (index, name)));
        }
    }
    let exact = names.iter().find(|(_, name)| name == wanted);
    match exact.or_else(|| names.iter().find(|(_, name)| name.eq_ignore_ascii_case(wanted))) {
        Some((index, _)) => Ok(Some(index.to_string())),
        None => {
            let hint =
                suggest_name(wanted, &Vec::from_iter(names.iter().map(|(_, name)| &name[..])));
            Err(format!("the case has no species `{wanted}` ({hint})"))
        }
    }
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
    // The entries under each key, in the order in which the keys first come.
    let (mut groups, mut places) = (Vec::<Vec<Entry>>::new(), HashMap::new());
    for entry in entries.iter().filter(|(path, _)| path.len() > depth) {
        let place = *places.entry(entry.0[depth]).or_insert(groups.len());
        groups.resize(groups.len().max(place + 1), Vec::new());
        groups[place].push(entry.clone());
    }
    if groups.is_empty() {
        return Ok(text.into());
    }
    let (node, mut edits, mut added) = (Node::new(text), Vec::new(), Vec::new());
    let children: HashMap<_, _> =
        node.children.iter().map(|(key, child)| (&key[..], *child)).collect();
    for within in groups {
        let (path, key) = (&within[0].0, within[0].0[depth]);
        match children.get(key) {
            Some(child) => {
                edits.push((span_of(child, text), fill_within(child, depth + 1, &within)?))
            }
            None => {
                let value = fill_within("None", depth + 1, &within)?;
                added.push(
                    new_entry(&node, &path[..depth], key, &value)
                        .map_err(|cause| mistake(path, cause))?,
                );
            }
        }
    }
    edits.sort_by_key(|(span, _)| span.start);
    edits.extend((!added.is_empty()).then(|| insertion(text, &node, &added.join(", "))));
    let (mut filled, mut done) = (String::new(), 0);
    for (span, new) in edits {
        filled.extend([&text[done..span.start], &new]);
        done = span.end;
    }
    Ok(filled + &text[done..])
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

/// A shell strips quotes, so a name, a formula or a number with a unit may come without them.
fn in_ron(value: &str, text: &str, path: &[&str]) -> Result<String, String> {
    let quoted = format!("{value:?}");
    let key = path.last().copied().unwrap_or_default();
    let is_bare = !value.is_empty() && value != "None" && !value.contains(['"', '[', '{', ':']);
    let is_in_map = path.iter().rev().nth(1).is_some_and(|parent| MAP_KEYS.contains(parent));
    if is_bare && keys::holds_text(key) && !is_in_map {
        return Ok(quoted);
    }
    match RawValue::from_ron(value).map(|raw| raw.trim().get_ron()) {
        Ok(word) if is_bare && is_formula(word, key, text) => Ok(quoted),
        Ok(ron) => Ok(ron.into()),
        Err(_) if value.replace(',', ".").parse::<f64>().is_ok() => {
            Err(hints::DECIMAL_COMMA.into())
        }
        Err(_) if is_bare && !is_variant(value) => Ok(quoted),
        Err(error) => Err(format!(
            "the value is not RON ({}); within brackets, a formula or name needs quotes that the \
             shell leaves, as in 'KEY=[\"2 * R\", 0]'",
            hints::describe(&error.code)
        )),
    }
}

/// Whether a value that is also RON is meant as a formula: a parameter, a variable or a function.
fn is_formula(value: &str, key: &str, text: &str) -> bool {
    let is_parameter = descend(text, &["parameters", value]).1.is_empty();
    let is_call = value.starts_with(char::is_lowercase) && value.contains('(');
    let is_axis = matches!(key, "axis" | "along");
    is_parameter && !is_axis || is_call || ["x", "y", "z", "t", "T", "pi"].contains(&value)
}

fn is_variant(value: &str) -> bool {
    let name = value.split_once('(').map(|(name, _)| name);
    name.is_some_and(|name| {
        name.starts_with(char::is_uppercase) && name.chars().all(char::is_alphabetic)
    })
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
