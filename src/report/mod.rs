//! report.html: one page with no script and no link, made from the result files alone.

mod axes;
mod bodies;
mod charts;
mod frames;
mod markup;
mod overlay;
mod pictures;
mod section;
mod shapes;
mod single;
mod solid;

use std::fs;
use std::path::PathBuf;

use crate::error::Error;
use crate::results::folder::{Folder, REPORT, SERIES, SWEEP};

/// Of several folders, in the working directory.
const COMPARISON: &str = "comparison.html";

fn page_of(folder: &Folder) -> Result<String, Error> {
    let is_study = folder.has(SWEEP) && !folder.has(SERIES);
    if is_study { overlay::of_study(folder) } else { single::page(folder) }
}

/// Writes the page of a run or a study into its folder, and gives its path. A run may be writing to
/// the folder meanwhile.
pub fn write(folder: &Folder) -> Result<PathBuf, Error> {
    folder.replace(REPORT, page_of(folder)?.as_bytes())?;
    Ok(folder.path().join(REPORT))
}

/// As [`write`], for one folder or several, and to any file.
pub fn write_for(folders: Vec<PathBuf>, out: Option<PathBuf>) -> Result<PathBuf, Error> {
    let folders = Vec::from_iter(folders.into_iter().map(Folder::new));
    let page = match (&folders[..], &out) {
        ([folder], None) => return write(folder),
        ([folder], Some(_)) => page_of(folder)?,
        _ => overlay::of_folders(folders)?,
    };
    let path = out.unwrap_or(COMPARISON.into());
    fs::write(&path, page).map_err(|cause| Error::file("write", &path, cause))?;
    Ok(path)
}
