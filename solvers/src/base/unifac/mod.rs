//! Activity coefficients by original UNIFAC (Fredenslund, Jones & Prausnitz 1975).
//!
//! With r_i and q_i a molecule's volume and area, V_i = r_i / Σ x r and F_i = q_i / Σ x q,
//!
//! ```text
//! ln γ_i = 1 - V_i + ln V_i - 5 q_i (1 - V_i/F_i + ln(V_i/F_i))        combinatorial
//!        + Σ_n q_in (1 - ln(S_n / S_n,pure i) - Σ_m θ_m ψ_nm / S_m)    residual
//! ```
//!
//! where ψ_mn = exp(-a_mn / T) and S_n = Σ_m θ_m ψ_mn. Subgroups of one main group interact alike,
//! so the sums run over main groups: q_in is the area of group n in molecule i, and θ_n is that
//! group's share of all the area in the liquid.

#[cfg(test)]
pub mod examples;
mod parameters;
#[cfg(test)]
mod tests;

pub use parameters::{OwnParameters, Subgroup, UnifacError};
use parameters::{Parameters, distinct_main_groups};

const HALF_COORDINATION_NUMBER: f64 = 5.0;
/// Up to this many main groups, evaluation does not allocate.
const INLINE_GROUPS: usize = 10;

#[derive(Clone, Debug)]
pub struct Unifac {
    molecules: Vec<Option<Molecule>>,
    main_groups: usize,
    /// a_mn, by rows.
    interactions: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Molecule {
    volume: f64,
    area: f64,
    /// The terms of the combinatorial part that no composition changes.
    shape_term: f64,
    /// Each main group that it has, with that group's area.
    groups: Vec<(usize, f64)>,
}

impl Molecule {
    fn new(counts: &[(&Subgroup, f64)], main_groups: &[String]) -> Result<Self, UnifacError> {
        let area_of = |main_group: &String| -> f64 {
            let members = counts.iter().filter(|(group, _)| group.main_group == *main_group);
            members.map(|(group, count)| count * group.area).sum()
        };
        let groups: Vec<_> =
            main_groups.iter().map(area_of).enumerate().filter(|&(_, area)| area > 0.0).collect();
        if groups.is_empty() {
            let groups = counts.iter().map(|(group, _)| group.name.clone()).collect();
            return Err(UnifacError::NoSurface { groups });
        }
        let area: f64 = groups.iter().map(|(_, area)| area).sum();
        let volume: f64 = counts.iter().map(|(group, count)| count * group.volume).sum();
        let shape_term =
            1.0 + volume.ln() - HALF_COORDINATION_NUMBER * area * (1.0 + (volume / area).ln());
        Ok(Self { volume, area, shape_term, groups })
    }
}

impl Unifac {
    /// Each component is a list of subgroups with their counts. One with an empty list, such as a
    /// dissolved gas, stays outside the model: its coefficient is 1 and it affects no other.
    pub fn new(
        components: &[Vec<(String, f64)>],
        own: &OwnParameters,
    ) -> Result<Unifac, UnifacError> {
        let table = Parameters::published().with(own)?;
        let look_up = |(name, count): &(String, f64)| {
            if !(count.is_finite() && *count >= 0.0) {
                return Err(UnifacError::InvalidCount { name: name.clone(), count: *count });
            }
            Ok((table.subgroup(name)?, *count))
        };
        let components: Vec<Vec<_>> = components
            .iter()
            .map(|groups| groups.iter().map(look_up).collect())
            .collect::<Result<_, _>>()?;

        let names = distinct_main_groups(components.iter().flatten().map(|&(group, _)| group));
        let pairs = names.iter().flat_map(|from| names.iter().map(move |to| (from, to)));
        let interactions =
            pairs.map(|(from, to)| table.interaction(from, to)).collect::<Result<_, _>>()?;
        let molecules = components
            .iter()
            .map(|counts| (!counts.is_empty()).then(|| Molecule::new(counts, &names)).transpose())
            .collect::<Result<_, _>>()?;
        Ok(Self { molecules, main_groups: names.len(), interactions })
    }

    /// Writes ln γ for each component. Only the ratios of `moles` matter, and a negative amount
    /// counts as none.
    pub fn log_activity_coefficients(&self, temperature: f64, moles: &[f64], logs: &mut [f64]) {
        let scratch = |groups: usize| groups * (groups + 3);
        match self.main_groups {
            // Clearing the larger scratch would show in the cost of a simple mixture.
            0..=3 => self.evaluate(temperature, moles, logs, &mut [0.0; 3 * (3 + 3)]),
            4..=INLINE_GROUPS => {
                let scratch = &mut [0.0; INLINE_GROUPS * (INLINE_GROUPS + 3)];
                self.evaluate(temperature, moles, logs, scratch);
            }
            groups => self.evaluate(temperature, moles, logs, &mut vec![0.0; scratch(groups)]),
        }
    }

    fn evaluate(&self, temperature: f64, moles: &[f64], logs: &mut [f64], scratch: &mut [f64]) {
        let groups = self.main_groups;
        let (psi, scratch) = scratch.split_at_mut(groups * groups);
        let (theta, scratch) = scratch.split_at_mut(groups);
        let (sums, group_terms) = scratch.split_at_mut(groups);

        let (mut amount, mut volume, mut area) = (0.0, 0.0, 0.0);
        for (molecule, moles) in self.molecules.iter().zip(moles) {
            let Some(molecule) = molecule else { continue };
            let moles = moles.max(0.0);
            amount += moles;
            volume += moles * molecule.volume;
            area += moles * molecule.area;
            for &(n, group_area) in &molecule.groups {
                theta[n] += moles * group_area;
            }
        }
        logs.fill(0.0);
        if amount == 0.0 {
            return;
        }

        for (psi, &energy) in psi.iter_mut().zip(&self.interactions) {
            *psi = if energy == 0.0 { 1.0 } else { (-energy / temperature).exp() };
        }
        theta.iter_mut().for_each(|theta| *theta /= area);
        for n in 0..groups {
            sums[n] = (0..groups).map(|m| theta[m] * psi[m * groups + n]).sum();
        }
        for n in 0..groups {
            let attraction: f64 =
                (0..groups).map(|m| theta[m] * psi[n * groups + m] / sums[m]).sum();
            group_terms[n] = 1.0 - attraction;
        }

        let (per_volume, area_per_volume) = (amount / volume, area / volume);
        let (log_per_volume, log_area_per_volume) = (per_volume.ln(), area_per_volume.ln());
        for (molecule, log) in self.molecules.iter().zip(logs) {
            let Some(molecule) = molecule else { continue };
            let packing = molecule.volume * area_per_volume - molecule.area * log_area_per_volume;
            *log = molecule.shape_term + log_per_volume - molecule.volume * per_volume
                + HALF_COORDINATION_NUMBER * packing;
            for &(n, group_area) in &molecule.groups {
                let pure: f64 =
                    molecule.groups.iter().map(|&(m, area)| area * psi[m * groups + n]).sum();
                *log += group_area * (group_terms[n] - (sums[n] * molecule.area / pure).ln());
            }
        }
    }
}
