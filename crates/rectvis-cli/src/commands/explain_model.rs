//! `rectvis explain` on a model file.

use clap::ValueEnum;
use indicatif::HumanCount;
use rectvis::schema::vectors::shortened;
use rectvis::{Value, Weights};
use serde_json::json;

use crate::args::{Common, Factors};
use crate::classes::as_json;
use crate::console::Console;
use crate::failure::{Result, fail};
use crate::guarantee::MetricName;
use crate::output::Output;
use crate::table::{Format, Writes};
use crate::wording::{escape, listed, number, quoted};

/// The most names and labels that the report for people shows.
const SHOWN: usize = 20;

pub fn run(bytes: &[u8], common: &Common, writes: Writes) -> Result<()> {
    if common.would_replace(&common.file) {
        fail!("the report would replace the model; give it another name");
    }
    let output = Output::new(common.output.as_deref())?;
    Console::new(common.quiet).logged(|log| Format::of(&output, writes, log))?;
    let model = common.load_model(bytes)?;
    let metric = MetricName::of(model.metric()).and_then(|name| name.to_possible_value());
    let metric = metric.as_ref().map_or("unknown", |metric| metric.get_name());
    let weights = if model.weights() == Weights::Distance { "distance" } else { "uniform" };
    let (rows, labels, names) = (model.rows()?.len(), model.classes(), model.feature_names());
    let report = if writes == Writes::Json {
        let labels: Vec<_> = labels.iter().map(as_json).collect();
        let mut report = json!({
            "rows": rows, "features": model.features(), "names": names, "labels": labels, "metric": metric,
            "neighbors": model.neighbors(), "weights": weights, "scale": model.scale(),
            "all_rows": model.has_all_rows(),
        });
        if model.has_sample_weights() || model.class_weights().is_some() {
            report["sample_weights"] = model.has_sample_weights().into();
            report["class_weights"] = model.class_weights().into();
        }
        report.to_string()
    } else {
        let names = names.map(shortened).map(|names| listed(names.iter().map(|name| quoted(name)), names.len(), SHOWN));
        let shown = listed(labels.iter().map(|label| escape(&label.to_string())), labels.len(), SHOWN);
        let order = model.schema().order.as_ref().map(|order| {
            let columns = listed(order.iter().map(|column| (column + 1).to_string()), order.len(), SHOWN);
            format!("; in queries with no names and nothing else, columns {columns}")
        });
        let by_row = if model.has_sample_weights() { ", times that of the row" } else { "" };
        let by_class = model.class_weights().map(|weights| {
            let pair = |(label, weight): (&Value, f64)| format!("{}={}", escape(&label.to_string()), number(weight));
            format!(", times that of the label: {}", listed(labels.iter().zip(weights).map(pair), labels.len(), SHOWN))
        });
        let lines = [
            format!(
                "rows       {} stored{}",
                HumanCount(rows as u64),
                if model.has_all_rows() { ": all rows" } else { "" }
            ),
            format!(
                "features   {}: {}{}",
                model.features(),
                names.as_deref().unwrap_or("without names"),
                order.unwrap_or_default()
            ),
            format!("labels     {}: {shown}", HumanCount(labels.len() as u64)),
            format!("metric     {metric}"),
            format!("neighbors  {}", model.neighbors()),
            format!("weights    {weights}{by_row}{}", by_class.unwrap_or_default()),
            format!("scale      {}", model.scale().map_or("none".into(), |scale| Factors(scale.to_vec()).spelled())),
        ];
        lines.join("\n")
    };
    output.write(|sink| Ok(writeln!(sink, "{report}")?))
}
