//! What `condense` and `verify` promise, and say that they promise: on conflicts, for k neighbours, and within a radius.

use rectvis::{Metric, Options, Points};
use rectvis_testkit::{Table, families};

use crate::picture::Picture;
use crate::support::{Folder, csv, run};

#[test]
fn places_with_several_labels_are_counted_and_ties_are_excepted() {
    let text = format!("x,y,label\n0,0,B\n{}5,5,B\n9,0,A\n9,0,C\n", "0,0,A\n".repeat(35));
    let kept = run(&text, "condense --indices");
    assert_eq!(kept.numbers(), [0, 1, 36, 37, 38]);
    kept.says("warning: rows with different labels share 2 places")
        .says("--conflicts commonest")
        .says("except on ties");
    assert!(!kept.stderr.contains("at every point"));
    let clean = run("x,y,label\n0,0,A\n0,0,A\n1,1,B\n", "condense");
    assert!(!clean.says("predicts the same at every point").stderr.contains("warning"));

    let folder = Folder::with(&text);
    let settled = folder.run("condense in --conflicts commonest -o kept.csv");
    assert!(!settled.says("share 2 places").says("once each place has its commonest label").stderr.contains("warning"));
    assert_eq!(folder.read("kept.csv"), "x,y,label\n0,0,A\n5,5,B\n9,0,A\n");
    folder.run("verify in kept.csv --conflicts commonest").ok();
    assert_eq!(folder.run("verify in kept.csv").status, Some(1));
}

#[test]
fn among_equally_common_labels_the_first_in_sort_order_wins() {
    for (labels, winner) in [(["10", "9", "5"], "9"), (["10", "9", "x"], "10"), (["b", "B", "c"], "B")] {
        let folder = Folder::with(format!("x,y,label\n0,0,{}\n0,0,{}\n1,1,{}\n", labels[0], labels[1], labels[2]));
        folder.run("condense in --conflicts commonest -o kept.csv").ok();
        assert_eq!(folder.read("kept.csv"), format!("x,y,label\n0,0,{winner}\n1,1,{}\n", labels[2]));
        folder.run("verify in kept.csv --conflicts commonest").ok();
    }
}

#[test]
fn the_flags_reach_the_library() {
    let table = families::make("disc", 500, 3);
    let points = Points::new(&table.values, 2).unwrap();
    for (flags, metric, options) in [
        ("--neighbors 1", Metric::Euclidean, Options::new()),
        ("--neighbors 5", Metric::Euclidean, Options::new().neighbors(5)),
        ("--within 0", Metric::Euclidean, Options::new().within(0.0)),
        ("--within 0.02 -k 3 --metric manhattan", Metric::Manhattan, Options::new().within(0.02).neighbors(3)),
        ("--metric great-circle -k 2", Metric::GreatCircle, Options::new().neighbors(2)),
        ("--metric haversine", Metric::Haversine, Options::new()),
    ] {
        let expected = rectvis::condense(&points, &table.labels, metric, &options).unwrap();
        assert_eq!(run(csv(&table), &format!("condense --indices {flags}")).numbers(), expected, "{flags}");
    }
}

#[test]
fn rows_for_one_neighbour_do_not_pass_for_five() {
    let folder = Folder::with(csv(&families::make("disc", 120, 0)));
    folder.run("condense in --neighbors 5 -o five.csv").says("Euclidean 5-NN predicts the same").ok();
    assert!(folder.run("verify in five.csv --neighbors 5").ok().contains("for Euclidean 5-NN"));
    folder.run("condense in -o one.csv").ok();
    let report = folder.run("verify in one.csv --neighbors 5");
    assert!(report.status == Some(1) && report.stdout.contains("changed for Euclidean 5-NN"), "{report:?}");
}

#[test]
fn the_plot_shows_the_regions_of_k_neighbours() {
    let text = "x,y,label\n0,0,a\n4,4,b\n3,5,a\n8,8,b\n";
    for (neighbors, label) in [(1, "b"), (3, "a")] {
        let picture = Picture::of(text, &format!("condense --neighbors {neighbors}"));
        let [x, y] = picture.markers("chosen")[2];
        assert_eq!(picture.tint([x - 5.0, y + 5.0]), Some(picture.colour_of(label)));
        assert!(picture.says(&format!("Euclidean {neighbors}-NN")));
    }
}

/// Rows at 0, 1, 2, .. and, with another label, at 100, 102, 104, ..
fn two_runs() -> String {
    csv(&Table::planar((0..10).flat_map(|i| [(f64::from(i), 0.0, 0), (f64::from(100 + 2 * i), 0.0, 1)])))
}

