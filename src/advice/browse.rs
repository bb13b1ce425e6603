//! The commands that print what the browser shows.

use std::ffi::OsStr;

use super::command::{Invocation, exact_word};
use crate::base::units::{Extent, Offset};
use crate::locate::place::Place;
use crate::query::browse::Handle;

/// Something that both the browser and a command can show.
#[derive(Clone, Copy)]
pub enum Shown<'a> {
    Disk,
    Bytes(Extent),
    Byte(Offset),
    Entry(&'a Handle),
    Chain(&'a Handle),
    Listing(&'a Handle),
    Content(&'a Handle),
    Lesson(&'a Handle),
    Map(Option<&'a Handle>),
    Findings,
    Deleted,
    /// By a pattern for a name.
    Names(&'a str),
    Text(&'a str),
    Hex(&'a str),
}

/// `partition` is that of the volume that it is about, where a command has to be told.
pub fn command(invocation: &Invocation, shown: Shown, partition: Option<u32>) -> String {
    let word = |text: &str| exact_word(OsStr::new(text));
    let place = |handle: &Handle| word(&handle.place().to_string());

    let (name, words) = match shown {
        Shown::Disk => ("info", String::new()),
        Shown::Bytes(bytes) => {
            let start = Place::Byte(bytes.start);
            ("hexdump", format!("{start} -n {}", bytes.len))
        }
        Shown::Byte(at) => ("whatis", Place::Byte(at).to_string()),
        Shown::Entry(handle) => ("stat", place(handle)),
        Shown::Chain(handle) => ("chain", place(handle)),
        Shown::Listing(handle) => ("ls", place(handle) + " --deleted"),
        Shown::Content(handle) => ("cat", place(handle)),
        Shown::Lesson(handle) => ("explain", place(handle)),
        Shown::Map(handle) => ("map", handle.map(place).unwrap_or_default()),
        Shown::Findings => ("check", String::new()),
        Shown::Deleted => ("ls", "-R --deleted".to_owned()),
        Shown::Names(pattern) => ("find", format!("--deleted --name={}", word(pattern))),
        Shown::Text(text) => ("grep", format!("-i -F -- {}", word(text))),
        Shown::Hex(digits) => ("grep", format!("--hex -- {}", word(digits))),
    };
    invocation.spell(name, &words, partition)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::advice::command::DEFAULT_UNPACK_LIMIT;
    use crate::disk::Selection;

    fn spelt(selection: Selection, shown: Shown, partition: Option<u32>) -> String {
        let opening = crate::image::testing::opening(DEFAULT_UNPACK_LIMIT);
        let invocation = Invocation::new(Path::new("a.img"), &opening, selection);
        command(&invocation, shown, partition)
    }

    #[test]
    fn typed_text_is_never_an_option_or_shell() {
        let expected = if cfg!(windows) {
            r#"fatinspect grep a.img -i -F -- "-p $([char]0x24)x""#
        } else {
            "fatinspect grep a.img -i -F -- '-p $x'"
        };
        let shown = Shown::Text("-p $x");
        assert_eq!(spelt(Selection::default(), shown, None), expected);
    }

    #[test]
    fn the_choice_of_a_fat_stays_with_its_partition() {
        let selection = Selection {
            partition: Some(1),
            fat: Some(2),
            ..Selection::default()
        };
        let map_of = |partition| spelt(selection, Shown::Map(None), Some(partition));

        assert_eq!(map_of(1), "fatinspect map a.img -p 1 --fat 2");
        assert_eq!(map_of(5), "fatinspect map a.img -p 5");
    }
}
