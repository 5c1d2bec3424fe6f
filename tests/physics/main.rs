//! Whole cases against exact solutions and reference results, through the public library.
//!
//! `cargo test --test physics -- --nocapture` prints each figure beside its bound. Add `--ignored`
//! for the slow, full forms. A quick form on cells twice as large is allowed four times the error,
//! as the method is of second order.

mod figure;
mod fractions;
mod run;
mod table;

mod awkward;
mod capillarity;
mod contact;
mod dissolution;
mod evaporation;
mod frame;
mod growth;
mod heat;
mod hold;
mod invariance;
mod limits;
mod marangoni;
mod mixtures;
mod properties;
mod resting_drops;
mod resting_shape;
mod rising;
mod sessile;
mod shapes;
mod sides;
mod static_bubble;
mod transport;
mod varying_flow;
