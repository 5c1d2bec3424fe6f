//! A CSV file that grows by whole rows.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::PathBuf;

use stilla_solvers::state::Keeper;
use stilla_solvers::tables::Row;

use super::folder::Folder;
use crate::error::Error;

/// Rows that share their columns.
pub struct Rows {
    pub names: Vec<String>,
    /// Row after row.
    pub values: Vec<f64>,
}

impl Rows {
    /// Of rows that all have the same names.
    pub fn of(rows: &[Row]) -> Self {
        let names = rows.iter().take(1).flatten().map(|(name, _)| name.clone()).collect();
        Self { names, values: rows.iter().flatten().map(|&(_, value)| value).collect() }
    }

    pub fn each(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks(self.names.len().max(1))
    }
}

pub struct Table {
    name: String,
    path: PathBuf,
    columns: Vec<String>,
    /// Of what has been written.
    length: u64,
    checksum: u32,
    last_time: f64,
    /// The whole file, while a checkpoint counts rows that are yet to be put between the others.
    pending: Vec<u8>,
}

impl Table {
    /// An empty table. It touches no file until [`Self::open`].
    pub fn new(folder: &Folder, name: &str) -> Self {
        let (name, path) = (name.to_owned(), folder.path().join(name));
        let (columns, pending) = (Vec::new(), Vec::new());
        Self { name, path, columns, length: 0, checksum: 0, last_time: f64::MIN, pending }
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        let name = &self.name;
        keeper.number(&format!("results/{name}/bytes"), &mut self.length);
        keeper.number(&format!("results/{name}/checksum"), &mut self.checksum);
        keeper.number(&format!("results/{name}/time"), &mut self.last_time);
        keeper.list(&format!("results/{name}/pending"), &mut self.pending);
    }

    /// Makes sure that the file starts with the rows that a checkpoint has counted. If there is no
    /// file, the table starts afresh.
    pub fn check(&mut self, folder: &Folder) -> Result<(), Error> {
        let contents = match fs::read(&self.path) {
            _ if !self.pending.is_empty() => self.pending.clone(),
            Ok(contents) => contents,
            Err(cause) if cause.kind() == ErrorKind::NotFound => {
                *self = Self::new(folder, &self.name);
                return Ok(());
            }
            Err(cause) => return Err(Error::file("read", &self.path, cause)),
        };
        let counted = contents.get(..self.length as usize);
        let Some(counted) = counted.filter(|rows| crc32fast::hash(rows) == self.checksum) else {
            return Err(Error::bad_input(format!(
                "{} has been changed since the run wrote it; put it back, or move it away to \
                 resume with a new one",
                self.path.display()
            )));
        };
        let mut reader = csv::Reader::from_reader(counted);
        self.columns = reader.headers().into_iter().flatten().map(String::from).collect();
        Ok(())
    }

    /// Creates the file, or drops the rows that came after the checkpoint.
    pub fn open(&mut self, folder: &Folder) -> Result<(), Error> {
        self.write_pending(folder)?;
        let open = || {
            fs::create_dir_all(self.path.parent().ok_or(ErrorKind::InvalidInput)?)?;
            let file = File::options().write(true).create(true).truncate(false).open(&self.path)?;
            file.set_len(self.length)
        };
        open().map_err(|cause| Error::file("write", &self.path, cause))
    }

    /// Puts the rows on the disk, as they must be before a checkpoint counts them.
    pub fn sync(&self) -> Result<(), Error> {
        if self.length == 0 {
            return Ok(());
        }
        let synced = self.file().and_then(|file| file.sync_data());
        synced.map_err(|cause| Error::file("write", &self.path, cause))
    }

    /// Whether the rows of this time have yet to be written.
    pub fn lacks(&self, time: f64) -> bool {
        time > self.last_time
    }

    /// Adds the rows of a time in a single write.
    pub fn append(&mut self, time: f64, rows: &Rows) -> Result<(), Error> {
        self.write(rows).map_err(|cause| Error::file("write", &self.path, cause))?;
        self.last_time = time;
        Ok(())
    }

