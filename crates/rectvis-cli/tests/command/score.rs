//! `rectvis score`

use rectvis::{Metric, Options, Points, Validation};
use rectvis_testkit::random::{self, for_seeds};
use serde_json::{Value, json};

use crate::support::{BINARY, Folder, PENGUIN_COLUMNS, PENGUINS, csv, run};

/// Row 2 lies among the other label.
const LINE: &str = "x,site,label\n0,p,a\n1,p,a\n2,q,b\n3,q,a\n4,r,a\n,r,a\n10,r,b\n11,s,b\n12,s,b\n";

fn report(folder: &Folder, arguments: &str) -> Value {
    serde_json::from_str(folder.run(&format!("score {arguments} --json")).ok()).unwrap()
}

#[test]
fn the_scores_are_those_of_the_library() {
    for_seeds(9, |rng| {
        let features = rng.usize(2..6);
        let [table, test] = [60, 20].map(|rows| random::table(rng, rows, features));
        let groups = Vec::from_iter((0..60).map(|_| rng.u32(..6)));
        let names = ["group".into()].into_iter().chain(groups.iter().map(|group| format!("g{group}")));
        let folder = Folder::with(String::from_iter(csv(&table).lines().zip(names).map(|(a, b)| format!("{b},{a}\n"))));
        folder.write("test", csv(&test));
        let [points, queries] = [&table, &test].map(|own| Points::new(&own.values, features).unwrap());
        for (flags, validation) in [
            ("", Validation::leave_one_out()),
            ("--groups group", Validation::leave_groups_out(&groups)),
            ("test", Validation::test(&queries, &test.labels)),
        ] {
            let validation = validation.neighbors(&[1, 2, 3, 8]);
            let found =
                rectvis::score(&points, &table.labels, Metric::Manhattan, &validation, &Options::new()).unwrap();
            let shown =
                report(&folder, &format!("in {flags} --features 2-{} -k 8,1-3 --metric manhattan", features + 1));
            let close =
                |key: &str, own: &[f64]| (0..4).all(|at| (shown[key][at].as_f64().unwrap() - own[at]).abs() < 1e-15);
            assert!(close("accuracy", &found.accuracy) && close("balanced_accuracy", &found.balanced_accuracy));
            assert_eq!((&shown["best"], &shown["neighbors"]), (&json!(found.best), &json!([1, 2, 3, 8])));
        }
    });
}

#[test]
fn rows_come_out_with_their_prediction_and_their_own_share() {
    let folder = Folder::with(LINE);
    let written = "x,site,label,prediction,label_share\n0,p,a,a,1.0\n1,p,a,a,0.5\n2,q,b,a,0.0\n3,q,a,a,0.5\n4,r,a,a,1.0\n\
                   ,r,a,,\n10,r,b,b,1.0\n11,s,b,b,1.0\n12,s,b,b,1.0\n";
    let shown = report(&folder, "in --features x --label label -o rows.csv");
    assert_eq!((folder.read("rows.csv"), &shown["neighbors"]), (written.into(), &json!([1, 2, 3, 4, 5, 6, 7])));
    assert_eq!(shown["confusion"][1], json!({"label": "b", "prediction": "a", "rows": 1}));
    assert_eq!(folder.run("score in --features x -o -").says("To fit that model").ok(), written);
    folder.run("score in --features x -o rows.tsv").ok();
    assert_eq!(folder.read("rows.tsv"), written.replace(',', "\t"));
    for name in ["rows.arff", "rows.parquet"] {
        folder.run(&format!("score in --features x -o {name}")).ok();
        let again = report(&folder, &format!("{name} --features label_share --label prediction"));
        assert_eq!((&again["rows"], &again["labels"]), (&json!(8), &json!(["a", "b"])));
    }
    folder.run("score rows.csv --features x --label label -o more.csv").refuses("already a column \"prediction\"");
    folder.run("score rows.csv --features x --label label -o more.csv --column again").ok();
    assert!(folder.read("more.csv").starts_with("x,site,label,prediction,label_share,again,again_label_share\n"));
}

#[test]
fn a_test_table_is_scaled_as_the_training_table_and_may_have_new_labels() {
    let folder = Folder::with("x,y,label\n0,0,a\n1,1000,b\n");
    folder.write("test", "label;y;x\nb;100;1,0");
    assert_eq!(folder.run("score in test -k 1 -o -").ok(), "label;y;x;prediction;label_share\nb;100;1,0;a;0,0\n");
    assert_eq!(report(&folder, "in test -k 1 --scale minmax")["accuracy"], json!([1.0]));
    folder.write("test", "x,y,label\n0,0,A\n1,999,b\n");
    folder.run("score in test").says("test has labels that in has not: \"A\"").ok();
    let shown = report(&folder, "in test");
    assert_eq!((&shown["labels"], &shown["balanced_accuracy"][0]), (&json!(["a", "b", "A"]), &json!(0.5)));
}

