//! Which volume a question is about, with a caveat for each choice that is made for the user.

use super::Inspection;
use super::answer::Answer;
use super::caveat::Caveat;
use crate::base::code;
use crate::disk::{Candidate, Disk};
use crate::locate::Failure;
use crate::locate::location::{Location, What};
use crate::locate::place::Place;
use crate::volume::{BootCaveat, Node, Probe, Volume};

impl Inspection {
    /// The first selected volume, for a question that is about just one.
    pub(super) fn chosen_volume(&self, caveats: &mut Vec<Caveat>) -> anyhow::Result<&Volume> {
        let disk = self.disk();
        let volume = disk.first_volume()?;

        passed_over(disk, volume, caveats);
        guesses(disk, volume, caveats)?;
        Ok(volume)
    }

    /// The volume that a place lies in: a byte or sector of the disk picks its own.
    pub(super) fn volume_for(
        &self,
        place: &Place,
        caveats: &mut Vec<Caveat>,
    ) -> Result<&Volume, Failure> {
        let Some(offset) = self.atlas.offset_of(place) else {
            return Ok(self.chosen_volume(caveats)?);
        };

        let volume = self.atlas.volume_at(offset)?;
        guesses(self.disk(), volume, caveats)?;
        Ok(volume)
    }

    /// Prepares to ask about several places, so that the choice of a volume is told only once.
    pub fn places(&self, places: Vec<Place>) -> Answer<Vec<Placed<'_>>> {
        Answer::gather(|caveats| {
            let mut chosen = None;
            let mut placed = Vec::new();
            for place in places {
                let picks_own_volume = self.atlas.offset_of(&place).is_some();
                if !picks_own_volume && chosen.is_none() {
                    chosen = Some(self.chosen_volume(caveats)?);
                }
                let volume = if picks_own_volume { None } else { chosen };
                placed.push(Placed {
                    place,
                    volume,
                    matched: None,
                });
            }
            Ok(placed)
        })
    }

    pub(super) fn volume_of<'d>(
        &'d self,
        placed: &Placed<'d>,
        caveats: &mut Vec<Caveat>,
    ) -> Result<&'d Volume, Failure> {
        match placed.volume {
            Some(volume) => Ok(volume),
            None => self.volume_for(&placed.place, caveats),
        }
    }
}

/// One of several places.
pub struct Placed<'d> {
    pub(super) place: Place,
    /// `None` if the place picks its own.
    volume: Option<&'d Volume>,
    /// What a pattern matched, which its path alone might not lead back to.
    pub(super) matched: Option<Box<Node>>,
}

impl<'d> Placed<'d> {
    pub(super) fn matched(volume: &'d Volume, node: Node) -> Self {
        Self {
            place: Place::Path(node.path.clone()),
            volume: Some(volume),
            matched: Some(Box::new(node)),
        }
    }

    pub fn is_matched(&self) -> bool {
        self.matched.is_some()
    }

    pub fn is_matched_directory(&self) -> bool {
        self.matched.as_ref().is_some_and(|node| node.is_dir())
    }

    /// Drops each match that lies in a matched directory, for a job that takes directories whole.
    pub fn keep_topmost(places: &mut Vec<Self>) {
        places.dedup_by(|later, kept| {
            let (Some(later), Some(kept)) = (&later.matched, &kept.matched) else {
                return false;
            };
            let below = later.path.strip_prefix(&kept.path);
            kept.is_dir() && below.is_some_and(|rest| rest.starts_with('/'))
        });
    }
}

/// Names the selected partitions that hold a volume too, or the wreck of one.
fn passed_over(disk: &Disk, volume: &Volume, caveats: &mut Vec<Caveat>) {
    let mut others = Vec::new();
    for candidate in disk.selected() {
        let Some(partition) = candidate.site.partition else {
            continue;
        };
        if Some(partition) == volume.partition {
            continue;
        }

        // A look into a far partition of a stream would unpack all before it.
        if !disk.image.is_near(candidate.site.start) {
            if type_promises_fat(disk, candidate) {
                others.push(partition);
            }
            continue;
        }

        match disk.probe(candidate) {
            Ok(Probe::Volume(_)) => others.push(partition),
            Ok(Probe::Damaged(fault, _)) => caveats.push(Caveat::DamagedVolume {
                reading: volume.title(),
                partition,
                fault: (**fault).clone(),
            }),
            _ => {}
        }
    }

    if !others.is_empty() {
        caveats.push(Caveat::OtherVolumes {
            reading: volume.title(),
            others,
        });
    }
}

fn type_promises_fat(disk: &Disk, candidate: &Candidate) -> bool {
    let partition = disk.partition(candidate.site.partition);
    partition.is_some_and(|partition| partition.kind.promises_fat())
}

/// Says so if the table was read from the backup GPT.
pub(super) fn table_guesses(disk: &Disk, caveats: &mut Vec<Caveat>) {
    for finding in &disk.table.findings {
        if finding.code == &code::GPT_CRC {
            caveats.push(Caveat::Guess(finding.clone()));
        }
    }
}

/// The part of a volume's caveats that no answer about it may go without.
pub(super) fn geometry_doubts(volume: &Volume) -> anyhow::Result<Vec<Caveat>> {
    let mut doubts = Vec::new();
    for caveat in volume.caveats()? {
        match caveat {
            BootCaveat::Doubt(finding) => doubts.push(Caveat::DoubtfulGeometry(finding.clone())),
            BootCaveat::Guess(finding) if volume.inferred.is_some() => {
                doubts.push(Caveat::Guess(finding.clone()));
            }
            BootCaveat::Guess(_) => {}
        }
    }
    Ok(doubts)
}

/// Those of the volume that a location lies in. Its boot sector is where it is, whatever it says.
pub(super) fn location_doubts(location: &Location) -> anyhow::Result<Vec<Caveat>> {
    match &location.what {
        What::Region(_, region) if region.kind.is_header() => Ok(Vec::new()),
        What::Region(volume, _) | What::Cluster(volume, ..) => geometry_doubts(volume),
        _ => Ok(Vec::new()),
    }
}

pub(super) fn guesses(
    disk: &Disk,
    volume: &Volume,
    caveats: &mut Vec<Caveat>,
) -> anyhow::Result<()> {
    table_guesses(disk, caveats);
    for caveat in volume.caveats()? {
        caveats.push(match caveat {
            BootCaveat::Guess(finding) => Caveat::Guess(finding.clone()),
            BootCaveat::Doubt(finding) => Caveat::DoubtfulGeometry(finding.clone()),
        });
    }
    Ok(())
}
