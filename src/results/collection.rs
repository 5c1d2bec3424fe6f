//! A VTK time series: a frame for each time, and the `.pvd` index that ParaView opens.

use stilla_solvers::state::Keeper;

use super::folder::{Folder, Frames};
use super::surface::Surface;
use super::vtk::{Format, Frame, largest_piece, write_surface};
use crate::case::Compression;
use crate::error::{Error, on_all, on_first};

pub struct Collection {
    frames: Frames,
    compression: Compression,
    times: Vec<f64>,
    /// The index's lines.
    entries: String,
}

impl Collection {
    pub fn new(frames: Frames, compression: Compression) -> Self {
        Self { frames, compression, times: Vec::new(), entries: String::new() }
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        keeper.list(&format!("results/{}/times", self.frames.index()), &mut self.times);
    }

    /// Lists the frames that are still there, and removes those that came after the checkpoint.
    pub fn open(&mut self, folder: &Folder) -> Result<(), Error> {
        let (frames, count) = (self.frames, self.times.len());
        let if_kept =
            |number: usize| Some(entry(&frames.found_in(folder, number)?, self.times[number]));
        self.entries = (0..count).filter_map(if_kept).collect();
        if self.entries.is_empty() {
            folder.remove(&frames.index())?;
        } else {
            self.write_index(folder, "")?;
        }
        let mut later =
            frames.present_in(folder.path()).into_iter().filter(|&(number, _)| number >= count);
        later.try_for_each(|(_, name)| folder.remove(&name))
    }

    /// Adds a frame, unless it has one of that time. The frame is written first, so that the index
    /// never lists a missing file.
    pub fn append<F: Frame>(
        &mut self,
        folder: &Folder,
        time: f64,
        frame: impl FnOnce() -> F,
    ) -> Result<(), Error> {
        if self.has(time) {
            return Ok(());
        }
        let (number, frame) = (self.times.len(), frame());
        let name = if folder.ranks().is_alone() {
            let name = self.frames.frame(number);
            folder.replace_by(&name, |file| frame.write(self.format(1), file)).map(|()| name)?
        } else {
            self.write_pieces(folder, number, &frame)?
        };
        self.list(folder, &name, time)
    }

    /// As [`Self::append`], for a surface that the first rank holds whole.
    pub fn append_surface(
        &mut self,
        folder: &Folder,
        time: f64,
        surface: impl FnOnce() -> Surface,
    ) -> Result<(), Error> {
        if self.has(time) {
            return Ok(());
        }
        let (name, surface) = (self.frames.frame(self.times.len()), surface());
        on_first(folder.ranks(), || {
            folder.replace_by(&name, |file| write_surface(&surface, self.compression, file))
        })?;
        self.list(folder, &name, time)
    }

    fn has(&self, time: f64) -> bool {
        self.times.last().is_some_and(|&last| last >= time)
    }

    fn format(&self, ranks: usize) -> Format {
        Format { most: largest_piece(ranks), compression: self.compression }
    }

    fn list(&mut self, folder: &Folder, name: &str, time: f64) -> Result<(), Error> {
        let entry = entry(name, time);
        on_first(folder.ranks(), || self.write_index(folder, &entry))?;
        self.entries += &entry;
        self.times.push(time);
        Ok(())
    }

    /// Each rank writes its piece, if it has any items. Gives the file that lists those.
    fn write_pieces(
        &self,
        folder: &Folder,
        number: usize,
        frame: &dyn Frame,
    ) -> Result<String, Error> {
        let ranks = folder.ranks();
        let mut writers = ranks.gather(Vec::from_iter((frame.count() > 0).then_some(ranks.rank())));
        if writers.is_empty() {
            writers.push(0);
        }
        let own = writers.iter().filter(|&&rank| rank == ranks.rank());
        let mut own = own.map(|&rank| self.frames.piece(number, rank));
        on_all(
            ranks,
            own.try_for_each(|name| {
                folder.replace_by(&name, |file| frame.write(self.format(ranks.count()), file))
            }),
        )?;
        let (name, pieces) = (self.frames.shared_frame(number), writers.into_iter());
        let pieces = Vec::from_iter(pieces.map(|rank| self.frames.piece(number, rank)));
        on_first(ranks, || folder.replace(&name, frame.list(&pieces).as_bytes())).map(|()| name)
    }

    fn write_index(&self, folder: &Folder, new_entry: &str) -> Result<(), Error> {
        let index = format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n  \
             <Collection>\n{}{new_entry}  </Collection>\n</VTKFile>\n",
            self.entries
        );
        folder.replace(&self.frames.index(), index.as_bytes())
    }
}

fn entry(file: &str, time: f64) -> String {
    format!("    <DataSet timestep=\"{time:?}\" file=\"{file}\"/>\n")
}

/// The files that hold a frame's data.
pub fn files_of_frame(folder: &Folder, frames: Frames, number: usize) -> Vec<String> {
    let Ok(list) = std::fs::read_to_string(folder.path().join(frames.shared_frame(number))) else {
        return vec![frames.frame(number)];
    };
    let ranks = list
        .split("Source=\"")
        .skip(1)
        .map(|rest| rest.split_once('.')?.0.rsplit_once('_')?.1.parse().ok());
    ranks.flatten().map(|rank| frames.piece(number, rank)).collect()
}

/// The time and the number of each frame that an index lists.
pub fn listed_frames(folder: &Folder, frames: Frames) -> Vec<(f64, usize)> {
    let index = std::fs::read_to_string(folder.path().join(frames.index())).unwrap_or_default();
    let frame = |entry: &str| {
        let mut quoted = entry.split('"').skip(1).step_by(2);
        let (time, file) = (quoted.next()?, quoted.next()?);
        let number = file.rsplit_once('_')?.1.split_once('.')?.0;
        Some((time.parse().ok()?, number.parse().ok()?))
    };
    index.split("<DataSet ").skip(1).filter_map(frame).collect()
}
