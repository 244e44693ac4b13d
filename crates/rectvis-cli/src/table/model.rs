//! Finds the features of a model in a table of queries.

use rectvis::{Classifier, Value};

use super::columns::{Choice, Schema};
use super::reading::Wanted;
use crate::console::{Console, counted, listed, quoted};
use crate::failure::{Result, fail};

/// The notes of a model whose features have no names: their positions from 1, and the width of their table.
const COLUMNS: &str = "columns";
const WIDTH: &str = "width";

/// What a model knows about the table that it was fitted on.
#[derive(Clone, Debug)]
pub struct ModelFeatures {
    pub count: usize,
    pub names: Option<Vec<String>>,
    /// The columns of the features, from 0, and the number of all columns.
    positions: Option<(Vec<usize>, usize)>,
}

impl ModelFeatures {
    /// Notes in a model where its features are in a table.
    pub fn record(model: Classifier<Value>, schema: &Schema, features: &[usize]) -> Result<Classifier<Value>> {
        let name = |&column: &usize| Some(schema.columns[column].name.clone()).filter(|name| !name.is_empty());
        if let Some(names) = features.iter().map(name).collect() {
            return Ok(model.with_feature_names(names)?);
        }
        let positions: Vec<String> = features.iter().map(|column| (column + 1).to_string()).collect();
        Ok(model.with_metadata(COLUMNS, positions.join(",")).with_metadata(WIDTH, schema.columns.len().to_string()))
    }

    pub fn of(model: &Classifier<Value>) -> Self {
        let positions = || {
            let width: usize = model.metadata(WIDTH)?.parse().ok()?;
            let column = |text: &str| text.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < width);
            let columns: Vec<usize> = model.metadata(COLUMNS)?.split(',').map(column).collect::<Option<_>>()?;
            (columns.len() == model.features()).then_some((columns, width))
        };
        Self { count: model.features(), names: model.feature_names().map(<[String]>::to_vec), positions: positions() }
    }

    /// `as_wanted` gives the columns that the user asked for, or else a guess that knows nothing of the model.
    pub fn choose(
        &self,
        schema: &Schema,
        wanted: &Wanted,
        as_wanted: impl FnOnce() -> Result<Choice>,
        console: &Console,
    ) -> Result<Choice> {
        let (width, is_free) = (schema.columns.len(), wanted.features.is_empty());
        let has_places = wanted.sphere && schema.latitude_longitude(&schema.select(|_| true)).is_some();
        let features = match (&self.names, &self.positions) {
            _ if !is_free => as_wanted()?.features,
            (Some(names), _) if schema.has_names() => match self.by_name(names, schema) {
                Err(_) if has_places => as_wanted()?.features,
                found => found?,
            },
            _ if has_places => as_wanted()?.features,
            (_, Some((columns, fitted))) if *fitted == width && !schema.has_names() => columns.clone(),
            // The columns of a narrower table may be in the order of the file, or in that of the features.
            (_, Some((columns, _))) if !columns.is_sorted() => {
                return self.refuse("it is not clear in which order they stand here");
            }
            _ if width == self.count && !schema.has_names() => {
                console.note(&format!("the columns are taken in order as the model's {}", self.describe()));
                (0..width).collect()
            }
            _ => as_wanted()?.features,
        };
        if features.len() != self.count {
            let verb = if is_free { "the table seems to have" } else { "--features gives" };
            return self.refuse(&format!("{verb} {}", features.len()));
        }
        Ok(Choice { features, label: None })
    }

    fn by_name(&self, names: &[String], schema: &Schema) -> Result<Vec<usize>> {
        let mut found = Vec::new();
        for name in names {
            match schema.named(name)[..] {
                [column] if !found.contains(&column) => found.push(column),
                [] | [_] => {
                    return self.refuse(&format!("there is no column {}; {}", quoted(name), schema.inventory()));
                }
                _ => return self.refuse(&format!("several columns are named {}", quoted(name))),
            }
        }
        Ok(found)
    }

    fn describe(&self) -> String {
        let names = self.names.as_ref().map(|names| listed(names.iter().map(|name| quoted(name)), names.len(), 8));
        counted(self.count, "feature") + &names.map(|names| format!(" ({names})")).unwrap_or_default()
    }

    fn refuse<T>(&self, problem: &str) -> Result<T> {
        fail!(
            "the model has {}, but {problem}; give their columns in the model's order with --features",
            self.describe()
        )
    }
}
