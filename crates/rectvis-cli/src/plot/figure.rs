//! A picture of the rows of a table.

use super::colouring::Contacts;
use super::legend::Legend;
use super::page::Page;
use super::panel::Panel;
use super::regions::Regions;

pub struct Figure<'a> {
    pub panel: Panel<'a>,
    pub legend: Legend<'a>,
    /// What lies inside the panel, from the back to the front.
    pub layers: String,
    notes: Vec<String>,
}

impl<'a> Figure<'a> {
    /// An empty figure, with colours that suit the rows and the `regions` that will be drawn.
    pub fn new(panel: Panel<'a>, regions: Option<&Regions>) -> Self {
        let legend = Legend::new(panel.table, || {
            let mut contacts = Contacts::of_points(&panel);
            for (_, labels) in regions.into_iter().flat_map(Regions::borders) {
                if let [Some(first), Some(second)] = labels {
                    contacts.add(first, second, 1.0);
                }
            }
            contacts
        });
        let notes = panel.notes.iter().cloned().chain(legend.note()).collect();
        Self { panel, legend, layers: String::new(), notes }
    }

    /// Adds a line below the picture.
    pub fn note(&mut self, words: &str) {
        self.notes.push(words.to_owned());
    }

    pub fn to_svg(&self, title: &str) -> String {
        Page { axes: &self.panel.axes, layers: &self.layers, legend: &self.legend.lines(), notes: &self.notes }
            .to_svg(title)
    }
}
