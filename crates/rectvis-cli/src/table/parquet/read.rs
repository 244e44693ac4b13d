//! Reads the chosen columns of a Parquet table.

use foldhash::HashMap;

use super::Parquet;
use super::cells::{Cell, Decoder, Meaning};
use crate::failure::{Failure, Result, fail};
use crate::table::cell::{Kind, Style, normalize, number, trim};
use crate::table::data::{Choice, Data};
use crate::table::log::Log;
use crate::table::options::ReadOptions;
use crate::wording::counted;

impl Parquet {
    /// Reads the chosen columns, and tells how each feature is written.
    pub fn read(&self, choice: &Choice, options: &ReadOptions, log: &mut Log) -> Result<(Data, Vec<Style>)> {
        // The features of each column.
        let runs: Vec<&[usize]> = choice.features.chunk_by(usize::eq).collect();
        let columns: Vec<usize> = runs.iter().map(|run| run[0]).chain(choice.label).collect();
        self.refuse_nested(&columns, "it cannot be a feature or the label, since it is no list of numbers")?;
        if let Some(label) = choice.label.filter(|&label| self.columns.has_vectors(label)) {
            fail!("column {} holds lists; it cannot be the label", self.columns.mention(label));
        }
        let features = choice.features.len();
        let style = |&column: &usize| match self.meaning(column) {
            Meaning::Stored if self.kind(column) == Some(Kind::Text) => options.decimal,
            meaning => Some(meaning.style()),
        };
        // A column of text is settled by its first value: as dates, or else as plain numbers.
        let mut styles: Vec<Option<Style>> = choice.features.iter().map(style).collect();
        for (feature, style) in styles.iter_mut().enumerate().filter(|(_, style)| style.is_none()) {
            if let Some(fitted) = options.model.as_ref().and_then(|model| model.style(feature)) {
                // The first cell that reads only one way outweighs the model.
                let shown =
                    self.find_map(&[choice.features[feature]], |_, cells| number::evidence(cells[0].as_ref()?))?;
                *style = Some(shown.unwrap_or(fitted));
            }
        }
        let total = self.rows();
        let mut data = Data::default();
        data.values.try_reserve_exact(total.saturating_mul(features))?;
        data.labels.try_reserve_exact(if choice.label.is_some() { total } else { 0 })?;
        let mut numbers: HashMap<String, u32> = HashMap::default();
        self.for_batches(&columns, |first, length, columns| {
            for index in 0..length {
                let (mut missing, mut feature) = (None, 0);
                for (column, run) in columns.iter().zip(&runs) {
                    let (place, style) = (run[0], &mut styles[feature]);
                    feature += run.len();
                    let cell = match column {
                        Decoder::Flat(flat) => &flat.cells[index],
                        Decoder::Vectors(vectors) => {
                            if let Some(found) = vectors.length(index).filter(|&found| found != run.len()) {
                                return Err(self.wrong_length(first + index, run, found, options)?);
                            }
                            missing = missing.or(vectors.push(index, &mut data).then_some(place));
                            continue;
                        }
                    };
                    *style = style.or_else(|| settle(cell));
                    let style = style.unwrap_or_default();
                    let Some(value) = cell.value(style) else {
                        let text = cell.text(true).unwrap_or_default();
                        let (column, refusal) = (self.columns.mention(place), number::refusal(&text, style));
                        fail!("{}, column {column}: {refusal}", self.place(first + index))
                    };
                    missing = missing.or(data.push(value).then_some(place));
                }
                if let (Some(Decoder::Flat(column)), None) = (columns.get(runs.len()), missing) {
                    let label = column.cells[index].label().unwrap_or_default();
                    if let Some(&number) = numbers.get(&*label) {
                        data.labels.push(number);
                    } else if let Some(name) = Some(normalize(&label)).filter(|name| !name.is_empty()) {
                        let number = data.label_names.number(&name)?;
                        numbers.try_reserve(1)?;
                        numbers.insert(label.into_owned(), number);
                        data.labels.push(number);
                    } else {
                        missing = choice.label;
                    }
                }
                data.end_row(&choice.features, missing, options.model.is_some());
            }
            (log.progress)("reading", (first + length) as u64, total as u64);
            Ok(None::<()>)
        })?;
        Ok((data, styles.into_iter().map(Option::unwrap_or_default).collect()))
    }

    /// The refusal of a vector that has not one element for each of these features.
    fn wrong_length(&self, row: usize, features: &[usize], found: usize, options: &ReadOptions) -> Result<Failure> {
        let (column, length) = (features[0], features.len());
        let needed = match (&options.full, self.first_vector(column)?) {
            _ if options.model.is_some() => format!("the model needs {length}"),
            (Some(full), _) => format!("those of {} have {length}", full.second.names()[1]),
            (_, Some((first, _))) => format!("that of {} has {length}", self.place(first)),
            (_, None) => "a row needs at least one".into(),
        };
        let (place, column, found) = (self.place(row), self.columns.mention(column), counted(found, "value"));
        Ok(Failure::Message(format!("{place}, column {column}: the vector has {found}, but {needed}")))
    }
}

fn settle(cell: &Cell) -> Option<Style> {
    let text = cell.text(true).filter(|text| !number::is_missing(trim(text)))?;
    Some(number::evidence(&text).filter(|style| style.is_date()).unwrap_or_default())
}
