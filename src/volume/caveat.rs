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
    /// Why the backup boot sector, or an inference that is sure, stands in for the boot sector.
    pub fn stand_in_cause(&self) -> Option<&Finding> {
        let is_sure = self.inferred.is_some() && !self.is_unproven();
        // Without a FAT any listing may lack entries, however sure the geometry is.
        let stands_in = (is_sure && self.geometry.has_fat()) || self.backup_in_use.is_some();
        self.findings.first().filter(|_| stands_in)
    }

    pub fn caveats(&self) -> Result<Vec<BootCaveat<'_>>> {
        let mut caveats = Vec::from_iter(self.stand_in_cause().map(BootCaveat::Guess));

        for finding in &self.findings[caveats.len()..] {
            caveats.extend(self.caveat_for(finding)?);
        }
        Ok(caveats)
    }

    /// `None` for a finding that moves no byte.
    fn caveat_for<'v>(&self, finding: &'v Finding) -> Result<Option<BootCaveat<'v>>> {
        let code = finding.code;
        let holds_up = if code == &code::BOOT_CHECKSUM || code == &code::FAT_WIDTH_UNKNOWN {
            false
        } else if code == &code::BOOT_FIELD {
            self.inferred.is_none() && self.fats_line_up()?
        } else if code == &code::ROOT_SIZE {
            self.data_follows_root()?
        } else if code == &code::FAT_TYPE_AMBIGUOUS || code == &code::FAT_WIDTH {
            true
        } else {
            return Ok(None);
        };

        Ok(Some(if holds_up {
            BootCaveat::Guess(finding)
        } else {
            BootCaveat::Doubt(finding)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::units::Offset;
    use crate::volume::FsType;
    use crate::volume::testing::Builder;

    /// Opens the volume as if its boot sector had given this finding.
    fn with_finding(builder: &Builder, code: &'static code::Code) -> Volume {
        let mut volume = builder.open();
        volume.findings.push(code.says("odd"));
        volume
    }

    #[test]
    fn an_oddity_that_moves_no_byte_is_no_caveat() {
        let volume = with_finding(&Builder::new(FsType::Fat16), &code::BOOT_JUMP);
        assert!(volume.caveats().unwrap().is_empty());
        assert!(volume.stand_in_cause().is_none());
    }

    #[test]
    fn a_backup_that_stands_in_is_one_guess() {
        let mut builder = Builder::new(FsType::Fat32);
        let volume = builder.patch(Offset(0), &[0; 512]).open();

        assert_eq!(volume.stand_in_cause().unwrap().code, &code::BOOT_FIELD);
        let caveats = volume.caveats().unwrap();
        assert!(matches!(caveats[..], [BootCaveat::Guess(_)]));
    }

    #[test]
    fn an_impossible_field_is_a_doubt_unless_the_fats_line_up() {
        let mut builder = Builder::new(FsType::Fat16);
        let borne_out = with_finding(&builder, &code::BOOT_FIELD);
        let caveats = borne_out.caveats().unwrap();
        assert!(matches!(caveats[..], [BootCaveat::Guess(_)]));

        let unsupported = with_finding(builder.link_in(1, 0, 0), &code::BOOT_FIELD);
        let caveats = unsupported.caveats().unwrap();
        assert!(matches!(caveats[..], [BootCaveat::Doubt(_)]));
    }

    #[test]
    fn a_failed_checksum_is_always_a_doubt() {
        let volume = with_finding(&Builder::new(FsType::Fat16), &code::BOOT_CHECKSUM);
        let caveats = volume.caveats().unwrap();
        assert!(matches!(caveats[..], [BootCaveat::Doubt(_)]));
    }

    #[test]
    fn a_count_of_clusters_on_the_border_is_a_guess() {
        let volume = Builder::with_clusters(FsType::Fat16, 4_085).open();
        let caveats = volume.caveats().unwrap();
        let [BootCaveat::Guess(finding)] = caveats[..] else {
            panic!("{caveats:?}");
        };
        assert_eq!(finding.code, &code::FAT_TYPE_AMBIGUOUS);
    }
}
