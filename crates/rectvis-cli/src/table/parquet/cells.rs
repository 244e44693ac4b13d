//! The values of a flat Parquet column, whatever their physical and logical type.

use std::borrow::Cow;

use chrono::DateTime;
use half::f16;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType, Int96};
use parquet::schema::types::ColumnDescriptor;

use super::vectors::Vectors;
use crate::failure::{Result, fail};
use crate::table::cell::{Coordinate, Kind, Style, number};

const BILLION: i64 = 1_000_000_000;

/// How the stored values of a column are meant.
#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    Stored,
    Unsigned,
    Decimal {
        scale: i32,
    },
    Half,
    Uuid,
    /// A count of `unit` nanoseconds since 1970, or since midnight.
    Moment {
        unit: i64,
        kind: Moment,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Moment {
    Day,
    Time,
    Local,
    Utc,
}

#[derive(Clone, PartialEq)]
pub enum Cell {
    Null,
    Boolean(bool),
    Signed(i64),
    Unsigned(u64),
    Single(f32),
    Double(f64),
    Moment { seconds: i64, nanoseconds: u32, kind: Moment },
    Text(ByteArray),
}

impl Meaning {
    pub fn of(column: &ColumnDescriptor) -> Self {
        let moment = |unit: &TimeUnit, kind| {
            let unit = match unit {
                TimeUnit::MILLIS => 1_000_000,
                TimeUnit::MICROS => 1000,
                TimeUnit::NANOS => 1,
            };
            Self::Moment { unit, kind }
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(stamp)), _) => {
                moment(&stamp.unit, if stamp.is_adjusted_to_u_t_c { Moment::Utc } else { Moment::Local })
            }
            (Some(LogicalType::Time(time)), _) => moment(&time.unit, Moment::Time),
            (Some(LogicalType::Float16), _) => Self::Half,
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (_, ConvertedType::TIMESTAMP_MILLIS) => moment(&TimeUnit::MILLIS, Moment::Utc),
            (_, ConvertedType::TIMESTAMP_MICROS) => moment(&TimeUnit::MICROS, Moment::Utc),
            (_, ConvertedType::TIME_MILLIS) => moment(&TimeUnit::MILLIS, Moment::Time),
            (_, ConvertedType::TIME_MICROS) => moment(&TimeUnit::MICROS, Moment::Time),
            (_, ConvertedType::DATE) => Self::Moment { unit: 86_400 * BILLION, kind: Moment::Day },
            (_, ConvertedType::DECIMAL) => Self::Decimal { scale: column.type_scale() },
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            _ if column.physical_type() == Type::INT96 => moment(&TimeUnit::NANOS, Moment::Local),
            _ => Self::Stored,
        }
    }

    pub fn kind(self, physical: Type) -> Option<Kind> {
        Some(match (self, physical) {
            (Self::Decimal { .. } | Self::Moment { .. }, _) => return None,
            (Self::Half, _) | (_, Type::FLOAT | Type::DOUBLE) => Kind::Float,
            (Self::Unsigned, Type::INT64) => Kind::Unsigned,
            (_, Type::INT32 | Type::INT64) => Kind::Integer,
            (_, Type::BOOLEAN) => Kind::Boolean,
            _ => Kind::Text,
        })
    }

    pub fn style(self) -> Style {
        match self {
            Self::Moment { kind: Moment::Utc, .. } => Style::ZonedDate,
            Self::Moment { .. } => Style::Date,
            _ => Style::Plain,
        }
    }

    fn integer(self, signed: i64, unsigned: u64) -> Cell {
        match self {
            Self::Unsigned => Cell::Unsigned(unsigned),
            Self::Decimal { scale } => decimal(signed.to_string(), scale),
            Self::Moment { unit, kind } => moment(i128::from(signed) * i128::from(unit), kind),
            _ => Cell::Signed(signed),
        }
    }

    fn bytes(self, bytes: ByteArray) -> Cell {
        match (self, bytes.data()) {
            (Self::Half, &[low, high]) => Cell::Single(f16::from_le_bytes([low, high]).to_f32()),
            (Self::Decimal { scale }, digits) => {
                decimal(num_bigint::BigInt::from_signed_bytes_be(digits).to_string(), scale)
            }
            (Self::Uuid, id) if id.len() == 16 => {
                Cell::Text([&id[..4], &id[4..6], &id[6..8], &id[8..10], &id[10..]].map(hex).join("-").as_str().into())
            }
            _ => Cell::Text(bytes),
        }
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn moment(nanoseconds: i128, kind: Moment) -> Cell {
    let seconds = nanoseconds.div_euclid(BILLION.into()) as i64;
    Cell::Moment { seconds, nanoseconds: nanoseconds.rem_euclid(BILLION.into()) as u32, kind }
}

/// Impala's timestamp: nanoseconds within a Julian day.
fn julian(value: Int96) -> Cell {
    const DAY_OF_1970: i128 = 2_440_588;
    let [low, high, day] = [0, 1, 2].map(|part| i128::from(value.data()[part]));
    moment((day - DAY_OF_1970) * i128::from(86_400 * BILLION) + (high << 32 | low), Moment::Local)
}

fn decimal(unscaled: String, scale: i32) -> Cell {
    let (sign, digits) = unscaled.split_at(usize::from(unscaled.starts_with('-')));
    let text = match usize::try_from(scale) {
        Ok(0) => unscaled.clone(),
        Ok(scale @ ..=100) => {
            let padded = format!("{digits:0>0$}", scale + 1);
            let (whole, fraction) = padded.split_at(padded.len() - scale);
            format!("{sign}{whole}.{fraction}")
        }
        _ => format!("{unscaled}e{}", -i64::from(scale)),
    };
    Cell::Text(text.as_str().into())
}

impl Cell {
    /// The cell as text. A `coordinate` in a short float gets all the digits that it needs to be read back the same.
    pub fn text(&self, coordinate: bool) -> Option<Cow<'_, str>> {
        Some(match self {
            Self::Null => return None,
            Self::Boolean(value) => if *value { "true" } else { "false" }.into(),
            Self::Signed(value) => value.to_string().into(),
            Self::Unsigned(value) => value.to_string().into(),
            Self::Single(value) if coordinate => {
                return Some(Self::Double((*value).into()).text(true)?.into_owned().into());
            }
            Self::Single(value) => format!("{value:?}").into(),
            // Written as a whole number, a float this large would be read back as an exact integer.
            Self::Double(value) if value.abs() >= 1e15 => format!("{value:e}").into(),
            Self::Double(value) => format!("{value:?}").into(),
            &Self::Moment { seconds, nanoseconds, kind } => {
                let form = match kind {
                    Moment::Day => "%Y-%m-%d",
                    Moment::Time => "%H:%M:%S%.f",
                    Moment::Local => "%Y-%m-%dT%H:%M:%S%.f",
                    Moment::Utc => "%Y-%m-%dT%H:%M:%S%.fZ",
                };
                let written = DateTime::from_timestamp(seconds, nanoseconds).map(|time| time.format(form).to_string());
                written.unwrap_or_else(|| format!("{seconds}.{nanoseconds:09}")).into()
            }
            Self::Text(bytes) => {
                str::from_utf8(bytes.data()).map_or_else(|_| format!("0x{}", hex(bytes.data())).into(), Cow::from)
            }
        })
    }

    /// The cell as a label, before trimming. NaN is no label, and the two zeros are one.
    pub fn label(&self) -> Option<Cow<'_, str>> {
        match self.value(Style::Plain).filter(|_| matches!(self, Self::Single(_) | Self::Double(_))) {
            Some(Coordinate::Missing) => None,
            Some(Coordinate::Number(0.0, _)) => Some("0.0".into()),
            _ => self.text(false),
        }
    }

    /// The cell as a coordinate, unless it is text that is none in this style.
    #[inline]
    pub fn value(&self, style: Style) -> Option<Coordinate> {
        let float = |value: f64| if value.is_nan() { Coordinate::Missing } else { Coordinate::Number(value, 0) };
        Some(match *self {
            Self::Null => Coordinate::Missing,
            Self::Boolean(value) => Coordinate::Number(u8::from(value).into(), 0),
            Self::Signed(value) => Coordinate::integer(value.into()),
            Self::Unsigned(value) => Coordinate::integer(value.into()),
            Self::Single(value) => float(value.into()),
            Self::Double(value) => float(value),
            Self::Moment { seconds, nanoseconds, .. } if seconds.unsigned_abs() <= 1 << 53 => {
                Coordinate::Number(seconds as f64, nanoseconds as i32)
            }
            Self::Moment { .. } => return None,
            Self::Text(_) => return number::read(&self.text(true)?, style),
        })
    }
}

