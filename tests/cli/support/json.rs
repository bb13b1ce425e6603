//! Reads parts of JSON output. Each fails the test if the part has another type.

use serde_json::Value;

#[track_caller]
pub fn items(list: &Value) -> &[Value] {
    list.as_array().expect("not a list")
}

#[track_caller]
pub fn integer(value: &Value) -> u64 {
    value.as_u64().expect("not a whole number")
}

/// One key of each object in a list, as text.
#[track_caller]
pub fn column(list: &Value, key: &str) -> Vec<String> {
    let text = |item: &Value| match &item[key] {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    items(list).iter().map(text).collect()
}
