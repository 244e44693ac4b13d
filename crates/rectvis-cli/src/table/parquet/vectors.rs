//! A Parquet column of lists of numbers. Its values stay in their own type until a whole vector is taken.

use std::ops::Range;

use half::f16;
use parquet::basic::{ConvertedType, Repetition};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{DataType, FixedLenByteArray};
use parquet::schema::types::{ColumnDescriptor, Type};

use super::cells::Meaning;
use super::damage::damaged;
use super::part::{Leaf, with_any_type};
use crate::failure::Result;
use crate::table::cell::{Coordinate, Kind};
use crate::table::data::Data;

/// The type of the elements, if this field with this leaf is a plain list of numbers.
pub fn element_kind(field: &Type, leaf: &ColumnDescriptor) -> Option<Kind> {
    let is_list = field.is_primitive()
        || field.get_basic_info().converted_type() == ConvertedType::LIST
            && matches!(field.get_fields(), [only] if only.is_primitive() || only.get_fields().len() == 1);
    let kind = Meaning::of(leaf).kind(leaf.physical_type())?;
    let is_number = matches!(kind, Kind::Integer | Kind::Unsigned | Kind::Float);
    (is_list && is_number && leaf.max_rep_level() == 1 && leaf.path().parts().len() <= 3).then_some(kind)
}

/// The elements of a batch, without the null ones.
enum Elements {
    Single(Vec<f32>),
    Double(Vec<f64>),
    Signed(Vec<i64>),
    Unsigned(Vec<u64>),
}

/// Where one vector is among the levels of a batch, and among its elements.
struct Span {
    levels: Range<usize>,
    elements: Range<usize>,
}

/// The levels of a batch: one of each kind for every element, and for every null or empty list.
#[derive(Default)]
struct Levels {
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
}

/// One column of one row group.
pub struct Vectors {
    reader: ColumnReader,
    meaning: Meaning,
    /// For each definition level of the part, the table's.
    in_table: Vec<i16>,
    /// The table's levels of an empty list, and of an element that is not null.
    empty: i16,
    defined: i16,
    levels: Levels,
    elements: Elements,
    /// The last batch.
    rows: Vec<Option<Span>>,
}

impl Vectors {
    /// `field` and `column` are the table's, and `leaf` is the part's.
    pub fn new(reader: ColumnReader, field: &Type, column: &ColumnDescriptor, leaf: &Leaf) -> Self {
        Self {
            reader,
            meaning: Meaning::of(column),
            in_table: leaf.levels.clone(),
            empty: (field.get_basic_info().repetition() == Repetition::OPTIONAL).into(),
            defined: column.max_def_level(),
            levels: Levels::default(),
            elements: Elements::Single(Vec::new()),
            rows: Vec::new(),
        }
    }

    pub fn read_batch(&mut self, rows: usize) -> Result<()> {
        let count = self.decode(rows)?;
        let Levels { definitions, repetitions } = &self.levels;
        let level = |place: usize| self.in_table[definitions[place] as usize];
        let (mut start, mut first) = (0, 0);
        self.rows.clear();
        while start < definitions.len() {
            let end = start + 1 + repetitions.iter().skip(start + 1).take_while(|&&level| level > 0).count();
            let levels = start..if level(start) > self.empty { end } else { start };
            let present = match count == definitions.len() {
                true => levels.len(),
                false => levels.clone().filter(|&place| level(place) == self.defined).count(),
            };
            self.rows.push((level(start) >= self.empty).then_some(Span { levels, elements: first..first + present }));
            (start, first) = (end, first + present);
        }
        if self.rows.len() != rows || first != count {
            return Err(damaged("the lists of a column do not add up to its rows"));
        }
        Ok(())
    }

