//! Each command with its flags, against the oracles.

use rectvis_testkit::oracle::{self, Rule};
use rectvis_testkit::random::{self, for_seeds};
use rectvis_testkit::{Table, families};

use crate::support::{Folder, PENGUIN_COLUMNS, PENGUINS, csv, run};

#[test]
fn every_command_agrees_with_brute_force_in_any_number_of_features() {
    for_seeds(12, |rng| {
        let features = rng.usize(1..5);
        let table = random::table(rng, 40, features);
        let folder = Folder::with(csv(&table));
        for (name, rule) in [("closed", Rule::Closed), ("open", Rule::Open)] {
            let run = |command: &str| folder.run(&format!("{command} in --rectangle {name}"));
            for algorithm in &["auto", "merge", "instance-optimal"][..if features <= 2 { 3 } else { 1 }] {
                assert_eq!(
                    run(&format!("points --indices --algorithm {algorithm}")).numbers(),
                    oracle::participating(&table, rule)
                );
                assert_eq!(run(&format!("pairs --algorithm {algorithm}")).pairs(), oracle::pairs(&table, rule));
            }
            assert_eq!(run("pairs --count").numbers(), [oracle::pairs(&table, rule).len()]);
            assert_eq!(run("graph").pairs(), oracle::graph(&table, rule));
            let mut dominance = oracle::dominance(&table, rule);
            dominance.sort_unstable();
            assert_eq!(run("graph --dominance").pairs(), dominance);
        }
        let kept = folder.run("condense in --indices --metric chebyshev --stretch any").numbers();
        assert_eq!(kept, oracle::condense_any_stretch(&table));
    });
}

#[test]
fn the_penguins_from_a_file_and_from_standard_input() {
    let folder = Folder::with(PENGUINS);
    let found = folder.run(&format!("points in {PENGUIN_COLUMNS} --indices"));
    assert_eq!((found.numbers().len(), found.numbers().iter().sum()), (171, 36_686));
    found
        .says("skipped 2 rows of in with a missing feature or label: line 5, line 273")
        .says("171 of 342 rows (50.0%)");
    let piped = folder.pipe("points - --features 3,5 --label 1 --indices --quiet --threads 1", PENGUINS);
    assert_eq!((piped.ok(), &*piped.stderr), (found.ok(), ""));
    folder.run(&format!("points in {PENGUIN_COLUMNS} --missing error")).refuses("line 5, column \"bill_length_mm\"");
}

#[test]
fn row_numbers_count_skipped_rows_and_not_empty_lines() {
    let text = "x,y,label\n\nNA,0,a\n0,0,a\n  \n,,\n# remark\n1,1,b\n";
    assert_eq!(run(text, "points --indices").numbers(), [1, 3]);
    assert_eq!(run(text, "pairs").pairs(), [[1, 3]]);
}

#[test]
fn columns_are_guessed_only_where_there_is_no_doubt() {
    run("kind,a,b\np,1,2\nq,3,4\n", "points")
        .says("2 columns as features (\"a\", \"b\") and column \"kind\" as the label")
        .ok();
    run("a,Class,b\n1,0,2\n3,1,4\n", "graph").says("(\"a\", \"b\")").ok();
    run("1.5,2.5,3.5,0\n2.5,1.5,0.5,1\n", "points").says("column 4 as the label").ok();
    run("a,b,c\n1,2,0.5\n3,4,1.5\n", "points --features c,a").says("column \"b\" as the label").ok();
    run("a,b,c\n1,2,0.5\n3,4,1.5\n", "points").refuses("which column is the label");
    run(PENGUINS, "points --label species").refuses("name them with --features");
}

