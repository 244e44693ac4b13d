//! The labels that a model file can hold.

use std::fmt;

/// A label of any type that a model file holds. A `Classifier<Value>` opens every file.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// True or false.
    Bool(bool),
    /// An integer of a signed type.
    Signed(i64),
    /// An integer of an unsigned type.
    Unsigned(u64),
    /// A float.
    Float(f64),
    /// Text.
    Text(String),
    /// Bytes that need not be text.
    Bytes(Vec<u8>),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Signed(value) => value.fmt(f),
            Self::Unsigned(value) => value.fmt(f),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Text(value) => value.fmt(f),
            Self::Bytes(value) => String::from_utf8_lossy(value).fmt(f),
        }
    }
}

/// A type of label that can be saved and loaded: `bool`, an integer of up to 64 bits, `f64`, `String`, or [`Value`].
pub trait StoredLabel: Sized {
    /// The label as the file holds it.
    fn to_value(&self) -> Value;
    /// The label that a file holds, unless it is not of this type.
    fn from_value(value: &Value) -> Option<Self>;
}

impl StoredLabel for Value {
    fn to_value(&self) -> Value {
        self.clone()
    }

    fn from_value(value: &Value) -> Option<Self> {
        Some(value.clone())
    }
}

macro_rules! plain {
    ($($type:ty: $variant:ident),*) => {$(
        impl StoredLabel for $type {
            fn to_value(&self) -> Value {
                Value::$variant(self.to_owned())
            }

            fn from_value(value: &Value) -> Option<Self> {
                if let Value::$variant(value) = value { Some(value.to_owned()) } else { None }
            }
        }
    )*};
}
plain!(bool: Bool, f64: Float, String: Text);

macro_rules! integers {
    ($variant:ident: $($type:ty),*) => {$(
        impl StoredLabel for $type {
            fn to_value(&self) -> Value {
                Value::$variant(*self as _)
            }

            fn from_value(value: &Value) -> Option<Self> {
                match *value {
                    Value::Signed(value) => value.try_into().ok(),
                    Value::Unsigned(value) => value.try_into().ok(),
                    _ => None,
                }
            }
        }
    )*};
}
integers!(Signed: i8, i16, i32, i64, isize);
integers!(Unsigned: u8, u16, u32, u64, usize);
