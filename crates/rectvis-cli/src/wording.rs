//! Names, counts and lists as messages show them.

/// The last line of a summary, if condensation ran over a budget.
pub const NOT_MINIMAL: &str = "the result is not minimal: a step ran over its budget and kept the rows that it had not decided; the promise holds";

pub use rectvis::schema::listed;

/// Spells out the characters that a terminal would obey or hide.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        let steers = matches!(character, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || steers {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// Text from a file as a report shows it: cut short.
pub fn shortened(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => escape(&text[..end]) + "...",
        None => escape(text),
    }
}

/// The same in quotes, as a message shows it.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", shortened(text))
}

/// `12345` and `"row"` give `12,345 rows`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{} {noun}{}", indicatif::HumanCount(count), if count == 1 { "" } else { "s" })
}

/// `3 of 8 rows (37.5%)`. Rounding never makes a part look like none or all.
pub fn share(part: usize, rows: usize) -> String {
    let counts = format!("{} of {}", indicatif::HumanCount(part as u64), counted(rows, "row"));
    match 100.0 * part as f64 / rows as f64 {
        _ if part == 0 || part == rows => counts,
        ..0.1 => format!("{counts} (under 0.1%)"),
        99.9.. => format!("{counts} (over 99.9%)"),
        percent => format!("{counts} ({percent:.1}%)"),
    }
}

/// A number as a user would type it.
pub fn number(value: f64) -> String {
    if value == 0.0 || (1e-5..1e12).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}
