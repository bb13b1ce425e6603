//! Damages a fixture by a recipe of arbitrary bytes. The property tests and the fuzz targets share it, so a
//! recipe that a fuzzer finds can be kept as a test.

use std::fs::{self, File};
use std::path::Path;

use super::flash;
use super::seals::{self, Seal, read, write};
use super::stored::{Stored, gunzip};

/// A recipe is a byte for the specimen, a byte for the command, and then steps of this size.
pub const STEP: usize = 12;

/// The fixtures of each family, which is also the name of a fuzz target.
pub const FAMILIES: [(&str, &str); 4] = [
    ("fat", "fat12.img fat16.img fat32.img"),
    ("exfat", "exfat.img"),
    ("tables", "fat16.img gpt.img hybrid.iso plain.iso flash"),
    (
        "wrappings",
        "sparse disk.qcow2 zstd.qcow2 deflate.qcow2 subclusters.qcow2 overlay.qcow2 disk.vhd fixed.vhd disk.vhdx \
      disk.vdi disk.vmdk stream.vmdk flat.vmdk extents.vmdk overlay.vmdk disk.E01 stored.E01 gzip xz zstd bzip2 zip two.zip",
    ),
];

/// `INTACT` stands for the fixture without damage, and `OUT` for an empty folder.
pub const COMMANDS: [&str; 32] = [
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
];

/// One of `COMMANDS`, to be run on `image`.
pub fn arguments(line: &str, image: &str, intact: &str, out: &str) -> Vec<String> {
    let filled = |word: String| {
        if word == "INTACT" {
            intact.to_owned()
        } else {
            word.replacen("OUT", out, 1)
        }
    };
    let mut words: Vec<_> = shlex::split(line)
        .unwrap()
        .into_iter()
        .map(filled)
        .collect();
    words.insert(1, image.to_owned());
    words
}

pub struct Specimen {
    name: &'static str,
    disk: Stored,
    /// The 32-byte blocks that hold structure, and those after them.
    spots: Vec<u64>,
    seals: Vec<(u64, Seal)>,
}

/// The specimens of a family, in a folder where the files that they refer to lie too.
pub struct Bench {
    folder: tempfile::TempDir,
    specimens: Vec<Specimen>,
}

impl Specimen {
    fn load(fixtures: &Path, name: &'static str) -> Self {
        let file = |name: &str| fs::read(fixtures.join(name));
        let disk = match name {
            "sparse" => Stored::raw(&file("fat16.img").unwrap()),
            "flash" => {
                let mut floppy = vec![0; 1440 << 10];
                for (at, bytes) in Stored::sparse(&file("fat12.img").unwrap()).pieces {
                    floppy[usize::try_from(at).unwrap()..][..bytes.len()].copy_from_slice(&bytes);
                }
                let mut dump = [vec![0; 0x1_0000], flash::levelled(&floppy, 400)].concat();
                dump[0x8000..][..15].copy_from_slice(b"\xAA\x50\x01\x81\0\0\x01\0\0\xE0\x16\0fat");
                Stored::raw(&dump)
            }
            _ if name.ends_with(".img") => Stored::sparse(&file(name).unwrap()),
            _ => Stored::raw(
                &file(&format!("wrapped/{name}"))
                    .unwrap_or_else(|_| gunzip(&file(&format!("wrapped/{name}.gz")).unwrap())),
            ),
        };
        let is_plain = |block: &[u8]| {
            block.iter().all(|&byte| byte == block[0])
                || block.iter().all(|byte| b"0123456789 \n".contains(byte))
        };
        let blocks = disk
            .pieces
            .iter()
            .flat_map(|(at, bytes)| (*at..).step_by(32).zip(bytes.chunks(32)));
        let mut spots: Vec<_> = blocks
            .filter(|(_, block)| !is_plain(block))
            .flat_map(|(at, _)| [at, at + 32])
            .collect();
        spots.dedup();
        let seals = disk
            .pieces
            .iter()
            .flat_map(|(at, bytes)| seals::find(*at, bytes))
            .collect();
        Self {
            name,
            disk,
            spots,
            seals,
        }
    }

