//! The headers of a PE file, after Microsoft's "PE Format".
//!
//! The file opens with an MS-DOS header, which points to the PE signature. After the signature come
//! the COFF header, the optional header with its data directories, and the table of sections.

use std::ops::Range;

use anyhow::Result;

use crate::base::units::to_usize;
use crate::layout::field::fields;

const DOS_MAGIC: &[u8] = b"MZ";
const DOS_HEADER_LEN: u64 = 64;
const SIGNATURE: &[u8] = b"PE\0\0";
/// From the signature to the optional header.
const OPTIONAL_HEADER_AT: u64 = 24;
/// EDK2 wants this much from the signature on: room for PE32+ with every directory.
const HEADERS_LEN: u64 = 264;
const PE32: u16 = 0x10B;
const PE32_PLUS: u16 = 0x20B;

pub const DIRECTORY_LEN: u64 = 8;
pub const SECTION_LEN: u64 = 40;

fields! {
    #[allow(dead_code, reason = "no PE file is described")]
    FIELDS {
        // In the MS-DOS header.
        SIGNATURE_POINTER = "e_lfanew", 0x3C, 4, Other, Hex;

        // From the signature.
        MACHINE = "Machine", 4, 2, Other, Hex;
        SECTION_COUNT = "NumberOfSections", 6, 2, Other, Count;
        OPTIONAL_SIZE = "SizeOfOptionalHeader", 20, 2, Size, Count;
        CHARACTERISTICS = "Characteristics", 22, 2, Attributes, Hex;
        MAGIC = "Magic", 24, 2, Other, Hex;
        ENTRY_POINT = "AddressOfEntryPoint", 40, 4, Placement, Hex;
        BASE_64 = "ImageBase", 48, 8, Placement, Hex;
        BASE_32 = "ImageBase", 52, 4, Placement, Hex;
        SECTION_ALIGNMENT = "SectionAlignment", 56, 4, Placement, Count;
        IMAGE_SIZE = "SizeOfImage", 80, 4, Size, Count;
        HEADERS_SIZE = "SizeOfHeaders", 84, 4, Size, Count;
        SUBSYSTEM = "Subsystem", 92, 2, Other, Count;
        DIRECTORY_COUNT_32 = "NumberOfRvaAndSizes", 116, 4, Other, Count;
        DIRECTORY_COUNT_64 = "NumberOfRvaAndSizes", 132, 4, Other, Count;

        // In a data directory.
        DIRECTORY_ADDRESS = "VirtualAddress", 0, 4, Placement, Hex;
        DIRECTORY_SIZE = "Size", 4, 4, Size, Count;

        // In a section's header.
        MEMORY_SIZE = "VirtualSize", 8, 4, Size, Count;
        ADDRESS = "VirtualAddress", 12, 4, Placement, Hex;
        STORED_SIZE = "SizeOfRawData", 16, 4, Size, Count;
        STORED_AT = "PointerToRawData", 20, 4, Placement, Hex;

        // In a block of relocations.
        PAGE = "PageRVA", 0, 4, Placement, Hex;
        BLOCK_SIZE = "BlockSize", 4, 4, Size, Count;
    }
}

pub struct File<'r> {
    pub size: u64,
    /// Takes an offset and a length, and gives fewer bytes where the file ends.
    pub read: &'r dyn Fn(u64, u64) -> Result<Vec<u8>>,
}

pub struct Headers {
    /// Where the signature is in the file.
    start: u64,
    /// From the signature on.
    pub bytes: Vec<u8>,
}

pub struct Section {
    /// In memory, from the image's base.
    pub address: u64,
    pub memory_size: u64,
    /// In the file.
    pub stored: Range<u64>,
}

impl Section {
    /// How many bytes come from the file. The rest are zeros.
    pub fn loaded_size(&self) -> u64 {
        let stored_size = self.stored.end - self.stored.start;
        match self.memory_size {
            0 => stored_size,
            size => size.min(stored_size),
        }
    }
}

impl Headers {
    /// `None` if the file is not PE, or ends too soon.
    pub fn read(file: &File) -> Result<Option<Self>> {
        let dos_header = (file.read)(0, DOS_HEADER_LEN)?;
        if !dos_header.starts_with(DOS_MAGIC) {
            return Ok(None);
        }

        let start = SIGNATURE_POINTER.u64(&dos_header);
        let bytes = (file.read)(start, HEADERS_LEN)?;
        let is_pe = bytes.len() as u64 == HEADERS_LEN
            && bytes.starts_with(SIGNATURE)
            && matches!(MAGIC.u16(&bytes), PE32 | PE32_PLUS);
        Ok(is_pe.then_some(Self { start, bytes }))
    }

    /// The size of an address.
    pub fn bits(&self) -> u32 {
        if self.is_plus() { 64 } else { 32 }
    }

    fn is_plus(&self) -> bool {
        MAGIC.u16(&self.bytes) == PE32_PLUS
    }

    /// The address that it was linked for.
    pub fn base(&self) -> u64 {
        let field = if self.is_plus() { BASE_64 } else { BASE_32 };
        field.u64(&self.bytes)
    }

    pub fn image_size(&self) -> u64 {
        IMAGE_SIZE.u64(&self.bytes)
    }

    /// How many data directories there are, and where they start.
    fn directories(&self) -> (u64, u64) {
        let field = if self.is_plus() {
            DIRECTORY_COUNT_64
        } else {
            DIRECTORY_COUNT_32
        };
        (field.u64(&self.bytes), (field.at + field.width) as u64)
    }

    pub fn directory_count(&self) -> u64 {
        self.directories().0
    }

    /// What `OPTIONAL_SIZE` should hold.
    pub fn due_optional_size(&self) -> u64 {
        let (count, start) = self.directories();
        start - OPTIONAL_HEADER_AT + count * DIRECTORY_LEN
    }

    /// The addresses that a data directory names, unless it is absent or empty.
    pub fn directory(&self, index: u64) -> Option<Range<u64>> {
        let (count, start) = self.directories();
        let entry = self.bytes.get(to_usize(start + index * DIRECTORY_LEN)..)?;
        let address = DIRECTORY_ADDRESS.u64(entry);
        let size = DIRECTORY_SIZE.u64(entry);
        (index < count && size > 0).then_some(address..address + size)
    }

    /// Where the table of sections lies in the file.
    pub fn section_table(&self) -> Range<u64> {
        let start = self.start + OPTIONAL_HEADER_AT + OPTIONAL_SIZE.u64(&self.bytes);
        start..start + SECTION_COUNT.u64(&self.bytes) * SECTION_LEN
    }

    pub fn sections(&self, file: &File) -> Result<Vec<Section>> {
        let table = self.section_table();
        let bytes = (file.read)(table.start, table.end - table.start)?;

        let section = |header: &[u8]| Section {
            address: ADDRESS.u64(header),
            memory_size: MEMORY_SIZE.u64(header),
            stored: STORED_AT.u64(header)..STORED_AT.u64(header) + STORED_SIZE.u64(header),
        };
        Ok(bytes
            .chunks_exact(to_usize(SECTION_LEN))
            .map(section)
            .collect())
    }
}
