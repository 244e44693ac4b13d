//! Files as common programs write them.

use crate::queries::{ask, letters};
use crate::support::{Folder, run};

#[test]
fn true_and_false_are_one_and_zero() {
    let rows = "x,flag,label\n0.1,True,a\n0.2,False,b\n";
    for queries in ["x,flag\n0.2,True\n0.1,FALSE\n", "0.2,true\n0.1,0\n"] {
        assert_eq!(letters(&ask(rows, "", queries, "")), "ab");
    }
    assert_eq!(run("True,False,a\nFalse,True,b\n", "points --indices").numbers(), [0, 1]);
    assert_eq!(run("true,false,label\n1,1,a\n5,5,b\n", "points --indices").numbers(), [0, 1]);
    for queries in ["0,9,True\n", "x,ok,y\n0,True,9\n"] {
        assert_eq!(letters(ask("0,9,a\n9,1,b\n", "", queries, "").never_says("warning")), "a");
    }
    assert_eq!(letters(ask("True,5,1\nFalse,5,2\n", "--label 3", "False,5,1\n", "").never_says("warning")), "2");
    run("x,y,sick\n1,2,True\n3,4,False\n", "points").says("column \"sick\" as the label").ok();

    let folder = Folder::with(rows);
    folder.run("points in -o rows.parquet").ok();
    assert_eq!(folder.run("points rows.parquet").ok(), "x,flag,label\n0.1,true,a\n0.2,false,b\n");
}

#[test]
fn a_header_one_name_short_leaves_the_first_column_without_one() {
    for rows in
        ["u,v\nsky,1,1\ngrass,5,5\nsky,1,2\n", "u;v\n\"sky\";1;1\ngrass;5;5\nsky;1;2\n", "u,v\n7,1,1\n8,5,5\n7,1,2\n"]
    {
        assert_eq!(run(rows, "points --label 1 --indices").says("one name short").numbers(), [1, 2]);
    }
    assert_eq!(run("u,label\nr1,1,a\nr2,2,b\n", "points --indices").numbers(), [0, 1]);
    run("u,label\n1,5,a\n2,5,b\n", "points").refuses("the header has 2");
}

#[test]
fn sound_arff_draws_no_warning() {
    let start = "@relation r\n@attribute x real\n@attribute c ";
    for rest in [
        "{a,b} % not {c}\n@data\n1,a\n2,b % {2}\n",
        "{a, % }\n'}',b}\n@data\n1,'}'\n2,b\n",
        "{a 'b c'}\n@data\n1,a\n2,'b c'\n",
    ] {
        assert_eq!(
            run(format!("{start}{rest}"), "points --indices").never_says("warning").never_says("weight").numbers(),
            [0, 1]
        );
    }
    let labels = (0..100_001).map(|label| format!("l{label}")).collect::<Vec<_>>().join(",");
    run(format!("{start}{{{labels}}}\n@data\n1,l0\n2,l100000\n"), "points").never_says("warning").ok();
}

#[test]
fn ten_thousand_columns_are_found_by_name() {
    let line = |cell: &dyn Fn(usize) -> String| (0..10_000).map(cell).collect::<Vec<_>>().join(",");
    let row = |value: usize| line(&|column| format!("{}.5", value * (column % 7)));
    let folder = Folder::with(format!("{},label\n{},a\n{},b\n", line(&|column| format!("f{column}")), row(0), row(1)));
    folder.write("other", format!("label,{}\nb,{}\na,{}\n", line(&|column| format!("F_{column}")), row(1), row(0)));
    folder.run("fit in -o model").ok();
    assert_eq!(letters(&folder.run("predict model other")), "ba");
    folder.run("verify in other --within 0").ok();
}

#[test]
fn sparse_rows_that_are_too_large_dense_are_refused_with_their_size() {
    let folder = Folder::with("1 1:1 99999:1\n0 2:1 99999:2\n".repeat(10_000));
    for command in ["fit in -o model", "condense in", "graph in"] {
        folder.run(command).refuses("20,000 rows of 99,999 features would take 16.00 GB");
    }
}

#[test]
fn coordinates_in_one_cell_are_named() {
    for (cell, form) in [
        ("POINT (1 2)", "WKT"),
        ("SRID=4326;MULTIPOINT Z((1 2 3))", "WKT"),
        ("0101000000000000000000F03F0000000000000040", "WKB"),
        ("\"[0.1, 0.2, 0.3]\"", "a vector as text"),
        ("[0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8 0.9]", "a vector as text"),
        ("0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8 0.9", "a vector as text"),
        ("\"{\"\"type\"\":\"\"Point\"\",\"\"coordinates\"\":[1,2]}\"", "GeoJSON"),
    ] {
        let rows = format!("shape,label\n{cell},a\n{cell},b\n");
        for flags in ["", "--features shape"] {
            run(&rows, &format!("condense {flags}")).never_says("remove it").refuses(form);
        }
        ask("x,y,label\n0,0,a\n", "", &rows, "").refuses(form);
    }
}

#[test]
fn a_model_is_explained() {
    let folder = Folder::with("x,y,label\n0,0,7\n2,4,9\n");
    folder.run("fit in -k 2 --metric manhattan --scale minmax -o model").ok();
    let lines =
        ["rows       2 stored", "2: \"x\", \"y\"", "labels     2: 7, 9", "manhattan", "neighbors  2", "0.5,0.25"];
    let report = folder.pipe("explain -", &std::fs::read(folder.path("model")).unwrap());
    assert!(lines.iter().all(|line| report.ok().contains(line)), "{}", report.stdout);
    let found: serde_json::Value = serde_json::from_str(folder.run("explain model --json").ok()).unwrap();
    let expected = serde_json::json!({
        "rows": 2, "features": 2, "names": ["x", "y"], "labels": [7, 9], "metric": "manhattan", "neighbors": 2,
        "weights": "uniform", "scale": [0.5, 0.25], "all_rows": false,
    });
    assert_eq!(found, expected);
    folder.run("explain model --label x").refuses("this is a model");
    folder.run("condense model").refuses("this is a rectvis model");
}

#[test]
fn the_summary_makes_the_exception_for_ties() {
    let folder = Folder::with("x,label\n1,a\n3,b\n3,b\n");
    folder.run("condense in -o kept").says("except on exact ties (rectvis fit on all the rows keeps those too)").ok();
    for (rows, answer) in [("kept", "a"), ("in", "b")] {
        folder.run(&format!("fit {rows} -o model")).ok();
        assert_eq!(letters(&folder.pipe("predict model -", b"x\n2\n")), answer);
    }
}
