//! The text of `chain`: a row for each FAT entry, then a summary.

use std::cmp::Ordering;
use std::fmt::Display;

use super::columns::{self, Column};
use super::console::Console;
use super::grid::Facts;
use super::{Result, theme};
use crate::advice;
use crate::base::units::Lba;
use crate::base::words::counted;
use crate::query::chain::{Evidence, Fit, FollowedChain, LinkRole, LinkSite};
use crate::volume::{Link, Volume};

/// How addresses are written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Notation {
    HexAndDecimal,
    /// For a terminal that has no room for both.
    Hex,
}

impl Notation {
    fn write(self, address: impl Display) -> String {
        match self {
            Self::HexAndDecimal => format!("{address:#}"),
            Self::Hex => address.to_string(),
        }
    }
}

/// One of something for each column.
struct PerColumn<T> {
    number: T,
    cluster: T,
    fat_sector: T,
    fat_lba: T,
    byte: T,
    raw: T,
    meaning: T,
    data_lba: T,
}

pub struct ChainTable<'v> {
    volume: &'v Volume,
    notation: Notation,
    columns: PerColumn<Column>,
}

impl<'v> ChainTable<'v> {
    /// The columns are made wide enough for the last row's number and the highest cluster's link.
    pub fn begin(
        console: &mut Console,
        volume: &'v Volume,
        last_number: u64,
        highest: &LinkSite,
    ) -> Result<Self> {
        let mut table = Self::lay_out(volume, Notation::HexAndDecimal, last_number, highest);
        if !console.fits(columns::total_width(&table.in_order())) {
            table = Self::lay_out(volume, Notation::Hex, last_number, highest);
        }

        columns::header(console, &table.in_order())?;
        Ok(table)
    }

    fn lay_out(
        volume: &'v Volume,
        notation: Notation,
        last_number: u64,
        highest: &LinkSite,
    ) -> Self {
        let (sector_title, byte_title, longest_meaning) = match notation {
            Notation::HexAndDecimal => ("FAT sector", "Offset", "reserved value"),
            Notation::Hex => ("Sector", "Byte", "end of chain"),
        };
        let longest_link = Link::Next(highest.cluster).to_string();
        let longest_byte = "0x1FE";

        let widest = cells(volume, notation, Some(last_number), highest);
        let columns = PerColumn {
            number: Column::right("#", widest.number.len()),
            cluster: Column::left("Cluster", widest.cluster.len()),
            fat_sector: Column::left(sector_title, widest.fat_sector.len()),
            fat_lba: Column::left("FAT LBA", widest.fat_lba.len()),
            byte: Column::left(byte_title, widest.byte.len().max(longest_byte.len())),
            raw: Column::left("Raw", widest.raw.len()),
            meaning: Column::left("Meaning", longest_link.len().max(longest_meaning.len())),
            data_lba: Column::left("Data LBA", widest.data_lba.len()),
        };
        Self {
            volume,
            notation,
            columns,
        }
    }

    fn in_order(&self) -> [Column; 8] {
        let PerColumn {
            number,
            cluster,
            fat_sector,
            fat_lba,
            byte,
            raw,
            meaning,
            data_lba,
        } = self.columns;
        [
            number, cluster, fat_sector, fat_lba, byte, raw, meaning, data_lba,
        ]
    }

    /// `number` is `None` for the cluster at which the chain breaks.
    pub fn row(&self, console: &mut Console, number: Option<u64>, link: &LinkSite) -> Result {
        let is_sound = matches!(
            link.role,
            LinkRole::Says(Link::Next(_) | Link::End) | LinkRole::Unused
        );
        let meaning_style = if is_sound { theme::PLAIN } else { theme::BAD };

        let columns = &self.columns;
        let cells = cells(self.volume, self.notation, number, link);
        columns.number.cell(console, theme::FAINT, &cells.number);
        columns.cluster.cell(console, theme::KEY, &cells.cluster);
        columns
            .fat_sector
            .cell(console, theme::PLAIN, &cells.fat_sector);
        columns.fat_lba.cell(console, theme::PLAIN, &cells.fat_lba);
        columns.byte.cell(console, theme::PLAIN, &cells.byte);
        columns.raw.cell(console, theme::PLAIN, &cells.raw);
        columns.meaning.cell(console, meaning_style, &cells.meaning);
        columns
            .data_lba
            .cell(console, theme::PLAIN, &cells.data_lba);
        console.end_row()
    }

