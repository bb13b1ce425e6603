//! Chooses the member of an archive that was named, or else its one disk image.

use std::cmp::Reverse;

use anyhow::{Result, ensure};
use unicode_normalization::UnicodeNormalization;

use crate::image::foreign::Foreign;
use crate::image::format::{Archive, Format, HEAD_SIZE};
use crate::image::refusal::{ArchiveMember, Refusal};
use crate::image::{first_sector, pc98};

/// A member with one of these is taken for a disk without a look at its content.
const DISK_EXTENSIONS: [&str; 12] = [
    "img", "ima", "iso", "raw", "dd", "dsk", "st", "hdm", "wic", "sdcard", "vhd", "flp",
];
/// These say nothing of what a file is, so the extension before them is looked at.
const STREAM_EXTENSIONS: [&str; 5] = ["gz", "xz", "zst", "bz2", "lz4"];
/// What is shipped beside an image: prose, checksums, signatures and descriptions.
const DOCUMENT_EXTENSIONS: [&str; 15] = [
    "txt", "md", "pdf", "html", "json", "xml", "md5", "sha1", "sha256", "sha512", "asc", "sig",
    "bmap", "ovf", "mf",
];
const DOCUMENT_STEMS: [&str; 4] = ["readme", "license", "copying", "changelog"];
/// How many of the largest members are considered. Each look at one starts a decoder.
const MAX_CONSIDERED: usize = 256;
/// How much may be unpacked in all, only to reach the members that are looked at.
const MAX_PASSED_OVER: u64 = 512 << 20;

/// A regular file of an archive.
pub trait Member {
    /// Its path, with `/` between folders.
    fn name(&self) -> &str;

    /// In bytes, unpacked.
    fn size(&self) -> u64;

    /// Its first `HEAD_SIZE` bytes.
    fn head(&self) -> Result<Vec<u8>>;

    /// How many bytes of other members have to be unpacked before its first.
    fn depth(&self) -> u64 {
        0
    }
}

/// How much a member looks like a disk, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    None,
    /// It is another archive, or could not be looked at. It counts only if nothing else does.
    Possible,
    Disk,
}

/// Serves all archives that one image lies in.
pub struct Chooser<'n> {
    /// The name that was asked for, until an archive has it.
    wanted: Option<&'n str>,
    /// The refusal of an outer archive that lacks the name, in case no inner one has it either.
    missing: Option<Refusal>,
}

impl<'n> Chooser<'n> {
    pub fn new(wanted: Option<&'n str>) -> Self {
        Self {
            wanted,
            missing: None,
        }
    }

    pub fn wanted(&self) -> Option<&'n str> {
        self.wanted
    }

    /// `members` are in the archive's order.
    pub fn choose<'m, M: Member>(&mut self, archive: Archive, members: &'m [M]) -> Result<&'m M> {
        let chosen = match self.wanted {
            Some(name) => self.named(archive, members, name)?,
            None => only_disk(archive, members)?,
        };
        ensure!(
            !starts_split_image(chosen, members),
            "{} is part of a split image; unpack the archive first",
            chosen.name()
        );
        Ok(chosen)
    }

    /// Fails if a name was asked for that none of the archives had.
    pub fn finish(&mut self) -> Result<(), Refusal> {
        self.missing.take().map_or(Ok(()), Err)
    }

    fn named<'m, M: Member>(
        &mut self,
        archive: Archive,
        members: &'m [M],
        name: &str,
    ) -> Result<&'m M> {
        if let Some(member) = by_name(members, name) {
            *self = Self::new(None);
            return Ok(member);
        }

        let missing = Refusal::NoSuchMember {
            archive,
            name: name.to_owned(),
            members: as_choices(&candidates(archive, members)?),
        };
        match only_disk(archive, members) {
            Ok(member) if may_hold_members(member) => {
                self.missing = Some(missing);
                Ok(member)
            }
            _ => Err(missing.into()),
        }
    }
}

