//! Whole cases against exact solutions and reference results, through the public library.
//!
//! `cargo test --test physics -- --nocapture` prints each figure beside its bound. Add `--ignored`
//! for the slow, full forms.
//!
//! A bound on an error of the method is about twice the measured figure, so that a change for the
//! worse fails. Noise, such as a spurious current, has about five times. What is exact but for
//! round-off or a solver's tolerance is bounded by that, and a bound that states a property, such as
//! a sign or a range, by the property.

mod figure;
mod fractions;
mod run;
mod table;

mod awkward;
mod blowing;
mod boiling;
mod capillarity;
mod contact;
mod currents;
mod dissolution;
mod drying;
mod enthalpy;
mod evaporation;
mod frame;
mod gravity;
mod growth;
mod heat;
mod heavy_drops;
mod hold;
mod invariance;
mod limits;
mod marangoni;
mod mixtures;
mod outlets;
mod pacing;
mod periodic;
mod pressure;
mod profiles;
mod properties;
mod quasi_steady;
mod regions;
mod resolution;
mod resting_drops;
mod resting_shape;
mod rising;
mod sessile;
mod shapes;
mod sides;
mod static_bubble;
mod stefan_convection;
mod thin_layers;
mod transport;
mod varying_flow;
mod water_and_air;
