//! Text as people save it gives the result of a clean file, or a message that names the cause.

use crate::support::{Run, gzip, run, utf16};

/// Rows 1 and 3 see each other but share a label, and no column is in the order of its text, so a misread shows in the pairs.
const CLEAN: &str = "x,y,label\n-2.5,1200.5,café\n10,3,thé\n9.25,-4,eau\n3,950,thé\n1000,70,café\n";

fn read(content: impl AsRef<[u8]>, flags: &str) -> Run {
    run(content, &format!("pairs {flags}"))
}

#[track_caller]
fn same(content: impl AsRef<[u8]>, flags: &str) -> Run {
    let found = read(content, flags);
    assert_eq!(found.pairs(), [[0, 3], [1, 2], [1, 4], [2, 3], [3, 4]]);
    found
}

fn body() -> &'static str {
    CLEAN.split_once('\n').unwrap().1
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| character as u8).collect()
}

#[test]
fn encodings() {
    let marked = format!("\u{feff}{CLEAN}");
    for bytes in [
        CLEAN.into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
    ] {
        same(gzip(&bytes), "--features x,y");
        same(bytes, "--features x,y");
    }
    same(latin1(&CLEAN.replace("label", "qualité")), "--label qualité").says("windows-1252");
    same(CLEAN.replacen("thé", " the\u{301}\u{a0}", 1), "");
    let (before, after) = CLEAN.split_once("thé").unwrap();
    same([before.as_bytes(), b"th\xe9", after.as_bytes()].concat(), "");
    // In Shift JIS the second byte of this letter is a bar.
    same(encoding_rs::SHIFT_JIS.encode(&CLEAN.replace(',', "|").replace('é', "ポ")).0, "--encoding shift_jis");
    read(&utf16(&marked, u16::to_le_bytes)[..31], "").refuses("line 2: the text is not valid UTF-16LE");
}

#[test]
fn a_legacy_code_page_is_written_back_as_it_was() {
    assert_eq!(run(latin1(CLEAN), "points").bytes, latin1(CLEAN));
}

#[test]
fn line_ends_and_empty_lines() {
    for end in ["\r\n", "\r", "\n\n", "\r\r\n", "\n \t \n"] {
        same(CLEAN.replace('\n', end), "");
        same(CLEAN.replacen('\n', end, 3), "");
    }
    same(CLEAN.trim_end(), "");
    same(format!("\n\n{CLEAN},,\n,\n\x1a"), "--missing error");
    read("x,y,label\r\n\r\n1,2,a\r3,oops,b\n", "--features x,y")
        .refuses("line 4, column \"y\": \"oops\" is not a number");
}

#[test]
fn delimiters() {
    for delimiter in [";", "\t", "|", " ", "   ", ", ", " | ", "\t\t "] {
        let flags = if delimiter == "\t\t " { "--delimiter space" } else { "" };
        same(CLEAN.replace(',', delimiter), flags);
        same(body().replace(',', delimiter), flags);
    }
    same(format!("sep=:\n{}", CLEAN.replace(',', ":")), "");
    same(CLEAN.replace(',', ":"), "--delimiter :");
    same(body().replace("café", "a;b c").replace("thé", "c;d e").replace("eau", "e;f g"), "");
    same(CLEAN.replace('\n', ",\n"), "");
    same(format!("x,y,label\n{}", body().replace('\n', ",\n")), "").says("one more separator");
    same(format!("x,y,label,\n{}", body()), "");
}

#[test]
fn quotes() {
    let quoted = |quote: &str| {
        CLEAN
            .lines()
            .map(|line| format!("{quote}{}{quote}\n", line.replace(',', &format!("{quote}, {quote}"))))
            .collect::<String>()
    };
    same(quoted("\""), "");
    same(quoted("'"), "--quote '");
    same(CLEAN.replace("eau", "5\" tall").replace("café", "\"Big\" Joe"), "");
    same(CLEAN.replacen("thé", "\"t\"\"e\"", 1).replace("thé", "t\"e"), "");
    read(CLEAN.replace("eau", "\"eau"), "").refuses("line 4: a quote is not closed");
    read(CLEAN.replace("thé", "\"thé"), "").refuses("line 3: a quote is not closed");
    same(CLEAN.replace("thé", "\"thé"), "--quote none");
    read("x,y,label,note\n0,0,a,\"\n1,1,b,\"\n2,2,c,\n", "--features x,y")
        .says("lines that look like rows (from line 2)");
}

