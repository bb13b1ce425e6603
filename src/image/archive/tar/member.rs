//! One regular file of a tar archive.

use std::sync::Arc;

use anyhow::Result;

use super::sparse::{self, Map};
use crate::image::archive::choice::Member;
use crate::image::format::HEAD_SIZE;
use crate::image::scattered::Scattered;
use crate::image::source::Shared;

pub struct TarMember {
    pub archive: Shared,
    pub name: String,
    /// In bytes, with any holes.
    pub size: u64,
    /// Where its data lies in the archive, and how much of that there is.
    pub start: u64,
    pub stored: u64,
    /// `None` unless it is sparse.
    pub map: Option<Map>,
}

impl TarMember {
    pub fn content(&self) -> Result<Shared> {
        let Some(map) = &self.map else {
            return Ok(Scattered::slice(
                &self.archive,
                "tar",
                self.start,
                self.size,
            ));
        };

        let data = self.start..self.start + self.stored;
        Ok(Arc::new(Scattered {
            file: self.archive.clone(),
            format: "tar",
            runs: sparse::runs(map, &self.archive, data, self.size)?,
            size: self.size,
            fault: None,
        }))
    }
}

impl Member for TarMember {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.size
    }

    fn head(&self) -> Result<Vec<u8>> {
        self.content()?.read_vec(0, HEAD_SIZE)
    }
}
