//! A Parquet column of lists as so many features.

use std::sync::Arc;

use parquet::data_type::{FloatType, Int32Type};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::support::{Folder, run};

const EMBEDDINGS: &[u8] = include_bytes!("../data/embeddings.parquet");
const VECTORS: &[u8] = include_bytes!("../data/vectors.parquet");
const BESIDE: &[u8] = include_bytes!("../data/beside.parquet");

/// With `model` fitted on `in`, and the files `vectors` and `beside`.
fn fitted() -> Folder {
    let folder = Folder::with(EMBEDDINGS);
    folder.write("vectors", VECTORS);
    folder.write("beside", BESIDE);
    folder.run("fit in -o model").says("the vectors of column \"embedding\" as 3 features").never_says("warning").ok();
    folder
}

fn predictions(text: &str) -> Vec<&str> {
    text.lines().skip(1).map(|line| line.rsplit(',').next().unwrap()).collect()
}

fn lists(form: (&str, i16), rows: &[Vec<f32>], labels: &[i32]) -> Vec<u8> {
    lists_beside("label", form, rows, labels)
}

/// A file with a list, declared as `field`, whose elements have the definition level `level`, and a column of integers.
fn lists_beside(name: &str, (field, level): (&str, i16), rows: &[Vec<f32>], labels: &[i32]) -> Vec<u8> {
    let schema = parse_message_type(&format!("message m {{ {field} required int32 {name}; }}")).unwrap();
    let mut writer = SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let repetitions: Vec<i16> = rows.iter().flat_map(|row| (0..row.len()).map(|place| (place > 0).into())).collect();
    let (mut column, definitions) = (group.next_column().unwrap().unwrap(), vec![level; repetitions.len()]);
    column.typed::<FloatType>().write_batch(&rows.concat(), Some(&definitions), Some(&repetitions)).unwrap();
    column.close().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<Int32Type>().write_batch(labels, None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.into_inner().unwrap()
}

const REQUIRED: (&str, i16) = ("required group v (LIST) { repeated group list { required float element; } }", 1);
const OPTIONAL: (&str, i16) = ("optional group v (LIST) { repeated group list { optional float item; } }", 3);
const LEGACY: [(&str, i16); 2] = [("repeated float v;", 1), ("optional group v (LIST) { repeated float array; }", 2)];

#[test]
fn a_table_of_embeddings_needs_no_flags() {
    let folder = fitted();
    assert!(folder.run("explain model").ok().contains("features   3: \"embedding[0..2]\"\n"));
    assert!(folder.run("explain model --json").ok().contains(r#"["embedding[0]","embedding[1]","embedding[2]"]"#));
    let text = "id,text,embedding,label,prediction\n7,p,\"[0.0,0.0,1.0]\",a,a\n3,q,\"[1.0,1.0,1.0]\",a,a\n";
    assert!(folder.run("predict model in").ok().starts_with(text));
    folder.run("condense in --scale minmax -o kept.parquet").says("multiply embedding[0..2] by").says("kept 2 of 4");
    assert!(folder.run("verify in kept.parquet").ok().starts_with("same"));
    assert_eq!(folder.run("graph in").pairs(), [[0, 1], [1, 2], [2, 3]]);
}

#[test]
fn every_kind_of_list_is_read_and_passed_through() {
    let folder = fitted();
    for column in ["half", "large", "bytes"] {
        assert_eq!(
            predictions(folder.run(&format!("predict model vectors --features {column}")).ok()),
            ["a", "a", "b", "b"]
        );
    }
    assert_eq!(folder.run("points vectors --features long --indices").numbers(), [1, 2]);
    folder.run("fit vectors --features long -o long").refuses("row 0, column \"long[2]\": a 64-bit float would round");
    folder.run("predict model vectors --features half -o out.parquet").ok();
    let rows = |name| {
        let reader = SerializedFileReader::new(std::fs::File::open(folder.path(name)).unwrap()).unwrap();
        reader.get_row_iter(None).unwrap().map(|row| row.unwrap().to_string()).collect::<Vec<_>>()
    };
    let added = |(row, label): (&String, _)| row.replace('}', &format!(", prediction: \"{label}\"}}"));
    assert_eq!(rows("out.parquet"), rows("vectors").iter().zip(["a", "a", "b", "b"]).map(added).collect::<Vec<_>>());
}

#[test]
fn vectors_of_any_writer_and_in_parts_make_the_model_of_flat_columns() {
    let mut rng = fastrand::Rng::with_seed(1);
    let rows: Vec<Vec<f32>> = (0..200).map(|_| (0..5).map(|_| rng.f32()).collect()).collect();
    let labels: Vec<i32> = rows.iter().map(|_| rng.i32(0..3)).collect();
    let line = |(row, label): (&Vec<f32>, &i32)| {
        format!("{},{label}\n", row.iter().map(|&value| f64::from(value).to_string()).collect::<Vec<_>>().join(","))
    };
    let flat =
        String::from("v[0],v[1],v[2],v[3],v[4],label\n") + &rows.iter().zip(&labels).map(line).collect::<String>();
    let folder = Folder::with(flat);
    folder.run("fit in --neighbors 3 -o flat").ok();
    let expected = folder.run("predict flat in");
    for (name, form) in [("repeated", LEGACY[0]), ("array", LEGACY[1])] {
        folder.write(name, lists(form, &rows, &labels));
    }
    folder.write("parts/0.parquet", lists(REQUIRED, &rows[..130], &labels[..130]));
    folder.write("parts/1.parquet", lists(OPTIONAL, &rows[130..], &labels[130..]));
    for name in ["repeated", "array", "parts"] {
        folder.run(&format!("fit {name} --neighbors 3 -o model")).ok();
        for arguments in ["predict model in".into(), format!("predict flat {name}")] {
            assert_eq!(predictions(folder.run(&arguments).ok()), predictions(expected.ok()), "{arguments}");
        }
    }
    folder.write("parts/2.parquet", lists(OPTIONAL, &[vec![0.0; 6]], &[0]));
    folder.run("fit parts -o model").refuses(
        "row 200 (in 2.parquet), column \"v\": the vector has 6 values, but that of row 0 (in 0.parquet) has 5",
    );
}

#[test]
fn a_null_vector_or_element_is_a_missing_row() {
    let folder = fitted();
    let found = folder.run("predict model vectors --features holes");
    assert_eq!(predictions(found.says("with a missing feature: row 0, row 1, row 2").ok()), ["", "", "", "b"]);
    assert!(
        [",,,[],", "[1.0,null,1.0]", "[2.0,2.0,NaN]", "[3.0,0.1,1.0]"].iter().all(|cell| found.stdout.contains(cell))
    );
    folder.run("fit vectors --features holes -o other").says("skipped 3 rows").ok();
    folder
        .run("fit vectors --features holes --missing error -o other")
        .refuses("row 0, column \"holes\": the value is missing");
}

#[test]
fn a_vector_of_another_length_is_refused_with_its_place() {
    let folder = fitted();
    for (arguments, message) in [
        ("fit vectors --features ragged", "row 3, column \"ragged\": the vector has 2 values, but that of row 1 has 3"),
        ("fit vectors --features empty", "row 0, column \"empty\": the vector has 0 values, but that of row 1 has 3"),
        ("predict model vectors", "row 0, column \"embedding\": the vector has 2 values, but the model needs 3"),
        ("verify in vectors", "the vector has 2 values, but those of the full table have 3"),
        ("fit vectors --features half --label large", "column \"large\" holds lists; it cannot be the label"),
    ] {
        folder.run(&format!("{arguments} -o out")).refuses(message);
        assert!(!folder.path("out").exists());
    }
    folder.run("fit vectors -o short").refuses("it is not clear which columns are the features");
    folder.run("fit vectors --features embedding -o short").ok();
    folder.run("predict short in").refuses("the vector has 3 values, but the model needs 2");
}

#[test]
fn queries_without_the_vectors_are_told_what_they_lack() {
    let folder = fitted();
    folder
        .pipe("predict model -", b"x,y\n1,2\n")
        .refuses("3 features (\"embedding[0..2]\"), but there is no column \"embedding\"");
    folder
        .pipe("predict model -", b"id,embedding\n1,2\n")
        .refuses("column \"embedding\" must hold vectors of 3 numbers");
    folder.run("condense in -o kept.csv").ok();
    for arguments in ["predict model kept.csv", "verify in kept.csv"] {
        folder.run(arguments).refuses("column \"embedding\" holds a vector as text in one cell");
    }
    assert_eq!(folder.pipe("predict model -", b"3,3,1\n").ok(), "3,3,1,b\n");
}

#[test]
fn a_model_without_names_takes_the_only_vectors() {
    let folder = fitted();
    folder.pipe("fit - -o bare", b"0,0,1,a\n3,3,1,b\n").ok();
    let found = folder.run("predict bare in");
    assert_eq!(predictions(found.says("the vectors of column \"embedding\" are taken").ok()), ["a", "a", "b", "b"]);
}

#[test]
fn flat_numbers_beside_vectors_are_not_passed_over_in_silence() {
    run(BESIDE, "points --indices").says("are taken as the features, without the numbers of column \"x\"").ok();
    assert_eq!(run(BESIDE, "points --features x --indices").never_says("vectors").numbers(), [0, 1, 2, 3]);
    let folder = fitted();
    folder.run("fit beside --features embedding,x -o both").ok();
    assert_eq!(predictions(folder.run("predict both beside").ok()), ["a", "a", "b", "b"]);
    folder.run("predict both in").refuses("there is no column \"x\"");
    // Without a label to find, the one column that is no number is left out.
    let lone = lists_beside("width", REQUIRED, &[vec![0.0], vec![1.0], vec![2.0]], &[5, 9, 7]);
    assert_eq!(run(lone, "graph").says("left out with vectors: column \"v\"").pairs(), [[0, 2], [1, 2]]);
}

#[test]
fn damaged_lists_end_in_a_message() {
    rectvis_testkit::random::for_seeds(30, |rng| {
        let rows: Vec<Vec<f32>> = (0..9).map(|row| vec![row as f32; 3]).collect();
        let mut bytes = lists(OPTIONAL, &rows, &[0, 0, 0, 0, 1, 1, 1, 1, 1]);
        (0..2).for_each(|_| bytes[rng.usize(5..110)] = rng.u8(..));
        let found = run(bytes, "points");
        assert!(matches!(found.status, Some(0 | 2)) && !found.stderr.contains("panicked"), "{found:?}");
    });
}