    fn write(&self, path: &Path, steps: &[u8]) {
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(true)
            .open(path)
            .unwrap();
        self.disk
            .pieces
            .iter()
            .for_each(|(at, bytes)| write(&file, *at, bytes));
        file.set_len(self.disk.len).unwrap();
        // Headers come first, so half the steps go to the first spots.
        let spot = |low: u8, high: u8| {
            let choice = if high < 0x80 {
                self.spots.len()
            } else {
                self.spots.len().min(48)
            };
            self.spots[usize::from(u16::from_le_bytes([low, high])) % choice]
        };
        let (mut len, mut mended) = (self.disk.len, !steps.is_empty());
        for &[low, high, within, action, ref value @ ..] in steps.as_chunks::<STEP>().0 {
            let (block, at) = (spot(low, high), spot(low, high) + u64::from(within % 32));
            let old = read(&file, at, 1).first().copied().unwrap_or(0);
            match action % 32 {
                0..12 => write(&file, at, &value[..1]),
                12..16 => write(&file, at & !1, &value[..2]),
                16..19 => write(&file, at & !3, &value[..4]),
                19 => write(&file, at & !7, value),
                20..22 => write(&file, at & !3, &[0xFF; 4]),
                22..24 => write(&file, at & !3, &[0; 4]),
                24..27 => write(&file, at, &[old.wrapping_add(value[0] % 8).wrapping_sub(4)]),
                27 => write(&file, block, &[0xE5]),
                28..30 => write(&file, block, &read(&file, spot(value[0], value[1]), 32)),
                30 => mended = false,
                _ => len = len.min(at),
            }
        }
        self.seals
            .iter()
            .filter(|_| mended)
            .for_each(|&(at, seal)| seal.mend(&file, at));
        file.set_len(len).unwrap();
    }
}

impl Bench {
    pub fn new(fixtures: &Path, family: &str) -> Self {
        let (_, names) = FAMILIES
            .into_iter()
            .find(|(name, _)| *name == family)
            .unwrap();
        let (folder, load) = (tempfile::tempdir().unwrap(), |name| {
            Specimen::load(fixtures, name)
        });
        let specimens: Vec<_> = names.split_whitespace().map(load).collect();
        let parts = [
            "flat-flat.vmdk",
            "extents-s001.vmdk",
            "stored.E02",
            "stored.E03",
        ];
        let parts: Vec<_> = parts
            .into_iter()
            .filter(|_| family == "wrappings")
            .map(load)
            .collect();
        specimens
            .iter()
            .chain(&parts)
            .for_each(|specimen| specimen.write(&folder.path().join(specimen.name), &[]));
        for number in ["E02", "E03"].iter().filter(|_| !parts.is_empty()) {
            let [from, to] = ["stored", "damaged-stored"]
                .map(|stem| folder.path().join(format!("{stem}.{number}")));
            fs::copy(from, to).unwrap();
        }
        Self { folder, specimens }
    }

    /// Carries a recipe out, and returns the arguments of its command.
    pub fn prepare(&self, recipe: &[u8]) -> Vec<String> {
        let (&[specimen, command], steps) = recipe.split_first_chunk().unwrap_or((&[0, 0], &[]));
        let specimen = &self.specimens[usize::from(specimen) % self.specimens.len()];
        let path = |name: &str| self.folder.path().join(name).display().to_string();
        let (damaged, out) = (path(&format!("damaged-{}", specimen.name)), path("out"));
        specimen.write(Path::new(&damaged), steps);
        let line = COMMANDS[usize::from(command) % COMMANDS.len()];
        if line.contains("OUT") {
            let _ = fs::remove_dir_all(&out);
            fs::create_dir(&out).unwrap();
        }
        arguments(line, &damaged, &path(specimen.name), &out)
    }
}
