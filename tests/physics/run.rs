//! Runs a case and keeps its series.

use std::ops::Deref;

use stilla::{Case, Simulation};

use crate::table::Table;

/// A built-in case by name, or the text of a case, with overrides.
pub fn case(source: &str, overrides: &[&str]) -> Case {
    let read = if source.contains('(') { Case::parse } else { Case::load };
    read(source, overrides).unwrap_or_else(|error| panic!("{error}"))
}

/// Equally spaced times, from one interval to `end`.
pub fn times(end: f64, count: u32) -> Vec<f64> {
    (1..=count).map(|index| end * f64::from(index) / f64::from(count)).collect()
}

/// Columns that a test derives from the fields.
pub type Extras = Vec<(&'static str, f64)>;

/// The extra column that ends a run when it is 1.
pub const DONE: &str = "done";

/// A row at the start and at each time asked for, or until the body vanished.
pub struct Run(Table);

impl Deref for Run {
    type Target = Table;

    fn deref(&self) -> &Table {
        &self.0
    }
}

impl Run {
    /// To the case's end time, in equal intervals.
    pub fn to_end(case: &Case, intervals: u32) -> Self {
        Self::through(case, &times(case.end_time(), intervals))
    }

    pub fn through(case: &Case, times: &[f64]) -> Self {
        Self::watching(case, times, |_| Vec::new())
    }

    /// Takes one thread, as tests run side by side.
    pub fn watching(
        case: &Case,
        times: &[f64],
        watch: impl Fn(&Simulation) -> Extras + Sync,
    ) -> Self {
        Self::on_threads(1, case, times, watch)
    }

    pub fn on_threads(
        threads: usize,
        case: &Case,
        times: &[f64],
        watch: impl Fn(&Simulation) -> Extras + Sync,
    ) -> Self {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let mut simulation = Simulation::new(case).unwrap_or_else(|error| panic!("{error}"));
            let mut series = Table::default();
            for &time in [0.0].iter().chain(times) {
                simulation.advance_to(time).unwrap_or_else(|error| panic!("{error}"));
                let mut row = simulation.row();
                let extras = watch(&simulation);
                row.extend(extras.iter().map(|&(name, value)| (name.into(), value)));
                series.push(row);
                if simulation.has_vanished() || extras.contains(&(DONE, 1.0)) {
                    break;
                }
            }
            Self(series)
        })
    }

    /// For a body whose density varies: its volume is then not that of the fluxes alone.
    pub fn swelling(mut self) -> Self {
        for name in self.0.names.iter_mut().filter(|name| *name == "transferred_volume") {
            *name = "volume_by_transfer".into();
        }
        self
    }

    /// How far the body's volume strays from its integrated flux, relative to its initial volume.
    /// The body is the phase whose volume gives `radius`, as a sphere or as a circle.
    pub fn unexplained_volume(&self) -> f64 {
        let circle = std::f64::consts::PI * self.first("radius").powi(2);
        let sphere = 4.0 / 3.0 * circle * self.first("radius");
        let is_body = |name: &&str| {
            [circle, sphere].iter().any(|volume| (self.first(name) / volume - 1.0).abs() < 1e-9)
        };
        let body = ["liquid_volume", "gas_volume"].into_iter().find(is_body).unwrap();
        let initial = self.first(body);
        self.error(body, |time| initial + self.at(time, "transferred_volume")) / initial
    }
}
