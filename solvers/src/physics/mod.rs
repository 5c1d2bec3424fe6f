pub mod motion;
pub mod scalars;
