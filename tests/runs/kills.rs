//! SIGKILL at seeded moments, half of them while a file is being written.

use std::fs;
use std::time::Duration;

use crate::{Desk, LINE_PROBE};

const KILLS_OF_EACH_RUN: usize = 4;

fn kill_and_resume(kills: usize) {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(kills as u64));
    desk.write("tiny.ron", include_str!("../data/format-1/case.ron"));
    let often = ["--set", "output.series_every=0.05", "--set", "output.fields_every=0.25"];
    let settings = [&often[..], &["--set", "time.end=2", "--set", LINE_PROBE]].concat();
    desk.run_straight(&settings);
    let (whole, unfinished) =
        (desk.length("straight/series.csv"), desk.path("out/.stilla-unfinished"));
    let (mut landed, mut during_a_write) = (0, 0);
    while landed < kills {
        // Measured in the series' bytes, so that they spread over the run on any machine.
        let mut moments =
            [(); KILLS_OF_EACH_RUN].map(|()| random.u64(..whole).saturating_sub(whole / 8));
        moments.sort_unstable();
        for moment in moments {
            // With the longer interval, rows and frames run ahead of the checkpoint.
            let every = if random.bool() { "0" } else { "0.02" };
            let _ = fs::remove_file(&unfinished);
            let mut run =
                desk.start(&[&settings[..], &["--resume", "--checkpoint-every", every]].concat());
            run.wait_until(|| desk.length("out/series.csv") >= moment);
            std::thread::sleep(Duration::from_micros(random.u64(..10_000)));
            if random.bool() {
                run.wait_until(|| unfinished.exists());
            }
            run.0.kill().unwrap();
            let status = run.0.wait().unwrap();
            assert!(status.success() || !cfg!(unix) || status.code().is_none(), "{status}");
            landed += usize::from(!status.success());
            during_a_write += usize::from(unfinished.exists());
            assert_listed_frames_open(&desk);
        }
        desk.run(&[&settings[..], &["--resume"]].concat(), 0);
        desk.assert_results_are_straight();
        fs::remove_dir_all(desk.path("out")).unwrap();
    }
    println!("{landed} kills, {during_a_write} of them during a write");
}

fn assert_listed_frames_open(desk: &Desk) {
    for index in ["out/fields.pvd", "out/interface.pvd"] {
        let text = fs::read_to_string(desk.path(index)).unwrap_or_default();
        assert!(!desk.path(index).exists() || text.ends_with("</VTKFile>\n"), "{text}");
        for entry in text.lines().filter(|line| line.contains("<DataSet")) {
            let frame = desk.path("out").join(entry.split('"').nth(3).unwrap());
            vtkio::Vtk::parse_xml(&fs::read(frame).unwrap()[..]).expect(entry);
        }
    }
}

#[test]
fn a_killed_run_resumes_to_the_same_results() {
    kill_and_resume(12);
}

#[test]
#[ignore = "the full form"]
fn a_hundred_kills_lose_nothing() {
    kill_and_resume(100);
}
