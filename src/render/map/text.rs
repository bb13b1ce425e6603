//! The picture in characters.

use super::legend::{heading, legend, look};
use crate::base::units::{to_u32, to_usize};
use crate::base::words::{grouped, size};
use crate::query::map::{Fragmented, Grid, Picture, Stretch, StretchKind};
use crate::render::columns::GAP;
use crate::render::console::{Console, width_of};
use crate::render::grid::{
    self,
    Title::{Number, Text},
};
use crate::render::{Result, theme};

const ROWS: usize = 16;
/// A row's first cluster, and a space.
const MARGIN: usize = 11;
/// A row has a multiple of this many cells, so that its clusters are round numbers.
const COLUMN_STEP: usize = 16;
const MAX_COLUMNS: usize = 128;
/// The width to draw for where there is no terminal.
const PIPE_WIDTH: usize = 80;
const UNUSED: char = '.';

fn columns(console: &Console) -> usize {
    let room = console.width.unwrap_or(PIPE_WIDTH) - MARGIN;
    (room / COLUMN_STEP * COLUMN_STEP).min(MAX_COLUMNS)
}

/// How many cells fit the terminal.
pub fn room(console: &Console) -> u32 {
    to_u32((columns(console) * ROWS) as u64)
}

pub fn show(console: &mut Console, picture: &Picture) -> Result {
    let letters = letters(&picture.layout);
    bar(console, picture, &letters)?;

    console.end_line()?;
    let row = |(stretch, letter): (&Stretch, &char)| {
        [
            letter.to_string(),
            stretch.offset.to_string(),
            size(stretch.size),
            stretch.name.clone(),
        ]
    };
    let titles = [Text(""), Text("From byte"), Number("Size"), Text("What")];
    grid::table(
        console,
        titles,
        picture.layout.iter().zip(&letters).map(row),
    )?;

    for volume in &picture.volumes {
        console.end_line()?;
        console.wrapped(0, theme::HEADING, &heading(volume))?;
        cells(console, volume)?;
        keys(console, volume)?;
        most_fragmented(console, &volume.most_fragmented)?;
    }
    Ok(())
}

/// Stretches that are in use are lettered in order.
fn letters(layout: &[Stretch]) -> Vec<char> {
    let mut alphabet = ('a'..='z').chain('A'..='Z').cycle();
    let mut letters = Vec::new();
    for stretch in layout {
        let letter = if stretch.kind == StretchKind::Unused {
            None
        } else {
            alphabet.next()
        };
        letters.push(letter.unwrap_or(UNUSED));
    }
    letters
}

/// The whole disk in one line, to scale, but for a character for each stretch that is in use.
fn bar(console: &mut Console, picture: &Picture, letters: &[char]) -> Result {
    let width = columns(console) + MARGIN - "[]".len();
    let per_character = picture.size.div_ceil(width as u64);
    let title = format!(
        "Disk: {}; {} a character",
        size(picture.size),
        size(per_character)
    );
    console.line(theme::HEADING, &title)?;

    console.put(theme::FAINT, "[");
    let mut still_to_place = letters.iter().filter(|&&letter| letter != UNUSED).count();
    let mut drawn = 0;
    for (nth, (stretch, &letter)) in picture.layout.iter().zip(letters).enumerate() {
        let least = usize::from(letter != UNUSED);
        still_to_place -= least;

        let to_scale = to_usize((stretch.offset.0 + stretch.size).div_ceil(per_character));
        let leaving_room = to_scale.min(width.saturating_sub(still_to_place));
        let end = leaving_room.max(drawn + least).min(width);

        let style = if letter == UNUSED {
            theme::FAINT
        } else {
            theme::FIELDS[nth % theme::FIELDS.len()]
        };
        console.put(style, &letter.to_string().repeat(end - drawn));
        drawn = end;
    }
    console.line(theme::FAINT, "]")
}

fn cells(console: &mut Console, volume: &Grid) -> Result {
    let width = columns(console);
    for (row, cells) in volume.cells.chunks(width).enumerate() {
        let first = format!("{} ", volume.first_cluster_of(row * width));
        console.put(theme::FAINT, &format!("{first:>MARGIN$}"));

        for same in cells.chunk_by(|a, b| a == b) {
            let look = look(same[0]);
            console.put(look.terminal, &look.character.repeat(same.len()));
        }
        console.end_line()?;
    }
    Ok(())
}

/// The legend, wrapped to the width of the cells.
fn keys(console: &mut Console, volume: &Grid) -> Result {
    let room = columns(console) + GAP;
    let mut used = 0;
    for key in legend(volume) {
        let needed = key.look.character.len() + 1 + width_of(&key.text) + GAP;
        if used > 0 && used + needed > room {
            console.end_row()?;
            used = 0;
        }
        if used == 0 {
            console.pad(MARGIN);
        }

        console.put(key.look.terminal, key.look.character).pad(1);
        console.put(theme::PLAIN, &key.text).pad(GAP);
        used += needed;
    }
    console.end_row()
}

fn most_fragmented(console: &mut Console, files: &[Fragmented]) -> Result {
    if files.is_empty() {
        return Ok(());
    }

    console.end_line()?;
    let row = |file: &Fragmented| [grouped(file.fragments), size(file.size), file.path.clone()];
    let titles = [Number("Fragments"), Number("Size"), Text("Most fragmented")];
    grid::table(console, titles, files.iter().map(row))
}
