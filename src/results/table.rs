//! A CSV file that grows by whole rows.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use stilla_solvers::tables::Row;

use super::folder::Folder;
use crate::error::Error;

pub struct Table {
    path: PathBuf,
    file: File,
    length: u64,
}

impl Table {
    pub fn create(folder: &Folder, name: &str) -> Result<Self, Error> {
        folder.replace(name, b"")?;
        let path = folder.path().join(name);
        match File::options().write(true).open(&path) {
            Ok(file) => Ok(Self { path, file, length: 0 }),
            Err(cause) => Err(Error::file("write", &path, cause)),
        }
    }

    /// Adds rows in a single write, under a header if they are the first.
    pub fn append(&mut self, rows: &[Row]) -> Result<(), Error> {
        self.write(rows).map_err(|cause| {
            // Half a number would read as another number.
            let _ = self.file.set_len(self.length);
            Error::file("write", &self.path, cause)
        })
    }

    fn write(&mut self, rows: &[Row]) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        if let (0, Some(first)) = (self.length, rows.first()) {
            writer.write_record(first.iter().map(|(name, _)| name))?;
        }
        for row in rows {
            writer.write_record(row.iter().map(|&(_, value)| shortest_exact(value)))?;
        }
        writer.flush()?;
        self.file.write_all(writer.get_ref())?;
        self.length += writer.get_ref().len() as u64;
        Ok(())
    }
}

/// The shortest text that reads back as the same number; counts have no decimal point.
fn shortest_exact(value: f64) -> String {
    let text = format!("{value:?}");
    text.strip_suffix(".0").unwrap_or(&text).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_back_exactly() {
        for value in [0.1 + 0.2, -1.0 / 3.0, 5e-324, 1e300, 123456789.0, -0.0, f64::INFINITY] {
            assert_eq!(shortest_exact(value).parse::<f64>().unwrap().to_bits(), value.to_bits());
        }
    }

    #[test]
    fn rows_can_be_read_as_soon_as_they_are_added() {
        let directory = tempfile::tempdir().unwrap();
        let mut table = Table::create(&Folder::new(directory.path().into()), "t.csv").unwrap();
        for [step, value] in [[0.0, f64::NAN], [12.0, 2.5e-9]] {
            table.append(&[vec![("step".into(), step), ("a,b".into(), value)]]).unwrap();
        }
        let text = std::fs::read_to_string(directory.path().join("t.csv")).unwrap();
        assert_eq!(text, "step,\"a,b\"\n0,NaN\n12,2.5e-9\n");
    }
}
