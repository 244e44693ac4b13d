//! Inversion about the query site, in floats with error bounds: a site at offset v has the *image* v / |v|².
//!
//! The images of a distant cluster agree in nearly all their digits. But heights are only compared with each other, so
//! all images may be translated and scaled alike. An *anchor* is a site whose image is moved to zero. The images near
//! it are then computed as differences, to full precision. Without anchors, one far outlier among 20,000 rows takes
//! over five times as long, and a few can stall the search.

use std::array::from_fn;

use crate::geometry::exact::two_to;
use crate::geometry::predicates::dot;

/// The error of a height, over the sum of the sizes of its terms. With e = 2^-53, a coordinate of an image errs by 7e
/// of its size, and subtracting a base, the products and the sums add 8e. That makes 15e, and this is 64e.
const ERROR: f64 = two_to(-47);

/// More than the rounding of a radius, and of what is worked out from it.
const MARGIN: f64 = 1.0 + two_to(-40);

/// The middle of a box, and its extent.
type Image<const D: usize> = ([f64; D], [f64; D]);

/// A box that holds the exact image of a site, or those of all sites of a node.
#[derive(Clone, Copy)]
pub(super) struct ImageBox<const D: usize> {
    /// The middle of the box.
    pub image: [f64; D],
    /// How far the images may be from `image` on each axis, rounding included. With columns of unlike units, the
    /// directions that matter hug one axis, and a single radius would hide all differences along it.
    pub extent: [f64; D],
    /// The site, or the node.
    pub index: u32,
    /// The rows that it counts as, at most k.
    pub weight: u32,
    pub is_node: bool,
    /// Whether it has a site of another class than the query site that is still to be decided.
    pub is_target: bool,
}

