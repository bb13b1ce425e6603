//! The jobs whose answer is a list of places: findings, matches and deleted files.

use std::ops::ControlFlow;

use super::{Told, accept};
use crate::advice;
use crate::base::code::Severity;
use crate::base::finding::Finding;
use crate::base::words::{counted, grouped, hex_bytes};
use crate::check::Request;
use crate::locate::place::Place;
use crate::query::Inspection;
use crate::query::browse::{Arrival, VolumeId};
use crate::query::check::{Judged, Standard};
use crate::recovery::Rating;
use crate::render::grep::context;
use crate::search::{Encoding, Hit, Needle, Syntax, Term};
use crate::tui::text::{Note, Tone};

/// A search stops at this many names, and as many matches of content.
const MAX_MATCHES: u64 = 1000;
const MAX_DELETED: usize = 100_000;
/// The characters shown on either side of a match.
const CONTEXT: usize = 24;

type Sink<'a> = &'a mut dyn FnMut(Vec<Found>);

/// One row of a list.
pub struct Found {
    /// What kind of row it is, in a word.
    pub tag: Note,
    pub text: String,
    /// What is said of it while it is chosen.
    pub detail: Option<String>,
    pub target: Option<Target>,
}

#[derive(Clone)]
pub enum Target {
    Known(Arrival),
    /// It has yet to be looked up.
    Named(Place, VolumeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    NamesAndContent,
    Names,
    Hex,
}

#[derive(Clone, Debug)]
pub struct Search {
    pub text: String,
    pub scope: Scope,
}

pub fn check(inspection: &Inspection, found: Sink) -> Told<String> {
    Told::gather(|notes| {
        let request = Request {
            list_all: false,
            profiles: &[],
            fatfs: &Default::default(),
            expected: None,
        };
        let standard = Standard {
            strict: false,
            allowed: &[],
        };
        let verdict = accept(inspection.check(&request, standard), notes)?;
        found(verdict.findings.iter().map(finding_row).collect());

        let counts = [Severity::Error, Severity::Warning, Severity::Note]
            .map(|severity| counted(verdict.count(severity), severity.name()));
        Some(counts.join(", "))
    })
}

fn finding_row(judged: &Judged) -> Found {
    let finding = &judged.finding;
    let code = finding.code;
    let tone = match code.severity {
        Severity::Error => Tone::Bad,
        Severity::Warning => Tone::Odd,
        Severity::Note => Tone::Plain,
    };

    let mut detail = format!("{}: {}", code.name, code.meaning);
    if let (Some(expected), Some(found)) = (&finding.expected, &finding.found) {
        detail = format!("Expected {expected}, found {found}. {detail}");
    }
    Found {
        tag: Note::new(tone, code.severity.name()),
        text: advice::finding::sentence(finding),
        detail: Some(detail),
        target: place_of(finding),
    }
}

fn place_of(finding: &Finding) -> Option<Target> {
    if let Some(at) = finding.offset {
        return Some(Target::Known(Arrival { at, handle: None }));
    }
    let path = || finding.path.clone().map(Place::Path);
    let place = finding.cluster.map(Place::Cluster).or_else(path)?;
    Some(Target::Named(place, VolumeId(finding.partition)))
}

/// Names come first, since they take a walk of the directories and not a pass over the disk.
pub fn search(inspection: &Inspection, search: &Search, found: Sink) -> Told<String> {
    Told::gather(|notes| {
        let mut counts = Vec::new();
        if search.scope != Scope::Hex {
            let names = search_names(inspection, &search.text, notes, found)?;
            counts.push(so_many(names, "name", "names"));
        }
        if search.scope != Scope::Names {
            let matches = search_content(inspection, search, notes, found)?;
            counts.push(so_many(matches, "match of content", "matches of content"));
        }
        Some(counts.join(", "))
    })
}

fn so_many(count: u64, one: &str, many: &str) -> String {
    match count {
        1 => format!("1 {one}"),
        MAX_MATCHES => format!("the first {} {many}", grouped(count)),
        _ => format!("{} {many}", grouped(count)),
    }
}

fn count_one(count: &mut u64) -> ControlFlow<()> {
    *count += 1;
    if *count < MAX_MATCHES {
        ControlFlow::Continue(())
    } else {
        ControlFlow::Break(())
    }
}

fn search_names(
    inspection: &Inspection,
    text: &str,
    notes: &mut Vec<Note>,
    found: Sink,
) -> Option<u64> {
    let mut count = 0;
    let answer = inspection.seek_names(text, |arrival| {
        if let Some(handle) = &arrival.handle {
            let mut text = handle.node.shown().to_owned();
            if handle.is_lost {
                text += " (deleted)";
            }
            let partition = handle.volume.0.map(|it| format!(", in partition {it}"));
            let entry = Place::Entry(arrival.at);
            found(vec![Found {
                tag: Note::new(Tone::Good, "name"),
                text,
                detail: Some(format!("{entry}{}", partition.unwrap_or_default())),
                target: Some(Target::Known(arrival)),
            }]);
        }
        count_one(&mut count)
    });
    accept(answer, notes).map(|()| count)
}

fn search_content(
    inspection: &Inspection,
    search: &Search,
    notes: &mut Vec<Note>,
    found: Sink,
) -> Option<u64> {
    let is_hex = search.scope == Scope::Hex;
    let syntax = if is_hex { Syntax::Hex } else { Syntax::Fixed };
    let needle = Term::new(&search.text, syntax, true)
        .and_then(|term| Needle::any_of(&[term]))
        .map_err(|error| notes.insert(0, Note::of_failure(&error.into())))
        .ok()?;
    let haystack = accept(inspection.haystack(&[]), notes)?;

    let mut count = 0;
    let answer = inspection.grep(&needle, &haystack, |hit| {
        found(vec![hit_row(&hit, is_hex)]);
        count_one(&mut count)
    });
    accept(answer, notes).map(|_| count)
}

fn hit_row(hit: &Hit, is_hex: bool) -> Found {
    let shown = if is_hex {
        hex_bytes(&hit.bytes)
    } else {
        let (before, after) = context(hit, CONTEXT);
        format!("{before}{}{after}", hit.encoding.decode(&hit.bytes))
    };
    let encoding = match hit.encoding {
        Encoding::Bytes => "",
        Encoding::Utf16Le | Encoding::Utf16Be => ", in UTF-16",
    };

    Found {
        tag: Note::new(Tone::Plain, "content"),
        text: format!("{}: {shown}", hit.holder),
        detail: Some(format!("{}{encoding}", Place::Byte(hit.offset))),
        target: Some(Target::Known(Arrival {
            at: hit.offset,
            handle: None,
        })),
    }
}

pub fn deleted(inspection: &Inspection, volume: VolumeId, found: Sink) -> Told<String> {
    Told::gather(|notes| {
        let mut rows = Vec::new();
        let answer = inspection.seek_deleted(volume, |arrival, remains| {
            let tone = match remains.rating {
                Rating::Likely => Tone::Good,
                Rating::Uncertain => Tone::Odd,
                Rating::Overwritten => Tone::Bad,
            };
            let size = if remains.entry.is_dir() {
                "directory".to_owned()
            } else {
                counted(remains.entry.size, "byte")
            };
            rows.push(Found {
                tag: Note::new(tone, remains.rating.name()),
                text: format!("{} ({size})", remains.path),
                detail: Some(remains.verdict()),
                target: Some(Target::Known(arrival)),
            });

            if rows.len() < MAX_DELETED {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        accept(answer, notes)?;

        let first = if rows.len() == MAX_DELETED {
            "the first "
        } else {
            ""
        };
        let summary = format!("{first}{}", counted(rows.len() as u64, "entry"));
        found(rows);
        Some(summary)
    })
}
