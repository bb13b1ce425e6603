//! Compares the slots of two entries field by field, so that no stored bit goes unseen. Fields with
//! one role, such as all the times, make one difference.

use anyhow::Result;

use super::item::Item;
use crate::base::words::{counted, joined, some_of};
use crate::diff::kind::{Kind, REALLOCATING};
use crate::diff::ledger::Ledger;
use crate::diff::sides::Sides;
use crate::layout::field::Role;
use crate::layout::section::{Annotation, Record};
use crate::locate::annotate::describe_entry;
use crate::volume::{self, Entry, Volume};

/// How many changed fields of one role are spelled out.
const CHANGES_SHOWN: usize = 2;

/// The changes to the fields that have one role, each in words.
struct Group {
    role: Role,
    changes: Vec<String>,
}

pub fn compare(items: Sides<Item>, volumes: Sides<&Volume>, ledger: &mut Ledger) -> Result<()> {
    let entries = items.map(Item::entry);
    let slots = Sides::try_from_fn(|side| volumes[side].slot_bytes(entries[side]))?;
    if !slots.differ() {
        return Ok(());
    }

    let records = Sides::try_from_fn(|side| describe_entry(volumes[side], entries[side]))?;
    let mut groups = changed_fields(entries, records.as_ref().map(Vec::as_slice));
    // A checksum is worth a word only if nothing that it covers has changed.
    if groups.len() > 1 {
        groups.retain(|group| group.role != Role::Derived);
    }

    for group in &groups {
        tell(items, group, ledger);
    }
    Ok(())
}

/// The groups come in the order of their first fields.
fn changed_fields(entries: Sides<&Entry>, records: Sides<&[Record]>) -> Vec<Group> {
    let mut groups = Vec::new();

    let slots = records.map(|records| records.len() as u64);
    if slots.differ() {
        let change = format!("{} → {}", slots.first, counted(slots.second, "slot"));
        add_change(&mut groups, Role::Name, change);
    }

    let fields = Sides::from_fn(|side| main_slot_first(entries[side], records[side]));
    for (before, after) in fields.first.zip(fields.second) {
        if before.name == after.name && before.raw != after.raw {
            let change = format!("{} {}", before.name, before.change_to(after));
            add_change(&mut groups, before.role, change);
        }
    }
    groups
}

fn add_change(groups: &mut Vec<Group>, role: Role, change: String) {
    match groups.iter_mut().find(|group| group.role == role) {
        Some(group) => group.changes.push(change),
        None => groups.push(Group {
            role,
            changes: vec![change],
        }),
    }
}

/// In this order the main slots of two entries line up, however long their names are.
fn main_slot_first<'r>(
    entry: &Entry,
    records: &'r [Record],
) -> impl Iterator<Item = &'r Annotation> + use<'r> {
    let mut records: Vec<_> = records.iter().collect();
    records.sort_by_key(|record| record.origin != entry.offset);
    records.into_iter().flat_map(|record| &record.fields)
}

fn tell(items: Sides<Item>, group: &Group, ledger: &mut Ledger) {
    let entries = items.map(Item::entry);
    if group.role == Role::Time
        && let Some(seconds) = modification_shift(entries)
    {
        ledger.count_shift(seconds);
    }

    let is_label = entries.first.kind == volume::Kind::Label;
    let kind = if is_label && group.role == Role::Name {
        Kind::Label
    } else {
        Kind::of_role(group.role)
    };

    // A label has no path to say what the difference is about.
    let subject = if is_label && kind != Kind::Label {
        "the label's entry: "
    } else {
        ""
    };
    let detail = format!("{subject}{}", describe(entries, group));
    let difference = items.first.difference(kind, detail);

    match group.role {
        Role::Size | Role::Placement => ledger.echo(difference, REALLOCATING),
        // A dot entry is given the times of its directory.
        Role::Time if entries.first.kind == volume::Kind::Dot => {
            ledger.echo(difference, &[Kind::Timestamp]);
        }
        _ => ledger.tell(difference),
    }
}

/// Names and times are spread over several fields, and read better decoded where that shows the
/// change.
fn describe(entries: Sides<&Entry>, group: &Group) -> String {
    let fields = || some_of(&group.changes, CHANGES_SHOWN);
    match group.role {
        Role::Name => describe_names(entries).unwrap_or_else(fields),
        Role::Time => describe_times(entries).unwrap_or_else(|| joined(&group.changes, ", ")),
        _ => fields(),
    }
}

fn describe_names(Sides { first, second }: Sides<&Entry>) -> Option<String> {
    if first.kind == volume::Kind::Label {
        Some(format!("\"{}\" → \"{}\"", first.name, second.name))
    } else if first.name != second.name {
        Some(format!("→ {}", second.name))
    } else {
        describe_short_names(&first.short_name, &second.short_name)
    }
}

/// exFAT has no short names.
fn describe_short_names(first: &str, second: &str) -> Option<String> {
    match (first, second) {
        _ if first == second => None,
        (only, "") => Some(format!("the short name {only} is only in the first")),
        ("", only) => Some(format!("the short name {only} is only in the second")),
        _ => Some(format!("{first} → {second}")),
    }
}

/// Gives the values of the first time that changed, and only names the others.
fn describe_times(entries: Sides<&Entry>) -> Option<String> {
    let times = [
        ("modified", entries.map(|entry| entry.modified)),
        ("created", entries.map(|entry| entry.created)),
        ("accessed", entries.map(|entry| entry.accessed)),
    ];
    let mut changed = times.into_iter().filter(|(_, stamps)| stamps.differ());

    let (which, stamps) = changed.next()?;
    let others: String = changed
        .map(|(which, _)| format!(", also {which}"))
        .collect();
    Some(format!(
        "{which} {} → {}{others}",
        stamps.first, stamps.second
    ))
}

/// How many seconds later a file or directory was modified in the second, by the clock on the wall.
/// `None` if the times are the same, or either is impossible.
fn modification_shift(entries: Sides<&Entry>) -> Option<i64> {
    let moments = entries.map(|entry| entry.modified.moment()).both()?;
    if !entries.first.has_path() || !moments.differ() {
        return None;
    }
    let shift = moments.second.civil().duration_since(moments.first.civil());
    Some(shift.as_secs())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::Stamp;

    /// A file that was created and modified at this hour of 2020-01-01.
    fn written_at(hour: u16) -> Entry {
        let stamp = Stamp::new((2020 - 1980) << 9 | 1 << 5 | 1, hour << 11);
        Entry {
            created: stamp,
            modified: stamp,
            ..Entry::default()
        }
    }

    #[test]
    fn only_the_first_changed_time_is_spelled_out() {
        assert_eq!(
            describe_times(Sides::new(&written_at(9), &written_at(10))).unwrap(),
            "modified 2020-01-01 09:00:00 → 2020-01-01 10:00:00, also created"
        );
    }

    #[test]
    fn a_short_name_that_only_one_side_has_is_told_so() {
        let told = |first, second| describe_short_names(first, second).unwrap();
        assert_eq!(told("A", ""), "the short name A is only in the first");
        assert_eq!(told("", "B"), "the short name B is only in the second");
        assert_eq!(told("A", "B"), "A → B");
    }

    #[test]
    fn a_shift_is_between_two_possible_times() {
        let shift = |hour| modification_shift(Sides::new(&written_at(9), &written_at(hour)));
        assert_eq!(shift(7), Some(-7200));
        assert_eq!(shift(9), None);
        assert_eq!(shift(24), None);
    }
}
