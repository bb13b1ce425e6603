//! Holds JSON output to the schema that the program gives for it.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

use jsonschema::Validator;
use serde_json::Value;

use super::fatinspect;

/// The published schemas allow for keys of later versions. Here an undeclared key is a fault.
fn close(schema: &mut Value) {
    if schema.get("properties").is_some() || schema.get("oneOf").is_some() {
        schema["unevaluatedProperties"] = false.into();
    }
    schema
        .get_mut("$defs")
        .and_then(Value::as_object_mut)
        .into_iter()
        .flatten()
        .for_each(|(_, inner)| close(inner));
}

#[track_caller]
pub fn validate(name: &str, output: &Value) {
    static KNOWN: LazyLock<Mutex<HashMap<String, Arc<Validator>>>> = LazyLock::new(Mutex::default);
    let build = || {
        let mut schema = serde_json::from_slice(&fatinspect(["schema", name]).ok().stdout).unwrap();
        close(&mut schema);
        Arc::new(jsonschema::validator_for(&schema).unwrap())
    };
    let validator = KNOWN
        .lock()
        .unwrap()
        .entry(name.to_owned())
        .or_insert_with(build)
        .clone();
    if let Err(error) = validator.validate(output) {
        panic!(
            "the output of {name} breaks its schema at {}: {error}",
            error.instance_path()
        );
    }
}
