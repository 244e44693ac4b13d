//! One axis: where a value lies, in pixels from its low end.

use super::ticks::{self, Tick};

/// The pixels left free at each end.
pub const MARGIN: f64 = 16.0;

#[derive(Clone, Copy, PartialEq)]
enum AxisKind {
    Linear,
    /// Linear, with ticks at whole numbers only.
    Whole,
    Logarithmic,
    /// Seconds since 1970.
    Dates,
}

pub struct Axis {
    pub title: String,
    pub length: f64,
    /// The values at the two margins. All finite values lie between them.
    pub range: [f64; 2],
    kind: AxisKind,
}

impl Axis {
    /// An axis of the kind that suits the values.
    pub fn new(name: &str, values: impl Iterator<Item = f64> + Clone, is_date: bool, length: usize) -> Self {
        let finite = values.filter(|value| value.is_finite());
        let axis = Self::linear(name, finite.clone(), length);
        let [low, high] = axis.range;
        let is_crammed =
            || 10 * finite.clone().filter(|&value| value < high / 20.0).count() >= 9 * finite.clone().count();
        if is_date {
            Self { range: range(finite, |_| 86_400.0), kind: AxisKind::Dates, ..axis }
        } else if low > 0.0 && high > 1000.0 * low && is_crammed() {
            Self { title: format!("{name} (log scale)"), kind: AxisKind::Logarithmic, ..axis }
        } else {
            axis
        }
    }

    /// A linear axis for finite values.
    pub fn linear(name: &str, values: impl Iterator<Item = f64>, length: usize) -> Self {
        let range = range(values, |value| (value.abs() / 16.0).max(1.0));
        Self { title: name.to_owned(), length: length as f64, range, kind: AxisKind::Linear }
    }

    /// The same for whole numbers.
    pub fn whole(name: &str, values: impl Iterator<Item = f64>, length: usize) -> Self {
        Self { kind: AxisKind::Whole, ..Self::linear(name, values, length) }
    }

    pub fn is_linear(&self) -> bool {
        self.kind == AxisKind::Linear
    }

    pub fn middle(&self) -> f64 {
        self.range[0].midpoint(self.range[1])
    }

    /// Gives the axis this length, and widens its range to `pixel` units a pixel, within ±`limit` if that has room.
    pub fn resize(&mut self, length: usize, pixel: f64, limit: f64) {
        self.length = length as f64;
        let half = (self.length / 2.0 - MARGIN) * pixel;
        let room = (limit - half).max(0.0);
        let middle = self.middle().clamp(-room, room);
        self.range = [self.range[0].min(middle - half).max(f64::MIN), self.range[1].max(middle + half).min(f64::MAX)];
    }

    /// Infinities lie on the edge of the panel.
    pub fn place(&self, value: f64) -> f64 {
        let [low, high] = self.range;
        let share = match self.kind {
            _ if value.is_infinite() => value,
            AxisKind::Logarithmic => (value.ln() - low.ln()) / (high.ln() - low.ln()),
            _ if (high - low).is_finite() => (value - low) / (high - low),
            _ => (value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0),
        };
        (MARGIN + share * (self.length - 2.0 * MARGIN)).clamp(0.0, self.length)
    }

    /// The finite value that lies at `place`.
    pub fn value_at(&self, place: f64) -> f64 {
        let ([low, high], share) = (self.range, (place - MARGIN) / (self.length - 2.0 * MARGIN));
        let value = match self.kind {
            AxisKind::Logarithmic => (low.ln() + share * (high.ln() - low.ln())).exp(),
            // Halves, because the whole span may overflow.
            _ => 2.0 * (low / 2.0 + share * (high / 2.0 - low / 2.0)),
        };
        value.clamp(f64::MIN, f64::MAX)
    }

    /// As many round values as fit, if a label takes `room(label)` pixels of the axis.
    pub fn ticks(&self, room: impl Fn(&str) -> f64) -> Vec<Tick> {
        let at_most = |count: u32| match self.kind {
            AxisKind::Linear => ticks::linear(self.range, count),
            AxisKind::Whole => ticks::linear(self.range, count.min((self.range[1] - self.range[0]) as u32)),
            AxisKind::Logarithmic => ticks::powers(self.range, count),
            AxisKind::Dates => ticks::dates(self.range, count).unwrap_or_else(|| ticks::linear(self.range, count)),
        };
        let apart = |pair: &[Tick]| {
            self.place(pair[1].value) - self.place(pair[0].value) >= (room(&pair[0].label) + room(&pair[1].label)) / 2.0
        };
        (3..=10).rev().map(at_most).find(|ticks| ticks.windows(2).all(apart)).unwrap_or_else(|| at_most(2))
    }
}

/// The least and the greatest value. If they are equal, `pad` says how far around them to go.
fn range(values: impl Iterator<Item = f64>, pad: impl Fn(f64) -> f64) -> [f64; 2] {
    match values.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)]) {
        [low, high] if low > high => [0.0, 1.0],
        [low, high] if low == high => [(low - pad(low)).max(f64::MIN), (high + pad(high)).min(f64::MAX)],
        range => range,
    }
}
