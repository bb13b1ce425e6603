//! Every file that mounting the disk would not give back whole.

use super::choice::geometry_doubts;
use super::{Answer, Caveat, Inspection};
use crate::salvage::{self, Find, Salvage};

impl Inspection {
    pub fn recover(&self) -> Answer<Salvage> {
        Answer::gather(|caveats| {
            for volume in self.disk().volumes()? {
                // Content has the last word on each file, so such a doubt is only worth knowing.
                let doubts = geometry_doubts(volume)?.into_iter();
                caveats.extend(doubts.map(|doubt| Caveat::Aside(Box::new(doubt))));
            }

            let salvage = salvage::salvage(&self.atlas)?;
            caveats.extend(
                salvage
                    .shortfalls
                    .iter()
                    .cloned()
                    .map(Caveat::NotAllRecovered),
            );
            for &(partition, holds) in &salvage.left_alone {
                caveats.push(Caveat::LeftAlone { partition, holds });
            }
            Ok(salvage)
        })
    }

    /// Says what the files that were kept amount to. `gone` is as in [`Salvage`], and `unwanted`
    /// files were found but are of other types than were asked for.
    pub fn judge_recovered<'f>(
        finds: impl Iterator<Item = &'f Find>,
        gone: u64,
        unwanted: u64,
    ) -> Answer<()> {
        Answer::gather(|caveats| {
            let (whole, doubtful): (Vec<_>, Vec<_>) = finds.partition(|find| find.is_whole());
            if gone > 0 {
                caveats.push(Caveat::DataGone { entries: gone });
            }
            if !doubtful.is_empty() {
                caveats.push(Caveat::DoubtfulFiles(doubtful.len() as u64));
            } else if whole.is_empty() {
                caveats.push(Caveat::NothingRecovered { unwanted });
            }
            Ok(())
        })
    }
}
