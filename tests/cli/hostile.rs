//! Images built to make a reader loop, recurse or allocate without end.

use std::path::Path;
use std::process::Stdio;
use std::thread;

use crate::support::specimen::{COMMANDS, arguments};
use crate::support::*;

/// The first cluster of the directories that `nested` adds.
pub const NEST_START: u64 = 1000;
const ALL_ONES: u64 = 0xFFFF_FFFF;

// In the header of a VDI.
const VDI_TABLE_OFFSET: u64 = 0x154;
pub const VDI_DISK_SIZE: u64 = 0x170;
const VDI_BLOCK_COUNT: u64 = 0x180;

/// Each must end by itself, and on Linux within 64 MiB of heap: `finish` fails on any signal.
fn survives_every_command(image: &Image, intact: &str) {
    let intact = format!("fixtures/{intact}.img");
    for &line in COMMANDS {
        let out = tempfile::tempdir().unwrap();
        let words = arguments(line, image.name(), &intact, out.path().to_str().unwrap());

        let run = finish(limited("-d 65536").args(words).stdout(Stdio::null()));

        assert!(run.status < 2 || run.stderr.contains("error: "), "{line}");
        remove_deep(out.path());
    }
}

/// The standard library would recurse once a level, on a test's small stack.
pub fn remove_deep(folder: &Path) {
    const STACK: usize = 64 << 20;

    thread::scope(|scope| {
        let roomy = thread::Builder::new().stack_size(STACK);
        // This only tidies up, so a failure does not fail the test.
        let _ = roomy.spawn_scoped(scope, || std::fs::remove_dir_all(folder));
    });
}

/// `/DIR/SUB` leads to `levels` directories in a row. Each lists the next under all the names.
pub fn nested(levels: u64, names: &[&[u8]]) -> Image {
    let directory = |name: &[u8], cluster| dirent::new(name, dirent::DIRECTORY, cluster);
    let image = Image::new("fat32");
    image.set_cluster(image.entry("SUB "), NEST_START);

    let last = NEST_START + levels - 1;
    let mut parent = image.first_cluster("DIR ");
    let mut clusters = Vec::new();
    for own in NEST_START..=last {
        clusters.extend(directory(b".", own));
        clusters.extend(directory(b"..", parent));
        if own < last {
            for name in names {
                clusters.extend(directory(name, own + 1));
            }
        }
        clusters.resize(clusters.len().next_multiple_of(SECTOR_LEN), 0);
        parent = own;
    }
    image.write(image.cluster(NEST_START), &clusters);

    // One write for each FAT, as `link` would be slow for so many.
    let marks = END.to_le_bytes()[..4].repeat(clusters.len() / SECTOR_LEN);
    for copy in 0..2 {
        image.write(image.fat(copy) + NEST_START * 4, &marks);
    }
    image
}

pub fn vdi() -> Image {
    Image::from_bytes(&stored::gunzip(&read_fixture("wrapped/disk.vdi.gz")))
}

#[test]
fn twenty_thousand_levels_are_refused_at_the_limit() {
    let image = nested(20_000, &[b"D"]);

    let listing = image
        .run("ls -R --format paths")
        .exits(1)
        .says("2,048 directories deep");
    let depths = listing.text().lines().map(|path| path.matches('/').count());
    assert_eq!(depths.max(), Some(2049));
    image.run("check").exits(1).prints("directory-too-deep");
    survives_every_command(&image, "fat32");

    image.write(image.entry("DIR "), &[dirent::DELETED]);
    survives_every_command(&image, "fat32");
}

#[test]
fn a_shared_subtree_is_read_once() {
    let image = nested(100, &[b"A", b"B", b"C"]);

    let listing = image.run("ls -R /DIR/SUB --json").exits(1).json();
    assert_eq!(listing["directories"], 3 * 99);
    image.run("check").exits(1).prints("chain-cross-link");
    survives_every_command(&image, "fat32");
}

