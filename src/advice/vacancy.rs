//! What to try where a partition or a volume is not there.

use crate::disk::{NoPartition, NoVolume, Occupant, Vacancy};
use crate::locate::place::Place;

/// `None` for any other error, and where there is nothing to try.
pub(super) fn advice(error: &anyhow::Error) -> Option<String> {
    if let Some(no_partition) = error.downcast_ref::<NoPartition>() {
        return (!no_partition.has_table).then(|| "leave out -p".to_owned());
    }

    let (occupant, alternatives) = match &error.downcast_ref::<NoVolume>()?.vacancy {
        Vacancy::BrokenTable(_) | Vacancy::EmptyTable | Vacancy::NoFormer => {
            return Some("try `scan`".to_owned());
        }
        Vacancy::NoneIsFat(_) => return Some("try `info` or `scan`".to_owned()),
        Vacancy::Occupied {
            occupant,
            alternatives,
            ..
        } => (occupant, alternatives),
    };
    match occupant {
        Occupant::PastEnd { .. } | Occupant::TooShort { .. } => None,
        Occupant::UnusableBootSector { start, .. } => Some(format!(
            "`hexdump` on {} shows its fields",
            Place::Byte(*start)
        )),
        Occupant::Foreign(_) | Occupant::Zeros | Occupant::Unknown => Some(match alternatives {
            Some(partitions) => format!("the partitions are {partitions}"),
            None => "`scan` looks for FAT volumes elsewhere on the disk".to_owned(),
        }),
    }
}
