//! ARFF, Parquet, conversions, and the formats that are refused.

use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::support::{Folder, PENGUIN_COLUMNS, PENGUINS, gzip, run};

const TYPES: &[u8] = include_bytes!("../data/types.parquet");
const NESTED: &[u8] = include_bytes!("../data/nested.parquet");

const DECLARATIONS: &str =
    "% credit\n@relation r\n@attribute x real\n@attribute 'y z' real\n@attribute c {a,'b c','?'}\n@data\n";

fn open(folder: &Folder, name: &str) -> SerializedFileReader<std::fs::File> {
    SerializedFileReader::new(std::fs::File::open(folder.path(name)).unwrap()).unwrap()
}

fn records(folder: &Folder, name: &str) -> Vec<String> {
    open(folder, name).into_iter().map(|row| row.unwrap().to_string()).collect()
}

#[test]
fn arff_keeps_its_declarations_and_knows_its_missing_values() {
    let folder = Folder::with(format!("{DECLARATIONS}0,0,a\n1,1,a\n?,2,a\n3,3,?\n4,4,'b c'\n5,5,'?'\n"));
    folder.run("points in -o out.arff").says("skipped 2 rows").ok();
    assert_eq!(folder.read("out.arff"), format!("{DECLARATIONS}1,1,a\n4,4,'b c'\n5,5,'?'\n"));
    folder.run("points in -o out.csv").ok();
    assert_eq!(folder.read("out.csv"), "x,y z,c\n1,1,a\n4,4,b c\n5,5,?\n");
}

#[test]
fn keel_names_its_inputs_and_output() {
    let text = "@relation k\n@attribute c {p,q}\n@attribute n integer[0,9]\n@attribute x real[0,1]\n@inputs x\n@outputs c\n@data\np, 9, 0.1\np, 1, 0.2\nq, 5, 0.3\n";
    assert_eq!(run(gzip(text), "points --indices").numbers(), [1, 2]);
}

#[test]
fn faulty_arff_names_its_line() {
    run(format!("{DECLARATIONS}{{0 1, 2 a}}\n"), "points").refuses("line 7: this is sparse ARFF");
    run(format!("{DECLARATIONS}1,2\n"), "points").refuses("line 7: the row has 2 fields");
    run(format!("{DECLARATIONS}1,2,'a\n3,4,a'\n"), "points").refuses("line 7: a quote is not closed");
    run(DECLARATIONS.replace("@data", "1,2,a"), "points").refuses("line 6: expected @attribute or @data");
    run(DECLARATIONS.replace("@data", ""), "points").refuses("ends before its @data");
}

#[test]
fn every_parquet_type_keeps_its_order() {
    let folder = Folder::with(TYPES);
    for column in ["i8", "u32", "i64", "u64", "f16", "f32", "decimal", "day", "moment", "text"] {
        let found = folder.run(&format!("graph in --dominance --features {column}"));
        assert_eq!(found.pairs(), [[0, 1], [1, 2], [2, 3], [3, 4]], "{column}");
    }
    folder.run("graph in --features label").refuses("row 0, column \"label\": \"a\" is not a number");
    assert_eq!(run(gzip(TYPES), "points --features i8 --indices").says("row 1").numbers(), [2, 3]);
}

#[test]
fn parquet_as_text_loses_nothing() {
    let expected = "i8,u32,i64,u64,f16,f32,decimal,day,moment,text,label\n\
        0,2147483648,9007199254740994,9223372036854775808,0.5,0.30000001192092896,0.00,1970-01-01,2023-11-14T22:13:20.000000002Z,00503,a\n\
        1,2147483649,9007199254740995,18446744073709551614,1.0,0.4000000059604645,0.05,1970-01-02,2023-11-14T22:13:20.000000003Z,00504,b\n";
    assert_eq!(run(TYPES, "points --features f32").ok(), expected);
    run(NESTED, "points --features x,y").refuses("column \"tags\" holds lists");
    run(NESTED, "points --features tags --indices").refuses("cannot be a feature");
}

#[test]
fn parquet_written_back_keeps_its_schema_and_metadata() {
    for (bytes, features) in [(TYPES, "i8"), (NESTED, "x,y")] {
        let folder = Folder::with(bytes);
        folder.run(&format!("points in --features {features} -o out.parquet")).ok();
        let [before, after] = ["in", "out.parquet"].map(|name| open(&folder, name).metadata().file_metadata().clone());
        assert_eq!((before.schema(), before.key_value_metadata()), (after.schema(), after.key_value_metadata()));
        assert_eq!(records(&folder, "out.parquet"), records(&folder, "in")[2..4]);
    }
}

