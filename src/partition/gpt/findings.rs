//! Findings about the two copies of a GPT: a damaged one, and a backup that is not the primary's
//! twin.

use anyhow::Result;

use super::copy::{Fault, GptCopy, MAX_ENTRY_BYTES, PRIMARY_LBA, last_lba};
use super::fields::{
    ALTERNATE_LBA, DISK_GUID, ENTRIES_CRC, ENTRY_COUNT, ENTRY_SIZE, FIRST_USABLE, HEADER_CRC,
    HEADER_SIGNATURE, HEADER_SIZE, LAST_USABLE, MIN_HEADER_SIZE, MY_LBA, REVISION,
};
use crate::base::code::{self, Code};
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::{Lba, Offset};
use crate::base::words::size;
use crate::image::Image;
use crate::layout::field::Field;

/// What the two headers must agree in. The other fields depend on where each copy lies.
const SHARED_FIELDS: [Field; 7] = [
    REVISION,
    FIRST_USABLE,
    LAST_USABLE,
    DISK_GUID,
    ENTRY_COUNT,
    ENTRY_SIZE,
    ENTRIES_CRC,
];

/// Which copy is damaged, and what follows from that.
#[derive(Clone, Copy)]
pub enum Damaged {
    /// The primary, so the table is read from the backup.
    PrimaryOnly,
    /// The primary, which has to be read all the same.
    PrimaryWithoutBackup,
    BackupOnly,
}

impl Damaged {
    fn code(self) -> &'static Code {
        match self {
            Self::PrimaryOnly | Self::PrimaryWithoutBackup => &code::GPT_CRC,
            Self::BackupOnly => &code::GPT_BACKUP,
        }
    }

    /// `what` is the part of the copy and what is wrong with it.
    fn message(self, what: &str) -> String {
        match self {
            Self::PrimaryOnly => format!("the primary GPT {what}; the backup is used"),
            Self::PrimaryWithoutBackup => {
                format!("the primary GPT {what}, and there is no sound backup")
            }
            Self::BackupOnly => format!("the backup GPT {what}"),
        }
    }
}

/// The finding for the `fault` that `copy` has.
pub fn damage(copy: &GptCopy, fault: Fault, damaged: Damaged) -> Finding {
    let finding = |field: Field, what: &str| {
        let at = field.offset(copy.at);
        damaged.code().at(at, damaged.message(what))
    };
    let wrong_crc = |field: Field, due: u32, what: &str| {
        let stored = field.u32(&copy.header);
        finding(field, what).versus(format!("0x{due:08X}"), format!("0x{stored:08X}"))
    };

    match fault {
        Fault::HeaderCrc => wrong_crc(HEADER_CRC, copy.due_header_crc(), "header fails its CRC"),
        Fault::EntriesCrc => {
            let due = copy.due_entries_crc();
            wrong_crc(ENTRIES_CRC, due, "entries fail their CRC")
        }
        Fault::HeaderSize => {
            let due = format!("{MIN_HEADER_SIZE} to {}", copy.sector_size);
            finding(HEADER_SIZE, "header has an impossible size")
                .versus(due, HEADER_SIZE.u32(&copy.header))
        }
        Fault::Misplaced => finding(MY_LBA, "header names another sector as its own")
            .versus(copy.lba(), Lba(MY_LBA.u64(&copy.header))),
        Fault::TooManyEntries => {
            let limit = size(MAX_ENTRY_BYTES);
            let what = format!("has more than {limit} of entries, which are not read");
            finding(ENTRY_COUNT, &what).versus(
                format!("at most {MAX_ENTRY_BYTES}"),
                copy.entries_extent().len,
            )
        }
        Fault::UnreadableEntries => {
            let count = ENTRY_COUNT.u32(&copy.header);
            let found = format!("{count} entries of {} bytes", copy.entry_size());
            let what = format!("header lists {found}, which cannot be read");
            finding(ENTRY_COUNT, &what).versus("128 entries of 128 bytes", found)
        }
    }
}

