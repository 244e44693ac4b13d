//! CGAL's Delaunay triangulation, the peer of condensation.
//!
//! CGAL is under the GPL, so it runs as a program of its own, which is compiled on first use. That needs a C++ compiler
//! and Debian's `libcgal-dev`. `RECTVIS_CGAL` may name a copy of the program that is already compiled.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

const SOURCE: &str = include_str!("../cgal/delaunay.cpp");

/// Short triangulations are repeated for this many seconds.
const BUDGET: &str = "0.2";

/// The least time, in seconds, that CGAL takes to triangulate the distinct rows of `values`, which has two or three
/// features. `None`, with a note on the standard error, if CGAL is not installed.
pub fn seconds(values: &[f64], features: usize) -> Option<f64> {
    static PROGRAM: OnceLock<Option<PathBuf>> = OnceLock::new();
    let note = |error: &io::Error| eprintln!("CGAL is left out: {error}");
    let program = PROGRAM.get_or_init(|| program().inspect_err(note).ok()).as_ref()?;
    time(program, values, features).inspect_err(note).ok()
}

fn time(program: &Path, values: &[f64], features: usize) -> io::Result<f64> {
    let bytes: Vec<u8> = values.iter().flat_map(|value| value.to_ne_bytes()).collect();
    let output = feed(Command::new(program).args([&features.to_string(), BUDGET]), &bytes)?;
    let seconds = output.split_whitespace().next().and_then(|word| word.parse().ok());
    seconds.ok_or_else(|| io::Error::other(format!("{} printed no time", program.display())))
}

/// The compiled program. It lies beside the benchmark, under a name that changes with its source.
fn program() -> io::Result<PathBuf> {
    if let Some(path) = std::env::var_os("RECTVIS_CGAL") {
        return Ok(path.into());
    }
    let mut hasher = DefaultHasher::new();
    SOURCE.hash(&mut hasher);
    let path = std::env::current_exe()?.with_file_name(format!("cgal-{:016x}", hasher.finish()));
    if !path.exists() {
        let mut compiler = Command::new(std::env::var_os("CXX").unwrap_or("c++".into()));
        compiler.args(["-std=c++17", "-O3", "-DNDEBUG", "-x", "c++", "-", "-lmpfr", "-lgmp", "-o"]).arg(&path);
        feed(&mut compiler, SOURCE.as_bytes())?;
    }
    Ok(path)
}

/// What a command prints when it is given `input`.
fn feed(command: &mut Command, input: &[u8]) -> io::Result<String> {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let written = child.stdin.take().map_or(Ok(()), |mut pipe| pipe.write_all(input));
    let output = child.wait_with_output()?;
    if !output.status.success() {
        return Err(io::Error::other(format!("{} failed", command.get_program().display())));
    }
    written.map(|()| String::from_utf8_lossy(&output.stdout).into_owned())
}
