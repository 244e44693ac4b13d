//! Writes chosen rows of a Parquet table under its own schema, nested columns and metadata included.

use std::sync::Arc;

use parquet::basic::{Compression, ConvertedType, Type as Physical};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl as TypedReader};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::{DataType, FixedLenByteArray, FixedLenByteArrayType};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, RowGroupReader};
use parquet::file::writer::{SerializedColumnWriter as LeafWriter, SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::Type;

use super::categories::Categories;
use super::create::Pending;
use super::damage::{damaged, guarded};
use super::metadata::{Metadata, RangeIndex};
use super::part::{BATCH_CELLS, Leaf, with_any_type};
use super::{Group, Parquet, create};
use crate::failure::{Result, fail};
use crate::memory;
use crate::output::Sink;
use crate::table::cell::{Kind, Typed};
use crate::wording::quoted;

/// The most rows that are copied at a time. Each may be a long vector.
const RUN_ROWS: usize = 1 << 10;

/// A column that the files do not store.
pub struct Added<'a> {
    pub name: String,
    pub kind: Kind,
    /// Its value in a row of the table.
    pub value: Box<dyn Fn(usize) -> Typed<'a> + 'a>,
}

/// Some ascending rows of one leaf of a row group.
type Selection<'a> = (&'a Leaf, &'a [usize]);

type GroupWriter<'a, 'b> = SerializedRowGroupWriter<'a, Sink<'b>>;

