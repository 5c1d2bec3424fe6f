//! A snapshot as bytes. All numbers are little-endian.
//!
//! ```text
//! file    "STILLACP", format: u32, the file's length: u64, entries, CRC-32 of all before it: u32
//! entry   the name's length: u64, the name in UTF-8, type: u8, count: u64, the values
//! type    0 for bytes, 1 for u64, 2 for f64
//! ```
//!
//! The head and the checksum stay as they are in every format, so damage is told from novelty.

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

pub fn encode(snapshot: &Snapshot) -> Vec<u8> {
    let mut bytes = [&MAGIC[..], &FORMAT.to_le_bytes(), &[0; 8]].concat();
    for (name, array) in &snapshot.entries {
        let (kind, count) = match array {
            Array::Bytes(values) => (0, values.len()),
            Array::Counts(values) => (1, values.len()),
            Array::Reals(values) => (2, values.len()),
        };
        bytes.extend((name.len() as u64).to_le_bytes());
        bytes.extend(name.bytes().chain([kind]).chain((count as u64).to_le_bytes()));
        match array {
            Array::Bytes(values) => bytes.extend(values),
            Array::Counts(values) => bytes.extend(values.iter().flat_map(|n| n.to_le_bytes())),
            Array::Reals(values) => bytes.extend(values.iter().flat_map(|x| x.to_le_bytes())),
        }
    }
    seal(bytes)
}

/// Fills in the length and adds the checksum.
pub(super) fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    let length = (bytes.len() + CHECKSUM) as u64;
    bytes[HEAD - 8..HEAD].copy_from_slice(&length.to_le_bytes());
    let checksum = crc32fast::hash(&bytes);
    bytes.extend(checksum.to_le_bytes());
    bytes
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
