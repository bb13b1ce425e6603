//! A finding's message, followed by its advice.

use std::borrow::Cow;

use crate::base::advice::{Advice, PathHint};
use crate::base::finding::Finding;
use crate::layout::section::Record;

/// The advice as the end of a sentence, with its punctuation.
fn ending(advice: &Advice) -> String {
    let words = match advice {
        Advice::IgnorePartitionEnd { start } => format!("--offset {start} reads on regardless"),
        Advice::ReadSoundCopy { copy } => {
            let number = copy + 1;
            format!("FAT {number} has a sound chain: try --fat {number}")
        }
        Advice::ReadOtherWidth { bits } => format!("--fat-type {bits} reads it the other way"),
        Advice::ReadLabelData { entry } => format!("`cat` reads them as entry:{entry}"),
        Advice::SeekOrphans => "`scan` looks for directories that it listed".to_owned(),
        Advice::ListAll => "--all lists them".to_owned(),
        Advice::AboutPath(hint) => return path_hint(hint),
    };
    format!("; {words}")
}

/// The end of a sentence about a path that names nothing.
pub fn path_hint(hint: &PathHint) -> String {
    match hint {
        PathHint::None => String::new(),
        PathHint::Deleted { entry } => format!(
            ", only the deleted entry:{entry}, which `cat`, `stat` and `hexdump` take; \
                 `ls --deleted` lists it"
        ),
        PathHint::Similar { path } => format!("; did you mean {path}?"),
        PathHint::ListDirectory { path } => format!("; `ls` on {path} shows what is there"),
    }
}

/// What is wrong and what to try, without the path.
pub fn message(finding: &Finding) -> Cow<'_, str> {
    let mut text = Cow::Borrowed(finding.message.as_str());
    for advice in &finding.advice {
        text.to_mut().push_str(&ending(advice));
    }
    text
}

/// The same after the path, where the finding has one.
pub fn sentence(finding: &Finding) -> String {
    match &finding.path {
        Some(path) => format!("{path}: {}", message(finding)),
        None => message(finding).into_owned(),
    }
}

/// What a structure is, and what is odd about it.
pub fn headline(record: &Record) -> Option<String> {
    let mut text = record.headline.clone()?;
    for finding in &record.findings {
        text += &format!("; ! {}", message(finding));
    }
    Some(text)
}

pub fn absent(why: crate::volume::NotFound) -> crate::base::Absent {
    crate::base::Absent(format!("{why}{}", path_hint(&why.hint)))
}
