//! Writes chosen rows back: as the bytes they were where the format stays, and cell by cell where it changes.

use std::borrow::Cow;
use std::collections::HashSet;

use super::coordinate::Style;
use super::format::{Format, Heading, Writer};
use super::text::Text;
use super::typing::{Role, Typed, Typing};
use super::{Source, Table};
use crate::failure::Result;
use crate::memory;
use crate::output::{Output, Sink};

impl Table {
    /// Refuses a format that cannot hold this table's rows, before any long work.
    pub fn check_format(&self, format: Format) -> Result<()> {
        match &self.source {
            Source::Parquet(parquet) if format != Format::Parquet => parquet.check_flat().map(drop),
            _ => Ok(()),
        }
    }

    /// Writes the header and the rows of these ascending points.
    pub fn write(&self, points: &[usize], format: Format, output: &Output) -> Result<()> {
        output.write(|sink| {
            // Excel needs the mark to read a file as Unicode; a pipe is better off without it.
            if matches!(&self.source, Source::Text(text) if text.is_marked()) && output.is_file() && !format.is_typed()
            {
                sink.write_all("\u{feff}".as_bytes())?;
            }
            self.write_to(points, format, sink)
        })
    }

    pub(super) fn write_to(&self, points: &[usize], format: Format, sink: Sink) -> Result<()> {
        let rows = points.iter().map(|&point| self.row(point));
        match &self.source {
            Source::Parquet(parquet) if format == Format::Parquet => parquet.copy(rows, sink),
            Source::Text(text) if self.is_already(text, format) => copy(text, rows, sink),
            _ => self.convert(points, format, sink),
        }
    }

    fn is_already(&self, text: &Text, format: Format) -> bool {
        let (arff, delimiter) = (text.layout.is_arff(), text.layout.dialect.delimiter);
        match format {
            Format::Own => true,
            Format::Csv => !arff && matches!(delimiter, b',' | b';' | b'|'),
            Format::Tsv => !arff && delimiter == b'\t',
            // Only KEEL names its inputs, and Weka does not read that.
            Format::Arff => arff && self.schema.features.is_none(),
            Format::Parquet => false,
        }
    }

    fn for_rows(
        &self,
        rows: impl Iterator<Item = usize>,
        mut visit: impl FnMut(&[Option<Cow<str>>]) -> Result<()>,
    ) -> Result<()> {
        let text = match &self.source {
            Source::Text(text) => text,
            Source::Parquet(parquet) => return parquet.for_rows(rows, &self.choice.features, visit),
        };
        let (mut cursor, mut cells) = (text.cursor(), Vec::new());
        for row in rows {
            cursor.seek(row)?;
            cells.clear();
            cells.extend(cursor.fields.iter().map(|&field| (!text.is_null(field)).then(|| text.cell(field))));
            visit(&cells)?;
        }
        Ok(())
    }

    fn convert(&self, points: &[usize], format: Format, sink: Sink) -> Result<()> {
        let mut typings = self.typings();
        if format.is_typed() {
            // All points have a say, so that the types don't depend on which are chosen.
            self.for_rows((0..self.len()).map(|point| self.row(point)), |cells| {
                typings.iter_mut().zip(cells).for_each(|(typing, cell)| typing.see(cell.as_deref()));
                Ok(())
            })?;
        }
        let names =
            if format.is_typed() { self.unique_names() } else { self.schema.names().map(String::from).collect() };
        let classes = self.labels_as_they_appear()?;
        let heading = Heading {
            columns: names.into_iter().zip(typings.iter().map(Typing::kind)).collect(),
            header: self.schema.has_names(),
            label: self.choice.label.map(|column| (column, &classes[..])),
        };
        let mut writer = Writer::new(format, &heading, sink)?;
        let mut labels =
            points.iter().map(|&point| self.labels().get(point).map(|&label| &self.label_names()[label as usize]));
        self.for_rows(points.iter().map(|&point| self.row(point)), |cells| {
            // A value of an ARFF class must be spelled as it is declared.
            let declared = labels.next().flatten().filter(|_| format == Format::Arff);
            writer.push(cells.iter().zip(&typings).enumerate().map(|(column, (cell, typing))| match declared {
                Some(label) if self.choice.label == Some(column) => Typed::Text(label),
                _ if format.is_typed() => typing.value(cell.as_deref()),
                _ => cell.as_deref().map_or(Typed::Null, Typed::Text),
            }))
        })?;
        writer.finish()
    }

    fn labels_as_they_appear(&self) -> Result<Vec<&str>> {
        let mut seen = memory::collect(self.label_names().iter().map(|_| false))?;
        let firsts = self.labels().iter().filter(|&&label| !std::mem::replace(&mut seen[label as usize], true));
        memory::collect(firsts.map(|&label| &*self.label_names()[label as usize]))
    }

    fn typings(&self) -> Vec<Typing> {
        let semicolons = matches!(&self.source, Source::Text(text) if text.layout.dialect.delimiter == b';');
        let decimals = !self.styles.contains(&Style::Comma) && (!semicolons || self.styles.contains(&Style::Point));
        let mut typings = vec![Typing::new(Role::Unused { decimals }); self.schema.columns.len()];
        for (&column, &style) in self.choice.features.iter().zip(&self.styles) {
            typings[column] = Typing::new(Role::Feature(style));
        }
        self.choice.label.into_iter().for_each(|column| typings[column] = Typing::new(Role::Label));
        typings
    }

    /// A name for every column, with its position added where an earlier one has it too.
    fn unique_names(&self) -> Vec<String> {
        let mut taken = HashSet::new();
        let unique = |column: usize| {
            let mut name = self.schema.title(column);
            while !taken.insert(name.clone()) {
                name = format!("{name}_{}", column + 1);
            }
            name
        };
        (0..self.schema.columns.len()).map(unique).collect()
    }
}

fn copy(text: &Text, rows: impl Iterator<Item = usize>, sink: Sink) -> Result<()> {
    let mut line =
        |range: std::ops::Range<usize>| sink.write_all(&text.bytes()[range]).and_then(|()| sink.write_all(b"\n"));
    if !text.layout.header.is_empty() {
        line(text.layout.header.clone())?;
    }
    let mut cursor = text.cursor();
    for row in rows {
        let record = cursor.seek(row)?;
        line(record.start..record.end)?;
    }
    Ok(())
}
