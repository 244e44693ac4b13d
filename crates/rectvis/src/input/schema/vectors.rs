//! A column of vectors is so many features. Those of `embedding` are named `embedding[0]`, `embedding[1]` and so on,
//! and nothing else in a model tells of the column.

use super::description::{Mismatch, Schema, take};
use super::names::Index;

/// The name of one feature of a column of vectors.
pub fn element(column: &str, place: usize) -> String {
    format!("{column}[{place}]")
}

fn is_element(name: &str, column: &str, place: usize) -> bool {
    let digits = name.strip_prefix(column).and_then(|rest| rest.strip_prefix('[')?.strip_suffix(']'));
    digits.is_some_and(|digits| digits == place.to_string())
}

/// The columns that features with these names come from, each with its length if it holds vectors.
pub fn columns(mut names: &[String]) -> Vec<(&str, Option<usize>)> {
    let mut columns = Vec::new();
    while let Some(first) = names.first() {
        let column = first.strip_suffix("[0]");
        let length = column.map(|column| names.iter().zip(0..).take_while(|(name, at)| is_element(name, column, *at)));
        let length = length.map(Iterator::count);
        columns.push((column.unwrap_or(first), length));
        names = &names[length.unwrap_or(1)..];
    }
    columns
}

/// The names for a message, in which those of a vector are one: `embedding[0..383]`.
pub fn shortened(names: &[String]) -> Vec<String> {
    let shorten = |(column, length): (&str, Option<usize>)| match length {
        None => column.to_owned(),
        Some(1) => element(column, 0),
        Some(length) => format!("{column}[0..{}]", length - 1),
    };
    columns(names).into_iter().map(shorten).collect()
}

/// A column of a table, and the length that its vectors must have if it is to hold any.
pub type Packed = (usize, Option<usize>);

impl Schema {
    /// Finds the features by their names, if the table has some of them in one column. A table with a column for each
    /// element is left to [`by_name`](Self::by_name).
    pub fn by_name_of_vectors(&self, table: &[&str]) -> Result<Option<Vec<Packed>>, Mismatch> {
        let names = self.names.as_deref().unwrap_or_default();
        if !names.iter().any(|name| name.ends_with("[0]")) {
            return Ok(None);
        }
        let index = Index::new(table.iter().copied());
        // The name, the first feature and the length of each column to look for.
        let (mut wanted, mut first) = (Vec::new(), 0);
        for (column, length) in columns(names) {
            let features = first..first + length.unwrap_or(1);
            first = features.end;
            if length.is_some() && !index.find(column).is_empty() && index.find(&names[features.start]).is_empty() {
                wanted.push((column, features.start, length));
            } else {
                wanted.extend(features.map(|feature| (&*names[feature], feature, None)));
            }
        }
        if wanted.iter().all(|(.., length)| length.is_none()) {
            return Ok(None);
        }
        let mut is_taken = vec![false; table.len()];
        let find = |(name, feature, length)| Ok((take(&index, &mut is_taken, name, feature)?, length));
        wanted.into_iter().map(find).collect::<Result<_, _>>().map(Some)
    }

    /// The name to give for a feature that was not found. The first of a vector stands for its column.
    pub fn column_of(&self, feature: usize) -> &str {
        let name = self.names.as_ref().map_or("", |names| &names[feature]);
        name.strip_suffix("[0]").unwrap_or(name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(text: &str) -> Vec<String> {
        text.split(' ').map(String::from).collect()
    }

    #[test]
    fn only_elements_that_count_up_from_zero_are_a_vector() {
        let all = names("x e[0] e[1] e[2] e[4] f[0] f[01] g[1] m[1][0] m[1][1]");
        assert_eq!(shortened(&all), names("x e[0..2] e[4] f[0] f[01] g[1] m[1][0..1]"));
    }

    #[test]
    fn a_vector_is_found_by_its_column_unless_its_elements_have_their_own() {
        let schema = Schema { features: 3, names: Some(names("e[0] e[1] x")), ..Schema::default() };
        assert_eq!(schema.by_name_of_vectors(&["x", "id", "E"]), Ok(Some(vec![(2, Some(2)), (0, None)])));
        assert_eq!(schema.by_name_of_vectors(&["x", "e", "e[1]", "e[0]"]), Ok(None));
        assert_eq!(schema.by_name_of_vectors(&["e"]), Err(Mismatch::Absent(2)));
        assert_eq!(schema.by_name_of_vectors(&["e", "e", "x"]), Err(Mismatch::Several(0)));
    }
}
