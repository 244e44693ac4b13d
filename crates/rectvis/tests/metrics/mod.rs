//! One metric for each method of condensation in the flat plane.

use rectvis::Metric;

pub const METRICS: [Metric; 5] = [
    Metric::Euclidean,
    Metric::Manhattan,
    Metric::Chebyshev { stretch: 1.0 },
    Metric::Chebyshev { stretch: 4.0 },
    Metric::Chebyshev { stretch: f64::INFINITY },
];
