//! Parquet as data frames write it: folders of parts, indexes, categories, decimals and checksums.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parquet::column::page::Page;
use parquet::file::reader::{FileReader, SerializedFileReader};
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{Field, Message, MessageHeader, MessageRef, Type};
use serde_json::{Value, json};

use crate::support::{Folder, run};

const FRAME: &[u8] = include_bytes!("../data/frame.parquet");
const INDEXED: &[u8] = include_bytes!("../data/indexed.parquet");
const DECIMALS: &[u8] = include_bytes!("../data/decimals.parquet");
const PARTS: [&[u8]; 3] = [
    include_bytes!("../data/parts/required.parquet"),
    include_bytes!("../data/parts/optional.parquet"),
    include_bytes!("../data/parts/nulls.parquet"),
];
const NESTED_PARTS: [&[u8]; 3] = [
    include_bytes!("../data/nested-parts/required.parquet"),
    include_bytes!("../data/nested-parts/optional.parquet"),
    include_bytes!("../data/nested-parts/nulls.parquet"),
];
const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

fn open(folder: &Folder, name: &str) -> SerializedFileReader<std::fs::File> {
    SerializedFileReader::new(std::fs::File::open(folder.path(name)).unwrap()).unwrap()
}

fn noted(folder: &Folder, name: &str, key: &str) -> String {
    let file = open(folder, name);
    let pairs = file.metadata().file_metadata().key_value_metadata().unwrap();
    pairs.iter().find(|pair| pair.key == key).unwrap().value.clone().unwrap()
}

fn pandas(folder: &Folder, name: &str) -> Value {
    serde_json::from_str(&noted(folder, name, "pandas")).unwrap()
}

fn arrow_field(folder: &Folder, name: &str, column: &str) -> Field {
    let bytes = STANDARD.decode(noted(folder, name, "ARROW:schema")).unwrap();
    let message = Message::try_from(MessageRef::read_as_root(&bytes[8..]).unwrap()).unwrap();
    let Some(MessageHeader::Schema(schema)) = message.header else { panic!("there is no schema") };
    schema.fields.unwrap().into_iter().find(|field| field.name.as_deref() == Some(column)).unwrap()
}

/// A folder `parts` of these files, in this order.
fn with_parts(parts: [&[u8]; 3], order: [usize; 3]) -> Folder {
    let folder = Folder::with("");
    (0..3).for_each(|place| folder.write(&format!("parts/{place}.parquet"), parts[order[place]]));
    folder
}

/// Writes a part with the columns x and label. Each row must have its own label.
fn write_part(folder: &Folder, name: &str, text: &str) {
    folder.write("part.csv", text);
    folder.run("points part.csv --features x --label label -o part.parquet").ok();
    folder.write(name, std::fs::read(folder.path("part.parquet")).unwrap());
}

#[test]
fn kept_rows_keep_their_categories_and_their_index() {
    let folder = Folder::with(FRAME);
    folder.run("points in --features x,y --label label -o kept.parquet").ok();
    let kept = folder.run("points kept.parquet --features x,y --label label");
    assert_eq!(kept.ok(), "x,y,size,label,id\n1.5,1.5,L,a,1010\n2.5,2.5,S,b,1020\n");
    assert_eq!(pandas(&folder, "kept.parquet")["index_columns"], json!(["id"]));
    let file = open(&folder, "kept.parquet");
    for group in 0..2 {
        let page = file.get_row_group(group).unwrap().get_column_page_reader(2).unwrap().get_next_page().unwrap();
        let Some(Page::DictionaryPage { buf, .. }) = page else { panic!("the categories are lost") };
        assert_eq!(&buf[..], b"\x01\0\0\0S\x01\0\0\0M\x01\0\0\0L\x02\0\0\0XL");
    }
}

#[test]
fn predictions_join_a_frame_as_typed_columns() {
    let folder = Folder::with(FRAME);
    folder.write("rows", "x,y,label\n0,0,7\n4,4,9\n");
    folder.run("fit rows -o model").ok();
    folder.run("predict model in --proba -o out.parquet").ok();
    let rows: Vec<String> = open(&folder, "out.parquet").into_iter().map(|row| row.unwrap().to_string()).collect();
    assert_eq!(rows[3], "{x: 3.5, y: 3.5, size: null, label: \"b\", prediction: 9, p_7: 0E0, p_9: 1.0}");
    assert_eq!(pandas(&folder, "out.parquet")["index_columns"], pandas(&folder, "in")["index_columns"]);
    assert!(folder.run("predict model in").ok().starts_with("x,y,size,label,prediction\n0.5,0.5,XL,a,7\n"));
}

#[test]
fn a_declared_index_and_a_column_of_nulls_are_no_features() {
    let found = run(INDEXED, "points --indices");
    assert_eq!(found.says("(\"x\", \"y\")").says("column \"when\"").says("column \"nothing\"").numbers(), [1, 2]);
}

#[test]
fn a_flipped_bit_fails_its_checksum() {
    let mut bytes = INDEXED.to_vec();
    let value = bytes.windows(8).position(|window| window == 1.5f64.to_le_bytes()).unwrap();
    bytes[value + 7] ^= 0x80;
    run(bytes, "points").refuses("checksum");
}

#[test]
fn decimals_that_a_float_would_merge_are_refused() {
    run(DECIMALS, "points --features close --label label").refuses("row 1, column \"close\"");
    assert_eq!(run(DECIMALS, "points --features apart --label label --indices").says("are rounded").numbers(), [1, 2]);
}

