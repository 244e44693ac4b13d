//! Runs the binary in a scratch folder.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use flate2::Compression;
use flate2::write::GzEncoder;
use rectvis_testkit::Table;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_rectvis");
pub const PENGUINS: &[u8] = include_bytes!("../../../../examples/penguins.csv");
pub const PENGUIN_COLUMNS: &str = "--features bill_length_mm,flipper_length_mm --label species";

pub struct Folder(TempDir);

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub bytes: Vec<u8>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    /// A folder whose one file is named `in`, which says nothing about its format.
    pub fn with(content: impl AsRef<[u8]>) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("in", content);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn start(&self, command: &mut Command) -> Child {
        command
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    /// The arguments are split at spaces.
    pub fn spawn(&self, arguments: &str) -> Child {
        self.start(Command::new(BINARY).args(arguments.split_whitespace()))
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(self.spawn(arguments))
    }

    pub fn pipe(&self, arguments: &str, input: &[u8]) -> Run {
        let mut child = self.spawn(arguments);
        child.stdin.take().unwrap().write_all(input).unwrap();
        Run::of(child)
    }

    /// Runs the binary after a shell command, such as `ulimit`.
    #[cfg(unix)]
    pub fn run_after(&self, setup: &str, arguments: &str) -> Run {
        Run::of(self.start(Command::new("sh").args(["-c", &format!("{setup}; exec \"$0\" {arguments}"), BINARY])))
    }
}

/// Runs a subcommand and its flags on a file with this content.
pub fn run(content: impl AsRef<[u8]>, arguments: &str) -> Run {
    Folder::with(content).run(&format!("{arguments} in"))
}

impl Run {
    pub fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let (stdout, stderr) =
            (String::from_utf8_lossy(&output.stdout).into(), String::from_utf8(output.stderr).unwrap());
        Self { status: output.status.code(), bytes: output.stdout, stdout, stderr }
    }

    #[track_caller]
    pub fn ok(&self) -> &str {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        &self.stdout
    }

    #[track_caller]
    pub fn numbers(&self) -> Vec<usize> {
        self.ok().lines().map(|line| line.parse().unwrap()).collect()
    }

    /// The pairs, sorted.
    #[track_caller]
    pub fn pairs(&self) -> Vec<[usize; 2]> {
        let lines = self.ok().strip_prefix("i,j\n").unwrap().lines();
        let mut pairs: Vec<[usize; 2]> = lines
            .map(|line| <[&str; 2]>::from(line.split_once(',').unwrap()).map(|row| row.parse().unwrap()))
            .collect();
        pairs.sort_unstable();
        pairs
    }

    #[track_caller]
    pub fn says(&self, words: &str) -> &Self {
        assert!(self.stderr.contains(words), "expected {words:?} in {:?}", self.stderr);
        self
    }

    #[track_caller]
    pub fn never_says(&self, words: &str) -> &Self {
        assert!(!self.stderr.contains(words), "did not expect {words:?} in {:?}", self.stderr);
        self
    }

    #[track_caller]
    pub fn refuses(&self, words: &str) {
        assert_eq!((self.status, &*self.stdout), (Some(2), ""), "expected {words:?}; {}", self.stderr);
        self.says(words);
    }
}

/// The table as clean CSV, with the label last.
pub fn csv(table: &Table) -> String {
    let mut text: String = (0..table.features).map(|feature| format!("f{feature},")).collect::<String>() + "label\n";
    for row in 0..table.rows() {
        text.extend(table.row(row).iter().map(|value| format!("{value:?},")));
        text += &format!("{}\n", table.labels[row]);
    }
    text
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}
