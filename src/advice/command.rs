//! The one way to spell a command that the output suggests. It must work when pasted, so it keeps
//! every option that bears on what is read.

use std::ffi::OsStr;
use std::path::Path;

use crate::base::codepage::CodePage;
use crate::base::escape::{is_unsafe, shell_word, windows_word};
use crate::base::units::{Cluster, Extent, Offset};
use crate::disk::{Former, Selection};
use crate::host::{SYSTEM, System};
use crate::image::Opening;
use crate::locate::place::Place;
use crate::scan::Route;

/// What a stream may unpack to unless the user says otherwise.
pub const DEFAULT_UNPACK_LIMIT: u64 = 4 << 40;

/// How the user opened the image.
pub struct Invocation {
    image: String,
    /// The options that find the disk, and those that say how its names and FAT are read.
    reading: String,
    selection: Selection,
}

impl Invocation {
    pub fn new(image: &Path, opening: &Opening, selection: Selection) -> Self {
        let mut reading = String::new();
        if let Some(member) = &opening.member {
            // After `=`, a name that starts with a dash is still a value.
            let joint = if member.starts_with('-') { '=' } else { ' ' };
            reading += &format!(" --member{joint}{}", exact_word(OsStr::new(member)));
        }
        if opening.unpack_limit != DEFAULT_UNPACK_LIMIT {
            reading += &format!(" --unpack-limit {}", opening.unpack_limit);
        }
        if selection.reading.codepage != CodePage::default() {
            reading += &format!(" --codepage {}", selection.reading.codepage.number());
        }
        if let Some(fs_type) = selection.reading.fs_type {
            reading += &format!(" --fat-type {}", fs_type.entry_bits());
        }

        Self {
            image: image_word(image),
            reading,
            selection,
        }
    }

    /// Shows some bytes of the disk.
    pub fn hexdump(&self, bytes: Extent) -> String {
        let Self {
            image,
            reading,
            selection,
        } = self;
        let volume = match (selection.offset, selection.partition) {
            (Some(start), _) => format!(" --offset {start}"),
            (None, Some(index)) => format!(" -p {index}"),
            (None, None) => String::new(),
        };

        let place = Place::Byte(bytes.start);
        let length = bytes.len;
        format!(
            "fatinspect hexdump {image} {place} -n {length}{volume}{}{}{reading}",
            former_option(selection.former),
            self.fat_option()
        )
    }

    /// Lists a directory that no parent lists. A volume that `is_whole_disk` needs no picking.
    pub fn list_orphan(&self, cluster: Cluster, route: Route, is_whole_disk: bool) -> String {
        let place = Place::Cluster(cluster);
        let options = self.options_for(route, is_whole_disk);
        format!("fatinspect ls {} {place} -R --deleted{options}", self.image)
    }

    /// Lists all that a volume's root leads to.
    pub fn list_volume(&self, route: Route, is_whole_disk: bool) -> String {
        let options = self.options_for(route, is_whole_disk);
        format!("fatinspect ls {} -R --deleted{options}", self.image)
    }

    /// Any command. `partition` picks the volume unless the user has picked it by its offset.
    #[cfg(feature = "browse")]
    pub(super) fn spell(&self, command: &str, words: &str, partition: Option<u32>) -> String {
        let selection = self.selection;
        let volume = match (selection.offset, partition.or(selection.partition)) {
            (Some(start), _) => format!(" --offset {start}"),
            (None, Some(index)) => format!(" -p {index}"),
            (None, None) => String::new(),
        };

        // These two apply only to the volume that the user picked.
        let is_picked = selection.partition.is_none() || partition.is_none();
        let own = if is_picked || partition == selection.partition {
            former_option(selection.former) + &self.fat_option()
        } else {
            String::new()
        };

        let Self { image, reading, .. } = self;
        format!("fatinspect {command} {image}{volume}{own}{reading} {words}")
            .trim_end()
            .to_owned()
    }

    fn options_for(&self, route: Route, is_whole_disk: bool) -> String {
        let volume = if is_whole_disk {
            former_option(route.search.map(Former::WithDataAt))
        } else {
            format!(" {}", route_options(route))
        };

        // A volume that the search found was read by its active FAT, and may have no other.
        let fat = if route.partition.is_some() && route.search.is_none() {
            self.fat_option()
        } else {
            String::new()
        };
        format!("{volume}{fat}{}", self.reading)
    }

    fn fat_option(&self) -> String {
        self.selection
            .fat
            .map(|number| format!(" --fat {number}"))
            .unwrap_or_default()
    }
}

/// The option that picks a volume, by its partition if it has one.
fn volume_option(partition: Option<u32>, start: Offset) -> String {
    match partition {
        Some(index) => format!("-p {index}"),
        None => format!("--offset {}", start.0),
    }
}

/// All the options that it takes to open a volume.
pub fn route_options(route: Route) -> String {
    let former = former_option(route.search.map(Former::WithDataAt));
    volume_option(route.partition, route.start) + &former
}

fn former_option(former: Option<Former>) -> String {
    match former {
        Some(Former::WithDataAt(start)) => format!(" --former={}", start.0),
        Some(Former::Clearest) => " --former".to_owned(),
        None => String::new(),
    }
}

/// The path as one word of a command line, and never as an option.
fn image_word(path: &Path) -> String {
    let bytes = path.as_os_str().as_encoded_bytes();
    if bytes.len() > 1 && bytes.starts_with(b"-") {
        exact_word(Path::new(".").join(path).as_os_str())
    } else {
        exact_word(path.as_os_str())
    }
}

/// A word that a shell turns back into these very bytes, and that a terminal can show.
pub(super) fn exact_word(text: &OsStr) -> String {
    if SYSTEM == System::Windows {
        return windows_word(&text.to_string_lossy()).into_owned();
    }
    if let Some(text) = text.to_str()
        && !text.contains(is_unsafe)
    {
        return shell_word(text).into_owned();
    }

    // Only between `$'` and `'` does a shell read escapes. Octal ones cannot run on.
    let mut word = "$'".to_owned();
    for &byte in text.as_encoded_bytes() {
        match byte {
            b'\'' | b'\\' | ..b' ' | 0x7F.. => word += &format!("\\{byte:03o}"),
            _ => word.push(char::from(byte)),
        }
    }
    word + "'"
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_never_taken_for_an_option_or_for_shell() {
        let word = |path| image_word(Path::new(path));
        assert_eq!(word("-"), "-");
        assert_eq!(word("-p"), "./-p");
        assert_eq!(word("a b;c"), "'a b;c'");
        assert_eq!(word("it's\n1"), r"$'it\047s\0121'");
    }
}
