//! Text that must be nowhere on the disk, such as a password. A finding never repeats it.

use std::ops::ControlFlow;

use anyhow::Result;

use super::codes::{FORBIDDEN, UNVERIFIED};
use crate::base::finding::Finding;
use crate::base::words::grouped;
use crate::locate::Atlas;
use crate::recovery::Recoveries;
use crate::search::{Hit, Needle, Scope, search};

/// The build fails at the first. A loose pattern could match a thousand million times.
const MAX_MATCHES: u32 = 1000;

const MASK: &str = "(forbidden)";

/// All the `[[forbid]]` rules of a file, so that the disk is read once.
pub struct Forbidden {
    pub needle: Needle,
    /// Where each of its terms is in the file.
    pub lines: Vec<usize>,
}

impl Forbidden {
    /// The whole disk ships, so all of it is searched, whatever volume is judged.
    pub fn check(
        &self,
        atlas: &Atlas,
        recoveries: &Recoveries,
        report: &mut dyn FnMut(Finding),
    ) -> Result<()> {
        let scope = Scope::of_disk(atlas.disk())?;
        let mut matches = 0;
        let gap = search(atlas, recoveries, &self.needle, &scope, &mut |hit| {
            report(self.finding(hit));
            matches += 1;
            if matches < MAX_MATCHES {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;

        let cut_short = (matches == MAX_MATCHES)
            .then(|| format!("it stopped after {} matches", grouped(MAX_MATCHES)));
        if let Some(why) = gap.or(cut_short) {
            report(UNVERIFIED.says(format!(
                "the search for what is forbidden left a part out: {why}"
            )));
        }
        Ok(())
    }

    /// Takes out of another rule's finding, or a check's, what it would give away.
    pub fn mask(&self, finding: &mut Finding) {
        let optional = [&mut finding.path, &mut finding.expected, &mut finding.found];
        for text in optional.into_iter().flatten().chain([&mut finding.message]) {
            *text = self.needle.replaced_in(text, MASK);
        }
    }

    fn finding(&self, hit: Hit) -> Finding {
        let mut holder = hit.holder;
        let is_in_path = |path: &String| self.needle.is_in(path.as_bytes());
        if holder.path.as_ref().is_some_and(is_in_path) {
            holder.path = Some("(a path that matches too)".to_owned());
        }

        let line = self.lines[hit.term];
        let message = format!(
            "what line {line} forbids is at byte {}: {holder}",
            hit.offset
        );
        let finding = FORBIDDEN
            .at(hit.offset, message)
            .of_partition(holder.partition);
        match &holder.path {
            Some(path) => finding.of_path(path),
            None => finding,
        }
    }
}