#[test]
fn damaged_parquet_is_refused_without_a_panic() {
    run(&TYPES[..TYPES.len() / 2], "points").refuses("cut short");
    rectvis_testkit::random::for_seeds(60, |rng| {
        let mut bytes = NESTED.to_vec();
        (0..3).for_each(|_| bytes[rng.usize(5..700)] = rng.u8(..));
        let found = run(bytes, "points --features x,y -o out.parquet");
        assert!(matches!(found.status, Some(0 | 2)) && !found.stderr.contains("panicked"), "{found:?}");
    });
}

#[test]
fn every_format_written_reads_back_the_same() {
    let folder = Folder::with(PENGUINS);
    folder.run(&format!("points in {PENGUIN_COLUMNS} -o kept.csv")).ok();
    let pairs = |name: &str| folder.run(&format!("pairs {name} {PENGUIN_COLUMNS}")).pairs();
    for name in ["kept.tsv", "kept.arff", "kept.PARQUET", "kept.csv.gz", "kept.arff.gz"] {
        folder.run(&format!("points in {PENGUIN_COLUMNS} -o {name}")).ok();
        assert_eq!(pairs(name), pairs("kept.csv"), "{name}");
    }
    assert!(folder.read("kept.tsv").starts_with("species\tisland\t"));
    assert!(folder.read("kept.arff").contains("@attribute species {Adelie,Gentoo,Chinstrap}"));
    assert!(std::fs::read(folder.path("kept.csv.gz")).unwrap().starts_with(b"\x1f\x8b"));
}

#[test]
fn text_gets_a_type_only_where_that_changes_nothing() {
    let folder = Folder::with(
        "x,y,label,zip,n,v,note\n1,\"1,234.5\",1,10001,7,NaN,\"a\nb\"\n2,2000,1.0,10002,NA,0.5,\n3,3000,1.0,00501,8,1,c\n",
    );
    folder.run("points in --features x,y -o out.parquet").ok();
    let expected = [
        "{x: 1, y: 1234.5, label: \"1\", zip: \"10001\", n: 7, v: NaN, note: \"a\nb\"}",
        "{x: 2, y: 2000.0, label: \"1.0\", zip: \"10002\", n: null, v: 0.5, note: null}",
    ];
    assert_eq!(records(&folder, "out.parquet"), expected);
}

#[test]
fn pairs_and_row_numbers_follow_the_extension_too() {
    let folder = Folder::with("0,0,a\n1,1,b\n");
    for command in ["pairs -o p.parquet", "pairs -o p.tsv", "points --indices -o i.parquet", "pairs --count -o n.txt"] {
        folder.run(&format!("{command} in")).ok();
    }
    assert_eq!(records(&folder, "p.parquet"), ["{i: 0, j: 1}"]);
    assert_eq!(records(&folder, "i.parquet"), ["{row: 0}", "{row: 1}"]);
    assert_eq!((&*folder.read("p.tsv"), &*folder.read("n.txt")), ("i\tj\n0\t1\n", "1\n"));
    folder.run("pairs in --count -o n.parquet").refuses("plain text");
    folder.run("points in -o out.xlsx").refuses("cannot write .xlsx");
}

#[test]
fn other_formats_are_named() {
    let files: [(&[u8], &str); 7] = [
        (
            b"PK\x03\x04\x14\0\0\0xl/workbook.xml",
            "an Excel workbook, which rectvis does not read; save the sheet as CSV",
        ),
        (b"PK\x03\x04\x14\0\0\0data.csv", "a zip archive"),
        (b"\x28\xb5\x2f\xfd\0", "Zstandard"),
        (b"[{\"x\": 1, \"y\": 2}]", "JSON"),
        (b"<!DOCTYPE html>\n<html>", "HTML"),
        (b"\x01\x02\x03\x04\x05\x06\x07\x08", "binary data"),
        (&gzip(PENGUINS)[..500], "gzip data is damaged or cut short"),
    ];
    files.iter().for_each(|(bytes, name)| run(bytes, "points").refuses(name));
}

#[test]
fn arff_parts_its_values_by_commas_or_by_spaces() {
    let header = "@relation r\n@attribute x real\n@attribute c {'a,b',c}\n@data\n";
    assert_eq!(run(format!("{header}1 'a,b'\n2 c\n"), "pairs").pairs(), [[0, 1]]);
    run(format!("{header}1 c\n2 a,b\n"), "pairs").refuses("line 6: the row has a comma");
}
