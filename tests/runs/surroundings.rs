//! A run among the things about it: its own input, a terminal, and a batch system.

use std::process::Command;

use crate::{Desk, TINY_CASE, assert_says};

#[test]
fn overwriting_never_changes_the_input_file() {
    let desk = Desk::new();
    desk.write("out/case.ron", TINY_CASE);
    let own = ["run", "out/case.ron", "--out", "out", "--overwrite", "--set"];
    for (end, expected) in [("time.end=0.05", "0.05 of 0.05 s"), ("time.end=0.1", "0.1 of 0.1 s")] {
        desk.stilla(&[&own[..], &[end]].concat(), 0);
        assert_eq!(desk.read("out/case.ron"), TINY_CASE);
        assert_says(&desk.read("out/report.html"), expected);
    }
    assert_says(&desk.read("out/case-as-run.ron"), "end: 0.1)");
    let as_run = ["run", "out/case-as-run.ron", "--out", "out", "--overwrite"];
    assert_says(&desk.stilla(&as_run, 2), "its own case file");
    desk.run(&["--overwrite", "--set", "time.end=0.05"], 0);
    assert_eq!(desk.read("out/case.ron"), TINY_CASE);
}

#[cfg(not(feature = "mpi"))]
#[test]
fn the_tasks_of_srun_are_told_from_a_batch_script() {
    for (variables, status) in [
        ("SLURM_PROCID=0 SLURM_NTASKS=4", 2),
        ("SLURM_PROCID=0 SLURM_NTASKS=4 SLURM_JOB_ID=7 SLURM_STEP_ID=0", 2),
        ("SLURM_PROCID=0 SLURM_NTASKS=4 SLURM_JOB_ID=7", 0),
        ("SLURM_PROCID=0 SLURM_NTASKS=4 SLURM_JOB_ID=7 SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=1", 0),
    ] {
        let desk = Desk::new();
        let mut command = Command::new(env!("CARGO_BIN_EXE_stilla"));
        command.args(["run", "tiny.ron", "--set", "time.end=0.01"]).current_dir(&desk.0);
        let output =
            command.envs(variables.split(' ').filter_map(|one| one.split_once('='))).output();
        assert_eq!(output.unwrap().status.code(), Some(status), "{variables}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_closed_terminal_stops_a_run_with_a_checkpoint_but_not_under_nohup() {
    use super::Running;

    for (launcher, status) in [(&["env", "--default-signal=HUP"][..], 130), (&["nohup"], 0)] {
        let desk = Desk::new();
        let mut command = Command::new(launcher[0]);
        command.args(&launcher[1..]).arg(env!("CARGO_BIN_EXE_stilla"));
        command.args(["run", "tiny.ron", "--out", "out", "--threads", "1"]);
        command.args(["--set", "output.series_every=1e-3", "--set", "time.end=0.6"]);
        let quiet = std::process::Stdio::null;
        let mut run =
            Running(command.current_dir(&desk.0).stdout(quiet()).stderr(quiet()).spawn().unwrap());
        run.wait_until(|| desk.length("out/series.csv") > 0);
        Command::new("sh").args(["-c", &format!("kill -s HUP {}", run.0.id())]).status().unwrap();
        assert_eq!(run.0.wait().unwrap().code(), Some(status), "{launcher:?}");
    }
}

#[test]
fn the_report_reads_frames_of_either_compression() {
    let desk = Desk::new();
    desk.run(&["--set", "output.compression=Zlib"], 0);
    assert_says(&desk.read("out/fields/fields_000001.vtu"), "vtkZLibDataCompressor");
    desk.run_straight(&[]);
    let pictures = |folder: &str| {
        let page = desk.read(&format!("{folder}/report.html"));
        page[page.find("<h2>Frames").unwrap()..page.find("<h2>Over time").unwrap()].to_owned()
    };
    assert!(pictures("out") == pictures("straight"));
}