    /// Returns the number of elements.
    fn decode(&mut self, rows: usize) -> Result<usize> {
        fn converted<T, U>(values: Vec<T>, convert: impl Fn(T) -> U) -> Vec<U> {
            values.into_iter().map(convert).collect()
        }
        let half = |bytes: FixedLenByteArray| f16::from_le_bytes([bytes.data()[0], bytes.data()[1]]).to_f32();
        let (levels, is_unsigned) = (&mut self.levels, self.meaning == Meaning::Unsigned);
        self.elements = match &mut self.reader {
            ColumnReader::FloatColumnReader(reader) => Elements::Single(levels.read(reader, rows)?),
            ColumnReader::DoubleColumnReader(reader) => Elements::Double(levels.read(reader, rows)?),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                Elements::Single(converted(levels.read(reader, rows)?, half))
            }
            ColumnReader::Int32ColumnReader(reader) if is_unsigned => {
                Elements::Unsigned(converted(levels.read(reader, rows)?, |value| value.cast_unsigned().into()))
            }
            ColumnReader::Int32ColumnReader(reader) => {
                Elements::Signed(converted(levels.read(reader, rows)?, i64::from))
            }
            ColumnReader::Int64ColumnReader(reader) if is_unsigned => {
                Elements::Unsigned(converted(levels.read(reader, rows)?, i64::cast_unsigned))
            }
            ColumnReader::Int64ColumnReader(reader) => Elements::Signed(levels.read(reader, rows)?),
            // A part with nothing but nulls may have any type.
            other => {
                with_any_type!(ColumnReader, other => levels.read(other, rows).map(drop))?;
                Elements::Single(Vec::new())
            }
        };
        Ok(match &self.elements {
            Elements::Single(values) => values.len(),
            Elements::Double(values) => values.len(),
            Elements::Signed(values) => values.len(),
            Elements::Unsigned(values) => values.len(),
        })
    }

    /// The length of a vector, unless it is null.
    pub fn length(&self, row: usize) -> Option<usize> {
        self.rows[row].as_ref().map(|span| span.levels.len())
    }

    /// Adds a vector to the current row of `data`. Returns whether it, or any element of it, is missing.
    pub fn push(&self, row: usize, data: &mut Data) -> bool {
        fn floats<T: Copy + Into<f64>>(values: &[T], data: &mut Data) -> bool {
            data.values.extend(values.iter().map(|&value| value.into()));
            values.iter().fold(false, |has_nan, &value| has_nan | value.into().is_nan())
        }
        fn integers<T: Copy + Into<i128>>(values: &[T], data: &mut Data) -> bool {
            // Floats are made of 128 bits by a call, and of 32 by one instruction.
            let exactly = |value: i128| match i32::try_from(value) {
                Ok(short) => Coordinate::Number(short.into(), 0),
                Err(_) => Coordinate::integer(value),
            };
            values.iter().any(|&value| data.push(exactly(value.into())))
        }
        let Some(span) = self.rows[row].as_ref().filter(|span| span.elements.len() == span.levels.len()) else {
            return true;
        };
        match &self.elements {
            Elements::Single(values) => floats(&values[span.elements.clone()], data),
            Elements::Double(values) => floats(&values[span.elements.clone()], data),
            Elements::Signed(values) => integers(&values[span.elements.clone()], data),
            Elements::Unsigned(values) => integers(&values[span.elements.clone()], data),
        }
    }

    /// Such as `[1.5,null,3.0]`.
    pub fn text(&self, row: usize) -> Option<String> {
        let span = self.rows[row].as_ref()?;
        let (mut text, mut next) = (String::from("["), span.elements.start);
        let (mut float, mut integer) = (zmij::Buffer::new(), itoa::Buffer::new());
        for place in span.levels.clone() {
            if place > span.levels.start {
                text.push(',');
            }
            let level = self.in_table.get(self.levels.definitions[place] as usize);
            let is_defined = level == Some(&self.defined) && next < span.elements.end;
            text += match &self.elements {
                _ if !is_defined => "null",
                Elements::Single(values) => float.format(values[next]),
                Elements::Double(values) => float.format(values[next]),
                Elements::Signed(values) => integer.format(values[next]),
                Elements::Unsigned(values) => integer.format(values[next]),
            };
            next += usize::from(is_defined);
        }
        Some(text + "]")
    }
}

impl Levels {
    fn read<T: DataType>(&mut self, reader: &mut ColumnReaderImpl<T>, rows: usize) -> Result<Vec<T::T>> {
        let mut values = Vec::with_capacity(self.definitions.len());
        self.definitions.clear();
        self.repetitions.clear();
        reader.read_records(rows, Some(&mut self.definitions), Some(&mut self.repetitions), &mut values)?;
        Ok(values)
    }
}
