//! The layout of a model file, which docs/model-file.md describes.

use super::bytes::{Reader, Writer, damaged};
use crate::classify::model::{Model, Rule};
use crate::classify::sites::Group;
use crate::classify::space::Space;
use crate::classify::table::MAX_FEATURES;
use crate::classify::{Classifier, StoredLabel};
use crate::geometry::metric::Norm;
use crate::geometry::sphere::AngleUnit;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};
use crate::{Error, MAX_ROWS, Points, Result, Weights};

/// Its first byte is no text, and its line end shows a transfer that took it for text.
const SIGNATURE: [u8; 12] = *b"\x89RECTVIS\r\n\x1a\n";
const VERSION: u32 = 1;

/// The signature, the version and the length of the file. Every version begins so.
pub(super) const HEADER: usize = 24;

pub(super) fn write<L: StoredLabel>(classifier: &Classifier<L>) -> Result<Vec<u8>> {
    let (Model { rule, sites, region, .. }, mut file) = (&*classifier.model, Writer::default());
    file.bytes(&SIGNATURE)?;
    file.bytes(&VERSION.to_le_bytes())?;
    file.bytes(&[0; 8])?;
    file.bytes(&[metric_code(rule.space), weights_code(rule.weights)])?;
    file.count(rule.neighbors as usize)?;
    file.count(rule.features)?;
    file.list(classifier.feature_names().unwrap_or_default(), |file, name| file.string(name))?;
    file.list(classifier.scale().unwrap_or_default(), |file, &factor| file.floats(&[factor]))?;
    file.list(region, |file, ends| file.floats(ends))?;
    file.list(&classifier.metadata, |file, (key, value)| file.string(key).and(file.string(value)))?;
    file.list(&classifier.classes, |file, label| file.value(&label.to_value()))?;
    let groups = (0..sites.len() as u32).flat_map(|site| sites.groups(site).iter().map(move |group| (site, group)));
    let mut groups = memory::collect(groups)?;
    groups.sort_unstable_by_key(|(_, group)| group.row);
    file.list(&groups, |file, &(site, group)| {
        file.floats(sites.coordinates(site))?;
        [group.class, group.copies, group.row].iter().try_for_each(|number| file.bytes(&number.to_le_bytes()))
    })?;
    let length = file.0.len() as u64 + 4;
    file.0[HEADER - 8..HEADER].copy_from_slice(&length.to_le_bytes());
    file.bytes(&crc32fast::hash(&file.0).to_le_bytes())?;
    Ok(file.0)
}

/// The length that a file claims to have, from its first bytes.
pub(super) fn length(start: &[u8]) -> Result<u64> {
    let fail = |cause: String| Err(Error::Model { cause });
    if start.is_empty() || start.iter().zip(SIGNATURE).any(|(&found, expected)| found != expected) {
        return fail("this is not a rectvis model: it does not begin with the signature of one".into());
    }
    let Some(fields) = start.get(SIGNATURE.len()..HEADER) else {
        return fail(format!("the model is cut short: it ends after {} bytes, within its header", start.len()));
    };
    let mut fields = Reader(fields);
    match fields.number()? {
        VERSION => fields.array().map(u64::from_le_bytes),
        0 => Err(damaged("there is no format version 0")),
        version => fail(format!(
            "the model has format version {version}, and this rectvis reads up to version {VERSION}: it needs a newer \
             rectvis, or is damaged"
        )),
    }
}

/// The bytes between the header and the checksum, once both are found right.
fn body(file: &[u8]) -> Result<&[u8]> {
    let (claimed, found) = (length(file)?, file.len() as u64);
    if found < claimed {
        return Err(Error::Model { cause: format!("the model is cut short: it has {found} of its {claimed} bytes") });
    } else if found > claimed {
        return Err(damaged(format_args!("it goes on after its {claimed} bytes")));
    }
    match file.split_last_chunk() {
        Some((rest, &sum)) if rest.len() >= HEADER && crc32fast::hash(rest) == u32::from_le_bytes(sum) => {
            Ok(&rest[HEADER..])
        }
        _ => Err(damaged("its checksum is wrong")),
    }
}

