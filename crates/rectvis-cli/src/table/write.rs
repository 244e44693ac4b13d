//! Writes chosen rows back.

use super::{Source, Table};
use crate::failure::Result;
use crate::output::Output;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Own,
}

impl Table {
    pub fn write(&self, points: &[usize], _: Format, output: &Output) -> Result<()> {
        let Source::Text(text) = &self.source;
        output.write(|sink| {
            if text.is_marked() && output.is_file() {
                sink.write_all("\u{feff}".as_bytes())?;
            }
            if !text.layout.header.is_empty() {
                sink.write_all(&text.bytes()[text.layout.header.clone()])?;
                sink.write_all(b"\n")?;
            }
            let mut cursor = text.cursor();
            for &point in points {
                let record = cursor.seek(self.row(point))?;
                sink.write_all(&text.bytes()[record.start..record.end])?;
                sink.write_all(b"\n")?;
            }
            Ok(())
        })
    }
}
