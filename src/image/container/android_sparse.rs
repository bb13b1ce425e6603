//! Android's sparse format: a header, then chunks that are stored, filled with one word, or
//! skipped. The structures are those in libsparse's `sparse_format.h`.

use anyhow::{Result, bail, ensure};
use crc32fast::Hasher;

use super::block_map::{Block, BlockMap, Content};
use super::blocks::Blocks;
use crate::base::units::{Extent, Offset, to_usize};
use crate::image::integrity::{Effort, Integrity};
use crate::image::source::{BULK, Shared, Source};

mod header {
    use crate::image::header::{Number, le16, le32};

    pub const SIZE: usize = 28;
    pub const MAJOR_VERSION: Number = le16(4);
    pub const HEADER_SIZE: Number = le16(8);
    pub const CHUNK_HEADER_SIZE: Number = le16(10);
    pub const BLOCK_SIZE: Number = le32(12);
    pub const BLOCK_COUNT: Number = le32(16);
    pub const CHUNK_COUNT: Number = le32(20);
}

mod chunk_header {
    use crate::image::header::{Number, le16, le32};

    pub const SIZE: usize = 12;
    pub const TYPE: Number = le16(0);
    /// On the disk.
    pub const BLOCK_COUNT: Number = le32(4);
    /// In the file, with this header.
    pub const TOTAL_SIZE: Number = le32(8);

    pub const TYPE_RAW: u64 = 0xCAC1;
    pub const TYPE_FILL: u64 = 0xCAC2;
    pub const TYPE_DONT_CARE: u64 = 0xCAC3;
    pub const TYPE_CRC32: u64 = 0xCAC4;
}

const NAME: &str = "Android sparse";
const SUPPORTED_VERSION: u64 = 1;
/// The list of so many takes 64 MiB.
const MAX_CHUNKS: u64 = 1 << 21;

/// The body of a fill chunk or a CRC chunk.
type Word = [u8; 4];
const WORD_SIZE: u64 = size_of::<Word>() as u64;

#[derive(Clone, Copy)]
enum Body {
    Stored { at: u64 },
    Fill(Word),
    Skip,
}

/// A chunk that stands for some of the disk.
struct Chunk {
    on_disk: Extent,
    body: Body,
}

/// A CRC chunk.
#[derive(Clone, Copy)]
struct Crc {
    /// How many chunks come before it, all of which it covers.
    chunks: usize,
    value: u32,
}

/// What was found where a chunk is due.
enum Found {
    Chunk { body: Body, len: u64 },
    Crc(u32),
    EndOfFile,
    Nonsense,
}

struct Sparse {
    chunks: Vec<Chunk>,
    block_size: u64,
    chunk_header_size: u64,
    last_crc: Option<Crc>,
}

pub fn open(file: Shared) -> Result<Shared> {
    let header = file.read_exact_vec(0, header::SIZE, NAME)?;
    let version = header::MAJOR_VERSION.of(&header);
    ensure!(
        version == SUPPORTED_VERSION,
        "{NAME} version {version} is not supported, only version {SUPPORTED_VERSION}"
    );

    let block_size = header::BLOCK_SIZE.of(&header);
    let chunk_header_size = header::CHUNK_HEADER_SIZE.of(&header);
    ensure!(
        header::HEADER_SIZE.of(&header) >= header::SIZE as u64
            && chunk_header_size >= chunk_header::SIZE as u64
            && block_size > 0
            && block_size.is_multiple_of(WORD_SIZE),
        "the {NAME} header is corrupt: its sizes are impossible"
    );

    ensure!(
        header::CHUNK_COUNT.of(&header) <= MAX_CHUNKS,
        "the {NAME} file has more than the limit of {MAX_CHUNKS} chunks; convert it with simg2img"
    );

    let size = block_size * header::BLOCK_COUNT.of(&header);
    let mut map = Sparse {
        chunks: Vec::new(),
        block_size,
        chunk_header_size,
        last_crc: None,
    };
    map.read_chunks(&file, &header, size)?;
    Blocks::new(map, file, size).into_source()
}

