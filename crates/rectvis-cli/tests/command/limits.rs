//! The limits, tried under a cap on memory. The cap counts allocations, and not the pages of a mapped file.
#![cfg(target_os = "linux")]

use crate::support::{Folder, Run, gzip};

const MIB: usize = 1 << 20;

fn capped(content: impl AsRef<[u8]>, mebibytes: usize, arguments: &str) -> Run {
    Folder::with(content).run_after(&format!("ulimit -d {}", mebibytes * 1024), &format!("{arguments} --threads 1"))
}

#[test]
fn too_many_columns() {
    capped("1,".repeat(4 * MIB), 64, "points in").refuses("line 1: there are more columns than the limit of 100000");
    let widest = format!("0,0,a{0}\n1,1,b{0}\n", ",".repeat(100_000 - 3));
    assert_eq!(capped(widest, 64, "pairs in --features 1,2 --label 3").pairs(), [[0, 1]]);
}

#[test]
fn too_long_a_field() {
    let long = "w".repeat(17 * MIB);
    capped(format!("x,y,label\n1,2,a\n3,4,{long}\n"), 32, "points in")
        .refuses("line 3: a field is longer than the limit of 16 MiB");
    capped(format!("x,y,label\n1,2,\"a\n3,4,{long}\n"), 32, "points in")
        .refuses("line 2: a quote is not closed within 16 MiB");
}

#[test]
fn gzip_that_expands_too_far() {
    capped(gzip(vec![b'\n'; MIB]).repeat(10_000), 64, "points in").refuses("expands past the limit");
}

#[test]
fn unused_columns_are_not_held_in_memory() {
    let text: String = (0..800).map(|i| format!("{i},{i},{},{}\n", i / 400, "w".repeat(64 << 10))).collect();
    for input in ["in", "- < in"] {
        assert_eq!(capped(&text, 40, &format!("pairs {input} --features 1,2 --label 3")).pairs(), [[399, 400]]);
    }
}

#[test]
fn a_table_too_large_for_memory_is_refused_in_words() {
    let text = format!("{}a\n", "1,".repeat(100)).repeat(50_000);
    capped(text, 24, "points in").refuses("not enough memory");
}

#[test]
fn pairs_stream_in_constant_memory() {
    let text: String = (0..2000).map(|i| format!("{i},{},a\n{},{},b\n", 2000 - i, 4000 + i, 6000 - i)).collect();
    assert_eq!(
        capped(text, 24, "pairs in").ok().len(),
        "i,j\n".len() + 2000 * (0..4000).map(|row: usize| row.to_string().len() + 1).sum::<usize>()
    );
}
