//! Virtual disks, evidence files and split files as users have them: in chains, moved, damaged
//! where they have a spare, in hundreds of parts, and at the stated limits.

use std::fs::{self, File};
use std::path::PathBuf;
use std::time::{Duration, UNIX_EPOCH};

use serde_json::json;
use tempfile::TempDir;

use crate::support::virtual_disks::*;
use crate::support::*;

const CAT: &str = "cat /DIR/fragmented.bin";

/// A folder of containers, each of which should hold the `fat16` fixture.
struct Shelf {
    folder: TempDir,
    raw: Image,
    disk: Vec<u8>,
}

impl Shelf {
    fn new() -> Self {
        let raw = Image::new("fat16");
        Self {
            folder: tempfile::tempdir().unwrap(),
            disk: raw.bytes(),
            raw,
        }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    /// Puts a fixture on it, and returns its bytes.
    fn unpack(&self, name: &str) -> Vec<u8> {
        let bytes = stored::gunzip(&read_fixture(&format!("wrapped/{name}.gz")));
        self.write(name, &bytes);
        bytes
    }

    fn arguments(&self, name: &str, words: &str) -> Vec<String> {
        let mut words = split_words(words);
        words.insert(1, self.path(name).display().to_string());
        words
    }

    fn run(&self, name: &str, words: &str) -> Run {
        fatinspect(self.arguments(name, words))
    }

    fn run_limited(&self, limit: &str, name: &str, words: &str) -> Run {
        finish(limited(limit).args(self.arguments(name, words)))
    }

    fn run_in_1_gib(&self, name: &str, words: &str) -> Run {
        self.run_limited(ONE_GIB_OF_MEMORY, name, words)
    }

    fn diff(&self) -> String {
        format!("diff {}", self.raw.name())
    }

    #[track_caller]
    fn assert_sound(&self, name: &str) {
        self.run(name, &self.diff()).ok();
        self.run(name, "check --strict").ok();
    }

    /// The disk is whole, and both `cat` and `check` tell of the damage.
    #[track_caller]
    fn assert_mended(&self, name: &str, words: &str) {
        self.run(name, &self.diff()).ok().says(words);
        self.run(name, CAT).ok().gives(&content(4000)).says(words);
        let codes = self.run(name, "check --json").codes();
        assert_eq!(codes, ["container-damage"]);
    }
}

fn flipped(bytes: &[u8], at: usize) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[at] ^= 0x10;
    bytes
}

fn position(bytes: &[u8], wanted: &[u8]) -> usize {
    let mut windows = bytes.windows(wanted.len());
    windows.position(|window| window == wanted).unwrap()
}

fn number_at(bytes: &[u8], at: usize) -> usize {
    stored::number(&bytes[at..at + 4]).try_into().unwrap()
}

#[test]
fn the_lesser_formats_of_qemu() {
    let shelf = Shelf::new();
    shelf.unpack("external.data");

    for (name, layer) in [
        ("disk.qcow", "qcow"),
        ("disk.qed", "qed"),
        ("disk.hds", "parallels"),
        ("external.qcow2", "qcow2"),
    ] {
        shelf.unpack(name);
        shelf.assert_sound(name);
        let info = shelf.run(name, "info --json").ok().json();
        assert_eq!(info["image"]["layers"], json!([layer]));
    }
}

/// A qcow2 that leaves all its `size` bytes to a backing file.
fn empty_overlay(backing: &str, size: usize) -> Vec<u8> {
    const NAME_AT: usize = 512;
    const CLUSTER_BITS: usize = 16;
    const L1_AT: usize = 1 << CLUSTER_BITS;

    let mut file = b"QFI\xFB\0\0\0\x02".to_vec();
    file.extend(be64(NAME_AT));
    file.extend([backing.len(), CLUSTER_BITS].map(be32).concat());
    file.extend(be64(size));
    file.extend([0, 1].map(be32).concat());
    file.extend(be64(L1_AT));
    put(&mut file, NAME_AT, backing.as_bytes());
    put(&mut file, L1_AT, &be64(0));
    file
}

