//! `rectvis predict`

use rectvis::{Classifier, Metric, Options, Points};
use rectvis_testkit::families;

use crate::support::{Folder, csv, gzip, utf16};

/// A model that says `near` below x = 5 and `far, é` above, and these queries.
fn folder(queries: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::with(queries);
    folder.write("rows", "x,y,label\n0,0,near\n10,0,\"far, é\"\n");
    folder.run("fit rows -o model").ok();
    folder
}

#[test]
fn the_answers_are_those_of_the_library_on_any_threads() {
    let (table, queries) = (families::make("checker", 300, 0), families::make("noise", 50_000, 1));
    let (folder, options) = (Folder::with(csv(&queries)), Options::new().neighbors(3));
    folder.write("rows", csv(&table));
    folder.run("fit rows -k 3 -o model").ok();
    let model =
        Classifier::new(&Points::new(&table.values, 2).unwrap(), &table.labels, Metric::Euclidean, &options).unwrap();
    let points = Points::new(&queries.values, 2).unwrap();
    let (labels, shares) = (model.predict(&points, &options).unwrap(), model.predict_proba(&points, &options).unwrap());
    let mut expected = "f0,f1,label,prediction,p_0,p_1\n".to_owned();
    for ((line, label), shares) in csv(&queries).lines().skip(1).zip(labels).zip(shares.chunks(2)) {
        expected += &format!("{line},{label},{:?},{:?}\n", shares[0], shares[1]);
    }
    folder.write("packed", gzip(csv(&queries).replace('\n', "\r\n")));
    for input in ["in --threads 1", "in", "packed"] {
        assert!(
            folder.run(&format!("predict model {input} --proba")).says("predicted 50,000 rows").ok() == expected,
            "{input}"
        );
    }
    folder.run("predict model in --proba -o out.tsv").ok();
    assert!(folder.read("out.tsv") == expected.replace(',', "\t"));
    folder.run("predict model in --proba -o out.parquet").ok();
    let again = folder.run("predict model out.parquet --column again");
    assert!(again.ok().lines().map(|line| line.rsplit_once(',').unwrap().0).eq(expected.lines()));
}

#[test]
fn rows_stay_as_they_are_in_every_dialect() {
    let arff =
        |more: &str, rows: &str| format!("@relation r\n@attribute y real\n@attribute x real\n{more}@data\n{rows}");
    for (queries, expected) in [
        ("id,Y,X\n007,0,1.0\n\n\"a\nb\",0,9e0", "id,Y,X,prediction\n007,0,1.0,near\n\"a\nb\",0,9e0,\"far, é\"\n"),
        ("x;y;\n1,5;0;\n9;0;\n", "x;y;;prediction\n1,5;0;;near\n9;0;;far, é\n"),
        ("x;y\n1,5;0;\n9;0;\n", "x;y;prediction\n1,5;0;near;\n9;0;far, é;\n"),
        ("x y\n 9   0\nNA 0\n", "x y prediction\n 9   0 \"far, é\"\nNA 0 \"\"\n"),
        ("1,0\n9,0\n", "1,0,near\n9,0,\"far, é\"\n"),
        ("x,y\n", "x,y,prediction\n"),
        ("", ""),
        (
            &arff("", "0,1,{2}\n0,9 % why\n?,1\n"),
            &arff("@attribute prediction {'far, é',near}\n", "0,1,near,{2}\n0,9 ,'far, é'% why\n?,1,?\n"),
        ),
    ] {
        assert_eq!(folder(queries).run("predict model in").ok(), expected);
    }
    let wide = folder(utf16("\u{feff}x\ty\n9\t0\n", u16::to_le_bytes));
    assert_eq!(wide.run("predict model in").ok(), "x\ty\tprediction\n9\t0\tfar, é\n");
    let legacy = folder(b"x;y;note\n9;0;caf\xe9 cr\xe8me\n").run("predict model in");
    assert_eq!(legacy.bytes, b"x;y;note;prediction\n9;0;caf\xe9 cr\xe8me;far, \xe9\n");
}

#[test]
fn quoted_lines_survive_the_cuts_of_a_long_stream() {
    let row = format!("1,0,\"{}\"", "9,0,\"\"no row\"\"\n".repeat(40));
    let folder = folder(format!("x,y,note\n{}", format!("{row}\n").repeat(5000)));
    assert!(
        folder.run("predict model in").ok() == format!("x,y,note,prediction\n{}", format!("{row},near\n").repeat(5000))
    );
}

#[test]
fn a_row_with_a_missing_feature_stays_in_place() {
    let folder = folder("x,y,note\n1,0,a\nNA,0,b\n,\n");
    let found = folder.run("predict model in --proba");
    found.says("no prediction for 2 rows of in with a missing feature: line 3, line 4").says("predicted 1 of 3 rows");
    assert_eq!(found.ok(), "x,y,note,prediction,\"p_far, é\",p_near\n1,0,a,near,0.0,1.0\nNA,0,b,,,\n,,,,,\n");
    folder.run("predict model in --missing error").refuses("in: line 3, column \"x\": the value is missing");
}

