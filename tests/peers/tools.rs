//! Runs the other tools.

use std::process::{Command, Output};

use crate::support::Image;

/// Runs a program that must be installed, but may fail.
pub fn attempt(program: &str, args: &[&str]) -> Output {
    Command::new(program)
        .args(args)
        .env("LC_ALL", "C.UTF-8")
        .env("TZ", "UTC")
        .env("MTOOLS_SKIP_CHECK", "1")
        .output()
        .unwrap_or_else(|error| panic!("{program} is needed: {error}"))
}

/// Runs a program that must succeed, and returns its output.
pub fn tool(program: &str, args: &[&str]) -> Vec<u8> {
    let output = attempt(program, args);
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{program} {args:?}: {stderr}");
    output.stdout
}

/// Runs one of mtools on a path of an image.
pub fn mtool(program: &str, image: &Image, path: &str) {
    tool(program, &["-i", image.name(), &format!("::{path}")]);
}

/// An empty volume of this size, made by mkfs.fat with these options.
pub fn formatted(kib: u64, options: &str) -> Image {
    let image = Image::from_bytes(&[]);
    image.cut(kib << 10);

    let mut args: Vec<_> = options.split(' ').collect();
    args.push(image.name());
    tool("mkfs.fat", &args);
    image
}
