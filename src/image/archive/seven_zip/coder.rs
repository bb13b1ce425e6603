//! The chain of coders that unpacks a block of a 7z archive: a compression, and then any filters.

use std::io::{BufReader, Read};

use anyhow::{Result, ensure};
use deflate64::Deflate64Decoder;
use flate2::bufread::DeflateDecoder;
use lzma_rust2::filter::bcj::BcjReader;
use lzma_rust2::filter::delta::DeltaReader;
use lzma_rust2::{Lzma2Reader, LzmaReader};
use ppmd_rust::Ppmd7Decoder;
use sevenz_rust2::{Block, Coder, EncoderMethod as Method};

use crate::base::words::hex_bytes;
use crate::image::archive::unpacking;
use crate::image::format::{Archive, Compression};
use crate::image::header::{Number, le32};
use crate::image::refusal::Refusal;
use crate::image::stream::{self, Decoder, Input};

const ARCHIVE: Archive = Archive::SevenZip;
/// 7-Zip writes no more in a row. Each can ask for memory of its own.
const MAX_CODERS: usize = 4;
/// In the properties of LZMA and of PPMd, after one byte: the size of the window or of the model.
const MEMORY: Number = le32(1);

/// What `block` unpacks to, given its packed bytes.
pub fn unpack(block: &Block, packed: Input) -> Result<Decoder> {
    let with_id = |id| {
        block
            .coders
            .iter()
            .find(|coder| coder.encoder_method_id() == id)
    };
    if with_id(Method::ID_AES256_SHA256).is_some() {
        return Err(Refusal::Encrypted { archive: ARCHIVE }.into());
    }
    // It joins four streams, so its block is no chain.
    if let Some(coder) = with_id(Method::ID_BCJ2) {
        return Err(unknown(coder));
    }
    ensure!(
        block.coders.len() <= MAX_CODERS,
        "a block of the 7z archive has more than the limit of {MAX_CODERS} coders"
    );

    let mut coders = block.ordered_coder_iter().peekable();
    let first = coders.peek().and_then(|(_, coder)| as_stream(coder));
    let mut decoder = match first {
        Some(compression) => {
            coders.next();
            stream::unpack(compression, packed)?
        }
        None => Box::new(packed),
    };

    for (index, coder) in coders {
        decoder = apply(coder, decoder, block.get_unpack_size_at_index(index))?;
    }
    Ok(decoder)
}

/// The methods whose data is what a file of that compression holds.
fn as_stream(coder: &Coder) -> Option<Compression> {
    match coder.encoder_method_id() {
        Method::ID_BZIP2 => Some(Compression::Bzip2),
        Method::ID_ZSTD => Some(Compression::Zstd),
        Method::ID_LZ4 => Some(Compression::Lz4),
        _ => None,
    }
}

/// `size` is how many bytes the coder is to give.
fn apply(coder: &Coder, input: Decoder, size: u64) -> Result<Decoder> {
    let first_property = coder.properties().first().copied().unwrap_or(0);
    let memory = MEMORY.of(coder.properties());

    Ok(match coder.encoder_method_id() {
        Method::ID_COPY => input,
        Method::ID_LZMA2 => {
            let window = unpacking::window(lzma2_window(first_property), size)?;
            Box::new(Lzma2Reader::new(input, window, None))
        }
        Method::ID_LZMA => {
            let window = unpacking::window(memory, size)?;
            let decoder = LzmaReader::new_with_props(input, size, first_property, window, None);
            Box::new(decoder.map_err(|error| unpacking::failure(ARCHIVE, &error))?)
        }
        Method::ID_PPMD => {
            let memory = unpacking::within_limit(memory)?;
            let decoder = Ppmd7Decoder::new(input, first_property.into(), memory)
                .map_err(|error| unpacking::ppmd_failure(ARCHIVE, error))?;
            Box::new(decoder.take(size))
        }
        Method::ID_DEFLATE => Box::new(DeflateDecoder::new(BufReader::new(input))),
        Method::ID_DEFLATE64 => Box::new(Deflate64Decoder::new(input)),
        Method::ID_DELTA => Box::new(DeltaReader::new(input, usize::from(first_property) + 1)),
        Method::ID_BCJ_X86 => Box::new(BcjReader::new_x86(input, 0)),
        Method::ID_BCJ_ARM => Box::new(BcjReader::new_arm(input, 0)),
        Method::ID_BCJ_ARM_THUMB => Box::new(BcjReader::new_arm_thumb(input, 0)),
        Method::ID_BCJ_ARM64 => Box::new(BcjReader::new_arm64(input, 0)),
        Method::ID_BCJ_PPC => Box::new(BcjReader::new_ppc(input, 0)),
        Method::ID_BCJ_SPARC => Box::new(BcjReader::new_sparc(input, 0)),
        Method::ID_BCJ_IA64 => Box::new(BcjReader::new_ia64(input, 0)),
        Method::ID_BCJ_RISCV => Box::new(BcjReader::new_riscv(input, 0)),
        _ => return Err(unknown(coder)),
    })
}

/// The sizes go up from 4 KiB by turns as 2^n and 3 * 2^(n-1) ("The .xz File Format", 5.3.1).
fn lzma2_window(code: u8) -> u64 {
    const LARGEST_CODE: u8 = 40;

    let code = code.min(LARGEST_CODE);
    u64::from(2 | code & 1) << (code / 2 + 11)
}

fn unknown(coder: &Coder) -> anyhow::Error {
    let id = coder.encoder_method_id();
    let method = match Method::by_id(id) {
        Some(method) => method.name().to_owned(),
        None => format!("method {}", hex_bytes(id)),
    };
    let archive = ARCHIVE;
    Refusal::UnknownMethod { archive, method }.into()
}
