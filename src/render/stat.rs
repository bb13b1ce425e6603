//! The text of `stat`.

use super::console::Console;
use super::grid::{self, Facts, Title::Text};
use super::{Result, findings, lesson, theme};
use crate::advice;
use crate::base::units::Offset;
use crate::base::words::{exact_size, hex_bytes, joined, some_of};
use crate::layout::section::{Annotation, Record};
use crate::query::stat::Portrait;
use crate::recovery::Remains;

/// How many of the chain's fragments are named.
const RUNS_NAMED: usize = 8;

pub fn show(console: &mut Console, portrait: &Portrait) -> Result {
    facts(portrait).show(console)?;

    for record in &portrait.records {
        console.end_line()?;
        slot(console, record)?;
    }

    if let Some(step) = &portrait.name_step {
        console.end_line()?;
        console.line(theme::HEADING, &step.title)?;
        lesson::lines(console, step, Offset(0))?;
    }
    findings::list(console, &portrait.entry.findings)
}

fn facts(portrait: &Portrait) -> Facts {
    let entry = &portrait.entry;
    let is_deleted = portrait
        .remains
        .as_ref()
        .map_or(!entry.is_live(), |remains| remains.deleted);
    let state = if is_deleted { "deleted " } else { "" };

    let mut facts = Facts::default();
    facts.add("Path", &portrait.path);
    facts.add("Kind", format!("{state}{}", entry.noun()));
    if !entry.slots.is_empty() {
        add_stored_facts(&mut facts, portrait);
    }
    facts.add("Clusters", clusters_text(portrait));
    facts.add_if_known("Recovery", portrait.remains.as_ref().map(Remains::verdict));
    facts
}

/// What only an entry can say. The root has none.
fn add_stored_facts(facts: &mut Facts, portrait: &Portrait) {
    let entry = &portrait.entry;
    if !entry.short_name.is_empty() {
        facts.add("Short name", &entry.short_name);
    }

    let attributes = joined(entry.attributes.names(), ", ");
    facts.add(
        "Attributes",
        if attributes.is_empty() {
            "none"
        } else {
            &attributes
        },
    );
    facts.add("Size", exact_size(entry.size));
    facts.add("Created", entry.created.to_string());
    facts.add("Modified", entry.modified.to_string());
    facts.add("Accessed", entry.accessed.to_string());

    let lba = portrait.volume.lba(entry.offset);
    facts.add("Entry", format!("byte {:#}, in LBA {lba:#}", entry.offset));
}

fn clusters_text(portrait: &Portrait) -> String {
    let chain = &portrait.chain;
    let Some(first) = chain.runs.first() else {
        return "none".to_owned();
    };

    let lba = portrait.volume.cluster_lba(first.first);
    format!(
        "{} from LBA {lba}: {}",
        chain.clusters(),
        some_of(&chain.runs, RUNS_NAMED)
    )
}

fn slot(console: &mut Console, record: &Record) -> Result {
    let headline = advice::finding::headline(record);
    let title = format!(
        "Slot at {}: {}",
        record.origin,
        headline.as_deref().unwrap_or("end marker")
    );
    console.wrapped(0, theme::HEADING, &title)?;

    let row = |field: &Annotation| {
        [
            format!("+{:02X}", field.extent.start - record.origin),
            field.name.to_string(),
            hex_bytes(&field.raw),
            field.meaning.clone(),
        ]
    };
    let titles = [Text("At"), Text("Field"), Text("Raw"), Text("Value")];
    grid::table(console, titles, record.fields.iter().map(row))
}
