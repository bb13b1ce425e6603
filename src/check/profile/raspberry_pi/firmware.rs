//! The bootloader's part of a boot: from `config.txt` to the firmware that it selects.

use anyhow::Result;

use super::attempt::Attempt;
use super::board::Loader;
use super::concern::{Doubt, Lack};
use super::config::Settings;
use super::flaw::{Flaw, HEAD_LEN, Role};
use super::system;
use crate::volume::{Probe, Reading, Site, Volume, probe_stated};

/// The second stage of the models that have no EEPROM to hold one.
pub const BOOTCODE: &str = "bootcode.bin";
const CONFIG: &str = "config.txt";
/// A volume in a file, from which the later files are read.
const RAMDISK: &str = "boot.img";
/// With secure boot, which no file shows, the ramdisk is used unasked.
const RAMDISK_SIGNATURE: &str = "boot.sig";
/// The ROM runs it in place of the EEPROM's loader, to rewrite that.
const EEPROM_RECOVERY: &str = "recovery.bin";
/// The loaders take it before any other firmware. Installers such as NOOBS start so.
const RECOVERY_FIRMWARE: &str = "recovery.elf";

/// The least memory for the GPU, in megabytes, which selects the cut-down firmware.
const CUT_DOWN_MEMORY: u64 = 16;

/// True if the loader would settle on this volume, whether or not the rest is there.
pub fn looks_bootable(attempt: &Attempt) -> bool {
    match attempt.board.loader {
        Loader::Bootcode => attempt.has("start.elf"),
        Loader::Eeprom => attempt.has("start4.elf"),
        Loader::SelfContained => attempt.has(CONFIG),
    }
}

/// Follows the boot from where `bootcode.bin` or the EEPROM's loader runs.
pub fn boot(attempt: &mut Attempt) -> Result<()> {
    let settings = Settings::of(&attempt.text(CONFIG)?, attempt.audience)?;
    let wants_ramdisk = settings.is_on("boot_ramdisk");
    if wants_ramdisk && attempt.has(RAMDISK) {
        return boot_ramdisk(attempt);
    }
    if wants_ramdisk {
        attempt.doubt(Doubt::Missing(RAMDISK.to_owned()));
    }

    let before = attempt.concerns.len();
    boot_files(attempt)?;
    if attempt.has_failed()
        && let Some(doubt) = other_way(attempt)
    {
        attempt.concerns.truncate(before);
        attempt.doubt(doubt);
    }
    Ok(())
}

fn boot_files(attempt: &mut Attempt) -> Result<()> {
    let config = attempt.text(CONFIG)?;
    attempt.read_by_eeprom(CONFIG)?;
    if attempt.board.loader != Loader::SelfContained {
        let settings = Settings::of(&config, attempt.audience)?;
        load_firmware(attempt, &settings)?;
    } else if attempt.file(CONFIG).is_some_and(|entry| entry.size == 0) {
        // The file is no worse for that: the other models take it.
        attempt.lack(Lack::Settings);
    } else {
        attempt.need(CONFIG, Role::Other)?;
    }
    if attempt.has_failed() {
        return Ok(());
    }

    let include = |path: &str| attempt.text(path);
    let settings = Settings::with_includes(&config, attempt.audience, &include)?;
    system::load(attempt, &settings)
}

fn boot_ramdisk(attempt: &mut Attempt) -> Result<()> {
    attempt.need(RAMDISK, Role::Other)?;
    attempt.read_by_eeprom(RAMDISK)?;
    if attempt.has_failed() {
        return Ok(());
    }

    // The documentation gives the ramdisk only for the loaders in an EEPROM.
    let ramdisk = open_ramdisk(attempt)?;
    let Some(ramdisk) = ramdisk.filter(|_| attempt.board.loader != Loader::Bootcode) else {
        attempt.doubt(Doubt::HandsOver(RAMDISK));
        return Ok(());
    };

    let mut inner = Attempt::new(attempt.board, &ramdisk, attempt.audience.passes_unknown);
    boot_files(&mut inner)?;
    attempt.concerns.append(&mut inner.concerns);
    Ok(())
}

/// `None` unless the file is a bare volume, and lies in one piece.
fn open_ramdisk(attempt: &Attempt) -> Result<Option<Box<Volume>>> {
    let Some(entry) = attempt.file(RAMDISK) else {
        return Ok(None);
    };
    let volume = attempt.volume;
    let [extent] = volume.content(&entry)?.extents[..] else {
        return Ok(None);
    };

    let site = Site {
        start: extent.start,
        partition: volume.partition,
        limit: Some(extent.end()),
        disk_sector_size: Some(volume.disk_sector_size),
    };
    match probe_stated(&volume.image, site, Reading::default())? {
        Probe::Volume(ramdisk) => Ok(Some(ramdisk)),
        _ => Ok(None),
    }
}

