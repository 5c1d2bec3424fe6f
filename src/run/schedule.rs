//! The times at which results are written.

/// Output times closer than this share of the shortest interval are merged, which spares a tiny
/// step. It is a chosen margin, wide enough for an interval written as 0.3333.
const COINCIDENT: f64 = 2e-3;

/// A time to land on, and what is written there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Output {
    pub time: f64,
    pub series: bool,
    pub fields: bool,
}

/// Yields each output from zero to the end. The first and the last write everything.
pub struct Schedule {
    end: f64,
    series: Multiples,
    fields: Multiples,
    tolerance: f64,
    has_ended: bool,
}

impl Schedule {
    pub fn new(end: f64, series_every: f64, fields_every: Option<f64>) -> Self {
        let series = Multiples { interval: series_every.min(end), count: 0 };
        let fields = Multiples { interval: fields_every.unwrap_or(end).min(end), count: 0 };
        let tolerance = COINCIDENT * series.interval.min(fields.interval);
        Self { end, series, fields, tolerance, has_ended: false }
    }
}

impl Iterator for Schedule {
    type Item = Output;

    fn next(&mut self) -> Option<Output> {
        if self.has_ended {
            return None;
        }
        let (series_time, fields_time) = (self.series.time(), self.fields.time());
        let series = series_time <= fields_time + self.tolerance;
        let fields = fields_time <= series_time + self.tolerance;
        // Rows keep their exact times; the fields give way.
        let time = if series { series_time } else { fields_time };
        if time >= self.end - self.tolerance {
            self.has_ended = true;
            return Some(Output { time: self.end, series: true, fields: true });
        }
        self.series.count += u64::from(series);
        self.fields.count += u64::from(fields);
        Some(Output { time, series, fields })
    }
}

struct Multiples {
    interval: f64,
    count: u64,
}

impl Multiples {
    /// Rounded to 15 digits, so that three times 0.05 is 0.15 and not 0.15000000000000002.
    fn time(&self) -> f64 {
        let product = self.count as f64 * self.interval;
        format!("{product:.14e}").parse().unwrap_or(product)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The times of the rows, and of the fields.
    fn times(end: f64, series_every: f64, fields_every: Option<f64>) -> [Vec<f64>; 2] {
        let outputs: Vec<_> = Schedule::new(end, series_every, fields_every).collect();
        assert!(outputs.is_sorted_by(|earlier, later| earlier.time < later.time));
        let of = |kind: fn(&&Output) -> bool| outputs.iter().filter(kind).map(|o| o.time).collect();
        [of(|output| output.series), of(|output| output.fields)]
    }

    #[test]
    fn rows_fall_on_decimal_multiples_and_on_the_end() {
        let [series, fields] = times(0.17, 0.05, None);
        assert_eq!(series, [0.0, 0.05, 0.1, 0.15, 0.17]);
        assert_eq!(fields, [0.0, 0.17]);
    }

    #[test]
    fn fields_keep_their_own_times_unless_a_row_is_very_near() {
        let [series, fields] = times(1.5, 0.5, Some(0.3333));
        assert_eq!(series, [0.0, 0.5, 1.0, 1.5]);
        assert_eq!(fields, [0.0, 0.3333, 0.6666, 1.0, 1.3332, 1.5]);
    }

    #[test]
    fn a_multiple_just_short_of_the_end_is_the_end() {
        let [series, _] = times(1e-6, 0.333333e-6, None);
        assert_eq!(series, [0.0, 0.333333e-6, 0.666666e-6, 1e-6]);
    }

    #[test]
    fn intervals_longer_than_the_run_leave_its_start_and_end() {
        assert_eq!(times(1.0, 1e9, Some(f64::INFINITY)), [[0.0, 1.0], [0.0, 1.0]]);
    }

    #[test]
    fn a_run_of_no_length_is_written_once() {
        assert_eq!(times(0.0, 0.1, None), [[0.0], [0.0]]);
    }
}
