//! The formats that are written, and which of them the name of an output asks for.

use crate::failure::{Failure, Result, fail};
use crate::output::Output;
use crate::table::log::Log;

/// Extensions that promise something other than what would be written.
const UNWRITTEN: &str = "\
    xlsx xlsm xlsb xls ods numbers json jsonl ndjson xml html htm yaml yml toml tex docx doc rtf pdf \
    feather arrow arrows ipc orc avro msgpack lance npy npz pkl pickle joblib pt pth safetensors onnx mat mtx h5 hdf hdf5 \
    nc zarr fits rds rda rdata sav dta sas7bdat xpt sqlite sqlite3 db duckdb mdb dbf \
    las laz copc ply pcd e57 ptx obj stl off vtk vtp vtu glb gltf dxf \
    geojson geojsonl geojsons topojson geoparquet gpkg shp fgb kml kmz gpx gml wkt wkb mbtiles pmtiles \
    graphml gexf dot zip zst bz2 xz lz4 lzma br 7z rar tar tgz svg png jpg jpeg gif tif tiff webp eps";

/// What a command writes.
#[derive(Clone, Copy, PartialEq)]
pub enum Writes {
    /// Some rows of its input.
    Rows,
    /// Another table.
    Table,
    Text,
    Json,
    GeoJson,
    Model,
}

impl Writes {
    /// Rows, or with `indices` their numbers.
    pub fn points(indices: bool) -> Self {
        if indices { Self::Table } else { Self::Rows }
    }

    /// Pairs, or with `count` their number.
    pub fn pairs(count: bool) -> Self {
        if count { Self::Text } else { Self::Table }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// The format of the input if that is text, and otherwise CSV.
    Own,
    Csv,
    Tsv,
    Arff,
    Parquet,
    /// Only for rows that are LIBSVM already.
    Libsvm,
}

impl Format {
    /// The format that the name of the output asks for, unless the command cannot write it.
    pub fn of(output: &Output, writes: Writes, log: &mut Log) -> Result<Self> {
        let Some(extension) = output.extension() else { return Ok(Self::Own) };
        let format = match (&*extension, writes) {
            ("geojson" | "json", Writes::GeoJson) => Some(Self::Own),
            ("json" | "jsonl" | "ndjson", Writes::Json) | ("model" | "svm", Writes::Model) => Some(Self::Own),
            ("csv", _) => Some(Self::Csv),
            ("tsv" | "tab", _) => Some(Self::Tsv),
            ("arff", _) => Some(Self::Arff),
            ("parquet" | "pq" | "parq", _) => Some(Self::Parquet),
            ("libsvm" | "svm" | "svmlight", _) => Some(Self::Libsvm),
            (other, _) => (other != "model" && !UNWRITTEN.split(' ').any(|known| known == other)).then_some(Self::Own),
        };
        match (format, writes) {
            (Some(Self::Own), _) | (Some(Self::Csv | Self::Tsv), Writes::Text | Writes::Json) => Ok(Self::Own),
            (Some(_), Writes::Model) => {
                log.warn(format!("a model has a format of its own, and is no .{extension} file whatever its name"));
                Ok(Self::Own)
            }
            (None, Writes::Model) => fail!("a model has a format of its own, not .{extension}; name a .model file"),
            (_, Writes::GeoJson) => {
                fail!("regions are GeoJSON, which a .{extension} file cannot hold; name a .geojson file")
            }
            (_, Writes::Text) => {
                fail!("this result is plain text, which a .{extension} file cannot hold; name a .txt file")
            }
            (_, Writes::Json) => fail!("this result is JSON, which a .{extension} file cannot hold; name a .json file"),
            (None, _) | (Some(Self::Libsvm), Writes::Table) => Err(Self::refusal(&format!(".{extension} files"))),
            (Some(format), _) => Ok(format),
        }
    }

    pub fn refusal(what: &str) -> Failure {
        let known = "it writes .csv, .tsv, .arff and .parquet, and adds gzip for .gz";
        Failure::Message(format!("-o cannot write {what}; {known}"))
    }

    pub fn is_typed(self) -> bool {
        matches!(self, Self::Arff | Self::Parquet)
    }
}
