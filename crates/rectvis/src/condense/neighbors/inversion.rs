//! The images of sites and nodes, as one eye sees them.
//!
//! A far cluster has images that agree in nearly all their digits. Heights are only compared, so all images may be moved
//! and scaled alike. A *focus* moves the image of one site to zero, and those around it are then worked out to full
//! precision.

use std::array::from_fn;

use super::item::error;
use crate::geometry::exact::two_to;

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
    /// This exceeds the length of every direction by more than a radius can have been rounded.
    const LONGEST: f64 = if D == 2 { 1.5 } else { 1.85 };

    pub fn new(eye: [f64; D]) -> Self {
        Self { eye, focus: None, scale: 1.0, origin: [0.0; D] }
    }

    /// The same with the focus on a site other than the eye.
    pub fn focused(&self, site: [f64; D]) -> Self {
        let (image, offset) = (Self::new(self.eye).point(&site).0, minus(&site, &self.eye));
        let scale = two_to(libm::ilogb(dot(&offset, &offset)) / 2);
        Self { eye: self.eye, focus: Some(site), scale, origin: image.map(|value| -value * scale) }
    }

    /// The image of a point, and its blur.
    #[inline(always)]
    pub fn point(&self, point: &[f64; D]) -> ([f64; D], f64) {
        if let Some(focus) = &self.focus {
            return self.beside(focus, point);
        }
        let offset = minus(point, &self.eye);
        let inverse = dot(&offset, &offset).recip();
        let image = offset.map(|value| value * inverse);
        (image, error(&image))
    }

    /// With v the offset of the point, w that of the focus and s = v − w, the images differ by
    /// (s − w (s·(v + w)) / |w|²) / |v|², whose length is |s| / |v||w|.
    ///
    /// Let |s| ≤ |w| / 2 and e = 2^-53. Then the factor of w errs by 30e |s| / |w|, and the bracket, which is at least
    /// |s| / 2 long, by 38e |s|. So the image errs by 83e of its length, and a height by 164e: less than three times
    /// [`error`]. Only the last quotient can lose more than that to underflow.
    #[cold]
    fn beside(&self, focus: &[f64; D], point: &[f64; D]) -> ([f64; D], f64) {
        let (v, w, s) = (minus(point, &self.eye), minus(focus, &self.eye), minus(point, focus));
        // Dividing last keeps the quotient in range: the scale over a square length may overflow.
        let invert = |value: f64| value * self.scale / dot(&v, &v);
        if 4.0 * dot(&s, &s) > dot(&w, &w) {
            let image = v.map(invert);
            return (from_fn(|axis| image[axis] + self.origin[axis]), error(&image) + error(&self.origin));
        }
        let growth = dot(&s, &from_fn(|axis| v[axis] + w[axis])) / dot(&w, &w);
        let image = from_fn(|axis| invert(s[axis] - w[axis] * growth));
        (image, 4.0 * error(&image) + f64::MIN_POSITIVE)
    }

    /// The middle of the image of a ball, and its blur. `None` if it comes so near the eye that this is of no use.
    ///
    /// A ball at offset m with radius r inverts to one with centre m / s and radius r / s, where s = |m|² − r². That lies
    /// within r / (|m| (|m| − r)) of the image of m.
    #[inline(always)]
    pub fn ball(&self, centre: &[f64; D], radius: f64) -> Option<([f64; D], f64)> {
        let offset = minus(centre, &self.eye);
        let square = dot(&offset, &offset);
        if radius * radius >= 0.36 * square {
            return None;
        }
        if self.focus.is_some() {
            let (image, blur) = self.point(centre);
            return Some((image, Self::LONGEST * radius * self.scale / (square - radius * square.sqrt()) + blur));
        }
        let inverse = (square - radius * radius).recip();
        let image = offset.map(|value| value * inverse);
        Some((image, Self::LONGEST * radius * inverse + 2.0 * error(&image)))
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
