//! What is asked of an exchange.

#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// At its start.
    pub time: f64,
    pub dt: f64,
    /// For the solver, relative to each field's span.
    pub tolerance: f64,
    /// The cells that the fastest fluid has been advected in that time.
    pub travelled: f64,
}

impl Request {
    pub fn middle(&self) -> f64 {
        self.time + 0.5 * self.dt
    }
}