impl Parquet {
    /// Writes `count` ascending rows. The keys of a folder follow the stored columns, and then come the `new` ones.
    pub fn copy<'a>(
        &'a self,
        rows: impl Iterator<Item = usize>,
        count: usize,
        new: Vec<Added<'a>>,
        sink: Sink,
    ) -> Result<()> {
        self.check_widths()?;
        create::check_room(self.places.len() + new.len())?;
        // A range cannot describe some of its rows, so it becomes a column, as it does in pandas.
        let range = self.metadata.range_index(self.rows()).filter(|_| count < self.rows());
        let mut added: Vec<Added> = self.key_columns().chain(new).collect();
        added.extend(range.as_ref().map(|range| self.index_column(range)));
        let columns: Vec<(&str, Kind)> = added.iter().map(|column| (&*column.name, column.kind)).collect();
        let index = range.as_ref().zip(added.last()).map(|(range, column)| (&*column.name, &range.name));

        let pairs = Some(self.metadata_of_copy()?.extended(&columns, index)).filter(|pairs| !pairs.is_empty());
        let mut properties =
            WriterProperties::builder().set_key_value_metadata(pairs).set_compression(Compression::SNAPPY);
        for column in self.parts[0].reader.metadata().row_groups().iter().take(1).flat_map(|group| group.columns()) {
            properties = properties.set_column_compression(column.column_path().clone(), column.compression());
        }
        let root = self.descriptor.root_schema();
        let fields = root
            .get_fields()
            .iter()
            .cloned()
            .map(Ok)
            .chain(columns.iter().map(|&(name, kind)| create::field(name, kind)));
        let schema = Type::group_type_builder(root.name()).with_fields(fields.collect::<Result<_>>()?).build()?;

        let mut rows = rows.peekable();
        guarded(|| {
            let mut writer = SerializedFileWriter::new(sink, Arc::new(schema), Arc::new(properties.build()))?;
            for group in &self.groups {
                let in_group = std::iter::from_fn(|| rows.next_if(|&row| row < group.first + group.rows));
                let chosen = memory::collect(in_group.map(|row| row - group.first))?;
                if !chosen.is_empty() {
                    let is_first = writer.flushed_row_groups().is_empty();
                    let mut target = writer.next_row_group()?;
                    self.copy_group(group, &chosen, is_first, &mut target)?;
                    added.iter().try_for_each(|column| write_added(column, group, &chosen, &mut target))?;
                    target.close()?;
                }
            }
            writer.close()?;
            Ok(())
        })
    }

    /// Parts may have more categories together than any has room for.
    fn metadata_of_copy(&self) -> Result<Metadata> {
        let mut metadata = self.metadata.clone();
        for leaf in (0..self.descriptor.num_columns()).filter(|&leaf| self.parts.len() > 1 && self.is_categorical(leaf))
        {
            let count = guarded(|| self.categories(leaf, &self.groups))?.count();
            metadata.make_room(self.descriptor.get_column_root_idx(leaf), count);
        }
        Ok(metadata)
    }

    /// Values of a fixed width can be read from any parts, but a file has one width, and only decimals can be widened.
    fn check_widths(&self) -> Result<()> {
        let columns = self.descriptor.columns().iter().enumerate();
        for (leaf, column) in columns.filter(|(_, column)| column.physical_type() == Physical::FIXED_LEN_BYTE_ARRAY) {
            for part in self.parts.iter().filter(|part| !part.leaves[leaf].is_all_null) {
                let (own, width) =
                    (part.descriptor().column(part.leaves[leaf].index).type_length(), column.type_length());
                if own > width || own < width && column.converted_type() != ConvertedType::DECIMAL {
                    fail!(
                        "column {} has a width of {own} in {} and of {width} in another part; give it one type, or write text",
                        quoted(&column.path().string()),
                        part.name.as_deref().unwrap_or_default()
                    );
                }
            }
        }
        Ok(())
    }

    fn key_columns(&self) -> impl Iterator<Item = Added<'_>> {
        self.keys.iter().map(move |key| {
            let part = move |row| self.groups[self.groups.partition_point(|group| group.first <= row) - 1].part;
            Added { name: key.name.clone(), kind: key.kind, value: Box::new(move |row| key.value(part(row))) }
        })
    }

    fn index_column(&self, &RangeIndex { ref name, start, step }: &RangeIndex) -> Added<'_> {
        let names =
            name.as_str().map(String::from).into_iter().chain((0..).map(|level| format!("__index_level_{level}__")));
        let is_free = |name: &String| (0..self.places.len()).all(|column| self.name(column) != name);
        let value = move |row: usize| Typed::Integer(start.wrapping_add(step.wrapping_mul(row as i64)));
        Added { name: names.into_iter().find(is_free).unwrap_or_default(), kind: Kind::Integer, value: Box::new(value) }
    }

    fn group_reader(&self, group: &Group) -> Result<Box<dyn RowGroupReader + '_>> {
        Ok(self.parts[group.part].reader.get_row_group(group.index)?)
    }

    fn copy_group(&self, group: &Group, rows: &[usize], is_first: bool, target: &mut GroupWriter) -> Result<()> {
        let source = self.group_reader(group)?;
        for (leaf, own) in self.parts[group.part].leaves.iter().enumerate() {
            let (reader, selection) = (source.get_column_reader(own.index)?, (own, rows));
            if self.is_categorical(leaf) {
                // The first group that is written has the categories of all, also of those that are left out.
                let mut categories =
                    self.categories(leaf, if is_first { &self.groups } else { std::slice::from_ref(group) })?;
                let column = self.descriptor.column(leaf);
                let is_optional = column.max_def_level() > 0;
                match reader {
                    ColumnReader::ByteArrayColumnReader(reader) if !own.is_all_null => {
                        for_runs(reader, selection, |values, levels, _| {
                            categories.extend(values, is_optional.then_some(levels))
                        })?;
                    }
                    _ => rows.iter().try_for_each(|_| categories.extend(&[], Some(&[0])))?,
                }
                let (bytes, chunk) = categories.finish(column)?;
                target.append_column(&bytes, chunk)?;
                continue;
            }
            let mut column = next_column(target)?;
            match reader {
                _ if own.is_all_null => {
                    with_any_type!(ColumnReader, reader => copy_nulls(reader, selection, &mut column))
                }
                ColumnReader::FixedLenByteArrayColumnReader(reader) => copy_fixed(reader, selection, &mut column),
                _ => with_any_type!(ColumnReader, reader => copy_column(reader, selection, &mut column, |_| {})),
            }?;
            column.close()?;
        }
        Ok(())
    }

    /// The categories that these groups declare for a leaf.
    fn categories(&self, leaf: usize, groups: &[Group]) -> Result<Categories> {
        let mut categories = Categories::default();
        for group in groups {
            let own = &self.parts[group.part].leaves[leaf];
            if !own.is_all_null {
                categories.declare(self.group_reader(group)?.get_column_page_reader(own.index)?)?;
            }
        }
        Ok(categories)
    }
}

