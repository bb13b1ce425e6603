//! The text of `grep`.

use std::collections::HashSet;

use super::console::{Console, width_of};
use super::json::Stream;
use super::{Result, theme};
use crate::base::escape::is_unsafe;
use crate::locate::place::Place;
use crate::query::grep::Tally;
use crate::report::grep::{Match, MatchesEnd};
use crate::search::{Encoding, Hit};

/// The most characters of its line that are shown on either side of a match.
const CONTEXT: usize = 32;

pub enum Form {
    Lines,
    /// Those that have been printed.
    Paths(HashSet<String>),
    Count,
    Json(Stream),
}

impl Form {
    pub fn json(console: &mut Console) -> Self {
        Self::Json(Stream::begin::<Match>(console))
    }

    pub fn hit(&mut self, console: &mut Console, hit: &Hit) -> Result {
        match self {
            Self::Lines => line(console, hit),
            Self::Paths(printed) => match &hit.holder.path {
                Some(path) if hit.holder.is_file() && printed.insert(path.clone()) => {
                    console.plain_line(path)
                }
                _ => Ok(()),
            },
            Self::Count => Ok(()),
            Self::Json(stream) => stream.item(console, &Match::from(hit)),
        }
    }

    pub fn end(self, console: &mut Console, tally: Tally) -> Result {
        match self {
            Self::Lines | Self::Paths(_) => Ok(()),
            Self::Count => console.plain_line(&tally.matches.to_string()),
            Self::Json(stream) => stream.end(console, &MatchesEnd::from(tally)),
        }
    }
}

fn line(console: &mut Console, hit: &Hit) -> Result {
    let place = Place::Byte(hit.offset).to_string();
    let mut holder = hit.holder.to_string();
    if hit.encoding != Encoding::Bytes {
        holder.push_str(", UTF-16");
    }
    let text = hit.encoding.decode(&hit.bytes);

    // The context gives way before a line would wrap.
    let taken = place.len() + width_of(&holder) + width_of(&text) + ":    ".len();
    let room = console.width.map_or(CONTEXT, |width| {
        (width.saturating_sub(taken) / 2).min(CONTEXT)
    });
    let (before, after) = context(hit, room);

    console
        .put(theme::KEY, &place)
        .pad(2)
        .put(theme::HEADING, &holder)
        .put(theme::FAINT, ":")
        .pad(1);
    console
        .put(theme::PLAIN, &before)
        .put(theme::BAD, &text)
        .line(theme::PLAIN, &after)
}

/// The text around a match, up to the ends of its line or the first byte that is no text.
pub fn context(hit: &Hit, most: usize) -> (String, String) {
    let decode = |bytes: &[u8]| match hit.encoding {
        Encoding::Bytes => String::from_utf8_lossy(bytes).into_owned(),
        wide => wide.decode(bytes),
    };
    let is_text = |c: &char| !is_unsafe(*c) && *c != char::REPLACEMENT_CHARACTER;

    // UTF-16 must be read in step with the match.
    let stray = if hit.encoding == Encoding::Bytes {
        0
    } else {
        hit.before.len() % 2
    };
    let before: Vec<_> = decode(&hit.before[stray..])
        .chars()
        .rev()
        .take_while(is_text)
        .take(most)
        .collect();
    let after = decode(&hit.after)
        .chars()
        .take_while(is_text)
        .take(most)
        .collect();
    (before.into_iter().rev().collect(), after)
}
