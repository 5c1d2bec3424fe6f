//! What a run warns of, and where.

use crate::{Desk, assert_says};

impl Desk {
    /// Runs a case into `out`. Its warnings must be on the terminal, in the summary and atop the report.
    #[track_caller]
    fn warnings_of(&self, case: &str, settings: &[&str]) -> Vec<String> {
        let mut arguments = vec!["run", case, "--out", "out", "--resume", "--threads", "1"];
        arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
        let printed = self.stilla(&arguments, 0);
        let warnings: Vec<String> =
            serde_json::from_value(self.summary()["warnings"].take()).unwrap();
        let shown = printed.lines().filter_map(|line| line.strip_prefix("warning: "));
        assert_eq!(Vec::from_iter(shown), warnings);
        let page = self.read("out/report.html");
        assert_eq!(
            page[..page.find("<dl>").unwrap()].matches("class=\"alert\"").count(),
            warnings.len()
        );
        warnings
    }
}

#[test]
fn a_run_gives_every_warning_of_check_and_a_sound_case_gets_none() {
    let settings = ["mesh.max_level=4", "gravity=[-1, 0]"];
    let desk = Desk::new();
    let printed =
        desk.stilla(&["check", "tiny.ron", "--set", settings[0], "--set", settings[1]], 0);
    let checked = Vec::from_iter(printed.lines().filter_map(|line| line.strip_prefix("warning: ")));
    assert!(checked.len() == 2 && desk.warnings_of("tiny.ron", &settings) == checked);
    assert_eq!(Desk::new().warnings_of("tiny.ron", &[]), [""; 0]);
    assert_eq!(
        Desk::new().warnings_of("rising-bubble", &["mesh.max_level=8", "time.end=0.5"]),
        [""; 0]
    );
}

#[test]
fn a_body_that_shrinks_below_its_resolution_is_named_once_also_after_a_resume() {
    let desk = Desk::new();
    let until =
        |end| desk.warnings_of("water-drop", &["mesh.max_level=5", "output.series_every=1", end]);
    assert_eq!(until("time.end=12"), [""; 0]);
    let warnings = until("time.end=16");
    assert_eq!(warnings.len(), 1);
    assert_says(&warnings[0], "below its resolution, to 7.");
    assert_eq!(until("time.end=30"), warnings);
}

#[test]
fn a_surface_that_wrinkles_is_named() {
    let ripples = r#"initial.bubbles=[Formula("hypot(x, y) < 2 + 0.04 * cos(40 * atan2(y, x))")]"#;
    let warnings = Desk::new().warnings_of("tiny.ron", &[ripples]);
    assert_says(&warnings.concat(), "wrinkles or threads at the scale of a cell");
}

/// Bhaga and Weber's cap at Eo = 116 and Mo = 1.31, which has no skirt. The mesh gives it one.
#[test]
fn a_skirt_that_the_mesh_cannot_resolve_is_named() {
    let cap = |end| {
        [
            "domain.max=[10, 5]",
            "mesh.max_level=7",
            "boundaries=(x_min: Open, x_max: Inflow(velocity: [0, 0]))",
            "model.frame=Body",
            "gravity=[-1, 0]",
            "liquid=(density: 1, viscosity: 0.0302673)",
            "gas=(density: 0.001, viscosity: 3.02673e-06)",
            "surface_tension=0.00862069",
            "species=[]",
            "initial=(bubbles: [Sphere(centre: [6, 0], radius: 0.5)])",
            end,
        ]
    };
    let desk = Desk::new();
    assert_eq!(desk.warnings_of("rising-bubble", &cap("time.end=3")), [""; 0]);
    let warnings = desk.warnings_of("rising-bubble", &cap("time.end=8"));
    assert_says(&warnings.concat(), "a skirt, film or thread is under two cells thick");
}

#[test]
fn a_body_that_nears_a_side_is_named() {
    let settings = [
        "domain.max=[10, 10]",
        "mesh.max_level=7",
        "initial.bubbles.0.centre=[5, 0]",
        r#"time.stop=Above("centroid_x", 7.5)"#,
    ];
    let warnings = Desk::new().warnings_of("rising-bubble", &settings);
    assert_eq!(warnings.len(), 1);
    assert_says(&warnings[0], "has come within a diameter of boundaries.x_max");
}

#[test]
fn data_that_a_source_takes_out_of_their_range_are_named() {
    let settings = ["mesh.max_level=5", r#"liquid.heat_source="-1e9""#, "time.end=0.2"];
    let warnings = Desk::new().warnings_of("water-drop", &settings);
    assert!(warnings[0].starts_with("by t = "), "{warnings:?}");
    assert_says(&warnings.concat(), "the data for water (liquid) hold from 273 to 400 K");
}
