//! A table of queries, written back with a model's answers. Text goes through piece by piece.

use std::path::Path;

use rectvis::Value;

use super::answers::{Answers, NewColumns};
use super::data::EXAMPLES;
use super::format::{Format, Heading, Writer};
use super::parquet::{self, Added};
use super::reading::Reading;
use super::rows::{Source, is_folder};
use super::source::{self, IN_MEMORY, Stream};
use super::text::{Appender, Piece, Pieces, Remarks, Text};
use super::write::Conversion;
use super::{Table, choose, pipeline, unsupported};
use crate::console::{Console, counted, listed};
use crate::failure::Result;
use crate::output::{Output, Sink};

/// The bytes of the first piece, whose cells settle how the numbers are written.
const FIRST_PIECE: usize = 1 << 20;
/// The bytes of the other pieces. One stays in the cache from being read to being written.
const PIECE: usize = 1 << 18;
/// With more new columns than this, pieces shrink, so that their answers take no more room.
const FEW_COLUMNS: usize = 8;

/// Answers for the points of a table. It is told whether the table is all that there is, and so may have all threads.
pub type Ask<'a> = &'a (dyn Fn(&Table, bool) -> Result<Answers> + Sync);

pub struct Queries<'a> {
    /// A whole Parquet table, or the first piece of a text.
    first: Table,
    rest: Option<Rest>,
    new: NewColumns<'a>,
    format: Format,
    reading: &'a Reading,
    console: &'a Console,
}

struct Rest {
    /// The start of the file, or all of it if the output has types.
    head: Text,
    pieces: Pieces,
    size: usize,
}

/// What has gone through.
#[derive(Default)]
struct Tally {
    rows: usize,
    points: usize,
    /// The first rows without an answer.
    places: Vec<String>,
    remarks: Remarks,
}

