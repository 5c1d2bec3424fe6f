//! A VTK time series: one file for each time, and the `.pvd` index that ParaView opens.

use std::io::{self, Write};

use stilla_solvers::state::Keeper;

use super::folder::{Folder, Frames};
use crate::error::Error;

pub struct Collection {
    frames: Frames,
    times: Vec<f64>,
    /// The index's lines.
    entries: String,
}

impl Collection {
    pub fn new(frames: Frames) -> Self {
        Self { frames, times: Vec::new(), entries: String::new() }
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        keeper.list(&format!("results/{}/times", self.frames.index()), &mut self.times);
    }

    /// Lists the frames that are still there, and removes those that came after the checkpoint.
    pub fn open(&mut self, folder: &Folder) -> Result<(), Error> {
        let (frames, count) = (self.frames, self.times.len());
        let kept = (0..count).filter(|&number| folder.has(&frames.frame(number)));
        self.entries = kept.map(|number| entry(frames, number, self.times[number])).collect();
        if self.entries.is_empty() {
            folder.remove(&frames.index())?;
        } else {
            self.write_index(folder, "")?;
        }
        let later = frames.present_in(folder.path()).filter(|&number| number >= count);
        later
            .collect::<Vec<_>>()
            .iter()
            .try_for_each(|&number| folder.remove(&frames.frame(number)))
    }

    /// Adds a frame, unless it has one of that time. The frame is written first, so that the index
    /// never lists a missing file.
    pub fn append(
        &mut self,
        folder: &Folder,
        time: f64,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        if self.times.last().is_some_and(|&last| last >= time) {
            return Ok(());
        }
        let number = self.times.len();
        folder.replace_by(&self.frames.frame(number), contents)?;
        let entry = entry(self.frames, number, time);
        self.write_index(folder, &entry)?;
        self.entries += &entry;
        self.times.push(time);
        Ok(())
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

fn entry(frames: Frames, number: usize, time: f64) -> String {
    format!("    <DataSet timestep=\"{time:?}\" file=\"{}\"/>\n", frames.frame(number))
}

/// The time and the number of the last frame that an index lists.
pub fn last_frame(folder: &Folder, frames: Frames) -> Option<(f64, usize)> {
    let index = std::fs::read_to_string(folder.path().join(frames.index())).ok()?;
    let mut quoted = index.rsplit_once("<DataSet ")?.1.split('"').skip(1).step_by(2);
    let (time, file) = (quoted.next()?, quoted.next()?);
    let number = file.rsplit_once('_')?.1.split_once('.')?.0;
    Some((time.parse().ok()?, number.parse().ok()?))
}
