//! The kinds of value in a case. Each checks its own range as it is read.

use std::collections::HashSet;
use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::ops::RangeInclusive;

use serde::Deserialize;
use serde::de::{Deserializer, Error, MapAccess, Visitor};

use super::error::{Checked, ensure};

const MAX_NAME_CHARACTERS: usize = 64;

/// A finite number.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "f64")]
pub(super) struct Real(pub f64);

impl TryFrom<f64> for Real {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        if value.is_finite() {
            Ok(Self(value))
        } else {
            Err(format!("must be finite, not {value}"))
        }
    }
}

impl Real {
    pub fn whole(self, range: RangeInclusive<u32>, key: impl Display) -> Checked<u32> {
        let whole = self.0 as u32;
        let (low, high) = (range.start(), range.end());
        let cause = format!("must be a whole number from {low} to {high}, not {}", self.0);
        ensure(f64::from(whole) == self.0 && range.contains(&whole), key, cause)?;
        Ok(whole)
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "Real")]
pub(super) struct Positive(pub f64);

impl TryFrom<Real> for Positive {
    type Error = String;

    fn try_from(Real(value): Real) -> Result<Self, String> {
        if value > 0.0 { Ok(Self(value)) } else { Err(format!("must be positive, not {value:?}")) }
    }
}

/// A map that keeps the order written, and refuses a name given twice.
#[derive(Clone, Debug)]
pub(super) struct Named<T>(pub Vec<(String, T)>);

impl<T> Default for Named<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(NamedVisitor(PhantomData))
    }
}

struct NamedVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for NamedVisitor<T> {
    type Value = Named<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("names in quotes with their values, in braces")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Named<T>, A::Error> {
        let (mut entries, mut seen) = (Vec::new(), HashSet::new());
        while let Some(name) = map.next_key::<String>()? {
            if !seen.insert(name.clone()) {
                return Err(Error::custom(format!("`{name}` is given twice")));
            }
            entries.push((name, map.next_value()?));
        }
        Ok(Named(entries))
    }
}

/// Names go into the headers of columns and the names of files, unquoted.
pub(super) fn check_name(name: &str, key: impl Display) -> Checked {
    let fits = name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-')
        && (1..=MAX_NAME_CHARACTERS).contains(&name.chars().count());
    let rule = format!("1 to {MAX_NAME_CHARACTERS} letters, digits, `_` or `-`");
    ensure(fits, key, format!("{name:?} cannot name a column: use {rule}"))
}
