//! The advice that views print among their own text.

use crate::base::words::grouped;
use crate::diff::Kind;

/// Stands for the clusters in the middle of a long run.
pub fn folded_clusters(count: u32) -> String {
    format!(
        "{} more, each leading to the next (--all shows them)",
        grouped(count)
    )
}

/// Stands for the differences of one kind that are not listed.
pub fn unlisted_differences(count: u64) -> String {
    format!("and {} more; --all lists them", grouped(count))
}

/// What usually makes a kind of difference, and how to be rid of it.
pub fn usual_cause(kind: Kind) -> &'static str {
    match kind {
        Kind::Added => "only in the second",
        Kind::Removed => "only in the first",
        Kind::Content => "files with other bytes",
        Kind::Name => "other letter case or short names",
        Kind::Attributes => "other attribute bits",
        Kind::Timestamp => "other times; fix them with SOURCE_DATE_EPOCH",
        Kind::Order => "the same entries in another order; sort before copying",
        Kind::Placement => "the same files in other clusters or slots",
        Kind::Serial => "another volume serial; fix it with mkfs.fat -i",
        Kind::Label => "another volume label",
        Kind::Geometry => "another size of image, or another format",
        Kind::Partition => "another partition table",
        Kind::BootCode => "other boot code",
        Kind::Slack => "other bytes after files' ends, or in unused entries",
        Kind::FreeSpace => "other bytes in free clusters; start from zeros",
        Kind::Other => "bytes of no other kind",
    }
}
