//! Choosing S from how much changes between one window and the next.

use super::doubts::{Doubt, Doubts, instability};
use super::inertia::{self, Inertia};
use super::interior::Interior;
use super::survey::{self, LAGS_PER_WINDOW, RADIUS_POWER};
use crate::base::snapshot::Keeper;
use crate::physics::body::Body;
use crate::physics::fields::{NO_RANGE, widen};
use crate::physics::transfer::Regime;
use crate::physics::view::View;

/// The share by which a signal may change within the flow's lag, and so the error that S makes in it.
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
    /// The largest relative change of a signal between the last two windows.
    change: f64,
    /// This window and the last, which has no length before the first ends.
    windows: [Window; 2],
    windows_done: u32,
    /// Each signal's last relative change, and how often one has turned round.
    changes: Vec<f64>,
    turns: u32,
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
            change: f64::INFINITY,
            changes: window.sums.clone(),
            windows: [window.clone(), window],
            windows_done: 0,
            turns: 0,
            renewal: 1.0,
            inertia: Inertia::at(view.body().velocity),
            doubts: Doubts::default(),
        }
    }

    /// Starts again at the true pace, after the state has jumped.
    pub fn restart(&mut self, view: View<D>) {
        *self = Self { doubts: std::mem::take(&mut self.doubts), ..Self::new(view) };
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
        let by_inertia =
            inertia::lag(view.setup, speed, self.speed_up, self.lightening(view, body));
        let lag = by_inertia + self.renewal * 2.0 * body.radius / speed;
        if self.windows[0].length >= LAGS_PER_WINDOW * lag {
            self.end_window(view, 2.0 * body.radius, speed);
        }
    }

    fn end_window(&mut self, view: View<D>, diameter: f64, speed: f64) {
        let is_free = view.transfer.law.regime == Regime::Free;
        let time = if is_free { view.time } else { 0.0 };
        let surface_speed = view.strain().map_or(0.0, |own| own.speeds[view.setup.initial.body]);
        self.renewal = survey::renewal(view, speed, surface_speed);
        if let Some(reynolds) = instability(view.setup, diameter, speed) {
            self.doubts.raise(Doubt::Unstable, time, reynolds);
        }
        if self.windows[1].length > 0.0 {
            self.compare_windows(view, time, speed);
        }
        if self.windows[1].length > 0.0 && is_free {
            let mean = 0.5 * (self.windows[0].speed_up + self.windows[1].speed_up);
            let [least, largest] = self.windows[0].speeds;
            let change = self.change.max((1.0 - least / largest) / JITTER);
            let wanted = (mean * ALLOWED / change).min(GROWTH * self.speed_up);
            // A window need never be longer than the run.
            let wanted = wanted.min(view.setup.stepping.duration / self.windows[0].length);
            let interior = Interior::of(view, diameter, surface_speed / diameter);
            self.speed_up = interior.allowed(wanted);
            self.enhancements = interior.enhancements(self.speed_up);
        }
        self.windows[1] = Window::new(self.changes.len(), self.speed_up);
        self.windows.swap(0, 1);
        self.windows_done += 1;
    }

    fn compare_windows(&mut self, view: View<D>, time: f64, speed: f64) {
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
        if self.speed_up == 1.0 && changes[0].abs() > ALLOWED {
            self.doubts.raise(Doubt::NoGap, time, changes[0].abs() / RADIUS_POWER);
        }
        self.changes = changes;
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
        keeper.number("fast_clock/renewal", &mut self.renewal);
        keeper.numbers("fast_clock/expected_velocity", &mut self.inertia.expected);
        keeper.numbers("fast_clock/owed_velocity", &mut self.inertia.owed);
        self.doubts.keep(keeper);
    }
}
