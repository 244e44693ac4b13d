//! Text as other programs write it: ARFF's patterns and weights, LIBSVM, scans and careless tabs.

use crate::support::{Folder, gzip, run};

const ARFF: &str = "@relation r\n@attribute x real\n@attribute y real\n@attribute c {a,\n'b c'}\n@data\n";

#[test]
fn arff_dates_follow_their_pattern() {
    let text = "@relation r\n@attribute t date \"ddMMyyyy\"\n@attribute c {a,b}\n@data\n\
                31012024,a\n01022024,a\n?,a\n02022024,b\n03022024,b\n";
    let folder = Folder::with(text);
    assert_eq!(folder.run("points in --indices").numbers(), [1, 3]);
    folder.run("points in -o out.csv").ok();
    assert_eq!(folder.read("out.csv"), "t,c\n2024-02-01,a\n2024-02-02,b\n");
    folder.run("condense in").refuses("holds dates");
    run(text.replace("0302", "3002"), "points")
        .refuses("line 9, column \"t\": \"30022024\" is not a date of the declared");
    run(text.replace("ddMMyyyy", "wwyyyy"), "points").refuses("whose \"ww\" rectvis does not read");
}

#[test]
fn arff_weights_are_ignored_with_a_note() {
    let rows = "0,0,a,{2}\n1,1,a {2}\n2,2,'b c' { 0.5 } % why\n3,3,'b c'\n";
    let found = run(format!("{ARFF}{rows}"), "points");
    found.says("weights are ignored, so each row counts once (lines 7, 8, 9)").never_says("warning");
    assert_eq!(found.ok(), format!("{ARFF}1,1,a {{2}}\n2,2,'b c' {{ 0.5 }} % why\n"));
    run(format!("{ARFF}0,0,a\n1,1,'a {{2}}'\n"), "points")
        .says("not declared are taken as classes of their own: \"a {2}\"")
        .ok();
}

#[test]
fn libsvm_is_read_and_its_lines_are_kept() {
    let folder = Folder::with("# made by hand\n+1\n+1 1:1 3:0.5 \n-1 qid:4 1:2 3:1 # why\n-1 1:3 2:0 3:2\n");
    assert_eq!(folder.run("points in").says("3 columns as features").ok(), "+1 1:1 3:0.5 \n-1 qid:4 1:2 3:1 # why\n");
    folder.run("points in --features 3 -o out.csv").ok();
    assert_eq!(folder.read("out.csv"), "1,2,3,label\n1,0,0.5,+1\n2,0,1,-1\n");
    run("1 1:1\n0 2:1 2:3\n", "points").refuses("line 2: index 2 is repeated or out of order");
    run("1 1:1\n0 2\n", "points").refuses("line 2: expected LIBSVM's index:value, but found \"2\"");
    run("1 1:1 99999999999:1\n", "points").refuses("more columns than the limit");
}

#[test]
fn a_reduced_libsvm_file_may_lack_the_first_and_the_last_index() {
    let folder = Folder::with("0 0:1 1:1\n0 1:1\n1 1:2\n1 1:2 2:1\n");
    folder.write("kept", "0 1:1\n1 1:2\n");
    folder.run("verify in kept --within 0").ok();
}

#[test]
fn the_count_of_a_scan_is_passed_over() {
    let rows = "0 0 0 1\n1 1 1 1\n2 2 2 2\n3 3 3 2\n";
    let scan = run(format!("4\n{rows}"), "points --features 1-3 --label 4");
    assert_eq!(scan.says("passed over a count of points on line 1").ok(), "1 1 1 1\n2 2 2 2\n");
    let two = "2\n0 0 0 1\n1 1 1 1\n2\n2 2 2 2\n3 3 3 2\n";
    assert_eq!(run(two, "points --features 1-3 --indices").says("lines 1, 4").numbers(), [1, 2]);
    for header in ["//X Y Z Class\n", "// X Y Z Class\n", "//X Y Z Class\n4\n"] {
        assert_eq!(run(format!("{header}{rows}"), "points --features X,Y,Z --indices").numbers(), [1, 2], "{header}");
    }
    run(format!("{rows}4\n"), "points").refuses("line 5: the row has 1 field");
}

#[test]
fn doubled_tabs_are_read_with_a_note() {
    let rows = ["0.5\t0.5\ta b\n", "1.5\t1.5\ta b\n", "2.5\t2.5\tc\n", "3.5\t3.5\tc\n"];
    for doubled in 0..rows.len() {
        let text: String =
            (0..4).map(|row| rows[row].replacen('\t', if row == doubled { "\t\t" } else { "\t" }, 1)).collect();
        let note = format!("a run of tabs is taken as one on line {}", doubled + 1);
        assert_eq!(run(text, "points --indices").says(&note).numbers(), [1, 2]);
    }
    run(rows.concat().repeat(9) + "1\t\t\tc\n", "points").refuses("line 37: the row has 4 fields");
}

#[test]
fn a_stray_quote_among_tabs_is_plain_text() {
    for last in ["n", "\"said\" so", "\"quoted\""] {
        let text = format!("x\ty\tnote\tlabel\n0\t0\tn\ta\n1\t1\t\"open\ta\n2\t2\tn\tb\n3\t3\t{last}\tb\n");
        let found = run(&text, "points --features x,y");
        assert_eq!(found.says("plain text on line 3").ok(), "x\ty\tnote\tlabel\n1\t1\t\"open\ta\n2\t2\tn\tb\n");
        run(&text, "points --features x,y --quote \"").refuses("line 3: a quote is not closed");
    }
}

#[test]
fn point_clouds_are_named() {
    let ply = "ply\nformat ascii 1.0\nelement vertex 2\nend_header\n0 0 1\n1 1 2\n";
    run(ply, "points").refuses("this is a PLY point cloud");
    assert_eq!(run(ply, "points --skip 4 --indices").numbers(), [0, 1]);
    run("# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nDATA ascii\n0 0 1\n", "points")
        .refuses("a PCD point cloud");
    run(b"LASF\0\0\0\0", "points").refuses("a LAS or LAZ point cloud");
}

#[test]
fn gzip_may_be_padded_with_zeros() {
    let padded = [gzip("0,0,a\n"), vec![0; 100_000], gzip("1,1,b\n"), vec![0; 3]].concat();
    assert_eq!(run(&padded, "points --indices").numbers(), [0, 1]);
    run([&padded[..], b"rubbish after it"].concat(), "points").refuses("the gzip data is damaged");
}

#[test]
fn decimals_are_not_rounded_in_silence() {
    let text = |numbers: [&str; 2]| format!("x,label\n{},a\n{},b\n", numbers[0], numbers[1]);
    run(text(["1700000000.000000001", "1700000000.000000002"]), "points").refuses("line 3, column \"x\"");
    run(text(["100000000000000000000001", "100000000000000000000002"]), "points").refuses("round them to one number");
    run(text(["0.333333333333333333333", "1"]), "points").says("are rounded in column \"x\"").ok();
    // These are one float, printed in two ways.
    run(text(["0.1", "1.000000000000000056e-01"]), "points").never_says("round").ok();
}
