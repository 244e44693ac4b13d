//! Cuts the rows of a stream into pieces of whole records, so that a text of any length is read in constant memory.

use std::time::Duration;

use bytes::Bytes;
use memchr::{memchr, memchr2, memrchr, memrchr2};

use super::anomalies::Anomalies;
use super::layout::Layout;
use super::{Text, records};
use crate::failure::{Result, fail};
use crate::table::limits::{MAX_FIELD, MAX_ROW};
use crate::table::options::Quoting;
use crate::table::stream::{Stop, Stream};

/// A pipe that gives this many bytes at once is fed by a program that waits for no answer.
const BUSY: usize = 1 << 14;
/// Such a pipe is empty for a moment after each read. Only a longer pause means that it is idle.
const PAUSE: Duration = Duration::from_millis(5);

/// Each piece is a text of its own, laid out as the `head` of the file is.
pub struct Pieces {
    stream: Stream,
    /// What has been taken from the stream, and is in no piece yet.
    pending: Vec<u8>,
    lines: usize,
    /// Whether a piece has been given.
    continues: bool,
    has_ended: bool,
    /// Whether the last piece was large.
    is_busy: bool,
}

impl Text {
    /// The rows of a whole text.
    pub fn pieces(&self) -> Result<Pieces> {
        Ok(Pieces::new(Stream::of_bytes(self.encoded.bytes.slice(self.layout.body..))?, self))
    }

    /// Whether each line of a piece is a row, given how many rows it has.
    pub fn has_only_rows(&self, rows: usize) -> bool {
        let is_open = !matches!(self.bytes().last(), None | Some(b'\n' | b'\r'));
        self.line_ends.is_some_and(|ends| rows == ends + usize::from(is_open))
    }
}

impl Pieces {
    pub fn new(stream: Stream, text: &Text) -> Self {
        let lines = text.line_at(text.layout.body) - 1;
        Self { stream, pending: Vec::new(), lines, continues: false, has_ended: false, is_busy: false }
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// The bytes read and their total, or where that is unknown the lines read and 0.
    pub fn progress(&self) -> (u64, u64) {
        Some(self.stream.progress()).filter(|progress| progress.1 > 0).unwrap_or((self.lines as u64, 0))
    }

    /// Whether rows come fast enough to share among threads.
    pub fn is_busy(&self) -> bool {
        self.is_busy
    }

    /// Waits until an idle pipe has more to say.
    pub fn wait(&self) {
        self.stream.wait(None);
    }

    /// Like [`next`](Self::next), but waits for a record, and for `all` of the bytes if so asked.
    pub fn wait_for(&mut self, head: &Text, size: usize, all: bool) -> Result<Text> {
        loop {
            match self.cut(head, size, (!all).then_some(Duration::ZERO))? {
                Some(piece) => return Ok(piece),
                None => self.wait(),
            }
        }
    }

    /// About `size` more bytes, or all that are left, or all that are waiting in a pipe: `None` if those are no record.
    pub fn next(&mut self, head: &Text, size: usize) -> Result<Option<Text>> {
        self.cut(head, size, Some(if self.is_busy { PAUSE } else { Duration::ZERO }))
    }

    fn cut(&mut self, head: &Text, mut size: usize, patience: Option<Duration>) -> Result<Option<Text>> {
        let length = loop {
            let before = self.pending.len();
            let stop = match self.has_ended {
                true => Stop::End,
                false => self.stream.read_waiting(size, &mut self.pending, patience)?,
            };
            if stop == Stop::End {
                self.has_ended = true;
                // DOS programs end a file with Ctrl-Z.
                self.pending.pop_if(|last| *last == 0x1a);
                break self.pending.len();
            }
            self.is_busy = stop == Stop::Full || self.pending.len() - before >= BUSY;
            // A long row that trickles in is not searched again until it may have ended.
            let has_line_end = memchr2(b'\n', b'\r', &self.pending[before.saturating_sub(1)..]).is_some();
            let whole_lines = if has_line_end { after_last_line(&self.pending) } else { 0 };
            match head.layout.after_last_record(&self.pending[..whole_lines]) {
                0 if self.pending.len() > MAX_ROW => {
                    fail!("line {}: the row is longer than the limit of {} MiB", self.lines + 1, MAX_ROW >> 20)
                }
                0 if stop == Stop::Idle => return Ok(None),
                0 => size = self.pending.len(),
                length => break length,
            }
        };
        let rest = self.pending.split_off(length);
        let bytes = Bytes::from(std::mem::replace(&mut self.pending, rest));
        let piece = Text {
            line_ends: Some(records::line_number(&bytes, length) - 1),
            encoded: head.encoded.continued(bytes),
            layout: Layout { body: 0, ..head.layout.clone() },
            columns: head.columns.clone(),
            lines_above: self.lines,
            continues: self.continues,
            checkpoints: Vec::new(),
            anomalies: Anomalies::default(),
        };
        (self.lines, self.continues) = (self.lines + piece.line_ends.unwrap_or(0), true);
        Ok(Some(piece))
    }
}

impl Layout {
    /// The end of the last record of some whole lines that more text cannot change.
    fn after_last_record(&self, text: &[u8]) -> usize {
        let Quoting::Doubled(quote) = self.dialect.quoting else { return text.len() };
        let (mut at, mut fields) = (0, Vec::new());
        // Only a quote can make a record go on past its line.
        while let Some(length) = memchr(quote, &text[at..]) {
            at += memrchr2(b'\n', b'\r', &text[at..at + length]).map_or(0, |end| end + 1);
            let is_comment = self.is_comment(text, at, &mut fields);
            at = match self.dialect.split(text, at, &mut fields) {
                Ok(record) if !is_comment => record.next,
                Err(fault) if !is_comment && text.len() - fault.at <= MAX_FIELD + 2 => return at,
                _ => records::line(text, at).next,
            };
        }
        text.len()
    }
}

/// The offset after the last line end. A CR at the very end may be half of one.
pub fn after_last_line(text: &[u8]) -> usize {
    memrchr(b'\n', text).or_else(|| memrchr(b'\r', text.split_last()?.1)).map_or(0, |end| end + 1)
}
