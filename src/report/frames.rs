//! The frames of a run, one at a time. Radio buttons choose among them, so the page needs no script.

use std::fs;

use stilla_solvers::setup::Setup;

use super::section::Section;
use super::{markup, pictures, solid};
use crate::digits::short;
use crate::results::folder::{FIELDS, Folder, INTERFACE, SURFACE};
use crate::results::{files_of_frame, listed_frames};

/// These keep a page quick to write and to open: the most frames, the bytes of their pictures, and
/// the bytes of the files that are read for them. The last frame is shown whatever it takes.
const MOST_FRAMES: usize = 12;
const MOST_PAGE_BYTES: usize = 6 << 20;
const MOST_FILE_BYTES: u64 = 40 << 20;

pub fn of_run(folder: &Folder, setup: &Setup) -> String {
    // The facets of a time are written after its cells.
    let frames = listed_frames(folder, INTERFACE);
    let Some((&last, earlier)) = frames.split_last() else {
        return markup::section("Fields", "There is no frame yet.", &[]);
    };
    let newest = frame(folder, setup, last);
    let files = files_of_frame(folder, FIELDS, last.1).into_iter();
    let bytes: u64 =
        files.filter_map(|name| Some(fs::metadata(folder.path().join(name)).ok()?.len())).sum();
    let count = earlier.len().min(MOST_FRAMES - 1).min(MOST_PAGE_BYTES / newest.len());
    let count = count.min((MOST_FILE_BYTES / bytes.max(1)) as usize);
    if count == 0 {
        return newest;
    }
    let chosen = (0..count).map(|index| earlier[index * earlier.len() / count]);
    let panes = chosen.map(|one| (one.0, frame(folder, setup, one))).chain([(last.0, newest)]);
    let choice = |(index, (time, pane)): (usize, (f64, String))| {
        format!(
            "<input type=\"radio\" name=\"frame\" id=\"frame-{index}\"{}>\
             <label for=\"frame-{index}\">{}</label><div class=\"pane\">{pane}</div>\n",
            if index == count { " checked" } else { "" },
            short(time)
        )
    };
    format!(
        "<h2>Frames</h2><p class=\"note\">{} of {}. Choose a time, then step with the arrow keys. \
         Each frame has its own scales.</p>\n<div class=\"frames\">{}</div>\n",
        count + 1,
        frames.len(),
        panes.enumerate().map(choice).collect::<String>()
    )
}

/// A frame that cannot be read, as when it has been removed to make room, costs only its pictures.
fn frame(folder: &Folder, setup: &Setup, (time, number): (f64, usize)) -> String {
    let heading = format!("Fields at t = {} s", short(time));
    let section = match Section::read(folder, setup, number) {
        Ok(section) => section,
        Err(error) => return markup::section(&heading, &error.to_string(), &[]),
    };
    let plane = |at: f64| format!("In the plane {} = {} m. ", section.bearing.name(2), short(at));
    let mut note = section.depth.map_or(String::new(), plane);
    if setup.gravity != [0.0; 3] {
        note += "Gravity points down, as nearly as the axes allow. ";
    }
    if section.is_mirrored {
        note += "Shown with the mirror images in the axis or the planes of symmetry. ";
    }
    note += "Fields that are uniform are left out. For more, open fields.pvd in ParaView.";
    let mut figures = pictures::of_section(&section, setup);
    // A run that an earlier version began has fewer of these frames.
    let mut surfaces = listed_frames(folder, SURFACE).into_iter();
    match surfaces.find(|own| own.0 == time).map(|own| solid::of_frame(folder, setup, own.1)) {
        Some(Ok(Some(view))) => figures.insert(0, view),
        Some(Err(error)) => note += &format!(" No view of the surface: {error}"),
        Some(Ok(None)) | None => {}
    }
    markup::section(&heading, &note, &figures)
}
