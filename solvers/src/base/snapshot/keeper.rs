//! One way to both fill a snapshot and read it.

use stilla_tree::{Border, Field, Tree};

use super::entries::{Number, Snapshot, Unfit};

enum Direction<'a> {
    Save(&'a mut Snapshot),
    Load(&'a Snapshot),
}

/// Where a field's entries are.
#[derive(Default)]
struct Mesh {
    /// In Morton order.
    leaves: Vec<usize>,
    /// The length of a field without ghosts, and with.
    cells: usize,
    slots: usize,
    /// Of the groups, and the cells in each.
    border: (Border, usize),
}

/// Saves what it is shown, or loads into it, so that one line serves for both. Where an entry is
/// missing, loading leaves the value as it is; a field becomes zero.
pub struct Keeper<'a> {
    direction: Direction<'a>,
    mesh: Mesh,
    fault: Option<Unfit>,
}

impl<'a> Keeper<'a> {
    pub fn saving(snapshot: &'a mut Snapshot) -> Self {
        Self { direction: Direction::Save(snapshot), mesh: Default::default(), fault: None }
    }

    pub fn loading(snapshot: &'a Snapshot) -> Self {
        Self { direction: Direction::Load(snapshot), mesh: Default::default(), fault: None }
    }

    pub(crate) fn on_leaves<const D: usize>(self, tree: &Tree<D>, leaves: Vec<usize>) -> Self {
        let border = (tree.border().clone(), 1 << D);
        Self { mesh: Mesh { leaves, cells: tree.cells(), slots: tree.slots(), border }, ..self }
    }

    /// Gives the first fault that loading met.
    pub fn finish(self) -> Result<(), Unfit> {
        self.fault.map_or(Ok(()), Err)
    }

    pub fn refuse(&mut self, name: &str, fault: &str) {
        self.fault.get_or_insert_with(|| Unfit::new(name, fault));
    }

    /// Whether it is loading a snapshot without this entry.
    pub fn lacks(&self, name: &str) -> bool {
        matches!(self.direction, Direction::Load(from) if !from.entries.contains_key(name))
    }

    /// Refuses a snapshot without this entry.
    pub fn require(&mut self, name: &str) {
        if self.lacks(name) {
            self.refuse(name, "is missing");
        }
    }

    /// Of any length.
    pub fn list<T: Number>(&mut self, name: &str, values: &mut Vec<T>) {
        match &mut self.direction {
            Direction::Save(snapshot) => snapshot.put(name, values.clone()),
            Direction::Load(snapshot) => match snapshot.get(name) {
                Ok(Some(saved)) => *values = saved,
                Ok(None) => {}
                Err(unfit) => self.refuse(name, &unfit.fault),
            },
        }
    }

    /// Of the length that `values` has.
    pub fn numbers<T: Number>(&mut self, name: &str, values: &mut [T]) {
        let mut kept = values.to_vec();
        self.list(name, &mut kept);
        if kept.len() == values.len() {
            values.copy_from_slice(&kept);
        } else {
            self.refuse(name, "has the wrong length");
        }
    }

    pub fn number<T: Number>(&mut self, name: &str, value: &mut T) {
        self.numbers(name, std::slice::from_mut(value));
    }

    /// A part of each item, which must be of one length in all.
    pub fn rows<Item, T: Number>(
        &mut self,
        name: &str,
        items: &mut [Item],
        part: impl Fn(&mut Item) -> &mut [T],
    ) {
        let mut values = Vec::new();
        items.iter_mut().for_each(|item| values.extend_from_slice(part(item)));
        self.numbers(name, &mut values);
        items.iter_mut().flat_map(part).zip(values).for_each(|(own, kept)| *own = kept);
    }

    /// One number of each item.
    pub fn each<Item, T: Number>(
        &mut self,
        name: &str,
        items: &mut [Item],
        part: impl Fn(&mut Item) -> &mut T,
    ) {
        self.rows(name, items, |item| std::slice::from_mut(part(item)));
    }

    /// The values on the leaves. Loading leaves parents and ghosts zero.
    pub fn field(&mut self, name: &str, field: &mut Field) {
        self.leaves(name, field, self.mesh.slots);
    }

    /// As [`Self::field`], for one without ghosts.
    pub fn field_in_cells(&mut self, name: &str, field: &mut Field) {
        self.leaves(name, field, self.mesh.cells);
    }

    fn leaves(&mut self, name: &str, field: &mut Field, length: usize) {
        if let Direction::Save(snapshot) = &mut self.direction {
            self.mesh.border.0.refresh([&mut field[..]], self.mesh.border.1);
            return snapshot.put(name, self.mesh.leaves.iter().map(|&cell| field[cell]).collect());
        }
        let mut values = vec![0.0; self.mesh.leaves.len()];
        self.numbers(name, &mut values);
        *field = vec![0.0; length];
        self.mesh.leaves.iter().zip(values).for_each(|(&cell, value)| field[cell] = value);
    }

    /// A field for each axis, each kept by `keep`.
    pub fn vectors(
        &mut self,
        name: &str,
        components: &mut [Field],
        keep: fn(&mut Self, &str, &mut Field),
    ) {
        for (component, axis) in components.iter_mut().zip(["x", "y", "z"]) {
            keep(self, &format!("{name}/{axis}"), component);
        }
    }
}
