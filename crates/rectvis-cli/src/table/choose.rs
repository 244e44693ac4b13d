//! Which columns are the features and which is the label: as asked for, and otherwise as guessed.

use super::columns::{Choice, Column, Schema};
use super::guess::Guesser;
use super::reading::{Reading, Wanted};
use super::rows::Source;
use super::survey::survey;
use crate::console::{Console, counted, listed};
use crate::failure::{Result, fail};

/// An empty file is given the columns that are wanted of it.
pub fn choose(
    name: &str,
    source: &Source,
    schema: &mut Schema,
    reading: &Reading,
    console: &Console,
) -> Result<Choice> {
    let wanted = &reading.wanted;
    if schema.columns.is_empty() {
        console.warn(&format!("{name} is empty"));
        let asked = if wanted.features.is_empty() { 2 } else { wanted.features.len() };
        let features = reading.model.as_ref().map_or(asked, |model| model.count);
        schema.columns = vec![Column::named(String::new()); features + 1];
        return Ok(Choice { features: (0..features).collect(), label: wanted.needs_label.then_some(features) });
    }
    let as_wanted = || as_wanted(source, schema, wanted, console);
    match (&reading.full, &reading.model) {
        (Some(full), _) => full.choose(schema, console),
        (_, Some(model)) => model.choose(schema, wanted, as_wanted, console),
        _ => as_wanted(),
    }
}

fn as_wanted(source: &Source, schema: &Schema, wanted: &Wanted, console: &Console) -> Result<Choice> {
    let mut features = schema.find_all(&wanted.features, console)?;
    if wanted.sphere {
        put_latitude_first(schema, &mut features, console);
    }
    let find = |asked: &String| schema.find(asked, console)?.ok_or_else(|| schema.unknown(asked));
    let mut label = wanted.label.as_ref().map(find).transpose()?;
    let (lacks_label, mut guesses) = (wanted.needs_label && label.is_none(), Vec::new());
    if lacks_label || features.is_empty() {
        let guesser = Guesser { schema, profiles: survey(source, schema)?, console };
        label = label.or_else(|| guesser.label(&features, wanted.needs_label));
        if lacks_label {
            let Some(label) = label else {
                let flags = if features.is_empty() { "--label, and the features with --features" } else { "--label" };
                fail!("it is not clear which column is the label; name it with {flags}; {}", schema.inventory())
            };
            guesses.push(format!("column {} as the label", schema.mention(label)));
        }
        if features.is_empty() {
            let Some(guess) = guesser.features(label) else {
                let inventory = schema.inventory();
                fail!("it is not clear which columns are the features; name them with --features; {inventory}")
            };
            features = guess;
            let shown = listed(features.iter().map(|&column| schema.mention(column)), features.len(), 8);
            guesses.insert(0, format!("{} as features ({shown})", counted(features.len(), "column")));
        }
    }
    let label = label.filter(|_| wanted.needs_label);
    let mut used = vec![false; schema.columns.len()];
    if let Some(&twice) = features.iter().chain(&label).find(|&&column| std::mem::replace(&mut used[column], true)) {
        fail!("column {} is used twice; the features and the label must all differ", schema.mention(twice));
    }
    if !guesses.is_empty() {
        console.note(&format!("using {}", guesses.join(" and ")));
    }
    Ok(Choice { features, label })
}

/// Finds the two features of the sphere if none was given, and otherwise orders them, as far as names tell.
fn put_latitude_first(schema: &Schema, features: &mut Vec<usize>, console: &Console) {
    let among = if features.is_empty() { schema.select(|_| true) } else { features.clone() };
    let Some(found) = schema.latitude_longitude(&among).map(|places| places.map(|place| among[place])) else {
        return;
    };
    if features.len() <= 2 && *features != found {
        let [latitude, longitude] = found.map(|column| schema.mention(column));
        console.note(&format!("using column {latitude} as the latitude and column {longitude} as the longitude"));
        *features = found.to_vec();
    }
}
