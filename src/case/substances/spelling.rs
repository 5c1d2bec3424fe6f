//! Lets a case call one substance by several of its names.

use super::data::{self, is_same_name};
use crate::case::schema::CaseFile;
use crate::case::values::check_name;

/// Gives a species its substance's main name where the written one cannot name a column. Then
/// spells each name in a composition as its species does.
pub(super) fn settle(file: &mut CaseFile) {
    let main_name = |name: &str| {
        let mut own = file.substances.0.iter().map(|(own, _)| own);
        let built_in = || data::find(name, &[], "").ok().map(|one| &one.name);
        own.find(|own| is_same_name(own, name)).or_else(built_in).cloned()
    };
    let mut known = Vec::new();
    for species in &mut file.species {
        let main = species.substance.as_deref().and_then(main_name);
        if species.name.is_none()
            && species.name().is_some_and(|name| check_name(name, "").is_err())
        {
            species.name = main.clone();
        }
        known.extend(species.name().map(|name| (name.to_owned(), main)));
    }
    for state in [&mut file.initial.liquid, &mut file.initial.gas] {
        let forms =
            [&mut state.concentrations, &mut state.mass_fractions, &mut state.mole_fractions];
        for amounts in forms.into_iter().flatten() {
            for index in 0..amounts.0.len() {
                let written = &amounts.0[index].0;
                if known.iter().any(|(name, _)| name == written) {
                    continue;
                }
                let Some(main) = main_name(written) else { continue };
                let meant = known.iter().find(|(_, own)| own.as_ref() == Some(&main));
                // A second amount of one species stays unknown, and so is refused.
                let is_new = |name: &String| amounts.0.iter().all(|(other, _)| other != name);
                if let Some((name, _)) = meant.filter(|(name, _)| is_new(name)) {
                    amounts.0[index].0 = name.clone();
                }
            }
        }
    }
}