#[test]
fn columns_are_found_by_name_or_position() {
    let text = "\"Size, cm\", Body Mass ,kind,kind\n0,0,p,r\n1,1,q,r\n";
    assert_eq!(run(text, "points --indices --features size,cm,body_mass --label 3").numbers(), [0, 1]);
    run(text, "points --features 1,mass --label 3")
        .refuses("no column \"mass\"; the columns are \"Size, cm\", \"Body Mass\"");
    run(text, "points --features 1,2 --label kind").refuses("columns 3, 4 are all named \"kind\"");
    run(text, "points --features 1,2 --label 2").refuses("used twice");
    run("1,5,a\n", "points --features 0,1").refuses("3 columns and no header, so give positions from 1");
}

#[test]
fn what_condense_keeps_passes_verify() {
    let folder = Folder::with(PENGUINS);
    let classifiers = [
        "",
        "--scale standard",
        "--metric manhattan --scale minmax",
        "--metric chebyshev --stretch 2.5 --scale 3,1",
        "--metric chebyshev --stretch any",
    ];
    for (flags, name) in classifiers.into_iter().zip(["a.csv", "b.parquet", "c.arff", "d.tsv.gz", "e"]) {
        folder
            .run(&format!("condense in {PENGUIN_COLUMNS} {flags} -o {name}"))
            .says("of 342 rows")
            .says("predicts the same")
            .ok();
        let report = folder.run(&format!("verify in {name} {PENGUIN_COLUMNS} {flags}"));
        assert!(report.ok().starts_with("same: 0 of") && report.stdout.contains("evidence, not proof"));
    }
    assert_eq!(folder.run(&format!("verify in a.csv {PENGUIN_COLUMNS} --scale standard")).status, Some(1));
}

#[test]
fn verify_names_a_query_that_changed() {
    // The paper's reduction drops the first row, which preserves Chebyshev and not Manhattan or Euclid.
    let folder = Folder::with("x,y,colour\n10,0,red\n9,9,red\n0,11,blue\n");
    folder.write("other", "colour;y;x\nblue;11;0\nred;9;9\n");
    folder.write("bare", "9,9,red\n0,11,blue\n");
    for reduced in ["other", "bare"] {
        folder.run(&format!("verify in {reduced} --metric chebyshev")).ok();
        let report = folder.run(&format!("verify in {reduced} --metric manhattan"));
        assert_eq!(report.status, Some(1));
        assert!(
            report.stdout.starts_with("different: ") && report.stdout.contains("full:    \"red\" (line 2)"),
            "{report:?}"
        );
    }
    folder.write("none", "x,y,colour\n");
    assert!(folder.run("verify in none").stdout.contains("reduced: no label"));
    folder.write("renamed", "x,y,colour\n9,9,Red\n");
    folder.run("verify in renamed").says("renamed has labels that in has not: \"Red\"");
    folder.write("short", "x,colour\n9,red\n");
    folder.run("verify in short").refuses("short: there is no column \"y\"");
    folder.run("verify - -").refuses("only one");
}

#[test]
fn verify_reads_the_reduced_table_as_it_read_the_full_one() {
    let folder = Folder::with("x;y;label\n0,5;1;a\n1.000;1;a\n1.500;1;b\n");
    for name in ["kept.csv", "kept.arff", "kept.parquet"] {
        folder.run(&format!("condense in -o {name}")).says("kept 2 of 3").ok();
        folder.run(&format!("verify in {name}")).ok();
    }
    let dates = Folder::with("day,y,label\n2024-01-01,1,a\n2024-01-02,2,a\n2024-01-09,3,b\n");
    dates.run("condense in --metric chebyshev --stretch any -o kept").says("kept 2 of 3").ok();
    dates.run("verify in kept --metric chebyshev --stretch any").ok();
}

#[test]
fn verify_keeps_the_code_page_that_it_guessed_for_the_full_table() {
    // The kept rows alone have too little text to show that it is Cyrillic.
    let text = "x,y,label,note\n0,0,cafй,\n1,1,b,\n2,2,b,Съешь же ещё этих мягких французских булок да выпей чаю\n";
    let folder = Folder::with(encoding_rs::WINDOWS_1251.encode(text).0);
    folder.run("condense in --features x,y -o kept").says("windows-1251").ok();
    assert!(folder.run("verify in kept --features x,y").ok().starts_with("same"));
}

