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
