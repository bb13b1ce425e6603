//! Whether the ROM could run a loader.
//!
//! A loader is a GP header, which is a size and a destination, and then the code. A sector with a
//! table of contents may come first: `mkimage -T omapimage` writes one, and StarterWare does not.

use std::ops::Range;

use super::codes::{IMAGE, IMAGE_DOUBT, MLO_SIZE};
use crate::base::finding::Finding;
use crate::base::words::{counted, grouped};
use crate::check::profile::lookalike::{DEVICE_TREE_MAGIC, ELF_MAGIC, Placeholder, word_at};

/// The name of the first item in a table of contents.
pub const TOC_MARK: &str = "CHSETTINGS";
/// Where that name lies in the loader.
pub const TOC_MARK_AT: usize = 0x14;
/// The start of that name in a loader for SPI flash, whose words are reversed.
const SWAPPED_MARK: &str = "ESHC";

const TOC_LEN: usize = 512;
const GP_HEADER_LEN: usize = 8;
const DESTINATION_AT: usize = 4;
/// How much of a loader it takes to judge it.
pub const HEAD_LEN: u64 = (TOC_LEN + GP_HEADER_LEN) as u64;

/// No other memory works until the loader has set it up.
const INTERNAL_RAM: Range<u64> = 0x402F_0000..0x4031_0000;
/// The part of it that U-Boot takes to be free for a loader: 109 KiB.
const DOWNLOAD_AREA: Range<u64> = 0x402F_0400..0x4030_B800;

/// The ROM takes a first word of either value for the lack of an image.
const NO_IMAGE: [u64; 2] = [0, 0xFFFF_FFFF];
const U_BOOT_IMAGE_MAGIC: &[u8] = b"\x27\x05\x19\x56";

const REMEDY: &str = "use the MLO of a U-Boot build, or make one with mkimage -T omapimage";

struct GpHeader {
    size: u64,
    destination: u64,
}

impl GpHeader {
    fn at(head: &[u8], at: usize) -> Option<Self> {
        Some(Self {
            size: word_at(head, at)?,
            destination: word_at(head, at + DESTINATION_AT)?,
        })
    }
}

pub fn has_toc(head: &[u8]) -> bool {
    has_mark(head, TOC_MARK)
}

fn has_mark(head: &[u8], mark: &str) -> bool {
    let name = head.get(TOC_MARK_AT..).unwrap_or_default();
    name.starts_with(mark.as_bytes())
}

/// The first fault of a loader of `len` bytes that starts with `head`. It has no place yet.
pub fn fault(head: &[u8], len: u64) -> Option<Finding> {
    if let Some(what) = other_kind(head) {
        let finding = IMAGE.says(format!("is {what}, and no loader; {REMEDY}"));
        return Some(finding.versus("a loader", what));
    }

    let has_toc = has_toc(head);
    let Some(header) = GpHeader::at(head, if has_toc { TOC_LEN } else { 0 }) else {
        let finding = IMAGE.says("ends inside its headers; copy it in again");
        return Some(finding.versus("a whole loader", counted(len, "byte")));
    };

    if INTERNAL_RAM.contains(&header.destination) {
        size_fault(&header, len)
    } else if has_toc {
        Some(wrong_destination(header.destination))
    } else {
        Some(unrecognised(len))
    }
}

fn other_kind(head: &[u8]) -> Option<String> {
    let what = if head.starts_with(ELF_MAGIC) {
        "an ELF file"
    } else if head.starts_with(U_BOOT_IMAGE_MAGIC) || head.starts_with(DEVICE_TREE_MAGIC) {
        "an image for U-Boot to load, such as u-boot.img"
    } else if has_mark(head, SWAPPED_MARK) {
        "byte-swapped for SPI flash"
    } else if word_at(head, 0).is_some_and(|first| NO_IMAGE.contains(&first)) {
        "blank in its first four bytes"
    } else {
        return Placeholder::of(head).map(|placeholder| placeholder.to_string());
    };
    Some(what.to_owned())
}

