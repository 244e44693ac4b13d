//! A table of queries, written back with a model's answers. Text goes through piece by piece.

use std::iter::from_fn;

use rectvis::schema::Remark;

use super::answered::Answered;
use super::answers::{Answers, NewColumns};
use super::append::Appender;
use super::format::Format;
use crate::failure::{Failure, Result};
use crate::output::{Output, Sink};
use crate::table::cell::Style;
use crate::table::data::EXAMPLES;
use crate::table::guess::ProvisionalStyles;
use crate::table::log::{Log, OnProgress};
use crate::table::options::ReadOptions;
use crate::table::pipeline;
use crate::table::read::{Opened, StreamedRows, Table};
use crate::table::source::Source;
use crate::table::text::{Anomalies, Pieces, Text};
use crate::wording::{counted, listed};

/// The bytes of the first piece, whose cells settle how the numbers are written.
const FIRST_PIECE: usize = 1 << 20;
/// The bytes of the other pieces. One stays in the cache from being read to being written.
const PIECE: usize = 1 << 18;
/// With more new columns than this, pieces shrink, so that their answers take no more room.
const FEW_COLUMNS: usize = 8;

/// What the caller does while the queries stream through. Any thread may call these.
#[derive(Clone, Copy)]
pub struct Callbacks<'a> {
    /// Answers the points of a table. It is told whether the table is all that there is, and so may have all threads.
    pub predict: &'a (dyn Fn(&Table, bool) -> Result<Answers> + Sync),
    /// Takes a remark that cannot wait for the end, which a pipe may never reach.
    pub remark: &'a (dyn Fn(Remark) + Sync),
    pub progress: OnProgress<'a>,
}

pub struct Queries<'a> {
    /// A whole Parquet table, or the first piece of a text.
    first: Table,
    rest: Option<Rest>,
    new: NewColumns<'a>,
    format: Format,
    /// Whether someone may be waiting for each answer.
    is_live: bool,
    options: &'a ReadOptions,
    callbacks: Callbacks<'a>,
}

struct Rest {
    /// The start of the file.
    head: Text,
    rows: StreamedRows,
    size: usize,
}

/// What has gone through.
#[derive(Default)]
struct Totals {
    rows: usize,
    points: usize,
    /// The first rows without an answer.
    places: Vec<String>,
    skips_infinite: bool,
    has_stray_feature: bool,
    anomalies: Anomalies,
}

impl<'a> Queries<'a> {
    /// Reads the first piece, and may wait for it.
    pub fn new(
        mut opened: Opened,
        new: NewColumns<'a>,
        format: Format,
        options: &'a ReadOptions,
        callbacks: Callbacks<'a>,
        log: &mut Log,
    ) -> Result<Self> {
        let (name, mut rest) = (opened.name.clone(), None);
        let placed = |failure: Failure| failure.within(&name);
        if let (Source::Text(text), Some(mut rows)) = (&mut opened.source, opened.rows.take()) {
            let [first, size] = [FIRST_PIECE, PIECE]
                .map(|bytes| text.chunk((bytes * FEW_COLUMNS / new.names.len().max(FEW_COLUMNS)).max(256)));
            let first = rows.pieces.wait_for(text, first, format.is_typed()).map_err(placed)?;
            rest = Some(Rest { head: std::mem::replace(&mut **text, first), rows, size });
        }
        let first = opened.parse(options, log).map_err(placed)?;
        first.check_rounding(false, log).and_then(|()| first.check_format(format, "")).map_err(placed)?;
        Ok(Self { first, rest, new, format, is_live: false, options, callbacks })
    }

    /// Writes every row with its answer. Returns how many rows have one, and how many there are.
    pub fn answer(mut self, output: &Output, log: &mut Log) -> Result<(usize, usize)> {
        let (mut rest, mut totals) = (self.rest.take(), Totals::default());
        self.is_live = output.is_stream();
        // A short table is refused before anything is written.
        self.count(&self.first, &mut totals)?;
        let is_all = rest.as_ref().is_none_or(|rest| rest.rows.pieces.has_ended());
        let answers = (self.callbacks.predict)(&self.first, is_all)?;
        output.write(|sink| {
            sink.write_all(self.first.byte_order_mark(self.format, output))?;
            let first = self.answered(&self.first, &answers);
            match &mut rest {
                Some(rest) if first.keeps_lines(&rest.head) => self.append(rest, &answers, &mut totals, sink),
                Some(rest) => self.convert(rest, first, &mut totals, sink),
                None => first.write_to(sink),
            }
        })?;
        totals.anomalies.report(log);
        if let count @ 1.. = totals.rows - totals.points {
            let (rows, places) = (counted(count, "row"), listed(totals.places, count, EXAMPLES));
            let (name, lack) =
                (&self.first.name, if totals.skips_infinite { "missing or infinite" } else { "missing" });
            log.warn(format!("no prediction for {rows} of {name} with a {lack} feature: {places}"));
        }
        Ok((totals.points, totals.rows))
    }

