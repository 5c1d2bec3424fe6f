//! Reads RON into the schema, and finds the key and the place of each error.

use ron::error::{Error, Position, SpannedError};
use ron::extensions::Extensions;
use serde::de::IgnoredAny;
use serde_path_to_error::{Path, Segment};

use super::error::{Checked, Mistake, Place, ensure};
use super::hints::{DECIMAL_COMMA, decimal_comma, describe, slip, stray_character};
use super::schema::CaseFile;
use super::{numbers, outline};

const VERSION: f64 = 1.0;
/// The parser counts up to two for each level of brackets.
pub(super) const MAX_NESTING: usize = 32;

fn options() -> ron::Options {
    let options = ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
    options.with_recursion_limit(2 * MAX_NESTING)
}

/// Whether the text is RON at all, which `outline` and `overrides` rely on.
pub(super) fn check(text: &str) -> Checked {
    let Err(error) = options().from_str::<IgnoredAny>(text) else { return Ok(()) };
    // A reading by the schema gives the better message, as it knows the key and its type.
    let by_schema = deserialize(&numbers::masked(text)).err();
    Err(by_schema
        .filter(|_| error.code != Error::ExceededRecursionLimit)
        .unwrap_or_else(|| mistake(text, String::new(), &error)))
}

pub(super) fn read(text: &str) -> Checked<CaseFile> {
    let file = match deserialize(text) {
        Ok(file) if file.version.0 == VERSION => return Ok(file),
        other => other,
    };
    // A newer format may have keys that this one lacks, so its version is the mistake to name.
    if let (written, []) = outline::descend(text, &["version"])
        && let Ok(version) = written.parse::<f64>()
    {
        let newer = format!("this case is in format {version}, newer than format {VERSION}");
        ensure(version <= VERSION, "version", format!("{newer}: update Stilla to run it"))?;
    }
    file.and(Err(Mistake::new("version", format!("must be {VERSION}"))))
}

fn deserialize(text: &str) -> Checked<CaseFile> {
    let mut reader = ron::Deserializer::from_str_with_options(text, &options())
        .map_err(|error| mistake(text, String::new(), &error))?;
    let file = serde_path_to_error::deserialize(&mut reader).map_err(|error| {
        mistake(text, dotted(error.path()), &reader.span_error(error.into_inner()))
    })?;
    reader.end().map_err(|error| mistake(text, String::new(), &reader.span_error(error)))?;
    Ok(file)
}

fn dotted(path: &Path) -> String {
    let keys = path.iter().filter_map(|segment| match segment {
        Segment::Seq { index } => Some(index.to_string()),
        Segment::Map { key } => Some(key.clone()),
        Segment::Enum { .. } | Segment::Unknown => None,
    });
    keys.collect::<Vec<_>>().join(".")
}

fn mistake(text: &str, key: String, error: &SpannedError) -> Mistake {
    let (start, end) = (offset(text, error.span.start), offset(text, error.span.end));
    let (cause, span) = match &error.code {
        Error::MissingStructField { field, .. } => {
            let key = if key.is_empty() { field.to_string() } else { format!("{key}.{field}") };
            // In text that is not RON, the key has no place to be found.
            let is_ron = options().from_str::<IgnoredAny>(text).is_ok();
            let place = if is_ron { Place::Value } else { Place::Bytes(end..end) };
            return Mistake { key, cause: "missing".into(), place };
        }
        Error::Message(_)
        | Error::NoSuchEnumVariant { .. }
        | Error::NoSuchStructField { .. }
        | Error::DuplicateStructField { .. }
        | Error::InvalidValueForType { .. }
            if decimal_comma(text, end).is_none() =>
        {
            (describe(&error.code), start..end)
        }
        Error::ExpectedStructLike if text[..end].trim_end().ends_with("Wall") => {
            ("a wall needs its brackets, also with nothing in them: `Wall()`".into(), end..end)
        }
        _ => match decimal_comma(text, end).or_else(|| decimal_comma(text, start)) {
            Some(comma) => (DECIMAL_COMMA.into(), comma..comma + 1),
            None => slip(text, end, &error.code).unwrap_or_else(|| {
                (describe(&error.code) + &stray_character(&text[end..]), end..end)
            }),
        },
    };
    Mistake { key, cause, place: Place::Bytes(span) }
}

/// The parser counts lines and characters from one.
fn offset(text: &str, position: Position) -> usize {
    let line: usize = text.split_inclusive('\n').take(position.line - 1).map(str::len).sum();
    line + text[line..].chars().take(position.col - 1).map(char::len_utf8).sum::<usize>()
}
