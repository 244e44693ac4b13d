//! Regions as a GeoJSON feature collection, with a line of text for each feature.

use std::io;

use rectvis::{Edge, Region, Value};

use crate::classes::as_json;
use crate::failure::Result;
use crate::memory::collect;
use crate::output::Sink;

/// The name that the `crs` member has for a system such as `EPSG:32633`.
pub fn crs_name(text: &str) -> std::result::Result<String, &'static str> {
    let is_word =
        |word: &&str| !word.is_empty() && word.chars().all(|own| own.is_ascii_alphanumeric() || "._".contains(own));
    let (authority, code) = (text.split_once(':'))
        .filter(|(authority, code)| [authority, code].into_iter().all(is_word))
        .ok_or("expected an authority and its code, such as EPSG:32633")?;
    Ok(format!("urn:ogc:def:crs:{}::{code}", authority.to_ascii_uppercase()))
}

pub struct Collection<'a> {
    bounds: [f64; 4],
    crs: Option<&'a str>,
    /// As JSON.
    labels: Vec<String>,
}

impl<'a> Collection<'a> {
    /// If JSON or GDAL cannot hold some label in its own type, all are text.
    pub fn new(bounds: [f64; 4], crs: Option<&'a str>, labels: &[Value]) -> Result<Self> {
        let are_plain = labels.iter().all(|label| match *label {
            Value::Unsigned(value) => i64::try_from(value).is_ok(),
            Value::Float(value) => value.is_finite(),
            _ => true,
        });
        let json = |label: &Value| match label {
            Value::Bytes(bytes) => escaped(bytes).into(),
            _ if are_plain => as_json(label),
            _ => label.to_string().into(),
        };
        Ok(Self { bounds, crs, labels: collect(labels.iter().map(|label| json(label).to_string()))? })
    }

    pub fn write_regions(&self, sink: Sink, regions: &[Region<u32>]) -> io::Result<()> {
        self.write(sink, regions, |sink, Region { label, area, polygons, .. }| {
            let (label, area) = (&self.labels[*label as usize], serde_json::Value::from(*area));
            write!(sink, r#"{{"label":{label},"area":{area}}},"geometry":{{"type":"MultiPolygon","coordinates":"#)?;
            list(sink, polygons, |sink, polygon| list(sink, polygon, |sink, ring| line(sink, ring)))
        })
    }

    pub fn write_edges(&self, sink: Sink, edges: &[Edge<u32>]) -> io::Result<()> {
        self.write(sink, edges, |sink, edge| {
            let [left, right] = [edge.left, edge.right].map(|label| &self.labels[label as usize]);
            write!(sink, r#"{{"left":{left},"right":{right}}},"geometry":{{"type":"LineString","coordinates":"#)?;
            line(sink, &edge.line)
        })
    }

    /// `content` writes a feature from its properties to its coordinates.
    fn write<T>(&self, sink: Sink, features: &[T], content: impl Fn(Sink, &T) -> io::Result<()>) -> io::Result<()> {
        write!(sink, r#"{{"type":"FeatureCollection","#)?;
        if let Some(name) = self.crs {
            write!(sink, r#""crs":{{"type":"name","properties":{{"name":"{name}"}}}},"#)?;
        }
        write!(sink, r#""bbox":{},"features":"#, serde_json::Value::from(&self.bounds[..]))?;
        list(sink, features, |sink, feature| {
            sink.write_all(b"\n{\"type\":\"Feature\",\"properties\":")?;
            content(sink, feature).and_then(|()| sink.write_all(b"}}"))
        })?;
        writeln!(sink, "}}")
    }
}

/// Bytes that are no UTF-8 are spelled out, so that labels stay apart.
fn escaped(bytes: &[u8]) -> String {
    bytes.utf8_chunks().map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii())).collect()
}

fn list<T>(sink: Sink, items: &[T], write: impl Fn(Sink, &T) -> io::Result<()>) -> io::Result<()> {
    sink.write_all(b"[")?;
    for (index, item) in items.iter().enumerate() {
        sink.write_all(&b","[..index.min(1)]).and_then(|()| write(sink, item))?;
    }
    sink.write_all(b"]")
}

/// Each number has the fewest digits that give the same float again.
fn line(sink: Sink, points: &[[f64; 2]]) -> io::Result<()> {
    list(sink, points, |sink, point| {
        list(sink, point, |sink, &value| sink.write_all(zmij::Buffer::new().format_finite(value).as_bytes()))
    })
}
