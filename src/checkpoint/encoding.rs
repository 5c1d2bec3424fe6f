//! A snapshot as bytes. All numbers are little-endian.
//!
//! ```text
//! file    "STILLACP", format: u32, the file's length: u64, entries, CRC-32 of all before it: u32
//! entry   the name's length: u64, the name in UTF-8, type: u8, count: u64, the values
//! type    0 for bytes, 1 for u64, 2 for f64
//! ```
//!
//! Every format keeps the same head and checksum, so a reader can tell a damaged file from one in a
//! newer format.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use crc32fast::Hasher;
use stilla_solvers::Ranks;
use stilla_solvers::state::{Array, Listing, Snapshot};

const MAGIC: &[u8; 8] = b"STILLACP";
/// Rises only if an older program would misread the entries. New entries alone do not raise it.
const FORMAT: u32 = 1;
const HEAD: usize = 20;
const CHECKSUM: usize = 4;

/// Completes "the checkpoint …".
#[derive(Debug, PartialEq, thiserror::Error, serde::Serialize, serde::Deserialize)]
pub enum Fault {
    #[error("is damaged, or is no checkpoint of Stilla's")]
    Foreign,
    #[error("is truncated: it has only {0} bytes")]
    Truncated(usize),
    #[error("is damaged: its checksum does not match")]
    Checksum,
    #[error("has format {0}, and this version of Stilla reads format {FORMAT}")]
    Format(u32),
    #[error("is damaged: its entries are malformed")]
    Malformed,
    #[error("cannot be read: {0}")]
    Unreadable(String),
}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Self {
        Self::Unreadable(cause.to_string())
    }
}

/// An array's type.
fn kind(array: &Array) -> u8 {
    match array {
        Array::Bytes(_) => 0,
        Array::Counts(_) => 1,
        Array::Reals(_) => 2,
    }
}

/// The bytes of one value of a type.
fn width(kind: u8) -> usize {
    if kind == 0 { 1 } else { 8 }
}

fn bytes_of(array: &Array) -> Vec<u8> {
    match array {
        Array::Bytes(values) => values.clone(),
        Array::Counts(values) => values.iter().flat_map(|count| count.to_le_bytes()).collect(),
        Array::Reals(values) => values.iter().flat_map(|real| real.to_le_bytes()).collect(),
    }
}

/// The first rank writes the file. It receives all other ranks' parts even after a write has
/// failed, so that none of them is left waiting.
pub fn encode(snapshot: &Snapshot, ranks: &Ranks, file: &mut dyn Write) -> io::Result<()> {
    let is_given = |name: &str| ranks.is_first() || Listing::of(name).is_some();
    let entries = snapshot.entries.iter();
    let counts = entries.map(|(name, array)| if is_given(name) { array.count() } else { 0 });
    let counts: Vec<usize> = ranks.merge_each(counts.collect(), |one, other| one + other);
    let entries = snapshot.entries.iter().zip(counts);
    let sizes =
        entries.clone().map(|((name, array), count)| 17 + name.len() + count * width(kind(array)));
    let length = HEAD + sizes.sum::<usize>() + CHECKSUM;

    let (mut checksum, mut written) = (Hasher::new(), Ok(()));
    let mut put = |bytes: &[u8]| {
        checksum.update(bytes);
        if written.is_ok() {
            written = file.write_all(bytes);
        }
    };
    let counted = |count: usize| (count as u64).to_le_bytes();
    put(&[&MAGIC[..], &FORMAT.to_le_bytes(), &counted(length)].concat());
    for ((name, array), count) in entries {
        put(&[&counted(name.len()), name.as_bytes(), &[kind(array)], &counted(count)].concat());
        match Listing::of(name) {
            Some(_) => ranks.funnel(&bytes_of(array), &mut put),
            None => put(&bytes_of(array)),
        }
    }
    written.and_then(|()| file.write_all(&checksum.finalize().to_le_bytes()))
}

/// Each rank checks a part of the file, and reads the next part of the leaves and of the facets.
pub fn decode(mut file: impl Read + Seek, ranks: &Ranks) -> Result<Snapshot, Fault> {
    let length = ranks.agree(file.seek(SeekFrom::End(0)).map_err(Fault::from))? as usize;
    let mut reader = Reader { file, end: length.saturating_sub(CHECKSUM) };
    let part = ranks.part_of(reader.end);
    let own = (ranks.agree(reader.checksum(part.clone()))?, part.len() as u64);
    let (checksum, _) = ranks.merge(own, |first, second| {
        let mut both = Hasher::new_with_initial_len(first.0, first.1);
        both.combine(&Hasher::new_with_initial_len(second.0, second.1));
        (both.finalize(), first.1 + second.1)
    });
    ranks.agree(reader.check(length, checksum).and_then(|()| reader.snapshot(ranks)))
}

