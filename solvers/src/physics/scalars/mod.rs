//! Species and heat, each as two sharp fields, and their exchange across the interface.

mod conditions;
mod equations;
mod exchange;
mod law;
mod medium;
mod overflow;
mod record;
mod reshape;
mod settle;
mod shift;
mod smoothing;
mod sources;
mod states;
mod stefan;
mod transport;

use stilla_tree::{Field, Lanes, Scratch, Tree};

use self::medium::Medium;
use self::shift::Shift;
use crate::base::error::StepError;
use crate::base::linear::reset;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{FlowModel, Setup};
use crate::base::vector::VectorField;
use crate::operators::diffusion::{Diffusion, Equation, FarSphere, Layout, Role};

pub use self::conditions::{Conditions, place};
pub use self::exchange::{Outcome, Request, Stirring};
pub use self::law::Law;
pub use self::record::Record;

pub use crate::geometry::fluids::share;

/// The account of one conserved quantity.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ledger {
    pub initial: f64,
    /// Through the sides and the far field.
    pub lost: f64,
    /// By sources, less what phase change took.
    pub made: f64,
}

impl Ledger {
    /// Relative to the initial content, or to what has come since if that is more.
    pub fn error(&self, content: f64) -> f64 {
        let scale = self.initial.abs().max(content.abs());
        let scale = if self.initial == 0.0 {
            scale.max(self.lost.abs()).max(self.made.abs())
        } else {
            scale
        };
        if scale == 0.0 {
            0.0
        } else {
            ((content + self.lost - self.made - self.initial) / scale).abs()
        }
    }
}

/// A concentration, the temperature, a varying density or the Stefan flow's potential.
#[derive(Clone, Debug)]
pub struct Scalar {
    pub role: Role,
    pub capacity: PerPhase<f64>,
    pub conductivity: PerPhase<f64>,
    /// Means over each phase's part of a cell. Content is capacity × volume × value, times
    /// the relative density where that is a scalar too.
    pub values: PerPhase<Field>,
    /// How fast the last exchange changed them, as a guess for the next.
    pub rates: PerPhase<Field>,
    /// The liquid's value over the gas's, at the interface.
    pub partition: f64,
    /// The lowest and highest value on each phase's boundaries.
    pub(crate) boundary_range: PerPhase<[f64; 2]>,
    /// The most that it has amounted to, which a source's steepness is judged against.
    pub(crate) peak: PerPhase<f64>,
    pub ledger: Ledger,
}

const NO_RANGE: [f64; 2] = [f64::MAX, f64::MIN];

fn widen(range: &mut [f64; 2], value: f64) {
    *range = [range[0].min(value), range[1].max(value)];
}

impl Scalar {
    fn new(role: Role, capacity: PerPhase<f64>, conductivity: PerPhase<f64>) -> Self {
        let (values, rates, ledger) = (PerPhase::default(), PerPhase::default(), Ledger::default());
        Self {
            role,
            capacity,
            conductivity,
            values,
            rates,
            partition: 1.0,
            peak: PerPhase::default(),
            boundary_range: PerPhase::from_fn(|_| NO_RANGE),
            ledger,
        }
    }

