//! Visibility queries on a set that changes.

mod locations;
mod planar;
mod sorted;

use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::marker::PhantomData;

use crate::{Coordinate, Error, MAX_ROWS, Rectangle, Result};
use locations::Locations;

/// A changing set of points that tells which of them are visible from any point: the dynamic problem of Overmars and
/// Wood, in any number of features.
///
/// Each point has an id. The first ids are the row numbers, each insertion takes the next number, and no id is ever
/// given twice. Coordinates are only compared, so 64-bit integers are exact and infinities are allowed.
///
/// An update takes microseconds, amortised, in whatever order the points come. A query among n scattered points
/// with d features takes about n^(1-1/d) steps, besides those for its answer.
///
/// ```
/// use rectvis::{Rectangle, VisibilityIndex};
///
/// let mut index = VisibilityIndex::new([[1, 1], [2, 2], [3, 0]].as_flattened(), 2)?;
/// assert_eq!(index.visible_from(&[0, 0], Rectangle::Closed)?, [0, 2]);
/// index.remove(0)?;
/// assert_eq!(index.insert(&[-1, 5])?, 3);
/// assert_eq!(index.visible_from(&[0, 0], Rectangle::Closed)?, [1, 2, 3]);
/// # Ok::<(), rectvis::Error>(())
/// ```
#[derive(Clone)]
pub struct VisibilityIndex<T = f64> {
    /// The distinct locations. Each has a slot: a row of `keys`.
    locations: Locations,
    keys: Vec<u64>,
    free_slots: Vec<u32>,
    slot_of: HashMap<usize, u32>,
    /// One id for each slot, and the slots and ids of all duplicates.
    first_ids: Vec<usize>,
    other_ids: BTreeSet<(u32, usize)>,
    next_id: usize,
    coordinate: PhantomData<T>,
}

impl<T: Coordinate> VisibilityIndex<T> {
    /// Indexes `values`, row after row, `features` to a row. There may be no rows.
    ///
    /// # Errors
    /// If the values do not make whole rows, or one is NaN.
    pub fn new(values: &[T], features: usize) -> Result<Self> {
        let rows = values.len().checked_div(features).ok_or(Error::NoFeatures)?;
        if rows * features != values.len() {
            return Err(Error::Shape { values: values.len(), features });
        }
        if rows > MAX_ROWS {
            return Err(Error::TooManyRows { rows });
        }
        let all = keys_of(values).map_err(|at| Error::NotANumber { row: at / features, column: at % features })?;
        let row = |id: usize| &all[id * features..][..features];
        let mut order: Vec<(u64, usize)> = (0..rows).map(|id| (row(id)[0], id)).collect();
        order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| row(a.1).cmp(row(b.1))));

        let (mut keys, mut first_ids, mut other_ids) = (Vec::new(), Vec::new(), BTreeSet::new());
        let mut slot_of = HashMap::with_capacity(rows);
        for (equal, slot) in order.chunk_by(|a, b| a.0 == b.0 && row(a.1) == row(b.1)).zip(0..) {
            keys.extend_from_slice(row(equal[0].1));
            first_ids.push(equal[0].1);
            other_ids.extend(equal[1..].iter().map(|&(_, id)| (slot, id)));
            slot_of.extend(equal.iter().map(|&(_, id)| (id, slot)));
        }
        let locations = Locations::new(&keys, features)?;
        let (free_slots, coordinate) = (Vec::new(), PhantomData);
        Ok(Self { locations, keys, free_slots, slot_of, first_ids, other_ids, next_id: rows, coordinate })
    }

    /// The ids of the points that a new row at `point` would see, ascending. Points at that very location are among
    /// them, and block nothing.
    ///
    /// # Errors
    /// If `point` has the wrong length, or holds NaN.
    pub fn visible_from(&self, point: &[T], rectangle: Rectangle) -> Result<Vec<usize>> {
        let slots = self.locations.visible_from(&self.checked(point)?, rectangle);
        let mut ids: Vec<usize> = slots.iter().map(|&slot| self.first_ids[slot as usize]).collect();
        ids.extend(slots.iter().flat_map(|&slot| self.duplicates(slot)));
        ids.sort_unstable();
        Ok(ids)
    }

    /// Adds a point, and returns its id.
    ///
    /// # Errors
    /// If `point` has the wrong length or holds NaN, or the index holds [`MAX_ROWS`] points. The index is unchanged.
    pub fn insert(&mut self, point: &[T]) -> Result<usize> {
        let point = self.checked(point)?;
        if self.len() == MAX_ROWS {
            return Err(Error::TooManyRows { rows: MAX_ROWS + 1 });
        }
        let id = self.next_id;
        self.next_id += 1;
        let slot = if let Some(slot) = self.locations.find(&point, &self.keys) {
            self.other_ids.insert((slot, id));
            slot
        } else {
            let slot = self.free_slots.pop().unwrap_or_else(|| {
                self.first_ids.push(id);
                self.keys.extend_from_slice(&point);
                self.first_ids.len() as u32 - 1
            });
            self.first_ids[slot as usize] = id;
            self.keys[slot as usize * point.len()..][..point.len()].copy_from_slice(&point);
            self.locations.insert(slot, &self.keys);
            slot
        };
        self.slot_of.insert(id, slot);
        Ok(id)
    }

    /// Removes the point with this id. All other ids stay as they are.
    ///
    /// # Errors
    /// If no point has this id.
    pub fn remove(&mut self, id: usize) -> Result<()> {
        let slot = self.slot_of.remove(&id).ok_or(Error::NoSuchId { id })?;
        if self.other_ids.remove(&(slot, id)) {
            return Ok(());
        }
        let heir = self.duplicates(slot).next();
        if let Some(heir) = heir {
            self.other_ids.remove(&(slot, heir));
            self.first_ids[slot as usize] = heir;
        } else {
            self.locations.remove(slot, &self.keys);
            self.free_slots.push(slot);
        }
        Ok(())
    }

    /// Whether a point has this id.
    pub fn contains(&self, id: usize) -> bool {
        self.slot_of.contains_key(&id)
    }

    /// The number of points, duplicates included.
    pub fn len(&self) -> usize {
        self.slot_of.len()
    }

    /// Whether there are no points.
    pub fn is_empty(&self) -> bool {
        self.slot_of.is_empty()
    }

    /// The number of features.
    pub fn features(&self) -> usize {
        self.locations.features()
    }

    fn duplicates(&self, slot: u32) -> impl Iterator<Item = usize> {
        self.other_ids.range((slot, 0)..=(slot, usize::MAX)).map(|&(_, id)| id)
    }

    fn checked(&self, point: &[T]) -> Result<Vec<u64>> {
        if point.len() != self.features() {
            return Err(Error::PointLength { found: point.len(), features: self.features() });
        }
        keys_of(point).map_err(|column| Error::PointNotANumber { column })
    }
}

impl<T: Coordinate> fmt::Debug for VisibilityIndex<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VisibilityIndex")
            .field("len", &self.len())
            .field("features", &self.features())
            .finish_non_exhaustive()
    }
}

/// The order keys of `values`, or the position of the first NaN.
fn keys_of<T: Coordinate>(values: &[T]) -> std::result::Result<Vec<u64>, usize> {
    values.iter().enumerate().map(|(at, value)| value.key().ok_or(at)).collect()
}