    fn answered<'b>(&'b self, table: &'b Table, answers: &'b Answers) -> Answered<'b> {
        Answered { table, new: &self.new, answers, format: self.format }
    }

    /// Writes the lines as they are, each with its answer.
    fn append(&self, rest: &mut Rest, answers: &Answers, totals: &mut Totals, sink: Sink) -> Result<()> {
        let appender = Appender::new(&rest.head, &self.new)?;
        let mut write =
            |lines: &[u8]| Ok(sink.write_all(lines).and_then(|()| if self.is_live { sink.flush() } else { Ok(()) })?);
        write(&[&appender.header[..], &appender.rows(&self.first, answers)?].concat())?;
        let work = |table: &Table| appender.rows(table, &(self.callbacks.predict)(table, false)?);
        self.for_pieces(rest, work, |table, lines| self.count(table, totals).and_then(|()| write(&lines)))
    }

    /// Writes the rows cell by cell. For a format with types, a pass over all of them comes first.
    fn convert(&self, rest: &mut Rest, first: Answered, totals: &mut Totals, sink: Sink) -> Result<()> {
        let mut conversion = self.first.conversion(self.format);
        match rest.rows.again.take() {
            Some(all) => {
                let later = std::mem::replace(&mut rest.rows.pieces, all);
                self.for_pieces(rest, |_| Ok(()), |table, ()| conversion.see(table, 0..table.data.rows))?;
                rest.rows.pieces = later;
            }
            None => conversion.see(&self.first, 0..self.first.data.rows)?,
        }
        let mut writer = first.writer(&conversion, sink)?;
        let mut push = |piece: Answered| {
            piece.push_rows(&conversion, &mut writer)?;
            if self.is_live { writer.flush() } else { Ok(()) }
        };
        push(first)?;
        let finish =
            |table: &Table, answers| self.count(table, totals).and_then(|()| push(self.answered(table, &answers)));
        self.for_pieces(rest, |table| (self.callbacks.predict)(table, false), finish)?;
        writer.finish()
    }

    /// Reads each piece as a table. `work` runs on all threads, and `finish` in the order of the pieces.
    fn for_pieces<T>(
        &self,
        Rest { head, rows: StreamedRows { pieces, is_early, .. }, size }: &mut Rest,
        work: impl Fn(&Table) -> Result<T> + Sync,
        mut finish: impl FnMut(&Table, T) -> Result<()> + Send,
    ) -> Result<()> {
        let (Table { name, choice, source, .. }, mut styles) = (&self.first, self.first.styles.clone());
        let placed = |failure: Failure| failure.within(name).placed();
        let provisional = |first| ProvisionalStyles::new(first, &choice.features, &styles, self.options, FIRST_PIECE);
        let mut provisional = source.text().filter(|_| *is_early).map(provisional);
        let mut take = |pieces: &mut Pieces| {
            let (done, total) = pieces.progress();
            (self.callbacks.progress)("predicting", done, total);
            let Some(piece) = pieces.next(head, *size)? else { return Ok(None) };
            if let Some(provisional) = &mut provisional {
                provisional.update(&piece, &mut styles)?.into_iter().for_each(self.callbacks.remark);
            }
            Ok(Some((piece, styles.clone())))
        };
        let read = |taken: Result<(Text, Vec<Style>)>| {
            let (mut piece, styles) = taken.map_err(placed)?;
            let data = piece.read_as(choice, &styles, self.options).map_err(placed)?;
            let table = Table::new(name.clone(), Source::Text(piece.into()), choice.clone(), styles, data)?;
            work(&table).map(|result| (table, result))
        };
        // No thread waits on an idle pipe, since a failure of another could then not end the run.
        while !pieces.has_ended() {
            let was_busy = pieces.is_busy();
            let mut is_idle = false;
            let next = || {
                let piece = (!is_idle && !pieces.has_ended() && pieces.is_busy() == was_busy).then(|| take(pieces))?;
                is_idle = matches!(piece, Ok(None));
                piece.transpose()
            };
            let threads = if was_busy { self.options.threads } else { 1 };
            pipeline::run(threads, 1, from_fn(next), read, |done| done.and_then(|(table, made)| finish(&table, made)))?;
            if is_idle {
                pieces.wait();
            }
        }
        Ok(())
    }

    fn count(&self, table: &Table, totals: &mut Totals) -> Result<()> {
        let advice = "--missing skip leaves such rows without a prediction";
        table.incomplete(self.options.strict, advice).map_err(|failure| failure.within(&table.name).placed())?;
        for &row in table.data.skipped.iter().take(EXAMPLES - totals.places.len()) {
            totals.places.push(table.place(row as usize)?);
        }
        if let Source::Text(text) = &table.source {
            totals.anomalies.append(&text.anomalies, |line| line);
            if let Some(warning) = (!totals.has_stray_feature).then(|| text.stray_feature()).flatten() {
                (self.callbacks.remark)(Remark::Warning(warning));
                totals.has_stray_feature = true;
            }
        }
        totals.skips_infinite |= table.data.first_infinite.is_some();
        (totals.rows, totals.points) = (totals.rows + table.data.rows, totals.points + table.len());
        Ok(())
    }
}
