//! The same picture as SVG.

use std::fmt::Write;

use super::{heading, legend, look};
use crate::base::escape::xml;
use crate::base::words::{counted, size};
use crate::query::map::{Grid, Stretch};
use crate::report::map::Map;

const COLUMNS: usize = 96;
pub const ROOM: u32 = 96 * 32;
const CELL: usize = 8;
const LEFT: usize = 90;
const LINE: usize = 20;
const WIDTH: usize = LEFT + COLUMNS * CELL + 20;

struct Canvas {
    body: String,
    y: usize,
}

fn colour(stretch: &Stretch) -> &'static str {
    match stretch.kind {
        "table" => "#c1121f",
        "system" => "#e69f00",
        "data" => "#56b4e9",
        "other" => "#7b8794",
        _ => "#e4e7eb",
    }
}

impl Canvas {
    fn rect(&mut self, x: f64, width: f64, height: usize, fill: &str) {
        let _ = writeln!(
            self.body,
            r#"<rect x="{x:.1}" y="{}" width="{width:.1}" height="{height}" fill="{fill}"/>"#,
            self.y
        );
    }

    fn text(&mut self, x: usize, attributes: &str, text: &str) {
        let _ = writeln!(
            self.body,
            r#"<text x="{x}" y="{}"{attributes}>{}</text>"#,
            self.y + 10,
            xml(text)
        );
    }

    fn heading(&mut self, text: &str) {
        self.y += LINE;
        self.text(20, r#" font-weight="bold" font-size="14""#, text);
        self.y += LINE + 4;
    }

    fn key(&mut self, x: usize, fill: &str, text: &str) {
        self.rect(x as f64, 12.0, 12, fill);
        self.text(x + 18, "", text);
    }

    fn layout(&mut self, map: &Map) {
        let scale = (COLUMNS * CELL) as f64 / map.size as f64;
        // The small ones go on top, two pixels wide at least.
        let mut by_size: Vec<_> = map.layout.iter().collect();
        by_size.sort_by_key(|stretch| (stretch.kind != "unused", std::cmp::Reverse(stretch.size)));
        for stretch in by_size {
            self.rect(
                LEFT as f64 + stretch.offset.0 as f64 * scale,
                (stretch.size as f64 * scale).max(2.0),
                24,
                colour(stretch),
            );
        }
        self.y += 34;
        for stretch in &map.layout {
            self.key(
                LEFT,
                colour(stretch),
                &format!(
                    "{}, {} from byte {}",
                    stretch.name,
                    size(stretch.size),
                    stretch.offset
                ),
            );
            self.y += LINE - 2;
        }
    }

    fn clusters(&mut self, volume: &Grid) {
        self.heading(&heading(volume));
        for (row, cells) in volume.cells.chunks(COLUMNS).enumerate() {
            if row % 4 == 0 {
                self.text(
                    LEFT - 8,
                    r##" text-anchor="end" fill="#616e7c" font-size="10""##,
                    &volume.first_cluster_of(row * COLUMNS).to_string(),
                );
            }
            for (column, &shade) in cells.iter().enumerate() {
                self.rect(
                    (LEFT + column * CELL) as f64,
                    (CELL - 1) as f64,
                    CELL - 1,
                    look(shade).3,
                );
            }
            self.y += CELL;
        }
        for keys in legend(volume).chunks(3) {
            self.y += LINE - 4;
            keys.iter()
                .enumerate()
                .for_each(|(nth, (shade, text))| self.key(LEFT + nth * 256, look(*shade).3, text));
        }
        self.y += LINE + 4;
        for file in &volume.most_fragmented {
            self.text(
                LEFT,
                "",
                &format!(
                    "{}: {}, {}",
                    counted(file.fragments, "fragment"),
                    file.path,
                    size(file.size)
                ),
            );
            self.y += LINE - 4;
        }
    }
}

pub fn draw(name: &str, map: &Map) -> String {
    let mut canvas = Canvas {
        body: String::new(),
        y: 0,
    };
    canvas.heading(&format!("{name}: {}", size(map.size)));
    canvas.layout(map);
    map.volumes
        .iter()
        .for_each(|volume| canvas.clusters(volume));
    let (height, body) = (canvas.y + LINE, canvas.body);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         font-family=\"sans-serif\" font-size=\"12\">\n<rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>\n{body}</svg>\n"
    )
}
