//! Seeded tables, saved in random ways, read back through the binary.

use fastrand::Rng;
use rectvis_testkit::oracle::{self, Rule};
use rectvis_testkit::random::{self, for_seeds};
use rectvis_testkit::{Table, families};

use crate::support::{Folder, gzip, utf16};

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// Quarters, which always show which mark is the decimal one.
fn quarters(rng: &mut Rng) -> Table {
    let rows = rng.usize(3..40);
    random::table(rng, rows, 2).map(|value| value + 0.25)
}

fn spell(value: f64, decimal: char, thousands: &str, minus: &str) -> String {
    let text = format!("{:.2}", value.abs());
    let (whole, fraction) = text.split_once('.').unwrap();
    let groups: Vec<&str> = whole.as_bytes().rchunks(3).rev().map(|group| str::from_utf8(group).unwrap()).collect();
    format!("{}{}{decimal}{fraction}", if value < 0.0 { minus } else { "" }, groups.join(thousands))
}

fn pack(rng: &mut Rng, text: &str) -> Vec<u8> {
    let bytes = match rng.u8(..5) {
        0 => format!("\u{feff}{text}").into(),
        1 => utf16(&format!("\u{feff}{text}"), pick(rng, &[u16::to_le_bytes, u16::to_be_bytes])),
        _ => text.into(),
    };
    if rng.u8(..4) == 0 { gzip(bytes) } else { bytes }
}

/// The graph shows every coordinate's place in the order, and the rows written back show the labels and the text.
fn check(rng: &mut Rng, table: &Table, text: &str, header: &str, records: &[String]) {
    let folder = Folder::with(pack(rng, text));
    assert_eq!(folder.run("graph in --features 2,3").pairs(), oracle::graph(table, Rule::Closed), "{text}");
    let rows: String =
        oracle::participating(table, Rule::Closed).iter().map(|&row| format!("{}\n", records[row])).collect();
    assert_eq!(folder.run("points in --features 2,3 --label 4").ok(), header.to_owned() + &rows, "{text}");
}

#[test]
fn delimited_text_in_any_dialect() {
    for_seeds(150, |rng| {
        let table = quarters(rng);
        let delimiter = pick(rng, &[",", ", ", ";", "\t", "|", "  "]);
        let (decimal, thousands) =
            pick(rng, &[('.', ""), ('.', ""), ('.', ","), (',', ""), (',', "."), (',', "\u{a0}")]);
        let (minus, eager, end) = (pick(rng, &["-", "\u{2212}"]), rng.u8(..4) == 0, pick(rng, &["\n", "\r\n", "\r"]));
        let trailing = if rng.u8(..5) == 0 { delimiter } else { "" };
        let join = |cells: &[&str]| {
            let needs = |cell: &str| eager || cell.contains([delimiter.chars().next().unwrap(), '"', '\n']);
            let quote =
                |cell: &&str| if needs(cell) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell.to_string() };
            cells.iter().map(quote).collect::<Vec<_>>().join(delimiter) + trailing.trim_end_matches(' ')
        };
        let records: Vec<String> = (0..table.rows())
            .map(|row| {
                let [x, y] = [0, 1].map(|axis| spell(table.row(row)[axis], decimal, thousands, minus));
                let label = format!("{}{}", pick(rng, &["é", "e\u{301}"]), table.labels[row]);
                join(&[pick(rng, &["plain", "a,b;c|d", "two\nlines", "say \"so\"", "two words"]), &x, &y, &label])
            })
            .collect();
        let header = rng.bool().then(|| join(&["note", "x", "y", "label"]));
        let mut text = pick(rng, &["", "", "# remark, \"open\n", "Report\n\n"]).to_owned();
        for line in header.iter().chain(&records) {
            text += &format!("{line}{end}{}", pick(rng, &["", "", "", "", "\n", "# remark\n"]));
        }
        check(rng, &table, &text, &header.map_or(String::new(), |header| header + "\n"), &records);
    });
}

#[test]
fn arff_in_any_dialect() {
    for_seeds(50, |rng| {
        let table = quarters(rng);
        let (delimiter, end) = (pick(rng, &[",", " , ", "\t", " "]), pick(rng, &["\n", "\r\n", "\n\n"]));
        let header = [
            "% remark's",
            "@relation 'r s'",
            "@attribute note string",
            "@attribute 'x 1' real[0,1]",
            "@attribute\ty numeric",
            "@attribute c{p}",
            "@data",
        ];
        let header = if rng.bool() { header.join(end) } else { header.join(end).to_uppercase() };
        let records: Vec<String> = (0..table.rows())
            .map(|row| {
                let note = pick(rng, &["plain", "?", "'a, b % c'", "\"it's\"", "'it\\'s \\\\'"]);
                let label = format!("{0}c{1}{0}", pick(rng, &["", "'", "\""]), table.labels[row]);
                let cells = [note, &table.row(row)[0].to_string(), &format!("{:e}", table.row(row)[1]), &label];
                cells.join(delimiter) + pick(rng, &["", "", " % remark"])
            })
            .collect();
        let text: String = [&header]
            .into_iter()
            .chain(&records)
            .map(|line| format!("{line}{end}{}", pick(rng, &["", "", "%\n"])))
            .collect();
        check(rng, &table, &text, &format!("{header}\n"), &records);
    });
}

#[test]
fn a_file_of_many_chunks_whose_cuts_fall_inside_quotes() {
    let table = families::make("disc", 12_000, 5);
    let note = format!("\"{}\"", "\n0.5,0.5,7,inner".repeat(50));
    let records: Vec<String> = (0..table.rows())
        .map(|row| format!("{},{},{},{note}\n", table.row(row)[0], table.row(row)[1], table.labels[row]))
        .collect();
    let points = rectvis::Points::new(&table.values, 2).unwrap();
    let rows = rectvis::participating(&points, &table.labels, &rectvis::Options::new()).unwrap();
    let expected: String = rows.iter().map(|&row| &*records[row]).collect();
    let (text, flags) = (records.concat(), "--features 1,2 --label 3");
    let folder = Folder::with(&text);
    assert!(folder.run(&format!("points in {flags} --threads 1")).ok() == expected);
    assert!(folder.pipe(&format!("points - {flags}"), text.as_bytes()).ok() == expected);
    folder.write("in", text + "1,oops,0,\n");
    folder.run(&format!("points in {flags}")).refuses(&format!("line {}, column 2", 12_000 * 51 + 1));
}
