//! Tells the formats that are built on ZIP by the names of their members.

/// Names, or their beginnings, with the most telling first.
const BY_NAME: [(&str, &str); 9] = [
    ("AndroidManifest.xml", "apk"),
    ("word/vbaProject.bin", "docm"),
    ("xl/vbaProject.bin", "xlsm"),
    ("word/document", "docx"),
    ("xl/workbook.xml", "xlsx"),
    ("ppt/presentation.xml", "pptx"),
    ("3D/3dmodel.model", "3mf"),
    ("doc.kml", "kmz"),
    ("META-INF/MANIFEST.MF", "jar"),
];

/// The folders of Office Open XML, which tell the kind before the main part has come.
const BY_FOLDER: [(&str, &str); 3] = [("word/", "docx"), ("xl/", "xlsx"), ("ppt/", "pptx")];
const CONTENT_TYPES: &[u8] = b"[Content_Types].xml";

/// What the first member, `mimetype`, holds.
const BY_MEDIA_TYPE: [(&str, &str); 5] = [
    ("application/epub+zip", "epub"),
    ("application/vnd.oasis.opendocument.text", "odt"),
    ("application/vnd.oasis.opendocument.spreadsheet", "ods"),
    ("application/vnd.oasis.opendocument.presentation", "odp"),
    ("application/vnd.oasis.opendocument.graphics", "odg"),
];

#[derive(Clone, Copy, Default)]
pub struct Kind {
    declared: Option<&'static str>,
    /// A row of `BY_NAME`.
    named: Option<usize>,
    folder: Option<&'static str>,
    has_content_types: bool,
}

impl Kind {
    /// `checksum` is the one in the member's header, which stands for a text as short as these.
    pub fn note(&mut self, name: &[u8], checksum: u64) {
        if name == b"mimetype" {
            let is_it = |text: &str| u64::from(crc32fast::hash(text.as_bytes())) == checksum;
            let row = BY_MEDIA_TYPE.iter().find(|(text, _)| is_it(text));
            self.declared = row.map(|(_, extension)| *extension);
        }

        let begins = |(start, _): &(&str, &str)| name.starts_with(start.as_bytes());
        if let Some(row) = BY_NAME.iter().position(begins) {
            self.named = Some(self.named.map_or(row, |best| best.min(row)));
        }
        if let Some((_, extension)) = BY_FOLDER.into_iter().find(begins) {
            self.folder = Some(extension);
        }
        self.has_content_types |= name == CONTENT_TYPES;
    }

    pub fn extension(&self) -> &'static str {
        let named = self.named.map(|row| BY_NAME[row].1);
        let folder = self.folder.filter(|_| self.has_content_types);
        self.declared.or(named).or(folder).unwrap_or("zip")
    }
}
