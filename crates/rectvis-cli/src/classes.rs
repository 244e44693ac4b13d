//! The labels of a table as the typed classes of a model.

use rectvis::Value;

use crate::table::Kind;

/// The labels as values of one type, given any that the file declares. Text becomes a number or a truth value only
/// if that is written back as the same text, so `007` and `1.50` stay as they are.
pub fn values(names: &[String], kind: Option<Kind>) -> Vec<Value> {
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let text = || names.iter().map(|&name| Value::Text(name.into())).collect();
    match kind {
        Some(Kind::Text) => text(),
        Some(Kind::Float) => {
            names.iter().map(|name| name.parse().ok().map(Value::Float)).collect::<Option<_>>().unwrap_or_else(text)
        }
        _ => typed(&names).unwrap_or_else(text),
    }
}

fn typed(names: &[&str]) -> Option<Vec<Value>> {
    fn all<T: std::str::FromStr + std::fmt::Debug>(names: &[&str], value: fn(T) -> Value) -> Option<Vec<Value>> {
        names.iter().map(|&name| name.parse().ok().filter(|parsed| format!("{parsed:?}") == name).map(value)).collect()
    }
    // NaN equals nothing, and -0.0 equals 0.0, so neither can name a class.
    let floats = || all(names, Value::Float).filter(|_| !names.iter().any(|name| ["NaN", "-0.0"].contains(name)));
    all(names, Value::Signed)
        .or_else(|| all(names, Value::Unsigned))
        .or_else(floats)
        .or_else(|| all(names, Value::Bool))
}

/// JSON has no infinity and no bytes, so those are text.
pub fn as_json(label: &Value) -> serde_json::Value {
    match *label {
        Value::Bool(value) => value.into(),
        Value::Signed(value) => value.into(),
        Value::Unsigned(value) => value.into(),
        Value::Float(value) if value.is_finite() => value.into(),
        _ => label.to_string().into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_gets_a_type_only_if_nothing_is_lost() {
        assert_eq!(typed(&["-1", "10"]), Some(vec![Value::Signed(-1), Value::Signed(10)]));
        assert_eq!(typed(&["18446744073709551615"]), Some(vec![Value::Unsigned(u64::MAX)]));
        assert_eq!(typed(&["0.5", "2.0"]), Some(vec![Value::Float(0.5), Value::Float(2.0)]));
        assert_eq!(typed(&["false", "true"]), Some(vec![Value::Bool(false), Value::Bool(true)]));
        for names in [["007", "8"], ["+1", "-1"], ["1", "1.0"], ["1.50", "2.5"], ["NaN", "1.0"], ["-0.0", "0.0"]] {
            assert_eq!(typed(&names), None);
        }
    }
}