    /// The lowest and highest value in a phase and on its boundaries, slivers aside.
    pub fn range<const D: usize>(
        &self,
        tree: &Tree<D>,
        fraction: &[f64],
        phase: Phase,
    ) -> [f64; 2] {
        let values = &self.values[phase][..];
        let [low, high] = self.boundary_range[phase].map(Lanes::<f64, D>::splat);
        let [low, high] = tree.sweep_and_fold::<f64, _, 0>(
            tree.groups(),
            ([], [low, high]),
            #[inline(always)]
            move |group, [], [low, high]| {
                let (counts, value) = (
                    tree.volumes(group).mask(share(phase, fraction, group) - 1e-3),
                    Lanes::load(values, group),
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

    /// What errors in each phase are measured against: its range, or a little of the other's or of
    /// its magnitude where it is nearly uniform. Also gives that magnitude.
    pub fn spans<const D: usize>(
        &self,
        tree: &Tree<D>,
        fraction: &[f64],
    ) -> (PerPhase<f64>, PerPhase<f64>) {
        let ranges = PerPhase::from_fn(|phase| self.range(tree, fraction, phase));
        let widths = ranges.map(|[low, high]| (high - low).max(0.0));
        let magnitudes =
            ranges.map(|[low, high]| if low <= high { low.abs().max(high.abs()) } else { 0.0 });
        let ratio = PerPhase { liquid: self.partition, gas: self.partition.recip() };
        let span = |phase: Phase| {
            widths[phase]
                .max(0.03 * widths[phase.other()] * ratio[phase])
                .max(1e-4 * magnitudes[phase])
                .max(1e-100)
        };
        (PerPhase::from_fn(span), magnitudes)
    }
}

#[derive(Debug)]
pub struct Scalars<const D: usize> {
    /// The species in their order, then heat, the density over its reference, and the potential,
    /// as far as the model has them.
    pub list: Vec<Scalar>,
    pub conditions: Conditions,
    pub layout: Layout<D>,
    pub diffusion: Diffusion<D>,
    pub law: Law,
    pub record: Record<D>,
    pub mass: Ledger,
    /// The volume that the body should have gained by the fluxes through its surface.
    pub transferred_volume: f64,
    pub stefan_velocity: VectorField<D>,
    pub iterations: u64,
    /// The facets before a step, and whether it is neither accepted nor rejected.
    before: exchange::Facets<D>,
    is_trial: bool,
    medium: Medium,
    shift: Shift,
    /// The interface's largest speed by mass transfer, at the last exchange.
    pub(crate) fastest: f64,
    /// False until an exchange has been accepted.
    pub(crate) has_rates: bool,
    /// Whether the surface tension varies.
    drives_flow: bool,
    equations: Vec<Equation>,
    /// For each scalar, in the diffusion's layout, while a step is on trial.
    rates: Vec<Scratch>,
    sources: Vec<Scratch>,
}

impl<const D: usize> Scalars<D> {
    pub fn new(setup: &Setup) -> Self {
        let moves_mass = setup.model.volume_change
            && !setup.species.is_empty()
            && (setup.model.flow != FlowModel::Still
                || !setup.fluids.liquid.has_carrier
                || !setup.fluids.gas.has_carrier)
            || setup.density_changes_volume()
            || setup.is_resting() && setup.model.heat && setup.species.is_empty();
        let law = Law::new(setup, moves_mass);
        let one = PerPhase { liquid: 1.0, gas: 1.0 };
        let mut list: Vec<_> = (0..setup.species.len())
            .map(|index| Scalar::new(Role::Species, one, law.diffusivity(index)))
            .collect();
        let fluids = &setup.fluids;
        if setup.model.heat {
            let capacity = fluids.map(|fluid| fluid.density * fluid.heat_capacity);
            list.push(Scalar::new(Role::Heat, capacity, fluids.map(|fluid| fluid.conductivity)));
        }
        if law.expands {
            list.push(Scalar::new(Role::Mass, law.densities, PerPhase::default()));
        }
        if moves_mass {
            list.push(Scalar::new(
                Role::Potential,
                PerPhase::default(),
                fluids.map(|fluid| fluid.density.recip()),
            ));
        }
        let mut diffusion = Diffusion::default();
        diffusion.balance.without_carrier =
            fluids.map(|fluid| (!fluid.has_carrier).then_some(fluid.density));
        Self {
            list,
            conditions: Conditions::new(setup),
            layout: Layout::new(setup.initial.body.other(), None),
            diffusion,
            law,
            record: Record::default(),
            mass: Ledger::default(),
            transferred_volume: 0.0,
            stefan_velocity: std::array::from_fn(|_| Field::new()),
            iterations: 0,
            before: Default::default(),
            is_trial: false,
            medium: Medium::default(),
            shift: Shift::default(),
            fastest: 0.0,
            has_rates: false,
            drives_flow: setup.varying.surface_tension.is_some(),
            equations: Vec::new(),
            rates: Vec::new(),
            sources: Vec::new(),
        }
    }

    /// Species and heat.
    pub fn diffusing(&self) -> &[Scalar] {
        &self.list[..self.law.species.len() + usize::from(self.law.has_heat)]
    }

    fn density_index(&self) -> Option<usize> {
        self.law.expands.then(|| self.diffusing().len())
    }

    /// Over its reference, where it varies.
    pub fn density(&self) -> Option<&Scalar> {
        self.list.get(self.density_index()?)
    }

    /// A temperature, or a concentration per volume.
    pub fn reading(&self, scalar: &Scalar, phase: Phase, cell: usize) -> f64 {
        let density = self.density().filter(|_| scalar.role == Role::Species);
        scalar.values[phase][cell] * density.map_or(1.0, |density| density.values[phase][cell])
    }

    /// All but the potential.
    pub fn conserved(&self) -> &[Scalar] {
        &self.list[..self.list.len() - usize::from(self.law.moves_mass)]
    }

    pub fn heat(&self) -> Option<&Scalar> {
        self.list.iter().find(|scalar| scalar.role == Role::Heat)
    }

    /// Gives `phase` its initial state, at each part's centroid.
    pub fn set_initial(
        &mut self,
        tree: &Tree<D>,
        fraction: &[f64],
        centroid: impl Fn(usize, Phase) -> [f64; D],
        phase: Phase,
    ) {
        for (index, scalar) in self.list.iter_mut().enumerate() {
            reset(&mut scalar.values[phase], tree.slots());
            reset(&mut scalar.rates[phase], tree.cells());
            for cell in tree.leaves().filter(|&cell| phase.share(fraction[cell]) > 0.0) {
                scalar.values[phase][cell] =
                    self.conditions.initial(index, phase, centroid(cell, phase), 0.0);
            }
        }
    }

    /// Must follow each change of the tree.
    pub fn fit_to(
        &mut self,
        setup: &Setup,
        tree: &Tree<D>,
        far_level: u32,
    ) -> Result<(), StepError> {
        if let Some(sphere) = setup.far_field.as_ref().filter(|_| !self.list.is_empty()) {
            self.layout.far = Some(FarSphere::new(setup, sphere, far_level, tree)?);
        }
        self.layout.length = 0;
        if self.law.moves_mass {
            self.stefan_velocity
                .iter_mut()
                .for_each(|component| crate::base::linear::fit(component, tree.cells()));
        }
        Ok(())
    }

    /// Of a phase inside the far field.
    pub fn volume(&self, tree: &Tree<D>, fraction: &[f64], phase: Phase) -> f64 {
        self.weighted_volume(tree, fraction, phase, [None; 2])
    }

    fn weighted_volume(
        &self,
        tree: &Tree<D>,
        fraction: &[f64],
        phase: Phase,
        [first, second]: [Option<&[f64]>; 2],
    ) -> f64 {
        let inside = self.layout.far.as_ref().map(|far| &far.inside[..]);
        let factor = |field: Option<&[f64]>, group| {
            field.map_or(Lanes::splat(1.0), |field| Lanes::load(field, group))
        };
        tree.integral(
            #[inline(always)]
            move |group| {
                share(phase, fraction, group)
                    * factor(inside, group)
                    * factor(first, group)
                    * factor(second, group)
            },
        )
    }

    pub fn content(&self, tree: &Tree<D>, fraction: &[f64], scalar: &Scalar) -> PerPhase<f64> {
        let density = self.density().filter(|_| scalar.role != Role::Mass);
        PerPhase::from_fn(|phase| {
            let factors = [Some(scalar), density].map(|one| one.map(|one| &one.values[phase][..]));
            scalar.capacity[phase] * self.weighted_volume(tree, fraction, phase, factors)
        })
    }

    /// Of each phase inside the far field.
    pub fn masses(&self, tree: &Tree<D>, fraction: &[f64]) -> PerPhase<f64> {
        PerPhase::from_fn(|phase| {
            let density = self.density().map(|density| &density.values[phase][..]);
            self.law.densities[phase] * self.weighted_volume(tree, fraction, phase, [density, None])
        })
    }

    pub fn mass_error(&self, tree: &Tree<D>, fraction: &[f64]) -> f64 {
        let masses = self.masses(tree, fraction);
        self.density()
            .map_or(&self.mass, |density| &density.ledger)
            .error(masses.liquid + masses.gas)
    }

    /// Starts the accounts from the present fields.
    pub fn open_ledgers(&mut self, tree: &Tree<D>, fraction: &[f64]) {
        for index in 0..self.conserved().len() {
            let content = self.content(tree, fraction, &self.list[index]);
            self.list[index].ledger =
                Ledger { initial: content.liquid + content.gas, ..Ledger::default() };
        }
        let masses = self.masses(tree, fraction);
        self.mass = Ledger { initial: masses.liquid + masses.gas, ..Ledger::default() };
        self.transferred_volume = 0.0;
    }
}