#[test]
fn four_gib_on_five_clusters_gives_five_clusters() {
    for name in WIDTHS {
        let image = Image::new(name);
        image.link(image.first_cluster("ALONGF") + 4, END);
        image.set_size(image.entry("ALONGF"), ALL_ONES);

        image
            .run("cat ALONGF~1.TXT")
            .exits(1)
            .says("4,294,967,295")
            .gives(&content(5000)[..5 * SECTOR_LEN]);
        survives_every_command(&image, name);
    }
}

#[test]
fn loops_in_chains_directories_and_ebrs_at_once() {
    let image = Image::new("fat16");
    for name in ["DIR ", "MANY ", "ALONGF", "FRAGME"] {
        let first = image.first_cluster(name);
        image.link(first, first);
    }
    image.set_cluster(image.entry("SUB "), image.first_cluster("DIR "));
    image.set(fat16_layout::EBR_LINK, 4, 0);

    let codes = image.run("check --json").exits(1).codes();
    for code in ["chain-loop", "directory-loop", "partition-table"] {
        let is_found = codes.iter().any(|found| found == code);
        assert!(is_found, "{code} is not in {codes:?}");
    }
    survives_every_command(&image, "fat16");
}

#[test]
fn counts_of_all_ones() {
    let gpt_table_size = [gpt::ENTRY_COUNT, gpt::ENTRY_SIZE].map(|field| gpt::HEADER + field);
    let partition_sizes = [0, 1].map(|index| mbr::ENTRIES[index] + mbr::SECTORS);
    let exfat_sizes = [
        exfat_boot::VOLUME_LENGTH,
        exfat_boot::VOLUME_LENGTH + 4,
        exfat_boot::CLUSTER_COUNT,
        exfat_boot::BACKUP + exfat_boot::CLUSTER_COUNT,
    ];

    survives_all_ones("fat32", &[boot::TOTAL_SECTORS_32]);
    survives_all_ones("fat32", &[boot::FAT_SECTORS_32]);
    survives_all_ones("fat32", &[boot::TOTAL_SECTORS_32, boot::ROOT_CLUSTER]);
    survives_all_ones("gpt", &gpt_table_size);
    survives_all_ones("fat16", &partition_sizes);
    survives_all_ones("exfat", &exfat_sizes);
}

/// Sets the 32-bit words at these offsets of a fixture to their largest value.
fn survives_all_ones(name: &str, offsets: &[u64]) {
    let image = Image::new(name);
    for &at in offsets {
        image.set(at, 4, ALL_ONES);
    }

    assert_ne!(image.run("check").status, 0, "{name} {offsets:?}");
    survives_every_command(&image, name);
}

#[test]
#[cfg(unix)]
fn an_image_that_is_cut_while_it_is_mapped() {
    let long = Image::new("fat32");
    let hello = long.entry("HELLO");
    long.link_run(1000..20_000);
    long.set_cluster(hello, 1000);
    long.set_size(hello, 19_000 * SECTOR);

    assert_notices_a_cut(&nested(2000, &[b"D"]), "ls", &["-R"]);
    assert_notices_a_cut(&long, "cat", &["HELLO.TXT"]);
    assert_notices_a_cut(&Image::new("fat32"), "hexdump", &["--all", "-n9MiB"]);
}

/// The command's output must be far longer than a pipe holds.
#[cfg(unix)]
fn assert_notices_a_cut(image: &Image, name: &str, options: &[&str]) {
    use std::io::Read;

    let mut child = command()
        .args([name, image.name()])
        .args(options)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();

    // After its first byte the program waits on the full pipe, with most of the image unread.
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    image.cut(SECTOR);

    let output = child.wait_with_output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(stderr.contains("the image was cut short"), "{stderr}");
}

#[test]
fn an_image_that_ends_within_a_sector() {
    let image = Image::new("fat12");
    image.cut(image.cluster(20) + 77);

    assert_eq!(image.run("scan --json").json()["volumes"][0]["offset"], 0);
    survives_every_command(&image, "fat12");
}

