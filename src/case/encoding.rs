//! From a file's bytes, as any editor saves them, to plain text.

use std::{fs::File, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const MAX_BYTES: usize = 16 << 20;

pub(super) fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot be read: {error}"))?;
    check_size(bytes.len())?;
    decode(&bytes)
}

pub(super) fn decode(bytes: &[u8]) -> Result<String, String> {
    // A case starts with an ASCII character, so UTF-16 shows even without its byte-order mark.
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (None, [0, _, ..]) => UTF_16BE,
        (None, [_, 0, ..]) => UTF_16LE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let (text, is_malformed) = encoding.decode_with_bom_removal(bytes);
    if let Some(line) = text.lines().position(|line| line.contains('\0')) {
        return Err(format!("this is not text: line {} holds a NUL character", line + 1));
    }
    if is_malformed {
        return Err(format!("this starts as {} text, but is damaged", encoding.name()));
    }
    Ok(text.into_owned())
}

/// Ends lines with a line feed, and undoes what a web page or a word processor does to pasted text.
pub(super) fn normalise(text: &str) -> Result<String, String> {
    check_size(text.len())?;
    Ok(text.replace("\r\n", "\n").chars().filter_map(plain).collect())
}

/// The ASCII space or minus sign that a character looks like, and nothing for an invisible one.
pub(super) fn plain(letter: char) -> Option<char> {
    match letter {
        '\r' => Some('\n'),
        '\u{feff}' | '\u{200b}' | '\u{2060}' | '\u{ad}' => None,
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{3000}' => Some(' '),
        '\u{2212}' | '\u{2010}'..='\u{2013}' => Some('-'),
        _ => Some(letter),
    }
}

fn check_size(bytes: usize) -> Result<(), String> {
    if bytes > MAX_BYTES {
        return Err(format!("a case may be at most {} MiB long", MAX_BYTES >> 20));
    }
    Ok(())
}
