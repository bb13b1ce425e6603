//! The table of the formats that have a judge.

use super::judge::Judge;
use super::{bmp, gif, gzip, jpeg, mp3, mp4, pdf, png, riff, sqlite, tiff, zip};

pub struct Format {
    /// In lower case, the most usual first.
    pub extensions: &'static [&'static str],
    starts: fn(&[u8]) -> bool,
    pub judge: fn() -> Box<dyn Judge>,
    /// Other files, such as previews, may lie in it byte for byte.
    pub may_embed: bool,
    /// Its judge can use an index that lies after the data.
    pub may_end_in_index: bool,
}

macro_rules! format_of {
    ($module:ident $(, $flag:ident)*) => {
        Format {
            $($flag: true,)*
            ..Format {
                extensions: $module::EXTENSIONS,
                starts: $module::starts,
                judge: $module::judge,
                may_embed: false,
                may_end_in_index: false,
            }
        }
    };
}

static ALL: [Format; 12] = [
    format_of!(jpeg, may_embed),
    format_of!(png),
    format_of!(gif),
    format_of!(bmp),
    format_of!(tiff, may_embed),
    format_of!(mp4, may_embed, may_end_in_index),
    format_of!(riff, may_embed),
    format_of!(mp3, may_embed),
    format_of!(pdf, may_embed),
    format_of!(zip, may_embed),
    format_of!(gzip, may_embed),
    format_of!(sqlite, may_embed),
];

impl Format {
    /// The format of a file whose first sector this is.
    pub fn starting(head: &[u8]) -> Option<&'static Self> {
        ALL.iter().find(|format| (format.starts)(head))
    }

    /// The format that a file's name calls for.
    pub fn named(name: &str) -> Option<&'static Self> {
        ALL.iter()
            .find(|format| format.extension_in(name).is_some())
    }

    /// The name's own if that is one of the format's, or else the usual one.
    pub fn extension_for(&self, name: &str) -> &'static str {
        self.extension_in(name).unwrap_or(self.extensions[0])
    }

    fn extension_in(&self, name: &str) -> Option<&'static str> {
        let (_, extension) = name.rsplit_once('.')?;
        let mut own = self.extensions.iter().copied();
        own.find(|own| own.eq_ignore_ascii_case(extension))
    }
}

impl PartialEq for Format {
    fn eq(&self, other: &Self) -> bool {
        self.extensions == other.extensions
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use fastrand::Rng;

    use super::*;
    use crate::content::judge::Verdict;

    fn samples() -> Vec<(String, Vec<u8>)> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/content");
        let mut samples = Vec::new();
        for entry in folder.read_dir().unwrap() {
            let entry = entry.unwrap();
            let name = entry.file_name().into_string().unwrap();
            samples.push((name, std::fs::read(entry.path()).unwrap()));
        }
        samples.sort();
        samples
    }

    fn verdict_on(format: &Format, bytes: &[u8], piece: usize) -> Verdict {
        let mut judge = (format.judge)();
        let mut verdicts = bytes.chunks(piece).map(|piece| judge.feed(piece));
        let verdict = verdicts.find(|&verdict| verdict != Verdict::Open);
        verdict.unwrap_or_else(|| judge.finish())
    }

    #[test]
    fn each_sample_is_known_by_name_and_content_and_is_cut_to_its_length() {
        for (name, bytes) in samples() {
            let format = Format::starting(&bytes[..bytes.len().min(512)]).expect(&name);
            assert!(
                Format::named(&name.to_uppercase()) == Some(format),
                "{name}"
            );

            let padded = [&bytes[..], &[0; 4096]].concat();
            let Verdict::Complete { len, .. } = verdict_on(format, &padded, 512) else {
                panic!("{name} is not complete");
            };
            assert_eq!(len, bytes.len() as u64, "{name}");
        }
    }

    #[test]
    fn a_verdict_on_damaged_bytes_does_not_depend_on_how_they_are_cut() {
        let mut random = Rng::with_seed(1);
        for (name, sound) in samples() {
            let format = Format::named(&name).unwrap();
            for _ in 0..6 {
                let mut bytes = sound.clone();
                for _ in 0..random.usize(1..4) {
                    bytes[random.usize(..sound.len())] = random.u8(..);
                }

                let at_once = verdict_on(format, &bytes, bytes.len());
                let in_pieces = verdict_on(format, &bytes, random.usize(1..700));
                assert_eq!(at_once, in_pieces, "{name}");
            }
        }
    }
}
