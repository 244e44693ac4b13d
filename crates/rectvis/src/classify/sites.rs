//! What a classifier stores: distinct locations, and how many rows of each class lie at each.

use super::space::Space;
use crate::Result;
use crate::geometry::kd_tree::KdTree;
use crate::geometry::sphere;
use crate::input::{Labels, Locations, MIXED, select_rows};
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};

/// The rows of one class at one location.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Group {
    pub class: u32,
    pub copies: u32,
    /// The first of them in the training set.
    pub row: u32,
}

/// The sites, in the order of a kd-tree.
///
/// After them comes one more, *nowhere*, with no rows and an infinite point, which fills up short lists.
pub(super) struct Sites {
    pub space: Space,
    pub features: usize,
    /// The number of values in a point.
    pub width: usize,
    pub points: Vec<f64>,
    /// For each site, the class of its rows, or [`MIXED`].
    pub classes: Vec<u32>,
    /// For each site, the number of its rows.
    pub copies: Vec<u32>,
    /// On the sphere, the coordinates and the position of each site.
    places: Vec<[[f64; 2]; 2]>,
    groups: Vec<Group>,
    /// Where the groups of each site begin.
    starts: Vec<u32>,
}

impl Sites {
    /// Joins groups, one for each row of the checked `coordinates`, by location. Their copies fit in 32 bits together.
    pub fn new(
        space: Space,
        coordinates: &[f64],
        features: usize,
        parts: &[Group],
        run: &Run,
    ) -> Result<(Self, KdTree)> {
        let rows = crate::Points::new(coordinates, features)?;
        let positions = space.geometry().positions(&rows)?;
        let classes = memory::collect(parts.iter().map(|part| part.class))?;
        let locations = Locations::new(&positions, features, Some(Labels::U32(&classes)), run)?;
        let first = memory::collect((0..locations.len()).map(|location| locations.row(location)))?;
        let distinct = select_rows(&positions, features, &first)?;
        let (points, width) = match space {
            Space::Flat(_) => (distinct, features),
            Space::Sphere(_) => (sphere::unit_vectors(&distinct)?, 3),
        };
        let (tree, order) = KdTree::new(&points, width, 0..width, &locations.classes, run)?;

        let count = order.len() + 1;
        let mut sites = Self {
            space,
            features,
            width,
            points: memory::with_capacity(count * width)?,
            classes: memory::with_capacity(count)?,
            copies: memory::with_capacity(count)?,
            places: Vec::new(),
            groups: memory::with_capacity((0..order.len()).map(|location| locations.groups(location).count()).sum())?,
            starts: memory::with_capacity(count)?,
        };
        for location in order.iter().map(|&location| location as usize) {
            let groups = locations.groups(location).map(|members| {
                let parts = members.iter().map(|member| parts[member.row as usize]);
                let join = |a: Group, b: Group| Group { copies: a.copies + b.copies, row: a.row.min(b.row), ..a };
                parts.reduce(join).expect("a group has a member")
            });
            sites.push(points[location * width..][..width].iter().copied(), groups);
        }
        sites.push(std::iter::repeat_n(f64::INFINITY, width), std::iter::empty());
        if let Space::Sphere(_) = space {
            let both = |row: usize| [coordinates, &positions[..]].map(|values| values.as_chunks().0[row]);
            sites.places.try_extend(order.iter().map(|&location| both(first[location as usize])))?;
        }
        Ok((sites, tree))
    }

    fn push(&mut self, point: impl Iterator<Item = f64>, groups: impl Iterator<Item = Group>) {
        let start = self.groups.len();
        self.points.extend(point);
        self.groups.extend(groups);
        self.starts.push(start as u32);
        let groups = &self.groups[start..];
        self.classes.push(if let [only] = groups { only.class } else { MIXED });
        self.copies.push(groups.iter().map(|group| group.copies).sum());
    }

    /// The number of sites, which is also the index of nowhere.
    pub fn len(&self) -> usize {
        self.classes.len() - 1
    }

    #[inline(always)]
    pub fn point(&self, site: u32) -> &[f64] {
        &self.points[site as usize * self.width..][..self.width]
    }

    pub fn coordinates(&self, site: u32) -> &[f64] {
        self.places.get(site as usize).map_or_else(|| self.point(site), |place| &place[0])
    }

    pub fn position(&self, site: u32) -> &[f64] {
        self.places.get(site as usize).map_or_else(|| self.point(site), |place| &place[1])
    }

    pub fn groups(&self, site: u32) -> &[Group] {
        &self.groups[self.starts[site as usize] as usize..self.starts[site as usize + 1] as usize]
    }

    /// The groups of all sites.
    pub fn all_groups(&self) -> &[Group] {
        &self.groups
    }

    pub fn nbytes(&self) -> usize {
        let words = self.classes.capacity() + self.copies.capacity() + self.starts.capacity();
        8 * self.points.capacity()
            + 4 * words
            + 32 * self.places.capacity()
            + size_of::<Group>() * self.groups.capacity()
    }
}
