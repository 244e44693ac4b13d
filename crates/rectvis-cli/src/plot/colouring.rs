//! Gives each label a marker, so that labels which touch in the picture differ in colour.

use std::collections::{BTreeMap, VecDeque};

use super::panel::Panel;
use super::style::{COLOURS, Marker, SAFE_COLOURS, SHAPES, look_alike};

/// The side in pixels of the cells on which contacts are found.
const CELL: usize = 4;
/// More points than this show no further contacts that the eye could see.
const MOST_POINTS: usize = 200_000;
/// The first round colours greedily, and the others let each label choose again.
const ROUNDS: usize = 3;

/// For each label, the labels that it touches, and how much.
pub struct Contacts(Vec<BTreeMap<u32, f64>>);

impl Contacts {
    pub fn none(labels: usize) -> Self {
        Self(vec![BTreeMap::new(); labels])
    }

    /// Two labels touch where they share a cell, and where their cells meet when all grow at one pace. The sooner they
    /// meet, the more it counts.
    pub fn of_points(panel: &Panel) -> Self {
        let mut contacts = Self::none(panel.table.label_names().len());
        let [width, height] = panel.size().map(|length| length / CELL);
        let (mut owners, mut queue) = (vec![None; width * height], VecDeque::new());
        let labels = panel.table.labels();
        for point in (0..labels.len()).step_by(labels.len() / MOST_POINTS + 1) {
            let [x, y] = panel.place(point).map(|place| place as usize / CELL);
            queue.push_back((x.min(width - 1), y.min(height - 1), labels[point], 1.0));
        }
        while let Some((x, y, label, steps)) = queue.pop_front() {
            if let Some(owner) = owners[y * width + x] {
                contacts.add(owner, label, 1.0 / steps);
                continue;
            }
            owners[y * width + x] = Some(label);
            let around = [(x.wrapping_sub(1), y), (x + 1, y), (x, y.wrapping_sub(1)), (x, y + 1)];
            let inside = around.into_iter().filter(|&(x, y)| x < width && y < height);
            queue.extend(inside.map(|(x, y)| (x, y, label, steps + 1.0)));
        }
        contacts
    }

    pub fn add(&mut self, first: u32, second: u32, weight: f64) {
        if first != second {
            *self.0[first as usize].entry(second).or_default() += weight;
            *self.0[second as usize].entry(first).or_default() += weight;
        }
    }
}

/// The marker of each label. `order` has all labels, and begins with the `named` ones of the legend, whose markers differ
/// from all others. `contacts` is asked only if the safe colours are too few.
pub fn markers(order: &[usize], named: usize, contacts: impl FnOnce() -> Contacts) -> Vec<Marker> {
    let colours = if order.len() <= SAFE_COLOURS {
        let mut colours = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &label)| colours[label] = place);
        colours
    } else {
        choose_colours(order, named, &contacts())
    };
    let mut markers = vec![Marker::default(); order.len()];
    let mut uses = [[0; SHAPES.len()]; COLOURS.len()];
    for (place, &label) in order.iter().enumerate() {
        let colour = colours[label];
        let shapes = (place..place + SHAPES.len()).map(|shape| shape % SHAPES.len());
        let shape = shapes.min_by_key(|&shape| uses[colour][shape]).unwrap_or(0);
        // A marker of the legend counts as used by all, so that no other label takes it.
        uses[colour][shape] += if place < named { order.len() } else { 1 };
        markers[label] = Marker { colour, shape };
    }
    markers
}

/// Each label in turn takes the colour that it touches least. Among those it prefers one that the legend lacks, then one
/// that looks unlike those that it touches, and then the rarest.
fn choose_colours(order: &[usize], named: usize, contacts: &Contacts) -> Vec<usize> {
    let mut colours: Vec<Option<usize>> = vec![None; order.len()];
    let (mut in_legend, mut in_all) = ([0.0; COLOURS.len()], [0.0; COLOURS.len()]);
    for (place, &label) in std::iter::repeat_n(order.iter().enumerate(), ROUNDS).flatten() {
        let is_named = f64::from(place < named);
        if let Some(old) = colours[label] {
            in_legend[old] -= is_named;
            in_all[old] -= 1.0;
        }
        let mut touched = [0.0; COLOURS.len()];
        for (&other, weight) in &contacts.0[label] {
            colours[other as usize].into_iter().for_each(|colour| touched[colour] += weight);
        }
        let cost = |colour: usize| {
            let alike = (0..COLOURS.len()).filter(|&other| look_alike(colour, other)).map(|other| touched[other]);
            [touched[colour], is_named * in_legend[colour], alike.sum(), in_all[colour]]
        };
        let best = (1..COLOURS.len()).fold(0, |best, colour| if cost(colour) < cost(best) { colour } else { best });
        colours[label] = Some(best);
        in_legend[best] += is_named;
        in_all[best] += 1.0;
    }
    colours.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rectvis_testkit::random::for_seeds;

    use super::*;

    #[test]
    fn the_squares_of_a_board_differ_from_all_eight_around_them() {
        for_seeds(20, |rng| {
            let side = rng.usize(3..12);
            let touching: Vec<(usize, usize)> = (0..side * side)
                .flat_map(|a| (0..a).map(move |b| (a, b)))
                .filter(|(a, b)| (a / side).abs_diff(b / side) <= 1 && (a % side).abs_diff(b % side) <= 1)
                .collect();
            let mut contacts = Contacts(vec![BTreeMap::new(); side * side]);
            touching.iter().for_each(|&(a, b)| contacts.add(a as u32, b as u32, 0.1 + rng.f64()));
            let mut order: Vec<usize> = (0..side * side).collect();
            rng.shuffle(&mut order);
            let named = order.len().min(20);

            let markers = markers(&order, named, || contacts);
            assert!(touching.iter().all(|&(a, b)| markers[a].colour != markers[b].colour));
            let in_legend: BTreeSet<Marker> = order[..named].iter().map(|&label| markers[label]).collect();
            assert_eq!(in_legend.len(), named);
            assert!(order[named..].iter().all(|&label| !in_legend.contains(&markers[label])));
        });
    }
}
