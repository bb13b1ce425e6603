//! The text of `chain`.

use anyhow::Result;

use super::columns::{self, Column};
use super::console::Console;
use super::{grid, theme};
use crate::base::units::{Cluster, Lba};
use crate::base::words::{counted, grouped};
use crate::report::chain::{ChainLink, ChainSummary};

pub struct ChainTable {
    columns: Vec<Column>,
    decimals: bool,
}

impl ChainTable {
    /// The columns are made wide enough for `widest`, a row of the largest numbers to come.
    pub fn begin(console: &mut Console, widest: &ChainLink) -> Result<Self> {
        let lay_out = |decimals| {
            let [index, cluster, sector, lba, offset, raw, _, data] =
                cells(widest, decimals).map(|cell| cell.len());
            let meaning =
                (5 + widest.cluster.to_string().len()).max(if decimals { 14 } else { 12 });
            let columns = vec![
                Column::right("#", index),
                Column::left("Cluster", cluster),
                Column::left(if decimals { "FAT sector" } else { "Sector" }, sector),
                Column::left("FAT LBA", lba),
                Column::left(if decimals { "Offset" } else { "Byte" }, offset.max(5)),
                Column::left("Raw", raw),
                Column::left("Meaning", meaning),
                Column::left("Data LBA", data),
            ];
            Self { columns, decimals }
        };
        let wide = lay_out(true);
        let table = if console.fits(columns::total_width(&wide.columns)) {
            wide
        } else {
            lay_out(false)
        };
        columns::header(console, &table.columns)?;
        Ok(table)
    }

    pub fn row(&self, console: &mut Console, link: &ChainLink) -> Result<()> {
        for (column, text) in self.columns.iter().zip(cells(link, self.decimals)) {
            let style = match column.title {
                "#" => theme::FAINT,
                "Cluster" => theme::KEY,
                "Meaning" if !link.sound => theme::BAD,
                _ => theme::PLAIN,
            };
            column.cell(console, style, &text);
        }
        console.end_row()
    }

    pub fn fold(&self, console: &mut Console, clusters: u32) -> Result<()> {
        self.columns[0].cell(console, theme::FAINT, "⋮");
        console.line(
            theme::FAINT,
            &format!(
                "{} more, each leading to the next (--all shows them)",
                grouped(clusters)
            ),
        )
    }
}

fn cells(link: &ChainLink, decimals: bool) -> [String; 8] {
    let cluster = |cluster: Cluster| {
        if decimals {
            format!("{cluster:#}")
        } else {
            cluster.to_string()
        }
    };
    let lba = |lba: Lba| {
        if decimals {
            format!("{lba:#}")
        } else {
            lba.to_string()
        }
    };
    [
        link.index.map_or("-".to_owned(), |index| index.to_string()),
        cluster(link.cluster),
        lba(Lba(link.fat_sector)),
        lba(link.fat_lba),
        format!("0x{:02X}", link.byte_in_sector),
        link.raw_text.clone(),
        link.meaning.clone(),
        lba(link.data_lba),
    ]
}

pub fn summary(console: &mut Console, summary: &ChainSummary) -> Result<()> {
    let length = format!(
        "{} in {}",
        counted(summary.clusters, "cluster"),
        counted(summary.fragments, "fragment")
    );
    let mut facts = vec![
        ("Owner", summary.path.clone().unwrap_or("none".to_owned())),
        ("Length", length),
        ("End", summary.end_text.clone()),
    ];
    facts.extend(summary.fit_text.clone().map(|text| ("Size", text)));
    facts.extend(summary.recovery.as_ref().map(|info| {
        (
            "Recovery",
            format!("{}: {}", info.recovery.name(), info.reason),
        )
    }));
    console.end_line()?;
    grid::facts(console, &facts)
}
