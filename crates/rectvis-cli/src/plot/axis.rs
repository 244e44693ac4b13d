//! One axis: where a value lies, in pixels from its low end.

use super::ticks::{self, Tick};

/// The pixels left free at each end.
const MARGIN: f64 = 16.0;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Linear,
    Logarithmic,
    /// Seconds since 1970.
    Dates,
}

pub struct Axis {
    pub title: String,
    pub length: f64,
    /// The least and the greatest finite value, or a little around them if they are equal.
    pub range: [f64; 2],
    kind: Kind,
}

impl Axis {
    pub fn new(name: &str, values: impl Iterator<Item = f64> + Clone, is_date: bool, length: usize) -> Self {
        let finite = values.filter(|value| value.is_finite());
        let [low, high] = finite.clone().fold([f64::MAX, f64::MIN], |[low, high], v| [low.min(v), high.max(v)]);
        let range = if low > high {
            [0.0, 1.0]
        } else if low == high {
            let pad = if is_date { 86_400.0 } else { (low.abs() / 16.0).max(1.0) };
            [(low - pad).max(f64::MIN), (high + pad).min(f64::MAX)]
        } else {
            [low, high]
        };
        let is_crammed = || 10 * finite.clone().filter(|&value| value < high / 20.0).count() >= 9 * finite.count();
        let kind = match is_date {
            true => Kind::Dates,
            false if low > 0.0 && high > 1000.0 * low && is_crammed() => Kind::Logarithmic,
            false => Kind::Linear,
        };
        let title = if kind == Kind::Logarithmic { format!("{name} (log scale)") } else { name.to_owned() };
        Self { title, length: length as f64, range, kind }
    }

    /// Infinities lie on the frame.
    pub fn place(&self, value: f64) -> f64 {
        let [low, high] = self.range;
        let share = match self.kind {
            _ if value.is_infinite() => value,
            Kind::Logarithmic => (value.ln() - low.ln()) / (high.ln() - low.ln()),
            _ if (high - low).is_finite() => (value - low) / (high - low),
            _ => (value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0),
        };
        (MARGIN + share * (self.length - 2.0 * MARGIN)).clamp(0.0, self.length)
    }

    /// Half of how far the value at `place` lies above the least one. The half cannot overflow.
    pub fn half_offset(&self, place: f64) -> f64 {
        let ([low, high], share) = (self.range, (place - MARGIN) / (self.length - 2.0 * MARGIN));
        match self.kind {
            Kind::Logarithmic => (low.ln() + share * (high.ln() - low.ln())).exp().min(f64::MAX) / 2.0 - low / 2.0,
            _ => (share * (high / 2.0 - low / 2.0)).min(f64::MAX),
        }
    }

    /// As many round values as fit, if a label takes `room(label)` pixels of the axis.
    pub fn ticks(&self, room: impl Fn(&str) -> f64) -> Vec<Tick> {
        let at_most = |count: u32| match self.kind {
            Kind::Linear => ticks::linear(self.range, count),
            Kind::Logarithmic => ticks::powers(self.range, count),
            Kind::Dates => ticks::dates(self.range, count).unwrap_or_else(|| ticks::linear(self.range, count)),
        };
        let apart = |pair: &[Tick]| {
            self.place(pair[1].value) - self.place(pair[0].value) >= (room(&pair[0].label) + room(&pair[1].label)) / 2.0
        };
        (3..=10).rev().map(at_most).find(|ticks| ticks.windows(2).all(apart)).unwrap_or_else(|| at_most(2))
    }
}
