//! The body of version 2: sections, each with a tag and a length.
//!
//! A reader must know a section whose tag begins with a capital, and passes over any other that it does not know. So a
//! later release can add to the file without a new version, and an earlier one never answers from a part of a model.

use super::bytes::{Reader, Writer, damaged, newer};
use super::parts::{Parts, check_labels, group, read_rule, write_rule};
use crate::Result;
use crate::classify::table::{self, Region};
use crate::classify::weights::{Ratio, Sums, Weighing};
use crate::classify::{Classifier, Preparation, StoredLabel};
use crate::input::schema::{Content, DecimalMark, Layout, Schema};
use crate::input::{Float, FloatVec, with_floats};
use crate::runtime::memory::{self, Grow};

type Tag = [u8; 4];

/// In the order of their codes.
const CONTENTS: [Content; 6] =
    [Content::Unknown, Content::Text, Content::Fractions, Content::Integers, Content::Counter, Content::Booleans];
const MARKS: [DecimalMark; 3] = [DecimalMark::Unknown, DecimalMark::Point, DecimalMark::Comma];

pub(super) fn write<L: StoredLabel>(file: &mut Writer, classifier: &Classifier<L>) -> Result<()> {
    let labels = memory::collect(classifier.classes.iter().map(L::to_value))?;
    check_labels(&labels)?;
    let (rule, (rows, groups)) = (classifier.model.rule, classifier.stored()?);
    let region = match classifier.has_all_rows() {
        true if rule.is_wide() => Region::new(),
        true => table::region(rule.space, &classifier.coordinates()?, rule.features),
        false => classifier.stage(Preparation::Condensed)?.region.clone(),
    };

    section(file, b"RULE", Some(rule), write_rule)?;
    section(file, b"LABL", Some(&labels), |file, labels| file.list(labels, Writer::value))?;
    section(file, b"ROWS", Some(&groups), |file, groups| {
        file.list(groups, |file, (group, _)| {
            [group.class, group.copies, group.row].iter().try_for_each(|number| file.bytes(&number.to_le_bytes()))
        })
    })?;
    section(file, b"COOR", Some(&groups), |file, groups| {
        let places = || groups.iter().map(|&(_, site)| rows.stored(site));
        let bytes = if places().all(|place| place.are_single()) { 4 } else { 8 };
        // With room for the sections that follow, a large file is not moved again.
        file.0.make_room((bytes * groups.len() + 64) * rule.features + 4096)?;
        file.bytes(&[8 * bytes as u8])?;
        for place in places() {
            with_floats!(place, values => match bytes {
                4 => file.0.extend(values.iter().flat_map(|value| (value.wide() as f32).to_le_bytes())),
                _ => file.0.extend(values.iter().flat_map(|value| value.wide().to_le_bytes())),
            });
        }
        Ok(())
    })?;
    classifier.stored_weights()?.map(|weighing| write_weights(file, &weighing)).transpose()?;
    section(file, b"full", classifier.has_all_rows().then_some(()), |_, ()| Ok(()))?;
    write_schema(file, &classifier.schema)?;
    section(file, b"grid", Some(&region), |file, region| file.list(region, |file, ends| file.floats(ends)))?;
    let extent = classifier.extent.filter(|_| !classifier.has_all_rows());
    section(file, b"bbox", extent, |file, corners| file.floats(corners.as_flattened()))?;
    section(file, b"note", Some(&classifier.metadata).filter(|notes| !notes.is_empty()), |file, notes| {
        file.list(notes, |file, (key, value)| file.string(key).and(file.string(value)))
    })
}

fn write_weights(file: &mut Writer, Weighing { rows, classes }: &Weighing) -> Result<()> {
    section(file, b"WROW", rows.as_ref(), |file, sums| {
        file.count(sums.len())?;
        (0..sums.len()).try_for_each(|row| file.list(sums.at(row), |file, &term| file.floats(&[term])))
    })?;
    section(file, b"WLAB", classes.as_ref(), |file, ratios| {
        file.list(ratios, |file, ratio| file.floats(&[ratio.numerator]).and(file.count(ratio.denominator as usize)))
    })
}

fn read_weights(sections: &mut Sections) -> Result<Option<Weighing>> {
    let rows = sections.take(b"WROW", |file| {
        let mut sums = Sums::default();
        file.list(|file| sums.push(&file.list(Reader::float)?)).map(|_| sums)
    })?;
    let ratio = |file: &mut Reader| Ok(Ratio { numerator: file.float()?, denominator: file.number()? });
    Ok(Weighing::new(rows, sections.take(b"WLAB", |file| file.list(ratio))?))
}

fn write_schema(file: &mut Writer, schema: &Schema) -> Result<()> {
    let positions = |file: &mut Writer, columns: &[usize]| file.list(columns, |file, &column| file.count(column));
    section(file, b"NAME", schema.names.as_ref(), |file, names| file.list(names, |file, name| file.string(name)))?;
    section(file, b"SCAL", schema.scale.as_ref(), |file, scale| file.list(scale, |file, &by| file.floats(&[by])))?;
    section(file, b"ORDR", schema.order.as_deref(), positions)?;
    section(file, b"COLS", schema.layout.as_ref(), |file, layout| {
        file.list(&layout.contents, |file, &content| file.code(&CONTENTS, content))?;
        positions(file, &layout.features)?;
        positions(file, layout.label.as_slice())
    })?;
    section(file, b"MARK", schema.marks.as_ref(), |file, marks| {
        file.list(marks, |file, &mark| file.code(&MARKS, mark))
    })?;
    section(file, b"DLIM", schema.delimiter, |file, delimiter| file.bytes(&[delimiter]))?;
    section(file, b"BASE", schema.base, |file, base| file.bytes(&[base]))
}

