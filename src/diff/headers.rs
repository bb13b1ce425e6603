//! Compares boot sectors and their like field by field, wherever on their disks they lie.

use anyhow::Result;

use super::{Comparison, Difference, Kind};
use crate::base::units::Offset;
use crate::base::words::counted;
use crate::layout::field::Role;
use crate::layout::section::{Annotation, Record};
use crate::volume::Volume;

/// What changes a checksum, a free count or a hint.
const CAUSES: &[Kind] = &[
    Kind::Added,
    Kind::Removed,
    Kind::Content,
    Kind::Placement,
    Kind::Geometry,
    Kind::Serial,
    Kind::BootCode,
    Kind::Partition,
];

/// One side of a structure.
pub struct Side<'a> {
    pub start: Offset,
    pub bytes: &'a [u8],
    pub records: &'a [Record],
}

impl Side<'_> {
    fn field_at(&self, index: usize) -> Option<&Annotation> {
        let at = self.start + index as u64;
        self.records
            .iter()
            .flat_map(|record| &record.fields)
            .filter(|field| field.extent.contains(at))
            .min_by_key(|field| field.extent.len)
    }
}

pub fn compare(ours: &Volume, theirs: &Volume, out: &mut Comparison) -> Result<()> {
    let (others, mut told) = (theirs.regions(), Vec::new());
    for region in ours
        .regions()
        .iter()
        .filter(|region| region.kind.is_header())
    {
        let Some(other) = others.iter().find(|other| other.name == region.name) else {
            continue;
        };
        let (before, after) = (ours.read(region.extent)?, theirs.read(other.extent)?);
        let records = [
            ours.format.describe_header(ours, region)?,
            theirs.format.describe_header(theirs, other)?,
        ];
        let sides = [
            Side {
                start: region.extent.start,
                bytes: &before,
                records: &records[0],
            },
            Side {
                start: other.extent.start,
                bytes: &after,
                records: &records[1],
            },
        ];
        by_field(&region.name, sides, Kind::Other, &mut told, out);
    }
    Ok(())
}

/// A backup that repeats a change that is in `told` already is not told again. `fallback` is the kind of bytes
/// that belong to no field, and of derived ones.
pub fn by_field(
    name: &str,
    [ours, theirs]: [Side; 2],
    fallback: Kind,
    told: &mut Vec<String>,
    out: &mut Comparison,
) {
    let (mut loose, mut seen) = (Vec::new(), Vec::new());
    for index in (0..ours.bytes.len().min(theirs.bytes.len()))
        .filter(|&index| ours.bytes[index] != theirs.bytes[index])
    {
        let (before, after) = (ours.field_at(index), theirs.field_at(index));
        let Some(field) = before.or(after) else {
            loose.push(ours.start + index as u64);
            continue;
        };
        if seen.contains(&field.extent) {
            continue;
        }
        seen.push(field.extent);
        let change = match (before, after) {
            (Some(before), Some(after)) if before.name == after.name => {
                format!("{} {}", field.name, before.change_to(after))
            }
            (Some(_), Some(_)) => format!("{}: another field lies there in the second", field.name),
            _ => format!(
                "{} {} only in the {}",
                field.name,
                field.meaning,
                if before.is_some() { "first" } else { "second" }
            ),
        };
        if told.contains(&change) && name.starts_with("backup") {
            continue;
        }
        let kind = Some(Kind::of_role(field.role))
            .filter(|&kind| kind != Kind::Other)
            .unwrap_or(fallback);
        let difference = Difference::new(
            kind,
            Some(ours.start + index as u64),
            format!("{name}: {change}"),
        );
        match (field.role, before.zip(after)) {
            (Role::Derived, _) => out.echo(difference, CAUSES),
            (_, Some((before, after))) if before.name != after.name => {
                out.echo(difference, &[Kind::Geometry])
            }
            _ => out.push(difference),
        }
        told.push(change);
    }
    if let Some(&first) = loose.first() {
        out.push(Difference::new(
            fallback,
            Some(first),
            format!(
                "{name}: {} outside its fields",
                counted(loose.len() as u64, "byte")
            ),
        ));
    }
}
