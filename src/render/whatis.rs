//! The text of `whatis`.

use anyhow::Result;

use super::console::Console;
use super::grid;
use crate::base::words::grouped;
use crate::report::whatis::Whatis;

pub fn show(console: &mut Console, answer: &Whatis) -> Result<()> {
    let former = answer.deleted.as_ref().map(|former| {
        format!(
            "byte {} of {} (entry:{}, {})",
            grouped(former.file_offset),
            former.path,
            former.entry_offset,
            former.recovery.name()
        )
    });
    let facts = [
        ("Byte", Some(format!("{:#}", answer.offset))),
        ("LBA", Some(format!("{:#}", answer.lba))),
        ("Lies in", Some(answer.description.clone())),
        ("Region", Some(answer.region.to_owned())),
        (
            "Cluster",
            answer.cluster.map(|cluster| format!("{cluster:#}")),
        ),
        ("Path", answer.path.clone()),
        ("File offset", answer.file_offset.map(grouped)),
        (
            "Slack",
            answer
                .slack_from
                .map(|offset| format!("from byte {offset:#}")),
        ),
        ("Part of", answer.structure.clone()),
        (
            "Field",
            answer
                .field
                .as_ref()
                .map(|field| format!("{} {}", field.name, field.meaning)),
        ),
        ("Deleted", former),
    ];
    grid::facts(
        console,
        &facts
            .into_iter()
            .filter_map(|(name, text)| Some((name, text?)))
            .collect::<Vec<_>>(),
    )
}