#[test]
fn a_test_table_may_spell_its_labels_otherwise_and_stray_features_are_told() {
    for (labels, others, accuracy) in [
        (["0", "1"], ["0.0", "+1"], 1.0),
        (["true", "false"], ["True", "False"], 1.0),
        (["1", "1.0"], ["1.00", "1.0"], 0.5),
    ] {
        let folder = Folder::with(format!("x,y,label\n0,0,{}\n9,0,{}\n", labels[0], labels[1]));
        folder.write("test", format!("x,y,label\n1,0,{}\n8,0,{}\n", others[0], others[1]));
        assert_eq!(report(&folder, "in test -k 1")["accuracy"], json!([accuracy]));
    }
    let folder = Folder::with("0 1:1 2:0\n1 1:1 2:9\n");
    folder.write("test", "0 0:1 1:0\n1 0:1 1:9\n");
    folder.run("score in test").says("test has indices that in has not, which are left out: 0;").ok();
    folder.run("score in in").never_says("warning").ok();
}

#[cfg(unix)]
#[test]
fn the_last_line_fits_the_best_model() {
    let line = |row: i32| format!("{}|{row},5|{}|{}|{}\n", row / 5, row * 7 % 11, 1 + row % 2, row / 15 * 2 - 1);
    let folder = Folder::with("");
    folder.write("it's.txt", format!("title\nblock|x|y|my w|label\n{}", String::from_iter((0..30).map(line))));
    let flags =
        "--skip 1 --groups block --weight 'my w' --class-weight -1=2 --scale standard --all-rows -k 3-4 --quiet";
    let found = folder.run_after(":", &format!("score \"it's.txt\" {flags}"));
    let command = found.ok().lines().last().unwrap();
    let expected =
        "--features x,y --label label --skip 1 --weight 'my w' --class-weight=-1=2 --scale standard --all-rows";
    assert_eq!(command, format!(r"rectvis fit 'it'\''s.txt' {expected} --neighbors 3 -o 'it'\''s.model'"));
    folder.run_after(&format!("{BINARY}{}", &command[7..]), "explain *.model --json").says("on all the rows").ok();
}

#[test]
fn many_labels_show_the_commonest_confusions_and_rare_ones_a_hint() {
    let rows = (0..600).map(|row| format!("{},c{}\n", row % 300, row / 3));
    let many = run(format!("x,label\n{}", String::from_iter(rows)), "score --features x -k 1");
    assert!(many.ok().contains("the commonest of 200 confusions:\nlabel  prediction  rows\nc0     c100           3\n"));
    assert!(many.stdout.lines().count() < 25 && !many.stdout.contains("rare"));

    let rare = String::from_iter((0..40).map(|row| format!("{row},{}\n", if row % 10 == 0 { "yes" } else { "no" })));
    let score = |flags: &str| run(format!("x,label\n{rare}"), &format!("score --features x {flags}")).ok().to_owned();
    assert!(score("").contains("Label \"yes\" has only 4 rows") && score("").contains("--scoring balanced-accuracy"));
    assert!(!score("--scoring balanced-accuracy").contains("has only"));
}

#[test]
fn the_plot_has_a_line_for_each_score() {
    let folder = Folder::with(PENGUINS);
    for (neighbors, points) in [("1-15", 15), ("4", 1)] {
        folder.run(&format!("score in {PENGUIN_COLUMNS} -k {neighbors} --plot scores.svg")).ok();
        let svg = folder.read("scores.svg");
        let lines = svg.split("<polyline points=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
        assert_eq!(Vec::from_iter(lines.map(|line| line.split(' ').count())), [points; 2]);
        assert!(svg.contains(">balanced accuracy<") && !svg.contains("NaN"));
    }
}

#[test]
fn what_cannot_be_scored_is_refused() {
    let folder = Folder::with(LINE);
    folder.write("gap", LINE.replace("3,q", "3,"));
    folder.write("north", "lat,lon,label\n91,0,a\n");
    folder.write("places", "lat,lon,label\n0,0,a\n");
    for (arguments, cause) in [
        ("in -k 8", "leaving out a row leaves 7 of the rows to vote, which is too few for k = 8"),
        ("in -k 1-99999999999", "is more than the 8 rows"),
        ("in -k 5-3", "rising ranges"),
        ("in -k 0", "from 1 up"),
        ("in --groups site -k 7", "leaving out the largest group leaves 6"),
        ("gap --groups site", "gap: line 5, column \"site\": the group is missing"),
        ("in in --groups site", "cannot be used with"),
        ("in --json -o -", "only one of the JSON and the rows"),
        ("in gap -o in", "would replace the training table"),
        ("- -", "only one of the two tables"),
        ("in --column more", "--output"),
    ] {
        folder.run(&format!("score {arguments} --features x --label label")).refuses(cause);
    }
    folder.run("score places north --metric great-circle").refuses("north: line 2, column \"lat\": the latitude 91");
    assert_eq!(folder.read("in"), LINE);
}