#[test]
fn lines_above_the_table() {
    for title in ["Drinks of 2024\n\n", "Drinks,,\n,,\n", "Exported,2024-01-31\nRows,5\n", "Rows,5,\n", "Place,,Kind\n"]
    {
        same(format!("{title}{CLEAN}"), "").says("the table is taken to begin on line");
    }
    same(format!("Drinks\n{}", body()), "").says("begin on line 2, below \"Drinks\"");
    read(format!("1,2\n{CLEAN}"), "--features 1,2 --label 2").refuses("used twice");
    same(format!("1,2\n{CLEAN}"), "--skip 1");
    read(format!("x,y,label\nmm,kg,\n{}", body()), "")
        .refuses("line 2, column \"x\": \"mm\" is not a number; if the line holds units");
    read(format!("{CLEAN}{CLEAN}"), "").refuses("the line repeats the header");
}

#[test]
fn a_row_of_totals_is_pointed_out() {
    read(format!("{CLEAN}1019.75,2219.5,Total\n"), "").says("line 7 looks like a total");
    assert!(!read(CLEAN, "").stderr.contains("total"));
}

#[test]
fn comments() {
    same(format!("# made by hand, in 2024, \"once\n#\n{}", CLEAN.replace("\n3,", "\n#later\n# 7,7,eau\n3,")), "")
        .says("skipped 2 comment lines (lines 7, 8");
    same(format!("# {CLEAN}"), "--features x,y");
    let disabled = format!("{CLEAN}#7,7,eau\n");
    read(&disabled, "").refuses("--comment '#'");
    same(&disabled, "--comment #");
    same(format!("{CLEAN}! remark\n"), "--comment !");
    assert_eq!(read("colour,x,y\n#f00,0,0\n#00f,1,1\n", "").says("taken as rows (lines 2, 3)").pairs(), [[0, 1]]);
    assert_eq!(read("#,x,y,label\n1,0,0,a\n2,1,1,b\n", "--features x,y").pairs(), [[0, 1]]);
}

#[test]
fn headers() {
    same(CLEAN.replace("x,y,label", " X ,Y\u{a0},\"LABEL\""), "--features x,y --label label");
    let rows = "0.5,1.5,a\n1.5,2.5,b\n";
    assert_eq!(
        read(format!("0,1,2\n{rows}"), "--features 0,1 --label 2").says("taken as the header").pairs(),
        [[0, 1]]
    );
    assert_eq!(read(format!("0,1,2\n{rows}"), "--no-header").pairs(), [[0, 1], [1, 2]]);
    assert_eq!(read("2019,2020,kind\n1,1,a\n2,2,b\n", "--label kind").pairs(), [[0, 1]]);
    assert_eq!(read("2019,2020,kind\n1,1,a\n2,2,b\n", "--header").pairs(), [[0, 1]]);
    read("2019,2020,kind\n1,1,a\n2,2,b\n", "").says("may be a header or a row");
    assert_eq!(read(format!("NA,NA,a\n{rows}"), "").pairs(), [[1, 2]]);
    read(format!("0.5,oops,a\n{rows}"), "").refuses("line 1, column 2: \"oops\"");
    let from_r = "\"x\" \"y\" \"label\"\n\"1\" 0.5 7 \"a\"\n\"2\" 1.5 8 \"b\"\n";
    assert_eq!(read(from_r, "--features x,y").says("row names").pairs(), [[0, 1]]);
}

#[test]
fn a_ragged_row_names_its_line_wherever_it_is() {
    for (line, row) in CLEAN.lines().enumerate().skip(1) {
        let place = format!("line {}: the row has", line + 1);
        read(CLEAN.replace(row, &format!("{row},7")), "").refuses(&place);
        read(CLEAN.replace(row, row.rsplit_once(',').unwrap().0), "").refuses(&place);
    }
    read(format!("1,2\n{}", body()), "--features 1 --label 2").refuses("line 2: the row has 3 fields");
    read("x,y,label\n1,5,2,a\n3,5,4,b\n", "").refuses("line 2: the row has 4 fields, but the header has 3");
    read("x,y,label,note\n1,2,a,\n3,5,4,b,\n5,6,a,\n", "--features x,y").refuses("line 3: the row has 5 fields");
    read(format!("```csv\n{CLEAN}```\n"), "").refuses("line 8: the row has 1 field (\"```\")");
}

