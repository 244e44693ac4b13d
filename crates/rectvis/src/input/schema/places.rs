//! Which column is the latitude, and which the longitude.

use super::names::{Index, loosely, words};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Angle {
    Latitude,
    Longitude,
}

const LONGITUDES: [&str; 3] = ["lon", "lng", "long"];

/// What a name such as `pickup_lat`, `decimalLongitude` or `GPSLon` stands for.
fn on_earth(name: &str) -> Option<Angle> {
    let (words, whole) = (words(name), name.to_lowercase());
    let says = |short: &[&str], stem: &str| whole.contains(stem) || words.iter().any(|word| short.contains(&&**word));
    match (says(&["lat"], "latitud"), says(&LONGITUDES, "longitud")) {
        (true, false) => Some(Angle::Latitude),
        (false, true) => Some(Angle::Longitude),
        _ => None,
    }
}

/// The same for declination and right ascension. Their short names mean other things too, so they count only as a pair.
fn in_sky(name: &str) -> Option<Angle> {
    const ENDINGS: [&str; 6] = ["", "deg", "rad", "2000", "j2000", "icrs"];
    let (words, whole) = (words(name), loosely(name));
    let is_short = |short: &&str| whole.strip_prefix(short).is_some_and(|ending| ENDINGS.contains(&ending));
    let says = |short: &[&str], stem: &str| {
        whole.contains(stem) || short.iter().any(is_short) || words.iter().any(|word| word == short[0])
    };
    match (says(&["dec", "decl", "de"], "declination"), says(&["ra"], "ascension")) {
        (true, false) => Some(Angle::Latitude),
        (false, true) => Some(Angle::Longitude),
        _ => None,
    }
}

pub(super) fn is_angle(name: &str) -> bool {
    on_earth(name).is_some()
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

/// The only two names that differ as `glat` and `glon` do.
fn twins(names: &[&str]) -> Option<[usize; 2]> {
    let index = Index::new(names.iter().copied());
    only(names.iter().enumerate().filter_map(|(latitude, name)| {
        let name = Some(loosely(name)).filter(|name| name.contains("lat"))?;
        let twins = LONGITUDES.iter().flat_map(|longitude| index.find(&name.replace("lat", longitude)));
        only(twins).map(|&longitude| [latitude, longitude])
    }))
}

/// The latitude and the longitude among some columns, if their names show just one of each.
pub fn latitude_longitude(names: &[&str]) -> Option<[usize; 2]> {
    let by = |meaning: fn(&str) -> Option<Angle>| {
        let find = |angle| only((0..names.len()).filter(|&column| meaning(names[column]) == Some(angle)));
        Some([find(Angle::Latitude)?, find(Angle::Longitude)?])
    };
    by(on_earth).or_else(|| by(in_sky)).or_else(|| twins(names))
}

/// What the names of the two features of a place say about their order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pair {
    /// As they stand.
    LatitudeFirst,
    /// The other way round.
    LongitudeFirst,
    /// Nothing.
    Open,
    /// Both are named like this angle.
    Alike(&'static str),
}

impl Pair {
    /// One telling name is enough.
    pub fn of(names: [&str; 2]) -> Self {
        match (latitude_longitude(&names), names.map(on_earth)) {
            (Some([0, _]), _) => Self::LatitudeFirst,
            (Some(_), _) => Self::LongitudeFirst,
            (_, [Some(Angle::Latitude), Some(Angle::Latitude)]) => Self::Alike("latitude"),
            (_, [Some(Angle::Longitude), Some(Angle::Longitude)]) => Self::Alike("longitude"),
            (_, [Some(Angle::Latitude), _] | [_, Some(Angle::Longitude)]) => Self::LatitudeFirst,
            (_, [Some(Angle::Longitude), _] | [_, Some(Angle::Latitude)]) => Self::LongitudeFirst,
            (_, [None, None]) => Self::Open,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_tell_the_latitude() {
        for [latitude, longitude] in [
            ["GPSLat", "GPSLon"],
            ["GPSLAT", "GPSLONG"],
            ["y", "lon"],
            ["pickup_lat", "x"],
            ["dec", "ra"],
            ["DEJ2000", "RAJ2000"],
            ["Declination", "Right Ascension"],
            ["dec_lat_va", "dec_long_va"],
            ["glat", "glon"],
            ["decimalLatitude", "LON (deg)"],
        ] {
            assert_eq!(Pair::of([latitude, longitude]), Pair::LatitudeFirst, "{latitude}");
            assert_eq!(Pair::of([longitude, latitude]), Pair::LongitudeFirst, "{latitude}");
        }
        for names in [["x", "y"], ["nov", "dec"], ["colon", "plate"], ["lat_long", "b"], ["", ""]] {
            assert_eq!(Pair::of(names), Pair::Open, "{names:?}");
        }
        assert_eq!(Pair::of(["lat", "Latitude"]), Pair::Alike("latitude"));
        assert_eq!(latitude_longitude(&["ra", "dec", "id", "lon", "lat"]), Some([4, 3]));
        assert_eq!(latitude_longitude(&["lat_1", "lon_1", "lat_2", "lon_2"]), None);
    }
}
