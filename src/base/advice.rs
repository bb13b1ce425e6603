//! What a user could do about a finding, as data. The layers that find faults know no command
//! line, so the words for these are in the `advice` folder.

use super::units::Offset;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Advice {
    /// Open the volume that starts here without its partition's limit.
    IgnorePartitionEnd { start: Offset },
    /// This copy of the FAT, counted from 0, has a sound chain.
    ReadSoundCopy { copy: u32 },
    /// Read the FAT with entries of this many bits.
    ReadOtherWidth { bits: u64 },
    /// Read the data that the label at this offset owns.
    ReadLabelData { entry: Offset },
    /// Search for the directories that a wiped one listed.
    SeekOrphans,
    /// List the files of a volume that has lost its FAT.
    TakeInDeleted,
    /// List the findings that were only counted.
    ListAll,
    /// What to do about a path that leads nowhere.
    AboutPath(PathHint),
}

/// The best lead on a path that names nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PathHint {
    /// The cause says all that there is to say.
    None,
    /// Only a deleted entry has the name.
    Deleted { entry: Offset },
    /// This path is spelled nearly the same.
    Similar { path: String },
    /// Nothing in this directory comes close.
    ListDirectory { path: String },
}
