//! U-Boot for QEMU's PC, with each trial as a virtio disk and commands typed at its prompt.

use super::machine::Machine;
use super::{Answer, REPORTS, TRIALS, Trial, assert_agreement};

/// Where Debian's package puts it.
const FIRMWARE: &str = "/usr/lib/u-boot/qemu-x86/u-boot.rom";
const DISKS_PER_BOOT: usize = 64;
const PROMPT: &str = "\n=> ";
const LOAD_ADDRESS: &str = "2000000";

fn boot(trials: &[Trial]) -> Machine {
    const FIRST_FREE_SLOT: usize = 2;
    const FUNCTIONS: usize = 8;

    let mut args = vec!["-bios".to_owned(), FIRMWARE.to_owned()];
    for (nth, trial) in trials.iter().enumerate() {
        let file = trial.volume.image.name();
        let (slot, function) = (FIRST_FREE_SLOT + nth / FUNCTIONS, nth % FUNCTIONS);
        let place = format!("addr={slot:x}.{function},multifunction=on");
        args.extend([
            "-drive".to_owned(),
            format!("if=none,id=d{nth},format=raw,readonly=on,file={file}"),
            "-device".to_owned(),
            format!("virtio-blk-pci,drive=d{nth},{place}"),
        ]);
    }

    let mut machine = Machine::start(&args);
    machine.until("stop autoboot").unwrap();
    run(&mut machine, "").unwrap();
    run(&mut machine, "virtio scan").unwrap();
    machine
}

/// What a command prints after its own echo. `None` if it hangs.
fn run(machine: &mut Machine, command: &str) -> Option<String> {
    machine.type_line(command);
    let output = machine.until(PROMPT)?;
    Some(output.split_once('\n').unwrap_or_default().1.to_owned())
}

/// Fills in `answer`. `None` if U-Boot hangs, which it does only once it has mounted the volume.
fn ask(machine: &mut Machine, nth: usize, trial: &Trial, answer: &mut Answer) -> Option<()> {
    let files = &trial.volume.files;
    let crcs = answer.insert(vec![None; files.len()]);
    let device = format!("virtio {nth:x}:{:x}", trial.partition);
    if !run(machine, &format!("fatls {device}"))?.contains("file(s)") {
        *answer = None;
        return Some(());
    }

    for ((path, _), crc) in files.iter().zip(crcs) {
        let load = format!("fatload {device} {LOAD_ADDRESS} '{path}'");
        let output = run(
            machine,
            &format!("{load} && crc32 {LOAD_ADDRESS} $filesize"),
        )?;
        let digits = output.split_once("==> ").map(|(_, digits)| digits.trim());
        *crc = digits.map(|digits| u32::from_str_radix(digits, 16).unwrap());
    }
    Some(())
}

#[test]
fn u_boot_agrees() {
    let mut answers = Vec::new();
    while let Some(batch) = TRIALS[answers.len()..].chunks(DISKS_PER_BOOT).next() {
        let mut machine = boot(batch);
        for (nth, trial) in batch.iter().enumerate() {
            let mut answer = None;
            let hangs = ask(&mut machine, nth, trial, &mut answer).is_none();
            answers.push(answer);
            if hangs {
                break;
            }
        }
    }
    assert_agreement("u-boot", "U-Boot", &REPORTS, &answers);
}