impl Sparse {
    /// Lists the chunks, which must add up to `size` bytes unless the file is cut short.
    fn read_chunks(&mut self, file: &Shared, header: &[u8], size: u64) -> Result<()> {
        let mut at = header::HEADER_SIZE.of(header);
        let mut end = Offset(0);

        for index in 0..header::CHUNK_COUNT.of(header) {
            let head = file.read_vec(at, chunk_header::SIZE)?;
            match self.identify(file, at, &head)? {
                Found::Chunk { len: 0, .. } => {}
                Found::Chunk { body, len } => {
                    let on_disk = Extent::between(end, end + len);
                    self.chunks.push(Chunk { on_disk, body });
                    end = on_disk.end();
                }
                Found::Crc(value) => {
                    let chunks = self.chunks.len();
                    self.last_crc = Some(Crc { chunks, value });
                }
                // What a file that is cut short still holds can be read. `locate` refuses the rest.
                Found::EndOfFile => return Ok(()),
                Found::Nonsense => bail!(
                    "the {NAME} file is corrupt: chunk {index}, at byte {}, \
                     has a wrong type or size",
                    Offset(at)
                ),
            }
            at += chunk_header::TOTAL_SIZE.of(&head);
        }

        let Offset(held) = end;
        ensure!(
            held == size,
            "the {NAME} file is corrupt: its chunks hold {held} bytes and its header says {size}"
        );
        Ok(())
    }

    /// What the chunk at `at` is, whose header is `head`. Its size has to fit its type.
    fn identify(&self, file: &Shared, at: u64, head: &[u8]) -> Result<Found> {
        use chunk_header::{TYPE_CRC32, TYPE_DONT_CARE, TYPE_FILL, TYPE_RAW};

        let len = chunk_header::BLOCK_COUNT.of(head) * self.block_size;
        let total_size = chunk_header::TOTAL_SIZE.of(head);
        let body_size = total_size.checked_sub(self.chunk_header_size);
        let body_at = at + self.chunk_header_size;
        let first_word = Word::try_from(file.read_vec(body_at, size_of::<Word>())?).ok();

        let chunk = |body| Found::Chunk { body, len };
        Ok(match (chunk_header::TYPE.of(head), body_size, first_word) {
            (TYPE_RAW, Some(stored), _) if stored == len => chunk(Body::Stored { at: body_at }),
            (TYPE_FILL, Some(WORD_SIZE), Some(word)) => chunk(Body::Fill(word)),
            (TYPE_DONT_CARE, Some(0), _) => chunk(Body::Skip),
            (TYPE_CRC32, Some(WORD_SIZE), Some(word)) if len == 0 => {
                Found::Crc(u32::from_le_bytes(word))
            }
            (_, _, None) => Found::EndOfFile,
            (_, _, Some(_)) => Found::Nonsense,
        })
    }

    /// libsparse checks the CRC of every byte of the disk, but writes one that leaves out skipped
    /// chunks and all but one block of each filled chunk. Either is taken.
    fn crc_holds(&self, disk: &dyn Source, crc: Crc) -> Result<bool> {
        let mut as_checked = Hasher::new();
        let mut as_written = Hasher::new();
        let mut buffer = vec![0; to_usize(BULK)];

        for chunk in &self.chunks[..crc.chunks] {
            match chunk.body {
                Body::Skip => as_checked.combine(&crc_of_fill(Word::default(), chunk.on_disk.len)),
                Body::Fill(word) => {
                    as_checked.combine(&crc_of_fill(word, chunk.on_disk.len));
                    as_written.combine(&crc_of_fill(word, self.block_size));
                }
                Body::Stored { .. } => {
                    for piece in chunk.on_disk.pieces(BULK) {
                        let bytes = &mut buffer[..to_usize(piece.len)];
                        disk.read_at(piece.start.0, bytes)?;
                        as_checked.update(bytes);
                        as_written.update(bytes);
                    }
                }
            }
        }

        Ok(crc.value == as_checked.finalize() || crc.value == as_written.finalize())
    }
}

