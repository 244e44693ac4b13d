//! The legend: the commonest labels with their markers, and a key to each layer.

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
    /// How many of them are in the picture.
    shown: usize,
    /// The commonest labels, in sort order.
    named: Vec<usize>,
    /// The marker of each label.
    markers: Vec<Marker>,
    /// Whether the picture shows each label's shape, or only its colour.
    has_shape: Vec<bool>,
    keys: Vec<(Key, String)>,
    /// That of the colours without a shape.
    pub opacity: f64,
}

impl<'a> Legend<'a> {
    pub fn new(table: &'a Table, contacts: impl FnOnce() -> Contacts) -> Self {
        let mut sizes = vec![0.0; table.label_names().len()];
        table.labels().iter().for_each(|&label| sizes[label as usize] += 1.0);
        Self::by_size(table.label_names(), &sizes, contacts)
    }

    /// A label without a size is not in the picture.
    pub fn by_size(names: &'a [String], sizes: &[f64], contacts: impl FnOnce() -> Contacts) -> Self {
        let size = |label: usize| sizes.get(label).copied().unwrap_or(0.0);
        let mut order: Vec<usize> = (0..names.len()).collect();
        order.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        let shown = order.partition_point(|&label| size(label) > 0.0);
        let named = shown.min(NAMED);
        order[..named].sort_unstable();
        let markers = colouring::markers(&order, named, contacts);
        order.truncate(named);
        Self {
            names,
            shown,
            named: order,
            markers,
            has_shape: vec![false; names.len()],
            keys: Vec::new(),
            opacity: 1.0,
        }
    }

    /// A line for below the picture, if the colours are too few.
    pub fn note(&self) -> Option<String> {
        (self.shown > COLOURS.len())
            .then(|| format!("{} share {} colours.", counted(self.shown, "label"), COLOURS.len()))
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
            let key = if self.has_shape[label] {
                Key::Marker(marker)
            } else {
                Key::Patch(COLOURS[marker.colour], self.opacity)
            };
            (key, text::fit(&self.names[label], WIDEST_LABEL))
        };
        let mut lines: Vec<_> = self.named.iter().map(line).collect();
        if self.shown > self.named.len() {
            lines.push((Key::Nothing, format!("and {}", counted(self.shown - self.named.len(), "more label"))));
        }
        if !lines.is_empty() {
            lines.push((Key::Nothing, String::new()));
        }
        lines.extend(self.keys.iter().cloned());
        lines
    }
}