/// The kinds of card that start something without the usual files.
fn other_way(attempt: &Attempt) -> Option<Doubt> {
    let loader = attempt.board.loader;
    if loader != Loader::SelfContained && attempt.has(RECOVERY_FIRMWARE) {
        return Some(Doubt::HandsOver(RECOVERY_FIRMWARE));
    }

    if loader == Loader::Bootcode {
        // A card that has lost its firmware still has other parts of a system.
        let is_part = |name: &String| {
            let extensions = [".elf", ".dat", ".img", ".dtb"];
            extensions.iter().any(|end| name.ends_with(end))
        };
        let is_alone = attempt.has(BOOTCODE) && !attempt.names_in("/").iter().any(is_part);
        is_alone.then_some(Doubt::BootcodeOnly)
    } else if attempt.has(EEPROM_RECOVERY) {
        Some(Doubt::HandsOver(EEPROM_RECOVERY))
    } else if attempt.has(RAMDISK) && attempt.has(RAMDISK_SIGNATURE) {
        Some(Doubt::HandsOver(RAMDISK))
    } else {
        None
    }
}

/// The firmware, and the fixup that was built with it.
struct Pair {
    start: String,
    fixup: String,
}

impl Pair {
    /// `variant` is `x`, `db`, `cd` or empty.
    fn of(loader: Loader, variant: &str) -> Self {
        let infix = match loader {
            Loader::Bootcode if variant.is_empty() => "",
            Loader::Bootcode => "_",
            Loader::Eeprom | Loader::SelfContained => "4",
        };
        Self {
            start: format!("start{infix}{variant}.elf"),
            fixup: format!("fixup{infix}{variant}.dat"),
        }
    }
}

fn load_firmware(attempt: &mut Attempt, settings: &Settings) -> Result<()> {
    let mut pair = selected_pair(attempt, settings);
    if let Some(name) = settings.text("start_file") {
        if name != pair.start && !suits(attempt.board.loader, name) {
            attempt.doubt(Doubt::UnfitFirmware(name.to_owned()));
        }
        name.clone_into(&mut pair.start);
    } else if is_renamed(attempt, &pair)? {
        let plain = Pair::of(Loader::Bootcode, "");
        attempt.doubt(Doubt::Fallback {
            wanted: pair.start,
            found: plain.start.clone(),
        });
        pair = plain;
    }
    if let Some(name) = settings.text("fixup_file") {
        name.clone_into(&mut pair.fixup);
    }

    for (path, role) in [(&pair.start, Role::Firmware), (&pair.fixup, Role::Other)] {
        attempt.need(path, role)?;
        attempt.read_by_eeprom(path)?;
    }
    Ok(())
}

/// No document says which of several selections wins, so one that is there is taken.
fn selected_pair(attempt: &Attempt, settings: &Settings) -> Pair {
    let board = attempt.board;
    let gpu_mem = settings.number(board.gpu_mem_key);
    let gpu_mem = gpu_mem.or_else(|| settings.number("gpu_mem"));
    let selections = [
        ("db", settings.is_on("start_debug")),
        ("x", settings.is_on("start_x")),
        ("cd", gpu_mem == Some(CUT_DOWN_MEMORY)),
    ];

    let mut first = None;
    for (variant, _) in selections.into_iter().filter(|&(_, is_on)| is_on) {
        let pair = Pair::of(board.loader, variant);
        if attempt.has(&pair.start) {
            return pair;
        }
        first.get_or_insert(pair);
    }
    first.unwrap_or_else(|| Pair::of(board.loader, ""))
}

/// Only `gpu_mem` can select the cut-down firmware, and that of the Pi 4 runs on no other model.
fn suits(loader: Loader, start_file: &str) -> bool {
    let name = start_file.to_lowercase();
    let is_cut_down = name == Pair::of(loader, "cd").start;
    let is_of_pi_4 = name.starts_with("start4");
    !is_cut_down && (loader != Loader::Bootcode || !is_of_pi_4)
}

/// The Pi 4's loader tries `start.elf` last. On a card for no older model, that may be its own.
fn is_renamed(attempt: &Attempt, selected: &Pair) -> Result<bool> {
    let plain = Pair::of(Loader::Bootcode, "").start;
    if attempt.board.loader != Loader::Eeprom || attempt.has(&selected.start) {
        return Ok(false);
    }
    let Some(entry) = attempt.file(&plain).filter(|_| !attempt.has(BOOTCODE)) else {
        return Ok(false);
    };

    let flaw = Flaw::of(Role::Firmware, &attempt.head(&plain, HEAD_LEN)?, entry.size);
    Ok(flaw.is_none() && system::default_tree(attempt, "").is_some())
}
