//! The scores, for people and for programs.

use std::cmp::Reverse;

use indicatif::HumanCount;
use rectvis::{Confusion, Scores, Scoring, Value};
use serde_json::json;

use crate::classes::as_json;
use crate::wording::{counted, quoted, shortened};

/// The most labels of a confusion table, and otherwise the most confusions that are listed.
const MOST_SHOWN: usize = 10;
/// The most characters in a line of that table.
const WIDEST: usize = 120;

pub struct Report<'a> {
    pub scores: &'a Scores<u32>,
    pub scoring: Scoring,
    /// That of each class.
    pub labels: Vec<Value>,
    /// What predicted, and what it predicted from what.
    pub classifier: String,
    pub method: String,
    pub has_class_weights: bool,
    pub fit: String,
}

impl Report<'_> {
    pub fn to_json(&self) -> String {
        let (scores, labels) = (self.scores, Vec::from_iter(self.labels.iter().map(as_json)));
        let entry = |&Confusion { label, prediction, rows }| json!({"label": labels[label as usize], "prediction": labels[prediction as usize], "rows": rows});
        let report = json!({
            "rows": scores.predictions.len(), "scoring": self.scoring_name().replace(' ', "_"),
            "neighbors": scores.neighbors, "accuracy": scores.accuracy, "balanced_accuracy": scores.balanced_accuracy,
            "best": scores.best, "labels": labels, "confusion": Vec::from_iter(scores.confusion.iter().map(entry)),
            "fit": self.fit,
        });
        report.to_string()
    }

    pub fn to_text(&self) -> String {
        let Scores { neighbors, accuracy, balanced_accuracy, best, .. } = self.scores;
        let line = |(at, k): (usize, &usize)| {
            let mark = if k == best { "best" } else { "" };
            vec![k.to_string(), self.percentage(accuracy[at]), self.percentage(balanced_accuracy[at]), mark.into()]
        };
        let heading = ["k", "accuracy", "balanced accuracy", ""].map(String::from).into();
        let table = aligned([heading].into_iter().chain(neighbors.iter().enumerate().map(line)).collect(), 0);
        let end = format!("The best {} is at k = {best}. To fit that model:\n{}", self.scoring_name(), self.fit);
        let parts = [format!("{}: {}", self.classifier, self.method), table, self.confusions()];
        Vec::from_iter(parts.into_iter().chain(self.hint()).chain([end])).join("\n\n")
    }

    fn scoring_name(&self) -> &'static str {
        if self.scoring == Scoring::Accuracy { "accuracy" } else { "balanced accuracy" }
    }

    /// With as many digits as one row can change. Rounding never makes a part look like all.
    fn percentage(&self, share: f64) -> String {
        let digits = self.scores.predictions.len().max(100).ilog10() as usize - 1;
        let most = if share < 1.0 { 100.0 - 0.1f64.powi(digits as i32) } else { 100.0 };
        format!("{:.digits$}%", most.min(100.0 * share))
    }

    /// The whole table if it is small.
    fn confusions(&self) -> String {
        let Scores { confusion, best, .. } = self.scores;
        let name = |class: u32| shortened(&self.labels[class as usize].to_string());
        let count = |rows: usize| HumanCount(rows as u64).to_string();
        if self.labels.len() <= MOST_SHOWN {
            let classes = 0..self.labels.len() as u32;
            let line = |label| [name(label)].into_iter().chain(classes.clone().map(|_| count(0))).collect();
            let heading = [String::new()].into_iter().chain(classes.clone().map(name)).collect();
            let mut lines: Vec<Vec<String>> = [heading].into_iter().chain(classes.clone().map(line)).collect();
            confusion
                .iter()
                .for_each(|own| lines[1 + own.label as usize][1 + own.prediction as usize] = count(own.rows));
            let table = aligned(lines, 1);
            if table.lines().all(|line| line.chars().count() <= WIDEST) {
                return format!("At k = {best}, with labels down and predictions across:\n{table}");
            }
        }
        let mut wrong = Vec::from_iter(confusion.iter().filter(|own| own.label != own.prediction));
        wrong.sort_by_key(|own| Reverse(own.rows));
        let which = match wrong.len() {
            0 => return format!("At k = {best}, no label is confused with another."),
            1..=MOST_SHOWN => "the confusions".into(),
            all => format!("the commonest of {}", counted(all, "confusion")),
        };
        let lines =
            wrong.iter().take(MOST_SHOWN).map(|own| vec![name(own.label), name(own.prediction), count(own.rows)]);
        let heading = ["label", "prediction", "rows"].map(String::from).into();
        format!("At k = {best}, {which}:\n{}", aligned([heading].into_iter().chain(lines).collect(), 2))
    }

    fn hint(&self) -> Option<String> {
        let (class, rows) = self.scores.rare_class().filter(|_| self.scoring == Scoring::Accuracy)?;
        let (label, rows) = (quoted(&self.labels[class].to_string()), counted(rows, "row"));
        let weights = if self.has_class_weights { "" } else { ", and --class-weight balanced may raise it" };
        Some(format!(
            "Label {label} has only {rows}, and accuracy says little about rare labels. Look at balanced accuracy:\n\
             --scoring balanced-accuracy chooses k by that{weights}."
        ))
    }
}

/// Lines of cells in columns. So many of the first are aligned to the left, and the others to the right.
fn aligned(lines: Vec<Vec<String>>, left: usize) -> String {
    let widest = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths = Vec::from_iter((0..lines[0].len()).map(widest));
    let cell = |(column, (cell, &width)): (usize, (&String, &usize))| {
        if column < left { format!("{cell:width$}") } else { format!("{cell:>width$}") }
    };
    let line = |cells: &Vec<String>| Vec::from_iter(cells.iter().zip(&widths).enumerate().map(cell)).join("  ");
    Vec::from_iter(lines.iter().map(|cells| line(cells).trim_end().to_owned())).join("\n")
}
