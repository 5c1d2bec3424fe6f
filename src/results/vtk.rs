//! Encodes cells and facets as VTK XML files, in memory because vtkio loses write errors.

use std::collections::HashMap;

use stilla_solvers::tables::{CellTable, Column, FacetTable};
use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, DataSet, PolyDataPiece,
    UnstructuredGridPiece, Version, VertexNumbers, Vtk,
};
use vtkio::xml::Compressor;

use crate::error::Error;
use crate::grid::Grid;

/// The corners of a hexahedron in VTK's order. The first four are those of a quadrilateral.
const CORNERS: [[u32; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];

const CHECKSUM: &str = "<!-- CRC-32 ";

/// A `.vtu` file. Cells share their points, so that filters see one connected mesh.
pub fn cells(table: CellTable, grid: &Grid) -> Result<Vec<u8>, Error> {
    let corners = &CORNERS[..1 << grid.dimension];
    let count = table.levels.len();
    let mut point_numbers = HashMap::with_capacity(2 * count);
    let mut points: Vec<f64> = Vec::new();
    let mut connectivity = Vec::with_capacity(count * corners.len());
    for (lowest, &level) in table.corners.iter().zip(&table.levels) {
        for corner in corners {
            let node = std::array::from_fn(|axis| lowest[axis] + corner[axis] * grid.span(level));
            let next_number = point_numbers.len() as u64;
            connectivity.push(*point_numbers.entry(node).or_insert_with(|| {
                points.extend(grid.position(node));
                next_number
            }));
        }
    }
    let offsets = (1..=count).map(|cell| (cell * corners.len()) as u64).collect();
    let shape = if grid.dimension == 3 { CellType::Hexahedron } else { CellType::Quad };
    let cells = Cells {
        cell_verts: VertexNumbers::XML { connectivity, offsets },
        types: vec![shape; count],
    };
    let mut data = cell_data(table.columns);
    // ParaView's tables show an unsigned byte as a character.
    let levels: Vec<i32> = table.levels.into_iter().map(i32::from).collect();
    data.cell.push(Attribute::generic("level", 1).with_data(levels));
    encode(UnstructuredGridPiece { points: points.into(), cells, data }.into())
}

/// A `.vtp` file, of lines in two dimensions and polygons in three.
pub fn facets(table: FacetTable, grid: &Grid) -> Result<Vec<u8>, Error> {
    let facets = Some(VertexNumbers::XML {
        connectivity: (0..table.points.len() as u64).collect(),
        offsets: table.ends.iter().map(|&end| end as u64).collect(),
    });
    let (lines, polys) = if grid.dimension == 3 { (None, facets) } else { (facets, None) };
    let points = table.points.into_flattened().into();
    let data = cell_data(table.columns);
    encode(PolyDataPiece { points, verts: None, lines, polys, strips: None, data }.into())
}

fn cell_data(columns: Vec<Column>) -> Attributes {
    let attribute = |Column { name, components, values }| match components {
        3 => Attribute::vectors(name).with_data(values),
        _ => Attribute::scalars(name, components as u32).with_data(values),
    };
    Attributes { point: Vec::new(), cell: columns.into_iter().map(attribute).collect() }
}

fn encode(data: DataSet) -> Result<Vec<u8>, Error> {
    let failed = |cause| Error::failed(format!("cannot encode a VTK file: {cause}"));
    let vtk = Vtk {
        version: Version::XML { major: 1, minor: 0 },
        byte_order: ByteOrder::LittleEndian,
        title: String::new(),
        file_path: None,
        data,
    };
    let mut bytes = Vec::new();
    vtk.try_into_xml_format(Compressor::LZ4, 1)
        .and_then(|file| file.write(&mut bytes))
        .map_err(failed)?;
    state_point_count(&mut bytes);
    let end = bytes.iter().rposition(|&byte| byte == b'<').unwrap_or(bytes.len());
    let comment = checksum_comment(&bytes[..end]);
    bytes.splice(end..end, comment.into_bytes());
    Ok(bytes)
}

/// Stands before the closing tag. vtkio trusts the sizes in a file, so damage must be found first.
fn checksum_comment(before: &[u8]) -> String {
    format!("{CHECKSUM}{:08x} -->", crc32fast::hash(before))
}

/// A file with no checksum, as earlier versions wrote, counts as sound.
pub fn is_damaged(file: &[u8]) -> bool {
    let mut last_starts = (0..file.len()).rev().take(64);
    let start = last_starts.find(|&at| file[at..].starts_with(CHECKSUM.as_bytes()));
    start.is_some_and(|at| !file[at..].starts_with(checksum_comment(&file[..at]).as_bytes()))
}

/// vtkio leaves out counts that are zero, and VTK refuses a piece with no count of points.
fn state_point_count(xml: &mut Vec<u8>) {
    const BARE_PIECE: &[u8] = b"<Piece>";
    let mut header = xml.windows(BARE_PIECE.len()).take(1024);
    if let Some(start) = header.position(|window| window == BARE_PIECE) {
        xml.splice(start..start + BARE_PIECE.len(), *b"<Piece NumberOfPoints=\"0\">");
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use vtkio::model::Piece;

    const GRID: Grid =
        Grid { dimension: 2, origin: [-1.0, 5.0, 0.0], finest_size: 0.5, max_level: 3 };

    #[test]
    fn neighbours_of_different_levels_share_their_common_corner() {
        let table = CellTable {
            corners: vec![[0, 0, 0], [2, 0, 0]],
            levels: vec![2, 3],
            columns: vec![Column { name: "f".into(), components: 1, values: vec![0.1, 1.0] }],
        };
        let read = Vtk::parse_xml(cells(table, &GRID).unwrap().as_slice()).unwrap();
        let DataSet::UnstructuredGrid { pieces, .. } = read.data else { panic!("not a grid") };
        let Piece::Inline(piece) = &pieces[0] else { panic!("not inline") };
        let points: Vec<f64> = piece.points.clone().into_vec().unwrap();
        let plane: Vec<_> = points.chunks(3).map(|point| [point[0], point[1]]).collect();
        let coarse = [[-1.0, 5.0], [0.0, 5.0], [0.0, 6.0], [-1.0, 6.0]];
        assert_eq!(plane, [&coarse[..], &[[0.5, 5.0], [0.5, 5.5], [0.0, 5.5]]].concat());
        let (connectivity, offsets) = piece.cells.cell_verts.clone().into_xml();
        assert_eq!((connectivity, offsets), (vec![0, 1, 2, 3, 1, 4, 5, 6], vec![4, 8]));
        let names: Vec<_> = piece.data.cell.iter().map(Attribute::name).collect();
        assert_eq!(names, ["f", "level"]);
    }

    #[test]
    fn an_empty_interface_states_that_it_has_no_points() {
        let xml = String::from_utf8(facets(FacetTable::default(), &GRID).unwrap()).unwrap();
        assert!(xml.contains("<Piece NumberOfPoints=\"0\">"), "{xml}");
    }
}
