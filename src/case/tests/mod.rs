use super::*;

#[test]
fn every_built_in_case_loads() {
    assert!(built_in().len() >= 7);
    for (name, text) in built_in() {
        let case = load(name, &[]).unwrap_or_else(|error| panic!("{error}"));
        assert_eq!((case.name.as_str(), case.text.as_str()), (*name, *text));
    }
}
