//! Choosing S from how much changes between one window and the next.

use super::added_mass::{self, Trend};
use super::doubts::{Doubt, Doubts, instability};
use super::inertia::{self, Inertia};
use super::interior::{Interior, Turns};
use super::lags::Lags;
use super::survey::{self, LAGS_PER_WINDOW, RADIUS_POWER};
use crate::base::snapshot::Keeper;
use crate::physics::body::Body;
use crate::physics::fields::{NO_RANGE, widen};
use crate::physics::transfer::Regime;
use crate::physics::view::View;

/// The share by which a signal may change within its lag, and so the error that S makes in it.
pub(super) const CHANGE_PER_LAG: f64 = 0.015;
const ALLOWED: f64 = LAGS_PER_WINDOW * CHANGE_PER_LAG;
/// The most that S grows by from one window to the next.
const GROWTH: f64 = 5.0;
/// A stream that pulses many times in a window leaves the means alone, so the speed's range within
/// one counts too. That holds the mesh's jitter, and may be this many times larger.
const JITTER: f64 = 3.0;
/// A flow that has not settled after so many windows will not.
const MOST_WINDOWS_TO_SETTLE: u32 = 30;
/// A signal swings once its change has turned round so often on a slow clock, each time by this share
/// of its scale. A start overshoots once or twice, and the mesh's noise is under a hundredth.
const TURNS: u32 = 4;
const SWING: f64 = 0.015;

/// The signals over a stretch of the flow's time.
#[derive(Clone, Debug, Default)]
struct Window {
    length: f64,
    /// Each one's integral over it.
    sums: Vec<f64>,
    speed_up: f64,
    /// The least and the largest speed through the stream.
    speeds: [f64; 2],
}

#[derive(Clone, Debug)]
pub struct FastClock<const D: usize> {
    /// S.
    pub speed_up: f64,
    /// For the body's conductivities.
    pub enhancements: Vec<f64>,
    /// On the body, per volume, against the excess of its inertia.
    pub force: [f64; D],
    /// The largest relative change of a signal between the last two windows.
    change: f64,
    /// This window and the last, which has no length before the first ends.
    windows: [Window; 2],
    windows_done: u32,
    /// Each signal's last relative change, and how often one has turned round.
    changes: Vec<f64>,
    turns: u32,
    /// The mean S over which those changes came about. Zero until there are any.
    last_speed_up: f64,
    circulation: Turns,
    renewal: f64,
    inertia: Inertia<D>,
    doubts: Doubts,
}

impl Window {
    fn new(signals: usize, speed_up: f64) -> Self {
        Self { length: 0.0, sums: vec![0.0; signals], speed_up, speeds: NO_RANGE }
    }

    fn means(&self) -> Vec<f64> {
        self.sums.iter().map(|sum| sum / self.length).collect()
    }
}

impl<const D: usize> FastClock<D> {
    pub fn new(view: View<D>) -> Self {
        let fields = view.fields.roster.diffusing();
        let window = Window::new(1 + D + fields, 1.0);
        Self {
            speed_up: 1.0,
            enhancements: vec![1.0; fields],
            force: [0.0; D],
            change: f64::INFINITY,
            changes: window.sums.clone(),
            windows: [window.clone(), window],
            windows_done: 0,
            turns: 0,
            last_speed_up: 0.0,
            circulation: Turns::default(),
            renewal: 1.0,
            inertia: Inertia::at(view.body().velocity),
            doubts: Doubts::default(),
        }
    }

    /// Starts again at the true pace, after the state has jumped.
    pub fn restart(&mut self, view: View<D>) {
        let (doubts, circulation) = (std::mem::take(&mut self.doubts), self.circulation);
        *self = Self { doubts, circulation, ..Self::new(view) };
    }

    /// Whether the body moves by the inertia's pushes, which would magnify the errors of a sway.
    pub fn is_heavy(view: View<D>) -> bool {
        inertia::is_heavy(view.setup)
    }

