//! The verdict on a disk: its findings, and whether they make it fail.

use super::{Answer, Caveat, Inspection};
use crate::base::code::{Code, Severity};
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset};
use crate::check::{self, Counted, Request, Survey};
use crate::disk::Disk;
use crate::volume::{SLOT, Volume};

/// How many bytes around a finding are worth a look: its own slot and the next.
const EXCERPT: u64 = 2 * SLOT;

/// Which findings make a check fail.
#[derive(Clone, Copy)]
pub struct Standard<'a> {
    /// Warnings do, and not only errors.
    pub strict: bool,
    /// These never do.
    pub allowed: &'a [&'static Code],
}

impl Standard<'_> {
    fn allows(self, code: &'static Code) -> bool {
        self.allowed.contains(&code)
    }

    fn is_failed_by(self, code: &'static Code) -> bool {
        let is_grave = match code.severity {
            Severity::Error => true,
            Severity::Warning => self.strict,
            Severity::Note => false,
        };
        is_grave && !self.allows(code)
    }
}

pub struct Verdict<'d> {
    pub disk: &'d Disk,
    pub strict: bool,
    pub volumes: Vec<(&'d Volume, Survey)>,
    /// The gravest first.
    pub findings: Vec<Judged>,
    pub allowed: Vec<Judged>,
}

pub struct Judged {
    pub finding: Finding,
    /// More than 1 where this sums up findings that are not listed.
    pub count: u64,
    pub fails: bool,
    /// The bytes that show the fault, if the disk has them.
    pub excerpt: Option<Extent>,
}

impl Verdict<'_> {
    pub fn passes(&self) -> bool {
        !self.findings.iter().any(|judged| judged.fails)
    }

    /// How many findings of a severity there are, listed or not, but for those that are allowed.
    pub fn count(&self, severity: Severity) -> u64 {
        let of_severity = self
            .findings
            .iter()
            .filter(|judged| judged.finding.code.severity == severity);
        of_severity.map(|judged| judged.count).sum()
    }
}

impl Inspection {
    pub fn check(&self, request: &Request, standard: Standard) -> Answer<Verdict<'_>> {
        Answer::gather(|caveats| {
            let disk = self.disk();
            disk.require_structure()?;
            let checked = check::run(&self.atlas, &self.recoveries, request)?;

            if !request.profiles.is_empty() && disk.selection.offset.is_some() {
                caveats.push(Caveat::TableRulesSkipped);
            }
            // Expectations are held against one volume, so its choice has to be told.
            if request.expected.is_some() && !checked.surveys.is_empty() {
                self.chosen_volume(caveats)?;
            }

            let volumes = disk.volumes()?;
            let has_volume = !volumes.is_empty();
            let judged = checked
                .findings
                .into_iter()
                .map(|counted| judge(disk, counted, standard));
            let (allowed, findings) =
                judged.partition(|judged| standard.allows(judged.finding.code));
            let verdict = Verdict {
                disk,
                strict: standard.strict,
                volumes: volumes.into_iter().zip(checked.surveys).collect(),
                findings,
                allowed,
            };

            // A disk with nothing to check must not pass.
            if !has_volume && verdict.count(Severity::Error) == 0 {
                return Err(disk.why_no_volume().into());
            }
            if !verdict.passes() {
                caveats.push(Caveat::Refuted);
            }
            Ok(verdict)
        })
    }
}

fn judge(disk: &Disk, counted: Counted, standard: Standard) -> Judged {
    let Counted { finding, count } = counted;
    Judged {
        fails: standard.is_failed_by(finding.code),
        excerpt: finding.offset.and_then(|offset| excerpt_at(disk, offset)),
        finding,
        count,
    }
}

fn excerpt_at(disk: &Disk, offset: Offset) -> Option<Extent> {
    if disk.image.bytes(offset, 1).ok()?.is_empty() {
        return None;
    }

    let start = offset.floor(Offset(0), SLOT);
    let len = disk
        .image
        .bytes(start, EXCERPT)
        .map_or(SLOT, |bytes| bytes.len() as u64);
    Some(Extent::new(start, len))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::code::{CHAIN_LOOP, DIRTY, LAYOUT};

    #[test]
    fn errors_fail_warnings_only_when_strict_and_notes_never() {
        let fails = |strict, allowed| {
            [&CHAIN_LOOP, &DIRTY, &LAYOUT]
                .map(|code| Standard { strict, allowed }.is_failed_by(code))
        };
        let allowed = [&CHAIN_LOOP, &DIRTY];

        assert_eq!(fails(false, &[]), [true, false, false]);
        assert_eq!(fails(true, &[]), [true, true, false]);
        assert_eq!(fails(true, &allowed), [false, false, false]);
    }
}
