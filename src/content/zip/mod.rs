//! ZIP (PKWARE's APPNOTE.TXT), and the documents and packages that are built on it.

mod kind;
mod member;

use self::kind::Kind;
use self::member::{Header, Member, Stage, short};
use super::judge::{Judge, LANDMARK, Proof, Verdict};
use super::stepper::{self, Evidence, Halt, Parser, Step, little, need, require, up_to};
use super::{inflate, unpack};

pub const EXTENSIONS: &[&str] = &[
    "zip", "docx", "docm", "xlsx", "xlsm", "pptx", "odt", "ods", "odp", "odg", "epub", "jar",
    "apk", "kmz", "3mf", "cbz",
];

const LOCAL: &[u8] = b"PK\x03\x04";
const CENTRAL: &[u8] = b"PK\x01\x02";
const SIGNATURE: &[u8] = b"PK\x05\x05";
const END: &[u8] = b"PK\x05\x06";
const ZIP64_END: &[u8] = b"PK\x06\x06";
const ZIP64_LOCATOR: &[u8] = b"PK\x06\x07";

const END_LEN: usize = 22;
const ZIP64_LOCATOR_LEN: u64 = 20;
/// Android aligns its signature to a page with zeros.
const PAGE: u64 = 4096;
const LARGEST_RECORD: u64 = 1 << 20;
/// With more bytes than this outside any check, a whole sector could be wrong.
const SECTOR: u64 = 512;

pub fn starts(head: &[u8]) -> bool {
    const NEWEST_VERSION: u8 = 63;
    const LAST_METHOD: usize = 99;

    head.starts_with(LOCAL)
        && head.len() >= 30
        && head[4] <= NEWEST_VERSION
        && short(&head[8..]) <= LAST_METHOD
        && short(&head[26..]) > 0
}

pub fn judge() -> Box<dyn Judge> {
    stepper::judge(Zip::default())
}

#[derive(Clone, Default)]
enum Place {
    #[default]
    Between,
    Member(Member),
    Passing {
        end: u64,
    },
    Comment {
        end: u64,
    },
}

/// A list of members, in a form that takes no room.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Tally {
    count: u64,
    fingerprints: u64,
}

impl Tally {
    fn add(&mut self, fingerprint: u64) {
        self.count += 1;
        self.fingerprints = self.fingerprints.wrapping_add(fingerprint);
    }
}

#[derive(Clone, Default)]
struct Zip {
    place: Place,
    evidence: Evidence,
    kind: Kind,
    seen: Tally,
    listed: Tally,
    /// The CRC-32 of the current member's name.
    name: u64,
    directory_start: Option<u64>,
    /// Bytes of members that could not be read.
    unchecked: u64,
    /// Zeros since the last member.
    padding: u64,
    /// The comment has bytes that no text has.
    has_odd_comment: bool,
}

impl Zip {
    fn record(&mut self, at: u64, bytes: &[u8]) -> Step {
        let mark = need(bytes, 4)?;
        require(at > 0 || mark == LOCAL)?;
        let len = match mark {
            LOCAL => return self.local(at, bytes),
            CENTRAL => return self.central(at, bytes),
            END => return self.end(at, bytes),
            ZIP64_END => little(&need(bytes, 12)?[4..]).saturating_add(12),
            ZIP64_LOCATOR => ZIP64_LOCATOR_LEN,
            SIGNATURE => little(&need(bytes, 6)?[4..]) + 6,
            _ if self.extension() == "apk" => return self.android_signature(at, bytes),
            [0, ..] => {
                // Tools that change a member in place leave zeros where it has shrunk.
                self.padding += 1;
                require(self.padding <= PAGE && self.directory_start.is_none())?;
                return Ok(1);
            }
            _ => return Err(Halt::Broken),
        };
        require(len <= LARGEST_RECORD && self.directory_start.is_some())?;
        self.place = Place::Passing { end: at + len };
        Ok(0)
    }

    /// A block that begins with its size, between the members and the directory of a package.
    fn android_signature(&mut self, at: u64, bytes: &[u8]) -> Step {
        require(self.directory_start.is_none())?;
        let size = little(need(bytes, 8)?);
        let to_page = at.next_multiple_of(PAGE) - at;
        let is_padding = to_page > 0 && u64::from(size.trailing_zeros()) >= 8 * to_page.min(8);
        if is_padding {
            return Ok(1);
        }
        require((24..LARGEST_RECORD).contains(&size))?;
        self.place = Place::Passing { end: at + 8 + size };
        Ok(0)
    }

    fn local(&mut self, at: u64, bytes: &[u8]) -> Step {
        require(self.directory_start.is_none())?;
        let header = Header::local(at, bytes)?;
        self.padding = 0;
        self.kind.note(header.name, header.facts.checksum);
        self.name = crc32fast::hash(header.name).into();
        self.evidence.support += LANDMARK;
        self.place = Place::Member(Member::new(&header));
        Ok(header.len)
    }

    fn central(&mut self, at: u64, bytes: &[u8]) -> Step {
        let header = Header::central(bytes)?;
        let start = *self.directory_start.get_or_insert(at);
        let name = u64::from(crc32fast::hash(header.name));
        self.listed.add(header.facts.fingerprint() ^ name);
        require(header.facts.offset < start && self.listed.count <= self.seen.count)?;
        require(self.listed.count < self.seen.count || self.listed == self.seen)?;
        self.evidence.support += LANDMARK;
        Ok(header.len)
    }

