//! Whether a file's first bytes fit its extension.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    Fits,
    Unknown,
    /// The extension calls for a signature, and the bytes have none.
    Lacks,
    /// The bytes start another kind of file.
    Other(&'static str),
}

/// Extensions, and an offset with the bytes that lie there.
const SIGNATURES: [(&str, usize, &[u8]); 22] = [
    ("jpg jpeg jpe thm mpo", 0, b"\xFF\xD8\xFF"),
    ("png", 0, b"\x89PNG"),
    ("gif", 0, b"GIF8"),
    ("bmp", 0, b"BM"),
    ("tif tiff cr2 nef arw dng pef", 0, b"II*\0"),
    ("tif tiff nef dng pef", 0, b"MM\0*"),
    ("pdf", 0, b"%PDF"),
    ("zip docx xlsx pptx odt ods jar apk epub", 0, b"PK\x03\x04"),
    ("doc xls ppt msi", 0, b"\xD0\xCF\x11\xE0"),
    ("gz tgz", 0, b"\x1F\x8B\x08"),
    ("xz", 0, b"\xFD7zXZ"),
    ("7z", 0, b"7z\xBC\xAF"),
    ("rar", 0, b"Rar!"),
    ("exe dll efi", 0, b"MZ"),
    ("elf so ko", 0, b"\x7FELF"),
    ("mp3", 0, b"ID3"),
    ("mp3", 0, b"\xFF\xFB"),
    ("wav avi webp", 0, b"RIFF"),
    ("mp4 mov m4a m4v 3gp heic cr3", 4, b"ftyp"),
    ("ogg opus", 0, b"OggS"),
    ("flac", 0, b"fLaC"),
    ("mkv webm", 0, b"\x1A\x45\xDF\xA3"),
];

const TEXT: &str = "txt log csv ini cfg conf md xml html htm json bat sh c h py rs m3u";

pub fn compare(name: &str, head: &[u8]) -> Match {
    let extension = name
        .rsplit_once('.')
        .unwrap_or_default()
        .1
        .to_ascii_lowercase();
    let among = |extensions: &str| extensions.split(' ').any(|known| known == extension);
    let present = |&&(_, at, mark): &&(&str, usize, &[u8])| {
        head.get(at..).is_some_and(|rest| rest.starts_with(mark))
    };
    let is_text = || {
        head.iter()
            .all(|&byte| byte >= 0x20 || byte.is_ascii_whitespace())
    };
    let expects = among(TEXT)
        || SIGNATURES
            .iter()
            .any(|(extensions, _, _)| among(extensions));
    // Two bytes come up by chance too often to speak against a file.
    let telling = SIGNATURES
        .iter()
        .filter(present)
        .find(|(_, _, mark)| mark.len() > 2);
    match telling {
        _ if SIGNATURES
            .iter()
            .filter(present)
            .any(|(extensions, _, _)| among(extensions)) =>
        {
            Match::Fits
        }
        _ if among(TEXT) && is_text() => Match::Fits,
        _ if !expects => Match::Unknown,
        Some((extensions, _, _)) => Match::Other(extensions.split(' ').next().unwrap_or_default()),
        None => Match::Lacks,
    }
}
