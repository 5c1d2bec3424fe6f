//! Writes cells and facets as VTK XML files. vtkio loses write errors, so the data are encoded in
//! memory first. That takes several times their size, so a large file is written in pieces.

use std::io::{self, Write};
use std::ops::Range;

use foldhash::{HashMap, HashMapExt};
use stilla_solvers::tables::{CellTable, Column, FacetTable};
use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, DataSet, PolyDataPiece,
    UnstructuredGridPiece, Version, VertexNumbers, Vtk,
};
use vtkio::xml::Compressor;

use super::surface::Surface;
use crate::case::Compression;
use crate::grid::Grid;

/// The corners of a hexahedron in VTK's order. The first four are those of a quadrilateral.
const CORNERS: [[u32; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];

const LEVEL: &str = "level";
const CHECKSUM: &str = "<!-- CRC-32 ";
const OPENING: &[u8] = b"<Piece";
const CLOSING: &[u8] = b"</Piece>";

/// The most cells or facets in one piece. The sizes are chosen to bound the memory for encoding,
/// and are smaller with several ranks because they share a machine's memory.
pub fn largest_piece(ranks: usize) -> usize {
    if ranks == 1 { 1 << 18 } else { 1 << 15 }
}

/// How a file is encoded.
#[derive(Clone, Copy)]
pub struct Format {
    /// The most items in a piece.
    pub most: usize,
    pub compression: Compression,
}

/// One rank's cells or facets at one time.
pub trait Frame {
    fn count(&self) -> usize;

    /// Writes this rank's file.
    fn write(&self, format: Format, file: &mut dyn Write) -> io::Result<()>;

    /// The file that joins all ranks' `pieces`, which lie beside it.
    fn list(&self, pieces: &[String]) -> String;
}

/// A `.vtu` file.
impl Frame for (CellTable, Grid) {
    fn count(&self) -> usize {
        self.0.levels.len()
    }

    fn write(&self, format: Format, file: &mut dyn Write) -> io::Result<()> {
        write_pieces(self.count(), format, |part| cells(&self.0, &self.1, part), file)
    }

    fn list(&self, pieces: &[String]) -> String {
        let arrays = declarations(&self.0.columns).chain([declaration("Int32", LEVEL, 1)]);
        list_of_pieces("PUnstructuredGrid", arrays.collect(), pieces)
    }
}

/// A `.vtp` file, of lines in two dimensions and polygons in three.
impl Frame for (FacetTable, Grid) {
    fn count(&self) -> usize {
        self.0.ends.len()
    }

    fn write(&self, format: Format, file: &mut dyn Write) -> io::Result<()> {
        write_pieces(self.count(), format, |part| facets(&self.0, &self.1, part), file)
    }

    fn list(&self, pieces: &[String]) -> String {
        list_of_pieces("PPolyData", declarations(&self.0.columns).collect(), pieces)
    }
}

/// A `.vtp` file of one piece, since pieces share no points.
pub fn write_surface(
    surface: &Surface,
    compression: Compression,
    file: &mut dyn Write,
) -> io::Result<()> {
    let count = surface.triangles.len();
    let piece = |all: Range<usize>| {
        let polys = Some(VertexNumbers::XML {
            connectivity: surface
                .triangles
                .as_flattened()
                .iter()
                .map(|&point| point as u64)
                .collect(),
            offsets: (1..=count as u64).map(|triangle| 3 * triangle).collect(),
        });
        let mut data = cell_data(&surface.columns, all);
        data.point
            .push(Attribute::normals("Normals").with_data(surface.normals.as_flattened().to_vec()));
        let points = surface.points.as_flattened().to_vec().into();
        PolyDataPiece { points, verts: None, lines: None, polys, strips: None, data }.into()
    };
    write_pieces(count, Format { most: count.max(1), compression }, piece, file)
}

fn declaration(kind: &str, name: &str, components: usize) -> String {
    let name = name.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
    format!("<PDataArray type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{components}\"/>\n")
}

fn declarations(columns: &[Column]) -> impl Iterator<Item = String> {
    columns.iter().map(|column| declaration("Float64", &column.name, column.components))
}

fn list_of_pieces(kind: &str, arrays: String, pieces: &[String]) -> String {
    let files = pieces.iter().filter_map(|path| path.rsplit('/').next());
    let pieces: String = files.map(|file| format!("<Piece Source=\"{file}\"/>\n")).collect();
    let points = declaration("Float64", "Points", 3);
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\">\n<{kind} GhostLevel=\"0\">\n\
         <PCellData>\n{arrays}</PCellData>\n<PPoints>\n{points}</PPoints>\n{pieces}</{kind}>\n</VTKFile>\n"
    )
}

