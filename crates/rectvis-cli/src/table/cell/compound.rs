//! Cells that hold all the coordinates of a row. They are not read, but a refusal can say what they are.

use super::trim;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Compound {
    Wkt,
    Wkb,
    GeoJson,
    Vector,
}

impl Compound {
    pub fn of(cell: &str) -> Option<Self> {
        // A byte order, and then the type of geometry in four bytes, of which the second is small.
        let is_binary = matches!(cell.as_bytes(), [1, 1..=7, 0, 0, ..] | [0, 0, 0, 0, 1..=7, ..]);
        let (text, hex) = (trim(cell), cell.strip_prefix("0x").unwrap_or(cell));
        let is_hex = hex.len() >= 42
            && (hex.starts_with("01") && hex.get(6..8) == Some("00") || hex.starts_with("000000"))
            && hex.bytes().all(|byte| byte.is_ascii_hexdigit());
        if is_binary || is_hex {
            Some(Self::Wkb)
        } else if is_well_known_text(text) {
            Some(Self::Wkt)
        } else if text.starts_with('{') && text.contains("coordinates") {
            Some(Self::GeoJson)
        } else {
            is_vector(text).then_some(Self::Vector)
        }
    }

    /// As the end of a sentence that begins with the column.
    pub fn refusal(self) -> String {
        let form = match self {
            Self::Wkt => "geometry as WKT",
            Self::Wkb => "geometry as WKB, the binary form of GeoParquet",
            Self::GeoJson => "geometry as GeoJSON",
            Self::Vector => "a vector as text in one cell",
        };
        let lists = if self == Self::Vector { ", or store the vectors as lists in Parquet" } else { "" };
        format!("holds {form}, which rectvis does not read; give each coordinate a column of its own{lists}")
    }
}

fn is_well_known_text(text: &str) -> bool {
    let Some((name, _)) = text.split_once('(') else { return false };
    let name = name.rsplit(';').next().unwrap_or(name).to_ascii_uppercase();
    let shape = name.trim_end_matches([' ', 'Z', 'M']).trim_start_matches("MULTI");
    ["POINT", "LINESTRING", "POLYGON", "GEOMETRYCOLLECTION"].contains(&shape)
}

fn is_vector(text: &str) -> bool {
    let inner = text.trim_start_matches(char::is_alphabetic).trim_start_matches(['[', '(', '{']);
    let is_enclosed = text.ends_with([']', ')', '}']);
    let items = if is_enclosed { inner } else { text }.split([' ', ',', ';', '|', '\n', ']', ')', '}']);
    let mut items = items.filter(|item| !["", "..."].contains(item));
    let count = items.try_fold(0, |count, item| item.parse::<f64>().ok().map(|_| count + 1));
    // Two bare numbers are more often one number with a slip in it.
    count.is_some_and(|count| count >= 3 || count == 2 && (is_enclosed || text.matches('.').count() == 2))
}
