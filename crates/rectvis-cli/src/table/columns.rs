//! Which columns are the features, and which is the label.

use super::names::{self, loosely, normalize};
use crate::console::{Console, counted, listed, quoted};
use crate::failure::{Failure, Result, fail};

const LABEL_NAMES: [&str; 6] = ["label", "labels", "class", "target", "category", "cluster"];
const ROW_NAMES: [&str; 8] = ["id", "index", "idx", "row", "rowid", "rownames", "unnamed0", "indexlevel0"];

/// What a column holds, going by its declaration or its first rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    Nothing,
    /// Whole numbers that repeat, as class numbers do.
    Codes,
    Numbers,
    Text,
}

#[derive(Clone, Debug)]
pub struct Column {
    /// Empty if the file gives none.
    pub name: String,
    pub content: Content,
}

#[derive(Clone, Debug, Default)]
pub struct Schema {
    pub columns: Vec<Column>,
    /// The label that the file itself declares.
    pub label: Option<usize>,
    /// The features that the file itself declares.
    pub features: Option<Vec<usize>>,
}

/// The columns that the user asked for, by name or by position from 1.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    /// The list, split at every comma. Empty if it was left out.
    pub features: Vec<String>,
    pub label: Option<String>,
    pub needs_label: bool,
    /// Whether the features are a latitude and a longitude, to be found by their names and put in that order.
    pub sphere: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choice {
    pub features: Vec<usize>,
    pub label: Option<usize>,
}

impl Wanted {
    /// Whether the user called a column by this name.
    pub fn names(&self, name: &str) -> bool {
        let name = loosely(name);
        let mut asked = self.features.iter().chain(&self.label).filter(|asked| asked.trim().parse::<usize>().is_err());
        !name.is_empty() && asked.any(|asked| loosely(asked) == name)
    }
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

    fn mention_all(&self, columns: &[usize]) -> String {
        listed(columns.iter().map(|&column| self.mention(column)), columns.len(), 40)
    }

    fn inventory(&self) -> String {
        if self.has_names() {
            format!("the columns are {}", self.mention_all(&self.select(|_| true)))
        } else {
            format!("the file has {} and no header, so give positions from 1", counted(self.columns.len(), "column"))
        }
    }