/// The cells of a piece share their points, so that filters see one connected mesh.
fn cells(table: &CellTable, grid: &Grid, part: Range<usize>) -> DataSet {
    let (corners, count, levels) =
        (&CORNERS[..1 << grid.dimension], part.len(), &table.levels[part.clone()]);
    let mut point_numbers = HashMap::with_capacity(2 * count);
    let mut points: Vec<f64> = Vec::new();
    let mut connectivity = Vec::with_capacity(count * corners.len());
    for (lowest, &level) in table.corners[part.clone()].iter().zip(levels) {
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
    let mut data = cell_data(&table.columns, part);
    // ParaView's tables show an unsigned byte as a character.
    let levels: Vec<i32> = levels.iter().copied().map(i32::from).collect();
    data.cell.push(Attribute::generic(LEVEL, 1).with_data(levels));
    UnstructuredGridPiece { points: points.into(), cells, data }.into()
}

fn facets(table: &FacetTable, grid: &Grid, part: Range<usize>) -> DataSet {
    let [first, end] = [part.start, part.end]
        .map(|facet| facet.checked_sub(1).map_or(0, |before| table.ends[before]));
    let facets = Some(VertexNumbers::XML {
        connectivity: (0..(end - first) as u64).collect(),
        offsets: table.ends[part.clone()].iter().map(|&end| (end - first) as u64).collect(),
    });
    let (lines, polys) = if grid.dimension == 3 { (None, facets) } else { (facets, None) };
    let points = table.points[first..end].as_flattened().to_vec().into();
    let data = cell_data(&table.columns, part);
    PolyDataPiece { points, verts: None, lines, polys, strips: None, data }.into()
}

fn cell_data(columns: &[Column], part: Range<usize>) -> Attributes {
    let attribute = |&Column { ref name, components, ref values }| {
        let values = values[part.start * components..part.end * components].to_vec();
        match components {
            3 => Attribute::vectors(name).with_data(values),
            _ => Attribute::scalars(name, components as u32).with_data(values),
        }
    };
    Attributes { point: Vec::new(), cell: columns.iter().map(attribute).collect() }
}

/// Writes `count` items, at most `most` to a piece, with a checksum before the closing tag.
fn write_pieces(
    count: usize,
    Format { most, compression }: Format,
    piece: impl Fn(Range<usize>) -> DataSet,
    file: &mut dyn Write,
) -> io::Result<()> {
    let (pieces, mut checksum) = (count.div_ceil(most).max(1), crc32fast::Hasher::new());
    for number in 0..pieces {
        let xml = encode(piece(number * most..count.min((number + 1) * most)), compression)?;
        let own =
            span_of_pieces(&xml).ok_or_else(|| io::Error::other("a piece was not encoded"))?;
        let closing_tag = xml.iter().rposition(|&byte| byte == b'<').unwrap_or(xml.len());
        let is_last = number + 1 == pieces;
        let text = &xml
            [if number == 0 { 0 } else { own.start }..if is_last { closing_tag } else { own.end }];
        checksum.update(text);
        file.write_all(text)?;
        if is_last {
            file.write_all(checksum_comment(checksum.clone().finalize()).as_bytes())?;
            file.write_all(&xml[closing_tag..])?;
        }
    }
    Ok(())
}

/// From the start of a file's first piece to the end of its last.
fn span_of_pieces(xml: &[u8]) -> Option<Range<usize>> {
    let start = xml.windows(OPENING.len()).position(|text| text == OPENING)?;
    Some(start..xml.windows(CLOSING.len()).rposition(|text| text == CLOSING)? + CLOSING.len())
}

/// Each piece of a file, as a file of its own.
pub fn pieces(xml: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let Range { mut start, end } = span_of_pieces(xml).unwrap_or(0..0);
    let (head, tail) = (&xml[..start], &xml[end..]);
    std::iter::from_fn(move || {
        let length =
            xml.get(start..end)?.windows(CLOSING.len()).position(|text| text == CLOSING)?
                + CLOSING.len();
        start += length;
        Some([head, &xml[start - length..start], tail].concat())
    })
}

fn encode(data: DataSet, compression: Compression) -> io::Result<Vec<u8>> {
    let failed = |cause| io::Error::other(format!("it cannot be encoded: {cause}"));
    let vtk = Vtk {
        version: Version::XML { major: 1, minor: 0 },
        byte_order: ByteOrder::LittleEndian,
        title: String::new(),
        file_path: None,
        data,
    };
    let mut bytes = Vec::new();
    let compressor = match compression {
        Compression::Lz4 => Compressor::LZ4,
        Compression::Zlib => Compressor::ZLib,
    };
    vtk.try_into_xml_format(compressor, 1)
        .and_then(|file| file.write(&mut bytes))
        .map_err(failed)?;
    state_point_count(&mut bytes);
    Ok(bytes)
}

/// vtkio trusts the sizes in a file, so damage must be found first.
fn checksum_comment(checksum: u32) -> String {
    format!("{CHECKSUM}{checksum:08x} -->")
}

/// A file with no checksum, as earlier versions wrote, counts as sound.
pub fn is_damaged(file: &[u8]) -> bool {
    let mut last_starts = (0..file.len()).rev().take(64);
    let start = last_starts.find(|&at| file[at..].starts_with(CHECKSUM.as_bytes()));
    start.is_some_and(|at| {
        !file[at..].starts_with(checksum_comment(crc32fast::hash(&file[..at])).as_bytes())
    })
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

    const FORMAT: Format = Format { most: 2, compression: Compression::Lz4 };
    const GRID: Grid =
        Grid { dimension: 2, origin: [-1.0, 5.0, 0.0], finest_size: 0.5, max_level: 3 };

    #[test]
    fn neighbours_of_different_levels_share_their_common_corner() {
        let table = CellTable {
            corners: vec![[0, 0, 0], [2, 0, 0]],
            levels: vec![2, 3],
            columns: vec![Column { name: "f".into(), components: 1, values: vec![0.1, 1.0] }],
        };
        let mut file = Vec::new();
        (table, GRID).write(FORMAT, &mut file).unwrap();
        let read = Vtk::parse_xml(file.as_slice()).unwrap();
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
    fn a_file_of_several_pieces_is_sound_and_holds_each_facet_once() {
        let table = FacetTable {
            points: (0..10).map(|at| [f64::from(at), 0.0, 0.0]).collect(),
            ends: vec![2, 4, 6, 8, 10],
            columns: vec![Column {
                name: "f".into(),
                components: 1,
                values: vec![0.0, 2.0, 4.0, 6.0, 8.0],
            }],
            cells: Vec::new(),
        };
        let mut file = Vec::new();
        write_pieces(5, FORMAT, |part| facets(&table, &GRID, part), &mut file).unwrap();
        assert!(!is_damaged(&file));
        let read = |xml: Vec<u8>| {
            let DataSet::PolyData { mut pieces, .. } = Vtk::parse_xml(&xml[..]).unwrap().data
            else {
                panic!("not facets")
            };
            let Piece::Inline(piece) = pieces.remove(0) else { panic!("not inline") };
            let Attribute::DataArray(values) = piece.data.cell[0].clone() else {
                panic!("no array")
            };
            let starts: Vec<f64> =
                piece.points.into_vec().unwrap().into_iter().step_by(6).collect();
            assert_eq!(values.data.into_vec::<f64>().unwrap(), starts);
            starts
        };
        assert_eq!(
            pieces(&file).map(read).collect::<Vec<_>>(),
            [vec![0.0, 2.0], vec![4.0, 6.0], vec![8.0]]
        );
    }

    #[test]
    fn an_empty_interface_states_that_it_has_no_points() {
        let mut file = Vec::new();
        (FacetTable::default(), GRID).write(FORMAT, &mut file).unwrap();
        let xml = String::from_utf8(file).unwrap();
        assert!(xml.contains("<Piece NumberOfPoints=\"0\">"), "{xml}");
    }
}
