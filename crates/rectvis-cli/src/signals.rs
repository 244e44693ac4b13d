//! A run that is interrupted, or aborted for lack of memory, leaves no temporary file.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// The temporary files that this process has made.
pub fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
pub fn remove_drafts_on_interrupt() {
    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    static WATCH: std::sync::Once = std::sync::Once::new();
    WATCH.call_once(|| {
        // Tidying is best effort: without it an interrupt leaves a stray file, and still loses nothing.
        let (ready, wait) = std::sync::mpsc::channel::<()>();
        let _ = std::thread::Builder::new().spawn(move || {
            let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) else { return };
            drop(ready);
            for signal in &mut signals {
                let drafts = drafts();
                drafts.iter().for_each(|path| drop(std::fs::remove_file(path)));
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        });
        let _ = wait.recv();
    });
}

/// Rust aborts where an allocation that cannot report failure is refused, as all in the Parquet crate are. This makes
/// that an error like any other. A refusal leaves its code in `errno`, by which it is told from other aborts.
#[cfg(unix)]
#[allow(unsafe_code)]
pub fn report_refused_memory() {
    use std::io;

    use signal_hook::low_level::{exit, register};

    let report = || {
        if io::Error::last_os_error().kind() == io::ErrorKind::OutOfMemory {
            DRAFTS.try_lock().iter().flat_map(|drafts| drafts.iter()).for_each(|path| drop(std::fs::remove_file(path)));
            let _ = rustix::io::write(io::stderr(), b"error: out of memory: the system refused more\n");
            exit(2);
        }
    };
    // SAFETY: the handler waits for no lock, and makes only the system calls unlink, write and _exit. A path of up to
    // some hundred bytes is passed without allocating, and the allocator, which has just returned, is free in any case.
    let _ = unsafe { register(signal_hook::consts::SIGABRT, report) };
}

#[cfg(not(unix))]
pub fn remove_drafts_on_interrupt() {}

#[cfg(not(unix))]
pub fn report_refused_memory() {}