/// The CRC of `len` bytes that repeat a word. Doubling keeps a fill of terabytes cheap.
fn crc_of_fill(word: Word, len: u64) -> Hasher {
    let mut whole = Hasher::new();
    let mut power = Hasher::new();
    power.update(&word);

    let mut count = len / WORD_SIZE;
    while count > 0 {
        if count & 1 == 1 {
            whole.combine(&power);
        }
        power.combine(&power.clone());
        count >>= 1;
    }
    whole
}

impl BlockMap for Sparse {
    const NAME: &'static str = NAME;

    fn locate(&self, offset: u64) -> Result<Block> {
        let offset = Offset(offset);
        let index = self
            .chunks
            .partition_point(|chunk| chunk.on_disk.end() <= offset);
        let Some(chunk) = self.chunks.get(index) else {
            bail!("the {NAME} file is cut short: it ends before byte {offset} of the disk");
        };

        let content = match chunk.body {
            Body::Stored { at } => Content::Stored { at },
            Body::Fill([0, 0, 0, 0]) | Body::Skip => Content::Zero,
            Body::Fill(word) => Content::Fill(word),
        };
        Ok(Block {
            content,
            start: chunk.on_disk.start.0,
            len: chunk.on_disk.len,
        })
    }

    fn verify(&self, disk: &dyn Source, effort: Effort) -> Result<Integrity> {
        // The CRC takes a read of the whole disk, which is more than a margin.
        if effort != Effort::Margin
            && let Some(crc) = self.last_crc
            && !self.crc_holds(disk, crc)?
        {
            let why = format!("the {NAME} file fails its CRC checksum");
            return Ok(Integrity::Failed(why));
        }
        Ok(Integrity::Sound)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::testing::source;

    const DISK: &[u8] = b"raw.\0\0\0\0fillfill";

    /// `DISK` in blocks of four bytes, closed by a CRC chunk.
    fn file(crc: u32) -> Vec<u8> {
        let mut file = b"\x3A\xFF\x26\xED\x01\0\0\0\x1C\0\x0C\0".to_vec();
        file.extend([4, 4, 4, 0].map(u32::to_le_bytes).concat());
        for (kind, blocks, body) in [
            (0xCAC1, 1, &b"raw."[..]),
            (0xCAC3, 1, b""),
            (0xCAC2, 2, b"fill"),
            (0xCAC4, 0, &crc.to_le_bytes()),
        ] {
            let size = 12 + u32::try_from(body.len()).unwrap();
            file.extend([kind, blocks, size].map(u32::to_le_bytes).concat());
            file.extend(body);
        }
        file
    }

    #[test]
    fn either_crc_of_libsparse_is_taken() {
        let is_sound = |covered: &[u8]| {
            let disk = open(source(file(crc32fast::hash(covered)))).unwrap();
            assert_eq!(disk.read_vec(0, 99).unwrap(), DISK);
            disk.verify(Effort::Whole).unwrap() == Integrity::Sound
        };

        assert!(is_sound(DISK));
        assert!(is_sound(b"raw.fill"));
        assert!(!is_sound(b"raw."));
    }

    #[test]
    fn a_cut_file_gives_what_it_has() {
        let disk = open(source(&file(0)[..60])).unwrap();
        assert_eq!(disk.read_vec(0, 8).unwrap(), DISK[..8]);
        assert!(disk.read_vec(8, 1).is_err());
    }

    #[test]
    fn doubling_gives_the_crc_of_the_bytes() {
        for count in 0..70 {
            let crc = crc_of_fill(*b"word", count * 4).finalize();
            assert_eq!(crc, crc32fast::hash(&b"word".repeat(to_usize(count))));
        }
    }
}
