//! One neighbour in two features, as sites with one class each. Every query but those on a tie gets the class of its
//! nearest site.

use super::labels::{Group, SiteLabels};
use super::rule::{DecisionRule, Extent};
use super::weights::Weighing;
use super::{Classifier, Preparation};
use crate::condense::planar_candidates;
use crate::geometry::hilbert_sites::HilbertSites;
use crate::geometry::space::Space;
use crate::input::Labels;
use crate::options::{Setting, check_neighbors};
use crate::runtime::{Run, memory};
use crate::search::Room;
use crate::{Error, Options, Points, Result, Weights};

pub(crate) struct Winners {
    /// Their positions. There is at least one.
    pub sites: HilbertSites<2>,
    /// The class that wins the vote of each site's rows.
    pub classes: Vec<u32>,
    /// The box of all rows, if they are flat and that is known.
    pub extent: Option<Extent>,
}

impl Winners {
    /// The settings that [`of_table`](Self::of_table) heeds.
    pub const SETTINGS: [Setting; 3] = [Setting::Neighbors, Setting::SampleWeights, Setting::ClassWeights];

    /// Each of so many `classes` occurs among the `numbers`.
    pub fn of_table(
        space: Space,
        points: &Points,
        (numbers, classes): (&[u32], usize),
        options: &Options,
        run: &Run,
    ) -> Result<Self> {
        if numbers.len() != points.rows() {
            return Err(Error::LabelCount { rows: points.rows(), labels: numbers.len() });
        }
        check_neighbors(1, numbers.len())?;
        let (weighing, positions) = (Weighing::of(options, numbers, classes)?, space.own_positions(points)?);
        let extent = DecisionRule { space, features: 2, neighbors: 1, weights: Weights::Uniform }.extent(points)?;
        let positions = positions.as_deref().map_or_else(|| points.unchecked(), Ok)?;
        Self::new(positions.as_chunks().0, numbers, weighing, extent, run)
    }

    /// From the stage that it is at.
    pub fn of_classifier<L>(classifier: &Classifier<L>, run: &Run) -> Result<Self> {
        let (rows, mut room) = (classifier.model.at_least(Preparation::AllRows, run)?.rows.clone(), Room::new());
        let sites = 0..rows.sites().len() as u32;
        let positions =
            memory::collect(sites.clone().map(|site| rows.sites().position(site, &mut room).as_chunks().0[0]))?;
        let classes = memory::collect(sites.map(|site| rows.labels.groups_at(site)[0].class))?;
        Self::new(&positions, &classes, None, classifier.extent, run)
    }

    /// Leaves out rows that the grid filter proves needless. It keeps every row of a place with several classes.
    fn new(
        positions: &[[f64; 2]],
        classes: &[u32],
        weighing: Option<Weighing>,
        extent: Option<Extent>,
        run: &Run,
    ) -> Result<Self> {
        let mut rows = planar_candidates(positions, &Labels::U32(classes).classes()?, 1, run)?;
        if rows.is_empty() {
            rows = vec![0];
        }
        let sites = HilbertSites::new(&memory::collect(rows.iter().map(|&row| positions[row as usize]))?, run)?;
        let weighing =
            weighing.map(|all| all.select(&memory::collect(rows.iter().map(|&row| row as usize))?)).transpose()?;
        let group = |index: u32| Group { class: classes[rows[index as usize] as usize], copies: 1, row: index };
        let labels = SiteLabels::new(&sites.members, group, weighing.as_ref())?;
        let classes = memory::collect((0..sites.len() as u32).map(|site| labels.groups_at(site)[0].class))?;
        Ok(Self { sites, classes, extent })
    }
}
