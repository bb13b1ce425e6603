use schemars::JsonSchema;
use serde::Serialize;

use crate::query::map::{Grid, Stretch};

#[derive(Serialize, JsonSchema)]
pub struct Map {
    pub size: u64,
    pub layout: Vec<Stretch>,
    pub volumes: Vec<Grid>,
}
