//! The default listing. It is most of the work of a long one, so a row is built in place, without
//! formatting machinery or allocation.

use super::form::{Form, style_of, totals_line};
use crate::advice;
use crate::base::units::{Cluster, to_usize};
use crate::base::words::{grouped, push_grouped};
use crate::locate::place::Place;
use crate::query::ls::{Algorithm, Listing, Row, Totals};
use crate::recovery::{Rating, Remains};
use crate::render::columns::{self, Column, GAP};
use crate::render::console::{Console, width_of};
use crate::render::{Result, theme};
use crate::volume::{Attributes, Entry, Kind};

/// The kind, and a letter for each of four attributes.
const ATTRIBUTES_WIDTH: usize = 5;
const DIRECTORY_SIZE: &[u8] = b"<DIR>";
/// `2001-05-23 22:13:36`, and the same without seconds for a narrow terminal.
const TIME_WIDTH: usize = 19;
const SHORT_TIME_WIDTH: usize = 16;
/// `FILENAME.EXT`.
const SHORT_NAME_WIDTH: usize = 12;
/// How far the rule reaches over paths, whose lengths are not known ahead.
const PATH_WIDTH: usize = 40;
/// What is said of an entry starts below its size, and wraps a little further in.
const REMARK_INDENT: usize = ATTRIBUTES_WIDTH + GAP;
const REMARK_WRAP: usize = REMARK_INDENT + 2;

/// The largest values that the columns must hold.
#[derive(Default)]
struct Largest {
    size: u64,
    cluster: Cluster,
    short_name: usize,
    name: usize,
}

impl Largest {
    /// A whole tree is not read twice, so its columns allow for the volume's limits.
    fn of(listing: &Listing, recursive: bool) -> Self {
        let is_scattered = listing.is_scattered();
        let mut largest = Self::default();
        listing.measure(|path, entry| {
            largest.size = largest.size.max(entry.size);
            largest.cluster = largest.cluster.max(entry.first_cluster);
            largest.short_name = largest.short_name.max(width_of(&entry.short_name));
            largest.name =
                largest
                    .name
                    .max(width_of(if is_scattered { path } else { &entry.name }));
        });
        if !recursive {
            return largest;
        }

        let geometry = &listing.volume().geometry;
        let largest_file = geometry.extent().len.min(geometry.fs_type.max_file_size());
        Self {
            size: largest.size.max(largest_file),
            cluster: largest.cluster.max(geometry.all_clusters().last()),
            short_name: if largest.short_name > 0 {
                SHORT_NAME_WIDTH
            } else {
                0
            },
            name: largest.name.max(PATH_WIDTH),
        }
    }
}

pub struct TableForm {
    size: Column,
    time: Column,
    cluster: Column,
    /// `None` where the format has no short names, or a hash needs the room.
    short_name: Option<Column>,
    digest: Option<Column>,
    /// The columns before the name.
    lead: usize,
    shows_paths: bool,
}

impl TableForm {
    pub fn begin(
        console: &mut Console,
        listing: &Listing,
        recursive: bool,
        hash: Option<Algorithm>,
    ) -> Result<Self> {
        let shows_paths = recursive || listing.is_scattered();
        let largest = Largest::of(listing, recursive);
        let name = Column::left(if shows_paths { "Path" } else { "Name" }, largest.name);
        let mut form = Self {
            size: Column::right(
                "Size",
                grouped(largest.size).len().max(DIRECTORY_SIZE.len()),
            ),
            time: Column::left("Modified", TIME_WIDTH),
            cluster: Column::right("Cluster", largest.cluster.to_string().len()),
            short_name: (largest.short_name > 0 && hash.is_none())
                .then(|| Column::left("Short name", largest.short_name)),
            lead: 0,
            shows_paths,
            digest: hash.map(|hash| Column::left(hash.name(), hash.hex_digits())),
        };
        if !console.fits(columns::total_width(&form.columns(name))) {
            form.time.width = SHORT_TIME_WIDTH;
        }

        let all = form.columns(name);
        form.lead = columns::total_width(&all) - name.width;
        columns::header(console, &all)?;
        Ok(form)
    }

    fn columns(&self, name: Column) -> Vec<Column> {
        let attributes = Column::left("Attr", ATTRIBUTES_WIDTH);
        let fixed = [attributes, self.size, self.time, self.cluster];
        fixed
            .into_iter()
            .chain(self.short_name)
            .chain(self.digest)
            .chain([name])
            .collect()
    }

    /// A name that would pass the terminal's edge gets a line of its own.
    #[inline]
    fn name(&self, console: &mut Console, row: &Row) -> Result {
        let entry = row.entry;
        let is_label = entry.kind == Kind::Label;
        let name = if self.shows_paths && !is_label {
            row.path
        } else {
            &entry.name
        };
        let suffix = if is_label { " (label)" } else { "" };

        if let Some(room) = console.width {
            let needed = width_of(name) + suffix.len();
            if self.lead + needed > room {
                console.end_row()?;
                console.pad(room.saturating_sub(needed).min(REMARK_INDENT));
            }
        }

        console.put(style_of(entry), name);
        if is_label {
            console.put(theme::FAINT, suffix);
        }
        console.end_line()
    }
}

