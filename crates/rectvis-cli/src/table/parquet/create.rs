//! Writes a new Parquet file, row by row.

use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use crate::failure::Result;
use crate::output::Sink;
use crate::table::typing::{Kind, Typed};

/// A row group ends when its rows take about this many bytes of memory.
const GROUP_BYTES: usize = 32 << 20;

pub struct ParquetWriter<'a> {
    writer: SerializedFileWriter<Sink<'a>>,
    columns: Vec<Pending>,
    bytes: usize,
}

/// One column of the current row group. Only the list of its kind is used.
#[derive(Default)]
struct Pending {
    kind: Kind,
    levels: Vec<i16>,
    integers: Vec<i64>,
    floats: Vec<f64>,
    texts: Vec<ByteArray>,
}

impl<'a> ParquetWriter<'a> {
    pub fn new(columns: &[(String, Kind)], sink: Sink<'a>) -> Result<Self> {
        let field = |(name, kind): &(String, Kind)| {
            let (physical, logical) = match kind {
                Kind::Boolean => (Physical::BOOLEAN, None),
                Kind::Integer => (Physical::INT64, None),
                Kind::Unsigned => (Physical::INT64, Some(LogicalType::integer(64, false))),
                Kind::Float => (Physical::DOUBLE, None),
                Kind::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
            };
            let builder = Type::primitive_type_builder(name, physical).with_logical_type(logical);
            Ok(Arc::new(builder.with_repetition(Repetition::OPTIONAL).build()?))
        };
        let schema = Type::group_type_builder("schema").with_fields(columns.iter().map(field).collect::<Result<_>>()?);
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let writer = SerializedFileWriter::new(sink, Arc::new(schema.build()?), Arc::new(properties))?;
        let columns = columns.iter().map(|&(_, kind)| Pending { kind, ..Pending::default() }).collect();
        Ok(Self { writer, columns, bytes: 0 })
    }

    /// Adds a row, whose values must be of the kinds of their columns.
    pub fn push<'b>(&mut self, row: impl Iterator<Item = Typed<'b>>) -> Result<()> {
        for (column, value) in self.columns.iter_mut().zip(row) {
            column.levels.push(i16::from(value != Typed::Null));
            self.bytes += 10;
            match value {
                Typed::Null => {}
                Typed::Integer(value) => column.integers.push(value),
                Typed::Float(value) => column.floats.push(value),
                Typed::Text(text) => {
                    self.bytes += 64 + text.len();
                    column.texts.push(text.into());
                }
            }
        }
        if self.bytes >= GROUP_BYTES { self.flush() } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<()> {
        if self.bytes > 0 {
            self.flush()?;
        }
        self.writer.close()?;
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let mut group = self.writer.next_row_group()?;
        for pending in &mut self.columns {
            let mut column = group.next_column()?.expect("the schema has a field for each column");
            let levels = Some(&pending.levels[..]);
            match pending.kind {
                Kind::Boolean => {
                    let values: Vec<bool> = pending.integers.iter().map(|&value| value != 0).collect();
                    column.typed::<BoolType>().write_batch(&values, levels, None)
                }
                Kind::Integer | Kind::Unsigned => {
                    column.typed::<Int64Type>().write_batch(&pending.integers, levels, None)
                }
                Kind::Float => column.typed::<DoubleType>().write_batch(&pending.floats, levels, None),
                Kind::Text => column.typed::<ByteArrayType>().write_batch(&pending.texts, levels, None),
            }?;
            column.close()?;
            *pending = Pending { kind: pending.kind, ..Pending::default() };
        }
        group.close()?;
        self.bytes = 0;
        Ok(())
    }
}