/// True if `member` has the path `name`, however its accents are composed.
pub fn is_called(member: &impl Member, name: &str) -> bool {
    let own = member.name().trim_start_matches("./");
    own.nfc().eq(name.trim_start_matches("./").nfc())
}

/// The last of that path, as unpacking would leave it, or else the only one of that file name.
fn by_name<'m, M: Member>(members: &'m [M], name: &str) -> Option<&'m M> {
    if let Some(member) = members.iter().rfind(|member| is_called(*member, name)) {
        return Some(member);
    }

    let mut alike = members
        .iter()
        .filter(|member| file_name(member.name()).nfc().eq(name.nfc()));
    alike.next().filter(|_| alike.next().is_none())
}

/// The members that someone meant to pack, largest first.
fn candidates<M: Member>(archive: Archive, members: &[M]) -> Result<Vec<&M>> {
    let mut names = foldhash::HashSet::default();
    let mut candidates = Vec::new();
    for member in members.iter().rev() {
        if !is_litter(member.name()) && names.insert(member.name()) {
            candidates.push(member);
        }
    }
    ensure!(!candidates.is_empty(), "the {archive} holds no files");

    candidates.reverse();
    candidates.sort_by_key(|member| Reverse(member.size()));
    Ok(candidates)
}

pub fn only_disk<M: Member>(archive: Archive, members: &[M]) -> Result<&M> {
    let candidates = candidates(archive, members)?;
    if let [only] = candidates[..] {
        return Ok(only);
    }

    let mut best = Likeness::None;
    let mut likeliest = Vec::new();
    let mut allowance = MAX_PASSED_OVER;
    for &member in candidates.iter().take(MAX_CONSIDERED) {
        let likeness = likeness(member, &mut allowance);
        if likeness > best {
            best = likeness;
            likeliest.clear();
        }
        if likeness == best && !is_document(member.name()) {
            likeliest.push(member);
        }
    }

    let refusal = match (&likeliest[..], best) {
        ([only], _) => return Ok(only),
        (_, Likeness::Disk) => Refusal::SeveralDisks {
            archive,
            members: as_choices(&likeliest),
        },
        _ => Refusal::NoDiskMember {
            archive,
            members: as_choices(&candidates),
        },
    };
    Err(refusal.into())
}

/// Looks at the member's content only if its name leaves a doubt, and `allowance` covers its depth.
pub fn likeness(member: &impl Member, allowance: &mut u64) -> Likeness {
    let name = member.name();
    if member.size() == 0 || is_litter(name) || is_document(name) {
        return Likeness::None;
    }
    if is_among(extension(name), &DISK_EXTENSIONS) {
        return Likeness::Disk;
    }
    // Boot code for an MBR is one sector.
    if member.size() <= HEAD_SIZE as u64 {
        return Likeness::None;
    }

    let Some(left) = allowance.checked_sub(member.depth()) else {
        return Likeness::Possible;
    };
    *allowance = left;
    let Ok(head) = member.head() else {
        return Likeness::Possible;
    };

    match Format::recognise(&head) {
        Some(Format::Archive(_)) => Likeness::Possible,
        Some(_) if is_among(extension(name), &["tar", "tgz"]) => Likeness::Possible,
        Some(_) => Likeness::Disk,
        None if !first_sector::is_nothing(&head) => Likeness::Disk,
        None if pc98::Header::parse(&head).is_some() => Likeness::Disk,
        None if Foreign::by_magic(&head).is_some() => Likeness::Possible,
        None => Likeness::None,
    }
}

fn may_hold_members(member: &impl Member) -> bool {
    let format = member.head().ok().and_then(|head| Format::recognise(&head));
    matches!(format, Some(Format::Stream(_) | Format::Archive(_)))
}

fn as_choices<M: Member>(members: &[&M]) -> Vec<ArchiveMember> {
    let as_choice = |member: &&M| ArchiveMember {
        name: member.name().to_owned(),
        size: member.size(),
    };
    members.iter().map(as_choice).collect()
}

