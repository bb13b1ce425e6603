//! The text of `stat`.

use anyhow::Result;

use super::console::Console;
use super::{findings, grid, lesson, theme};
use crate::base::units::{Offset, Run};
use crate::base::words::{exact_size, hex_bytes, joined, some_of};
use crate::layout::lesson::Step;
use crate::layout::section::Record;
use crate::report::stat::Stat;
use crate::volume::Entry;

pub fn show(
    console: &mut Console,
    stat: &Stat,
    entry: &Entry,
    records: &[Record],
    name_step: Option<&Step>,
) -> Result<()> {
    let deleted = if stat.entry.deleted { "deleted " } else { "" };
    let mut facts = vec![
        ("Path", stat.entry.path.to_owned()),
        ("Kind", format!("{deleted}{}", entry.noun())),
    ];
    if let (Some(offset), Some(lba)) = (stat.entry.entry_offset, stat.entry_lba) {
        facts.extend(
            stat.entry
                .short_name
                .map(|name| ("Short name", name.to_owned())),
        );
        let attributes = joined(entry.attributes.names(), ", ");
        facts.extend([
            (
                "Attributes",
                if attributes.is_empty() {
                    "none".to_owned()
                } else {
                    attributes
                },
            ),
            ("Size", exact_size(entry.size)),
            ("Created", entry.created.to_string()),
            ("Modified", entry.modified.to_string()),
            ("Accessed", entry.accessed.to_string()),
            ("Entry", format!("byte {offset:#}, in LBA {lba:#}")),
        ]);
    }
    let runs = some_of(
        stat.runs.iter().map(|run| Run::new(run.first, run.count)),
        8,
    );
    facts.push(match stat.runs.first() {
        Some(first) => (
            "Clusters",
            format!("{} from LBA {}: {runs}", stat.clusters, first.lba),
        ),
        None => ("Clusters", "none".to_owned()),
    });
    facts.extend(stat.entry.recovery.as_ref().map(|info| {
        (
            "Recovery",
            format!("{}: {}", info.recovery.name(), info.reason),
        )
    }));
    grid::facts(console, &facts)?;
    for record in records {
        console.end_line()?;
        let title = format!(
            "Slot at {}: {}",
            record.origin,
            crate::advice::finding::headline(record)
                .as_deref()
                .unwrap_or("end marker")
        );
        console.wrapped(0, theme::HEADING, &title)?;
        let rows = record.fields.iter().map(|field| {
            let at = format!("+{:02X}", field.extent.start - record.origin);
            vec![
                at,
                field.name.to_string(),
                hex_bytes(&field.raw),
                field.meaning.clone(),
            ]
        });
        grid::table(
            console,
            &["At", "Field", "Raw", "Value"],
            &rows.collect::<Vec<_>>(),
        )?;
    }
    if let Some(step) = name_step {
        console.end_line()?;
        console.line(theme::HEADING, &step.title)?;
        lesson::lines(console, step, Offset(0))?;
    }
    findings::list(console, &stat.entry.findings)
}
