//! The results folder: which files in it are Stilla's, and how they are replaced.

use std::fs::{self, File, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process;

use stilla_solvers::Ranks;

use crate::case;
use crate::error::Error;

pub const BODIES: &str = "bodies.csv";
pub const CASE: &str = "case.ron";
/// Takes the place of [`CASE`] where that file is the run's own input.
const CASE_AS_RUN: &str = "case-as-run.ron";
pub const CHECKPOINT: &str = "checkpoint";
pub const REPORT: &str = "report.html";
pub const SERIES: &str = "series.csv";
pub const SUMMARY: &str = "summary.json";
pub const SWEEP: &str = "sweep.csv";
pub const CONVERGENCE: &str = "convergence.csv";
pub const FIELDS: Frames = Frames { name: "fields", extension: "vtu" };
pub const INTERFACE: Frames = Frames { name: "interface", extension: "vtp" };
pub const SURFACE: Frames = Frames { name: "surface", extension: "vtp" };
const LINES: &str = "lines";
/// Holds a file until it is whole.
const UNFINISHED: &str = ".stilla-unfinished";
/// A run locks this empty file. The system frees the lock however the run ends.
const LOCK: &str = ".stilla-lock";

pub fn line(name: &str) -> String {
    format!("{LINES}/{name}.csv")
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}

/// A rename lasts through a crash of the machine only once its folder is on the disk.
fn sync_folder(folder: &Path) -> io::Result<()> {
    // Windows cannot open a folder, and some file systems cannot sync one.
    let Ok(folder) = File::open(folder) else { return Ok(()) };
    match folder.sync_all() {
        Err(cause) if matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
            Ok(())
        }
        synced => synced,
    }
}

/// The names of the files of one VTK time series.
#[derive(Clone, Copy)]
pub struct Frames {
    name: &'static str,
    extension: &'static str,
}

impl Frames {
    pub fn index(self) -> String {
        format!("{}.pvd", self.name)
    }

    /// The one file of a frame that one process has written.
    pub fn frame(self, number: usize) -> String {
        format!("{0}/{0}_{number:06}.{1}", self.name, self.extension)
    }

    /// The file that lists the ranks' pieces of a frame.
    pub fn shared_frame(self, number: usize) -> String {
        format!("{0}/{0}_{number:06}.p{1}", self.name, self.extension)
    }

    pub fn piece(self, number: usize, rank: usize) -> String {
        format!("{0}/{0}_{number:06}_{rank}.{1}", self.name, self.extension)
    }

    /// The file that stands for a frame, of either kind.
    pub fn found_in(self, folder: &Folder, number: usize) -> Option<String> {
        [self.frame(number), self.shared_frame(number)].into_iter().find(|name| folder.has(name))
    }

    /// The files of the frames that are there, each with its frame's number. Pieces come last.
    pub fn present_in(self, folder: &Path) -> Vec<(usize, String)> {
        let entries = fs::read_dir(folder.join(self.name)).into_iter().flatten().flatten();
        let known = entries.filter_map(|entry| {
            let path = entry.path();
            let mut numbers = path.file_stem()?.to_str()?.split('_').skip(1).map(str::parse);
            let number = numbers.next()?.ok()?;
            let piece = numbers.next().and_then(Result::ok).map(|rank| self.piece(number, rank));
            let mut names =
                [self.frame(number), self.shared_frame(number)].into_iter().chain(piece);
            Some((number, names.find(|name| path.ends_with(name))?))
        });
        let mut files: Vec<_> = known.collect();
        files.sort_by_key(|(_, name)| name.matches('_').count());
        files
    }
}

pub struct Folder {
    path: PathBuf,
    /// The first rank writes every file, except the other ranks' pieces of a frame.
    ranks: Ranks,
    lock: Option<File>,
    /// Whether the lock keeps others out. Some file systems have no locks.
    is_exclusive: bool,
    /// Whether [`CASE`] is the file that the run was given, and so is the user's.
    holds_input: bool,
}

impl Folder {
    pub fn new(path: PathBuf) -> Self {
        Self::among(path, &Ranks::default())
    }

