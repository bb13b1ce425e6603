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
