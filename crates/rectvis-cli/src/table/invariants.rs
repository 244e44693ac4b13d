//! What must hold for any bytes at all. The property tests and the fuzz targets both call this.

use super::log::Log;
use super::options::{ReadOptions, Wanted};
use super::read::{Input, Opened, Table};
use super::source::Source;
use super::stream::Stream;
use super::text::Text;
use super::write::Format;
use crate::failure::Result;

fn read(bytes: &[u8], options: &ReadOptions) -> Result<Table> {
    let input = Input { name: "input".into(), path: "".into(), stream: Some(Stream::of_bytes(bytes.to_vec().into())?) };
    Opened::whole(input, options, &mut Log::new())?.load(options, &mut Log::new())
}

fn write(table: &Table, format: Format) -> Vec<u8> {
    let mut bytes = Vec::new();
    table
        .write_to(&(0..table.len()).collect::<Vec<_>>(), format, &mut bytes)
        .expect("rows that were read can be written");
    bytes
}

/// The coordinates and the label of each point.
fn content(table: &Table) -> (Vec<f64>, Vec<(usize, i32)>, Vec<String>) {
    let labels = table.labels().iter().map(|&label| table.label_names()[label as usize].clone());
    (table.values().to_vec(), table.data.remainders.clone(), labels.collect())
}

fn by_position(features: &[usize], label: Option<usize>) -> Wanted {
    let position = |column: &usize| (column + 1).to_string();
    Wanted {
        features: features.iter().map(position).collect(),
        label: label.as_ref().map(position),
        needs_label: label.is_some(),
        ..Wanted::default()
    }
}

/// Reads `bytes` as a table, with flags picked by `choice`, and panics if the reader breaks a promise.
///
/// Returns whether the bytes were accepted.
pub fn check_reader(bytes: &[u8], choice: u8) -> bool {
    let wanted = match choice % 4 {
        0 => Wanted { needs_label: true, ..Wanted::default() },
        1 => by_position(&[0, 1], Some(2)),
        2 => by_position(&[1], Some(0)),
        _ => Wanted::default(),
    };
    let options = ReadOptions { wanted, threads: 1, ..ReadOptions::default() };
    let whole = read(bytes, &options);
    let threads = if cfg!(test) { 3 } else { 1 };
    let pieces = read(
        bytes,
        &ReadOptions { chunk: Some(1 + usize::from(choice / 4)), threads, no_fast_path: choice < 192, ..options },
    );
    let outcome =
        |table: &Table| (content(table), table.rows.clone(), table.data.incomplete.clone(), write(table, Format::Own));
    assert_eq!(whole.as_ref().map(outcome), pieces.as_ref().map(outcome), "the way of reading changed the result");

    let Ok(table) = whole else { return false };
    assert_eq!(table.values().len(), table.len() * table.features());
    assert_eq!(table.labels().len(), table.choice.label.map_or(0, |_| table.len()));
    assert!(!table.ordered().expect("a small table fits in memory").iter().any(|value| value.is_nan()));
    if let Source::Text(text) = &table.source {
        let lines: Vec<usize> = (0..table.data.rows).map(|row| text.line_of(row).expect("the row exists")).collect();
        assert!(lines.is_sorted_by(|a, b| a < b), "two rows begin on one line");
        check_pieces(&table, text, 1 + usize::from(choice / 4));
    }
    check_round_trip(&table, if choice < 224 { Format::Arff } else { Format::Parquet });
    true
}

/// A text must have the same points on the same lines when it is read as a stream.
fn check_pieces(table: &Table, text: &Text, size: usize) {
    let (mut pieces, mut values, mut lines) = (text.pieces().expect("the text is in memory"), Vec::new(), Vec::new());
    while !pieces.has_ended() {
        let mut piece = pieces.wait_for(text, size, true).expect("the text is in memory");
        let data =
            piece.read_as(&table.choice, &table.styles, &ReadOptions::default()).expect("the whole text was read");
        values.extend(data.values);
        lines.extend((0..data.rows).map(|row| piece.line_of(row)));
    }
    assert_eq!(values, table.values(), "cutting the text changed the points");
    assert!(lines.into_iter().eq((0..table.data.rows).map(|row| text.line_of(row))), "cutting the text moved a row");
}

