//! The legend: the commonest labels with their markers, and a key to each layer.

use std::cmp::Reverse;

use super::colouring::{self, Contacts};
use super::style::{COLOURS, Key, Marker};
use super::text;
use crate::table::Table;
use crate::wording::counted;

/// The most labels that the legend names.
const NAMED: usize = 20;
const WIDEST_LABEL: f64 = 260.0;

pub struct Legend<'a> {
    names: &'a [String],
    /// The commonest labels, in sort order.
    named: Vec<usize>,
    /// The marker of each label.
    markers: Vec<Marker>,
    /// Whether the picture shows each label's shape, or only its colour.
    has_shape: Vec<bool>,
    keys: Vec<(Key, String)>,
}

impl<'a> Legend<'a> {
    pub fn new(table: &'a Table, contacts: impl FnOnce() -> Contacts) -> Self {
        let names = table.label_names();
        let mut sizes = vec![0_usize; names.len()];
        table.labels().iter().for_each(|&label| sizes[label as usize] += 1);
        let mut order: Vec<usize> = (0..names.len()).collect();
        order.sort_by_key(|&label| Reverse(sizes[label]));
        let named = names.len().min(NAMED);
        order[..named].sort_unstable();
        let markers = colouring::markers(&order, named, contacts);
        order.truncate(named);
        Self { names, named: order, markers, has_shape: vec![false; names.len()], keys: Vec::new() }
    }

    pub fn marker(&self, label: u32) -> Marker {
        self.markers[label as usize]
    }

    /// Records that the picture has a marker of this label.
    pub fn show_shape(&mut self, label: u32) {
        self.has_shape[label as usize] = true;
    }

    /// Adds a line below the labels.
    pub fn key(&mut self, key: Key, words: &str) {
        self.keys.push((key, words.to_owned()));
    }

    pub fn lines(&self) -> Vec<(Key, String)> {
        let line = |&label: &usize| {
            let marker = self.markers[label];
            let key = if self.has_shape[label] { Key::Marker(marker) } else { Key::Patch(COLOURS[marker.colour]) };
            (key, text::fit(&self.names[label], WIDEST_LABEL))
        };
        let mut lines: Vec<_> = self.named.iter().map(line).collect();
        if self.names.len() > self.named.len() {
            lines.push((Key::Nothing, format!("and {}", counted(self.names.len() - self.named.len(), "more label"))));
        }
        if !lines.is_empty() {
            lines.push((Key::Nothing, String::new()));
        }
        lines.extend(self.keys.iter().cloned());
        lines
    }
}