#[test]
fn the_printed_factors_are_the_ones_applied() {
    let table = Table::planar(
        (0..120).map(|i| (f64::from(i % 11) * 0.1, f64::from(i % 13) * 70.0, u32::from(i % 11 + i % 13 > 11))),
    );
    for scale in ["standard", "minmax", "0.3,0.001"] {
        let found = run(csv(&table), &format!("condense --indices --quiet --scale {scale}"));
        let printed = found.stderr.trim().strip_prefix("scale: multiply f0,f1 by ").unwrap();
        let factors: Vec<f64> = printed.split(',').map(|factor| factor.parse().unwrap()).collect();
        let values = table.values.iter().zip(factors.iter().cycle()).map(|(value, factor)| value * factor).collect();
        assert_eq!(found.numbers(), run(csv(&Table { values, ..table.clone() }), "condense --indices").numbers());
    }
    let text = "x,y,z,label\n0,0,7,a\n4,16,7,b\n";
    run(text, "condense --scale standard").says("by 0.5,0.125,1.0").ok();
    run(text, "condense --scale minmax").says("by 0.25,0.0625,1.0").ok();
    run(text, "condense --scale 1,2").refuses("2 factors for 3 features");
    run(text, "condense --scale 1,0,1").refuses("positive factor");
    run(text, "condense --scale 1,1e308,1").refuses("line 3, column \"y\": the value times its factor is too large");
}

#[test]
fn the_summary_says_what_would_help() {
    let disc = csv(&families::make("diagonal", 400, 0));
    assert!(!run(&disc, "condense").says("Euclidean 1-NN").stderr.contains("Few rows"));
    let noise = csv(&families::make("noise", 200, 0));
    run(&noise, "condense").says("Few rows could go").says("part the classes better");
    run(&noise, "condense --metric chebyshev --stretch any").says("any increasing rescaling").says("--stretch 4");
    let mut rng = fastrand::Rng::with_seed(0);
    let wide = Table {
        values: (0..60 * 12).map(|_| rng.f64()).collect(),
        features: 12,
        labels: (0..60).map(|row| row % 2).collect(),
    };
    run(csv(&wide), "condense").says("in 12 dimensions").says("fewer --features");
}

#[test]
fn what_does_not_exist_is_refused_with_a_reason() {
    let (plane, space) = ("x,y,label\n0,0,a\n1,inf,b\n", "x,y,z,label\n0,0,0,a\n1,1,1,b\n");
    run(plane, "condense --stretch 2").refuses("--stretch needs --metric chebyshev");
    run(plane, "condense --metric chebyshev --stretch 0.5").refuses("from 1 up");
    run(plane, "condense").refuses("line 3, column \"y\": the value is infinite");
    assert_eq!(run(plane, "points --indices").numbers(), [0, 1]);
    for command in ["condense --metric manhattan", "condense --metric chebyshev", "points --algorithm instance-optimal"]
    {
        run(space, command).refuses("at most two features");
    }
    run(plane, "graph --label 3").refuses("--label");
    Folder::with("").run("points absent.csv").refuses("absent.csv: ");
    Folder::with("").run("points .").refuses("folder");
}

#[test]
fn the_example_in_each_help_works() {
    let folder = Folder::with("");
    std::fs::create_dir(folder.path("examples")).unwrap();
    folder.write("examples/penguins.csv", PENGUINS);
    for command in ["", "points", "pairs", "graph", "condense", "verify", "explain", "fit"] {
        let help = folder.run(&format!("{command} --help"));
        let example = help.ok().split_once("Example:\n  rectvis ").unwrap().1;
        folder.run(example.lines().next().unwrap()).ok();
    }
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(folder.run(&format!("completions {shell}")).ok().contains("stretch"));
    }
}
