//! Writes chosen rows back: as the bytes they were where the format stays, and cell by cell where it changes.

use std::collections::HashSet;

use super::format::Format;
use super::writer::{Heading, Writer};
use crate::failure::Result;
use crate::memory;
use crate::output::{Output, Sink};
use crate::table::cell::{Cells, Kind, Role, Style, Typed, Typing};
use crate::table::read::Table;
use crate::table::source::Source;
use crate::table::text::Text;

/// The types that the columns of a table get in another format.
pub struct Conversion {
    format: Format,
    typings: Vec<Typing>,
}

impl Conversion {
    /// Lets these ascending rows have a say in the types, if the format has any.
    pub fn see(&mut self, table: &Table, rows: impl Iterator<Item = usize>) -> Result<()> {
        if !self.format.is_typed() {
            return Ok(());
        }
        table.source.for_rows(rows, &table.choice.features, &mut |cells| {
            self.typings.iter_mut().zip(cells).for_each(|(typing, cell)| typing.see(cell.as_deref()));
            Ok(())
        })
    }

    pub fn columns(&self, table: &Table) -> Vec<(String, Kind)> {
        let names = if self.format.is_typed() {
            table.unique_names()
        } else {
            table.columns().names().map(String::from).collect()
        };
        names.into_iter().zip(self.typings.iter().map(Typing::kind)).collect()
    }

    pub fn values<'a>(&'a self, cells: Cells<'a>) -> impl Iterator<Item = Typed<'a>> {
        cells.iter().zip(&self.typings).map(|(cell, typing)| match self.format.is_typed() {
            true => typing.value(cell.as_deref()),
            false => cell.as_deref().map_or(Typed::Null, Typed::Text),
        })
    }
}

impl Table {
    /// Refuses a format that cannot hold this table's rows, before any long work. The refusal may end in `instead`.
    pub fn check_format(&self, format: Format, instead: &str) -> Result<()> {
        match &self.source {
            source if format == Format::Libsvm && source.text().is_none_or(|text| text.layout.sparse.is_none()) => {
                Err(Format::refusal("LIBSVM from another format"))
            }
            Source::Parquet(parquet) if format != Format::Parquet => parquet.check_flat(instead),
            _ => Ok(()),
        }
    }

    /// Writes the header and the rows of these ascending points.
    pub fn write(&self, points: &[usize], format: Format, output: &Output) -> Result<()> {
        output.write(|sink| {
            sink.write_all(self.byte_order_mark(format, output))?;
            self.write_to(points, format, sink)
        })
    }

    /// Excel needs the mark to read a file as Unicode; a pipe is better off without it.
    pub fn byte_order_mark(&self, format: Format, output: &Output) -> &'static [u8] {
        let is_marked = matches!(&self.source, Source::Text(text) if text.encoded.mark.is_some());
        if is_marked && output.is_file() && !format.is_typed() { "\u{feff}".as_bytes() } else { b"" }
    }

    pub fn write_to(&self, points: &[usize], format: Format, sink: Sink) -> Result<()> {
        let rows = points.iter().map(|&point| self.row(point));
        match &self.source {
            Source::Parquet(parquet) if format == Format::Parquet => parquet.copy(rows, points.len(), Vec::new(), sink),
            Source::Text(text) if self.is_already(text, format) => copy(text, rows, sink),
            _ => self.convert(points, format, sink),
        }
    }

    pub fn is_already(&self, text: &Text, format: Format) -> bool {
        let (arff, delimiter) = (text.layout.is_arff(), text.layout.dialect.delimiter);
        match format {
            Format::Own | Format::Libsvm => true,
            Format::Csv => !arff && matches!(delimiter, b',' | b';' | b'|'),
            Format::Tsv => !arff && delimiter == b'\t',
            // Only KEEL names its inputs, and Weka does not read that.
            Format::Arff => arff && self.columns().features.is_none(),
            Format::Parquet => false,
        }
    }

    fn convert(&self, points: &[usize], format: Format, sink: Sink) -> Result<()> {
        let mut conversion = self.conversion(format);
        // All points have a say, so that the types don't depend on which are chosen.
        conversion.see(self, (0..self.len()).map(|point| self.row(point)))?;
        let classes = self.labels_as_they_appear()?;
        let label = self.choice.label.map(|column| (column, &classes[..]));
        let heading = Heading { columns: conversion.columns(self), header: self.columns().has_names(), label };
        let mut writer = Writer::new(format, &heading, sink)?;
        let mut labels =
            points.iter().map(|&point| self.labels().get(point).map(|&label| &self.label_names()[label as usize]));
        self.source.for_rows(points.iter().map(|&point| self.row(point)), &self.choice.features, &mut |cells| {
            // A value of an ARFF class must be spelled as it is declared.
            let declared = labels.next().flatten().filter(|_| format == Format::Arff);
            writer.push(conversion.values(cells).enumerate().map(|(column, value)| match declared {
                Some(label) if self.choice.label == Some(column) => Typed::Text(label),
                _ => value,
            }))
        })?;
        writer.finish()
    }

    fn labels_as_they_appear(&self) -> Result<Vec<&str>> {
        let mut seen = memory::collect(self.label_names().iter().map(|_| false))?;
        let firsts = self.labels().iter().filter(|&&label| !std::mem::replace(&mut seen[label as usize], true));
        memory::collect(firsts.map(|&label| &*self.label_names()[label as usize]))
    }

    pub fn conversion(&self, format: Format) -> Conversion {
        let semicolons = matches!(&self.source, Source::Text(text) if text.layout.dialect.delimiter == b';');
        let decimals = !self.styles.contains(&Style::Comma) && (!semicolons || self.styles.contains(&Style::Point));
        let mut typings = vec![Typing::new(Role::Unused { decimals }); self.columns().all.len()];
        for (column, style) in self.choice.features.iter().copied().zip(self.styles.iter().copied()).chain(self.weight)
        {
            typings[column] = Typing::new(Role::Feature(style));
        }
        self.choice.label.into_iter().for_each(|column| typings[column] = Typing::new(Role::Label));
        Conversion { format, typings }
    }

    /// A name for every column, with its position added where an earlier one has it too.
    fn unique_names(&self) -> Vec<String> {
        let mut taken = HashSet::new();
        let unique = |column: usize| {
            let mut name = self.columns().title(column);
            while !taken.insert(name.clone()) {
                name = format!("{name}_{}", column + 1);
            }
            name
        };
        (0..self.columns().all.len()).map(unique).collect()
    }
}

fn copy(text: &Text, rows: impl Iterator<Item = usize>, sink: Sink) -> Result<()> {
    let mut line = |bytes: &[u8]| sink.write_all(bytes).and_then(|()| sink.write_all(b"\n"));
    if !text.layout.header.is_empty() {
        line(&text.layout.header)?;
    }
    let mut cursor = text.cursor();
    for row in rows {
        let record = cursor.seek(row)?;
        line(&text.bytes()[record.start..record.end])?;
    }
    Ok(())
}
