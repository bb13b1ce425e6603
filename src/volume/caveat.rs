//! What a volume's boot sector leaves in doubt about everything that is read from it.

use anyhow::Result;

use super::Volume;
use crate::base::code;
use crate::base::finding::Finding;

#[derive(Clone, Copy, Debug)]
pub enum BootCaveat<'v> {
    /// A backup stood in, or there is room for another reading, but the one taken holds up.
    Guess(&'v Finding),
    /// Nothing bears out the geometry, so any byte may come from the wrong place.
    Doubt(&'v Finding),
}

impl Volume {
    /// Why the backup boot sector is in use, if it is.
    pub fn stand_in_cause(&self) -> Option<&Finding> {
        self.backup_in_use.and(self.findings.first())
    }

    pub fn caveats(&self) -> Result<Vec<BootCaveat<'_>>> {
        let mut caveats = Vec::from_iter(self.stand_in_cause().map(BootCaveat::Guess));

        for finding in &self.findings[caveats.len()..] {
            let is_impossible = finding.code == &code::BOOT_FIELD;
            let is_ambiguous =
                [&code::FAT_TYPE_AMBIGUOUS, &code::ROOT_SIZE].contains(&finding.code);
            if finding.code == &code::BOOT_CHECKSUM || (is_impossible && !self.fats_line_up()?) {
                caveats.push(BootCaveat::Doubt(finding));
            } else if is_impossible || is_ambiguous {
                caveats.push(BootCaveat::Guess(finding));
            }
        }
        Ok(caveats)
    }
}
