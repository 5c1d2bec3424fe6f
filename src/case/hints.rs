//! Plain words for the parser's errors, and hints for common slips such as a decimal comma.

use ron::error::Error;
use stilla_solvers::formula::suggest_name;

pub(super) const DECIMAL_COMMA: &str = "a decimal comma must be written as a point, as in 0.5";

pub(super) const SUFFIX: &str = "a number takes no unit, and is written as in 0.5 or 5e-3; \
                      where a formula is allowed, it goes in double quotes";

/// Ends the message about a list that is too long.
pub(super) const SPLIT_NUMBER: &str = " (a decimal comma splits a number)";

/// A comma between digits, in the number at `at`.
pub(super) fn decimal_comma(text: &str, at: usize) -> Option<usize> {
    let bytes = text.as_bytes();
    let in_number = |byte: &&u8| byte.is_ascii_digit() || b",eE+-".contains(byte);
    let start = at - bytes[..at].iter().rev().take_while(in_number).count();
    let end = at + bytes[at..].iter().take_while(in_number).count();
    let is_decimal = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    bytes[start..end].windows(3).position(is_decimal).map(|before| start + before + 1)
}

/// Whether a number ends before `at`, and what follows it there is not the next key.
pub(super) fn has_suffix(text: &str, at: usize) -> bool {
    let follows_number = text[..at].trim_end_matches(' ').ends_with(|c: char| c.is_ascii_digit());
    let rest = text[at..].split([',', ')', ']', '}', '\n']).next().unwrap_or_default();
    let is_suffix = rest.starts_with(|c: char| c.is_alphabetic() || "%°*/^".contains(c));
    follows_number && is_suffix && !rest.contains([':', '('])
}

/// Word processors and web pages swap in characters that look right and are not.
pub(super) fn stray_character(ahead: &str) -> String {
    match ahead.chars().next() {
        Some('“' | '”' | '„' | '‘' | '’' | '\'') => {
            "; names and formulas take plain \" quotes".into()
        }
        Some('#') => "; a comment starts with //".into(),
        Some(found) if found.is_control() && !found.is_whitespace() => {
            format!(", found the control character U+{:04X}", u32::from(found))
        }
        Some(found) if !found.is_ascii() => {
            format!(", found `{found}` (U+{:04X}), which is not plain ASCII", u32::from(found))
        }
        Some(_) => String::new(),
        None => ", but the text ends".into(),
    }
}

pub(super) fn describe(error: &Error) -> String {
    match error {
        Error::NoSuchStructField { expected, found, .. } => {
            format!("unknown key `{found}` ({})", suggest_name(found, expected))
        }
        Error::NoSuchEnumVariant { expected, found, .. } => {
            format!("unknown value `{found}` ({})", suggest_name(found, expected))
        }
        Error::DuplicateStructField { field, .. } => format!("`{field}` is given twice"),
        Error::ExceededRecursionLimit => "brackets are nested too deeply".into(),
        Error::ExpectedFloat => "expected a number".into(),
        Error::ExpectedBoolean => "expected `true` or `false`".into(),
        Error::ExpectedString => "expected a name in double quotes".into(),
        Error::ExpectedIdentifier => "expected a key or a name, without quotes".into(),
        Error::ExpectedNamedStructLike("Case") => "expected `Case(`".into(),
        Error::ExpectedNamedStructLike(_) | Error::ExpectedStructLike => "expected `(`".into(),
        Error::Message(message) => message.clone(),
        _ => {
            let mut message = error.to_string();
            if let Some(first) = message.get_mut(..1) {
                first.make_ascii_lowercase();
            }
            message
        }
    }
}
