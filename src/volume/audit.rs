//! Faults of a volume as a whole, found without reading its directories.

use anyhow::Result;

use super::{Usage, Volume};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset};
use crate::base::words::{counted, size};

impl Volume {
    pub fn audit(&self, usage: Usage) -> Result<Vec<Finding>> {
        let mut findings = self.findings.clone();
        findings.extend(self.overrun()?);
        findings.extend(self.format.audit(self, usage)?);
        if let Some(first) = usage.first_bad {
            let message = format!(
                "{} marked as bad, the first being {first:#}",
                counted(usage.bad, "cluster")
            );
            findings.push(
                code::BAD_CLUSTERS
                    .at(self.entry_extent(first).start, message)
                    .of_cluster(first),
            );
        }
        Ok(findings
            .into_iter()
            .map(|finding| finding.of_partition(self.partition))
            .collect())
    }

    /// The first byte that the volume claims and that cannot be read, or else its end.
    pub fn readable_end(&self) -> Result<Offset> {
        let end = self.geometry.extent().end().min(Offset(self.image.size()?));
        Ok(self.limit.map_or(end, |limit| end.min(limit)))
    }

    /// True if the FAT's first entry is a media byte among ones, as on every formatted volume.
    pub fn fat_begins_well(&self) -> bool {
        let mask = self.geometry.fs_type.mask();
        matches!(self.table().raw(Cluster(0)), Ok(Some(raw)) if raw & mask | 0xF == mask && matches!(raw & 0xF, 0 | 8..))
            && matches!(self.table().raw(Cluster(1)), Ok(Some(raw)) if raw & 0xFF0 == 0xFF0)
    }

    /// True if a second FAT starts where the boot sector says, which bears its sizes out.
    pub fn fats_line_up(&self) -> Result<bool> {
        let first = |copy| self.table_copy(copy).raw(Cluster(0));
        Ok(self.geometry.fat_count > 1 && first(0)? != Some(0) && first(0)? == first(1)?)
    }

    fn overrun(&self) -> Result<Option<Finding>> {
        let (extent, end) = (self.geometry.extent(), self.readable_end()?);
        let claimed = counted(self.geometry.total_sectors, "sector");
        let room = counted((end - extent.start) / self.geometry.sector_size, "sector");
        let (code, holder) = match self.limit {
            _ if end == extent.end() => return Ok(None),
            Some(limit) if limit == end => (&code::VOLUME_EXCEEDS_PARTITION, "its partition"),
            _ => (&code::IMAGE_TRUNCATED, "the image"),
        };
        let missing = size(extent.end() - end);
        let message = format!(
            "the volume has {claimed}, but {holder} holds {room} of them: {missing} is missing"
        );
        Ok(Some(code.at(extent.start, message).versus(claimed, room)))
    }
}
