//! The kinds of difference, each with its usual cause.

use schemars::JsonSchema;
use serde::Serialize;

use crate::layout::field::Role;

// Differences are reported in this order. Those up to `Content` change what the files hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Added,
    Removed,
    Content,
    Name,
    Attributes,
    Timestamp,
    Order,
    Placement,
    Serial,
    Label,
    Geometry,
    Partition,
    BootCode,
    Slack,
    FreeSpace,
    Other,
}

impl Kind {
    /// Its name, and the usual cause.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Added => ("added", "only in the second"),
            Self::Removed => ("removed", "only in the first"),
            Self::Content => ("content", "files with other bytes"),
            Self::Name => ("name", "other letter case or short names"),
            Self::Attributes => ("attributes", "other attribute bits"),
            Self::Timestamp => ("timestamp", "other times; fix them with SOURCE_DATE_EPOCH"),
            Self::Order => (
                "order",
                "the same entries in another order; sort before copying",
            ),
            Self::Placement => ("placement", "the same files in other clusters or slots"),
            Self::Serial => ("serial", "another volume serial; fix it with mkfs.fat -i"),
            Self::Label => ("label", "another volume label"),
            Self::Geometry => ("geometry", "another size of image, or another format"),
            Self::Partition => ("partition", "another partition table"),
            Self::BootCode => ("boot-code", "other boot code"),
            Self::Slack => (
                "slack",
                "other bytes after files' ends, or in unused entries",
            ),
            Self::FreeSpace => (
                "free-space",
                "other bytes in free clusters; start from zeros",
            ),
            Self::Other => ("other", "bytes of no other kind"),
        }
    }

    /// The kind of a change to a field that has this role.
    pub(super) fn of_role(role: Role) -> Self {
        match role {
            Role::Name => Self::Name,
            Role::Attributes => Self::Attributes,
            Role::Time => Self::Timestamp,
            Role::Placement => Self::Placement,
            Role::Serial => Self::Serial,
            Role::Label => Self::Label,
            Role::Geometry => Self::Geometry,
            Role::Partition => Self::Partition,
            Role::Code => Self::BootCode,
            Role::Size | Role::Derived | Role::Reserved | Role::Other => Self::Other,
        }
    }
}

/// The kinds that move clusters or slots, and so change counts, hints and dot entries too.
pub const REALLOCATING: &[Kind] = &[
    Kind::Added,
    Kind::Removed,
    Kind::Content,
    Kind::Placement,
    Kind::Geometry,
];
