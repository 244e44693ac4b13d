//! Small inputs of the kinds that break similar tools.

use rectvis_testkit::{Table, families};

use crate::support::{Folder, csv, run};

const POINTS: &str = "points --indices";
const EUCLIDEAN: &str = "condense --indices";
const ANY_STRETCH: &str = "condense --indices --metric chebyshev --stretch any";
const CHOOSERS: [&str; 6] = [
    POINTS,
    EUCLIDEAN,
    ANY_STRETCH,
    "condense --indices --metric manhattan",
    "condense --indices --metric chebyshev",
    "condense --indices --metric chebyshev --stretch 4",
];

fn lattice(side: u32, label: impl Fn(u32, u32) -> u32) -> Table {
    Table::planar((0..side * side).map(|i| (i / side, i % side)).map(|(x, y)| (x.into(), y.into(), label(x, y))))
}

#[test]
fn rows_at_one_location_see_each_other() {
    let text = "0,0,A\n0,0,B\n5,5,A\n";
    assert_eq!(run(text, "graph").pairs(), [[0, 1], [0, 2], [1, 2]]);
    for command in CHOOSERS {
        assert_eq!(run(text, command).numbers(), [0, 1, 2], "{command}");
    }
    assert_eq!(run("0,0\n4,7\n".repeat(3), "graph --count").numbers(), [15]);
}

#[test]
fn the_two_zeros_are_one_location() {
    assert_eq!(run("0.0,1,A\n-0.0,1,A\n1,1,B\n", "pairs").pairs(), [[0, 2], [1, 2]]);
    assert_eq!(run("0.0,1,A\n-0.0,1,A\n1,1,B\n", EUCLIDEAN).numbers(), [0, 2]);
}

#[test]
fn on_a_line_only_the_two_rows_at_the_border_matter() {
    for (dx, dy) in [(1.0, 1.0), (1.0, 0.0), (0.0, 1.0)] {
        let text = csv(&Table::planar((0..6).map(|i| (dx * f64::from(i), dy * f64::from(i), i / 3))));
        assert_eq!(run(&text, POINTS).numbers(), [2, 3]);
        assert_eq!(run(&text, EUCLIDEAN).numbers(), [2, 3]);
    }
}

#[test]
fn a_tie_keeps_a_row_that_does_not_participate() {
    let text = "0,0,A\n1,2,A\n2,2,B\n";
    assert_eq!(run(text, POINTS).numbers(), [1, 2]);
    assert_eq!(run(text, ANY_STRETCH).numbers(), [0, 1, 2]);
}

#[test]
fn a_lattice_gives_its_four_neighbour_graph() {
    assert_eq!(run(csv(&lattice(10, |_, _| 0)), "graph --count").numbers(), [180]);
}

#[test]
fn tables_with_next_to_nothing_in_them() {
    let tables = ["", "x,y,label\n", "1,2,A\n", "1,2,A\n3,4,A\n5,0,A\n", "1,2,A\n1,2,A\n1,2,A\n"];
    for (text, kept) in tables.into_iter().zip([0, 0, 1, 1, 1]) {
        assert!(run(text, POINTS).numbers().is_empty());
        assert_eq!(run(text, "pairs --count").numbers(), [0]);
        for command in &CHOOSERS[1..] {
            assert_eq!(run(text, command).numbers().len(), kept, "{command} on {text:?}");
        }
        assert_eq!(run(text, "condense --indices --scale standard").numbers().len(), kept);
        Folder::with(text).run("verify in in").ok();
    }
    assert_eq!(run("x,y,label\n", "points").ok(), "x,y,label\n");
    run("", "points --features x,y --label class").says("in is empty").ok();
}

#[test]
fn moving_or_scaling_without_rounding_changes_nothing() {
    let table = families::make("disc", 150, 1).map(|value| (value * 40.0).floor());
    let mut moved = table.clone();
    moved.values.iter_mut().zip([5e5, 5e6].iter().cycle()).for_each(|(value, offset)| *value += offset);
    let changed = [moved, table.map(|value| value * 2f64.powi(300)), table.map(|value| value * 2f64.powi(-300))];
    for command in CHOOSERS {
        let expected = run(csv(&table), command).numbers();
        changed.iter().for_each(|changed| assert_eq!(run(csv(changed), command).numbers(), expected, "{command}"));
    }
}