/// One column of one row group.
pub enum Decoder {
    Flat(Flat),
    Vectors(Vectors),
}

impl Decoder {
    pub fn stored(reader: ColumnReader, meaning: Meaning) -> Self {
        Self::Flat(Flat { reader: Some(reader), meaning, cells: Vec::new() })
    }

    pub fn constant(cell: Cell) -> Self {
        Self::Flat(Flat { reader: None, meaning: Meaning::Stored, cells: vec![cell] })
    }

    pub fn read_batch(&mut self, rows: usize) -> Result<()> {
        match self {
            Self::Flat(flat) => flat.read_batch(rows),
            Self::Vectors(vectors) => vectors.read_batch(rows),
        }
    }

    /// A row of the last batch, as [`Cell::text`] gives it.
    pub fn text(&self, row: usize, coordinate: bool) -> Option<Cow<'_, str>> {
        match self {
            Self::Flat(flat) => flat.cells[row].text(coordinate),
            Self::Vectors(vectors) => vectors.text(row).map(Cow::from),
        }
    }
}

pub struct Flat {
    /// `None` if all its cells are the same.
    reader: Option<ColumnReader>,
    meaning: Meaning,
    /// The last batch.
    pub cells: Vec<Cell>,
}

impl Flat {
    fn read_batch(&mut self, rows: usize) -> Result<()> {
        let (meaning, cells) = (self.meaning, &mut self.cells);
        let Some(reader) = &mut self.reader else {
            cells.resize(rows, cells[0].clone());
            return Ok(());
        };
        match reader {
            ColumnReader::BoolColumnReader(reader) => decode(reader, rows, cells, Cell::Boolean),
            ColumnReader::Int32ColumnReader(reader) => {
                decode(reader, rows, cells, |value| meaning.integer(value.into(), (value as u32).into()))
            }
            ColumnReader::Int64ColumnReader(reader) => {
                decode(reader, rows, cells, |value| meaning.integer(value, value as u64))
            }
            ColumnReader::Int96ColumnReader(reader) => decode(reader, rows, cells, julian),
            ColumnReader::FloatColumnReader(reader) => decode(reader, rows, cells, Cell::Single),
            ColumnReader::DoubleColumnReader(reader) => decode(reader, rows, cells, Cell::Double),
            ColumnReader::ByteArrayColumnReader(reader) => decode(reader, rows, cells, |value| meaning.bytes(value)),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                decode(reader, rows, cells, |value| meaning.bytes(value.into()))
            }
        }
    }
}

fn decode<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    cells: &mut Vec<Cell>,
    convert: impl Fn(T::T) -> Cell,
) -> Result<()> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    let (read, ..) = reader.read_records(rows, Some(&mut levels), None, &mut values)?;
    let mut values = values.into_iter().map(convert);
    cells.clear();
    if levels.is_empty() {
        cells.extend(values);
    } else {
        cells.extend(levels.iter().map_while(|&level| if level == 0 { Some(Cell::Null) } else { values.next() }));
    }
    if read != rows || cells.len() != rows {
        fail!("the Parquet file is damaged: a column has fewer values than its row group has rows");
    }
    Ok(())
}
