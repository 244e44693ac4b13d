//! What is asked for, checked, and the steps from there to the regions.

use super::diagram::Diagram;
use super::mend::Rounding;
use super::split::split_large_faces;
use super::untangle::subdivide;
use super::{Regions, bounds, plane, sphere};
use crate::classify::Winners;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::runtime::{Run, memory};
use crate::{Error, Metric, Result};

/// GDAL refuses a feature of about a million vertices.
pub(super) const MOST_VERTICES: usize = 800_000;

pub(super) struct Request {
    pub space: Space,
    pub scale: [f64; 2],
    /// On the sphere there always are some.
    pub bounds: Option<[f64; 4]>,
    pub most_vertices: usize,
}

impl Request {
    pub fn new(
        metric: Metric,
        features: usize,
        neighbors: usize,
        scale: Option<&[f64]>,
        given: Option<[f64; 4]>,
    ) -> Result<Self> {
        let refused = |obstacle: String| Err(Error::NoRegions { obstacle });
        let Ok(Some(space @ (Space::Flat(Norm::Euclidean) | Space::Sphere(_)))) = Space::of_metric(metric) else {
            let name = format!("{metric:?}").to_lowercase();
            return refused(format!("the {} metric", name.split(' ').next().unwrap_or_default()));
        };
        if features != 2 {
            return refused(format!("{features} feature{}", if features == 1 { "" } else { "s" }));
        } else if neighbors != 1 {
            return refused(format!("{neighbors} neighbours"));
        }
        let scale = scale.map_or([1.0; 2], |scale| [scale[0], scale[1]]);
        if scale.iter().any(|&factor| factor <= 0.0) {
            return refused("a scale factor that is not positive".into());
        }
        let bounds = match space {
            Space::Sphere(_) => Some(bounds::spherical(given)?),
            _ => given.map(bounds::flat).transpose()?,
        };
        Ok(Self { space, scale, bounds, most_vertices: MOST_VERTICES })
    }

    pub fn is_sphere(&self) -> bool {
        matches!(self.space, Space::Sphere(_))
    }

    pub fn answer<L>(&self, winners: Winners, labels: Vec<L>, run: &Run) -> Result<Regions<L>> {
        let (&Self { scale, most_vertices, .. }, is_sphere) = (self, self.is_sphere());
        let bounds = self.bounds.map_or_else(|| bounds::around(winners.extent, scale), Ok)?;
        let diagram = Diagram::new(winners, is_sphere, run)?;
        let (outlines, rounding) = match is_sphere {
            true => sphere::outlines(&diagram, &bounds::boxes(bounds), run)?,
            false => (vec![plane::outline(&diagram, scale, bounds, run)?], Rounding { scale, sag: 0.0, steps: 0.0 }),
        };
        drop(diagram);
        let mut classes = memory::collect(0..labels.len() as u32)?;
        let map =
            |outline| split_large_faces(subdivide(outline, rounding, run)?, most_vertices, &mut classes, rounding, run);
        let maps = outlines.into_iter().map(map).collect::<Result<_>>()?;
        Ok(Regions { labels, bounds, is_sphere, maps, classes, most_vertices })
    }
}
