//! Output is whole or absent, whatever happens meanwhile.
#![cfg(unix)]

use std::fs;
use std::io::Read;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;
use std::time::{Duration, Instant};

use rectvis_testkit::families;

use crate::support::{Folder, PENGUIN_COLUMNS, PENGUINS, Run, csv};

/// A table with a hundred million pairs.
fn endless() -> Folder {
    Folder::with(csv(&families::make("facing", 20_000, 0)))
}

#[test]
fn the_input_can_be_the_output() {
    let folder = Folder::with(PENGUINS);
    let expected = folder.run(&format!("points in {PENGUIN_COLUMNS}")).stdout;
    fs::set_permissions(folder.path("in"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("in", folder.path("link")).unwrap();
    folder.run(&format!("points in {PENGUIN_COLUMNS} -o link")).ok();
    assert_eq!(folder.read("in"), expected);
    assert_eq!(fs::metadata(folder.path("in")).unwrap().permissions().mode() & 0o777, 0o640);
    assert!(folder.path("link").is_symlink());
}

#[test]
fn a_write_that_fails_leaves_the_old_file() {
    let folder = endless();
    for name in ["old.csv", "old.parquet", "old.csv.gz"] {
        folder.write(name, "precious");
        // A limit on the size of files fails a write just as a full disk does.
        let found = folder.run_after("trap '' XFSZ; ulimit -f 8", &format!("points in -o {name}"));
        found.refuses(&format!("cannot write {name}: File too large"));
        assert_eq!(folder.read(name), "precious");
    }
    folder.run("points in --label nothing -o new.csv").refuses("no column");
    assert_eq!(folder.files(), ["in", "old.csv", "old.csv.gz", "old.parquet"]);
}

#[test]
fn an_interrupt_leaves_the_old_file_and_no_other() {
    let folder = endless();
    folder.write("old.csv", "precious");
    let child = folder.spawn("pairs in -o old.csv");
    let is_writing =
        || fs::metadata(folder.path(&folder.files()[0])).is_ok_and(|file| file.len() > 0) && folder.files().len() == 3;
    let deadline = Instant::now() + Duration::from_secs(300);
    while !is_writing() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(5));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert_eq!(Run::of(child).status, None);
    assert_eq!((folder.files().len(), &*folder.read("old.csv")), (2, "precious"));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = endless();
    for command in ["pairs", "graph", "points"] {
        let mut child = folder
            .spawn(&format!("{command} in --features f0,f1 {}", if command == "graph" { "" } else { "--label label" }));
        child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
        let found = Run::of(child);
        assert_eq!((found.status, &*found.stderr), (Some(0), ""));
    }
}

#[test]
fn a_place_that_cannot_be_written_is_refused_first() {
    let folder = Folder::with("not a table");
    folder.run("points in -o absent/out.csv").refuses("there is no folder absent");
    folder.run("points in -o .").refuses("it is a folder");
    fs::set_permissions(folder.path("in"), fs::Permissions::from_mode(0o444)).unwrap();
    folder.run("points in -o in").refuses("read-only");
}

#[test]
fn a_named_pipe_is_written_and_not_replaced() {
    let folder = Folder::with("0,0,a\n1,1,b\n");
    assert!(Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    let child = folder.spawn("pairs in -o pipe");
    assert_eq!(folder.read("pipe"), "i,j\n0,1\n");
    Run::of(child).ok();
}

#[test]
fn a_byte_order_mark_goes_to_a_file_and_not_to_a_pipe() {
    let folder = Folder::with("\u{feff}x,y,label\r\n0,0,é\r\n1,1,b\r\n");
    let piped = folder.run("points in").stdout;
    folder.run("points in -o out.csv").ok();
    assert_eq!((&*piped, folder.read("out.csv")), ("x,y,label\n0,0,é\n1,1,b\n", format!("\u{feff}{piped}")));
}
