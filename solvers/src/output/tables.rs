//! What a simulation reports, free of its dimension and its tree.

pub use crate::base::error::Suspect;
use crate::base::phase::PerPhase;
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

/// A row of numbers for each connected body.
#[derive(Clone, Debug)]
pub struct BodyTable {
    /// The same at every call, also when there is no body.
    pub names: Vec<String>,
    pub rows: Vec<Vec<f64>>,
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
    /// One for each facet.
    pub cells: Vec<CutCell>,
}

/// Where a facet lies among the finest cells, which tells how it joins its neighbours.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct CutCell {
    pub coordinates: [u32; 3],
    /// In cells, about the cell's centre. The normal points into the gas.
    pub centroid: Point,
    pub normal: Point,
    pub area: f64,
    /// Whether the cell is mostly liquid, and each one beside it, by axis and then lower or upper.
    pub is_liquid: bool,
    pub is_liquid_beside: [[bool; 2]; 3],
}

/// What a run watches, to tell whether its results can be trusted. Speeds leave out the Stefan flow.
#[derive(Clone, Copy, Debug)]
pub struct Vitals {
    /// The size of the finest.
    pub cell: f64,
    /// Sauter's: that of a sphere or circle with the bodies' ratio of volume to area.
    pub diameter: f64,
    /// From zero, for a smooth interface, to one.
    pub roughness: f64,
    /// The share of the interface that bounds sheets or threads under about two cells thick.
    pub thin_share: f64,
    /// From the interface to each side of the box, by axis and then lower or upper.
    pub gaps: [[f64; 2]; 3],
    /// Of the bodies' centroid, and the root mean square within them.
    pub body_speed: f64,
    pub inner_speed: f64,
    /// The largest on the interface.
    pub stefan_speed: f64,
    pub surface_speed: f64,
    pub fastest_place: Point,
    /// The lowest and the highest. The first is the larger in a phase that is absent.
    pub temperatures: PerPhase<[f64; 2]>,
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
