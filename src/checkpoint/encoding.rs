//! A snapshot as bytes. All numbers are little-endian.
//!
//! ```text
//! file    "STILLACP", format: u32, the file's length: u64, entries, CRC-32 of all before it: u32
//! entry   the name's length: u64, the name in UTF-8, type: u8, count: u64, the values
//! type    0 for bytes, 1 for u64, 2 for f64
//! ```
//!
//! The head and the checksum stay as they are in every format, so damage is told from novelty.

use std::io::{self, Write};

use stilla_solvers::state::{Array, Snapshot};

const MAGIC: &[u8; 8] = b"STILLACP";
/// Rises only if an older program would misread the entries. New entries alone do not raise it.
const FORMAT: u32 = 1;
const HEAD: usize = 20;
const CHECKSUM: usize = 4;

/// Completes "the checkpoint …".
#[derive(Debug, PartialEq, thiserror::Error)]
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
}

pub fn encode(snapshot: &Snapshot, file: &mut dyn Write) -> io::Result<()> {
    const WORDS_AT_ONCE: usize = 1 << 13;
    let shape = |array: &Array| match array {
        Array::Bytes(values) => (0, values.len(), 1),
        Array::Counts(values) => (1, values.len(), 8),
        Array::Reals(values) => (2, values.len(), 8),
    };
    let size = |(name, array): (&String, &Array)| 17 + name.len() + shape(array).1 * shape(array).2;
    let length = HEAD + snapshot.entries.iter().map(size).sum::<usize>() + CHECKSUM;
    let mut checksum = crc32fast::Hasher::new();
    let mut put = |parts: &[&[u8]]| {
        parts.iter().inspect(|part| checksum.update(part)).try_for_each(|part| file.write_all(part))
    };
    let counted = |count: usize| (count as u64).to_le_bytes();
    put(&[MAGIC, &FORMAT.to_le_bytes(), &counted(length)])?;
    for (name, array) in &snapshot.entries {
        let (kind, count, _) = shape(array);
        put(&[&counted(name.len()), name.as_bytes(), &[kind], &counted(count)])?;
        for first in (0..count).step_by(WORDS_AT_ONCE) {
            let part = first..count.min(first + WORDS_AT_ONCE);
            let bytes: Vec<u8> = match array {
                Array::Bytes(values) => values[part].to_vec(),
                Array::Counts(values) => {
                    values[part].iter().flat_map(|n| n.to_le_bytes()).collect()
                }
                Array::Reals(values) => values[part].iter().flat_map(|x| x.to_le_bytes()).collect(),
            };
            put(&[&bytes])?;
        }
    }
    file.write_all(&checksum.finalize().to_le_bytes())
}

pub fn decode(bytes: &[u8]) -> Result<Snapshot, Fault> {
    if !bytes.iter().zip(MAGIC).all(|(byte, expected)| byte == expected) {
        return Err(Fault::Foreign);
    }
    let truncated = || Fault::Truncated(bytes.len());
    let (sealed, checksum) = bytes.split_last_chunk::<CHECKSUM>().ok_or_else(truncated)?;
    let mut rest = Reader(sealed.get(MAGIC.len()..).ok_or_else(truncated)?);
    let format = rest.chunk().map(u32::from_le_bytes).ok_or_else(truncated)?;
    let length = rest.count().ok_or_else(truncated)?;
    if crc32fast::hash(sealed) != u32::from_le_bytes(*checksum) || length != bytes.len() {
        return Err(if bytes.len() < length { truncated() } else { Fault::Checksum });
    }
    if format != FORMAT {
        return Err(Fault::Format(format));
    }
    let mut snapshot = Snapshot::default();
    while !rest.0.is_empty() {
        let (name, array) = rest.entry().ok_or(Fault::Malformed)?;
        snapshot.entries.insert(name, array);
    }
    Ok(snapshot)
}

/// Allocates only for bytes that are there, whatever a count claims.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn chunk<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    fn count(&mut self) -> Option<usize> {
        u64::from_le_bytes(self.chunk()?).try_into().ok()
    }

    /// A count, and that many items of `width` bytes.
    fn counted(&mut self, width: usize) -> Option<&'a [u8]> {
        let length = self.count()?.checked_mul(width)?;
        self.0.split_off(..length)
    }

    fn words<T>(&mut self, read: fn([u8; 8]) -> T) -> Option<Vec<T>> {
        Some(self.counted(8)?.as_chunks().0.iter().copied().map(read).collect())
    }

    fn entry(&mut self) -> Option<(String, Array)> {
        let name = String::from_utf8(self.counted(1)?.to_vec()).ok()?;
        let array = match self.chunk()? {
            [0] => Array::Bytes(self.counted(1)?.to_vec()),
            [1] => Array::Counts(self.words(u64::from_le_bytes)?),
            [2] => Array::Reals(self.words(f64::from_le_bytes)?),
            _ => return None,
        };
        Some((name, array))
    }
}
