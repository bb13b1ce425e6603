//! The picture as SVG. Lengths are in pixels.

use std::cmp::Reverse;

use super::legend::{heading, legend, look};
use crate::base::escape::xml;
use crate::base::words::{counted, size};
use crate::query::map::{Grid, Picture, Stretch, StretchKind};

const COLUMNS: usize = 96;
/// How many cells the picture of a volume has room for: 32 rows.
pub const ROOM: u32 = 3072;
/// A cell, with the pixel that parts it from the next.
const CELL: usize = 8;
/// Every so many rows are labelled with their first cluster.
const LABELLED_ROWS: usize = 4;

const MARGIN: usize = 20;
/// Where the bar and the cells start. Labels of rows go to the left of it.
const LEFT: usize = 90;
const WIDTH: usize = LEFT + COLUMNS * CELL + MARGIN;

const LINE: usize = 20;
const TIGHT_LINE: usize = 16;
const WIDE_LINE: usize = 24;
/// From the top of a line to the baseline of its text.
const ASCENT: usize = 10;

const BAR_HEIGHT: usize = 24;
/// No stretch of the bar is narrower, however small it is.
const BAR_LEAST_WIDTH: f64 = 2.0;

const SWATCH: usize = 12;
/// From the left of a swatch to its text, and from one stretch's swatch down to the next.
const SWATCH_STEP: usize = 18;
const KEYS_IN_A_LINE: usize = 3;

pub fn draw(name: &str, picture: &Picture) -> String {
    let mut canvas = Canvas::default();
    canvas.heading(&format!("{name}: {}", size(picture.size)));
    canvas.bar(picture);
    canvas.stretches(&picture.layout);
    for volume in &picture.volumes {
        canvas.heading(&heading(volume));
        canvas.cells(volume);
        canvas.legend(volume);
        canvas.most_fragmented(volume);
    }

    let height = canvas.y + LINE;
    let body = canvas.body;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
         viewBox=\"0 0 {WIDTH} {height}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>\n\
         {body}</svg>\n"
    )
}

fn fill_of(kind: StretchKind) -> &'static str {
    match kind {
        StretchKind::Table => "#c1121f",
        StretchKind::System => "#e69f00",
        StretchKind::Data => "#56b4e9",
        StretchKind::Other => "#7b8794",
        StretchKind::Unused => "#e4e7eb",
    }
}

/// It is filled from the top down.
#[derive(Default)]
struct Canvas {
    body: String,
    /// The top of the current line.
    y: usize,
}

impl Canvas {
    fn rect(&mut self, x: f64, width: f64, height: usize, fill: &str) {
        let y = self.y;
        self.body += &format!(
            r#"<rect x="{x:.1}" y="{y}" width="{width:.1}" height="{height}" fill="{fill}"/>"#
        );
        self.body.push('\n');
    }

    fn square(&mut self, x: usize, side: usize, fill: &str) {
        self.rect(x as f64, side as f64, side, fill);
    }

    /// `attributes` are XML, each after a space.
    fn text(&mut self, x: usize, attributes: &str, text: &str) {
        let y = self.y + ASCENT;
        self.body += &format!(r#"<text x="{x}" y="{y}"{attributes}>{}</text>"#, xml(text));
        self.body.push('\n');
    }

    fn key(&mut self, x: usize, fill: &str, text: &str) {
        self.square(x, SWATCH, fill);
        self.text(x + SWATCH_STEP, "", text);
    }

    fn heading(&mut self, text: &str) {
        self.y += LINE;
        self.text(MARGIN, r#" font-weight="bold" font-size="14""#, text);
        self.y += WIDE_LINE;
    }

    fn bar(&mut self, picture: &Picture) {
        // Small stretches are drawn wider than they are, so they go on top.
        let mut back_to_front: Vec<_> = picture.layout.iter().collect();
        back_to_front
            .sort_by_key(|stretch| (stretch.kind != StretchKind::Unused, Reverse(stretch.size)));

        let scale = (COLUMNS * CELL) as f64 / picture.size as f64;
        for stretch in back_to_front {
            let x = LEFT as f64 + stretch.offset.0 as f64 * scale;
            let width = (stretch.size as f64 * scale).max(BAR_LEAST_WIDTH);
            self.rect(x, width, BAR_HEIGHT, fill_of(stretch.kind));
        }
        self.y += BAR_HEIGHT + LINE / 2;
    }

    fn stretches(&mut self, layout: &[Stretch]) {
        for stretch in layout {
            let text = format!(
                "{}, {} from byte {}",
                stretch.name,
                size(stretch.size),
                stretch.offset
            );
            self.key(LEFT, fill_of(stretch.kind), &text);
            self.y += SWATCH_STEP;
        }
    }

    fn cells(&mut self, volume: &Grid) {
        const LABEL: &str = r##" text-anchor="end" fill="#616e7c" font-size="10""##;

        for (row, cells) in volume.cells.chunks(COLUMNS).enumerate() {
            if row % LABELLED_ROWS == 0 {
                let first = volume.first_cluster_of(row * COLUMNS);
                self.text(LEFT - CELL, LABEL, &first.to_string());
            }
            for (column, &shade) in cells.iter().enumerate() {
                self.square(LEFT + column * CELL, CELL - 1, look(shade).svg);
            }
            self.y += CELL;
        }
    }

    fn legend(&mut self, volume: &Grid) {
        let key_width = COLUMNS * CELL / KEYS_IN_A_LINE;
        for line in legend(volume).chunks(KEYS_IN_A_LINE) {
            self.y += TIGHT_LINE;
            for (nth, key) in line.iter().enumerate() {
                self.key(LEFT + nth * key_width, key.look.svg, &key.text);
            }
        }
        self.y += WIDE_LINE;
    }

    fn most_fragmented(&mut self, volume: &Grid) {
        for file in &volume.most_fragmented {
            let fragments = counted(file.fragments, "fragment");
            self.text(
                LEFT,
                "",
                &format!("{fragments}: {}, {}", file.path, size(file.size)),
            );
            self.y += TIGHT_LINE;
        }
    }
}
