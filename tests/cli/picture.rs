//! The README's picture is drawn from real output. `INSTA_UPDATE=always` draws it again.

use std::fmt::Write;

use crate::support::*;

const TYPED: &str = "hexdump fixtures/disk.img byte:0x9960C0 -n 64";
const COLUMNS: usize = 148;
/// A character's cell and the margin, in pixels.
const CELL: (usize, usize) = (8, 18);
const MARGIN: usize = 16;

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

/// Every word gets its own position, so the columns hold in any font.
fn draw(screen: &str) -> String {
    let (width, height) = (
        COLUMNS * CELL.0 + 2 * MARGIN,
        screen.lines().count() * CELL.1 + 2 * MARGIN,
    );
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" font-size=\"13.3\" \
         font-family=\"DejaVu Sans Mono,Menlo,Consolas,monospace\">\n\
         <rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"#0d1117\"/>\n"
    );
    for (row, line) in screen.lines().enumerate() {
        let mut column = 0;
        write!(svg, "<text y=\"{}\">", MARGIN + row * CELL.1 + 13).unwrap();
        for (codes, text) in format!("m{line}")
            .split("\x1B[")
            .map(|part| part.split_once('m').unwrap())
        {
            for word in text.split_inclusive(' ') {
                let shown = word.trim_end().replace('&', "&amp;").replace('<', "&lt;");
                if !shown.is_empty() {
                    write!(
                        svg,
                        "<tspan x=\"{}\" {}>{shown}</tspan>",
                        MARGIN + column * CELL.0,
                        paint(codes)
                    )
                    .unwrap();
                }
                column += word.chars().count();
            }
        }
        svg += "</text>\n";
    }
    svg + "</svg>\n"
}

#[test]
fn the_picture_is_current() {
    let run = finish(
        command()
            .args(TYPED.split(' '))
            .args(["--color", "always"])
            .env("COLUMNS", COLUMNS.to_string()),
    )
    .ok();
    let (drawn, path) = (
        draw(&format!("$ fatinspect {TYPED}\n{}", run.text())),
        fixture("../docs/hexdump.svg"),
    );
    if std::env::var("INSTA_UPDATE").is_ok_and(|update| update == "always") {
        std::fs::write(&path, &drawn).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == drawn,
        "docs/hexdump.svg is out of date"
    );
}
