//! Virtual disks that no tool at hand writes, made from their descriptions.
//!
//! A child holds just the sectors or blocks in which it differs from its parent. Where its format
//! has a bitmap, the other sectors of a block hold rubbish.

use std::io::Write;

use super::offsets::SECTOR_LEN;

pub const MIB: usize = 1 << 20;
const RUBBISH: u8 = 0x5A;

/// A disk, and the byte that its UUIDs are filled with.
#[derive(Clone, Copy)]
pub struct State<'s> {
    pub disk: &'s [u8],
    pub id: u8,
}

/// What a child is made from.
#[derive(Clone, Copy)]
pub struct Link<'l> {
    pub parent: State<'l>,
    pub path: &'l str,
}

/// The disk as it was before the ends of many scattered pages in its first 3 MiB were written.
///
/// Ends, because libvhdi takes every bit after a set one in a byte of a VHD's bitmap as set.
pub fn earlier(disk: &[u8], seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut bytes = disk.to_vec();
    for page in bytes[..3 * MIB].chunks_mut(4096) {
        if random.u8(..3) == 0 {
            let kept = random.usize(..8);
            page[kept * SECTOR_LEN..].fill(random.u8(1..));
        }
    }
    bytes
}

/// Writes `bytes` at `at`, and grows the file for them.
pub fn put(file: &mut Vec<u8>, at: usize, bytes: &[u8]) {
    let end = at + bytes.len();
    file.resize(file.len().max(end), 0);
    file[at..end].copy_from_slice(bytes);
}

pub fn le16(value: usize) -> [u8; 2] {
    u16::try_from(value).unwrap().to_le_bytes()
}

pub fn le32(value: usize) -> [u8; 4] {
    u32::try_from(value).unwrap().to_le_bytes()
}

pub fn le64(value: usize) -> [u8; 8] {
    (value as u64).to_le_bytes()
}

pub fn be32(value: usize) -> [u8; 4] {
    u32::try_from(value).unwrap().to_be_bytes()
}