/// A finding that says a header is not where it is due.
pub fn missing_header(code: &'static Code, at: Offset, message: impl Into<String>) -> Finding {
    code.at(at, message)
        .versus(HEADER_SIGNATURE, "no signature")
}

/// The first thing that is wrong with the backup, given a sound primary to compare it with.
pub fn audit_backup(image: &Image, sector_size: u64) -> Result<Option<Finding>> {
    let primary = GptCopy::read_primary(image, sector_size)?;
    let Some(primary) = primary.filter(GptCopy::is_sound) else {
        return Ok(None);
    };

    let last = last_lba(image, sector_size)?;
    let Some(backup) = GptCopy::read_backup(image, Some(&primary), sector_size)? else {
        return Ok(Some(missing_backup(&primary, last)));
    };
    if let Some(fault) = backup.fault() {
        return Ok(Some(damage(&backup, fault, Damaged::BackupOnly)));
    }

    Ok(first_difference(&primary, &backup)
        .or_else(|| wrong_alternate(&primary, backup.lba()))
        .or_else(|| wrong_alternate(&backup, PRIMARY_LBA))
        .or_else(|| misplaced_backup(&primary, last)))
}

fn missing_backup(primary: &GptCopy, last: Lba) -> Finding {
    let named = primary.alternate_lba();
    let why = if named > last {
        "is past the end of the image"
    } else {
        "is missing"
    };

    let message = format!("the backup GPT header, due at LBA {named}, {why}");
    missing_header(&code::GPT_BACKUP, ALTERNATE_LBA.offset(primary.at), message)
}

fn first_difference(primary: &GptCopy, backup: &GptCopy) -> Option<Finding> {
    let field = SHARED_FIELDS
        .into_iter()
        .find(|field| field.bytes(&primary.header) != field.bytes(&backup.header))?;
    let shown = |copy: &GptCopy| {
        let annotation = field.annotate(&copy.header, copy.at, CodePage::default());
        annotation.meaning
    };

    let message = format!("the backup GPT differs from the primary in {}", field.name);
    let finding = code::GPT_BACKUP
        .at(field.offset(backup.at), message)
        .versus(shown(primary), shown(backup));
    Some(finding)
}

/// `other` is where the other copy's header was found.
fn wrong_alternate(copy: &GptCopy, other: Lba) -> Option<Finding> {
    let named = copy.alternate_lba();
    if named == other {
        return None;
    }

    let message = format!(
        "the GPT header at LBA {} does not point at the other one",
        copy.lba()
    );
    let finding = code::GPT_BACKUP.at(ALTERNATE_LBA.offset(copy.at), message);
    Some(finding.versus(format!("LBA {other}"), format!("LBA {named}")))
}

/// A finding if a disk with a plain MBR still has a GPT, which may be used again by mistake.
pub fn left_behind(image: &Image, sector_size: u64) -> Result<Option<Finding>> {
    let primary = GptCopy::read_primary(image, sector_size)?;
    if let Some(primary) = primary.filter(GptCopy::is_sound) {
        let message = "a whole GPT lies behind an MBR that does not announce it; the MBR is used";
        let finding = code::TABLES_DISAGREE.at(primary.at, message);
        return Ok(Some(finding.versus("an MBR or a GPT", "both")));
    }

    // Writing an image with an MBR to a larger disk leaves this.
    let backup = GptCopy::read_backup(image, None, sector_size)?;
    Ok(backup.filter(GptCopy::is_sound).map(|backup| {
        let message = "the backup of an earlier GPT is left in the last sector";
        code::LAYOUT.at(backup.at, message)
    }))
}

fn misplaced_backup(primary: &GptCopy, last: Lba) -> Option<Finding> {
    let named = primary.alternate_lba();
    if named == last {
        return None;
    }

    let message =
        "the backup GPT is not in the disk's last sector, as after copying to a larger disk";
    let finding = code::GPT_BACKUP
        .at(ALTERNATE_LBA.offset(primary.at), message)
        .versus(format!("LBA {last}"), format!("LBA {named}"));
    Some(finding)
}
