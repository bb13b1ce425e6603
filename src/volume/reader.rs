//! The one reader of a file's bytes, whether its clusters come from the FAT or are inferred.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use super::{Content, Volume};
use crate::base::finding::Finding;
use crate::base::units::{Extent, to_usize};
use crate::image::{BULK, Buffer};

/// The most that the kernel is asked to copy in one call: small enough to keep a progress bar
/// moving.
const SENT_AT_ONCE: u64 = 8 << 20;

/// Reads a [`Content`] as a file.
///
/// Damage is data here too: the file ends at the first byte that cannot be had, and `into_fault`
/// says why. A caller that needs all the bytes must ask it.
pub struct FileReader<'v> {
    volume: &'v Volume,
    content: Content,
    /// The bytes in `content.extents`. The unwritten zeros follow them.
    stored_len: u64,
    position: u64,
    /// An extent at or before the position, and where in the file it starts.
    cursor: Cursor,
    /// Why a read stopped short.
    obstacle: Option<Finding>,
    /// A long read has failed, so the rest goes sector by sector: those before the fault are sure.
    by_sector: bool,
    buffer: Buffer,
}

#[derive(Clone, Copy, Default)]
struct Cursor {
    index: usize,
    starts_at: u64,
}

impl<'v> FileReader<'v> {
    pub fn new(volume: &'v Volume, content: Content) -> Self {
        Self {
            volume,
            stored_len: content.extents.iter().map(|extent| extent.len).sum(),
            content,
            position: 0,
            cursor: Cursor::default(),
            obstacle: None,
            by_sector: false,
            buffer: Buffer::default(),
        }
    }

