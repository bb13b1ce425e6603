//! Runs the other tools.

use std::process::{Command, Output};

use crate::support::Image;

pub fn attempt(program: &str, args: &[&str]) -> Output {
    let mut command = Command::new(program);
    command.args(args).envs([
        ("LC_ALL", "C.UTF-8"),
        ("TZ", "UTC"),
        ("MTOOLS_SKIP_CHECK", "1"),
    ]);
    command
        .output()
        .unwrap_or_else(|error| panic!("{program} is needed: {error}"))
}

pub fn tool(program: &str, args: &[&str]) -> Vec<u8> {
    let output = attempt(program, args);
    assert!(
        output.status.success(),
        "{program} {args:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    output.stdout
}

pub fn formatted(kib: u64, options: &str) -> Image {
    let image = Image::from_bytes(&[]);
    image.cut(kib << 10);
    tool(
        "mkfs.fat",
        &options.split(' ').chain([image.name()]).collect::<Vec<_>>(),
    );
    image
}
