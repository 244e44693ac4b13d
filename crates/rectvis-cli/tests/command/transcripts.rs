//! Runs the `console` blocks of the manual, and those recorded from the release, and compares what they print.
//!
//! The commands of a page run in order through `sh`, in one scratch folder that holds `examples/`. In their output, `...`
//! stands for any text within a line, or alone on a line for any lines.
#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::support::{BINARY, Folder};

struct Step {
    command: String,
    shown: Vec<String>,
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn steps(page: &str) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    for block in page.split("```console\n").skip(1) {
        let mut lines = block.lines().take_while(|&line| line != "```");
        while let Some(line) = lines.next() {
            let Some(command) = line.strip_prefix("$ ") else {
                steps.last_mut().expect("a block begins with a command").shown.push(line.into());
                continue;
            };
            let mut command = command.to_owned();
            while command.ends_with('\\') {
                command = command + "\n" + lines.next().expect("the command goes on");
            }
            steps.push(Step { command, shown: Vec::new() });
        }
    }
    steps
}

fn fits_line(shown: &str, printed: &str) -> bool {
    let Some((start, rest)) = shown.split_once("...") else { return shown == printed };
    printed
        .strip_prefix(start)
        .is_some_and(|left| (0..=left.len()).any(|at| left.get(at..).is_some_and(|end| fits_line(rest, end))))
}

fn fits(shown: &[String], printed: &[&str]) -> bool {
    match (shown, printed) {
        ([gap, rest @ ..], _) if gap == "..." => (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..])),
        ([first, rest @ ..], [line, left @ ..]) => fits_line(first, line) && fits(rest, left),
        _ => shown.is_empty() && printed.is_empty(),
    }
}

fn scratch_folder() -> Folder {
    let folder = Folder::with("");
    fs::create_dir(folder.path("examples")).unwrap();
    for file in fs::read_dir(root().join("examples")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), folder.path("examples").join(file.file_name())).unwrap();
    }
    folder
}

/// What a command prints on both streams.
fn printed(folder: &Folder, command: &str) -> String {
    let path = format!("{}:{}", Path::new(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("exec 2>&1\n{command}")]).env("PATH", path).env("LC_ALL", "C").stdin(Stdio::null());
    String::from_utf8(shell.current_dir(folder.path("")).output().unwrap().stdout).unwrap()
}

/// The steps that print something else than is shown.
fn faults(name: &str, steps: &[Step], folder: &Folder) -> Vec<String> {
    let fault = |Step { command, shown }: &Step| {
        let printed = printed(folder, command);
        (!fits(shown, &printed.lines().collect::<Vec<_>>()))
            .then(|| format!("{name}: $ {command}\nshows:\n{}\nbut prints:\n{printed}", shown.join("\n")))
    };
    steps.iter().filter_map(fault).collect()
}

#[test]
fn the_manual_shows_what_its_commands_print() {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let (mut count, mut found) = (0, Vec::new());
    for page in docs.chain([root().join("README.md")]).filter(|page| page.extension().is_some_and(|end| end == "md")) {
        let (name, steps) = (page.file_name().unwrap().to_str().unwrap(), steps(&fs::read_to_string(&page).unwrap()));
        count += steps.len();
        found.extend(faults(name, &steps, &scratch_folder()));
    }
    assert!(count > 0 && found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn command_lines_written_for_the_release_print_what_they_did() {
    let steps = steps(include_str!("../data/release.md"));
    let found = faults("release.md", &steps, &scratch_folder());
    assert!(steps.len() > 40 && found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn only_dots_stand_for_other_text() {
    let fits = |shown: &str, printed: &str| {
        fits(&shown.lines().map(String::from).collect::<Vec<_>>(), &printed.lines().collect::<Vec<_>>())
    };
    assert!(fits("a ... c\n...\nz", "a b c\n1\n2\nz") && fits("", ""));
    assert!(!fits("a ... c", "a b d") && !fits("a", "a\nb") && !fits("", "error") && !fits("...\nz", "z\ny"));
}
