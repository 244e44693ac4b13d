//! Tells LIBSVM from other text, and finds its columns: one named by each index, and then the label.

use super::layout::{Comments, Layout};
use super::records::{self, Dialect, Fault, Quoting, SPACES};
use super::sparse::Row;
use crate::table::columns::{Column, Schema};
use crate::table::limits::MAX_COLUMNS;
use crate::table::reading::Reading;

/// The rows that are looked at to tell the format.
const SAMPLE_ROWS: usize = 20;

fn rows(text: &[u8]) -> impl Iterator<Item = (usize, Row<'_>)> {
    let lines = std::iter::successors(Some(records::line(text, 0)), |last| {
        (last.next < text.len()).then(|| records::line(text, last.next))
    });
    lines.filter_map(|line| Some((line.start, Row::new(&text[line.start..line.end])?)))
}

/// Whether the first row with more than a label has only pairs of numbers, and the labels so far are numbers.
pub fn is_libsvm(text: &[u8]) -> bool {
    let is_number = |word: &[u8]| fast_float2::parse::<f64, _>(word).is_ok();
    let is_label = |word: &[u8]| word.is_empty() || word.split(|&byte| byte == b',').all(is_number);
    // A time of day is no pair: its minutes may begin with a zero, or it stands alone.
    let is_value = |value: &[u8]| is_number(value) && !matches!(value, [b'0', b'0'..=b'9', ..]);
    let mut sample = rows(text).take(SAMPLE_ROWS).map(|(_, row)| row).take_while(|row| is_label(row.label));
    sample.find(|row| row.pairs().next().is_some()).is_some_and(|row| {
        (!row.label.is_empty() || row.pairs().nth(1).is_some())
            && row.pairs().all(|pair| pair.is_ok_and(|(_, value)| is_value(value)))
    })
}

pub fn describe(text: &[u8], reading: &Reading) -> Result<(Layout, Schema), Fault> {
    // A feature that is zero in every row here may be known from the full table, or from the model.
    let known = reading.known_features().into_iter().filter_map(|name| name.parse().ok());
    let mut indices = known.filter(|&index| index < MAX_COLUMNS).fold((1, 0), widen);
    for (at, row) in rows(text) {
        indices = row.pairs().flatten().map(|(index, _)| index).fold(indices, widen);
        if indices.1 >= MAX_COLUMNS {
            return Err(Fault::new(at, format!("there are more columns than the limit of {MAX_COLUMNS}")));
        }
    }
    let unnamed = reading.model.as_ref().filter(|model| model.names.is_none()).map_or(0, |model| model.count);
    let (first, last) = (indices.0, indices.1.max((indices.0 + unnamed).saturating_sub(1)));
    let names = (first..=last).map(|index| index.to_string()).chain(["label".into()]);
    let columns: Vec<Column> = names.map(Column::named).collect();
    let (width, dialect) = (columns.len(), Dialect { delimiter: SPACES, quoting: Quoting::None });
    let layout = Layout { width, sparse: Some(first), ..Layout::new(dialect, Comments::Marked(b'#'), 0) };
    Ok((layout, Schema { columns, label: Some(width - 1), features: Some((0..width - 1).collect()) }))
}

fn widen((first, last): (usize, usize), index: usize) -> (usize, usize) {
    (first.min(index), last.max(index))
}
