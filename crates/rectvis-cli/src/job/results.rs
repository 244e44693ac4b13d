//! Writes what a command found: rows, row numbers, pairs or a line of text.

use std::ops::ControlFlow;

use rectvis::Pairs;

use super::Job;
use crate::failure::Result;
use crate::table::{Heading, Kind, Typed, Writer};

impl Job {
    /// Writes the rows of these points, or with `indices` their row numbers.
    pub fn write_points(&self, points: &[usize], indices: bool) -> Result<()> {
        if !indices {
            return self.table.write(points, self.format, &self.output);
        }
        self.write_numbers(&["row"], |writer| {
            points.iter().try_for_each(|&point| writer.push([self.number(point)].into_iter()))
        })
    }

    /// Writes the pairs as row numbers, or with `count` how many they are. Returns how many they are.
    pub fn write_pairs(&self, pairs: &Pairs, count: bool) -> Result<u64> {
        if count {
            let count = pairs.count()?;
            return self.write_text(&count.to_string()).map(|()| count);
        }
        let mut count = 0;
        if self.output.is_terminal() {
            self.console.stop_animation();
        }
        self.write_numbers(&["i", "j"], |writer| {
            let mut written = Ok(());
            pairs.stream(|batch| {
                count += batch.len() as u64;
                written = batch.iter().try_for_each(|pair| writer.push(pair.iter().map(|&point| self.number(point))));
                if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })?;
            written
        })?;
        Ok(count)
    }

    /// Writes a result that is no table, and a line end.
    pub fn write_text(&self, text: &str) -> Result<()> {
        self.console.clear();
        self.output.write(|sink| Ok(writeln!(sink, "{text}")?))
    }

    fn number(&self, point: usize) -> Typed<'static> {
        Typed::Integer(self.table.row(point) as i64)
    }

    /// A single column of numbers has no header line.
    fn write_numbers(&self, names: &[&str], fill: impl FnOnce(&mut Writer) -> Result<()>) -> Result<()> {
        let columns = names.iter().map(|&name| (name.to_owned(), Kind::Integer)).collect();
        self.output.write(|sink| {
            let mut writer =
                Writer::new(self.format, &Heading { columns, header: names.len() > 1, label: None }, sink)?;
            fill(&mut writer)?;
            writer.finish()
        })
    }
}