    /// Whether there is, or will be, a stream for a first stage to settle.
    pub fn has_stream(view: View<D>) -> bool {
        let is_driven = !Self::is_heavy(view) && inertia::lag(view.setup, 1.0, 1.0, 1.0) > 0.0;
        is_driven || survey::stream_speed(view, &view.body()) > 0.0
    }

    /// Whether a first stage may end, which asks for less than this `change` in a window.
    pub fn has_settled(&mut self, change: f64) -> bool {
        let is_hopeless = self.windows_done >= MOST_WINDOWS_TO_SETTLE && self.change >= change;
        if is_hopeless {
            self.doubts.raise(Doubt::Unsteady, 0.0, self.change);
        }
        is_hopeless || self.change < change
    }

    /// What to add to the velocity of a heavy body. During a first stage it keeps its own.
    pub fn push(&mut self, view: View<D>, body: &Body<D>) -> Option<[f64; D]> {
        let lightening = match view.transfer.law.regime {
            Regime::Held => 0.0,
            Regime::Free => self.lightening(view, body),
        };
        Self::is_heavy(view).then(|| self.inertia.push(body.velocity, lightening))
    }

    fn lightening(&self, view: View<D>, body: &Body<D>) -> f64 {
        inertia::lightening(view.setup, self.speed_up, body.radius, view.last_step)
    }

    /// Notes the last step. S changes only if the fields are `up_to_date`.
    pub fn observe(&mut self, view: View<D>, body: &Body<D>, speed: f64, up_to_date: bool) {
        let (window, dt) = (&mut self.windows[0], view.last_step);
        window.length += dt;
        widen(&mut window.speeds, speed);
        let signals = survey::signals(view, body);
        window.sums.iter_mut().zip(signals).for_each(|(sum, signal)| *sum += dt * signal);
        if !up_to_date {
            return;
        }
        let lags = Lags {
            inertia: inertia::lag(view.setup, speed, self.speed_up, self.lightening(view, body)),
            passage: self.renewal * 2.0 * body.radius / speed,
        };
        if self.windows[0].length >= LAGS_PER_WINDOW * lags.whole() {
            self.end_window(view, body, speed, lags);
        }
    }

    fn end_window(&mut self, view: View<D>, body: &Body<D>, speed: f64, lags: Lags) {
        let (is_free, diameter) = (view.transfer.law.regime == Regime::Free, 2.0 * body.radius);
        let time = if is_free { view.time } else { 0.0 };
        let surface_speed = view.strain().map_or(0.0, |own| own.speeds[view.setup.initial.body]);
        self.renewal = survey::renewal(view, speed, surface_speed);
        if let Some(reynolds) = instability(view.setup, diameter, speed) {
            self.doubts.raise(Doubt::Unstable, time, reynolds);
        }
        let turns = self.windows[0].length * surface_speed / diameter;
        if is_free {
            self.circulation = self.circulation.after(turns, self.speed_up);
        }
        if self.windows[1].length > 0.0 {
            let earlier = self.compare_windows(view, time, speed);
            if is_free {
                let wanted =
                    self.wanted(view, &earlier, lags.shares(view.setup, surface_speed / speed));
                let interior = Interior::of(view, diameter, surface_speed, self.circulation, turns);
                let speed_up = interior.allowed(wanted);
                self.force =
                    added_mass::force(view.setup, speed_up, survey::slip(view, body), self.trend());
                self.last_speed_up = self.mean_speed_up();
                (self.speed_up, self.enhancements) = (speed_up, interior.enhancements(speed_up));
            }
        }
        self.windows[1] = Window::new(self.changes.len(), self.speed_up);
        self.windows.swap(0, 1);
        self.windows_done += 1;
    }

    /// Between the middles of the last two windows.
    fn mean_speed_up(&self) -> f64 {
        0.5 * (self.windows[0].speed_up + self.windows[1].speed_up)
    }

