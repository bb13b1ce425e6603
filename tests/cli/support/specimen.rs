//! Damages a fixture by a recipe of arbitrary bytes, and picks a command to run on it.
//!
//! The property tests and the fuzz targets share this, so a recipe that a fuzzer finds can be kept
//! as a test.

use std::fs::{self, File};
use std::path::Path;

use tempfile::TempDir;

use super::flash;
use super::recipe::Targets;
use super::seals::{self, Seal};
use super::stored::{Stored, gunzip};

/// Fixtures that exercise the same part of the program.
pub struct Family {
    /// Also the name of a fuzz target.
    name: &'static str,
    specimens: &'static [&'static str],
    /// Files that the specimens refer to by name. They are never damaged.
    companions: &'static [&'static str],
    /// Later segments, which are found by the first one's name, damaged or not.
    segments: &'static [&'static str],
}

pub const FAMILIES: [Family; 4] = [
    Family {
        name: "fat",
        specimens: &["fat12.img", "fat16.img", "fat32.img"],
        companions: &[],
        segments: &[],
    },
    Family {
        name: "exfat",
        specimens: &["exfat.img"],
        companions: &[],
        segments: &[],
    },
    Family {
        name: "tables",
        specimens: &["fat16.img", "gpt.img", "hybrid.iso", "plain.iso", "flash"],
        companions: &[],
        segments: &[],
    },
    Family {
        name: "wrappings",
        specimens: &[
            "sparse",
            "disk.qcow2",
            "zstd.qcow2",
            "deflate.qcow2",
            "subclusters.qcow2",
            "overlay.qcow2",
            "disk.vhd",
            "fixed.vhd",
            "disk.vhdx",
            "disk.vdi",
            "disk.vmdk",
            "stream.vmdk",
            "flat.vmdk",
            "extents.vmdk",
            "overlay.vmdk",
            "disk.E01",
            "stored.E01",
            "gzip",
            "xz",
            "zstd",
            "bzip2",
            "zip",
            "two.zip",
            "lz4",
            "7z",
            "sparse.tar",
        ],
        companions: &["flat-flat.vmdk", "extents-s001.vmdk"],
        segments: &["stored.E02", "stored.E03"],
    },
];

/// `INTACT` stands for the fixture without damage, and `OUT` for an empty folder.
pub const COMMANDS: &[&str] = &[
    "info",
    "info --json",
    "ls -R",
    "ls --tree --deleted",
    "ls -R --deleted --json",
    "ls -R --format bodyfile",
    "cat /DIR/fragmented.bin /HELLO.TXT",
    "cat --deleted '/Deleted report.txt'",
    "chain /DIR/fragmented.bin",
    "chain 5 --json",
    "hexdump lba:0 -n 20KiB",
    "hexdump boot -n 8KiB --json",
    "hexdump fat",
    "hexdump root -n 4KiB",
    "hexdump /MANY -n 4KiB",
    "hexdump cluster:2 -n 40KiB",
    "stat '/A long file name.txt'",
    "stat /DIR --json",
    "explain /DIR/SUB/deep.bin",
    "explain '/A long file name.txt' --json",
    "check --all --json",
    "check --profile am335x,uefi,raspberry-pi",
    "diff INTACT --json",
    "diff INTACT --content",
    "extract --deleted -o OUT --json",
    "whatis cluster:40 --json",
    "whatis lba:1",
    "map /DIR --svg OUT/map.svg",
    "map --json",
    "scan --json",
    "ls cluster:30 -R --format csv",
    "check --fat 2 --fat-type 16",
    "grep -i [a-z]+.txt --json",
    "grep 0000 /DIR",
    "find --deleted --name *.bin --json",
    "ls /**/*.txt --hash md5 --sort time",
    "hexdump root --brief",
    "check --print-expect",
    "recover -o OUT --json",
    "readers",
    "readers --json --ffconf fixtures/ffconf.h",
];

/// One of `COMMANDS`, to be run on `image`.
pub fn arguments(line: &str, image: &str, intact: &str, out: &str) -> Vec<String> {
    let mut words = Vec::new();
    for word in shlex::split(line).unwrap() {
        if word == "INTACT" {
            words.push(intact.to_owned());
        } else {
            words.push(word.replacen("OUT", out, 1));
        }
    }
    words.insert(1, image.to_owned());
    words
}

