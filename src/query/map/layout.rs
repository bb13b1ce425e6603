//! The whole disk as a row of named stretches.

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use crate::base::units::{Extent, Offset};
use crate::disk::{Candidate, Disk};
use crate::volume::Probe;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum StretchKind {
    Table,
    /// A volume's boot sector, FATs and fixed root.
    System,
    Data,
    /// Not FAT.
    Other,
    Unused,
}

#[derive(Serialize, JsonSchema)]
pub struct Stretch {
    pub name: String,
    pub offset: Offset,
    pub size: u64,
    /// `table`, `system`, `data`, `other` or `unused`.
    #[schemars(with = "String")]
    pub kind: StretchKind,
}

/// Something that is known to take a part of the disk. Two may overlap.
struct Tenant {
    extent: Extent,
    kind: StretchKind,
    partition: Option<u32>,
    content: String,
}

impl Tenant {
    fn name(&self) -> String {
        match self.partition {
            Some(index) => format!("partition {index}: {}", self.content),
            None => self.content.clone(),
        }
    }
}

/// In disk order, without gaps.
pub(super) fn of(disk: &Disk) -> Result<Vec<Stretch>> {
    let whole = Extent::new(Offset(0), disk.image.size()?);
    let of_disk = |extent, kind, content: &str| Tenant {
        extent,
        kind,
        partition: None,
        content: content.to_owned(),
    };

    let mut tenants = Vec::new();
    for part in disk.table.all_parts(&disk.image)? {
        tenants.push(of_disk(part.extent, StretchKind::Table, "partition table"));
    }
    for candidate in &disk.candidates {
        tenants.extend(tenants_of(disk, candidate, whole.end())?);
    }
    if disk.table.is_iso {
        tenants.push(of_disk(whole, StretchKind::Other, "ISO 9660"));
    }
    Ok(flatten(
        &tenants,
        &of_disk(whole, StretchKind::Unused, "unused"),
    ))
}

fn tenants_of(disk: &Disk, candidate: &Candidate, disk_end: Offset) -> Result<Vec<Tenant>> {
    let site = candidate.site;
    let site_end = site.limit.unwrap_or(disk_end);
    let tenant = |start, end: Offset, kind, content| Tenant {
        extent: Extent::between(start, end.min(site_end)),
        kind,
        partition: site.partition,
        content,
    };

    let probe = disk.probe(candidate)?;
    let Probe::Volume(volume) = probe else {
        return Ok(vec![tenant(
            site.start,
            site_end,
            StretchKind::Other,
            probe.describe().to_owned(),
        )]);
    };

    let data_start = volume.geometry.data_start;
    let data_end = volume.geometry.extent().end();
    Ok(vec![
        tenant(
            site.start,
            data_start,
            StretchKind::System,
            "boot sector and FATs".to_owned(),
        ),
        tenant(
            data_start,
            data_end,
            StretchKind::Data,
            format!("{} data", probe.describe()),
        ),
    ])
}

/// Of things that lie inside one another, as in a hybrid ISO, the innermost shows. `background`
/// spans the disk, and shows where nothing else does.
fn flatten(tenants: &[Tenant], background: &Tenant) -> Vec<Stretch> {
    let extents = tenants
        .iter()
        .chain([background])
        .map(|tenant| tenant.extent);
    let mut edges: Vec<_> = extents
        .flat_map(|extent| [extent.start, extent.end()])
        .collect();
    edges.retain(|&edge| edge <= background.extent.end());
    edges.sort_unstable();
    edges.dedup();

    let mut stretches: Vec<Stretch> = Vec::new();
    let mut previous = None;
    for pair in edges.windows(2) {
        let piece = Extent::between(pair[0], pair[1]);
        let holders = tenants
            .iter()
            .filter(|tenant| tenant.extent.contains(piece.start));
        let tenant = holders
            .min_by_key(|tenant| tenant.extent.len)
            .unwrap_or(background);

        // The parts of one table, such as an MBR and the GPT after it, make one stretch.
        let identity = Some((tenant.kind, tenant.partition));
        match stretches.last_mut() {
            Some(last) if identity == previous => last.size += piece.len,
            _ => stretches.push(Stretch {
                name: tenant.name(),
                offset: piece.start,
                size: piece.len,
                kind: tenant.kind,
            }),
        }
        previous = identity;
    }
    stretches
}

#[cfg(test)]
mod tests {
    use super::StretchKind::{Data, Other, Table, Unused};
    use super::*;

    fn tenant(start: u64, end: u64, kind: StretchKind) -> Tenant {
        Tenant {
            extent: Extent::between(Offset(start), Offset(end)),
            kind,
            partition: None,
            content: String::new(),
        }
    }

    #[test]
    fn the_innermost_shows_and_nothing_passes_the_end() {
        let tenants = [
            tenant(0, 1, Table),
            tenant(1, 3, Table),
            tenant(10, 200, Other),
            tenant(20, 30, Data),
        ];
        let stretches = flatten(&tenants, &tenant(0, 100, Unused));

        let seen: Vec<_> = stretches
            .iter()
            .map(|each| (each.offset.0, each.size, each.kind))
            .collect();
        assert_eq!(
            seen,
            [
                (0, 3, Table),
                (3, 7, Unused),
                (10, 10, Other),
                (20, 10, Data),
                (30, 70, Other)
            ]
        );
    }
}
