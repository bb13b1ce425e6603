//! The JSON of `map`.

use schemars::JsonSchema;
use serde::Serialize;

use crate::query::map::{Grid, Picture, Stretch};

#[derive(Serialize, JsonSchema)]
pub struct Map<'a> {
    pub size: u64,
    pub layout: &'a [Stretch],
    pub volumes: &'a [Grid],
}

impl<'a> From<&'a Picture> for Map<'a> {
    fn from(picture: &'a Picture) -> Self {
        Self {
            size: picture.size,
            layout: &picture.layout,
            volumes: &picture.volumes,
        }
    }
}
