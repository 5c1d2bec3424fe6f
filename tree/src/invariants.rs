//! A slow, obvious check of all that the fast paths rely on.

use crate::tree::morton_key;
use crate::{Tree, offsets};

impl<const D: usize> Tree<D> {
    /// Checks Morton order, 2:1 balance and every link against a search from the roots.
    pub fn check(&self) -> Result<(), String> {
        let require = |holds: bool, what: &str, cell: usize| {
            let place = || {
                format!("{what} fails at {:?}, level {}", self.coordinates(cell), self.level(cell))
            };
            if holds { Ok(()) } else { Err(place()) }
        };
        let key = |cell: usize| (self.level(cell), morton_key(self.coordinates(cell)));
        for cell in 0..self.children.len() {
            require(cell == 0 || key(cell - 1) < key(cell), "Morton order", cell)?;
            let parent = self.child_group(cell).map(|group| self.parent(group));
            require(parent.is_none_or(|parent| parent == cell), "the parent link", cell)?;
            let (level, coordinates) = (self.level(cell), self.coordinates(cell));
            let search = |offset: [i32; D]| {
                self.locate(
                    level,
                    std::array::from_fn(|a| i64::from(coordinates[a]) + i64::from(offset[a])),
                )
            };
            for offset in offsets::<D>(-1, 1) {
                require(self.level(search(offset)) + 1 >= level, "2:1 balance", cell)?;
                for offset in [offset, offset.map(|step| 2 * step), offset.map(|step| 5 * step)] {
                    require(
                        self.covering(cell, offset) == search(offset),
                        "a neighbour link",
                        cell,
                    )?;
                }
            }
            for (axis, step) in (0..D).flat_map(|axis| [(axis, -1), (axis, 1)]) {
                let found = search(std::array::from_fn(|a| if a == axis { step } else { 0 }));
                let beside = self.step(cell, axis, step > 0);
                let is_seam = found == cell || self.level(found) < level;
                let holds = if is_seam { beside >= self.children.len() } else { beside == found };
                require(holds, "a face link", cell)?;
            }
        }
        Ok(())
    }
}
