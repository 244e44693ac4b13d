//! How many features each chosen column stands for. A column of vectors is listed once for each of them.

use std::iter::repeat_n;

use crate::failure::{Result, fail};
use crate::table::data::Columns;
use crate::table::limits::MAX_COLUMNS;
use crate::table::source::Source;

/// The column of each feature. A lone column of vectors makes up the number that is `needed`, and any other has the
/// length of its first vector. The reader holds every row to that.
pub fn expand(source: &Source, chosen: &[usize], needed: Option<usize>) -> Result<Vec<usize>> {
    let columns = source.columns();
    let is_lone = chosen.iter().filter(|&&column| columns.has_vectors(column)).count() == 1;
    let rest = needed.filter(|&needed| is_lone && needed >= chosen.len()).map(|needed| needed + 1 - chosen.len());
    let mut features = Vec::new();
    for &column in chosen {
        let length = match (source, rest) {
            _ if !columns.has_vectors(column) => 1,
            (Source::Parquet(parquet), None) => parquet.first_vector(column)?.map_or(1, |(_, length)| length),
            (_, rest) => rest.unwrap_or(1),
        };
        if length > MAX_COLUMNS {
            fail!("column {} has vectors of more values than the limit of {MAX_COLUMNS}", columns.mention(column));
        }
        features.extend(repeat_n(column, length));
    }
    Ok(features)
}

/// Refuses a column that is to give several features, and holds no vectors.
pub fn check(columns: &Columns, features: &[usize]) -> Result<()> {
    match features.chunk_by(usize::eq).find(|run| run.len() > 1 && !columns.has_vectors(run[0])) {
        Some(run) => {
            let (name, length) = (columns.mention(run[0]), run.len());
            fail!("column {name} must hold vectors of {length} numbers, as lists in Parquet")
        }
        None => Ok(()),
    }
}
