//! `config.txt` and `autoboot.txt`: lines of `name=value`, under conditional filters.

use std::collections::HashMap;

use anyhow::Result;

use super::board::Board;
use crate::base::words::parse_number;

/// The firmware ignores the rest of a longer line.
const LINE_LIMIT: usize = 98;
/// No document gives a limit. This one ends a file that includes itself.
const MOST_INCLUDES: usize = 16;

/// Whom a file is read for.
#[derive(Clone, Copy, Default)]
pub struct Audience {
    /// Without one, no model's filter passes.
    pub board: Option<&'static Board>,
    /// The filters pass that an image cannot decide, such as those for a pin or a serial number.
    pub passes_unknown: bool,
    pub is_tryboot: bool,
}

/// The filters in force. One replaces another of its type, and those of different types combine.
#[derive(Default)]
struct Filters {
    wrong_model: bool,
    /// One of another type has failed, and only `[all]` is sure to lift it.
    wrong_state: bool,
}

impl Filters {
    fn add(&mut self, filter: &str, audience: Audience) {
        let names_model = filter.starts_with("pi") || filter.starts_with("cm");
        match filter {
            "all" => *self = Self::default(),
            "none" => self.wrong_state = true,
            "tryboot" => self.wrong_state |= !audience.is_tryboot,
            _ if names_model => self.wrong_model = !audience.is_model(filter),
            _ if filter.starts_with("board-type=") => self.wrong_model = !audience.passes_unknown,
            _ => self.wrong_state |= !audience.passes_unknown,
        }
    }

    fn pass(&self) -> bool {
        !self.wrong_model && !self.wrong_state
    }
}

impl Audience {
    fn is_model(self, filter: &str) -> bool {
        self.board.is_some_and(|board| {
            let is_variant = board.variant_filters.contains(&filter);
            board.filters.contains(&filter) || (is_variant && self.passes_unknown)
        })
    }
}

/// The last value that each name is given.
#[derive(Default)]
pub struct Settings(HashMap<String, String>);

/// Gives the text of an included file, which is empty if there is none.
type Include<'i> = &'i dyn Fn(&str) -> Result<String>;

impl Settings {
    /// As the bootloaders read it, which know no `include`.
    pub fn of(text: &str, audience: Audience) -> Result<Self> {
        Self::with_includes(text, audience, &|_| Ok(String::new()))
    }

    /// As the firmware reads it.
    pub fn with_includes(text: &str, audience: Audience, include: Include) -> Result<Self> {
        let mut reader = Reader {
            audience,
            include,
            includes_left: MOST_INCLUDES,
            filters: Filters::default(),
            settings: Self::default(),
        };
        reader.read(text)?;
        Ok(reader.settings)
    }

    /// `None` also for an empty value.
    pub fn text(&self, name: &str) -> Option<&str> {
        let value = self.0.get(name)?;
        (!value.is_empty()).then_some(value)
    }

    pub fn number(&self, name: &str) -> Option<u64> {
        parse_number(self.text(name)?)
    }

    /// `None` if it is left at its default.
    pub fn switch(&self, name: &str) -> Option<bool> {
        self.number(name).map(|number| number != 0)
    }

    pub fn is_on(&self, name: &str) -> bool {
        self.switch(name) == Some(true)
    }

    /// True if it is set to nothing, as in `device_tree=`.
    pub fn is_cleared(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(String::is_empty)
    }
}

struct Reader<'i> {
    audience: Audience,
    include: Include<'i>,
    includes_left: usize,
    filters: Filters,
    settings: Settings,
}

impl Reader<'_> {
    fn read(&mut self, text: &str) -> Result<()> {
        for line in text.lines() {
            let line = line[..line.floor_char_boundary(LINE_LIMIT)].trim();
            if let Some(rest) = line.strip_prefix('[') {
                let (filter, _) = rest.split_once(']').unwrap_or((rest, ""));
                self.filters.add(filter, self.audience);
            } else if self.filters.pass() && !line.starts_with('#') {
                self.obey(line)?;
            }
        }
        Ok(())
    }

    fn obey(&mut self, line: &str) -> Result<()> {
        if let Some(path) = line.strip_prefix("include ") {
            if self.includes_left > 0 {
                self.includes_left -= 1;
                let text = (self.include)(path.trim())?;
                self.read(&text)?;
            }
        } else if let Some((name, rest)) = line.split_once('=') {
            let value = rest.split_whitespace().next().unwrap_or_default();
            self.settings.0.insert(name.to_owned(), value.to_owned());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::board;
    use super::*;

    fn audience(name: &str) -> Audience {
        Audience {
            board: board::ALL.iter().find(|board| board.name == name),
            ..Audience::default()
        }
    }

    fn value(text: &str, audience: Audience) -> Option<u64> {
        Settings::of(text, audience).unwrap().number("a")
    }

    #[test]
    fn the_last_setting_wins_and_a_comment_is_none() {
        let text = "a=2\r\n  a= 0x3 \r\n#a=4\nb=5";
        assert_eq!(value(text, Audience::default()), Some(3));
    }

    #[test]
    fn one_model_replaces_another() {
        let text = "a=1\n[pi4]\na=4\n[pi0]\na=0\n[pi5]\n[all]\n[none]\n[pi4]\na=9";
        assert_eq!(value(text, audience("Pi 3")), Some(1));
        assert_eq!(value(text, audience("Pi 4")), Some(4));
        assert_eq!(value(text, audience("Zero 2 W")), Some(0));
    }

    #[test]
    fn what_an_image_cannot_decide_is_left_to_the_caller() {
        let lenient = Audience {
            passes_unknown: true,
            ..audience("Pi 4")
        };
        for text in ["[gpio4=1]\n[pi4]\na=1", "[cm4]\na=1", "[0x1234]\na=1"] {
            assert_eq!(value(text, audience("Pi 4")), None);
            assert_eq!(value(text, lenient), Some(1));
        }
        assert_eq!(value("[tryboot]\na=1", lenient), None);
    }

    #[test]
    fn only_the_firmware_follows_an_include_and_not_for_ever() {
        let text = "a=1\ninclude more.txt";
        let more = |_: &str| Ok("a=2\ninclude more.txt".to_owned());
        let settings = Settings::with_includes(text, Audience::default(), &more).unwrap();

        assert_eq!(settings.number("a"), Some(2));
        assert_eq!(value(text, Audience::default()), Some(1));
    }
}
