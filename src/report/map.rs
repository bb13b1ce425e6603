use schemars::JsonSchema;
use serde::Serialize;

use crate::analysis::usage_map::{Grid, Stretch};

#[derive(Serialize, JsonSchema)]
pub struct Map {
    pub size: u64,
    pub layout: Vec<Stretch>,
    pub volumes: Vec<Grid>,
}
