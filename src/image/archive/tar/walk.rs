//! Goes from one header of a tar archive to the next, and gathers its regular files.

use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::member::TarMember;
use super::sparse::{self, Map, decimal};
use crate::base::units::{Offset, is_zero, to_usize};
use crate::image::header::until_nul;
use crate::image::refusal::Refusal;
use crate::image::source::{SIZE_LIMIT, Shared};
use crate::image::tar_header::{self, BLOCK};

/// The most bytes that the headers of all members may take, with their long names and maps.
const MAX_HEADERS: u64 = 64 << 20;

/// The values of a header's type.
mod kind {
    pub const OLD_FILE: u8 = 0;
    pub const FILE: u8 = b'0';
    pub const CONTIGUOUS_FILE: u8 = b'7';
    pub const SPARSE_FILE: u8 = b'S';
    /// From a hard link to a named pipe. No data follows these, whatever their size says.
    pub const FIRST_SPECIAL: u8 = b'1';
    pub const LAST_SPECIAL: u8 = b'6';
    /// The data of these two describes the next member.
    pub const LONG_NAME: u8 = b'L';
    pub const PAX_RECORDS: u8 = b'x';
    /// The same, of no use here.
    pub const LONG_LINK: u8 = b'K';
    pub const GLOBAL_RECORDS: u8 = b'g';
}

/// In the header of a GNU sparse file: its first runs, and then a byte that says if more follow.
const FIRST_RUNS: Range<usize> = 386..482;
const SPARSE_SIZE: Range<usize> = 483..495;
/// The same in each of the blocks that then follow.
const MORE_RUNS: Range<usize> = 0..504;

pub struct Walk {
    file: Shared,
    /// Where the next header lies.
    position: u64,
    header_bytes: u64,
    members: Vec<TarMember>,
    has_ended: bool,
    /// Why it ended before the archive did.
    fault: Option<String>,
}

/// What the headers before a member's own say about it.
#[derive(Default)]
struct Overrides {
    name: Option<Vec<u8>>,
    /// This outranks `name`, which is then a stand-in for programs that know no sparse files.
    sparse_name: Option<Vec<u8>>,
    stored: Option<u64>,
    size: Option<u64>,
    map: Option<Map>,
}

