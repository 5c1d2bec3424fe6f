//! Activity coefficients by original UNIFAC.

#[derive(Clone, Debug)]
pub struct Unifac;
