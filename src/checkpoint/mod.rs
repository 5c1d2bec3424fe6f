//! The checkpoint file: a snapshot with the text of its case, and whether another case fits it.

mod encoding;
#[cfg(test)]
mod tests;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::PathBuf;

use stilla_solvers::Ranks;
use stilla_solvers::state::Snapshot;

use crate::case::{self, Case};
use crate::error::{Error, on_all, on_first};
use crate::results::folder::{CHECKPOINT, Folder};

const CASE_ENTRY: &str = "case";

/// The keys that may change when a run is resumed. Each includes the keys below it.
const FREE_KEYS: [&str; 6] = [
    "time",
    "output.series_every",
    "output.fields_every",
    "output.compression",
    "mesh.scalar_tolerance",
    "mesh.velocity_tolerance",
];

/// Each rank gives its part, and the first writes the one file.
pub fn write(folder: &Folder, case: &Case, mut snapshot: Snapshot) -> Result<(), Error> {
    snapshot.put(CASE_ENTRY, case.text.clone().into_bytes());
    snapshot.put("version", env!("CARGO_PKG_VERSION").as_bytes().to_vec());
    let (ranks, mut is_encoded) = (folder.ranks(), false);
    let written = ranks.is_first().then(|| {
        folder.replace_by(CHECKPOINT, |file| {
            is_encoded = true;
            encoding::encode(&snapshot, ranks, file)
        })
    });
    // The other ranks' parts must be received even if the file could not be opened.
    if !is_encoded && !ranks.is_alone() {
        let _ = encoding::encode(&snapshot, ranks, &mut io::sink());
    }
    on_first(ranks, || written.unwrap_or(Ok(())))
}

fn open(folder: &Folder) -> Result<(PathBuf, BufReader<File>), Error> {
    let path = folder.path().join(CHECKPOINT);
    let file = File::open(&path).map_err(|cause| Error::file("read", &path, cause));
    Ok((path, BufReader::new(on_all(folder.ranks(), file)?)))
}

pub struct Checkpoint {
    path: PathBuf,
    pub snapshot: Snapshot,
}

impl Checkpoint {
    /// Reads a folder's checkpoint, for a case that must fit it. Each rank reads its part.
    pub fn read(folder: &Folder, case: &Case) -> Result<Self, Error> {
        let (path, file) = open(folder)?;
        Self::of_file(path, file, case, folder.ranks())
    }

    /// Reads a folder's checkpoint, and the case that it was written for.
    pub fn read_with_its_case(folder: &Folder) -> Result<(Self, Case), Error> {
        let (path, file) = open(folder)?;
        let checkpoint = Self::decoded(path, file, folder.ranks())?;
        let case = checkpoint.case()?;
        Ok((checkpoint, case))
    }

    fn of_file(
        path: PathBuf,
        file: impl Read + Seek,
        case: &Case,
        ranks: &Ranks,
    ) -> Result<Self, Error> {
        let checkpoint = Self::decoded(path, file, ranks)?;
        checkpoint.check_fits(case)?;
        Ok(checkpoint)
    }

    fn decoded(path: PathBuf, file: impl Read + Seek, ranks: &Ranks) -> Result<Self, Error> {
        let mut checkpoint = Self { path, snapshot: Snapshot::default() };
        checkpoint.snapshot = encoding::decode(file, ranks).map_err(|fault| match fault {
            encoding::Fault::Unreadable(cause) => Error::file("read", &checkpoint.path, cause),
            fault => checkpoint.refusal(fault),
        })?;
        Ok(checkpoint)
    }

    pub fn damage(&self, cause: impl Display) -> Error {
        self.refusal(format!("is damaged: {cause}"))
    }

    fn refusal(&self, fault: impl Display) -> Error {
        Error::bad_input(format!("the checkpoint {} {fault}", self.path.display()))
            .and("Nothing has been changed. To start again, use --overwrite or another --out.")
    }

    fn case(&self) -> Result<Case, Error> {
        let text = self.snapshot.require(CASE_ENTRY).map_err(|unfit| self.damage(unfit))?;
        let earlier = case::parse("its case", &String::from_utf8_lossy(&text), &[]);
        earlier.map_err(|cause| self.refusal(format!("is unreadable: {cause}")))
    }

    fn check_fits(&self, case: &Case) -> Result<(), Error> {
        let earlier = self.case()?;
        if fixed_part(&earlier) == fixed_part(case) {
            return Ok(());
        }
        let is_free = |key: &str| {
            let is_within = |rest: &str| rest.is_empty() || rest.starts_with('.');
            FREE_KEYS.iter().any(|free| key.strip_prefix(free).is_some_and(is_within))
        };
        let mut changes = case::changes(&earlier.text, &case.text);
        changes.retain(|change| !is_free(&change.key));
        let shown = |value: Option<&str>| match value {
            Some(value) => value.split_whitespace().collect::<Vec<_>>().join(" "),
            None => "left out".to_owned(),
        };
        let mut list = String::new();
        for change in changes {
            let (before, after) = (shown(change.before), shown(change.after));
            list += &format!("  {} was {before}, and is now {after}\n", change.key);
        }
        Err(self.refusal(format!(
            "does not fit the changed case:\n{list}A resumed run may change only {}. \
             The case as it was run is in {}. --from starts a new run from its state.",
            FREE_KEYS.join(", "),
            Folder::new(self.path.with_file_name("")).case_file().display()
        )))
    }
}

/// The part of a case that must not change on a resume. Defaults are filled in, so writing one out
/// is no change.
fn fixed_part(case: &Case) -> String {
    let mut setup = case.setup.clone();
    setup.stepping = Default::default();
    (setup.mesh.scalar_tolerance, setup.mesh.velocity_tolerance) = (None, None);
    format!("{:?}", (setup, &case.probes, &case.lines))
}
