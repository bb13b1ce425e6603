//! The JSON of `readers`.

use schemars::JsonSchema;
use serde::Serialize;

use crate::base::units::Offset;
use crate::base::words::joined;
use crate::check::profile::Objection;
use crate::check::profile::reader::{Outcome, Verdict};
use crate::query::readers::{self, Row};
use crate::volume::FsType;

#[derive(Serialize, JsonSchema)]
pub struct Readers<'a> {
    /// Every reader reads the disk.
    pub ok: bool,
    pub image: &'a str,
    /// FatFs was judged by `--ffconf`, and not by its defaults.
    pub ffconf: bool,
    pub readers: Vec<ReaderRow<'a>>,
}

#[derive(Serialize, JsonSchema)]
pub struct ReaderRow<'a> {
    pub name: &'static str,
    /// The release whose rules were applied.
    pub version: &'static str,
    /// The one that the verdict is about.
    pub partition: Option<u32>,
    pub verdict: Verdict,
    /// For a misread, that of the first file.
    pub reason: String,
    /// What it mounts the volume as.
    pub fs_type: Option<FsType>,
    /// The field or option at fault, where one is.
    pub field: Option<&'static str>,
    pub found: Option<&'a str>,
    pub needed: Option<&'a str>,
    pub offset: Option<Offset>,
    pub remedy: Option<&'a str>,
    /// How it comes to this partition, and which others it reads.
    pub notes: Vec<String>,
    /// How many files and directories it misreads.
    pub misread: u64,
    /// The first 1,000 of them.
    pub files: Vec<MisreadFile<'a>>,
}

#[derive(Serialize, JsonSchema)]
pub struct MisreadFile<'a> {
    pub path: &'a str,
    pub reason: &'a str,
    pub remedy: Option<&'a str>,
}

impl<'a> From<&'a readers::Readers<'_>> for Readers<'a> {
    fn from(answer: &'a readers::Readers) -> Self {
        let readers: Vec<_> = answer.rows.iter().map(ReaderRow::from).collect();
        Self {
            ok: readers.iter().all(|row| row.verdict == Verdict::Reads),
            image: &answer.disk.name,
            ffconf: answer.is_fatfs_configured,
            readers,
        }
    }
}

impl<'a> From<&'a Row> for ReaderRow<'a> {
    fn from(row: &'a Row) -> Self {
        let judgement = &row.judgement;
        let (objection, reading): (Option<&Objection>, _) = match &judgement.outcome {
            Outcome::Unseen(why) | Outcome::Refused(why) => (Some(why), None),
            Outcome::Mounted(reading) => {
                let first = reading.misreads.first().map(|misread| &misread.why);
                (first.or(reading.hazard.as_ref()), Some(reading))
            }
        };

        let verdict = judgement.verdict();
        let fs_type = reading.map(|reading| reading.fs_type);
        let reason = match objection {
            Some(hazard) if verdict == Verdict::Reads => {
                format!("no file suffers yet, though {}", hazard.problem)
            }
            Some(why) => why.problem.clone(),
            None => format!("as {}", fs_type.map_or("", FsType::name)),
        };

        let mismatch = objection.and_then(|why| why.mismatch.as_ref());
        let misreads = reading.iter().flat_map(|reading| &reading.misreads);
        let files = misreads.map(|misread| MisreadFile {
            path: &misread.path,
            reason: &misread.why.problem,
            remedy: misread.why.remedy.as_deref(),
        });
        Self {
            name: row.reader.name(),
            version: row.reader.version(),
            partition: judgement.partition,
            verdict,
            reason,
            fs_type,
            field: mismatch.map(|it| it.field),
            found: mismatch.map(|it| it.found.as_str()),
            needed: mismatch.map(|it| it.needed.as_str()),
            offset: objection.and_then(|why| why.offset),
            remedy: objection.and_then(|why| why.remedy.as_deref()),
            notes: notes(row),
            misread: reading.map_or(0, |reading| reading.misread_count),
            files: files.collect(),
        }
    }
}

fn notes(row: &Row) -> Vec<String> {
    let mut notes = Vec::from_iter(row.judgement.remark.clone());
    match row.also_reads[..] {
        [] => {}
        [other] => notes.push(format!("it reads partition {other}")),
        _ => notes.push(format!(
            "it reads partitions {}",
            joined(&row.also_reads, ", ")
        )),
    }
    notes
}
