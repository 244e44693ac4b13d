//! What the name of a column says about it.

use unicode_normalization::UnicodeNormalization;

use super::number::trim;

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