    /// The bytes that it has clusters for, which is fewer than the size if the chain is short.
    pub fn len(&self) -> u64 {
        self.stored_len.saturating_add(self.content.zeros)
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// True once all that is left was never written, and reads as zeros.
    pub fn is_past_stored_bytes(&self) -> bool {
        self.position >= self.stored_len
    }

    pub fn has_fault(&self) -> bool {
        self.obstacle.is_some() || self.content.fault.is_some()
    }

    /// Why the bytes read so far, if read to their end, are not the whole file.
    pub fn into_fault(self) -> Option<Finding> {
        self.obstacle.or(self.content.fault)
    }

    /// The next bytes, without a copy into the caller's buffer. `None` at the end.
    pub fn next_piece(&mut self) -> Option<&[u8]> {
        let len = self.fill(BULK);
        (len > 0).then(|| &self.buffer[..len])
    }

    /// Has the kernel copy the next bytes to `out`, and returns how many.
    ///
    /// 0 means that it will copy no more, for whatever reason. Reading on meets any obstacle
    /// again, and names it.
    pub fn send_to(&mut self, out: &File) -> u64 {
        let Some(rest) = self.rest_of_extent() else {
            return 0;
        };
        let wanted = self.volume.reachable(rest.take(SENT_AT_ONCE));
        let sent = self.volume.image.send(wanted, out);
        self.position += sent;
        sent
    }

    /// The disk's bytes from the position to the end of its extent.
    fn rest_of_extent(&mut self) -> Option<Extent> {
        let extents = &self.content.extents;
        while self.position < self.cursor.starts_at {
            self.cursor.index -= 1;
            self.cursor.starts_at -= extents[self.cursor.index].len;
        }

        loop {
            let extent = extents.get(self.cursor.index)?;
            let within = self.position - self.cursor.starts_at;
            if within < extent.len {
                return Some(extent.skip(within));
            }
            self.cursor.index += 1;
            self.cursor.starts_at += extent.len;
        }
    }

    /// Puts up to `most` of the next bytes at the start of the buffer, and returns how many.
    fn fill(&mut self, most: u64) -> usize {
        let len = match self.rest_of_extent() {
            Some(rest) => self.fill_from_disk(rest.take(most)),
            None => {
                let zeros = to_usize(self.len().saturating_sub(self.position).min(most));
                self.buffer.fill_with_zeros(zeros);
                zeros
            }
        };
        self.position += len as u64;
        len
    }

    fn fill_from_disk(&mut self, wanted: Extent) -> usize {
        let volume = self.volume;
        let piece = if self.by_sector {
            wanted.take(volume.geometry.sector_size)
        } else {
            wanted
        };

        let obstacle = match volume.read_bulk(piece, &mut self.buffer).map(<[u8]>::len) {
            Ok(0) => volume.data_cut_at(wanted.start),
            Ok(len) => return len,
            Err(_) if !self.by_sector => {
                self.by_sector = true;
                return self.fill_from_disk(wanted);
            }
            Err(error) => volume.unreadable(wanted.start, &error),
        };
        self.obstacle.get_or_insert(obstacle);
        0
    }
}

impl Volume {
    /// Up to `len` bytes of a file, from `skip` on. Fewer where the file, or what can be read of
    /// it, ends.
    pub fn read_part(&self, content: &Content, skip: u64, len: u64) -> anyhow::Result<Vec<u8>> {
        let mut reader = FileReader::new(self, content.clone());
        reader.seek(SeekFrom::Start(skip))?;

        let mut bytes = Vec::new();
        reader.take(len).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

impl Read for FileReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        let len = self.fill(BULK.min(buffer.len() as u64));
        buffer[..len].copy_from_slice(&self.buffer[..len]);
        Ok(len)
    }
}

impl Seek for FileReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.len().checked_add_signed(distance),
        };
        self.position = target.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::code;
    use crate::volume::FsType;
    use crate::volume::testing::{Builder, ROOT, SECTOR};

    /// A volume with one file, `/F`, of random bytes in scattered clusters.
    struct Sample {
        builder: Builder,
        clusters: Vec<u32>,
        data: Vec<u8>,
    }

    impl Sample {
        fn new(random: &mut fastrand::Rng) -> Self {
            let mut data = vec![0; random.usize(1..6_000)];
            random.fill(&mut data);

            let mut clusters = Vec::from_iter(2..20);
            for _ in 0..random.usize(..8) {
                clusters.swap(random.usize(..18), random.usize(..18));
            }
            clusters.truncate(data.len().div_ceil(to_usize(SECTOR)));

            let mut builder = Builder::new(FsType::Fat12);
            builder.file(ROOT, "F", &clusters, &data);
            Self {
                builder,
                clusters,
                data,
            }
        }
    }

    fn reader_of(volume: &Volume) -> FileReader<'_> {
        let entry = volume.entry_named("/F").unwrap();
        FileReader::new(volume, volume.content(&entry).unwrap())
    }

    /// Seeks and reads at random in both, also before the start and past the end.
    fn assert_reads_like(reader: &mut FileReader, due: &[u8], random: &mut fastrand::Rng) {
        let mut plain = io::Cursor::new(due);
        for _ in 0..40 {
            let to = match random.u8(..3) {
                0 => SeekFrom::Start(random.u64(..7_000)),
                1 => SeekFrom::Current(random.i64(-3_000..1_000)),
                _ => SeekFrom::End(random.i64(-7_000..100)),
            };
            assert_eq!(reader.seek(to).ok(), plain.seek(to).ok());

            let len = random.u64(..1_500);
            assert_eq!(read_up_to(reader, len), read_up_to(&mut plain, len));
            assert_eq!(reader.position(), plain.position());
        }
    }

    fn read_up_to(source: &mut impl Read, len: u64) -> Vec<u8> {
        let mut bytes = Vec::new();
        source.take(len).read_to_end(&mut bytes).unwrap();
        bytes
    }

    #[test]
    fn a_fragmented_file_reads_like_a_vector() {
        let mut random = fastrand::Rng::with_seed(14);
        for _ in 0..30 {
            let sample = Sample::new(&mut random);
            let volume = sample.builder.open();
            let mut reader = reader_of(&volume);

            assert_reads_like(&mut reader, &sample.data, &mut random);
            assert!(reader.into_fault().is_none());
        }
    }

    #[test]
    fn what_was_never_written_reads_as_zeros() {
        let mut random = fastrand::Rng::with_seed(15);
        for _ in 0..30 {
            let mut sample = Sample::new(&mut random);
            let volume = sample.builder.open();
            let mut entry = volume.entry_named("/F").unwrap();
            entry.valid_size = random.u64(..=entry.size);
            sample.data[to_usize(entry.valid_size)..].fill(0);

            let mut reader = FileReader::new(&volume, volume.content(&entry).unwrap());
            assert_reads_like(&mut reader, &sample.data, &mut random);
            assert!(reader.into_fault().is_none());
        }
    }

    #[test]
    fn a_cut_image_ends_the_file_at_its_first_missing_byte() {
        let mut random = fastrand::Rng::with_seed(16);
        for _ in 0..30 {
            let mut sample = Sample::new(&mut random);
            let places: Vec<_> = (0..sample.data.len() as u64)
                .map(|byte| {
                    let cluster = sample.clusters[to_usize(byte / SECTOR)];
                    sample.builder.cluster_offset(cluster) + byte % SECTOR
                })
                .collect();
            let cut = *random.choice(&places).unwrap();
            let kept = places.iter().position(|&place| place >= cut).unwrap();

            let volume = sample.builder.cut_at(cut).open();
            let mut reader = reader_of(&volume);
            assert_eq!(read_up_to(&mut reader, u64::MAX), sample.data[..kept]);

            let fault = reader.into_fault().unwrap();
            assert_eq!(fault.code, &code::IMAGE_TRUNCATED);
            assert_eq!(fault.offset, Some(places[kept]));
        }
    }

    #[test]
    fn the_pieces_of_a_broken_chain_end_with_its_fault() {
        let mut builder = Builder::new(FsType::Fat12);
        builder.file(ROOT, "F", &[7, 3, 5], &[1; 1_500]);
        let volume = builder.link(5, 0).open();
        let mut reader = reader_of(&volume);

        let mut bytes = Vec::new();
        while let Some(piece) = reader.next_piece() {
            bytes.extend_from_slice(piece);
        }
        assert_eq!(bytes, [1; 1_024]);
        assert_eq!(reader.into_fault().unwrap().code, &code::CHAIN_BROKEN);
    }
}
