//! Substances, built in or defined by the case. What they supply is written into a copy of the case's
//! text, under the keys that it leaves out, so the rest of the reader and the solvers know nothing of them.

mod caveats;
mod data;
mod humidity;
mod mixing;
mod own;
mod roster;
mod spelling;
mod supply;

use stilla_solvers::phase::Phase;

pub(crate) use caveats::Caveats;
use roster::Roster;

use super::error::{Checked, Mistake};
use super::overrides::{self, Entries};
use super::schema::{CaseFile, of_phase};
use super::syntax;

pub(super) struct Expansion {
    pub text: String,
    pub file: CaseFile,
    pub caveats: Caveats,
}

pub(super) fn expand(text: &str) -> Checked<Expansion> {
    let file = read(text)?;
    let own = own::read(&file)?;
    let mut expansion = Expansion { text: text.into(), file, caveats: Caveats::default() };
    let file = &expansion.file;
    let has_carrier = file.liquid.carrier.is_some() || file.gas.carrier.is_some();
    if has_carrier || file.species.iter().any(|one| one.substance.is_some()) {
        let roster = Roster::read(file, &own)?;
        expansion.caveats = Caveats::of(&roster);
        let entries = supply::entries(&roster)?;
        expansion.add(entries)?;
    }
    if let Some((key, amount)) =
        humidity::entry(&expansion.file).map_err(|mistake| expansion.explain(mistake))?
    {
        let unset = overrides::apply(&expansion.text, &format!("{}=None", humidity::KEY));
        expansion.text = unset.map_err(|cause| Mistake::new(humidity::KEY, cause))?;
        expansion.add(vec![(key, amount)])?;
    }
    Ok(expansion)
}

fn read(text: &str) -> Checked<CaseFile> {
    let mut file = syntax::read(text)?;
    spelling::settle(&mut file);
    Ok(file)
}

impl Expansion {
    fn add(&mut self, entries: Entries) -> Checked {
        self.text = overrides::fill(&self.text, &entries)?;
        // Byte offsets in the expanded text do not match the user's text, so only the key is kept.
        self.file = read(&self.text).map_err(|error| Mistake::new(error.key, error.cause))?;
        Ok(())
    }

    /// Where a value is missing, adds how a built-in substance could supply it, or why it does not.
    pub fn explain(&self, mut mistake: Mistake) -> Mistake {
        if let Some(hint) = self.hint(&mistake.key).filter(|_| mistake.is_missing()) {
            mistake.cause += &format!("; {hint}");
        }
        mistake
    }

    fn hint(&self, key: &str) -> Option<String> {
        let file = &self.file;
        let name_a_carrier = |name: &str| {
            let phase = Phase::BOTH.into_iter().find(|phase| phase.name() == name)?;
            let example = of_phase(phase, "water", "air");
            let hint =
                format!("a built-in carrier, as in `{name}: (carrier: {example:?})`, supplies it");
            let uses_substances = file.species.iter().any(|one| one.substance.is_some());
            (uses_substances && of_phase(phase, &file.liquid, &file.gas).carrier.is_none())
                .then_some(hint)
        };
        match key.split('.').collect::<Vec<_>>()[..] {
            ["species", index, ref rest @ ..] => {
                let species = file.species.get(index.parse::<usize>().ok()?)?;
                let own = own::read(file).ok()?;
                let substance =
                    data::find(species.substance.as_deref().or(species.name())?, &own, key).ok()?;
                match (&species.substance, rest) {
                    (None, _) => Some(format!(
                        "a `name` alone brings no data, but `substance: {:?}` supplies them",
                        substance.name
                    )),
                    (_, ["diffusivity", "liquid"]) if substance.boiling_volume.is_none() => {
                        Some("its substance's `boiling_volume` would supply an estimate".into())
                    }
                    (_, ["equilibrium"]) if matches!(substance.law, data::Law::Unstated) => None,
                    (_, ["diffusivity", phase]) => name_a_carrier(phase),
                    (_, ["equilibrium"]) if substance.liquid.is_none() => Some(
                        "a gas's solubility is built in only for a liquid of built-in water".into(),
                    ),
                    (_, ["equilibrium"]) => Some("a liquid has no built-in law as a tracer".into()),
                    _ => None,
                }
            }
            [phase, _] => name_a_carrier(phase),
            _ => None,
        }
    }
}
