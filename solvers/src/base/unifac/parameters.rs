//! The groups that UNIFAC knows: the published ones, and a user's own.

use std::collections::HashMap;

#[derive(Clone, Debug, PartialEq)]
pub struct Subgroup {
    pub name: String,
    pub main_group: String,
    /// R, the relative van der Waals volume.
    pub volume: f64,
    /// Q, the relative van der Waals area.
    pub area: f64,
}

/// Parameters that add to the published ones, or replace those of the same name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OwnParameters {
    pub subgroups: Vec<Subgroup>,
    /// Main groups m and n, then a_mn in kelvin. The reverse, a_nm, is an entry of its own.
    pub interactions: Vec<(String, String, f64)>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum UnifacError {
    #[error("unknown UNIFAC group `{name}`; the groups are {}", known.join(", "))]
    UnknownGroup { name: String, known: Vec<String> },
    #[error("unknown UNIFAC main group `{name}`; the main groups are {}", known.join(", "))]
    UnknownMainGroup { name: String, known: Vec<String> },
    #[error("UNIFAC has no interaction parameter from main group `{from}` to `{to}`")]
    MissingInteraction { from: String, to: String },
    #[error("the UNIFAC interaction from `{from}` to `{to}` must be finite, and 0 within a group")]
    InvalidInteraction { from: String, to: String },
    #[error("UNIFAC group `{name}` needs a positive volume and an area of zero or more")]
    InvalidSize { name: String },
    #[error("the count of UNIFAC group `{name}` must be zero or more, not {count}")]
    InvalidCount { name: String, count: f64 },
    #[error("the UNIFAC groups {} make a molecule with no surface", groups.join(", "))]
    NoSurface { groups: Vec<String> },
}

pub(super) struct Parameters {
    subgroups: Vec<Subgroup>,
    interactions: HashMap<(String, String), f64>,
}

impl Parameters {
    pub fn published() -> Self {
        let number = |text: &str| text.parse::<f64>().expect("the built-in table holds numbers");
        let lines: Vec<_> =
            include_str!("published.txt").lines().filter(|line| !line.starts_with('#')).collect();
        let main_groups: Vec<_> = lines.iter().filter_map(|line| line.split_once(": ")).collect();
        let rows = lines.iter().skip(1).step_by(2);

        let mut table = Self { subgroups: Vec::new(), interactions: HashMap::new() };
        for (&(main_group, members), row) in main_groups.iter().zip(rows) {
            for member in members.split(", ") {
                let words: Vec<_> = member.split(' ').collect();
                table.subgroups.push(Subgroup {
                    name: words[0].into(),
                    main_group: main_group.into(),
                    volume: number(words[1]),
                    area: number(words[2]),
                });
            }
            for (&(other, _), entry) in main_groups.iter().zip(row.split_whitespace()) {
                if entry != "?" {
                    table.interactions.insert((main_group.into(), other.into()), number(entry));
                }
            }
        }
        table
    }

    pub fn with(mut self, own: &OwnParameters) -> Result<Self, UnifacError> {
        for group in &own.subgroups {
            if !(group.volume > 0.0 && group.area >= 0.0 && (group.volume + group.area).is_finite())
            {
                return Err(UnifacError::InvalidSize { name: group.name.clone() });
            }
            self.subgroups.retain(|other| other.name != group.name);
            self.subgroups.push(group.clone());
        }
        let known = distinct_main_groups(&self.subgroups);
        for (from, to, energy) in own.interactions.iter().cloned() {
            if let Some(name) = [&from, &to].into_iter().find(|name| !known.contains(name)) {
                return Err(UnifacError::UnknownMainGroup { name: name.clone(), known });
            }
            if !energy.is_finite() || (from == to && energy != 0.0) {
                return Err(UnifacError::InvalidInteraction { from, to });
            }
            self.interactions.insert((from, to), energy);
        }
        Ok(self)
    }

    pub fn subgroup(&self, name: &str) -> Result<&Subgroup, UnifacError> {
        self.subgroups.iter().find(|group| group.name == name).ok_or_else(|| {
            let known = self.subgroups.iter().map(|group| group.name.clone()).collect();
            UnifacError::UnknownGroup { name: name.into(), known }
        })
    }

    pub fn interaction(&self, from: &str, to: &str) -> Result<f64, UnifacError> {
        if from == to {
            return Ok(0.0);
        }
        let energy = self.interactions.get(&(from.into(), to.into())).copied();
        energy.ok_or_else(|| UnifacError::MissingInteraction { from: from.into(), to: to.into() })
    }
}

/// In order of first appearance.
pub(super) fn distinct_main_groups<'a>(
    subgroups: impl IntoIterator<Item = &'a Subgroup>,
) -> Vec<String> {
    let mut names = Vec::new();
    for group in subgroups {
        if !names.contains(&group.main_group) {
            names.push(group.main_group.clone());
        }
    }
    names
}
