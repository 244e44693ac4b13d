//! The bytes of a file or of standard input, unpacked if they are gzip: as a stream, or whole.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use memmap2::Mmap;

use super::gzip::{self, Counted, Gunzip};
use crate::console::Console;
use crate::failure::{Failure, Result, fail};

/// A longer file is mapped, and a longer stream goes to a temporary file, so that its unused columns take no memory.
pub const IN_MEMORY: usize = 8 << 20;

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call the input.
pub fn name(path: &Path) -> String {
    if is_standard_input(path) { "standard input".into() } else { path.display().to_string() }
}

pub struct Stream {
    reader: Box<dyn Read + Send + Sync>,
    /// The file, if it is a regular one and is not packed.
    plain: Option<File>,
    /// The bytes taken from the file, and its size. That is 0 for a pipe.
    taken: Arc<AtomicU64>,
    size: u64,
}

impl Stream {
    pub fn open(path: &Path) -> Result<Self> {
        if is_standard_input(path) {
            if io::stdin().is_terminal() {
                fail!("it is a terminal; pipe a table in, or name a file");
            }
            return Self::new(io::stdin(), None, 0);
        }
        let file = File::open(path)?;
        match file.metadata()? {
            found if found.is_file() => Self::new(file.try_clone()?, Some(file), found.len()),
            _ => Self::new(file, None, 0),
        }
    }

    pub fn new(reader: impl Read + Send + Sync + 'static, plain: Option<File>, size: u64) -> Result<Self> {
        let taken = Arc::<AtomicU64>::default();
        let mut stream = Self { reader: Box::new(Counted { reader, count: taken.clone() }), plain, taken, size };
        // A download sometimes adds a second layer.
        for _ in 0..2 {
            if stream.peek(gzip::SIGNATURE.len())? == gzip::SIGNATURE {
                stream = Self { reader: Box::new(Gunzip::new(stream.reader)), plain: None, ..stream };
            }
        }
        Ok(stream)
    }

    /// The next bytes, which stay unread. They are fewer only at the end.
    pub fn peek(&mut self, length: usize) -> Result<Bytes> {
        let mut head = Vec::new();
        self.read(length, &mut head)?;
        let (is_all, head) = (head.len() < length, Bytes::from(head));
        let rest = std::mem::replace(&mut self.reader, Box::new(io::Cursor::new(head.clone())));
        if !is_all {
            self.reader = Box::new(io::Cursor::new(head.clone()).chain(rest));
        }
        Ok(head)
    }

    /// Adds the next bytes to `buffer`, and returns how many. They are fewer only at the end.
    pub fn read(&mut self, length: usize, buffer: &mut Vec<u8>) -> Result<usize> {
        buffer.try_reserve_exact(length)?;
        Ok((&mut self.reader).take(length as u64).read_to_end(buffer)?)
    }

    /// How many bytes of the file have been taken, and its size. That is 0 for a pipe.
    pub fn progress(&self) -> (u64, u64) {
        (self.taken.load(Ordering::Relaxed), self.size)
    }

    /// All of a stream that has not been read. A file of more than `in_memory` bytes is mapped.
    pub fn whole(mut self, in_memory: usize, console: &Console) -> Result<Bytes> {
        if let Some(file) = self.plain.as_ref().filter(|_| self.size > in_memory as u64) {
            return map(file);
        }
        let (mut spool, mut block) = (Spool::default(), Vec::new());
        while self.read(1 << 16, &mut block)? > 0 {
            spool.push(&block)?;
            block.clear();
            if let (done, total @ 1..) = self.progress() {
                console.progress("unpacking", done, total);
            }
        }
        spool.finish()
    }
}

#[allow(unsafe_code)]
fn map(file: &File) -> Result<Bytes> {
    // SAFETY: the map is only read, and this program never changes a file in place: output replaces it by renaming.
    // Reading the file instead would hold all its columns in memory: 60 bytes a row for 20 on a table of three.
    // That no other program rewrites the file meanwhile is a documented condition of use.
    match unsafe { Mmap::map(file) } {
        Ok(map) => Ok(Bytes::from_owner(map)),
        Err(error) => fail!("cannot map the file into memory ({error})"),
    }
}

/// Collects a stream: in memory while it is short, and then in a temporary file that has no name.
#[derive(Default)]
pub struct Spool {
    pending: Vec<u8>,
    file: Option<File>,
}

impl Spool {
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.pending.try_reserve(bytes.len())?;
        self.pending.extend_from_slice(bytes);
        if self.pending.len() > IN_MEMORY { self.spill() } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<Bytes> {
        if self.file.is_some() {
            self.spill()?;
        }
        self.file.as_ref().map_or(Ok(self.pending.into()), map)
    }

    fn spill(&mut self) -> Result<()> {
        let no_room = |error: io::Error| {
            let folder = std::env::temp_dir();
            Failure::from(error).within(&format!("cannot keep a copy in {} (TMPDIR chooses it)", folder.display()))
        };
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile().map_err(no_room)?),
        };
        file.write_all(&self.pending).map_err(no_room)?;
        self.pending.clear();
        Ok(())
    }
}
