//! From a case as written to a case that can run.

use stilla_solvers::phase::{PerPhase, Phase};
use stilla_solvers::property::Varying;
use stilla_solvers::setup::{Hold, Initial, Model, Setup, Stepping};

use super::bodies::Bodies;
use super::domain::Space;
use super::error::{Checked, ensure};
use super::initial::PhaseStart;
use super::properties::{self, Given, Sign};
use super::schema::{self, CaseFile};
use super::validated::{Case, DEFAULT_SERIES_INTERVALS};
use super::variables::Variables;
use super::{fluids, output, physics, profiles, references, sides, species, thermodynamics};

/// The split advection keeps volume fractions bounded only up to here.
const MAX_CFL: f64 = 0.5;

pub(super) fn case(name: &str, text: &str, file: &CaseFile) -> Checked<Case> {
    let space = Space::read(file)?;
    let end = file.time.end.0;
    Ok(Case {
        name: name.into(),
        text: text.into(),
        setup: setup(file, &space)?,
        end,
        stop: file.time.stop.as_ref().map(output::stop),
        series_every: file.output.series_every.map_or(end / DEFAULT_SERIES_INTERVALS, |t| t.0),
        fields_every: file.output.fields_every.map(|interval| interval.0),
        probes: output::probes(&file.output, &space)?,
        lines: output::lines(&file.output, &space)?,
        compression: file.output.compression,
    })
}

fn setup(file: &CaseFile, space: &Space) -> Checked<Setup> {
    let model = model(&file.model);
    let sides = sides::read(file, space)?;
    let mesh = space.refinement(&file.mesh)?;
    let bodies = Bodies::read(file, space)?;

    let names = species::names(file)?;
    let sources = Variables::of_source(&names, space.dimensions());
    let known = Variables::of_property(&names, space.dimensions());
    let (species, species_rules) = species::read(file, &names, space.dimensions(), &bodies)?;

    let samples = bodies.samples(space);
    let starts = PerPhase::from_fn(|phase| PhaseStart {
        file,
        space,
        species: &species,
        phase,
        samples: &samples[phase],
    });
    let state = in_each_phase(|phase| starts[phase].read())?;
    let fluids = in_each_phase(|phase| fluids::read(&starts[phase], &sources, &known, &bodies))?;
    let tension = surface_tension(file, &bodies, &known)?;

    let mut setup = Setup {
        domain: space.domain.clone(),
        pressure_gradient: sides::pressure_gradient(file, space, &sides)?,
        sides,
        far_field: space.far_field.clone(),
        mesh,
        model,
        gravity: space.gravity(file)?,
        pressure: file.pressure.map_or(0.0, |pressure| pressure.0),
        radiation: thermodynamics::radiation(file, &bodies)?,
        surface_tension: tension.constant,
        fluids: fluids.map(|(fluid, _)| fluid.clone()),
        species: species.clone(),
        varying: Varying {
            fluids: fluids.map(|(_, rules)| rules.clone()),
            species: species_rules,
            surface_tension: tension.rule,
        },
        initial: Initial {
            hold: file.initial.hold.map(|written| hold(written, &bodies)).transpose()?,
            body: bodies.phase,
            shapes: bodies.shapes.clone(),
            state,
        },
        stepping: stepping(&file.time)?,
    };
    let following = profiles::longest_step(&setup, file.time.end.0);
    setup.stepping.max_step = setup.stepping.max_step.min(following);
    for phase in Phase::BOTH {
        if bodies.has_phase(phase) {
            fluids::complete(&mut setup, &starts[phase], &sources)?;
        }
        references::fill(&mut setup, &starts[phase])?;
    }
    thermodynamics::check(&setup, &bodies)?;
    physics::check(&setup, &starts.liquid)?;
    Ok(setup)
}

pub(super) fn in_each_phase<T>(read: impl Fn(Phase) -> Checked<T>) -> Checked<PerPhase<T>> {
    Ok(PerPhase { liquid: read(Phase::Liquid)?, gas: read(Phase::Gas)? })
}

fn model(written: &schema::Model) -> Model {
    let &schema::Model {
        flow,
        volume_change,
        heat,
        coupling,
        vapour,
        shape,
        frame,
        thin_layers,
        anchored,
        gas_pressure,
    } = written;
    Model {
        flow,
        volume_change,
        heat,
        coupling,
        vapour,
        shape,
        frame,
        thin_layers,
        anchored,
        gas_pressure,
    }
}

fn surface_tension(file: &CaseFile, bodies: &Bodies, known: &Variables) -> Checked<Given> {
    let is_needed = bodies.has_interface() && file.model.flow.has_momentum();
    let need = is_needed.then_some("`flow: NavierStokes`");
    properties::read(
        file.surface_tension.as_ref(),
        "surface_tension",
        Sign::ZeroOrMore,
        need,
        known,
    )
}

fn hold(written: schema::Hold, bodies: &Bodies) -> Checked<Hold> {
    ensure(bodies.has_interface(), "initial.hold", "there is no bubble or drop to hold")?;
    Ok(match written {
        schema::Hold::For(time) => Hold::For(time.0),
        schema::Hold::UntilSteady { change, at_most } => {
            Hold::UntilSteady { change: change.0, at_most: at_most.0 }
        }
    })
}

fn stepping(time: &schema::Time) -> Checked<Stepping> {
    let default = Stepping::default();
    let cfl = time.cfl.map_or(default.cfl, |cfl| cfl.0);
    ensure(cfl <= MAX_CFL, "time.cfl", format!("must be at most {MAX_CFL}, not {cfl}"))?;
    Ok(Stepping {
        cfl,
        max_step: time.max_step.map_or(default.max_step, |step| step.0),
        tolerance: time.tolerance.map(|tolerance| tolerance.0),
        duration: time.end.0,
    })
}