/// Tools differ in which headers the size counts, so it may be as large as the whole file.
fn size_fault(header: &GpHeader, len: u64) -> Option<Finding> {
    let GpHeader { size, destination } = *header;
    if size == 0 || size > len {
        let message = format!(
            "has {}, and its header gives {}; copy it in again",
            counted(len, "byte"),
            grouped(size)
        );
        return Some(IMAGE.says(message).versus(size, len));
    }

    let room = DOWNLOAD_AREA.end.saturating_sub(destination);
    (size > room).then(|| too_large(size, room))
}

fn wrong_destination(destination: u64) -> Finding {
    let found = format!("0x{destination:08X}");
    let usual = format!("0x{:08X}", DOWNLOAD_AREA.start);
    let message = format!(
        "is to be loaded at {found}, outside the internal RAM; build it for the AM335x, at {usual}"
    );
    IMAGE.says(message).versus(usual, found)
}

/// The format for chips with secure boot is not public, so this may yet be a loader.
fn unrecognised(len: u64) -> Finding {
    let room = DOWNLOAD_AREA.end - DOWNLOAD_AREA.start;
    if len > room {
        return too_large(len, room);
    }

    let message = format!(
        "starts with neither {TOC_MARK} nor a header that loads it into the internal RAM; {REMEDY}"
    );
    IMAGE_DOUBT.says(message).versus("a header", "other bytes")
}

fn too_large(size: u64, room: u64) -> Finding {
    let message = format!(
        "has {}, more than the {} thought to fit; build a smaller SPL",
        counted(size, "byte"),
        grouped(room)
    );
    MLO_SIZE
        .says(message)
        .versus(format!("at most {room}"), size)
}

#[cfg(test)]
mod tests {
    use super::*;

    const USUAL: u32 = 0x402F_0400;

    fn bare(size: u32, destination: u32) -> Vec<u8> {
        [size.to_le_bytes(), destination.to_le_bytes()].concat()
    }

    fn with_toc(size: u32, destination: u32) -> Vec<u8> {
        let mut toc = vec![0x40; TOC_MARK_AT];
        toc.extend(TOC_MARK.bytes());
        toc.resize(TOC_LEN, 0);
        [toc, bare(size, destination)].concat()
    }

    fn code(head: &[u8], len: u64) -> Option<&'static str> {
        fault(head, len).map(|finding| finding.code.name)
    }

    #[test]
    fn the_size_may_count_either_header_or_none() {
        for size in [1000, 1008, 1520] {
            assert_eq!(code(&with_toc(size, USUAL), 1520), None);
        }
        assert_eq!(code(&bare(1000, USUAL), 1008), None);
        assert_eq!(code(&with_toc(1521, USUAL), 1520), Some(IMAGE.name));
        assert_eq!(code(&with_toc(0, USUAL), 1520), Some(IMAGE.name));
    }

    #[test]
    fn what_is_loaded_must_fit_and_not_the_file() {
        const MOST: u32 = 109 << 10;

        assert_eq!(code(&with_toc(MOST, USUAL), 1 << 20), None);
        let one_more = with_toc(MOST + 1, USUAL);
        assert_eq!(code(&one_more, 1 << 20), Some(MLO_SIZE.name));
    }

    #[test]
    fn a_strange_destination_is_sure_only_after_a_table_of_contents() {
        const OMAP3: u32 = 0x4020_0000;

        assert_eq!(code(&with_toc(8, OMAP3), 1000), Some(IMAGE.name));
        assert_eq!(code(&bare(8, OMAP3), 1000), Some(IMAGE_DOUBT.name));
    }

    #[test]
    fn other_products_of_the_build_are_no_loader() {
        let swapped = [&[0x40; TOC_MARK_AT], SWAPPED_MARK.as_bytes()].concat();
        for head in [ELF_MAGIC, U_BOOT_IMAGE_MAGIC, DEVICE_TREE_MAGIC, &swapped] {
            assert!(other_kind(head).is_some(), "{head:?}");
        }
    }
}