fn file_name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

/// The last extension that is not a compressor's, or nothing.
fn extension(path: &str) -> &str {
    match file_name(path).rsplit_once('.') {
        Some((stem, last)) if is_among(last, &STREAM_EXTENSIONS) => {
            stem.rsplit_once('.').map_or("", |(_, inner)| inner)
        }
        Some((_, last)) => last,
        None => "",
    }
}

fn is_among(word: &str, known: &[&str]) -> bool {
    known.iter().any(|known| known.eq_ignore_ascii_case(word))
}

/// What macOS and Windows add unasked: the attributes of other members, and the looks of folders.
fn is_litter(path: &str) -> bool {
    let name = file_name(path);
    path.split('/').any(|folder| folder == "__MACOSX")
        || name.starts_with("._")
        || is_among(name, &[".DS_Store", "Thumbs.db", "desktop.ini"])
}

fn is_document(path: &str) -> bool {
    let stem = file_name(path).split('.').next().unwrap_or_default();
    match extension(path) {
        "" => is_among(stem, &DOCUMENT_STEMS),
        extension => is_among(extension, &DOCUMENT_EXTENSIONS),
    }
}

fn starts_split_image<M: Member>(first: &M, members: &[M]) -> bool {
    let second = match first.name().rsplit_once('.') {
        Some((stem, "000")) => format!("{stem}.001"),
        Some((stem, "001")) => format!("{stem}.002"),
        _ => return false,
    };
    members.iter().any(|member| member.name() == second)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::format::GZIP_MAGIC;

    /// A member that is only a name. It starts like a gzip stream if it is named like one.
    impl Member for &str {
        fn name(&self) -> &str {
            self
        }

        fn size(&self) -> u64 {
            4096
        }

        fn head(&self) -> Result<Vec<u8>> {
            let magic = if self.ends_with("gz") {
                GZIP_MAGIC
            } else {
                b""
            };
            Ok(magic.to_vec())
        }
    }

    fn choose<'n>(names: &[&'n str], wanted: Option<&str>) -> Result<&'n str> {
        Chooser::new(wanted).choose(Archive::Zip, names).copied()
    }

    fn refusal(names: &[&str], wanted: Option<&str>) -> Refusal {
        choose(names, wanted).unwrap_err().downcast().unwrap()
    }

    #[test]
    fn the_disk_is_told_from_what_lies_beside_it() {
        for [other, disk] in [
            ["notes", "a.IMG"],
            ["__MACOSX/a.img", "a.img"],
            ["out/._a.img", "out/a.img"],
            [".DS_Store", "dump"],
            ["README", "dump"],
            ["a.img.sha256", "a.img.xz"],
            ["changelog.gz", "card.gz"],
            ["sources.tar.gz", "a.img"],
            ["notes", "a.tar.gz"],
        ] {
            assert_eq!(choose(&[other, disk], None).unwrap(), disk);
        }
    }

    #[test]
    fn a_name_is_a_path_or_a_file_name_that_only_one_has() {
        let names = ["./a/x.img", "b/x.img", "b/Bu\u{308}ro.img"];
        assert_eq!(choose(&names, Some("a/x.img")).unwrap(), names[0]);
        assert_eq!(choose(&names, Some("Büro.img")).unwrap(), names[2]);

        let missing = refusal(&names, Some("x.img"));
        assert!(matches!(missing, Refusal::NoSuchMember { .. }));
    }

    #[test]
    fn an_unclear_choice_is_refused() {
        let none = refusal(&["a.txt", "b.txt"], None);
        assert!(matches!(none, Refusal::NoDiskMember { members, .. } if members.len() == 2));

        let several = refusal(&["a.img", "notes", "card.gz"], None);
        assert!(matches!(several, Refusal::SeveralDisks { members, .. } if members.len() == 2));
    }
}
