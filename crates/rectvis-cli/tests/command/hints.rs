//! A message's hint is followed, on the input that drew it.

use crate::queries::letters;
use crate::support::{Folder, Run};

/// The flags in a message from `start` on, up to the first word that is neither a flag nor its value.
#[track_caller]
fn suggested(run: &Run, start: &str) -> String {
    run.says(start);
    let mut flags: Vec<&str> = Vec::new();
    for word in run.stderr[run.stderr.rfind(start).unwrap()..].split_whitespace() {
        let takes_value = flags.last().is_some_and(|last| last.starts_with("--") && !last.ends_with("header"));
        if !word.starts_with("--") && !takes_value {
            break;
        }
        flags.push(word.trim_end_matches([';', ',', ')']).trim_matches('\''));
    }
    flags.join(" ")
}

const DATES: &str = "day,y,label\n2024-01-01,1,a\n2024-01-02,2,b\n";

#[test]
fn a_suggested_flag_settles_the_matter() {
    let near = String::from_iter((0..40).map(|row| format!("{row}.5,{}\n", ["a", "b"][row % 2])));
    for (content, command, start) in [
        (DATES, "condense in", "--metric chebyshev"),
        (DATES, "verify in in", "--metric chebyshev"),
        ("x,y,label\ninf,1,a\n0,0,b\n", "condense in", "--metric chebyshev"),
        ("x;y;label\n1,200;2;a\n", "points in", "--decimal comma"),
        ("x;y;label\n1.200;2;a\n", "points in", "--decimal comma"),
        ("x,y,label\n1,2,\"a\n3,4,b\n", "points in", "--quote none"),
        ("x,y,label\n1,2,a\n#3,4,b\n", "points in --features x,y", "--comment"),
        ("2019,2020,kind\n1,2,a\n3,5,b\n", "points in --features 1,2 --label 3", "--header"),
        ("u,v,label\n120,20,a\n", "fit in -o model --metric great-circle", "--features"),
        ("120,20,a\n", "condense in --metric great-circle", "--features"),
        ("lat,lon,z,label\n10,20,1,a\n", "condense in", "--metric great-circle"),
        ("x,y,label\n0,0,a\n0,0,b\n0,0,b\n", "condense in", "--conflicts"),
        (&near, "condense in", "--within"),
    ] {
        let folder = Folder::with(content);
        let first = folder.run(command);
        let again = folder.run(&format!("{command} {}", suggested(&first, start)));
        again.never_says("error:").never_says("warning:").ok();
        assert_ne!(first.stderr, again.stderr);
    }
}

#[test]
fn a_hint_about_queries_gives_the_other_reading() {
    for (rows, flags, queries, start, answer) in [
        ("x;art\n1.200;a\n0,5;b\n", "", "x,n\n1.200,1\n", "--decimal", "a"),
        ("x,art\n9.5,a\n9,b\n", "", "9,5\n", "--delimiter", "a"),
        ("9,0,0,a\n0,9,0,b\n", "", "0 1:9\n", "--base", "b"),
        ("1 1:9\n2 2:9\n", "", "0 0:1 1:9\n", "--base", "2"),
        ("1 0:9\n2 1:9\n", "", "0 1:9 2:1\n", "--base", "1"),
        ("0,120,a\n0,0,b\n", "--metric great-circle", "120,0\n", "--features 2", "a"),
    ] {
        let folder = Folder::with(queries);
        folder.write("rows", rows);
        folder.run(&format!("fit rows -o model {flags}")).ok();
        let hint = suggested(&folder.run("predict model in"), start);
        assert_eq!(letters(folder.run(&format!("predict model in {hint}")).never_says("--base")), answer, "{queries}");
    }
}

#[test]
fn no_flag_is_suggested_that_the_call_would_refuse() {
    let folder = Folder::with(DATES);
    for command in ["fit in -o model", "condense in -k 2", "condense in --scale minmax", "verify in in --within 1"] {
        folder.run(command).never_says("--stretch").refuses("convert them to numbers");
    }
    folder.write("rows", "lat,lon,label\n0,0,a\n");
    folder.run("fit rows --metric haversine -o model").ok();
    let far = folder.pipe("predict model -", b"lat,lon\n48,11\n");
    far.never_says("--metric").never_says("--features").refuses("convert them to radians");
    folder.pipe("predict model -", b"lat\n0\n").never_says("--features").refuses("only 1 column");
    folder
        .pipe("points -", b"@relation r\n@attribute x real\n@attribute c {a}\n@data\n1,'a\n")
        .never_says("--quote")
        .refuses("quote");
    folder.write("nested", include_bytes!("../data/nested.parquet"));
    folder.run("fit nested --features x,y --label label -o model").ok();
    folder.run("predict model nested").never_says("--indices").refuses("write a .parquet file");
    folder.run("predict model nested -o out.parquet").ok();
    let arrays = b"PK\x03\x04\x14\0\0\0\0\0\0\0arr_0.npy\x93NUMPY";
    folder.pipe("points -", arrays).never_says("unpack").refuses("a NumPy .npz archive");
}

#[test]
fn a_name_for_the_output_is_heeded_or_refused_with_one_that_works() {
    let folder = Folder::with("x,y,label\n0,0,a\n1,1,b\n");
    folder.run("fit in -o model").ok();
    for (command, names) in [
        ("condense in", "kept.laz kept.ply kept.geojson kept.gpkg kept.SHP.gz kept.libsvm kept.model"),
        ("predict model in", "out.las out.svm"),
        ("pairs in", "out.graphml"),
        ("pairs in --count", "out.json out.parquet"),
        ("verify in in", "out.json out.arff"),
        ("explain in --json", "out.parquet"),
        ("fit in", "m.json m.onnx"),
    ] {
        for name in names.split(' ') {
            let refused = folder.run(&format!("{command} -o {name}"));
            refused.refuses("error: ");
            assert!(!folder.path(name).exists());
            let (_, advice) = refused.stderr.rsplit_once(';').unwrap();
            let extensions = advice.split([' ', ',', '\n']).filter(|word| word.starts_with('.') && *word != ".gz");
            assert!(
                extensions.map(|extension| folder.run(&format!("{command} -o good{extension}")).ok().len()).count() > 0
            );
        }
    }
    folder.run("fit in -o m.csv").says("warning: a model has a format of its own").ok();
    folder.pipe("condense - -o kept.libsvm", b"0 1:0\n1 1:1\n").ok();
    assert_eq!(folder.read("kept.libsvm"), "0 1:0\n1 1:1\n");
}

#[test]
fn the_advice_on_a_scale_keeps_the_guarantee() {
    let table = rectvis_testkit::families::make("disc", 400, 0);
    let skewed = (0..table.rows())
        .map(|row| format!("{},{},{}\n", table.row(row)[0].powi(5), table.row(row)[1], table.labels[row]));
    let folder = Folder::with(format!("x,y,label\n{}", String::from_iter(skewed)));
    folder.run("fit in --scale standard --within 0 -o model").refuses("give fit the factors that condense prints");
    let hint = suggested(&folder.run("condense in --scale standard --within 0 -o kept"), "--scale");
    let answers = |fit: &str| {
        folder.run(&format!("fit {fit} -o model")).ok();
        letters(&folder.run("predict model in"))
    };
    assert_eq!(answers(&format!("kept {hint}")), answers("in --scale standard"));
    assert_ne!(answers("kept --scale standard"), answers("in --scale standard"));
}
