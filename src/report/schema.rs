//! The JSON Schema of an answer, generated from the types that write it.

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator};

use super::{Document, Streamed};

/// A schema that a command offers.
#[derive(Clone, Copy)]
pub struct NamedSchema {
    pub name: &'static str,
    generate: fn() -> Schema,
}

impl NamedSchema {
    /// For an answer that is written as one `Body`.
    pub const fn whole<Body: JsonSchema>(name: &'static str) -> Self {
        Self {
            name,
            generate: of_whole::<Body>,
        }
    }

    /// For an answer that is written `Item` by `Item`.
    pub const fn streamed<Item: Streamed>(name: &'static str) -> Self {
        Self {
            name,
            generate: of_stream::<Item>,
        }
    }

    pub fn generate(self) -> Schema {
        let mut schema = (self.generate)();

        // The root has taken on the description of a type that is flattened into it.
        schema.remove("description");
        schema.insert(
            "title".to_owned(),
            format!("fatinspect {}", self.name).into(),
        );
        schema
    }
}

fn generator() -> SchemaGenerator {
    SchemaSettings::draft2020_12()
        .for_serialize()
        .into_generator()
}

fn of_whole<Body: JsonSchema>() -> Schema {
    generator().into_root_schema_for::<Document<Body>>()
}

/// No type has both the list and the keys that follow it, so the list is added to theirs.
fn of_stream<Item: Streamed>() -> Schema {
    let mut generator = generator();
    let list = generator.subschema_for::<Vec<Item>>();
    let mut schema = generator.into_root_schema_for::<Document<Item::End>>();

    let keys = schema.ensure_object();
    keys["properties"][Item::KEY] = list.to_value();
    if let Some(required) = keys["required"].as_array_mut() {
        required.push(Item::KEY.into());
    }
    schema
}
