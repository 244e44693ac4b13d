//! The fields of a model file: little-endian numbers, and strings with their length before them.

use crate::classify::Value;
use crate::runtime::memory::{self, Grow};
use crate::{Error, Result};

pub(super) fn damaged(what: impl std::fmt::Display) -> Error {
    Error::Model { cause: format!("the model is damaged: {what}") }
}

/// The error for what a later release may have written.
pub(super) fn newer(what: impl std::fmt::Display) -> Error {
    Error::Model { cause: format!("the model has {what}: it needs a newer rectvis, or is damaged") }
}

#[derive(Default)]
pub(super) struct Writer(pub Vec<u8>);

impl Writer {
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.0.make_room(bytes.len())?;
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    pub fn count(&mut self, count: usize) -> Result<()> {
        let too_large = |_| Error::Model { cause: format!("a model file cannot hold a count of {count}") };
        self.bytes(&u32::try_from(count).map_err(too_large)?.to_le_bytes())
    }

    /// Writes the place of `item` among all the `known` ones.
    pub fn code<T: PartialEq>(&mut self, known: &[T], item: T) -> Result<()> {
        self.bytes(&[known.iter().position(|known| *known == item).expect("every item has a code") as u8])
    }

    pub fn floats(&mut self, values: &[f64]) -> Result<()> {
        values.iter().try_for_each(|value| self.bytes(&value.to_le_bytes()))
    }

    pub fn string(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.count(bytes.as_ref().len())?;
        self.bytes(bytes.as_ref())
    }

    pub fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T) -> Result<()>) -> Result<()> {
        self.count(items.len())?;
        items.iter().try_for_each(|item| write(self, item))
    }

    pub fn value(&mut self, value: &Value) -> Result<()> {
        match value {
            Value::Bool(value) => self.bytes(&[0, u8::from(*value)]),
            Value::Signed(value) => self.bytes(&[1]).and(self.bytes(&value.to_le_bytes())),
            Value::Unsigned(value) => self.bytes(&[2]).and(self.bytes(&value.to_le_bytes())),
            Value::Float(value) => self.bytes(&[3]).and(self.floats(&[*value])),
            Value::Text(value) => self.bytes(&[4]).and(self.string(value)),
            Value::Bytes(value) => self.bytes(&[5]).and(self.string(value)),
        }
    }
}

/// The bytes not yet read. Nothing is allocated for an item before its bytes have been seen.
pub(super) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        self.0.split_off(..len).ok_or_else(|| damaged("a field runs past its end"))
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.take(N)?.as_chunks().0[0])
    }

    pub fn number(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn count(&mut self) -> Result<usize> {
        self.number().map(|count| count as usize)
    }

    /// The one of the `known` items whose place is the next byte.
    pub fn code<T: Copy>(&mut self, known: &[T], what: &str) -> Result<T> {
        let [code] = self.array()?;
        known.get(usize::from(code)).copied().ok_or_else(|| newer(format_args!("the unknown {what} {code}")))
    }

    pub fn float(&mut self) -> Result<f64> {
        self.array().map(f64::from_le_bytes)
    }

    fn string(&mut self) -> Result<Vec<u8>> {
        let len = self.number()?;
        memory::collect(self.take(len as usize)?.iter().copied())
    }

    pub fn text(&mut self) -> Result<String> {
        String::from_utf8(self.string()?).map_err(|_| damaged("a text is not UTF-8"))
    }

    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        for _ in 0..self.number()? {
            items.try_push(read(self)?)?;
        }
        Ok(items)
    }

    pub fn value(&mut self) -> Result<Value> {
        Ok(match self.array()? {
            [0] => match self.array()? {
                [flag @ (0 | 1)] => Value::Bool(flag == 1),
                [other] => return Err(damaged(format_args!("{other} is neither true nor false"))),
            },
            [1] => Value::Signed(i64::from_le_bytes(self.array()?)),
            [2] => Value::Unsigned(u64::from_le_bytes(self.array()?)),
            [3] => Value::Float(self.float()?),
            [4] => Value::Text(self.text()?),
            [5] => Value::Bytes(self.string()?),
            [other] => return Err(damaged(format_args!("{other} is no type of label"))),
        })
    }
}
