//! The JSON Schema of each answer, generated from the types that write it.

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde_json::json;

use super::chain::RunInfo;
use super::entry::EntryInfo;
use super::field::FieldInfo;
use super::{Document, Streamed, check, diff, explain, info, map, scan, stat, whatis};
use crate::export::Extraction;

type Generate = fn() -> Schema;

/// By the name of the command.
pub const ALL: [(&str, Generate); 13] = [
    ("info", whole::<info::Info>),
    ("ls", streamed::<EntryInfo>),
    ("chain", streamed::<RunInfo>),
    ("hexdump", streamed::<FieldInfo>),
    ("stat", whole::<stat::Stat>),
    ("explain", whole::<explain::Explanation>),
    ("check", whole::<check::Verdict>),
    ("check-list", whole::<check::CodeList>),
    ("diff", whole::<diff::Diff>),
    ("extract", whole::<Extraction>),
    ("whatis", whole::<whatis::Whatis>),
    ("map", whole::<map::Map>),
    ("scan", whole::<scan::Scan>),
];

fn generator() -> SchemaGenerator {
    SchemaSettings::draft2020_12()
        .for_serialize()
        .into_generator()
}

fn whole<Body: JsonSchema>() -> Schema {
    generator().into_root_schema_for::<Document<Body>>()
}

fn streamed<Item: Streamed>() -> Schema {
    let mut generator = generator();
    let list = generator.subschema_for::<Vec<Item>>();
    let mut schema = generator.into_root_schema_for::<Document<Item::End>>();
    let keys = schema.ensure_object();
    keys["properties"][Item::KEY] = list.to_value();
    keys["required"]
        .as_array_mut()
        .into_iter()
        .for_each(|required| required.push(json!(Item::KEY)));
    schema
}
