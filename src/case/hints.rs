//! Plain words for the parser's errors, and hints for common slips such as a decimal comma.

use std::ops::Range;

use ron::error::Error;
use stilla_solvers::formula::suggest_name;

use super::outline::span_of;
use super::tokens::tokens;

pub(super) const DECIMAL_COMMA: &str = "a decimal comma must be written as a point, as in 0.5";

pub(super) const EXPECTED_NUMBER: &str = "expected a number";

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

/// A common slip at the place where the parser stopped: what to type, and where.
pub(super) fn slip(text: &str, at: usize, error: &Error) -> Option<(String, Range<usize>)> {
    // The parser takes a slash for the start of a comment, and stops a character behind it.
    let slash = text[..at].rfind('/').filter(|_| matches!(error, Error::UnexpectedChar(_)));
    let at = slash.unwrap_or(at);
    let (before, ahead) = text.split_at(at);
    let start =
        before.trim_end_matches(' ').rfind(|c| ":,([{ \n".contains(c)).map_or(0, |at| at + 1);
    let number = before[start..].trim_end();
    let rest = rest_of_value(ahead);
    let whole = text[start..at + rest.len()].trim();
    let is_value = !rest.is_empty() && !rest.contains([':', '"']);
    let cause = match error {
        _ if is_value && number.parse::<f64>().is_ok() => match whole.replace(['d', 'D'], "e") {
            plain if plain.parse::<f64>().is_ok() => {
                format!("an exponent takes an e: write {plain}")
            }
            _ if rest.starts_with(|c: char| c.is_alphabetic() || "%°*/^+-".contains(c)) => {
                format!("a unit or a formula goes in double quotes: write {whole:?}")
            }
            _ if rest.starts_with(char::is_numeric) => {
                "expected comma between two numbers; a number itself has no spaces".into()
            }
            _ => return None,
        },
        Error::ExpectedFloat if is_value && rest.starts_with(char::is_alphabetic) => {
            format!("{EXPECTED_NUMBER}; a parameter or a formula goes in double quotes: {rest:?}")
        }
        Error::ExpectedFloat if rest.matches('"').count() == 1 && !has_closing_quote(ahead) => {
            "this quote is not closed on its line".into()
        }
        Error::ExpectedAttribute => "a comment starts with //".into(),
        Error::ExpectedArray if ahead.starts_with(['(', '{']) => {
            "a vector or a list takes square brackets, as in [0, 1]".into()
        }
        Error::ExpectedMap if ahead.starts_with(['(', '[']) => {
            "names with their values take braces, as in {\"name\": 1}".into()
        }
        _ if rest.eq_ignore_ascii_case("3D") => "write `ThreeD`".into(),
        _ if rest.eq_ignore_ascii_case("2D") => "write `Planar` or `Axisymmetric`".into(),
        Error::ExpectedComma
            if ahead.starts_with(|c: char| c.is_alphanumeric() || "(\"".contains(c)) =>
        {
            let end = tokens(before).last().map_or(at, |last| span_of(last, text).end);
            return Some(("expected comma after this value".into(), end..end));
        }
        _ => return None,
    };
    Some((cause, at..at))
}

fn has_closing_quote(ahead: &str) -> bool {
    ahead.lines().next().is_some_and(|line| line.matches('"').count() > 1)
}

/// Up to the comma, bracket, comment or line end that closes a value.
fn rest_of_value(ahead: &str) -> &str {
    let mut depth = 0;
    let closes = |letter: char| {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        depth < 0 || depth == 0 && letter == ',' || "]}\n".contains(letter)
    };
    let rest = ahead.split(closes).next().unwrap_or_default();
    rest.split("//").next().unwrap_or_default().trim_end()
}

/// Word processors and web pages swap in characters that look right and are not.
pub(super) fn stray_character(ahead: &str) -> String {
    match ahead.chars().next() {
        Some('“' | '”' | '„' | '‘' | '’' | '\'') => {
            "; names and formulas take plain \" quotes".into()
        }
        Some('=') => "; a key takes a colon, as in `end: 1`".into(),
        Some('#' | '%' | '!') => "; a comment starts with //".into(),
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
        Error::ExpectedFloat => EXPECTED_NUMBER.into(),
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
