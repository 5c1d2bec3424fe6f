//! report.html and `stilla report`.

use std::fs;

use crate::{Desk, TINY_CASE, assert_says};

#[test]
fn the_report_plots_what_applies_with_units_and_needs_no_other_file() {
    let desk = Desk::new();
    desk.write("tiny.ron", include_str!("../data/format-1/case.ron"));
    desk.run(&[], 0);
    let page = desk.read("out/report.html");
    let plots = ["radius (m)", "m/s)", "temperature (K)", ">liquid_fraction_A<", ">sherwood_A<"];
    let more = [">balance_energy<", ">dt<", "leaf cells", ">inside_T<", "Fields at t = 0.4 s"];
    for part in plots.into_iter().chain(more).chain(["class=\"interface\" d=\"M", "c_gas_A ("]) {
        assert!(page.contains(part), "no `{part}`");
    }
    for part in ["<script", "src=", "href=", "url(", "NaN", "inf "] {
        assert!(!page.contains(part), "`{part}`");
    }
    fs::remove_file(desk.path("out/report.html")).unwrap();
    desk.stilla(&["report", "out"], 0);
    assert!(desk.read("out/report.html") == page);
}

#[test]
fn a_report_in_3d_shows_the_plane_through_the_body() {
    let desk = Desk::new();
    let settings = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [4, 4, 4])",
        "mesh=(min_level: 2, max_level: 4)",
        "initial.bubbles.0.centre=[2, 2, 1.1]",
        "output.probes={}",
        "time.end=0.01",
    ];
    desk.run(&settings.map(|setting| ["--set", setting]).concat(), 0);
    let page = desk.read("out/report.html");
    assert!(page.contains("plane z = 1.125 m") && page.contains("class=\"interface\" d=\"M"));
    // The bubble and its image are 4 apart. Turned by half a radian, they span the view's 374 pixels.
    let view = page.split("The surface</figcaption>").nth(1).unwrap().split("</g>").next().unwrap();
    let runs =
        view.split('h').filter_map(|rest| rest.split(['m', '"']).next()?.parse::<f64>().ok());
    let share = runs.sum::<f64>() / (374.0 * 374.0);
    let expected = std::f64::consts::TAU / (2.0 + 4.0 * 0.5f64.cos()).powi(2);
    assert!((share / expected - 1.0).abs() < 0.03, "{share}");
}

#[test]
fn text_from_a_case_stays_text() {
    let desk = Desk::new();
    desk.write("tiny.ron", &format!("// </pre><script>alert('é')</script>\n{TINY_CASE}"));
    desk.run(&[], 0);
    desk.write("out/summary.json", r#"{"case": "<b x=\"&\">", "message": "<b>", "status": "<b>"}"#);
    desk.write("out/series.csv", "time,balance_<b>\n0,1\n");
    desk.stilla(&["report", "out"], 0);
    let page = desk.read("out/report.html");
    assert!(!page.contains("<script") && !page.contains("<b>") && !page.contains("<b "));
    for part in
        ["&lt;script&gt;alert(&#39;é&#39;)", "&lt;b x=&quot;&amp;&quot;&gt;", "balance_&lt;b"]
    {
        assert!(page.contains(part), "no `{part}`");
    }
}

#[test]
fn a_report_takes_what_there_is_of_an_unfinished_run() {
    let desk = Desk::new();
    assert_says(&desk.stilla(&["report", "out"], 2), "out holds no results");
    desk.run(&[], 0);
    let series = desk.read("out/series.csv");
    let frame = "out/fields/fields_000001.vtu";
    desk.write(frame, &desk.read(frame).replacen("AAAA", "A/zA", 2));
    for (length, expected) in [(series.len() - 40, "Sherwood number"), (0, "No rows yet")] {
        desk.write("out/series.csv", &series[..length]);
        desk.stilla(&["report", "out"], 0);
        let page = desk.read("out/report.html");
        assert!(page.contains(expected) && page.contains("fields_000001.vtu: it is damaged"));
    }
}

#[test]
fn the_report_steps_through_frames_with_gravity_down_and_tabulates_the_end() {
    for (gravity, is_rising) in [("gravity=[-8, 0]", true), ("gravity=[8, 0]", false)] {
        let desk = Desk::new();
        let settings = ["mesh.max_level=6", "time.end=0.04", "output.fields_every=0.01", gravity];
        let settings = settings.map(|setting| ["--set", setting]).concat();
        desk.stilla(&[&["run", "rising-bubble", "--out", "out"], &settings[..]].concat(), 0);
        let page = desk.read("out/report.html");
        assert_eq!(page.matches("type=\"radio\"").count(), 5);
        let picture = &page[page.find("The mesh and the interface").unwrap()..];
        assert!(picture.find(">y (m)<") < picture.find(">x (m)<"), "x must be the upright axis");
        // The box is 64 cells high, and the bubble starts at a fifth of it. SVG's y runs down.
        let start = picture.split("class=\"interface\" d=\"M").nth(1).unwrap();
        let height: f64 = start.split([' ', 'L']).nth(1).unwrap().parse().unwrap();
        assert_eq!(height > 32.0, is_rising, "{height}");
        for part in ["<dt>Morton</dt>", "<dt>aspect_ratio</dt>", "<dt>time</dt><dd>0.04</dd>"] {
            assert_says(&page, part);
        }
    }
}