/// Formats that declare their columns leave nothing to guess, so they must give back the same points.
fn check_round_trip(table: &Table, format: Format) {
    // A name such as `2` or `1,2` would be taken for the positions.
    let has_plain_names = table.columns().names().all(|name| name.is_empty() || name.contains(char::is_alphabetic));
    // Integers beyond a float are written as the text they were, and that may need the --decimal of the original.
    if has_plain_names && (table.data.remainders.is_empty() || table.styles.iter().all(|style| style.is_date())) {
        let wanted = by_position(&table.choice.features, table.choice.label);
        let again = read(
            &write(table, format),
            &ReadOptions { wanted, threads: 1, code_page: table.code_page(), ..ReadOptions::default() },
        );
        assert_eq!(again.as_ref().map(content), Ok(content(table)), "{format:?} changed the points");
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use rectvis_testkit::random::for_seeds;

    use super::check_reader;

    const DELIMITED: [&str; 8] = [
        "+1 1:0.5 3:1\n-1 2:-2e1 # why\n\n+1\n-1 qid:3 1:1 2:2 3:3\n",
        "//X Y Z Class\n2\n0 0 0 1\n1 1 1 2\n1\n2 2 2 1\n",
        "x\ty\tlabel\tnote\n1\t\t2\ta\tn\n3\t4\tb\t\"open\n5\t6\tb\tn\n",
        "x,y,label,note\n1,2,a,n\n3.5,-4e1,a,\r\n5,6,bb,z z\n7,.8,bb,9\n9,1,a,z\n",
        "x,y,label,note\n1,2,a,\"two\nlines\"\n3.5,NA,b,\n\n# comment\n5,6,\"b\",\"1,2,\"\"c\"\"\n3,4,d\"\r\n7,8,a,z\r",
        "Title\n\nx;y;label\n1,5;1.234,5;é\n−2;3;b\n;;\n9007199254740993;4;b\n",
        "  1.5   2  0\n -3e2\t4  1\n  5  6 0\n",
        "day\ty\tclass\n2024-01-31\t1\ta\n2024-02-01T10:00:00.5\t2\tb\n",
    ];
    const ARFF: [&str; 3] = [
        "@relation d\n@attribute t date 'dd.MM.yyyy'\n@attribute y real\n@attribute c {a,\nb}\n@data\n31.01.2024,1,a,{2}\n01.02.2024,2,'b' {0.5} % why\n",
        "% note\n@relation r\n@attribute x real\n@attribute 'y z' numeric\n@attribute c {a,'b \\'c'}\n@data\n1,2,a\n?,3,a\n4,5,'b \\'c' % why\n",
        "@relation k\n@attribute x real[0,1]\n@attribute y integer[0,9]\n@attribute c {p,q}\n@inputs x, y\n@outputs c\n@data\n0.5, 2, p\n1, <null>, q\n",
    ];

    fn check_mutants(originals: &[&str]) {
        const ALPHABET: &[u8] = b",;\t| \"\"'\n\n\r#%\\?.-e019a\0\xe9{@";
        let accepted = Cell::new(0);
        for_seeds(1500, |rng| {
            let mut bytes = originals[rng.usize(..originals.len())].as_bytes().to_vec();
            for _ in 0..rng.usize(..5) {
                let at = rng.usize(..=bytes.len());
                let (from, end) = (rng.usize(..=at), bytes.len().min(at + rng.usize(..3)));
                let new = if rng.u8(..4) == 0 {
                    bytes[from..at].to_vec()
                } else {
                    vec![ALPHABET[rng.usize(..ALPHABET.len())]]
                };
                bytes.splice(at..end, new);
            }
            accepted.set(accepted.get() + u32::from(check_reader(&bytes, rng.u8(..))));
        });
        assert!(
            accepted.get() > 150 || std::env::var("RECTVIS_SEED").is_ok(),
            "only {} mutants were tables",
            accepted.get()
        );
    }

    #[test]
    fn damaged_delimited_text_is_read_alike_in_any_chunks_or_refused() {
        check_mutants(&DELIMITED);
    }

    #[test]
    fn damaged_arff_is_read_alike_in_any_chunks_or_refused() {
        check_mutants(&ARFF);
    }
}
