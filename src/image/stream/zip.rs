//! The one disk image in a zip archive.

use std::io::{self, BufReader, ErrorKind, Read};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use zip::{CompressionMethod, ZipArchive};

use super::{Cursor, Decoder, Spool, decoder};
use crate::base::words::{size, some_of};
use crate::image::open::Opener;
use crate::image::{Shared, container};

const DISK_EXTENSIONS: [&str; 12] = [
    "img", "ima", "iso", "raw", "dd", "dsk", "st", "hdm", "wic", "sdcard", "vhd", "flp",
];
/// Members whose first bytes are looked at.
const MAX_SNIFFED: usize = 256;

struct Member {
    name: String,
    /// `None` if it is encrypted, or packed by a method that is not supported.
    method: Option<&'static str>,
    start: u64,
    packed: u64,
    size: u64,
    crc: u32,
}

/// Fails at the end of a member whose size or CRC is not the directory's.
struct Checked {
    inner: flate2::CrcReader<Decoder>,
    left: u64,
    crc: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let got = self.inner.read(buffer)?;
        self.left = self
            .left
            .checked_sub(got as u64)
            .ok_or_else(|| io::Error::other("it is longer than the archive says"))?;
        match (got == 0 && !buffer.is_empty(), self.left) {
            (true, 1..) => Err(ErrorKind::UnexpectedEof.into()),
            (true, _) if self.inner.crc().sum() != self.crc => {
                Err(io::Error::other("its CRC checksum is wrong"))
            }
            _ => Ok(got),
        }
    }
}

impl Member {
    fn reader(&self, source: &Shared) -> Result<Decoder> {
        let method = self.method.with_context(|| {
            format!(
                "{} is encrypted, or packed by a method that is not supported",
                self.name
            )
        })?;
        let inner = decoder(
            method,
            Cursor {
                source: source.clone(),
                at: self.start,
            }
            .take(self.packed),
        )?;
        Ok(Box::new(Checked {
            inner: flate2::CrcReader::new(inner),
            left: self.size,
            crc: self.crc,
        }))
    }

    fn has_disk_name(&self) -> bool {
        self.name.rsplit_once('.').is_some_and(|(_, extension)| {
            DISK_EXTENSIONS.contains(&extension.to_ascii_lowercase().as_str())
        })
    }

    fn starts_like_a_disk(&self, source: &Shared) -> bool {
        let mut head = [0; 512];
        let is_wrapping = |head: &[u8]| {
            super::FORMATS
                .iter()
                .chain(container::FORMATS)
                .any(|format| format.name != "zip" && (format.recognises)(head))
        };
        self.reader(source)
            .is_ok_and(|mut reader| reader.read_exact(&mut head).is_ok())
            && (head.ends_with(&[0x55, 0xAA]) || is_wrapping(&head))
    }
}

fn members(source: &Shared) -> zip::result::ZipResult<Vec<Member>> {
    let methods = [
        (CompressionMethod::STORE, "stored"),
        (CompressionMethod::DEFLATE, "deflate"),
        (CompressionMethod::BZIP2, "bzip2"),
        (CompressionMethod::ZSTD, "zstd"),
        (CompressionMethod::XZ, "xz"),
    ];
    let (mut archive, mut members) = (
        ZipArchive::new(BufReader::new(Cursor::new(source.clone())))?,
        Vec::new(),
    );
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index)?;
        let (name, method) = (
            String::from_utf8_lossy(file.name_raw()).into_owned(),
            methods
                .iter()
                .find(|(known, _)| *known == file.compression()),
        );
        if let (true, Some(start)) = (
            file.is_file() && !name.starts_with("__MACOSX/"),
            file.data_start(),
        ) {
            let method = method.filter(|_| !file.encrypted()).map(|(_, name)| *name);
            members.push(Member {
                name,
                method,
                start,
                packed: file.compressed_size(),
                size: file.size(),
                crc: file.crc32(),
            });
        }
    }
    Ok(members)
}

pub fn open(source: Shared, opener: &mut Opener) -> Result<Shared> {
    let mut members = members(&source)
        .map_err(|error| anyhow!("the zip archive is cut short or corrupt: {error}"))?;
    ensure!(!members.is_empty(), "the zip archive holds no files");
    members.sort_by_key(|member| std::cmp::Reverse(member.size));
    let listed = |members: &[&Member]| {
        some_of(
            members
                .iter()
                .map(|member| format!("{} ({})", member.name, size(member.size))),
            12,
        )
    };
    let all: Vec<_> = members.iter().collect();
    let fitting: Vec<_> = match &opener.opening.member {
        Some(name) => members
            .iter()
            .filter(|member| member.name == *name)
            .take(1)
            .collect(),
        None if members.len() == 1 => all.clone(),
        None => members
            .iter()
            .take(MAX_SNIFFED)
            .filter(|member| member.has_disk_name() || member.starts_like_a_disk(&source))
            .collect(),
    };
    opener.in_archive = true;
    let goes_on = |first: &str| {
        first.strip_suffix(".001").is_some_and(|stem| {
            members
                .iter()
                .any(|other| other.name == format!("{stem}.002"))
        })
    };
    match fitting[..] {
        [member] if goes_on(&member.name) => {
            bail!(
                "{} is part of a split image; unpack the archive first",
                member.name
            )
        }
        [member] => Ok(Arc::new(Spool::new(
            Some("zip"),
            member.reader(&source)?,
            Box::new(|_| None),
            opener.opening,
        )?)),
        [] => bail!(
            "the zip archive holds no {}; --member picks one of {}",
            opener
                .opening
                .member
                .as_deref()
                .unwrap_or("disk image that can be told as one"),
            listed(&all)
        ),
        _ => bail!(
            "the zip archive holds several disk images; --member picks one of {}",
            listed(&fitting)
        ),
    }
}
