//! Which columns are the features and which is the label: as asked for, and otherwise as guessed.

use rectvis::schema::Pair;

use super::roles::Guesser;
use super::{profile, vectors};
use crate::failure::{Failure, Result, fail};
use crate::table::cell::{Kind, number};
use crate::table::data::{Choice, Column, Columns};
use crate::table::log::Log;
use crate::table::options::{ReadOptions, Wanted};
use crate::table::source::Source;
use crate::wording::{counted, listed};

/// An empty file is given the columns that are wanted of it.
pub fn choose(name: &str, source: &mut Source, options: &ReadOptions, log: &mut Log) -> Result<Choice> {
    let wanted = &options.wanted;
    if let Source::Text(text) = source
        && text.columns.all.is_empty()
    {
        log.warn(format!("{name} is empty"));
        let asked = if wanted.features.is_empty() { 2 } else { wanted.features.len() };
        let features = options.model.as_ref().map_or(asked, |model| model.schema.features);
        text.columns = Columns { all: vec![Column::named(String::new()); features + 1], ..Columns::default() }.into();
        let label = wanted.needs_label.then_some(features);
        return Ok(Choice { features: (0..features).collect(), label, is_swapped: false });
    }
    let choice = match (&options.full, &options.model) {
        (Some(full), _) => full.choose(source.columns(), log),
        (_, Some(model)) if wanted.features.is_empty() => model.choose(source, log),
        (_, Some(model)) => {
            as_wanted(source, wanted, Some(model.schema.features), log).and_then(|given| model.check(given))
        }
        _ => as_wanted(source, wanted, None, log),
    };
    let choice = choice.and_then(|choice| vectors::check(source.columns(), &choice.features).map(|()| choice));
    let choice = choice.map_err(|failure| mention_compound_cell(failure, source))?;
    warn_of_ignored_flags(name, source, &choice, options, log);
    Ok(choice)
}

/// A model has a number of features that is `needed`.
fn as_wanted(source: &Source, wanted: &Wanted, needed: Option<usize>, log: &mut Log) -> Result<Choice> {
    let columns = source.columns();
    let index = columns.index();
    let mut features = columns.find_all(&wanted.features, &index, log)?;
    if wanted.may_repeat {
        let mut seen = foldhash::HashSet::default();
        features.retain(|&column| seen.insert(column));
    }
    if wanted.sphere && features.is_empty() {
        features.extend(columns.latitude_longitude(&columns.select(|_| true)).into_iter().flatten());
        features.sort_unstable();
    }
    let find = |asked: &String| columns.find(asked, &index, log)?.ok_or_else(|| columns.unknown(asked));
    let mut label = wanted.label.as_ref().map(find).transpose()?;
    let aside = wanted.aside.iter().map(|aside| aside.find(columns, log)).collect::<Result<Vec<_>>>()?;
    if let Some((named, &column)) = wanted.aside.iter().zip(&aside).find(|own| Some(*own.1) == label) {
        fail!("column {} is the label, and cannot serve {} too", columns.mention(column), named.flag);
    }
    let (lacks_label, lacks_features, mut guesses) =
        (wanted.needs_label && label.is_none(), features.is_empty(), Vec::new());
    if lacks_label || lacks_features {
        let guesser = Guesser::new(columns, profile::of_columns(source)?, &aside);
        label = label.or_else(|| guesser.label(&features, wanted.needs_label, log));
        if lacks_label {
            let Some(label) = label else {
                let flags = if features.is_empty() { "--label, and the features with --features" } else { "--label" };
                fail!("it is not clear which column is the label; name it with {flags}; {}", columns.inventory())
            };
            guesses.push(format!("column {} as the label", columns.mention(label)));
        }
        if lacks_features {
            let Some(guess) = guesser.features(label, log).or_else(|| Some(vec![guesser.vectors(label, log)?])) else {
                let inventory = columns.inventory();
                fail!("it is not clear which columns are the features; name them with --features; {inventory}")
            };
            features = guess;
        }
    }
    let label = label.filter(|_| wanted.needs_label);
    let mut used = vec![false; columns.all.len()];
    if let Some(&twice) = features.iter().chain(&label).find(|&&column| std::mem::replace(&mut used[column], true)) {
        fail!("column {} is used twice; the features and the label must all differ", columns.mention(twice));
    }
    let mut features = vectors::expand(source, &features, needed)?;
    if lacks_features {
        guesses.insert(0, describe(columns, &features));
    }
    if !guesses.is_empty() {
        log.note(format!("using {}", guesses.join(" and ")));
    }
    let is_swapped = wanted.sphere && put_latitude_first(columns, &mut features, wanted, log);
    Ok(Choice { features, label, is_swapped })
}

