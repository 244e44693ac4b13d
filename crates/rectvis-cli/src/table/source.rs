//! The bytes of a file or of standard input: mapped, and unpacked if they are gzip.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;

use bytes::Bytes;
use flate2::bufread::MultiGzDecoder;
use memmap2::Mmap;

use super::limits::{FREELY_UNPACKED, MAX_EXPANSION, MAX_UNPACKED};
use crate::console::Console;
use crate::failure::{Failure, Result, fail};

/// A stream that is longer goes to a temporary file, so that its unused columns take no memory.
const IN_MEMORY: usize = 8 << 20;

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn open(path: &Path) -> Result<Bytes> {
    if is_standard_input(path) {
        if io::stdin().is_terminal() {
            fail!("it is a terminal; pipe a table in, or name a file");
        }
        return drain(io::stdin().lock());
    }
    let file = File::open(path)?;
    match file.metadata()? {
        found if found.is_dir() => fail!("this is a folder; name one file in it"),
        found if found.is_file() && found.len() > IN_MEMORY as u64 => map(&file),
        _ => drain(file),
    }
}

/// Takes off the gzip layer, if there is one. A download sometimes adds a second.
pub fn unpack(mut bytes: Bytes, console: &Console) -> Result<Bytes> {
    for _ in 0..2 {
        if bytes.starts_with(b"\x1f\x8b") {
            bytes = gunzip(&bytes, console)?;
        }
    }
    Ok(bytes)
}

fn gunzip(packed: &[u8], console: &Console) -> Result<Bytes> {
    let mut decoder = MultiGzDecoder::new(packed);
    let (mut spool, mut block, mut unpacked) = (Spool::default(), vec![0; 1 << 16], 0);
    loop {
        let length = match decoder.read(&mut block) {
            Ok(0) => return spool.finish(),
            Ok(length) => length,
            Err(error) => fail!("the gzip data is damaged or cut short ({error})"),
        };
        unpacked += length as u64;
        let used = (packed.len() - decoder.get_ref().len()) as u64;
        if unpacked > MAX_UNPACKED.min(FREELY_UNPACKED + MAX_EXPANSION * used) {
            fail!(
                "the gzip data expands past the limit of {MAX_EXPANSION} times its size, or {} GiB; \
                 if it is a real table, unpack it with gunzip first",
                MAX_UNPACKED >> 30
            );
        }
        spool.push(&block[..length])?;
        console.progress("unpacking", used, packed.len() as u64);
    }
}

fn drain(mut stream: impl Read) -> Result<Bytes> {
    let (mut spool, mut block) = (Spool::default(), vec![0; 1 << 16]);
    loop {
        match stream.read(&mut block) {
            Ok(0) => return spool.finish(),
            Ok(length) => spool.push(&block[..length])?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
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
