//! Whole cases against exact solutions and reference results, through the public library.
//!
//! `cargo test --test physics -- --nocapture` prints each figure beside its bound. Add `--ignored`
//! for the slow, full forms. A quick form on cells twice as large is allowed four times the error,
//! as the method is of second order.

mod figure;
mod run;
mod table;

mod capillarity;
mod invariance;
mod rising;
mod sides;
mod static_bubble;
mod transport;