    pub fn fold(&self, console: &mut Console, clusters: u32) -> Result {
        self.columns.number.cell(console, theme::FAINT, "⋮");
        console.line(theme::FAINT, &advice::view::folded_clusters(clusters))
    }
}

fn cells(
    volume: &Volume,
    notation: Notation,
    number: Option<u64>,
    link: &LinkSite,
) -> PerColumn<String> {
    PerColumn {
        number: number.map_or("-".to_owned(), |number| number.to_string()),
        cluster: notation.write(link.cluster),
        fat_sector: notation.write(Lba(link.fat_sector)),
        fat_lba: notation.write(link.fat_lba),
        byte: format!("0x{:02X}", link.byte_in_sector),
        raw: link.raw.map_or("?".to_owned(), |raw| volume.raw_text(raw)),
        meaning: match link.role {
            LinkRole::Says(link) => link.to_string(),
            LinkRole::Loops(cluster) => format!("loop {cluster}"),
            LinkRole::Unused => "not used".to_owned(),
            LinkRole::Unreadable => "unreadable".to_owned(),
        },
        data_lba: notation.write(link.data_lba),
    }
}

pub fn summary(console: &mut Console, followed: &FollowedChain) -> Result {
    let clusters = counted(followed.chain.clusters(), "cluster");
    let fragments = counted(followed.chain.runs.len() as u64, "fragment");

    let mut facts = Facts::default();
    facts.add(
        "Owner",
        followed.owner.as_ref().map_or("none", |node| node.shown()),
    );
    facts.add("Length", format!("{clusters} in {fragments}"));
    facts.add("End", ending(followed));
    match &followed.evidence {
        Evidence::Live { .. } => {
            facts.add_if_known("Size", followed.fit().map(|fit| fit_text(followed, fit)))
        }
        Evidence::Inferred(remains) => {
            facts.add_if_known("Size", followed.fit().map(|fit| counted(fit.size, "byte")));
            facts.add("Recovery", remains.verdict());
        }
    }

    console.end_line()?;
    facts.show(console)
}

fn ending(followed: &FollowedChain) -> String {
    let words = match &followed.evidence {
        Evidence::Inferred(remains) if remains.recorded => "its clusters are still on record",
        Evidence::Inferred(_) => "its chain is gone; these clusters are inferred",
        Evidence::Live {
            broken: Some(fault),
            ..
        } => return advice::finding::message(fault).into_owned(),
        Evidence::Live { .. } if followed.chain.unlinked => {
            "there is no FAT chain: the entry says that the clusters are consecutive"
        }
        Evidence::Live { .. } if followed.chain.runs.is_empty() => {
            "there is no chain: the entry has no first cluster"
        }
        Evidence::Live { .. } => "an end-of-chain mark",
    };
    words.to_owned()
}

fn fit_text(followed: &FollowedChain, fit: Fit) -> String {
    let difference = counted(fit.clusters_held.abs_diff(fit.clusters_needed), "cluster");
    let verdict = match fit.clusters_held.cmp(&fit.clusters_needed) {
        Ordering::Less => format!("is {difference} short"),
        Ordering::Greater => format!("is {difference} too long"),
        Ordering::Equal => {
            let slack = fit.clusters_held * followed.volume.geometry.cluster_size() - fit.size;
            format!("fits, with {} of slack", counted(slack, "byte"))
        }
    };

    let subject = match followed.skipped {
        0 => "the chain".to_owned(),
        skipped => format!(
            "the chain, with the {} before these,",
            counted(skipped, "cluster")
        ),
    };
    format!("{}: {subject} {verdict}", counted(fit.size, "byte"))
}
