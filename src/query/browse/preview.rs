//! The start of a file, as text.

use super::Handle;
use crate::base::codepage::CodePage;
use crate::base::units::to_usize;
use crate::query::{Answer, Inspection};

/// More than anyone pages through. `cat` gives the rest.
const MAX_PREVIEW: u64 = 256 << 10;

pub struct Preview {
    /// It is not yet safe to show.
    pub text: String,
    /// How many bytes that stands for.
    pub bytes_read: u64,
    pub is_cut: bool,
}

impl Inspection {
    pub fn preview(&self, handle: &Handle) -> Answer<Preview> {
        Answer::gather(|caveats| {
            let placed = self.placed_at(handle)?;
            let opened = self.open_file(&placed, handle.prefer());
            let mut file = opened.open(|caveat| caveats.push(caveat))?;

            let most = to_usize(MAX_PREVIEW);
            let mut bytes = Vec::new();
            while bytes.len() <= most
                && let Some(piece) = file.reader.next_piece()
            {
                let room = most + 1 - bytes.len();
                bytes.extend(&piece[..piece.len().min(room)]);
            }

            let is_cut = bytes.len() > most;
            bytes.truncate(most);
            if !is_cut {
                file.close().open(|caveat| caveats.push(caveat))?;
            }
            Ok(Preview {
                text: as_text(&bytes, self.disk().selection.reading.codepage),
                bytes_read: bytes.len() as u64,
                is_cut,
            })
        })
    }
}

/// By its byte order mark, else as UTF-8 if it is that, else in the volume's code page.
fn as_text(bytes: &[u8], codepage: CodePage) -> String {
    if let Some((encoding, mark)) = encoding_rs::Encoding::for_bom(bytes) {
        let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
        return text.into_owned();
    }

    // The cut may fall inside the last character.
    match str::from_utf8(bytes) {
        Err(error) if error.error_len().is_some() => codepage.decode(bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_read_in_the_encoding_that_it_has() {
        let read = |bytes: &[u8]| as_text(bytes, CodePage::default());

        assert_eq!(read("Grüße".as_bytes()), "Grüße");
        assert_eq!(read(b"\xFF\xFEG\0r\0\xFC\0"), "Grü");
        assert_eq!(read(b"Gr\x81\xE1e"), "Grüße");
        assert_eq!(read(b"\xC3\xBC\xC3"), "ü\u{FFFD}");
    }
}
