//! The `fit` command that makes the best model.

use std::path::Path;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args};

use crate::commands::fit;
use crate::table::is_standard_input;

/// The flags that both commands have, and that say nothing of the model or mean something else.
const OWN: [&str; 5] = ["neighbors", "output", "plot", "threads", "quiet"];

/// It has those of the `given` flags that `fit` takes, and some `more`, each with a value.
pub fn spell(given: &ArgMatches, file: &Path, more: &[(&str, String)], neighbors: usize) -> String {
    let path = file.to_string_lossy();
    let is_like_flag = path.starts_with('-') && !is_standard_input(file);
    let mut words = vec![format!("rectvis fit {}", quote(&format!("{}{path}", if is_like_flag { "./" } else { "" })))];
    words.extend(more.iter().map(|(name, value)| flag(name, value)));
    let fit = fit::Arguments::augment_args(clap::Command::new("fit"));
    for id in given.ids().map(clap::Id::as_str).filter(|id| !OWN.contains(id)) {
        let known = fit.get_arguments().find(|known| known.get_id() == id);
        let known = known.filter(|_| given.value_source(id) == Some(ValueSource::CommandLine));
        let Some((known, name)) = known.and_then(|known| Some((known, known.get_long()?))) else { continue };
        let values = Vec::from_iter(given.get_raw(id).into_iter().flatten().map(|value| value.to_string_lossy()));
        words.push(if known.get_action().takes_values() { flag(name, &values.join(",")) } else { format!("--{name}") });
    }
    let name = file.file_name().filter(|_| !is_standard_input(file)).map(|name| name.to_string_lossy());
    let stem = name.as_deref().and_then(|name| name.split('.').next()).filter(|stem| !stem.is_empty());
    let model = format!("{}.model", stem.unwrap_or("best").trim_start_matches('-'));
    format!("{} --neighbors {neighbors} -o {}", words.join(" "), quote(&model))
}

fn flag(name: &str, value: &str) -> String {
    format!("--{name}{}{}", if value.starts_with('-') { '=' } else { ' ' }, quote(value))
}

/// As one word of a POSIX shell.
fn quote(word: &str) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "_-+./,:@=".contains(character);
    let needs_none = word.chars().all(is_plain) && !word.is_empty() && !word.starts_with('=');
    if needs_none { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
