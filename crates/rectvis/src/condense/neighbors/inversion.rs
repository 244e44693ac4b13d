//! The images of sites and nodes, as one eye sees them.
//!
//! A far cluster has images that agree in nearly all their digits. Heights are only compared, so all images may be moved
//! and scaled alike. A *focus* moves the image of one site to zero, and those around it are then worked out to full
//! precision.

use std::array::from_fn;

use super::item::{ERROR, error};
use crate::geometry::exact::two_to;

/// The middle of a box, and its extent.
pub(super) type Image<const D: usize> = ([f64; D], [f64; D]);

/// More than the rounding of a radius, and of what is worked out from it.
const MARGIN: f64 = 1.0 + two_to(-40);

#[derive(Clone, Copy)]
pub(super) struct Inversion<const D: usize> {
    eye: [f64; D],
    focus: Option<[f64; D]>,
    /// A power of two near the distance of the focus. Images are then ratios of two lengths, which floats can hold.
    scale: f64,
    /// Where the image of infinity lies. A height above it is positive.
    pub origin: [f64; D],
}

impl<const D: usize> Inversion<D> {
    pub fn new(eye: [f64; D]) -> Self {
        Self { eye, focus: None, scale: 1.0, origin: [0.0; D] }
    }

    /// The same with the focus on a site other than the eye.
    pub fn focused(&self, site: [f64; D]) -> Self {
        let (image, offset) = (Self::new(self.eye).point(&site).0, minus(&site, &self.eye));
        let scale = two_to(libm::ilogb(dot(&offset, &offset)) / 2);
        Self { eye: self.eye, focus: Some(site), scale, origin: image.map(|value| -value * scale) }
    }

    /// The image of a point, and its extent.
    #[inline(always)]
    pub fn point(&self, point: &[f64; D]) -> Image<D> {
        if let Some(focus) = &self.focus {
            return self.beside(focus, point);
        }
        let offset = minus(point, &self.eye);
        let inverse = dot(&offset, &offset).recip();
        let image = offset.map(|value| value * inverse);
        (image, error(&image))
    }

    /// With v the offset of the point, w that of the focus and s = v − w, the images differ by
    /// (s − w (s·(v + w)) / |w|²) / |v|². No term of that is rounded more than 24 times, and a height adds 8, so [`ERROR`]
    /// times the sizes of the terms bounds the error. Far from the focus they would be too large. A term that
    /// underflows costs the image less than the least normal float, which every blur includes.
    #[cold]
    fn beside(&self, focus: &[f64; D], point: &[f64; D]) -> Image<D> {
        let (v, w, s) = (minus(point, &self.eye), minus(focus, &self.eye), minus(point, focus));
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

    /// The middle of the image of a ball, and its extent. `None` if it comes so near the eye that this is of no use.
    ///
    /// A ball at offset m with radius r inverts to one with centre m / s and radius r / s, where s = |m|² − r². That lies
    /// within r / (|m| (|m| − r)) of the image of m.
    #[inline(always)]
    pub fn ball(&self, centre: &[f64; D], radius: f64) -> Option<Image<D>> {
        let offset = minus(centre, &self.eye);
        let square = dot(&offset, &offset);
        if radius * radius >= 0.36 * square {
            return None;
        }
        if self.focus.is_some() {
            let ((image, error), reach) = (self.point(centre), radius * self.scale / (square - radius * square.sqrt()));
            return Some((image, error.map(|error| MARGIN * reach + error)));
        }
        let inverse = (square - radius * radius).recip();
        let image = offset.map(|value| value * inverse);
        Some((image, error(&image).map(|error| MARGIN * radius * inverse + 2.0 * error)))
    }

    /// Tightens the image of a ball to that of a thin box inside it. A coordinate of an image is that of the offset over a
    /// squared length, and both have their bounds.
    #[inline(never)]
    pub fn tighten(&self, (low, high): (&[f64], &[f64]), (image, extent): &mut Image<D>) {
        if self.focus.is_some() {
            return;
        }
        let [low, high]: [[f64; D]; 2] = [low, high].map(|corner| from_fn(|axis| corner[axis] - self.eye[axis]));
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

#[inline(always)]
fn minus<const D: usize>(a: &[f64; D], b: &[f64; D]) -> [f64; D] {
    from_fn(|axis| a[axis] - b[axis])
}

#[inline(always)]
fn dot<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    (1..D).fold(a[0] * b[0], |sum, axis| sum + a[axis] * b[axis])
}
