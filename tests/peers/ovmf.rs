//! Boots good and broken disks with OVMF, EDK2's firmware for QEMU. The `uefi` profile must give an
//! error for exactly those whose loader does not start.

#[path = "../cli/uefi/application.rs"]
mod application;
#[allow(dead_code, reason = "shared with the other test target")]
#[path = "../cli/uefi/disks.rs"]
pub mod disks;
#[allow(dead_code, reason = "shared with the other test target")]
#[path = "../cli/uefi/trials.rs"]
mod trials;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use crate::support::*;
use trials::{Drive, Trial};

/// Where Debian's package puts it.
const FIRMWARE: &str = "/usr/share/ovmf/OVMF.fd";
/// The firmware's time grows faster than the number of its disks.
const DISKS_PER_BOOT: usize = 50;
/// Only a guard against a hang: a boot takes seconds.
const LONGEST_SILENCE: Duration = Duration::from_secs(600);
/// Starts each line in which the boot manager says what it tries.
const BOOT_MANAGER: &str = "BdsDxe: ";
/// What it tries after the last disk.
const SHELL: &str = "EFI Internal Shell";

/// The PCI slot and function of a disk's own controller. OVMF finds only the first disk on each.
fn pci_address(nth: usize) -> (usize, usize) {
    const FIRST_FREE_SLOT: usize = 2;
    const FUNCTIONS: usize = 8;

    (FIRST_FREE_SLOT + nth / FUNCTIONS, nth % FUNCTIONS)
}

fn qemu(trials: &[Trial]) -> Command {
    let mut qemu = Command::new("qemu-system-x86_64");
    qemu.args([
        "-nodefaults",
        "-nic",
        "none",
        "-display",
        "none",
        "-no-reboot",
    ])
    .args(["-accel", "tcg", "-m", "1024", "-serial", "stdio"])
    .args(["-bios", FIRMWARE]);

    for (nth, trial) in trials.iter().enumerate() {
        let (device, access) = match trial.drive {
            Drive::Disk => ("scsi-hd", "snapshot=on"),
            Drive::LargeSectors => (
                "scsi-hd,logical_block_size=4096,physical_block_size=4096",
                "snapshot=on",
            ),
            Drive::Cd => ("scsi-cd", "readonly=on"),
        };
        let file = trial.image.name();
        let (slot, function) = pci_address(nth);
        let place = format!("addr={slot:x}.{function},multifunction=on");

        let drive = format!("if=none,id=d{nth},format=raw,{access},file={file}");
        let controller = format!("virtio-scsi-pci,id=c{nth},{place}");
        let disk = format!("{device},drive=d{nth},bus=c{nth}.0");
        qemu.args(["-drive", &drive, "-device", &controller, "-device", &disk]);
    }
    qemu
}

/// What comes from the serial port until every disk has been tried.
fn boot_log(trials: &[Trial]) -> String {
    let mut child = qemu(trials)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .spawn()
        .expect("qemu-system-x86_64 is needed");

    let output = BufReader::new(child.stdout.take().unwrap());
    let (sender, lines) = mpsc::channel();
    std::thread::spawn(move || output.split(b'\n').try_for_each(|line| sender.send(line)));

    let mut log = String::new();
    while !log.contains(SHELL)
        && let Ok(Ok(line)) = lines.recv_timeout(LONGEST_SILENCE)
    {
        log += &String::from_utf8_lossy(&line);
        log.push('\n');
    }
    child.kill().unwrap();
    child.wait().unwrap();

    assert!(log.contains(SHELL), "OVMF stopped early:\n{log}");
    log
}

/// True if the application's marker follows one of the boot manager's lines about this disk.
fn has_started(log: &str, nth: usize) -> bool {
    let (slot, function) = pci_address(nth);
    let path = format!("/Pci(0x{slot:X},0x{function:X})");
    let reports: Vec<_> = log
        .split(BOOT_MANAGER)
        .filter(|report| report.contains(&path))
        .collect();

    assert!(!reports.is_empty(), "{path} was not tried:\n{log}");
    reports
        .iter()
        .any(|report| report.contains(application::MARKER))
}

fn profile_passes(image: &Image) -> bool {
    let report = image.run("check --profile uefi --json").json();
    let codes = column(&report["findings"], "code");
    let severities = column(&report["findings"], "severity");

    let mut findings = codes.iter().zip(severities);
    !findings.any(|(code, severity)| code.starts_with("uefi-") && severity == "error")
}

#[test]
fn the_profile_errs_exactly_when_ovmf_does_not_boot() {
    let trials = trials::all();
    let mut started = 0;
    let mut disagreements = Vec::new();

    for batch in trials.chunks(DISKS_PER_BOOT) {
        let log = boot_log(batch);
        for (nth, trial) in batch.iter().enumerate() {
            let boots = has_started(&log, nth);
            started += usize::from(boots);
            if boots != profile_passes(&trial.image) {
                disagreements.push(format!("{}: OVMF boots it: {boots}", trial.name));
            }
        }
    }

    println!("{} disks, of which OVMF boots {started}", trials.len());
    assert!(disagreements.is_empty(), "{disagreements:#?}");
}
