//! What the UEFI Specification's "GPT Header" and "GPT Partition Entry Array" ask of a copy whose
//! CRCs hold. A broken rule is a note unless some reader minds it.

use std::collections::HashMap;
use std::fmt::Display;

use super::copy::{GptCopy, GptEntry, PRIMARY_LBA};
use super::fields::{
    ATTRIBUTES, DISK_GUID, ENTRY_SIZE, FIRST, FIRST_USABLE, LAST, LAST_USABLE, MIN_ENTRY_SIZE,
    NAME, REVISION, UNDEFINED_ATTRIBUTES, UNIQUE_GUID, UNUSED,
};
use crate::base::code::{self, Code};
use crate::base::codepage::utf16_units;
use crate::base::finding::Finding;
use crate::base::units::{Lba, is_zero};
use crate::layout::field::{Field, guid};

/// 1.0, the only one that there is.
const KNOWN_REVISION: u32 = 0x0001_0000;
/// The least room that is kept for the entries, however few they are.
const MIN_ENTRY_ROOM: u64 = 16 << 10;

/// Faults of single fields of the header.
pub fn header_faults(copy: &GptCopy) -> Vec<Finding> {
    let mut findings = Vec::new();

    let revision = REVISION.u32(&copy.header);
    if revision != KNOWN_REVISION {
        let due = format!("0x{KNOWN_REVISION:08X}");
        let found = format!("0x{revision:08X}");
        findings.push(wrong_field(copy, &code::GPT_HEADER, REVISION, due, found));
    }

    // The specification allows 128 times any power of 2, but Linux takes only 128.
    let entry_size = copy.entry_size();
    if entry_size != MIN_ENTRY_SIZE {
        let code = &code::GPT_HEADER;
        findings.push(wrong_field(
            copy,
            code,
            ENTRY_SIZE,
            MIN_ENTRY_SIZE,
            entry_size,
        ));
    }

    let reserved = UNUSED.u32(&copy.header);
    if reserved != 0 {
        findings.push(wrong_field(copy, &code::LAYOUT, UNUSED, 0, reserved));
    }
    if is_zero(DISK_GUID.bytes(&copy.header)) {
        findings.push(wrong_field(
            copy,
            &code::LAYOUT,
            DISK_GUID,
            "a GUID",
            "all zeros",
        ));
    }

    findings.extend(little_room(copy));
    findings
}

fn wrong_field(
    copy: &GptCopy,
    code: &'static Code,
    field: Field,
    due: impl Display,
    found: impl Display,
) -> Finding {
    let message = format!("the GPT's {} is {found}, where {due} is due", field.name);
    code.at(field.offset(copy.at), message).versus(due, found)
}

fn little_room(copy: &GptCopy) -> Option<Finding> {
    let first = *copy.usable().start();
    let least = PRIMARY_LBA + 1 + MIN_ENTRY_ROOM / copy.sector_size;
    let holds_its_entries = first >= copy.after_primary_entries();
    if first >= least || !holds_its_entries {
        return None;
    }

    let message = "the GPT keeps less than 16 KiB for its entries";
    let finding = code::LAYOUT.at(FIRST_USABLE.offset(copy.at), message);
    Some(finding.versus(format!("{least} or more"), first))
}

/// The usable sectors must lie between the two arrays. `backup` is where the backup header is.
pub fn range_fault(copy: &GptCopy, backup: Lba) -> Option<Finding> {
    let (first, last) = copy.usable().into_inner();
    let least = copy.after_primary_entries();
    let most = Lba(backup.0.saturating_sub(copy.entry_sectors() + 1));

    let (field, due, found) = if first < least {
        (FIRST_USABLE, format!("{least} or more"), first)
    } else if last > most {
        (LAST_USABLE, format!("{most} or less"), last)
    } else if last < first {
        (LAST_USABLE, format!("{first} or more"), last)
    } else {
        return None;
    };
    Some(wrong_field(copy, &code::GPT_HEADER, field, due, found))
}

/// Faults of the used entries, other than where they lie.
pub fn entry_faults(copy: &GptCopy) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut owners = HashMap::new();

    for entry in copy.partitions() {
        let id = UNIQUE_GUID.bytes(entry.bytes);
        let owner = *owners.entry(id).or_insert(entry.index);
        if owner != entry.index {
            let what = format!("has the same GUID as partition {owner}");
            let finding = about(entry, &code::PARTITION_ENTRY, UNIQUE_GUID, &what);
            findings.push(finding.versus("a GUID of its own", guid(id)));
        } else if is_zero(id) {
            let finding = about(entry, &code::LAYOUT, UNIQUE_GUID, "has no GUID");
            findings.push(finding.versus("a GUID of its own", "all zeros"));
        }

        findings.extend(attribute_fault(entry));
        findings.extend(name_fault(entry));
    }
    findings
}

fn about(entry: GptEntry, code: &'static Code, field: Field, what: &str) -> Finding {
    let message = format!("partition {} {what}", entry.index);
    code.at(field.offset(entry.at), message)
        .of_partition(Some(entry.index))
}

fn attribute_fault(entry: GptEntry) -> Option<Finding> {
    let bits = ATTRIBUTES.u64(entry.bytes);
    let found = format!("0x{bits:016X}");

    if entry.is_hidden_from_firmware() && entry.kind().is_efi_system() {
        let what = "is an EFI system partition that attribute bit 1 hides from firmware";
        let finding = about(entry, &code::PARTITION_ENTRY, ATTRIBUTES, what);
        Some(finding.versus("bit 1 clear", found))
    } else if bits & UNDEFINED_ATTRIBUTES != 0 {
        let finding = about(entry, &code::LAYOUT, ATTRIBUTES, "has undefined attributes");
        Some(finding.versus("bits 3 to 47 clear", found))
    } else {
        None
    }
}

/// A name that fills its field has no terminator, which common tools write and all readers take.
fn name_fault(entry: GptEntry) -> Option<Finding> {
    let units = utf16_units(NAME.bytes(entry.bytes)).take_while(|&unit| unit != 0);
    let error = char::decode_utf16(units).find_map(Result::err)?;

    let found = format!("a lone 0x{:04X}", error.unpaired_surrogate());
    let finding = about(entry, &code::LAYOUT, NAME, "has a name that is not UTF-16");
    Some(finding.versus("surrogates in pairs", found))
}

/// A finding for each entry that reaches outside the usable sectors.
pub fn unusable_entries(copy: &GptCopy) -> Vec<Finding> {
    let usable = copy.usable();
    let due = format!("LBA {}-{}", usable.start(), usable.end());
    let mut findings = Vec::new();

    for entry in copy.partitions() {
        let sectors = entry.sectors();
        // One that ends before it starts was reported when the table was read.
        if sectors.is_empty() || copy.has_room_for(entry) {
            continue;
        }

        let starts_well = usable.contains(sectors.start());
        let field = if starts_well { LAST } else { FIRST };
        let what = format!("lies outside the GPT's usable sectors, {due}");
        let found = format!("LBA {}-{}", sectors.start(), sectors.end());
        findings.push(about(entry, &code::PARTITION_ENTRY, field, &what).versus(&due, found));
    }
    findings
}
