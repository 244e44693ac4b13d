//! The columns of a table, and how they are found by name or position.

use std::ops::Range;

use rectvis::schema::names::Index;
use rectvis::schema::{Pair, vectors};

use crate::failure::{Failure, Result, fail};
use crate::table::cell::DatePattern;
use crate::table::log::Log;
use crate::wording::{counted, listed, quoted};

/// What a file says about a column, beyond what its cells show.
#[derive(Clone, Debug, PartialEq)]
pub enum Declared {
    Nothing,
    Text,
    /// One of these values.
    Values(Vec<String>),
    Dates(Option<DatePattern>),
    /// Lists of numbers.
    Vectors {
        are_whole: bool,
    },
    /// Other lists, or records.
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

#[derive(Debug, Default)]
pub struct Columns {
    pub all: Vec<Column>,
    /// The label that the file itself declares.
    pub label: Option<usize>,
    /// The features that the file itself declares.
    pub features: Option<Vec<usize>>,
}

/// The columns that are read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choice {
    /// The column of each feature. One of vectors is repeated for each of their elements.
    pub features: Vec<usize>,
    pub label: Option<usize>,
    /// Whether the longitude came before the latitude, in the file or in `--features`.
    pub is_swapped: bool,
}

impl Columns {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.all.iter().map(|column| column.name.as_str())
    }

    pub fn has_names(&self) -> bool {
        self.names().any(|name| !name.is_empty())
    }

    /// The name of a column, or `column 3` if it has none.
    pub fn title(&self, column: usize) -> String {
        match self.all[column].name.as_str() {
            "" => format!("column {}", column + 1),
            name => name.to_owned(),
        }
    }

    /// The name of a column in quotes, or its position if it has none.
    pub fn mention(&self, column: usize) -> String {
        match self.all[column].name.as_str() {
            "" => (column + 1).to_string(),
            name => quoted(name),
        }
    }

    pub fn mention_all(&self, columns: &[usize]) -> String {
        listed(columns.iter().map(|&column| self.mention(column)), columns.len(), 40)
    }

    /// Such as `column "x"` or `columns 2, 3`.
    pub fn mention_with_noun(&self, columns: &[usize]) -> String {
        format!("column{} {}", if columns.len() == 1 { "" } else { "s" }, self.mention_all(columns))
    }

    pub fn inventory(&self) -> String {
        if self.has_names() {
            format!("the columns are {}", self.mention_all(&self.select(|_| true)))
        } else {
            format!("the file has {} and no header, so give positions from 1", counted(self.all.len(), "column"))
        }
    }

    pub fn select(&self, test: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.all.len()).filter(|&column| test(column)).collect()
    }

    /// The columns that hold no lists or records.
    pub fn flat(&self) -> Vec<usize> {
        self.select(|column| self.all[column].declared != Declared::Nested && !self.has_vectors(column))
    }

    pub fn has_vectors(&self, column: usize) -> bool {
        matches!(self.all[column].declared, Declared::Vectors { .. })
    }

    /// The title of each feature, given its column.
    pub fn titles(&self, features: &[usize]) -> Vec<String> {
        let title = |(place, &column): (usize, &usize)| match self.has_vectors(column) {
            true => vectors::element(&self.title(column), place),
            false => self.title(column),
        };
        features.chunk_by(usize::eq).flat_map(|run| run.iter().enumerate().map(title)).collect()
    }

    pub fn index(&self) -> Index {
        Index::new(self.names())
    }

    /// The column with this name, or else at this position.
    pub fn find(&self, asked: &str, index: &Index, log: &mut Log) -> Result<Option<usize>> {
        let number = asked.trim().parse::<usize>().ok();
        let position = number.and_then(|number| number.checked_sub(1)).filter(|&column| column < self.all.len());
        let named = index.find(asked);
        match *named {
            [] => Ok(position),
            [column] => {
                if position.is_some_and(|position| position != column) {
                    log.warn(format!("{asked} is taken as the name of column {}, not as a position", column + 1));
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
    pub fn find_all(&self, mut pieces: &[String], index: &Index, log: &mut Log) -> Result<Vec<usize>> {
        let most = 1 + self.all.iter().map(|column| column.name.matches(',').count()).max().unwrap_or(0);
        let mut found = Vec::new();
        while let Some(first) = pieces.first() {
            let joined = |length| self.find(&pieces[..length].join(","), index, log).map(|at| at.zip(Some(length)));
            let taken = (1..=most.min(pieces.len())).rev().map(joined).find_map(Result::transpose).transpose()?;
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
            Some((first, last)) if 1 <= first && first <= last && last <= self.all.len() => Ok(first - 1..last),
            Some(_) => fail!("the range {asked} must rise, within the columns 1-{}", self.all.len()),
        }
    }

    /// The places in `columns` of the only one named like a latitude and the only one named like a longitude.
    pub fn latitude_longitude(&self, columns: &[usize]) -> Option<[usize; 2]> {
        let names: Vec<&str> = columns.iter().map(|&column| &*self.all[column].name).collect();
        rectvis::schema::latitude_longitude(&names)
    }

    /// What the names of two columns say about which is the latitude.
    pub fn pair(&self, columns: [usize; 2]) -> Pair {
        Pair::of(columns.map(|column| &*self.all[column].name))
    }

    /// Some ascending columns as a flag takes them: a few by name, and many as ranges.
    pub fn spell(&self, columns: &[usize]) -> String {
        let index = self.index();
        let alone = |&column: &usize| match &self.all[column].name {
            name if *index.find(name) == [column] && !name.is_empty() && !name.contains(',') => name.clone(),
            _ => (column + 1).to_string(),
        };
        let run = |run: &[usize]| match run {
            [first, _, .., last] if columns.len() > 8 => format!("{}-{}", first + 1, last + 1),
            _ => Vec::from_iter(run.iter().map(alone)).join(","),
        };
        Vec::from_iter(columns.chunk_by(|a, b| a + 1 == *b).map(run)).join(",")
    }

    /// `--features` with these columns. Positions need no quotes, but a name that is a number would come before them.
    pub fn flag_for(&self, columns: &[usize]) -> String {
        let has_numbers = self.names().any(|name| name.parse::<usize>().is_ok());
        let spell = |&column: &usize| match &self.all[column].name {
            name if has_numbers && !name.is_empty() => name.clone(),
            _ => (column + 1).to_string(),
        };
        format!("--features {}", columns.iter().map(spell).collect::<Vec<_>>().join(","))
    }
}
