//! What a simulation reports, free of its dimension and its tree.

pub use crate::base::error::Suspect;
use crate::base::setup::Point;

/// Named numbers, in the order in which they should be shown.
pub type Row = Vec<(String, f64)>;

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    /// 1 for a scalar, 3 for a vector.
    pub components: usize,
    pub values: Vec<f64>,
}

/// The leaves, in Morton order level by level.
#[derive(Clone, Debug, Default)]
pub struct CellTable {
    /// Each leaf's lowest corner, in cells of the deepest level from the domain's origin.
    pub corners: Vec<[u32; 3]>,
    pub levels: Vec<u8>,
    pub columns: Vec<Column>,
}

/// The PLIC facets: segments in two dimensions, polygons in three.
#[derive(Clone, Debug, Default)]
pub struct FacetTable {
    pub points: Vec<Point>,
    /// Where each facet's points end.
    pub ends: Vec<usize>,
    pub columns: Vec<Column>,
}

/// What a run has cost so far.
#[derive(Clone, Debug, Default)]
pub struct Effort {
    pub steps: u64,
    pub retried_steps: u64,
    pub cell_steps: u64,
    pub stage_seconds: Vec<(&'static str, f64)>,
    pub solver_iterations: Vec<(&'static str, u64)>,
    /// Since the run started or was resumed.
    pub rebalances: u64,
}

/// What one rank has of the mesh, and what it has sent.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Portion {
    pub leaves: usize,
    pub cut_cells: usize,
    /// In leaves: what the ranks are balanced by.
    pub load: usize,
    /// Of other ranks' leaves.
    pub copies: usize,
    pub traffic: stilla_tree::Traffic,
}
