//! The results folder: which files in it are Stilla's, and how they are replaced.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::case;
use crate::error::Error;

pub const CASE: &str = "case.ron";
pub const SERIES: &str = "series.csv";
pub const SUMMARY: &str = "summary.json";
pub const FIELDS: Frames = Frames { name: "fields", extension: "vtu" };
pub const INTERFACE: Frames = Frames { name: "interface", extension: "vtp" };
const LINES: &str = "lines";
/// Holds a file until it is whole.
const UNFINISHED: &str = ".stilla-unfinished";

pub fn line(name: &str) -> String {
    format!("{LINES}/{name}.csv")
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

    pub fn frame(self, number: usize) -> String {
        format!("{0}/{0}_{number:06}.{1}", self.name, self.extension)
    }

    fn present_in(self, folder: &Path) -> impl Iterator<Item = String> {
        let entries = fs::read_dir(folder.join(self.name)).into_iter().flatten().flatten();
        entries.filter_map(move |entry| {
            let path = entry.path();
            let number = path.file_stem()?.to_str()?.rsplit('_').next()?.parse().ok()?;
            Some(self.frame(number)).filter(|frame| path.ends_with(frame))
        })
    }
}

pub struct Folder {
    path: PathBuf,
}

impl Folder {
    pub fn new(path: PathBuf) -> Self {
        Self { path }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn check_is_usable(&self, overwrite: bool) -> Result<(), Error> {
        let shown = self.path.display();
        if self.path.exists() && !self.path.is_dir() {
            return Err(Error::bad_input(format!("{shown} is not a folder")));
        }
        match self.own_files().first() {
            Some(found) if !overwrite => Err(Error::bad_input(format!(
                "{shown} holds results ({found}); replace them with --overwrite, \
                 or choose another folder with --out"
            ))),
            _ => Ok(()),
        }
    }

    /// Removes the files of an earlier run, and no others.
    pub fn clear(&self) -> Result<(), Error> {
        for name in self.own_files() {
            let path = self.path.join(name);
            fs::remove_file(&path).map_err(|cause| Error::file("remove", &path, cause))?;
        }
        // Kept, rightly, if the user has files in it.
        let _ = fs::remove_dir(self.path.join(LINES));
        Ok(())
    }

    /// Each index comes before its frames, and the case after the lines that it names, so that
    /// what an interrupted removal leaves is still consistent.
    fn own_files(&self) -> Vec<String> {
        let mut names = vec![SERIES.to_owned(), SUMMARY.to_owned()];
        for frames in [FIELDS, INTERFACE] {
            names.push(frames.index());
            names.extend(frames.present_in(&self.path));
        }
        if let Ok(earlier) = case::load(&self.path.join(CASE).to_string_lossy(), &[]) {
            names.extend(earlier.lines.iter().map(|probe| line(&probe.name)));
        }
        names.push(CASE.to_owned());
        names.retain(|name| self.path.join(name).is_file());
        names
    }

    /// Writes a file in one move: a reader sees the old contents or the new, never a part.
    pub fn replace(&self, name: &str, contents: &[u8]) -> Result<(), Error> {
        let (path, unfinished) = (self.path.join(name), self.path.join(UNFINISHED));
        let write = || -> io::Result<()> {
            fs::create_dir_all(path.parent().ok_or(ErrorKind::InvalidInput)?)?;
            let mut file = File::create(&unfinished)?;
            file.write_all(contents)?;
            // Some file systems report a full disk only here.
            file.sync_data()?;
            drop(file);
            fs::rename(&unfinished, &path)
        };
        write().map_err(|cause| {
            let _ = fs::remove_file(&unfinished);
            Error::file("write", &path, cause)
        })
    }
}
