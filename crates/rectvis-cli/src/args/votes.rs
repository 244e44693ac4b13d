//! The flags that say how much a vote counts.

use clap::Args;
use rectvis::{ClassWeights, Options, Weights};

use super::one_of::one_of;
use crate::failure::{Result, fail};
use crate::job::Job;
use crate::table::{Aside, ReadOptions, normalize};
use crate::wording::{listed, quoted};

/// What `fit` and `score` take.
#[derive(Args)]
pub struct VoteFlags {
    /// Whether the votes count equally, or are each divided by their distance
    #[arg(long, default_value = "uniform", display_order = 1)]
    #[arg(value_parser = one_of([("uniform", Weights::Uniform), ("distance", Weights::Distance)]))]
    weights: Weights,

    /// Multiply the vote of each row by its number in this column, which is positive
    #[arg(long, value_name = "COLUMN", display_order = 1)]
    weight: Option<String>,

    /// Multiply each vote by a weight for its label: so that all labels weigh the same in total, or as given, and 1 for the others
    #[arg(long, value_name = "balanced|A=2,B=1", value_parser = class_weight, allow_hyphen_values = true, display_order = 1)]
    class_weight: Option<ClassWeight>,
}

#[derive(Clone)]
enum ClassWeight {
    Balanced,
    Given(Vec<(String, f64)>),
}

/// A label may have commas in it, so pieces are joined until one ends in a weight.
fn class_weight(mut text: &str) -> std::result::Result<ClassWeight, String> {
    if text == "balanced" {
        return Ok(ClassWeight::Balanced);
    }
    let mut given: Vec<(String, f64)> = Vec::new();
    while !text.is_empty() || given.is_empty() {
        let pair = |end: usize| {
            let (label, weight) = text[..end].rsplit_once('=')?;
            Some((normalize(label), weight.trim().parse::<f64>().ok()?, end))
        };
        let Some((label, weight, end)) = text.match_indices(',').map(|at| at.0).chain([text.len()]).find_map(pair)
        else {
            return Err("expected balanced, or labels with their weights, such as A=2,B=0.5".into());
        };
        if !(weight > 0.0 && weight.is_finite()) {
            return Err(format!("the weight of {} must be positive and finite", quoted(&label)));
        } else if given.iter().any(|earlier| earlier.0 == label) {
            return Err(format!("{} has two weights", quoted(&label)));
        }
        given.push((label, weight));
        text = text.get(end + 1..).unwrap_or_default();
    }
    Ok(ClassWeight::Given(given))
}

/// The same for one table.
pub struct Votes {
    weights: Weights,
    rows: Option<Vec<f64>>,
    /// Without any, they are balanced.
    classes: Option<Vec<f64>>,
}

impl VoteFlags {
    /// The column of weights, which is to be no feature by a guess.
    pub fn aside(&self) -> Option<Aside> {
        self.weight.clone().map(|column| Aside { flag: "--weight", column })
    }

    pub fn read(&self, job: &mut Job, reading: &ReadOptions) -> Result<Votes> {
        let rows = self.aside().map(|aside| job.console.logged(|log| job.table.weights(&aside, reading, log)));
        let names = job.table.label_names();
        let classes = self.class_weight.as_ref().map(|weight| {
            let ClassWeight::Given(given) = weight else { return Ok(Vec::new()) };
            let mut weights = vec![1.0; names.len()];
            for (label, weight) in given {
                let Some(class) = names.iter().position(|name| name == label) else {
                    let known = listed(names.iter().map(|name| quoted(name)), names.len(), 20);
                    fail!("--class-weight has {}, but no row has that label; the labels are {known}", quoted(label));
                };
                weights[class] = *weight;
            }
            Ok(weights)
        });
        Ok(Votes { weights: self.weights, rows: rows.transpose()?, classes: classes.transpose()? })
    }
}

impl Votes {
    pub fn options<'a>(&'a self, options: Options<'a>) -> Options<'a> {
        let options = self.rows.as_ref().map_or(options, |rows| options.sample_weights(rows)).weights(self.weights);
        match self.classes.as_deref() {
            None => options,
            Some([]) => options.class_weights(ClassWeights::Balanced),
            Some(given) => options.class_weights(ClassWeights::Given(given)),
        }
    }

    pub fn has_class_weights(&self) -> bool {
        self.classes.is_some()
    }

    /// Whether rows or classes have weights.
    pub fn are_unequal(&self) -> bool {
        self.rows.is_some() || self.classes.is_some()
    }

    /// Such as `weighted by distance and by class`, if they are.
    pub fn describe(&self) -> Option<String> {
        let kinds = [
            ("by distance", self.weights == Weights::Distance),
            ("by row", self.rows.is_some()),
            ("by class", self.classes.is_some()),
        ];
        let kinds = Vec::from_iter(kinds.into_iter().filter_map(|(words, holds)| holds.then_some(words)));
        (!kinds.is_empty()).then(|| format!("weighted {}", kinds.join(" and ")))
    }
}
