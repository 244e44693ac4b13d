//! Every flag of every command changes something, or is reported.

use crate::support::Folder;

/// For each flag, a value other than its default. `--threads` can change nothing that shows, so it must refuse 0.
const VALUES: [(&str, &str); 44] = [
    ("--features", "2"),
    ("--label", "3"),
    ("--missing", "error"),
    ("--output", "elsewhere"),
    ("--threads", "0"),
    ("--quiet", ""),
    ("--delimiter", "bar"),
    ("--header", ""),
    ("--no-header", ""),
    ("--skip", "3"),
    ("--decimal", "comma"),
    ("--comment", "1"),
    ("--quote", "1"),
    ("--encoding", "utf-16le"),
    ("--base", "0"),
    ("--neighbors", "2"),
    ("--metric", "manhattan"),
    ("--scale", "minmax"),
    ("--weights", "distance"),
    ("--weight", "1"),
    ("--class-weight", "1=9"),
    ("--groups", "3"),
    ("--scoring", "balanced-accuracy"),
    ("--stretch", "2"),
    ("--within", "1"),
    ("--conflicts", "commonest"),
    ("--rectangle", "open"),
    ("--algorithm", "merge"),
    ("--plot", "picture.svg"),
    ("--indices", ""),
    ("--count", ""),
    ("--dominance", ""),
    ("--minimize", "9"),
    ("--maximize", "1"),
    ("--ranks", ""),
    ("--json", ""),
    ("--proba", ""),
    ("--all-rows", ""),
    ("--nearest", ""),
    ("--max-distance", "-1"),
    ("--column", "answer"),
    ("--bounds", "0,0,1,1"),
    ("--edges", ""),
    ("--crs", "EPSG:32633"),
];

#[test]
fn every_flag_changes_something_or_is_reported_in_every_format() {
    let rows = (0..36).map(|row| [row / 6, row % 6, row % 2, u32::from(row > 7)]);
    let line = |[x, y, z, label]: [u32; 4]| format!("{x}.5,{y}.5,{z}.5,{label}\n");
    let lines = String::from_iter(rows.clone().map(line)) + "?,1.5,1.5,1\n";
    let sparse = String::from_iter(rows.map(|[x, y, z, label]| format!("{label} 1:{x}.5 2:{y}.5 3:{z}.5\n")));
    let declared =
        String::from_iter(["x real", "y real", "z real", "label {0,1}"].map(|rest| format!("@attribute {rest}\n")));
    let folder = Folder::with(&lines);
    folder.write("arff", format!("@relation r\n{declared}@data\n{lines}"));
    folder.write("libsvm", sparse + "1 1:nan\n");
    folder.run("fit arff --all-rows -o model").ok();
    folder.run("predict model arff --column more -o table.parquet").ok();
    let outcome = |arguments: &str| {
        let run = folder.run(arguments);
        let files = ["written", "elsewhere", "picture.svg"].map(|name| {
            std::fs::read(folder.path(name)).ok().inspect(|_| std::fs::remove_file(folder.path(name)).unwrap())
        });
        (run.status, run.bytes, run.stderr, files)
    };
    for command in
        ["score", "fit", "predict", "regions", "condense", "verify", "points", "pairs", "graph", "pareto", "explain"]
    {
        let help = folder.run(&format!("{command} -h"));
        let flags = help.ok().lines().filter(|line| line.trim_start().starts_with('-'));
        let flags = flags.filter_map(|line| line.split_whitespace().find(|word| word.starts_with("--")));
        let flags = flags.filter_map(|flag| flag.split('[').next());
        let flags: Vec<&str> = flags.filter(|&flag| flag != "--help").collect();
        assert!(flags.len() > 15, "{command}");
        for file in ["in", "arff", "libsvm", "table.parquet"] {
            let features = if ["explain", "regions"].contains(&command) { "1,2" } else { "1,2,3" };
            let call = |skipped: &str| {
                let given = [("--features", features), ("--label", "4"), ("--output", "written")];
                let given = given.iter().filter(|(flag, _)| *flag != skipped && flags.contains(flag));
                let tables = match command {
                    "predict" => format!("model {file}"),
                    "verify" => format!("{file} {file}"),
                    _ => file.into(),
                };
                format!(
                    "{command} {tables}{}",
                    String::from_iter(given.map(|(flag, value)| format!(" {flag} {value}")))
                )
            };
            let usual = outcome(&call(""));
            assert_eq!(usual.0, Some(0), "{}: {}", call(""), usual.2);
            for &flag in &flags {
                let (_, value) = VALUES.iter().find(|known| known.0 == flag).unwrap_or_else(|| panic!("{flag} is new"));
                // These say what was guessed, or what a silent command does anyway.
                let is_as_usual = (flag, file) == ("--no-header", "in")
                    || (flag, command) == ("--quiet", "verify") && usual.2.is_empty();
                let arguments = format!("{} {flag} {value}", call(flag));
                assert!(is_as_usual || outcome(&arguments) != usual, "{arguments}");
            }
        }
    }
}
