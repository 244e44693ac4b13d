//! Writes chosen rows of a Parquet file under its own schema, nested columns and metadata included.

use std::sync::Arc;

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::file::properties::WriterProperties;
use parquet::file::reader::FileReader;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};

use super::{BATCH_CELLS, Parquet, damaged, guarded};
use crate::failure::Result;
use crate::output::Sink;

impl Parquet {
    /// `rows` must ascend.
    pub fn copy(&self, rows: impl Iterator<Item = usize>, sink: Sink) -> Result<()> {
        let metadata = self.reader.metadata();
        let mut properties =
            WriterProperties::builder().set_key_value_metadata(metadata.file_metadata().key_value_metadata().cloned());
        for column in metadata.row_groups().iter().take(1).flat_map(|group| group.columns()) {
            properties = properties.set_column_compression(column.column_path().clone(), column.compression());
        }
        let mut rows = rows.peekable();
        guarded(|| {
            let mut writer =
                SerializedFileWriter::new(sink, self.descriptor().root_schema_ptr(), Arc::new(properties.build()))?;
            let mut first = 0;
            for (group, &length) in self.groups.iter().enumerate() {
                let chosen: Vec<usize> =
                    std::iter::from_fn(|| rows.next_if(|&row| row < first + length)).map(|row| row - first).collect();
                first += length;
                if chosen.is_empty() {
                    continue;
                }
                let (source, mut target) = (self.reader.get_row_group(group)?, writer.next_row_group()?);
                for leaf in 0..self.descriptor().num_columns() {
                    let mut column = target.next_column()?.ok_or_else(|| damaged("its schema lacks a column"))?;
                    match source.get_column_reader(leaf)? {
                        ColumnReader::BoolColumnReader(reader) => copy_column(reader, &chosen, &mut column),
                        ColumnReader::Int32ColumnReader(reader) => copy_column(reader, &chosen, &mut column),
                        ColumnReader::Int64ColumnReader(reader) => copy_column(reader, &chosen, &mut column),
                        ColumnReader::Int96ColumnReader(reader) => copy_column(reader, &chosen, &mut column),
                        ColumnReader::FloatColumnReader(reader) => copy_column(reader, &chosen, &mut column),
                        ColumnReader::DoubleColumnReader(reader) => copy_column(reader, &chosen, &mut column),
                        ColumnReader::ByteArrayColumnReader(reader) => copy_column(reader, &chosen, &mut column),
                        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                            copy_column(reader, &chosen, &mut column)
                        }
                    }?;
                    column.close()?;
                }
                target.close()?;
            }
            writer.close()?;
            Ok(())
        })
    }
}

fn copy_column<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    rows: &[usize],
    column: &mut SerializedColumnWriter,
) -> Result<()> {
    let writer = column.typed::<T>();
    let (optional, repeated) =
        (writer.get_descriptor().max_def_level() > 0, writer.get_descriptor().max_rep_level() > 0);
    let (mut definitions, mut repetitions, mut values) = (Vec::new(), Vec::new(), Vec::new());
    let mut next = 0;
    for run in rows.chunk_by(|a, b| a + 1 == *b).flat_map(|run| run.chunks(BATCH_CELLS)) {
        let skipped = reader.skip_records(run[0] - next)?;
        let (read, ..) = reader.read_records(run.len(), Some(&mut definitions), Some(&mut repetitions), &mut values)?;
        if next + skipped != run[0] || read != run.len() {
            return Err(damaged("a column has fewer values than its row group has rows"));
        }
        next = run[0] + run.len();
        writer.write_batch(&values, optional.then_some(&definitions), repeated.then_some(&repetitions))?;
        definitions.clear();
        repetitions.clear();
        values.clear();
    }
    Ok(())
}
