//! Where each value lies in a case's text. `ron::Value` keeps neither places nor variant names,
//! so this walks the tokens, which borrow from the text.

use std::ops::Range;

use super::tokens::tokens;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Struct,
    Map,
    List,
    Tuple,
    /// A number, a string or a bare name.
    Leaf,
}

/// A value, and those directly within it under their keys or indices.
pub(super) struct Node<'a> {
    pub text: &'a str,
    pub kind: Kind,
    pub children: Vec<(String, &'a str)>,
}

impl<'a> Node<'a> {
    /// Looks through wrappers, as in `Raoult(Antoine(...))`, so that keys need not name them.
    pub fn new(text: &'a str) -> Self {
        let entries = entries(text);
        let are_named = entries.iter().any(|(key, _)| key.is_some());
        let named = |(index, (key, value)): (usize, (Option<&str>, _))| match key {
            Some(key) if text.ends_with('}') => (ron::from_str(key).unwrap_or_default(), value),
            Some(key) => (key.trim_start_matches("r#").to_owned(), value),
            None => (index.to_string(), value),
        };
        let values: Vec<(String, &str)> = entries.into_iter().enumerate().map(named).collect();
        let kind = match text.chars().last() {
            Some('}') => Kind::Map,
            Some(']') => Kind::List,
            Some(')') if are_named || values.is_empty() => Kind::Struct,
            Some(')') => Kind::Tuple,
            _ => Kind::Leaf,
        };
        match values[..] {
            [(_, only)] if kind == Kind::Tuple && only.ends_with([')', ']', '}']) => {
                Self::new(only)
            }
            _ => Self { text, kind, children: values },
        }
    }
}

/// Follows `path` as far as the text has it. Returns the value there, and the rest of the path.
pub(super) fn descend<'a, 'p>(text: &'a str, mut path: &'p [&'p str]) -> (&'a str, &'p [&'p str]) {
    let mut value = whole(text);
    while let [key, rest @ ..] = path {
        let children = Node::new(value).children;
        let Some(&(_, child)) = children.iter().find(|(name, _)| name == key) else { break };
        (value, path) = (child, rest);
    }
    (value, path)
}

/// The bytes of `text` that its slice `part` covers.
pub(super) fn span_of(part: &str, text: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - text.as_ptr().addr();
    start..start + part.len()
}

/// The value of a dotted key, or else the nearest value that would hold it.
pub(super) fn locate(text: &str, key: &str) -> Range<usize> {
    let path: Vec<_> = key.split('.').collect();
    span_of(descend(text, &path).0, text)
}

/// The case without the space, comments and attributes about it.
fn whole(text: &str) -> &str {
    let mut tokens = tokens(text).peekable();
    while tokens.next_if(|token| token.starts_with('#')).is_some() {
        tokens.find(|&token| token == "]");
    }
    let Some(first) = tokens.next() else { return text };
    &text[span_of(first, text).start..span_of(tokens.last().unwrap_or(first), text).end]
}

/// What the outermost brackets hold: each value, with its key if it has one.
fn entries(text: &str) -> Vec<(Option<&str>, &str)> {
    let (mut entries, mut depth) = (Vec::new(), 0);
    let (mut key, mut span) = (None, None::<Range<usize>>);
    for token in tokens(text) {
        let outside = depth;
        depth += match token.as_bytes() {
            b"(" | b"[" | b"{" => 1,
            b")" | b"]" | b"}" => -1,
            _ => 0,
        };
        match (outside, token.as_bytes()) {
            (0, _) => {}
            (1, b":") => key = span.take().map(|span| &text[span]),
            (1, b"," | b")" | b"]" | b"}") => {
                entries.extend(span.take().map(|span| (key.take(), &text[span])))
            }
            _ => {
                let own = span_of(token, text);
                span.get_or_insert(own.clone()).end = own.end;
            }
        }
    }
    entries
}