/// Where an entry's values are.
struct Entry {
    kind: u8,
    start: usize,
    count: usize,
}

/// Allocates only for bytes that are there, whatever a count claims.
struct Reader<File> {
    file: File,
    /// Of the entries.
    end: usize,
}

impl<File: Read + Seek> Reader<File> {
    fn bytes(&mut self, range: Range<usize>) -> Result<Vec<u8>, Fault> {
        let mut bytes = vec![0; range.len()];
        self.file.seek(SeekFrom::Start(range.start as u64))?;
        self.file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The little-endian number in some bytes.
    fn number(&mut self, range: Range<usize>) -> Result<u64, Fault> {
        Ok(self.bytes(range)?.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn checksum(&mut self, range: Range<usize>) -> Result<u32, Fault> {
        const AT_ONCE: usize = 1 << 20;
        let mut checksum = Hasher::new();
        for start in range.clone().step_by(AT_ONCE) {
            checksum.update(&self.bytes(start..range.end.min(start + AT_ONCE))?);
        }
        Ok(checksum.finalize())
    }

    fn check(&mut self, length: usize, checksum: u32) -> Result<(), Fault> {
        if !MAGIC.starts_with(&self.bytes(0..length.min(MAGIC.len()))?) {
            return Err(Fault::Foreign);
        }
        if self.end < HEAD {
            return Err(Fault::Truncated(length));
        }
        let (format, stated) = (self.number(8..12)? as u32, self.number(12..HEAD)?);
        if self.number(self.end..length)? != u64::from(checksum) || stated != length as u64 {
            return Err(if (length as u64) < stated {
                Fault::Truncated(length)
            } else {
                Fault::Checksum
            });
        }
        if format == FORMAT { Ok(()) } else { Err(Fault::Format(format)) }
    }

    /// Moves `at` past so many items of `width` bytes, and gives where they are.
    fn pass(&self, at: &mut usize, count: u64, width: usize) -> Result<Range<usize>, Fault> {
        let start = *at;
        let end = usize::try_from(count)
            .ok()
            .and_then(|count| count.checked_mul(width)?.checked_add(start));
        *at = end.filter(|&end| end <= self.end).ok_or(Fault::Malformed)?;
        Ok(start..*at)
    }

    fn entries(&mut self) -> Result<BTreeMap<String, Entry>, Fault> {
        let (mut entries, at) = (BTreeMap::new(), &mut { HEAD });
        while *at < self.end {
            let length = self.number(self.pass(at, 1, 8)?)?;
            let name = String::from_utf8(self.bytes(self.pass(at, length, 1)?)?)
                .map_err(|_| Fault::Malformed)?;
            let kind = self.number(self.pass(at, 1, 1)?)? as u8;
            let count = self.number(self.pass(at, 1, 8)?)?;
            let start = self.pass(at, count, width(kind))?.start;
            entries.insert(name, Entry { kind, start, count: count as usize });
        }
        Ok(entries)
    }

    fn array(
        &mut self,
        &Entry { kind, start, .. }: &Entry,
        part: Range<usize>,
    ) -> Result<Array, Fault> {
        let bytes = self.bytes(start + part.start * width(kind)..start + part.end * width(kind))?;
        let words = bytes.as_chunks().0.iter().copied();
        match kind {
            0 => Ok(Array::Bytes(bytes)),
            1 => Ok(Array::Counts(words.map(u64::from_le_bytes).collect())),
            2 => Ok(Array::Reals(words.map(f64::from_le_bytes).collect())),
            _ => Err(Fault::Malformed),
        }
    }

    fn snapshot(&mut self, ranks: &Ranks) -> Result<Snapshot, Fault> {
        let (entries, mut snapshot) = (self.entries()?, Snapshot::default());
        for (name, entry) in &entries {
            let counter = Listing::of(name).and_then(|listing| entries.get(listing.counted_by));
            let part = match counter.map(|counter| counter.count) {
                Some(items) if items > 0 && entry.count.is_multiple_of(items) => {
                    let (own, width) = (ranks.part_of(items), entry.count / items);
                    own.start * width..own.end * width
                }
                _ => 0..entry.count,
            };
            snapshot.entries.insert(name.clone(), self.array(entry, part)?);
        }
        Ok(snapshot)
    }
}
