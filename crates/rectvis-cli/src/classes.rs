//! The labels of a table in sort order, which settles a vote among equals.

use std::cmp::Ordering;

use crate::failure::Result;
use crate::table::Table;

/// The place of each label in sort order: as numbers if all are numbers, and otherwise by code point.
pub fn ranks(table: &Table) -> Vec<u32> {
    let mut ranks = vec![0; table.label_names().len()];
    sorted(table).into_iter().zip(0..).for_each(|(label, rank)| ranks[label as usize] = rank);
    ranks
}

/// The labels in sort order.
pub fn sorted(table: &Table) -> Vec<u32> {
    sort(table.label_names(), true)
}

/// Replaces each label by its rank. A label that has none, being from another table, stays above all that have.
pub fn ranked(labels: &[u32], ranks: &[u32]) -> Result<Vec<u32>> {
    let mut ranked = Vec::new();
    ranked.try_reserve_exact(labels.len())?;
    ranked.extend(labels.iter().map(|&label| ranks.get(label as usize).copied().unwrap_or(label)));
    Ok(ranked)
}

fn sort(names: &[String], may_be_numbers: bool) -> Vec<u32> {
    let numbers: Option<Vec<_>> = names.iter().map(|name| number(name).filter(|_| may_be_numbers)).collect();
    let by_number = |a: usize, b: usize| numbers.as_ref().and_then(|numbers| numbers[a].partial_cmp(&numbers[b]));
    let mut order: Vec<usize> = (0..names.len()).collect();
    order.sort_by(|&a, &b| by_number(a, b).unwrap_or(Ordering::Equal).then_with(|| names[a].cmp(&names[b])));
    order.into_iter().map(|label| label as u32).collect()
}

/// The nearest float, and what a long integer has beyond it.
fn number(name: &str) -> Option<(f64, i128)> {
    let value = name.parse::<f64>().ok().filter(|value| !value.is_nan())?;
    Some((value, name.parse::<i128>().map_or(0, |exact| exact - value as i128)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_order(names: &str) -> String {
        let names: Vec<String> = names.split(' ').map(String::from).collect();
        sort(&names, true).into_iter().map(|label| &*names[label as usize]).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn labels_sort_as_numbers_only_if_all_are_numbers() {
        assert_eq!(in_order("10 9 -1 +2 1.0 1"), "-1 1 1.0 +2 9 10");
        assert_eq!(in_order("10 9 b B nan"), "10 9 B b nan");
        assert_eq!(in_order("-9007199254740992 -9007199254740993"), "-9007199254740993 -9007199254740992");
    }
}