#[test]
fn a_fault_far_down_names_its_line_and_leaves_no_file() {
    for (row, cause) in [
        ("1,oops", "error: in: line 300002, column \"y\": \"oops\" is not a number"),
        ("inf,0", "error: in: line 300002, column \"x\": the value is infinite"),
        ("9007199254740993,0", "error: in: line 300002, column \"x\": a 64-bit float would round"),
        ("1,", "error: in: line 300002, column \"y\": the value is missing"),
        ("1,\"0", "error: in: line 300002: a quote is not closed"),
    ] {
        let folder = folder(format!("x,y\n{0}{row}\n{0}", "1.5,0\n".repeat(300_000)));
        folder.run("predict model in --missing error -o out.csv").refuses(cause);
        assert_eq!(folder.files(), ["in", "model", "rows"]);
    }
}

#[test]
fn a_clash_of_names_is_settled_by_the_column_flag() {
    let folder = folder("x,y,prediction,p_near\n1,0,old,1\n");
    folder
        .run("predict model in")
        .refuses("already a column \"prediction\"; give the new ones another name with --column");
    folder.run("predict model in --column x").refuses("already a column \"x\"");
    let header = "x,y,prediction,p_near,new,\"new_p_far, é\",new_p_near\n";
    assert!(folder.run("predict model in --column new --proba").says("new_p_LABEL").ok().starts_with(header));
}

#[test]
fn features_are_found_by_name_by_position_or_as_given() {
    let folder = folder("a,b,c\n0,9,1\n");
    folder.run("predict model in").refuses("there is no column \"x\"");
    folder
        .run("predict model in --features a")
        .refuses("the model has 2 features (\"x\", \"y\"), but --features gives 1");
    assert_eq!(folder.run("predict model in --features c,b").ok(), "a,b,c,prediction\n0,9,1,near\n");

    folder.write("bare", "p,0,0\nq,1,100\n");
    folder.run("fit bare --features 3,2 --scale minmax -o model").ok();
    assert_eq!(folder.pipe("predict model -", b"?,1,30\n").ok(), "?,1,30,q\n");
    assert_eq!(folder.pipe("predict model -", b"1,30\n").says("in the order of that table").ok(), "1,30,q\n");
}

#[test]
fn libsvm_queries_may_lack_features_and_labels() {
    let folder = Folder::with("1 0:1 2:1\n2 1:5\n");
    folder.run("fit in -o model").ok();
    assert_eq!(folder.pipe("predict model -", b"0 1:4\n").ok(), "0,1,2,label,prediction\n0,4,0,0,2\n");
    assert_eq!(folder.pipe("predict model -", b"0:1 2:2\n").ok(), "0,1,2,label,prediction\n1,0,2,,1\n");
}

#[test]
fn places_are_found_by_their_names() {
    let folder = Folder::with("lat,lon,label\n0,179,east\n0,0,west\n");
    folder.run("fit in --metric great-circle -o model").ok();
    let found = folder.pipe("predict model -", b"Longitude,Latitude\n-170,0\n");
    assert_eq!(found.ok(), "Longitude,Latitude,prediction\n-170,0,east\n");
    folder.pipe("predict model -", b"lat,lon\n0,0\n120,0\n").refuses("line 3, column \"lat\": the latitude 120");
}

#[test]
fn the_model_must_be_one_and_is_never_replaced() {
    let folder = folder("x,y\n1,0\n");
    folder.run("predict in model").refuses("error: in: ");
    folder.run("predict model in -o model").refuses("would replace the model");
    let model = std::fs::read(folder.path("model")).unwrap();
    assert_eq!(folder.pipe("predict - in", &model).ok(), "x,y,prediction\n1,0,near\n");
    folder.pipe("predict - in", &model[..model.len() - 1]).refuses("standard input: ");
}

#[cfg(target_os = "linux")]
#[test]
fn memory_does_not_grow_with_the_rows() {
    let rows = 4_000_000;
    let folder = folder(format!("x,y\n{}", "1.5,0\n".repeat(rows)));
    // The coordinates alone would take 64 MB, and no temporary file can be made.
    folder.run_after("ulimit -d 32768; export TMPDIR=/nowhere", "predict model - --threads 1 -o out < in").ok();
    assert!(folder.read("out") == format!("x,y,prediction\n{}", "1.5,0,near\n".repeat(rows)));
}

#[cfg(unix)]
#[test]
fn a_long_text_gets_its_types_in_a_pass_of_its_own() {
    // The column of notes would be whole numbers but for its last cell.
    let queries = format!("x,y,note\n{}9,0,last\n", format!("1.5,0,7{}\n", " ".repeat(200)).repeat(7000));
    let folder = folder(&queries);
    folder.write("packed", gzip(&queries));
    // A file is read twice, and only a pipe needs a copy.
    for (setup, input) in [("export TMPDIR=/nowhere", "in"), ("export TMPDIR=/nowhere", "packed"), (":", "- < packed")]
    {
        folder.run_after(setup, &format!("predict model {input} -o out.parquet")).ok();
        let again = folder.run("points out.parquet --features x --label prediction");
        assert!(again.ok().lines().count() == 7002 && again.stdout.ends_with("9.0,0,last,\"far, é\"\n"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn many_probabilities_in_little_memory_give_an_answer_or_the_cause() {
    let folder =
        Folder::with(format!("x,label\n{}", String::from_iter((0..100_000).map(|row| format!("{row},l{row}\n")))));
    folder.run("fit in -o model").ok();
    folder.write("in", "x\n1\n2\n");
    for limit in [150_000, 300_000] {
        let run = folder.run_after(&format!("ulimit -v {limit}"), "predict model in --proba --threads 1 -o p.parquet");
        if run.status != Some(0) {
            run.refuses("memory");
            assert_eq!(folder.files(), ["in", "model"]);
        }
    }
}
