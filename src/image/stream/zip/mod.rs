//! Chooses the one disk image in a zip archive.

mod member;

use std::cmp::Reverse;
use std::io::Read;

use anyhow::{Result, ensure};

use super::decoder::Decoder;
use crate::image::format::{Format, HEAD_SIZE};
use crate::image::refusal::{ArchiveMember, Refusal, Retold};
use crate::image::source::Shared;
use crate::layout::field::is_signed;
use member::Member;

/// A member with one of these is taken for a disk without a look at its content.
const DISK_EXTENSIONS: [&str; 12] = [
    "img", "ima", "iso", "raw", "dd", "dsk", "st", "hdm", "wic", "sdcard", "vhd", "flp",
];
/// How many of the largest members are considered. Each look at one starts a decoder.
const MAX_CONSIDERED: usize = 256;

/// The unpacked bytes of the member called `name`, or without a name of the only disk image.
pub fn open_member(archive: &Shared, name: Option<&str>) -> Result<Decoder> {
    let mut members = member::list(archive).map_err(|error| {
        let message = format!("the zip archive is cut short or corrupt: {error}");
        Retold::new(message, &error)
    })?;
    ensure!(!members.is_empty(), "the zip archive holds no files");
    members.sort_by_key(|member| Reverse(member.size));

    let chosen = match name {
        Some(name) => by_name(&members, name)?,
        None => only_disk(&members, archive)?,
    };
    ensure!(
        !starts_split_image(chosen, &members),
        "{} is part of a split image; unpack the archive first",
        chosen.name
    );

    chosen.open(archive)
}

fn by_name<'m>(members: &'m [Member], name: &str) -> Result<&'m Member, Refusal> {
    let found = members.iter().find(|member| member.name == name);
    found.ok_or_else(|| Refusal::NoSuchMember {
        name: name.to_owned(),
        members: members.iter().map(as_choice).collect(),
    })
}

fn only_disk<'m>(members: &'m [Member], archive: &Shared) -> Result<&'m Member, Refusal> {
    if let [only] = members {
        return Ok(only);
    }

    let disks: Vec<_> = members
        .iter()
        .take(MAX_CONSIDERED)
        .filter(|member| has_disk_extension(&member.name) || starts_like_a_disk(member, archive))
        .collect();
    match disks[..] {
        [disk] => Ok(disk),
        [] => Err(Refusal::NoDiskMember {
            members: members.iter().map(as_choice).collect(),
        }),
        _ => Err(Refusal::SeveralDisks {
            members: disks.into_iter().map(as_choice).collect(),
        }),
    }
}

fn as_choice(member: &Member) -> ArchiveMember {
    ArchiveMember {
        name: member.name.clone(),
        size: member.size,
    }
}

fn has_disk_extension(name: &str) -> bool {
    let Some((_, extension)) = name.rsplit_once('.') else {
        return false;
    };
    DISK_EXTENSIONS
        .iter()
        .any(|known| known.eq_ignore_ascii_case(extension))
}

/// True if it starts with a boot sector, an MBR or a wrapping.
fn starts_like_a_disk(member: &Member, archive: &Shared) -> bool {
    let Ok(mut content) = member.open(archive) else {
        return false;
    };
    let mut head = [0; HEAD_SIZE];
    if content.read_exact(&mut head).is_err() {
        return false;
    }

    // Too many kinds of document are zip archives for one to count as a disk.
    is_signed(&head) || Format::recognise(&head).is_some_and(|format| format != Format::Zip)
}

fn starts_split_image(first: &Member, members: &[Member]) -> bool {
    let Some(stem) = first.name.strip_suffix(".001") else {
        return false;
    };
    let second = format!("{stem}.002");
    members.iter().any(|member| member.name == second)
}

#[cfg(test)]
mod tests {
    use std::io::{self, Write};

    use ::zip::ZipWriter;
    use ::zip::write::SimpleFileOptions;

    use super::*;
    use crate::image::testing::source;

    /// Each member holds its own name.
    fn archive_of(names: &[&str]) -> Shared {
        let mut writer = ZipWriter::new(io::Cursor::new(Vec::new()));
        for name in names {
            writer
                .start_file(*name, SimpleFileOptions::default())
                .unwrap();
            writer.write_all(name.as_bytes()).unwrap();
        }
        source(writer.finish().unwrap().into_inner())
    }

    fn choose(names: &[&str], wanted: Option<&str>) -> Result<String> {
        let content = open_member(&archive_of(names), wanted)?;
        Ok(io::read_to_string(content)?)
    }

    fn refusal(names: &[&str], wanted: Option<&str>) -> Refusal {
        choose(names, wanted).unwrap_err().downcast().unwrap()
    }

    #[test]
    fn the_only_disk_or_the_named_member_is_chosen() {
        assert_eq!(choose(&["notes"], None).unwrap(), "notes");
        assert_eq!(choose(&["notes", "a.IMG"], None).unwrap(), "a.IMG");
        assert_eq!(choose(&["__MACOSX/a.img", "a.img"], None).unwrap(), "a.img");
        assert_eq!(choose(&["notes", "a.img"], Some("notes")).unwrap(), "notes");
    }

    #[test]
    fn an_unclear_choice_is_refused() {
        let missing = refusal(&["a.img"], Some("b.img"));
        assert!(matches!(missing, Refusal::NoSuchMember { .. }));

        let none = refusal(&["a.txt", "b.txt"], None);
        assert!(matches!(none, Refusal::NoDiskMember { members } if members.len() == 2));

        let several = refusal(&["a.img", "notes", "b.iso"], None);
        assert!(matches!(several, Refusal::SeveralDisks { members } if members.len() == 2));
    }
}