impl<const D: usize> ImageBox<D> {
    /// Whether this is a node so small, for its distance, that floats may not tell the images of its sites apart.
    #[inline(always)]
    pub fn is_tiny_node(&self) -> bool {
        self.is_node & (norm_1(&self.extent) < two_to(-30) * norm_1(&self.image))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Inversion<const D: usize> {
    query: [f64; D],
    anchor: Option<[f64; D]>,
    /// A power of two near the distance of the anchor. Images are then ratios of two lengths, which floats can hold.
    scale: f64,
    /// The image of infinity, which is zero without an anchor. Heights above it belong to bounded balls.
    pub origin: [f64; D],
}

impl<const D: usize> Inversion<D> {
    pub fn new(query: [f64; D]) -> Self {
        Self { query, anchor: None, scale: 1.0, origin: [0.0; D] }
    }

    /// The same with the anchor on a site other than the query site.
    pub fn anchored(&self, site: [f64; D]) -> Self {
        let (image, offset) = (Self::new(self.query).point(&site).0, minus(&site, &self.query));
        let scale = two_to(libm::ilogb(dot(&offset, &offset)) / 2);
        Self { query: self.query, anchor: Some(site), scale, origin: image.map(|value| -value * scale) }
    }

    /// The image of a point, and its extent.
    #[inline(always)]
    pub fn point(&self, point: &[f64; D]) -> Image<D> {
        if let Some(anchor) = &self.anchor {
            return self.anchored_point(anchor, point);
        }
        let offset = minus(point, &self.query);
        let inverse = dot(&offset, &offset).recip();
        let image = offset.map(|value| value * inverse);
        (image, error(&image))
    }

    /// With v the offset of the point, w that of the anchor and s = v − w, the images differ by (s − w (s·(v + w)) /
    /// |w|²) / |v|². No term of that is rounded more than 24 times, and a height adds 8, so [`ERROR`] times the sizes
    /// of the terms bounds the error. Far from the anchor they would be too large. A term that underflows costs the
    /// image less than the least normal float, which every bound on a height allows for.
    #[cold]
    fn anchored_point(&self, anchor: &[f64; D], point: &[f64; D]) -> Image<D> {
        let (v, w, s) = (minus(point, &self.query), minus(anchor, &self.query), minus(point, anchor));
        // Dividing last keeps the quotient in range: the scale over a square length may overflow.
        let invert = |value: f64| value * self.scale / dot(&v, &v);
        if 4.0 * dot(&s, &s) > dot(&w, &w) {
            let image = v.map(invert);
            let error = |axis: usize| ERROR * (image[axis].abs() + self.origin[axis].abs());
            return (from_fn(|axis| image[axis] + self.origin[axis]), from_fn(error));
        }
        let growth = dot(&s, &from_fn(|axis| v[axis] + w[axis])) / dot(&w, &w);
        let most = dot(&s.map(f64::abs), &from_fn(|axis| v[axis].abs() + w[axis].abs())) / dot(&w, &w);
        let error = |axis: usize| ERROR * invert(s[axis].abs() + w[axis].abs() * most);
        (from_fn(|axis| invert(s[axis] - w[axis] * growth)), from_fn(error))
    }

    /// The middle of the image of a ball, and its extent. `None` if it comes so near the query site that this is of no
    /// use.
    ///
    /// A ball at offset m with radius r inverts to one with centre m / s and radius r / s, where s = |m|² − r². That
    /// lies within r / (|m| (|m| − r)) of the image of m.
    #[inline(always)]
    pub fn ball(&self, centre: &[f64; D], radius: f64) -> Option<Image<D>> {
        let offset = minus(centre, &self.query);
        let square = dot(&offset, &offset);
        if radius * radius >= 0.36 * square {
            return None;
        }
        if self.anchor.is_some() {
            let ((image, error), reach) = (self.point(centre), radius * self.scale / (square - radius * square.sqrt()));
            return Some((image, error.map(|error| MARGIN * reach + error)));
        }
        let inverse = (square - radius * radius).recip();
        let image = offset.map(|value| value * inverse);
        Some((image, error(&image).map(|error| MARGIN * radius * inverse + 2.0 * error)))
    }

    /// Tightens the image of a ball to that of a thin box inside it, by interval arithmetic: a coordinate of an image
    /// is that of the offset over a squared length. For k = 5 this gains 1.8 times on `units` and over 2.5 on
    /// `stamped`.
    #[inline(never)]
    pub fn tighten(&self, (low, high): (&[f64], &[f64]), (image, extent): &mut Image<D>) {
        if self.anchor.is_some() {
            return;
        }
        let [low, high]: [[f64; D]; 2] = [low, high].map(|corner| from_fn(|axis| corner[axis] - self.query[axis]));
        let nearest: [f64; D] = from_fn(|axis| low[axis].max(-high[axis]).max(0.0));
        let furthest: [f64; D] = from_fn(|axis| high[axis].max(-low[axis]));
        let inverses = [nearest, furthest].map(|offset| dot(&offset, &offset).recip());
        for axis in 0..D {
            let least = (low[axis] * inverses[0]).min(low[axis] * inverses[1]);
            let most = (high[axis] * inverses[0]).max(high[axis] * inverses[1]);
            let own = (most - least) / 2.0 + ERROR * most.max(-least);
            if own < extent[axis] {
                (image[axis], extent[axis]) = ((least + most) / 2.0, own);
            }
        }
    }
}

/// The extent that stands for the rounding of an image, and of the heights that it enters.
#[inline(always)]
pub(super) fn error<const D: usize>(image: &[f64; D]) -> [f64; D] {
    image.map(|value| ERROR * value.abs())
}

#[inline(always)]
fn norm_1<const D: usize>(vector: &[f64; D]) -> f64 {
    vector.iter().map(|value| value.abs()).sum()
}

#[inline(always)]
fn minus<const D: usize>(a: &[f64; D], b: &[f64; D]) -> [f64; D] {
    from_fn(|axis| a[axis] - b[axis])
}
