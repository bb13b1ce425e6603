//! Will EDK2 start this file? Its boot manager picks a file by `BmIsLoadOptionPeHeaderValid`, and
//! only then are the rules of `BasePeCoffLib` and the DXE core applied.

mod headers;
mod objection;
mod placement;

use anyhow::Result;

use super::machine::{self, Machine};
use crate::base::words::counted;
pub use headers::File;
use headers::{
    ENTRY_POINT, HEADERS_SIZE, Headers, MACHINE, OPTIONAL_SIZE, SECTION_ALIGNMENT, SECTION_LEN,
    SUBSYSTEM, Section,
};
pub use objection::{Fate, Objection};

/// `IMAGE_SUBSYSTEM_EFI_APPLICATION`.
const EFI_APPLICATION: u16 = 10;
/// Opens a terse executable, which firmware uses within itself but does not boot.
const TERSE_MAGIC: &[u8] = b"VZ";
const MAX_DIRECTORIES: u64 = 16;
/// The directory of signatures, which alone gives a place in the file.
const CERTIFICATE_DIRECTORY: u64 = 4;

/// The fate of `file` as the fallback loader of `machine`.
pub fn judge(file: &File, machine: Machine) -> Result<Fate<Objection>> {
    let Some(headers) = Headers::read(file)? else {
        return Ok(Fate::PassedOver(not_pe(file)?));
    };
    if let Some(why) = wrong_subsystem(&headers) {
        return Ok(Fate::PassedOver(
            wrong_machine(&headers, machine).unwrap_or(why),
        ));
    }
    if let Some(why) = wrong_machine(&headers, machine).or_else(|| bad_sizes(&headers)) {
        return Ok(Fate::Fails(why));
    }

    let sections = headers.sections(file)?;
    let objection = cut_short(file, &headers, &sections)
        .or_else(|| misplaced_section(&headers, &sections))
        .or_else(|| bad_entry_point(&headers));
    if let Some(why) = objection {
        return Ok(Fate::Fails(why));
    }

    Ok(
        match placement::judge(file, &headers, &sections, machine)? {
            // EDK2 does not compare the two, but the specification ties them.
            Fate::Starts if headers.bits() != machine.bits => {
                let header_for = |bits| format!("a header for {bits} bits");
                let why =
                    Objection::malformed(header_for(headers.bits()), header_for(machine.bits));
                Fate::MayStart(why)
            }
            fate => fate,
        },
    )
}

fn not_pe(file: &File) -> Result<Objection> {
    let found = if file.size == 0 {
        "an empty file"
    } else if (file.read)(0, TERSE_MAGIC.len() as u64)? == TERSE_MAGIC {
        "a TE image"
    } else {
        "no PE header"
    };
    Ok(Objection::new(
        found,
        "a PE file",
        "copy an EFI application there",
    ))
}

fn wrong_subsystem(headers: &Headers) -> Option<Objection> {
    let subsystem = SUBSYSTEM.u16(&headers.bytes);
    if subsystem == EFI_APPLICATION {
        return None;
    }
    Some(Objection::new(
        format!("subsystem {subsystem}"),
        format!("subsystem {EFI_APPLICATION}"),
        "link it as an EFI application",
    ))
}

fn wrong_machine(headers: &Headers, wanted: Machine) -> Option<Objection> {
    let number = MACHINE.u16(&headers.bytes);
    if number == wanted.number {
        return None;
    }
    Some(Objection::new(
        machine::describe(number),
        machine::describe(wanted.number),
        "rename it for its machine, or copy the right build",
    ))
}

/// The sizes in the headers must fit one another.
fn bad_sizes(headers: &Headers) -> Option<Objection> {
    let directories = headers.directory_count();
    let optional_size = OPTIONAL_SIZE.u64(&headers.bytes);
    let headers_size = HEADERS_SIZE.u64(&headers.bytes);
    let image_size = headers.image_size();
    let table = headers.section_table();
    let least_headers_size = table.end.max(table.start + 1);
    let least_image_size = (headers_size + 1).max(table.end + SECTION_LEN);

    let (found, needed) = if directories > MAX_DIRECTORIES {
        let found = format!("NumberOfRvaAndSizes {directories}");
        (found, format!("at most {MAX_DIRECTORIES}"))
    } else if optional_size != headers.due_optional_size() {
        let found = format!("SizeOfOptionalHeader {optional_size}");
        (found, headers.due_optional_size().to_string())
    } else if headers_size < least_headers_size {
        let found = format!("SizeOfHeaders {headers_size}");
        (found, format!("{least_headers_size} or more"))
    } else if image_size < least_image_size {
        let found = format!("SizeOfImage {image_size}");
        (found, format!("{least_image_size} or more"))
    } else if SECTION_ALIGNMENT.u64(&headers.bytes) == 0 {
        ("SectionAlignment 0".to_owned(), "a power of 2".to_owned())
    } else {
        return None;
    };
    Some(Objection::malformed(found, needed))
}

/// The file must hold its headers, its sections and its signatures.
fn cut_short(file: &File, headers: &Headers, sections: &[Section]) -> Option<Objection> {
    let stored = sections.iter().map(|section| section.stored.clone());
    let parts = stored.chain(headers.directory(CERTIFICATE_DIRECTORY));
    let ends = parts.filter(|part| !part.is_empty()).map(|part| part.end);
    let needed = ends.fold(HEADERS_SIZE.u64(&headers.bytes), u64::max);

    if file.size >= needed {
        return None;
    }
    Some(Objection::new(
        format!("a file of {}", counted(file.size, "byte")),
        format!("one of {}", counted(needed, "byte")),
        "copy it in again",
    ))
}

fn misplaced_section(headers: &Headers, sections: &[Section]) -> Option<Objection> {
    let headers_size = HEADERS_SIZE.u64(&headers.bytes);
    let image_size = headers.image_size();

    for (number, section) in (1..).zip(sections) {
        if section.stored.is_empty() {
            continue;
        }

        if section.address < headers_size || section.stored.start < headers_size {
            let found = format!("section {number} inside the headers");
            return Some(Objection::malformed(found, "a place after them"));
        }
        if section.address + section.memory_size.max(1) > image_size {
            let found = format!("section {number} past SizeOfImage");
            return Some(Objection::malformed(found, "a place inside the image"));
        }
    }
    None
}

/// EDK2 has no rule for this: it jumps there, and finds no code.
fn bad_entry_point(headers: &Headers) -> Option<Objection> {
    let entry_point = ENTRY_POINT.u64(&headers.bytes);
    if (1..headers.image_size()).contains(&entry_point) {
        return None;
    }
    let found = format!("AddressOfEntryPoint 0x{entry_point:X}");
    Some(Objection::malformed(found, "an address of its code"))
}