pub fn be64(value: usize) -> [u8; 8] {
    (value as u64).to_be_bytes()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

pub fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A block that a file has to store.
struct Change {
    index: usize,
    bytes: Vec<u8>,
    /// For each sector, whether the file holds it.
    held: Vec<bool>,
}

/// Without a parent, every block is held whole.
fn changes(disk: &[u8], link: Option<Link>, block: usize, sector: usize) -> Vec<Change> {
    let mut changes = Vec::new();
    for (index, now) in disk.chunks(block).enumerate() {
        let mut bytes = now.to_vec();
        let mut held = vec![true; block / sector];
        if let Some(link) = link {
            let before = link.parent.disk[index * block..].chunks(sector);
            for ((now, before), is_held) in bytes.chunks_mut(sector).zip(before).zip(&mut held) {
                *is_held = now != before;
                if !*is_held {
                    now.fill(RUBBISH);
                }
            }
        }
        if held.contains(&true) {
            changes.push(Change { index, bytes, held });
        }
    }
    changes
}

/// With the first sector in the lowest bit.
fn bitmap(held: &[bool]) -> Vec<u8> {
    let byte = |bits: &[bool]| bits.iter().rfold(0, |byte, &bit| byte << 1 | u8::from(bit));
    held.chunks(8).map(byte).collect()
}

fn seal_vhd(structure: &mut Vec<u8>, sum_at: usize) {
    let sum: u32 = structure.iter().copied().map(u32::from).sum();
    put(structure, sum_at, &(!sum).to_be_bytes());
}

/// A dynamic or differencing VHD. A child records `parent_time` as its parent's time stamp.
pub fn vhd(state: State, link: Option<Link>, time: usize, parent_time: usize) -> Vec<u8> {
    const BLOCK: usize = 2 * MIB;
    const HEADER_AT: usize = 512;
    const TABLE_AT: usize = 1536;
    const LOCATOR_AT: usize = 2048;
    const VERSION: [u8; 4] = [0, 1, 0, 0];

    let mut footer = vec![0; 512];
    put(&mut footer, 0, b"conectix\0\0\0\x02");
    put(&mut footer, 12, &VERSION);
    put(&mut footer, 16, &be64(HEADER_AT));
    put(&mut footer, 24, &be32(time));
    put(&mut footer, 28, b"win ");
    put(&mut footer, 40, &be64(state.disk.len()).repeat(2));
    put(&mut footer, 60, &be32(if link.is_some() { 4 } else { 3 }));
    put(&mut footer, 68, &[state.id; 16]);
    seal_vhd(&mut footer, 64);

    let mut file = footer.clone();
    let mut header = vec![0; 1024];
    put(&mut header, 0, b"cxsparse");
    put(&mut header, 8, &[0xFF; 8]);
    put(&mut header, 16, &be64(TABLE_AT));
    put(&mut header, 24, &VERSION);
    put(&mut header, 28, &be32(state.disk.len() / BLOCK));
    put(&mut header, 32, &be32(BLOCK));
    if let Some(link) = link {
        let path = utf16(link.path, u16::to_le_bytes);
        put(&mut header, 40, &[link.parent.id; 16]);
        put(&mut header, 56, &be32(parent_time));
        put(&mut header, 576, b"W2ku");
        put(&mut header, 580, &[be32(512), be32(path.len())].concat());
        put(&mut header, 592, &be64(LOCATOR_AT));
        put(&mut file, LOCATOR_AT, &path);
    }
    seal_vhd(&mut header, 36);
    put(&mut file, HEADER_AT, &header);
    put(&mut file, TABLE_AT, &[0xFF; 512]);
    file.resize(LOCATOR_AT + 512, 0);

    for change in changes(state.disk, link, BLOCK, SECTOR_LEN) {
        let sector = be32(file.len() / SECTOR_LEN);
        put(&mut file, TABLE_AT + 4 * change.index, &sector);
        file.extend(bitmap(&change.held).into_iter().map(u8::reverse_bits));
        file.extend(change.bytes);
    }
    [file, footer].concat()
}

/// Where `vhdx` puts things.
pub mod vhdx_at {
    use super::MIB;

    pub const HEADERS: [usize; 2] = [64 << 10, 128 << 10];
    pub const REGION_TABLES: [usize; 2] = [192 << 10, 256 << 10];
    pub const LOG: usize = MIB;
    pub const METADATA: usize = 2 * MIB;
    pub const TABLE: usize = 3 * MIB;
}

/// As Microsoft stores it, with the first three groups reversed.
fn guid(value: u128) -> [u8; 16] {
    let mut bytes = value.to_be_bytes();
    for group in [0..4, 4..6, 6..8] {
        bytes[group].reverse();
    }
    bytes
}

fn seal_vhdx(structure: &mut [u8]) {
    structure[4..8].fill(0);
    let crc = crc32c::crc32c(structure);
    structure[4..8].copy_from_slice(&crc.to_le_bytes());
}

/// A dynamic or differencing VHDX, with blocks of 1 MiB.
pub fn vhdx(state: State, link: Option<Link>, sector: usize) -> Vec<u8> {
    const FULLY_PRESENT: usize = 6;
    const PARTIALLY_PRESENT: usize = 7;
    const BITMAP_AT: usize = 4 * MIB;

    let mut file = b"vhdxfile".to_vec();
    for (number, at) in (1..).zip(vhdx_at::HEADERS) {
        let mut header = vec![0; 4096];
        put(&mut header, 0, b"head");
        put(&mut header, 8, &le64(number));
        put(&mut header, 32, &[state.id; 16]);
        put(&mut header, 66, &le16(1));
        put(&mut header, 68, &le32(MIB));
        put(&mut header, 72, &le64(vhdx_at::LOG));
        seal_vhdx(&mut header);
        put(&mut file, at, &header);
    }
    for at in vhdx_at::REGION_TABLES {
        put(&mut file, at, &vhdx_regions());
    }
    let metadata = vhdx_metadata(state, link, sector);
    put(&mut file, vhdx_at::METADATA, &metadata);
    file.resize(BITMAP_AT + MIB, 0);

    for change in changes(state.disk, link, MIB, sector) {
        let is_whole = !change.held.contains(&false);
        let kind = if is_whole {
            FULLY_PRESENT
        } else {
            PARTIALLY_PRESENT
        };
        let entry = le64(file.len() | kind);
        put(&mut file, vhdx_at::TABLE + 8 * change.index, &entry);

        let bits = bitmap(&change.held);
        put(&mut file, BITMAP_AT + change.index * bits.len(), &bits);
        file.extend(change.bytes);
    }
    if link.is_some() {
        let blocks_per_bitmap = 8 * sector;
        let entry = le64(BITMAP_AT | FULLY_PRESENT);
        put(&mut file, vhdx_at::TABLE + 8 * blocks_per_bitmap, &entry);
    }
    file
}

fn vhdx_regions() -> Vec<u8> {
    let mut table = [&b"regi\0\0\0\0"[..], &le64(2)].concat();
    for (id, at) in [
        (0x2DC27766_F623_4200_9D64_115E9BFD4A08, vhdx_at::TABLE),
        (0x8B7CA206_4790_4B9A_B8FE_575F050F886E, vhdx_at::METADATA),
    ] {
        table.extend([&guid(id)[..], &le64(at), &le32(MIB), &le32(1)].concat());
    }
    table.resize(64 << 10, 0);
    seal_vhdx(&mut table);
    table
}

fn vhdx_metadata(state: State, link: Option<Link>, sector: usize) -> Vec<u8> {
    const IS_REQUIRED: usize = 4;

    let flags = if link.is_some() { 2 } else { 0 };
    let parameters = [le32(MIB), le32(flags)].concat();
    let size = le64(state.disk.len()).to_vec();
    let mut items = vec![
        (0xCAA16737_FA36_4D43_B3B6_33F0AA44E76B, parameters),
        (0x2FA54224_CD1B_4876_B211_5DBED83BF4B8, size),
        (0xBECA12AB_B2E6_4523_93EF_C309E000C746, vec![1; 16]),
        (0x8141BF1D_A96F_4709_BA47_F233A8FAAB5F, le32(sector).into()),
        (0xCDA348C7_445D_4471_9CC9_E9885251C556, le32(4096).into()),
    ];
    if let Some(link) = link {
        items.push((0xA8D35F2D_B30B_454D_ABF7_D3D84834AB0C, vhdx_locator(link)));
    }

    let mut region = [&b"metadata\0\0"[..], &le16(items.len())].concat();
    region.resize(64 << 10, 0);
    for (nth, (id, item)) in (1..).zip(items) {
        let numbers = [region.len(), item.len(), IS_REQUIRED].map(le32).concat();
        put(&mut region, 32 * nth, &[&guid(id)[..], &numbers].concat());
        region.extend(item);
    }
    region
}

fn vhdx_locator(link: Link) -> Vec<u8> {
    let group = |bytes: usize| format!("{:02x}", link.parent.id).repeat(bytes);
    let linkage = format!("{{{}}}", [4, 2, 2, 2, 6].map(group).join("-"));
    let pairs = [
        ("parent_linkage", &*linkage),
        ("absolute_win32_path", link.path),
    ];

    let mut item = guid(0xB04AEFB7_D19E_4A81_B789_25B8E9445913).to_vec();
    put(&mut item, 18, &le16(pairs.len()));
    item.resize(20 + 12 * pairs.len(), 0);
    for (nth, (key, value)) in pairs.into_iter().enumerate() {
        let [key, value] = [key, value].map(|text| utf16(text, u16::to_le_bytes));
        let places = [item.len(), item.len() + key.len()].map(le32).concat();
        let lengths = [key.len(), value.len()].map(le16).concat();
        put(&mut item, 20 + 12 * nth, &[places, lengths].concat());
        item.extend([key, value].concat());
    }
    item
}

/// Makes a file from `vhdx` look as after a crash: the first page of its table is wiped, and the
/// log has it. The second of the log's two entries wraps round. Returns where the first one is.
pub fn interrupt_vhdx(file: &mut Vec<u8>) -> usize {
    const PAGE: usize = 4096;
    const LOG_GUID: [u8; 16] = [7; 16];
    const TAIL: usize = MIB - 3 * PAGE;

    for at in vhdx_at::HEADERS {
        put(file, at + 48, &LOG_GUID);
        seal_vhdx(&mut file[at..at + PAGE]);
    }

    let table = file[vhdx_at::TABLE..][..PAGE].to_vec();
    put(file, vhdx_at::TABLE, &[0; PAGE]);
    let mut at = TAIL;
    for (number, page) in [(5, vec![RUBBISH; PAGE]), (6, table)] {
        let mut entry = b"loge\0\0\0\0".to_vec();
        entry.extend([le32(2 * PAGE), le32(TAIL)].concat());
        entry.extend([le64(number), le64(1)].concat());
        entry.extend(LOG_GUID);
        entry.extend(le64(file.len()).repeat(2));

        entry.extend([b"desc", &page[PAGE - 4..], &page[..8]].concat());
        entry.extend([le64(vhdx_at::TABLE), le64(number)].concat());
        entry.resize(PAGE, 0);
        entry.extend([b"data\0\0\0\0", &page[8..PAGE - 4], &le32(number)].concat());
        seal_vhdx(&mut entry);

        for page in entry.chunks(PAGE) {
            put(file, vhdx_at::LOG + at, page);
            at = (at + PAGE) % MIB;
        }
    }
    vhdx_at::LOG + TAIL
}

/// Where a VDI has the UUID that changes with its bytes.
pub const VDI_MODIFICATION_UUID: usize = 0x198;

/// A dynamic or differencing VDI.
pub fn vdi(state: State, link: Option<Link>) -> Vec<u8> {
    const TABLE_AT: usize = 512;
    const DATA_AT: usize = 1024;

    let mut file = Vec::new();
    let kind = if link.is_some() { 4 } else { 1 };
    put(
        &mut file,
        0x40,
        &[0xBEDA_107F, 0x1_0001, 400, kind].map(le32).concat(),
    );
    put(
        &mut file,
        0x154,
        &[TABLE_AT, DATA_AT, 0, 0, 0, 512].map(le32).concat(),
    );
    put(&mut file, 0x170, &le64(state.disk.len()));
    put(
        &mut file,
        0x178,
        &[MIB, 0, state.disk.len() / MIB].map(le32).concat(),
    );
    put(&mut file, 0x188, &[state.id; 32]);
    put(
        &mut file,
        0x1A8,
        &[link.map_or(0, |link| link.parent.id); 32],
    );
    put(&mut file, TABLE_AT, &[0xFF; 512]);

    for (slot, change) in changes(state.disk, link, MIB, MIB).into_iter().enumerate() {
        put(&mut file, TABLE_AT + 4 * change.index, &le32(slot));
        file.extend(change.bytes);
    }
    file
}

/// The text of a VMDK with one extent, such as `FLAT "disk.raw" 0`.
pub fn vmdk_descriptor(state: State, link: Option<Link>, extent: &str) -> String {
    let parent = match link {
        Some(Link { parent, path }) => format!("{:x}\nparentFileNameHint=\"{path}\"", parent.id),
        None => "ffffffff".to_owned(),
    };
    let sectors = state.disk.len() / SECTOR_LEN;
    format!(
        "version=1\nCID={:x}\nparentCID={parent}\ncreateType=\"vmfs\"\nRW {sectors} {extent}\n",
        state.id
    )
}

/// A VMFSSPARSE extent of ESXi, with grains of one sector.
pub fn cowd(disk: &[u8], link: Link) -> Vec<u8> {
    const PER_TABLE: usize = 4096;
    const DIRECTORY_SECTOR: usize = 4;

    let sectors = disk.len() / SECTOR_LEN;
    let tables = sectors / PER_TABLE;
    let mut file = b"COWD".to_vec();
    file.extend(
        [1, 3, sectors, 1, DIRECTORY_SECTOR, tables]
            .map(le32)
            .concat(),
    );

    let tables_at = (DIRECTORY_SECTOR + 1) * SECTOR_LEN;
    for table in 0..tables {
        let sector = le32((tables_at + 4 * PER_TABLE * table) / SECTOR_LEN);
        put(
            &mut file,
            DIRECTORY_SECTOR * SECTOR_LEN + 4 * table,
            &sector,
        );
    }
    file.resize(tables_at + 4 * sectors, 0);

    for change in changes(disk, Some(link), SECTOR_LEN, SECTOR_LEN) {
        let sector = le32(file.len() / SECTOR_LEN);
        put(&mut file, tables_at + 4 * change.index, &sector);
        file.extend(change.bytes);
    }
    file
}

/// A SESPARSE extent of ESXi, for a disk that one table covers.
pub fn sesparse(disk: &[u8], link: Link) -> Vec<u8> {
    const GRAIN: usize = 4096;
    const VOLATILE_HEADER: usize = 1;
    const DIRECTORY: usize = 2;
    const TABLE: usize = 3;
    const GRAINS: usize = TABLE + 64;

    let sectors = disk.len() / SECTOR_LEN;
    let mut file = [0xCAFE_BABE, 0x2_0000_0001, sectors, 8, 64]
        .map(le64)
        .concat();
    put(&mut file, 80, &[VOLATILE_HEADER, 1].map(le64).concat());
    put(
        &mut file,
        128,
        &[DIRECTORY, 1, TABLE, 64].map(le64).concat(),
    );
    put(&mut file, 192, &le64(GRAINS));
    put(&mut file, VOLATILE_HEADER * SECTOR_LEN, &le64(0xCAFE_CAFE));
    put(&mut file, DIRECTORY * SECTOR_LEN, &le64(1 << 60));
    file.resize(GRAINS * SECTOR_LEN, 0);

    for (number, change) in changes(disk, Some(link), GRAIN, GRAIN)
        .into_iter()
        .enumerate()
    {
        let entry = le64(3 << 60 | number << 48);
        put(&mut file, TABLE * SECTOR_LEN + 8 * change.index, &entry);
        file.extend(change.bytes);
    }
    file
}