#[test]
fn an_overlay_has_its_own_size() {
    let shelf = Shelf::new();
    shelf.unpack("disk.vmdk");

    for size in [20 * MIB, 7 * MIB] {
        shelf.write("vm.qcow2", empty_overlay("disk.vmdk", size));
        shelf.raw.cut(size as u64);
        shelf.run("vm.qcow2", &shelf.diff()).ok();

        let codes = shelf.raw.run("check --json").codes();
        assert_eq!(shelf.run("vm.qcow2", "check --json").codes(), codes);
    }
}

#[test]
fn a_backing_file_is_found_beside_a_moved_overlay_and_nowhere_else() {
    let shelf = Shelf::new();
    let size = shelf.disk.len();
    shelf.write("base.raw", &shelf.disk);

    for path in ["/gone/base.raw", "../old/base.raw", r"D:\VMs\base.raw"] {
        shelf.write("vm.qcow2", empty_overlay(path, size));
        shelf.assert_sound("vm.qcow2");
    }

    shelf.write("vm.qcow2", empty_overlay(shelf.raw.name(), size));
    shelf.run("vm.qcow2", "ls").exits(2).says("own folder");
}

#[test]
fn a_qcow2_that_is_marked_dirty_or_corrupt_is_read() {
    const LOW_FEATURE_BITS: usize = 79;

    let shelf = Shelf::new();
    let mut file = shelf.unpack("disk.qcow2");

    file[LOW_FEATURE_BITS] = 1;
    shelf.write("disk.qcow2", &file);
    shelf.assert_sound("disk.qcow2");

    file[LOW_FEATURE_BITS] = 3;
    shelf.write("disk.qcow2", &file);
    shelf.assert_mended("disk.qcow2", "marked as corrupt");
}

#[test]
fn either_footer_of_a_vhd_will_do() {
    let shelf = Shelf::new();
    let file = shelf.unpack("disk.vhd");
    let last = file.len() - SECTOR_LEN;

    for damaged in [
        flipped(&file, 0),
        flipped(&file, 50),
        flipped(&file, last + 50),
        file[..last].to_vec(),
    ] {
        shelf.write("disk.vhd", damaged);
        shelf.assert_mended("disk.vhd", "footer");
    }

    shelf.write("disk.vhd", flipped(&flipped(&file, 50), last + 50));
    shelf.run("disk.vhd", "ls").exits(2).says("checksum");
}

#[test]
fn a_vhd_footer_may_be_a_byte_short() {
    let shelf = Shelf::new();
    for name in ["disk.vhd", "fixed.vhd"] {
        let file = shelf.unpack(name);
        shelf.write(name, &file[..file.len() - 1]);
        shelf.assert_sound(name);
    }
}

#[test]
fn a_vhd_header_that_fails_its_checksum_leaves_doubt() {
    const IN_RESERVED_BYTES: usize = 1400;

    let shelf = Shelf::new();
    let file = shelf.unpack("disk.vhd");
    shelf.write("disk.vhd", flipped(&file, IN_RESERVED_BYTES));

    let cat = shelf.run("disk.vhd", CAT);
    cat.exits(1).gives(&content(4000)).says("checksum");
}

#[test]
fn either_header_and_region_table_of_a_vhdx_will_do() {
    let shelf = Shelf::new();
    let file = shelf.unpack("disk.vhdx");

    for [first, second] in [vhdx_at::HEADERS, vhdx_at::REGION_TABLES] {
        for at in [first, second] {
            shelf.write("disk.vhdx", flipped(&file, at + 33));
            shelf.assert_mended("disk.vhdx", "the other was read");
        }

        shelf.write("disk.vhdx", flipped(&flipped(&file, first), second));
        shelf.run("disk.vhdx", "ls").exits(2).says("both VHDX");
    }
}

