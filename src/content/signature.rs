//! Whether a file's first bytes fit its extension. This knows more formats than have a judge.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    Fits,
    /// Nothing is known of files with this extension.
    Unknown,
    /// The extension calls for a signature or for text, and the bytes have none.
    Lacks,
    /// The bytes start another kind of file, which usually has this extension.
    Other(&'static str),
}

/// The bytes by which a format is known.
struct Signature {
    /// Where `mark` lies in the file.
    offset: usize,
    mark: &'static [u8],
    /// In lower case, the most usual first.
    extensions: &'static [&'static str],
}

const SIGNATURES: &[Signature] = &[
    at_start(b"\xFF\xD8\xFF", &["jpg", "jpeg", "jpe", "thm", "mpo"]),
    at_start(b"\x89PNG", &["png"]),
    at_start(b"GIF8", &["gif"]),
    at_start(b"BM", &["bmp"]),
    at_start(
        b"II*\0",
        &["tif", "tiff", "cr2", "nef", "arw", "dng", "pef"],
    ),
    at_start(b"MM\0*", &["tif", "tiff", "nef", "dng", "pef"]),
    at_start(b"%PDF", &["pdf"]),
    at_start(
        b"PK\x03\x04",
        &[
            "zip", "docx", "xlsx", "pptx", "odt", "ods", "jar", "apk", "epub",
        ],
    ),
    at_start(b"\xD0\xCF\x11\xE0", &["doc", "xls", "ppt", "msi"]),
    at_start(b"\x1F\x8B\x08", &["gz", "tgz"]),
    at_start(b"\xFD7zXZ", &["xz"]),
    at_start(b"7z\xBC\xAF", &["7z"]),
    at_start(b"Rar!", &["rar"]),
    at_start(b"MZ", &["exe", "dll", "efi"]),
    at_start(b"\x7FELF", &["elf", "so", "ko"]),
    at_start(b"ID3", &["mp3"]),
    at_start(b"\xFF\xFB", &["mp3"]),
    at_start(b"RIFF", &["wav", "avi", "webp"]),
    Signature {
        // The length of the first box comes before its type.
        offset: 4,
        mark: b"ftyp",
        extensions: &["mp4", "mov", "m4a", "m4v", "3gp", "heic", "cr3"],
    },
    at_start(b"OggS", &["ogg", "opus"]),
    at_start(b"fLaC", &["flac"]),
    at_start(b"\x1A\x45\xDF\xA3", &["mkv", "webm"]),
];

const TEXT_EXTENSIONS: &[&str] = &[
    "txt", "log", "csv", "ini", "cfg", "conf", "md", "xml", "html", "htm", "json", "bat", "sh",
    "c", "h", "py", "rs", "m3u",
];

/// A shorter mark comes up by chance too often to speak against a file.
const MIN_TELLING_MARK: usize = 3;

const fn at_start(mark: &'static [u8], extensions: &'static [&'static str]) -> Signature {
    Signature {
        offset: 0,
        mark,
        extensions,
    }
}

impl Signature {
    fn is_in(&self, head: &[u8]) -> bool {
        let rest = head.get(self.offset..).unwrap_or_default();
        rest.starts_with(self.mark)
    }

    fn is_for(&self, extension: &str) -> bool {
        self.extensions.contains(&extension)
    }
}

fn extension_of(name: &str) -> String {
    let (_, extension) = name.rsplit_once('.').unwrap_or_default();
    extension.to_ascii_lowercase()
}

pub fn calls_for_text(name: &str) -> bool {
    TEXT_EXTENSIONS.contains(&extension_of(name).as_str())
}

/// True if a file with this name should start with a certain mark, or with text.
pub fn calls_for_content(name: &str) -> bool {
    let extension = extension_of(name);
    let expects_mark = SIGNATURES.iter().any(|known| known.is_for(&extension));
    expects_mark || calls_for_text(name)
}

/// Judges `head` as the first bytes of a file with this name.
pub fn compare(name: &str, head: &[u8]) -> Match {
    if !calls_for_content(name) {
        return Match::Unknown;
    }
    let extension = extension_of(name);

    let present = || SIGNATURES.iter().filter(|known| known.is_in(head));
    let has_own_mark = present().any(|found| found.is_for(&extension));
    if has_own_mark || (calls_for_text(name) && is_text(head)) {
        return Match::Fits;
    }

    match present().find(|found| found.mark.len() >= MIN_TELLING_MARK) {
        Some(other) => Match::Other(other.extensions[0]),
        None => Match::Lacks,
    }
}

/// Bytes past ASCII pass, since the encoding is not known.
fn is_text(bytes: &[u8]) -> bool {
    let is_utf16 = matches!(bytes, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]);
    is_utf16
        || bytes
            .iter()
            .all(|&byte| byte >= b' ' || byte.is_ascii_whitespace())
}

#[cfg(test)]
mod tests {
    use super::*;

    const JPEG: &[u8] = b"\xFF\xD8\xFF\xE0\0\x10JFIF";

    #[test]
    fn the_last_extension_counts_in_any_case() {
        assert_eq!(compare("IMG_0001.JPG", JPEG), Match::Fits);
        assert_eq!(compare("a.png.jpeg", JPEG), Match::Fits);
        assert_eq!(compare("a.jpeg.png", JPEG), Match::Other("jpg"));
    }

    #[test]
    fn an_unknown_extension_allows_any_bytes() {
        assert_eq!(compare("a.bin", JPEG), Match::Unknown);
        assert_eq!(compare("jpg", JPEG), Match::Unknown);
    }

    #[test]
    fn a_mark_must_be_whole_and_in_its_place() {
        assert_eq!(compare("a.mp4", b"\0\0\0\x18ftypisom"), Match::Fits);
        assert_eq!(compare("a.mp4", b"ftypisom"), Match::Lacks);
        assert_eq!(compare("a.mp4", b"\0\0"), Match::Lacks);
        assert_eq!(compare("a.png", b"\x89PN"), Match::Lacks);
    }

    #[test]
    fn two_bytes_speak_for_a_file_but_not_against_one() {
        assert_eq!(compare("a.exe", b"MZ\x90\0"), Match::Fits);
        assert_eq!(compare("a.jpg", b"MZ\x90\0"), Match::Lacks);
    }

    #[test]
    fn text_is_whatever_has_no_control_characters() {
        assert_eq!(compare("a.txt", "été\r\n\t".as_bytes()), Match::Fits);
        assert_eq!(compare("a.txt", b"%PDF is how they start"), Match::Fits);
        assert_eq!(compare("a.txt", b"one\0two"), Match::Lacks);
        assert_eq!(compare("a.txt", JPEG), Match::Other("jpg"));
    }
}
