//! A VTK time series: one file for each time, and the `.pvd` index that ParaView opens.

use super::folder::{Folder, Frames};
use crate::error::Error;

pub struct Collection {
    frames: Frames,
    entries: Vec<String>,
}

impl Collection {
    pub fn new(frames: Frames) -> Self {
        Self { frames, entries: Vec::new() }
    }

    /// The frame is written first, so that the index never lists a missing file.
    pub fn append(&mut self, folder: &Folder, time: f64, contents: &[u8]) -> Result<(), Error> {
        let frame = self.frames.frame(self.entries.len());
        folder.replace(&frame, contents)?;
        self.entries.push(format!("    <DataSet timestep=\"{time:?}\" file=\"{frame}\"/>\n"));
        let index = format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n  \
             <Collection>\n{}  </Collection>\n</VTKFile>\n",
            self.entries.concat()
        );
        folder.replace(&self.frames.index(), index.as_bytes())
    }
}
