//! One field, in both phases.

use stilla_tree::{Field, Lanes, Tree};

use crate::base::budget::Budget;
use crate::base::phase::{PerPhase, Phase};
use crate::geometry::fluids::share;
use crate::operators::diffusion::Role;

/// A phase that fills less of a cell has too rough a mean to count towards a range.
pub const LEAST_SHARE: f64 = 1e-3;
/// A uniform phase's errors are measured against this share of the other phase's range, or against
/// the second share of its own magnitude. Both are chosen so that no tolerance falls to zero.
const SPAN_OF_OTHER_PHASE: f64 = 0.03;
const SPAN_OF_MAGNITUDE: f64 = 1e-4;

/// A concentration, the temperature, a varying density or the Stefan flow's potential.
#[derive(Clone, Debug)]
pub struct Scalar {
    pub role: Role,
    pub capacity: PerPhase<f64>,
    pub conductivity: PerPhase<f64>,
    /// Means over each phase's part of a cell. Content is capacity × volume × value, times
    /// the relative density where that is a scalar too.
    pub means: PerPhase<Field>,
    /// How fast the last exchange changed them, as a guess for the next.
    pub rates: PerPhase<Field>,
    /// The liquid's value over the gas's, at the interface.
    pub partition: f64,
    /// The lowest and highest value on each phase's boundaries.
    pub boundary_range: PerPhase<[f64; 2]>,
    /// The most that it has amounted to, which a source's steepness is judged against.
    pub peak: PerPhase<f64>,
    pub budget: Budget,
}

pub const NO_RANGE: [f64; 2] = [f64::MAX, f64::MIN];

pub fn widen(range: &mut [f64; 2], value: f64) {
    *range = [range[0].min(value), range[1].max(value)];
}

/// How large a field is in each phase.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    /// What its errors are measured against: its range, unless it is nearly uniform.
    pub span: PerPhase<f64>,
    pub magnitude: PerPhase<f64>,
    /// Its least value and its largest, or zero in a phase that is absent.
    pub base: PerPhase<f64>,
    pub top: PerPhase<f64>,
}

impl Scalar {
    pub fn new(role: Role, capacity: PerPhase<f64>, conductivity: PerPhase<f64>) -> Self {
        let (means, rates, budget) = (PerPhase::default(), PerPhase::default(), Budget::default());
        Self {
            role,
            capacity,
            conductivity,
            means,
            rates,
            partition: 1.0,
            peak: PerPhase::default(),
            boundary_range: PerPhase::from_fn(|_| NO_RANGE),
            budget,
        }
    }

    /// The lowest and highest value in a phase and on its boundaries, slivers aside.
    pub fn range<const D: usize>(
        &self,
        tree: &Tree<D>,
        fraction: &[f64],
        phase: Phase,
    ) -> [f64; 2] {
        self.range_from(self.boundary_range[phase], tree, fraction, phase)
    }

    /// As [`Self::range`], with another range in place of the boundaries'.
    pub(super) fn range_from<const D: usize>(
        &self,
        first: [f64; 2],
        tree: &Tree<D>,
        fraction: &[f64],
        phase: Phase,
    ) -> [f64; 2] {
        let means = &self.means[phase][..];
        let [low, high] = first.map(Lanes::<f64, D>::splat);
        let [low, high] = tree.sweep_and_fold::<f64, _, 0>(
            tree.groups(),
            ([], [low, high]),
            #[inline(always)]
            move |group, [], [low, high]| {
                let (counts, value) = (
                    tree.volumes(group).mask(share(phase, fraction, group) - LEAST_SHARE),
                    Lanes::load(means, group),
                );
                (*low, *high) = (
                    counts.if_positive(value.min(*low), *low),
                    counts.if_positive(value.max(*high), *high),
                );
            },
            |first, second| [first[0].min(second[0]), first[1].max(second[1])],
        );
        tree.ranks().range([-(-low).largest(), high.largest()])
    }

    /// The diffusivity that the first step must resolve in a `body` with no source or side of its own.
    /// One that is uniform beside the other phase's range only follows what that takes from it. It
    /// counts in full once its change reaches what its errors are measured against.
    pub fn starting_diffusivity<const D: usize>(
        &self,
        tree: &Tree<D>,
        fraction: &[f64],
        body: Phase,
    ) -> f64 {
        let phases = [body, body.other()];
        let [own, other] = phases.map(|phase| self.conductivity[phase] / self.capacity[phase]);
        let ranges = phases.map(|phase| self.range(tree, fraction, phase));
        let [width, other_width] = ranges.map(|[low, high]| (high - low).max(0.0));
        let least_span = SPAN_OF_OTHER_PHASE * self.partition.powf(body.outward());
        if width >= least_span * other_width {
            return own.max(other);
        }
        // Each side of a surface changes in inverse proportion to capacity × sqrt(diffusivity).
        let yielding = self.capacity[body.other()] / (self.capacity[body] * least_span);
        own.min(other * yielding * yielding).max(other)
    }

    pub fn scales<const D: usize>(&self, tree: &Tree<D>, fraction: &[f64]) -> Scales {
        let ranges = PerPhase::from_fn(|phase| self.range(tree, fraction, phase));
        let widths = ranges.map(|[low, high]| (high - low).max(0.0));
        let magnitudes =
            ranges.map(|[low, high]| if low <= high { low.abs().max(high.abs()) } else { 0.0 });
        let ratio = PerPhase { liquid: self.partition, gas: self.partition.recip() };
        let span = |phase: Phase| {
            widths[phase]
                .max(SPAN_OF_OTHER_PHASE * widths[phase.other()] * ratio[phase])
                .max(SPAN_OF_MAGNITUDE * magnitudes[phase])
                .max(1e-100)
        };
        let [base, top] =
            [0, 1].map(|end| ranges.map(|own| if own[0] <= own[1] { own[end] } else { 0.0 }));
        Scales { span: PerPhase::from_fn(span), magnitude: magnitudes, base, top }
    }
}
