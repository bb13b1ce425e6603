//! The text of `whatis`.

use super::Result;
use super::console::Console;
use super::grid::Facts;
use crate::base::words::grouped;
use crate::locate::place::Place;
use crate::report::whatis::{Former, Whatis};

pub fn show(console: &mut Console, answer: &Whatis) -> Result {
    let mut facts = Facts::default();
    facts.add("Byte", format!("{:#}", answer.offset));
    facts.add("LBA", format!("{:#}", answer.lba));
    facts.add("Lies in", &answer.description);
    facts.add("Region", answer.region);

    facts.add_if_known(
        "Cluster",
        answer.cluster.map(|cluster| format!("{cluster:#}")),
    );
    facts.add_if_known("Path", answer.path.as_ref());
    for path in &answer.other_paths {
        facts.add("Also in", path);
    }
    facts.add_if_known("File offset", answer.file_offset.map(grouped));
    facts.add_if_known(
        "Slack",
        answer
            .slack_from
            .map(|offset| format!("from byte {offset:#}")),
    );

    facts.add_if_known("Part of", answer.structure.as_ref());
    if let Some(field) = &answer.field {
        facts.add("Field", format!("{} {}", field.name, field.meaning));
    }
    facts.add_if_known("Deleted", answer.deleted.as_ref().map(former_text));
    facts.show(console)
}

fn former_text(former: &Former) -> String {
    let position = grouped(former.file_offset);
    let entry = Place::Entry(former.entry_offset);
    format!(
        "byte {position} of {} ({entry}, {})",
        former.path,
        former.recovery.name()
    )
}
