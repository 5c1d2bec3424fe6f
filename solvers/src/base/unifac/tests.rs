//! The tables come from the Python package `thermo` 0.6.1 (Caleb Bell and contributors).

use super::examples::{ETHANOL, ISOOCTANE, groups};
use super::*;

const WATER: &[(&str, f64)] = &[("H2O", 1.0)];
const GLYCEROL: &[(&str, f64)] = &[("CH2", 2.0), ("CH", 1.0), ("OH", 3.0)];

fn published(components: &[&[(&str, f64)]]) -> Result<Unifac, UnifacError> {
    Unifac::new(&groups(components), &OwnParameters::default())
}

fn coefficients(model: &Unifac, temperature: f64, moles: &[f64]) -> Vec<f64> {
    let mut logs = vec![0.0; moles.len()];
    model.log_activity_coefficients(temperature, moles, &mut logs);
    logs.into_iter().map(f64::exp).collect()
}

/// Rows hold T, the mole fractions (the last may be left out), then the coefficients.
fn assert_matches(table: &str, components: &[&[(&str, f64)]]) {
    let model = published(components).unwrap();
    assert!(table.lines().count() > 50);
    for line in table.lines().skip(1) {
        let row: Vec<f64> = line.split(',').map(|entry| entry.parse().unwrap()).collect();
        let (state, expected) = row.split_at(row.len() - components.len());
        let mut moles = state[1..].to_vec();
        moles.resize(components.len(), 1.0 - moles.iter().sum::<f64>());
        for (found, expected) in coefficients(&model, state[0], &moles).iter().zip(expected) {
            assert!((found - expected).abs() < 1e-7, "{found} in {line}");
        }
    }
}

#[test]
fn matches_the_reference_tables() {
    let binary = include_str!("../../../tests/data/unifac-ethanol-isooctane.csv");
    assert_matches(binary, &[ETHANOL, ISOOCTANE]);
    let ternary = include_str!("../../../tests/data/unifac-water-ethanol-glycerol.csv");
    assert_matches(ternary, &[WATER, ETHANOL, GLYCEROL]);
}

#[test]
fn many_groups_obey_gibbs_duhem() {
    let names =
        ["CH3", "CH=CH", "ACH", "ACCH3", "OH", "CH3OH", "H2O", "ACOH", "CH3CO", "CHO", "COOH"];
    for count in [5, names.len()] {
        let components: Vec<_> = names[..count].iter().map(|&n| vec![(n.into(), 2.0)]).collect();
        let model = Unifac::new(&components, &OwnParameters::default()).unwrap();
        let mut moles = vec![1.0; count];
        let before = coefficients(&model, 320.0, &moles);
        moles[4] += 1e-6;
        let after = coefficients(&model, 320.0, &moles);
        let changes = || before.iter().zip(&after).map(|(before, after)| (after / before).ln());
        assert!(changes().sum::<f64>().abs() < 1e-5 * changes().map(f64::abs).sum::<f64>());
    }
}

#[test]
fn a_component_without_groups_changes_nothing() {
    let alone = coefficients(&published(&[ETHANOL, WATER]).unwrap(), 300.0, &[0.3, 0.6]);
    let with_gas = published(&[ETHANOL, &[], WATER]).unwrap();
    assert_eq!(coefficients(&with_gas, 300.0, &[0.3, 0.1, 0.6]), [alone[0], 1.0, alone[1]]);
}

#[test]
fn own_parameters_add_and_override() {
    let hydroxyl = Subgroup { name: "X".into(), main_group: "XX".into(), volume: 1.0, area: 1.2 };
    let pair = |from: &str, to: &str, energy| (from.to_string(), to.to_string(), energy);
    let mut own = OwnParameters {
        subgroups: vec![hydroxyl],
        interactions: vec![pair("CH2", "XX", 986.5), pair("XX", "CH2", 156.4)],
    };
    let at_half = |alcohol, own: &OwnParameters| {
        let model = Unifac::new(&groups(&[alcohol, ISOOCTANE]), own).unwrap();
        coefficients(&model, 330.0, &[0.5, 0.5])
    };
    let renamed: &[_] = &[("CH3", 1.0), ("CH2", 1.0), ("X", 1.0)];
    assert_eq!(at_half(renamed, &own), at_half(ETHANOL, &own));

    own.interactions.push(pair("OH", "CH2", 0.0));
    assert!(at_half(ETHANOL, &own)[0] < at_half(renamed, &own)[0]);

    own.interactions.push(pair("CH3", "OH", 1.0));
    let error = Unifac::new(&[], &own).unwrap_err().to_string();
    assert!(error.contains("unknown UNIFAC main group `CH3`"), "{error}");
}

#[test]
fn errors_name_their_cause() {
    let message = |components: &[&[(&str, f64)]]| published(components).unwrap_err().to_string();
    let unknown = message(&[&[("HO", 1.0)]]);
    assert!(unknown.contains("`HO`") && unknown.contains(", OH,"), "{unknown}");
    assert!(message(&[&[("ACOH", 1.0)], &[("CH3NH", 1.0)]]).contains("`ACOH` to `CNH`"));
    assert!(message(&[&[("OH", -1.0)]]).contains("`OH` must be zero or more"));
    assert!(message(&[&[("C", 1.0)]]).contains("no surface"));
}