    /// Puts `rows` between those of the file, by their times, unless it has `enough` already, and says
    /// whether it did. The file changes only with [`Self::write_pending`], so that a checkpoint can
    /// count the new one first.
    pub fn merge(&mut self, rows: &Rows, enough: usize) -> Result<bool, Error> {
        let merged = || -> io::Result<Option<Vec<u8>>> {
            let (old, new) = (fs::read_to_string(&self.path)?, self.text_of(rows, false)?);
            let Some((head, old)) = old.split_once('\n') else { return Ok(None) };
            if old.lines().count() >= enough {
                return Ok(None);
            }
            let new = String::from_utf8_lossy(&new);
            let time = |line: &str| {
                line.split(',').next().and_then(|text| text.parse().ok()).unwrap_or(f64::NAN)
            };
            let known: HashSet<_> = old.lines().map(|line| time(line).to_bits()).collect();
            let added = new.lines().filter(|line| !known.contains(&time(line).to_bits()));
            let mut lines = Vec::from_iter(old.lines().chain(added));
            lines.sort_by(|first, second| time(first).total_cmp(&time(second)));
            let lines = [head].into_iter().chain(lines);
            Ok(Some(lines.flat_map(|line| line.bytes().chain(*b"\n")).collect()))
        };
        if let Some(text) = merged().map_err(|cause| Error::file("read", &self.path, cause))? {
            (self.length, self.checksum) = (text.len() as u64, crc32fast::hash(&text));
            self.pending = text;
        }
        Ok(!self.pending.is_empty())
    }

    pub fn write_pending(&mut self, folder: &Folder) -> Result<(), Error> {
        if !self.pending.is_empty() {
            folder.replace(&self.name, &self.pending)?;
            self.pending.clear();
        }
        Ok(())
    }

    fn file(&self) -> io::Result<File> {
        File::options().write(true).open(&self.path)
    }

    fn text_of(&self, rows: &Rows, with_head: bool) -> io::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        if with_head {
            writer.write_record(&self.columns)?;
        }
        // By name, since a table that an earlier version began may have fewer columns.
        let places: HashMap<_, _> = rows.names.iter().zip(0..).collect();
        for row in rows.each() {
            let value = |column| places.get(column).map_or(f64::NAN, |&place: &usize| row[place]);
            writer.write_record(self.columns.iter().map(value).map(shortest_exact))?;
        }
        writer.into_inner().map_err(|cause| cause.into_error())
    }

    fn write(&mut self, rows: &Rows) -> io::Result<()> {
        if self.length == 0 {
            self.columns.clone_from(&rows.names);
        }
        let (text, mut file) = (&self.text_of(rows, self.length == 0)?, self.file()?);
        file.seek(SeekFrom::Start(self.length))?;
        file.write_all(text).inspect_err(|_| {
            // A number that is cut short would read as a different number.
            let _ = file.set_len(self.length);
        })?;
        let mut checksum = crc32fast::Hasher::new_with_initial(self.checksum);
        checksum.update(text);
        (self.length, self.checksum) = (self.length + text.len() as u64, checksum.finalize());
        Ok(())
    }
}

/// The shortest text that reads back as the same number; counts have no decimal point.
pub fn shortest_exact(value: f64) -> String {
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
    fn a_kill_on_either_side_of_filling_a_table_is_resumed() {
        for is_written in [false, true] {
            let directory = tempfile::tempdir().unwrap();
            let (folder, row) =
                (Folder::new(directory.path().into()), |time| vec![("time".to_owned(), time)]);
            let (mut table, mut snapshot) = (Table::new(&folder, "t.csv"), Default::default());
            table.open(&folder).unwrap();
            [0.0, 3.0]
                .into_iter()
                .for_each(|time| table.append(time, &Rows::of(&[row(time)])).unwrap());
            table.merge(&Rows::of(&[1.0, 2.0, 3.0].map(row)), 50).unwrap();
            table.keep(&mut Keeper::saving(&mut snapshot));
            if is_written {
                table.write_pending(&folder).unwrap();
            }
            let mut resumed = Table::new(&folder, "t.csv");
            resumed.keep(&mut Keeper::loading(&snapshot));
            resumed.check(&folder).and_then(|()| resumed.open(&folder)).unwrap();
            resumed.append(4.0, &Rows::of(&[row(4.0)])).unwrap();
            assert_eq!(fs::read_to_string(&table.path).unwrap(), "time\n0\n1\n2\n3\n4\n");
        }
    }

    #[test]
    fn rows_can_be_read_as_soon_as_they_are_added() {
        let directory = tempfile::tempdir().unwrap();
        let folder = Folder::new(directory.path().into());
        let mut table = Table::new(&folder, "t.csv");
        table.open(&folder).unwrap();
        for [step, value] in [[0.0, f64::NAN], [12.0, 2.5e-9]] {
            let row = vec![("step".into(), step), ("a,b".into(), value)];
            table.append(step, &Rows::of(&[row])).unwrap();
        }
        let text = std::fs::read_to_string(directory.path().join("t.csv")).unwrap();
        assert_eq!(text, "step,\"a,b\"\n0,NaN\n12,2.5e-9\n");
    }
}
