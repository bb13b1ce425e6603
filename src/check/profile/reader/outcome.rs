//! What a reader makes of one volume.

use schemars::JsonSchema;
use serde::Serialize;

use super::codes::Set;
use crate::base::finding::Finding;
use crate::base::words::grouped;
use crate::check::profile::Objection;
use crate::volume::FsType;

/// The best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Reads,
    Misreads,
    Refuses,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Reads => "reads",
            Self::Misreads => "misreads",
            Self::Refuses => "refuses",
        }
    }
}

pub struct Judgement {
    pub partition: Option<u32>,
    pub outcome: Outcome,
    /// What else a user must know, such as how the reader came to take this volume.
    pub remark: Option<String>,
}

pub enum Outcome {
    /// It never gets as far as the boot sector.
    Unseen(Objection),
    Refused(Objection),
    Mounted(Reading),
}

/// How the files of a mounted volume fare.
pub struct Reading {
    /// What the reader takes the volume for.
    pub fs_type: FsType,
    /// The first of them, in the order of the tree.
    pub misreads: Vec<Misread>,
    /// Listed or not.
    pub misread_count: u64,
    /// How the reader has the layout wrong, whether or not a file suffers.
    pub hazard: Option<Objection>,
}

pub struct Misread {
    pub path: String,
    pub why: Objection,
}

impl Judgement {
    pub fn verdict(&self) -> Verdict {
        match &self.outcome {
            Outcome::Unseen(_) | Outcome::Refused(_) => Verdict::Refuses,
            Outcome::Mounted(reading) if reading.misread_count > 0 => Verdict::Misreads,
            Outcome::Mounted(_) => Verdict::Reads,
        }
    }

    pub(super) fn findings(&self, codes: Set) -> Vec<Finding> {
        let findings = match &self.outcome {
            Outcome::Unseen(why) => vec![why.finding(codes.partition)],
            Outcome::Refused(why) => vec![why.finding(codes.mount)],
            Outcome::Mounted(reading) => reading.findings(codes),
        };
        let placed = |finding: Finding| finding.of_partition(self.partition);
        findings.into_iter().map(placed).collect()
    }
}

impl Reading {
    /// The most misreads that are kept. A path may be long, and a volume may have millions.
    const MOST_LISTED: usize = 1000;

    pub(super) fn new(fs_type: FsType, hazard: Option<Objection>) -> Self {
        Self {
            fs_type,
            misreads: Vec::new(),
            misread_count: 0,
            hazard,
        }
    }

    /// An empty path is the root's.
    pub(super) fn add(&mut self, path: &str, why: &Objection) {
        self.misread_count += 1;
        if self.misreads.len() < Self::MOST_LISTED {
            let path = if path.is_empty() { "/" } else { path }.to_owned();
            let why = why.clone();
            self.misreads.push(Misread { path, why });
        }
    }

    fn findings(&self, codes: Set) -> Vec<Finding> {
        if self.misread_count == 0 {
            return Vec::from_iter(self.hazard.as_ref().map(|why| why.finding(codes.hazard)));
        }

        let finding = |each: &Misread| each.why.finding(codes.misread).of_path(&each.path);
        let mut findings: Vec<_> = self.misreads.iter().map(finding).collect();
        let unlisted = self.misread_count - findings.len() as u64;
        if unlisted > 0 {
            let message = format!("{} more paths are misread", grouped(unlisted));
            findings.push(codes.misread.says(message));
        }
        findings
    }
}
