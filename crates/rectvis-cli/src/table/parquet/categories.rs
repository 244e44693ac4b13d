//! Writes a column of text with a dictionary in a given order.
//!
//! A data frame's categories are the dictionary of the column: their order, and those that no row has. The `parquet`
//! crate would build a new one in the order of the rows, so the pages are put together here.

use bytes::Bytes;
use foldhash::HashMap;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageReader, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::data_type::ByteArray;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::damage::damaged;
use crate::failure::Result;
use crate::memory;

const PAGE_ROWS: usize = 1 << 16;

/// One column of one row group.
#[derive(Default)]
pub struct Categories {
    /// The dictionary page: each value after its length.
    dictionary: Vec<u8>,
    numbers: HashMap<Vec<u8>, u32>,
    rows: Vec<Option<u32>>,
}

impl Categories {
    fn number(&mut self, value: &[u8]) -> Result<u32> {
        if let Some(&number) = self.numbers.get(value) {
            return Ok(number);
        }
        let number = self.numbers.len() as u32;
        self.numbers.try_reserve(1)?;
        self.numbers.insert(value.to_vec(), number);
        self.dictionary.try_reserve(4 + value.len())?;
        self.dictionary.extend((value.len() as u32).to_le_bytes().iter().chain(value));
        Ok(number)
    }

    pub fn count(&self) -> usize {
        self.numbers.len()
    }

    /// Adds the categories of a column chunk, if it has a dictionary.
    pub fn declare(&mut self, mut pages: Box<dyn PageReader>) -> Result<()> {
        let Some(Page::DictionaryPage { buf, num_values, .. }) = pages.get_next_page()? else { return Ok(()) };
        let mut rest = &buf[..];
        for _ in 0..num_values {
            let split = rest
                .split_first_chunk()
                .and_then(|(&length, rest)| rest.split_at_checked(u32::from_le_bytes(length) as usize));
            let (value, next) = split.ok_or_else(|| damaged("a dictionary is cut short"))?;
            self.number(value)?;
            rest = next;
        }
        Ok(())
    }

    /// Adds rows. Where there are `levels`, a row at level 0 is null, and has no value.
    pub fn extend(&mut self, values: &[ByteArray], levels: Option<&[i16]>) -> Result<()> {
        let mut values = values.iter();
        for row in 0..levels.map_or(values.len(), <[i16]>::len) {
            let value = if levels.is_none_or(|levels| levels[row] > 0) { values.next() } else { None };
            let number = value.map(|value| self.number(value.data())).transpose()?;
            memory::push(&mut self.rows, number)?;
        }
        Ok(())
    }

    /// The bytes of the column chunk, and their description.
    pub fn finish(self, column: ColumnDescPtr) -> Result<(Bytes, ColumnCloseResult)> {
        let mut chunk = TrackedWrite::new(Vec::new());
        let mut write = |page: Page| {
            let size = page.buffer().len();
            SerializedPageWriter::new(&mut chunk)
                .write_page(CompressedPage::new(page, size))
                .map(|spec| spec.bytes_written)
        };
        let (buf, num_values) = (self.dictionary.into(), self.numbers.len() as u32);
        let rows_offset = write(Page::DictionaryPage { buf, num_values, encoding: Encoding::PLAIN, is_sorted: false })?;
        let bits = num_values.max(2).next_power_of_two().trailing_zeros();
        for rows in self.rows.chunks(PAGE_ROWS) {
            let mut page = Vec::new();
            if column.max_def_level() > 0 {
                let levels = pack(&rows.iter().map(|row| row.is_some().into()).collect::<Vec<_>>(), 1);
                page.extend((levels.len() as u32).to_le_bytes().into_iter().chain(levels));
            }
            page.push(bits as u8);
            page.extend(pack(&rows.iter().flatten().copied().collect::<Vec<_>>(), bits));
            write(Page::DataPage {
                buf: page.into(),
                num_values: rows.len() as u32,
                encoding: Encoding::RLE_DICTIONARY,
                def_level_encoding: Encoding::RLE,
                rep_level_encoding: Encoding::RLE,
                statistics: None,
            })?;
        }
        let (bytes, rows_written) = (Bytes::from(chunk.into_inner()?), self.rows.len() as u64);
        let metadata = ColumnChunkMetaData::builder(column)
            .set_compression(Compression::UNCOMPRESSED)
            .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY])
            .set_num_values(rows_written as i64)
            .set_total_compressed_size(bytes.len() as i64)
            .set_total_uncompressed_size(bytes.len() as i64)
            .set_dictionary_page_offset(Some(0))
            .set_data_page_offset(rows_offset as i64)
            .build()?;
        let (bytes_written, bloom_filter, column_index, offset_index) = (bytes.len() as u64, None, None, None);
        Ok((
            bytes,
            ColumnCloseResult { bytes_written, rows_written, metadata, bloom_filter, column_index, offset_index },
        ))
    }
}

/// Parquet's hybrid encoding, with only its packed runs: a count of groups of eight values, and then their bits.
fn pack(values: &[u32], bits: u32) -> Vec<u8> {
    // The count of this many groups, with its flag, fits in one byte.
    const GROUPS: usize = 63;
    let mut bytes = Vec::new();
    for run in values.chunks(8 * GROUPS) {
        let groups = run.len().div_ceil(8);
        bytes.push((groups << 1 | 1) as u8);
        let (mut pending, mut filled) = (0u64, 0);
        for &value in run.iter().chain(&[0; 7]).take(8 * groups) {
            (pending, filled) = (pending | u64::from(value) << filled, filled + bits);
            while filled >= 8 {
                bytes.push(pending as u8);
                (pending, filled) = (pending >> 8, filled - 8);
            }
        }
    }
    bytes
}
