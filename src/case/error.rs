//! Mistakes in a case, and the messages that show them in place.

use std::fmt::{self, Display};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use super::outline;

/// A case that cannot run. It displays as the whole message: key, cause, file, line and snippet.
#[derive(Clone, Debug)]
pub struct CaseError(String);

impl Display for CaseError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for CaseError {}

impl CaseError {
    /// A fault of a whole file or override.
    pub(super) fn of_source(source: &str, cause: String) -> Self {
        Self(format!("{source}: {cause}"))
    }

    pub(super) fn in_text(origin: &str, text: &str, mistake: Mistake) -> Self {
        Self::with_notes(origin, text, mistake, &[])
    }

    pub(super) fn with_notes(origin: &str, text: &str, mistake: Mistake, notes: &[String]) -> Self {
        let Mistake { key, mut cause, place } = mistake;
        let span = match place {
            Place::Bytes(span) => span,
            Place::Value => outline::locate(text, &key),
            Place::InFormula(position) => {
                cause += &format!(", at character {} of the formula", position + 1);
                formula_character(text, &key, position)
            }
        };
        let first_line = text[span.clone()].lines().next().unwrap_or("");
        let marker = AnnotationKind::Primary.span(span.start..span.start + first_line.len());
        let title = if key.is_empty() { cause } else { format!("{key}: {cause}") };
        let snippet = Snippet::source(text).path(origin).annotation(marker);
        let report = Level::ERROR.no_name().primary_title(title).element(snippet);
        let notes = notes.iter().map(|note| Level::NOTE.no_name().message(note));
        Self(Renderer::plain().render(&[report.elements(notes)]))
    }
}

/// Escapes shift the characters of a string, so one that has any is marked whole.
fn formula_character(text: &str, key: &str, position: usize) -> Range<usize> {
    let span = outline::locate(text, key);
    let written = &text[span.clone()];
    let quote = written.find('"').filter(|_| !written.contains('\\'));
    let character = quote.and_then(|quote| {
        let (offset, character) = written[quote..].char_indices().nth(position + 1)?;
        let start = span.start + quote + offset;
        Some(start..start + character.len_utf8())
    });
    character.unwrap_or(span)
}

#[derive(Debug)]
pub(super) struct Mistake {
    /// Dotted, as `--set` takes it.
    pub key: String,
    pub cause: String,
    pub place: Place,
}

#[derive(Debug, PartialEq)]
pub(super) enum Place {
    /// The key's value or, if the file leaves it out, the nearest that would hold it.
    Value,
    /// This many characters into the key's formula.
    InFormula(usize),
    Bytes(Range<usize>),
}

pub(super) type Checked<T = ()> = Result<T, Mistake>;

impl Mistake {
    pub fn new(key: impl Display, cause: impl Display) -> Self {
        Self { key: key.to_string(), cause: cause.to_string(), place: Place::Value }
    }

    /// `user` completes "missing, and ... needs it".
    pub fn missing(key: impl Display, user: impl Display) -> Self {
        Self::new(key, format!("missing, and {user} needs it"))
    }

    pub fn is_missing(&self) -> bool {
        self.cause.starts_with("missing")
    }
}

pub(super) fn ensure(holds: bool, key: impl Display, cause: impl Display) -> Checked {
    if holds { Ok(()) } else { Err(Mistake::new(key, cause)) }
}
