//! From a path with wildcards to the files and directories that it matches.

use super::choice::Placed;
use super::{Answer, Caveat, Inspection, Prefer};
use crate::locate::pattern::{Pattern, is_pattern};
use crate::locate::place::Place;
use crate::locate::{Absence, Failure};
use crate::volume::{Event, Node, Volume};

impl Inspection {
    /// In the order of a recursive listing. A place that is no pattern stands for itself, and so
    /// does one that is the very path of an entry.
    pub fn expand<'d>(&'d self, placed: Placed<'d>, prefer: Prefer) -> Answer<Vec<Placed<'d>>> {
        Answer::gather(|caveats| {
            let path = match &placed.place {
                Place::Path(path) if is_pattern(path) => path,
                _ => return Ok(vec![placed]),
            };
            let volume = self.volume_of(&placed, caveats)?;
            if self.is_taken_literally(volume, &placed, prefer) {
                return Ok(vec![placed]);
            }

            let matches = self.matches(volume, path, prefer, caveats)?;
            if matches.is_empty() {
                return Err(Absence::NoMatch {
                    pattern: path.clone(),
                }
                .into());
            }
            Ok(matches
                .into_iter()
                .map(|node| Placed::matched(volume, node))
                .collect())
        })
    }

    fn is_taken_literally(&self, volume: &Volume, placed: &Placed, prefer: Prefer) -> bool {
        // No name has a star, though one that has lost its end could pass for such a path.
        let has_star = matches!(&placed.place, Place::Path(path) if path.contains('*'));
        let prefer = if has_star { Prefer::LiveOnly } else { prefer };

        match self.target(volume, &placed.place, prefer, &mut Vec::new()) {
            Err(Failure::Absent(absence)) => matches!(*absence, Absence::Ambiguous { .. }),
            Ok(_) | Err(Failure::Stopped(_)) => true,
        }
    }

    /// Reads only the directories in which something can match.
    fn matches(
        &self,
        volume: &Volume,
        path: &str,
        prefer: Prefer,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Vec<Node>, Failure> {
        let pattern = Pattern::as_typed(volume, path);
        let root = self.target(volume, &Place::Path("/".to_owned()), prefer, caveats)?;
        let mut lister = root.lister();
        let mut open = vec![pattern.start()];

        let mut matches = Vec::new();
        while let Some(event) = lister.walk.next() {
            self.watch().proceed()?;
            if let Event::Leave(fault) = event {
                open.pop();
                caveats.extend(fault.map(Caveat::Damage));
                continue;
            }

            let entry = &lister.walk.entry;
            let Some(directory) = open.last().filter(|_| entry.has_path()) else {
                continue;
            };
            let progress = pattern.advance(directory, entry);
            if pattern.is_match(&progress) {
                matches.push(Node {
                    path: lister.walk.path.clone(),
                    entry: Some(entry.clone()),
                });
            }
            if entry.is_dir() && pattern.leads_on(&progress) {
                open.push(progress);
                lister.enter();
            }
        }
        Ok(matches)
    }
}