#[test]
fn neighbouring_floats_and_long_integers_are_distinct() {
    let triples = [
        ["1", "1.0000000000000002", "1.0000000000000004"],
        ["9007199254740992", "9007199254740993", "9007199254740994"],
        ["0.5", "9007199254740992.0", "9007199254740993.0"],
        ["-9223372036854775808", "-9223372036854775807", "-9223372036854775806"],
        ["-1", "18446744073709551614", "18446744073709551615"],
    ];
    for [a, b, c] in triples {
        let text = format!("x,y,label\n{c},0,B\n{a},0,A\n{b},0,A\n");
        assert_eq!(run(&text, "graph --dominance").pairs(), [[1, 2], [2, 0]], "{a}");
        assert_eq!(run(&text, POINTS).numbers(), [0, 2]);
    }
    let text = "x,y,label\n1,0,A\n9007199254740993,0,B\n";
    run(text, EUCLIDEAN).refuses("line 3, column \"x\": a 64-bit float would round");
    assert_eq!(run(text, ANY_STRETCH).numbers(), [0, 1]);
}

#[test]
fn shuffled_rows_give_the_same_locations_and_labels() {
    let table = families::make("lattice", 200, 2);
    let mut order: Vec<usize> = (0..table.rows()).collect();
    fastrand::Rng::with_seed(3).shuffle(&mut order);
    for command in CHOOSERS.into_iter().chain(["condense --scale standard"]) {
        let chosen = |table: &Table| {
            let mut lines: Vec<String> =
                run(csv(table), &command.replace("--indices", "")).ok().lines().map(String::from).collect();
            lines.sort();
            lines
        };
        assert_eq!(chosen(&table), chosen(&table.select(&order)), "{command}");
    }
}

#[test]
fn a_long_chain_has_one_dominance_pair_for_each_link() {
    let text: String = (0..100_000).map(|i| format!("{i},{i}\n")).collect();
    assert!(run(text, "graph --dominance --no-header").pairs().into_iter().eq((1..100_000).map(|i| [i - 1, i])));
}

#[test]
fn facing_rows_are_counted_without_being_listed() {
    let half = 500_000;
    let text: String =
        (0..half).map(|i| format!("{i},{},a\n{},{},b\n", half - i, 2 * half + i, 3 * half - i)).collect();
    assert_eq!(run(text, "pairs --count").numbers(), [half * half]);
}

#[test]
fn each_of_ten_classes_is_reduced_and_none_is_lost() {
    let table = lattice(50, |x, _| x / 5);
    let kept = run(csv(&table), EUCLIDEAN).numbers();
    for label in 0..10 {
        assert!((1..250).contains(&kept.iter().filter(|&&row| table.labels[row] == label).count()));
    }
}

#[test]
fn only_an_empty_label_is_missing() {
    let found =
        run("x,y,country\n0,0,NA\n1,1,None\n2,2,nan\n3,3,\n4,4, \n5,5,nan\n", &format!("{POINTS} --label country"));
    assert_eq!(found.numbers(), [0, 1, 2]);
    found.says("like any other: \"NA\", \"None\", \"nan\"").says("skipped 2 rows").says("line 5, line 6");
}

#[test]
fn labels_that_look_alike_are_named() {
    for [a, b] in [["Cat", "cat"], ["1", "1.0"], ["cat", "cat."], ["cat", "ｃａｔ"]] {
        let found = run(format!("x,y,label\n0,0,{a}\n1,1,{b}\n"), POINTS);
        assert_eq!(found.says(&format!("\"{a}\" beside \"{b}\"")).numbers(), [0, 1]);
    }
}

#[test]
fn unused_columns_pass_through_untouched() {
    let text =
        "zip,x,y,label,score,note\n00501,0,0.10,A,NaN,\"two\r\nlines, \"\"quoted\"\"\"\n00502,1e0, 1 ,\"B\",1.50, \n";
    assert_eq!(run(text, "points --features x,y").ok(), text);
    assert_eq!(run(text, "condense --features x,y").ok(), text);
}
