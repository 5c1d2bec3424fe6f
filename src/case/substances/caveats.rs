//! Where the built-in data and mixing rules stop being good.

use stilla_solvers::phase::{PerPhase, Phase};

use super::data::{Law, Range, Substance};
use super::roster::Roster;
use crate::case::schema::Equilibrium;

/// The data take gases as ideal and liquids as saturated, which fails at high pressure. Ten bar is
/// a chosen limit.
const HIGHEST_PRESSURE: f64 = 1e6;
/// Up to this mass fraction, the mixing rules may leave a species out without a warning. It is a
/// chosen margin.
const DILUTE: f64 = 0.05;
const HYDROCARBONS: [&str; 8] =
    ["hexane", "heptane", "octane", "isooctane", "decane", "dodecane", "hexadecane", "toluene"];

#[derive(Clone, Debug, Default)]
pub(crate) struct Caveats {
    /// The data in use in each phase, with the temperatures at which they hold.
    ranges: PerPhase<Vec<(String, Range)>>,
    /// Each phase's species that the mixing rules leave out.
    unmixed: PerPhase<Vec<(usize, String)>>,
    /// Warnings that hold whatever the state.
    pub(in crate::case) notes: Vec<String>,
}

impl Caveats {
    pub(super) fn of(roster: &Roster) -> Self {
        let mut caveats = Self::default();
        let listed = || roster.species.iter().map(|&(_, substance)| substance);
        let liquids = roster.liquid().map(|blend| blend.substances()).unwrap_or_default();
        let gases = roster.gas().map(|blend| blend.substances()).unwrap_or_default();
        for phase in Phase::BOTH.into_iter().filter(|&phase| roster.is_present[phase]) {
            for one in listed().chain(roster.carriers[phase]) {
                let (what, range) = match (phase, &one.law) {
                    (Phase::Liquid, Law::Henry { range, .. }) => ("dissolved", Some(*range)),
                    _ => (phase.name(), one.range(phase)),
                };
                caveats.ranges[phase]
                    .extend(range.map(|range| (format!("{} ({what})", one.name), range)));
            }
            let mixed = if phase == Phase::Liquid { &liquids } else { &gases };
            let is_mixed = |index| {
                let has_data = |one: &Substance| one.range(phase).is_some();
                roster.species.iter().any(|&(own, one)| own == index && has_data(one))
            };
            if roster.file.model.volume_change && !mixed.is_empty() {
                let left_out =
                    roster.names.iter().enumerate().filter(|&(index, _)| !is_mixed(index));
                caveats.unmixed[phase] =
                    left_out.map(|(index, name)| (index, name.to_string())).collect();
            }
        }
        caveats.note_mixture(roster, &liquids);
        caveats.note_vapours(roster);
        if roster.pressure > HIGHEST_PRESSURE {
            caveats.notes.push(
                "above 10 bar, the built-in ideal gases and vapour pressures are rough".into(),
            );
        }
        caveats
    }

    /// A vapour is richest at the interface, where it matters most, however dry the gas starts.
    fn note_vapours(&mut self, roster: &Roster) {
        let (file, gas) = (roster.file, &roster.file.gas);
        let lacks_thermal = gas.heat_capacity.is_none() || gas.conductivity.is_none();
        let is_supplied = gas.density.is_none()
            || file.model.heat && lacks_thermal
            || file.model.flow.has_momentum() && gas.viscosity.is_none();
        let is_vapour = |(index, _): &mut (usize, String)| {
            matches!(file.species[*index].equilibrium, Some(Equilibrium::Raoult(_)))
        };
        for (_, name) in self.unmixed.gas.extract_if(.., is_vapour).filter(|_| is_supplied) {
            self.notes.push(format!(
                "the gas's built-in properties leave out the vapour of {name}: give that species \
                 a `substance`, built in or defined in `substances`"
            ));
        }
    }

    fn note_mixture(&mut self, roster: &Roster, liquids: &[&Substance]) {
        let any_of = |names: &[&str]| {
            names
                .iter()
                .copied()
                .find(|name| liquids.iter().any(|one| one.name == *name))
                .map(String::from)
        };
        // Methanol mixes with toluene, which is the last of the hydrocarbons.
        let polar = any_of(&["water", "glycerol", "ethylene-glycol"]).zip(any_of(&HYDROCARBONS));
        let alkanes = &HYDROCARBONS[..HYDROCARBONS.len() - 1];
        if let Some((polar, oil)) = polar.or(any_of(&["methanol"]).zip(any_of(alkanes))) {
            self.notes.push(format!(
                "{polar} and {oil} separate into two liquids, but are solved as one"
            ));
        }
        let file = roster.file;
        let is_supplied = file.liquid.viscosity.is_none() || file.surface_tension.is_none();
        let is_used = file.model.flow.has_momentum();
        if is_supplied && is_used && liquids.len() > 1 && any_of(&["water"]).is_some() {
            self.notes.push(
                "the mixing rules are rough for water with another liquid: give measured values of \
                 `liquid.viscosity` and `surface_tension` if the flow matters".into(),
            );
        }
    }

    /// The data that do not hold over each phase's span of temperatures, by name and with a warning.
    pub(crate) fn out_of_range(&self, spans: PerPhase<Range>) -> Vec<(String, String)> {
        let mut found = Vec::new();
        for phase in Phase::BOTH.into_iter().filter(|&phase| spans[phase].0 <= spans[phase].1) {
            let (coldest, hottest) = spans[phase];
            for (what, (low, high)) in &self.ranges[phase] {
                let beyond = [coldest, hottest].into_iter().find(|at| at < low || at > high);
                found.extend(beyond.map(|at| {
                    (what.clone(), format!("the data for {what} hold from {low} to {high} K, but the case reaches {at:.1} K"))
                }));
            }
        }
        found
    }

    /// Takes the temperatures that each phase spans, and its mass fractions at the start.
    pub(crate) fn warnings(
        &self,
        spans: PerPhase<Range>,
        fractions: PerPhase<&[f64]>,
    ) -> Vec<String> {
        let mut warnings = self.notes.clone();
        warnings.extend(self.out_of_range(spans).into_iter().map(|(_, warning)| warning));
        for phase in Phase::BOTH {
            for (_, name) in
                self.unmixed[phase].iter().filter(|(index, _)| fractions[phase][*index] > DILUTE)
            {
                let phase = phase.name();
                warnings.push(format!(
                    "{name} is not dilute in the {phase}, whose built-in properties leave it out"
                ));
            }
        }
        warnings
    }
}