    fn end(&mut self, at: u64, bytes: &[u8]) -> Step {
        let record = need(bytes, END_LEN)?;
        let start = self.directory_start.ok_or(Halt::Broken)?;
        // All ones defer to the zip64 record, and some packers let a number wrap round.
        let states = |field: &[u8], number: u64| {
            let all_ones = (1 << (8 * field.len())) - 1;
            [all_ones, number & all_ones].contains(&little(field))
        };
        require(states(&record[10..12], self.listed.count) && states(&record[16..20], start))?;

        let comment = at + END_LEN as u64;
        self.landmark(comment);
        self.place = Place::Comment {
            end: comment + little(&record[20..]),
        };
        Ok(END_LEN)
    }

    /// Nothing is sure beyond a member that could not be read.
    fn landmark(&mut self, end: u64) {
        self.evidence.support += LANDMARK;
        if self.unchecked == 0 {
            self.evidence.proven = end;
        }
    }

    fn proof(&self, len: u64) -> Proof {
        if self.has_odd_comment || self.unchecked > (len / 16).max(SECTOR) {
            Proof::Headers
        } else if self.unchecked >= SECTOR || self.listed != self.seen {
            // An archive that was changed in place may hold members that it no longer lists.
            Proof::Landmarks
        } else {
            Proof::Checksum
        }
    }
}

impl Parser for Zip {
    fn step(&mut self, at: u64, bytes: &[u8]) -> Step {
        match self.place {
            Place::Between => return self.record(at, bytes),
            Place::Passing { end } if at < end => return Ok(up_to(bytes, end - at)?.len()),
            Place::Passing { .. } => {}
            Place::Comment { end } if at < end => {
                let text = up_to(bytes, end - at)?;
                let is_odd = |byte: &u8| *byte < b' ' && !byte.is_ascii_whitespace();
                self.has_odd_comment |= text.iter().any(is_odd);
                return Ok(text.len());
            }
            Place::Comment { .. } => {
                // An update may be appended. The next file would begin a sector.
                if at.is_multiple_of(SECTOR) || need(bytes, LOCAL.len())? != LOCAL {
                    let proof = self.proof(at);
                    return Err(Halt::Complete { len: at, proof });
                }
                self.directory_start = None;
                self.listed = Tally::default();
            }
            Place::Member(ref mut member) if member.stage != Stage::Done => {
                return member.step(bytes, &mut self.evidence.support);
            }
            Place::Member(ref member) => {
                self.seen.add(member.facts.fingerprint() ^ self.name);
                if member.checksum().is_none() {
                    self.unchecked += member.facts.packed;
                } else if member.facts.packed > 0 {
                    self.landmark(at);
                }
            }
        }
        self.place = Place::Between;
        Ok(0)
    }

    fn finish(&mut self, at: u64, _rest: &[u8]) -> Verdict {
        match self.place {
            Place::Comment { end } if end == at => Verdict::Complete {
                len: at,
                proof: self.proof(at),
            },
            _ => Verdict::Broken,
        }
    }

    fn evidence(&self) -> Evidence {
        self.evidence
    }

    fn extension(&self) -> &'static str {
        self.kind.extension()
    }
}

#[cfg(test)]
mod tests {

    use super::stepper::trials::{accepts, notices_noise, refuses_cuts, verdict};
    use super::*;

    const PLAIN: &[u8] = include_bytes!("../../../fixtures/content/plain.docx");
    const ZIP64: &[u8] = include_bytes!("../../../fixtures/content/zip64.docx");
    const BZIP2: &[u8] = include_bytes!("../../../fixtures/content/bzip2.docx");
    const STREAMED: &[u8] = include_bytes!("../../../fixtures/content/streamed.zip");

    #[test]
    fn archives_of_real_packers_are_complete() {
        for (file, proof, extension) in [
            (PLAIN, Proof::Checksum, "docx"),
            (ZIP64, Proof::Checksum, "docx"),
            (BZIP2, Proof::Headers, "docx"),
            (STREAMED, Proof::Headers, "zip"),
        ] {
            assert!(starts(file));
            accepts(&judge, file, proof, extension);
            refuses_cuts(&judge, file);
            notices_noise(&judge, file, 1024, 512);
        }
    }

    #[test]
    fn the_directory_must_list_what_was_seen() {
        let mut file = PLAIN.to_vec();
        let checksum = memchr::memmem::rfind(PLAIN, CENTRAL).unwrap() + 16;
        file[checksum] ^= 1;
        assert_eq!(verdict(&judge, &file), Verdict::Broken);
    }

    #[test]
    fn an_appended_update_belongs_to_the_archive() {
        let start = memchr::memmem::find(PLAIN, CENTRAL).unwrap();
        let end = memchr::memmem::find(PLAIN, END).unwrap();
        let mut file = PLAIN.repeat(2);
        let new_start = u32::try_from(PLAIN.len() + start).unwrap();
        file[PLAIN.len() + end + 16..][..4].copy_from_slice(&new_start.to_le_bytes());
        accepts(&judge, &file, Proof::Landmarks, "docx");
    }

    #[test]
    fn zeros_may_follow_a_member() {
        let start = memchr::memmem::find(PLAIN, CENTRAL).unwrap();
        let mut file = [&PLAIN[..start], &[0; 50], &PLAIN[start..]].concat();
        let end = memchr::memmem::find(&file, END).unwrap();
        let new_start = u32::try_from(start + 50).unwrap();
        file[end + 16..][..4].copy_from_slice(&new_start.to_le_bytes());
        accepts(&judge, &file, Proof::Checksum, "docx");
    }

    #[test]
    fn a_media_type_names_the_kind() {
        let mut kind = Kind::default();
        kind.note(b"mimetype", crc32fast::hash(b"application/epub+zip").into());
        kind.note(b"META-INF/MANIFEST.MF", 0);
        assert_eq!(kind.extension(), "epub");
    }
}
