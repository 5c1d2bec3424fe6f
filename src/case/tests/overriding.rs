use stilla_solvers::setup::{Equilibrium, FlowModel, Hold};

use super::*;

#[test]
fn overrides_replace_add_and_remove() {
    let changed = case(
        "heptane-drop",
        &[
            "mesh.max_level=10",
            " mesh.min_level = 5 ",
            "model.flow=NavierStokes",
            "gravity=[-1, 0] /* along the axis */",
            "gravity.0=-2",
            "far_field=None",
            "species.0.equilibrium.c=-50",
            "initial.gas.mass_fractions.heptane=.01",
            "initial.hold=UntilSteady(change: 0.01, at_most: 2)",
            "output.probes.b=[1e-6, 0]",
            "output.probes.a=[2e-6, 0]",
            "output.lines.axis.from=[0, 0]",
            "output.lines.axis.to=[1e-5, 0]",
            "boundaries.x_min=Wall()",
            "boundaries.x_min.temperature=300",
            "time.max_step=5",
        ],
    );
    let setup = &changed.setup;
    assert_eq!((setup.mesh.min_level, setup.mesh.max_level), (5, 10));
    assert_eq!((setup.model.flow, setup.gravity[0]), (FlowModel::NavierStokes, -2.0));
    assert!(setup.far_field.is_none());
    assert!(matches!(setup.species[0].equilibrium, Equilibrium::Raoult { c: -50.0, .. }));
    assert_eq!(setup.initial.state.gas.composition[0].as_constant(), Some(0.01));
    assert_eq!(setup.initial.hold, Some(Hold::UntilSteady { change: 0.01, at_most: 2.0 }));
    let probe = |name: &str, x| Probe { name: name.into(), point: [x, 0.0, 0.0] };
    assert_eq!(changed.probes, [probe("b", 1e-6), probe("a", 2e-6)]);
    assert_eq!((changed.lines[0].points, setup.stepping.max_step), (101, 5.0));
    assert!(changed.text.contains("x_min: Wall(temperature: 300)"));
    assert_eq!(meaning(&parsed(&changed.text)), meaning(&changed));
}

#[test]
fn an_override_changes_only_its_own_text() {
    let text = text_of("hysing-1").replace("max_level: 6", "max_level: 6 /* ) */, // é\n");
    let changed = parse("test", &text, &["mesh.min_level=2".into()]).unwrap();
    assert_eq!(changed.text, text.replace("max_level: 6", "max_level: 6, min_level: 2"));
}

#[test]
fn a_faulty_override_is_named() {
    for (assignment, expected) in [
        ("mesh.max_level", "--set mesh.max_level: expected PATH=VALUE"),
        ("mesh..max_level=1", "keys joined by dots"),
        ("time.end=0,5", "decimal comma"),
        ("time.end=", "not RON"),
        ("gravity=[2 * g, 0]", "needs quotes"),
        ("species.3.name=\"B\"", "`species` has no entry `3`: it has 1"),
        ("species[0].name=\"B\"", "as in species.0"),
        ("time.end.soon=1", "`time.end` is 3, which has no `soon`"),
        ("mesh.maxlevel=3", "did you mean `max_level`?"),
        ("time.end=-1", "rising-bubble (after --set):"),
    ] {
        let message = try_case("rising-bubble", &[assignment]).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn attributes_and_spelt_out_options_are_looked_through() {
    let text = text_of("water-drop")
        .replace("Case(", "#![enable(implicit_some)] /* ( */ Case(")
        .replace("far_field: (", "far_field: Some((")
        .replace("Unbounded)", "Unbounded))");
    let changed = parse("test", &text, &["far_field.radius=1.5e-4".into()]).unwrap();
    assert_eq!(meaning(&changed), meaning(&case("water-drop", &["far_field.radius=1.5e-4"])));
}
