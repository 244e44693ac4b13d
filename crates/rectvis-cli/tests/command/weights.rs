//! `--weight` and `--class-weight`.

use crate::support::Folder;

const TABLE: &str = "x,w,y,label\n0,6,0,a\n1,1,0,\"b,c\"\n2,1,0,\"b,c\"\n";

/// The shares of the two labels, where all three rows vote.
fn shares(table: &str, flags: &str) -> String {
    let folder = Folder::with(table);
    folder.run(&format!("fit in -k 3 -o model {flags}")).ok();
    let answer = folder.pipe("predict model - --proba", b"x,y\n1,1\n").ok().to_owned();
    Vec::from_iter(answer.trim_end().rsplit(',').take(2)).join(" ")
}

#[test]
fn weights_multiply_the_votes_and_are_no_feature() {
    assert_eq!(shares(TABLE, "--weight w"), "0.25 0.75");
    assert_eq!(shares(TABLE, "--weight 2 --class-weight b,c=3"), "0.5 0.5");
    assert_eq!(shares(TABLE, "--features x,y --class-weight balanced"), "0.5 0.5");
    assert_eq!(shares(TABLE, "--features x,y --class-weight b,c=1.5,a=9"), "0.25 0.75");
    assert_eq!(shares("x;y;label;w\n0;0;a;1,5\n1;0;b;0,25\n2;0;b;0,25\n", "--weight w"), "0.25 0.75");
    let arff = "@relation r\n@attribute x real\n@attribute y real\n@attribute c {a,b}\n@attribute w real\n@data\n";
    assert_eq!(shares(&format!("{arff}0,0,a,6\n?,0,a,?\n1,0,b,1\n2,0,b,1\n"), "--weight w"), "0.25 0.75");
}

#[test]
fn a_model_tells_of_its_weights_and_parquet_gives_the_same() {
    let folder = Folder::with(TABLE);
    let flags = "--features x,y --label label --weight w --class-weight a=2.5";
    folder.run(&format!("fit in {flags} -o model")).says("weighted by row and by class").says("decide only ties").ok();
    let report = folder.run("explain model");
    assert!(report.ok().contains("uniform, times that of the row, times that of the label: a=2.5, b,c=1\n"));
    assert!(folder.run("explain model --json").ok().contains(r#""class_weights":[2.5,1.0]"#));
    folder.run("predict model in -o table.parquet").ok();
    for file in ["in", "table.parquet"] {
        assert!(folder.run(&format!("score {file} {flags} -k 2 -o - --column again")).ok().ends_with("0.0625\n"));
    }
}

#[test]
fn weights_with_decimal_commas_become_numbers_in_a_typed_format() {
    let folder = Folder::with("x;y;w;label\n0,5;0;1,5;a\n1;0;2,5;b\n");
    folder.run("score in --weight w -o rows.parquet").ok();
    folder.run("fit rows.parquet --features x,y --label label --weight w -o model").never_says("warning").ok();
    folder.run("score in --features x,y -o text.parquet").ok();
    folder.run("score text.parquet --features x,y --weight w --decimal comma").never_says("warning").ok();
}

#[test]
fn a_bad_weight_names_its_row_and_leaves_no_model() {
    let refuses = |weight: &str, flags: &str, cause: &str| {
        let folder = Folder::with(format!("x,y,w,label\n0,0,1,a\n1,0,1,a\n2,0,{weight},b\n"));
        for command in ["fit", "score"] {
            folder.run(&format!("{command} in --features x,y --label label -o out {flags}")).refuses(cause);
        }
        assert_eq!(folder.files(), ["in"]);
    };
    for (weight, cause) in [
        ("0", "the weight is 0, but must be positive"),
        ("-2", "the weight is -2"),
        ("inf", "the weight is inf"),
        ("", "the weight is missing"),
        ("nan", "the weight is missing"),
        ("heavy", "\"heavy\" is not a number"),
    ] {
        refuses(weight, "--weight w", &format!("in: line 4, column \"w\": {cause}"));
    }
    refuses("1", "--weight mass", "--weight: there is no column \"mass\"");
    refuses("1", "--weight distance", "did you mean --weights distance?");
    refuses("1", "--weight label", "is the label, and cannot serve --weight too");
    refuses("1", "--class-weight c=2", "has \"c\", but no row has that label; the labels are \"a\", \"b\"");
    refuses("1", "--class-weight a=0", "must be positive and finite");
    refuses("1", "--class-weight a=1,a=2", "\"a\" has two weights");
    refuses("1", "--class-weight a=1,b", "expected balanced, or labels with their weights");
}