/// Writes a section if there is anything to put in it.
fn section<T>(
    file: &mut Writer,
    tag: &Tag,
    content: Option<T>,
    write: impl FnOnce(&mut Writer, T) -> Result<()>,
) -> Result<()> {
    let Some(content) = content else { return Ok(()) };
    file.bytes(tag)?;
    file.bytes(&[0; 8])?;
    let start = file.0.len();
    write(file, content)?;
    let length = (file.0.len() - start) as u64;
    file.0[start - 8..start].copy_from_slice(&length.to_le_bytes());
    Ok(())
}

pub(super) fn read(file: Reader) -> Result<Parts> {
    let mut sections = Sections::new(file)?;
    let rule = sections.required(b"RULE", read_rule)?;
    let (byte, positions) =
        (|file: &mut Reader| Ok(file.array::<1>()?[0]), |file: &mut Reader| file.list(Reader::count));
    let schema = Schema {
        names: sections.take(b"NAME", |file| file.list(Reader::text))?,
        scale: sections.take(b"SCAL", |file| file.list(Reader::float))?,
        order: sections.take(b"ORDR", positions)?,
        layout: sections.take(b"COLS", |file| {
            let (contents, features) = (file.list(|file| file.code(&CONTENTS, "kind of column"))?, positions(file)?);
            match positions(file)?[..] {
                ref label @ ([] | [_]) => Ok(Layout { contents, features, label: label.first().copied() }),
                _ => Err(damaged("its table has several labels")),
            }
        })?,
        marks: sections.take(b"MARK", |file| file.list(|file| file.code(&MARKS, "decimal mark")))?,
        delimiter: sections.take(b"DLIM", byte)?,
        base: sections.take(b"BASE", byte)?,
        ..rule.schema()
    };
    let parts = Parts {
        rule,
        schema,
        labels: sections.required(b"LABL", |file| file.list(Reader::value))?,
        groups: sections.required(b"ROWS", |file| {
            let bytes = file.count()?.saturating_mul(12);
            memory::collect(file.take(bytes)?.as_chunks().0.iter().map(group))
        })?,
        coordinates: sections.required(b"COOR", |file| match byte(file)? {
            32 => floats(file, f32::from_le_bytes).map(FloatVec::Single),
            64 => floats(file, f64::from_le_bytes).map(FloatVec::Double),
            bits => Err(newer(format_args!("coordinates of {bits} bits"))),
        })?,
        region: sections.required(b"grid", |file| file.list(|file| Ok([file.float()?, file.float()?])))?,
        extent: sections.take(b"bbox", |file| Ok([[file.float()?, file.float()?], [file.float()?, file.float()?]]))?,
        metadata: sections
            .take(b"note", |file| file.list(|file| Ok((file.text()?, file.text()?))))?
            .unwrap_or_default(),
        weighing: read_weights(&mut sections)?,
        all_rows: sections.take(b"full", |_| Ok(()))?.is_some(),
    };
    match sections.0.iter().find(|(tag, _)| !tag[0].is_ascii_lowercase()) {
        Some((tag, _)) => Err(newer(format_args!("the unknown section {}", tag.escape_ascii()))),
        None => Ok(parts),
    }
}

/// As many as are left.
fn floats<T: Float, const BYTES: usize>(file: &mut Reader, read: impl Fn([u8; BYTES]) -> T) -> Result<Vec<T>> {
    let mut values = memory::zeros(file.0.len() / BYTES)?;
    let bytes = file.take(values.len() * BYTES)?.as_chunks().0;
    values.iter_mut().zip(bytes).for_each(|(value, &bytes)| *value = read(bytes));
    Ok(values)
}

/// The sections that have not been read.
struct Sections<'a>(Vec<(Tag, &'a [u8])>);

impl<'a> Sections<'a> {
    fn new(mut file: Reader<'a>) -> Result<Self> {
        let mut sections = Vec::new();
        while !file.0.is_empty() {
            let (tag, length): (Tag, _) = (file.array()?, u64::from_le_bytes(file.array()?));
            sections.try_push((tag, file.take(usize::try_from(length).unwrap_or(usize::MAX))?))?;
        }
        sections.sort_unstable_by_key(|section| section.0);
        match sections.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(damaged(format_args!("it has two sections {}", pair[0].0.escape_ascii()))),
            None => Ok(Self(sections)),
        }
    }

    fn take<T>(&mut self, tag: &Tag, read: impl FnOnce(&mut Reader<'a>) -> Result<T>) -> Result<Option<T>> {
        let Some(place) = self.0.iter().position(|section| section.0 == *tag) else { return Ok(None) };
        let mut section = Reader(self.0.swap_remove(place).1);
        match read(&mut section)? {
            content if section.0.is_empty() => Ok(Some(content)),
            _ => Err(damaged(format_args!("its section {} goes on after its content", tag.escape_ascii()))),
        }
    }

    fn required<T>(&mut self, tag: &Tag, read: impl FnOnce(&mut Reader<'a>) -> Result<T>) -> Result<T> {
        self.take(tag, read)?.ok_or_else(|| damaged(format_args!("it has no section {}", tag.escape_ascii())))
    }
}
