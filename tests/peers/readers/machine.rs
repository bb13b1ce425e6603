//! A QEMU machine without a network, and its serial port.

use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

/// Only a guard against a hang.
const LONGEST_SILENCE: Duration = Duration::from_secs(300);

/// How QEMU starts to complain of a request for no bytes.
const WEDGED: &[u8] = b"qemu-system-x86_64: virtio";

pub struct Machine {
    child: Child,
    output: Receiver<Vec<u8>>,
    unread: Vec<u8>,
}

impl Machine {
    pub fn start(args: &[String]) -> Self {
        let (mut printed, writer) = std::io::pipe().unwrap();
        let child = Command::new("qemu-system-x86_64")
            .args([
                "-nodefaults",
                "-nic",
                "none",
                "-display",
                "none",
                "-no-reboot",
            ])
            .args(["-accel", "tcg", "-m", "512", "-serial", "stdio"])
            .args(args)
            .stdin(Stdio::piped())
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .spawn()
            .expect("qemu-system-x86_64 is needed");

        let (sender, output) = mpsc::channel();
        std::thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = printed.read(&mut buffer)
                && sender.send(buffer[..count].to_vec()).is_ok()
            {}
        });
        let unread = Vec::new();
        Self {
            child,
            output,
            unread,
        }
    }

    /// What it prints up to `mark`. `None` if the guest has wedged a disk, and will wait for ever.
    pub fn until(&mut self, mark: &str) -> Option<String> {
        let mut searched = 0;
        loop {
            let mut windows = self.unread[searched..].windows(mark.len());
            if let Some(at) = windows.position(|window| window == mark.as_bytes()) {
                let text = String::from_utf8_lossy(&self.unread[..searched + at]).into_owned();
                self.unread.drain(..searched + at + mark.len());
                return Some(text);
            }
            if self
                .unread
                .windows(WEDGED.len())
                .any(|window| window == WEDGED)
            {
                return None;
            }

            searched = self.unread.len().saturating_sub(mark.len());
            match self.output.recv_timeout(LONGEST_SILENCE) {
                Ok(bytes) => self.unread.extend(bytes),
                Err(_) => panic!("no {mark:?} in:\n{}", String::from_utf8_lossy(&self.unread)),
            }
        }
    }

    pub fn type_line(&mut self, line: &str) {
        let stdin = self.child.stdin.as_mut().unwrap();
        stdin.write_all(format!("{line}\n").as_bytes()).unwrap();
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        // It may have ended by itself.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
