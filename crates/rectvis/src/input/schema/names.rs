//! What the name of a column says about it, and how a column is found by its name.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

const LABELS: [&str; 6] = ["label", "labels", "class", "target", "category", "cluster"];

/// Takes off spaces of every kind, and the padding that exports leave.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{200b}' | '\u{feff}'))
}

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

/// Finds columns by name, each in constant time.
#[derive(Clone, Debug, Default)]
pub struct Index([HashMap<String, Vec<usize>>; 3]);

/// Ever looser forms of a name. Without its punctuation, a number would be another number.
fn forms(name: &str) -> [String; 3] {
    let is_number = trim(name).bytes().all(|byte| byte.is_ascii_digit() || b"-.".contains(&byte));
    [name.to_owned(), normalize(name), if is_number { String::new() } else { loosely(name) }]
}

impl Index {
    /// An empty name is none.
    pub fn new<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let mut index = Self::default();
        for (column, name) in names.into_iter().enumerate() {
            for (columns, form) in index.0.iter_mut().zip(forms(name)).filter(|(_, form)| !form.is_empty()) {
                columns.entry(form).or_default().push(column);
            }
        }
        index
    }

    /// The columns with exactly this name, or else those with nearly this name.
    pub fn find(&self, name: &str) -> &[usize] {
        let mut found = self.0.iter().zip(forms(name)).filter_map(|(columns, form)| columns.get(&form));
        found.next().map_or(&[], Vec::as_slice)
    }
}

/// The runs of letters of a name, in lower case. A capital beside a small letter begins a new one, as in `myGPSLon`.
pub(super) fn words(name: &str) -> Vec<String> {
    let (characters, mut spaced): (Vec<char>, _) = (name.chars().collect(), String::new());
    for (place, &character) in characters.iter().enumerate() {
        let is_small = |place: usize| characters.get(place).is_some_and(|beside| beside.is_lowercase());
        if character.is_uppercase() && (is_small(place.wrapping_sub(1)) || is_small(place + 1)) {
            spaced.push(' ');
        }
        spaced.push(if character.is_alphabetic() { character } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

/// Whether the name is one that tables give to their label.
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
    words(name).iter().any(is_axis) || super::places::is_angle(name)
}
