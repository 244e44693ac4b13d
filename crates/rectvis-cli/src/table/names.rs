//! What the name of a column says about it.

use unicode_normalization::UnicodeNormalization;

use super::number::trim;

const LABELS: [&str; 6] = ["label", "labels", "class", "target", "category", "cluster"];

/// The form in which labels and column names are compared.
pub fn normalize(text: &str) -> String {
    let text = trim(text);
    if text.is_ascii() { text.to_owned() } else { text.nfc().collect() }
}

/// A form of a name without case, spaces or punctuation.
pub fn loosely(name: &str) -> String {
    let kept = |character: &char| !character.is_whitespace() && !"_-.:#'\"".contains(*character);
    normalize(name).to_lowercase().chars().filter(kept).collect()
}

/// The runs of letters of a name, in lower case. A capital after a small letter begins a new one.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (previous, character) in " ".chars().chain(name.chars()).zip(name.chars()) {
        if previous.is_lowercase() && character.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if character.is_alphabetic() { character } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

pub fn is_latitude(name: &str) -> bool {
    words(name).iter().any(|word| word == "lat" || word.contains("latitud"))
}

pub fn is_longitude(name: &str) -> bool {
    words(name).iter().any(|word| ["lon", "lng", "long"].contains(&&**word) || word.contains("longitud"))
}

pub fn is_label(name: &str) -> bool {
    LABELS.contains(&&*loosely(name))
}

/// Whether a word of the name speaks of labels, as in `cluster_id`.
pub fn mentions_label(name: &str) -> bool {
    words(name).iter().any(|word| LABELS.contains(&&**word))
}

/// Whether the name is one that programs give to the numbers or names of rows.
pub fn is_row_name(name: &str) -> bool {
    const NAMES: [&str; 9] = ["id", "index", "idx", "row", "rowid", "rownames", "rownum", "rownumber", "nulldaskindex"];
    let name = loosely(name);
    let stem = name.trim_end_matches(|character: char| character.is_ascii_digit());
    NAMES.contains(&&*name) || stem != name && ["unnamed", "indexlevel"].contains(&stem)
}

/// Whether the name is like `Client ID`, `PassengerId` or `userid`.
pub fn is_id(name: &str) -> bool {
    const OWNERS: [&str; 16] = [
        "", "f", "g", "o", "u", "gu", "uu", "object", "user", "client", "customer", "patient", "sample", "record",
        "item", "point",
    ];
    let words = words(name);
    let is_id = |word: &String| word.strip_suffix("id").is_some_and(|owner| OWNERS.contains(&owner));
    words.first().is_some_and(is_id) || words.last().is_some_and(is_id)
}

/// Whether the name is like `Sample Number` or `No.`, which may also be a quantity.
pub fn is_serial(name: &str) -> bool {
    name == "#" || words(name).last().is_some_and(|word| ["no", "nr", "number", "index", "key"].contains(&&**word))
}

/// Whether the name is that of an axis or of time, along which rows may well lie one apart.
pub fn is_axis(name: &str) -> bool {
    const AXES: [&str; 17] = [
        "x", "y", "z", "t", "f", "feature", "time", "step", "second", "minute", "hour", "day", "week", "month", "year",
        "age", "depth",
    ];
    let is_axis = |word: &String| AXES.contains(&word.strip_suffix('s').unwrap_or(word));
    words(name).iter().any(is_axis) || is_latitude(name) || is_longitude(name)
}
