//! Where each value lies in a case's text. `ron::Value` keeps neither places nor variant names,
//! so this walks raw values, which borrow from the text.

use std::fmt;
use std::ops::Range;

use ron::value::RawValue;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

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
        let Children { are_named, values } = ron::from_str(text).unwrap_or_default();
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
    let mut value = ron::from_str::<&RawValue>(text).map_or(text, |raw| raw.trim().get_ron());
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

#[derive(Default)]
struct Children<'a> {
    are_named: bool,
    values: Vec<(String, &'a str)>,
}

impl<'de> Deserialize<'de> for Children<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

impl<'de> Visitor<'de> for Children<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a value that holds others")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(item) = items.next_element::<&RawValue>()? {
            self.values.push((self.values.len().to_string(), item.trim().get_ron()));
        }
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut entries: A) -> Result<Self, A::Error> {
        self.are_named = true;
        while let Some((key, value)) = entries.next_entry::<ron::Value, &RawValue>()? {
            self.values.push((key.into_rust().unwrap_or_default(), value.trim().get_ron()));
        }
        Ok(self)
    }
}