#[test]
fn the_log_of_a_vhdx_is_replayed_whole_or_not_at_all() {
    let shelf = Shelf::new();
    let state = State {
        disk: &shelf.disk,
        id: 1,
    };
    let sound = vhdx(state, None, SECTOR_LEN);
    let mut file = sound.clone();
    let first_entry = interrupt_vhdx(&mut file);

    shelf.write("a.vhdx", &file);
    shelf.assert_mended("a.vhdx", "log was replayed");

    shelf.write("a.vhdx", flipped(&file, first_entry + 5000));
    shelf
        .run("a.vhdx", "ls")
        .exits(2)
        .says("cannot be replayed");

    shelf.write("a.vhdx", &file[..file.len() - MIB]);
    shelf.run("a.vhdx", "ls").exits(2).says("cut short");

    // The headers name a log that has no entry.
    put(&mut file, vhdx_at::LOG, &sound[vhdx_at::LOG..]);
    shelf.write("a.vhdx", &file);
    shelf.assert_sound("a.vhdx");
}

/// Writes a base, a child and a grandchild, and then another disk in the place of the base.
fn chain_then_other_base(extension: &str, make: impl Fn(State, Option<Link>) -> Vec<u8>) -> Run {
    let shelf = Shelf::new();
    let middle = earlier(&shelf.disk, 1);
    let oldest = earlier(&middle, 2);
    let base = State {
        disk: &oldest,
        id: 0xA1,
    };
    let child = State {
        disk: &middle,
        id: 0xB2,
    };
    let top = State {
        disk: &shelf.disk,
        id: 0xC3,
    };

    let name = |stem: &str| format!("{stem}.{extension}");
    let link = |parent, path| Some(Link { parent, path });
    let base_path = name(r"\\?\C:\Virtual Disks\BÄSE");
    let child_path = name(r".\child");
    shelf.write(&name("Bäse"), make(base, None));
    shelf.write(&name("child"), make(child, link(base, &base_path)));
    shelf.write(&name("top"), make(top, link(child, &child_path)));
    shelf.assert_sound(&name("top"));

    shelf.write(&name("Bäse"), make(State { id: 0xD4, ..base }, None));
    shelf.run(&name("top"), CAT)
}

#[test]
fn a_chain_of_vhd_files() {
    let run = chain_then_other_base("vhd", |state, link| vhd(state, link, 0, 0));
    run.exits(2).says("Bäse.vhd has changed");
}

#[test]
fn a_chain_of_vhdx_files() {
    let run = chain_then_other_base("avhdx", |state, link| vhdx(state, link, SECTOR_LEN));
    run.exits(2).says("Bäse.avhdx has changed");
}

#[test]
fn a_chain_of_vdi_files() {
    let run = chain_then_other_base("vdi", vdi);
    run.exits(2).says("UUID A1A1A1A1-").says("is missing");
}

#[test]
fn a_vhdx_bitmap_counts_the_disks_own_sectors() {
    let shelf = Shelf::new();
    let oldest = earlier(&shelf.disk, 1);
    let parent = State {
        disk: &oldest,
        id: 1,
    };
    let link = Link {
        parent,
        path: "base.vhdx",
    };
    let top = State {
        disk: &shelf.disk,
        id: 2,
    };

    shelf.write("base.vhdx", vhdx(parent, None, 4096));
    shelf.write("top.vhdx", vhdx(top, Some(link), 4096));
    shelf.write("whole.vhdx", vhdx(top, None, 4096));
    let whole = shelf.path("whole.vhdx");
    shelf
        .run("top.vhdx", &format!("diff {}", whole.display()))
        .ok();
}

#[test]
fn the_times_of_a_vhd_parent_are_weighed() {
    const YEAR_2000: u64 = 946_684_800;
    const MADE: usize = 500_000_000;
    const WEEK: usize = 7 * 24 * 60 * 60;

    let shelf = Shelf::new();
    let parent = State {
        disk: &shelf.disk,
        id: 1,
    };
    let link = Link {
        parent,
        path: "base.vhd",
    };
    let top = State { id: 2, ..parent };
    shelf.write("top.vhd", vhd(top, Some(link), MADE, MADE));
    let write_base = |in_footer: usize, of_file: usize| {
        shelf.write("base.vhd", vhd(parent, None, in_footer, 0));
        let file = File::options().write(true).open(shelf.path("base.vhd"));
        let time = UNIX_EPOCH + Duration::from_secs(YEAR_2000 + of_file as u64);
        file.unwrap().set_modified(time).unwrap();
    };
    let codes = || shelf.run("top.vhd", "check --strict --json").ok().codes();

    write_base(MADE - WEEK, MADE);
    assert!(codes().is_empty());

    write_base(MADE - WEEK, MADE + WEEK);
    assert_eq!(codes(), ["container-parent"]);
    shelf.run("top.vhd", CAT).ok().says("copied or written to");

    write_base(MADE + WEEK, MADE + WEEK);
    shelf.run("top.vhd", CAT).exits(1).says("later time stamp");
}

