//! The geometry of the interface.