#[test]
fn a_gpt_that_lists_one_volume_without_end() {
    const COPIES: u16 = 8000;

    let image = Image::new("gpt");
    let entry = image.read(gpt::ENTRIES, gpt::ENTRY_LEN);
    image.write(gpt::ENTRIES, &entry.repeat(COPIES.into()));
    image.set(gpt::HEADER + gpt::ENTRY_COUNT, 4, COPIES.into());
    // The backup would otherwise stand in.
    image.write(image.len() - SECTOR, &[0; SECTOR_LEN]);

    image.run("info").exits(1).says("more than 1024 partitions");
    image.run("check").exits(1);
}

#[test]
fn sixteen_tib_of_one_word_in_a_few_bytes() {
    // From Android's sparse format.
    const TOTAL_BLOCKS: u64 = 16;
    const TOTAL_CHUNKS: u64 = 20;
    const FILL_CHUNK: u32 = 0xCAC2;
    const FILL_CHUNK_LEN: u32 = 16;
    const FLOPPY_BLOCKS: u32 = 1440;

    let image = Image::from_bytes(&read_fixture("fat12.img"));
    let blocks = u32::MAX - FLOPPY_BLOCKS;
    let chunk = [FILL_CHUNK, blocks, FILL_CHUNK_LEN, 0x1234_5678];
    image.write(image.len(), &chunk.map(u32::to_le_bytes).concat());
    image.set(TOTAL_BLOCKS, 4, ALL_ONES);
    image.set(TOTAL_CHUNKS, 4, image.get(TOTAL_CHUNKS, 4) + 1);

    image.run("check").ok();
    survives_every_command(&image, "fat12");
}

#[test]
fn a_container_that_claims_an_exbibyte() {
    let image = vdi();
    image.set(VDI_DISK_SIZE, 8, 1 << 60);

    image.run("scan").exits(1).says("stopped at byte");
    survives_every_command(&image, "fat16");
}

#[test]
fn a_container_whose_table_names_one_block_again_and_again() {
    const BLOCK_SIZE: u64 = 1 << 20;
    const BLOCKS: u64 = 1 << 20;
    const TRUE_BLOCKS: u64 = 8;

    // The new table goes on with zeros, each of which names the first block.
    let image = vdi();
    let mut table = image.read(image.get(VDI_TABLE_OFFSET, 4), TRUE_BLOCKS * 4);
    table.extend(vec![0; usize::try_from(BLOCKS * 4).unwrap()]);

    image.set(VDI_TABLE_OFFSET, 4, image.len());
    image.write(image.len(), &table);
    image.set(VDI_BLOCK_COUNT, 4, BLOCKS);
    image.set(VDI_DISK_SIZE, 8, BLOCKS * BLOCK_SIZE);

    image
        .run("check")
        .exits(1)
        .prints("its tables list more data than it holds");
}

#[test]
fn deleted_entries_under_a_vast_path() {
    let image = nested(1000, &[b"LONGNAMEDIR"]);
    let deleted = dirent::new(&[dirent::DELETED], 0, 0).repeat(12);
    for cluster in NEST_START..NEST_START + 999 {
        image.write(image.cluster(cluster) + 3 * SLOT, &deleted);
    }

    image
        .run("ls -R --deleted")
        .exits(2)
        .says("too many deleted entries");
    survives_every_command(&image, "fat32");
}

#[test]
fn entries_that_all_name_one_long_chain_do_not_fill_the_disk() {
    const FIRST: u64 = 100;
    const CLUSTERS: u64 = 2000;

    let image = Image::new("fat12");
    image.link_run(FIRST..FIRST + CLUSTERS);
    let after_label = image.root() + SLOT;
    for nth in 0..200 {
        let entry = after_label + nth * SLOT;
        image.write(entry, &dirent::new(format!("F{nth}").as_bytes(), 0, FIRST));
        image.set_size(entry, CLUSTERS * SECTOR);
    }
    let out = tempfile::tempdir().unwrap();

    let extract = format!("extract --json -o {}", out.path().display());
    let report = image.run(&extract).exits(1).json();

    assert_eq!(report["files"], 200);
    assert_eq!(report["bytes"], 5 * CLUSTERS * SECTOR);
}