impl Walk {
    pub fn new(file: Shared) -> Self {
        Self {
            file,
            position: 0,
            header_bytes: 0,
            members: Vec::new(),
            has_ended: false,
            fault: None,
        }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn members(&self) -> &[TarMember] {
        &self.members
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    pub fn fault(&self) -> Option<&str> {
        self.fault.as_deref()
    }

    /// Adds the next regular file to `members`. `None` at the end, or at damage.
    pub fn step(&mut self) -> Result<Option<&TarMember>> {
        if self.has_ended {
            return Ok(None);
        }

        match self.next_file() {
            Ok(Some(member)) => {
                self.members.push(member);
                return Ok(self.members.last());
            }
            Ok(None) => {}
            Err(error) if Refusal::behind(error.as_ref()).is_some() => return Err(error),
            Err(error) if self.header_bytes > MAX_HEADERS => return Err(error),
            Err(error) => self.fault = Some(format!("{error:#}")),
        }
        self.has_ended = true;
        Ok(None)
    }

    fn next_file(&mut self) -> Result<Option<TarMember>> {
        let mut overrides = Overrides::default();
        loop {
            let Some(header) = self.next_header()? else {
                return Ok(None);
            };
            let stated = self.size_in(&header[tar_header::SIZE])?;

            match header[tar_header::TYPE] {
                kind::LONG_NAME => overrides.name = Some(until_nul(&self.take(stated)?).to_vec()),
                kind::PAX_RECORDS => {
                    let records = self.take(stated)?;
                    overrides.add(&records).with_context(|| self.corrupt())?;
                }
                kind::LONG_LINK | kind::GLOBAL_RECORDS => self.pass(stated)?,
                kind::FIRST_SPECIAL..=kind::LAST_SPECIAL => overrides = Overrides::default(),
                kind::OLD_FILE | kind::FILE | kind::CONTIGUOUS_FILE => {
                    return self.file(&header, stated, overrides).map(Some);
                }
                kind::SPARSE_FILE => {
                    overrides.size = Some(self.size_in(&header[SPARSE_SIZE])?);
                    overrides.map = Some(self.gnu_map(&header)?);
                    return self.file(&header, stated, overrides).map(Some);
                }
                _ => self.pass(std::mem::take(&mut overrides).stored.unwrap_or(stated))?,
            }
        }
    }

    /// `None` at the block of zeros that ends an archive, or at the end of one that lacks it.
    fn next_header(&mut self) -> Result<Option<Vec<u8>>> {
        if self.file.read_vec(self.position, 1)?.is_empty() {
            self.file
                .read_exact(self.position.saturating_sub(1), &mut [0], "tar")?;
            return Ok(None);
        }

        let header = self.take(BLOCK as u64)?;
        if is_zero(&header) {
            return Ok(None);
        }
        ensure!(tar_header::is_sound(&header), self.corrupt());
        Ok(Some(header))
    }

    fn gnu_map(&mut self, header: &[u8]) -> Result<Map> {
        let mut numbers = Vec::new();
        sparse::extend(&mut numbers, &header[FIRST_RUNS])?;

        let mut has_more = header[FIRST_RUNS.end] != 0;
        while has_more {
            let block = self.take(BLOCK as u64)?;
            sparse::extend(&mut numbers, &block[MORE_RUNS])?;
            has_more = block[MORE_RUNS.end] != 0;
        }
        Ok(Map::Listed(numbers))
    }

    fn file(&mut self, header: &[u8], stated: u64, overrides: Overrides) -> Result<TarMember> {
        let name = overrides.sparse_name.or(overrides.name);
        let name = name.unwrap_or_else(|| tar_header::name(header));
        let stored = overrides.stored.unwrap_or(stated);
        let size = overrides.size.unwrap_or(stored);
        let is_sane = size < SIZE_LIMIT && (overrides.map.is_some() || size == stored);
        ensure!(is_sane, self.corrupt());

        let start = self.position;
        self.pass(stored)?;
        Ok(TarMember {
            archive: self.file.clone(),
            name: String::from_utf8_lossy(&name).into_owned(),
            size,
            start,
            stored,
            map: overrides.map,
        })
    }

    /// The next `len` bytes, which are a header or belong to one.
    fn take(&mut self, len: u64) -> Result<Vec<u8>> {
        self.header_bytes = self.header_bytes.saturating_add(len);
        ensure!(
            self.header_bytes <= MAX_HEADERS,
            "the headers of the tar archive take more than the limit of {} MiB",
            MAX_HEADERS >> 20
        );

        let bytes = self
            .file
            .read_exact_vec(self.position, to_usize(len), "tar")?;
        self.pass(len)?;
        Ok(bytes)
    }

    /// Moves past `len` bytes and their padding.
    fn pass(&mut self, len: u64) -> Result<()> {
        let end = self.position.saturating_add(len);
        ensure!(end < SIZE_LIMIT, self.corrupt());
        self.position = end.next_multiple_of(BLOCK as u64);
        Ok(())
    }

    fn size_in(&self, field: &[u8]) -> Result<u64> {
        tar_header::number(field).with_context(|| self.corrupt())
    }

    fn corrupt(&self) -> String {
        let end = Offset(self.position);
        format!("the tar archive is corrupt in the header that ends at byte {end}")
    }
}

impl Overrides {
    /// Takes in pax records, each of which is `LENGTH KEY=VALUE` and a newline. `None` if they are
    /// malformed.
    fn add(&mut self, mut records: &[u8]) -> Option<()> {
        while !is_zero(records) {
            let space = records.iter().position(|&byte| byte == b' ')?;
            let len = to_usize(decimal(&records[..space])?);
            let record = records.get(space + 1..len)?.strip_suffix(b"\n")?;
            let equals = record.iter().position(|&byte| byte == b'=')?;

            self.set(&record[..equals], &record[equals + 1..])?;
            records = &records[len..];
        }
        Some(())
    }

    fn set(&mut self, key: &[u8], value: &[u8]) -> Option<()> {
        match key {
            b"path" => self.name = Some(value.to_vec()),
            b"size" => self.stored = Some(decimal(value)?),
            b"GNU.sparse.name" => self.sparse_name = Some(value.to_vec()),
            b"GNU.sparse.size" | b"GNU.sparse.realsize" => self.size = Some(decimal(value)?),
            b"GNU.sparse.major" if value == b"1" => self.map = Some(Map::InData),
            b"GNU.sparse.offset" | b"GNU.sparse.numbytes" | b"GNU.sparse.map" => {
                let Map::Listed(numbers) = self.map.get_or_insert(Map::Listed(Vec::new())) else {
                    return None;
                };
                for digits in value.split(|&byte| byte == b',') {
                    numbers.push(decimal(digits)?);
                }
            }
            _ => {}
        }
        Some(())
    }
}
