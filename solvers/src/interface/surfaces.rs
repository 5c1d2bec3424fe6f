//! Which cut cells make up one surface.

use std::ops::Range;

use stilla_tree::{Tree, share_list};

use super::cuts::Cuts;

/// Joins two places. Each place, from `first` on, points to a lower one of its surface or to itself.
#[inline]
fn join(lower: &mut [usize], first: usize, places: [usize; 2]) {
    let [one, other] = places.map(|mut place| {
        while lower[place - first] != place {
            lower[place - first] = lower[lower[place - first] - first];
            place = lower[place - first];
        }
        place
    });
    lower[one.max(other) - first] = one.min(other);
}

impl<const D: usize> Cuts<D> {
    /// The places of the cut cells that have a curvature, in lists of those that touch.
    pub fn surfaces(&self, tree: &Tree<D>) -> Vec<Vec<usize>> {
        let counts = |place: usize| self.list[place].curvature.is_some();
        let mut lower: Vec<usize> = (0..self.list.len()).collect();
        let join_within = |places: Range<usize>, lower: &mut [usize]| {
            let mut beyond = Vec::new();
            for place in places.clone().filter(|&place| counts(place)) {
                let cell = self.list[place].cell;
                for &beside in tree.cells_about(cell)[..3usize.pow(D as u32)]
                    .iter()
                    .filter(|&&beside| beside < cell)
                {
                    match self.place_of(beside).filter(|&other| counts(other)) {
                        Some(other) if other < places.start => beyond.push([other, place]),
                        Some(other)
                            if lower[other - places.start] != lower[place - places.start] =>
                        {
                            join(lower, places.start, [other, place]);
                        }
                        _ => {}
                    }
                }
            }
            beyond
        };
        let beyond =
            share_list((&mut lower, 1), join_within, |first, second| [first, second].concat());
        beyond.into_iter().for_each(|places| join(&mut lower, 0, places));

        // Each place now comes to hold its surface's number.
        let mut surfaces: Vec<Vec<usize>> = Vec::new();
        for place in (0..lower.len()).filter(|&place| counts(place)) {
            if lower[place] == place {
                lower[place] = surfaces.len();
                surfaces.push(Vec::new());
            } else {
                lower[place] = lower[lower[place]];
            }
            surfaces[lower[place]].push(place);
        }
        surfaces
    }
}