#[test]
fn a_promise_near_the_rows_is_never_passed_off_as_the_full_one() {
    let folder = Folder::with(two_runs());
    let near = folder.run("condense in --within 1.5 -o kept.csv");
    near.says("predicts the same within 1.5 of a row; nothing is promised farther away");
    near.says("50% of the rows lie within 1.5 of another").says("--within 2 would cover 100%");
    assert!(!near.stderr.contains("every point"));
    folder.run("condense in --within 0").says("at the rows themselves").ok();

    folder.write("ends.csv", "f0,f1,label\n0,0,0\n100,0,1\n");
    let report = folder.run("verify in ends.csv --within 1.5");
    assert!(report.ok().contains("within 1.5 of a row") && report.stdout.contains("No query farther away"));
    assert_eq!(folder.run("verify in ends.csv").status, Some(1));
}

#[test]
fn where_little_can_go_the_summary_names_a_radius_that_does_better() {
    let mut rng = fastrand::Rng::with_seed(0);
    let labels: Vec<u32> = (0..40).map(|row| row % 2).collect();
    let values = (0..40 * 30).map(|cell| rng.f64() + f64::from(labels[cell / 30]) * 1.5).collect();
    let text = csv(&Table { values, features: 30, labels });
    let plain = run(&text, "condense");
    let radius = plain.says("Few rows could go").stderr.split_once("--within ").unwrap().1.split(' ').next().unwrap();
    assert!(run(&text, &format!("condense --indices --within {radius}")).numbers().len() < 20);
}

#[test]
fn the_plot_shows_where_the_promise_holds() {
    // From (0, 0), the place (1.6, 1.6) is within 2 only under Chebyshev, and (1.3, 1.3) under Euclid too.
    for (metric, reach) in [("manhattan", 0.9), ("euclidean", 1.3), ("chebyshev", 1.6)] {
        let picture = Picture::of("x,y,label\n0,0,a\n10,10,b\n", &format!("condense --within 2 --metric {metric}"));
        let [from, to] = picture.markers("chosen")[..] else { panic!("two rows are kept") };
        for step in [0.9, 1.3, 1.6, 2.2] {
            let tint = picture.tint([0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * step / 10.0));
            assert_eq!(tint, (step <= reach).then(|| picture.colour_of("a")), "{metric} at {step}");
        }
        assert!(picture.says("only within 2 of a row") && picture.says("no promise"));
    }
}

#[test]
fn impossible_settings_are_refused_with_a_reason() {
    let folder = Folder::with(two_runs());
    for (flags, cause) in [
        ("--neighbors 0", "from 1 up"),
        ("--neighbors -2", "from 1 up"),
        ("--neighbors 21", "--neighbors 21 is more than the 20 rows"),
        ("--within -1", "a radius is a distance"),
        ("--within nan", "a radius is a distance"),
        ("--within 1 --metric chebyshev --stretch 2", "one fixed distance"),
        ("--metric great-circle --scale standard", "--scale needs a flat metric"),
        ("--metric haversine --stretch any", "the globe has no axes"),
        ("--metric great-circle --features f0 --label label", "two features, latitude and longitude, and not 1"),
    ] {
        for command in ["condense in", "verify in in"] {
            folder.run(&format!("{command} {flags}")).refuses(cause);
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_lack_of_memory_is_an_error_in_words() {
    let folder = Folder::with(csv(&families::make("noise", 150_000, 0).map(|value| (value * 1e5).round())));
    // The table itself fits under the least of these caps, and its condensation does not.
    for (command, mebibytes) in [("condense", 12), ("condense", 16), ("condense -k 3", 16), ("fit", 16)] {
        let capped =
            folder.run_after(&format!("ulimit -d {}", mebibytes << 10), &format!("{command} in --threads 1 -o out"));
        capped.refuses("memory");
        assert!(!capped.stderr.contains("for this table") && folder.files() == ["in"], "{capped:?}");
    }
}

#[test]
fn a_result_over_the_budget_is_called_not_minimal() {
    let skew_lines = |rows: usize| {
        let pair =
            |at: usize| format!("{at},{},0,{}\n{},{at},{rows},0\n", rows / 2, u8::from(at > rows * 9 / 10), rows / 2);
        format!("x,y,z,label\n{}", String::from_iter((0..rows).map(pair)))
    };
    let folder = Folder::with(skew_lines(20_000));
    folder.run("condense in -o kept.csv").says("predicts the same").says("not minimal").ok();
    folder.run("fit in -o model").says("predicts as on all the rows").says("not minimal").ok();
    assert!(!run(skew_lines(500), "condense").says("predicts the same").stderr.contains("not minimal"));
}
