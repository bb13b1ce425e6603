//! The expectations that a volume meets as it is.

use super::ls::{Algorithm, Item, Order, Pass, Row, View};
use super::{Answer, Caveat, Inspection, Prefer};
use crate::base::code;
use crate::locate::Failure;
use crate::locate::place::Place;
use crate::volume::{FsType, Volume};

pub struct Portrait {
    pub fs_type: FsType,
    /// Empty for none.
    pub label: String,
    pub sector_size: u64,
    pub cluster_size: u64,
    /// By path.
    pub entries: Vec<Portrayed>,
}

pub struct Portrayed {
    pub path: String,
    /// The size and the SHA-256. `None` for a directory, and for a file whose bytes are in doubt.
    pub content: Option<(u64, String)>,
}

impl Inspection {
    pub fn portrait(&self) -> Answer<Portrait> {
        Answer::gather(|caveats| {
            let root = vec![Place::Path("/".to_owned())];
            let placed = self.places(root).open(|caveat| caveats.push(caveat))?;
            let part = self
                .listed(&placed[0], Prefer::LiveOnly, true)
                .open(|caveat| caveats.push(caveat))?;
            let listing = self.listing_of(part);
            let volume = listing.volume();

            let pass = Pass {
                recursive: true,
                marks_last: false,
            };
            let view = View {
                order: Some(Order::Name),
                hash: Some(Algorithm::Sha256),
                ..View::default()
            };
            let mut entries = Vec::new();
            listing.visit(pass, &view, |item| {
                match item {
                    Item::Row(row) => portray(volume, &row, &mut entries, caveats),
                    Item::Caveat(caveat) => {
                        if let (Caveat::DoubtfulChain { .. }, Some(last)) =
                            (&*caveat, entries.last_mut())
                        {
                            last.content = None;
                        }
                        caveats.push(*caveat);
                    }
                }
                self.watch().proceed().map_err(Failure::from)
            })?;

            Ok(Portrait {
                fs_type: volume.geometry.fs_type,
                label: volume.label().map(|label| label.name).unwrap_or_default(),
                sector_size: volume.geometry.sector_size,
                cluster_size: volume.geometry.cluster_size(),
                entries,
            })
        })
    }
}

fn portray(volume: &Volume, row: &Row, entries: &mut Vec<Portrayed>, caveats: &mut Vec<Caveat>) {
    let entry = row.entry;
    if !entry.has_path() {
        return;
    }

    // A name that two entries have stands for neither. They are next to each other here.
    let is_twin = |other: &Portrayed| volume.folded(&other.path) == volume.folded(row.path);
    if let Some(twin) = entries.last_mut().filter(|last| is_twin(last)) {
        twin.content = None;
        let finding = code::DUPLICATE_NAME.at(
            entry.offset,
            "two entries have this name, so its content is left out",
        );
        return caveats.push(Caveat::Damage(finding.of_path(row.path)));
    }

    // Only an odd name can fail to lead back to its entry, and a search takes time.
    let leads_back = || {
        volume
            .entry_named(row.path)
            .is_some_and(|found| found.offset == entry.offset)
    };
    if (!entry.findings.is_empty() || row.path.contains('\\')) && !leads_back() {
        let finding = code::LONG_NAME.at(
            entry.offset,
            "no path leads to this entry, so it is left out",
        );
        return caveats.push(Caveat::Damage(finding.of_path(row.path)));
    }

    let content = row.digest.map(|digest| (entry.size, digest.to_owned()));
    entries.push(Portrayed {
        path: row.path.to_owned(),
        content,
    });
}
