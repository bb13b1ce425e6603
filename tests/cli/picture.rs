//! The README's picture is drawn from real output. `INSTA_UPDATE=always` draws it again.

use std::fmt::Write;
use std::fs;

use crate::support::*;

const TYPED: &str = "hexdump fixtures/disk.img byte:0x9960C0 -n 64";
const COLUMNS: usize = 148;

// In pixels.
const CELL_WIDTH: usize = 8;
const CELL_HEIGHT: usize = 18;
/// From the top of a cell to the line that its character stands on.
const BASELINE: usize = 13;
const MARGIN: usize = 16;

/// The SVG attributes for the codes of a terminal's colour sequence.
fn paint(codes: &str) -> &'static str {
    match codes {
        "" | "0" | "39" => "fill=\"#d0d7de\"",
        "1" => "fill=\"#ffffff\" font-weight=\"bold\"",
        "32" => "fill=\"#7ee787\"",
        "33" => "fill=\"#e3b341\"",
        "35" => "fill=\"#d2a8ff\"",
        "36" => "fill=\"#56d4dd\"",
        "90" => "fill=\"#8b949e\"",
        "94" => "fill=\"#79c0ff\"",
        _ => panic!("no colour for {codes}"),
    }
}

fn draw(screen: &str) -> String {
    let width = COLUMNS * CELL_WIDTH + 2 * MARGIN;
    let height = screen.lines().count() * CELL_HEIGHT + 2 * MARGIN;
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" \
         font-size=\"13.3\" font-family=\"DejaVu Sans Mono,Menlo,Consolas,monospace\">\n\
         <rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"#0d1117\"/>\n"
    );

    for (row, line) in screen.lines().enumerate() {
        let y = MARGIN + row * CELL_HEIGHT + BASELINE;
        writeln!(svg, "<text y=\"{y}\">{}</text>", spans(line)).unwrap();
    }
    svg + "</svg>\n"
}

/// Every word gets its own position, so the columns hold in any font.
fn spans(line: &str) -> String {
    let mut spans = String::new();
    let mut column = 0;

    // With an empty sequence in front, every part starts with its codes.
    for part in format!("m{line}").split("\x1B[") {
        let (codes, text) = part.split_once('m').unwrap();
        for word in text.split_inclusive(' ') {
            let shown = word.trim_end().replace('&', "&amp;").replace('<', "&lt;");
            if !shown.is_empty() {
                let x = MARGIN + column * CELL_WIDTH;
                write!(spans, "<tspan x=\"{x}\" {}>{shown}</tspan>", paint(codes)).unwrap();
            }
            column += word.chars().count();
        }
    }
    spans
}

#[test]
fn the_picture_is_current() {
    let mut hexdump = command();
    hexdump
        .args(TYPED.split(' '))
        .args(["--color", "always"])
        .env("COLUMNS", COLUMNS.to_string());
    let run = finish(&mut hexdump).ok();
    let drawn = draw(&format!("$ fatinspect {TYPED}\n{}", run.text()));

    let path = fixture("../docs/hexdump.svg");
    if std::env::var("INSTA_UPDATE").is_ok_and(|update| update == "always") {
        fs::write(&path, &drawn).unwrap();
    }

    let stored = fs::read_to_string(path).unwrap();
    assert!(stored == drawn, "docs/hexdump.svg is out of date");
}