#[test]
fn a_vdi_parent_that_was_written_to_leaves_doubt() {
    let shelf = Shelf::new();
    let parent = State {
        disk: &shelf.disk,
        id: 1,
    };
    let link = Link { parent, path: "" };

    shelf.write("top.vdi", vdi(State { id: 2, ..parent }, Some(link)));
    shelf.write(
        "base.vdi",
        flipped(&vdi(parent, None), VDI_MODIFICATION_UUID),
    );
    shelf
        .run("top.vdi", CAT)
        .exits(1)
        .says("base.vdi has changed");
}

#[test]
fn snapshots_of_esxi_are_held_to_their_parents_cid() {
    let shelf = Shelf::new();
    let oldest = earlier(&shelf.disk, 1);
    let parent = State {
        disk: &oldest,
        id: 1,
    };
    let link = Link {
        parent,
        path: "/vmfs/volumes/store/base.vmdk",
    };
    let top = State {
        disk: &shelf.disk,
        id: 2,
    };
    let base = |state| vmdk_descriptor(state, None, "VMFS \"flat\"");
    shelf.write("flat", &oldest);

    for (extent, delta) in [
        ("VMFSSPARSE \"delta\"", cowd(top.disk, link)),
        ("SESPARSE \"delta\"", sesparse(top.disk, link)),
    ] {
        shelf.write("delta", delta);
        shelf.write("top.vmdk", vmdk_descriptor(top, Some(link), extent));
        shelf.write("base.vmdk", base(parent));
        shelf.assert_sound("top.vmdk");

        shelf.write("base.vmdk", base(State { id: 9, ..parent }));
        shelf
            .run("top.vmdk", CAT)
            .exits(2)
            .says("its CID is 00000009");
    }
}

#[test]
fn virtualbox_names_the_parent_of_a_vmdk_by_its_uuid() {
    let shelf = Shelf::new();
    let oldest = earlier(&shelf.disk, 1);
    let parent = State {
        disk: &oldest,
        id: 1,
    };
    let top = vmdk_descriptor(parent, None, "VMFSSPARSE \"delta\"");
    let base = vmdk_descriptor(parent, None, "VMFS \"flat\"") + "ddb.uuid.image=\"a-1\"\n";

    shelf.write("flat", &oldest);
    shelf.write("delta", cowd(&shelf.disk, Link { parent, path: "" }));
    shelf.write(
        "top.vmdk",
        top + "ddb.uuid.parent=\"a-1\"\nddb.uuid.parentmodification=\"b\"\n",
    );
    shelf.run("top.vmdk", CAT).exits(2).says("A-1, is missing");

    shelf.write("base.vmdk", base.clone() + "ddb.uuid.modification=\"b\"\n");
    shelf.assert_sound("top.vmdk");

    shelf.write("base.vmdk", base + "ddb.uuid.modification=\"c\"\n");
    shelf.run("top.vmdk", CAT).exits(1).says("has changed");
}

