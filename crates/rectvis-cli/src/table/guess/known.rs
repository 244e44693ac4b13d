//! Finds the columns that a model, or the full table, has chosen already.

use std::iter::repeat_n;

use rectvis::schema::vectors::columns as columns_of;
use rectvis::schema::{Found, Mismatch, Remark};

use super::{profile, vectors};
use crate::failure::{Result, fail};
use crate::table::data::{Choice, Columns};
use crate::table::log::Log;
use crate::table::options::{FullTable, ModelTable};
use crate::table::source::Source;
use crate::wording::{counted, quoted};

impl ModelTable {
    /// The columns of the features in a table of queries.
    pub fn choose(&self, source: &Source, log: &mut Log) -> Result<Choice> {
        let table = source.columns();
        let names: Vec<&str> = table.names().collect();
        let name = |feature: usize| quoted(self.schema.column_of(feature));
        let found = match source.text().and_then(|text| text.layout.sparse.as_ref()) {
            // The reader of LIBSVM has declared them.
            Some(_) => table.features.clone().map(|columns| Found { columns, remark: None }),
            None => match self.by_name(&names) {
                Ok(None) => self.by_position(source)?,
                Ok(found) => found,
                Err(Mismatch::Absent(feature)) => {
                    return self.refuse(&format!("there is no column {}; {}", name(feature), table.inventory()), table);
                }
                Err(Mismatch::Several(feature)) => {
                    return self.refuse(&format!("several columns are named {}", name(feature)), table);
                }
            },
        };
        let Some(Found { columns, remark }) = found.filter(|found| found.columns.len() == self.schema.features) else {
            let width = counted(table.features.as_ref().map_or(names.len(), Vec::len), "column");
            let may_be_one =
                self.schema.features == 1 && source.text().is_some_and(|text| text.layout.dialect.delimiter == b',');
            let advice = " (if its commas are decimal ones, pass --delimiter semicolon)";
            let aside = if may_be_one && names.len() == 2 { advice } else { "" };
            return self.refuse(&format!("the table has {width}{aside}, and nothing tells which they are"), table);
        };
        match remark {
            Some(Remark::Note(note)) => log.note(note + " (see --features)"),
            Some(Remark::Warning(warning)) => log.warn(warning + " (see --features)"),
            None => {}
        }
        Ok(Choice { features: columns, ..Choice::default() })
    }

    fn by_name(&self, names: &[&str]) -> std::result::Result<Option<Found>, Mismatch> {
        let Some(packed) = self.schema.by_name_of_vectors(names)? else { return self.schema.by_name(names) };
        let columns = packed.into_iter().flat_map(|(column, length)| repeat_n(column, length.unwrap_or(1))).collect();
        Ok(Some(Found { columns, remark: None }))
    }

    /// Flat columns if they fit, and otherwise the only column of vectors.
    fn by_position(&self, source: &Source) -> Result<Option<Found>> {
        let table = source.columns();
        let found = self.schema.by_position(&profile::samples(source)?, &self.classes);
        let found = found.filter(|found| !found.columns.iter().any(|&column| table.has_vectors(column)));
        let (None, &[only]) = (&found, &table.select(|column| table.has_vectors(column))[..]) else { return Ok(found) };
        let features = vectors::expand(source, &[only], Some(self.schema.features))?;
        let note = format!(
            "the vectors of column {} are taken as the model's {}",
            table.mention(only),
            self.schema.describe()
        );
        Ok(Some(Found { columns: features, remark: Some(Remark::Note(note)) }))
    }

    /// Checks the columns that the user gave.
    pub fn check(&self, given: Choice) -> Result<Choice> {
        if given.features.len() != self.schema.features {
            fail!("the model has {}, but --features gives {}", self.schema.describe(), given.features.len());
        }
        Ok(given)
    }

    fn refuse<T>(&self, problem: &str, table: &Columns) -> Result<T> {
        let (features, width) = (self.schema.describe(), table.all.len());
        let fewest = self.schema.names.as_deref().map_or(self.schema.features, |names| columns_of(names).len());
        if width < fewest && !(0..width).any(|column| table.has_vectors(column)) {
            fail!("the model has {features}, but the table has only {}", counted(width, "column"));
        }
        fail!("the model has {features}, but {problem}; give their columns in the model's order with --features")
    }
}

impl FullTable {
    /// The same columns in another table: by name where both have names, and otherwise by position.
    pub fn choose(&self, other: &Columns, log: &mut Log) -> Result<Choice> {
        let (features, width) = (self.choice.features.len(), other.all.len());
        let [second, full] = self.second.names();
        if self.columns.has_names() && other.has_names() && !self.columns.names().eq(other.names()) {
            let index = other.index();
            let find = |&column: &usize| match *index.find(&self.columns.title(column)) {
                [found] => Ok(found),
                [] => Err(other.unknown(&self.columns.title(column))),
                _ => fail!("several columns are named {}", self.columns.mention(column)),
            };
            let features = self.choice.features.iter().map(find).collect::<Result<_>>()?;
            Ok(Choice { features, label: self.choice.label.as_ref().map(find).transpose()?, ..self.choice })
        } else if width == self.columns.all.len() {
            Ok(self.choice.clone())
        } else if width == features + 1 {
            log.note(format!("{second} is taken to hold the features in the order given, and then the label"));
            let order = if self.choice.is_swapped { vec![1, 0] } else { (0..features).collect() };
            Ok(Choice { features: order, label: Some(features), is_swapped: false })
        } else {
            let (found, expected) = (counted(width, "column"), self.columns.all.len());
            fail!("it has {found} and {full} {expected}, and they cannot be matched without a header on both")
        }
    }
}
