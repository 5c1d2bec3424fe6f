//! Splices `PATH=VALUE` into a case's text, which keeps its comments and layout.

use ron::value::RawValue;

use super::error::{Checked, Mistake};
use super::outline::{Kind, Node, descend, span_of};
use super::schema::MAP_KEYS;
use super::syntax::{self, MAX_NESTING};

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

/// Gives `key` a value, unless the case has one for it.
pub(super) fn fill(text: &str, key: &str, value: &str) -> Checked<String> {
    let path: Vec<_> = key.split('.').collect();
    match descend(text, &path) {
        (found, []) if found != "None" => Ok(text.into()),
        _ => splice(text, &path, value).map_err(|cause| Mistake::new(key, cause)),
    }
}

fn splice(text: &str, path: &[&str], value: &str) -> Result<String, String> {
    let (found, missing) = descend(text, path);
    let reached = &path[..path.len() - missing.len()];
    let (span, new) = match missing {
        [] => (span_of(found, text), value.to_string()),
        _ if found == "None" => (span_of(found, text), nest(reached, missing, value)?),
        [key, rest @ ..] => {
            let value = nest(&path[..=reached.len()], rest, value)?;
            let (at, new) = insertion(text, &Node::new(found), reached, key, &value)?;
            (at..at, new)
        }
    };
    Ok(format!("{}{new}{}", &text[..span.start], &text[span.end..]))
}

fn single_value(value: &str) -> Result<&str, String> {
    match RawValue::from_ron(value) {
        Ok(raw) => Ok(raw.trim().get_ron()),
        Err(_) if value.trim().replace(',', ".").parse::<f64>().is_ok() => {
            Err(syntax::DECIMAL_COMMA.into())
        }
        Err(error) => Err(format!(
            "the value is not RON ({}); a formula or name needs quotes that the shell leaves, \
             as in 'KEY=\"1 + x\"'",
            syntax::describe(&error.code)
        )),
    }
}

/// Where to add an entry at the end of `parent`, and the text to add.
fn insertion(
    text: &str,
    parent: &Node,
    parent_path: &[&str],
    key: &str,
    value: &str,
) -> Result<(usize, String), String> {
    let (name, count) = (parent_path.join("."), parent.children.len());
    let entry = match parent.kind {
        Kind::Struct | Kind::Map => entry(parent.kind, key, value)?,
        Kind::List if key.parse() == Ok(count) => value.to_string(),
        Kind::List | Kind::Tuple => {
            return Err(format!("`{name}` has no entry `{key}`: it has {count}, counted from 0"));
        }
        Kind::Leaf => return Err(format!("`{name}` is {}, which has no `{key}`", parent.text)),
    };
    Ok(match parent.children.last() {
        Some((_, last)) => (span_of(last, text).end, format!(", {entry}")),
        None => (span_of(parent.text, text).end - 1, entry),
    })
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