pub(super) fn read<L: StoredLabel>(file: &[u8], run: &Run) -> Result<Classifier<L>> {
    let mut file = Reader(body(file)?);
    let [metric, weights] = file.array()?;
    let (space, weights) = (space_of(metric)?, weights_of(weights)?);
    let rule = Rule { space, weights, neighbors: file.number()?, features: file.number()? as usize };
    let (names, scale) = (file.list(Reader::text)?, file.list(Reader::float)?);
    let region = file.list(|file| Ok([file.float()?, file.float()?]))?;
    let metadata = file.list(|file| Ok((file.text()?, file.text()?)))?;
    let classes = file.list(|file| {
        let (value, wanted) = (file.value()?, std::any::type_name::<L>());
        L::from_value(&value).ok_or_else(|| Error::Model { cause: format!("the label {value:?} is no {wanted}") })
    })?;
    let mut coordinates = Vec::new();
    let groups = file.list(|file| {
        (0..rule.features).try_for_each(|_| coordinates.try_push(file.float()?))?;
        Ok(Group { class: file.number()?, copies: file.number()?, row: file.number()? })
    })?;
    if !file.0.is_empty() {
        return Err(damaged("it goes on after its rows"));
    }
    check(rule, &coordinates, &groups, classes.len(), &region)?;

    let model = Model::new(rule, &coordinates, &groups, region, run)?.into();
    let mut classifier = Classifier { model, classes, names: None, scale: None, metadata };
    if !names.is_empty() {
        classifier = classifier.with_feature_names(names).map_err(damaged)?;
    }
    if scale.is_empty() { Ok(classifier) } else { classifier.with_scale(scale).map_err(damaged) }
}

/// A checksum shows accidents, but anyone can write one. So all that a model relies on is checked.
fn check(rule: Rule, coordinates: &[f64], groups: &[Group], classes: usize, region: &[[f64; 2]]) -> Result<()> {
    let points = Points::new(coordinates, rule.features).map_err(damaged)?;
    match rule.space.geometry().positions(&points) {
        Err(error @ Error::OutOfMemory { .. }) => return Err(error),
        checked => checked.map_err(damaged)?,
    };
    if groups.iter().any(|group| group.class as usize >= classes || group.copies == 0) {
        return Err(damaged("a row has no label, or no copies"));
    }
    let rows: u64 = groups.iter().map(|group| u64::from(group.copies)).sum();
    if !(1..=rows).contains(&rule.neighbors.into()) || rows > MAX_ROWS as u64 {
        return Err(damaged(format_args!("it has {rows} rows for {} neighbours", rule.neighbors)));
    }
    let intervals = if rule.features <= MAX_FEATURES { rule.features } else { 0 };
    if region.len() != intervals || !region.iter().all(|[low, high]| low.is_finite() && high.is_finite() && low <= high)
    {
        return Err(damaged("its region is no box"));
    }
    Ok(())
}

fn metric_code(space: Space) -> u8 {
    match space {
        Space::Flat(Norm::Euclidean) => 0,
        Space::Flat(Norm::Manhattan) => 1,
        Space::Flat(Norm::Chebyshev) => 2,
        Space::Sphere(AngleUnit::Degrees) => 3,
        Space::Sphere(AngleUnit::Radians) => 4,
    }
}

fn space_of(code: u8) -> Result<Space> {
    let flat = [Norm::Euclidean, Norm::Manhattan, Norm::Chebyshev].map(Space::Flat);
    let mut all = flat.into_iter().chain([AngleUnit::Degrees, AngleUnit::Radians].map(Space::Sphere));
    all.find(|&space| metric_code(space) == code).ok_or_else(|| damaged(format_args!("{code} is no metric")))
}

fn weights_code(weights: Weights) -> u8 {
    match weights {
        Weights::Uniform => 0,
        Weights::Distance => 1,
    }
}

fn weights_of(code: u8) -> Result<Weights> {
    let mut all = [Weights::Uniform, Weights::Distance].into_iter();
    all.find(|&weights| weights_code(weights) == code).ok_or_else(|| damaged(format_args!("{code} is no weighting")))
}
