//! The message for each file or directory that was not simply copied.

use std::path::Path;

use super::caveat::{chain_doubt, recovery};
use super::finding;
use crate::base::words::counted;
use crate::export::{Cause, NameChange, Notice, Untimed, WriteError};
use crate::query::extract::{MAX_DOUBTFUL, Standing};

/// Without the path on the disk.
pub fn message(notice: &Notice) -> String {
    let host_path = notice.host_path.display();
    let why = match &notice.cause {
        Cause::NotWritten(error) => return not_written(&notice.host_path, error),
        Cause::Renamed(change) => {
            return format!("{}; written as {host_path}", name_change(*change));
        }
        Cause::Standing(standing) => self::standing(standing),
        Cause::Damaged(fault) => finding::message(fault).into_owned(),
    };

    if notice.is_file {
        format!("{why}; written as {host_path}")
    } else {
        why
    }
}

pub fn not_written(path: &Path, error: &WriteError) -> String {
    format!("cannot write {}: {}", path.display(), write_error(error))
}

pub fn untimed(untimed: &Untimed) -> String {
    let files = counted(untimed.files, "file");
    format!(
        "this host would not set the time of {files}: {}",
        untimed.first_error
    )
}

fn standing(standing: &Standing) -> String {
    match standing {
        Standing::Sound => "it is whole".to_owned(),
        Standing::Recovered(inference) | Standing::Guessed(inference) => recovery(inference),
        Standing::Doubtful(doubt) => chain_doubt(*doubt),
        Standing::Withheld(doubt) => format!(
            "{}, and such files have had {MAX_DOUBTFUL} times the volume's size already; \
             `cat` reads it",
            chain_doubt(*doubt)
        ),
    }
}

fn name_change(change: NameChange) -> &'static str {
    match change {
        NameChange::Unsafe => "the name is not safe on this host",
        NameChange::TooLong => "the name is too long for this host",
        NameChange::Taken => "another entry took the name",
    }
}

fn write_error(error: &WriteError) -> String {
    match error {
        WriteError::IsImage => "it is the image itself".to_owned(),
        WriteError::IsAlias => "the host takes this name for that of another file".to_owned(),
        WriteError::IsNoFile => "a directory or special file has that name".to_owned(),
        WriteError::Exists => "it exists; --force replaces it".to_owned(),
        WriteError::Cancelled => "cancelled".to_owned(),
        WriteError::Host(cause) if error.is_disk_full() => {
            format!("{cause}; the disk is full, so nothing more is written")
        }
        WriteError::Host(cause) => cause.to_string(),
    }
}
