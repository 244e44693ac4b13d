//! Settles how each feature is written: with a decimal point, with a decimal comma, or as dates.

use super::Text;
use crate::table::number::{self, Style};

/// The evidence of the cells read so far.
pub struct Survey {
    /// For each feature, what its first telling cell showed.
    own: Vec<Option<Style>>,
    /// The decimal marks that any column of the first rows showed.
    point: bool,
    comma: bool,
}

/// The rows in which every column is looked at.
pub const FIRST_ROWS: usize = 200;

impl Survey {
    /// Looks at up to `rows` rows. It stops at a faulty one, which the reader will report.
    pub fn new(text: &Text, features: &[usize], rows: usize) -> Self {
        let mut survey = Self { own: vec![None; features.len()], point: false, comma: false };
        let mut cursor = text.cursor();
        for row in 0..rows {
            let is_settled = row >= FIRST_ROWS && !survey.own.contains(&None);
            if is_settled || !matches!(cursor.advance(), Ok(Some(_))) {
                break;
            }
            let evidence = |column: usize| {
                let field = cursor.fields.get(column).filter(|field| field.bytes.len() < 1000)?;
                number::evidence(&text.cell(*field))
            };
            for (own, &column) in survey.own.iter_mut().zip(features) {
                *own = own.or_else(|| evidence(column));
            }
            if row < FIRST_ROWS {
                survey.point |= (0..cursor.fields.len()).any(|column| evidence(column) == Some(Style::Point));
                survey.comma |= (0..cursor.fields.len()).any(|column| evidence(column) == Some(Style::Comma));
            }
        }
        survey
    }

    /// Whether the first rows are enough to go on. With decimal commas about, `1.234` must not be read in haste.
    pub fn suffices(&self) -> bool {
        !self.comma || !self.own.contains(&None)
    }

    /// The style of each feature. One whose own cells don't tell follows `known`, or else the rest of the file.
    pub fn styles(&self, decimal: Option<Style>, known: &[Style]) -> Vec<Style> {
        let shown = |style| self.own.contains(&Some(style));
        let common = match (self.point || shown(Style::Point), self.comma || shown(Style::Comma)) {
            (true, false) => Style::Point,
            (false, true) => Style::Comma,
            _ => Style::Plain,
        };
        let style = |(feature, own): (usize, &Option<Style>)| {
            let known = known.get(feature).copied().filter(|style| matches!(style, Style::Point | Style::Comma));
            own.filter(|own| own.is_date()).or(decimal).or(*own).or(known).unwrap_or(common)
        };
        self.own.iter().enumerate().map(style).collect()
    }
}