impl Form for TableForm {
    #[inline]
    fn row(&mut self, console: &mut Console, row: &Row) -> Result {
        let entry = row.entry;
        push_attributes(&mut console.buffer, entry);
        push_size(&mut console.buffer, entry, self.size.width);
        push_time(&mut console.buffer, entry, self.time.width);
        push_cluster(&mut console.buffer, entry.first_cluster, self.cluster.width);
        if let Some(column) = &self.short_name {
            column.cell(console, theme::FAINT, &entry.short_name);
        }
        if let Some(column) = &self.digest {
            column.cell(console, theme::FAINT, row.digest.unwrap_or("-"));
        }
        self.name(console, row)?;

        if let Some(remains) = row.remains {
            recovery(console, remains)?;
        }
        for finding in &entry.findings {
            let text = format!(
                "{} [{}]",
                advice::finding::message(finding),
                finding.code.name
            );
            console.pad(REMARK_INDENT).put(theme::ODD, "! ");
            console.wrapped(REMARK_WRAP, theme::PLAIN, &text)?;
        }
        Ok(())
    }

    fn end(self: Box<Self>, console: &mut Console, totals: Totals) -> Result {
        totals_line(console, totals)
    }
}

fn recovery(console: &mut Console, remains: &Remains) -> Result {
    let state = if remains.deleted {
        "deleted"
    } else {
        "unlisted"
    };
    let rating = format!("{state}, {}", remains.rating.name());
    console
        .pad(REMARK_INDENT)
        .put(theme::of_rating(remains.rating), &rating);
    console.line(
        theme::KEY,
        &format!("  {}", Place::Entry(remains.entry.offset)),
    )?;

    if remains.rating == Rating::Likely {
        return Ok(());
    }
    console
        .pad(REMARK_WRAP)
        .wrapped(REMARK_WRAP, theme::PLAIN, &remains.reason.to_string())
}

const GAP_BYTES: [u8; GAP] = [b' '; GAP];

#[inline]
fn push_attributes(out: &mut Vec<u8>, entry: &Entry) {
    let kind = match entry.kind {
        Kind::File => b'-',
        Kind::Dir => b'd',
        Kind::Label => b'v',
        _ => b'?',
    };
    let flag = |bit, letter| {
        if entry.attributes.has(bit) {
            letter
        } else {
            b'-'
        }
    };

    out.extend_from_slice(&[
        kind,
        flag(Attributes::READ_ONLY, b'r'),
        flag(Attributes::HIDDEN, b'h'),
        flag(Attributes::SYSTEM, b's'),
        flag(Attributes::ARCHIVE, b'a'),
    ]);
    out.extend_from_slice(&GAP_BYTES);
}

#[inline]
fn push_size(out: &mut Vec<u8>, entry: &Entry, width: usize) {
    if entry.kind == Kind::File || entry.size > 0 {
        push_grouped(out, entry.size, width);
    } else {
        let text = if entry.is_dir() { DIRECTORY_SIZE } else { b"-" };
        out.resize(out.len() + width - text.len(), b' ');
        out.extend_from_slice(text);
    }
    out.extend_from_slice(&GAP_BYTES);
}

#[inline]
fn push_time(out: &mut Vec<u8>, entry: &Entry, width: usize) {
    const NOT_SET: [u8; TIME_WIDTH] = *b"-                  ";

    let text = if entry.modified.date == 0 {
        NOT_SET
    } else {
        entry.modified.digits()
    };
    out.extend_from_slice(&text[..width]);
    out.extend_from_slice(&GAP_BYTES);
}

/// `0x1F`, or `-` for no cluster, aligned to the right.
#[inline]
fn push_cluster(out: &mut Vec<u8>, cluster: Cluster, width: usize) {
    let mut text = [b' '; "0xFFFFFFFF".len()];
    let mut start = text.len();

    let mut rest = cluster.0;
    while rest > 0 {
        start -= 1;
        text[start] = b"0123456789ABCDEF"[to_usize(rest & 0xF)];
        rest >>= 4;
    }
    let prefix: &[u8] = if cluster.0 == 0 { b"-" } else { b"0x" };
    start -= prefix.len();
    text[start..][..prefix.len()].copy_from_slice(prefix);

    out.extend_from_slice(&text[start.min(text.len() - width)..]);
    out.extend_from_slice(&GAP_BYTES);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cluster_is_written_as_the_formatter_would() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let cluster = Cluster(random.u32(..).checked_shr(random.u32(..=32)).unwrap_or(0));
            let width = random.usize(7..=10);
            let mut out = Vec::new();
            push_cluster(&mut out, cluster, width);

            let text = if cluster.0 == 0 {
                "-".to_owned()
            } else {
                cluster.to_string()
            };
            assert_eq!(String::from_utf8(out).unwrap(), format!("{text:>width$}  "));
        }
    }
}
