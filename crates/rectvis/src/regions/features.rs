//! What a caller gets: the polygons of each label, or the lines between two.

use std::fmt;

use super::area;
use super::sides::{OUTSIDE, Sides};
use super::subdivision::Subdivision;
use crate::Result;
use crate::runtime::memory::{self, Grow};
use crate::runtime::with_default_floats;

/// Where a classifier gives each label. The regions cover their bounds without gap or overlap.
///
/// In the plane a vertex is the two features in their order, before any scale. On the sphere it is a longitude and a
/// latitude in degrees, and the regions are cut at the antimeridian and closed along the poles.
#[derive(Clone)]
pub struct Regions<L> {
    pub(super) labels: Vec<L>,
    pub(super) bounds: [f64; 4],
    pub(super) is_sphere: bool,
    /// One for each side of the antimeridian that the bounds reach.
    pub(super) maps: Vec<Subdivision>,
    /// The label of each class of the maps. There are more than labels where faces were split.
    pub(super) classes: Vec<u32>,
    pub(super) most_vertices: usize,
}

/// The polygons of one label.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Region<L> {
    /// What a query inside gets.
    pub label: L,
    /// In the square of the features' units, or on the sphere in square kilometres. Infinite if a float cannot hold it.
    pub area: f64,
    /// Each is an anticlockwise shell and then its clockwise holes, and each ring ends in its first vertex. They are a
    /// valid multipolygon by the rules of the Simple Features standard.
    pub polygons: Vec<Vec<Vec<[f64; 2]>>>,
}

/// A line of the boundary between two labels.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Edge<L> {
    /// The label on its left, which is the earlier among the classes.
    pub left: L,
    /// The label on its right.
    pub right: L,
    /// It ends where it meets the bounds, another line or its own start.
    pub line: Vec<[f64; 2]>,
}

impl<L: Clone> Regions<L> {
    /// West, south, east and north.
    pub fn bounds(&self) -> [f64; 4] {
        self.bounds
    }

    /// One region for each label that has any area within the bounds, in the order of the classes.
    ///
    /// A label with more than 800,000 vertices gets several, since GDAL refuses much larger features. A polygon of that
    /// size is cut.
    ///
    /// # Errors
    ///
    /// Lack of memory.
    pub fn polygons(&self) -> Result<Vec<Region<L>>> {
        with_default_floats(|| {
            let mut by_class: Vec<Vec<(usize, Region<L>)>> = memory::filled(Vec::new(), self.classes.len())?;
            for map in &self.maps {
                for (class, polygon) in map.polygons()? {
                    let (own, size) = (&mut by_class[class as usize], polygon.iter().map(Vec::len).sum::<usize>());
                    if own.last().is_none_or(|last| last.0 + size > self.most_vertices) {
                        let label = self.labels[self.classes[class as usize] as usize].clone();
                        own.try_push((0, Region { label, area: 0.0, polygons: Vec::new() }))?;
                    }
                    let last = own.len() - 1;
                    let (vertices, region) = &mut own[last];
                    *vertices += size;
                    region.area += if self.is_sphere { area::spherical(&polygon) } else { area::flat(&polygon) };
                    region.polygons.try_push(polygon)?;
                }
            }
            let mut order = memory::collect(0..self.classes.len())?;
            order.sort_unstable_by_key(|&class| (self.classes[class], class));
            memory::collect(order.into_iter().flat_map(|class| std::mem::take(&mut by_class[class])).map(|own| own.1))
        })
    }

    /// The boundary between the regions, as lines with the vertices of the [`polygons`](Self::polygons). They come in
    /// the order of their two classes. The bounds are no part of it, and neither is the antimeridian, unless the label
    /// changes there.
    ///
    /// # Errors
    ///
    /// Lack of memory.
    pub fn edges(&self) -> Result<Vec<Edge<L>>> {
        with_default_floats(|| {
            let label = |class: u32| if class == OUTSIDE { class } else { self.classes[class as usize] };
            let mut lines = Vec::new();
            self.maps.iter().try_for_each(|map| lines.try_extend(map.lines(label)?))?;
            if self.is_sphere && (self.maps.len() == 2 || [self.bounds[0], self.bounds[2]] == [-180.0, 180.0]) {
                lines.try_extend(self.along_antimeridian(label)?)?;
            }
            let mut order = memory::collect(lines.iter().map(|own| own.0).zip(0..))?;
            order.sort_unstable();
            let mut edges = memory::with_capacity(lines.len())?;
            for (sides, index) in order {
                let ([left, right], index): ([&L; 2], usize) = (sides.map(|side| &self.labels[side as usize]), index);
                let mut line = std::mem::take(&mut lines[index].1);
                while !line.is_empty() {
                    let rest = line.get(self.most_vertices - 1..).filter(|rest| rest.len() > 1).unwrap_or_default();
                    let rest = memory::collect(rest.iter().copied())?;
                    line.truncate(self.most_vertices);
                    edges.try_push(Edge { left: left.clone(), right: right.clone(), line })?;
                    line = rest;
                }
            }
            Ok(edges)
        })
    }

    /// The lines on which the labels differ at 180 degrees east and west.
    fn along_antimeridian(&self, label: impl Fn(u32) -> u32) -> Result<Vec<(Sides, Vec<[f64; 2]>)>> {
        let mut west = self.maps[0].frame_at(180.0).peekable();
        let mut east = self.maps[self.maps.len() - 1].frame_at(-180.0).peekable();
        let (mut lines, mut from) = (Vec::new(), self.bounds[1]);
        while let (Some(&(west_end, left)), Some(&(east_end, right))) = (west.peek(), east.peek()) {
            let (to, [left, right]) = (west_end.min(east_end), [left, right].map(&label));
            if left != right {
                let ends = if left < right { [from, to] } else { [to, from] };
                lines.try_push(([left.min(right), left.max(right)], memory::collect(ends.map(|at| [180.0, at]))?))?;
            }
            (from, _, _) = (to, west.next_if(|own| own.0 == to), east.next_if(|own| own.0 == to));
        }
        Ok(lines)
    }
}

impl<L> fmt::Debug for Regions<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Regions").field("bounds", &self.bounds).finish_non_exhaustive()
    }
}
