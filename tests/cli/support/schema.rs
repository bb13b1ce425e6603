//! Holds JSON output to the schema that the program gives for it.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

use jsonschema::Validator;
use serde_json::Value;

use super::run::command;

/// Validators are slow to build, so all tests share one for each name.
static VALIDATORS: LazyLock<Mutex<HashMap<String, Arc<Validator>>>> = LazyLock::new(Mutex::default);

/// Fails the test unless the output follows the schema of that name.
#[track_caller]
pub fn validate(name: &str, output: &Value) {
    if let Err(error) = validator(name).validate(output) {
        let path = error.instance_path();
        panic!("the output of {name} breaks its schema at {path}: {error}");
    }
}

fn validator(name: &str) -> Arc<Validator> {
    let mut validators = VALIDATORS.lock().unwrap();
    let validator = validators.entry(name.to_owned()).or_insert_with(|| {
        let mut schema = published(name);
        close(&mut schema);
        Arc::new(jsonschema::validator_for(&schema).unwrap())
    });
    Arc::clone(validator)
}

fn published(name: &str) -> Value {
    let output = command().args(["schema", name]).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "no schema for {name}: {stderr}");
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The published schemas allow for keys of later versions. Here an undeclared key is a fault.
fn close(schema: &mut Value) {
    if schema.get("properties").is_some() || schema.get("oneOf").is_some() {
        schema["unevaluatedProperties"] = false.into();
    }
    if let Some(Value::Object(definitions)) = schema.get_mut("$defs") {
        for definition in definitions.values_mut() {
            close(definition);
        }
    }
}
