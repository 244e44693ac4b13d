//! Notes in a model how its table was read, so that its queries are read in the same way.

use rectvis::schema::{Content, DecimalMark, Layout, Sample, Schema};

use super::table::Table;
use crate::table::cell::Style;
use crate::table::guess::profile;

impl Table {
    /// How this table was read, for a model that is fitted on it.
    pub fn model_schema(&self) -> Schema {
        let (columns, choice, source) = (self.columns(), &self.choice, &self.source);
        let has_vectors = choice.features.iter().any(|&column| columns.has_vectors(column));
        let has_names = has_vectors || choice.features.iter().all(|&column| !columns.all[column].name.is_empty());
        // A column that was not used may be one that cannot be read.
        let contents = profile::samples(source).map_or_else(
            |_| vec![Content::Unknown; columns.all.len()],
            |samples| samples.iter().map(Sample::content).collect(),
        );
        let mark = |style: &Style| match style {
            Style::Point => DecimalMark::Point,
            Style::Comma => DecimalMark::Comma,
            Style::Plain | Style::Date | Style::ZonedDate => DecimalMark::Unknown,
        };
        let layout = source.text().map(|text| &text.layout);
        let mut fitted = Schema {
            names: has_names.then(|| self.feature_names()),
            // A layout has a column for each feature.
            layout: (!has_vectors).then(|| Layout { contents, features: choice.features.clone(), label: choice.label }),
            marks: Some(self.styles.iter().map(mark).collect()),
            delimiter: layout.filter(|layout| layout.is_delimited()).map(|layout| layout.dialect.delimiter),
            base: layout.and_then(|layout| layout.sparse.as_ref()).map(|sparse| sparse.first as u8),
            ..Schema::default()
        };
        // Positions only say where columns are. Names are an order of their own, in which the user has seen them.
        if fitted.names.is_none() {
            fitted.set_order(&choice.features);
        } else if choice.is_swapped {
            fitted.set_order(&[1, 0]);
        }
        fitted
    }
}
