//! The distinct locations of an index, in the structure that suits its number of features.

use super::planar::PlanarIndex;
use crate::runtime::memory::Grow;
use crate::visibility::spatial::dynamic_tree::DynamicTree;
use crate::visibility::spatial::sight::{Shadows, Sight, unless_failed};
use crate::{Rectangle, Result};

/// A query pays a cache miss and a scan of each column for every leaf that it crosses.
const LEAF_SIZE: usize = 128;

/// Each location is known by its slot: its row in a table of keys that the caller holds.
#[derive(Clone)]
pub(super) enum Structure {
    Planar(PlanarIndex),
    Spatial(DynamicTree<u64>),
}

impl Structure {
    pub fn new(table: &[u64], features: usize) -> Result<Self> {
        Ok(match features {
            2 => Self::Planar(PlanarIndex::new(table.as_chunks().0)?),
            _ => Self::Spatial(DynamicTree::new(table, features, LEAF_SIZE, &|_| Ok(()))?),
        })
    }

    pub fn features(&self) -> usize {
        match self {
            Self::Planar(_) => 2,
            Self::Spatial(tree) => tree.features(),
        }
    }

    pub fn find(&self, point: &[u64], table: &[u64]) -> Option<u32> {
        match self {
            Self::Planar(planar) => planar.find([point[0], point[1]]),
            Self::Spatial(tree) => tree.find(point, table),
        }
    }

    /// After this, an insertion needs no large allocation.
    pub fn make_room(&mut self) -> Result<()> {
        match self {
            Self::Planar(planar) => planar.make_room(),
            Self::Spatial(_) => Ok(()),
        }
    }

    pub fn insert(&mut self, slot: u32, table: &[u64]) {
        match self {
            Self::Planar(planar) => planar.insert(table.as_chunks().0[slot as usize], slot),
            Self::Spatial(tree) => tree.insert(slot, table),
        }
    }

    pub fn remove(&mut self, slot: u32, table: &[u64]) {
        match self {
            Self::Planar(planar) => planar.remove(table.as_chunks().0[slot as usize]),
            Self::Spatial(tree) => tree.remove(slot, table),
        }
    }

    /// The slots that are visible from `eye`, in no order.
    pub fn visible_from(&self, eye: &[u64], rectangle: Rectangle) -> Result<Vec<u32>> {
        let tree = match self {
            Self::Planar(planar) => return planar.visible_from([eye[0], eye[1]], rectangle),
            Self::Spatial(tree) => tree,
        };
        let (mut sight, mut slots) = (Sight::new(tree, rectangle.into()), Vec::new());
        sight.stand_at(eye);
        let mut collect = |slot: u32, point: &[u64], shadows: &mut Shadows<u64>| {
            unless_failed(slots.try_push(slot))?;
            shadows.cast(point)
        };
        sight.look(&vec![[u64::MIN, u64::MAX]; eye.len()], &mut collect)?;
        Ok(slots)
    }
}
