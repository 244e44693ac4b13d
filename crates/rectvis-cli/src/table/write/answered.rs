//! The rows of one table with their answers, in any format.

use super::answers::{Answers, NewColumns};
use super::append::Appender;
use super::format::Format;
use super::rows::Conversion;
use super::writer::{Heading, Writer};
use crate::failure::Result;
use crate::output::{Output, Sink};
use crate::table::parquet::Added;
use crate::table::read::Table;
use crate::table::source::Source;
use crate::table::text::Text;

/// A table, or a piece of one, and what is to be written beside its rows.
#[derive(Clone, Copy)]
pub struct Answered<'a> {
    pub table: &'a Table,
    pub new: &'a NewColumns<'a>,
    pub answers: &'a Answers,
    pub format: Format,
}

impl Answered<'_> {
    /// Writes a table that has been read whole.
    pub fn write(self, output: &Output) -> Result<()> {
        output.write(|sink| {
            sink.write_all(self.table.byte_order_mark(self.format, output))?;
            self.write_to(sink)
        })
    }

    pub(super) fn write_to(self, sink: Sink) -> Result<()> {
        let Self { table, new, answers, format } = self;
        let rows = table.data.rows;
        match &table.source {
            Source::Parquet(parquet) if format == Format::Parquet => {
                let added = |(column, (name, kind))| {
                    let value = move |row| new.value(column, table.data.point(row), answers, true);
                    Added { name, kind, value: Box::new(value) }
                };
                parquet.copy(0..rows, rows, new.columns().enumerate().map(added).collect(), sink)
            }
            Source::Text(text) if self.keeps_lines(text) => {
                let appender = Appender::new(text, new)?;
                sink.write_all(&appender.header)?;
                Ok(sink.write_all(&appender.rows(table, answers)?)?)
            }
            _ => {
                let mut conversion = table.conversion(format);
                conversion.see(table, 0..rows)?;
                let mut writer = self.writer(&conversion, sink)?;
                self.push_rows(&conversion, &mut writer)?;
                writer.finish()
            }
        }
    }

    /// LIBSVM has no place for another column.
    pub(super) fn keeps_lines(self, text: &Text) -> bool {
        self.table.is_already(text, self.format) && text.layout.sparse.is_none()
    }

    pub(super) fn writer<'s>(self, conversion: &Conversion, sink: Sink<'s>) -> Result<Writer<'s>> {
        let labels: Vec<&str> = self.new.labels.iter().map(String::as_str).collect();
        let heading = Heading {
            columns: conversion.columns(self.table).into_iter().chain(self.new.columns()).collect(),
            header: self.table.columns().has_names(),
            label: self.new.are_predictions.then_some((self.table.columns().all.len(), &labels)),
        };
        Writer::new(self.format, &heading, sink)
    }

    /// Writes the rows cell by cell.
    pub(super) fn push_rows(self, conversion: &Conversion, writer: &mut Writer) -> Result<()> {
        let Self { table, new, answers, format } = self;
        let mut points = (0..table.data.rows).map(|row| table.data.point(row));
        writer.set_decimal_comma(table.has_commas());
        table.source.for_rows(0..table.data.rows, &table.choice.features, &mut |cells| {
            let point = points.next().flatten();
            let is_typed = |column| format == Format::Parquet || table.has_commas() && new.is_fraction(column);
            let added = (0..new.names.len()).map(|column| new.value(column, point, answers, is_typed(column)));
            writer.push(conversion.values(cells).chain(added))
        })
    }
}