    fn select(&self, test: impl Fn(usize) -> bool) -> Vec<usize> {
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

    fn find(&self, asked: &str, console: &Console) -> Result<Option<usize>> {
        let number = asked.trim().parse::<usize>().ok();
        let position = number.and_then(|number| number.checked_sub(1)).filter(|&column| column < self.columns.len());
        let mut named = self.named(asked);
        named.retain(|&column| number.is_none() || self.columns[column].name == asked.trim());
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
    fn find_all(&self, mut pieces: &[String], console: &Console) -> Result<Vec<usize>> {
        let most = 1 + self.columns.iter().map(|column| column.name.matches(',').count()).max().unwrap_or(0);
        let mut found = Vec::new();
        while let Some(first) = pieces.first() {
            let mut taken = None;
            for length in (1..=most.min(pieces.len())).rev() {
                if taken.is_none() {
                    taken = self.find(&pieces[..length].join(","), console)?.map(|column| (column, length));
                }
            }
            let (column, length) = taken.ok_or_else(|| self.unknown(first))?;
            found.push(column);
            pieces = &pieces[length..];
        }
        Ok(found)
    }

    /// The places in `columns` of the only one named like a latitude and the only one named like a longitude.
    pub fn latitude_longitude(&self, columns: &[usize]) -> Option<[usize; 2]> {
        let only = |test: fn(&str) -> bool| {
            let mut found = (0..columns.len()).filter(|&place| test(&self.columns[columns[place]].name));
            found.next().filter(|_| found.next().is_none())
        };
        Some([only(names::is_latitude)?, only(names::is_longitude)?]).filter(|[first, second]| first != second)
    }

    /// Finds the two features of the sphere if none was given, and otherwise orders them, as far as names tell.
    fn put_latitude_first(&self, features: &mut Vec<usize>, console: &Console) {
        let among = if features.is_empty() { self.select(|_| true) } else { features.clone() };
        let Some(found) = self.latitude_longitude(&among).map(|places| places.map(|place| among[place])) else {
            return;
        };
        if features.len() <= 2 && *features != found {
            let [latitude, longitude] = found.map(|column| self.mention(column));
            console.note(&format!("using column {latitude} as the latitude and column {longitude} as the longitude"));
            *features = found.to_vec();
        }
    }

    pub fn choose(&self, wanted: &Wanted, console: &Console) -> Result<Choice> {
        let mut features = self.find_all(&wanted.features, console)?;
        if wanted.sphere {
            self.put_latitude_first(&mut features, console);
        }
        let label = match &wanted.label {
            Some(asked) => Some(self.find(asked, console)?.ok_or_else(|| self.unknown(asked))?),
            None => self.guess_label(&features, wanted.needs_label),
        };
        let mut guesses = Vec::new();
        if wanted.needs_label && wanted.label.is_none() {
            let Some(label) = label else {
                let flags = if features.is_empty() { "--label, and the features with --features" } else { "--label" };
                fail!("it is not clear which column is the label; name it with {flags}; {}", self.inventory())
            };
            guesses.push(format!("column {} as the label", self.mention(label)));
        }
        if features.is_empty() {
            let Some(guess) = self.guess_features(label) else {
                fail!("it is not clear which columns are the features; name them with --features; {}", self.inventory())
            };
            features = guess;
            let shown = listed(features.iter().map(|&column| self.mention(column)), features.len(), 8);
            guesses.insert(0, format!("{} as features ({shown})", counted(features.len(), "column")));
        }
        let label = label.filter(|_| wanted.needs_label);
        let mut used = vec![false; self.columns.len()];
        if let Some(&twice) = features.iter().chain(&label).find(|&&column| std::mem::replace(&mut used[column], true))
        {
            fail!("column {} is used twice; the features and the label must all differ", self.mention(twice));
        }
        if !guesses.is_empty() {
            console.note(&format!("using {}", guesses.join(" and ")));
        }
        Ok(Choice { features, label })
    }

    /// The columns that could take a role. A column without values counts only in a table without any.
    fn candidates(&self, taken: &[usize]) -> Vec<usize> {
        let blank = self.columns.iter().all(|column| column.content == Content::Nothing);
        let is_padding = |column: &Column| column.content == Content::Nothing && column.name.is_empty() && !blank;
        self.select(|column| !taken.contains(&column) && !is_padding(&self.columns[column]))
    }

    fn guess_label(&self, features: &[usize], needed: bool) -> Option<usize> {
        let left = self.candidates(features);
        let having = |test: &dyn Fn(&Column) -> bool| -> Vec<usize> {
            left.iter().copied().filter(|&column| test(&self.columns[column])).collect()
        };
        let named = having(&|column| LABEL_NAMES.contains(&&*loosely(&column.name)));
        let text = having(&|column| column.content == Content::Text);
        let codes = having(&|column| column.content == Content::Codes);
        let blank = having(&|column| column.content == Content::Nothing) == left;
        match (&left[..], &named[..], &text[..], &codes[..]) {
            _ if self.label.is_some_and(|label| left.contains(&label)) => self.label,
            (_, &[only], ..) | (_, [], &[only], _) => Some(only),
            _ if !needed => None,
            (&[only], ..) if !features.is_empty() => Some(only),
            // Two features and a label, or measurements that end in class numbers.
            (&[_, _, last], [], [], _) if features.is_empty() && (blank || codes.contains(&last)) => Some(last),
            (&[.., last], [], [], &[only]) if last == only => Some(last),
            _ => None,
        }
    }

    fn guess_features(&self, label: Option<usize>) -> Option<Vec<usize>> {
        let mut features = self.features.clone().unwrap_or_else(|| self.candidates(&[]));
        features.retain(|&column| Some(column) != label);
        let has_names = self.has_names();
        let doubtful = |&column: &usize| {
            let Column { name, content } = &self.columns[column];
            *content == Content::Text || has_names && (name.is_empty() || ROW_NAMES.contains(&&*loosely(name)))
        };
        (!features.is_empty() && !features.iter().any(doubtful)).then_some(features)
    }
}
