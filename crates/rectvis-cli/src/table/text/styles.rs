//! Settles how each feature is written: with a decimal point, with a decimal comma, or as dates.

use super::Text;
use crate::table::coordinate::Style;
use crate::table::number;
use crate::table::reading::Reading;

/// The rows in which every column is looked at.
pub const FIRST_ROWS: usize = 200;

/// The evidence of the cells read so far.
pub struct StyleEvidence<'a> {
    text: &'a Text,
    features: &'a [usize],
    /// For each feature, what its first telling cell showed.
    own: Vec<Option<Style>>,
    /// For each feature, whether a cell like `1.234` came before any telling one.
    dotted: Vec<bool>,
    /// The decimal marks that any column of the first rows showed.
    point: bool,
    comma: bool,
}

impl<'a> StyleEvidence<'a> {
    /// Looks at up to `rows` rows. It stops at a faulty one, which the reader will report.
    pub fn new(text: &'a Text, features: &'a [usize], rows: usize) -> Self {
        let (own, dotted) = (vec![None; features.len()], vec![false; features.len()]);
        let mut evidence = Self { text, features, own, dotted, point: false, comma: false };
        let mut cursor = text.cursor();
        for row in 0..rows {
            let is_settled = row >= FIRST_ROWS && !evidence.own.contains(&None);
            if is_settled || !matches!(cursor.advance(), Ok(Some(_))) {
                break;
            }
            let cell = |column: usize| {
                cursor
                    .fields
                    .get(column)
                    .filter(|field| field.bytes.len() < 1000)
                    .map(|&field| text.coordinate(field, column).unwrap_or_default())
            };
            for (feature, &column) in features.iter().enumerate() {
                if let Some(cell) = evidence.own[feature].is_none().then(|| cell(column)).flatten() {
                    evidence.own[feature] = number::evidence(&cell);
                    evidence.dotted[feature] |= cell.contains('.');
                }
            }
            for cell in (0..if row < FIRST_ROWS { cursor.fields.len() } else { 0 }).filter_map(cell) {
                match number::evidence(&cell) {
                    Some(Style::Point) => evidence.point = true,
                    Some(Style::Comma) => evidence.comma |= cell.contains(','),
                    _ => {}
                }
            }
        }
        evidence
    }

    /// Whether the first rows are enough to go on. With decimal commas about, `1.234` must not be read in haste.
    pub fn suffices(&self) -> bool {
        !(self.comma || self.own.contains(&Some(Style::Comma))) || !self.own.contains(&None)
    }

    /// The style of each feature. One whose own cells don't tell follows the full table, or else the rest of the file.
    pub fn styles(&self, reading: &Reading) -> Vec<Style> {
        let layout = &self.text.layout;
        let shown = |style| self.own.contains(&Some(style));
        // An unused `1,2` may be a list, unless the delimiter is the one that goes with decimal commas.
        let comma = shown(Style::Comma) || self.comma && layout.dialect.delimiter == b';';
        let common = match (self.point || shown(Style::Point), comma || self.comma) {
            (true, false) => Style::Point,
            (false, true) if comma => Style::Comma,
            _ => Style::Plain,
        };
        let style = |(feature, &own): (usize, &Option<Style>)| {
            let known = reading.full.as_ref().map(|full| full.styles[feature]).filter(|style| !style.is_date());
            match own {
                Some(style) if style.is_date() => style,
                _ if self.text.has_pattern(self.features[feature]) => Style::Date,
                _ if layout.is_arff() => own.unwrap_or_default(),
                _ => reading.decimal.or(own).or(known).unwrap_or(common),
            }
        };
        self.own.iter().enumerate().map(style).collect()
    }

    /// A feature in which `1.234` is taken as a decimal only by default, in a file that also has decimal commas.
    pub fn doubtful(&self, styles: &[Style]) -> Option<usize> {
        let comma = (self.comma || styles.contains(&Style::Comma)) && !self.text.layout.is_arff();
        (0..styles.len()).find(|&feature| comma && self.dotted[feature] && styles[feature] == Style::Plain)
    }
}