impl<'a> Queries<'a> {
    /// Reads as far as the first piece. `name` and `with_shares` describe the columns that will be added.
    pub fn open(
        path: &Path,
        (classes, name, with_shares): (&'a [Value], Option<&str>, bool),
        format: Format,
        reading: &'a Reading,
        console: &'a Console,
    ) -> Result<Self> {
        let file = source::name(path);
        let open = || {
            let ((mut source, mut schema), pieces) = open(path, format, reading, console)?;
            let choice = choose::choose(&file, &source, &mut schema, reading, console)?;
            let new = NewColumns::new(classes, name, with_shares, &schema, console)?;
            let mut rest = None;
            if let (Source::Text(text), Some(mut pieces)) = (&mut source, pieces) {
                let [first, size] = [FIRST_PIECE, PIECE]
                    .map(|bytes| text.chunk((bytes * FEW_COLUMNS / new.names.len().max(FEW_COLUMNS)).max(256)));
                let first = text.sequel(&pieces.next(first)?);
                rest = Some(Rest { head: std::mem::replace(&mut **text, first), pieces, size });
            }
            let first = Table::read_columns(&file, source, schema, choice, reading, console)?;
            first.check_rounding(false, console)?;
            first.check_format(format)?;
            Ok(Self { first, rest, new, format, reading, console })
        };
        let opened: Result<Self> = open();
        opened.map_err(|failure| failure.within(&file))
    }

    /// Writes every row with its answer. Returns how many rows have one, and how many there are.
    pub fn answer(mut self, ask: Ask, output: &Output) -> Result<(usize, usize)> {
        let (mut rest, mut tally) = (self.rest.take(), Tally::default());
        // A short table is refused before anything is written.
        self.count(&self.first, &mut tally)?;
        let answers = ask(&self.first, rest.as_ref().is_none_or(|rest| rest.pieces.has_ended()))?;
        if output.is_terminal() {
            self.console.stop_animation();
        }
        output.write(|sink| {
            sink.write_all(self.first.byte_order_mark(self.format, output))?;
            match (&self.first.source, &mut rest) {
                (Source::Parquet(parquet), _) if self.format == Format::Parquet => {
                    let rows = self.first.data.rows;
                    parquet.copy(0..rows, rows, self.added(&answers), sink)
                }
                (_, Some(rest)) if self.keeps_lines(&rest.head) => self.append(rest, &answers, ask, &mut tally, sink),
                (_, rest) => self.convert(rest.as_mut(), &answers, ask, &mut tally, sink),
            }
        })?;
        tally.remarks.report(self.console);
        if let count @ 1.. = tally.rows - tally.points {
            let (rows, places) = (counted(count, "row"), listed(tally.places, count, EXAMPLES));
            self.console
                .warn(&format!("no prediction for {rows} of {} with a missing feature: {places}", self.first.name));
        }
        Ok((tally.points, tally.rows))
    }

    /// LIBSVM has no place for another column.
    fn keeps_lines(&self, text: &Text) -> bool {
        self.first.is_already(text, self.format) && text.layout.sparse.is_none()
    }

    fn added<'b>(&'b self, answers: &'b Answers) -> Vec<Added<'b>> {
        let added = |(column, (name, kind))| {
            let value = move |row| self.new.value(column, self.first.data.point(row), answers, true);
            Added { name, kind, value: Box::new(value) }
        };
        self.new.columns().enumerate().map(added).collect()
    }

    /// Writes the lines as they are, each with its answer.
    fn append(&self, rest: &mut Rest, answers: &Answers, ask: Ask, tally: &mut Tally, sink: Sink) -> Result<()> {
        let appender = Appender::new(&rest.head, &self.new)?;
        let lines = |table: &Table, only_rows: bool, answers: &Answers| match &table.source {
            Source::Text(text) => {
                appender.rows(text, (0..table.data.rows).map(|row| table.data.point(row)), only_rows, answers)
            }
            Source::Parquet(_) => unreachable!("only text comes in pieces"),
        };
        sink.write_all(&appender.header)?;
        sink.write_all(&lines(&self.first, false, answers)?)?;
        let work =
            |table: &Table, piece: &Piece| lines(table, piece.has_only_rows(table.data.rows), &ask(table, false)?);
        self.for_pieces(&rest.head, &mut rest.pieces, rest.size, work, |table, lines| {
            self.count(table, tally)?;
            Ok(sink.write_all(&lines)?)
        })
    }

    /// Writes the rows cell by cell. For a format with types, a pass over all of them comes first.
    fn convert(
        &self,
        rest: Option<&mut Rest>,
        answers: &Answers,
        ask: Ask,
        tally: &mut Tally,
        sink: Sink,
    ) -> Result<()> {
        let (first, mut conversion) = (&self.first, self.first.conversion(self.format));
        match &rest {
            Some(Rest { head, size, .. }) if self.format.is_typed() => {
                let see = |table: &Table, ()| conversion.see(table, 0..table.data.rows);
                self.for_pieces(head, &mut head.pieces()?, *size, |_, _| Ok(()), see)?;
            }
            _ => conversion.see(first, 0..first.data.rows)?,
        }
        let labels: Vec<&str> = self.new.labels.iter().map(String::as_str).collect();
        let heading = Heading {
            columns: conversion.columns(first).into_iter().chain(self.new.columns()).collect(),
            header: first.schema.has_names(),
            label: Some((first.schema.columns.len(), &labels)),
        };
        let mut writer = Writer::new(self.format, &heading, sink)?;
        self.push_rows(first, answers, &conversion, &mut writer)?;
        if let Some(Rest { head, pieces, size }) = rest {
            self.for_pieces(
                head,
                pieces,
                *size,
                |table, _| ask(table, false),
                |table, answers| {
                    self.count(table, tally)?;
                    self.push_rows(table, &answers, &conversion, &mut writer)
                },
            )?;
        }
        writer.finish()
    }

    fn push_rows(&self, table: &Table, answers: &Answers, conversion: &Conversion, writer: &mut Writer) -> Result<()> {
        let mut points = (0..table.data.rows).map(|row| table.data.point(row));
        table.source.for_rows(0..table.data.rows, &table.choice.features, |cells| {
            let (point, is_typed) = (points.next().flatten(), self.format == Format::Parquet);
            let added = (0..self.new.names.len()).map(|column| self.new.value(column, point, answers, is_typed));
            writer.push(conversion.values(cells).chain(added))
        })
    }

    /// Reads each piece as a table. `work` runs on all threads, and `finish` in the order of the pieces.
    fn for_pieces<T>(
        &self,
        head: &Text,
        pieces: &mut Pieces,
        size: usize,
        work: impl Fn(&Table, &Piece) -> Result<T> + Sync,
        mut finish: impl FnMut(&Table, T) -> Result<()> + Send,
    ) -> Result<()> {
        let Table { name, schema, choice, styles, .. } = &self.first;
        let take = || {
            let (done, total) = pieces.progress();
            self.console.progress("predicting", done, total);
            (!pieces.has_ended()).then(|| pieces.next(size).map_err(|failure| failure.within(name).placed()))
        };
        let read = |piece: Piece| {
            let mut text = head.sequel(&piece);
            let data = text.read_as(schema, choice, styles).map_err(|failure| failure.within(name).placed())?;
            let (name, schema, choice, styles) = (name.clone(), schema.clone(), choice.clone(), styles.clone());
            let table = Table {
                name,
                source: Source::Text(text.into()),
                schema,
                choice,
                styles,
                rows: data.rows_of_points()?,
                data,
            };
            work(&table, &piece).map(|result| (table, result))
        };
        pipeline::run(self.reading.threads, take, read, |(table, result)| finish(&table, result))
    }

    fn count(&self, table: &Table, tally: &mut Tally) -> Result<()> {
        let advice = "--missing skip leaves such rows without a prediction";
        table.incomplete(self.reading.strict, advice).map_err(|failure| failure.within(&table.name).placed())?;
        for &row in table.data.skipped.iter().take(EXAMPLES - tally.places.len()) {
            tally.places.push(table.place(row as usize)?);
        }
        if let Source::Text(text) = &table.source {
            tally.remarks.append(&text.remarks, |line| line);
        }
        (tally.rows, tally.points) = (tally.rows + table.data.rows, tally.points + table.len());
        Ok(())
    }
}

type Opened = ((Source, super::Schema), Option<Pieces>);

fn open(path: &Path, format: Format, reading: &Reading, console: &Console) -> Result<Opened> {
    if is_folder(path) {
        return Ok((Source::open(path, reading, console)?, None));
    }
    let mut stream = Stream::open(path)?;
    let start = stream.peek(1 << 16)?;
    if parquet::is_parquet(&start) || unsupported::refuse_known_format(&start).is_err() {
        return Ok((Source::new(stream.whole(IN_MEMORY, console)?, reading, console)?, None));
    }
    let (text, schema, pieces) = Text::open_stream(stream, format.is_typed(), reading, console)?;
    Ok(((Source::Text(text.into()), schema), Some(pieces)))
}
