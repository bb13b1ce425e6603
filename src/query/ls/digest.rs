//! The hash of a listed file.

use anyhow::Result;
use md5::Md5;
use sha1::Sha1;
use sha2::{Digest, Sha256};

use super::Row;
use crate::query::{Caveat, Inspection, Weight};
use crate::volume::{FileReader, Kind, Volume};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Sha256,
    Sha1,
    Md5,
}

impl Algorithm {
    /// Its key in JSON and CSV.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sha256 => "sha256",
            Self::Sha1 => "sha1",
            Self::Md5 => "md5",
        }
    }

    pub fn hex_digits(self) -> usize {
        2 * match self {
            Self::Sha256 => Sha256::output_size(),
            Self::Sha1 => Sha1::output_size(),
            Self::Md5 => Md5::output_size(),
        }
    }

    fn of(self, reader: &mut FileReader) -> String {
        match self {
            Self::Sha256 => hex_digest::<Sha256>(reader),
            Self::Sha1 => hex_digest::<Sha1>(reader),
            Self::Md5 => hex_digest::<Md5>(reader),
        }
    }
}

fn hex_digest<D: Digest>(reader: &mut FileReader) -> String {
    let mut digest = D::new();
    while let Some(piece) = reader.next_piece() {
        digest.update(piece);
    }
    digest
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

impl Inspection {
    /// In hex. `None` for what is no file, and for a file that cannot be read whole. It has the
    /// caveats that its bytes would have.
    pub(super) fn digest(
        &self,
        volume: &Volume,
        row: &Row,
        algorithm: Algorithm,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Option<String>> {
        let entry = row.entry;
        if entry.kind != Kind::File {
            return Ok(None);
        }

        let content = match row.remains {
            Some(remains) => remains.content(volume),
            None => volume.content(entry)?,
        };
        let mut reader = FileReader::new(volume, content);
        let digest = algorithm.of(&mut reader);

        let path = row.path.to_owned();
        let given = reader.position();
        let fault = reader.into_fault();
        if fault.is_some() || given < entry.size {
            caveats.push(Caveat::Incomplete {
                path,
                fault,
                given,
                size: entry.size,
            });
            return Ok(None);
        }

        match row.remains {
            Some(remains) => {
                let caveat = Caveat::inferred(&remains.judged_in_full(volume));
                caveats.extend((caveat.weight() > Weight::Note).then_some(caveat));
            }
            None => {
                let doubt = self.atlas.doubt_about(volume, entry)?;
                caveats.extend(doubt.map(|doubt| Caveat::DoubtfulChain { path, doubt }));
            }
        }
        Ok(Some(digest))
    }
}
