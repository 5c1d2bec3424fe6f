//! A quantity as written: a number, a formula or a table. `variables` and `tables` check it.

use std::fmt;

use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserializer, Error, MapAccess, SeqAccess, Visitor};

use super::values::{Named, Real};

pub(super) const FORMS: &str = "a table is Table(of: \"T\", points: [(280, 1.4), (300, 0.9)]) or \
                                Table(grid: {\"T\": [...], \"Y_a\": [...]}, values: [[...], ...])";

/// A number, a formula in quotes, or a table.
#[derive(Clone, Debug)]
pub(super) enum Quantity {
    Number(f64),
    Formula(String),
    Table(Box<Table>),
}

impl<'de> Deserialize<'de> for Quantity {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(QuantityVisitor)
    }
}

struct QuantityVisitor;

impl<'de> Visitor<'de> for QuantityVisitor {
    type Value = Quantity;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number, a formula in quotes or a table")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Quantity, E> {
        Real::try_from(value).map(|real| Quantity::Number(real.0)).map_err(E::custom)
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Quantity, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Quantity, E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Quantity, E> {
        Ok(Quantity::Formula(text.into()))
    }

    fn visit_unit<E: Error>(self) -> Result<Quantity, E> {
        Err(E::custom("expected a number or a formula in quotes"))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, _: A) -> Result<Quantity, A::Error> {
        Err(Error::custom(format!("expected a number or a formula in quotes; {FORMS}")))
    }

    fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<Quantity, A::Error> {
        Deserialize::deserialize(MapAccessDeserializer::new(keys)).map(Quantity::Table)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Table {
    pub of: Option<String>,
    pub points: Option<Vec<(Real, Real)>>,
    pub grid: Option<Named<Vec<Real>>>,
    pub values: Option<Values>,
}

/// Lists within lists, one level for each variable.
#[derive(Clone, Debug)]
pub(super) enum Values {
    One(Real),
    List(Vec<Values>),
}

impl<'de> Deserialize<'de> for Values {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ValuesVisitor)
    }
}

struct ValuesVisitor;

impl<'de> Visitor<'de> for ValuesVisitor {
    type Value = Values;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number or a list")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Values, E> {
        Real::try_from(value).map(Values::One).map_err(E::custom)
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Values, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Values, E> {
        self.visit_f64(value as f64)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rows: A) -> Result<Values, A::Error> {
        let rows = std::iter::from_fn(|| rows.next_element().transpose());
        rows.collect::<Result<_, _>>().map(Values::List)
    }
}
