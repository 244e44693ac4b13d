//! What goes wrong in the `parquet` crate, in words for the user.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use parquet::errors::ParquetError;

use crate::failure::{Failure, Result};

impl From<ParquetError> for Failure {
    fn from(error: ParquetError) -> Self {
        match error {
            ParquetError::External(cause) => match cause.downcast::<std::io::Error>() {
                Ok(error) if error.raw_os_error().is_some() => (*error).into(),
                Ok(other) => damaged(other),
                Err(other) => damaged(other),
            },
            _ if error.to_string().contains("LZO") => {
                Self::Message("LZO compression is not read; save the file with Snappy or Zstandard".into())
            }
            _ => damaged(error),
        }
    }
}

pub fn damaged(cause: impl std::fmt::Display) -> Failure {
    Failure::Message(format!("the Parquet file is damaged ({cause})"))
}

/// Turns a panic into a failure: the `parquet` crate panics on some damaged files.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                report(panic);
            }
        }));
    });
    GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    GUARDED.set(false);
    result.unwrap_or_else(|_| Err(damaged("its data cannot be decoded")))
}
