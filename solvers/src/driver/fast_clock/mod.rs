//! `flow: QuasiSteady`: the body's clock runs faster than the flow's.
//!
//! The flow about a body settles in milliseconds, and the body lives for seconds. So each step dτ of
//! the flow counts as a time S dτ for the body: for its size, its composition and its heat. The flow
//! and the surrounding fields then follow the body through a series of steady states. They lag behind
//! it by the flow's own time, and S is chosen so that little changes in that time.
//!
//! A flow that is not steady, or a body that changes as fast as its flow, brings S down to one. That
//! is the Navier-Stokes flow itself.

mod added_mass;
mod control;
mod doubts;
mod inertia;
mod interior;
mod lags;
mod prospect;
mod survey;

pub use control::FastClock;
pub use prospect::QuasiSteadyProspect;
pub use survey::stream_speed;
