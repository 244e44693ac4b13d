//! The second step of reading: parses the chosen columns, and remarks on what was unusual in them.

use encoding_rs::{Encoding, UTF_8};

use super::open::Opened;
use super::table::Table;
use crate::failure::{Result, fail};
use crate::table::cell::{Kind, Style};
use crate::table::data::{Choice, Data, Declared, EXAMPLES};
use crate::table::guess::{FIRST_ROWS, StyleEvidence};
use crate::table::log::Log;
use crate::table::options::ReadOptions;
use crate::table::source::Source;
use crate::table::text::{Field, Parser, Refusal, Text};
use crate::wording::{counted, listed, quoted};

impl Opened {
    /// Reads and checks a whole table.
    pub fn load(self, options: &ReadOptions, log: &mut Log) -> Result<Table> {
        let name = self.name.clone();
        let table = self.parse(options, log).and_then(|table| table.checked(options.strict, log));
        table.map_err(|failure| failure.within(&name))
    }

    pub fn parse(mut self, options: &ReadOptions, log: &mut Log) -> Result<Table> {
        let (data, styles) = parse(&mut self.source, &self.choice, options, log)?;
        Table::new(self.name, self.source, self.choice, styles, data)
    }
}

/// The chosen columns, and how each feature is written.
pub fn parse(source: &mut Source, choice: &Choice, options: &ReadOptions, log: &mut Log) -> Result<(Data, Vec<Style>)> {
    match source {
        Source::Text(text) => parse_text(text, choice, options, log),
        Source::Parquet(parquet) => parquet.read(choice, options, log),
    }
}

/// The first rows usually show how a feature is written; if a cell is then refused, all are asked.
fn parse_text(text: &mut Text, choice: &Choice, options: &ReadOptions, log: &mut Log) -> Result<(Data, Vec<Style>)> {
    text.check_dense_size(choice.features.len())?;
    let parse = |styles: &[Style]| Parser { text, choice, styles, options }.run(log.progress);
    let look_at = |rows| StyleEvidence::new(text, &choice.features, options, rows);
    let mut evidence = Some(look_at(FIRST_ROWS)).filter(StyleEvidence::suffices).unwrap_or_else(|| look_at(usize::MAX));
    let mut styles = evidence.styles(text);
    let mut parsed = parse(&styles);
    if matches!(parsed, Err(Refusal::Cell(_))) {
        evidence = look_at(usize::MAX);
        if evidence.styles(text) != styles {
            styles = evidence.styles(text);
            parsed = parse(&styles);
        }
    }
    let data = text.accept(parsed)?;

    if let Some(name) = text.encoded.code_page().filter(|&encoding| encoding != UTF_8).map(Encoding::name) {
        log.note(format!("the text is not UTF-8, and is taken as {name} (see --encoding)"));
    }
    log.remarks.extend(evidence.remarks(&styles, text));
    Ok((data, styles))
}

impl Table {
    fn checked(mut self, strict: bool, log: &mut Log) -> Result<Self> {
        if let Source::Text(text) = &self.source {
            text.anomalies.report(log);
            self.report_total(text, log)?;
        }
        self.check_rounding(true, log)?;
        self.report_missing(strict, log)?;
        self.report_undeclared(log);
        self.data.label_names.review(self.len(), log);
        let may_be_numbers = self.label_kind() != Some(Kind::Text);
        self.data.label_names.sort(&mut self.data.labels, may_be_numbers)?;
        Ok(self)
    }

    /// Tells of a last row that may be none.
    fn report_total(&self, text: &Text, log: &mut Log) -> Result<()> {
        let says = |field: &Field, word: &str| field.bytes.trim_ascii().eq_ignore_ascii_case(word.as_bytes());
        let says_total = |field: &Field| ["total", "totals", "grand total", "sum"].iter().any(|word| says(field, word));
        let is_total = |row: usize| {
            let mut cursor = text.cursor();
            cursor.seek(row).map(|_| cursor.fields.iter().any(says_total))
        };
        let rows = self.data.rows;
        if rows >= 2 && self.data.point(rows - 1).is_some() && is_total(rows - 1)? && !is_total(rows - 2)? {
            let line = text.line_of(rows - 1)?;
            log.warn(format!("line {line} looks like a total, but is taken as a row; if it is one, remove it"));
        }
        Ok(())
    }

    fn report_missing(&self, strict: bool, log: &mut Log) -> Result<()> {
        let what = if self.choice.label.is_some() { "feature or label" } else { "feature" };
        if self.len() == 0 && self.data.rows > 0 {
            self.incomplete(true, &format!("no row is complete, since each lacks a {what}"))?;
            fail!("no row is complete, since each has nothing but separators");
        }
        let (places, count) =
            (self.incomplete(strict, "--missing skip leaves such rows out")?, self.data.incomplete.count);
        if count > 0 {
            let (rows, places) = (counted(count, "row"), listed(places, count, EXAMPLES));
            log.warn(format!("skipped {rows} of {} with a missing {what}: {places}", self.name));
        }
        Ok(())
    }

    fn report_undeclared(&self, log: &mut Log) {
        let Some(Declared::Values(values)) = self.choice.label.map(|label| &self.columns().all[label].declared) else {
            return;
        };
        let declared: foldhash::HashSet<&String> = values.iter().collect();
        let others: Vec<&String> = self.label_names().iter().filter(|name| !declared.contains(name)).collect();
        if !others.is_empty() {
            let names = listed(others.iter().map(|name| quoted(name)), others.len(), EXAMPLES);
            log.warn(format!("labels that are not declared are taken as classes of their own: {names}"));
        }
    }
}
