//! The README's picture is the real screen. `INSTA_UPDATE=always` draws it again.

use std::fmt::Write;
use std::fs;

use ratatui::buffer::{Buffer, Cell};
use ratatui::style::{Color, Modifier};

use super::driver::{Driver, fixture};

// In pixels.
const CELL_WIDTH: usize = 8;
const CELL_HEIGHT: usize = 18;
/// From the top of a cell to the line that its character stands on.
const BASELINE: usize = 13;
const MARGIN: usize = 12;
const BACKGROUND: &str = "#0d1117";

fn colour(cell: &Cell) -> &'static str {
    match cell.fg {
        Color::Reset if cell.modifier.contains(Modifier::BOLD) => "#ffffff",
        Color::Reset => "#d0d7de",
        Color::Red => "#ff7b72",
        Color::Green => "#7ee787",
        Color::Yellow => "#e3b341",
        Color::Blue => "#58a6ff",
        Color::Magenta => "#d2a8ff",
        Color::Cyan => "#56d4dd",
        Color::DarkGray => "#768390",
        Color::LightBlue => "#79c0ff",
        other => panic!("no colour for {other}"),
    }
}

/// A border as a path from the middle of its cell, and its thickness. A font's would leave gaps.
fn stroke(symbol: &str) -> Option<(&'static str, u8)> {
    let thickness = if "━┃┏┓┗┛".contains(symbol) {
        2
    } else {
        1
    };
    let path = match symbol {
        "─" | "━" => "m-4 0h8",
        "│" | "┃" => "m0-9v18",
        "┌" | "┏" => "m0 9v-9h4",
        "┐" | "┓" => "m0 9v-9h-4",
        "└" | "┗" => "m0-9v9h4",
        "┘" | "┛" => "m0-9v9h-4",
        _ => return None,
    };
    Some((path, thickness))
}

/// Cells of one style, which are all borders of one thickness or else all text.
fn draw_run(svg: &mut String, cells: &[Cell], x: usize, y: usize) {
    let first = &cells[0];
    let places = (x..).step_by(CELL_WIDTH).zip(cells);
    let mut ink = colour(first);

    if first.modifier.contains(Modifier::REVERSED) {
        let width = cells.len() * CELL_WIDTH;
        let size = format!(r#"width="{width}" height="{CELL_HEIGHT}""#);
        write!(svg, r#"<rect x="{x}" y="{y}" {size} fill="{ink}"/>"#).unwrap();
        ink = BACKGROUND;
    }

    if let Some((_, thickness)) = stroke(first.symbol()) {
        let mut path = String::new();
        for (x, cell) in places {
            let (shape, _) = stroke(cell.symbol()).unwrap();
            write!(
                path,
                "M{} {}{shape}",
                x + CELL_WIDTH / 2,
                y + CELL_HEIGHT / 2
            )
            .unwrap();
        }
        let pen = format!(r#"fill="none" stroke="{ink}" stroke-width="{thickness}""#);
        return write!(svg, r#"<path d="{path}" {pen}/>"#).unwrap();
    }

    // Every character gets its own position, so the columns hold in any font.
    let inked = places.filter(|(_, cell)| cell.symbol() != " ");
    let (xs, text): (Vec<_>, String) = inked.map(|(x, it)| (x.to_string(), it.symbol())).unzip();
    if text.is_empty() {
        return;
    }

    let mut paint = format!(r#"fill="{ink}""#);
    if first.modifier.contains(Modifier::BOLD) {
        paint += r#" font-weight="bold""#;
    }
    let text = crate::base::escape::xml(&text);
    let (xs, baseline) = (xs.join(" "), y + BASELINE);
    write!(
        svg,
        r#"<text x="{xs}" y="{baseline}" {paint}>{text}</text>"#
    )
    .unwrap();

    if first.modifier.contains(Modifier::UNDERLINED) {
        let line = format!("M{x} {}h{}", baseline + 3, cells.len() * CELL_WIDTH);
        write!(svg, r#"<path d="{line}" stroke="{ink}"/>"#).unwrap();
    }
}

fn draw(screen: &Buffer) -> String {
    let columns = usize::from(screen.area.width);
    let width = columns * CELL_WIDTH + 2 * MARGIN;
    let height = usize::from(screen.area.height) * CELL_HEIGHT + 2 * MARGIN;
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" \
         font-size=\"13.3\" font-family=\"DejaVu Sans Mono,Menlo,Consolas,monospace\">\n\
         <rect width=\"100%\" height=\"100%\" rx=\"8\" fill=\"{BACKGROUND}\"/>\n"
    );

    let look = |cell: &Cell| (cell.style(), stroke(cell.symbol()).map(|(_, it)| it));
    for (row, cells) in screen.content.chunks(columns).enumerate() {
        let mut x = MARGIN;
        for run in cells.chunk_by(|a, b| look(a) == look(b)) {
            draw_run(&mut svg, run, x, MARGIN + row * CELL_HEIGHT);
            x += run.len() * CELL_WIDTH;
        }
        svg.push('\n');
    }
    svg + "</svg>\n"
}

#[test]
fn the_picture_is_current() {
    let mut driver = Driver::of_fixture("disk.img");
    driver.resize(120, 34).go("/MP3S");

    // Into the directory, and on to the field that gives a file's first cluster.
    driver.keys("\n").keys(&"↓".repeat(14)).keys("\t");
    driver.keys(&"↓".repeat(10));
    driver.selects("/MP3S/02 - Fragments.mp3");
    let drawn = draw(&driver.buffer());

    let path = fixture("../docs/browse.svg");
    if std::env::var("INSTA_UPDATE").is_ok_and(|update| update == "always") {
        fs::write(&path, &drawn).unwrap();
    }

    let stored = fs::read_to_string(path).unwrap();
    assert!(stored == drawn, "docs/browse.svg is out of date");
}
