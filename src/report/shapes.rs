//! A run's VTK files, read back a piece at a time, since the whole may not fit one machine.

use stilla_solvers::setup::Point;
use vtkio::model::{Attribute, DataSet, Piece, VertexNumbers, Vtk};

use crate::error::Error;
use crate::grid::Grid;
use crate::results::folder::{Folder, Frames};
use crate::results::{files_of_frame, is_damaged, pieces};

/// The cells or the facets of a piece of a file. Points are in finest cells from the grid's origin.
pub struct Shapes {
    pub points: Vec<Point>,
    corners: Vec<u64>,
    /// Where each shape's corners end.
    ends: Vec<u64>,
    pub fields: Vec<(String, Vec<f64>)>,
}

impl Shapes {
    /// Calls `take` on each piece of a frame.
    pub fn read(
        folder: &Folder,
        frames: Frames,
        number: usize,
        grid: &Grid,
        mut take: impl FnMut(Self),
    ) -> Result<(), Error> {
        files_of_frame(folder, frames, number)
            .iter()
            .try_for_each(|name| Self::read_file(folder, name, grid, &mut take))
    }

    fn read_file(
        folder: &Folder,
        name: &str,
        grid: &Grid,
        take: &mut dyn FnMut(Self),
    ) -> Result<(), Error> {
        let path = folder.path().join(name);
        let bytes = std::fs::read(&path).map_err(|cause| Error::file("read", &path, cause))?;
        if is_damaged(&bytes) {
            return Err(Error::file("read", &path, "it is damaged"));
        }
        if bytes.windows(18).take(1024).any(|text| text == b"NumberOfPoints=\"0\"") {
            return Ok(());
        }
        let foreign = || Error::file("read", &path, "it is not Stilla's");
        let read = |piece: Vec<u8>| {
            let vtk =
                Vtk::parse_xml(&piece[..]).map_err(|cause| Error::file("read", &path, cause))?;
            Self::of(vtk.data, grid).ok_or_else(foreign)
        };
        let mut pieces = pieces(&bytes).peekable();
        pieces.peek().ok_or_else(foreign)?;
        pieces.try_for_each(|piece| read(piece).map(&mut *take))
    }

    fn of(data: DataSet, grid: &Grid) -> Option<Self> {
        let (points, shapes, data) = match data {
            DataSet::UnstructuredGrid { mut pieces, .. } => {
                let Piece::Inline(piece) = pieces.pop()? else { return None };
                (piece.points, piece.cells.cell_verts, piece.data)
            }
            DataSet::PolyData { mut pieces, .. } => {
                let Piece::Inline(piece) = pieces.pop()? else { return None };
                let facets = if grid.dimension == 3 { piece.polys } else { piece.lines };
                (piece.points, facets?, piece.data)
            }
            _ => return None,
        };
        let VertexNumbers::XML { connectivity: corners, offsets: ends } = shapes else {
            return None;
        };
        let in_cells = |point: &Point| {
            std::array::from_fn(|axis| (point[axis] - grid.origin[axis]) / grid.finest_size)
        };
        let points: Vec<_> = points.into_vec::<f64>()?.as_chunks().0.iter().map(in_cells).collect();
        let field = |attribute| {
            let Attribute::DataArray(array) = attribute else { return None };
            let (components, values) = (array.num_comp(), array.data.into_vec::<f64>()?);
            let length = |vector: &[f64]| vector.iter().copied().reduce(f64::hypot);
            let values: Vec<_> = values.chunks(components.max(1)).filter_map(length).collect();
            (values.len() == ends.len()).then_some((array.name, values))
        };
        let fields = data.cell.into_iter().filter_map(field).collect();
        let is_sound = corners.iter().all(|&corner| corner < points.len() as u64)
            && ends.is_sorted()
            && ends.last() <= Some(&(corners.len() as u64));
        is_sound.then_some(Self { points, corners, ends, fields })
    }

    /// The numbers of each shape's points.
    pub fn corners(&self) -> impl Iterator<Item = &[u64]> {
        let starts = [0].iter().chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.corners[start as usize..end as usize])
    }

    pub fn each(&self) -> impl Iterator<Item = Vec<Point>> {
        self.corners().map(|corners| corners.iter().map(|&at| self.points[at as usize]).collect())
    }
}
