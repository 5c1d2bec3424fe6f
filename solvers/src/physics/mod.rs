//! The models. Each module imports only those before it:
//! `fields`, `transfer`, `recession`, `motion`, the `view` of them all, and the `body` that it shows.

pub mod body;
pub mod fields;
pub mod motion;
pub mod recession;
pub mod transfer;
pub mod view;
