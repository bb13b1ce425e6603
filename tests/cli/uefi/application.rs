//! A tiny EFI application for x64. It writes `MARKER` to the serial port and returns an error, so
//! that firmware goes on to the next disk.

pub const MARKER: &str = "<started>";
pub const LEN: u64 = 2048;

// Places in the file.
pub const POINTER: u64 = 0x3C;
pub const PE: u64 = 0x40;
pub const MACHINE: u64 = PE + 4;
pub const SECTION_COUNT: u64 = PE + 6;
pub const OPTIONAL_SIZE: u64 = PE + 20;
pub const CHARACTERISTICS: u64 = PE + 22;
pub const MAGIC: u64 = PE + 24;
pub const ENTRY_POINT: u64 = PE + 40;
pub const BASE: u64 = PE + 48;
pub const SECTION_ALIGNMENT: u64 = PE + 56;
const FILE_ALIGNMENT: u64 = PE + 60;
pub const IMAGE_SIZE: u64 = PE + 80;
pub const HEADERS_SIZE: u64 = PE + 84;
pub const SUBSYSTEM: u64 = PE + 92;
pub const DIRECTORY_COUNT: u64 = PE + 132;
pub const CERTIFICATES: u64 = PE + 168;
pub const RELOCATION_DIRECTORY: u64 = PE + 176;
pub const SECTIONS: [u64; 2] = [PE + 264, PE + 304];
pub const CODE: u64 = 512;
pub const RELOCATIONS: u64 = 1536;

// Within a section's header.
pub const MEMORY_SIZE: u64 = 8;
pub const ADDRESS: u64 = 12;
const STORED_SIZE: u64 = 16;
pub const STORED_AT: u64 = 20;
const FLAGS: u64 = 36;

/// In `CHARACTERISTICS`: executable, for any address.
const MOVABLE: u64 = 0x22;
pub const FIXED: u64 = MOVABLE | 1;

/// Each place with its width and value.
const FIELDS: &[(u64, usize, u64)] = &[
    (POINTER, 4, PE),
    (MACHINE, 2, 0x8664),
    (SECTION_COUNT, 2, 2),
    (OPTIONAL_SIZE, 2, 240),
    (CHARACTERISTICS, 2, MOVABLE),
    (MAGIC, 2, 0x20B),
    (ENTRY_POINT, 4, 0x1000),
    (SECTION_ALIGNMENT, 4, 0x1000),
    (FILE_ALIGNMENT, 4, 512),
    (IMAGE_SIZE, 4, 0x3000),
    (HEADERS_SIZE, 4, 512),
    (SUBSYSTEM, 2, 10),
    (DIRECTORY_COUNT, 4, 16),
    (RELOCATION_DIRECTORY, 4, 0x2000),
    (RELOCATION_DIRECTORY + 4, 4, 12),
    // The code.
    (SECTIONS[0] + MEMORY_SIZE, 4, 1024),
    (SECTIONS[0] + ADDRESS, 4, 0x1000),
    (SECTIONS[0] + STORED_SIZE, 4, 1024),
    (SECTIONS[0] + STORED_AT, 4, CODE),
    (SECTIONS[0] + FLAGS, 4, 0x6000_0020),
    // One block of two relocations that do nothing.
    (SECTIONS[1] + MEMORY_SIZE, 4, 12),
    (SECTIONS[1] + ADDRESS, 4, 0x2000),
    (SECTIONS[1] + STORED_SIZE, 4, 512),
    (SECTIONS[1] + STORED_AT, 4, RELOCATIONS),
    (SECTIONS[1] + FLAGS, 4, 0x4200_0040),
    (RELOCATIONS, 4, 0x1000),
    (RELOCATIONS + 4, 4, 12),
];

pub fn bytes() -> Vec<u8> {
    let mut file = vec![0; LEN.try_into().unwrap()];
    let mut write = |at: u64, bytes: &[u8]| {
        file[usize::try_from(at).unwrap()..][..bytes.len()].copy_from_slice(bytes);
    };

    write(0, b"MZ");
    write(PE, b"PE");
    write(CODE, &code());
    for &(at, width, value) in FIELDS {
        write(at, &value.to_le_bytes()[..width]);
    }
    file
}

fn code() -> Vec<u8> {
    const SERIAL_PORT: u16 = 0x3F8;
    const EFI_ABORTED: u64 = 1 << 63 | 21;
    const MOV_DX: [u8; 2] = [0x66, 0xBA];
    const MOV_AL: u8 = 0xB0;
    const OUT_DX_AL: u8 = 0xEE;
    const MOV_RAX: [u8; 2] = [0x48, 0xB8];
    const RET: u8 = 0xC3;

    let mut code = [MOV_DX, SERIAL_PORT.to_le_bytes()].concat();
    for letter in MARKER.bytes() {
        code.extend([MOV_AL, letter, OUT_DX_AL]);
    }
    code.extend(MOV_RAX);
    code.extend(EFI_ABORTED.to_le_bytes());
    code.push(RET);
    code
}