#[test]
fn a_vmdk_descriptor_as_editors_and_windows_leave_it() {
    let shelf = Shelf::new();
    shelf.write("Büro 1", &shelf.disk);
    let state = State {
        disk: &shelf.disk,
        id: 1,
    };
    let text = vmdk_descriptor(state, None, "FLAT \"Büro 1\" 0");

    let stated = format!("{text}encoding = \"windows-1252\"\n");
    let latin = stated.chars().map(|it| u8::try_from(it).unwrap());
    let marked = format!("\u{FEFF}{text}");
    for descriptor in [
        latin.collect(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.into_bytes(),
        text.replace('\n', "\r\n").into(),
        text.replace("RW ", "  rw\t").replace('=', " = ").into(),
        text.replace("\" 0", "\"  0 # whole").into(),
        format!("\n# By hand\n{}", text.trim_end()).into(),
    ] {
        shelf.write("a.vmdk", descriptor);
        shelf.assert_sound("a.vmdk");
    }
}

#[test]
fn the_redundant_tables_of_a_vmdk_stand_in_only_for_impossible_ones() {
    const DIRECTORY_OFFSET: usize = 56;

    let shelf = Shelf::new();
    let file = shelf.unpack("disk.vmdk");
    let directory = number_at(&file, DIRECTORY_OFFSET) * SECTOR_LEN;
    let table = number_at(&file, directory) * SECTOR_LEN;
    let write_with = |at: usize, byte: u8| {
        let mut damaged = file.clone();
        put(&mut damaged, at, &[byte; 4]);
        shelf.write("disk.vmdk", damaged);
    };

    for (at, byte) in [
        (DIRECTORY_OFFSET, 0x7F),
        (directory, 0),
        (directory, 0xFF),
        (table, 0xFF),
    ] {
        write_with(at, byte);
        shelf.assert_mended("disk.vmdk", "redundant copy");
    }

    write_with(table, 0);
    shelf
        .run("disk.vmdk", CAT)
        .exits(2)
        .says("only one of its two");
}

/// Where the body of the first section of this type starts.
fn e01_body(file: &[u8], kind: &str) -> usize {
    const DESCRIPTOR_LEN: usize = 76;
    position(file, format!("{kind:\0<16}").as_bytes()) + DESCRIPTOR_LEN
}

#[test]
fn an_e01_is_read_by_its_spare_sections() {
    const IN_ENTRIES: usize = 28;

    let shelf = Shelf::new();
    let file = shelf.unpack("disk.E01");
    let table = e01_body(&file, "table");

    for at in [table, table + IN_ENTRIES, e01_body(&file, "volume") + 8] {
        shelf.write("disk.E01", flipped(&file, at));
        shelf.assert_mended("disk.E01", "its copy was read");
    }

    let copy = e01_body(&file, "table2");
    let both = flipped(&flipped(&file, table + IN_ENTRIES), copy + IN_ENTRIES);
    shelf.write("disk.E01", both);
    shelf.run("disk.E01", CAT).exits(2).says("no table");
}

#[test]
fn an_e01_without_its_last_section_is_read() {
    let shelf = Shelf::new();
    let file = shelf.unpack("disk.E01");

    shelf.write("disk.E01", &file[..position(&file, b"done\0\0\0\0")]);
    shelf.assert_mended("disk.E01", "after its last chunk");
}

/// Segment `number` of a set of `count`, each with one chunk.
fn e01_segment(number: usize, count: usize, chunk: &[u8], set_id: u8) -> Vec<u8> {
    let summed = |bytes: &[u8]| [bytes, &adler2::adler32_slice(bytes).to_le_bytes()].concat();
    let add = |file: &mut Vec<u8>, kind: &str, body: &[u8]| {
        let mut descriptor = vec![0; 72];
        put(&mut descriptor, 0, kind.as_bytes());
        put(&mut descriptor, 16, &le64(file.len() + 76 + body.len()));
        file.extend(summed(&descriptor));
        file.extend(body);
    };

    let sectors = chunk.len() / SECTOR_LEN;
    let mut volume = vec![0; 1048];
    let sizes = [count, sectors, SECTOR_LEN, count * sectors];
    put(&mut volume, 4, &sizes.map(le32).concat());
    put(&mut volume, 64, &[set_id; 16]);

    let mut file = [&b"EVF\t\r\n\xFF\0\x01"[..], &le32(number)].concat();
    add(
        &mut file,
        if number == 1 { "volume" } else { "data" },
        &summed(&volume),
    );
    let entry = le32(1 << 31 | (file.len() + 76));
    add(&mut file, "sectors", &zlib(chunk));
    let table = [summed(&[1, 0, 0, 0, 0].map(le32).concat()), summed(&entry)];
    add(&mut file, "table", &table.concat());
    add(
        &mut file,
        if number == count { "done" } else { "next" },
        &[],
    );
    file
}

#[test]
fn a_segment_of_another_e01_set_is_refused() {
    let shelf = Shelf::new();
    let (front, back) = shelf.disk.split_at(shelf.disk.len() / 2);

    shelf.write("a.E01", e01_segment(1, 2, front, 1));
    shelf.write("a.E02", e01_segment(2, 2, back, 2));
    shelf.run("a.E01", "ls").exits(2).says("another E01 set");
}

#[test]
fn hundreds_of_files_need_few_descriptors() {
    const COUNT: usize = 1024;

    let shelf = Shelf::new();
    let mut descriptor = "version=1\n".to_owned();
    for (number, bytes) in (1..).zip(shelf.disk.chunks(shelf.disk.len() / COUNT)) {
        let part = format!("part.{number:03}");
        shelf.write(&part, bytes);
        descriptor += &format!("RW {} FLAT \"{part}\" 0\n", bytes.len() / SECTOR_LEN);

        let letter = |nth: usize| char::from(b'A' + u8::try_from(nth % 26).unwrap());
        let extension = match usize::checked_sub(number, 100) {
            Some(nth) => [4 + nth / 676, nth / 26, nth].map(letter).iter().collect(),
            None => format!("E{number:02}"),
        };
        shelf.write(
            &format!("a.{extension}"),
            e01_segment(number, COUNT, bytes, 1),
        );
    }
    shelf.write("a.vmdk", descriptor);

    for name in ["part.001", "a.vmdk", "a.E01"] {
        shelf.run_limited("-n 64", name, &shelf.diff()).ok();
        let out = shelf.path(&format!("out of {name}"));
        let extract = format!("extract -o '{}'", out.display());
        shelf.run_limited("-n 64", name, &extract).ok();
    }

    // This part is not among those that are open when the file is due.
    fs::hard_link(shelf.path("part.700"), shelf.path("HELLO.TXT")).unwrap();
    let over_it = format!(
        "extract HELLO.TXT --force -o {}",
        shelf.folder.path().display()
    );
    let run = shelf.run_limited("-n 64", "part.001", &over_it);
    assert_ne!(run.says("the image itself").status, 0);
    shelf.assert_sound("part.001");
}

#[test]
fn a_raw_image_is_read_whether_or_not_a_map_of_it_fits() {
    let shelf = Shelf::new();
    shelf.write("raw", &shelf.disk);
    let file = File::options().write(true).open(shelf.path("raw")).unwrap();

    for mib in (200..=260).step_by(4).chain([4096]) {
        file.set_len(mib << 20).unwrap();
        shelf.run_limited("-v 262144", "raw", "check").ok();
    }
}

#[test]
fn sixteen_backing_files_and_no_more() {
    let shelf = Shelf::new();
    shelf.write("0", &shelf.disk);
    for depth in 1..=17 {
        let below = (depth - 1).to_string();
        shelf.write(&depth.to_string(), empty_overlay(&below, shelf.disk.len()));
    }

    shelf.run_in_1_gib("16", &shelf.diff()).ok();
    shelf
        .run_in_1_gib("17", "ls")
        .exits(2)
        .says("longer than 16");
}

#[test]
fn a_compressed_block_of_32_mib_and_no_more() {
    let shelf = Shelf::new();
    let mut chunk = shelf.disk.clone();

    chunk.resize(32 * MIB, 0);
    shelf.write("a.E01", e01_segment(1, 1, &chunk, 1));
    shelf.run_in_1_gib("a.E01", "check").ok();
    shelf.run_limited("-v 262144", "a.E01", CAT).ok();

    chunk.resize(32 * MIB + SECTOR_LEN, 0);
    shelf.write("a.E01", e01_segment(1, 1, &chunk, 1));
    shelf
        .run_in_1_gib("a.E01", "ls")
        .exits(2)
        .says("limit of 32 MiB");
}

/// A VMDK extent of one compressed grain.
fn one_grain(grain: &[u8]) -> Vec<u8> {
    const COMPRESSED_WITH_MARKERS: usize = 3 << 16;

    let sectors = grain.len() / SECTOR_LEN;
    let mut file = [*b"KDMV", le32(3), le32(COMPRESSED_WITH_MARKERS)].concat();
    file.extend([sectors, sectors].map(le64).concat());
    put(&mut file, 44, &le32(512));

    // The directory, the table and the grain each lie in the sector after what points at them.
    for (at, sector) in [(56, 1), (SECTOR_LEN, 2), (2 * SECTOR_LEN, 3)] {
        put(&mut file, at, &le32(sector));
    }
    let packed = zlib(grain);
    put(&mut file, 3 * SECTOR_LEN + 8, &le32(packed.len()));
    [file, packed].concat()
}

#[test]
fn many_extents_share_one_allowance_of_memory() {
    let shelf = Shelf::new();
    let mut grain = shelf.disk.clone();
    grain.resize(32 * MIB, 0);
    shelf.write("extent", one_grain(&grain));

    let line = format!("RW {} SPARSE \"extent\"\n", grain.len() / SECTOR_LEN);
    shelf.write("a.vmdk", format!("version=1\n{}", line.repeat(34)));
    shelf.run_in_1_gib("a.vmdk", "check").ok();

    grain.resize(64 * MIB, 0);
    shelf.write("extent", one_grain(&grain));
    shelf
        .run_in_1_gib("a.vmdk", "ls")
        .exits(2)
        .says("limit of 32 MiB");
}

#[test]
fn past_1_gib_a_container_holds_no_more_than_its_file() {
    const BLOCK_SECTORS: usize = 8 * MIB / SECTOR_LEN;

    // A Parallels file whose every entry names the one block that it has.
    let shelf = Shelf::new();
    let write_with = |blocks: usize| {
        let mut file = b"WithouFreSpacExt".to_vec();
        let fields = [2, 0, 0, BLOCK_SECTORS, blocks, blocks * BLOCK_SECTORS];
        file.extend(fields.map(le32).concat());
        put(&mut file, 64, &le32(1).repeat(blocks));
        put(&mut file, 8 * MIB, &shelf.disk);
        shelf.write("a.hds", file);
    };

    write_with(128);
    shelf.run_in_1_gib("a.hds", "check").ok();

    write_with(129);
    let check = shelf.run_in_1_gib("a.hds", "check");
    check.exits(1).prints("more data than it holds");
}

#[test]
fn a_huge_count_in_a_header_takes_no_memory() {
    let shelf = Shelf::new();
    // The entries of the first table, or of each table of a VMDK.
    for (name, at) in [("disk.qcow2", 36), ("disk.vdi", 0x180), ("disk.vmdk", 44)] {
        let mut file = shelf.unpack(name);
        put(&mut file, at, &[0xFF; 4]);
        shelf.write(name, file);
        shelf.run_in_1_gib(name, CAT).ok().gives(&content(4000));
    }

    let mut sparse = read_fixture("fat16.img");
    put(&mut sparse, 20, &le32((1 << 21) + 1));
    shelf.write("sparse", sparse);
    shelf
        .run_in_1_gib("sparse", "ls")
        .exits(2)
        .says("limit of 2097152");
}

#[test]
fn a_vmdk_descriptor_of_1_mib_and_no_more() {
    let shelf = Shelf::new();
    shelf.write("flat", &shelf.disk);
    let state = State {
        disk: &shelf.disk,
        id: 1,
    };
    let mut text = vmdk_descriptor(state, None, "VMFS \"flat\"").into_bytes();

    text.resize(MIB, b'\n');
    shelf.write("a.vmdk", &text);
    shelf.run_in_1_gib("a.vmdk", CAT).ok();

    text.push(b'\n');
    shelf.write("a.vmdk", &text);
    shelf
        .run_in_1_gib("a.vmdk", CAT)
        .exits(2)
        .says("limit of 1 MiB");
}
