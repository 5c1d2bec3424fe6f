//! Reads a case: decodes it, applies overrides, validates it and fills in its defaults.
//!
//! `numbers` replaces its parameters and units by plain numbers. `schema` is the file in that form,
//! to which `substances` adds what the substances supply.
//! `assemble` turns it into a [`Case`], through one module for each part. Those name a mistake by
//! its dotted key, which `outline` finds in the text.

mod assemble;
mod bodies;
mod changes;
mod contact;
mod domain;
mod encoding;
mod error;
mod filled;
mod fluids;
mod hints;
mod initial;
mod keys;
mod lifetimes;
mod missing;
mod numbers;
mod outline;
mod output;
mod overrides;
mod parameters;
mod physics;
mod plausible;
mod profiles;
mod properties;
mod quantity;
mod references;
mod schema;
mod sides;
mod source;
mod species;
mod states;
mod substances;
mod survey;
mod swarm;
mod syntax;
mod tables;
#[cfg(test)]
mod tests;
mod thermodynamics;
mod tokens;
mod units;
mod validated;
mod values;
mod variables;

pub(crate) use changes::changes;
pub(crate) use profiles::fastest_side;
pub(crate) use schema::Compression;
pub(crate) use sides::key as side_key;
pub(crate) use source::{built_in, load, parse, suggest_built_in};
pub(crate) use species::is_volatile;
pub(crate) use substances::Caveats;
pub(crate) use survey::{Survey, survey};
pub(crate) use validated::{Case, Crossing, LineProbe, Probe, Stop};
