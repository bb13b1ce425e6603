//! A finding's message, followed by its advice.

use std::borrow::Cow;

use crate::base::advice::{Advice, PathHint};
use crate::base::finding::Finding;
use crate::layout::lesson::Step;
use crate::layout::section::Record;

/// The advice as the end of a sentence, with its punctuation.
pub(super) fn ending(advice: &Advice) -> String {
    let words = match advice {
        Advice::IgnorePartitionEnd { start } => format!("--offset {start} reads on regardless"),
        Advice::ReadSoundCopy { copy } => {
            let number = copy + 1;
            format!("FAT {number} has a sound chain: try --fat {number}")
        }
        Advice::ReadOtherWidth { bits } => format!("--fat-type {bits} reads it the other way"),
        Advice::ReadLabelData { entry } => format!("`cat` reads them as entry:{entry}"),
        Advice::SeekOrphans => "`scan` looks for directories that it listed".to_owned(),
        Advice::TakeInDeleted => return " (--deleted takes them in)".to_owned(),
        Advice::ListAll => "--all lists them".to_owned(),
        Advice::AboutPath(hint) => return path_hint(hint),
    };
    format!("; {words}")
}

/// The end of a sentence about a path that names nothing.
pub(super) fn path_hint(hint: &PathHint) -> String {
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

/// The lesson's steps. The last says where a driver goes astray, if it does.
pub fn lesson_steps(mut steps: Vec<Step>, fault: Option<&Finding>) -> Vec<Step> {
    if let (Some(last), Some(fault)) = (steps.last_mut(), fault) {
        let why = message(fault);
        last.text(format!(
            "Here a driver goes astray through no fault of its own: {why}."
        ));
    }
    steps
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::code::CHAIN_BROKEN;
    use crate::base::units::Offset;

    #[test]
    fn advice_follows_the_message_in_order() {
        let finding = CHAIN_BROKEN
            .says("it breaks")
            .of_path("/a")
            .advising(Advice::IgnorePartitionEnd {
                start: Offset(0x200),
            })
            .advising(Advice::ReadSoundCopy { copy: 1 });

        assert_eq!(finding.to_string(), "/a: it breaks");
        assert_eq!(
            sentence(&finding),
            "/a: it breaks; --offset 0x200 reads on regardless; \
             FAT 2 has a sound chain: try --fat 2"
        );
    }
}
