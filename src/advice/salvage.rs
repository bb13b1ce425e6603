//! Words for where a recovered file came from, and for what `recover` could not do.

use std::path::Path;

use crate::base::words::{counted, grouped};
use crate::export::Unfit;
use crate::salvage::{Find, Shortfall, Source};

pub fn reason(find: &Find) -> String {
    let mut reason = find.standing.to_string();
    if find.source == Source::LostChain && find.origin.is_some() {
        reason.push_str("; its name is a guess, from an entry that was left empty");
    }
    reason
}

pub fn source(source: Source) -> &'static str {
    match source {
        Source::LiveEntry => "a live entry",
        Source::DeletedEntry => "a deleted entry",
        Source::OrphanEntry => "an unlisted directory",
        Source::LostChain => "a lost chain",
        Source::Signature => "content alone",
    }
}

pub fn shortfall(shortfall: &Shortfall) -> String {
    match shortfall {
        Shortfall::Unreadable { why } => format!("a part of the disk was not searched: {why}"),
        Shortfall::TooManyFiles { limit } => {
            format!(
                "the search stopped after {} starts of files",
                grouped(*limit as u64)
            )
        }
        Shortfall::SearchCutShort => {
            "the search used up its budget, so more might have been found, or found whole"
                .to_owned()
        }
        Shortfall::Entries { volume, why } => {
            format!("the directories of {volume} could not be used, so files have no names: {why}")
        }
    }
}

pub fn doubtful(files: u64) -> String {
    format!(
        "{} could not be vouched for, and may be wrong or incomplete",
        counted(files, "file")
    )
}

pub fn gone(entries: u64) -> String {
    format!(
        "nothing is left of the data of {}; `ls -R --deleted` lists what has been overwritten",
        counted(entries, "deleted file")
    )
}

pub fn unfit(folder: &Path, why: &Unfit) -> String {
    let folder = folder.display();
    match why {
        Unfit::OnTheImage => format!(
            "{folder} lies on the disk that is being read, where writing would destroy lost \
             files; give a folder on another disk"
        ),
        Unfit::Used(name) => format!(
            "{folder} already holds {name}; give another folder, or --force to write into it"
        ),
    }
}
