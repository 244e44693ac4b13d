//! Round values along an axis, with their labels. Each function cuts a range into at most `count` steps.

use chrono::{DateTime, Datelike, NaiveDate};

pub struct Tick {
    pub value: f64,
    pub label: String,
}

/// The multiples of `step` in the range, as factors.
fn multiples([low, high]: [f64; 2], step: f64) -> impl Iterator<Item = i64> {
    (low / step).ceil() as i64..=(high / step).floor() as i64
}

/// The least number of the form 1, 2 or 5 times a power of ten that reaches `least`, as that digit and that power.
fn round_step(least: f64) -> (i64, i32) {
    let power = least.log10().floor() as i32;
    let reaches = |&digit: &i64| decimal(digit, power) >= least;
    [1, 2, 5].into_iter().find(reaches).map_or((1, power + 1), |digit| (digit, power))
}

/// The float nearest to `digits` times ten to the `power`, which prints as just those digits.
fn decimal(digits: i64, power: i32) -> f64 {
    format!("{digits}e{power}").parse().unwrap_or(f64::NAN)
}

fn labelled(values: Vec<f64>) -> Vec<Tick> {
    let largest = values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let is_plain = |value: f64| value == 0.0 || (1e-3..1e8).contains(&largest);
    let label = |value: f64| if is_plain(value) { format!("{}", value + 0.0) } else { format!("{value:e}") };
    values.into_iter().map(|value| Tick { value, label: label(value) }).collect()
}

pub fn linear(range @ [low, high]: [f64; 2], count: u32) -> Vec<Tick> {
    let least = high / f64::from(count) - low / f64::from(count);
    if least <= (low.abs().max(high.abs()) * 1e-14).max(f64::MIN_POSITIVE) || least > f64::MAX / 3.0 {
        return labelled(vec![low, high]);
    }
    let (digit, power) = round_step(least);
    labelled(multiples(range, decimal(digit, power)).map(|factor| decimal(factor * digit, power)).collect())
}

pub fn powers(range: [f64; 2], count: u32) -> Vec<Tick> {
    let range @ [low, high] = range.map(f64::log10);
    let step = ((high - low) / f64::from(count)).ceil();
    let tick = |value: f64| labelled(vec![value]);
    multiples(range, step).flat_map(|factor| tick(decimal(1, factor as i32 * step as i32))).collect()
}

/// For seconds since 1970. `None` if they lie outside the calendar.
pub fn dates(range @ [low, high]: [f64; 2], count: u32) -> Option<Vec<Tick>> {
    const DAY: i64 = 86_400;
    const SECONDS: [i64; 17] =
        [1, 5, 15, 30, 60, 300, 900, 1800, 3600, 3 * 3600, 6 * 3600, DAY / 2, DAY, 2 * DAY, 4 * DAY, 7 * DAY, 14 * DAY];
    let tick = |seconds: i64, format: &str| {
        Some(Tick { value: seconds as f64, label: DateTime::from_timestamp(seconds, 0)?.format(format).to_string() })
    };
    let least = (high - low) / f64::from(count);
    if let Some(&step) = SECONDS.iter().find(|&&step| step as f64 >= least) {
        let format = match step {
            ..60 => "%F %T",
            60..DAY => "%F %R",
            _ => "%F",
        };
        return multiples(range, step as f64).map(|factor| tick(factor * step, format)).collect();
    }

    let least = least / (30.5 * DAY as f64);
    let step = [1, 2, 3, 6, 12].into_iter().find(|&months| months as f64 >= least).unwrap_or_else(|| {
        let (digit, power) = round_step(least / 12.0);
        12 * decimal(digit, power) as i64
    });
    let month = |seconds: f64| {
        DateTime::from_timestamp(seconds as i64, 0).map(|time| f64::from(time.year() * 12 + time.month0() as i32))
    };
    let first_day = |month: i64| {
        let day = NaiveDate::from_ymd_opt(month.div_euclid(12) as i32, month.rem_euclid(12) as u32 + 1, 1)?;
        tick(day.and_hms_opt(0, 0, 0)?.and_utc().timestamp(), if step < 12 { "%Y-%m" } else { "%Y" })
    };
    multiples([month(low - 1.0)? + 1.0, month(high)?], step as f64).map(|factor| first_day(factor * step)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ticks: Vec<Tick>) -> String {
        ticks.into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn labels_are_round_at_any_magnitude() {
        assert_eq!(labels(linear([-0.11, 0.31], 5)), "-0.1 0 0.1 0.2 0.3");
        assert_eq!(labels(linear([5_000_000.1, 5_000_001.2], 3)), "5000000.5 5000001");
        assert_eq!(labels(linear([0.0, 5e-200], 3)), "0 2e-200 4e-200");
        assert_eq!(labels(linear([f64::MIN, f64::MAX], 8)), "-1.5e308 -1e308 -5e307 0 5e307 1e308 1.5e308");
        assert_eq!(labels(linear([1.0, 1.0f64.next_up()], 8)), "1 1.0000000000000002");
        assert_eq!(labels(powers([0.5, 2e12], 4)), "1 10000 1e8 1e12");
    }

    #[test]
    fn dates_fall_on_the_calendar() {
        const YEAR: f64 = 365.25 * 86_400.0;
        assert_eq!(labels(dates([0.0, 7200.0], 2).unwrap()), "1970-01-01 00:00 1970-01-01 01:00 1970-01-01 02:00");
        assert_eq!(labels(dates([1.0, 0.8 * YEAR], 4).unwrap()), "1970-04 1970-07 1970-10");
        assert_eq!(labels(dates([-25.0 * YEAR, 35.0 * YEAR], 4).unwrap()), "1960 1980 2000");
    }
}