    pub fn among(path: PathBuf, ranks: &Ranks) -> Self {
        Self { path, ranks: ranks.clone(), lock: None, is_exclusive: false, holds_input: false }
    }

    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// Once the first rank has claimed the folder, every other must see it.
    pub fn check_is_shared(&mut self) -> Result<(), Error> {
        self.is_exclusive = self.ranks.any(self.is_exclusive);
        if self.has(LOCK) {
            return Ok(());
        }
        Err(Error::bad_input(format!(
            "rank {} cannot see {}; choose a folder on a file system that all ranks share, with --out",
            self.ranks.rank(),
            self.path.display()
        )))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn has(&self, name: &str) -> bool {
        self.path.join(name).is_file()
    }

    /// The case as it was run.
    pub fn case_file(&self) -> PathBuf {
        self.path.join(if self.has(CASE_AS_RUN) { CASE_AS_RUN } else { CASE })
    }

    /// Keeps a new run from removing or changing the file that it was given.
    pub fn spare(&mut self, input: &Path) -> Result<(), Error> {
        self.holds_input = is_same_file(input, &self.path.join(CASE));
        match self.own_files().into_iter().find(|name| is_same_file(input, &self.path.join(name))) {
            Some(name) => Err(Error::bad_input(format!(
                "the run would replace its own case file, {name}; copy that file elsewhere, or choose \
                 another folder with --out"
            ))),
            None => Ok(()),
        }
    }

    pub fn write_case(&self, text: &str) -> Result<(), Error> {
        let is_there = fs::read(self.path.join(CASE)).is_ok_and(|bytes| bytes == text.as_bytes());
        if self.has(CASE_AS_RUN) || self.holds_input && !is_there {
            self.replace(CASE_AS_RUN, text.as_bytes())
        } else if is_there {
            Ok(())
        } else {
            self.replace(CASE, text.as_bytes())
        }
    }

    /// As [`Self::claim`] if a run has been here before, and otherwise creates nothing.
    pub fn claim_if_used(&mut self) -> Result<(), Error> {
        if self.path.exists() && !self.path.is_dir() {
            return Err(Error::bad_input(format!("{} is not a folder", self.path.display())));
        }
        if self.has(LOCK) { self.claim() } else { Ok(()) }
    }

    /// Keeps other runs out for as long as this value lives.
    pub fn claim(&mut self) -> Result<(), Error> {
        if self.lock.is_some() {
            return Ok(());
        }
        // Windows locks no file that is open only to append.
        let mut access = File::options();
        access.read(true).write(true).create(true).truncate(false);
        let open = |()| access.open(self.path.join(LOCK));
        let lock = fs::create_dir_all(&self.path).and_then(open);
        let lock = lock.map_err(|cause| Error::file("write in", &self.path, cause))?;
        // Any other error means a file system without locks, and a run must work there too.
        let locked = lock.try_lock();
        if let Err(TryLockError::WouldBlock) = locked {
            return Err(Error::bad_input(format!(
                "{} is in use by another run; stop that one, or choose another folder with --out",
                self.path.display()
            )));
        }
        (self.lock, self.is_exclusive) = (Some(lock), locked.is_ok());
        Ok(())
    }

    /// Of a folder that has been claimed.
    pub fn lock_warning(&self) -> Option<String> {
        (!self.is_exclusive).then(|| {
            format!(
                "warning: the file system of {} has no locks, so nothing keeps a second run out of it",
                self.path.display()
            )
        })
    }

    pub fn check_holds_no_results(&self) -> Result<(), Error> {
        let Some(found) = self.own_files().into_iter().next() else { return Ok(()) };
        let advice = if self.has(CHECKPOINT) {
            "; go on with --resume, replace them"
        } else {
            " and no checkpoint to resume; replace them"
        };
        Err(Error::bad_input(format!(
            "{} holds results ({found}){advice} with --overwrite, \
             or choose another folder with --out",
            self.path.display()
        )))
    }

    /// Removes the files of an earlier run, and no others.
    pub fn clear(&mut self) -> Result<(), Error> {
        self.holds_input |= self.has(CASE_AS_RUN) && self.has(CASE);
        self.own_files().iter().try_for_each(|name| self.remove(name))?;
        // This fails, as it should, if the user has files in the folder.
        let _ = fs::remove_dir(self.path.join(LINES));
        Ok(())
    }

    /// Removes a file, if it is there.
    pub fn remove(&self, name: &str) -> Result<(), Error> {
        let path = self.path.join(name);
        if !path.is_file() {
            return Ok(());
        }
        fs::remove_file(&path).map_err(|cause| Error::file("remove", &path, cause))
    }

    /// The checkpoint comes first, each index before its frames, and the case after the lines that
    /// it names, so that what an interrupted removal leaves is still consistent.
    fn own_files(&self) -> Vec<String> {
        let mut names = [CHECKPOINT, REPORT, SERIES, BODIES, SUMMARY].map(String::from).to_vec();
        for frames in [FIELDS, INTERFACE, SURFACE] {
            names.push(frames.index());
            names.extend(frames.present_in(&self.path).into_iter().map(|(_, name)| name));
        }
        if let Ok(earlier) = case::load(&self.case_file().to_string_lossy(), &[]) {
            names.extend(earlier.lines.iter().map(|probe| line(&probe.name)));
        }
        // Beside a case as it was run, the other file is the user's.
        names.extend((!self.holds_input && !self.has(CASE_AS_RUN)).then(|| CASE.to_owned()));
        names.push(CASE_AS_RUN.to_owned());
        names.retain(|name| self.has(name));
        names
    }

    /// Writes a file in one move: a reader sees the old contents or the new, never a part.
    pub fn replace(&self, name: &str, contents: &[u8]) -> Result<(), Error> {
        self.replace_by(name, |file| file.write_all(contents))
    }

    /// As [`Self::replace`], for contents that are too large to hold in memory.
    pub fn replace_by(
        &self,
        name: &str,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        // Without the lock, another process may be writing too, and on another machine it may have
        // the same number. With it, a fixed name lets the next run replace what a kill has left.
        let guest = match (self.is_exclusive, self.ranks.rank()) {
            (true, 0) => String::new(),
            (true, rank) => format!("-rank-{rank}"),
            (false, _) => format!("-{:016x}", RandomState::new().hash_one(process::id())),
        };
        let unfinished = self.path.join(format!("{UNFINISHED}{guest}"));
        let path = self.path.join(name);
        let write = || -> io::Result<()> {
            fs::create_dir_all(path.parent().ok_or(ErrorKind::InvalidInput)?)?;
            let mut file = BufWriter::new(File::create(&unfinished)?);
            contents(&mut file)?;
            // Some file systems report a full disk only here.
            file.into_inner()?.sync_data()?;
            fs::rename(&unfinished, &path)?;
            sync_folder(path.parent().unwrap_or(&self.path))
        };
        write().map_err(|cause| {
            let _ = fs::remove_file(&unfinished);
            Error::file("write", &path, cause)
        })
    }
}
