//! The columns of a table, and how they are found by name or position.

use std::ops::Range;

use super::date_pattern::DatePattern;
use super::names::{self, loosely, normalize};
use crate::console::{Console, counted, listed, quoted};
use crate::failure::{Failure, Result, fail};

/// What a file says about a column, beyond what its cells show.
#[derive(Clone, Debug, PartialEq)]
pub enum Declared {
    Nothing,
    Text,
    /// One of these values.
    Values(Vec<String>),
    Dates(Option<DatePattern>),
    /// Lists or records.
    Nested,
    /// The index of a data frame.
    Index,
}

#[derive(Clone, Debug)]
pub struct Column {
    /// Empty if the file gives none.
    pub name: String,
    pub declared: Declared,
}

impl Column {
    pub fn named(name: String) -> Self {
        Self { name, declared: Declared::Nothing }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Schema {
    pub columns: Vec<Column>,
    /// The label that the file itself declares.
    pub label: Option<usize>,
    /// The features that the file itself declares.
    pub features: Option<Vec<usize>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choice {
    pub features: Vec<usize>,
    pub label: Option<usize>,
}

impl Schema {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    pub fn has_names(&self) -> bool {
        self.names().any(|name| !name.is_empty())
    }

    /// The name of a column, or `column 3` if it has none.
    pub fn title(&self, column: usize) -> String {
        match self.columns[column].name.as_str() {
            "" => format!("column {}", column + 1),
            name => name.to_owned(),
        }
    }

    /// The name of a column in quotes, or its position if it has none.
    pub fn mention(&self, column: usize) -> String {
        match self.columns[column].name.as_str() {
            "" => (column + 1).to_string(),
            name => quoted(name),
        }
    }

    pub fn mention_all(&self, columns: &[usize]) -> String {
        listed(columns.iter().map(|&column| self.mention(column)), columns.len(), 40)
    }

    pub fn inventory(&self) -> String {
        if self.has_names() {
            format!("the columns are {}", self.mention_all(&self.select(|_| true)))
        } else {
            format!("the file has {} and no header, so give positions from 1", counted(self.columns.len(), "column"))
        }
    }

    pub fn select(&self, test: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.columns.len()).filter(|&column| test(column)).collect()
    }

    /// The columns with exactly this name, or else with nearly this name.
    pub fn named(&self, name: &str) -> Vec<usize> {
        let (exact, loose) = (normalize(name), loosely(name));
        match self.select(|column| !exact.is_empty() && self.columns[column].name == exact) {
            none if none.is_empty() && !loose.is_empty() => {
                self.select(|column| loosely(&self.columns[column].name) == loose)
            }
            found => found,
        }
    }

    pub fn find(&self, asked: &str, console: &Console) -> Result<Option<usize>> {
        let number = asked.trim().parse::<usize>().ok();
        let position = number.and_then(|number| number.checked_sub(1)).filter(|&column| column < self.columns.len());
        let mut named = self.named(asked);
        // Without its punctuation, `2-8` would be the name `28`.
        let is_numeric = number.is_some() || asked.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
        named.retain(|&column| !is_numeric || self.columns[column].name == asked.trim());
        match named[..] {
            [] => Ok(position),
            [column] => {
                if position.is_some_and(|position| position != column) {
                    console.warn(&format!("{asked} is taken as the name of column {}, not as a position", column + 1));
                }
                Ok(Some(column))
            }
            _ => {
                let positions = listed(named.iter().map(|column| (column + 1).to_string()), named.len(), 10);
                fail!("columns {positions} are all named {}; give a position instead", quoted(asked))
            }
        }
    }

    pub fn unknown(&self, asked: &str) -> Failure {
        Failure::Message(format!("there is no column {}; {}", quoted(asked), self.inventory()))
    }

    /// Finds each column of a list. Pieces are joined again where a name has a comma in it.
    pub fn find_all(&self, mut pieces: &[String], console: &Console) -> Result<Vec<usize>> {
        let most = 1 + self.columns.iter().map(|column| column.name.matches(',').count()).max().unwrap_or(0);
        let mut found = Vec::new();
        while let Some(first) = pieces.first() {
            let mut taken = None;
            for length in (1..=most.min(pieces.len())).rev() {
                if taken.is_none() {
                    taken = self.find(&pieces[..length].join(","), console)?.map(|column| (column, length));
                }
            }
            match taken {
                Some((column, _)) => found.push(column),
                None => found.extend(self.range(first)?),
            }
            pieces = &pieces[taken.map_or(1, |(_, length)| length)..];
        }
        Ok(found)
    }

    /// The columns of a range of positions such as `2-8`.
    fn range(&self, asked: &str) -> Result<Range<usize>> {
        let position = |text: &str| text.trim().parse::<usize>().ok();
        match asked.split_once('-').and_then(|(first, last)| position(first).zip(position(last))) {
            None => Err(self.unknown(asked)),
            Some((first, last)) if 1 <= first && first <= last && last <= self.columns.len() => Ok(first - 1..last),
            Some(_) => fail!("the range {asked} must rise, within the columns 1-{}", self.columns.len()),
        }
    }

    /// The places in `columns` of the only one named like a latitude and the only one named like a longitude.
    pub fn latitude_longitude(&self, columns: &[usize]) -> Option<[usize; 2]> {
        let only = |test: fn(&str) -> bool| {
            let mut found = (0..columns.len()).filter(|&place| test(&self.columns[columns[place]].name));
            found.next().filter(|_| found.next().is_none())
        };
        Some([only(names::is_latitude)?, only(names::is_longitude)?]).filter(|[first, second]| first != second)
    }
}