#[test]
fn a_folder_is_one_table_in_natural_order_with_its_keys() {
    let folder = Folder::with("");
    write_part(&folder, "parts/year=9/town=S%C3%A3o/part.10.parquet", "label,x\na,3\nb,4\n");
    write_part(&folder, "parts/year=9/town=S%C3%A3o/part.2.parquet", "x,label\n1,a\n2,b\n");
    write_part(&folder, "parts/year=10/town=__HIVE_DEFAULT_PARTITION__/0", "x,label\n5,a\n6,b\n");
    for name in ["_SUCCESS", "_temporary/part.0.parquet", ".part.2.parquet.crc"] {
        folder.write(&format!("parts/{name}"), "no table");
    }
    let expected = "x,label,year,town\n1,a,9,São\n2,b,9,São\n3,a,9,São\n4,b,9,São\n5,a,10,\n6,b,10,\n";
    assert_eq!(folder.run("points parts --features x").never_says("warning").ok(), expected);
    folder.run("points parts --features x -o all.parquet").ok();
    assert_eq!(folder.run("points all.parquet --features x").ok(), expected);
    assert_eq!(folder.run("points parts --features x --label year --indices").numbers(), [3, 4]);
    folder.run("points parts --features x --label town --missing error").refuses("row 4 (in year=10");

    write_part(&folder, "parts/z.parquet", "x,label\n1.5,a\n2.5,b\n");
    folder.run("points parts").refuses("z.parquet are no parts of one table: column \"x\" has another type");
    folder.write("parts/z.parquet", "PAR1");
    folder.run("points parts").refuses("parts: z.parquet: the Parquet file is damaged");
}

#[test]
fn parts_may_differ_in_what_is_null() {
    let rows = [
        "0.0,a,0.0,a,L,p,1,1.5\n1.0,b,1.0,b,S,q,-2,-2.5\n",
        "2.0,a,2.0,a,n199,r,1000,-1000.5\n3.0,b,3.0,b,,,,\n",
        "4.0,a,,,,,,\n5.0,b,,,,,,\n",
    ];
    for order in ORDERS {
        let folder = with_parts(PARTS, order);
        let expected = format!("x,label,y,kind,size,note,count,price\n{}", order.map(|part| rows[part]).concat());
        assert_eq!(folder.run("points parts --features x --label label").ok(), expected);
        folder.run("points parts --features x --label label -o all.parquet").ok();
        assert_eq!(folder.run("points all.parquet --features x --label label").ok(), expected);

        let field = |column| arrow_field(&folder, "all.parquet", column);
        assert!(field("x").nullable && matches!(field("y").type_, Some(Type::FloatingPoint(_))));
        assert!(matches!(field("count").type_, Some(Type::Int(integer)) if integer.bit_width == 16));
        assert!(field("size").dictionary.unwrap().index_type.unwrap().bit_width > 8);
        let columns = &pandas(&folder, "all.parquet")["columns"];
        assert_eq!([&columns[4]["pandas_type"], &columns[6]["numpy_type"]], ["categorical", "Int16"]);

        let nulls = order.iter().position(|&part| part == 2).unwrap();
        for columns in ["--features y --label label", "--features x --label kind"] {
            let found = folder.run(&format!("points parts {columns} --indices")).numbers();
            assert_eq!(found, Vec::from_iter((0..6).filter(|row| row / 2 != nulls)));
            let place = format!("row {} (in {nulls}.parquet)", 2 * nulls);
            folder.run(&format!("points parts {columns} --missing error")).refuses(&place);
        }
    }
}

#[test]
fn nulls_keep_their_depth_in_nested_columns() {
    let rows = [
        ["tags: [1, 2], pair: {a: 1, b: \"p\"}}", "tags: [], pair: {a: 2, b: \"q\"}}"],
        ["tags: [null, null], pair: {a: null, b: \"r\"}}", "tags: null, pair: null}"],
        ["tags: null, pair: null}", "tags: null, pair: null}"],
    ];
    for order in ORDERS {
        let folder = with_parts(NESTED_PARTS, order);
        folder.run("points parts --features x --label label -o all.parquet").ok();
        let found = open(&folder, "all.parquet").into_iter().map(|row| row.unwrap().to_string());
        let found: Vec<String> = found.map(|row| row[row.find("tags").unwrap()..].into()).collect();
        assert_eq!(found, order.map(|part| rows[part]).concat());
        let element = &arrow_field(&folder, "all.parquet", "tags").children.unwrap()[0];
        assert!(element.nullable && matches!(element.type_, Some(Type::Int(_))));
    }
}

#[test]
fn parts_that_differ_are_refused_with_the_cause() {
    let folder = Folder::with("");
    write_part(&folder, "parts/0.parquet", "x,label,note\n1,a,\n2,b,\n");
    write_part(&folder, "parts/1.parquet", "x,label,note\n3,a,7\n4,b,\n");
    assert_eq!(folder.run("points parts --features x --label label").ok(), "x,label,note\n1,a,\n2,b,\n3,a,7\n4,b,\n");
    for (text, cause) in [
        (
            "x,label,note\n5,a,\n6,b,p\n",
            "1.parquet and 2.parquet are no parts of one table: column \"note\" has another type in each (INT64 and UTF8)",
        ),
        ("x,label\n5,a\n6,b\n", "column \"note\" is only in the first"),
        ("x,label,note,more\n5,a,1,1\n6,b,1,1\n", "column \"more\" is only in the second"),
    ] {
        write_part(&folder, "parts/2.parquet", text);
        folder.run("points parts --features x --label label").refuses(cause);
    }
}
