//! ESP-IDF's wear levelling, applied.

const PAGE: usize = 4096;

pub fn crc(bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(u32::MAX);
    hasher.update(bytes);
    hasher.finalize()
}

fn sealed(words: &[u32], len: usize) -> Vec<u8> {
    let mut bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    bytes.extend(crc(&bytes).to_le_bytes());
    bytes.resize(len, 0xFF);
    bytes
}

/// The floppy in a partition of 366 pages, after the driver has moved its empty page `moves` times. Each move is
/// carried out as the driver does it, so the reader's formula is not repeated here.
pub fn levelled(floppy: &[u8], moves: usize) -> Vec<u8> {
    let mut pages: Vec<&[u8]> = [&[0xFF; PAGE][..]]
        .into_iter()
        .chain(floppy.chunks(PAGE))
        .collect();
    let count = pages.len();
    (0..moves).for_each(|step| pages[step % count] = pages[(step + 1) % count]);
    let [position, rounds, count] =
        [moves % count, moves / count, count].map(|number| u32::try_from(number).unwrap());
    let mut state = sealed(
        &[
            0,
            count,
            rounds,
            0,
            16,
            4096,
            2,
            0x1234_5678,
            0,
            0,
            0,
            0,
            0,
            0,
            0,
        ],
        64,
    );
    state.extend(
        (0..position * 4).flat_map(|word| crc(&(0x1234_5678 + word).to_le_bytes()).to_le_bytes()),
    );
    state.resize(2 * PAGE, 0xFF);
    [
        pages.concat(),
        state.clone(),
        state,
        sealed(&[0, 366 * 4096, 4096, 4096, 16, 16, 2, 32], PAGE),
    ]
    .concat()
}
