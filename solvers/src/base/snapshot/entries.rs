//! Named arrays of numbers.

use std::collections::BTreeMap;

/// The contents of a checkpoint, or one rank's part of them. It says nothing of how a program lays
/// out its memory.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub entries: BTreeMap<String, Array>,
}

#[derive(Clone, Debug)]
pub enum Array {
    Bytes(Vec<u8>),
    Counts(Vec<u64>),
    Reals(Vec<f64>),
}

/// An entry that is missing, or that cannot belong to the case.
#[derive(Clone, Debug, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[error("its entry `{name}` {fault}")]
pub struct Unfit {
    pub name: String,
    pub fault: String,
}

impl Unfit {
    pub fn new(name: &str, fault: &str) -> Self {
        Self { name: name.to_owned(), fault: fault.to_owned() }
    }
}

/// What an [`Array`] can hold.
pub trait Number: Copy {
    fn array(values: Vec<Self>) -> Array;
    fn values(array: &Array) -> Option<Vec<Self>>;
}

macro_rules! number {
    ($type:ty, $variant:ident, $stored:ty, $read:expr) => {
        impl Number for $type {
            fn array(values: Vec<Self>) -> Array {
                Array::$variant(values.into_iter().map(|value| value as $stored).collect())
            }

            fn values(array: &Array) -> Option<Vec<Self>> {
                let Array::$variant(values) = array else { return None };
                values.iter().copied().map($read).collect()
            }
        }
    };
}

number!(f64, Reals, f64, Some);
number!(u64, Counts, u64, Some);
number!(u32, Counts, u64, |count| count.try_into().ok());
number!(usize, Counts, u64, |count| count.try_into().ok());
number!(u8, Bytes, u8, Some);
number!(bool, Bytes, u8, |byte| (byte < 2).then_some(byte == 1));

impl Snapshot {
    pub fn put<T: Number>(&mut self, name: &str, values: Vec<T>) {
        self.entries.insert(name.to_owned(), T::array(values));
    }

    pub fn get<T: Number>(&self, name: &str) -> Result<Option<Vec<T>>, Unfit> {
        let read = |array| T::values(array).ok_or_else(|| Unfit::new(name, "has the wrong type"));
        self.entries.get(name).map(read).transpose()
    }

    pub fn require<T: Number>(&self, name: &str) -> Result<Vec<T>, Unfit> {
        self.get(name)?.ok_or_else(|| Unfit::new(name, "is missing"))
    }
}