    /// The S at which each signal changes as much as it may in its own lag. `earlier` are the changes
    /// before the last, and the lags are shares of the whole one.
    fn wanted(&self, view: View<D>, earlier: &[f64], [of_speed, of_flux]: [f64; 2]) -> f64 {
        let (window, mean) = (&self.windows[0], self.mean_speed_up());
        let at_true_pace = |at: usize| {
            let (last, before) = (self.changes[at].abs(), earlier[at].abs());
            // The mesh's noise may hide one change, but hardly two in a row.
            let change = (last / mean).max((last + before) / (mean + self.last_speed_up));
            change * if at <= D { of_speed } else { of_flux }
        };
        let jitter = (1.0 - window.speeds[0] / window.speeds[1]) / JITTER / mean;
        let change = (0..earlier.len()).map(at_true_pace).fold(jitter, f64::max);
        // A window need never be longer than the run.
        let most = (GROWTH * self.speed_up).min(view.setup.stepping.duration / window.length);
        if self.lacks_gap() { 1.0 } else { (ALLOWED / change).min(most) }
    }

    /// Whether the radius changes too fast even at the true pace.
    fn lacks_gap(&self) -> bool {
        self.changes[0].abs() > ALLOWED * self.mean_speed_up() && self.speed_up == 1.0
    }

    fn trend(&self) -> Trend<D> {
        let [now, before] = self.windows.each_ref().map(Window::means);
        let time: f64 = self.windows.iter().map(|own| 0.5 * own.speed_up * own.length).sum();
        Trend {
            growth: (now[0] / before[0]).ln() / time,
            acceleration: std::array::from_fn(|axis| (now[1 + axis] - before[1 + axis]) / time),
        }
    }

    /// Notes the signals' changes, and gives those that they replace.
    fn compare_windows(&mut self, view: View<D>, time: f64, speed: f64) -> Vec<f64> {
        let [now, before] = self.windows.each_ref().map(Window::means);
        let scales = survey::scales(view, &now, speed);
        let changes = Vec::from_iter((0..now.len()).map(|at| (now[at] - before[at]) / scales[at]));
        self.change = changes.iter().fold(0.0, |most, change| change.abs().max(most));
        let turned = changes.iter().zip(&self.changes).filter(|(now, before)| *now * *before < 0.0);
        let swing = turned.map(|(now, before)| now.abs().min(before.abs())).fold(0.0, f64::max);
        let swings = swing > SWING && self.speed_up < GROWTH;
        self.turns += u32::from(swings);
        if self.turns >= TURNS && swings {
            self.doubts.raise(Doubt::Unsteady, time, swing);
        }
        let earlier = std::mem::replace(&mut self.changes, changes);
        if self.lacks_gap() {
            self.doubts.raise(Doubt::NoGap, time, self.changes[0].abs() / RADIUS_POWER);
        }
        earlier
    }

    pub fn warnings(&self) -> Vec<String> {
        self.doubts.warnings()
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        keeper.number("fast_clock/speed_up", &mut self.speed_up);
        keeper.numbers("fast_clock/enhancements", &mut self.enhancements);
        keeper.number("fast_clock/change", &mut self.change);
        keeper.each("fast_clock/windows/length", &mut self.windows, |own| &mut own.length);
        keeper.each("fast_clock/windows/speed_up", &mut self.windows, |own| &mut own.speed_up);
        keeper.rows("fast_clock/windows/sums", &mut self.windows, |own| &mut own.sums);
        keeper.rows("fast_clock/windows/speeds", &mut self.windows, |own| &mut own.speeds);
        keeper.number("fast_clock/windows/done", &mut self.windows_done);
        keeper.numbers("fast_clock/changes", &mut self.changes);
        keeper.number("fast_clock/turns", &mut self.turns);
        keeper.number("fast_clock/last_speed_up", &mut self.last_speed_up);
        keeper.number("fast_clock/circulation/in_truth", &mut self.circulation.in_truth);
        keeper.number("fast_clock/circulation/in_run", &mut self.circulation.in_run);
        keeper.numbers("fast_clock/force", &mut self.force);
        keeper.number("fast_clock/renewal", &mut self.renewal);
        keeper.numbers("fast_clock/expected_velocity", &mut self.inertia.expected);
        keeper.numbers("fast_clock/owed_velocity", &mut self.inertia.owed);
        self.doubts.keep(keeper);
    }
}