fn next_column<'a>(target: &'a mut GroupWriter) -> Result<LeafWriter<'a>> {
    target.next_column()?.ok_or_else(|| damaged("its schema lacks a column"))
}

fn write_added(added: &Added, group: &Group, rows: &[usize], target: &mut GroupWriter) -> Result<()> {
    let (mut column, mut pending) = (next_column(target)?, Pending::new(added.kind));
    for batch in rows.chunks(BATCH_CELLS) {
        batch.iter().for_each(|row| pending.push((added.value)(group.first + row)));
        pending.write(&mut column)?;
    }
    Ok(column.close()?)
}

fn copy_column<T: DataType>(
    reader: TypedReader<T>,
    rows: Selection,
    column: &mut LeafWriter,
    adapt: impl Fn(&mut T::T),
) -> Result<()> {
    let writer = column.typed::<T>();
    let (optional, repeated) =
        (writer.get_descriptor().max_def_level() > 0, writer.get_descriptor().max_rep_level() > 0);
    for_runs(reader, rows, |values, definitions, repetitions| {
        values.iter_mut().for_each(&adapt);
        writer.write_batch(values, optional.then_some(definitions), repeated.then_some(repetitions))?;
        Ok(())
    })
}

/// Copies values of a fixed width. Those that are too short are decimals, whose sign is extended.
fn copy_fixed(reader: TypedReader<FixedLenByteArrayType>, rows: Selection, column: &mut LeafWriter) -> Result<()> {
    let width = column.typed::<FixedLenByteArrayType>().get_descriptor().type_length() as usize;
    copy_column(reader, rows, column, |value: &mut FixedLenByteArray| {
        if value.len() < width {
            let sign = if value.data().first().is_some_and(|&byte| byte >= 0x80) { 0xff } else { 0 };
            *value = [&vec![sign; width - value.len()], value.data()].concat().into();
        }
    })
}

/// Copies a column without values to one of any type. Its levels still tell a null record from a null within one.
fn copy_nulls<T: DataType>(reader: TypedReader<T>, rows: Selection, column: &mut LeafWriter) -> Result<()> {
    for_runs(reader, rows, |_, definitions, repetitions| {
        let (writer, mut repetitions) = (column.untyped(), repetitions.to_vec());
        repetitions.resize(definitions.len(), 0);
        with_any_type!(ColumnWriter, writer => writer.write_batch(&[], Some(definitions), Some(&repetitions)))?;
        Ok(())
    })
}

/// Calls `visit` with the values of each run of consecutive rows, and their two kinds of levels in the table's schema.
fn for_runs<T: DataType>(
    mut reader: TypedReader<T>,
    (leaf, rows): Selection,
    mut visit: impl FnMut(&mut [T::T], &[i16], &[i16]) -> Result<()>,
) -> Result<()> {
    let (mut definitions, mut repetitions, mut values) = (Vec::new(), Vec::new(), Vec::new());
    let mut next = 0;
    for run in rows.chunk_by(|a, b| a + 1 == *b).flat_map(|run| run.chunks(RUN_ROWS)) {
        let skipped = reader.skip_records(run[0] - next)?;
        let (read, ..) = reader.read_records(run.len(), Some(&mut definitions), Some(&mut repetitions), &mut values)?;
        if next + skipped != run[0] || read != run.len() {
            return Err(damaged("a column has fewer values than its row group has rows"));
        }
        next = run[0] + run.len();
        // A required column has no levels.
        definitions.resize(definitions.len().max(read), 0);
        definitions.iter_mut().for_each(|level| *level = leaf.levels[*level as usize]);
        visit(&mut values, &definitions, &repetitions)?;
        definitions.clear();
        repetitions.clear();
        values.clear();
    }
    Ok(())
}