/// A fixture, with the places in it that are worth damaging.
pub struct Specimen {
    name: &'static str,
    disk: Stored,
    targets: Targets,
    seals: Vec<(u64, Seal)>,
}

impl Specimen {
    fn load(fixtures: &Path, name: &'static str) -> Self {
        let disk = load_disk(fixtures, name);
        let targets = Targets::of(&disk);
        let seals = disk
            .pieces
            .iter()
            .flat_map(|(at, bytes)| seals::find(*at, bytes))
            .collect();
        Self {
            name,
            disk,
            targets,
            seals,
        }
    }

    /// Writes the specimen to a file, damaged by the steps of a recipe.
    fn write(&self, path: &Path, steps: &[u8]) {
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(true)
            .open(path)
            .unwrap();
        for (at, bytes) in &self.disk.pieces {
            seals::write(&file, *at, bytes);
        }
        file.set_len(self.disk.len).unwrap();

        let finish = self.targets.damage(&file, steps);
        if finish.mend_checksums {
            for &(at, seal) in &self.seals {
                seal.mend(&file, at);
            }
        }
        file.set_len(finish.len).unwrap();
    }
}

/// The bytes to damage: an `.img` expanded, and a wrapping as the wrapping itself.
fn load_disk(fixtures: &Path, name: &str) -> Stored {
    let read = |name: &str| fs::read(fixtures.join(name)).unwrap();

    if name == "sparse" {
        Stored::raw(&read("fat16.img"))
    } else if name == "flash" {
        Stored::raw(&flash_dump(&Stored::sparse(&read("fat12.img"))))
    } else if name.ends_with(".img") {
        Stored::sparse(&read(name))
    } else if fixtures.join("wrapped").join(name).exists() {
        Stored::raw(&read(&format!("wrapped/{name}")))
    } else {
        Stored::raw(&gunzip(&read(&format!("wrapped/{name}.gz"))))
    }
}

/// A whole flash chip, with the floppy in its one partition.
fn flash_dump(floppy: &Stored) -> Vec<u8> {
    // More than a full round, so that both the count of rounds and the position matter.
    const MOVES: usize = 400;

    let mut volume = vec![0; floppy.len.try_into().unwrap()];
    for (at, bytes) in &floppy.pieces {
        let at = usize::try_from(*at).unwrap();
        volume[at..][..bytes.len()].copy_from_slice(bytes);
    }

    let mut dump = vec![0; flash::TABLE_AT as usize];
    dump.extend(flash::table_entry("fat"));
    dump.resize(flash::PARTITION_AT as usize, 0);
    dump.extend(flash::levelled(&volume, MOVES));
    dump
}

/// The specimens of a family, in a folder where the files that they refer to lie too.
pub struct Bench {
    folder: TempDir,
    specimens: Vec<Specimen>,
}

impl Bench {
    pub fn new(fixtures: &Path, family: &str) -> Self {
        let family = FAMILIES.iter().find(|known| known.name == family).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let path = |name: &str| folder.path().join(name);

        let mut specimens = Vec::new();
        for name in family.specimens {
            let specimen = Specimen::load(fixtures, name);
            specimen.write(&path(name), &[]);
            specimens.push(specimen);
        }
        for name in family.companions.iter().chain(family.segments) {
            Specimen::load(fixtures, name).write(&path(name), &[]);
        }
        for name in family.segments {
            fs::copy(path(name), path(&damaged_name(name))).unwrap();
        }

        Self { folder, specimens }
    }

    /// Carries a recipe out, and returns the arguments of its command.
    pub fn prepare(&self, recipe: &[u8]) -> Vec<String> {
        let (&[specimen, command], steps) = recipe.split_first_chunk().unwrap_or((&[0, 0], &[]));
        let specimen = &self.specimens[usize::from(specimen) % self.specimens.len()];
        let line = COMMANDS[usize::from(command) % COMMANDS.len()];

        let damaged = self.path(&damaged_name(specimen.name));
        specimen.write(Path::new(&damaged), steps);

        let out = self.path("out");
        if line.contains("OUT") {
            // It is there only if an earlier recipe needed it.
            let _ = fs::remove_dir_all(&out);
            fs::create_dir(&out).unwrap();
        }
        arguments(line, &damaged, &self.path(specimen.name), &out)
    }

    fn path(&self, name: &str) -> String {
        self.folder.path().join(name).display().to_string()
    }
}

fn damaged_name(name: &str) -> String {
    format!("damaged-{name}")
}
