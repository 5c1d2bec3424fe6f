//! Named columns over time: a run's series, or a reference from `tests/data`.

use crate::figure::largest;

#[derive(Default)]
pub struct Table {
    pub names: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    pub fn reference(name: &str) -> Self {
        let path = format!("{}/tests/data/{name}.csv", env!("CARGO_MANIFEST_DIR"));
        let mut reader = csv::Reader::from_path(path).unwrap();
        let names = reader.headers().unwrap().iter().map(String::from).collect();
        Self { names, rows: reader.deserialize().map(Result::unwrap).collect() }
    }

    pub fn push(&mut self, row: Vec<(String, f64)>) {
        let (names, values) = row.into_iter().unzip();
        self.names = names;
        self.rows.push(values);
    }

    pub fn column(&self, name: &str) -> Vec<f64> {
        let index = self.names.iter().position(|own| own == name);
        let index = index.unwrap_or_else(|| panic!("no column {name} in {:?}", self.names));
        self.rows.iter().map(|row| row[index]).collect()
    }

    pub fn first(&self, name: &str) -> f64 {
        self.column(name)[0]
    }

    pub fn last(&self, name: &str) -> f64 {
        self.column(name)[self.rows.len() - 1]
    }

    pub fn at(&self, time: f64, name: &str) -> f64 {
        let row = self.column("time").iter().position(|own| (own - time).abs() <= 1e-12 * time);
        self.column(name)[row.unwrap_or_else(|| panic!("no row at t = {time}"))]
    }

    /// The largest difference of a column from a function of time.
    pub fn error(&self, name: &str, exact: impl Fn(f64) -> f64) -> f64 {
        let rows = self.column("time").into_iter().zip(self.column(name));
        largest(rows.map(|(time, value)| value - exact(time)))
    }

    /// The largest difference in a column, over every row of the other table.
    pub fn distance(&self, other: &Self, name: &str) -> f64 {
        other.error(name, |time| self.at(time, name))
    }

    /// The largest magnitude in a column.
    pub fn peak(&self, name: &str) -> f64 {
        largest(self.column(name))
    }

    /// The largest change of a column from its first value, relative to that value.
    pub fn drift(&self, name: &str) -> f64 {
        let first = self.first(name);
        self.error(name, |_| first) / first.abs()
    }
}