fn describe(columns: &Columns, features: &[usize]) -> String {
    if columns.has_vectors(features[0]) {
        return format!(
            "the vectors of column {} as {}",
            columns.mention(features[0]),
            counted(features.len(), "feature")
        );
    }
    let shown = listed(features.iter().map(|&column| columns.mention(column)), features.len(), 8);
    format!("{} as features ({shown})", counted(features.len(), "column"))
}

/// Orders the two features of the sphere as their names say, and tells of it. Returns whether they changed places.
fn put_latitude_first(columns: &Columns, features: &mut [usize], wanted: &Wanted, log: &mut Log) -> bool {
    let &mut [first, second] = features else { return false };
    if first == second {
        log.note(format!(
            "using the vectors of column {} as the latitude and then the longitude",
            columns.mention(first)
        ));
        return false;
    }
    let pair = columns.pair([first, second]);
    if pair == Pair::LongitudeFirst {
        features.reverse();
    }
    let [latitude, longitude] = [features[0], features[1]].map(|column| columns.mention(column));
    let using = format!("using column {latitude} as the latitude and column {longitude} as the longitude");
    match pair {
        Pair::LatitudeFirst if !wanted.features.is_empty() => {}
        Pair::LatitudeFirst | Pair::LongitudeFirst => log.note(using),
        Pair::Open => log.note(format!("{using}; {} swaps them", columns.flag_for(&[second, first]))),
        Pair::Alike(angle) => log.warn(format!("{using}, but both are named like a {angle} (see --features)")),
    }
    pair == Pair::LongitudeFirst
}

/// Adds to a failure to find the features that the first row has them in one cell.
fn mention_compound_cell(failure: Failure, source: &Source) -> Failure {
    let flat = source.columns().flat();
    let found = source.find_map(&flat, |_, cells| {
        Some(flat.iter().zip(cells).find_map(|(&column, cell)| Some((column, number::compound(cell.as_deref()?)?))))
    });
    match (failure, found.unwrap_or_default().flatten()) {
        (Failure::Message(message), Some((column, form))) => Failure::Message(format!(
            "column {} {}. Besides, {message}",
            source.columns().mention(column),
            form.refusal()
        )),
        (failure, _) => failure,
    }
}

/// Warns of the flags for reading text that the file's own format leaves nothing to do.
fn warn_of_ignored_flags(name: &str, source: &Source, choice: &Choice, options: &ReadOptions, log: &mut Log) {
    let aside = options.wanted.aside.iter().filter_map(|aside| aside.find(source.columns(), &mut Log::new()).ok());
    let read = Vec::from_iter(aside.chain(choice.features.iter().copied()));
    let (format, heeds): (_, fn(&str) -> bool) = match source {
        // They were given for the full table.
        _ if options.full.is_some() => return,
        Source::Parquet(parquet) if read.iter().any(|&column| parquet.kind(column) == Some(Kind::Text)) => {
            ("Parquet", |flag| flag == "--decimal")
        }
        Source::Parquet(_) => ("Parquet", |_| false),
        Source::Text(text) if text.layout.is_delimited() => ("delimited text", |flag| flag != "--base"),
        Source::Text(text) if text.layout.is_arff() => {
            ("ARFF", |flag| matches!(flag, "--delimiter" | "--decimal" | "--encoding"))
        }
        Source::Text(_) => ("LIBSVM", |flag| matches!(flag, "--base" | "--decimal" | "--encoding")),
    };
    for flag in options.text_flags().filter(|flag| !heeds(flag)) {
        log.warn(format!("{flag} has no effect on {name}, which is {format}"));
    }
    if let (Source::Text(text), Some(given)) = (source, options.encoding)
        && let Some(marked) = text.encoded.mark.filter(|&marked| marked != given)
    {
        log.warn(format!("--encoding has no effect on {name}, whose byte-order mark says {}", marked.name()));
    }
}
