//! Reads the body of version 1: fields in a fixed order.

use super::bytes::{Reader, damaged};
use super::parts::{Parts, group, read_rule};
use crate::Result;
use crate::input::FloatVec;
use crate::input::schema::{Content, Layout, Schema};
use crate::runtime::memory::{self, Grow};

/// The command read no wider table.
const MAX_COLUMNS: usize = 100_000;

pub(super) fn read(mut file: Reader) -> Result<Parts> {
    let rule = read_rule(&mut file)?;
    let names = Some(file.list(Reader::text)?).filter(|names| !names.is_empty());
    let scale = Some(file.list(Reader::float)?).filter(|scale| !scale.is_empty());
    let region = file.list(|file| Ok([file.float()?, file.float()?]))?;
    let metadata = file.list(|file| Ok((file.text()?, file.text()?)))?;
    let labels = file.list(Reader::value)?;
    let mut coordinates = Vec::new();
    let groups = file.list(|file| {
        (0..rule.features).try_for_each(|_| coordinates.try_push(file.float()?))?;
        Ok(group(&file.array()?))
    })?;
    if !file.0.is_empty() {
        return Err(damaged("it goes on after its rows"));
    }
    let mut schema = Schema { layout: layout(&metadata)?, ..rule.schema() };
    // Anyone could set these notes, so ones that make no sense are only notes.
    if schema.check().is_err() {
        schema.layout = None;
    }
    let coordinates = FloatVec::Double(coordinates);
    let schema = Schema { names, scale, ..schema };
    Ok(Parts {
        rule,
        schema,
        region,
        extent: None,
        metadata,
        labels,
        coordinates,
        groups,
        weighing: None,
        all_rows: false,
    })
}

/// For features without names, the command noted their positions from 1, and the width of their table.
fn layout(metadata: &[(String, String)]) -> Result<Option<Layout>> {
    let note = |key: &str| metadata.iter().find(|note| note.0 == key).map(|note| &note.1);
    let width = note("width").and_then(|width| width.parse().ok()).filter(|&width| width <= MAX_COLUMNS);
    let Some((width, columns)) = width.zip(note("columns")) else { return Ok(None) };
    let features = memory::collect(columns.split(',').map(|text| text.parse().unwrap_or(0usize).wrapping_sub(1)))?;
    // If one column was no feature, it was the label, and its position is what the sum of all positions lacks.
    let lacking = features.iter().fold((0..width).sum::<usize>(), |sum, &column| sum.wrapping_sub(column));
    let label = (width == features.len() + 1).then_some(lacking);
    Ok(Some(Layout { contents: memory::filled(Content::Unknown, width)?, features, label }))
}