#[test]
fn numbers() {
    for spelling in ["\"1,200.5\"", "1 200.5", "1\u{202f}200.5", "1'200.5", "1.2005E+3", "+1200.50", "１２００.５"]
    {
        same(CLEAN.replace("1200.5", spelling).replace('-', "\u{2212}"), "");
    }
    let european = CLEAN.replace(',', ";").replace('.', ",");
    same(&european, "").says("decimal comma");
    same(european.replace("1200", "1.200").replace("1000", "1.000"), "");
    same(european.split_once('\n').unwrap().1, "");
    same(CLEAN.replace("1000", "\"1,000\""), "");
    read(european.replace("9,25", "9.25"), "").refuses("line 4, column \"x\": \"9.25\" needs a decimal point");
    for dirty in ["12abc", "1,2,3", "1 2", "0x10", "1_000", "$5", "5%", "1e", "--1", "1²"] {
        read(CLEAN.replace("950", &format!("\"{dirty}\"")), "").refuses(&format!("line 5, column \"y\": \"{dirty}\""));
    }
    read(CLEAN.replace("950", "1e999"), "").refuses("too large");
}

#[test]
fn a_mark_that_could_be_either_is_settled_by_evidence_or_refused() {
    let order = |text: &str, flags: &str| run(text, &format!("graph --dominance --features x {flags}"));
    let commas = "x;note\n1,234;a\n5;b\n";
    order(commas, "").refuses("line 2, column \"x\": \"1,234\" is ambiguous");
    assert_eq!(order(commas, "--decimal comma").pairs(), [[0, 1]]);
    assert_eq!(order(commas, "--decimal point").pairs(), [[1, 0]]);
    assert_eq!(order("x;z\n1.234;a\n5;b\n", "").pairs(), [[0, 1]]);
    assert_eq!(order("x;z\n1.234;0,5\n5;1\n", "").pairs(), [[1, 0]]);
    assert_eq!(order("x,z\n1.234,\"1,2\"\n5,1\n", "").says("pass --decimal comma").pairs(), [[0, 1]]);
    // The only telling cell comes long after the first rows.
    let late = format!("x;z\n1.234;a\n5;a\n{}0,5;a\n", "NA;a\n".repeat(500));
    assert_eq!(order(&late, "").pairs(), [[1, 0], [502, 1]]);
}

#[test]
fn spellings_of_a_missing_number() {
    for spelling in ["", " ", "NA", "n/a", "NaN", "nan", "NULL", "None", "?", "-", ".", "#N/A", "\\N", "<NA>"] {
        same(format!("{CLEAN}{spelling},1,eau\n"), "").says("skipped 1 row");
    }
}

#[test]
fn dates() {
    let order = |dates: &[&str]| run(format!("when;y\n{};0\n", dates.join(";0\n")), "graph --dominance");
    let rising: [&[&str]; 3] = [
        &["1969-12-31", "2024-02-29", "2024/3/1"],
        &["2024-01-31", "2024-01-31 00:00:00.000000001", "2024-01-31T00:01"],
        &["2024-01-31T12:00:00+02:00", "2024-01-31T10:30:00Z", "2024-01-31 06:00:00-0500"],
    ];
    rising.iter().for_each(|dates| assert_eq!(order(dates).pairs(), [[0, 1], [1, 2]], "{dates:?}"));
    for date in ["01/02/2024", "31.01.2024", "1-2-24", "31 Jan 2024"] {
        order(&[date]).refuses(&format!("line 2, column \"when\": \"{date}\" is an ambiguous date"));
    }
    order(&["2024-01-31", "2023-02-29"]).refuses("not a valid ISO 8601 date");
    order(&["2024-01-31", "2024-01-31T10:00Z"]).refuses("has a time zone");
    order(&["2024-01-31", "45000"]).refuses("is not a date");
    order(&["1.5", "2024-01-31"]).refuses("is a date");
    run("when,y,label\n2024-01-31,0,a\n", "condense").refuses("column \"when\" holds dates");
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let texts = [
        "x,y,label\n1,2,a\n\x1b[31m,2,a\n",
        "x,y\x07,label\n1,2,a\n",
        "x,y,label\n1,2,a\x1b]0;\u{9b}\u{202e}\n",
        "\x1b[2J\nx,y,label\n1,2,a\n",
    ];
    for text in texts {
        let messages = read(text, "--features x,y").stderr;
        assert!(
            messages.contains("\\u{") && !messages.contains(['\x1b', '\x07', '\u{9b}', '\u{202e}']),
            "{messages:?}"
        );
    }
}
